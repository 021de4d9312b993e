"""A code that is given as a matrix: its rank check, its decoders and what is claimed of it."""

import pickle
from fractions import Fraction
from random import Random

import pytest

from gen import InputError, build_code
from gen.code.bounds import acyclic_set
from gen.code.matrix import MatrixCode
from gen.code.parts import parts_of
from gen.code.problem import Pattern, Ring
from sim_tests.search.brute import assert_decodes, fewest_reads, largest_acyclic, random_pattern, unserved


def reads(plan):
    return len(plan.broadcast) + len(plan.side)


@pytest.mark.parametrize("b", [1, 2])
def test_random_matrices_are_refused_with_the_reason_or_decoded_with_few_reads(b):
    random = Random(b)
    served, excess = 0, []
    for _ in range(200):
        problem, N = random_pattern(random, 4, 3, density=0.7), random.randint(3, 6)
        rows = [random.getrandbits(N) for _ in range(4 * b)]
        listed = tuple(tuple(j for j in range(N) if row >> j & 1) for row in rows)
        if failures := list(unserved(problem, rows, b)):
            with pytest.raises(InputError) as refusal:
                MatrixCode(problem, b, N, listed)
            message = str(refusal.value)
            assert any(
                f"receiver {r}:" in message and f"x[{problem.wants(r)},{i}]" in message for r, i in failures
            )
            continue
        served += 1
        code = MatrixCode(problem, b, N, listed)
        assert_decodes(code)
        assert code.known.lower_bound <= code.known.length
        excess += [reads(code.plan(r)) - fewest_reads(code, r) for r in problem.served]
    assert 30 < served < 190 and min(excess) == 0
    assert sum(excess) <= (0 if b == 1 else len(excess) / 4)  # with b > 1 it takes a symbol at a time


@pytest.mark.parametrize("ring", [(22, 7, 3), (24, 11, 2), (11, 5, 2), (37, 6, 13), (100, 41, 6)])
def test_decoders_read_no_more_than_the_papers(ring):
    paper = build_code(*ring)
    code = MatrixCode(paper.problem, paper.dimension, paper.length, tuple(paper.encoding_rows()))
    assert all(reads(code.plan(k)) <= reads(paper.plan(k)) for k in range(ring[0]))
    assert code.known.optimal_among == "all codes"
    assert_decodes(pickle.loads(pickle.dumps(code)))


def test_a_decoder_finds_the_plain_copy_among_many_spare_columns():
    random = Random(0)
    problem = Pattern(30, (0,), (tuple(range(1, 30)),))
    rows = [tuple(j for j in range(24) if random.random() < 0.5) for _ in range(30)]
    rows = [(*row, *(24 for _ in range((3 in row) != (k == 0)))) for k, row in enumerate(rows)]  # c3 + x0
    assert MatrixCode(problem, 1, 25, tuple(rows)).plan(0).broadcast == (3, 24)


def test_the_acyclic_sets_of_the_parts_make_a_largest_one():
    random = Random(0)
    for _ in range(50):
        problem = random_pattern(random, 6, random.choice([None, 7]))
        assert sum(len(acyclic_set(part)) for part in parts_of(problem)) == largest_acyclic(problem)


def test_what_is_claimed_of_a_given_matrix():
    uncoded = MatrixCode(Ring(5, 1, 1), 1, 5, tuple((k,) for k in range(5)))
    paired = MatrixCode(Ring(5, 1, 1), 1, 3, ((0,), (0,), (1,), (1,), (2,)))
    doubled = MatrixCode(Ring(2, 1, 0), 2, 2, ((0,), (1,), (0,), (1,)))
    assert (uncoded.known.lower_bound, uncoded.standing) == (Fraction(5, 2), "not proved optimal")
    assert paired.standing == "optimal among scalar binary linear codes"
    assert doubled.standing == "optimal among all codes" and not doubled.proved_minimal


@pytest.mark.parametrize(
    "b, N, rows, words",
    [(1, 1, ((0,),), "1 row, but K·b = 2"), (1, 1, ((0,), (1,)), "at most 0"), (0, 1, (), "at least 1")],
)
def test_a_malformed_matrix(b, N, rows, words):
    with pytest.raises(InputError, match=words):
        MatrixCode(Ring(2, 1, 0), b, N, rows)
