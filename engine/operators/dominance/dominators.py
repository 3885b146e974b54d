"""Who is dominated, and how heavily, without sorting into fronts."""

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.jit import kernel
from ..geometry.neighbours import as_columns, mean_nearest_distance, squared_gaps
from .fronts import dominates


def first_front(F: Floats) -> Bools:
    """The non-dominated rows."""
    return _first_front(as_columns(F))


@kernel
def _first_front(F: Floats) -> Bools:
    size = F.shape[1]
    front = np.full(size, True)
    for i in range(size):
        if front[i]:  # Whatever a dominated point dominates, its dominator does too.
            relation = relations(F, i, size)
            for j in range(size):
                front[j] &= relation[j] != DOMINATES
    return front


@kernel
def dominated_by(F: Floats, rivals: Floats) -> Bools:
    """The rows of F that some row of `rivals` dominates."""
    beaten = np.zeros(len(F), np.bool_)
    for i in range(len(F)):
        for j in range(len(rivals)):
            if dominates(rivals, j, F, i):
                beaten[i] = True
                break
    return beaten


def dominators_within(X: Floats, F: Floats, radius: float) -> tuple[Ints, Ints, Ints]:
    """Three counts per row, over its neighbours: the others strictly within `radius` in X.

    They are its neighbours, the neighbours that dominate it, and SPEA2's raw fitness: how many
    neighbours those dominators dominate in all.
    """
    neighbours, dominators, raw_fitness = _count_within(as_columns(X), as_columns(F), radius)
    return neighbours, dominators, raw_fitness


@kernel
def _count_within(X: Floats, F: Floats, radius: float) -> Ints:
    size = X.shape[1]
    counts, squared = np.zeros((3, size), np.int64), np.empty(size)
    neighbours, dominators, raw_fitness = counts[0], counts[1], counts[2]
    for i in range(size):
        squared_gaps(X, i, size, squared)
        beats, strength = relations(F, i, size), 0
        for j in range(size):
            near = squared[j] < radius * radius
            neighbours[j] += near
            beats[j] = near & (beats[j] == DOMINATES)
            strength += beats[j]
        if strength:
            for j in range(size):
                dominators[j] += beats[j]
                raw_fitness[j] += strength if beats[j] else 0
    return counts


DOMINATES, DOMINATED = 1, 2


@kernel
def relations(F: Floats, i: int, count: int) -> Ints:
    """How column i of F stands to each of the first `count`: DOMINATES, DOMINATED or neither."""
    found = np.zeros(count, np.int64)
    for m in range(len(F)):
        value = F[m, i]
        for j in range(count):
            found[j] |= DOMINATES * (value < F[m, j]) + DOMINATED * (value > F[m, j])
    return found


def locally_optimal(X: Floats, F: Floats, neighbours: int, reach: float = 1.0) -> Bools:
    """The rows that no row dominates from strictly within a radius in decision space.

    The radius is `reach` times the mean distance from a row to one of its nearest `neighbours`.
    """
    columns = as_columns(X)
    radius = reach * mean_nearest_distance(columns, neighbours)
    return undominated_within(columns, as_columns(F), radius * radius)


@kernel
def undominated_within(X: Floats, F: Floats, limit: float) -> Bools:
    """Find the columns that none dominates from a squared distance in X below `limit`."""
    size = X.shape[1]
    optimal, squared = np.full(size, True), np.empty(size)
    for i in range(size):
        squared_gaps(X, i, i, squared)
        relation, beaten = relations(F, i, i), False
        for j in range(i):
            near = squared[j] < limit
            optimal[j] &= not (near & (relation[j] == DOMINATES))
            beaten |= near & (relation[j] == DOMINATED)
        optimal[i] = not beaten
    return optimal
