"""The one loop that owns evaluation, the budget, the checks on values, and snapshots."""

import dataclasses
import math
import time
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from ..algorithm import Algorithm, Task
from ..base.arrays import INVALID, Floats
from ..base.errors import InputError
from ..problem import Problem
from .compiled import CompiledSteps, compiled_steps, is_built_in
from .encoding import Encoding, inside
from .evaluators import Evaluator
from .feasibility import FeasibilitySearch
from .generators import GlobalStreams
from .grading import Grading, feasible_first, is_feasible
from .result import Rejected, Result, RunSize, Snapshot, finish, next_snapshot
from .warm_start import at_most

REVISION = 1
"""Raise it when the loop or a shared operator changes results, so stored runs are not reused."""


def make_task(problem: Problem, method: type[Algorithm], parameters: Any, budget: RunSize) -> Task:
    """Describe a run to its algorithm, or refuse it."""
    box = Encoding(problem)
    if not len(box.lower):
        raise InputError("Every variable has equal bounds, so there is nothing to optimise.")
    if budget.pop_size < method.min_pop_size:
        raise InputError(
            f"{method.title or method.__name__} needs pop_size >= {method.min_pop_size}, "
            f"not {budget.pop_size}."
        )
    if budget.max_evals < budget.pop_size:
        raise InputError(
            f"max_evals ({budget.max_evals}) must be at least pop_size ({budget.pop_size})."
        )
    n_constr = problem.n_constr if method.sees_violations else 0
    task = Task(box.lower, box.upper, problem.n_obj, budget.pop_size, budget.max_evals, n_constr)
    method.check(task, parameters)
    return task


