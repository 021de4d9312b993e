"""Good and bad traffic for one simulated packet core, and what must come of it."""

from collections.abc import Sequence

from gen.arch.packet.receiver import Outcome, Receiver
from gen.arch.packet.rough_link import Round, repairable_round, stamps_that_begin_rounds
from gen.check.netlist_core import NetlistCore
from gen.check.traffic import Bench, ClockedCore, expect_bytes
from gen.code.frames import MAX_FIELD, PacketModel
from gen.code.headers import LAYOUTS
from gen.errors import CheckError
from gen.support.wording import count
from hdl.packet.decoder import PacketDecoder
from hdl.packet.encoder import PacketEncoder
from hdl.packet.link.encoder import LinkEncoder

STALL = 1 / 16
HEAVY_STALL = 1 / 2
QUIET_CLOCKS = 30
"""How long to wait for more than is due. Anything later still shows in the next step."""


class EncoderCheck:
    """Drives an encoder from a reset, and compares its frames and its pulses with what must come."""

    def __init__(
        self, core: ClockedCore, name: str, encoder: PacketEncoder | LinkEncoder, model: PacketModel
    ) -> None:
        self.bench = Bench(core, name, stall=STALL)
        self._source, self._sink = self.bench.sources["s_axis"], self.bench.sinks["m_axis"]
        self._sink.unbroken = True
        self._encoder = encoder
        self._model = model
        self._names_every_packet = model.frame_format == 2
        _reset_from_junk(self.bench, core)

    def good_rounds(self, rounds: Sequence[Round], dropped: int = 0) -> None:
        """`rounds` back to back, after the traffic already queued, in which so many were `dropped`."""
        bench, sink, name, encoder = self.bench, self._sink, self.bench.name, self._encoder
        for number, packets, _ in rounds:
            self._send(number, packets)
        expected = [sent.frames[index] for sent in rounds for index in self._model.runs.sent_order()]
        plan, words = encoder.plan, max(map(len, expected), default=0) // self._model.word_bytes + 10
        round_clocks = (
            plan.job_count + 2 * self._model.runs.frames + plan.K * plan.block_words
        ) * words + encoder.latency
        patience = 4 * (self._source.waiting + (len(rounds) + dropped) * round_clocks)
        bench.run_until(lambda: len(sink.packets) >= len(expected) and not self._source.waiting, patience)
        bench.run(QUIET_CLOCKS)
        frames = list(map(sink.bytes_of, sink.take()))
        for got, wanted in zip(frames, expected, strict=False):
            header = self._model.header(wanted)
            expect_bytes(f"{name}: frame {header.index} of round {header.round}", got, wanted)
        if len(frames) != len(expected) or sink.open_beats:
            raise CheckError(
                f"{name}: {count(len(frames), 'frame')} came out, and the model has {len(expected):,}"
            )
        if (errors := len(bench.pulses["framing_error"])) != dropped:
            raise CheckError(
                f"{name}: framing_error pulsed {count(errors, 'time')} for {count(dropped, 'dropped round')}"
            )

    def thoroughly(self, rounds: Sequence[Round], overlong: bool) -> None:
        """A reset in mid-round and a round dropped for each kind of fault, and then `rounds`."""
        bench, source, K = self.bench, self._source, self._model.code.problem.K
        opening = [bench.rng.randbytes(min(k % 5, self._model.packet_bytes)) for k in range(min(K - 1, 20))]
        self._send(1, [*opening, b"x"])
        bench.run(source.waiting // 2)
        bench.reset()
        self._send(2, opening)
        if K == 1:
            source.send_bytes(b"", dest=1)
        self._send(3, opening[:1])  # out of turn
        source.send_bytes(b"xy", gap=[0], dest=len(opening[:1]), user=3)
        if overlong:
            self._send(4, [*opening[:1], bytes(self._model.packet_bytes + 1)])
        strays = [1 << bit for bit in (0, 15, 16, 47)] if self._names_every_packet and opening else []
        for difference in strays:
            self._send(5, opening[:1])
            source.send_bytes(b"xy", dest=1, user=5 ^ difference)
            for k in range(2, min(K, 4)):
                source.send_bytes(b"", dest=k, user=5)
        self.good_rounds(rounds, dropped=2 + overlong + len(strays))

    def _send(self, number: int, packets: Sequence[bytes]) -> None:
        for k, packet in enumerate(packets):
            user = number if k == 0 or self._names_every_packet else None
            self._source.send_bytes(packet, empty_last=k % 3 == 2, dest=k, user=user)


class DecoderCheck:
    """Each step sends some frames, waits until the decoder is at rest, and compares all that it did."""

    def __init__(
        self, core: ClockedCore, name: str, decoder: PacketDecoder, model: PacketModel, receiver: int
    ) -> None:
        self.bench = Receiver(core, name, stall=STALL, seed=receiver)
        self.bench.empty_last = 1 / 2
        self.bench.sinks["m_axis_request"].wary = True  # there may be too few for a random stall to hit one
        self._decoder = decoder
        self._model = model
        self._receiver = receiver
        self._wanted = model.code.problem.require_wanted(receiver)
        self._frames, self._messages = decoder.plan.frames, decoder.plan.messages
        _reset_from_junk(self.bench, core)

    def good_rounds(self, rounds: Sequence[Round]) -> None:
        for sent in rounds:
            self._offer(sent)
            self._expect(f"round {sent.stamp}", sent, gives=True)

    def thoroughly(self, rounds: Sequence[Round]) -> None:
        """Every fault and a reset, with the packets of the first of `rounds`; then the others."""
        first, *others = rounds
        bench = self.bench
        bench.set_stall(HEAVY_STALL)
        self.over_a_bad_link(first)
        bench.set_stall(STALL)
        self._lose_rounds(first)
        self._offer(first.restamped(self._model, 9))
        bench.run(bench.sources["s_axis"].waiting + self._decoder.latency + 10)
        bench.reset()
        bench.outcome()
        self.good_rounds([first.restamped(self._model, 9), *others])

    def over_a_bad_link(self, sent: Round) -> None:
        """The needed frames come padded and twice, after bad copies of the first of them."""
        bench, model, frame = self.bench, self._model, sent.frames[self._frames[0]]
        junk, header = bench.rng.randbytes(len(frame)), LAYOUTS[model.frame_format].size
        bench.hear([frame[:header] + junk[header:], junk], flagged=True)
        bench.hear(
            [
                frame[:-1],
                frame[: header - 1],
                model.with_header(frame, words=min(model.frame_words + 1, MAX_FIELD)),
            ]
        )
        bench.hear([frame[: header - 2] + junk[header - 2 :]], gap=[0])
        if model.runs.frames <= MAX_FIELD:  # if this began a round, the next frame would lose it
            bench.hear([model.with_header(frame, round=sent.stamp + 1 & MAX_FIELD, index=model.runs.frames)])
        self._offer(sent._replace(frames=[frame + junk[:3] for frame in sent.frames]), copies=2)
        self._expect(f"round {sent.stamp}, over a bad link", sent, gives=True)

    def _lose_rounds(self, first: Round) -> None:
        bench, model, limit = self.bench, self._model, self._model.packet_bytes
        if model.code.length > 1:
            lacking = first.restamped(model, 1).frames
            bench.hear(lacking[j] for j in [*self._frames[:-1], self._frames[-1] - 1])
            self._offer(sent := first.restamped(model, 2))
            self._expect("a round after one that lacks a frame", sent, gives=True, lost=1)

        if self._messages:
            message = self._messages[0]
            bench.gaps[5, message] = [0]
            for number, answer in (3, None), (4, bytes(limit + 1)), (5, b"xy"):
                self._offer(sent := first.restamped(model, number))
                del bench.cache[number, message]
                if answer:
                    bench.cache[number, message] = answer
                self._expect("a round with a missing, overlong or broken answer", sent, gives=False, lost=1)

        if limit < MAX_FIELD:
            sent = first.restamped(model, 6)
            j = self._frames[self._decoder.plan.in_length.index(1)]
            lengths = model.header(sent.frames[j]).lengths ^ len(sent.packets[self._wanted]) ^ (limit + 1)
            sent.frames[j] = model.with_header(sent.frames[j], lengths=lengths)
            self._offer(sent)
            self._expect("a round whose length comes out too long", sent, gives=False, lost=1)

    def _offer(self, sent: Round, copies: int = 1) -> None:
        """The frames that it needs, and their neighbours."""
        needed = set(self._frames)
        near = {j + step for j in needed for step in (-1, 0, 1)}.intersection(range(len(sent.frames)))
        self.bench.hold(sent.stamp, {k: sent.packets[k] for k in self._messages})
        self.bench.hear(sent.frames[j] for j in sorted(near) for _ in range(copies if j in needed else 1))

    def _expect(self, what: str, sent: Round, *, gives: bool, lost: int = 0) -> None:
        bench, decoder, name = self.bench, self._decoder, f"{self.bench.name}: in {what}"
        blocks, packets = decoder.sizes.frame_words + 10, bench.sinks["m_axis"].packets
        patience = 10 * (bench.sources["s_axis"].waiting + decoder.plan.move_count * blocks)
        patience += 10 * decoder.quiet_clocks
        bench.run_until(lambda: len(packets) >= gives and len(bench.pulses["round_lost"]) >= lost, patience)
        bench.drain(quiet=QUIET_CLOCKS, within=patience + QUIET_CLOCKS)
        packet = sent.packets[self._wanted]
        expected = Outcome(
            [(sent.stamp, packet)] if gives else [], [(sent.stamp, k) for k in self._messages], lost
        )
        outcome = bench.outcome()
        for (_, got), (_, wanted) in zip(outcome.packets, expected.packets, strict=False):
            expect_bytes(f"{name}, the packet", got, wanted)
        for field in Outcome._fields:
            if getattr(outcome, field) != getattr(expected, field):
                raise CheckError(f"{name}, the {field.replace('_', ' ')} are not those of the model")


class LinkDecoderCheck(DecoderCheck):
    """For format 2 it adds rounds that lose frames and come out of order, among frames to be ignored."""

    def thoroughly(self, rounds: Sequence[Round]) -> None:
        super().thoroughly(rounds)
        for number, sent in zip(stamps_that_begin_rounds(rounds[-1].stamp), rounds[1:], strict=False):
            self._repair(sent.restamped(self._model, number))

    def over_a_bad_link(self, sent: Round) -> None:
        super().over_a_bad_link(sent)
        self._repair(sent.restamped(self._model, stamps_that_begin_rounds(sent.stamp)[0]))

    def _repair(self, sent: Round) -> None:
        self.bench.hold(sent.stamp, {k: sent.packets[k] for k in self._messages})
        self.bench.hear(repairable_round(self._model, self._receiver, sent.frames, self.bench.rng))
        self._expect("a round that is out of order and lacks up to R frames of a run", sent, gives=True)


def _reset_from_junk(bench: Bench, core: ClockedCore) -> None:
    """A reset must work from any state, so the Verilog's registers and RAM get junk first."""
    if isinstance(core, NetlistCore):
        core.scramble()
    bench.reset()
