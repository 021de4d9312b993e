import random

import pytest

from gen.mapping import bound
from gen.mapping.bound import lower_bound
from sim_tests.mapping.exact import fewest_luts
from sim_tests.mapping.networks import encoder, masks, of_sums, random_sums, small_cores

# Four LUT4s without cancellation, three with it.
CANCELLING = of_sums([0, 1, 2, 3, 4, 5, 6], [0, 1, 2, 7, 8])


@pytest.mark.parametrize(
    ("network", "k", "luts"),
    [
        (of_sums([0]), 4, 0),
        (of_sums(range(8)), 4, 3),
        (of_sums([0, 1], [0, 1, 2], [0, 1, 2, 3], [1, 2, 3]), 2, 4),
        (of_sums(range(5), range(5, 10)), 4, 4),
        (CANCELLING, 4, 3),
    ],
)
def test_the_exact_search_on_known_answers(network, k, luts):
    assert fewest_luts(network, k) == luts


@pytest.mark.parametrize("k", [3, 4, 6])
def test_no_small_core_has_a_circuit_below_the_bound(k):
    for network in small_cores():
        if k > 3 or network.inputs <= 8:
            assert lower_bound(network, k) <= fewest_luts(network, k)


@pytest.mark.parametrize(("k", "inputs"), [(2, 5), (3, 7), (4, 10), (5, 11)])
def test_no_random_network_has_a_circuit_below_the_bound(k, inputs):
    rng = random.Random(k)
    for _ in range(50):
        network = random_sums(rng, inputs, rng.randint(2, 3), rng.choice([0, 0.05, 0.15, 0.4]))
        assert lower_bound(network, k) <= fewest_luts(network, k)


def test_counting_every_unused_pin_as_lost_would_be_caught(monkeypatch):
    network = CANCELLING
    assert lower_bound(network, 4) == fewest_luts(network, 4)
    monkeypatch.setattr(bound, "_loss", lambda private, terms, k: (1 - terms) % (k - 1))
    assert lower_bound(network, 4) > fewest_luts(network, 4)


def test_separate_sums_each_round_up():
    assert lower_bound(of_sums(*(range(first, first + 5) for first in range(0, 50, 5))), 4) == 20


@pytest.mark.parametrize("triple", [(22, 7, 3), (27, 8, 5), (55, 25, 4), (100, 41, 6)])
@pytest.mark.parametrize("k", [4, 6])
def test_tighter_than_counting_inputs_and_outputs(triple, k):
    network = encoder(*triple)
    outputs = len(set(masks(network)))
    assert lower_bound(network, k) > max(outputs, -(-(network.inputs - outputs) // (k - 1)))
