"""The one loop that owns evaluation, the budget, the checks on values, and snapshots."""

import dataclasses
import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from ..algorithm import Algorithm, Task
from ..base.arrays import INVALID, Floats
from ..base.errors import InputError
from ..named_model import Others
from ..problem import Problem, feasibility
from .archive import Archive
from .compiled import CompiledSteps, compiled_steps, is_benchmark, is_built_in
from .encoding import Encoding, inside
from .evaluators import Evaluator
from .feasibility import FeasibilitySearch
from .generators import GlobalStreams
from .grading import Grading, feasible_first, is_feasible
from .known import best_of
from .result import (
    Batch,
    Evaluations,
    Rejected,
    Result,
    RunSize,
    Snapshot,
    by_row,
    finish,
    next_snapshot,
)
from .warm_start import at_most

REVISION = 1
"""Raise it when the loop or a shared operator changes results, so stored runs are not reused."""
Observer = Callable[[Batch], None]
"""Sees every evaluated batch. It is pickled with its run, and must copy what it keeps."""


def make_task(
    problem: Problem, method: type[Algorithm], parameters: Any, budget: RunSize, n_known: int = 0
) -> Task:
    """Describe a run to its algorithm, or refuse it.

    To the algorithm, the known evaluations in its first sample are a part of the budget.
    """
    box = Encoding(problem)
    if not len(box.lower):
        raise InputError("Every variable has equal bounds, so there is nothing to optimise.")
    if budget.pop_size < method.min_pop_size:
        raise InputError(
            f"{method.title or method.__name__} needs pop_size >= {method.min_pop_size}, "
            f"not {budget.pop_size}."
        )
    if budget.max_evals < max(budget.pop_size - n_known, 1):
        less = f" less the {n_known} known evaluations, and at least 1" if n_known else ""
        raise InputError(
            f"max_evals ({budget.max_evals}) must be at least pop_size ({budget.pop_size}){less}."
        )
    n_constr = problem.n_constr if method.sees_violations else 0
    task = Task(box.lower, box.upper, problem.n_obj, budget.pop_size, budget.max_evals, n_constr)
    if n_known and not method.takes_all_known:
        n_known = min(n_known, sample_size(method, task, parameters))
    task = dataclasses.replace(task, max_evals=task.max_evals + n_known)
    try:
        method.check(task, parameters)
    except InputError as error:
        if not n_known:
            raise
        raise InputError(f"{error} That counts {n_known} of the known evaluations.") from error
    return task


def sample_size(method: type[Algorithm], task: Task, parameters: Any) -> int:
    """Count the rows of an algorithm's first sample, which need not be `pop_size`."""
    return len(method.sample(task, parameters, np.random.default_rng(0)))


