"""Pipelined cores, packed for the fewest logic cells."""

import random
from itertools import product

import pytest

from gen.facts.families import FAMILIES
from gen.mapping.cells import BY_CELLS, logic_cells, pack_pipelined
from gen.mapping.pack import pack
from gen.mapping.pipeline import pipeline
from gen.mapping.timed_trees import StageBuilder, Stages, plan_tree
from hdl.network import Gate, XorNetwork
from sim_tests.cases import random_triple
from sim_tests.mapping.networks import decoders, encoder, is_legal, masks, of_sums, random_sums


def checked_cells(network, target, levels):
    family = FAMILIES[target]
    piped = pack_pipelined(network, family, levels)
    plain = pipeline(pack(network, family.lut_inputs), levels)
    assert piped.packed and masks(piped) == masks(network) and is_legal(piped, levels)
    assert all(len(gate.operands) != 1 and len(gate.operands) <= family.lut_inputs for gate in piped.gates)
    read = {node for gate in piped.gates for node in gate.operands} | set(piped.outputs)
    assert read >= set(range(piped.inputs, piped.inputs + len(piped.gates)))
    assert piped.latency == plain.latency
    assert logic_cells(piped, family) <= logic_cells(plain, family)
    return logic_cells(piped, family)


def test_each_family_pairs_luts_and_flip_flops_its_own_way():
    # `a` feeds its register and `b`. Inputs 3 and 4 go straight into registers.
    network = XorNetwork(5, (Gate("a", (0, 1)), Gate("b", (2, 5))), (3, 4, 5, 6), packed=True, latency=1)
    cells = {name: logic_cells(network, family) for name, family in FAMILIES.items()}
    assert cells == {"ice40": 5, "ecp5": 4, "gowin": 4, "xc7": 2}


@pytest.mark.parametrize(
    ("triple", "target", "levels", "cells"),
    [
        ((27, 8, 5), "ice40", 1, 33),
        ((37, 12, 5), "ice40", 1, 162),
        ((24, 11, 2), "gowin", 1, 13),
        ((100, 41, 6), "ecp5", 1, 335),
        ((27, 8, 5), "ice40", 2, 26),
        ((22, 7, 3), "xc7", 1, 19),
    ],
)
def test_encoders_are_no_larger_than_the_best_known(triple, target, levels, cells):
    assert checked_cells(encoder(*triple), target, levels) <= cells


def test_a_decoder_drops_the_registers_of_its_chain():
    (network,) = decoders(37, 12, 5, receivers=[18])
    assert checked_cells(network, "ice40", 1) <= 39


@pytest.mark.parametrize(
    ("target", "levels"), [*product(FAMILIES, [1]), ("ice40", 2), ("xc7", 2), ("ecp5", 10**9)]
)
def test_codes_and_other_networks_keep_their_function_and_latency(target, levels):
    rng = random.Random(f"{target} {levels}")
    triple = random_triple(rng.randrange(1000), 8, 20)
    for network in [
        encoder(*triple),
        *decoders(*triple, receivers=[triple[0] // 2]),
        random_sums(rng, 30, 4, 0.2),
        random_sums(rng, 12, 9, 0.7),
        of_sums([], [1]),
        of_sums([], range(70), range(16), range(16), [3], range(70, 75)),
    ]:
        checked_cells(network, target, levels)


@pytest.mark.parametrize(("k", "levels"), [(3, 1), (4, 1), (4, 2), (6, 3)])
def test_a_tree_costs_what_its_plan_says_and_is_late_only_without_room(k, levels):
    rng, stages = random.Random(k), Stages(k, levels, 3 if levels == 1 else 2, BY_CELLS)
    for _ in range(150):
        times = [min(rng.choices(range(stages.end), k=3)) for _ in range(rng.randint(2, 30))]
        plan = plan_tree(tuple(map(times.count, range(stages.end))), stages)
        assert (plan is not None) == (sum(k**time for time in times) <= k**stages.end)
        if plan:
            builder = StageBuilder(len(times), stages)
            total = builder.timed_tree(zip(times, range(len(times)), strict=True), stages.end)
            assert builder.levels[total] <= stages.end
            assert masks(builder.network([total])) == [2 ** len(times) - 1]
    for terms in range(2, min(80, k**stages.end)):
        builder = StageBuilder(terms, stages)
        network = builder.network([builder.timed_tree(((0, node) for node in range(terms)), stages.end)])
        plan = plan_tree((terms, *[0] * (stages.end - 1)), stages)
        assert is_legal(network, levels) and logic_cells(network, FAMILIES["ice40"]) == plan.price
