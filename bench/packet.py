"""The packet cores' pace, memory, size and speed: `python -m bench.packet`."""

import random
from collections.abc import Iterator
from heapq import nlargest
from pathlib import Path
from typing import Any, NamedTuple, cast

from bench.measure import synthesised, timed
from bench.speed import measure
from bench.tables import label, print_tables, table
from gen import Design
from gen.arch.packet.architecture import Packet
from gen.arch.packet.decoding import decoder_clocks
from gen.arch.packet.pace import round_clocks
from gen.arch.packet.receiver import Receiver
from gen.check.netlist_core import verilog_cores
from gen.check.traffic import Bench, StreamSink
from gen.emit.verilog import core_sources
from gen.facts.families import FAMILIES
from gen.fpga.timing import timing_device
from gen.support.progress import track

Triple = tuple[int, int, int]

HEADLINE = (24, 11, 2)
PACE_CASES = (HEADLINE, (27, 8, 5), (64, 27, 3), (100, 41, 6))
MIRRORED = (100, 6, 41)
ROUNDS = 3
"""The last takes as long as any later one would."""
MOST_CLOCKS = 10_000_000

ALL_RINGS_UP_TO = 24
DRAWN_RINGS = 300
LARGEST_DRAWN_K = 400


class Build(NamedTuple):
    family: str
    triple: Triple
    width: int
    packet_bytes: int = 1500
    encoder: bool = True
    decoders: int = 0
    """So many, with the largest tables."""


BUILDS = (
    Build("ice40", HEADLINE, 64),
    Build("ice40", (1000, 410, 6), 32, encoder=False, decoders=2),
    Build("ecp5", HEADLINE, 512, decoders=1),
    Build("ecp5", (10_000, 4107, 6), 128, packet_bytes=112),
)


def packet_architecture(triple: Triple, receivers: str | list[int] = "all", **options: Any) -> Packet:
    design = Design(*triple, arch="packet", receivers=receivers, **options)
    return cast(Packet, design.architecture)


