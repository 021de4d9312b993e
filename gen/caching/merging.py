"""Merges frames into fewer frames with more terms.

Two frames can be added into one if everyone who wants a term of either holds all the terms of the other. So
this is a cover of a graph by cliques, and it is found greedily. Sets of frames are the bits of Python ints.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from gen.caching.array import Flags

WINDOW = 4096
"""The most batches that are compared with each other. It keeps the time linear in their number."""
COMPARISONS = 200_000
"""About how many candidates one call may weigh. The fewer the batches, the more carefully each is placed."""
TURNS = 60
"""The most times that a small window is placed again."""


class Batch(NamedTuple):
    """Frames that are alike: the same kinds of user want them, and their terms are in the same rows."""

    frames: int
    starts: Sequence[int]
    """For each term, a place in the list of pieces. Frame n has the piece n further on."""
    rows: Sequence[int] = ()
    kinds: Sequence[int] = ()


def merge(batches: Sequence[Batch], holds: Flags, terms: int) -> list[Batch]:
    """The same pieces in no more frames, of at most `terms` terms. `holds` is indexed by kind and row."""
    merged = [batch for batch in batches if len(batch.starts) == terms]
    rest = [batch for batch in batches if len(batch.starts) < terms]
    # Neighbours tend to clash, so each window is a sample of the whole. RandomState is the same
    # in every version of numpy.
    rest = [rest[n] for n in np.random.RandomState(0).permutation(len(rest)).tolist()]
    windows = -(-len(rest) // WINDOW)
    for window in range(windows):
        merged += _merge_window(rest[window::windows], holds, terms, max(1, COMPARISONS // len(rest)))
    return merged


def _merge_window(batches: list[Batch], holds: Flags, terms: int, candidates: int) -> Iterator[Batch]:
    window = _Window(batches, holds, terms)
    best = latest = window.cover(partial(window.most_promising, candidates))
    # Placing the batches again, clique by clique in another order, often needs fewer frames. This is the
    # iterated greedy method of graph colouring.
    shuffler = np.random.RandomState(0)
    for turn in range(min(TURNS, len(batches), COMPARISONS // len(batches) ** 2)):
        cliques = [latest[n] for n in shuffler.permutation(len(latest))] if turn % 2 else latest[::-1]
        latest = window.cover(partial(_first_in, [n for clique in cliques for n in clique.members]))
        best = min(best, latest, key=lambda cover: sum(clique.frames for clique in cover))
    taken = [0] * len(batches)
    for frames, members in best:
        yield Batch(frames, [start + taken[n] for n in members for start in window.batches[n].starts])
        for n in members:
            taken[n] += frames


class _Clique(NamedTuple):
    frames: int
    members: list[int]
    """The batches that are merged. Each merged frame takes one frame from each of them."""


class _Window:
    def __init__(self, batches: list[Batch], holds: Flags, terms: int) -> None:
        # The batches with the fewest partners get the highest bits, and so are placed first.
        counts = [partners.bit_count() for partners in _partners(batches, holds)]
        self.batches = [batches[n] for n in sorted(range(len(batches)), key=lambda n: -counts[n])]
        self._partners, self._terms = _partners(self.batches, holds), terms
        self._sizes = [len(batch.starts) for batch in self.batches]
        self._no_larger_than = _bit_sets(np.arange(terms)[:, None] >= np.array(self._sizes))

    def cover(self, choose: Callable[[int, list[int]], int]) -> list[_Clique]:
        """Place every frame. `choose` picks one of a set of batches that fit the members of a clique."""
        cliques, left = [], [batch.frames for batch in self.batches]
        unplaced = (1 << len(left)) - 1
        while unplaced:
            members: list[int] = []
            room, fitting = self._terms, unplaced
            while fitting:
                members.append(n := choose(fitting, members))
                room -= self._sizes[n]
                fitting &= self._partners[n] & self._no_larger_than[room]
            frames = min(left[n] for n in members)
            cliques.append(_Clique(frames, members))
            for n in members:
                left[n] -= frames
                if not left[n]:
                    unplaced ^= 1 << n
        return cliques

    def most_promising(self, candidates: int, fitting: int, members: list[int]) -> int:
        """A clique starts with the hardest batch. It grows by the candidate that leaves the most fitting."""
        best, most, untried = fitting.bit_length() - 1, 0, fitting
        while members and untried and candidates:
            n = untried.bit_length() - 1
            if (remaining := (fitting & self._partners[n]).bit_count()) > most:
                best, most = n, remaining
            untried ^= 1 << n
            candidates -= 1
        return best


def _first_in(order: list[int], fitting: int, _: list[int]) -> int:
    return next(n for n in order if fitting >> n & 1)


def _partners(batches: list[Batch], holds: Flags) -> list[int]:
    """For each batch, the set of those that it can be added to."""
    rows_of, kinds_of = [batch.rows for batch in batches], [batch.kinds for batch in batches]
    rows, kinds = sorted(set().union(*rows_of)), sorted(set().union(*kinds_of))
    lacks = ~holds[np.ix_(kinds, rows)]
    clashes_of_kind = dict(zip(kinds, _lists_with_any(rows_of, rows, lacks), strict=True))
    clashes_of_row = dict(zip(rows, _lists_with_any(kinds_of, kinds, lacks.T), strict=True))
    everything, partners = (1 << len(batches)) - 1, []
    for batch in batches:
        clashes = 0
        for kind in batch.kinds:
            clashes |= clashes_of_kind[kind]
        for row in batch.rows:
            clashes |= clashes_of_row[row]
        partners.append(everything ^ clashes)
    return partners


def _lists_with_any(lists: list[Sequence[int]], values: list[int], choices: Flags) -> list[int]:
    """For each line of `choices`, which flags some of the sorted `values`, the set of lists that have one."""
    places = np.searchsorted(values, np.fromiter(chain.from_iterable(lists), np.int64))
    if len(places) == len(lists):  # each list has one value, which allows a faster way
        return _bit_sets(choices.take(places, axis=1))
    has = np.zeros((len(values), len(lists)), bool)
    has[places, np.repeat(np.arange(len(lists)), list(map(len, lists)))] = True
    packed = np.packbits(has, axis=1, bitorder="little")
    return [int.from_bytes(np.bitwise_or.reduce(packed[line]).tobytes(), "little") for line in choices]


def _bit_sets(flags: Flags) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(flags, axis=1, bitorder="little")]
