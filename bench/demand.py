"""The demand cores' pace, size and speed, and their C library's: `python -m bench.demand`.

The table `c_speed` needs `cc`, and Debian's libisal-dev and zlib1g-dev.
"""

import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from bench.demand_pace import clocks_a_frame
from bench.measure import synthesised, timed
from bench.tables import print_tables, table
from gen import Design
from gen.check.netlist_core import verilog_cores
from gen.code.demand import header_bytes
from gen.emit.c.library import CLibrary
from gen.emit.verilog import core_sources
from gen.facts.families import FAMILIES
from gen.fpga.timing import timing_device

PACE_TERMS = 1, 2, 3, 9, 15
BUILDS = (("ice40", 64, ("encoder", "decoder")), ("ecp5", 512, ("encoder",)))
BUILD_TERMS = 9

C_TERMS = 2, 4, 9, 15
WORKING_SETS = {"in cache": 0, "out of cache": 256 << 20}
C_BUILDS = {"native": ["-march=native"], "plain": []}


def pace(out: Path) -> str:
    """The Verilog at width 64, on full pieces."""
    design = Design(arch="demand")
    model, (encoder, decoder) = design.model, verilog_cores(design.cores, core_sources(design))
    word_bytes, rows = design.width // 8, []
    for terms in PACE_TERMS:
        encoding, decoding = (clocks_a_frame(core, model, terms) for core in (encoder, decoder))
        passing = clocks_a_frame(decoder, model, terms, useless=True)
        read = terms * model.packet_bytes / word_bytes / encoding
        passed = (header_bytes(terms) + model.packet_bytes) / word_bytes / passing
        rows.append([terms, f"{encoding:,.0f}", f"{read:.2f}", f"{decoding:,.0f}", f"{passed:.2f}"])
    heads = ["terms", "encoder, clocks", "words read a clock", "decoder, clocks", "words passed over a clock"]
    return table(heads, rows)


def size(out: Path) -> str:
    """Gbit/s is of pieces, for frames of 9 terms."""
    heads = ["device", "width", "core", "LUTs", "flip-flops", "block RAMs", "MHz", "Gbit/s"]
    return table(heads, [row for build in BUILDS for row in _build_rows(*build)])


def _build_rows(target: str, width: int, roles: tuple[str, ...]) -> Iterator[list[object]]:
    design, family = Design(arch="demand", width=width), FAMILIES[target]
    cores, sources = [core for core in design.cores if core.role in roles], core_sources(design)
    netlists = synthesised({core.module: sources[core.module] for core in cores}, family)
    fmax = timed(netlists, family)
    for core, text in zip(cores, verilog_cores(cores, sources), strict=True):
        netlist, mhz = netlists[core.module], fmax[core.module]
        bits = 8 * BUILD_TERMS * design.model.packet_bytes / clocks_a_frame(text, design.model, BUILD_TERMS)
        cells = netlist.luts, netlist.ffs, netlist.brams
        yield [timing_device(family).name, width, core.role, *cells, mhz, f"{bits * mhz / 1000:.1f}"]


def c_speed(out: Path) -> str:
    """Gbit/s of pieces, and the library's speed over the baseline's."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        program = _build_c(Path(folder))
        for place, working_set in WORKING_SETS.items():
            for terms in C_TERMS:
                speeds = _measure_c(program, terms, working_set)
                row: list[object] = [place, terms]
                for job in "make", "take":
                    baseline = speeds[f"{job}_baseline"]
                    row += [f"{baseline:,.0f}", *(f"{speeds[f'{job}_{b}'] / baseline:.2f}" for b in C_BUILDS)]
                rows.append(row)
    making = "`xor_gen`", "making, native", "making, `-O2`"
    taking = "`xor_gen` and `crc32`", "taking, native", "taking, `-O2`"
    return table(["data", "terms", *making, *taking], rows)


def _build_c(folder: Path) -> Path:
    def cc(*arguments: str | Path) -> None:
        subprocess.run(["cc", "-O2", *arguments], cwd=folder, check=True)

    for name, flags in C_BUILDS.items():
        design = Design(arch="demand", name=name)
        for path, text in CLibrary(design).texts(design.command).items():
            (folder / Path(path).name).write_text(text)
        cc(*flags, "-c", f"{name}.c")
    objects = (f"{name}.o" for name in C_BUILDS)
    cc("-I.", Path(__file__).with_suffix(".c"), *objects, "-lisal", "-lz", "-o", "speed")
    return folder / "speed"


def _measure_c(program: Path, terms: int, working_set: int) -> dict[str, float]:
    """Each job's median Gbit/s."""
    trials = defaultdict(list)
    for line in subprocess.check_output([program, str(terms), str(working_set)], text=True).splitlines():
        name, speed = line.split()
        trials[name].append(float(speed))
    return {name: median(speeds) for name, speeds in trials.items()}


if __name__ == "__main__":
    print_tables(__doc__, [pace, size, c_speed])
