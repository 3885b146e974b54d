"""TS_MMOEAC: mating within k-means clusters, first of density values, then of positions."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.diversity.clustering import kmeans
from ..operators.diversity.penalised_density import penalised_densities
from ..operators.diversity.sharing import adaptive_thinner, fill
from ..operators.dominance.dominators import locally_optimal
from ..operators.dominance.fronts import front_ranks
from ..operators.random import Stream
from ..operators.variation.sbx import Rates, Variation, breed_one
from .shared import Generational

_CPD_ETA, _CPD_NEIGHBOURS = 2.0, 3


@dataclass(frozen=True)
class TsMmoeacParameters(Variation):
    num: int | Literal["auto"] = parameter(
        "auto", "number of subpopulations; auto is N / (c (D - 1))", at_least=1
    )
    c: float = parameter(5.0, "divisor in the automatic number of subpopulations", at_least=0.01)
    ns: int = parameter(50, "neighbours that set the clearing radius", at_least=1)
    neighbours: int = parameter(5, "neighbours that set the niche radii (K)", at_least=1)
    stop_rule: Literal["doubled", "exceed", "printed"] = parameter(
        "doubled",
        "the archive takes fronts of up to N until it holds 2 N (doubled) or more than N (exceed), "
        "or fronts of up to N / 2 until it holds N (printed)",
    )


class TsMmoeac(Generational):
    title = "TS_MMOEAC"
    citation = (
        "G. Li, W. Wang, Y. Wang, Two-stage evolutionary algorithm using clustering for multimodal "
        "multi-objective optimization with imbalance convergence and diversity"
    )
    departures = (
        "No code by the authors was found, so what the paper leaves open is our reading.",
        "The archive takes fronts of up to N solutions until it holds 2 N, twice the printed "
        "sizes: a reading chosen because it fits the published IGDX and IGD, which "
        "the other stop rules do not.",
        "The clearing radius comes from the mean single distance to the ns nearest, as in DNEA-L, "
        "not from the mean of their sums.",
        "Sharing is DNEA's, with adaptive radii, over all solutions within them; the "
        "convergence-penalised density is CPDEA's, with eta=2 and k=3.",
        "With fewer than N local optima, the rest is cleared again and fills the archive to N "
        "front by front.",
        "k-means starts from random members and takes 10 iterations; variation is SBX and "
        "polynomial mutation, one child per pair.",
    )
    keeps_local_sets = True
    can_exceed_pop_size = True
    min_pop_size = 4
    takes_one_objective = True
    Parameters = TsMmoeacParameters
    parameters: TsMmoeacParameters

    def start(self) -> None:
        """Keep the whole first sample."""

    def _mate(self) -> Ints:
        self.first_stage = self.progress < 0.5
        return (self._mate_by_density() if self.first_stage else self._mate_by_position()).ravel()

    def _vary(self, pool: Ints) -> Floats:
        task = self.task
        rates = self.parameters.rates(task.n_var)
        return _one_child_each(self.X, pool, task.lower, task.upper, rates, self.stream)

    def _survive(self, X: Floats, F: Floats) -> None:
        keep = self._local_archive(X, F, 1.0 / self.task.n_var if self.first_stage else 1.0)
        self.X, self.F = X[keep], F[keep]

    @property
    def subpopulations(self) -> int:
        if self.parameters.num != "auto":
            return self.parameters.num
        divisor = self.parameters.c * max(self.task.n_var - 1, 1)
        return max(math.floor(self.task.pop_size / divisor + 0.5), 1)

    def _mate_by_density(self) -> Ints:
        """Algorithm 2: roulette on 1 / f_CPD, among members of similar f_CPD."""
        widths = self.task.upper - self.task.lower
        density = penalised_densities(self.X, self.F, widths, _CPD_ETA, _CPD_NEIGHBOURS)
        order, start, end = self._clusters(density[:, None])
        wheel = np.concatenate([[0.0], np.cumsum(1.0 / density[order])])
        spins = wheel[start] + self.rng.random((2, len(order))) * (wheel[end] - wheel[start])
        parents: Ints = order[np.minimum(np.searchsorted(wheel, spins, side="right"), end) - 1]
        return parents

    def _mate_by_position(self) -> Ints:
        """Algorithm 4: tournaments on f_DS, among members that lie close together."""
        _, sharing = adaptive_thinner(self.parameters.neighbours)(self.X, self.F, len(self.X))
        order, start, end = self._clusters(self.X)
        a, b = order[self.rng.integers(start, end, (2, 2, len(order)))]
        parents: Ints = np.where(sharing[b] < sharing[a], b, a)
        return parents

    def _clusters(self, A: Floats) -> tuple[Ints, Ints, Ints]:
        """The members sorted by cluster, and where the cluster of each starts and ends."""
        labels = kmeans(A, self.subpopulations, self.rng)
        sizes = np.bincount(labels)
        ends = sizes.cumsum()
        return np.argsort(labels, kind="stable"), (ends - sizes).repeat(sizes), ends.repeat(sizes)

    def _local_archive(self, X: Floats, F: Floats, reach: float) -> Ints:
        """Algorithm 3: the rows that survive."""
        size, thinner = self.task.pop_size, adaptive_thinner(self.parameters.neighbours)
        local = locally_optimal(X, F, self.parameters.ns, reach)
        keep, reserve = np.flatnonzero(local), np.flatnonzero(~local)
        if len(keep) >= size:
            return keep[self._thinned_fronts(X[keep], F[keep])]
        while len(keep) < size and len(reserve):
            local = locally_optimal(X[reserve], F[reserve], math.ceil(len(reserve) / 4), reach)
            rows, reserve = reserve[local], reserve[~local]
            if len(keep) + len(rows) > size:
                chosen, _ = fill(X[rows], F[rows], front_ranks(F[rows]), size - len(keep), thinner)
                rows = rows[chosen]
            keep = np.concatenate([keep, rows])
        return keep

    def _thinned_fronts(self, X: Floats, F: Floats) -> Ints:
        size, thinner = self.task.pop_size, adaptive_thinner(self.parameters.neighbours)
        per_front, enough = {
            "doubled": (size, 2 * size),
            "exceed": (size, size + 1),
            "printed": (math.ceil(size / 2), size),
        }[self.parameters.stop_rule]
        ranks = front_ranks(F)
        last = np.searchsorted(np.minimum(np.bincount(ranks), per_front).cumsum(), enough)
        keep = ranks <= last
        for rank in np.flatnonzero(np.bincount(ranks[keep]) > per_front):
            front = np.flatnonzero(ranks == rank)
            kept, _ = thinner(X[front], F[front], per_front)
            keep[np.delete(front, kept)] = False
        return np.flatnonzero(keep)


@kernel
def _one_child_each(
    X: Floats, pool: Ints, lower: Floats, upper: Floats, rates: Rates, stream: Stream
) -> Floats:
    """Make one child of each pair: the first half of `pool` mates with the second."""
    children = np.empty((len(pool) // 2, len(lower)))
    for i in range(len(children)):
        breed_one(X[pool[i]], X[pool[len(children) + i]], lower, upper, rates, stream, children[i])
    return children