class Run:
    """A run in progress: `ask` gives the next designs, and `tell` takes their values.

        algorithm --> Encoding --> ask ... tell --> Grading --> algorithm

    The first `ask` gives the first sample, less the places that the best `known` evaluations take.
    On a constrained problem, a FeasibilitySearch may then take the algorithm's place for a while.
    A run does not hold its problem, so it can be pickled whatever the objective function is.
    """

    algorithm: Algorithm
    """Made when the first sample is told."""

    def __init__(
        self,
        problem: Problem,
        method: type[Algorithm],
        parameters: Any,
        budget: RunSize,
        start: Floats | None = None,
        known: Evaluations | None = None,
    ) -> None:
        n_known = len(known.X) if known else 0
        self._first_task = make_task(problem, method, parameters, budget, n_known)
        self.task = dataclasses.replace(self._first_task, max_evals=budget.max_evals)
        self.evaluations = 0
        self.out_of_time = False
        self.rejected = Rejected()
        self.snapshots: list[Snapshot] = []
        self._archive = None if is_benchmark(problem) else Archive(problem)
        self.observers: list[Observer] = [self._archive] if self._archive else []
        self._method, self._parameters = method, parameters
        self._sign, self._n_outputs = problem.sign, problem.n_obj + problem.n_constr
        self._encoding, self._grading = Encoding(problem, budget.seed), Grading(problem.sign)
        # A run that goes on from another must not draw the same points again.
        self._rng = np.random.default_rng([budget.seed, 3, n_known] if n_known else budget.seed)
        # A costly problem's designs are seeded one by one, wherever they are evaluated.
        may_draw = not (problem.costly or is_built_in(method, problem))
        self._globals = GlobalStreams(budget.seed) if may_draw else None
        nothing = np.empty((0, self.task.n_var)), np.empty((0, self._n_outputs))
        self._migrants = self._last_feasible = self._given = nothing
        self._n_arriving = 0
        """How many migrants take the last places of the batch that was asked for."""
        n_given = self._first_task.max_evals - budget.max_evals
        self._before_algorithm, self._next_snapshot = -n_given, 0
        with self._own_globals():
            sample = method.sample(self._first_task, parameters, self._rng)
            self._asked = self._affordable(sample, n_given)[n_given:]
        if known and n_known:
            self._take_known(problem, known, n_given)
        if start is not None:
            designs = self._encoding.encode(at_most(problem, start, len(self._asked)))
            self._asked[: len(designs)] = designs

    @property
    def done(self) -> bool:
        return self.has_reached(self.task.max_evals)

    def has_reached(self, evaluations: int) -> bool:
        """Whether it has spent that many evaluations, or has run out of time before."""
        return self.out_of_time or self.evaluations >= evaluations

    def ask(self) -> Floats:
        """Give the next designs to evaluate. Migrants or known rows may leave none."""
        if self.snapshots:
            self._asked = self._affordable(self.algorithm.ask())
            if len(self._migrants[0]) and self.algorithm.accepts_migrants:
                self._n_arriving = min(len(self._asked), len(self._migrants[0]))
                self._asked = self._asked[: len(self._asked) - self._n_arriving]
        self._designs, self._asked_at = self._encoding.decode(self._asked), time.monotonic()
        return self._designs

    def tell(
        self,
        outputs: Floats,
        errors: dict[int, str],
        out_of_time: bool = False,
        others: dict[int, Others] | None = None,
    ) -> None:
        """Take the objectives and constraints of the designs that were asked for.

        `outputs` is overwritten. `errors` has the cause for each row at which the function raised.
        If time has run out, the run ends here, and `outputs` may lack the last rows. `others` has
        the rows' other outputs.
        """
        X, F = self._asked[: len(outputs)], outputs
        if self.observers and len(F):
            seconds, named = time.monotonic() - self._asked_at, by_row(others or {}, len(F))
            batch = Batch(self._designs[: len(F)], F, errors, seconds, named)
            for observe in self.observers:
                observe(batch)
        if self.snapshots:
            self._grade(X, F, errors)
            self._tell_algorithm(X, F)
        else:
            self._begin(F, errors)
        self.out_of_time = out_of_time
        self._snapshot_if_due()

    def advance(
        self,
        problem: Problem,
        until: int | None = None,
        pause: float = math.inf,
        evaluate: Evaluator | None = None,
    ) -> None:
        """Ask, evaluate and tell until `until` evaluations are spent or `pause` seconds are over.

        The first sample is evaluated in any case. Stopping and going on never changes a result.
        """
        evaluate, pause_at = evaluate or Evaluator(problem), time.monotonic() + pause
        until = self.task.max_evals if until is None else min(until, self.task.max_evals)
        with self._own_globals():
            if not self.snapshots:
                self._step(evaluate)
            compiled = self._compiled(evaluate)
            while not self.has_reached(until):
                if compiled and not len(self._migrants[0]):
                    self._compiled_steps(compiled, min(self._next_snapshot, until))
                else:
                    self._step(evaluate)
                if time.monotonic() > pause_at:
                    return

    def add_migrants(self, X: Floats, F: Floats) -> None:
        """Let evaluated solutions take the place of the next proposals, at no cost."""
        no_violations = np.zeros((len(F), self._n_outputs - self.task.n_obj))
        self._migrants = self._encoding.encode(X), np.hstack([F * self._sign, no_violations])

    def snapshot(self) -> Snapshot:
        """The feasible solutions that the run would return now."""
        X, F = self._solutions()
        if not (feasible := is_feasible(F, self.task.n_obj)).any():
            # An algorithm without elitism may have let go of the few that it saw.
            X, F = (A[: self.task.pop_size] for A in self._last_feasible)
        else:
            X, F = X[feasible], F[feasible]
        X, F = self._encoding.decode(X), F[:, : self.task.n_obj] * self._sign
        if self._encoding.rounds:
            distinct = np.sort(np.unique(X, axis=0, return_index=True)[1])
            X, F = X[distinct], F[distinct]
        return Snapshot(self.evaluations, X, F)

    def result(self) -> Result:
        return finish(self.snapshots, [self.rejected], self.archived())

    def archived(self) -> Evaluations | None:
        """Give the evaluations that the archive keeps. A built-in problem needs none."""
        return self._archive.evaluations() if self._archive else None

    def _take_known(self, problem: Problem, known: Evaluations, count: int) -> None:
        """Archive all known evaluations, and keep the best for the first sample."""
        if self._archive:
            self._archive(known)
        best = known[best_of(problem, known.X, known.outputs, count)]
        points = self._encoding.encode(best.X).clip(self.task.lower, self.task.upper)
        self._given = points, best.outputs

    def _own_globals(self) -> AbstractContextManager[None]:
        return self._globals.active() if self._globals else nullcontext()

    def _step(self, evaluate: Evaluator) -> None:
        X, errors, others = self.ask(), dict[int, str](), dict[int, Others]()
        outputs = evaluate(X, errors, others) if len(X) else np.empty((0, self._n_outputs))
        self.tell(outputs, errors, evaluate.expired, others)

    def _snapshot_if_due(self) -> None:
        if self.has_reached(self._next_snapshot):
            self.snapshots.append(self.snapshot())
            self._next_snapshot = next_snapshot(self.evaluations, self.task.max_evals)

    def _grade(self, X: Floats, F: Floats, errors: dict[int, str]) -> None:
        """Turn outputs into what is minimised, in place, and count them."""
        invalid, infeasible = self._grading.apply(F)
        self.evaluations += len(F)
        if invalid or infeasible:
            self.rejected.invalid += invalid
            self.rejected.infeasible += infeasible
            self.rejected.error = self.rejected.error or errors.get(min(errors, default=0), "")
        if self._n_outputs > self.task.n_obj and invalid + infeasible < len(F):
            feasible = is_feasible(F, self.task.n_obj)
            self._last_feasible = X[feasible], F[feasible]

    def _begin(self, outputs: Floats, errors: dict[int, str]) -> None:
        """Make the algorithm from the first sample, or first a search for feasible points."""
        (given_X, given_outputs), task = self._given, self._first_task
        X, F = np.vstack([given_X, self._asked]), np.vstack([given_outputs, outputs])
        self._grade(X[: len(F)], F, errors)
        # The known rows set the constraints' scales too, but are no evaluations of this run.
        self.evaluations -= len(given_X)
        self.rejected.infeasible -= int(feasibility(given_outputs, task.n_obj).infeasible.sum())
        # Rows that time ran out for are no solutions.
        F = np.vstack([F, np.full((len(X) - len(F), self._n_outputs), INVALID)])
        hidden_constraints = self._n_outputs - task.n_obj - task.n_constr
        if hidden_constraints and FeasibilitySearch.is_needed(F, task.n_obj):
            task = dataclasses.replace(task, n_constr=hidden_constraints)
            self.algorithm = FeasibilitySearch(task, None, self._rng, X, F)
        else:
            F = self._as_seen(F, task)
            self.algorithm = self._method(task, self._parameters, self._rng, X, F)

    def _tell_algorithm(self, X: Floats, F: Floats) -> None:
        if count := self._n_arriving:
            waiting_X, waiting_F = self._migrants
            X, F = np.vstack([X, waiting_X[:count]]), np.vstack([F, waiting_F[:count]])
            self._migrants, self._n_arriving = (waiting_X[count:], waiting_F[count:]), 0
        algorithm = self.algorithm
        algorithm.evaluations = self.evaluations - self._before_algorithm
        algorithm.tell(X, self._as_seen(F, algorithm.task))
        if type(algorithm) is FeasibilitySearch and algorithm.finished:
            self._hand_over(algorithm)

    def _compiled(self, evaluate: Evaluator) -> CompiledSteps | None:
        """Give compiled steps, if there are no constraints and nothing must see each batch."""
        unconstrained = self._n_outputs == self.task.n_obj
        plain = unconstrained and self._encoding.is_identity and not self.observers
        direct = plain and evaluate.is_direct
        return compiled_steps(self.algorithm, evaluate.problem) if direct else None

    def _compiled_steps(self, compiled: CompiledSteps, until: int) -> None:
        self._affordable(self.algorithm.ask())  # Explains a child at which the last ones stopped.
        taken, invalid = compiled.take(until - self.evaluations)
        self.evaluations += taken
        self.rejected.invalid += invalid
        self._snapshot_if_due()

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

    def _affordable(self, proposals: Floats, free: int = 0) -> Floats:
        """A private copy of as many proposals as the budget still allows, and `free` more."""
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
        left = task.max_evals - self.evaluations + free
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
