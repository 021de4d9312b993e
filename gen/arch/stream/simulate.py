"""The default checks of stream cores against the model: as Amaranth components, and as Verilog text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from gen.arch.coded.architecture import CodeDesign
from gen.check.netlist_core import verilog_cores
from gen.check.simulate_stream import BlockBench, BlockInputs, Frame, decoder_block, encoder_block, run_blocks
from gen.contract.cores import Role
from gen.contract.findings import Check
from gen.errors import CheckError
from gen.support.sequences import sample
from gen.support.wording import count, cuts_in_words
from gen.support.workers import in_processes

AMARANTH_CLOCKS = 20_000
VERILOG_CLOCKS = 60_000
"""About how many clocks each core spends on good blocks. It gets one or two blocks however long they are."""
MOST_BLOCKS = 8
LONG_BLOCK_BEATS = 10_000
"""The checks that need many extra blocks, such as filling both banks, are left out for blocks this long."""
BEATS_BEFORE_RESET = 100
BURST_CLOCKS = 10_000
MOST_BURSTS = 32
BLOCKS_A_BURST = 4
"""A burst, with its stalls, takes about as many clocks as this many blocks."""
STALL = 1 / 16
HEAVY_STALL = 1 / 2
SHARED_BEATS = 10_000
"""If each core gets this many beats in Amaranth's simulator, a second process is worth starting."""


class Traffic(NamedTuple):
    """Good blocks for one core, and the model's result for each."""

    role: Role
    blocks: list[BlockInputs]
    results: list[list[int]]

    @property
    def beats(self) -> int:
        return sum(block.beats for block in self.blocks)


def simulate_components(design: CodeDesign) -> Check:
    """Simulates the encoder on random blocks, and the decoder on one of them for each sampled receiver."""
    encoding, decoding, receivers = _traffic(design, AMARANTH_CLOCKS, fewest_blocks=1)
    jobs = [(design, encoding), (design, decoding)]
    in_processes(_simulate_component, jobs, worthwhile=min(encoding.beats, decoding.beats) >= SHARED_BEATS)
    limit = "sampled, to limit the clocks" if len(receivers) < design.problem.K else ""
    return Check.of_simulation(receivers, len(encoding.blocks), limit=limit)


