"""The packet encoder against the model, with stalls, junk in RAM, bad packets and resets."""

import random
from functools import cache
from types import SimpleNamespace

import pytest
from amaranth import Mux, Signal

from gen import PacketModel, build_code
from gen.arch.packet.encoding import as_loops, encoder_plan
from gen.arch.packet.pace import round_clocks
from gen.check.amaranth_core import AmaranthCore
from gen.check.netlist_core import NetlistCore
from gen.check.traffic import Bench
from hdl.axi import AxiStreamWrapper
from hdl.packet.encoder import PacketEncoder
from hdl.packet.encoding import parts
from hdl.packet.format import PacketSizes
from sim_tests.verilog_tools import read_back


def any_matrix(seed):
    """Messages that repeat, slide either way or are new, with empty and dense rows and an empty column.

    An encoder reads only the rows, so this need not be a code that anyone can decode.
    """
    rng = random.Random(seed)
    K, b, N = 14, 1 + seed % 4, 7
    columns = rng.sample(range(N), N - 1)

    def row():
        return tuple(sorted(rng.sample(columns, rng.choice([0, 1, 1, 2, N - 1]))))

    message, rows = [row() for _ in range(b)], []
    for _ in range(K):
        rows += message
        choices = [message, [*message[1:], row()], [row(), *message[:-1]], [row() for _ in range(b)]]
        message = rng.choice(choices) if seed < 4 else choices[-1]
    sums = [[symbol for symbol, own in enumerate(rows) if j in own] for j in range(N)]
    return SimpleNamespace(
        problem=SimpleNamespace(K=K), dimension=b, length=N, columns=sums, encoding_rows=lambda: iter(rows)
    )


# The code or the seed of a matrix, the width and P.
CASES = [
    ((1, 0, 0), 8, 3),
    ((5, 1, 1), 16, 8),
    ((6, 3, 2), 512, 150),  # parity
    ((9, 5, 2), 64, 40),  # cycle
    ((7, 1, 3), 8, 21),  # mirrored
    ((23, 9, 10), 32, 13),  # fewer words than symbols
    ((27, 8, 5), 32, 33),
    ((24, 11, 2), 64, 7),  # less than a word
    ((41, 15, 16), 8, 50),  # large b
    (2, 8, 23),
    (5, 16, 23),
]


@cache
def designed(case):
    code, width, packet_bytes = case
    code = build_code(*code) if isinstance(code, tuple) else any_matrix(code)
    sizes = PacketSizes(width, packet_bytes, code.dimension)
    encoder = PacketEncoder(encoder_plan(code, sizes), sizes)
    return PacketModel(code, width=width, packet_bytes=packet_bytes), encoder


@cache
def netlists():
    return read_back({f"encoder_{n}": AxiStreamWrapper(designed(case)[1]) for n, case in enumerate(CASES)})


class Rig:
    """The encoder's Verilog, whose RAM starts as junk, beside the behaviour that docs/packets.md asks for."""

    def __init__(self, case, stall=0.2, seed=0, core=None):
        self.model, self.encoder = designed(case)
        self.K, self.P = self.model.code.problem.K, self.model.packet_bytes
        self.core = core or NetlistCore(netlists()[f"encoder_{CASES.index(case)}"], seed=seed)
        self.bench = Bench(self.core, "encoder", stall=stall, seed=seed)
        self.source, self.sink = self.bench.sources["s_axis"], self.bench.sinks["m_axis"]
        self.sink.unbroken = True
        self.rng = random.Random(seed)
        self.reset()

    def reset(self):
        self.bench.reset()
        self.sink.take()
        self.bench.pulses["framing_error"].clear()
        self.packets, self.ignoring, self.frames, self.errors = [], False, [], 0

    def send(self, message, length=None, number=0, gap=()):
        rng, P = self.rng, self.P
        packet = rng.randbytes(rng.choice([0, 1, P, rng.randint(0, P)]) if length is None else length)
        empty_last = bool(self.source.stall) and rng.random() < 0.3
        user = None if message else number
        self.source.send_bytes(packet, empty_last=empty_last, gap=gap, dest=message, user=user)
        if self.ignoring and message:
            return
        out_of_turn, spoilt = message != len(self.packets), len(packet) > P or bool(gap)
        self.errors += out_of_turn or spoilt
        self.ignoring = spoilt or (out_of_turn and message != 0)
        if self.ignoring or message == 0:
            self.packets, self.number = [], number
        if not self.ignoring:
            self.packets.append(packet)
        if len(self.packets) == self.K:
            self.frames += self.model.encode(self.number, self.packets)
            self.packets = []

    def round(self, number, length=None, stop=None):
        for message in range(self.K)[:stop]:
            self.send(message, length, number % 0x10000)

    def check(self):
        self.bench.drain(quiet=2 * self.encoder.latency + 100, within=200_000)
        sent = self.sink.take()
        assert [self.sink.bytes_of(frame) for frame in sent] == self.frames
        assert len(self.bench.pulses["framing_error"]) == self.errors
        self.frames = []
        return sent


