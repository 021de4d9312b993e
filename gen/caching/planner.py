"""Finds the placement with the lowest load within a cache size, a number of rows and a number of terms.

A *band* is a set of rows for all users: a block of one family for each whole group of users, and the same
block or a better one for the last, partial group. A plan is one band, or copies of two bands one above the
other. That is memory sharing: one band caches less than is allowed, so that the other can cache more.
Where the rows are too few for that, a plan may be one block that is topped up with more stars.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import isqrt, lcm
from typing import NamedTuple

import numpy as np

from gen.caching.arguments import Share, require_share
from gen.caching.array import STAR, Integers, renumbered
from gen.caching.families import Block, all_blocks
from gen.caching.filling import Filled, most_added_stars
from gen.caching.limits import DEFAULT_ROWS, MAX_COLUMNS, MAX_COMBINED_CELLS, MAX_ROWS, MAX_USERS
from gen.caching.placement import Placement
from gen.code.demand import DEFAULT_TERMS, MOST_TERMS
from gen.errors import require_integer
from gen.support.wording import count


class Band(NamedTuple):
    block: Block
    last: Block | None
    """What serves the partial group, if not `block`. Its rows divide those of `block`."""
    frames: int
    """For all users."""
    columns: int
    """After so many users the band repeats."""

    def array(self, columns: int) -> Integers:
        if self.last is None:
            return _side_by_side(self.block.array(), columns)
        rest = columns % self.block.columns
        last = _stacked([_side_by_side(self.last.array(), rest)] * (self.block.rows // self.last.rows))
        return np.hstack(_numbered_apart([_side_by_side(self.block.array(), columns - rest), last]))

    def describe(self, users: int) -> str:
        if self.last is None:
            return str(self.block)
        return f"{self.block} (for the last {count(users % self.block.columns, 'user')}: {self.last})"


class Plan(NamedTuple):
    load: Fraction
    rows: int
    columns: int
    stars: int
    bands: Sequence[tuple[Band, int]]
    """Each with its number of copies."""

    @classmethod
    def of(cls, users: int, *bands: tuple[Band, int]) -> "Plan":
        rows = sum(band.block.rows * copies for band, copies in bands)
        stars = sum(band.block.stars * copies for band, copies in bands)
        frames = sum(band.frames * copies for band, copies in bands)
        columns = min(users, lcm(*(band.columns for band, _ in bands)))
        return cls(Fraction(frames, rows), rows, columns, stars, bands)

    def rank(self) -> tuple[Fraction, int, int, int]:
        return self.load, self.rows, self.columns, self.stars

    def array(self) -> Integers:
        return _stacked([_stacked([band.array(self.columns)] * copies) for band, copies in self.bands])

    def describe(self, users: int) -> str:
        if len(self.bands) == 1:
            return self.bands[0][0].describe(users)
        return "; ".join(
            f"{count(band.block.rows * copies, 'row')}: {band.describe(users)}" for band, copies in self.bands
        )


def plan_caches(
    users: int, cache: Share, *, pieces: int = DEFAULT_ROWS, terms: int = DEFAULT_TERMS
) -> Placement:
    """The placement with the lowest load, and then the fewest rows, that the planner can build.

    No user caches more than the share `cache`, there are at most `pieces` rows, and no frame has more than
    `terms` terms.
    """
    users = require_integer("users", users, 1, MAX_USERS)
    pieces = require_integer("pieces", pieces, 1, MAX_ROWS)
    terms = require_integer("terms", terms, 1, MOST_TERMS)
    (best,) = _best_plans(users, [require_share(cache)], pieces, terms)
    return Placement(best.array(), users, terms=terms, origin=best.describe(users))


def planned_loads(users: int, shares: Sequence[Fraction], *, pieces: int, terms: int) -> list[Fraction]:
    """The load that `plan_caches` reaches for each share, without building the arrays."""
    return [plan.load for plan in _best_plans(users, shares, pieces, terms)]


def _best_plans(users: int, shares: Sequence[Fraction], pieces: int, terms: int) -> Iterator[Plan]:
    bands = list(_bands(users, list(all_blocks(pieces, terms))))
    alone = sorted((Plan.of(users, (band, 1)) for band in bands), key=Plan.rank)
    for share in (_usable_share(share, pieces) for share in shares):
        best = next(plan for plan in alone if plan.stars * share.denominator <= plan.rows * share.numerator)
        best = _share_memory(best, bands, users, share, pieces)
        yield _top_up(best, bands, users, share)


def _usable_share(share: Fraction, pieces: int) -> Fraction:
    """The largest share up to `share` that whole rows can give. Its small denominator suits numpy."""
    choices = ((share.numerator * rows // share.denominator, rows) for rows in range(1, pieces + 1))
    return Fraction(*max(choices, key=lambda choice: choice[0] / choice[1]))


def _excess(band: Band, share: Fraction) -> int:
    """How many more rows the band caches than `share` allows, times the share's denominator."""
    return band.block.stars * share.denominator - band.block.rows * share.numerator


