"""Uses cache that a block leaves empty. A frame is not needed if its users cache its cells as well."""

from functools import cached_property

import numpy as np

from gen.caching.array import STAR, Integers, cells_by_frame, renumbered
from gen.caching.families import Block

MOST_CELLS, MOST_WORK = 1 << 18, 2_000_000
"""Work is frames times added stars. They keep the filling of one block to a fraction of a second."""


def most_added_stars(block: Block) -> int:
    """At most a quarter of a column's other cells: with more stars, another block tends to do better."""
    if block.rows * block.columns > MOST_CELLS:
        return 0
    return min((block.rows - block.stars) // 4, MOST_WORK // max(1, block.frames(block.columns)))


class Filled(Block):
    """`block` with up to `added` more stars in each column."""

    def __init__(self, block: Block, added: int) -> None:
        self.block, self.added = block, added
        self.rows, self.columns, self.terms = block.rows, block.columns, block.terms
        self.stars = block.stars + added

    def most_dropped(self, users: int) -> int:
        """The most frames that the added stars can save. Unlike `frames`, this needs no array."""
        groups, rest = divmod(users, self.columns)
        dropped = self.added * self.columns // self.terms
        return groups * dropped + min(dropped, rest * self.added)

    @cached_property
    def _array(self) -> Integers:
        array = renumbered(self.block.array())
        columns_of_frame = cells_by_frame(array)[1].reshape(-1, self.terms).tolist()
        kept = dict(enumerate(columns_of_frame))
        # Each pass allows every column one more star, so that the columns fill evenly.
        room = [0] * self.columns
        for _ in range(self.added):
            room = [stars + 1 for stars in room]
            full: set[int] = set()
            for frame, columns in list(kept.items()):
                if full.isdisjoint(columns):
                    del kept[frame]
                    for column in columns:
                        room[column] -= 1
                    full.update(column for column in columns if not room[column])
        return np.where(np.isin(array, list(kept)), array, STAR)

    def array(self) -> Integers:
        return self._array

    def frames(self, users: int) -> int:
        groups, rest = divmod(users, self.columns)
        return groups * _frame_count(self._array) + _frame_count(self._array[:, :rest])

    def __str__(self) -> str:
        return f"{self.block}, topped up to {self.stars} cached rows"


def _frame_count(array: Integers) -> int:
    return int(np.count_nonzero(np.bincount(array[array != STAR])))
