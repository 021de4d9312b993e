"""Networks for the mapping tests, and a reading of them that owes nothing to the mapper."""

from functools import cache, reduce
from operator import xor

from gen.code.constructions import build_code
from gen.code.linear import decoding_plan
from gen.mapping.staged import decoder_network, encoder_network
from hdl.network import Gate, XorNetwork
from sim_tests.cases import triples


def encoder(K, D, U, construction="auto"):
    return encoder_network(build_code(K, D, U, construction))


def decoders(K, D, U, construction="auto", receivers=None):
    code = build_code(K, D, U, construction)
    return [decoder_network(code, decoding_plan(code, k)) for k in receivers or range(K)]


def of_sums(*sums):
    inputs = 1 + max(map(max, filter(None, sums)))
    gates = tuple(Gate(f"sum_{j}", tuple(sorted(terms))) for j, terms in enumerate(sums))
    return XorNetwork(inputs, gates, tuple(range(inputs, inputs + len(sums))))


def random_sums(rng, inputs, outputs, shared_chance):
    """Each input goes to one output, and with `shared_chance` to each of the others."""
    sums = [{rng.randrange(inputs)} if shared_chance else set() for _ in range(outputs)]
    for node in range(inputs):
        owner = rng.randrange(outputs)
        for j, terms in enumerate(sums):
            if j == owner or rng.random() < shared_chance:
                terms.add(node)
    return of_sums(*filter(None, sums))


def masks(network):
    """For each output, a bit for each input that it adds up."""
    values = [1 << node for node in range(network.inputs)]
    for gate in network.gates:
        values.append(reduce(xor, (values[node] for node in gate.operands), 0))
    return [values[node] for node in network.outputs]


def is_legal(network, levels):
    """No gate reads a later stage, and no stage has more than `levels` levels."""
    placed = [(0, 0)] * network.inputs
    for gate in network.gates:
        stage, level = max([(gate.stage, 0), *(placed[node] for node in gate.operands)])
        placed.append((stage, level + (len(gate.operands) > 1)))
        if stage != gate.stage or stage >= network.latency or placed[-1][1] > levels:
            return False
    return True


def cores(K, D, U, construction="auto"):
    return [encoder(K, D, U, construction), *decoders(K, D, U, construction)]


@cache
def small_cores():
    """One of each kind among the cores of K <= 12 that read up to 11 inputs, without those they ignore."""
    found = {}
    for triple in (triple for K in range(1, 13) for triple in triples(K)):
        for network in cores(*triple, "air"):
            sums = masks(network)
            columns = [tuple(mask >> node & 1 for mask in sums) for node in range(network.inputs)]
            if len(read := tuple(sorted(filter(any, columns)))) <= 11:
                found[read] = of_sums(*([n for n, c in enumerate(read) if c[j]] for j in range(len(sums))))
    return list(found.values())