@pytest.mark.parametrize("case", CASES, ids=str)
def test_rounds_of_any_lengths_match_the_model(case):
    """Short rounds follow full ones, whose bytes are still in RAM. The round's number wraps.

    However the input stalls, `tvalid` never drops inside a frame: the rig's sink holds the core to that.
    """
    for source_stall, sink_stall in (0, 0), (0.3, 0.3), (0, 0.9):
        rig = Rig(case)
        rig.source.stall, rig.sink.stall, rig.sink.wary = source_stall, sink_stall, source_stall > 0
        for number, length in enumerate([None, rig.P, None, 0, 1, None, None], 0xFFFD):
            rig.round(number, length)
        assert len(rig.check()) == 7 * rig.model.code.length


@pytest.mark.parametrize(("n", "sink_stall"), [(0, 0), (0, 0.9), (1, 0.9), (3, 0), (4, 0.9), (6, 0), (9, 0)])
def test_a_bad_packet_drops_its_round_and_no_other(n, sink_stall):
    case = CASES[n]
    rig = Rig(case, stall=0.05)
    rig.sink.stall = sink_stall
    rng, word = rig.rng, rig.model.word_bytes
    for number in range(0, 120, 3):
        if rng.random() < 0.7:
            rig.round(number)
        due = rng.choice([0, rig.K - 1, rng.randrange(rig.K)])
        rig.round(number + 1, stop=due)
        too_long = rig.P + rng.choice([1, word, 2 * word, 4 * rig.P + word])
        stranger = rng.randrange(1 << len(rig.encoder.i.payload.dest))
        message, length = rng.choice([(due, too_long), (0, None), (0, too_long), (stranger, None)])
        rig.send(message, length, number + 2)
        for following in range(message + 1, rng.choice([0, rig.K])):
            rig.send(following, too_long if rng.random() < 0.02 else None)
    rig.round(7)
    assert rig.check() and rig.errors > 15


@pytest.mark.parametrize(
    ("length", "gap"),
    [(12, range(4, 8)), (12, [7]), (12, [5]), (12, range(4)), (11, [8]), (12, [10]), (2, [0])],
    ids=[
        "null beat",
        "partial beat",
        "hole",
        "null first beat",
        "last beat",
        "hole in last beat",
        "only beat",
    ],
)
def test_a_gap_in_tkeep_is_a_framing_error(length, gap):
    rig = Rig(CASES[5])
    for message in 0, 5, rig.K - 1:
        rig.round(1, stop=message)
        rig.send(message, length, gap=gap)
        rig.round(2)
    assert len(rig.check()) == 3 * rig.model.code.length and rig.errors == 3


@pytest.mark.parametrize("n", [4, 9])
def test_the_stages_keep_their_contracts(n):
    """Only the component has the assertions."""
    rig = Rig(CASES[n], core=AmaranthCore(designed(CASES[n])[1]))
    rig.round(1, rig.P)
    rig.round(2, stop=-1)
    rig.send(rig.K - 1, rig.P + 1)
    rig.round(3)
    assert rig.check()


def test_a_dropped_round_spares_frames_that_wait_to_leave():
    rig = Rig(CASES[6], stall=0)
    rig.sink.stall = 1
    rig.round(1, rig.P)
    for number in 2, 3:
        rig.round(number, rig.P, stop=4)
    rig.bench.run(2000)
    assert not rig.source.waiting
    rig.round(4)
    rig.bench.run(1000)
    rig.sink.stall = 0
    assert len(rig.check()) == 2 * rig.model.code.length and rig.errors == 2


