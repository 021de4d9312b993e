"""`Placement`: what each user caches, and the frames that then serve any wishes."""

from collections import Counter
from copy import copy
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gen.caching.arguments import PiecesByUser, by_user, piece_numbers
from gen.caching.array import STAR, CellNamer, Integers, check_array, name_cell, renumbered
from gen.caching.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_USERS
from gen.caching.scheduler import ArrayScheduler, Frame
from gen.code.demand import DEFAULT_PIECE_BYTES, DEFAULT_TERMS, MOST_TERMS, header_bytes
from gen.errors import InputError, require_integer


def best_possible_load(users: int, cache: Fraction) -> Fraction:
    """Maddah-Ali and Niesen's load, with straight lines between the shares t/users.

    No scheme that caches uncoded pieces has a lower load when all users want different files, however many
    rows and terms it has.
    """
    t, beyond = divmod(cache * users, 1)
    return (1 - beyond) * Fraction(users - t, t + 1) + beyond * Fraction(users - t - 1, t + 2)


def require_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"the array has {rows:,} rows and {columns:,} columns, but the limits are {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
        )


class Placement:
    """A placement delivery array that was checked, for a number of users. It cannot be changed.

    Piece p is in row p mod `pieces`, and user u has the column u mod the number of columns.
    """

    users: int
    terms: int
    """The most terms that a frame of `schedule` has."""
    array: Integers
    """-1 for a star, and else the number of a frame. The frames are numbered from 0, with no gaps."""
    origin: str
    """What the planner made it of, in words, or empty."""
    read_as: str
    """How its file was read, or empty."""

    def __init__(
        self,
        array: ArrayLike,
        users: int | None = None,
        *,
        terms: int | None = None,
        origin: str = "",
        read_as: str = "",
        name_cell: CellNamer = name_cell,
    ) -> None:
        """By default there is a user for each column, and `terms` is 15 or as many as the array needs."""
        cells = _require_cells(array)
        users = cells.shape[1] if users is None else require_integer("users", users, 1, MAX_USERS)
        check_array(cells, name_cell)
        vars(self).update(users=users, array=renumbered(cells), origin=origin, read_as=read_as)
        self.array.flags.writeable = False
        vars(self).update(terms=self._require_terms(terms))

    def with_terms(self, terms: int) -> Self:
        """The same placement, for cores that take so many terms."""
        other = copy(self)
        vars(other).update(terms=self._require_terms(terms))
        return other

    def _require_terms(self, terms: int | None) -> int:
        needed = max(self._frame_counts, default=0)
        has = f"the array has a frame of {needed:,} terms"
        if needed > MOST_TERMS:
            raise InputError(f"{has}, but a frame has at most {MOST_TERMS}")
        if terms is None:
            return max(needed, DEFAULT_TERMS)
        if needed > (terms := require_integer("terms", terms, 1, MOST_TERMS)):
            raise InputError(f"{has}, but terms is {terms}; raise it to {needed}")
        return terms

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a placement cannot be changed, so {name} cannot be set")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Placement)
            and (self.users, self.terms) == (other.users, other.terms)
            and np.array_equal(self.array, other.array)
        )

    def __hash__(self) -> int:
        return hash((self.users, self.terms, self.array.shape))

    def __repr__(self) -> str:
        return f"<Placement: users={self.users}, pieces={self.pieces}, cache={self.cache}, load={self.load}>"

    @property
    def pieces(self) -> int:
        """The number of rows."""
        return len(self.array)

    @property
    def columns(self) -> int:
        return self.array.shape[1]

    @property
    def _used(self) -> Integers:
        """The columns that have a user."""
        return self.array[:, : self.users]

    @cached_property
    def cache(self) -> Fraction:
        """The largest share of the rows that a user caches."""
        return Fraction(int((self._used == STAR).sum(axis=0).max()), self.pieces)

    @cached_property
    def _frame_counts(self) -> dict[int, int]:
        """For each number of terms, the array's frames that have so many. Each group of users has its own."""
        counts: Counter[int] = Counter()
        groups, rest = divmod(self.users, self.columns)
        for cells, times in (self.array, groups), (self.array[:, :rest], 1):
            for terms, frames in enumerate(np.bincount(np.bincount(cells[cells != STAR])).tolist()):
                counts[terms] += frames * times
        return {terms: frames for terms, frames in counts.items() if terms and frames}

    @property
    def load(self) -> Fraction:
        """The files' worth in the array's frames when all users want different files."""
        return Fraction(sum(self._frame_counts.values()), self.pieces)

    @property
    def uncoded_load(self) -> Fraction:
        """The same with the same caches and no coding."""
        return Fraction(sum(terms * frames for terms, frames in self._frame_counts.items()), self.pieces)

    @property
    def best_possible_load(self) -> Fraction:
        """The least load of uncoded caches of this size, with any number of rows and terms."""
        return best_possible_load(self.users, self.cache)

    def saving(self, packet_bytes: int = DEFAULT_PIECE_BYTES) -> Fraction:
        """The share of bytes saved at `load`: frames with headers, against bare pieces of that size."""
        packet_bytes = require_integer("packet_bytes", packet_bytes, 1)
        counts = self._frame_counts
        coded = sum(frames * (header_bytes(terms) + packet_bytes) for terms, frames in counts.items())
        return 1 - coded / (self.uncoded_load * self.pieces * packet_bytes) if coded else Fraction(0)

    def holds(self, user: int) -> frozenset[int]:
        """The rows that `user` caches."""
        column = self.array[:, self._require_user(user) % self.columns]
        return frozenset(np.flatnonzero(column == STAR).tolist())

    def schedule(self, wants: PiecesByUser) -> list[Frame]:
        """Frames, each a tuple of piece numbers, for a mapping of users to the pieces that they want.

        Each wanted piece that its user does not cache is in a frame whose other terms that user caches. There
        are no more frames than distinct wanted pieces. If no user wants more than n pieces of any row, there
        are also no more than n * `load` * `pieces`.
        """
        lists = ((self._require_user(user), pieces) for user, pieces in by_user("wants", wants))
        users, pieces = piece_numbers("the wants of user {}", lists)
        return self._scheduler.schedule(users % self.columns, pieces, self.terms)

    @cached_property
    def _scheduler(self) -> ArrayScheduler:
        return ArrayScheduler(self._used)

    def _require_user(self, user: int) -> int:
        return require_integer("a user", user, 0, self.users - 1)


def _require_cells(array: ArrayLike) -> Integers:
    rule = "an array must be a table of integers, with -1 for a star, and with at least one row and column"
    try:
        cells = np.asarray(array)
    except ValueError:
        raise InputError(f"{rule}, but its rows differ in length") from None
    if cells.ndim != 2 or not cells.size or cells.dtype.kind not in "iu" or cells.min() < STAR:
        raise InputError(rule)
    require_size(*cells.shape)
    if cells.max() > np.iinfo(np.int64).max:
        raise InputError("the numbers in an array must be below 2^63")
    return cells.astype(np.int64)
