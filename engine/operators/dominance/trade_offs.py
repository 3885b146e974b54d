"""The front of some evaluations, without the points that buy a negligible gain with a large loss.

All objectives here are losses: smaller is better.
"""

import moocore
import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.jit import kernel

STEEPEST_TRADE_OFF = 500
"""A gain in one objective is negligible if it costs this many times as much in another."""


def is_nondominated(losses: Floats) -> Bools:
    """Mark the rows that no other row dominates. Equal rows are all marked."""
    if losses.shape[1] == 1 or not len(losses):
        return np.asarray(losses[:, 0] == losses[:, 0].min(initial=np.inf))
    return np.asarray(moocore.is_nondominated(losses, keep_weakly=True))


def bounded_front(front: Floats, scale: Floats) -> Ints:
    """Select the rows of a front that make no steeper trade-off than allowed, in units of `scale`.

    This is the alpha-dominance of Ikeda, Kita and Kobayashi (2001).
    """
    units = (front - front.min(axis=0)) / scale
    mixed = units + units.sum(axis=1, keepdims=True) / STEEPEST_TRADE_OFF
    return np.flatnonzero(is_nondominated(mixed))


def front_extent(front: Floats) -> Floats:
    """Measure the range of a front's bounded part, in each objective.

    One stray point can stretch the full range a millionfold, so the first scale is the range of
    the middle half.
    """
    ordered, quarter = np.sort(front, axis=0), len(front) // 4
    extent: Floats = ordered[-1 - quarter] - ordered[quarter]
    full_range = ordered[-1] - ordered[0]
    for _ in range(2):
        scale = np.where(extent > 0, extent, np.where(full_range > 0, full_range, 1.0))
        extent = np.ptp(front[bounded_front(front, scale)], axis=0)
    return extent


@kernel
def beaten_by(points: Floats, front: Floats) -> Floats:
    """Give, for each point, the most by which a row of the front is better in every objective."""
    margins = np.full(len(points), -np.inf)
    for i in range(len(points)):
        for j in range(len(front)):
            least = np.inf
            for m in range(points.shape[1]):
                least = min(least, points[i, m] - front[j, m])
            margins[i] = max(margins[i], least)
    return margins
