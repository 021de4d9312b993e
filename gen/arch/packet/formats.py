# amaranth: UnusedElaboratable=no
"""What differs between the cores of the two frame formats: their classes, their clocks and their ports."""

from collections.abc import Collection, Mapping
from statistics import fmean
from typing import ClassVar

from amaranth.lib import wiring

from gen.arch.packet.decoding import FRAME_CLOCKS, decoder_clocks, ending_clocks, frame_moves, input_stall
from gen.arch.packet.pace import round_clocks
from gen.code.frames import PacketModel
from gen.code.runs import RUN_LENGTH
from gen.support.wording import count
from hdl.packet.decoder import PacketDecoder
from hdl.packet.decoding.frames import PASS_CLOCKS
from hdl.packet.decoding.plan import DecoderPlan
from hdl.packet.decoding.tables import TableShape
from hdl.packet.encoder import PacketEncoder
from hdl.packet.encoding.plan import EncoderPlan
from hdl.packet.format import PacketSizes
from hdl.packet.link.decoder import LinkDecoder, LinkPicker
from hdl.packet.link.encoder import LinkEncoder
from hdl.packet.link.format import LinkSizes
from hdl.packet.link.inserter import RepairInserter
from hdl.packet.link.store import FrameStore
from hdl.packet.link.tracker import FrameTracker

SUMMARY_LOSS_RATES = 0.01, 0.05


class Format1:
    """The base of `Format2`, whose cores are those of format 1 with further stages."""

    Encoder: ClassVar[type[wiring.Component]] = PacketEncoder
    Decoder: ClassVar[type[PacketDecoder]] = PacketDecoder
    round_meaning = "its round"
    request_meaning = "round in bits 31:16, held message in 15:0"

    def __init__(self, model: PacketModel) -> None:
        self.model = model
        self.sizes = PacketSizes(model.width, model.packet_bytes, model.code.dimension)
        self.frame_gap = 0
        """The clocks that the encoder leaves between two frames."""
        self.repair_clocks = 0
        """Roughly the clocks that a decoder spends on repairing two runs of short frames."""

    def sizes_in_python(self) -> str:
        return "PacketSizes(WIDTH, PACKET_BYTES, DIMENSION)"

    def encoder_clocks(self, plan: EncoderPlan) -> int:
        """For a round of full packets, when nothing holds the core up."""
        return round_clocks(plan, self.sizes, self.model.repair, self.frame_gap)

    def decoder_clocks(self, plan: DecoderPlan) -> int:
        """For a round of full packets, when nothing holds the core up and the link loses nothing."""
        return decoder_clocks(plan, self.sizes, self.model.full_frame_bytes)

    def fifo_words(self, plan: DecoderPlan) -> int:
        """A FIFO of this size in front of an idle decoder holds any one round."""
        return input_stall(plan, self.sizes)

    def fifo_remark(self) -> str:
        saved = PASS_CLOCKS * self.model.code.length
        return f"If the link leaves {PASS_CLOCKS} clocks between frames, {saved:,} words fewer will do."

    def encoder_meanings(self) -> Mapping[str, str]:
        return {
            "i.user": "the round, taken from message 0",
            "o": f"each round's frames, in the order 0..{self.model.code.length - 1}; no pause inside one",
            "framing_error": "pulses for a packet out of turn, too long or with a gap; drops its round",
        }

    def facts(self, plans: Collection[DecoderPlan]) -> Mapping[str, str]:
        """More lines for the summary, given the plans of the design's decoders."""
        return {}


