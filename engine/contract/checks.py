"""What every algorithm promises. A check raises `ContractViolation` if it is broken."""

import contextlib
import pickle
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..algorithm import Algorithm
from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.tracebacks import explain
from ..problem import Problem
from ..run import Result, Run, RunSize, make_task


class ContractViolation(Exception):
    """A broken promise, told in one sentence."""


def bowls(
    n_var: int = 3, n_obj: int = 2, change: Callable[[Floats, Floats], Floats] = lambda X, F: F
) -> Problem:
    """Squared distances of |x| from n_obj centres, in a lopsided box. `change` maps X, F to F."""
    centres = np.linspace(0.2, 1.0, n_obj * n_var).reshape(n_obj, n_var)

    def objectives(X: Floats) -> Floats:
        return change(X, ((np.abs(X)[:, None] - centres) ** 2).sum(axis=2))

    return Problem(objectives, np.full(n_var, -1.5), np.linspace(2.0, 3.0, n_var), n_obj)


@dataclass(frozen=True)
class Subject:
    """An algorithm with its checked parameters."""

    method: type[Algorithm]
    parameters: Any

    @property
    def pop_size(self) -> int:
        return max(20, self.method.min_pop_size)

    def start(self, problem: Problem) -> Run:
        """Begin the ordinary run, which is long enough to reach an algorithm's later stages."""
        budget = RunSize(self.pop_size, 30 * self.pop_size + 7, seed=1)
        run = Run(problem, self.method, self.parameters, budget)
        run.advance(problem, until=1)
        return run

    def ordinary_result(self) -> Result:
        problem = bowls()
        return self.finish(self.start(problem), problem)

    def run_or_refuse(self, problem: Problem, pop_size: int = 0, max_evals: int = 0) -> None:
        """The algorithm must give a sound result, or refuse before anything is evaluated."""
        pop_size = pop_size or self.pop_size
        budget = RunSize(pop_size, max_evals or 15 * pop_size + 1, seed=2)
        with explained(f"With pop_size={budget.pop_size} and max_evals={budget.max_evals}, the"):
            try:
                make_task(problem, self.method, self.parameters, budget)
            except InputError:
                return
            self.finish(Run(problem, self.method, self.parameters, budget), problem)

    def finish(self, run: Run, problem: Problem) -> Result:
        """Complete a run, and inspect all the solutions that it reported on the way."""
        run.advance(problem)
        result = run.result()
        if result.evaluations != run.task.max_evals:
            raise ContractViolation(
                f"The run spent {result.evaluations} of {run.task.max_evals} evaluations."
            )
        for snapshot in result.snapshots:
            X, F = snapshot.X, snapshot.F
            if not ((problem.lower <= X) & (problem.upper >= X)).all():
                raise ContractViolation("solutions() gave NaN or a point outside the bounds.")
            if not np.allclose(F, problem.evaluate(X), rtol=1e-12, atol=0):
                raise ContractViolation(
                    "solutions() gave an F that is not the objective values of its X."
                )
            if (problem.constraints(X) > 0).any():
                raise ContractViolation("solutions() gave an infeasible X with a feasible F.")
            if len(X) > run.task.pop_size and not self.method.can_exceed_pop_size:
                raise ContractViolation(
                    f"solutions() gave {len(X)} rows at pop_size={run.task.pop_size}: "
                    "return fewer, or set can_exceed_pop_size = True."
                )
        return result


@contextlib.contextmanager
def explained(opening: str = "The") -> Iterator[None]:
    """Turn an exception, or one of NumPy's warnings about NaN and overflow, into a violation."""
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            yield
    except ContractViolation:
        raise
    except Exception as error:
        raise ContractViolation(f"{opening} run failed. {explain(error)}") from error


def require_same(first: Result, second: Result, complaint: str) -> None:
    if not (np.array_equal(first.X, second.X) and np.array_equal(first.F, second.F)):
        raise ContractViolation(complaint)


def _ordinary(subject: Subject) -> None:
    subject.ordinary_result()


def _budgets(subject: Subject) -> None:
    size = subject.pop_size
    for max_evals in (size, size + 1, 2 * size + 1, 4 * size - 1, 5 * size):
        subject.run_or_refuse(bowls(), max_evals=max_evals)


def _populations(subject: Subject) -> None:
    for pop_size in sorted({2, 3, 7, subject.method.min_pop_size, subject.pop_size + 1}):
        subject.run_or_refuse(bowls(), pop_size)


def _pickling(subject: Subject) -> None:
    problem = bowls()
    run = subject.start(problem)
    while not run.done:
        run = pickle.loads(pickle.dumps(run))
        run.advance(problem, run.evaluations + 13)
    complaint = "A run that was pickled and restored ended differently: keep all state in self."
    require_same(run.result(), subject.ordinary_result(), complaint)


