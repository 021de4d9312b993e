# amaranth: UnusedElaboratable=no
"""The demand architecture: frames that name their pieces, and cores that read those from memory."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from amaranth.lib import wiring

from gen.arch.demand.c import demand_library
from gen.arch.demand.pace import MEMORY_LATENCY, frame_clocks
from gen.arch.demand.report import frames_section, memory_section
from gen.arch.demand.simulate import check_core
from gen.arch.demand.testbench import demand_testbench, demand_tester
from gen.check.amaranth_core import AmaranthCore
from gen.check.netlist_core import verilog_cores
from gen.check.traffic import ClockedCore
from gen.code.demand import DEFAULT_PIECE_BYTES, DEFAULT_TERMS, MOST_TERMS, DemandModel, header_bytes
from gen.code.frames import DATAGRAM_BYTES
from gen.contract.cores import Core, Role
from gen.contract.design import AnyDesign, Architecture, Option
from gen.contract.files import CParts, PythonBody, Sections
from gen.contract.findings import Check
from gen.emit.python import factory
from gen.errors import InputError
from gen.support.progress import track
from gen.support.wording import count, cuts_in_words
from hdl.demand.banks import BANK_COUNT
from hdl.demand.cores import DemandDecoder, DemandEncoder
from hdl.demand.format import DemandSizes
from hdl.memory import BLOCK_ROWS
from hdl.selftest.tester import CoreTester

WIDTHS = (32, 64, 128, 256, 512)
MOST_AMARANTH_WORDS = 400
"""The longest piece that Amaranth's simulator gets, because it is slow. The Verilog gets full pieces."""

MEMORY_MEANINGS = {
    "index": "the index's byte address over 64; it changes only in reset",
    "pieces": "the entries in the index; it changes only in reset",
    "ar": "AXI4 read requests",
    "ar.id": "0 for an entry of the index, 1 for a piece",
    "ar.addr": "a byte address in the index or in a held slot",
    "ar.len": "the beats, less one; no burst crosses 4 KiB",
    "ar.size": "4 bytes for an entry, the whole bus for a piece",
    "ar.burst": "always INCR",
    "ar.lock": "always 0",
    "ar.cache": "always 0011: normal memory, not cached",
    "ar.prot": "always 0",
    "r": "AXI4 read data",
    "r.id": "the two IDs may come in any order",
    "r.data": "a word of memory, the first byte lowest",
    "r.resp": "anything but OKAY is a read error",
    "r.last": "not used: the core counts the beats",
}


