"""The self-test in Amaranth simulation, seen only through its lights and its serial port."""

from itertools import groupby, pairwise
from typing import NamedTuple

import pytest
from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.sim import Simulator

from gen.design import Design
from hdl.selftest.board import shared_lights
from hdl.selftest.monitor import SelfTest
from sim_tests.board.flat_core import FlatCore
from sim_tests.board.serial_line import decode_lines, frame
from sim_tests.cases import odd_code

SECOND = 1280  # clocks
BIT = 2


class Tampered(wiring.Component):
    """`core`, but with `change(ports, clock)` on its output `port`."""

    def __init__(self, core, port, change):
        self.core, self.port, self.change = core, port, change
        self.latency = getattr(core, "latency", None)
        super().__init__(core.signature)
        for name in core.signature.members.keys() - {port}:
            setattr(self, name, getattr(core, name))

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = self.core
        clock = Signal(16)
        m.d.sync += clock.eq(clock + 1)
        m.d.comb += getattr(self, self.port).eq(self.change(self.core, clock))
        return m


class Seen(NamedTuple):
    lines: list
    running: tuple
    passed: tuple
    failed: tuple
    one_led: tuple
    second_of_two_leds: tuple


def watch(design, clocks, inputs=None, tamper=None):
    """`inputs` gives a pin's levels from a clock on; `tamper` is (index of a core, port, change)."""
    is_parallel = design.arch == "parallel"
    components = {
        core.module: core.build() if is_parallel else FlatCore(design, core) for core in design.cores
    }
    if tamper:
        module = design.cores[tamper[0]].module
        components[module] = Tampered(components[module], *tamper[1:])
    m = Module()
    m.submodules.test = test = SelfTest(
        design.architecture.tester(lambda core: components[core.module]), SECOND, SECOND // BIT
    )
    pins = Signal(6)
    lights = *shared_lights(test, 3)[::-1], shared_lights(test, 1)[0], shared_lights(test, 2)[1]
    m.d.comb += pins.eq(Cat(test.tx, *lights))
    samples = []

    async def user(ctx):
        for clock in range(clocks):
            for pin, (start, levels) in (inputs or {}).items():
                if 0 <= clock - start < len(levels):
                    ctx.set(getattr(test, pin), levels[clock - start])
            *_, sample = await ctx.tick().sample(pins)
            samples.append([sample >> n & 1 for n in range(len(pins))])

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(user)
    simulator.run()
    tx, *levels = zip(*samples, strict=True)
    return Seen(decode_lines(tx, BIT), *levels)


def changes(levels):
    return [level for level, _ in groupby(levels)]


def verdicts(seen):
    return [(line.verdict, line.errors) for line in seen.lines]


def test_passes_and_reports_each_second():
    seen = watch(Design(5, 1, 1), 2 * SECOND + 700)
    assert verdicts(seen) == [("PASS", 0)] * 3
    _, first, second = seen.lines
    assert second.clock - first.clock == second.blocks - first.blocks == SECOND
    assert changes(seen.passed) == [0, 1] and not any(seen.failed)
    flashes = [clock for clock, pair in enumerate(pairwise(seen.running)) if pair == (0, 1)]
    assert [later - earlier for earlier, later in pairwise(flashes)] == [SECOND, SECOND]
    for shared in seen.one_led, seen.second_of_two_leds:
        assert sum(shared[-SECOND:]) == SECOND * 7 // 8


def test_each_press_of_a_bouncing_button_is_one_error_and_failure_sticks():
    press = [1, 0, 1, 1, 0, 0] * 3 + [1] * 100 + [0, 1, 0, 0, 1] * 3 + [0] * 100
    seen = watch(Design(11, 5, 2, receivers=[0, 7]), 2 * SECOND + 700, {"button": (400, press * 3)})
    assert verdicts(seen)[0] == ("PASS", 0) and verdicts(seen)[-2:] == [("FAIL", 3)] * 2
    assert changes(seen.failed) == [0, 1] and changes(seen.passed) == [0, 1, 0]
    assert seen.lines[-1].blocks > seen.lines[-2].blocks
    assert len(changes(seen.one_led[-SECOND:])) in (8, 9)


