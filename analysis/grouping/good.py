"""The front of some evaluations, and the designs that are within the tolerance of it."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...engine import Problem
from ...engine.base.arrays import Bools, Floats, Ints
from ...engine.operators.dominance.trade_offs import bounded_front, is_nondominated
from ...engine.operators.geometry.thinning import best_per_cell
from ...engine.run.archive import comparable
from ...engine.run.result import Evaluations
from ...engine.variables import is_discrete
from .models import feasible_losses
from .within import DEFAULT_SHARE


@dataclass(frozen=True, eq=False)
class Front:
    """The best trade-offs among some evaluations, in units of the tolerance."""

    origin: Floats
    tolerance: Floats
    points: Floats

    @classmethod
    def of(cls, losses: Floats, tolerance: Floats) -> "Front":
        best = np.unique(losses[is_nondominated(losses)], axis=0)
        origin = best.min(axis=0)
        return cls(origin, tolerance, (best[bounded_front(best, tolerance)] - origin) / tolerance)

    @property
    def is_point(self) -> bool:
        """Whether all its points are within the tolerance of each other."""
        return bool(np.ptp(self.points, axis=0).max() <= 1)

    @property
    def size(self) -> float:
        """Its largest extent. A front that is one point counts as one of the usual size."""
        return max(float(self.points.max()), 1 / DEFAULT_SHARE)

    def units(self, losses: Floats) -> Floats:
        return (losses - self.origin) / self.tolerance

    def distances(self, losses: Floats) -> Floats:
        """Give each row's largest difference from the nearest front point; infinity if over 1."""
        tree, limit = KDTree(self.points), 1 + 1e-9
        return np.asarray(tree.query(self.units(losses), p=np.inf, distance_upper_bound=limit)[0])


@dataclass(frozen=True, eq=False)
class GoodDesigns:
    problem: Problem
    front: Front
    rows: Ints
    """Their places among the evaluations."""
    X: Floats
    losses: Floats
    shortfall: Floats
    """Each one's distance from the front, in tolerances."""
    is_optimal: Bools
    """Whether no evaluation dominates it."""

    @classmethod
    def of(cls, problem: Problem, known: Evaluations, tolerance: Floats) -> "GoodDesigns":
        """Select those near the front, and all optimal ones of a costly or discrete problem."""
        rows, losses = feasible_losses(problem, known)
        front, is_optimal = Front.of(losses, tolerance), is_nondominated(losses)
        shortfall = front.distances(losses)
        keeps_optima = problem.costly or is_discrete(problem).all()
        kept = np.isfinite(shortfall) | (is_optimal & keeps_optima)
        rows, shortfall = rows[kept], shortfall[kept].clip(max=1)
        return cls(problem, front, rows, known.X[rows], losses[kept], shortfall, is_optimal[kept])

    @functools.cached_property
    def points(self) -> Floats:
        """Their variables and objectives side by side, scaled so that distances are meaningful."""
        variables = comparable(self.problem.unit(self.X))
        return np.hstack([variables, self.front.units(self.losses) / self.front.size])

    def spread(self, most: int) -> Ints:
        """Choose about so many of them, spread over both spaces, and half of them optimal.

        The best design in each objective is always among them.
        """
        if len(self.X) <= most:
            return np.arange(len(self.X))
        points, shortfall = self.points, self.shortfall
        optimal, others = np.flatnonzero(self.is_optimal), np.flatnonzero(~self.is_optimal)
        # Each optimal design of a discrete problem is one of its own, and not one of a continuum.
        share = 0.9 if is_discrete(self.problem).all() else 0.5
        room = max(int(share * most), most - len(others))
        first = optimal[best_per_cell(points[optimal], shortfall[optimal], room)]
        room = most - len(first)
        best = others[best_per_cell(points[others], shortfall[others], room // 2)]
        # A region that is a little worse loses in each cell that it shares with a better one.
        lots = np.random.default_rng(0).random(len(others))
        drawn = others[best_per_cell(points[others], lots, room - len(best))]
        extremes = optimal[self.losses[optimal].argmin(axis=0)]
        return np.unique(np.concatenate([first, best, drawn, extremes]))
