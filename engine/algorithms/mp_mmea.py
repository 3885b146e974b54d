"""MP-MMEA: subpopulations that switch on different variables, for problems with sparse optima.

A solution is a real vector and a mask. Where the mask is off, the variable is 0.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..algorithm import Algorithm, Task
from ..base.arrays import Bools, Floats, Ints
from ..base.jit import inlined, kernel
from ..base.parameters import parameter
from ..operators.diversity.crowding import crowding_distance
from ..operators.dominance.fronts import front_ranks
from ..operators.ordering import distinct_rows
from ..operators.random import Stream, integer, uniform
from ..operators.variation.sbx import Rates, Variation, breed_one
from ..operators.variation.selection import tournament

GUIDE_RATE = 0.1
NEIGHBOUR_SHARE = 0.1
MERGE_ABOVE = 0.5


@dataclass(frozen=True)
class MpMmeaParameters(Variation):
    period: int = parameter(50, "generations from one merge or division to the next", at_least=1)


class Members(NamedTuple):
    reals: Floats
    masks: Bools
    F: Floats

    def at(self, rows: Ints | slice) -> "Members":
        return Members(self.reals[rows], self.masks[rows], self.F[rows])


def joined(*groups: Members) -> Members:
    return Members(*map(np.concatenate, zip(*groups, strict=True)))


class Subpopulation:
    def __init__(self, members: Members) -> None:
        self.guide = np.zeros(members.masks.shape[1])
        """For each variable, how much the first front has had it on."""
        self.survive(members, len(members.F))
        self.update_guide()

    @property
    def leader(self) -> Bools:
        """The mask of the member with the least sum of objectives."""
        mask: Bools = self.members.masks[self.members.F.sum(axis=1).argmin()]
        return mask

    def survive(self, members: Members, count: int, taken: Bools | None = None) -> None:
        """As in NSGA-II, without equal vectors. Using `taken` variables is one more objective."""
        F = members.F
        if taken is not None:
            F = np.column_stack([F, np.count_nonzero(members.masks & taken, axis=1)])
        rows = distinct_rows(F)
        ranks = front_ranks(F[rows])
        crowding = crowding_distance(F[rows], ranks)
        kept = np.lexsort((-crowding, ranks))[:count]
        self.members = members.at(rows[kept])
        self.ranks, self.crowding = ranks[kept], crowding[kept]

    def update_guide(self) -> None:
        masks = self.members.masks[self.ranks == 0].astype(float)
        differing = masks @ (1 - masks.T)
        count = math.ceil(NEIGHBOUR_SHARE * len(masks))
        nearest = np.argsort(differing + differing.T, kind="stable")[:, :count]
        weights = (1 + np.bincount(nearest.ravel(), minlength=len(masks)) / count) / 2
        usage = weights @ masks / len(masks)
        self.guide += (GUIDE_RATE if self.guide.any() else 1) * (usage - self.guide)


class MpMmea(Algorithm):
    title = "MP-MMEA"
    citation = (
        "Y. Tian, R. Liu, X. Zhang, H. Ma, K. C. Tan, Y. Jin, A multipopulation evolutionary "
        "algorithm for solving large-scale multimodal multiobjective optimization problems, "
        "IEEE TEVC 25(3), 405-418, 2021"
    )
    departures = (
        "It follows the authors' code. The paper has a guide rate of ½, sets a disputed bit with "
        "the guide's probability, and measures the extra objective from guides, not leaders.",
        "It tells subsets apart only by which variables are 0. Where 0 is outside a variable's "
        "bounds, the nearer bound takes its place.",
        "After a merge, each subpopulation keeps its own fronts; in the code, some use a "
        "neighbour's for one generation.",
        "It does not divide into subpopulations of fewer than two.",
        "With 100 variables, it misses the paper's mean IGDX by more than 25% on smmop3, 5, 7 and "
        "8: the leaderboard has the figures.",
        "Its median IGDX is at most 10% above that in the comparative study of Li et al. (2023) on "
        "16 of the 19 MMF problems of CEC 2019 (7 seeds), and on multi-polygon with three "
        "objectives and 2, 4, 10 or 20 variables (5 seeds). It is 25% above on mmf1_z, and 55% on "
        "mmf9 and mmf10.",
    )
    Parameters = MpMmeaParameters
    parameters: MpMmeaParameters

    @classmethod
    def sample(cls, task: Task, parameters: Any, rng: np.random.Generator) -> Floats:
        masks = np.zeros((task.pop_size, task.n_var), dtype=bool)
        usage = np.zeros(task.n_var)
        for mask in masks:
            mask |= drawn_mask(usage, math.ceil(rng.random() * task.n_var), rng)
            usage += mask
        return decoded(task, super().sample(task, parameters, rng), masks)

    def start(self) -> None:
        unused = super().sample(self.task, None, self.rng)
        members = self._encoded(self.X, self.F, unused, np.zeros(self.X.shape, dtype=bool))
        halves = np.array_split(self.rng.permutation(len(self.X)), 2)
        self.subpopulations = [Subpopulation(members.at(half)) for half in halves]
        self.dividing = False

    def ask(self) -> Floats:
        """A generation's children at once: none depends on survival in another subpopulation."""
        if self.dividing:
            self.asked = self._founders()
        else:
            means = [ranks.mean() for ranks in self._joint_ranks()]
            self.best_first = [self.subpopulations[k] for k in np.argsort(means, kind="stable")]
            reals, masks = zip(*map(self._children, self.best_first), strict=True)
            self.asked = np.vstack(reals), np.vstack(masks)
        return decoded(self.task, *self.asked)

    def tell(self, X: Floats, F: Floats) -> None:
        reals, masks = self.asked
        children = self._encoded(X, F, reals[: len(X)], masks[: len(X)])
        if self.dividing:
            self.subpopulations.append(Subpopulation(children))
            self.dividing = False
            self._cut()
            return
        share, taken = self.task.pop_size // len(self.subpopulations), None
        for own in self.best_first:
            born = len(own.ranks)
            own.survive(joined(own.members, children.at(slice(born))), share, taken)
            children = children.at(slice(born, None))
            taken = own.leader if taken is None else taken | own.leader
        if math.ceil(self.evaluations / self.task.pop_size) % self.parameters.period == 0:
            self._merge_or_divide()

    def solutions(self) -> tuple[Floats, Floats]:
        members = joined(*(own.members for own in self.subpopulations))
        return decoded(self.task, members.reals, members.masks), members.F

    def _children(self, own: Subpopulation) -> tuple[Floats, Bools]:
        task, (reals, masks, _) = self.task, own.members
        own.update_guide()
        pool = tournament(own.ranks, -own.crowding, 2 * len(reals), self.stream)
        rates = self.parameters.rates(task.n_var)
        return vary(reals, masks, pool, own.guide, task.lower, task.upper, rates, self.stream)

    def _merge_or_divide(self) -> None:
        groups = self.subpopulations
        pairs = itertools.combinations(groups, 2)
        alike = {(a, b): similarity(a.leader, b.leader) for a, b in pairs}
        if max(alike.values(), default=0) > MERGE_ABOVE:
            first, second = max(alike, key=alike.__getitem__)
            groups.remove(second)
            first.survive(joined(first.members, second.members), self.task.pop_size // len(groups))
        elif self.task.pop_size >= 2 * (len(groups) + 1):
            self.dividing = all(ranks.min() == 0 for ranks in self._joint_ranks())

    def _founders(self) -> tuple[Floats, Bools]:
        """A new subpopulation, which prefers the variables that the others do not use."""
        task, rng = self.task, self.rng
        count = task.pop_size // (len(self.subpopulations) + 1)
        usage = np.sum([own.guide for own in self.subpopulations], axis=0)
        masks = [drawn_mask(usage, int(rng.random() * task.n_var), rng) for _ in range(count)]
        return rng.uniform(task.lower, task.upper, (count, task.n_var)), np.array(masks)

    def _cut(self) -> None:
        for own in self.subpopulations:
            own.survive(own.members, self.task.pop_size // len(self.subpopulations))

    def _joint_ranks(self) -> list[Ints]:
        values = [own.members.F for own in self.subpopulations]
        return np.split(front_ranks(np.vstack(values)), np.cumsum([len(F) for F in values[:-1]]))

    def _encoded(self, X: Floats, F: Floats, reals: Floats, masks: Bools) -> Members:
        """The members behind X. A row may differ from `reals` and `masks`, as a migrant does."""
        is_foreign = (decoded(self.task, reals, masks) != X).any(axis=1, keepdims=True)
        masks = np.where(is_foreign, _off(self.task) != X, masks)
        return Members(np.where(masks, X, reals), masks, F)


def _off(task: Task) -> Floats:
    return np.zeros(task.n_var).clip(task.lower, task.upper)


def decoded(task: Task, reals: Floats, masks: Bools) -> Floats:
    return np.where(masks, reals, _off(task))


def drawn_mask(usage: Floats, count: int, rng: np.random.Generator) -> Bools:
    """On for the winners of `count` tournaments between variables, by the smaller usage."""
    a, b = rng.integers(len(usage), size=(2, count))
    return np.bincount(np.where(usage[b] < usage[a], b, a), minlength=len(usage)) > 0


def similarity(a: Bools, b: Bools) -> float:
    return float((a & b).sum() / max(min(a.sum(), b.sum()), 1))


@kernel
def vary(
    reals: Floats,
    masks: Bools,
    pool: Ints,
    guide: Floats,
    lower: Floats,
    upper: Floats,
    rates: Rates,
    stream: Stream,
) -> tuple[Floats, Bools]:
    """One child of each pair. The guide settles the bits that they dispute, and one bit flips."""
    count, n_var = len(pool) // 2, len(guide)
    new_reals, new_masks = np.empty((count, n_var)), np.empty((count, n_var), np.bool_)
    for i in range(count):
        a, b, mask = pool[i], pool[count + i], new_masks[i]
        breed_one(reals[a], reals[b], lower, upper, rates, stream, new_reals[i])
        for k in range(n_var):
            agreed = masks[a, k] == masks[b, k]
            mask[k] = masks[a, k] if agreed else uniform(stream) < 1 / (1 + math.exp(-guide[k]))
        clears = uniform(stream) < 0.5
        first, second = _any_bit(mask, clears, stream), _any_bit(mask, clears, stream)
        if first >= 0:
            second_wins = guide[second] < guide[first] if clears else guide[second] > guide[first]
            mask[second if second_wins else first] = not clears
    return new_reals, new_masks


@inlined
def _any_bit(mask: Bools, value: bool, stream: Stream) -> int:
    """A random position that has this value, or -1."""
    count = 0
    for bit in mask:
        count += bit == value
    skipped = integer(stream, count)
    for k in range(len(mask)):
        if mask[k] == value:
            if not skipped:
                return k
            skipped -= 1
    return -1
