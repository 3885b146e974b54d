"""Thin a large set of points, and keep one from every region that it occupies."""

import numpy as np

from ...base.arrays import Floats, Ints
from ...base.jit import kernel

_BINS, _EMPTY_WEIGHT = 16, 5


def best_per_cell(points: Floats, costs: Floats, count: int) -> Ints:
    """Cut the points into at most `count` cells, and give the row of least cost in each.

    The widest cell is always the next to be halved, and empty stretches count fivefold. So a few
    points far from the others get a cell of their own, however crowded the rest is, and a variable
    that parts two regions goes before those that have no effect. Equal points share a cell.
    """
    if not len(points) or count < 1:
        return np.empty(0, np.int64)
    # Copies, since the kernel reorders the points, and is compiled for one layout.
    points, costs = np.array(points, dtype=float, order="C"), np.array(costs, dtype=float)
    return np.sort(_best_per_cell(points, costs, min(count, len(points))))


@kernel
def _best_per_cell(points: Floats, costs: Floats, count: int) -> Ints:
    rows = np.arange(len(points))
    # Cell c holds the rows from starts[c] to ends[c]. Its widest side is along axes[c].
    starts, ends, axes = (
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
    )
    widths, middles = np.zeros(count), np.zeros(count)
    ends[0], cells = len(points), 1
    axes[0], widths[0], middles[0] = _widest_side(points, 0, len(points))
    while cells < count:
        cell = 0
        for other in range(cells):
            if widths[other] > widths[cell]:
                cell = other
        if widths[cell] == 0:
            break
        split = _partition(points, rows, starts[cell], ends[cell], axes[cell], middles[cell])
        starts[cells], ends[cells], ends[cell] = split, ends[cell], split
        for half in (cell, cells):
            axes[half], widths[half], middles[half] = _widest_side(points, starts[half], ends[half])
        cells += 1
    best = np.empty(cells, np.int64)
    for cell in range(cells):
        best[cell] = rows[starts[cell]]
        for at in range(starts[cell], ends[cell]):
            if (costs[rows[at]], rows[at]) < (costs[best[cell]], best[cell]):
                best[cell] = rows[at]
    return best


@kernel
def _widest_side(points: Floats, start: int, end: int) -> tuple[int, float, float]:
    """Give the axis along which some rows spread most, its weighted width, and its middle."""
    axis, width, middle = 0, 0.0, 0.0
    for k in range(points.shape[1]):
        low = high = points[start, k]
        for i in range(start, end):
            low, high = min(low, points[i, k]), max(high, points[i, k])
        if _EMPTY_WEIGHT * (high - low) <= width:
            continue
        empty = _empty_share(points[start:end, k], low, high)
        weighted = (high - low) * (1 + (_EMPTY_WEIGHT - 1) * empty)
        if weighted > width:
            # Between two neighbouring floats, the middle may round up to the higher one.
            axis, width, middle = k, weighted, low + (high - low) / 2
            middle = middle if middle < high else low
    return axis, width, middle


@kernel
def _empty_share(values: Floats, low: float, high: float) -> float:
    """Give the share of a histogram's bins that are empty, less the share that chance explains."""
    occupied, count = 0, 0  # The first has a bit for each bin.
    for value in values:
        bit = 1 << min(int((value - low) / (high - low) * _BINS), _BINS - 1)
        if not occupied & bit:
            occupied, count = occupied | bit, count + 1
    return max(1 - count / _BINS - (1 - 1 / _BINS) ** len(values), 0.0)


@kernel
def _partition(points: Floats, rows: Ints, start: int, end: int, axis: int, middle: float) -> int:
    """Move the points up to `middle` to the front, and give the position of the first other one."""
    for i in range(start, end):
        if points[i, axis] <= middle:
            rows[i], rows[start] = rows[start], rows[i]
            for k in range(points.shape[1]):
                points[i, k], points[start, k] = points[start, k], points[i, k]
            start += 1
    return start
