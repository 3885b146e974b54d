"""SPEA2's density and its choice of survivors, in any space."""

import functools
import math
import operator
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.jit import inlined, kernel
from ..geometry.distances import pairwise
from ..geometry.neighbours import as_columns, nearest_squares


def survivors(fitness: Floats, spaces: Sequence[Floats], count: int) -> Ints:
    """The rows with fitness below 1, filled up or thinned to `count`. Distances add over spaces."""
    best = np.flatnonzero(fitness < 1)
    if len(best) <= count:
        return np.argsort(fitness, kind="stable")[:count]
    distances = functools.reduce(operator.iadd, (pairwise(A[best]) for A in spaces))
    return best[np.flatnonzero(truncate(distances, count))]


def density(A: Floats) -> Floats:
    """From the distance to the ⌊√size⌋-th nearest other row."""
    blocks = nearest_squares(as_columns(A), np.arange(len(A)), math.isqrt(len(A)))
    distances: Floats = np.sqrt(np.concatenate([squared[:, -1] for squared in blocks]))
    return 1 / (2 + distances)


@kernel
def truncate(distances: Floats, count: int) -> Bools:
    """Remove the row with the nearest neighbour, down to `count`. It spoils `distances`."""
    size = len(distances)
    alive, nearest = np.ones(size, np.bool_), np.empty(size)
    for i in range(size):
        distances[i, i] = np.inf
        nearest[i] = _next_above(distances[i], -1.0)[0]
    for _ in range(size - count):
        worst = int(nearest.argmin())
        for i in range(worst + 1, size):
            # A copy has the same distances, so it ties throughout.
            if nearest[i] == nearest[worst] and distances[i, worst] > 0:
                worst = i if _is_more_crowded(distances[i], distances[worst]) else worst
        alive[worst], nearest[worst] = False, np.inf
        for i in range(size):
            lost, distances[i, worst] = distances[i, worst], np.inf
            if alive[i] and lost == nearest[i]:
                nearest[i] = _next_above(distances[i], -1.0)[0]
    return alive


@inlined
def _is_more_crowded(a: Floats, b: Floats) -> bool:
    """Whether a comes first when both are sorted and compared value by value."""
    floor = -1.0
    while floor < np.inf:
        (floor, times), (other, other_times) = _next_above(a, floor), _next_above(b, floor)
        if floor != other or times != other_times:
            return floor < other or (floor == other and times > other_times)
    return False


@kernel
def _next_above(values: Floats, floor: float) -> tuple[float, int]:
    """The least value above `floor`, and how often it occurs."""
    least, times = np.inf, 0
    for value in values:
        if floor < value <= least:
            least, times = value, times + 1 if value == least else 1
    return least, times
