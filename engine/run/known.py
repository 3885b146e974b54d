"""Earlier evaluations, which a run is given at no cost."""

import reprlib
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..operators.dominance.best import best_rows
from ..problem import Problem, feasibility
from ..tables import from_named, output_names, read_others, read_outputs, read_variables
from ..variables import first_illegal
from .encoding import Encoding
from .result import Evaluations, Result

NOT_BOTH = "Give start or known, not both: each begins the first sample."


class Known(NamedTuple):
    """The evaluations that a run can use, and how many others there were."""

    rows: Evaluations
    outside: int
    incomplete: int

    @property
    def left_out(self) -> str:
        """Say which rows cannot be used. It is empty if all can."""
        causes = {
            "outside the problem's bounds or choices, or with an empty variable": self.outside,
            "with a missing output": self.incomplete,
        }
        parts = [f"{count} {cause}" for cause, count in causes.items() if count]
        return f"Left out: {'; '.join(parts)}." if parts else ""


def read_known(problem: Problem, given: Any) -> Evaluations:
    """Read a DataFrame by its columns' names, or take a Result's archive. No row is checked."""
    if isinstance(given, Result):
        return _of_result(problem, given)
    if not hasattr(given, "columns"):
        raise InputError(f"Here known takes a DataFrame or a Result, not {reprlib.repr(given)}.")
    X = read_variables(problem, given, lenient=True)
    return Evaluations(X, read_outputs(problem, given), read_others(problem, given))


def usable(problem: Problem, given: Evaluations) -> Known:
    """Keep each evaluation once, if it is within the bounds and either feasible or infeasible."""
    inside = np.flatnonzero(((problem.lower <= given.X) & (problem.upper >= given.X)).all(axis=1))
    if fault := first_illegal(problem, given.X[inside]):
        raise InputError(f"Row {inside[fault[0]] + 1} of the known evaluations: {fault[1]}")
    verdict = feasibility(given.outputs[inside], problem.n_obj)
    complete = inside[verdict.feasible | verdict.infeasible]
    first: dict[bytes, int] = {}
    for i, row in zip(complete, np.hstack([given.X, given.outputs])[complete], strict=True):
        first.setdefault(row.tobytes(), i)
    rows = given[np.fromiter(first.values(), np.int64)]
    known = Known(rows, len(given.X) - len(inside), len(inside) - len(complete))
    if not first:
        raise InputError(f"There is no known evaluation to use. {known.left_out}".strip())
    return known


def best_of(problem: Problem, X: Floats, outputs: Floats, count: int) -> Ints:
    """Choose the `count` best rows, given their objectives and constraints."""
    F, G = np.hsplit(outputs, [problem.n_obj])
    return best_rows(problem.unit(X), F * problem.sign, G, count)


def rows_by_design(problem: Problem, known: Evaluations) -> dict[bytes, int]:
    """Give the first row of each design, also as it comes back from an algorithm, rounded."""
    encoding, rows = Encoding(problem), dict[bytes, int]()
    for X in (known.X, encoding.decode(encoding.encode(known.X))):
        for i, x in enumerate(X):
            rows.setdefault(x.tobytes(), i)
    return rows


def _of_result(problem: Problem, result: Result) -> Evaluations:
    found = result.archive or Evaluations(result.X, result.F)
    outputs = found.outputs
    if problem.declaration and found.others is not None:  # Its limits may have changed.
        limited = output_names(problem)[problem.n_obj :]
        named = [[row.get(name, np.nan) for name in limited] for row in found.others]
        outputs = from_named(problem, np.hstack([outputs[:, : problem.n_obj], named]))
    if (found.X.shape[1], outputs.shape[1]) != (problem.n_var, problem.n_obj + problem.n_constr):
        raise InputError("The Result that is given as known is of another problem.")
    return Evaluations(found.X, outputs, found.others)
