"""Keep what a run has evaluated, in bounded memory, so that no good design is lost.

The archive only watches. It changes neither the search nor the solutions that a run returns.
"""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats, Ints
from ..operators.dominance.trade_offs import bounded_front, front_extent, is_nondominated
from ..operators.geometry.distances import unit_scaled
from ..operators.geometry.targets import Targets
from ..operators.geometry.thinning import best_per_cell
from ..problem import Problem, feasibility
from ..variables import geometry
from ..variables.geometry import Geometry
from .result import Batch, Evaluations

SIZE = 3000
"""The most rows that thinning leaves."""
KEPT_WHOLE = 60_000
"""A run with no more numbers than this is not thinned, which would take longer than storing it."""
NEAR_FRONT = 0.03
"""Rows within this share of the front's extent get the most room."""
_BUFFER_ROWS, _BUFFER_NUMBERS = 30_000, 4_000_000
"""Rows wait until there are so many, as thinning them together takes less time."""


class Archive:
    """Observes a run. It keeps all of a costly run's evaluations, and a choice of any other's."""

    def __init__(self, problem: Problem) -> None:
        self._sign, self._space = problem.sign, geometry(problem)
        self._keeps_all = problem.costly
        width = problem.n_var + problem.n_obj + problem.n_constr
        self._most_waiting = max(min(_BUFFER_ROWS, _BUFFER_NUMBERS // width), 2 * SIZE)
        self._parts: list[Evaluations] = []
        self._count = 0

    def __call__(self, batch: Batch | Evaluations) -> None:
        self._parts.append(Evaluations(batch.X.copy(), batch.outputs.copy(), batch.others))
        self._count += len(batch.X)
        if self._count > self._most_waiting and not self._keeps_all:
            kept = self.evaluations()
            self._parts, self._count = [kept], len(kept.X)

    def evaluations(self) -> Evaluations:
        """Give the rows that are kept, in the order in which they were evaluated."""
        found = Evaluations.joined(self._parts)
        if self._keeps_all or found.X.size + found.outputs.size <= KEPT_WHOLE:
            return found
        return found[representatives(found, self._sign, self._space, SIZE)]


def merged(problem: Problem, archives: Sequence[Evaluations | None]) -> Evaluations | None:
    """Join the archives of a run's islands. On a built-in problem there are none."""
    if not all(archives):
        return None
    archive = Archive(problem)
    for each in filter(None, archives):
        archive(each)
    return archive.evaluations()


def representatives(evaluations: Evaluations, sign: Floats, space: Geometry, size: int) -> Ints:
    """Choose at most `size` rows, mostly good ones, that stand for all regions of the evaluations.

    The rows are sorted into tiers by their distance from the front, and each tier is thinned on its
    own, to the best row of each cell. So a region stays even if it is far behind the best one. The
    poor and the infeasible rows tell a fitted model what lies between the good regions.
    """
    if len(evaluations.X) <= size:
        return np.arange(len(evaluations.X))
    X, outputs = space.unit(evaluations.X), evaluations.outputs
    verdict = feasibility(outputs, len(sign))
    infeasible = np.flatnonzero(verdict.infeasible)
    invalid = np.flatnonzero(~verdict.feasible & ~verdict.infeasible)
    violations = outputs[infeasible, len(sign) :].max(axis=1, initial=0)
    kept = [
        invalid[best_per_cell(comparable(X[invalid]), np.zeros(len(invalid)), size // 50)],
        infeasible[best_per_cell(comparable(X[infeasible]), violations, size // 15)],
    ]
    if len(feasible := np.flatnonzero(verdict.feasible)):
        losses, room = outputs[feasible, : len(sign)] * sign, size - sum(map(len, kept))
        kept.append(feasible[_best_by_tier(X[feasible], losses, room)])
    return np.unique(np.concatenate(kept))


def comparable(X: Floats) -> Floats:
    """Scale each column of `Problem.unit` by the geometric mean of its range and its bounds.

    The bounds alone would hide a variable whose bounds are far too wide. The range alone would
    magnify the scatter in a variable that has converged.
    """
    if not len(X):
        return X
    scaled: Floats = unit_scaled(X) * np.sqrt(np.ptp(X, axis=0))
    return scaled / max(float(scaled.max()), 1e-300)


def _best_by_tier(X: Floats, losses: Floats, room: int) -> Ints:
    front = np.flatnonzero(is_nondominated(losses))
    extent, spread = front_extent(losses[front]), np.ptp(losses, axis=0)
    # A front of one point has no extent. Any small scale then puts the rows in the right order.
    scale = np.where(extent > 0, extent, np.where(spread > 0, 1e-12 * spread, 1.0))
    front = front[bounded_front(losses[front], scale)]
    units = (losses - losses[front].min(axis=0)) / scale
    shown = front[best_per_cell(units[front], np.zeros(len(front)), room // 6)]
    extremes = front[units[front].argmin(axis=0)]
    gaps = Targets(units).nearest(units[shown])[0]
    gaps[front] = 0
    order = np.argsort(gaps, kind="stable")
    near, behind = np.split(order, [np.count_nonzero(gaps <= NEAR_FRONT)])

    kept, room = [shown, extremes], room - len(shown) - len(extremes)
    optimal, close = np.split(near, [np.count_nonzero(gaps == 0)])
    for tier, share in ((optimal, 0.45), (close, 0.6)):
        both = np.hstack([comparable(X[tier]), units[tier]])
        kept.append(tier[best_per_cell(both, gaps[tier], int(room * share))])
        room -= len(kept[-1])
    tiers = np.split(behind, len(behind) // np.array([8, 4, 2]))
    for done, tier in enumerate(tiers):
        count = room // (len(tiers) - done)
        kept.append(tier[best_per_cell(comparable(X[tier]), gaps[tier], count)])
        room -= len(kept[-1])
    return np.concatenate(kept)
