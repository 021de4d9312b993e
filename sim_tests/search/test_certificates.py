"""The polymatroid bound: what the checker refuses, and a certificate's way through the saved files."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from fractions import Fraction
from itertools import permutations
from random import Random

import networkx as nx
import pytest

from bench import six_messages
from gen import Design, find_code, generate, read_code, read_problem
from gen.code.certificate import Certificate, Inequality, proved_length
from gen.code.parts import Demand, Part, parts_of
from gen.code.problem import Pattern
from gen.search import find, polymatroid
from gen.search.symmetry import symmetries
from sim_tests.folders import snapshot
from sim_tests.search.brute import random_pattern

TWO_STRANGERS = Part(2, (Demand(0, 0b00), Demand(1, 0b01)), (0, 1))
"""Receiver 0 holds nothing, so the broadcast gives everything, and the length is 2."""
CYCLE = Part(3, (Demand(0, 0b010), Demand(1, 0b100), Demand(2, 0b001)), (0, 1, 2))
"""Any one message gives the others, and the length is 2."""


def part_of(graph):
    (part,) = parts_of(Pattern(len(graph), tuple(range(len(graph))), tuple(graph[k] for k in sorted(graph))))
    return part


@pytest.fixture(scope="module")
def petersen_folder(tmp_path_factory):
    code, folder = find_code(nx.petersen_graph()), tmp_path_factory.mktemp("petersen")
    generate(Design.from_code(code, name="p", receivers="none"), folder, verify=False)
    return folder


@pytest.fixture
def saved(petersen_folder, tmp_path):
    """A copy of the files of the Petersen graph's code."""
    shutil.copytree(petersen_folder, tmp_path / "first")
    return tmp_path / "first/p.problem.txt", tmp_path / "first/p.code.txt"


@pytest.mark.parametrize(
    "part, symmetry, inequalities, length",
    [
        (CYCLE, (), [(1, (0b001,))], 2),
        (CYCLE, (), [(3, (0b001,)), (1, (0b011,))], Fraction(7, 4)),  # sound, but not the best
        (CYCLE, (), [(2, (0b001,)), (-1, (0b011,))], 0),  # it would give 3
        (CYCLE, (), [(1, (0b1000,))], 0),
        (CYCLE, (), [(1, ())], 0),
        (CYCLE, (), [], 0),
        (CYCLE, [(1, 2, 0)], [(1, (0b001,))], 2),
        (CYCLE, [(1, 0, 2)], [(1, (0b001,))], 0),
        (CYCLE, [(0, 0, 0)], [(1, (0b001,))], 0),
        (TWO_STRANGERS, (), [(1, (0b01,))], 0),  # it says only that 0 ≤ 1
    ],
)
def test_the_checker_on_short_proofs(part, symmetry, inequalities, length):
    certificate = Certificate(
        part.messages, tuple(symmetry), tuple(Inequality(*each) for each in inequalities)
    )
    assert proved_length(part, certificate) == length


def test_a_certificate_fails_without_any_one_of_its_pieces():
    part = part_of(nx.petersen_graph())
    certificate = polymatroid.find_certificate(part, 1)
    assert proved_length(part, certificate) == 5
    assert proved_length(part, certificate._replace(symmetries=())) == 0
    steps = certificate.inequalities
    for n, (weight, sets) in enumerate(steps):
        for planted in (), (Inequality(weight + 1, sets),):
            assert (
                proved_length(part, certificate._replace(inequalities=steps[:n] + planted + steps[n + 1 :]))
                == 0
            )


def test_a_fault_in_the_shrinking_of_the_program_proves_nothing(monkeypatch):
    part = part_of(nx.petersen_graph())
    classes = polymatroid._class_of_each_set
    holding_less = Part(10, tuple(Demand(wants, holds & holds - 1) for wants, holds in part.demands))
    with monkeypatch.context() as patch:
        patch.setattr(polymatroid, "_class_of_each_set", lambda _, orders: classes(holding_less, orders))
        assert polymatroid.find_certificate(part, 1) is None
    monkeypatch.setattr(polymatroid, "symmetries", lambda _: ((*range(1, 10), 0),))
    assert polymatroid.find_certificate(part, 1) is None


