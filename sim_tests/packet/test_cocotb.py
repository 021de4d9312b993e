"""The emitted Verilog, and its netlist for iCE40, under an AXI4-Stream client that we did not write."""

import random
import re
from functools import cache
from pathlib import Path

from gen import Design
from gen.emit.verilog import convert
from gen.support.programs import find_program
from sim_tests.fpga.cell_models import cell_models
from sim_tests.verilog_tools import cocotb_failures

SMALL = Design(7, 3, 1, arch="packet", width=32, packet_bytes=21, receivers="2")
LARGE = Design(1000, 410, 6, arch="packet", width=32, receivers="569")  # its longest table is in block RAM


def rounds(design, longest):
    rng = random.Random(0)
    for number in 0xFFFF, 0, 1:
        packets = [
            rng.randbytes(rng.choice([0, 1, longest, rng.randrange(longest)]))
            for _ in range(design.problem.K)
        ]
        packets[design.receivers[0]] = rng.randbytes(longest if number else 0)
        yield number, packets, design.architecture.model.encode(number, packets)


def encoder_script(design, longest):
    """Each round comes once with a packet missing."""
    send, expect = [], []
    for number, packets, frames in rounds(design, longest):
        in_turn = [(packet.hex(), {"tdest": k, "tuser": number}) for k, packet in enumerate(packets)]
        send += [in_turn[0], *in_turn[2:], *in_turn]
        expect += [(frame.hex(), None) for frame in frames]
    return {"send": send, "expect": expect, "pulses": 3}


def decoder_script(design, longest):
    """Needed frames come flagged, cut, and then padded. The cache lacks a packet of the last round."""
    (receiver,) = design.receivers
    needed, messages = design.architecture.model.needs(receiver)
    send, expect, cache = [], [], {}
    for number, packets, frames in rounds(design, longest):
        first = frames[needed[0]]
        send += [((first[:8] + bytes(len(first))).hex(), {"tuser": 1}), (first[:-1].hex(), {})]
        send += [(frames[j].hex() + "ff", {}) for j in sorted({0, *needed})]
        cache |= {number << 16 | k: packets[k].hex() for k in messages}
        expect.append((packets[receiver].hex(), number))
    requests = list(cache)
    del cache[requests[-len(messages) - 1]], expect[1]
    return {"send": send, "expect": expect, "cache": cache, "requests": requests, "pulses": 1}


def failures(design, core, text, folder, longest=21):
    script = (encoder_script if core.role == "encoder" else decoder_script)(design, longest)
    script["outputs"] = [port.name for port in core.ports if port.direction == "output"]
    return cocotb_failures(Path(__file__).with_name("cocotb_packets.py"), core.module, text, script, folder)


@cache
def text_of(design, index):
    core = design.cores[index]
    return convert([(core.module, core.build())])[core.module]


def test_emitted_cores_under_cocotbext_axi(icarus, tmp_path):
    for index, core in enumerate(SMALL.cores):
        text = text_of(SMALL, index)
        assert not failures(SMALL, core, text, tmp_path / core.role)
    deaf = text.replace("{s_axis_tuser,", "{1'b0,")
    assert "wrong bytes" in failures(SMALL, core, deaf, tmp_path / "deaf")


def test_the_synthesised_cores_do_the_same(icarus, tmp_path):
    """By Yosys's stock flow, which corrupts a table that only partly fills its block RAM."""
    for design, index, longest in (SMALL, 0, 21), (LARGE, 1, 33):
        core = design.cores[index]
        (tmp_path / "rtl.v").write_text(text_of(design, index))
        script = f"read_verilog rtl.v; synth_ice40 -top {core.module}; write_verilog -noattr netlist.v"
        find_program("yosys").run(["-q", "-p", script], tmp_path, "yosys.log")
        netlist = (tmp_path / "netlist.v").read_text()
        assert not failures(design, core, cell_models("ice40") + netlist, tmp_path / core.role, longest)
    assert re.search(r"\.INIT_0\(256'[hb]\w*[1-9a-f]", netlist)
