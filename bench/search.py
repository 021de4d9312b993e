"""The search against its targets: `python -m bench.search [FOLDER]`. Times are processor seconds.

FOLDER has files `graphs*.txt` with a problem a line, as MATLAB cells. Without it, the same 9,845 problems
are enumerated. The answers that the codes are held to are worked out here, not taken from the search.
"""

import json
import resource
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from itertools import combinations, permutations
from math import ceil
from multiprocessing import get_context
from pathlib import Path
from random import Random
from typing import Any

import networkx as nx
import numpy as np
from pysat.formula import IDPool
from pysat.solvers import Cadical195

from bench.tables import table
from gen import find_code
from gen.code.bounds import acyclic_set
from gen.code.matrix import MatrixCode
from gen.code.parts import parts_of

Holds = Sequence[Sequence[int]]

NAMED = {  # the graph, its shortest scalar binary code, and the shortest of all
    "5-cycle": (nx.cycle_graph(5), 3, Fraction(5, 2)),
    "7-cycle": (nx.cycle_graph(7), 4, Fraction(7, 2)),
    "Petersen": (nx.petersen_graph(), 5, Fraction(5)),
    "Grötzsch": (nx.mycielski_graph(4), 6, Fraction(11, 2)),
    "Chvátal": (nx.chvatal_graph(), 6, Fraction(6)),
    "Paley 13": (nx.paley_graph(13), 5, Fraction(13, 3)),
}
MOST_SECONDS = 15
"""For a named graph, and for any problem of up to 10 messages."""
SEEDS = range(4)


def timed(holds: Any, max_dimension: int | None = None, wants: Any = None) -> tuple[MatrixCode, float]:
    start = time.process_time()
    code = find_code(holds, wants, max_dimension=max_dimension)
    return code, time.process_time() - start


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def digraphs(size: int) -> Iterator[Holds]:
    """One of each isomorphism class: that whose edges, as bits, make the lowest number."""
    edges = list(permutations(range(size), 2))
    graphs = np.arange(1 << len(edges))
    for order in permutations(range(size)):
        renamed = sum(
            (graphs >> n & 1) << edges.index((order[k], order[j])) for n, (k, j) in enumerate(edges)
        )
        graphs = graphs[graphs <= renamed]
    for graph in graphs.tolist():
        yield [[j for n, (k, j) in enumerate(edges) if k == r and graph >> n & 1] for r in range(size)]


def listed(folder: Path) -> Iterator[Holds]:
    for file in sorted(folder.glob("graphs*.txt")):
        for line in file.read_text().split():
            yield [[j - 1 for j in held] for held in json.loads(f"[{line[1:-1]}]")]


def largest_acyclic(holds: Holds) -> int:
    def acyclic(messages: set[int]) -> bool:
        sinks = {k for k in messages if not messages.intersection(holds[k])}
        return not messages or (bool(sinks) and acyclic(messages - sinks))

    subsets = (set(subset) for n in range(len(holds), 0, -1) for subset in combinations(range(len(holds)), n))
    return len(next(filter(acyclic, subsets)))


def small_problems(folder: Path | None) -> str:
    problems = list(listed(folder)) if folder else [holds for n in range(2, 6) for holds in digraphs(n)]
    runs = [timed(holds) for holds in problems]
    seconds = sum(spent for _, spent in runs)
    found = [(code, largest_acyclic(holds)) for (code, _), holds in zip(runs, problems, strict=True)]
    at_bound = sum((code.dimension, code.length) == (1, bound) for code, bound in found)
    halves = sum((code.dimension, code.length, bound) == (2, 5, 2) for code, bound in found)
    proved = sum(code.known.optimal_among == "all codes" for code, _ in found)
    met = (len(problems), at_bound, halves) == (9845, 9817, 28) and seconds < 60
    return table(
        ["problems", "at the acyclic bound", "at 5/2", "proved optimal", "seconds", "target"],
        [[f"{len(problems):,}", f"{at_bound:,}", halves, f"{proved:,}", f"{seconds:.1f}", verdict(met)]],
    )


def named_graphs() -> str:
    rows = []
    for name, (graph, scalar_length, best_length) in NAMED.items():
        code, seconds = timed(graph, 3)
        scalar, known = find_code(graph, max_dimension=1), code.known
        met = (scalar.length, known.length, known.lower_bound) == (scalar_length, best_length, best_length)
        found = [scalar.length, known.length, code.dimension, known.lower_bound, *known.rests_on]
        rows.append([name, *found, f"{seconds:.1f}", verdict(met and seconds < MOST_SECONDS)])
    return table(
        ["graph", "b = 1", "b up to 3", "at b", "lower bound", "argument", "seconds", "target"], rows
    )


def shared_files(files: int) -> tuple[Holds, Sequence[int]]:
    """A file has a piece for each pair of 6 users, which that pair holds. User u wants file u mod `files`."""
    pieces = [(file, pair) for file in range(files) for pair in combinations(range(6), 2)]
    holds, wants = [], []
    for user in range(6):
        for number, (file, pair) in enumerate(pieces):
            if file == user % files and user not in pair:
                holds.append([n for n, (_, owners) in enumerate(pieces) if user in owners])
                wants.append(number)
    return holds, wants


