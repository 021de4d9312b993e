"""The streaming cores' pace, size, speed and growth: `python -m bench.stream`."""

from itertools import pairwise
from pathlib import Path

from bench.measure import synthesised, timed
from bench.tables import label, print_tables, table, write_csv
from gen import Design
from gen.check.netlist_core import NetlistCore, verilog_cores
from gen.check.simulate_stream import BlockBench, BlockInputs, decoder_block, encoder_block
from gen.emit.verilog import core_sources
from gen.facts.families import FAMILIES
from gen.support.sequences import sample

HEADLINE = (1000, 410, 6)
GROWING = ((100, 41, 6), HEADLINE, (10_000, 4107, 6))
WIDTH = 32
PACE_CASES = {
    HEADLINE: "",
    (100, 41, 6): "",
    (100, 6, 41): "U > D",
    (101, 2, 1): "Δ = 1",
    (101, 96, 1): "longest SIC steps",
    (101, 51, 1): "Δ = N - 1",
    (29, 20, 6): "small K",
    (23, 10, 9): "large b",
    (200, 30, 30): "D = U",
    (200, 100, 99): "parity",
    (201, 150, 49): "cycle",
    (200, 1, 0): "U = 0",
    (200, 199, 0): "U = 0, N = 1",
}
RECEIVER_CLOCKS = 42_000
"""Every receiver is simulated if their blocks fit into this many clocks; else a sample that does."""


def periods(text: NetlistCore, latency: int, blocks: list[BlockInputs], length: int) -> list[int]:
    """The clocks between the frames of `blocks`, with no stalls."""
    bench = BlockBench(text, "core", latency, length)
    bench.reset()
    for block in blocks:
        bench.send(block)
    return [later.clock - earlier.clock for earlier, later in pairwise(bench.receive(blocks))]


def pace_row(triple: tuple[int, int, int], remark: str) -> list[object]:
    """Message symbols a clock through the Verilog of each core."""
    design = Design(*triple, arch="stream")
    code, model = design.code, design.model
    encoder, decoder = verilog_cores(design.cores, core_sources(design))
    latencies = [core.latency for core in design.cores]
    receivers = sample(range(triple[0]), max(2, RECEIVER_CLOCKS // (2 * code.symbols)))
    block = model.random_messages(1)[0]
    broadcast = model.encode(block)
    # Two blocks each: the time between different receivers' blocks also holds the difference in latency.
    jobs = [
        decoder_block(k, broadcast, model.side_information(k, block)) for k in receivers for _ in range(2)
    ]
    clocks = (
        periods(encoder, latencies[0], [encoder_block(0, block)] * 4, code.length),
        periods(decoder, latencies[1], jobs, code.dimension)[::2],
    )
    paces = [f"{code.symbols / max(each):.2f}" for each in clocks]
    return [*triple, remark, code.symbols, *paces, len(receivers), *latencies]


def pace(out: Path) -> str:
    heads = [
        "K",
        "D",
        "U",
        "remark",
        "symbols",
        "encoder_pace",
        "slowest_decoder_pace",
        "receivers_simulated",
    ]
    heads += ["encoder_latency", "decoder_latency"]
    rows = [pace_row(*case) for case in PACE_CASES.items()]
    write_csv(out / "data/stream-pace.csv", heads, rows)
    return table(heads, rows)


def size(out: Path) -> str:
    sources = core_sources(Design(*HEADLINE, arch="stream", width=WIDTH))
    rows = []
    for family in FAMILIES.values():
        netlists = synthesised(sources, family)
        fmax = timed(netlists, family) if family.device else {}
        for module, netlist in netlists.items():
            speed = (fmax[module], f"{fmax[module] * WIDTH / 1000:.1f}") if fmax else ("", "")
            rows.append(
                [family.name, module.rpartition("_")[2], netlist.luts, netlist.ffs, netlist.brams, *speed]
            )
    return table(["family", "core", "LUTs", "flip-flops", "block RAMs", "MHz", "Gbit/s"], rows)


def growth(out: Path) -> str:
    designs = [Design(*triple, arch="stream", width=WIDTH) for triple in GROWING]
    sources = {module: text for design in designs for module, text in core_sources(design).items()}
    netlists = synthesised(sources, FAMILIES["ice40"])
    rows = [
        [cores[0].role, *(netlists[core.module].luts for core in cores)]
        for cores in zip(*(design.cores for design in designs), strict=True)
    ]
    return table(["core", *map(label, GROWING)], rows)


if __name__ == "__main__":
    print_tables(__doc__, [size, growth, pace])
