"""Stable sorting and selection inside kernels, tuned for the short arrays of small archives."""

import math

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.jit import kernel

_BLOCK = 320
_LANES = 16
_BISECTIONS, _SPARE = 12, 6
"""When `nearest_few` stops its search for a limit: speed alone."""


@kernel
def sorted_by(A: Floats, column: int, order: Ints) -> Ints:
    """The rows listed in `order`, stably sorted by one column of A.

    Within a block, a row's place is the number of smaller keys. Counting them takes no branch and
    vectorises, which beats comparison sorts at this length. Longer arrays merge their blocks.
    """
    size = len(order)
    result = np.empty(size, np.int64)
    keys = np.empty(min(size, _BLOCK) + _LANES)
    ties = np.empty(len(keys), np.int64)
    for start in range(0, size, _BLOCK):
        count = min(_BLOCK, size - start)
        padded = -(-count // _LANES) * _LANES
        for i in range(padded):
            keys[i] = A[order[start + i], column] if i < count else np.inf
            ties[i] = 0
        for i in range(count):
            key, smaller = keys[i], 0
            for j in range(padded):
                smaller += keys[j] < key
            result[start + smaller + ties[smaller]] = order[start + i]
            ties[smaller] += 1
    width = _BLOCK
    while width < size:
        merged = np.empty(size, np.int64)
        for start in range(0, size, 2 * width):
            middle, end = min(start + width, size), min(start + 2 * width, size)
            a, b = start, middle
            for i in range(start, end):
                left = b == end or (a < middle and A[result[a], column] <= A[result[b], column])
                merged[i] = result[a if left else b]
                a, b = a + left, b + (not left)
        result, width = merged, 2 * width
    return result


@kernel
def identity(size: int) -> Ints:
    order = np.empty(size, np.int64)
    for i in range(size):
        order[i] = i
    return order


@kernel
def lexicographic_order(A: Floats) -> Ints:
    """The rows of A, stably sorted by the first column, then the second, and so on."""
    order = identity(len(A))
    for column in range(A.shape[1] - 1, -1, -1):
        order = sorted_by(A, column, order)
    return order


@kernel
def smallest(values: Floats, count: int) -> Ints:
    """The positions of the `count` smallest values, in ascending order; the first on ties."""
    chosen = np.zeros(count, np.int64)
    kept = np.full(count, np.inf)
    for i in range(len(values)):
        value = values[i]
        if value < kept[count - 1]:
            place = min(i, count - 1)
            while place > 0 and value < kept[place - 1]:
                kept[place], chosen[place] = kept[place - 1], chosen[place - 1]
                place -= 1
            kept[place], chosen[place] = value, i
    return chosen


@kernel
def nearest_few(gaps: Floats, count: int) -> Ints:
    """The positions of the `count` smallest gaps, in ascending order; the first on ties.

    It is quicker than `smallest` for squared distances in a unit box, because it only counts,
    which takes no branch and vectorises. It bisects for a limit that few more than `count` are
    within. Each of those then has as many before it as are smaller.
    """
    low, high, limit, within = 0.0, np.inf, 1 / 64, len(gaps)
    for _ in range(_BISECTIONS):
        below = 0
        for i in range(len(gaps)):
            below += gaps[i] <= limit
        if below < count:
            low = limit
        else:
            high, within = limit, below
        if within <= count + _SPARE:
            break
        limit = 4 * low if high == np.inf else math.sqrt(low * high) if low else high / 16
    rows, keys = np.zeros((3, within + 1), np.int64), np.full(within + _LANES, np.inf)
    listed, ties, ordered, found = 0, 1, 2, 0
    for i in range(len(gaps)):
        rows[listed, found], keys[found] = i, gaps[i]
        found += gaps[i] <= high
    keys[within] = np.inf
    for i in range(within):
        key, smaller = keys[i], 0
        for j in range(-(-within // _LANES) * _LANES):
            smaller += keys[j] < key
        rows[ordered, smaller + rows[ties, smaller]] = rows[listed, i]
        rows[ties, smaller] += 1
    return rows[ordered, :count]


def distinct_rows(A: Floats) -> Ints:
    """The first occurrence of each row, in A's order."""
    order = np.lexsort(A.T)
    differs = (A[order[1:]] != A[order[:-1]]).any(axis=1)
    return np.sort(order[np.concatenate([[True], differs])])