def _bands(users: int, blocks: Sequence[Block]) -> Iterator[Band]:
    with_rows = defaultdict(list)
    for block in blocks:
        with_rows[block.rows].append(block)
    for block in blocks:
        frames, rest = block.frames(users), users % block.columns
        if block.rows > 1 and frames == users * (block.rows - block.stars):
            continue  # no frame serves two of these users, so rows cached by all or by none do as well
        yield Band(block, None, frames, min(users, block.columns))
        if rest in (0, users) or block.rows > _most_combined_rows(users):
            continue
        choices = (
            (last.frames(rest) * (block.rows // rows), last)
            for rows in _divisors(block.rows)
            for last in with_rows[rows]
            if last.stars * block.rows <= block.stars * rows
        )
        last_frames, last = min(choices, key=lambda choice: choice[0])
        if (total := block.frames(users - rest) + last_frames) < frames:
            yield Band(block, last, total, users)


def _most_combined_rows(columns: Integers | int) -> Integers:
    return np.where(columns <= MAX_COLUMNS, MAX_COMBINED_CELLS // columns, 0)


def _divisors(number: int) -> list[int]:
    small = [divisor for divisor in range(1, isqrt(number) + 1) if number % divisor == 0]
    return sorted({*small, *(number // divisor for divisor in small)})


def _share_memory(best: Plan, bands: Sequence[Band], users: int, share: Fraction, pieces: int) -> Plan:
    """The best plan of a band that caches less than `share` and one that caches more, if it beats `best`."""
    larger = [band for band in bands if _excess(band, share) > 0]
    if not larger:
        return best
    rows, frames, columns, excess = np.array(
        [(band.block.rows, band.frames, band.columns, _excess(band, share)) for band in larger]
    ).T
    smaller = [band for band in bands if _excess(band, share) < 0]
    for band in sorted(smaller, key=lambda band: band.frames / band.block.rows):
        spare, own_rows = -_excess(band, share), band.block.rows
        # With any number of rows, the two would be mixed so as to fill the cache exactly.
        ideal = (band.frames + frames * (spare / excess)) / (own_rows + rows * (spare / excess))
        if not (may_win := ideal <= float(best.load) * (1 + 1e-12)).any():
            continue
        most_rows = np.minimum(pieces, _most_combined_rows(np.minimum(users, np.lcm(columns, band.columns))))
        hopeful = np.flatnonzero(may_win & (own_rows + rows <= most_rows))
        for other in sorted(hopeful.tolist(), key=lambda other: ideal[other]):
            if ideal[other] > float(best.load) * (1 + 1e-12):
                break
            # For each number of copies of `band`, as many of the other as the cache and the rows allow.
            copies = np.arange(1, (most_rows[other] - rows[other]) // own_rows + 1)
            others = np.minimum(
                copies * spare // excess[other], (most_rows[other] - copies * own_rows) // rows[other]
            )
            n = np.argmin(
                (copies * band.frames + others * frames[other]) / (copies * own_rows + others * rows[other])
            )
            if others[n]:
                plan = Plan.of(users, (band, int(copies[n])), (larger[other], int(others[n])))
                best = min(best, plan, key=Plan.rank)
    return best


def _top_up(best: Plan, bands: Sequence[Band], users: int, share: Fraction) -> Plan:
    """The best plan of one block that uses its spare cache to drop frames, if it beats `best`."""
    hopeful = []
    for block, last, frames, _ in bands:
        spare = block.rows * share.numerator // share.denominator - block.stars
        if last is None and spare > 0 and (added := min(spare, most_added_stars(block))):
            filled = Filled(block, added)
            if (lowest_load := Fraction(frames - filled.most_dropped(users), block.rows)) <= best.load:
                hopeful.append((lowest_load, filled))
    for lowest_load, filled in sorted(hopeful, key=lambda pair: (pair[0], pair[1].rows)):
        if (lowest_load, filled.rows) >= (best.load, best.rows):
            break
        band = Band(filled, None, filled.frames(users), min(users, filled.columns))
        best = min(best, Plan.of(users, (band, 1)), key=Plan.rank)
    return best


def _numbered_apart(arrays: Sequence[Integers]) -> list[Integers]:
    """The arrays with their frames moved up, so that no two of them share a number."""
    moved, first = [], 0
    for array in arrays:
        moved.append(np.where(array == STAR, STAR, array + first))
        first += int(array.max()) + 1
    return moved


def _stacked(arrays: Sequence[Integers]) -> Integers:
    return np.vstack(_numbered_apart(arrays))


def _side_by_side(array: Integers, columns: int) -> Integers:
    """So many columns of copies of `array`, each copy with its own frames."""
    array = renumbered(array[:, :columns])
    copy, column = np.divmod(np.arange(columns), array.shape[1])
    return np.where(array[:, column] == STAR, STAR, array[:, column] + copy * (array.max() + 1))
