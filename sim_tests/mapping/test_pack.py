import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

from gen.facts.families import FAMILIES
from gen.mapping.bound import lower_bound
from gen.mapping.cells import pack_pipelined
from gen.mapping.pack import pack
from gen.mapping.pipeline import pipeline
from gen.mapping.sharing import share
from gen.mapping.timed_sharing import share_in_time
from gen.mapping.trees import tree_depth, tree_luts
from hdl.network import Gate, XorNetwork
from sim_tests.cases import random_triple, triples
from sim_tests.mapping.exact import fewest_luts
from sim_tests.mapping.networks import cores, decoders, encoder, masks, of_sums, random_sums, small_cores


def checked_pack(network, k):
    packed = pack(network, k)
    assert packed.packed and packed.inputs == network.inputs
    assert masks(packed) == masks(network)
    for node, gate in enumerate(packed.gates, packed.inputs):
        assert 2 <= len(gate.operands) <= k
        assert list(gate.operands) == sorted(set(gate.operands)) and gate.operands[-1] < node
    assert len({gate.name for gate in packed.gates if gate.name.isidentifier()}) == len(packed.gates)
    read = {node for gate in packed.gates for node in gate.operands} | set(packed.outputs)
    assert read >= set(range(packed.inputs, packed.inputs + len(packed.gates)))

    sizes = [mask.bit_count() for mask in set(masks(network))]
    flat_luts, flat_depth = sum(tree_luts(size, k) for size in sizes), tree_depth(max(sizes), k)
    assert lower_bound(network, k) <= len(packed.gates) <= flat_luts
    assert packed.depth <= flat_depth + (len(packed.gates) < flat_luts)
    return packed


@pytest.mark.parametrize("k", [4, 6])
def test_every_core_of_the_small_codes(k):
    for triple in (triple for K in range(1, 9) for triple in triples(K)):
        for network in dict.fromkeys(cores(*triple) + cores(*triple, "air")):
            checked_pack(network, k)


