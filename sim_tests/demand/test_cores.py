"""The Verilog of the two cores under every kind of fault. RAM powers up with junk in this simulator."""

import random

import pytest

from bench.demand_pace import clocks_a_frame
from gen.arch.demand.cases import Case
from gen.arch.demand.memory import PieceStore
from gen.arch.demand.pace import frame_clocks
from gen.arch.demand.simulate import DemandBench, check_core
from gen.errors import CheckError
from gen.netlist.module import flatten
from gen.netlist.yosys import read_verilog
from sim_tests.demand.rig import ROLES, built, modelled, write_files
from sim_tests.verilog_tools import lint, strict_errors

each_role = pytest.mark.parametrize("role", ROLES)


class Rig:
    """A core whose memory has `lengths` as pieces 0, 1, ... A decoder wants piece 0."""

    def __init__(self, size, role, lengths, **options):
        design, _, cores = built(size)
        self.role, self.model, self.core, self.rng = role, design.model, cores[role], random.Random(1)
        self.pieces = dict(enumerate(map(self.rng.randbytes, lengths)))
        self.store = store = PieceStore(self.model.packet_bytes, len(lengths) + 1, index=3, first_slot=9)
        self.addresses = [store.hold(*item, across_pages=True) for item in self.pieces.items()]
        if role == "decoder":
            store.want(0)
        self.bench = DemandBench(self.core, role, store, **options)
        self.bench.reset()

    def packet(self, *numbers):
        pieces = {number: self.pieces[number] for number in numbers}
        return self.model.header(pieces) if self.role == "encoder" else self.model.encode(pieces)

    def case(self, packet):
        return modelled(self.role, self.model, self.store, packet)

    def good(self, *numbers):
        case = self.case(self.packet(*numbers))
        assert case.gives
        return case


@each_role
def test_wide_cores_pass_the_default_check_and_take_the_longest_pieces(role):
    design, _, cores = built("wide")
    assert check_core(cores[role], role, design.model, 100) > 25
    rig = Rig("wide", role, [9000, 8999])
    rig.bench.check([rig.good(1, 0)])


@each_role
@pytest.mark.parametrize("size", ["default", "narrow", "wide"])
def test_any_bytes_give_what_the_model_says(size, role):
    rig = Rig(size, role, [21, 9, 70, 1])
    rng, cases = rig.rng, []
    for _ in range(80):
        packet = bytearray(rig.packet(*rng.sample([1, 2, 3], rng.randrange(3)), 0))
        for _ in range(rng.randrange(3)):
            place = rng.choice([3, 7, 11, 19, 23, rng.randrange(len(packet))]) % len(packet)
            packet[place] = rng.choice([0, 1, 2, 3, 255, packet[place] ^ 1 << rng.randrange(8)])
        cut = rng.choice([len(packet)] * 4 + [rng.randrange(len(packet) + 20)])
        cases.append(rig.case(bytes(packet + rng.randbytes(20))[:cut]))
    assert sum(bool(case.gives) for case in cases) > 10 < sum(not case.gives for case in cases)
    assert sum(case.pulses for case in cases) > 3
    rig.bench.set_stall(1 / 4)
    rig.bench.check(cases)


@each_role
def test_a_reset_at_any_clock_loses_only_what_was_under_way(role):
    rig = Rig("narrow", role, [9, 70, 5])
    traffic = [rig.good(1, 0), rig.case(rig.packet(2, 0)[:-1]), rig.good(0, 2)]
    for clocks in range(1, 170):
        rig.bench.interrupt(traffic, clocks)
        rig.bench.send(traffic[2])
        rig.bench.run_until(lambda: rig.bench.sink.packets, 200)
        assert [rig.bench.sink.bytes_of(packet) for packet in rig.bench.sink.take()] == [traffic[2].gives]
        assert not any(rig.bench.pulses.values())
    rig.bench.check(traffic)


@each_role
def test_an_error_on_any_beat_gives_one_pulse_and_nothing_else(role):
    rig = Rig("default", role, [20, 90, 17, 8])
    if role == "decoder":
        rig.store.want(3)
    spoilt, sound = Case("a read error", rig.packet(1, 0, 2), pulses=True), rig.good(3)
    read = [1, 2, 0][: 3 if role == "encoder" else 2]
    beats = [rig.addresses[n] + start for n in read for start in range(0, len(rig.pieces[n]), 8)]
    for address in [*map(rig.store.entry_address, range(3)), *beats]:
        rig.store.failing = {address}
        rig.bench.check([spoilt, sound])
    if role == "decoder":
        rig.bench.check([spoilt._replace(flagged=True, pulses=False), sound])


