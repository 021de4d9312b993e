# amaranth: UnusedElaboratable=no
"""The packet architecture: packets to self-describing frames, and a small decoder for each receiver."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from amaranth.lib import wiring

from gen.arch.coded.architecture import DECODER_FACTORY, CodeArchitecture, CodeDesign
from gen.arch.packet.budget import AMARANTH_BUDGET, VERILOG_BUDGET, Budget, Traffic, plan_traffic
from gen.arch.packet.c import frame_functions
from gen.arch.packet.decoding import decoder_plan
from gen.arch.packet.encoding import encoder_plan
from gen.arch.packet.formats import FORMATS
from gen.arch.packet.limits import check_round_limit, check_run_limits, check_size_limits
from gen.arch.packet.loss import loss_sections
from gen.arch.packet.netlists import packet_netlists
from gen.arch.packet.report import frames_section
from gen.arch.packet.simulate import Texts, simulate_cores
from gen.arch.packet.testbench import packet_testbench, packet_tester
from gen.code.frames import (
    DATAGRAM_BYTES,
    DEFAULT_PACKET_BYTES,
    DEFAULT_WIDTH,
    WIDTHS,
    PacketModel,
    default_packet_bytes,
    require_format,
    require_sizes,
)
from gen.code.runs import MAX_REPAIR, RUN_LENGTH
from gen.contract.choices import Choices
from gen.contract.cores import Core, Role
from gen.contract.design import Need, Option
from gen.contract.files import CParts, PythonBody, Sections
from gen.contract.findings import Check
from gen.contract.steps import Steps
from gen.emit.python import factory, wrapped
from gen.netlist.module import Modules
from gen.netlist.resets import ResetBits, reset_bits
from gen.support.wording import count, format_ranges, percent, span
from hdl.packet.decoding.plan import DecoderPlan
from hdl.packet.encoding.plan import EncoderPlan
from hdl.selftest.tester import CoreTester

LINK_PAYLOADS = {"Ethernet": 1500, "UDP": DATAGRAM_BYTES}
"""The most bytes of a frame, with the usual MTU. UDP's is over IPv4."""


