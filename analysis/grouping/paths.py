"""Test whether good designs lead from one design to another, straight or by a detour."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...engine import Problem
from ...engine.base.arrays import Bools, Floats, Ints
from ...engine.operators.dominance.trade_offs import beaten_by
from ...engine.variables import geometry
from .good import Front
from .models import Model

LIMIT = 2
"""A path may be this many tolerances from the front, since its ends may be one tolerance away."""
MOST_STOPS, _MOST_ON_LONG_PATH = 63, 511
_HALVINGS = 3
"""A detour has up to 2 to this power straight pieces."""
_SEARCH_ROUNDS, _TRIAL_ROUNDS, _SEARCH_WIDTH = 8, 3, 8


@dataclass(frozen=True, eq=False)
class Paths:
    """Pairs of designs, a row each. Their values are in units of the tolerance."""

    A: Floats
    B: Floats
    values_A: Floats
    values_B: Floats

    def __getitem__(self, rows: Ints | Bools) -> "Paths":
        return Paths(self.A[rows], self.B[rows], self.values_A[rows], self.values_B[rows])

    @property
    def ceilings(self) -> Floats:
        """The worst values that each path may pass through.

        The front alone is no limit at its ends: nothing beats a design there in every objective,
        however poor the design is.
        """
        return np.maximum(self.values_A, self.values_B) + LIMIT


class PathTester:
    def __init__(
        self, problem: Problem, front: Front, model: Model, X: Floats, *, has_holes: bool
    ) -> None:
        """X has the good designs. With holes, a long path is tested as finely as a short one."""
        self._space, self._front, self._model = geometry(problem), front, model
        self._ranges = self._space.ranges(X)
        self._spacing = np.inf
        if has_holes and len(X) > 1:
            points = self._scaled_moves(X[:1], X)
            gaps = np.asarray(KDTree(points).query(points, 2)[0])[:, 1]
            self._spacing = float(np.quantile(gaps, 0.9))
        self._rng = np.random.default_rng(0)

    def straight(self, paths: Paths, stops: int, ceilings: Floats | None = None) -> Bools:
        """Test straight paths at so many stops, from the middle, where most bad ones fail."""
        ceilings = paths.ceilings if ceilings is None else ceilings
        moves = self._scaled_moves(paths.A, paths.B)
        lengths = np.linalg.norm(moves, axis=1) / (self._spacing or np.inf)
        counts = np.where(lengths > 3, (32 * lengths).clip(stops, _MOST_ON_LONG_PATH), stops)
        ways = zip(paths.A, paths.B, counts.astype(int), strict=True)
        whole = [self._space.path(*way) for way in ways]
        passed = np.full(len(whole), True)
        for stage in ([X[len(X) // 2 :][:1] for X in whole], [X[3::8] for X in whole], whole):
            untested = np.flatnonzero(passed)
            owners = np.repeat(untested, [len(stage[i]) for i in untested])
            if len(owners):
                values = self._values(np.vstack([stage[i] for i in untested]))
                passed[owners[~self._are_good(values, ceilings[owners])]] = False
        return passed

    def detour(
        self, paths: Paths, ceilings: Floats | None = None, halvings: int = _HALVINGS
    ) -> Bools:
        """Look for bent paths, through a good design half-way, and bend each half again if need be.

        They follow a curved set across a stretch in which the runs left no design.
        """
        ceilings = paths.ceilings if ceilings is None else ceilings
        middles, values = self._best_middles(paths)
        passed = self._are_good(values, ceilings)
        for half in (
            Paths(paths.A, middles, paths.values_A, values),
            Paths(middles, paths.B, values, paths.values_B),
        ):
            rows = np.flatnonzero(passed)
            bent = rows[~self.straight(half[rows], MOST_STOPS, ceilings[rows])]
            passed[bent] = False
            if halvings > 1 and len(bent):
                passed[bent] = self.detour(half[bent], ceilings[bent], halvings - 1)
        return passed

    def _best_middles(self, paths: Paths) -> tuple[Floats, Floats]:
        """Search at random across each path's middle, for values nearest the mean of its ends'."""
        best = self._space.moved(paths.A, self._space.offsets(paths.A, paths.B) / 2)
        values, aim = self._values(best), (paths.values_A + paths.values_B) / 2
        along = self._scaled_moves(paths.A, paths.B)
        lengths = np.maximum(np.linalg.norm(along, axis=1), 1e-300)
        along, steps = along / lengths[:, None], lengths / 3
        excess = (values - aim).max(axis=1)
        rows, hoped = np.arange(len(best)), 0.7 * excess
        for done in range(1, _SEARCH_ROUNDS + 1):
            tried = self._across(best[rows], along[rows], steps[rows])
            found = self._values(np.vstack(list(tried))).reshape(*tried.shape[:2], -1)
            excesses = (found - aim[rows, None]).max(axis=2)
            for row, X, F, each in zip(rows, tried, found, excesses, strict=True):
                if each[winner := each.argmin()] < excess[row]:
                    best[row], values[row], excess[row] = X[winner], F[winner], each[winner]
                else:
                    steps[row] /= 2
            # On a true ridge the search gains little, and so is given up early.
            if done >= _TRIAL_ROUNDS and not len(rows := rows[excess[rows] < hoped[rows]]):
                break
        return best, values

    def _across(self, centres: Floats, along: Floats, steps: Floats) -> Floats:
        """Draw some designs around each centre, at right angles to its direction."""
        ranges, along = self._ranges, along[:, None]
        moves = self._rng.normal(size=(len(centres), _SEARCH_WIDTH, len(ranges)))
        moves -= along * (moves * along).sum(axis=2, keepdims=True)
        moves *= steps[:, None, None] * ranges / np.sqrt(np.count_nonzero(ranges) or 1)
        starts = np.repeat(centres, _SEARCH_WIDTH, axis=0)
        return self._space.moved(starts, moves.reshape(starts.shape)).reshape(moves.shape)

    def _scaled_moves(self, A: Floats, B: Floats) -> Floats:
        """Give the moves from A to B in the real variables, as shares of their ranges."""
        return self._space.offsets(A, B) / np.where(self._ranges > 0, self._ranges, np.inf)

    def _values(self, X: Floats) -> Floats:
        return self._front.units(self._model(X))

    def _are_good(self, values: Floats, ceilings: Floats) -> Bools:
        good: Bools = np.asarray((values <= ceilings).all(axis=1))
        good[good] = beaten_by(values[good], self._front.points) <= LIMIT
        return good
