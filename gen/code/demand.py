"""The model of the demand cores: frames that name the pieces whose XOR they carry."""

import struct
import zlib
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from itertools import starmap
from typing import Any, NamedTuple

from gen.code.gf256 import xor_bytes
from gen.code.headers import require_bytes
from gen.errors import InputError, require_integer
from gen.support.wording import count

DEFAULT_PIECE_BYTES, MOST_PIECE_BYTES = 1280, 65_535
DEFAULT_TERMS, MOST_TERMS = 15, 64
HIGHEST_NUMBER = 2**32 - 1

MAGIC = b"SC\x01"
"""The first bytes of a frame. The last of them is the format's version."""
_TERM = struct.Struct(">3I")


class Term(NamedTuple):
    """What a header says of one piece."""

    number: int
    length: int
    check: int

    @classmethod
    def of(cls, number: int, piece: bytes) -> "Term":
        return cls(number, len(piece), zlib.crc32(piece, number))


def header_bytes(terms: int) -> int:
    """The size of a header that names so many terms."""
    return -(-(len(MAGIC) + 1 + terms * _TERM.size) // 8) * 8


def pack_header(terms: Iterable[Term]) -> bytes:
    """It checks nothing, so it can make a malformed header too."""
    fields = [_TERM.pack(*term) for term in terms]
    return b"".join([MAGIC, bytes([len(fields)]), *fields]).ljust(header_bytes(len(fields)), b"\0")


@dataclass(frozen=True)
class DemandModel:
    """Makes and takes frames of up to `terms` pieces, each of up to `packet_bytes`."""

    packet_bytes: int = DEFAULT_PIECE_BYTES
    terms: int = DEFAULT_TERMS

    def __post_init__(self) -> None:
        for name, most in ("packet_bytes", MOST_PIECE_BYTES), ("terms", MOST_TERMS):
            object.__setattr__(self, name, require_integer(name, getattr(self, name), 1, most))

    @property
    def frame_bytes(self) -> int:
        """The size of the longest frame."""
        return header_bytes(self.terms) + self.packet_bytes

    def header(self, pieces: Mapping[int, bytes]) -> bytes:
        """What an encoder core takes, for `pieces` by number and in the terms' order."""
        return pack_header(starmap(Term.of, self._require_pieces(pieces).items()))

    def encode(self, pieces: Mapping[int, bytes]) -> bytes:
        """The frame of `pieces`: their header, and then their XOR."""
        checked = self._require_pieces(pieces)
        return pack_header(starmap(Term.of, checked.items())) + xor_bytes(list(checked.values()))

    def terms_of(self, frame: bytes) -> list[Term]:
        """The terms that `frame` names. Raises `InputError` if it is malformed, short, or past a limit."""
        frame = require_bytes("a frame", frame)
        if len(frame) <= len(MAGIC) or not frame.startswith(MAGIC):
            raise InputError(
                f"a frame begins with {MAGIC.hex(' ')} and its number of terms, but this one "
                + (f"begins with {frame[:4].hex(' ')}" if frame else "is empty")
            )
        n = frame[len(MAGIC)]
        if not 1 <= n <= self.terms:
            raise InputError(f"the frame claims {n} terms, and must have 1 to terms = {self.terms}")
        start, stop, size = len(MAGIC) + 1, len(MAGIC) + 1 + n * _TERM.size, header_bytes(n)
        if len(frame) < size:
            raise InputError(f"the frame is cut to {len(frame)} bytes, inside its header of {size}")
        if any(frame[stop:size]):
            raise InputError("the padding at the end of the frame's header is not zero")
        terms = [Term(*fields) for fields in _TERM.iter_unpack(frame[start:stop])]
        for term in terms:
            self._require_length(term.number, term.length)
        if len(frame) < (size := size + max(term.length for term in terms)):
            raise InputError(f"the frame is cut to {len(frame):,} of its {size:,} bytes")
        return terms

    def decode(
        self, frame: bytes, held: Mapping[int, bytes], wanted: Container[int]
    ) -> tuple[int, bytes] | None:
        """The number and bytes of the one wanted term, if all the others are held; otherwise None.

        A piece that is held is no longer wanted. Bytes behind the frame are ignored. Raises `InputError` for
        a malformed frame, and if the check fails.
        """
        if not isinstance(held, Mapping):
            raise InputError(f"held must map the numbers of pieces to bytes, not be {type(held).__name__}")
        if isinstance(wanted, str | bytes) or not isinstance(wanted, Container):
            raise InputError(f"wanted must be a set of the numbers of pieces, not {type(wanted).__name__}")
        terms = self.terms_of(frame)
        missing = [term for term in terms if term.number not in held]
        if len(missing) != 1 or missing[0].number not in wanted:
            return None
        (own,) = missing
        others = [require_bytes(f"piece {t.number}", held[t.number])[: t.length] for t in terms if t != own]
        piece = xor_bytes([bytes(frame)[header_bytes(len(terms)) :], *others])[: own.length]
        if Term.of(own.number, piece) != own:
            raise InputError(
                f"piece {own.number} fails its check: the frame is damaged, or a held piece is not the one "
                "that the sender has"
            )
        return own.number, piece

    def _require_pieces(self, pieces: Any) -> dict[int, bytes]:
        if not isinstance(pieces, Mapping):
            raise InputError(f"pieces must map numbers to bytes, not be {type(pieces).__name__}")
        if not 1 <= len(pieces) <= self.terms:
            raise InputError(f"a frame has 1 to terms = {self.terms} pieces, not {len(pieces):,}")
        checked = {}
        for key, piece in pieces.items():
            number = require_integer("a piece's number", key, 0, HIGHEST_NUMBER)
            checked[number] = require_bytes(f"piece {number}", piece)
            self._require_length(number, len(checked[number]))
        return checked

    def _require_length(self, number: int, length: int) -> None:
        if not 1 <= length <= self.packet_bytes:
            raise InputError(
                f"piece {number} has {count(length, 'byte')}, and must have 1 to packet_bytes = "
                f"{self.packet_bytes:,}"
            )
