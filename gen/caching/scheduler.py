"""Chooses the frames that give each user of a placement the pieces that it wants.

Pieces are sorted into queues, within which they are interchangeable. A `Batch` then stands for many frames,
so the work done in Python grows with the number of queues, and only numpy handles each piece.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gen.caching.array import Flags, Integers, cells_by_frame, frames_by_size, run_lengths, run_starts
from gen.caching.merging import Batch, merge

Frame = tuple[int, ...]

MERGED_BATCHES = 20_000
MERGED_SHARE = 100
"""Merging is slow. It gets `MERGED_BATCHES` batches, or one for every `MERGED_SHARE` pieces if more."""


class Draft(NamedTuple):
    """A schedule whose frames are not yet written out."""

    pieces: Integers
    batches: Sequence[Batch]

    @property
    def frame_count(self) -> int:
        return sum(batch.frames for batch in self.batches)

    def merged(self, holds: Flags, terms: int, most: int) -> "Draft":
        """Merges up to `most` batches. It takes those with the fewest terms, which have most to gain."""
        batches = sorted(self.batches, key=lambda batch: len(batch.starts))
        return Draft(self.pieces, batches[most:] + merge(batches[:most], holds, terms))

    def frames(self) -> list[Frame]:
        with_terms = defaultdict(list)
        for batch in self.batches:
            with_terms[len(batch.starts)].append(batch)
        frames: list[Frame] = []
        for _, batches in sorted(with_terms.items(), reverse=True):
            counts = np.array([batch.frames for batch in batches])
            starts = np.array([batch.starts for batch in batches]).repeat(counts, axis=0)
            place_in_batch = np.arange(len(starts)) - (counts.cumsum() - counts).repeat(counts)
            frames += zip(*self.pieces[starts.T + place_in_batch].tolist(), strict=True)
        return frames


class ArrayScheduler:
    """Schedules for the users of a valid placement delivery array.

    Columns with the same stars are one *kind* here, and frames of the array that join the same kinds and rows
    are one *pattern*. So where an array repeats a group of users, the groups fill each other's gaps.
    """

    def __init__(self, array: Integers) -> None:
        self._rows = len(array)
        cached = (array < 0).T
        example, self._kind_of_column = _distinct_lines(np.packbits(cached, axis=1))
        self._holds: Flags = cached[example]

        # There is a queue for each term of each pattern, and each cell of the array feeds one.
        rows, columns, numbers = cells_by_frame(array)
        kind_and_row = self._kind_of_column[columns] * self._rows + rows
        pattern, queue = np.zeros((2, len(numbers)), np.int64)
        for cells in frames_by_size(numbers):
            # The cells of a frame are in the order of their rows. A pattern is named by its first cell.
            first, which = _distinct_lines(kind_and_row[cells])
            queue[cells], pattern[cells] = cells[first[which]], cells[first[which], :1]
        self._queue_of_cell = np.full(array.shape, -1, np.int64)
        self._queue_of_cell[rows, columns] = queue
        self._pattern_of_queue, self._row_of_queue = pattern, rows
        self._kind_of_queue = self._kind_of_column[columns]

    def schedule(self, columns: Integers, pieces: Integers, terms: int) -> list[Frame]:
        """Frames for the wanted `pieces`, each with the column of a user who wants it."""
        queues = self._queue_of_cell[pieces % self._rows, columns]
        queues, pieces = _distinct_pairs(queues[queues >= 0], pieces[queues >= 0])
        most = max(MERGED_BATCHES, len(pieces) // MERGED_SHARE)

        # The array's frames keep within the load.
        by_array = Draft(pieces, self._array_batches(queues)).merged(self._holds, terms, most)

        # Single pieces keep within the number of distinct pieces. They do better when users share files.
        singles = _SinglePieces(pieces, self._kind_of_queue[queues], self._rows)
        # They gain only on pieces that are wanted more than once, so only those count towards their merging.
        most = max(MERGED_BATCHES, (len(pieces) - singles.piece_count) // MERGED_SHARE)
        if singles.queue_count > most and by_array.frame_count <= singles.piece_count:
            return by_array.frames()
        by_piece = singles.draft().merged(self._holds, terms, most)
        return min(by_array, by_piece, key=lambda draft: draft.frame_count).frames()

    def _array_batches(self, queues: Integers) -> list[Batch]:
        """Each frame takes a piece from every queue of one pattern that is not yet empty."""
        starts = run_starts(queues)
        lengths, patterns = run_lengths(starts, len(queues)), self._pattern_of_queue[queues[starts]]
        order = np.lexsort((-lengths, patterns))
        starts, lengths, patterns = starts[order], lengths[order], patterns[order]
        # A pattern's queues are now longest first. A batch has the pieces by which a queue is longer than
        # the next, and those at the same places of the queues before it.
        next_length = np.append(np.where(patterns[1:] == patterns[:-1], lengths[1:], 0), 0)
        longest = np.searchsorted(patterns, patterns)
        ends = np.flatnonzero(lengths > next_length)
        rows = self._row_of_queue[queues[starts]].tolist()
        kinds = self._kind_of_queue[queues[starts]].tolist()
        places = starts.tolist()
        return [
            Batch(high - low, [n + low for n in places[first:end]], rows[first:end], kinds[first:end])
            for first, end, low, high in np.column_stack(
                (longest[ends], ends + 1, next_length[ends], lengths[ends])
            ).tolist()
        ]


class _SinglePieces:
    """Each wanted piece once, in a queue with the others of its row that the same kinds of user want."""

    def __init__(self, pieces: Integers, kinds: Integers, rows: int) -> None:
        """`pieces` and `kinds` have an entry for each piece that a kind of user wants."""
        pieces, self._kinds = _distinct_pairs(pieces, kinds, second_bits=31)
        starts = run_starts(pieces)
        self._pieces, self._kind_counts = pieces[starts], run_lengths(starts, len(pieces))
        # A sum of random numbers stands for a set of kinds. If two sets have one sum, their pieces share a
        # queue that the kinds of both want. That may cost a frame, but the schedule stays right.
        weights = np.random.RandomState(0).randint(0, 1 << 30, kinds.max(initial=0) + 1, np.int64)
        self._keys = self._pieces % rows << 30 | np.add.reduceat(weights[self._kinds], starts) % (1 << 30)
        keys = np.sort(self._keys)
        self._queue_keys = keys[run_starts(keys)]
        self.piece_count, self.queue_count = len(self._pieces), len(self._queue_keys)

    def draft(self) -> Draft:
        """A frame of one term for each piece, and a batch for each queue."""
        queue = np.searchsorted(self._queue_keys, self._keys)
        queues, kinds = _distinct_pairs(queue.repeat(self._kind_counts), self._kinds)
        wanting = kinds.tolist()
        kinds_of_queue = [wanting[start:end] for start, end in pairwise([*run_starts(queues).tolist(), None])]
        queues, pieces = _distinct_pairs(queue, self._pieces)
        starts = run_starts(queues)
        table = np.column_stack((run_lengths(starts, len(queues)), starts, self._queue_keys >> 30)).tolist()
        batches = [
            Batch(length, [start], [row], kinds)
            for (length, start, row), kinds in zip(table, kinds_of_queue, strict=True)
        ]
        return Draft(pieces, batches)


def _distinct_pairs(first: Integers, second: Integers, second_bits: int = 32) -> tuple[Integers, Integers]:
    """The distinct pairs in ascending order. The two numbers of a pair have at most 63 bits together."""
    keys = first << second_bits
    keys |= second
    keys.sort()
    keys = keys[run_starts(keys)]
    return keys >> second_bits, keys & (1 << second_bits) - 1


def _distinct_lines(table: np.ndarray) -> tuple[Integers, Integers]:
    """The first place of each distinct line of `table`, and for every line which of those it equals."""
    table = np.ascontiguousarray(table)
    lines = table.view(f"V{table.shape[1] * table.itemsize}").ravel()
    _, first, which = np.unique(lines, return_index=True, return_inverse=True)
    return first, which