@each_role
def test_memory_never_waits_for_a_stream(role):
    """Otherwise a memory that the core shares with its neighbour could lock both up."""
    rig = Rig("default", role, [300, 300, 300], latency=20)
    bench, cases = rig.bench, [rig.good(0, 1, 2)] * 6
    bench.sink.stall = 1
    for case in cases:
        bench.send(case)
    bench.run(900)
    assert bench.source.waiting and bench.memory.last_busy < bench.memory.clocks - 200
    bench.sink.stall = 0
    bench.run_until(lambda: len(bench.sink.packets) == len(cases), 2000)
    assert list(map(bench.sink.bytes_of, bench.sink.packets)) == [case.gives for case in cases]


def test_a_piece_comes_again_until_the_host_marks_it_held():
    rig = Rig("default", "decoder", [20, 30])
    case = rig.good(0, 1)
    rig.bench.check([case, case])
    rig.store.hold(0, rig.pieces[0])
    rig.bench.check([case._replace(gives=b"")])


@each_role
def test_an_empty_index_is_never_read(role):
    design, _, cores = built("default")
    bench = DemandBench(cores[role], role, PieceStore(1280, pieces=0, index=0, first_slot=2))
    bench.reset()
    packet = (design.model.header if role == "encoder" else design.model.encode)({0: b"a"})
    bench.check([Case("piece 0", packet, pulses=role == "encoder")])
    assert bench.memory.last_busy == 0


@each_role
@pytest.mark.parametrize("size", ["default", "narrow", "wide"])
@pytest.mark.parametrize("latency", [6, 30])
def test_the_latency_that_the_stages_declare(size, role, latency):
    design = built(size).design
    rig = Rig(size, role, [design.width // 8], latency=latency)
    rig.bench.run(3)
    begun = rig.bench.clock
    rig.bench.source.send_bytes(rig.packet(0))
    rig.bench.run(150)
    reads = 2 if role == "encoder" else 1
    assert (
        rig.bench.sink.packets[0].start - begun == design.cores[ROLES.index(role)].latency + reads * latency
    )


def test_the_pace_at_its_two_hardest_points_and_its_estimate():
    design, _, cores = built("default")
    encoding = clocks_a_frame(cores["encoder"], design.model, 2)
    assert clocks_a_frame(cores["decoder"], design.model, 2) <= encoding <= 2 * 160 / 0.9
    assert clocks_a_frame(cores["decoder"], design.model, 15, useless=True) <= (23 + 160) / 0.9
    assert frame_clocks(design.architecture.sizes, 2) == pytest.approx(encoding, rel=0.02)


@pytest.mark.parametrize("size", ["default", "wide"])
def test_ram_for_data_is_two_pieces(size, tmp_path):
    design, sources, _ = built(size)
    for name, modules in zip(sources, read_verilog(sources, tmp_path), strict=True):
        memories = flatten(modules, name).memories.items()
        data_bits = [ram.width * len(ram.words) for label, ram in memories if "bank" in label]
        others = sum(ram.width * len(ram.words) for _, ram in memories) - sum(data_bits)
        assert data_bits == [-(-8 * design.model.packet_bytes // design.width) * design.width] * 2
        assert others < 100 * 8 * design.model.terms  # the headers and their terms


@pytest.mark.parametrize("size", ["default", "wide"])
def test_lint(size, tmp_path):
    files = write_files(size, tmp_path)
    result = lint(files, tmp_path, "--timing")
    assert (result.returncode, strict_errors(files)) == (0, ""), result.stdout


class Faulty:
    """`core`, with `change` made to its output `port`."""

    def __init__(self, core, port, change):
        self.core, self.inputs, self.outputs, self.change = core, core.inputs, core.outputs, change
        self.place = sum(list(core.outputs.values())[: list(core.outputs).index(port)])
        self.mask = (1 << core.outputs[port]) - 1

    def clock(self, inputs):
        outputs = self.core.clock(inputs)
        good = outputs >> self.place & self.mask
        return outputs ^ (good ^ self.change(good, inputs) & self.mask) << self.place


@pytest.mark.parametrize(
    ("role", "port", "change", "symptom"),
    [
        ("encoder", "m_axis_tdata", lambda good, _: good & ~0x100, "as byte"),
        ("encoder", "framing_error", lambda good, _: 0, "framing_error pulsed 0 times"),
        ("encoder", "m_axi_araddr", lambda good, _: good & ~(1 << 37), "leaves the index and the held slots"),
        ("encoder", "m_axi_arlen", lambda good, _: good and 255, "crosses a boundary|leaves the index"),
        ("encoder", "m_axi_arburst", lambda good, _: 2, "kind of burst"),
        ("encoder", "m_axi_arprot", lambda good, inputs: inputs.bit_count(), "changed under a stall"),
        ("decoder", "m_axis_tuser", lambda good, _: good ^ 1, "another number"),
        ("decoder", "m_axis_tvalid", lambda good, _: 0, "0 pieces came out"),
        ("decoder", "s_axis_tready", lambda good, _: 0, "did not finish"),
    ],
)
def test_the_default_check_catches_a_fault(role, port, change, symptom):
    design, _, cores = built("narrow")
    with pytest.raises(CheckError, match=symptom):
        check_core(Faulty(cores[role], port, change), role, design.model, 100)
