# amaranth: UnusedElaboratable=no
"""The stream architecture: a symbol a clock over AXI4-Stream, and one decoder for all receivers."""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path

from amaranth.lib import wiring

from gen.arch.coded.architecture import CodeArchitecture, CodeDesign
from gen.arch.coded.limits import MAX_STREAM_WIDTH, check_simulation_limit
from gen.arch.stream.schedule import stream_schedule
from gen.arch.stream.simulate import simulate_components, simulate_verilog
from gen.arch.stream.testbench import stream_testbench, stream_tester
from gen.check.simulate_stream import clocks_a_block
from gen.code.constructions import RingCode, is_built_in
from gen.contract.choices import Choices
from gen.contract.cores import Core, Role
from gen.contract.files import PythonBody
from gen.contract.findings import Check
from gen.contract.steps import Steps
from gen.emit.python import factory, wrapped
from gen.errors import InputError
from gen.support.sequences import sample
from hdl.selftest.tester import CoreTester
from hdl.stream.decoder import StreamDecoder
from hdl.stream.encoder import StreamEncoder
from hdl.stream.schedule import StreamSchedule

MAX_STREAM_BITS = 2**24
"""The limit on K·width. A core's RAM holds up to about four times as much."""
MAX_BLOCK_SYMBOLS = 10_000_000
MAX_BLOCK_BITS = 320_000_000
"""The limits on K·b and K·b·width. The cores could take more, but the testbench encodes whole blocks."""
SHORT_BLOCK_SYMBOLS = 2000
"""For blocks up to this length, the idle clocks between blocks matter, so throughput is simulated."""
RINGS_ONLY = "stream cores are built on the paper's code for --K --D --U; for this code use --arch packet"


class Stream(CodeArchitecture):
    pace = "a symbol a clock"
    default_width = least_width = 8
    decoder_for_each_receiver = False
    members = ("schedule",)
    symbol_place = "Symbol n of a block is beat n."
    latency_meaning = (
        "Latency runs from a block’s last beat into an empty core to its first beat out. "
        "The decoder’s is that of the slowest receiver."
    )

    def __init__(self, design: CodeDesign) -> None:
        super().__init__(design)
        if not is_built_in(design.code):
            raise InputError(RINGS_ONLY)
        self.code = design.code
        check_stream_limits(self.code, design.width)

    @classmethod
    def check_before_search(cls, choices: Choices, messages: int) -> None:
        raise InputError(RINGS_ONLY)

    def check_steps(self, steps: Steps) -> None:
        if steps.verify:
            check_simulation_limit(self.code)

    @cached_property
    def schedule(self) -> StreamSchedule:
        return stream_schedule(self.code)

    def component(self, role: Role, receiver: int | None) -> wiring.Component:
        return (StreamEncoder if role == "encoder" else StreamDecoder)(self.schedule, self.design.width)

    def message_bits_a_clock(self) -> Mapping[Role, float]:
        code, design = self.code, self.design
        encoder = decoder = code.symbols
        if code.symbols <= SHORT_BLOCK_SYMBOLS:
            receivers = sample(range(code.problem.K), 8)
            encoder, decoder = clocks_a_block(design.encoder(), design.decoder(), design.model, receivers)
        return {
            "encoder": code.symbols * design.width / encoder,
            "decoder": code.dimension * design.width / max(decoder, code.symbols),  # no encoder sends faster
        }

    def simulate(self) -> Check:
        return simulate_components(self.design)

    def check_verilog(self, sources: Mapping[str, str], work: Path) -> Check:
        return simulate_verilog(self.design, sources)

    def python(self) -> PythonBody:
        remark = "Its `receiver` input chooses whose message it recovers."
        parts = [
            wrapped(f"SCHEDULE = {self.schedule!r}"),
            factory("Encoder", StreamEncoder, "SCHEDULE, WIDTH"),
            factory("Decoder", StreamDecoder, "SCHEDULE, WIDTH", remark),
        ]
        return PythonBody(("hdl.stream.encoder", "hdl.stream.decoder"), "\n".join(parts))

    def testbench(self) -> str:
        return stream_testbench(self.design, self.code.problem)

    def port_meanings(self, core: Core) -> Mapping[str, str]:
        taken, given, side = self.data_meanings(core)
        leading = "side" if self.code.problem.held else "broadcast"
        return {
            "i": taken,
            "o": given,
            "side": f"{side} {self.code.problem.side_order(None)}",
            "receiver": f"k, sampled with a block's first {leading} beat",
            "framing_error": "pulses when a block is dropped",
            **dict.fromkeys(("i.last", "o.last", "side.last"), "marks a block's last beat"),
        }

    def cores_in_words(self) -> str:
        return (
            "An encoder, and one decoder for all receivers. They make their sums in RAM, a symbol at a time, "
            "and their ports are AXI4-Stream."
        )

    def tester(self, component: Callable[[Core], wiring.Component]) -> CoreTester:
        encoder, decoder = map(component, self.cores)
        return stream_tester(self.design, self.code.problem, encoder, decoder, self.fault_symbol())

    def ways_to_shrink(self, device_luts: float, on_board: bool) -> list[str]:
        ways = super().ways_to_shrink(device_luts, on_board)
        if on_board and 4 * self.code.symbols < device_luts:
            ways.append("use --arch parallel with few --receivers")
        return ways


def check_stream_limits(code: RingCode, width: int) -> None:
    if width % 8:
        raise InputError(
            f"width {width} is not a whole number of bytes, which AXI4-Stream's tdata must be; "
            f"use --width {width + -width % 8}, or --arch parallel"
        )
    if (block_symbols := code.symbols) > MAX_BLOCK_SYMBOLS:
        raise InputError(
            f"a block has K·b = {block_symbols:,} symbols, past the stream limit of {MAX_BLOCK_SYMBOLS:,}; "
            f"lower K, or the smaller of U and D to {MAX_BLOCK_SYMBOLS // code.problem.K - 1:,}"
        )
    widest = (
        min(MAX_STREAM_WIDTH, MAX_STREAM_BITS // code.problem.K, MAX_BLOCK_BITS // block_symbols) // 8 * 8
    )
    if width > widest:
        raise InputError(
            f"width {width} is past the limit of {widest:,} for stream cores with K = {code.problem.K:,} "
            f"and b = {code.dimension:,}; use narrower cores side by side, since each bit is coded on its own"
        )