def test_a_packet_without_end_is_reported_at_once_and_never_blocks():
    rig = Rig(CASES[1], stall=0)
    rig.source.send([None] * 300, last=0)
    rig.bench.run(20)
    assert len(rig.bench.pulses["framing_error"]) == 1
    rig.bench.run(300)
    assert len(rig.bench.pulses["framing_error"]) == 1 and not rig.source.waiting


@pytest.mark.parametrize("case", [CASES[n] for n in (0, 1)], ids=str)
def test_reset_at_any_clock_and_from_junk(case):
    rig = Rig(case, stall=0.1)
    clocks = 0
    while True:
        rig.round(1, rig.P)
        rig.round(2, stop=2)
        rig.round(3)
        rig.bench.run(clocks := clocks + 1)
        if len(rig.sink.packets) == len(rig.frames):
            break
        if clocks % 2:
            rig.core.scramble()
        rig.reset()
        rig.round(4)
        assert rig.bench.run_until(lambda: len(rig.sink.packets) == len(rig.frames), 2000)
        assert [rig.sink.bytes_of(frame) for frame in rig.sink.take()] == rig.frames
        assert not rig.bench.pulses["framing_error"]
        rig.frames = []


def test_no_table_word_is_kept_from_just_after_reset(monkeypatch):
    """An iCE40's block RAM reads as zero for a while after configuration."""
    read_table = parts.read_table

    def late_table(m, *arguments, **columns):
        entry, age = read_table(m, *arguments, **columns), Signal(6, reset_less=True)
        m.d.sync += age.eq(age + ~age[-1])
        return entry.shape()(Mux(age[-1], entry, 0))

    monkeypatch.setattr(parts, "read_table", late_table)
    rig = Rig(CASES[1], core=AmaranthCore(designed(CASES[1])[1]))
    rig.bench.run(40)
    rig.round(1)
    assert rig.check()


LATENCIES = [
    (30, 28, 28),
    (33, 29, 32),
    (30, 27, 29),
    (38, 32, 37),
    (67, 46, 60),
    (40, 36, 40),
    (78, 67, 76),
    (36, 35, 35),
    (151, 101, 151),
    (127, 92, 115),
    (83, 66, 66),
]
"""For each case: the stated latency, and the clocks measured when the last packet is full and is empty."""


@pytest.mark.parametrize(("case", "clocks"), list(zip(CASES, LATENCIES, strict=True)), ids=str)
def test_the_latency_to_the_clock(case, clocks):
    """The stated one is for the longest pass and the longest additions, which not every code can have."""
    rig = Rig(case, stall=0)
    measured = []
    for length in rig.P, 0:
        rig.round(1, rig.P, stop=-1)
        rig.bench.drain(quiet=300, within=20_000)
        rig.send(rig.K - 1, length, 1)
        measured.append(rig.check()[0].start - rig.source.last_taken)
    assert (rig.encoder.latency, *measured) == clocks
    assert max(measured) <= rig.encoder.latency


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_model_of_the_pace_is_close(case):
    rig = Rig(case, stall=0)
    for number in range(4):
        rig.round(number, rig.P)
    *_, before, last = rig.check()[:: rig.model.code.length]
    estimate = round_clocks(rig.encoder.plan, rig.encoder.sizes)
    assert 0.9 * estimate <= last.start - before.start <= estimate


@pytest.mark.parametrize("case", CASES, ids=str)
def test_ram_for_data_is_the_sums_and_two_packets(case):
    model, encoder = designed(case)
    assert encoder.data_words <= (model.code.length + 2 * model.code.dimension) * model.frame_words
    memories = netlists()[f"encoder_{CASES.index(case)}"].memories.values()
    if model.width >= 32:  # tallies and tables are narrower, and each of three RAMs has at least 16 words
        built = sum(len(memory.words) for memory in memories if memory.width == model.width)
        assert encoder.data_words <= built <= encoder.data_words + 3 * (16 - 3)


def test_loops_spell_their_steps():
    rng = random.Random(0)
    for _ in range(200):
        steps = [s for _ in range(4) for s in rng.choices("abc", k=rng.randint(1, 4)) * rng.randint(1, 5)]
        assert [step for laps, body in as_loops(steps) for step in body * laps] == steps
    assert as_loops("xababababy") == ((1, ("x",)), (4, ("a", "b")), (1, ("y",)))
