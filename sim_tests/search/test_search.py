"""The search, against exhaustion and against known answers."""

import signal
import subprocess
import sys
import time
from fractions import Fraction
from itertools import combinations, count
from random import Random

import networkx as nx
import numpy as np
import pytest

from gen import CheckError, InputError, build_code, find_code
from gen.code.gf2 import transposed
from gen.code.parts import Part, demands_of
from gen.code.problem import Pattern, Ring
from gen.search import find, small
from gen.search.cliques import clique_cover, dsatur
from gen.search.cycles import cycle_cover
from gen.search.exact import shortest
from gen.search.projection import projected
from sim_tests.search.brute import (
    assert_decodes,
    best_scalar,
    largest_acyclic,
    random_pattern,
    row_bits,
    unserved,
)

PENTAGRAM = [[2, 3], [3, 4], [0, 4], [0, 1], [1, 2]]  # a 5-cycle out of its natural order


def ring_holds(K, D, U):
    return [list(Ring(K, D, U).side_messages(k)) for k in range(K)]


def whole(problem):
    return Part(problem.K, tuple(demands_of(problem)))


def serves(problem, columns):
    return not any(unserved(problem, transposed(columns, problem.K)))


@pytest.mark.parametrize("largest_table", [small.MAX_SIZE, 0], ids=["table", "solver"])
def test_small_problems_get_the_shortest_scalar_code_with_the_fewest_xors(monkeypatch, largest_table):
    monkeypatch.setattr(small, "MAX_SIZE", largest_table)
    random = Random(largest_table)
    for _ in range(60):
        problem = random_pattern(random, random.randint(3, 5), random.choice([None, random.randint(1, 7)]))
        scalar, code = find_code(problem, max_dimension=1), find_code(problem)
        assert (scalar.length, scalar.encoding_matrix().sum()) == best_scalar(
            problem
        ) or scalar.source == "ring"
        assert scalar.known.scalar_bound == scalar.length == best_scalar(problem)[0]
        assert largest_acyclic(problem) <= code.known.lower_bound <= code.known.length <= scalar.length
        assert code.dimension == 1 or code.known.length < scalar.length
        assert not any(unserved(problem, row_bits(code), code.dimension))
        assert_decodes(code)


def test_the_table_of_six_messages_agrees_with_the_solver():
    random = Random(5)
    for _ in range(40):
        problem = random_pattern(random, 6)
        columns = small.best_small_code(whole(problem))
        solved, _ = shortest(whole(problem), [1 << k for k in range(6)], 1, 10_000)
        assert serves(problem, columns) and len(columns) == len(solved)


def test_the_solver_alone_agrees_with_exhaustion():
    random = Random(4)
    for _ in range(60):
        problem = random_pattern(random, 5)
        columns, proved = shortest(whole(problem), [1 << k for k in range(5)], 1, 10_000)
        assert proved and serves(problem, columns) and len(columns) == best_scalar(problem)[0]


@pytest.mark.parametrize(
    "graph, scalar, length, rests_on",
    [
        (nx.cycle_graph(5), 3, Fraction(5, 2), "ring capacity"),
        (nx.cycle_graph(7), 4, Fraction(7, 2), "ring capacity"),
        (nx.Graph(dict(enumerate(PENTAGRAM))), 3, Fraction(5, 2), "alignment"),
        (nx.petersen_graph(), 5, 5, "polymatroid"),
        (nx.mycielski_graph(4), 6, Fraction(11, 2), "polymatroid"),
        (nx.chvatal_graph(), 6, 6, "polymatroid"),
        (nx.paley_graph(13), 5, Fraction(13, 3), "polymatroid"),
    ],
)
def test_named_graphs(graph, scalar, length, rests_on):
    code = find_code(graph, max_dimension=3)
    assert (code.known.length, code.known.optimal_among) == (length, "all codes")
    assert code.rate == 1 / Fraction(length) and code.known.scalar_bound == scalar
    assert code.known.rests_on == (rests_on,) and not code.advice
    assert_decodes(code)


@pytest.mark.parametrize("files, length", [(2, 16), (3, 19)])
def test_users_who_want_the_same_file_share_sums(monkeypatch, files, length):
    """Each of 6 users holds the pieces of every file whose pair of users it is in (arXiv 1609.07817)."""
    monkeypatch.setattr(find, "COLOURING_STEPS", 50)
    monkeypatch.setattr(find, "CYCLE_STEPS", 0)
    pieces = [(file, pair) for file in range(files) for pair in combinations(range(6), 2)]
    receivers = [
        ([n for n, (_, owners) in enumerate(pieces) if user in owners], wanted)
        for user in range(6)
        for wanted, (file, pair) in enumerate(pieces)
        if file == user % files and user not in pair
    ]
    code = find_code(*zip(*receivers, strict=True))
    assert (code.dimension, code.length, code.known.optimal_among) == (1, length, "all codes")
    assert_decodes(code)


