"""Parallel cores in Amaranth's simulator, against the numpy model."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from amaranth import Cat
from amaranth.sim import Simulator

from gen.arch.coded.architecture import CodeDesign
from gen.code.model import Model, Symbols, to_bus
from gen.contract.cores import Core
from gen.errors import CheckError
from gen.support.progress import track
from gen.support.workers import in_processes, share_out

LANE_TRIALS = 64
"""A wrong XOR network survives each random bit lane of each block with probability at most 1/2."""
FEWEST_BLOCKS = 16
DECODERS_A_PROCESS = 30
"""With fewer, a worker takes longer to start than it saves."""


def simulate_parallel(design: CodeDesign) -> int:
    """Check the encoder, then each decoder on the encoder's own output. Returns the number of blocks."""
    model, (encoder, *decoders) = design.model, design.cores
    messages = model.random_messages(max(FEWEST_BLOCKS, -(-LANE_TRIALS // design.width)))
    broadcast = _run_blocks(encoder, {"x": _buses(messages, model)}, "c")
    _compare(f"{encoder.module}: c", broadcast, _buses(model.encode(messages), model), model.width)
    shares = share_out(decoders, DECODERS_A_PROCESS)
    in_processes(_check_decoders, [(share, model, messages, broadcast) for share in shares])
    return len(messages)


def _check_decoders(cores: Sequence[Core], model: Model, messages: Symbols, broadcast: list[int]) -> None:
    for core in track(cores, "simulating"):
        assert core.receiver is not None
        side = model.side_information(core.receiver, messages)
        inputs = {"c": broadcast} | ({"side": _buses(side, model)} if side.size else {})
        expected = _buses(messages[:, model.code.problem.require_wanted(core.receiver)], model)
        _compare(f"{core.module}: x", _run_blocks(core, inputs, "x"), expected, model.width)


def _run_blocks(core: Core, inputs: dict[str, list[int]], output: str) -> list[int]:
    """What `output` gives for each block of `inputs`, fed back to back."""
    component = core.build()
    # All inputs in one step, so that the logic settles once a block.
    ports = [getattr(component, port) for port in inputs]
    buses = Cat(ports)
    words = [first | sum(side) << len(ports[0]) for first, *side in zip(*inputs.values(), strict=True)]
    blocks = len(words)
    results = []

    async def testbench(ctx: Any) -> None:
        for clock in track(range(blocks + core.latency + 1), core.module, unit="block"):
            if clock < blocks:
                ctx.set(buses, words[clock])
            due = 0 <= clock - core.latency < blocks
            if due:
                results.append(ctx.get(getattr(component, output)))
            if core.latency:
                if ctx.get(component.out_valid) != due:
                    raise CheckError(
                        f"{core.module}: out_valid does not follow in_valid by {core.latency} clocks"
                    )
                ctx.set(component.in_valid, clock < blocks)
                await ctx.tick()

    with _long_integers():
        simulator = Simulator(component)
    if core.latency:
        simulator.add_clock(1e-8)
    simulator.add_testbench(testbench)
    simulator.run()
    return results


@contextmanager
def _long_integers() -> Iterator[None]:
    """The simulator writes each signal's mask in decimal, which Python refuses beyond 14,000 bits."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)


def _buses(blocks: Iterable[Symbols], model: Model) -> list[int]:
    return [to_bus(block, model.width) for block in blocks]


def _compare(where: str, outputs: Sequence[int], expected: Sequence[int], width: int) -> None:
    for block, (got, wanted) in enumerate(zip(outputs, expected, strict=True)):
        if difference := got ^ wanted:
            symbol = ((difference & -difference).bit_length() - 1) // width
            got, wanted = (bus >> symbol * width & (1 << width) - 1 for bus in (got, wanted))
            raise CheckError(
                f"{where}[{symbol}] is {got:#x} in simulation and {wanted:#x} in the model (block {block})"
            )