def simulate_verilog(design: CodeDesign, sources: Mapping[str, str]) -> Check:
    """Simulates the Verilog in `sources` in the same way, and adds resets, stalls and bad frames."""
    encoding, decoding, receivers = _traffic(design, VERILOG_CLOCKS, fewest_blocks=2)
    texts = verilog_cores(design.cores, sources)
    longest = max(encoding.blocks[0].beats, design.cores[1].latency)
    bursts = min(MOST_BURSTS, BURST_CLOCKS // (BLOCKS_A_BURST * longest))
    for core, text, traffic in zip(design.cores, texts, (encoding, decoding), strict=True):
        bench = BlockBench(text, core.role, core.latency, len(traffic.results[0]), stall=STALL)
        try:
            _interrupt(bench, traffic)
            _send_among_faults(bench, traffic, design.problem.K)
            for _ in range(bursts):
                text.scramble()  # a register that lacks its reset would otherwise show only in rare clocks
                bench.reset()
                _burst(bench, traffic, design.problem.K)
        except CheckError as error:
            raise CheckError(f"{core.file} is wrong: {error}") from None
    long = " and ".join(t.role for t in (encoding, decoding) if t.blocks[0].beats >= LONG_BLOCK_BEATS)
    cuts = {
        "receivers are sampled": len(receivers) < design.problem.K,
        f"the {long} met no full banks, no reset in output and only the shortest bad frames": bool(long),
    }
    blocks = len(encoding.blocks)
    return Check(
        receivers,
        blocks,
        f"read back and simulated against the model on {count(blocks, 'random block')}, "
        f"with stalls, bad frames and {count(1 + bursts, 'reset')}",
        cuts_in_words("clocks", cuts),
    )


def _traffic(design: CodeDesign, clocks: int, fewest_blocks: int) -> tuple[Traffic, Traffic, tuple[int, ...]]:
    """About `clocks` of traffic for the encoder and for the decoder, and the receivers that this covers."""
    code, model = design.code, design.model
    blocks = max(fewest_blocks, min(MOST_BLOCKS, clocks // code.symbols))
    messages = model.random_messages(blocks)
    broadcast = model.encode(messages)
    encoding = Traffic(
        "encoder", [encoder_block(*block) for block in enumerate(messages)], broadcast.tolist()
    )

    each = max(code.length, code.problem.side_count(0) * code.dimension, design.cores[1].latency)
    receivers = sample(range(code.problem.K), max(2, clocks // each))
    turns = [(receivers[n % len(receivers)], n % blocks) for n in range(max(blocks, len(receivers)))]
    decoding = Traffic(
        "decoder",
        [decoder_block(k, broadcast[n], model.side_information(k, messages[n])) for k, n in turns],
        [messages[n, k].tolist() for k, n in turns],
    )
    return encoding, decoding, receivers


def _simulate_component(design: CodeDesign, traffic: Traffic) -> None:
    component = design.architecture.component(traffic.role, None)
    _compare(traffic, run_blocks(component, traffic.blocks, STALL))


def _interrupt(bench: BlockBench, traffic: Traffic) -> None:
    """Resets the core in mid-frame. If blocks are short, it first fills both banks and stalls the output."""
    first, second = traffic.blocks[:2]
    if first.beats < LONG_BLOCK_BEATS:
        for block in first, second, second:
            bench.send(block)
        _hold_output(bench)
        bench.set_stall(HEAVY_STALL)
        _compare(traffic, bench.receive([first, second]))
        _hold_output(bench)
    bench.send(second)
    bench.run(min(second.beats // 2, BEATS_BEFORE_RESET))
    bench.reset()
    bench.set_stall(STALL)


def _burst(bench: BlockBench, traffic: Traffic, K: int) -> None:
    """Sends a bad block between two good ones, back to back. Half the time the output is stalled at first."""
    rng = bench.rng
    turns = rng.choices(range(len(traffic.blocks)), k=2)
    good = Traffic(traffic.role, [traffic.blocks[n] for n in turns], [traffic.results[n] for n in turns])
    first, second = good.blocks
    _, bad = rng.choice(list(_bad_blocks(first, K, rng.randint(1, first.beats))))
    for block in first, bad, second:
        bench.send(block)
    bench.errors_due += 1
    if rng.getrandbits(1):
        _hold_output(bench)
    bench.set_stall(rng.choice((0, HEAVY_STALL)))
    _compare(good, bench.receive(good.blocks))


def _hold_output(bench: BlockBench) -> None:
    """Stalls the output until the core has taken all the input that it has room for."""
    bench.set_stall(0)
    clocks, bench.sink.stall = bench.clocks_needed, 1
    bench.run(clocks)


def _send_among_faults(bench: BlockBench, traffic: Traffic, K: int) -> None:
    """Sends the good blocks, with bad ones after the first. Each bad one must pulse once and be dropped."""
    first, *rest = traffic.blocks
    bench.send(first)
    frames = bench.receive([first])
    for fault, block in _bad_blocks(first, K):
        bench.send(block)
        bench.errors_due += 1
        _expect_silence(bench, f"a block with {fault}")
    for block in rest:
        bench.send(block)
    _compare(traffic, frames + bench.receive(rest))
    _expect_silence(bench, "the last block")


def _bad_blocks(good: BlockInputs, K: int, shortest: int = 1) -> Iterator[tuple[str, BlockInputs]]:
    """Damaged copies of `good`, each with a description. A long block gives only a short frame a port."""
    affordable = good.beats < LONG_BLOCK_BEATS
    for port, symbols in good.frames.items():
        whole = len(symbols)
        lengths = sorted({min(shortest, whole), whole - 1, whole + 1} - {0, whole})
        for length in lengths if affordable else lengths[:1]:
            frames = good.frames | {port: (symbols * 2)[:length]}
            yield f"{count(length, 'beat')} on {port}", good._replace(frames=frames)
    if affordable and good.receiver is not None and K < 1 << max(1, (K - 1).bit_length()):
        yield f"receiver = {K}", good._replace(receiver=K)


def _expect_silence(bench: BlockBench, after: str) -> None:
    bench.drain(quiet=min(bench.latency, LONG_BLOCK_BEATS) + 10, within=3 * bench.clocks_needed + 100)
    if bench.sink.packets:
        raise CheckError(f"{bench.name}: a frame too many came out after {after}")
    if len(bench.errors) != bench.errors_due:
        raise CheckError(f"{bench.name}: framing_error did not pulse once for each bad frame, up to {after}")


def _compare(traffic: Traffic, frames: Sequence[Frame]) -> None:
    """Compares `frames` with the model's results. There may be fewer frames than blocks."""
    for block, result, frame in zip(traffic.blocks, traffic.results, frames, strict=False):
        for n, (got, wanted) in enumerate(zip(frame.symbols, result, strict=True)):
            if got != wanted:
                raise CheckError(f"{block.name}[{n}] is {got:#x} in simulation and {wanted:#x} in the model")
