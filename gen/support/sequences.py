"""Ways to cut a sequence into pieces, and to take a sample of it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def runs(numbers: Iterable[int]) -> list[range]:
    """`numbers` in their own order, as stretches that count up by one."""
    found: list[range] = []
    for number in numbers:
        start = found.pop().start if found and found[-1].stop == number else number
        found.append(range(start, number + 1))
    return found


def batches(
    items: Iterable[Item], size_of: Callable[[Item], int], size: int, most: int | None = None
) -> Iterator[list[Item]]:
    """`items` in order. A batch closes once it is larger than `size`, or has `most` items."""
    batch: list[Item] = []
    filled = 0
    for item in items:
        batch.append(item)
        filled += size_of(item)
        if filled > size or len(batch) == most:
            yield batch
            batch, filled = [], 0
    if batch:
        yield batch


def sample(items: Sequence[Item], most: int) -> tuple[Item, ...]:
    """All `items`, or `most` of them evenly spread from the first to the last."""
    if most >= len(items):
        return tuple(items)
    return tuple(items[n * (len(items) - 1) // (most - 1)] for n in range(most))