def test_the_bound_is_never_above_the_length_of_a_code(monkeypatch):
    """The codes are searched without the bound, which would otherwise stop the search."""
    monkeypatch.setattr(find, "find_certificate", lambda *_: None)
    monkeypatch.setattr(find, "MAX_THINNED_ENTRIES", 0)
    monkeypatch.setattr(find, "MAX_CONFLICTS", 1000)
    monkeypatch.setattr(find, "COLOURING_STEPS", 10)
    monkeypatch.setattr(find, "CYCLE_STEPS", 10)
    proofs = []
    monkeypatch.setattr(polymatroid, "proved_length", lambda *pair: proofs.append(proved_length(*pair)) or 0)
    random = Random(0)
    for _ in range(60):
        problem = random_pattern(
            random, random.randint(5, 7), random.choice([None, 14]), random.uniform(0.4, 0.7)
        )
        part = max(parts_of(problem), key=lambda part: part.size)
        if part.inner_ring != part.outer_ring:
            polymatroid.find_certificate(part, 1)
            b, searches = find.search_parts([part], 2, part.size)
            assert (
                polymatroid.part_bound(part).length <= proofs[-1] <= Fraction(len(searches[part].codes[b]), b)
            )
    assert len(proofs) > 40


def test_the_symmetries_generate_every_automorphism():
    for seed in range(12):
        graph = nx.gnp_random_graph(5, 0.6, seed, directed=seed % 3 == 0)
        part = Part(5, tuple(Demand(k, sum(1 << j for j in graph[k])) for k in graph))
        group = {tuple(range(5))}
        while more := {tuple(g[k] for k in h) for g in symmetries(part) for h in group} - group:
            group |= more
        assert group == {
            p for p in permutations(range(5)) if all(graph.has_edge(p[a], p[b]) for a, b in graph.edges)
        }


def test_a_part_past_its_share_of_the_work_gets_no_program(monkeypatch):
    monkeypatch.delattr(polymatroid, "_dual_solution")
    assert polymatroid.find_certificate(part_of(nx.chvatal_graph()), 0.01) is None
    assert polymatroid.find_certificate(part_of(nx.gnp_random_graph(16, 0.5, 0)), 1) is None
    assert polymatroid.find_certificate(part_of(nx.paley_graph(17)), 1) is None


def test_a_program_that_runs_out_of_iterations_is_not_rounded(monkeypatch):
    monkeypatch.setitem(polymatroid.OPTIONS, "ipm_iteration_limit", 1)
    monkeypatch.delattr(polymatroid, "Certificate")
    assert polymatroid.find_certificate(part_of(nx.mycielski_graph(4)), 1) is None


def test_a_certificate_counts_only_for_its_own_part():
    """Petersen's receivers also hold messages of a clique. One holds a message that nobody wants."""
    holds = [[*nx.petersen_graph()[k], 10 + k] for k in range(10)]
    holds += [[j for j in range(10, 20) if j != k] for k in range(10, 20)]
    code = find_code([*holds, [*holds[0], 2, 20]], wants=[*range(20), 0])
    (certificate,) = code.certificates
    assert (code.known.length, code.known.lower_bound) == (6, 6)
    assert replace(code, certificates=(certificate, certificate)).known.lower_bound == 6
    moved = certificate._replace(messages=tuple(range(10, 20)))
    assert replace(code, certificates=(moved,)).known.lower_bound == 5


def test_one_certificate_serves_the_copies_of_a_part():
    known = find_code(
        nx.disjoint_union_all([nx.path_graph(2), nx.petersen_graph(), nx.petersen_graph()])
    ).known
    assert (known.lower_bound, known.optimal_among, len(known.certificates)) == (11, "all codes", 1)


