"""The numpy model: the paper's equations on batches of blocks. It never reads an XOR network."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from itertools import chain
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gen.code.linear import Code
from gen.errors import InputError, require_integer

MAX_PRIME = 2**31 - 1  # so that no sum of a block's symbols overflows int64

Symbols = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Model:
    """Encodes and decodes in GF(2) on symbols of `width` bits, or in GF(p) for an odd prime `p`.

    Symbols are integers: uint64 up to 64 bits, Python ints beyond, int64 in GF(p). Any leading axes of an
    array are a batch of blocks.
    """

    code: Code
    _: KW_ONLY
    width: int = 1
    p: int = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "width", require_integer("width", self.width, 1))
        object.__setattr__(self, "p", p := require_integer("p", self.p, 2, MAX_PRIME))
        if not _is_prime(p):
            raise InputError(f"p must be a prime, not {p}")
        if p != 2 and self.width != 1:
            raise InputError(f"width = {self.width} is for GF(2); a symbol of GF({p}) is one field element")
        if p != 2 and not self.code.every_field:
            raise InputError(f"this code is over GF(2), and only the ring's codes hold in GF({p}); drop p")

    def random_messages(self, blocks: int, seed: int = 0) -> Symbols:
        """Uniform messages of shape (blocks, K, b)."""
        try:
            rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed must be an integer of at least 0, not {seed!r}") from None
        shape = (require_integer("blocks", blocks, 0), self.code.problem.K, self.code.dimension)
        if self._dtype is not object:
            return rng.integers(self._values, size=shape, dtype=self._dtype)
        limbs = (
            rng.integers(2**64, size=shape, dtype=np.uint64).astype(object) << shift
            for shift in range(0, self.width, 64)
        )
        return np.asarray(sum(limbs) % self._values)

    def encode(self, messages: ArrayLike) -> Symbols:
        """The broadcast (..., N) of `messages` (..., K, b)."""
        x = self._messages(messages)
        flat = x.reshape(*x.shape[:-2], self.code.symbols)
        padded = np.concatenate([flat, np.zeros_like(flat[..., :1])], -1)
        terms, starts = self._column_terms
        return self._reduced(self._add.reduceat(padded[..., terms], starts, axis=-1))

    def side_information(self, receiver: int, messages: ArrayLike) -> Symbols:
        """What `receiver` holds (..., held, b) of `messages` (..., K, b)."""
        return self._messages(messages)[..., list(self.code.problem.side_messages(receiver)), :]

    def decode(self, receiver: int, broadcast: ArrayLike, side: ArrayLike) -> Symbols:
        """The message (..., b) of `receiver`, from `broadcast` (..., N) and its `side` (..., held, b)."""
        code, b = self.code, self.code.dimension
        plan, side_count = code.plan(receiver), code.problem.side_count(receiver)
        c = self._checked("broadcast", broadcast, (code.length,))
        held = self._checked("side information", side, (side_count, b))
        batch = c.shape[:-1]
        if held.shape[:-2] != batch:
            raise InputError(
                f"broadcast has the batch shape {batch} and side information {held.shape[:-2]}; "
                "give both for the same blocks"
            )
        known = np.concatenate(
            [c, held.reshape(*batch, side_count * b), np.zeros_like(c, shape=(*batch, b))], -1
        )
        own_at = known.shape[-1] - b
        for step in plan.steps:
            terms = dict(step.sum.broadcast)
            terms.update({code.side_input(plan.receiver, *held): -sign for held, sign in step.side.items()})
            terms.update({own_at + i: -sign for i, sign in step.own.items()})
            operands = known[..., list(terms)]
            if self.p != 2:
                operands = operands * np.array(list(terms.values()))
            known[..., own_at + step.symbol] = self._reduced(self._add.reduce(operands, axis=-1))
        return known[..., own_at:].copy()

    @property
    def _values(self) -> int:
        return self.p**self.width

    @property
    def _dtype(self) -> Any:
        return np.int64 if self.p != 2 else np.uint64 if self.width <= 64 else object

    @property
    def _add(self) -> np.ufunc:
        return np.bitwise_xor if self.p == 2 else np.add

    @cached_property
    def _column_terms(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The terms of all columns in one flat array, and the index at which each column starts.

        `reduceat` cannot add up an empty column, so every column gets one more term: a zero that `encode`
        appends to the block.
        """
        rows = [*self.code.encoding_rows(), tuple(range(self.code.length))]
        columns = np.fromiter(chain.from_iterable(rows), np.intp)
        symbols = np.repeat(np.arange(len(rows)), np.fromiter(map(len, rows), np.intp))
        sizes = np.bincount(columns)
        return symbols[np.argsort(columns, kind="stable")], np.cumsum(sizes) - sizes

    def _reduced(self, symbols: Symbols) -> Symbols:
        return symbols if self.p == 2 else symbols % self.p

    def _messages(self, messages: ArrayLike) -> Symbols:
        return self._checked("messages", messages, (self.code.problem.K, self.code.dimension))

    def _checked(self, what: str, values: ArrayLike, shape: tuple[int, ...]) -> Symbols:
        array = _as_array(values)
        if array.shape == (0,) and 0 in shape:  # the side information of a receiver that holds nothing
            array = array.reshape(shape)
        if array.shape[-len(shape) :] != shape:
            expected = ", ".join(map(str, shape))
            raise InputError(f"{what} must have the shape (..., {expected}), not {array.shape}")
        field = f"symbols of width {self.width}" if self.p == 2 else f"elements of GF({self.p})"
        return _integers_below(self._values, array, what, field).astype(self._dtype, copy=False)


def to_bus(symbols: ArrayLike, width: int) -> int:
    """The value of a bus that carries `symbols`, the first in its lowest bits."""
    width = require_integer("width", width, 1)
    flat = flat_symbols(symbols, width, "a bus")
    if width > 64:
        return int("".join(f"{symbol:0{width}b}" for symbol in reversed(flat.tolist())) or "0", 2)
    octets = flat.astype("<u8").view(np.uint8).reshape(-1, 8)
    bits = np.unpackbits(octets, axis=1, count=width, bitorder="little")
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def flat_symbols(symbols: ArrayLike, width: int, what: str) -> Symbols:
    """`symbols` as a flat array. They are refused unless each fits in `width` bits."""
    return _integers_below(1 << width, _as_array(symbols), what, f"symbols of width {width}").ravel()


@lru_cache
def _is_prime(p: int) -> bool:
    return all(p % divisor for divisor in range(2, isqrt(p) + 1))


def _as_array(values: ArrayLike) -> Symbols:
    # Left to itself, numpy turns a list that mixes small and 64-bit integers into floats.
    return values if isinstance(values, np.ndarray) else np.array(values, dtype=object)


def _integers_below(stop: int, array: Symbols, what: str, field: str) -> Symbols:
    if array.dtype == object:
        for value in array.flat:
            if not isinstance(value, int | np.integer | np.bool_):
                raise InputError(f"{what} must hold integers, not {value!r}")
        array = np.asarray(np.frompyfunc(int, 1, 1)(array), dtype=object)
    elif array.size and array.dtype.kind not in "biu":
        raise InputError(f"{what} must hold integers, not {array.dtype}")
    for extreme in (int(array.min()), int(array.max())) if array.size else ():
        if not 0 <= extreme < stop:
            raise InputError(f"{what} must hold {field}, and {extreme} is not one")
    return array
