"""The model of the packet cores: a round of packets to frames and back, as `bytes`, in either format."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from gen.code.gf256 import xor_bytes
from gen.code.headers import LAYOUTS, MAX_EPOCH, LinkHeader, design_tag, header_bytes, require_bytes
from gen.code.headers import MAX_FIELD as MAX_FIELD
from gen.code.headers import Header as Header
from gen.code.linear import Code
from gen.code.runs import MAX_REPAIR, Runs
from gen.errors import InputError, require_integer
from gen.support.wording import count, format_ranges

WIDTHS = (8, 16, 32, 64, 128, 256, 512)
DEFAULT_WIDTH = 64
DEFAULT_PACKET_BYTES = 1500
DATAGRAM_BYTES = 1472
"""What one UDP datagram carries over IPv4 and Ethernet. By default a frame of format 2 fits."""

_NO_LENGTH = bytes(2)


def require_sizes(width: int, packet_bytes: int) -> tuple[int, int]:
    return _require_width(width), require_integer("packet_bytes", packet_bytes, 1, MAX_FIELD)


def require_format(frame_format: int | None, repair: int | None) -> tuple[int, int]:
    """Both, with their defaults. To give `repair` is to ask for format 2."""
    if frame_format is None:
        frame_format = 1 if repair is None else 2
    frame_format = require_integer("frame_format", frame_format, 1, max(LAYOUTS))
    repair = 0 if repair is None else require_integer("repair", repair, 0, MAX_REPAIR)
    if repair and frame_format == 1:
        raise InputError(f"repair {repair} is for frame format 2; drop it or use --frame-format 2")
    return frame_format, repair


def default_packet_bytes(frame_format: int, width: int, dimension: int) -> int:
    if frame_format == 1:
        return DEFAULT_PACKET_BYTES
    word_bytes = _require_width(width) // 8
    frame_words = (DATAGRAM_BYTES - header_bytes(frame_format, width)) // word_bytes
    return min(DEFAULT_PACKET_BYTES, frame_words * dimension * word_bytes)


class PacketModel:
    """Encodes and decodes rounds of packets of up to `packet_bytes`, in words of `width` bits.

    The keywords and their defaults are those of `Design`.
    """

    def __init__(
        self,
        code: Code,
        *,
        width: int = DEFAULT_WIDTH,
        packet_bytes: int | None = None,
        frame_format: int | None = None,
        repair: int | None = None,
    ) -> None:
        self.code = code
        self.frame_format, self.repair = require_format(frame_format, repair)
        if packet_bytes is None:
            packet_bytes = default_packet_bytes(self.frame_format, width, code.dimension)
        self.width, self.packet_bytes = require_sizes(width, packet_bytes)
        self.runs = Runs(code.length, self.repair)
        frames = "frames in a round" + (f" with repair = {self.repair}" if self.repair else "")
        for size, what in (code.problem.K, "messages"), (self.runs.frames, frames):
            if size > MAX_FIELD + 1:
                raise InputError(
                    f"this code has {size:,} {what}, but the packet format numbers at most {MAX_FIELD + 1:,}"
                )
        self.word_bytes = self.width // 8
        self.header_bytes = header_bytes(self.frame_format, self.width)
        self.frame_words = self._words(0)

    @cached_property
    def tag(self) -> int | None:
        """What marks the frames of this design in format 2. Format 1 has none."""
        return design_tag(self.code, self.width, self.repair) if self.frame_format == 2 else None

    def encode(self, round: int, packets: Sequence[bytes], *, epoch: int = 0) -> list[bytes]:
        """The frames of a round in the order in which they are sent, from one packet for each message."""
        round = require_integer("round", round, 0, MAX_FIELD)
        epoch = require_integer("epoch", epoch, 0, MAX_EPOCH)
        if epoch and self.frame_format == 1:
            raise InputError("frame format 1 has no epoch; drop it or use frame_format=2")
        payloads, frames = self._payloads(packets), []
        for run in range(len(self.runs)):
            data = [payloads[j] for j in self.runs.data_frames(run)]
            sent = zip(self.runs.members(run), data + self.runs.repair_payloads(data), strict=True)
            frames += [self._frame(epoch, round, index, payload) for index, payload in sent]
        return frames

    @cached_property
    def full_frame_bytes(self) -> tuple[int, ...]:
        """The size of each frame in a round of full packets, in the order in which they are sent."""
        return self._full_frame_bytes(self.frame_format, self.repair)

    @property
    def saving(self) -> Fraction:
        """The share of bytes saved on full packets, headers and padding counted. It may be negative."""
        return self.saving_with(self.frame_format, self.repair)

    def saving_with(self, frame_format: int, repair: int) -> Fraction:
        """The `saving` that the same code, width and packets would have with other frames."""
        uncoded = self.code.problem.wanted_count * self.packet_bytes
        return 1 - Fraction(sum(self._full_frame_bytes(frame_format, repair)), uncoded)

    def needs(self, receiver: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The frames and the held messages that `receiver` reads, both ascending."""
        plan = self.code.plan(receiver)
        return plan.broadcast, plan.messages

    def decode(self, receiver: int, frames: Iterable[bytes], held: Mapping[int, bytes]) -> bytes:
        """The packet that `receiver` wants, from `frames` of one round and the packets `held`, by message.

        Only what it `needs` must be there, or enough to rebuild that. Frames may come in any order, repeated,
        and padded by a link.
        """
        return self.recover(receiver, self._pick(receiver, frames), held)

    def by_index(self, frames: Iterable[bytes]) -> list[bytes]:
        """The frames of a round in the order of their indices, in which all repair frames come last."""
        return sorted(frames, key=lambda frame: self.header(frame).index)

    def header(self, frame: bytes) -> Header | LinkHeader:
        return Header.of(frame) if self.frame_format == 1 else LinkHeader.of(frame)

    def with_header(self, frame: bytes, **fields: int) -> bytes:
        """`frame`, with other values in some fields of its header."""
        header = bytes(self.header(frame)._replace(**fields))
        return header + frame[len(header) :]

    def fault(self, frame: bytes) -> str:
        """Why a decoder takes `frame` for lost, in words that follow "the frame". Empty if it is sound."""
        if len(frame) < LAYOUTS[self.frame_format].size:
            return "is too short for a header"
        header = self.header(frame)
        end = self.header_bytes + header.words * self.word_bytes
        if isinstance(header, LinkHeader) and header.tag != self.tag:
            return f"has the tag {header.tag:#010x} of another design"
        if header.index >= self.runs.frames:
            return f"has an index past {self.runs.frames - 1:,}"
        if header.words > self.frame_words:
            return f"claims {header.words:,} words, of at most {self.frame_words:,}"
        return f"is cut to {len(frame):,} of its {end:,} bytes" if len(frame) < end else ""

    def payload(self, frame: bytes) -> bytes:
        """The two bytes of a sound frame's `lengths`, and then its words."""
        header = self.header(frame)
        words = frame[self.header_bytes :][: header.words * self.word_bytes]
        return header.lengths.to_bytes(2, "big") + words

    def recover(self, receiver: int, payloads: Mapping[int, bytes], held: Mapping[int, bytes]) -> bytes:
        """As `decode`, from the `payload` of each frame that the receiver needs, by index."""
        plan = self.code.plan(receiver)
        if not isinstance(held, Mapping):
            raise InputError(f"held must map each held message to its packet, not be {type(held).__name__}")
        if lacking := [k for k in plan.messages if k not in held]:
            raise InputError(f"receiver {receiver} lacks the held packet of message {format_ranges(lacking)}")
        x = {k: self._symbols(self._require_packet(k, held[k])) for k in plan.messages}
        zeros = _NO_LENGTH + bytes(self.frame_words * self.word_bytes)  # pads each symbol to its full size
        own = [zeros] * self.code.dimension
        for step in plan.steps:
            terms = [payloads[j] for j in step.sum.broadcast] + [x[k][i] for k, i in step.side]
            own[step.symbol] = xor_bytes([zeros, *terms, *(own[i] for i in step.own)])
        length = int.from_bytes(own[0][:2], "big")
        if length > self.packet_bytes:
            raise InputError(
                f"receiver {receiver} recovers a length of {length:,} bytes, past packet_bytes = "
                f"{self.packet_bytes:,}; a frame is damaged, or a held packet is not this round's"
            )
        words = np.frombuffer(b"".join(symbol[2:] for symbol in own), f"V{self.word_bytes}")
        return words.reshape(len(own), -1).T.tobytes()[:length]

    @cached_property
    def _full_words(self) -> list[int]:
        """The `words` of each data frame in a round of full packets."""
        b = self.code.dimension
        of_symbol = list(map(self._words, range(b)))
        return [max((of_symbol[n % b] for n in column), default=0) for column in self.code.columns]

    def _full_frame_bytes(self, frame_format: int, repair: int) -> tuple[int, ...]:
        sent = []
        for run in range(len(self.runs)):
            data = [self._full_words[j] for j in self.runs.data_frames(run)]
            sent += data + [max(data)] * repair
        return tuple(header_bytes(frame_format, self.width) + words * self.word_bytes for words in sent)

    def _payloads(self, packets: Sequence[bytes]) -> list[bytes]:
        """The `payload` of each of the N data frames."""
        K = self.code.problem.K
        if isinstance(packets, str | bytes | bytearray) or not isinstance(packets, Sequence):
            raise InputError(f"packets must be a list of K = {K} packets, not {type(packets).__name__}")
        if len(packets) != K:
            raise InputError(f"a round has a packet for each of K = {K} messages, not {len(packets)}")
        x = [s for k, packet in enumerate(packets) for s in self._symbols(self._require_packet(k, packet))]
        return [xor_bytes([x[n] for n in column] or [_NO_LENGTH]) for column in self.code.columns]

    def _frame(self, epoch: int, round: int, index: int, payload: bytes) -> bytes:
        words = payload[2:]
        fields = round, index, len(words) // self.word_bytes, int.from_bytes(payload[:2], "big")
        header = Header(*fields) if self.tag is None else LinkHeader(self.tag, epoch, *fields)
        return bytes(header).ljust(self.header_bytes, b"\0") + words

    def _words(self, i: int) -> int:
        """How many words symbol i has in a full packet."""
        return len(range(i, ceil(self.packet_bytes / self.word_bytes), self.code.dimension))

    def _symbols(self, packet: bytes) -> list[bytes]:
        """The packet's b symbols, each laid out like a `payload`.

        Symbol i has the words i, i + b, i + 2b, ... Symbol 0 has the packet's length, and the others 0.
        """
        b = self.code.dimension
        words = np.frombuffer(packet + bytes(-len(packet) % self.word_bytes), f"V{self.word_bytes}")
        lengths = [len(packet).to_bytes(2, "big")] + [_NO_LENGTH] * (b - 1)
        return [length + words[i::b].tobytes() for i, length in enumerate(lengths)]

    def _pick(self, receiver: int, frames: Iterable[bytes]) -> dict[int, bytes]:
        """The payloads that `receiver` needs. A malformed frame counts as lost, so a copy makes up for it."""
        if isinstance(frames, str | bytes | bytearray) or not isinstance(frames, Iterable):
            raise InputError(f"frames must be a list of frames, not {type(frames).__name__}")
        needed, _ = self.needs(receiver)
        runs = set(map(self.runs.run_of, needed)) if self.repair else set()
        useful = set(needed).union(*map(self.runs.members, runs))
        payloads, faults, stamps = {}, {}, set()
        for frame in (require_bytes("a frame", frame) for frame in frames):
            if len(frame) < LAYOUTS[self.frame_format].size:
                continue
            header = self.header(frame)
            if fault := self.fault(frame):
                faults[header.index] = fault
            elif header.index in useful:
                stamps.add(header.stamp)
                payloads[header.index] = self.payload(frame)
        if len(epochs := {stamp >> 16 for stamp in stamps}) > 1:
            raise InputError(f"the frames are of epochs {format_ranges(sorted(epochs))}; give those of one")
        if len(rounds := {stamp & MAX_FIELD for stamp in stamps}) > 1:
            raise InputError(f"the frames are of rounds {format_ranges(sorted(rounds))}; give those of one")
        for run in runs:
            if self.runs.can_rebuild(run, payloads):
                payloads |= self.runs.rebuild(run, payloads)
        if lacking := [j for j in needed if j not in payloads]:
            beyond_repair = f", and more than {self.repair} of its run are lost" if self.repair else ""
            raise InputError(
                f"receiver {receiver} lacks {len(lacking):,} of the {count(len(needed), 'frame')} that it "
                f"needs: frame {lacking[0]} {faults.get(lacking[0], 'is missing')}{beyond_repair}"
            )
        return payloads

    def _require_packet(self, message: int, packet: Any) -> bytes:
        checked = require_bytes(f"the packet of message {message}", packet)
        if len(checked) > self.packet_bytes:
            raise InputError(
                f"the packet of message {message} has {len(checked):,} bytes, "
                f"past packet_bytes = {self.packet_bytes:,}"
            )
        return checked


def _require_width(width: int) -> int:
    if (width := require_integer("width", width, 1)) not in WIDTHS:
        raise InputError(f"width must be one of {', '.join(map(str, WIDTHS))} for packets, not {width}")
    return width
