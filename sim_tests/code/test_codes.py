"""Every small code, against linear algebra that knows nothing of how it was built."""

import subprocess
import sys
from fractions import Fraction
from math import gcd

import numpy as np
import pytest

from gen import AirMatrix, InputError, Model, build_code, decoding_plan
from sim_tests.cases import random_triple, triples
from sim_tests.code.oracles import adjacent_rows_independent, decodable


def assert_receivers_decode(model, receivers=None):
    messages = model.random_messages(4)
    broadcast = model.encode(messages)
    for k in receivers or range(model.code.problem.K):
        decoded = model.decode(k, broadcast, model.side_information(k, messages))
        assert np.array_equal(decoded, messages[:, k]), (model.code, model.p, k)


@pytest.mark.parametrize("K", range(1, 33))
def test_every_code_decodes_at_capacity(K):
    for _, D, U in triples(K):
        code = build_code(K, D, U)
        capacity = 1 if U + D == K - 1 else Fraction(min(U, D) + 1, K - max(U, D) + min(U, D))
        assert code.rate == code.problem.capacity == capacity
        assert decodable(code.encoding_matrix(), K, D, U), code
        # The coefficients are small integers. Sums that are right modulo so large a prime are right over
        # the integers, and so in every field.
        # The rank check above covers every receiver. The plans of the larger rings are sampled.
        if K <= 16 or (K + D + 2 * U) % 5 == 0:
            assert_receivers_decode(Model(code, p=2**31 - 1), [D, K - 1 - U] if K > 16 else None)


@pytest.mark.parametrize(("p", "highest_K"), [(2, 12), (3, 9), (7, 8)])
def test_every_code_decodes_in_small_fields(p, highest_K):
    for K, D, U in (triple for size in range(1, highest_K + 1) for triple in triples(size)):
        for code in {build_code(K, D, U), build_code(K, D, U, "air")}:
            assert decodable(code.encoding_matrix(), K, D, U, p), code
            assert_receivers_decode(Model(code, p=p))


@pytest.mark.parametrize("seed", range(16))
def test_larger_codes_decode_in_every_field(seed):
    code = build_code(*random_triple(seed, 15, 64))
    assert_receivers_decode(Model(code, p=(2, 3, 7, 2**31 - 1)[seed % 4]))


@pytest.mark.parametrize("m", range(1, 33))
def test_air_property(m):
    for n in range(1, m + 1):
        matrix = AirMatrix(m, n).dense()
        assert matrix.sum() == m + n - gcd(m, n)
        assert adjacent_rows_independent(matrix), (m, n)


@pytest.mark.parametrize("p", [2, 3])
def test_the_rank_checks_catch_a_planted_fault(p):
    encoding = build_code(11, 5, 2).encoding_matrix()
    encoding[0] = encoding[7 * 3]  # x[0,0] now hides behind a message that receiver 0 lacks
    assert not decodable(encoding, 11, 5, 2, p)
    air = AirMatrix(8, 5).dense()
    air[7, 4] = 0
    assert not adjacent_rows_independent(air)


@pytest.mark.parametrize("m", range(1, 41))
def test_decoding_sets_hold_over_the_integers(m):
    for n in range(1, m + 1):
        air = AirMatrix(m, n)
        matrix, sets = air.dense().astype(int), list(air.decoding_sets())
        for s, broadcast, groups in sets:
            total = matrix[:, list(broadcast)] @ list(broadcast.values())
            assert {t: total[t] for t in np.flatnonzero(total)} == groups
            assert groups[s] == 1
            assert all((t - s) % m <= m - n for t in groups)
        assert list(air.decoding_sets(m // 2, m)) == sets[m // 2 :] + sets[: m // 2]


def test_a_code_for_ten_thousand_receivers():
    model = Model(build_code(10_000, 4107, 6), width=32)
    assert (model.code.dimension, model.code.length) == (7, 5899)
    messages = model.random_messages(2)
    broadcast = model.encode(messages)
    for k in (0, 1797, 5898, 9999):
        assert np.array_equal(model.decode(k, broadcast, model.side_information(k, messages)), messages[:, k])


@pytest.mark.parametrize(
    ("arguments", "construction", "dimension", "length", "minimal"),
    [
        ((1, 0, 0), "air", 1, 1, True),
        ((6, 0, 0), "air", 1, 6, True),
        ((7, 2, 2), "air", 3, 7, True),
        ((6, 5, 0), "air", 1, 1, True),
        ((6, 3, 2), "parity", 1, 1, True),
        ((6, 3, 2, "air"), "air", 3, 5, False),  # below capacity
        ((5, 2, 1), "cycle", 1, 2, True),
        ((5, 1, 2), "cycle", 1, 2, True),
        ((5, 2, 1, "air"), "air", 2, 4, False),
        ((6, 3, 1), "air", 1, 2, True),  # U + D = K-2, but Theorem 1 is scalar already
        ((7, 2, 1), "air", 2, 6, False),  # Lemma 1 does not apply
    ],
)
def test_choice_of_construction(arguments, construction, dimension, length, minimal):
    code = build_code(*arguments)
    found = code.construction, code.dimension, code.length, code.proved_minimal
    assert found == (construction, dimension, length, minimal)


def test_cycle_code_of_five():
    assert build_code(5, 2, 1).encoding_matrix().T.tolist() == [[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]]


@pytest.mark.parametrize(("K", "D", "U"), [(11, 5, 2), (22, 7, 3), (5, 2, 1), (9, 5, 2), (7, 2, 0)])
def test_more_before_than_after_mirrors_the_code(K, D, U):
    code = build_code(K, D, U)
    by_message = code.encoding_matrix().reshape(K, code.dimension, -1)
    mirrored = build_code(K, U, D).encoding_matrix().reshape(by_message.shape)
    assert np.array_equal(mirrored, by_message[[-k % K for k in range(K)]])


def test_a_plan_lists_exactly_what_the_receiver_needs():
    model = Model(build_code(22, 7, 3))
    for k in range(22):
        plan, held = decoding_plan(model.code, k), model.code.problem.side_messages(k)
        units = np.eye(9 + 20, dtype=int)
        needed = model.decode(k, units[:, :9], units[:, 9:].reshape(-1, 10, 2)).any(axis=1)
        assert plan.broadcast == tuple(np.flatnonzero(needed[:9]))
        assert set(plan.side) == {(held[n // 2], n % 2) for n in np.flatnonzero(needed[9:])}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 0, 0), "K must be at least 1, not 0"),
        ((10**12, 1, 1), "K must be at most 100,000"),
        ((5, -1, 0), "D must be at least 0, not -1"),
        ((5, 1, 1.0), "U must be an integer, not 1.0"),
        ((True, 0, 0), "K must be an integer"),
        ((5, 3, 2), "at most 4 other messages"),
        ((5, 1, 1, "best"), "one of auto, air, not 'best'"),
    ],
)
def test_bad_parameters(arguments, message):
    with pytest.raises(InputError, match=message):
        build_code(*arguments)


def test_the_mathematics_imports_no_amaranth(repository):
    program = "import sys, gen; gen.Model(gen.build_code(8, 2, 1)); print('amaranth' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=repository, text=True) == "False\n"
