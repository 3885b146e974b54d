"""HREA: a population that converges locally feeds an archive of acceptable layers of fronts."""

from dataclasses import dataclass

import numpy as np

from ..algorithm import Algorithm
from ..base.arrays import Bools, Floats
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.diversity.harmonic import harmonic_distances
from ..operators.diversity.knn_distance import knn_sums, thin_by_knn_sum
from ..operators.dominance.dominators import dominated_by, dominators_within, first_front
from ..operators.dominance.fronts import front_ranks
from ..operators.geometry.distances import mean_side, squared_distances_to
from ..operators.geometry.neighbours import as_columns
from ..operators.variation.sbx import Variation
from .shared import offspring


@dataclass(frozen=True)
class HreaParameters(Variation):
    epsilon: float = parameter(
        0.3, "how much worse a local front may be: 0 keeps none, 1 all", at_least=0, at_most=1
    )
    p: float = parameter(
        0.5, "probability of mating in the archive, in the second half", at_least=0, at_most=1
    )
    radius: float = parameter(0.2, "niche radius, as a share of the geometric mean range", above=0)


class Hrea(Algorithm):
    title = "HREA"
    citation = (
        "W. Li, X. Yao, T. Zhang, R. Wang, L. Wang, Hierarchy ranking method for multimodal "
        "multiobjective optimization with local Pareto fronts, IEEE TEVC, 2023"
    )
    departures = (
        "As in the authors' code, epsilon falls from 1 during the first half of the run, and "
        "members of small fronts are favoured in mating.",
        "As in the code, survival goes by the two nearest neighbours, with all large fronts "
        "pooled; the paper uses the harmonic average distance and a quota per front.",
        "As in the code, only the acceptable members of the last layer are kept.",
        "Equal objective vectors do not dominate each other; in the code the earlier one does.",
        "The test of a local front multiplies the objectives, so it assumes positive values.",
        "Li et al. (2023) ran it with epsilon=0.2, and 0.5 on the three-objective IDMP_e. At the "
        "default 0.3 it drops the worst local set of idmp_m3_t2_e, and on MMF11 every point passes "
        "the test, so that its IGDX is 0.013 where the paper prints 0.0075.",
    )
    keeps_local_sets = True
    Parameters = HreaParameters
    parameters: HreaParameters

    def start(self) -> None:
        """X and F are the archive."""
        self._select(self.X, self.F)
        self._archive(self.X, self.F, 0.0)

    def ask(self) -> Floats:
        if self.progress >= 0.5 and self.rng.random() < self.parameters.p:
            X, merit = self.X, self.favour * harmonic_distances(self.X)
        else:
            X, merit = self.population_X, harmonic_distances(self.population_X)
        return offspring(self, X, merit, self.task.pop_size)

    def tell(self, X: Floats, F: Floats) -> None:
        self._select(np.concatenate([self.population_X, X]), np.concatenate([self.population_F, F]))
        self._archive(np.concatenate([self.X, X]), np.concatenate([self.F, F]), self.progress)

    def _select(self, X: Floats, F: Floats) -> None:
        neighbours, dominators, _ = dominators_within(X, F, self.parameters.radius * mean_side(X))
        local_convergence = dominators / (neighbours + 1)
        kept = np.lexsort((-knn_sums(X, 2), local_convergence))[: self.task.pop_size]
        self.population_X: Floats = X[kept]
        self.population_F: Floats = F[kept]

    def _archive(self, X: Floats, F: Floats, progress: float) -> None:
        epsilon = self.parameters.epsilon
        if progress < 0.5:
            epsilon = 2 * (1 - epsilon) / (2 * progress + 1) + 2 * epsilon - 1
        kept = acceptable_layers(X, F, self.parameters.radius * mean_side(X), epsilon)
        X, F = X[kept], F[kept]
        kept, favour = balance_fronts(X, F, self.task.pop_size)
        self.X, self.F, self.favour = X[kept], F[kept], favour[kept]


def acceptable_layers(X: Floats, F: Floats, radius: float, epsilon: float) -> Bools:
    """The first front, then the best front away from all that is kept, while it is good enough."""
    kept = first_front(F)
    layer, rest, best = np.flatnonzero(kept), np.flatnonzero(~kept), F[kept]
    while len(rest := rest[_away_from(as_columns(X[rest]), X[layer], radius)]):
        front = first_front(F[rest])
        layer, rest = rest[front], rest[~front]
        kept[layer] = ~dominated_by((1 - epsilon) * F[layer], best)
        if not kept[layer].all():
            break
    return kept


def balance_fronts(X: Floats, F: Floats, count: int) -> tuple[Bools, Floats]:
    """Thin the fronts that reach an even share of `count`. Also gives each row's mating weight."""
    kept = np.full(len(X), True)
    if len(X) <= count:
        return kept, np.ones(len(X))
    ranks = front_ranks(F)
    sizes = np.bincount(ranks)
    shortfall = np.maximum(np.ceil(count / len(sizes)) - sizes[ranks], 0.0)
    pool = shortfall == 0
    kept[pool] = thin_by_knn_sum((X[pool],), 2, count - int(np.count_nonzero(shortfall)))
    return kept, 1.0 + shortfall


@kernel
def _away_from(columns: Floats, others: Floats, radius: float) -> Bools:
    away, squared = np.full(columns.shape[1], True), np.empty(columns.shape[1])
    for j in range(len(others)):
        squared_distances_to(columns, others[j], squared)
        for i in range(len(away)):
            away[i] &= not squared[i] < radius * radius
    return away
