# amaranth: UnusedElaboratable=no
"""The traffic bench: what it sends, and the rules that it holds a core to."""

import sys

import pytest
from amaranth import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.check.amaranth_core import AmaranthCore
from gen.check.traffic import Bench
from gen.errors import CheckError
from hdl.axi import AxiStreamWrapper
from hdl.logic import SkidBuffer

PACKETS = stream.Signature(data.StructLayout({"data": 24, "keep": 3, "last": 1, "user": 5}))


class Relay(wiring.Component):
    """Passes `i` to `request` and `side` to `o`, and pulses `seen` for each number above 99."""

    i: In(stream.Signature(8))
    request: Out(stream.Signature(8))
    side: In(PACKETS)
    o: Out(PACKETS)
    seen: Out(1)

    def elaborate(self, platform):
        m = Module()
        for name, source, sink in ("numbers", self.i, self.request), ("packets", self.side, self.o):
            m.submodules[name] = skid = SkidBuffer(sink.signature)
            wiring.connect(m, wiring.flipped(source), skid.i)
            wiring.connect(m, skid.o, wiring.flipped(sink))
        m.d.sync += self.seen.eq(self.i.valid & self.i.ready & (self.i.payload > 99))
        return m


class Scripted:
    """A core whose `m_axis` shows the given (valid, data), whatever its inputs."""

    def __init__(self, *beats):
        self.inputs, self.outputs = (
            {"aresetn": 1, "m_axis_tready": 1},
            {"m_axis_tvalid": 1, "m_axis_tdata": 8},
        )
        self.beats = iter(beats)

    def clock(self, inputs):
        valid, word = next(self.beats)
        return valid | word << 1


def relay(**options):
    return Bench(AmaranthCore(Relay()), "relay", **options)


def test_the_wrapper_names_every_field():
    wrapper = AxiStreamWrapper(Relay())
    ports = {name: (member.flow, member.shape) for name, member in wrapper.signature.members.items()}
    assert ports["m_axis_request_tdata"] == (Out, 8) and ports["m_axis_request_tready"] == (In, 1)
    assert ports["s_axis_side_tkeep"] == (In, 3) and ports["m_axis_tuser"] == (Out, 5)
    assert "s_axis_tlast" not in ports


@pytest.mark.parametrize(("stall", "wary"), [(0, False), (0.6, False), (0.2, True)])
def test_a_source_answers_requests(stall, wary):
    bench = relay(stall=stall)
    side, sink = bench.sources["s_axis_side"], bench.sinks["m_axis"]
    sink.wary = wary
    bench.sinks["m_axis_request"].on_packet = lambda asked: side.send(asked.data * 2, user=[3, None])
    bench.sources["s_axis"].send([5, 100, 7, 200])
    bench.drain(quiet=5, within=500)
    packets = sink.take()
    assert [packet.data for packet in packets] == [[5, 5], [100, 100], [7, 7], [200, 200]]
    assert {packet.fields["user"][0] for packet in packets} == {3}
    assert len({packet.fields["user"][1] for packet in packets}) > 1
    assert len(bench.pulses["seen"]) == 2
    assert (packets[-1].end == 10) == (stall == 0)


def test_idle_buses_and_unkept_bytes_carry_garbage():
    core, seen = AmaranthCore(Relay()), set()
    core.clock = lambda inputs: seen.add(inputs) or 0
    Bench(core, "relay").run(20)
    assert len(seen) == 20

    bench = relay()
    bench.sources["s_axis_side"].send_bytes(b"abcd")
    bench.drain(quiet=3, within=20)
    with pytest.raises(CheckError, match="relay: m_axis_tdata is not zero outside tkeep"):
        bench.sinks["m_axis"].bytes_of(*bench.sinks["m_axis"].take())


def test_bytes_come_back_and_gaps_in_keep_are_refused():
    bench = relay()
    source, sink = bench.sources["s_axis_side"], bench.sinks["m_axis"]
    source.send_bytes(b"abcdef")
    source.send([0x636261, 0x64], keep=[7, 1])
    source.send([0], keep=0)
    source.send_bytes(b"abc", empty_last=True)
    source.send([0, 0], keep=[3, 7])
    source.send([0], keep=5)
    bench.drain(quiet=3, within=50)
    *good, empty_last, early_gap, late_gap = sink.take()
    assert list(map(sink.bytes_of, good)) == [b"abcdef", b"abcd", b""]
    assert empty_last.fields["keep"] == [7, 0]
    for packet in early_gap, late_gap:
        with pytest.raises(CheckError, match="tkeep has a gap"):
            sink.bytes_of(packet)


def test_reset_drops_what_is_under_way():
    bench = relay()
    source = bench.sources["s_axis_side"]
    source.send(range(10))
    bench.run(5)
    bench.reset()
    source.send([42])
    bench.drain(quiet=3, within=20)
    assert [packet.data for packet in bench.sinks["m_axis"].take()] == [[42]]


@pytest.mark.parametrize("second", [(0, 1), (1, 2)])
def test_a_beat_must_hold_under_a_stall(second):
    with pytest.raises(CheckError, match="core: m_axis changed under a stall, in clock 1"):
        Bench(Scripted((1, 1), second), "core", stall=1).run(2)


def test_valid_must_be_low_after_reset():
    bench = Bench(Scripted((1, 1), (1, 1)), "core")
    bench.reset()
    with pytest.raises(CheckError, match="m_axis_tvalid is high after reset"):
        bench.run()


def test_a_core_that_never_falls_silent_times_out():
    with pytest.raises(CheckError, match="core: it did not finish its traffic within 30 clocks"):
        Bench(Scripted(*[(1, 1)] * 30), "core").drain(quiet=3, within=30)


def test_a_long_wait_counts_its_clocks_on_a_terminal(monkeypatch):
    counted = []

    def bar(items, **options):
        for item in items:
            counted.append(options["unit"])
            yield item

    monkeypatch.setattr("tqdm.tqdm", bar)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    bench = Bench(Scripted(*[(0, 0)] * 5), "idle")
    assert not bench.run_until(lambda: False, within=5)
    assert counted == ["clock"] * 5