def published_codes() -> str:
    triples = [set(triple) for triple in combinations(range(8), 3)]
    kneser = [[n for n, other in enumerate(triples) if not own & other] for own in triples]
    problems = {
        "6 users, 2 files": (*shared_files(2), 16),
        "6 users, 3 files": (*shared_files(3), 19),
        "Kneser graph K(8,3)": (kneser, range(len(kneser)), 22),
    }
    rows = []
    for name, (holds, wants, published) in problems.items():
        code, seconds = timed(holds, wants=wants)
        length, bound = code.known.length, code.known.lower_bound
        rows.append([name, published, length, bound, f"{seconds:.1f}", verdict(length <= published)])
    return table(["problem", "published", "length", "lower bound", "seconds", "target"], rows)


def ten_messages() -> str:
    """Each receiver holds the same number of random messages. Receiver r wants message r mod 10."""
    rows = []
    for receivers in 10, 20, 40, 200, 4000:
        random, wants = Random(0), [r % 10 for r in range(receivers)]
        runs = [
            timed([random.sample([k for k in range(10) if k != own], held) for own in wants], wants=wants)
            for held in range(2, 9)
        ]
        proved = sum(code.known.optimal_among == "all codes" for code, _ in runs)
        slowest = max(seconds for _, seconds in runs)
        rows.append([f"{receivers:,}", len(runs), proved, f"{slowest:.1f}", verdict(slowest < MOST_SECONDS)])
    return table(["receivers of 10 messages", "problems", "proved optimal", "most seconds", "target"], rows)


def has_scalar_code(graph: Any, length: int, acyclic: Sequence[int]) -> bool:
    """A plain formula for the whole graph, with no limit on conflicts."""
    assert nx.is_directed_acyclic_graph(graph.subgraph(acyclic))
    if length < len(acyclic):
        return False
    variable = IDPool().id
    with Cadical195() as solver:
        for column, k in enumerate(acyclic):
            for t in range(length):
                solver.add_clause([variable(("row", k, t)) * (1 if t == column else -1)])
        for k, j in ((k, j) for k in graph for j in graph if not graph.has_edge(k, j)):
            solver.add_clause([-variable(("sum", k, j, 0))])
            for t in range(length):
                a, b, both = variable(("decoder", k, t)), variable(("row", j, t)), variable(("and", k, j, t))
                old, new = variable(("sum", k, j, t)), variable(("sum", k, j, t + 1))
                solver.append_formula([[-both, a], [-both, b], [both, -a, -b]])
                solver.append_formula([[-both, -old, -new], [both, old, -new], [both, -old, new]])
                solver.add_clause([-both, old, new])
            solver.add_clause([variable(("sum", k, j, length)) * (1 if k == j else -1)])
        return solver.solve()


def random_digraphs() -> str:
    rows = []
    for size in 10, 15, 20:
        graphs = [nx.gnp_random_graph(size, p / 10, seed, True) for p in range(1, 10) for seed in SEEDS]
        runs = [timed(graph) for graph in graphs]
        beaten = 0
        for graph, (code, _) in zip(graphs, runs, strict=True):
            acyclic = [part.messages[n] for part in parts_of(code.problem) for n in acyclic_set(part)]
            beaten += has_scalar_code(graph, ceil(code.known.length) - 1, acyclic)
        proved = sum(code.known.optimal_among == "all codes" for code, _ in runs)
        vector = sum(code.dimension > 1 for code, _ in runs)
        slowest = max(seconds for _, seconds in runs)
        rows.append(
            [size, len(runs), beaten, vector, proved, f"{slowest:.1f}", verdict(not beaten and slowest < 10)]
        )
    heads = ["messages", "graphs", "a scalar code is shorter", "b = 2 is shorter", "proved optimal"]
    return table([*heads, "most seconds", "target"], rows)


def large_graph(size: int, density: float) -> Any:
    holds = np.random.default_rng(0).random((size, size)) < density
    np.fill_diagonal(holds, False)
    return holds


def large_search(size: int, density: float) -> tuple[Fraction, Fraction, float, float]:
    """Length, bound, seconds with all decoders planned, and the MB of this process."""
    start = time.process_time()
    code = find_code([np.flatnonzero(row) for row in large_graph(size, density)])
    for receiver in range(size):
        code.plan(receiver)
    length, bound = code.known.length, code.known.lower_bound
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return length, bound, time.process_time() - start, memory / 1e6


def dsatur_cliques(size: int, density: float) -> int:
    holds = large_graph(size, density)
    conflicts = nx.complement(nx.from_numpy_array(holds & holds.T))
    return len(set(nx.greedy_color(conflicts, "DSATUR").values()))


def large_digraphs() -> str:
    rows = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for size, most_seconds in (200, 30), (1000, 120):
            for density in 0.1, 0.5, 0.9:
                length, bound, seconds, memory = pool.submit(large_search, size, density).result()
                cliques = pool.submit(dsatur_cliques, size, density).result()
                met = length <= cliques and seconds < most_seconds and memory < 1000
                gain = f"{float(1 - length / cliques):.1%}"
                measured = [f"{seconds:.1f}", f"{memory:.0f}", verdict(met)]
                rows.append([f"{size:,}", density, cliques, length, gain, bound, *measured])
    heads = ["messages", "density", "DSATUR", "length", "gain", "lower bound", "seconds", "MB", "target"]
    return table(heads, rows)


def main() -> None:
    print(large_digraphs(), flush=True)  # first, because a new process starts from its parent's peak memory
    print(small_problems(Path(sys.argv[1]) if sys.argv[1:] else None), flush=True)
    for measure in named_graphs, published_codes, ten_messages, random_digraphs:
        print(measure(), flush=True)


if __name__ == "__main__":
    main()
