"""Frame format 2: loss, pace, size and the speed of its C. `python -m bench.link` needs `cc` and ISA-L."""

import ctypes
import random
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import sqrt
from pathlib import Path
from statistics import fmean, median
from typing import Any

from bench.measure import SEEDS, synthesised
from bench.packet import HEADLINE, MOST_CLOCKS, Triple, packet_architecture, round_words, simulated_clocks
from bench.tables import label, print_tables, table
from gen.arch.packet.architecture import Packet
from gen.arch.packet.receiver import Receiver
from gen.check.netlist_core import verilog_cores
from gen.check.traffic import Bench
from gen.contract.cores import AXI_ROLES
from gen.emit.c.library import CLibrary
from gen.emit.verilog import core_sources
from gen.facts.families import FAMILIES
from gen.fpga.timing import measure_fmax

MEDIUM, LARGE = (100, 41, 6), (1000, 410, 6)
LOSS_CASES = (HEADLINE, 2, 2_400_000), (MEDIUM, 4, 1_000_000), (LARGE, 4, 400_000)
"""A code, its R, and the rounds for its rarest figure. The others get a tenth of those."""
LOSS_RATES = 0.01, 0.05
PACE_CASES = (HEADLINE, 20), (MEDIUM, 6)
"""A code, and the rounds that its decoder gets."""
C_BUILDS = {"`-O2 -march=native`": ["-march=native"], "`-O2`": [], "`-O2`, portable": ["-Dlink_PORTABLE"]}
MIX = {64: 7, 576: 4, None: 1}
"""How often each length comes. None stands for the longest packet."""
MIXED_PACKETS, MIXED_PACKETS_SIMULATED = 4800, 200


def compiled(packet: Packet, folder: Path, *flags: str) -> Path:
    """link.c of this folder, with the design's library."""
    for path, text in CLibrary(packet.design).texts(packet.design.command).items():
        (folder / Path(path).name).write_text(text)
    sources: list[str | Path] = ["link.c", Path(__file__).with_suffix(".c")]
    subprocess.run(["cc", "-O2", *flags, "-I.", *sources, "-lisal", "-o", "link"], cwd=folder, check=True)
    return folder / "link"


def loss(out: Path) -> str:
    """Frames dropped at random into the C decoder, with each round going to the next receiver."""
    rows = []
    for triple, most_repair, most_rounds in LOSS_CASES:
        for repair in 0, most_repair:
            packet = packet_architecture(triple, "none", name="link", packet_bytes=8, repair=repair)
            chances = [packet.model.runs.loss_of(packet.model.needs(k)[0]) for k in range(triple[0])]
            with tempfile.TemporaryDirectory() as folder:
                program = compiled(packet, Path(folder), "-march=native")
                for rate in LOSS_RATES:
                    rounds = most_rounds if repair and rate == LOSS_RATES[0] else most_rounds // 10
                    lost = int(subprocess.check_output([program, "loss", str(rate), str(rounds)]))
                    share = fmean(chance(rate) for chance in chances)
                    expected = f"{share * rounds:,.1f} ± {sqrt(rounds * share * (1 - share)):,.1f}"
                    cells = f"{rate:.0%}", f"{100 * share:.2g}%", f"{rounds:,}", expected, f"{lost:,}"
                    rows.append([label(triple), repair, *cells])
    return table(["(K,D,U)", "R", "frames lost", "packets lost", "rounds", "expected", "lost in C"], rows)


def with_slowest_decoder(triple: Triple, **options: Any) -> Packet:
    """By the model of the decoders' pace."""
    packet = packet_architecture(triple, **options)
    slowest = max(range(triple[0]), key=lambda k: packet.format.decoder_clocks(packet.decoder_plan(k)))
    return packet_architecture(triple, [slowest], name="link", **options)


def rounds_given_in_c(packet: Packet, frames: Sequence[bytes]) -> list[int]:
    with tempfile.TemporaryDirectory() as folder:
        library = ctypes.CDLL(str(compiled(packet, Path(folder), "-shared", "-fPIC")))
    decoder = ctypes.create_string_buffer(1 << 16)
    library.link_decoder_init(decoder, packet.design.receivers[0])
    news = [library.link_take_frame(decoder, frame, ctypes.c_size_t(len(frame))) for frame in frames]
    return [packet.model.header(frame).round for frame, flags in zip(frames, news, strict=True) if flags & 1]


def lossy_decoder(packet: Packet, rounds: int, rate: float) -> tuple[float, int]:
    """The Verilog decoder's clocks a round, and how many rounds it gives. They must be those of the C."""
    design, model, rng = packet.design, packet.model, random.Random(0)
    _, core = design.cores
    (text,) = verilog_cores([core], core_sources(design))
    bench = Receiver(text, core.module)
    bench.reset()
    packets = [rng.randbytes(model.packet_bytes) for _ in range(design.problem.K)]
    heard = [frame for n in range(rounds) for frame in model.encode(n, packets) if rng.random() >= rate]
    for number in range(rounds):
        bench.hold(number, dict(enumerate(packets)))
    bench.hear(heard)
    bench.drain(packet.component("decoder", core.receiver).quiet_clocks, MOST_CLOCKS)
    given = bench.outcome().packets
    if given != [(number, packets[design.receivers[0]]) for number in rounds_given_in_c(packet, heard)]:
        raise SystemExit(f"{core.module} and the C library give different rounds")
    return max(bench.sinks["m_axis"].last_offered, bench.sources["s_axis"].last_taken) / rounds, len(given)


