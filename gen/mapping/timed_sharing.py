"""The search for the partial sums and registers that the outputs of a pipelined core share."""

from functools import lru_cache
from typing import NamedTuple

from gen.mapping.shape import Shape, Terms
from gen.mapping.sharing import share
from gen.mapping.sums import Rewrite
from gen.mapping.timed_sums import TimedSums
from gen.mapping.timed_trees import Stages
from gen.mapping.walk import Walk

SWEEP_WORK_PER_TERM = 4
MOST_SWEEPS = 50
FEWEST_SWEEPS = 4
AMPLE_WORK = 150_000  # large clusters get fewer sweeps
UPHILL_CHANCE = 0.004
REGISTER_CHANCE = 0.2


class TimedSum(NamedTuple):
    name: int
    terms: tuple[int, ...]
    due: int


@lru_cache(maxsize=256)
def share_in_time(shape: Shape, stages: Stages) -> list[TimedSum]:
    """The sums to build, in order. Simulated annealing finds them, from the packing with fewest LUTs."""
    sums = TimedSums(shape, _unchained(share(shape), shape), stages)
    walk, work = _TimedWalk(sums), SWEEP_WORK_PER_TERM * shape.size
    sweeps = min(MOST_SWEEPS, FEWEST_SWEEPS + AMPLE_WORK // work) if shape.is_searched else 0
    least, best = sums.total, _listed(sums)
    for sweep in range(sweeps):
        walk.sweep(work, heat=max(0, 1 - 1.25 * sweep / sweeps))
        if sums.total <= least:
            sums.tidy()
            least, best = sums.total, _listed(sums)
    return best


def _unchained(terms: Terms, shape: Shape) -> Terms:
    """Outputs are due last, so no sum may read one. Such an output's sum moves into a helper."""
    read = {term for operands in terms.values() for term in operands}
    first = len(shape.leaf_levels) + len(shape.outputs) + shape.size // 2
    helpers = {output: first + n for n, output in enumerate(shape.plain_sums) if output in read}
    sums = {helpers.get(name, name): tuple(helpers.get(t, t) for t in terms[name]) for name in terms}
    return sums | {output: (helper,) for output, helper in helpers.items()}


def _listed(sums: TimedSums) -> list[TimedSum]:
    return [TimedSum(name, terms, sums.times[name]) for name, terms in sums.terms().items()]


class _TimedWalk(Walk):
    sums: TimedSums

    def sweep(self, work: int, heat: float) -> None:
        """Takes the rewrites that help. With `heat` it also takes some that add XORs, or rarely a cell."""
        sums, random = self.sums, self.random
        cell = sum(sums.stages.prices)
        # Rounded, so that the chances are the same with any maths library.
        chances = [round(UPHILL_CHANCE ** (cost / cell), 6) for cost in range(cell + 1)]
        for helper in sums.helpers:
            sums.retime(helper, sums.times[helper] + (1 if random() < 0.5 else -1))
        for rewrite in self.rewrites(work):
            price = sums.price(rewrite)
            if price <= (0, 0) or (price.cost <= cell and random() < heat * chances[price.cost]):
                sums.apply(rewrite)

    def propose(self) -> Rewrite | None:
        """Now and then it proposes that all the readers of a term share one register."""
        sums = self.sums
        if self.random() > REGISTER_CHANCE or not sums.unused:
            return super().propose()
        term = self.one(sums.equations[sums.outputs[int(self.random() * len(sums.outputs))]])
        readers = sums.readers(term)
        return sums.extract({term}, readers) if len(readers) > 1 else None
