"""MMEA-WI: IBEA's fitness, weighted over the neighbours in decision space, feeds an archive."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..algorithm import Algorithm
from ..base.arrays import Bools, Floats
from ..base.jit import inlined, kernel
from ..base.parameters import parameter
from ..operators.diversity.knn_archive import (
    PackedArchive,
    current_sparseness,
    members,
    new_archive,
    offer,
    remove,
    sparsest,
    unpack_archive,
)
from ..operators.diversity.knn_distance import wide_knn_sums
from ..operators.dominance.fronts import without_invalid
from ..operators.geometry.distances import mean_side, scaled_columns
from ..operators.geometry.neighbours import as_columns, squared_gaps, take
from ..operators.random import Stream
from ..operators.variation.sbx import Variation
from .shared import children_of


@dataclass(frozen=True)
class MmeaWiParameters(Variation):
    kappa: float = parameter(0.05, "scale of the indicator in the fitness", at_least=0.01)
    k: int = parameter(5, "neighbours in the archive's density", at_least=1, at_most=100)
    stage_split: float = parameter(
        0.4, "share of the budget before the archive joins the mating", at_least=0, at_most=1
    )
    p: float = parameter(0.5, "probability of mating in the archive then", at_least=0, at_most=1)
    dkn: Literal["recomputed", "authors"] = parameter(
        "recomputed",
        "archive density after a removal: recomputed, or as the authors' code leaves it",
    )


class MmeaWi(Algorithm):
    title = "MMEA-WI"
    citation = (
        "W. Li, T. Zhang, R. Wang, H. Ishibuchi, Weighted indicator-based evolutionary algorithm "
        "for multimodal multiobjective optimization, IEEE TEVC 25(6), 1064-1078, 2021"
    )
    departures = (
        "It follows the first author's code, which differs from the paper in its Gaussian weights, "
        "its indicator scale per solution, the start of stage two, and the archive's mating and "
        "density.",
        "The archive's density is recomputed in both spaces after each removal; dkn=authors "
        "follows the code, which loses the objective term and never updates the other.",
        "The archive starts with one copy of each solution, where the code has two.",
    )
    Parameters = MmeaWiParameters
    parameters: MmeaWiParameters

    def start(self) -> None:
        """X and F are the population."""
        task = self.task
        self.batch = max((task.pop_size + 5) // 10, 2)
        k = min(self.parameters.k, task.pop_size)
        # With space for a whole batch, the archive is thinned only after all children are in.
        self.archive = new_archive(task.n_var, task.n_obj, task.pop_size + self.batch + 1, k)
        self.offered = 0
        self._archive(self.X, self.F)

    def ask(self) -> Floats:
        settings = self.parameters
        if self.progress >= settings.stage_split and self.rng.random() < settings.p:
            parents = self._around_sparsest()
        else:
            parents = self._tournament_winners()
        return children_of(self, parents, np.arange(len(parents)))

    def tell(self, X: Floats, F: Floats) -> None:
        self._archive(X, F)
        size = self.task.pop_size
        X, F = without_invalid(np.concatenate([self.X, X]), np.concatenate([self.F, F]), size)
        sigma = math.exp(-self.progress) * mean_side(X) / len(X)
        kept = np.flatnonzero(survivors(as_columns(X), F, size, self.parameters.kappa, sigma))
        self.X, self.F = X.take(kept, axis=0), F.take(kept, axis=0)

    def solutions(self) -> tuple[Floats, Floats]:
        return members(self.archive)

    def _tournament_winners(self) -> Floats:
        """Only the contestants are measured."""
        X, count = self.X, self.batch
        drawn = self.rng.integers(len(X), size=2 * count)
        knn_sum = wide_knn_sums(X, drawn, len(X) // 2)
        return X[np.where(knn_sum[count:] > knn_sum[:count], drawn[count:], drawn[:count])]

    def _around_sparsest(self) -> Floats:
        centre = _sparsest_point(self.archive, self.stale, self.stream)
        everyone = np.concatenate([self.solutions()[0], self.X])
        nearest = np.square(everyone - centre).sum(axis=1).argsort(kind="stable")
        neighbourhood = nearest[1 : 1 + max(round(self.task.pop_size / 5), self.batch)]
        return np.vstack([centre, everyone[self.rng.permutation(neighbourhood)[: self.batch]]])

    def _archive(self, X: Floats, F: Floats) -> None:
        authors = self.parameters.dkn == "authors"
        self.stale = update_archive(self.archive, X, F, self.offered, self.task.pop_size, authors)
        self.offered += len(X)


@kernel
def update_archive(
    packed: PackedArchive, X: Floats, F: Floats, born: int, count: int, authors: bool
) -> bool:
    """Offer the rows, then remove the largest f_DKN, the oldest on ties, until `count` are left.

    In the authors' code, all removals but the first go by the kNN sums in decision space that the
    first one saw. Returns whether the archive is left with those stale kNN sums.
    """
    archive = unpack_archive(packed)
    for i in range(len(X)):
        offer(archive, X[i], F[i], born + i)
    stale = False
    while archive.size[0] > count:
        sparseness = archive.X.knn_sum if stale else current_sparseness(archive)
        worst, least, age = 0, sparseness[0], archive.born
        for j in range(archive.size[0]):
            if sparseness[j] < least or (sparseness[j] == least and age[j] < age[worst]):
                worst, least = j, sparseness[j]
        remove(archive, int(worst))
        stale = authors
    return stale


@kernel
def _sparsest_point(packed: PackedArchive, stale: bool, stream: Stream) -> Floats:
    """With k members or fewer, all have the same density."""
    archive = unpack_archive(packed)
    chosen = sparsest(archive, stale, stream) if archive.size[0] > archive.k else 0
    return take(archive.X.points, chosen)


@kernel
def survivors(X_columns: Floats, F: Floats, count: int, kappa: float, sigma: float) -> Bools:
    """Remove the least weighted fitness, give back what it took from the others, and repeat."""
    size = len(F)
    alive = np.full(size, True)
    scaled, indicator = scaled_columns(F, alive), np.empty(size)
    rate, fitness = _rates(scaled, kappa), np.ones(size)  # The 1 cancels the term for a = b.
    for a in range(size):
        _indicators(scaled, a, indicator)
        for b in range(size):
            fitness[b] -= _exp(-indicator[b] * rate[b])
    if sigma > 1e-100:
        fitness = _weighted(X_columns, fitness, kappa, sigma)
    for _ in range(size - count):
        worst, least = 0, np.inf
        for b in range(size):
            if fitness[b] < least and alive[b]:
                worst, least = b, fitness[b]
        alive[worst] = False
        _indicators(scaled, worst, indicator)
        own_rate = rate[worst]
        for b in range(size):
            fitness[b] += _exp(max(-indicator[b] * own_rate, -100.0))
    return alive


@inlined
def _indicators(scaled: Floats, a: int, out: Floats) -> None:
    """I(a, b) for every b: by how much a must improve in all objectives to be as good as b."""
    for b in range(len(out)):
        out[b] = -np.inf
    for m in range(len(scaled)):
        value = scaled[m, a]
        for b in range(len(out)):
            # Without the + 0.0 this compiles to a masked store, three times as slow on some CPUs.
            out[b] = max(out[b], value - scaled[m, b]) + 0.0


@kernel
def _rates(scaled: Floats, kappa: float) -> Floats:
    """1 / (κ C(b)), where C(b) is the largest |I(a, b)|.

    The largest I is b's largest distance from the top of an objective. A negative I is no larger
    in size than b's smallest objective, so these rarely need a look.
    """
    n_obj, size = scaled.shape
    top, rate = np.zeros(n_obj), np.empty(size)
    for m in range(n_obj):
        for b in range(size):
            top[m] = max(top[m], scaled[m, b])
    for b in range(size):
        largest, smallest_objective = 0.0, np.inf
        for m in range(n_obj):
            largest = max(largest, top[m] - scaled[m, b])
            smallest_objective = min(smallest_objective, scaled[m, b])
        for a in range(size if smallest_objective > largest else 0):
            lead = np.inf
            for m in range(n_obj):
                lead = min(lead, scaled[m, b] - scaled[m, a])
            largest = max(largest, lead)
        rate[b] = 1.0 / (kappa * (largest if largest > 0 else 1.0))
    return rate


@kernel
def _weighted(X_columns: Floats, fitness: Floats, kappa: float, sigma: float) -> Floats:
    """The Gaussian-weighted sum of the fitness, times the sum of the weights.

    No fitness exceeds another e^(2/κ) times over, so weights below e^(-2/κ - 40) of the peak are
    lost in rounding and need not be computed.
    """
    size = len(fitness)
    squared, weights, sums = np.empty(size), np.ones(size), np.empty(size)
    reach = 2.0 * sigma**2 * (2.0 / kappa + 40.0)
    for a in range(size):
        sums[a] = fitness[a]
        squared_gaps(X_columns, a, a, squared)
        for b in range(a):
            if squared[b] < reach:
                weight = math.exp(-squared[b] / (2.0 * sigma**2))
                weights[a] += weight
                weights[b] += weight
                sums[a] += weight * fitness[b]
                sums[b] += weight * fitness[a]
    for a in range(size):
        sums[a] *= weights[a] / (2.0 * math.pi * sigma**2)
    return sums


@inlined
def _exp(x: float) -> float:
    """e^x to ten digits for |x| <= 100, as the series of e^(x/1024) squared ten times.

    Unlike math.exp it vectorises, and the fitness needs it for every pair.
    """
    y = x / 1024.0
    y2 = y * y
    low = (1.0 + y) + y2 * (1 / 2 + y * (1 / 6))
    high = (1 / 24 + y * (1 / 120)) + y2 * (1 / 720 + y * (1 / 5040))
    power = low + (y2 * y2) * high
    for _ in range(10):
        power *= power
    return power
