"""Give the losses of designs that no run evaluated: from the user's model, or from an estimate.

A loss is an objective value to minimise. A design that is infeasible or invalid has infinite ones.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ...engine import Problem
from ...engine.base.arrays import INVALID, Floats, Ints
from ...engine.named_model import Others
from ...engine.operators.gaussian_process import GaussianProcess
from ...engine.operators.geometry.thinning import best_per_cell
from ...engine.problem import feasibility, outputs_or_nan
from ...engine.run.result import Evaluations, by_row

Evaluate = Callable[[Floats], Floats]
"""Maps designs to their objectives and constraints. A design that fails gets NaN."""
Model = Callable[[Floats], Floats]
"""Maps designs to their losses."""
_MOST_FITTED = 600
_FEWEST_FITTED = 100


def losses_of(problem: Problem, values: Floats) -> Floats:
    feasible = feasibility(values, problem.n_obj).feasible
    return np.where(feasible[:, None], values[:, : problem.n_obj] * problem.sign, np.inf)


def feasible_losses(problem: Problem, known: Evaluations) -> tuple[Ints, Floats]:
    """Give the rows of the feasible evaluations, and their losses."""
    rows = np.flatnonzero(feasibility(known.outputs, problem.n_obj).feasible)
    return rows, known.outputs[rows, : problem.n_obj] * problem.sign


def evaluator(problem: Problem) -> Evaluate:
    """Call the problem's function in this process."""
    return functools.partial(outputs_or_nan, problem)


def evaluated(problem: Problem, X: Floats) -> Evaluations:
    """Call the function in this process, and keep its other outputs too."""
    others: dict[int, Others] = {}
    return Evaluations(X, outputs_or_nan(problem, X, others), by_row(others, len(X)))


class CalledModel:
    """Calls the user's function, once for each design."""

    def __init__(self, problem: Problem, evaluate: Evaluate) -> None:
        self._problem, self._evaluate = problem, evaluate
        self._known: dict[bytes, Floats] = {}

    def __call__(self, X: Floats) -> Floats:
        keys = [x.tobytes() for x in X]
        if new := {key: row for row, key in enumerate(keys) if key not in self._known}:
            self._known.update(zip(new, self._evaluate(X[list(new.values())]), strict=True))
        return losses_of(self._problem, np.array([self._known[key] for key in keys]))

    def evaluations(self) -> Evaluations:
        """Give every design that it has called the function on."""
        problem = self._problem
        X = np.frombuffer(b"".join(self._known)).reshape(-1, problem.n_var)
        values = np.reshape(list(self._known.values()), (-1, problem.n_obj + problem.n_constr))
        return Evaluations(X.copy(), values)


def nearest_evaluation(problem: Problem, known: Evaluations) -> Model:
    """Estimate a design's losses by those of the nearest evaluated one. It invents no ripples."""
    tree = functools.cache(lambda: KDTree(problem.unit(known.X)))
    return lambda X: losses_of(problem, known.outputs[tree().query(problem.unit(X))[1]])


class FittedModel:
    """A Gaussian process for each output, fitted to the evaluations in and around some designs.

    Distant evaluations are left out, as their large values would blur the small differences that
    matter here. Where the fit is worse than the nearest evaluation, it is corrected by that error,
    so that it does not cut a region of good designs apart. A design is invalid if the nearest
    evaluated one is.
    """

    def __init__(self, problem: Problem, known: Evaluations, around: Floats) -> None:
        self._problem, points, wanted = problem, problem.unit(known.X), problem.unit(around)
        self._centre = (wanted.min(axis=0) + wanted.max(axis=0)) / 2
        self._width = np.maximum(np.ptp(wanted, axis=0), 1e-9)
        reach = np.abs((points - self._centre) / self._width).max(axis=1)
        near = np.argsort(reach, kind="stable")[: max(np.sum(reach <= 1), _FEWEST_FITTED)]
        self._width = np.maximum(np.ptp(points[near], axis=0), 1e-9)
        points = self._scaled(known.X[near])
        self._signs = np.r_[problem.sign, np.ones(problem.n_constr)]
        self._tree, self._values = KDTree(points), known.outputs[near] * self._signs
        verdict = feasibility(self._values, problem.n_obj)
        self._is_valid = verdict.feasible | verdict.infeasible

        fitted = best_per_cell(points, np.zeros(len(points)), _MOST_FITTED)
        self._fits = {
            k: GaussianProcess(points[fitted][rows], column[rows])
            for k, column in enumerate(self._values[fitted].T)
            if (rows := np.abs(column) < INVALID).any()
        }

    def __call__(self, X: Floats) -> Floats:
        points = self._scaled(X)
        nearest = self._tree.query(points)[1]
        rows, of_rows = np.unique(nearest, return_inverse=True)
        errors = self._predicted(self._tree.data[rows]) - self._values[rows]
        excess = np.where(np.isfinite(errors), errors, 0).clip(min=0)
        values = (self._predicted(points) - excess[of_rows]) * self._signs
        return losses_of(self._problem, np.where(self._is_valid[nearest, None], values, np.nan))

    def _predicted(self, points: Floats) -> Floats:
        values = np.zeros((len(points), len(self._signs)))
        for k, fit in self._fits.items():
            values[:, k] = fit.mean(points)
        return values

    def _scaled(self, X: Floats) -> Floats:
        return np.asarray((self._problem.unit(X) - self._centre) / self._width)
