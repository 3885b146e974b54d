"""Choose the best of some evaluated designs, as the first sample of a search."""

import numpy as np

from ...base.arrays import INVALID, Floats, Ints
from ..geometry.distances import unit_scaled
from .fronts import front_ranks


def best_rows(X: Floats, F: Floats, G: Floats, count: int) -> Ints:
    """Choose `count` rows, best first: the feasible by front, and then the least violating.

    A front that fits only in part gives its best row in each objective, and then those that are
    farthest from the chosen ones in X and F together. So equivalent designs stay apart.

    X is scaled to a cube, F is minimised, and a row of G is feasible if no value is above 0. Rows
    with NaN or INVALID come last.
    """
    is_feasible = (G <= 0).all(axis=1) & (np.abs(F) < INVALID).all(axis=1)
    feasible, others = np.flatnonzero(is_feasible), np.flatnonzero(~is_feasible)
    ranks = front_ranks(F[feasible])
    order = feasible[np.argsort(ranks, kind="stable")]
    if len(feasible) <= count:
        least_first = others[np.argsort(_violations(G[others]), kind="stable")]
        return np.concatenate([order, least_first])[:count]
    last = np.sort(ranks)[count - 1]
    whole, front = order[: np.count_nonzero(ranks < last)], feasible[ranks == last]
    spread = _spread(X[front], F[front], count - len(whole))
    return np.concatenate([whole, front[spread]])


def _violations(G: Floats) -> Floats:
    """Add up each row's violations, in units of each constraint's median one."""
    total = np.zeros(len(G))
    for g in G.T:
        violated = (g > 0) & (g < INVALID)
        if violated.any():
            total[violated] += g[violated] / np.median(g[violated])
    # Among these rows, one without a violation lacks its objectives.
    return np.where((G < INVALID).all(axis=1) & (total > 0), total, np.inf)


def _spread(X: Floats, F: Floats, count: int) -> Ints:
    both = np.hstack([A / np.sqrt(A.shape[1]) for A in (X, unit_scaled(F))])
    extremes = list(dict.fromkeys(F.argmin(axis=0).tolist()))
    chosen, gaps = np.empty(count, np.int64), np.full(len(X), np.inf)
    for step in range(count):
        chosen[step] = row = extremes[step] if step < len(extremes) else gaps.argmax()
        gaps = np.minimum(gaps, ((both - both[row]) ** 2).sum(axis=1))
        gaps[row] = -1
    return chosen
