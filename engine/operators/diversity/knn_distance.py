"""A row's kNN sum S_k: the total distance to its k nearest others. Larger is sparser.

Where there are fewer than k others, all of them count.
"""

import math

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.jit import kernel
from ..geometry.distances import ranges, squared_distance
from ..geometry.neighbours import as_columns, nearest_squares, squared_gaps


def knn_sums(A: Floats, k: int) -> Floats:
    """Of every row, for a small k."""
    result: Floats = _thin((A,), *_sweeps((A,)), k, len(A))[1][0]
    return result


def wide_knn_sums(A: Floats, rows: Ints, k: int) -> Floats:
    """Of the given rows, for a k that is a good part of the others."""
    blocks = nearest_squares(as_columns(A), rows, k)
    return np.concatenate([np.sqrt(squared).sum(axis=1) for squared in blocks])


def thin_by_knn_sum(spaces: tuple[Floats, ...], k: int, count: int) -> Bools:
    """Which rows survive when that with the least kNN sum goes, the first on ties, down to `count`.

    kNN sums in several spaces are added, each divided by the largest in its space.
    """
    return _thin(spaces, *_sweeps(spaces), k, count)[0]


def _sweeps(spaces: tuple[Floats, ...]) -> tuple[tuple[Floats, ...], Ints, Ints]:
    """For each space, its columns, its widest axis, and the order of the rows along that."""
    axes = np.array([ranges(A).argmax() for A in spaces])
    orders = np.array([A[:, axis].argsort() for A, axis in zip(spaces, axes, strict=True)])
    return tuple(map(as_columns, spaces)), axes, orders


@kernel
def _thin(
    spaces: tuple[Floats, ...],
    columns: tuple[Floats, ...],
    axes: Ints,
    orders: Ints,
    k: int,
    count: int,
) -> tuple[Bools, Floats]:
    """After a removal, only the rows that had it among their nearest are measured again."""
    size = len(spaces[0])
    alive, knn_sum = np.full(size, True), np.zeros((len(spaces), size))
    # By place in the order. At first every row counts the absent row -1 among its nearest.
    nearest = np.full((len(spaces), k, size), -1)
    gone, left = -1, size
    while True:
        for s in range(len(spaces)):
            _measure(spaces[s], columns[s], axes[s], orders[s], alive, gone, nearest[s], knn_sum[s])
        if left <= count:
            return alive, knn_sum
        gone, left = _least_knn_sum(knn_sum, alive), left - 1
        alive[gone] = False
        for s in range(len(spaces)):
            knn_sum[s, gone] = 0.0


@kernel
def _measure(
    A: Floats,
    columns: Floats,
    axis: int,
    order: Ints,
    alive: Bools,
    gone: int,
    nearest: Ints,
    knn_sum: Floats,
) -> None:
    """Renew the kNN sums of the rows that have `gone` among their nearest.

    The search runs both ways through the rows in order of one axis. It can stop where the gap on
    that axis alone exceeds the distance to the k-th nearest so far. With many variables that is
    rare, so a search that drags on computes all distances at once, which vectorises.
    """
    k, size = nearest.shape
    stale, squares = np.zeros(size, np.bool_), np.empty(k)
    gaps, patience = np.empty(size), 16 + size // 16
    for rank in range(k):
        for place in range(size):
            stale[place] |= nearest[rank, place] == gone
    for place in range(size):
        if not stale[place] or not alive[order[place]]:
            continue
        i = order[place]
        for rank in range(k):
            squares[rank], nearest[rank, place] = np.inf, -1
        left, right, limit, seen = place - 1, place + 1, np.inf, 0
        while left >= 0 or right < size:
            # Alternating finds near rows early, which makes the limit tight.
            leftward = right == size or (left >= 0 and place - left <= right - place)
            j = order[left if leftward else right]
            beyond = (columns[axis, i] - columns[axis, j]) ** 2 >= limit
            if leftward:
                left = -1 if beyond else left - 1
            else:
                right = size if beyond else right + 1
            seen += 1
            if seen == patience:
                squared_gaps(columns, i, size, gaps)
            squared = gaps[j] if seen >= patience else squared_distance(A, i, A, j)
            if squared < limit and alive[j]:
                rank = k - 1
                while rank and squares[rank - 1] > squared:
                    squares[rank] = squares[rank - 1]
                    nearest[rank, place] = nearest[rank - 1, place]
                    rank -= 1
                squares[rank], nearest[rank, place] = squared, j
                limit = squares[k - 1]
        knn_sum[i] = 0.0
        for rank in range(k):
            knn_sum[i] += math.sqrt(squares[rank]) if nearest[rank, place] >= 0 else 0.0


@kernel
def _least_knn_sum(knn_sum: Floats, alive: Bools) -> int:
    score = np.zeros(len(alive))
    for space in knn_sum:
        unit = 1.0
        if len(knn_sum) > 1:
            unit = 0.0
            for i in range(len(space)):
                unit = max(unit, space[i])
        if unit > 0:
            for i in range(len(space)):
                score[i] += space[i] / unit
    worst, least = 0, np.inf
    for i in range(len(alive)):
        if score[i] < least and alive[i]:
            worst, least = i, score[i]
    return worst
