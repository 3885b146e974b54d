"""Decide how far from the front a design may be, and still count as good."""

import itertools
from typing import Literal

import numpy as np

from ...engine import Problem
from ...engine.base.arrays import Floats
from ...engine.operators.dominance.trade_offs import bounded_front, front_extent, is_nondominated
from ...engine.operators.geometry.distances import unit_scaled
from ...engine.operators.geometry.thinning import best_per_cell
from ...engine.run.result import Evaluations
from ...engine.variables import geometry
from .models import Model, feasible_losses
from .within import Within

Basis = Literal["given", "extent", "ridge", "spread", "noise"]
"""Where an objective's tolerance comes from. `text.py` has each in words."""
_MOST_IN_A_POINT = 50
"""A front with more distinct values than this is a curve or a surface, however small."""
_SMALLEST_REGION = 1e-5
"""Good designs that span less of the bounds than this are one design."""
_LOWEST_LEVEL = 1e-14


def choose_tolerance(
    problem: Problem, known: Evaluations, within: Within, model: Model, finest: Floats | float = 0.0
) -> tuple[Floats, list[Basis]]:
    """Give each objective's tolerance in its own units, and where it comes from.

    `finest` is the least tolerance that the noise in the values allows.
    """
    tolerance = np.array([within.units.get(name, np.nan) for name in problem.objectives])
    bases = np.full(problem.n_obj, "given", dtype=object)
    if (is_open := np.isnan(tolerance)).any():
        rows, losses = feasible_losses(problem, known)
        scale, basis = _scale(problem, known.X[rows], losses, within.share, model)
        tolerance[is_open], bases[is_open] = within.share * scale[is_open], basis
    bases[tolerance < finest] = "noise"
    return np.maximum(tolerance, finest), bases.tolist()


def _scale(
    problem: Problem, X: Floats, losses: Floats, share: float, model: Model
) -> tuple[Floats, Basis]:
    """Find what the tolerance is a share of: the front's extent, unless the front is one point."""
    front = np.unique(losses[is_nondominated(losses)], axis=0)
    best, extent = front.min(axis=0), front_extent(front)
    # One design per cell, so that the places where the search lingered count no more than others.
    excess = losses[best_per_cell(problem.unit(X), np.arange(len(X), dtype=float), 100)] - best
    spread = _first_positive(np.median(excess, axis=0), excess.max(axis=0), np.ones(len(best)))
    is_few = len(bounded_front(front, _first_positive(extent, spread))) <= _MOST_IN_A_POINT
    if is_few and np.all(extent <= share * spread):

        def heights(values: Floats) -> Floats:
            return np.asarray(((values - best) / spread).max(axis=1))

        ridge = _ridge(problem, X, heights(losses), share, lambda stops: heights(model(stops)))
        scale = spread * (ridge or 1)
        if np.all(extent <= share * scale):
            return scale, "ridge" if ridge else "spread"
    return _first_positive(extent, spread), "extent"


def _first_positive(*candidates: Floats) -> Floats:
    return np.select([each > 0 for each in candidates], list(candidates))


def _ridge(
    problem: Problem, X: Floats, heights: Floats, share: float, height_at: Model
) -> float | None:
    """Measure the ridge between the optima of a front that is one point.

    A height is the distance from that point, and a typical design's is 1. The level below which
    designs count is lowered until it is the given share of the ridge between those designs. So the
    result does not depend on how wide the bounds are. It is None if no ridge is lower than 1.
    """
    level, ridge, path = share, None, geometry(problem).path
    while level > _LOWEST_LEVEL:
        low = np.flatnonzero(heights <= level)
        units = problem.unit(X[low])
        if len(low) < 2 or np.ptp(units, axis=0).max() < _SMALLEST_REGION:
            break
        ends = X[low[best_per_cell(unit_scaled(units), heights[low], 8)]]
        stops = np.vstack([path(a, b, 3) for a, b in itertools.combinations(ends, 2)])
        highest = float(height_at(stops).max()) if len(stops) else 0.0
        if share * highest >= level / 2:
            ridge = min(level / share, highest)
            break
        if highest > 2 * level:
            ridge = highest
        level = max(level / 8, share * highest)
    return ridge if ridge and ridge < 1 else None
