"""CMMODE: differential evolution in species, which survive apart for the first half of the run."""

from dataclasses import dataclass

import numpy as np

from ..algorithm import Algorithm
from ..base.arrays import Floats, Ints
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.diversity.special_crowding import combined
from ..operators.dominance.constrained import constrained_ranks, raw_fitness, split
from ..operators.geometry.distances import squared_distance
from ..operators.ordering import identity, lexicographic_order, smallest, sorted_by
from ..operators.random import Stream, integer, uniform
from ..operators.variation.sbx import Rates, Variation, mutate

SCALE_FACTORS = (0.6, 0.8, 1.0)
CROSSOVER_RATES = (0.1, 0.2, 1.0)


@dataclass(frozen=True)
class CmmodeParameters:
    species_size: int = parameter(10, "members of a species", at_least=2, at_most=10**6)
    apart_until: float = parameter(
        0.5, "share of the budget for which each species survives alone", at_least=0, at_most=1
    )


class Cmmode(Algorithm):
    title = "CMMODE"
    citation = (
        "J. Liang, H. Lin, C. Yue et al., Multiobjective differential evolution with speciation "
        "for constrained multimodal multiobjective optimization, IEEE TEVC"
    )
    departures = (
        "It follows the authors' code, unchecked against the paper and its results.",
        "Each violation is divided by a typical one before they are added; the code adds them raw.",
        "Distances, crowding and variation use all variables and objectives; the code reads two of "
        "each.",
        "If the species size does not divide N, the last species is smaller; the code loses those "
        "solutions.",
        "A coordinate that is constant in a front sets the gap score of all its members to 1; the "
        "code gives NaN at the ends.",
        "The first sample counts against the budget, and infeasible members are not returned.",
    )
    sees_violations = True
    Parameters = CmmodeParameters
    parameters: CmmodeParameters

    def ask(self) -> Floats:
        task, size = self.task, self.parameters.species_size
        F, violation = split(self.F, task.n_obj)
        crowding = scd(self.X, F, constrained_ranks(F, violation))
        fitness = raw_fitness(F, violation) + 1 / (1 + crowding)
        order = speciate(self.X, np.argsort(fitness, kind="stable"), size)
        self.X, self.F = self.X[order], self.F[order]
        rates = Variation().rates(task.n_var)
        return vary(self.X, size, task.lower, task.upper, rates, self.stream)

    def tell(self, X: Floats, F: Floats) -> None:
        task, settings, born = self.task, self.parameters, len(X)
        apart = self.evaluations - task.pop_size < settings.apart_until * task.max_evals
        X, F = np.concatenate([X, self.X]), np.concatenate([F, self.F])
        size = settings.species_size if apart else len(self.X)
        kept = survivors(X, *split(F, task.n_obj), born, size)
        self.X, self.F = X[kept], F[kept]


@kernel
def speciate(X: Floats, by_fitness: Ints, size: int) -> Ints:
    """The rows, species by species: the fittest that is left, then its nearest of those left."""
    order, taken, filled = np.empty(len(X), np.int64), np.zeros(len(X), np.bool_), 0
    squared = np.empty(len(X))
    for seed in by_fitness:
        if taken[seed]:
            continue
        for i in range(len(X)):
            squared[i] = np.inf if taken[i] else squared_distance(X, seed, X, i)
        squared[seed] = -1.0
        for i in smallest(squared, min(size, len(X) - filled)):
            order[filled], taken[i] = i, True
            filled += 1
    return order


@kernel
def vary(
    X: Floats, size: int, lower: Floats, upper: Floats, rates: Rates, stream: Stream
) -> Floats:
    """A child of each row, by DE/current-to-rand/1 or DE/current-to-best/1 within its species."""
    children = X.copy()
    for i in range(len(X)):
        seed = i - i % size
        members = min(size, len(X) - seed)
        a = seed + integer(stream, members)
        b = seed + integer(stream, members)
        c = seed + integer(stream, members)
        factor, rate = SCALE_FACTORS[integer(stream, 3)], CROSSOVER_RATES[integer(stream, 3)]
        if uniform(stream) < 0.5:
            a, b, c = seed, a, b
        for k in range(X.shape[1]):
            if uniform(stream) < rate:
                children[i, k] += factor * (X[a, k] - X[i, k]) + factor * (X[b, k] - X[c, k])
        mutate(children[i], lower, upper, rates, stream)
    return children


@kernel
def survivors(X: Floats, F: Floats, violation: Floats, born: int, size: int) -> Ints:
    """The first `born` rows are children, in the order of their parents, who follow them.

    Each run of `size` parents competes with its children: by front, then by the larger SCD.
    """
    kept = np.empty(len(X) - born, np.int64)
    for first in range(0, len(kept), size):
        parents = min(size, len(kept) - first)
        children = min(parents, max(born - first, 0))
        rows = identity(children + parents)
        for j in range(len(rows)):
            rows[j] += first if j < children else born + first - children
        ranks = constrained_ranks(F[rows], violation[rows])
        crowding, keys = scd(X[rows], F[rows], ranks), np.empty((len(rows), 2))
        for j in range(len(rows)):
            keys[j, 0], keys[j, 1] = ranks[j], -crowding[j]
        for j, winner in enumerate(lexicographic_order(keys)[:parents]):
            kept[first + j] = rows[winner]
    return kept


@kernel
def scd(X: Floats, F: Floats, ranks: Ints) -> Floats:
    return combined(gap_scores(X, ranks), gap_scores(F, ranks), ranks)


@kernel
def gap_scores(A: Floats, ranks: Ints) -> Floats:
    """Crowding within fronts. At either end of a coordinate, a row's total so far is replaced."""
    scores, fronts = np.zeros(len(A)), np.empty((len(A), 1))
    for i in range(len(A)):
        fronts[i, 0] = ranks[i]
    for k in range(A.shape[1]):
        order, low = sorted_by(fronts, 0, sorted_by(A, k, identity(len(A)))), 0
        for high in range(len(A)):
            if high + 1 < len(A) and ranks[order[high + 1]] == ranks[order[low]]:
                continue
            span = A[order[high], k] - A[order[low], k]
            for place in range(low, high + 1):
                i = order[place]
                gap = A[order[min(place + 1, high)], k] - A[order[max(place - 1, low)], k]
                if high - low < 2 or span == 0:
                    scores[i] = 1.0
                else:
                    scores[i] = scores[i] + gap / span if low < place < high else 2 * gap / span
            low = high + 1
    return scores
