"""Size and clock rate of the parallel cores against the baselines: `python -m bench.cores`."""

import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from bench import cores_report as report
from bench.cores_report import FREE, OURS, PIPELINED, Result
from bench.measure import baseline_forms, best_netlists, lut_depth, synthesised, timed
from bench.tables import label, print_tables, table, write_csv
from bench.vandermonde import vandermonde_encoder
from gen import Design
from gen.arch.parallel.core import NetworkCore
from gen.emit.verilog import core_sources
from gen.facts.families import FAMILIES, Family
from gen.fpga.timing import free_running
from gen.mapping.cells import logic_cells
from gen.mapping.pack import pack
from gen.mapping.pipeline import pipeline
from gen.support.progress import notify
from hdl.network import XorNetwork

Triple = tuple[int, int, int]

FIXED_CASES = ((24, 11, 2), (22, 7, 3), (11, 5, 2), (27, 8, 5), (64, 27, 3), (55, 25, 4), (100, 41, 6))
PIPELINED_CASES = ((24, 11, 2), (27, 8, 5), (37, 12, 5), (100, 41, 6))
WIDE_CASES = ((24, 11, 2), (27, 8, 5), (30, 13, 2), (30, 13, 3), (32, 11, 3), (33, 14, 2))
CASE_SEED = 1
TIMED_FAMILIES = [family for family in FAMILIES.values() if family.device]


class Case(NamedTuple):
    triple: Triple
    receivers: tuple[int, ...] = ()

    def design(self, target: str, pipeline: int = 0, width: int = 1) -> Design:
        name = "{}{}_k{}_d{}_u{}".format(target, pipeline, *self.triple)
        return Design(
            *self.triple, width=width, name=name, receivers=self.receivers, target=target, pipeline=pipeline
        )

    def networks(self, target: str, pipeline: int = 0) -> list[XorNetwork]:
        return [core.network for core in _cores(self.design(target, pipeline))]


def _cores(design: Design) -> list[NetworkCore]:
    return [core for core in design.cores if isinstance(core, NetworkCore)]


def draw_cases() -> list[Case]:
    rng = random.Random(CASE_SEED)
    triples = list(FIXED_CASES)
    for _ in range(10):
        K = rng.randint(12, 80)
        U = rng.randint(0, 7)
        triples.append((K, rng.randint(1, K - 1 - U), U))
    return [Case((K, D, U), (K // 2, 0, rng.randrange(K // 2 + 1, K))) for K, D, U in triples]


def measure(
    cases: Sequence[Case], family: Family, *, plain: bool, clocked: bool, width: int = 1
) -> Iterator[Result]:
    """`plain` takes our unpipelined cores and the baselines; `clocked` our pipelined ones, and times all."""
    notify(f"measuring {family.name}")
    sources: dict[str, str] = {}
    baselines: dict[str, XorNetwork] = {}
    forms: dict[str, tuple[Case, NetworkCore, str]] = {}
    for case in cases:
        if plain:
            design = case.design(family.name)
            sources |= core_sources(design)
            for core, staged in zip(_cores(design), case.networks("generic"), strict=True):
                forms[core.module] = case, core, OURS
                for form, network in baseline_forms(staged).items():
                    baselines[f"{core.module}_{form}"] = network
                    forms[f"{core.module}_{form}"] = case, core, form
        if clocked:
            design = case.design(family.name, pipeline=1, width=width)
            sources |= core_sources(design)
            for core in _cores(design):
                free, sources[free] = free_running(core, sources[core.module], "en")
                forms |= {core.module: (case, core, PIPELINED), free: (case, core, FREE)}
    netlists = synthesised(sources, family) | best_netlists(baselines, family)
    roles = cases[0].design(family.name, width=width).architecture.port_roles
    mhz = timed(netlists, family, roles) if clocked else {}
    for module, (case, core, form) in forms.items():
        netlist = netlists[module]
        yield Result(
            family.name,
            *case.triple,
            core.code.dimension,
            width,
            core.label,
            form,
            core.lower_bound or 0,
            netlist.luts,
            netlist.ffs,
            1 if core.latency else lut_depth(netlist),
            core.latency,
            mhz.get(module),
        )


def sizes(out: Path) -> str:
    cases = draw_cases()
    results = [r for family in FAMILIES.values() for r in measure(cases, family, plain=True, clocked=False)]
    write_csv(out / "data/parallel-sizes.csv", Result._fields, results)
    report.plot(results, out / "images/luts.svg")
    return report.sizes(results)


def clocks(out: Path) -> str:
    cases = [Case(triple, (triple[0] // 2,)) for triple in PIPELINED_CASES]
    results = [r for family in TIMED_FAMILIES for r in measure(cases, family, plain=True, clocked=True)]
    write_csv(out / "data/parallel-clocks.csv", Result._fields, results)
    return report.clocks(results)


def wide(out: Path) -> str:
    cases = [Case(triple) for triple in WIDE_CASES]
    results = [
        r for family in TIMED_FAMILIES for r in measure(cases, family, plain=False, clocked=True, width=8)
    ]
    write_csv(out / "data/parallel-wide.csv", Result._fields, results)
    return report.wide(results)


def cells(out: Path) -> str:
    """Planned logic cells of a lane with a register after every LUT: ours, and if packed for LUTs alone."""
    counts: dict[tuple[str, str, int], tuple[float, float]] = {}
    drawn = draw_cases()
    for case in [*map(Case, PIPELINED_CASES), *drawn]:
        for name, family in FAMILIES.items():
            for n, (ours, plain) in enumerate(zip(case.networks(name, 1), case.networks(name), strict=True)):
                pair = logic_cells(ours, family), logic_cells(pipeline(plain, 1), family)
                counts[name, label(case.triple), n] = pair
    rows = [
        [
            f"{label(triple)} encoder",
            *("{:g} of {:g}".format(*counts[name, label(triple), 0]) for name in FAMILIES),
        ]
        for triple in PIPELINED_CASES
    ]
    for kind, places in {"encoders": [0], "decoders": [1, 2, 3]}.items():
        keys = [(label(case.triple), n) for case in drawn for n in places]
        pairs = ([counts[name, *key] for key in keys] for name in FAMILIES)
        shares = (geometric_mean(ours / plain for ours, plain in each) for each in pairs)
        rows.append([f"{len(keys)} {kind}", *(f"{share:.2f}" for share in shares)])
    return table(["", *FAMILIES], rows)


def vandermonde(out: Path) -> str:
    """The (24,11,2) encoders in LUTs a message bit. The earlier scheme may use our mapper too."""
    network = vandermonde_encoder(24, 11, 2)
    packed = {inputs: pack(network, inputs).luts for inputs in (4, 5, 6)}
    rows = []
    for family in FAMILIES.values():
        (ours,) = synthesised(core_sources(Case((24, 11, 2)).design(family.name)), family).values()
        best = min(netlist.luts for netlist in best_netlists(baseline_forms(network), family).values())
        # On so dense a matrix the mapper may do better by leaving LUT inputs unused.
        mapped = min(luts for inputs, luts in packed.items() if inputs <= family.lut_inputs)
        per_bit = ours.luts / 24, best / network.inputs, mapped / network.inputs
        rows.append([family.name, *(f"{luts:.2f}" for luts in per_bit)])
    return table(["family", "AIR, ours", "Vandermonde, best baseline", "Vandermonde, our mapper"], rows)


if __name__ == "__main__":
    print_tables(__doc__, [sizes, vandermonde, cells, clocks, wide])