def pace(out: Path) -> str:
    """Words a clock at R = 4, and the frames of RAM for data that the cores have more than in format 1."""
    rows = []
    for triple, rounds in PACE_CASES:
        packet = with_slowest_decoder(triple, repair=4)
        (encoder,) = simulated_clocks(packet_architecture(triple, "none", repair=4))
        decoder, given = lossy_decoder(packet, rounds, LOSS_RATES[-1])
        plain = packet_architecture(triple, "none", packet_bytes=packet.sizes.packet_bytes)
        ram = [
            (arch.component("encoder", None).data_words, arch.sizes.decoder_words) for arch in (packet, plain)
        ]
        more = [f"{(ours - theirs) / packet.sizes.frame_words:g}" for ours, theirs in zip(*ram, strict=True)]
        paces = [f"{round_words(packet) / clocks:.2f}" for clocks in (encoder, decoder)]
        rows.append([label(triple), *paces, f"{given} of {rounds}", *more])
    heads = ["encoder", "slowest decoder, 5% lost", "rounds given, as in C", "encoder's RAM", "decoder's RAM"]
    return table(["(K,D,U)", *heads], rows)


def size_table(width: int, out: Path, encoder_seeds: Sequence[int] = (1,)) -> str:
    """The decoder is the slowest. It is placed with one seed, as `--timing` does."""
    packet, family = with_slowest_decoder(HEADLINE, width=width, repair=4), FAMILIES["ecp5"]
    netlists = synthesised(core_sources(packet.design), family)
    (folder := out / f"link_{width}").mkdir(parents=True, exist_ok=True)
    rows, round_bits = [], 8 * HEADLINE[0] * packet.sizes.packet_bytes
    for core, clocks in zip(packet.design.cores, simulated_clocks(packet), strict=True):
        cells, seeds = netlists[core.module], encoder_seeds if core.role == "encoder" else (1,)
        (mhz,) = measure_fmax({core.module: cells}, family, folder, seeds=seeds, roles=AXI_ROLES).values()
        figures = cells.luts, cells.ffs, cells.brams, mhz, f"{round_bits / clocks * mhz / 1000:.1f}"
        rows.append([width, packet.sizes.packet_bytes, core.label.replace("_", " "), *figures])
    return table(["width", "P", "core", "LUTs", "flip-flops", "block RAMs", "MHz", "Gbit/s"], rows)


def size(out: Path) -> str:
    return size_table(64, out)


def wide_size(out: Path) -> str:
    """The encoder sets the rate of the link, and at this width its clock varies much with the seed."""
    return size_table(256, out, SEEDS)


def c_speed(out: Path) -> str:
    """Microseconds of CPU time for a round of full packets with R = 4."""
    rows = []
    for triple in HEADLINE, MEDIUM:
        packet = packet_architecture(triple, "none", name="link", repair=4)
        for build, flags in C_BUILDS.items():
            trials = defaultdict(list)
            with tempfile.TemporaryDirectory() as folder:
                program = compiled(packet, Path(folder), *flags)
                for line in subprocess.check_output([program, "speed"], text=True).splitlines():
                    trials[line.split()[0]].append(float(line.split()[1]))
            ours, baseline = median(trials["ours"]), median(trials["isal"])
            rows.append([label(triple), build, f"{ours:.2f}", f"{baseline:.2f}", f"{ours / baseline:.2f}"])
    return table(["(K,D,U)", "build", "`NAME_make_run`", "plain frames + `ec_encode_data`", "ratio"], rows)


def mixed_rounds(packet: Packet, packets: int) -> Iterator[list[int]]:
    """The lengths in each round."""
    rng, K = random.Random(0), packet.design.problem.K
    lengths = [length or packet.sizes.packet_bytes for length in MIX]
    for _ in range(packets // K):
        yield rng.choices(lengths, list(MIX.values()), k=K)


def mixed_savings(packet: Packet) -> list[str]:
    """For full packets, for the mix, and for the mix packed into full ones with two bytes a length."""
    rounds = list(mixed_rounds(packet, MIXED_PACKETS))
    sent = sum(
        len(frame) for lengths in rounds for frame in packet.model.encode(0, list(map(bytes, lengths)))
    )
    useful, full = sum(map(sum, rounds)), float(packet.model.saving)
    packed = useful + 2 * sum(map(len, rounds))
    return [f"{saving:.1%}" for saving in (full, 1 - sent / useful, 1 - (1 - full) * packed / useful)]


def mixed_pace(packet: Packet) -> str:
    """The words that the Verilog encoder takes in a clock, from the end of its first round."""
    design = packet.design
    (text,) = verilog_cores(design.cores, core_sources(design))
    bench = Bench(text, "encoder")
    bench.reset()
    source, words = bench.sources["s_axis"], []
    for lengths in mixed_rounds(packet, design.problem.K + MIXED_PACKETS_SIMULATED):
        for message, length in enumerate(lengths):
            source.send_bytes(bytes(length), dest=message)
        words.append(source.waiting)
    later_words = words[-1] - words[0]
    bench.run_until(lambda: source.waiting <= later_words, MOST_CLOCKS)
    start = bench.clock
    bench.run_until(lambda: not source.waiting, MOST_CLOCKS)
    return f"{later_words / (bench.clock - start):.2f}"


def mixed(out: Path) -> str:
    """Packets of 64 bytes, 576 bytes and P, in the ratio 7:4:1."""
    rows = []
    for triple in HEADLINE, MEDIUM:
        for name, repair in ("format 1", None), ("format 2, R = 0", 0), ("format 2, R = 4", 4):
            packet = packet_architecture(triple, "none", repair=repair)
            rows.append([label(triple), name, *mixed_savings(packet), mixed_pace(packet)])
    return table(["(K,D,U)", "frames", "saving, full", "mixed", "mixed and packed", "pace, mixed"], rows)


if __name__ == "__main__":
    print_tables(__doc__, [loss, pace, size, wide_size, c_speed, mixed])
