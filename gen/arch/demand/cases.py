"""Good and bad packets for the demand cores, with what must come of each. All the checks share them."""

import random
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from gen.arch.demand.memory import PieceStore
from gen.code.demand import HIGHEST_NUMBER, DemandModel, Term, header_bytes, pack_header

# The index is nearly as long as it can be, and the addresses use their highest bits.
INDEX, FIRST_SLOT, PIECES = 0x5FFF_FFF7, 0xBFFF_FFF0, 0xF000_0003


class Case(NamedTuple):
    name: str
    packet: bytes
    gives: bytes = b""
    """The frame or the piece that must come out, if one does."""
    number: int = 0
    """The number of the piece that must come out."""
    pulses: bool = False
    """Whether `framing_error` or `piece_lost` must pulse."""
    flagged: bool = False
    """Whether the link marks the frame as bad."""
    gap: bool = False
    """The packet's first beat lacks a byte."""


class Cases:
    """A `store`, and packets that go with it. No piece has more than `longest` bytes."""

    def __init__(
        self, model: DemandModel, word_bytes: int, longest: int, store: PieceStore | None = None
    ) -> None:
        self.store = store or PieceStore(model.packet_bytes, PIECES, INDEX, FIRST_SLOT)
        self._model, self._word_bytes, self._longest = model, word_bytes, longest
        self._rng = random.Random(0)
        self._pieces: dict[int, bytes] = {}

    def for_encoder(self) -> list[Case]:
        model = self._model
        good = []
        for lengths in self._lengths():
            pieces = self._of([self._held(length) for length in lengths])
            good.append(Case(_described(lengths), model.header(pieces), model.encode(pieces)))

        others = [self._held(1) for _ in range(min(model.terms - 1, 1))]
        spoilers = {**self._not_held(), "a wanted piece": self._wanted(1), **self._unreadable()}
        bad = [Case(name, model.header(self._of([*others, number]))) for name, number in spoilers.items()]
        header = model.header(self._of([*others, self._held(1)]))
        bad += [*self._malformed(header, b""), Case("a byte behind the header", header + b"\0")]
        bad.append(Case("two headers in one packet", header * 2 + bytes(self._word_bytes)))
        return _mixed(good, [case._replace(pulses=True) for case in bad])

    def for_decoder(self) -> list[Case]:
        model, good = self._model, []
        for n, lengths in enumerate(self._lengths()):
            place = n % len(lengths)
            numbers = [(self._wanted if k == place else self._held)(size) for k, size in enumerate(lengths)]
            frame = model.encode(self._of(numbers)) + self._rng.randbytes((0, 1, 3 * self._word_bytes)[n % 3])
            good.append(Case(_described(lengths), frame, self._pieces[numbers[place]], numbers[place]))

        wanted = self._wanted(self._word_bytes + 1)
        others = [self._held(1) for _ in range(min(model.terms - 1, 1))]
        frame, size = model.encode(self._of([*others, wanted])), header_bytes(len(others) + 1)
        flipped = frame[:-1] + bytes([frame[-1] ^ 0x80])
        bad = [
            Case("a flipped bit", flipped, pulses=True),
            Case("a flagged frame", frame, flagged=True),
            Case("a flagged frame with a flipped bit", flipped, flagged=True),
            Case("a frame that lacks its last byte", frame[:-1]),
            Case("a header alone", frame[:size]),
            Case("no wanted piece", model.encode(self._of([self._held(1)]))),
            *self._malformed(frame[:size], frame[size:]),
        ]
        if others:
            stale = self._held(1)
            self._pieces[stale] = bytes([self._pieces[stale][0] ^ 1])
            useless = {**self._not_held(), "two wanted pieces": self._wanted(1)}
            for name, number in {**useless, "a stale piece": stale, **self._unreadable()}.items():
                bad.append(Case(name, model.encode(self._of([wanted, number])), pulses=name not in useless))
        else:  # a frame has only one term, so that one must be at fault
            bad += [Case(name, model.encode(self._of([number]))) for name, number in self._not_held().items()]
            unreadable = self._wanted(1)
            self.store.failing.add(self.store.entry_address(unreadable))
            frame = model.encode(self._of([unreadable]))
            bad.append(Case("an error on reading an entry", frame, pulses=True))
        return _mixed(good, bad)

    def _lengths(self) -> Iterator[Sequence[int]]:
        """The pieces' lengths in each good frame: the longest, the shortest, and those near a word's size.

        The last frames have 2, 3, ... terms, so that a header ends at each possible place in a word.
        """
        word, most, rng = self._word_bytes, self._model.terms, self._rng
        yield from ([self._longest], [1], [self._longest - 1 or 1, self._longest][:most], [1] * most)
        yield from ([word, 3 * word + 1][:most], [2 * word - 1, 2][:most], [1, word + 1][:most])
        for terms in range(2, min(most, 2 + word // 6) + 1):
            yield [rng.randint(1, 3 * word) for _ in range(terms)]

    def _malformed(self, header: bytes, body: bytes) -> Iterator[Case]:
        model = self._model
        *others, term = model.terms_of(header + bytes(model.packet_bytes))
        for place, what in enumerate(("first byte", "second byte", "version")):
            yield Case(
                f"a wrong {what}", header[:place] + bytes([header[place] ^ 2]) + header[place + 1 :] + body
            )
        yield Case("an empty packet", b"")
        yield Case("a packet with a gap", header + body, gap=True)
        for size in 3, 8, len(header) - 1:
            yield Case(f"a header that is cut to {size} bytes", header[:size])
        yield Case("no terms", pack_header([]) + body)
        held = self._held(1)
        yield Case(
            "too many terms", pack_header([*[Term.of(held, self._pieces[held])] * model.terms, term]) + body
        )
        for length in 0, model.packet_bytes + 1, 1 << 31 | term.length:
            long_body = body and body.ljust(min(length, self._longest + 1), b"\0")
            yield Case(
                f"a length of {length:,}", pack_header([*others, term._replace(length=length)]) + long_body
            )
        if others:
            yield Case("padding that is not zero", header[:-1] + b"\1" + body)

    def _not_held(self) -> dict[str, int]:
        numbers = {"a lacking piece": self._new(1), "the number behind the index": self.store.pieces}
        numbers["the highest number"] = HIGHEST_NUMBER
        self._pieces |= dict.fromkeys(numbers.values(), b"\0")
        return numbers

    def _unreadable(self) -> dict[str, int]:
        store, entry, piece = self.store, self._held(1), self._new(2 * self._word_bytes)
        store.failing |= {store.entry_address(entry), store.hold(piece, self._pieces[piece])}
        return {"an error on reading an entry": entry, "an error on reading a piece": piece}

    def _new(self, length: int) -> int:
        """The number of a new piece, which is lacking so far. The first two are at the ends of the index."""
        pieces = self.store.pieces
        ends = [number for number in (pieces - 1, 0) if number not in self._pieces]
        drawn = (self._rng.randrange(pieces) for _ in count())
        number = ends[0] if ends else next(number for number in drawn if number not in self._pieces)
        self._pieces[number] = self._rng.randbytes(min(length, self._longest))
        return number

    def _held(self, length: int) -> int:
        number = self._new(length)
        self.store.hold(number, self._pieces[number], across_pages=length > 64 and self._rng.random() < 2 / 3)
        return number

    def _wanted(self, length: int) -> int:
        self.store.want(number := self._new(length))
        return number

    def _of(self, numbers: Sequence[int]) -> dict[int, bytes]:
        return {number: self._pieces[number] for number in numbers}


def _described(lengths: Sequence[int]) -> str:
    return f"pieces of {', '.join(map(str, lengths))} bytes" if len(lengths) < 5 else f"{len(lengths)} pieces"


def _mixed(good: Sequence[Case], bad: Sequence[Case]) -> list[Case]:
    """The bad cases in runs between the good ones, which show that the core has recovered."""
    return [case for n, own in enumerate(good) for case in (*bad[n :: len(good)], own)]
