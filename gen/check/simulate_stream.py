"""Sends blocks into a stream core and collects the frames that come out, in any simulator."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from numpy.typing import ArrayLike

from gen.check.amaranth_core import AmaranthCore
from gen.check.traffic import Bench, ClockedCore, clock_bar
from gen.code.model import Model, Symbols, flat_symbols
from gen.errors import CheckError, InputError, require_integer
from hdl.stream.decoder import StreamDecoder
from hdl.stream.encoder import StreamEncoder


class Frame(NamedTuple):
    """The symbols that left a core up to a `last`, and the clock in which the last one was taken."""

    symbols: list[int]
    clock: int


class BlockInputs(NamedTuple):
    """What a core's inputs get for one block: a frame on each input stream, and a decoder's receiver."""

    name: str
    """What error messages call the frame that comes out."""
    frames: dict[str, list[int]]
    """By AXI prefix."""
    receiver: int | None = None

    @property
    def beats(self) -> int:
        return max(map(len, self.frames.values()))


def encoder_block(number: int, messages: Symbols) -> BlockInputs:
    return BlockInputs(f"encoder, block {number}: c", {"s_axis": messages.ravel().tolist()})


def decoder_block(receiver: int, broadcast: Symbols, side: Symbols) -> BlockInputs:
    frames = {"s_axis": broadcast.ravel().tolist()}
    if side.size:
        frames["s_axis_side"] = side.ravel().tolist()
    return BlockInputs(f"decoder, receiver {receiver}: x", frames, receiver)


class BlockBench(Bench):
    """A bench for a stream core of a given `latency`, whose output frames have `length` symbols."""

    def __init__(
        self, core: ClockedCore, name: str, latency: int, length: int, *, stall: float = 0, seed: int = 0
    ) -> None:
        self._leader = "s_axis_side" if "s_axis_side_tvalid" in core.inputs else "s_axis"
        sidebands = {"receiver": self._leader} if "receiver" in core.inputs else {}
        super().__init__(core, name, stall=stall, seed=seed, sidebands=sidebands)
        self.latency, self.length = latency, length
        self.sink = self.sinks["m_axis"]
        self.errors = self.pulses["framing_error"]
        self.errors_due = 0
        """How many bad frames were sent."""
        self.holds_receiver = False
        """If not, `receiver` is garbage except with the beat that samples it."""

    def send(self, block: BlockInputs) -> None:
        for port, symbols in block.frames.items():
            if port == self._leader and block.receiver is not None:
                later = block.receiver if self.holds_receiver else None
                self.sources[port].send(symbols, receiver=[block.receiver, *[later] * (len(symbols) - 1)])
            else:
                self.sources[port].send(symbols)

    @property
    def clocks_needed(self) -> int:
        """About how long it takes for the queued beats to go in, and for one more frame to come out."""
        sending = max(source.waiting / (1 - source.stall) for source in self.sources.values())
        return int(sending + self.latency + self.length / (1 - self.sink.stall))

    def receive(self, blocks: Sequence[BlockInputs]) -> list[Frame]:
        """The frame of each of `blocks`, which have been sent."""
        bar = clock_bar(self.clocks_needed)
        sink, frames = self.sink, []

        def something_came() -> bool:
            return bool(sink.packets) or sink.open_beats >= self.length or len(self.errors) > self.errors_due

        for block in blocks:
            patience = 2 * self.clocks_needed + 100
            came = self.run_until(something_came, patience, bar)
            if len(self.errors) > self.errors_due:
                raise CheckError(
                    f"{block.name}[{sink.open_beats}]: framing_error pulsed, but the framing was right"
                )
            if not came:
                raise CheckError(
                    f"{block.name}[{sink.open_beats}] did not come out within {patience:,} clocks"
                )
            packet = sink.packets.pop(0) if sink.packets else None
            if packet is None or len(packet.data) != self.length:
                beats = min(len(packet.data), self.length) if packet else self.length
                last = int(beats < self.length)
                raise CheckError(
                    f"{block.name}[{beats - 1}] has last = {last}, in a block of {self.length} symbols"
                )
            frames.append(Frame(packet.data, packet.end + 1))
        return frames


def run_encoder(encoder: StreamEncoder, blocks: Sequence[ArrayLike], stall: float = 0) -> list[Frame]:
    """The broadcast of each block of messages. Each port pauses for `stall` clocks a beat, on average."""
    length = encoder.schedule.K * encoder.schedule.dimension
    checked = [_require_symbols("a block", block, length, encoder.width) for block in blocks]
    return run_blocks(encoder, [encoder_block(*block) for block in enumerate(checked)], stall)


def run_decoder(
    decoder: StreamDecoder, jobs: Sequence[tuple[int, ArrayLike, ArrayLike]], stall: float = 0
) -> list[Frame]:
    """The message decoded from each (receiver, broadcast, side information)."""
    code, width = decoder.schedule, decoder.width
    blocks = [
        decoder_block(
            require_integer("receiver", receiver, 0, code.K - 1),
            _require_symbols("a broadcast", broadcast, code.length, width),
            _require_symbols("side information", side, (code.U + code.D) * code.dimension, width),
        )
        for receiver, broadcast, side in jobs
    ]
    return run_blocks(decoder, blocks, stall)


def _require_symbols(what: str, symbols: ArrayLike, length: int, width: int) -> Symbols:
    flat = flat_symbols(symbols, width, what)
    if len(flat) != length:
        raise InputError(f"{what} must have {length:,} symbols, not {len(flat):,}")
    return flat


def run_blocks(
    core: StreamEncoder | StreamDecoder, blocks: Sequence[BlockInputs], stall: float
) -> list[Frame]:
    """The frame of each block, from Amaranth's simulator."""
    if stall < 0:
        raise InputError(f"stall must be at least 0, not {stall}")
    schedule = core.schedule
    name, length = (
        ("encoder", schedule.length) if isinstance(core, StreamEncoder) else ("decoder", schedule.dimension)
    )
    bench = BlockBench(AmaranthCore(core), name, core.latency, length, stall=stall / (1 + stall))
    bench.holds_receiver = True  # garbage on `receiver` would slow Amaranth's simulator down
    for block in blocks:
        bench.send(block)
    return bench.receive(blocks)


def clocks_a_block(
    encoder: StreamEncoder, decoder: StreamDecoder, model: Model, receivers: Sequence[int]
) -> tuple[int, int]:
    """The most clocks from one output block to the next without stalls, for the encoder and the decoder."""
    block = model.random_messages(1)[0]
    broadcast = model.encode(block)
    encoded = run_encoder(encoder, [block] * 4)
    # Each receiver gets two blocks, since the time between two receivers includes their latency difference.
    jobs = [(k, broadcast, model.side_information(k, block)) for k in receivers for _ in range(2)]
    decoded = run_decoder(decoder, jobs)
    return (
        max(later.clock - earlier.clock for earlier, later in pairwise(encoded)),
        max(later.clock - earlier.clock for earlier, later in zip(decoded[::2], decoded[1::2], strict=True)),
    )