class Format2(Format1):
    Encoder = LinkEncoder
    Decoder = LinkDecoder
    round_meaning = "epoch in bits 47:16, round in 15:0"
    request_meaning = "epoch in bits 63:32, round in 31:16, held message in 15:0"

    def __init__(self, model: PacketModel) -> None:
        super().__init__(model)
        code = model.code
        self.sizes: LinkSizes = LinkSizes(
            model.width, model.packet_bytes, code.dimension, code.length, model.repair, model.tag or 0
        )
        # The stages' delays do not depend on the receiver, so a picker of any shape will tell them.
        picker = LinkPicker(TableShape(self.sizes, code.length, input_bits=1, move_bits=1, holds=False))
        self._decide_clocks = picker.tracker.decide_clocks
        self._begin_clocks = picker.tracker.begin_clocks
        self._add_clocks, self._rebuild_clocks = FRAME_CLOCKS, 0
        if picker.repairer:
            self.frame_gap = RepairInserter(self.sizes).gap
            self._add_clocks = picker.repairer.add_clocks + FrameStore.STALL_CLOCKS
            self._rebuild_clocks = FrameTracker.REBUILD_CLOCKS + picker.repairer.rebuild_clocks
            frames = self.sizes.longest_run * (self.sizes.header_words + self._add_clocks)
            self.repair_clocks = min(2, self.sizes.runs) * (frames + model.repair * self._rebuild_clocks)

    def sizes_in_python(self) -> str:
        sizes = self.sizes
        return f"LinkSizes(WIDTH, PACKET_BYTES, DIMENSION, LENGTH, repair={sizes.repair}, tag={sizes.tag:#x})"

    def decoder_clocks(self, plan: DecoderPlan) -> int:
        sizes, runs, moves = self.sizes, self.model.runs, frame_moves(plan)
        ending = ending_clocks(plan, sizes)
        # A run's frames go through the sums until the receiver lacks no more of them.
        last_needed = {runs.run_of(j): j for j in plan.frames}
        summed = {j for run, last in last_needed.items() for j in range(run * RUN_LENGTH, last + 1)}
        used = summed if sizes.repair else set(moves)

        # Three times, in clocks: when the latest frame has left the store, when its words have been added,
        # and when the dealer has finished a round. By the third round the pace is steady.
        stored = passed = dealt = 0
        round_ends = []
        for _ in range(3):
            stored += self._begin_clocks
            for j, size in zip(runs.sent_order(), self.model.full_frame_bytes, strict=True):
                words = size // sizes.word_bytes - sizes.header_words
                stored += sizes.header_words + max(words + FrameStore.STALL_CLOCKS, self._decide_clocks + 1)
                if j in used:
                    stored = max(stored + FrameStore.STALL_CLOCKS, passed, dealt if j in moves else 0)
                    passed = stored + self._add_clocks + words * moves.get(j, 1)
                if j == plan.frames[-1]:
                    dealt = passed + ending
            round_ends.append(dealt)
        return round_ends[-1] - round_ends[-2]

    def fifo_words(self, plan: DecoderPlan) -> int:
        """It allows for R lost frames in each run. It is never more than a round's frames."""
        sizes, runs, moves = self.sizes, self.model.runs, frame_moves(plan)
        stall = self._begin_clocks + runs.frames * (self._decide_clocks + 1)
        stall += sum(self._add_clocks + clocks * sizes.frame_words for clocks in moves.values())
        for run in set(map(runs.run_of, moves)) if sizes.repair else ():
            stall += len(runs.data_frames(run)) * (self._add_clocks + sizes.frame_words)
            stall += min(sizes.repair, len(moves.keys() & runs.data_frames(run))) * self._rebuild_clocks
        return min(stall, sum(self.model.full_frame_bytes) // sizes.word_bytes)

    def fifo_remark(self) -> str:
        return "The clocks are for a link that loses nothing, and the FIFO allows for the most repairs."

    def encoder_meanings(self) -> Mapping[str, str]:
        repairs = f", {count(self.model.repair, 'repair frame')} after each run" if self.model.repair else ""
        return {
            "i.user": f"{self.round_meaning}; the same for all packets of a round",
            "o": f"each round's frames 0..{self.model.code.length - 1}{repairs}; no pause inside one",
            "framing_error": "pulses for a packet out of turn, too long, with a gap or of another round",
        }

    def facts(self, plans: Collection[DecoderPlan]) -> Mapping[str, str]:
        losses = [
            f"{100 * fmean(self.model.runs.loss_of(plan.frames)(rate) for plan in plans):.3g}% "
            f"at {rate:.0%} frame loss"
            for rate in (SUMMARY_LOSS_RATES if plans else ())
        ]
        return {"tag": f"{self.sizes.tag:#010x}", "packets lost": ", ".join(losses)}


FORMATS = {1: Format1, 2: Format2}
