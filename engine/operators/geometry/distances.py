"""Euclidean distances, the box that some rows occupy, and scaling."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Bools, Floats, Ints
from ...base.jit import inlined, kernel


@inlined
def squared_distance(A: Floats, i: int, B: Floats, j: int) -> float:
    """Between row i of A and row j of B."""
    total = 0.0
    for k in range(A.shape[1]):
        gap = A[i, k] - B[j, k]
        total += gap * gap
    return total


@inlined
def squared_distances_to(columns: Floats, point: Floats, out: Floats) -> None:
    """From `point` to the first len(out) points of a transposed array, a layout that vectorises."""
    for j in range(len(out)):
        out[j] = 0.0
    in_fours = len(point) // 4 * 4
    for k in range(0, in_fours, 4):  # The same sums in the same order, with fewer stores.
        A, B, C, D = columns[k], columns[k + 1], columns[k + 2], columns[k + 3]
        a, b, c, d = point[k], point[k + 1], point[k + 2], point[k + 3]
        for j in range(len(out)):
            out[j] = out[j] + (A[j] - a) ** 2 + (B[j] - b) ** 2 + (C[j] - c) ** 2 + (D[j] - d) ** 2
    for k in range(in_fours, len(point)):
        coordinate = point[k]
        for j in range(len(out)):
            gap = columns[k, j] - coordinate
            out[j] += gap * gap


@kernel
def pairwise(A: Floats) -> Floats:
    """The matrix of distances between the rows of A."""
    columns = np.empty((A.shape[1], len(A)))
    for i in range(len(A)):
        for k in range(A.shape[1]):
            columns[k, i] = A[i, k]
    distances = np.empty((len(A), len(A)))
    for i in range(len(A)):
        row = distances[i]
        squared_distances_to(columns, A[i], row)
        for j in range(len(A)):
            row[j] = math.sqrt(row[j])
    return distances


def unit_scaled(A: Floats) -> Floats:
    """Each column scaled to [0, 1] by its minimum and maximum; a constant column becomes 0."""
    return scaled(A, A.min(axis=0), A.max(axis=0))


@kernel
def farthest_points(A: Floats, count: int, first: int) -> Ints:
    """Start at row `first` and keep adding the row that is farthest from those already chosen."""
    chosen = np.empty(min(count, len(A)), np.int64)
    gap = np.full(len(A), np.inf)
    newest = first
    for step in range(len(chosen)):
        chosen[step] = latest = newest
        gap[latest] = -1.0
        for i in range(len(A)):
            gap[i] = min(gap[i], squared_distance(A, i, A, latest))
            if gap[i] > gap[newest]:
                newest = i
    return chosen


def scaled(A: Floats, lower: ArrayLike, upper: ArrayLike) -> Floats:
    """A with `lower` at 0 and `upper` at 1. A column whose limits are equal is only shifted."""
    span = np.subtract(upper, lower)
    return np.ascontiguousarray(np.subtract(A, lower) / np.where(span > 0, span, 1.0))


@kernel
def ranges(A: Floats) -> Floats:
    """Each column's maximum minus its minimum."""
    spans = np.empty(A.shape[1])
    for k in range(len(spans)):
        low = high = A[0, k]
        for i in range(len(A)):
            low, high = min(low, A[i, k]), max(high, A[i, k])
        spans[k] = high - low
    return spans


@kernel
def mean_side(A: Floats) -> float:
    """The geometric mean of the ranges: the side of a cube as large as the box."""
    side = 1.0
    for span in ranges(A):
        side *= span ** (1.0 / A.shape[1])
    return side


@kernel
def scaled_columns(X: Floats, alive: Bools) -> Floats:
    """The living rows as columns scaled to [0, 1]; the others lie infinitely far away."""
    columns = np.empty((X.shape[1], len(X)))
    for k in range(len(columns)):
        low, high = np.inf, -np.inf
        for i in range(len(X)):
            if alive[i]:
                low, high = min(low, X[i, k]), max(high, X[i, k])
        span = high - low if high > low else 1.0
        for i in range(len(X)):
            columns[k, i] = (X[i, k] - low) / span if alive[i] else np.inf
    return columns
