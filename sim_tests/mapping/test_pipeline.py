import random
from dataclasses import replace

import pytest
from amaranth.sim import Simulator

from gen.mapping.closure import Closure
from gen.mapping.pack import pack
from gen.mapping.pipeline import pipeline
from hdl.network import Gate, XorNetwork
from hdl.parallel import ParallelEncoder
from sim_tests.mapping.networks import decoders, encoder, is_legal, of_sums


def with_stages(network, stages):
    gates = tuple(gate._replace(stage=stage) for gate, stage in zip(network.gates, stages, strict=True))
    return replace(network, gates=gates)


def random_network(rng, inputs, gates):
    made = [
        Gate(f"g_{g}", tuple(sorted(rng.sample(range(inputs + g), rng.choice([1, 2, 2, 3])))))
        for g in range(gates)
    ]
    unread = set(range(inputs, inputs + gates)) - {node for gate in made for node in gate.operands}
    return XorNetwork(inputs, tuple(made), (*sorted(unread), rng.randrange(inputs + gates)))


def stages_in_order(network):
    """Every choice of stages in which no gate reads a later stage, the earliest first."""
    choices = [(0,) * network.inputs]
    for gate in network.gates:
        choices = [
            (*stages, stage)
            for stages in choices
            for stage in range(max(stages[node] for node in gate.operands), network.latency)
        ]
    return [stages[network.inputs :] for stages in choices]


def test_the_legality_check_catches_faults():
    chain = XorNetwork(3, (Gate("a", (0, 1)), Gate("b", (2, 3))), (4,), latency=2)
    verdicts = [is_legal(with_stages(chain, stages), 1) for stages in [(0, 1), (0, 0), (1, 0), (1, 2)]]
    assert verdicts == [True, False, False, False]


@pytest.mark.parametrize("levels", [1, 2, 3, 10**9])
@pytest.mark.parametrize("triple", [(1, 0, 0), (5, 0, 0), (24, 11, 2), (27, 8, 5), (23, 11, 10), (30, 27, 0)])
def test_cores_get_legal_stages_and_the_least_latency(triple, levels):
    for staged in [encoder(*triple), *decoders(*triple, receivers=[0, triple[0] // 2])]:
        for network in (staged, pack(staged, 4)):
            piped = pipeline(network, levels)
            assert is_legal(piped, levels)
            assert piped.latency == max(1, -(-network.depth // levels))
            assert replace(with_stages(piped, [0] * len(piped.gates)), latency=0) == network


@pytest.mark.parametrize("levels", [1, 2])
def test_no_other_stages_need_fewer_registers(levels):
    rng = random.Random(levels)
    beats_earliest = 0
    for _ in range(40):
        piped = pipeline(random_network(rng, 3, 4 + 2 * levels), levels)
        every = (with_stages(piped, stages) for stages in stages_in_order(piped))
        registers = [sum(other.delays()) for other in every if is_legal(other, levels)]
        assert is_legal(piped, levels) and sum(piped.delays()) == min(registers)
        beats_earliest += min(registers) < registers[0]
    assert beats_earliest >= 2


def test_a_long_chain_beside_a_wide_sum():
    links = 1500
    chain = tuple(Gate(f"link_{n}", (n + 1, links + n if n else 0)) for n in range(links))
    assert is_legal(pipeline(XorNetwork(links + 1, chain, (2 * links,)), 1), 1)
    assert is_legal(pipeline(pack(of_sums(range(20_000), [0, 1]), 4), 2), 2)


@pytest.mark.parametrize("packed", [False, True])
def test_a_core_gives_zero_for_an_empty_sum(packed):
    network = XorNetwork(5, (Gate("a", ()), Gate("b", (0, 1, 2)), Gate("c", (3, 4, 5, 6))), (5, 7, 5))
    core = ParallelEncoder(pipeline(pack(network, 4) if packed else network, 1), 2)

    async def bench(ctx):
        ctx.set(core.x, 2**10 - 1)
        await ctx.tick().repeat(core.latency)
        assert ctx.get(core.c) == 0b00_11_00

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def test_choices_match_trying_every_subset():
    rng = random.Random(0)
    for _ in range(200):
        profits = [rng.randint(-3, 3) for _ in range(7)]
        rules = [rng.sample(range(7), 2) for _ in range(rng.randint(0, 10))]
        choices = Closure()
        for choice, profit in enumerate(profits):
            choices.reward(choice, profit)
        for choice, consequence in rules:
            choices.force(choice, consequence)
        subsets = ({n for n in range(7) if bits >> n & 1} for bits in range(1 << 7))
        closed = [subset for subset in subsets if all(b in subset for a, b in rules if a in subset)]
        assert choices.best() == max(closed, key=lambda s: (sum(profits[n] for n in s), -len(s)))