def test_a_rebuild_checks_the_certificate_and_loads_no_solver(saved, repository, tmp_path):
    program = (
        "import sys; from gen.cli import main; assert main(sys.argv[1:]) == 0;"
        "assert not {'highspy', 'pysat'} & set(sys.modules)"
    )
    flags = saved[1].read_text().splitlines()[0].removeprefix("# python -m gen ").split()
    out = subprocess.check_output(
        [sys.executable, "-c", program, *flags, "--no-verify", "--out", "../again"],
        cwd=tmp_path / "first",
        env=os.environ | {"PYTHONPATH": str(repository)},
    )
    assert b"no code is below 5 (polymatroid)" in out
    assert snapshot(tmp_path / "again") == snapshot(tmp_path / "first")


@pytest.mark.parametrize(
    "file, old, new",
    [
        (1, r"inequality: ", "inequality: 1"),
        (1, r"inequality: ", "inequality: -"),
        (1, r"(inequality: \d+ \()", r"\g<1>99 "),
        (1, r"symmetry: .*", "symmetry: 1 0 2 3 4 5 6 7 8 9"),
        (1, r"certificate: 0 ", "certificate: "),
        (0, r"\n1,x,0", "\n1,x,x"),
    ],
)
def test_a_wrong_or_stale_certificate_gives_no_claim(saved, capsys, file, old, new):
    saved[file].write_text(re.sub(old, new, saved[file].read_text(), count=1))
    known = read_code(saved[1], read_problem(saved[0])).known
    assert known.lower_bound == 4 and known.optimal_among != "all codes" and not known.certificates
    assert re.search(r"p.code.txt, line \d+: this certificate is wrong", capsys.readouterr().err)


def test_a_users_own_matrix_gets_the_bound_but_a_saved_one_keeps_what_it_has(saved):
    problem, lines = read_problem(saved[0]), saved[1].read_text().splitlines(keepends=True)
    saved[1].write_text("".join(line for line in lines if not line.startswith("#")))
    own = read_code(saved[1], problem)
    assert (own.construction, own.standing) == ("matrix", "optimal among all codes")
    saved[1].write_text("".join(line for line in lines if not re.match("# (cert|symm|ineq)", line)))
    assert read_code(saved[1], problem).standing == "optimal among scalar binary linear codes"


def test_the_summary_advises_a_dimension_and_the_files_do_not(command, tmp_path):
    (tmp_path / "open.d6").write_text("&EEDBoWg\n")
    flags = "--problem open.d6 --receivers none --no-verify"
    out = command(flags).out
    assert "no code is below 10/3 (polymatroid)" in out and "advice       try --max-dimension 3" in out
    assert not any("--max-dimension" in file.read_text() for file in (tmp_path / "build").rglob("*.*"))
    out = command(f"{flags} --max-dimension 3").out
    assert "3/10, optimal among all codes" in out and "advice" not in out


def test_the_six_message_benchmark_resumes_and_checks_its_codes(tmp_path):
    file = tmp_path / "results.txt"
    file.write_text("&E?????? 6 6 1 plain\n&EEDB")
    lines = list(six_messages.resumed(["&E??????", "&EEDBoWg"], file))
    assert file.read_text() == "".join(lines) == "&E?????? 6 6 1 plain\n&EEDBoWg 10/3 10/3 3 certificate\n"
    assert six_messages.serves(CYCLE, 1, [0b011, 0b110]) and not six_messages.serves(CYCLE, 1, [0b011, 0b100])


def test_ctrl_c_stops_the_linear_program(repository):
    program = """if True:
        import signal, highspy, networkx
        from gen.code.parts import Demand, Part
        from gen.search import polymatroid

        def run(solver):
            print("solving", flush=True)
            solve(solver)
            print(solver.getModelStatus().name)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        solve, highspy.Highs.run, polymatroid.MAX_INEQUALITIES = highspy.Highs.run, run, 10**6
        graph = networkx.gnp_random_graph(12, 0.7, 0)
        part = Part(12, tuple(Demand(k, sum(1 << j for j in graph[k])) for k in graph))
        try:
            polymatroid.find_certificate(part, 1)
        except KeyboardInterrupt:
            print("interrupted")
    """
    with subprocess.Popen([sys.executable, "-c", program], cwd=repository, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"solving"
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0].split() == [b"kInterrupt", b"interrupted"]
        finally:
            process.kill()