def test_an_echo_noise_or_a_button_held_from_the_start_is_no_fault():
    echo = [level for byte in b"PASS blocks 1234567890+ errors 0\r\n" for level in frame(byte, BIT)]
    noise = [0, 1, 1, 1] * 20 + [0] * 100 + [1]
    seen = watch(Design(5, 1, 1), SECOND + 700, {"rx": (0, echo + noise), "button": (0, [1])})
    assert verdicts(seen) == [("PASS", 0)] * 2


@pytest.mark.parametrize(
    ("triple", "options"),
    [
        ((11, 5, 2), {"target": "ice40", "pipeline": 1, "receivers": [0, 5, 10]}),
        ((11, 2, 5), {"width": 3, "receivers": [4, 10]}),
        ((13, 4, 1), {"width": 2, "pipeline": 2, "receivers": [12]}),
        ((1, 0, 0), {}),
        ((5, 2, 0), {"arch": "stream"}),
    ],
    ids=str,
)
def test_passes_until_a_typed_fault(triple, options):
    design = Design(*triple, **options)
    typed_at = 400
    seen = watch(design, typed_at + 1150, {"rx": (typed_at, frame(ord("!"), BIT))})
    assert changes(verdicts(seen)) == [("PASS", 0), ("FAIL", 1)]
    assert seen.lines[0].blocks >= design.problem.K
    assert changes(seen.failed) == [0, 1] and seen.failed.index(1) > typed_at


def test_passes_on_any_code():
    seen = watch(Design.from_code(odd_code(), width=2, pipeline=1), 1000, {})
    assert changes(verdicts(seen)) == [("PASS", 0)]


PARALLEL = {"width": 2, "pipeline": 1}
STREAM = {"arch": "stream"}
PLANTED = {
    "encoder with a term too many": (PARALLEL, 0, "c", lambda core, _: core.c ^ core.x[-1]),
    "last decoder with a stuck top bit": (PARALLEL, -1, "x", lambda core, _: core.x[:-1]),
    "decoder that is never valid": (PARALLEL, 3, "out_valid", lambda core, _: 0),
    "decoder that is always valid": (PARALLEL, 3, "out_valid", lambda core, _: 1),
    "stream decoder wrong for the last receiver": (
        STREAM,
        1,
        "m_axis_tdata",
        lambda core, _: core.m_axis_tdata ^ (core.receiver == 5),
    ),
    "stream encoder with a framing error": (STREAM, 0, "framing_error", lambda core, clock: clock == 30),
}


@pytest.mark.parametrize("name", PLANTED)
def test_a_faulty_core_never_passes(name):
    options, *tamper = PLANTED[name]
    seen = watch(Design(6, 2, 1, **options), 1000, tamper=tamper)
    assert seen.lines[0].verdict == "FAIL" and 0 < seen.lines[0].errors <= seen.lines[0].blocks
    assert not any(seen.passed) and changes(seen.failed) == [0, 1]


@pytest.mark.parametrize(("hangs_at", "expected"), [(0, ["WAIT", "HUNG"]), (300, ["PASS", "HUNG"])])
def test_a_hung_stream_core_fails(hangs_at, expected):
    tamper = 1, "m_axis_tvalid", lambda core, clock: core.m_axis_tvalid & (clock < hangs_at)
    seen = watch(Design(3, 1, 0, arch="stream"), 2 * SECOND + 700, tamper=tamper)
    assert changes(line.verdict for line in seen.lines) == expected
    assert (seen.failed[-1], seen.passed[-1]) == (1, 0) and not any(seen.running[2 * SECOND :])