def simulated_clocks(packet: Packet) -> list[int]:
    """For each core's Verilog, from one round of full packets to the next. No port ever stalls it."""
    design, model, rng = packet.design, packet.model, random.Random(0)
    packets = [rng.randbytes(model.packet_bytes) for _ in range(design.problem.K)]
    frames = [model.encode(number, packets) for number in range(ROUNDS)]

    def period(bench: Bench, sink: StreamSink, expected: list[bytes]) -> int:
        bench.run_until(lambda: len(sink.packets) == len(expected), MOST_CLOCKS)
        if list(map(sink.bytes_of, sink.packets)) != expected:
            raise SystemExit(f"{bench.name} is wrong")
        return sink.packets[-1].end - sink.packets[-1 - len(expected) // ROUNDS].end

    clocks = []
    for core, text in zip(design.cores, verilog_cores(design.cores, core_sources(design)), strict=True):
        bench = Receiver(text, core.module) if core.receiver is not None else Bench(text, core.module)
        bench.reset()
        expected = []
        for number in range(ROUNDS):
            if isinstance(bench, Receiver) and core.receiver is not None:
                bench.hold(number, dict(enumerate(packets)))
                bench.hear(frames[number])
                expected.append(packets[core.receiver])
            else:
                for message, content in enumerate(packets):
                    bench.sources["s_axis"].send_bytes(content, dest=message, user=number)
                expected += frames[number]
        clocks.append(period(bench, bench.sinks["m_axis"], expected))
    return clocks


def round_words(packet: Packet) -> int:
    return packet.design.problem.K * packet.sizes.packet_words


def modelled_decoder_clocks(packet: Packet) -> dict[int, int]:
    return {
        receiver: decoder_clocks(packet.decoder_plan(receiver), packet.sizes, packet.model.full_frame_bytes)
        for receiver in packet.design.receivers
    }


def pace_row(triple: Triple, remark: str = "", *, every_decoder: bool = False) -> list[object]:
    """Unless `every_decoder`, only the one that the model of its pace finds slowest is simulated."""
    packet = packet_architecture(triple)
    if not every_decoder:
        modelled = modelled_decoder_clocks(packet)
        packet = packet_architecture(triple, [max(modelled, key=modelled.__getitem__)])
    encoder, *decoders = simulated_clocks(packet)
    sizes, words = packet.sizes, round_words(packet)
    sums = packet.design.code.length * sizes.frame_words
    ram = packet.component("encoder", None).data_words - sums, sizes.decoder_words
    paces = (f"{words / clocks:.2f}" for clocks in (encoder, max(decoders)))
    return [label(triple), remark, *paces, *(f"{held / sizes.packet_words:.2f}" for held in ram)]


def searched_rings() -> Iterator[Triple]:
    for K in range(1, ALL_RINGS_UP_TO + 1):
        yield from ((K, D, U) for D in range(K) for U in range(K - D))
    rng = random.Random(0)
    for _ in range(DRAWN_RINGS):
        K = rng.randint(ALL_RINGS_UP_TO + 1, LARGEST_DRAWN_K)
        held = rng.randrange(K)
        yield K, (D := rng.randint(0, held)), held - D


def worst_rings() -> dict[str, Triple]:
    """By the models of the cores' pace. Decoders are searched only in the small rings."""
    encoders, decoders = {}, {}
    for triple in track(list(searched_rings()), "searching"):
        packet = packet_architecture(triple)
        encoders[triple] = round_words(packet) / round_clocks(packet.encoder_plan, packet.sizes)
        if triple[0] <= ALL_RINGS_UP_TO:
            decoders[triple] = round_words(packet) / max(modelled_decoder_clocks(packet).values())
    return {
        "worst encoder": min(encoders, key=encoders.__getitem__),
        "worst decoder": min(decoders, key=decoders.__getitem__),
    }


def build_rows(build: Build) -> Iterator[list[object]]:
    options: dict[str, Any] = {"width": build.width, "packet_bytes": build.packet_bytes}
    plan = packet_architecture(build.triple, **options).decoder_plan
    receivers = range(build.triple[0] if build.decoders else 0)
    largest = nlargest(build.decoders, receivers, lambda r: len(plan(r).targets) + len(plan(r).first_moves))
    packet = packet_architecture(build.triple, largest, **options)
    cores, family = packet.design.cores, FAMILIES[build.family]
    sources, clocks = core_sources(packet.design), simulated_clocks(packet)
    if not build.encoder:
        del sources[cores[0].module]
    netlists = synthesised(sources, family)
    fmax = timed(netlists, family)
    round_bits = 8 * build.triple[0] * build.packet_bytes
    for core, period in zip(cores, clocks, strict=True):
        if netlist := netlists.get(core.module):
            mhz = fmax[core.module]
            what = [timing_device(family).name, label(build.triple), build.width, build.packet_bytes]
            cells = [netlist.luts, netlist.ffs, netlist.brams]
            yield [
                *what,
                core.label.replace("_", " "),
                *cells,
                mhz,
                f"{round_bits / period * mhz / 1000:.1f}",
            ]


def pace(out: Path) -> str:
    """Words a clock, and packets of RAM besides the N sums."""
    rows = [pace_row(triple, every_decoder=True) for triple in PACE_CASES] + [pace_row(MIRRORED, "U > D")]
    rows += [pace_row(triple, remark) for remark, triple in worst_rings().items()]
    return table(["(K,D,U)", "case", "encoder", "slowest decoder", "encoder's RAM", "decoder's RAM"], rows)


def size(out: Path) -> str:
    heads = ["device", "(K,D,U)", "width", "P", "core", "LUTs", "flip-flops", "block RAMs", "MHz", "Gbit/s"]
    return table(heads, [row for build in BUILDS for row in build_rows(build)])


def default_run(out: Path) -> str:
    flags = "--K {} --D {} --U {} --arch packet".format(*HEADLINE)
    (cost,) = measure(["-m", "gen", *flags.split()], [Path(__file__).parent.parent])
    row = f"`{flags}`", f"{cost.seconds:.1f}", f"{cost.cpu_seconds:.1f}", f"{cost.megabytes:.0f}"
    return table(["job", "seconds", "CPU seconds", "MB"], [row])


if __name__ == "__main__":
    print_tables(__doc__, [pace, size, default_run])