def _reading(subject: Subject) -> None:
    problem = bowls()
    run = subject.start(problem)
    while not run.done:
        run.algorithm.solutions()
        run.advance(problem, run.evaluations + 13)
    complaint = "Calling solutions() changed the run: it must not alter the state or draw numbers."
    require_same(run.result(), subject.ordinary_result(), complaint)


def _migrants(subject: Subject, n_obj: int = 2) -> None:
    problem, size = bowls(n_obj=n_obj), subject.pop_size
    run = subject.start(problem)
    rng = np.random.default_rng(0)
    for count in (1, 3, 2 * size, 2, size, 5) * 2:
        strangers = rng.uniform(problem.lower, problem.upper, (count, problem.n_var))
        # Islands converge on the same points, so a migrant may be a copy of a member.
        X = np.vstack([strangers, run.snapshot().X[:1]])
        run.add_migrants(X, problem.evaluate(X))
        run.advance(problem, run.evaluations + 2 * size)
    subject.finish(run, problem)


def _small_region(subject: Subject) -> None:
    box = bowls()
    radius = (np.prod(box.upper - box.lower) / 10_000 / (4 / 3 * np.pi)) ** (1 / 3)

    def function(X: Floats) -> Floats:
        outside = np.linalg.norm(X - [0.5, -0.7, 0.8], axis=1) - radius
        return np.column_stack([box.function(X), outside])

    problem = Problem(function, box.lower, box.upper, 2, n_constr=1)
    size = RunSize(subject.pop_size, 60 * subject.pop_size, seed=1)
    result = subject.finish(Run(problem, subject.method, subject.parameters, size), problem)
    if not len(result.X):
        raise ContractViolation("The run found nothing feasible: prefer smaller violations.")


def _mixed(n_obj: int = 2) -> Problem:
    """A real, an integer, a bit and one of three choices, under a constraint."""

    def function(X: Floats) -> Floats:
        cost = np.array([0.5, 0.0, 1.0])[X[:, 3].astype(int)]
        F = bowls(n_obj=n_obj).function(X[:, :3]) + cost[:, None]
        return np.column_stack([F, X[:, 0] - X[:, 1] - 1])

    lower, upper, choices = [-1.5, -3, 0, 0], [2, 3, 1, 2], {3: ["steel", "oak", "glass"]}
    return Problem(function, lower, upper, n_obj, n_constr=1, integers=[1, 2], choices=choices)


def _one_objective(subject: Subject) -> None:
    if not subject.method.takes_one_objective:
        return
    _migrants(subject, n_obj=1)
    _on(
        bowls(n_var=1, n_obj=1),
        bowls(n_obj=1, change=lambda X, F: F - 1000.0),
        bowls(n_obj=1, change=lambda X, F: 0.0 * F),
        bowls(n_obj=1, change=lambda X, F: np.floor(F)),
        bowls(n_obj=1, change=lambda X, F: np.where(X[:, :1] > 0.5, np.nan, F)),
        _mixed(n_obj=1),
    )(subject)


def _on(*problems: Problem) -> Callable[[Subject], None]:
    def check(subject: Subject) -> None:
        for problem in problems:
            subject.run_or_refuse(problem)

    return check


CHECKS: dict[str, Callable[[Subject], None]] = {
    "in bounds, F matches X, size as declared": _ordinary,
    "any budget": _budgets,
    "odd and tiny populations": _populations,
    "pickled mid-run": _pickling,
    "solutions() leaves the state alone": _reading,
    "migrants": _migrants,
    "1 variable": _on(bowls(n_var=1)),
    "50 variables": _on(bowls(n_var=50)),
    "1 objective, if takes_one_objective is set": _one_objective,
    "8 objectives": _on(bowls(n_obj=8)),
    "negative objectives": _on(bowls(change=lambda X, F: F - 1000.0)),
    "constant objectives": _on(
        bowls(change=lambda X, F: 0.0 * F), bowls(change=lambda X, F: F * [1.0, 0.0] + 3.0)
    ),
    "tied objectives": _on(
        bowls(change=lambda X, F: np.floor(F)), bowls(change=lambda X, F: F[:, [0, 0]])
    ),
    "NaN and infinite objectives": _on(
        bowls(change=lambda X, F: np.where(X[:, :1] > 0.5, np.nan, F)),
        bowls(change=lambda X, F: np.where(X[:, :2] < -0.5, [np.inf, -np.inf], F)),
    ),
    "a variable with equal bounds": _on(Problem(bowls().function, [-1, 0.5, -1], [2, 0.5, 2], 2)),
    "one point in 10,000 is feasible": _small_region,
    "integers, choices and a constraint": _on(_mixed()),
}