class Packet(CodeArchitecture):
    pace = "a word of a packet a clock, over a link that loses frames"
    default_width = DEFAULT_WIDTH
    least_width = WIDTHS[0]
    options = {  # noqa: RUF012
        "packet_bytes": Option(
            DEFAULT_PACKET_BYTES,
            1,
            "P",
            f"bytes in the longest packet (default: {DEFAULT_PACKET_BYTES}, or in frame format 2 fewer if a "
            "frame would not fit a UDP datagram)",
        ),
        "repair": Option(
            0,
            0,
            "R",
            f"repair frames for every {RUN_LENGTH} frames, from 0 to {MAX_REPAIR}; implies --frame-format 2",
        ),
        "frame_format": Option(
            1, 1, "F", "1 (default), or 2 for a link that loses or reorders frames, or a sender that restarts"
        ),
    }
    symbol_place = "Beat n of a packet is symbol n mod b of block n div b."
    latency_meaning = (
        "Latency runs from the last beat that a round needs, into a core that has caught up with the ones "
        "before, to the round’s first beat out."
    )

    def __init__(self, design: CodeDesign) -> None:
        super().__init__(design)
        self.model = PacketModel(design.code, width=design.width, **design.options)
        self.format = FORMATS[self.model.frame_format](self.model)
        self.sizes = self.format.sizes
        check_size_limits(design.code, self.sizes)
        self._decoder_plans: dict[int, DecoderPlan] = {}

    @classmethod
    def with_defaults(cls, given: Mapping[str, int], width: int, dimension: int) -> dict[str, int]:
        frame_format, repair = require_format(given.get("frame_format"), given.get("repair"))
        packet_bytes = given.get("packet_bytes") or default_packet_bytes(frame_format, width, dimension)
        return {"packet_bytes": packet_bytes, "repair": repair, "frame_format": frame_format}

    @classmethod
    def check_before_search(cls, choices: Choices, messages: int) -> None:
        require_sizes(choices.width, choices.options["packet_bytes"])

    def check_steps(self, steps: Steps) -> None:
        check_run_limits(self.design, steps)
        if steps.verify:
            check_round_limit(self.encoder_plan, self._plans.values(), self.format)

    @cached_property
    def encoder_plan(self) -> EncoderPlan:
        return encoder_plan(self.design.code, self.sizes)

    def decoder_plan(self, receiver: int) -> DecoderPlan:
        if receiver not in self._decoder_plans:
            plan = self.design.plan(receiver)
            self._decoder_plans[receiver] = decoder_plan(plan, self.design.code.length, self.sizes)
        return self._decoder_plans[receiver]

    def component(self, role: Role, receiver: int | None) -> wiring.Component:
        if receiver is None:
            return self.format.Encoder(self.encoder_plan, self.sizes)
        return self.format.Decoder(self.decoder_plan(receiver), self.sizes)

    @cached_property
    def _netlists(self) -> list[Modules]:
        plans = list(self._plans.values())
        return list(packet_netlists(self.cores, plans, self.sizes, self.format.Decoder.Tables))

    @property
    def _resets(self) -> dict[str, ResetBits]:
        return {core.module: reset_bits(own) for core, own in zip(self.cores, self._netlists, strict=True)}

    @cached_property
    def _round_clocks(self) -> list[int]:
        """For each core, the clocks that a round of full packets takes when nothing holds it up."""
        plans = self._plans.values()
        return [self.format.encoder_clocks(self.encoder_plan), *map(self.format.decoder_clocks, plans)]

    def message_bits_a_clock(self) -> Mapping[Role, float]:
        """With full packets. For decoders, that of the slowest, or of the encoder if that is slower."""
        encoder, *decoders = self._round_clocks
        bits = 8 * self.sizes.packet_bytes
        return {
            "encoder": self.design.problem.K * bits / encoder,
            "decoder": bits / max([encoder, *decoders]),
        }

    def simulate(self) -> Check:
        return simulate_cores(self.design, self.model, self._traffic(AMARANTH_BUDGET))

    def check_verilog(self, sources: Mapping[str, str], work: Path) -> Check:
        # Resets are compared only in Verilog that we printed, which opens with a comment. The Verilog that
        # GHDL makes of our VHDL may have other registers than the netlist.
        is_ours = all(text.startswith("// ") for text in sources.values())
        texts = Texts(sources, self._resets if is_ours else {})
        return simulate_cores(self.design, self.model, self._traffic(VERILOG_BUDGET), texts)

    def _traffic(self, budget: Budget) -> Traffic:
        return plan_traffic(self.format, self.encoder_plan, self._plans, budget)

    def python(self) -> PythonBody:
        receivers, encoder, decoder = self.design.receivers, self.format.Encoder, self.format.Decoder
        decoders = "".join(wrapped(f"{k}: {self.decoder_plan(k)!r},", "    ") for k in receivers)
        text = (
            f"PACKET_BYTES = {self.sizes.packet_bytes}\n"
            f"SIZES = {self.format.sizes_in_python()}\n"
            f'RECEIVERS = "{format_ranges(receivers)}"\n\n'
            f"{wrapped(f'ENCODER = {self.encoder_plan!r}')}\n"
            f"DECODERS = {{\n{decoders}}}\n\n{factory('Encoder', encoder, 'ENCODER, SIZES')}\n"
            + DECODER_FACTORY.format(kind=decoder.__name__, arguments="SIZES")
        )
        return PythonBody((encoder.__module__, decoder.__module__), text)

    def testbench(self) -> str:
        return packet_testbench(self.design, self.model, self._plans, self._most_clocks_a_round())

    def port_meanings(self, core: Core) -> Mapping[str, str]:
        design, longest = self.design, count(self.sizes.packet_bytes, "byte")
        meanings = {}
        for stream in "i", "side", "o":
            meanings[f"{stream}.keep"] = "a bit for each byte; only a last beat may lack some, or all"
            meanings[f"{stream}.last"] = "marks a last beat"
        if core.receiver is None:
            return meanings | {
                **self.format.encoder_meanings(),
                "i": f"packets of up to {longest}, of messages 0..{design.problem.K - 1} in turn",
                "i.dest": "the packet's message",
                "o.keep": "all ones: a frame is whole words",
            }
        plan = self.decoder_plan(core.receiver)
        asked = _listed(plan.messages, "message")
        return meanings | {
            "i": f"frames; it needs {_listed(plan.frames, 'frame')}",
            "i.user": "on a last beat: the link found the frame bad",
            "request": f"{self.format.request_meaning}; it asks for {asked}",
            "side": "a held packet for each request, in order",
            "side.user": "on a last beat: the cache does not have it",
            "o": f"the packet of message {design.problem.wants(core.receiver)}, up to {longest}",
            "o.user": self.format.round_meaning,
            "round_lost": "pulses when a round that has begun will give no packet",
        }

    def cores_in_words(self) -> str:
        return (
            "An encoder from packets to frames, and a decoder for each chosen receiver. A decoder picks out "
            "the frames that it needs, and asks a cache for the held packets. Their ports are AXI4-Stream."
        )

    def c_parts(self) -> CParts:
        return frame_functions(self.model)

    def facts(self) -> Mapping[str, str]:
        model, sizes = self.model, self.sizes
        uncoded = self.design.problem.wanted_count * sizes.packet_bytes
        saving = f"saves {percent(model.saving)}" if model.saving >= 0 else "saves nothing"
        ram = [f"encoder {self.component('encoder', None).data_words * sizes.word_bytes:,} bytes"]
        encoder, *decoders = self._round_clocks
        pace = f"about {encoder:,} clocks a full round in the encoder"
        if decoders:
            pace += f", {span(decoders, '-')} in a decoder"
            ram.append(f"each decoder {sizes.decoder_words * sizes.word_bytes:,} bytes")
        return {
            "full packets": f"{saving} with headers and padding: {sum(model.full_frame_bytes):,} bytes in "
            f"{count(model.runs.frames, 'frame')} instead of {uncoded:,}",
            "frame size": self._longest_frame(),
            **self.format.facts(self._plans.values()),
            "data RAM": ", ".join(ram),
            "pace": pace,
        }

    def manifest_keys(self) -> Mapping[str, Any]:
        return {} if self.model.tag is None else {"tag": self.model.tag}

    def _longest_frame(self) -> str:
        """Its bytes and, for each usual limit of a link that it is over, the P that would fit."""
        longest, words = max(self.model.full_frame_bytes), []
        for link, limit in LINK_PAYLOADS.items():
            fits = self.sizes.most_packet_bytes(limit)
            words.append(
                f"fits {link}'s {limit:,}"
                if longest <= limit
                else f"for {link}'s {limit:,} use --packet-bytes {fits}"
            )
        return f"up to {longest:,} bytes; {'; '.join(words)}"

    def report_sections(self, receivers: Sequence[int]) -> Sections:
        plans = {receiver: self.decoder_plan(receiver) for receiver in receivers}
        return {
            "Frames": frames_section(self.format, plans, self.facts()),
            **loss_sections(self.model, plans),
        }

    def tester(self, component: Callable[[Core], wiring.Component]) -> CoreTester:
        cores = list(map(component, self.cores))
        return packet_tester(self.design, self.model, self._plans, self._most_clocks_a_round(), cores)

    @property
    def _plans(self) -> dict[int, DecoderPlan]:
        return {receiver: self.decoder_plan(receiver) for receiver in self.design.receivers}

    def _most_clocks_a_round(self) -> int:
        """A generous time-out for one round, under stalls. A decoder may add a word to all its sums."""
        code, sizes = self.design.code, self.sizes
        words = (code.problem.K + 2) * (sizes.packet_words + 8) + self.model.runs.frames * (
            sizes.frame_words + 16
        )
        clocks = self.format.encoder_clocks(self.encoder_plan) + words * self.encoder_plan.block_words
        return 8 * (clocks + self.format.repair_clocks) + 1024

    def board_needs(self) -> Iterator[Need]:
        """Every core registers a word on its way in and on its way out, and keeps a round's number twice."""
        yield Need(len(self.roles) * 2 * (self.design.width + self.sizes.round_bits), "flip-flops")

    def ways_to_shrink(self, device_luts: float, on_board: bool) -> list[str]:
        ways = ["lower --packet-bytes"] if self.sizes.frame_words > 1 else []
        ways += ["lower --repair"] if self.model.repair else []
        # A narrow core that is timed alone can only run out of RAM, and a lower width saves none of that.
        if on_board or self.design.width > DEFAULT_WIDTH or not ways:
            ways += super().ways_to_shrink(device_luts, on_board)
        return ways


def _listed(numbers: Sequence[int], noun: str) -> str:
    """Like `frames 3-4`, or just how many if that gets long."""
    if not numbers or len(listed := format_ranges(numbers)) > 30:
        return count(len(numbers), noun)
    return f"{noun}s {listed}" if numbers[1:] else f"{noun} {listed}"