class Demand(Architecture):
    pace = "a word of a piece a clock, for any code that the sender chooses as it goes"
    default_width = 64
    least_width = WIDTHS[0]
    options = {  # noqa: RUF012
        "terms": Option(
            DEFAULT_TERMS,
            1,
            "T",
            f"the most pieces in a frame, up to {MOST_TERMS} (default: {DEFAULT_TERMS})",
        ),
        "packet_bytes": Option(
            DEFAULT_PIECE_BYTES, 1, "P", f"bytes in the longest piece (default: {DEFAULT_PIECE_BYTES})"
        ),
    }
    members = ("model",)
    needs_code = False
    decoder_for_each_receiver = False
    symbol_place = "The first byte of a beat is in its lowest bits."
    latency_meaning = (
        "Latency runs from the first beat in to the first beat out, for a frame of one piece of one word. "
        "Add the memory’s own latency, twice in the encoder and once in the decoder. If that latency is "
        "under 6 clocks, allow for 6."
    )

    def __init__(self, design: AnyDesign) -> None:
        super().__init__(design)
        if design.width not in WIDTHS:
            raise InputError(
                f"width must be one of {', '.join(map(str, WIDTHS))} for demand cores, not {design.width}"
            )
        self.model = DemandModel(**design.options)
        self.sizes = DemandSizes(design.width, **design.options)

    def component(self, role: Role, receiver: int | None) -> DemandEncoder | DemandDecoder:
        return DemandEncoder(self.sizes) if role == "encoder" else DemandDecoder(self.sizes)

    def message_bits_a_clock(self) -> Mapping[Role, float]:
        """For frames of T full pieces, at the encoder's pace."""
        bits = 8 * self.sizes.packet_bytes / frame_clocks(self.sizes, self.sizes.terms)
        return {"encoder": self.sizes.terms * bits, "decoder": bits}

    def simulate(self) -> Check:
        longest = min(self.sizes.packet_bytes, MOST_AMARANTH_WORDS * self.sizes.word_bytes)
        simulators = (AmaranthCore(self.component(*role)) for role in self.roles)
        packets = self._check(simulators, [role for role, _ in self.roles], longest, "simulating")
        cuts = {f"no piece had more than {count(longest, 'byte')}": longest < self.sizes.packet_bytes}
        how = f"in Amaranth simulation against the model on {packets} good and bad packets"
        return Check((), packets, how, cuts_in_words("clocks", cuts))

    def check_verilog(self, sources: Mapping[str, str], work: Path) -> Check:
        names = [f"{core.file} is wrong" for core in self.cores]
        packets = self._check(
            verilog_cores(self.cores, sources), names, self.sizes.packet_bytes, "checking Verilog"
        )
        how = (
            f"read back and simulated against the model on {packets} good and bad packets, with stalls, "
            "read errors and resets"
        )
        return Check((), packets, how)

    def _check(
        self, simulators: Iterable[ClockedCore], names: Sequence[str], longest: int, label: str
    ) -> int:
        pairs = zip(track(names, label), simulators, strict=True)
        return sum(check_core(simulator, name, self.model, longest) for name, simulator in pairs)

    def python(self) -> PythonBody:
        parts = [
            f"PACKET_BYTES = {self.sizes.packet_bytes}\nTERMS = {self.sizes.terms}",
            "SIZES = DemandSizes(WIDTH, PACKET_BYTES, TERMS)\n",
            factory("Encoder", DemandEncoder, "SIZES"),
            factory("Decoder", DemandDecoder, "SIZES", "It serves any receiver."),
        ]
        return PythonBody(("hdl.demand.cores",), "\n".join(parts))

    def testbench(self) -> str:
        return demand_testbench(self.design, self.model)

    def tester(self, component: Callable[[Core], wiring.Component]) -> CoreTester:
        return demand_tester(self.design, self.model, *map(component, self.cores))

    def port_meanings(self, core: Core) -> Mapping[str, str]:
        meanings = dict(MEMORY_MEANINGS)
        for stream in "i", "o":
            meanings[f"{stream}.keep"] = "a bit for each byte; only a last beat may lack some"
            meanings[f"{stream}.last"] = "marks a last beat"
        if core.role == "encoder":
            return meanings | {
                "i": f"headers of up to {count(self.sizes.terms, 'term')}, one in each packet",
                "o": "their frames, with no gap inside one",
                "framing_error": "pulses for a malformed header, a piece that is not held, or a read error",
            }
        return meanings | {
            "i": "frames; bytes behind one are ignored",
            "i.user": "on a last beat: the link found the frame bad",
            "o": f"wanted pieces whose check agrees, up to {count(self.sizes.packet_bytes, 'byte')}",
            "o.user": "the piece's number",
            "piece_lost": "pulses for a frame that it took whose check fails, or for a read error",
        }

    def cores_in_words(self) -> str:
        return (
            "An encoder from headers to frames, and a decoder from frames to wanted pieces, which serves "
            "every receiver. Their streams are AXI4-Stream, and each reads its pieces from memory over AXI4."
        )

    def c_parts(self) -> CParts:
        return demand_library(self.model)

    def facts(self) -> Mapping[str, str]:
        sizes, longest = self.sizes, self.model.frame_bytes
        fitting = DATAGRAM_BYTES - header_bytes(sizes.terms)
        udp = f"a UDP datagram of {DATAGRAM_BYTES:,}"
        datagram = f"which fits {udp}"
        if longest > DATAGRAM_BYTES:
            datagram = f"too long for {udp}; --packet-bytes {fitting} would fit"
        return {
            "frames": f"up to {longest:,} bytes, {datagram}",
            "data RAM": f"{BANK_COUNT * sizes.piece_words * sizes.word_bytes:,} bytes in each core",
            "pace": f"about {frame_clocks(sizes, sizes.terms):,} clocks for a frame of "
            f"{count(sizes.terms, 'full piece')}, if memory answers after {MEMORY_LATENCY}",
        }

    def report_sections(self, receivers: Sequence[int]) -> Sections:
        return {"Frames": frames_section(self.model, self.sizes), "Memory": memory_section(self.sizes)}

    def ways_to_shrink(self, device_luts: float, on_board: bool) -> list[str]:
        ways = ["lower --packet-bytes"] if self.sizes.piece_words > BLOCK_ROWS[0] else []
        return ways + super().ways_to_shrink(device_luts, on_board)
