"""Runs inside Icarus, for test_cocotb.py: the emitted cores under cocotbext-axi's source and sink."""

import json
import os

import cocotb
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamSink, AxiStreamSource

from sim_tests.cocotb_axi import attach, start_in_reset, watch


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def replay(dut):
    """Each round holds a receiver, the frames for each input, and the frames and errors to expect."""
    with open(os.environ["SIDECAST_SCRIPT"], encoding="utf-8") as file:
        rounds = json.load(file)

    await start_in_reset(dut)
    sources = {prefix: attach(dut, AxiStreamSource, prefix) for prefix in rounds[0]["inputs"]}
    sink = attach(dut, AxiStreamSink, "m_axis")
    outputs = ["m_axis_tdata", "m_axis_tvalid", "m_axis_tlast", "framing_error"]
    errors = []
    outputs += [f"{prefix}_tready" for prefix in sources]
    cocotb.start_soon(watch(dut, outputs, "framing_error", errors))
    await ClockCycles(dut.aclk, 1)
    dut.aresetn.value = 1

    for turn in rounds:
        if turn["receiver"] is not None:
            dut.receiver.value = turn["receiver"]
        for prefix, frames in turn["inputs"].items():
            for frame in frames:
                await sources[prefix].send(bytes.fromhex(frame))
        for expected in turn["outputs"]:
            assert (await sink.recv()).tdata.hex() == expected, "wrong frame"
        for source in sources.values():
            await source.wait()
        await ClockCycles(dut.aclk, turn["settle"])
        assert sink.empty(), "a frame too many"
        assert len(errors) == turn["errors"]
        errors.clear()
