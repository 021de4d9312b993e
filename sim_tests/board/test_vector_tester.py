"""The tester that `--board` puts around cores with streams: it passes sound ones, and notices each fault."""

from functools import cache

import pytest
from amaranth import Cat, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from gen import Design
from gen.check.netlist_core import NetlistCore
from gen.emit.verilog import convert, core_sources
from gen.netlist.module import flatten
from gen.netlist.yosys import read_verilog
from gen.support.programs import work_folder
from hdl.selftest.board import VerilogCore
from hdl.selftest.player import VectorPlayer
from hdl.selftest.vectors import Noise, Vector
from sim_tests.cases import odd_code

DESIGNS = {
    "packet": lambda: Design(5, 1, 1, arch="packet", width=16, packet_bytes=9, receivers="1,3"),
    "repairs": lambda: Design(5, 1, 1, arch="packet", width=16, packet_bytes=5, receivers=[3], repair=2),
    "one byte": lambda: Design(1, 0, 0, arch="packet", width=8, packet_bytes=1),
    "any code": lambda: Design.from_code(odd_code(), arch="packet", width=64, packet_bytes=20, receivers=[0]),
    "stream": lambda: Design(11, 5, 2, arch="stream"),
    "holds only earlier messages": lambda: Design(6, 0, 2, arch="stream", width=40),
    "demand": lambda: Design(arch="demand", width=32, terms=3, packet_bytes=50),
}
# A design, a core, one of its outputs, and what comes out in place of the good value.
FAULTS = [
    ("packet", "encoder", "m_axis_tdata", lambda good: good ^ 0x0100),
    ("packet", "encoder", "framing_error", lambda good: 1),
    ("packet", "decoder_3", "m_axis_tdata", lambda good: good | 0x8000),
    ("packet", "decoder_3", "m_axis_tkeep", lambda good: 3),
    ("packet", "decoder_3", "m_axis_tlast", lambda good: 0),
    ("packet", "decoder_3", "m_axis_tuser", lambda good: good & 0x7FFF),
    ("packet", "decoder_3", "m_axis_request_tdata", lambda good: good | 0x8000_0000),
    ("packet", "decoder_3", "m_axis_request_tvalid", lambda good: 1),
    ("packet", "decoder_1", "round_lost", lambda good: 1),
    ("repairs", "decoder_3", "m_axis_tuser", lambda good: good[:-1]),
    ("stream", "encoder", "m_axis_tdata", lambda good: good[:-1]),
    ("stream", "decoder", "m_axis_tdata", lambda good: good | 1),
    ("stream", "decoder", "m_axis_tlast", lambda good: 0),
    ("stream", "decoder", "framing_error", lambda good: 1),
    ("demand", "encoder", "m_axi_araddr", lambda good: good | 1 << 37),
    ("demand", "decoder", "m_axis_tdata", lambda good: good | 1 << 31),
]


class Changed(wiring.Component):
    """An instance of the Verilog of `core`, with `change(label, port, value)` on each output."""

    def __init__(self, core, change):
        self.inner = VerilogCore(core.module, core.ports, core.latency)
        self.label, self.change = core.label, change
        super().__init__(self.inner.signature)

    def elaborate(self, platform):
        m = Module()
        m.submodules.inner = self.inner
        for name, member in self.signature.members.items():
            outer, inner = getattr(self, name), getattr(self.inner, name)
            m.d.comb += (
                outer.eq(self.change(self.label, name, inner)) if member.flow == Out else inner.eq(outer)
            )
        return m


class Top(wiring.Component):
    """The tester of a design, with the one of `FAULTS` that `fault` numbers from 1."""

    inject: In(1)
    fault: In(8)
    checked: Out(1)
    wrong: Out(1)

    def __init__(self, name):
        super().__init__()
        self.name, self.design = name, DESIGNS[name]()
        self.tester = self.design.architecture.tester(lambda core: Changed(core, self.change))

    def change(self, label, port, value):
        for number, (*place, faulty) in enumerate(FAULTS, 1):
            if place == [self.name, label, port]:
                value = Mux(self.fault == number, faulty(value), value)
        return value

    def elaborate(self, platform):
        m = Module()
        m.submodules.tester = tester = self.tester
        m.d.comb += tester.inject.eq(self.inject)
        m.d.comb += [self.checked.eq(tester.checked), self.wrong.eq(tester.wrong)]
        return m


@cache
def built():
    """The simulator and the tester of each design."""
    tops = {f"top_{n}": Top(name) for n, name in enumerate(DESIGNS)}
    texts = convert(tops.items())
    for module, top in tops.items():
        texts[module] += "".join(core_sources(top.design).values())
    with work_folder() as folder:
        read = zip(tops.items(), read_verilog(texts, folder), strict=True)
        return {
            top.name: (NetlistCore(flatten(modules, module), "clk"), top.tester)
            for (module, top), modules in read
        }


def verdicts(design, blocks, fault=0, inject_in=()):
    """Whether each block was wrong. The list ends early if the cores hang."""
    core, tester = built()[design]
    assert list(core.outputs) == ["checked", "wrong"]

    def clock(**inputs):
        bus = 0
        for name, width in reversed(core.inputs.items()):
            bus = bus << width | inputs.get(name, 0)
        return core.clock(bus)

    core.scramble()
    clock(rst=1)
    wrong, waited = [], 0
    while len(wrong) < blocks:
        waited += 1
        if waited > tester.patience:
            return [*wrong, "hung"]
        if outputs := clock(fault=fault, inject=waited == 5 and len(wrong) in inject_in):
            wrong.append(outputs == 0b11)
            waited = 0
    return wrong


@pytest.mark.parametrize("design", DESIGNS)
def test_only_the_block_after_an_injection_is_wrong(design):
    injections = range(25, 50, 3)
    assert verdicts(design, 54, inject_in=injections) == [n - 1 in injections for n in range(54)]


@pytest.mark.parametrize("fault", range(len(FAULTS)), ids=lambda n: "-".join(FAULTS[n][:3]))
def test_a_faulty_core_is_noticed_before_the_test_passes(fault):
    design = FAULTS[fault][0]
    assert any(verdicts(design, built()[design][1].blocks_to_pass, fault + 1))


def test_a_player_gives_bytes_as_they_are_and_noise_that_does_not_cancel():
    vectors = [Vector(b"abcd", last=False), Vector(b"e"), Vector(b""), Vector(Noise(7, 2 * 256))]
    player = VectorPlayer([vectors], 16, None)
    beats = []

    async def testbench(ctx):
        ctx.set(Cat(player.o.ready, player.salt), 12345)
        while not ctx.get(player.done):
            beats.extend([ctx.get(player.o.payload)] * ctx.get(player.o.valid))
            await ctx.tick()

    simulator = Simulator(player)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run()
    given = [(beat.data.to_bytes(2, "little")[: beat.keep.bit_length()], beat.last) for beat in beats[:4]]
    assert given == [(b"ab", 0), (b"cd", 0), (b"e", 1), (b"", 1)]
    noise = [beat.data for beat in beats[4:]]
    assert len(noise) == 256
    sums = [noise[n] ^ noise[n + 1] ^ noise[n + 2] ^ noise[n + 3] for n in range(0, 256, 4)]
    assert all(16 <= sum(word >> bit & 1 for word in sums) <= 48 for bit in range(16))
