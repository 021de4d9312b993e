"""The benchmark's baselines are what they claim to be."""

import numpy as np
import pytest

from bench import cache
from bench.measure import baseline_forms, best_netlists, lut_depth
from bench.vandermonde import BITS, vandermonde_encoder
from gen import Design
from gen.arch.parallel.proof.prove import prove_netlists
from gen.mapping.linear import output_supports
from gen.netlist.synthesised import Netlist
from sim_tests.code.oracles import decodable


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "FOLDER", tmp_path)


def test_the_cache_works_once_for_each_content():
    worked = []

    def work(names, folder):
        worked.extend(names.values())
        return dict(names)

    assert cache.remembered({"a": 1, "b": 2, "c": 1}, work, at_once=1) == {"a": "c", "b": "b", "c": "c"}
    assert cache.remembered({"a": 3, "d": 2}, work, at_once=1) == {"a": "a", "d": "b"}
    assert worked == ["c", "b", "a"]


def test_the_vandermonde_scheme_solves_the_same_problem_at_the_same_rate():
    network = vandermonde_encoder(24, 11, 2)
    matrix = np.zeros((network.inputs, len(network.outputs)), np.uint8)
    for output, support in enumerate(output_supports(network)):
        matrix[list(support), output] = 1
    assert matrix.shape == (24 * 3 * BITS, 15 * BITS)
    assert decodable(matrix, 24, 11, 2)


def test_each_synthesised_baseline_is_the_encoder():
    design = Design(11, 5, 2, receivers="none")
    (core,) = design.cores
    for netlist in best_netlists(baseline_forms(core.network), design.family).values():
        ports = netlist.module["ports"]
        renamed = Netlist(design.family, netlist.module | {"ports": {"x": ports["i"], "c": ports["o"]}})
        prove_netlists(design, {core.module: renamed})
        assert 2 <= lut_depth(netlist) < netlist.luts  # sums of up to 9 terms
