"""Nearest neighbours without a distance matrix.

Points are the columns of an array, a layout in which the distances from one to all vectorise.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.jit import kernel
from .distances import squared_distances_to

_FEW = 12
"""Up to this many neighbours, insertion into a sorted list beats a partition."""
_BLOCK = 64
"""Points at a time, so that their distances stay in the cache."""


def as_columns(A: Floats) -> Floats:
    return np.array(A.T, dtype=float, order="C")


@kernel
def put(columns: Floats, i: int, point: Floats) -> None:
    for k in range(len(point)):
        columns[k, i] = point[k]


@kernel
def take(columns: Floats, i: int) -> Floats:
    point = np.empty(len(columns))
    for k in range(len(point)):
        point[k] = columns[k, i]
    return point


@kernel
def squared_gaps(columns: Floats, i: int, count: int, out: Floats) -> None:
    """Squared distances from point i to the first `count` points; infinity to itself."""
    squared_distances_to(columns, columns[:, i], out[:count])
    if i < count:
        out[i] = np.inf


@kernel
def smallest(values: Floats, count: int, out: Floats) -> None:
    """Fill `out` with the smallest of the first `count` values, ascending, padded with infinity."""
    for place in range(len(out)):
        out[place] = np.inf
    limit = np.inf
    for j in range(count):
        value = values[j]
        if value < limit:
            for place in range(len(out)):
                out[place], value = min(out[place], value), max(out[place], value)
            limit = out[len(out) - 1]


@kernel
def nearest_sum(squared: Floats, count: int, nearest: Floats) -> float:
    """Put the smallest distances in `nearest`, given their squares, and return their sum."""
    smallest(squared, count, nearest)
    total = 0.0
    for place in range(len(nearest)):
        nearest[place] = math.sqrt(nearest[place])
        total += nearest[place]
    return total


def mean_nearest_distance(columns: Floats, k: int) -> float:
    """The mean distance from a point to one of its k nearest others; 0 for a single point."""
    count: int = columns.shape[1]
    k = min(k, count - 1)
    if k < 1:
        return 0.0
    total = _total_of_few(columns, k) if k <= _FEW else _total_of_many(columns, k)
    return total / (count * k)


@kernel
def _total_of_few(columns: Floats, k: int) -> float:
    count = columns.shape[1]
    squared, nearest = np.empty(count), np.empty(k)
    total = 0.0
    for i in range(count):
        squared_gaps(columns, i, count, squared)
        total += nearest_sum(squared, count, nearest)
    return total


def _total_of_many(columns: Floats, k: int) -> float:
    total = 0.0
    for squared in nearest_squares(columns, np.arange(columns.shape[1]), k):
        total += float(np.sqrt(squared).sum())
    return total


def nearest_squares(columns: Floats, points: Ints, k: int) -> Iterator[Floats]:
    """In blocks, a row per point: its k smallest squared distances, with the largest last."""
    for first in range(0, len(points), _BLOCK):
        squared = _squared_rows(columns, points[first : first + _BLOCK])
        squared.partition(k - 1)
        yield squared[:, :k]


@kernel
def _squared_rows(columns: Floats, points: Ints) -> Floats:
    squared = np.empty((len(points), columns.shape[1]))
    for place in range(len(points)):
        squared_gaps(columns, points[place], columns.shape[1], squared[place])
    return squared
