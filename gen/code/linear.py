"""A linear index code: a sparse encoding matrix, and a way for each receiver to decode."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gen.code.decoding import DecodingPlan
from gen.code.knowledge import Knowledge
from gen.code.problem import Problem, require_index


@dataclass(frozen=True)
class Code(ABC):
    """A message is b symbols, and a block of them all is broadcast as the N symbols c = x·G.

    A family of codes is a subclass that fills in the abstract members. By default a run saves such a code
    as its matrix, rebuilds it from that file, and writes it in C as tables.
    """

    problem: Problem
    every_field: ClassVar[bool] = False
    """Whether its plans hold in every prime field, not just in GF(2)."""

    @property
    @abstractmethod
    def construction(self) -> str:
        """One word on where it comes from."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """b, the symbols in a message."""

    @property
    @abstractmethod
    def length(self) -> int:
        """N, the symbols in a block's broadcast."""

    @abstractmethod
    def encoding_rows(self) -> Iterator[tuple[int, ...]]:
        """G by rows: for symbol k·b + i, the broadcast symbols that hold it."""

    @abstractmethod
    def plan(self, receiver: int) -> DecodingPlan:
        """How `receiver` recovers its message."""

    @property
    @abstractmethod
    def origin(self) -> str:
        """`construction`, explained in a few words."""

    @property
    @abstractmethod
    def standing(self) -> str:
        """What is known of its rate against the best possible, in words that can follow the rate."""

    @property
    def known(self) -> Knowledge | None:
        """Its length against a lower bound. None for a ring's code, which is compared with capacity."""
        return None

    @property
    def proved_minimal(self) -> bool:
        """Whether it is proved to reach capacity with the lowest dimension that can."""
        return False

    @property
    def advice(self) -> str:
        """What the user could try for a shorter code. Only the summary shows it."""
        return ""

    @property
    def built_by(self) -> str | None:
        """The `construction` for which `build_code` gives this very code. If there is none, it is saved."""
        return None

    @property
    def record(self) -> str:
        """What is saved beside the matrix, because a rebuild could not work it out again."""
        return ""

    @property
    def read_as(self) -> str:
        """If it came from a file: one line on the file's form and size, and on what was skipped in it."""
        return ""

    @property
    def symbols(self) -> int:
        """K·b, the number of message symbols in a block."""
        return self.problem.K * self.dimension

    @property
    def uncoded_length(self) -> int:
        """The symbols that it takes to send each wanted message as it is."""
        return self.problem.wanted_count * self.dimension

    @property
    def rate(self) -> Fraction:
        return Fraction(self.dimension, self.length)

    @property
    def saving(self) -> Fraction:
        """The share of symbols saved against `uncoded_length`."""
        return 1 - Fraction(self.length, self.uncoded_length)

    @cached_property
    def columns(self) -> tuple[tuple[int, ...], ...]:
        """G by columns: for each c[j], the symbols k·b + i that it adds up, ascending."""
        columns: list[list[int]] = [[] for _ in range(self.length)]
        for symbol, row in enumerate(self.encoding_rows()):
            for j in row:
                columns[j].append(symbol)
        return tuple(map(tuple, columns))

    def encoding_matrix(self) -> NDArray[np.uint8]:
        """G as a dense K·b x N array."""
        matrix = np.zeros((self.symbols, self.length), np.uint8)
        for j, symbols in enumerate(self.columns):
            matrix[list(symbols), j] = 1
        return matrix

    def decoder_inputs(self, receiver: int) -> int:
        """How many symbols `receiver` can use: the broadcast, followed by its side information."""
        return self.length + self.problem.side_count(receiver) * self.dimension

    def side_input(self, receiver: int, k: int, i: int) -> int:
        """The place of the held x[k,i] among `decoder_inputs`."""
        i = require_index("a message's symbol", i, self.dimension)
        return self.length + self.problem.side_position(receiver, k) * self.dimension + i


def decoding_plan(code: Code, receiver: int) -> DecodingPlan:
    return code.plan(receiver)
