"""Constrained dominance: the smaller violation wins, and Pareto dominance decides at a tie."""

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.jit import kernel
from ..ordering import identity, lexicographic_order, sorted_by
from .fronts import ranks_in_order


def split(F: Floats, n_obj: int) -> tuple[Floats, Floats]:
    """The objectives and the total violation, of rows that show each violation."""
    return np.ascontiguousarray(F[:, :n_obj]), F[:, n_obj:].sum(axis=1)


@kernel
def constrained_ranks(F: Floats, violation: Floats) -> Ints:
    """The fronts of the feasible rows, then one for each value of the violation."""
    ranks, front, last = np.empty(len(F), np.int64), -1, 0.0
    order = sorted_by(violation.reshape(-1, 1), 0, identity(len(F)))
    count = 0
    for value in violation:
        count += value == 0
    feasible = F[order[:count]]
    among_feasible = ranks_in_order(feasible, lexicographic_order(feasible))
    for place, i in enumerate(order):
        ranks[i] = among_feasible[place] if place < count else front + (violation[i] > last)
        front, last = max(front, ranks[i]), violation[i]
    return ranks


def raw_fitness(
    F: Floats, violation: Floats | None = None, lead: float = 0.0, allowance: float = 0.0
) -> Ints:
    """SPEA2's: how many rows each of a row's dominators dominates, in all.

    At equal violations, a row dominates a later one if it is better by `lead` in every objective,
    and an earlier one if it is nowhere worse by more than `allowance`. Somewhere it must beat that
    margin.
    """
    return _raw_fitness(F, np.zeros(len(F)) if violation is None else violation, lead, allowance)


@kernel
def _raw_fitness(F: Floats, violation: Floats, lead: float, allowance: float) -> Ints:
    size, columns = len(F), F.T.copy()
    total = np.zeros(size, np.int64)
    better, worse = np.empty(size, np.bool_), np.empty(size, np.bool_)
    for i in range(size):
        for j in range(size):
            better[j], worse[j] = False, j == i
        for line in columns:
            value = line[i]
            for j in range(size):
                margin = lead if j > i else -allowance
                better[j] |= line[j] - value > margin
                worse[j] |= line[j] - value < margin
        own, strength = violation[i], 0
        for j in range(size):
            better[j] = (own < violation[j]) | ((own == violation[j]) & better[j] & ~worse[j])
            strength += better[j]
        for j in range(size):
            total[j] += strength * better[j]
    return total