def test_the_kneser_graph_in_any_order_gets_22(monkeypatch):
    monkeypatch.setattr(find, "COLOURING_STEPS", 0)
    monkeypatch.setattr(find, "CYCLE_STEPS", 0)
    triples = [set(triple) for triple in combinations(range(8), 3)]
    Random(0).shuffle(triples)
    code = find_code(
        [[n for n, other in enumerate(triples) if not own & other] for own in triples], max_dimension=1
    )
    assert code.length == 22
    assert_decodes(code)


def test_a_search_that_runs_out_of_steps_claims_nothing(monkeypatch):
    graph = nx.gnp_random_graph(40, 0.5, 0, directed=True)
    monkeypatch.setattr(find, "MAX_CONFLICTS", 1000)
    code = find_code(graph, max_dimension=1)
    assert code.known.scalar_bound == code.known.lower_bound < code.length
    assert code.known.optimal_among is None and "best found" in code.standing and not code.proved_minimal


@pytest.mark.parametrize(
    "ring", [(22, 7, 3), (22, 3, 7), (11, 5, 2), (9, 4, 3), (6, 3, 2), (4, 0, 0), (1, 0, 0)]
)
def test_a_ring_gets_the_papers_code_with_its_side_input_ascending(ring):
    code, paper = find_code(ring_holds(*ring)), build_code(*ring)
    assert np.array_equal(code.encoding_matrix(), paper.encoding_matrix())
    assert code.known.optimal_among == "all codes" and code.proved_minimal
    assert code.problem.side_messages(0) == tuple(sorted(paper.problem.side_messages(0)))
    assert_decodes(code)


def test_max_dimension_holds_for_a_ring_too():
    codes = [find_code(ring_holds(11, 5, 2), max_dimension=b) for b in (1, 2, 3, 1000)]
    assert [(code.dimension, code.length) for code in codes] == [(1, 3), (1, 3), (3, 8), (3, 8)]
    assert codes[0].known.lower_bound == Fraction(8, 3)
    assert ["--max-dimension 3" in code.advice for code in codes] == [True, True, False, False]


def test_a_ring_with_more_side_information_is_no_worse_than_the_ring():
    holds = ring_holds(72, 35, 2)
    holds[3].append(50)
    assert find_code(holds, max_dimension=1).length <= build_code(72, 35, 2).length == 13


def test_parts_of_different_dimension_combine():
    triangle = [[6, 0], [7], [5, 3]]  # it also holds messages of the other part, in vain
    code = find_code([*PENTAGRAM, *triangle, []])
    assert (code.dimension, code.length) == (2, 5 + 2 * 2 + 2)
    assert code.known.optimal_among == "all codes" and code.known.rests_on == ("acyclic set", "alignment")
    assert_decodes(code)


def test_dimension_3_where_it_is_allowed():
    order = [0, 2, 1, 3, 4, 5, 6]  # the complement of a 7-cycle, which takes 7/3
    graph = nx.relabel_nodes(nx.complement(nx.cycle_graph(7)), dict(enumerate(order)))
    assert [find_code(graph, max_dimension=b).known.length for b in (1, 2, 3)] == [3, 2.5, Fraction(7, 3)]


def test_unwanted_messages_are_not_sent_and_idle_receivers_get_no_plan():
    code = find_code([[1, 4], [0], [1, 2], [0, 1, 3]], [0, 1, 0, None])
    assert code.encoding_matrix().tolist() == [[1], [1], [0], [0], [0]]
    with pytest.raises(InputError, match="receiver 3 wants nothing"):
        code.plan(3)


@pytest.mark.parametrize("density", [0.1, 0.5, 0.9])
def test_dsatur_is_that_of_networkx_and_each_later_method_keeps_the_code_valid(density):
    problem = random_pattern(Random(1), 70, density=density)
    part = whole(problem)
    holds = np.array([[j in held for j in range(70)] for held in problem.holds])
    conflicts = ~(holds & holds.T) & ~np.eye(70, dtype=bool)
    theirs = nx.greedy_color(nx.from_numpy_array(conflicts), "DSATUR")
    assert dict(enumerate(dsatur(conflicts).tolist())) == theirs
    cliques = clique_cover(part, 3000, 1)
    cycles = cycle_cover(part, cliques, 500)
    last = projected(part, cycles, 100_000, 1)
    assert all(serves(problem, columns) for columns in (cliques, cycles, last))
    assert len(last) <= len(cycles) <= len(cliques) <= len(set(theirs.values()))
    assert len(last) < len(set(theirs.values()))


def test_cycles_and_partial_cliques_serve_a_graph_without_cliques():
    problem = find_code(nx.tournament.random_tournament(60, 0), max_dimension=1).problem
    part = whole(problem)
    greedy, cycles = (cycle_cover(part, clique_cover(part, 0, 1), steps) for steps in (0, 2000))
    last = projected(part, cycles, 1_000_000, 1)
    assert len(last) < 35 and len(cycles) == 40 <= len(greedy) and serves(problem, last)


