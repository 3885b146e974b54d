"""An empirical reference set: the best of many runs, for a problem whose Pareto set is unknown."""

from collections.abc import Iterable

import moocore
import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..operators.dominance.dominators import undominated_within
from ..operators.geometry.distances import farthest_points, scaled, unit_scaled
from ..operators.geometry.neighbours import as_columns
from ..operators.geometry.targets import Targets
from ..problem import Problem
from ..reference import Reference
from ..variables import n_free
from .equal_optima import STEP, Ties

SIZE = 1000
"""The most designs, and the most front points, in the result."""
TOLERANCE = 0.02
"""How far a dominated design may be from the front, whose extent is 1 in each objective."""
NEIGHBOURHOOD = 0.05
"""Designs are rivals, not equivalents, below this root mean square gap in box-scaled variables."""
_MOST_IN_A_POINT = 50
"""A front with more distinct values than this is a curve or a surface, however small."""
_CARRIED = 4000
_BATCH = 20_000


def pooled_reference(problem: Problem, sets: Iterable[tuple[Floats, Floats]]) -> Reference:
    """Pool the best of many runs into a reference set, in bounded memory.

    A design stays if it is near the pooled front and no design close to it dominates it. So a
    region is not lost merely because the runs converged a little better in an equivalent one.
    If the front is one point, as with one objective, the designs are its equal optima.

    Args:
        problem: Gives the bounds, and which objectives are maximised.
        sets: The (X, F) of each run, with F in the problem's own signs.

    Returns:
        A `Reference` of at most 1,000 designs and 1,000 front points.

    Examples:
        >>> from mmolab.engine import get_problem, minimize
        >>> problem = get_problem("mmf1")
        >>> runs = [minimize(problem, "nsga2", max_evals=400, seed=seed) for seed in (1, 2)]
        >>> pooled_reference(problem, [(run.X, run.F) for run in runs]).kind
        'empirical'
    """
    held: list[tuple[Floats, Floats]] = []
    rows = 0
    for X, F in sets:
        held.append((X, F * problem.sign))
        rows += len(X)
        if rows >= _BATCH:
            held = [_reduced(problem, held, more_to_come=True)]
            rows = len(held[0][0])
    if not rows:
        return Reference(kind="empirical")
    X, F = _reduced(problem, held)
    units = problem.unit(X)
    unbeaten = _unbeaten(problem, units, F)
    front = F[moocore.is_nondominated(F)]
    return Reference(
        X=X[unbeaten][_spread(units[unbeaten])],
        F=front[_spread(unit_scaled(front))] * problem.sign,
        kind="empirical",
    )


def near_front(F: Floats) -> tuple[Ints, Ints, Floats]:
    """The rows within TOLERANCE of the front, nearest first; those on it; and F scaled to it.

    Strict dominance would drop an equivalent design for being a little less converged.
    """
    on_front = moocore.is_nondominated(F)
    front = np.flatnonzero(on_front)
    units = scaled(F, F[front].min(axis=0), F[front].max(axis=0))
    gaps = np.zeros(len(F))
    if not on_front.all():
        gaps[~on_front] = Targets(units[~on_front]).nearest(units[front])[0]
    return np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps <= TOLERANCE)], front, units


def _unbeaten(problem: Problem, units: Floats, F: Floats) -> Bools:
    """Find the rows that no rival dominates."""
    radius = NEIGHBOURHOOD * n_free(problem) ** 0.5
    limit = np.nextafter(radius * radius, np.inf)  # A rival at exactly this radius counts.
    return undominated_within(as_columns(units), as_columns(F), limit)


def _reduced(
    problem: Problem, sets: list[tuple[Floats, Floats]], more_to_come: bool = False
) -> tuple[Floats, Floats]:
    """The rows near the front, thinned in each space separately so that neither gets holes."""
    X, F = (np.vstack(part, dtype=float) for part in zip(*sets, strict=True))
    near, front, units = near_front(F)
    designs = _equal_optima(problem, X, F, more_to_come) if len(front) <= _MOST_IN_A_POINT else None
    if designs is None:
        designs = near[_first_in_cells(problem.unit(X[near]))]
    extremes = front[F[front].argmin(axis=0)]
    kept = np.unique(np.concatenate([designs, front[_first_in_cells(units[front])], extremes]))
    return X[kept], F[kept]


def _equal_optima(problem: Problem, X: Floats, F: Floats, with_neighbours: bool) -> Ints | None:
    """Find the best row of each equal optimum; None unless the front is one point.

    To be judged again in a larger pool, they need their neighbours.
    """
    # Of a noisy design's repeats, and later of the rows in a cell, the best comes first.
    rows = np.lexsort(F.T)
    rows = rows[np.sort(np.unique(problem.unit(X[rows]), axis=0, return_index=True)[1])]
    units, F = problem.unit(X[rows]), F[rows]
    ties = Ties(units, F, n_free(problem))
    if not ties.with_best(np.flatnonzero(moocore.is_nondominated(F))).all():
        return None
    spread = _first_in_cells(units)
    best = spread[_unbeaten(problem, units[spread], F[spread])]
    optima = best[ties.with_best(best)]
    # Designs that differ by rounding errors may have equal values, and are still one optimum.
    optima = optima[np.unique(np.rint(units[optima] / STEP), axis=0, return_index=True)[1]]
    return rows[ties.neighbours(optima).ravel() if with_neighbours else optima]


def _first_in_cells(units: Floats) -> Ints:
    """The first row in each cell of about the finest grid that has at most _CARRIED in use."""
    if len(units) <= _CARRIED:
        return np.arange(len(units))
    # A cell is known by a hash of its coordinates, whatever their number.
    mixer = np.random.default_rng(0).integers(2**62, size=units.shape[1])
    fine, coarse = 1e-6, 2.0
    first = np.zeros(1, np.int64)
    for _ in range(10):
        width = (fine * coarse) ** 0.5
        rows = np.unique((units / width).astype(np.int64) @ mixer, return_index=True)[1]
        if len(rows) <= _CARRIED:
            coarse, first = width, rows
        else:
            fine = width
    return first


def _spread(units: Floats) -> Ints:
    """At most SIZE distinct rows, evenly spread. Even a small pool is halved, to even it out."""
    distinct, rows = np.unique(units, axis=0, return_index=True)
    count = min(max(len(distinct) // 2, SIZE // 10), SIZE)
    return rows[np.sort(farthest_points(np.ascontiguousarray(distinct), count, 0))]
