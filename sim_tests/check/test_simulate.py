"""The default verification catches planted faults."""

from dataclasses import replace
from functools import partial

import pytest

from gen import CheckError, Design, generate
from gen.arch.parallel.simulate import simulate_parallel
from gen.netlist.verilog import OPERATORS
from gen.support import workers


def with_fault(design, index, change):
    core = design.cores[index]
    build = partial(core.build.func, change(core.network), *core.build.args[1:])
    design.architecture.cores = (
        *design.cores[:index],
        replace(core, build=build),
        *design.cores[index + 1 :],
    )
    return design


def drop_a_term(network):
    *earlier, last = network.gates
    return replace(network, gates=(*earlier, last._replace(operands=last.operands[1:])))


@pytest.mark.parametrize(("index", "where"), [(0, r"encoder: c\[7\]"), (11, r"decoder_10: x\[0\]")])
def test_a_dropped_term(index, where):
    with pytest.raises(CheckError, match=where):
        simulate_parallel(with_fault(Design(11, 5, 2), index, drop_a_term))


def test_a_worker_process_passes_its_share_of_the_decoders_only_if_they_are_right(monkeypatch):
    monkeypatch.setattr(workers, "processors", lambda: 2)
    monkeypatch.setattr("gen.arch.parallel.simulate.DECODERS_A_PROCESS", 1)
    answers, in_worker = [], workers._in_worker

    def watched(task):
        answers.append(in_worker(task))
        return answers[-1]

    monkeypatch.setattr(workers, "_in_worker", watched)
    simulate_parallel(Design(11, 5, 2, receivers="9,10", target="ice40", pipeline=1))
    with pytest.raises(CheckError, match=r"decoder_10: x\[0\]"):
        simulate_parallel(with_fault(Design(11, 5, 2, receivers="9,10"), 2, drop_a_term))
    assert answers == [[None], None]


def test_swapped_outputs():
    design = with_fault(Design(11, 5, 2, width=8), 4, lambda net: replace(net, outputs=net.outputs[::-1]))
    with pytest.raises(CheckError, match="decoder_3"):
        simulate_parallel(design)


def test_a_latency_other_than_the_stated_one():
    design = Design(11, 5, 2, pipeline=1, receivers="none")
    design.architecture.cores = (replace(design.cores[0], latency=design.cores[0].latency + 1),)
    with pytest.raises(CheckError, match="out_valid"):
        simulate_parallel(design)


def test_a_failed_check_writes_nothing(tmp_path):
    with pytest.raises(CheckError):
        generate(with_fault(Design(11, 5, 2), 0, drop_a_term), tmp_path / "out")
    assert not any(tmp_path.iterdir())


def test_a_fault_that_both_checks_find_is_reported_by_the_simulation(monkeypatch, tmp_path):
    monkeypatch.setitem(OPERATORS, "^", "|")
    with pytest.raises(CheckError, match=r"decoder_10: x\[0\] .* in simulation"):
        generate(with_fault(Design(11, 5, 2, receivers="10"), 1, drop_a_term), tmp_path)