def test_no_steps_go_into_a_clique_cover_that_cannot_shrink(monkeypatch):
    monkeypatch.delattr("gen.search.cliques._fewer_colours")
    assert find_code([[(k + 3) % 20] for k in range(20)]).length == 19


def test_larger_problems_with_shared_wants(monkeypatch):
    monkeypatch.setattr(find, "COLOURING_STEPS", 20)
    monkeypatch.setattr(find, "CYCLE_STEPS", 5)
    monkeypatch.setattr(find, "MAX_TERMS", 0)
    monkeypatch.setattr("gen.search.polymatroid.MAX_INEQUALITIES", 1000)
    random = Random(2)
    for _ in range(12):
        problem = random_pattern(random, random.randint(10, 25), random.randint(10, 50))
        code = find_code(problem)
        assert not any(unserved(problem, row_bits(code), code.dimension))
        assert code.known.lower_bound <= code.known.length and code == find_code(problem)


def test_the_rank_check_catches_a_faulty_search(monkeypatch):
    monkeypatch.setattr(find, "_lightest_basis", lambda columns: [columns[0] | 1, *columns[2:]])
    with pytest.raises(CheckError, match="does not serve receiver"):
        find_code(PENTAGRAM)


@pytest.mark.parametrize(
    "holds",
    [
        ({1, 2}, frozenset([2]), set()),
        [np.array([2, 1], np.uint8), np.array([2]), np.array([])],
        {2: [], 0: range(1, 3), 1: (2, 2)},
        (held for held in [[1, 2], [2], []]),
        nx.DiGraph([(1, 2), (0, 2), (0, 1)]),
        nx.MultiDiGraph([("a", "b"), ("a", "c"), ("b", "c"), ("b", "c")]),
    ],
)
def test_every_way_to_give_a_problem(holds):
    assert find_code(holds).problem == Pattern(3, (0, 1, 2), ((1, 2), (2,), ()))


@pytest.mark.parametrize(
    "holds, options, words",
    [
        ([], {}, "empty"),
        (5, {}, "a list with an entry for each receiver"),
        ("12", {}, "a list with an entry"),
        ([1, 0], {}, "receiver 0 must hold a collection"),
        ([[1], [1]], {}, "receiver 1 holds message 1, which it wants"),
        ([[2], [1]], {}, "messages are 0 to 1; count from 0"),
        ([[-1], []], {}, "that receiver 0 holds must be at least 0"),
        ([[1.0], []], {}, "must be an integer"),
        ([[True], []], {}, "must be an integer"),
        (np.array([[0, 1, 1], [0, 0, 1], [0, 0, 0]]), {}, "looks like a matrix"),
        ({1: [2], 2: [1]}, {}, "keys"),
        (nx.DiGraph([(0, 0)]), {}, "which it wants"),
        ([[1], [0]], {"wants": [0]}, "give both for each"),
        ([[1], []], {"wants": [0, [0, 1]]}, "receiver 1 wants must be an integer"),
        ([[1], [0]], {"wants": [None, None]}, "nothing to send"),
        ([[1], [0]], {"max_dimension": 0}, "at least 1"),
        ([[]] * 2001, {}, "limit of 2,000"),
        ([[10**9]], {"wants": [0]}, "at most 1,999"),
        (([] for _ in count()), {}, "limit of 4,000"),
        (ring_holds(401, 100, 99), {}, "past the limit of 16,000,000 entries"),
    ],
)
def test_bad_problems(holds, options, words):
    with pytest.raises(InputError, match=words):
        find_code(holds, **options)


def test_without_the_sat_solver_the_search_says_so_once_and_claims_no_more_than_it_proved(repository):
    program = """if True:
        import sys, networkx
        sys.modules["pysat"] = None
        from gen import find_code

        for graph in networkx.cycle_graph(9), networkx.gnp_random_graph(24, 0.5, 0, directed=True):
            known = find_code(graph, max_dimension=1).known
            print(known.optimal_among, known.scalar_bound - known.lower_bound, sep=",")
    """
    run = subprocess.run([sys.executable, "-c", program], cwd=repository, capture_output=True, text=True)
    assert run.stdout.splitlines() == ["scalar binary linear codes,1/2", "None,0"]
    assert run.stderr.count("the SAT solver (python-sat) is not installed") == 1


def test_ctrl_c_stops_the_solver_and_leaves_python_sound(repository):
    program = """if True:
        import signal, networkx
        from gen import find_code
        from gen.search import find

        def endless(part, columns, enough, _):
            print("solving", flush=True)
            return solve(part, columns, enough, 10**9)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        solve, find.shortest, find.COLOURING_STEPS = find.shortest, endless, 10
        try:
            find_code(networkx.gnp_random_graph(50, 0.5, 0, directed=True))
        except KeyboardInterrupt:
            find.shortest = solve
            print(find_code(networkx.petersen_graph(), max_dimension=1).length)
    """
    with subprocess.Popen([sys.executable, "-c", program], cwd=repository, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"solving"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0].strip() == b"5"
        finally:
            process.kill()