class Run:
    """A run in progress. It does not hold its problem, so it pickles whatever the objective is.

        algorithm --> Encoding --> Evaluator --> Grading --> algorithm

    On a constrained problem, a FeasibilitySearch may take the algorithm's place at first.
    """

    def __init__(
        self,
        problem: Problem,
        method: type[Algorithm],
        parameters: Any,
        budget: RunSize,
        start: Floats | None = None,
        evaluate: Evaluator | None = None,
    ) -> None:
        self.task = make_task(problem, method, parameters, budget)
        self.evaluations = 0
        self.rejected = Rejected()
        self._method, self._parameters = method, parameters
        self._encoding, self._grading = Encoding(problem, budget.seed), Grading(problem.sign)
        # A costly problem's designs are seeded one by one, wherever they are evaluated.
        may_draw = not (problem.costly or is_built_in(method, problem))
        self._globals = GlobalStreams(budget.seed) if may_draw else None
        self._n_outputs = problem.n_obj + problem.n_constr
        nothing = np.empty((0, self.task.n_var)), np.empty((0, self._n_outputs))
        self._migrants = self._last_feasible = nothing
        self._before_algorithm = 0
        evaluate = evaluate or Evaluator(problem)
        with self._own_globals():
            self._begin(problem, np.random.default_rng(budget.seed), start, evaluate)
        self.out_of_time = evaluate.expired
        self.snapshots = [self.snapshot(problem)]

    @property
    def done(self) -> bool:
        return self.out_of_time or self.evaluations >= self.task.max_evals

    def advance(
        self,
        problem: Problem,
        until: int | None = None,
        pause: float = math.inf,
        evaluate: Evaluator | None = None,
    ) -> None:
        """Take whole steps until `until` evaluations are spent, or `pause` seconds have passed.

        Stopping and going on never changes a result.
        """
        evaluate, pause_at = evaluate or Evaluator(problem), time.monotonic() + pause
        budget = self.task.max_evals
        until = 0 if self.out_of_time else budget if until is None else min(until, budget)
        compiled, may_expire = self._compiled(evaluate), not evaluate.is_direct
        with self._own_globals():
            while self.evaluations < until:
                due = next_snapshot(self.evaluations, budget)
                while self.evaluations < due and self.evaluations < until:
                    if compiled and not len(self._migrants[0]):
                        self._compiled_steps(compiled, min(due, until))
                    else:
                        self._step(evaluate)
                    self.out_of_time = may_expire and evaluate.expired
                    if self.out_of_time or time.monotonic() > pause_at:
                        until = self.evaluations
                if self.evaluations >= due or self.out_of_time:
                    self.snapshots.append(self.snapshot(problem))

    def add_migrants(self, problem: Problem, X: Floats, F: Floats) -> None:
        """Let evaluated solutions take the place of the next proposals, at no cost."""
        feasible = np.hstack([F * problem.sign, np.zeros((len(F), problem.n_constr))])
        self._migrants = self._encoding.encode(X), feasible

    def snapshot(self, problem: Problem) -> Snapshot:
        X, F = self._solutions()
        if not (feasible := is_feasible(F, problem.n_obj)).any():
            # An algorithm without elitism may have let go of the few that it saw.
            X, F = (A[: self.task.pop_size] for A in self._last_feasible)
        else:
            X, F = X[feasible], F[feasible]
        X, F = self._encoding.decode(X), F[:, : problem.n_obj] * problem.sign
        if self._encoding.rounds:
            distinct = np.sort(np.unique(X, axis=0, return_index=True)[1])
            X, F = X[distinct], F[distinct]
        return Snapshot(self.evaluations, X, F)

    def result(self) -> Result:
        return finish(self.snapshots, [self.rejected])

    def _own_globals(self) -> AbstractContextManager[None]:
        return self._globals.active() if self._globals else nullcontext()

    def _begin(
        self, problem: Problem, rng: np.random.Generator, start: Floats | None, evaluate: Evaluator
    ) -> None:
        X = self._affordable(self._method.sample(self.task, self._parameters, rng))
        if start is not None:
            known = self._encoding.encode(at_most(problem, start, len(X)))
            X[: len(known)] = known
        F = self._evaluate(evaluate, X)
        # Rows that time ran out for are no solutions.
        F = np.vstack([F, np.full((len(X) - len(F), self._n_outputs), INVALID)])
        blind = problem.n_constr and not self.task.n_constr
        if blind and FeasibilitySearch.is_needed(F, problem.n_obj):
            task = dataclasses.replace(self.task, n_constr=problem.n_constr)
            self.algorithm: Algorithm = FeasibilitySearch(task, None, rng, X, F)
        else:
            F = self._as_seen(F, self.task)
            self.algorithm = self._method(self.task, self._parameters, rng, X, F)

    def _step(self, evaluate: Evaluator) -> None:
        algorithm = self.algorithm
        X = self._affordable(algorithm.ask())
        if len(self._migrants[0]) and algorithm.accepts_migrants:
            X, F = self._evaluate_with_migrants(evaluate, X)
        else:
            F = self._evaluate(evaluate, X)
        algorithm.evaluations = self.evaluations - self._before_algorithm
        algorithm.tell(X if len(X) == len(F) else X[: len(F)], self._as_seen(F, algorithm.task))
        if type(algorithm) is FeasibilitySearch and algorithm.finished:
            self._hand_over(algorithm)

    def _compiled(self, evaluate: Evaluator) -> CompiledSteps | None:
        """Only without constraints, and with nothing between the algorithm and the function."""
        unconstrained = self._n_outputs == self.task.n_obj
        plain = unconstrained and self._encoding.is_identity and evaluate.is_direct
        return compiled_steps(self.algorithm, evaluate.problem) if plain else None

    def _compiled_steps(self, compiled: CompiledSteps, until: int) -> None:
        self._affordable(self.algorithm.ask())  # Explains a child at which the last ones stopped.
        taken, invalid = compiled.take(until - self.evaluations)
        self.evaluations += taken
        self.rejected.invalid += invalid

    def _reject(self, invalid: int, infeasible: int, errors: dict[int, str]) -> None:
        self.rejected.invalid += invalid
        self.rejected.infeasible += infeasible
        self.rejected.error = self.rejected.error or errors.get(min(errors, default=0), "")

    def _hand_over(self, search: FeasibilitySearch) -> None:
        """The algorithm sees a shorter run, whose first sample is what the search has kept."""
        spent = self.evaluations - len(search.X)
        task = dataclasses.replace(self.task, max_evals=self.task.max_evals - spent)
        try:
            self._method.check(task, self._parameters)
        except InputError:
            return  # Too little is left for it, so the search uses that up.
        order = search.rng.permutation(len(search.X))  # Some algorithms split their sample.
        X, F = search.X[order], self._as_seen(search.F[order], task)
        self._before_algorithm = spent
        self.algorithm = self._method(task, self._parameters, search.rng, X, F)

    def _as_seen(self, F: Floats, task: Task) -> Floats:
        hidden = task.n_obj + task.n_constr < self._n_outputs
        return feasible_first(F, task.n_obj) if hidden else F

    def _evaluate_with_migrants(self, evaluate: Evaluator, X: Floats) -> tuple[Floats, Floats]:
        waiting_X, waiting_F = self._migrants
        count = min(len(X), len(waiting_X))
        self._migrants = waiting_X[count:], waiting_F[count:]
        own = X[: len(X) - count]
        F = self._evaluate(evaluate, own) if len(own) else waiting_F[:0]
        return np.vstack([own[: len(F)], waiting_X[:count]]), np.vstack([F, waiting_F[:count]])

    def _evaluate(self, evaluate: Evaluator, X: Floats) -> Floats:
        errors: dict[int, str] = {}
        F = evaluate(self._encoding.decode(X), errors)
        invalid, infeasible = self._grading.apply(F)
        self.evaluations += len(F)
        if invalid or infeasible:
            self._reject(invalid, infeasible, errors)
        if self._n_outputs > self.task.n_obj and invalid + infeasible < len(F):
            feasible = is_feasible(F, self.task.n_obj)
            self._last_feasible = X[: len(F)][feasible], F[feasible]
        return F

    def _affordable(self, proposals: Floats) -> Floats:
        """A private copy of as many proposals as the budget still allows."""
        task = self.task
        X = np.array(proposals, dtype=float, order="C")
        if X.ndim != 2 or X.shape[1] != len(task.lower) or not len(X):
            raise InputError(
                f"{self._title} proposed an array of shape {X.shape}: "
                f"it must give one or more rows of {task.n_var} variables."
            )
        if not inside(X, task.lower, task.upper):
            raise InputError(
                f"{self._title} proposed NaN or a point outside the bounds: "
                "clip to task.lower and task.upper."
            )
        left = task.max_evals - self.evaluations
        return X if len(X) <= left else X[:left]

    def _solutions(self) -> tuple[Floats, Floats]:
        X, F = (np.asarray(A, dtype=float) for A in self.algorithm.solutions())
        task = self.algorithm.task
        if (X.shape[1:], F.shape) != ((task.n_var,), (len(X), task.n_obj + task.n_constr)):
            raise InputError(
                f"{self._title} returned solutions of shapes {X.shape} and {F.shape}: give a row "
                f"of {task.n_var} variables and a row of F, as it was told, for each."
            )
        valid = ~(F[:, 0] >= INVALID)
        if not (np.isfinite(X[valid]).all() and np.isfinite(F[valid]).all()):
            raise InputError(
                f"{self._title} returned NaN or infinity among its solutions: "
                "return only rows that it was told."
            )
        return X, F

    @property
    def _title(self) -> str:
        return f"The algorithm {self._method.title or self._method.__name__}"