@pytest.mark.parametrize("seed", range(8))
def test_larger_codes_beat_a_tree_for_each_of_the_papers_sums(seed):
    triple = random_triple(seed, 12, 40)
    k = (4, 6)[seed % 2]
    for network in [encoder(*triple), *decoders(*triple, receivers=[0, triple[0] // 2, triple[0] - 2])]:
        staged_luts = sum(tree_luts(len(gate.operands), k) for gate in network.gates)
        assert len(checked_pack(network, k).gates) <= staged_luts


def test_a_large_encoder_is_no_larger_than_a_tree_for_each_of_the_papers_sums():
    network = encoder(250, 103, 6)
    staged_luts = sum(tree_luts(len(gate.operands), 4) for gate in network.gates)
    assert len(checked_pack(network, 4).gates) <= staged_luts


@pytest.mark.parametrize("k", [2, 3, 4, 5, 6])
def test_networks_that_come_from_no_code(k):
    rng = random.Random(k)
    for _ in range(12):
        checked_pack(random_sums(rng, rng.randint(2, 20), rng.randint(1, 7), rng.random()), k)


@pytest.mark.parametrize(
    ("triple", "lut4", "lut6"),
    [
        ((24, 11, 2), 10, 7),
        ((22, 7, 3), 20, 11),
        ((11, 5, 2), 13, 10),
        ((27, 8, 5), 18, 17),
        ((64, 27, 3), 26, 16),
        ((55, 25, 4), 107, 68),
        ((100, 41, 6), 265, 165),
    ],
)
def test_encoders_are_no_larger_than_the_best_known(triple, lut4, lut6):
    assert len(checked_pack(encoder(*triple), 4).gates) <= lut4
    assert len(checked_pack(encoder(*triple), 6).gates) <= lut6


@pytest.mark.parametrize("k", [4, 6])
def test_small_cores_match_the_exact_search(k):
    for network in small_cores():
        assert len(pack(network, k).gates) == fewest_luts(network, k)


@pytest.mark.parametrize("k", [4, 6])
@pytest.mark.parametrize("triple", [(24, 11, 2), (64, 27, 3), (34, 13, 0), (21, 14, 5), (40, 30, 9)])
def test_scalar_decoders_are_minimal_in_size_and_depth(triple, k):
    for network in decoders(*triple):
        (mask,) = masks(network)
        packed = checked_pack(network, k)
        assert len(packed.gates) == lower_bound(network, k)
        assert k ** (packed.depth - 1) < mask.bit_count()


def test_a_term_is_cancelled_where_that_saves_a_lut():
    # Input 3 rides along in the LUT for 0 + 1 + 2, and the second sum takes it out again.
    packed = checked_pack(of_sums([0, 1, 2, 3, 4, 5, 6], [0, 1, 2, 7, 8]), 4)
    assert len(packed.gates) == 3


def test_a_level_is_added_only_to_save_luts():
    hub = checked_pack(encoder(27, 8, 5), 4)
    assert (len(hub.gates), hub.depth) == (18, 3)
    no_saving = checked_pack(of_sums([0, 1, 2], [0, 1, 2, 3]), 4)
    assert (len(no_saving.gates), no_saving.depth) == (2, 1)


def test_spare_pins_go_where_they_spare_registers():
    # Two full LUTs and a third for their sum, rather than inputs that wait for the last LUT.
    assert sum(pipeline(pack(of_sums(range(8)), 4), 1).delays()) == 3


@pytest.mark.parametrize(
    ("inputs", "outputs", "k", "share_of_flat"), [(24, 16, 4, 0.75), (260, 170, 4, 0.6), (260, 170, 6, 0.75)]
)
def test_dense_matrices_share_their_sums(inputs, outputs, k, share_of_flat):
    network = random_sums(random.Random(0), inputs, outputs, 0.5)
    flat_luts = sum(tree_luts(mask.bit_count(), k) for mask in masks(network))
    assert checked_pack(network, k).luts <= share_of_flat * flat_luts


@pytest.mark.parametrize("levels", [0, 1, 2])
def test_outputs_that_are_always_zero_take_no_lut_and_no_register(levels):
    def finished(network):
        return pipeline(network, levels) if levels else network

    plain, with_zeros = of_sums(range(9), [3]), of_sums([], range(9), [], [3])
    assert lower_bound(with_zeros, 4) == 3
    for without, network in [(plain, with_zeros), (pack(plain, 4), pack(with_zeros, 4))]:
        without, network = finished(without), finished(network)
        assert masks(network) == [0, 511, 0, 8]
        assert (network.luts, network.latency) == (without.luts, without.latency)
        assert sum(network.delays()) == sum(without.delays())
    nothing = finished(pack(XorNetwork(1, (Gate("a", (0,)), Gate("b", (0, 1))), (2,)), 4))
    assert (masks(nothing), nothing.luts, nothing.depth, sum(nothing.delays())) == ([0], 0, 0, 0)


def test_wires_and_repeated_outputs_cost_nothing():
    network = XorNetwork(3, (Gate("a", (0, 1)), Gate("b", (0, 3)), Gate("c", (3,))), (2, 3, 4, 5))
    packed = checked_pack(network, 4)
    assert (len(packed.gates), packed.outputs) == (1, (2, 3, 1, 3))


@pytest.mark.parametrize(
    "triple", [(3000, 1, 0), (3000, 1500, 0), (3000, 2998, 0), (80, 39, 38), (90, 20, 50)]
)
def test_extreme_shapes(triple):
    for network in [encoder(*triple), *decoders(*triple, receivers=[triple[0] // 2])]:
        assert len(checked_pack(network, 4).gates) <= 1.05 * lower_bound(network, 4)


def packed_both_ways():
    networks = reversed(decoders(17, 7, 2))
    return [(pack(network, 6), pack_pipelined(network, FAMILIES["xc7"], 1)) for network in networks]


def test_the_result_depends_on_neither_the_process_nor_earlier_calls():
    share.cache_clear()
    share_in_time.cache_clear()
    for network in decoders(17, 7, 2):
        pack_pipelined(network, FAMILIES["xc7"], 1)
    script = "from sim_tests.mapping.test_pack import packed_both_ways; print(packed_both_ways())"
    elsewhere = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        text=True,
    )
    assert elsewhere.strip() == str(packed_both_ways())
