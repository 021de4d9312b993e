"""The runs of frame format 2: their repair frames, and the losses that those make up for.

What a repair frame protects is a frame's *payload*: its two bytes of `lengths`, and then its words.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, comb, expm1, log1p

from gen.code.gf256 import inverse_matrix, power_of_two, weighted_sum

RUN_LENGTH = 20
MAX_REPAIR = 4


@dataclass(frozen=True)
class Runs:
    """A round's `length` data frames, cut into runs that each get `repair` repair frames."""

    length: int
    repair: int

    def __len__(self) -> int:
        return ceil(self.length / RUN_LENGTH)

    @property
    def frames(self) -> int:
        """How many frames a round has, of both kinds."""
        return self.length + len(self) * self.repair

    def data_frames(self, run: int) -> range:
        return range(run * RUN_LENGTH, min((run + 1) * RUN_LENGTH, self.length))

    def repair_frames(self, run: int) -> range:
        return range(self.length + run * self.repair, self.length + (run + 1) * self.repair)

    def members(self, run: int) -> list[int]:
        """The indices of all its frames, in the order in which they are sent."""
        return [*self.data_frames(run), *self.repair_frames(run)]

    def sent_order(self) -> list[int]:
        """The index of each frame of a round, in the order in which they are sent."""
        return [index for run in range(len(self)) for index in self.members(run)]

    def run_of(self, index: int) -> int:
        return index // RUN_LENGTH if index < self.length else (index - self.length) // self.repair

    def repair_payloads(self, payloads: Sequence[bytes]) -> list[bytes]:
        """The payloads of a run's repair frames, given those of its data frames."""
        places = range(len(payloads))
        return [weighted_sum((power_of_two(i * p) for p in places), payloads) for i in range(self.repair)]

    def can_rebuild(self, run: int, heard: Container[int]) -> bool:
        """Whether the run has lost at most `repair` frames. `heard` has the indices of those that arrived."""
        return sum(index not in heard for index in self.members(run)) <= self.repair

    def rebuild(self, run: int, heard: Mapping[int, bytes]) -> dict[int, bytes]:
        """The payloads of its data frames that were not `heard`, by index. They may end in extra zeros."""
        data = self.data_frames(run)
        lost = [j for j in data if j not in heard]
        rows = [i for i, j in enumerate(self.repair_frames(run)) if j in heard][: len(lost)]
        # Each repair frame, less the data frames that arrived, is a sum of the lost ones alone.
        known = [j for j in data if j in heard]
        remainders = [
            weighted_sum(
                [1, *(power_of_two(i * data.index(j)) for j in known)],
                [heard[j] for j in (self.repair_frames(run)[i], *known)],
            )
            for i in rows
        ]
        inverse = inverse_matrix([[power_of_two(i * data.index(j)) for j in lost] for i in rows])
        return {j: weighted_sum(weights, remainders) for j, weights in zip(lost, inverse, strict=True)}

    def loss_of(self, needed: Iterable[int]) -> Callable[[float], float]:
        """The chance that a receiver of the `needed` frames loses a round, given that of losing each frame.

        It is exact if frames are lost independently.
        """
        wanted = Counter(map(self.run_of, needed))
        kinds = Counter((len(self.data_frames(run)) + self.repair, wanted[run]) for run in wanted)

        def chance(rate: float) -> float:
            failures = [(_run_failure(*kind, self.repair, rate), runs) for kind, runs in kinds.items()]
            if any(failure >= 1 for failure, _ in failures):
                return 1.0
            return -expm1(sum(runs * log1p(-failure) for failure, runs in failures))

        return chance


@lru_cache(maxsize=1 << 14)
def _run_failure(sent: int, wanted: int, repair: int, rate: float) -> float:
    """The chance that more than `repair` of `sent` frames are lost, with one of the `wanted` among them."""
    return sum(
        (comb(sent, lost) - comb(sent - wanted, lost)) * rate**lost * (1 - rate) ** (sent - lost)
        for lost in range(repair + 1, sent + 1)
    )
