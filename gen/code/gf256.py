"""Arithmetic in GF(2^8) modulo 0x11D, the field of the repair frames. Addition is XOR."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

MODULUS = 0x11D
ORDER = 255
"""The powers of 2 are all the elements but 0, and repeat after so many."""


def _powers_of_two() -> list[int]:
    powers = [1]
    while len(powers) < ORDER:
        doubled = powers[-1] << 1
        powers.append(doubled ^ MODULUS if doubled >> 8 else doubled)
    return powers


_POWERS = _powers_of_two()
_LOGARITHMS = {power: exponent for exponent, power in enumerate(_POWERS)}


def power_of_two(exponent: int) -> int:
    return _POWERS[exponent % ORDER]


@cache
def _times(factor: int) -> bytes:
    """The product of `factor` and each element, as a table for `bytes.translate`."""
    return bytes(
        power_of_two(_LOGARITHMS[factor] + _LOGARITHMS[n]) if factor and n else 0 for n in range(256)
    )


def xor_bytes(terms: Sequence[bytes]) -> bytes:
    """The sum is as long as the longest term. Shorter terms are padded with zeros."""
    total = np.zeros(max(map(len, terms)), np.uint8)
    for term in terms:
        total[: len(term)] ^= np.frombuffer(term, np.uint8)
    return total.tobytes()


def weighted_sum(weights: Iterable[int], terms: Sequence[bytes]) -> bytes:
    """As `xor_bytes`, with each byte of a term multiplied by the term's weight."""
    return xor_bytes([term.translate(_times(weight)) for weight, term in zip(weights, terms, strict=True)])


def inverse_matrix(rows: Sequence[Sequence[int]]) -> list[list[int]]:
    """By Gauss-Jordan elimination. The matrix must have an inverse."""
    size = len(rows)
    both = [bytes([*row, *(n == k for k in range(size))]) for n, row in enumerate(rows)]  # with the identity
    for column in range(size):
        pivot = next(n for n in range(column, size) if both[n][column])
        both[column], both[pivot] = both[pivot], both[column]
        unit = weighted_sum([power_of_two(-_LOGARITHMS[both[column][column]])], [both[column]])
        both = [weighted_sum([1, row[column]], [row, unit]) for row in both]
        both[column] = unit
    return [list(row[size:]) for row in both]
