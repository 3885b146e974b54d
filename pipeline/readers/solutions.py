"""Check solutions from other programs against the problem that they claim to solve."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...engine import Problem
from ...engine.base.arrays import Bools, Floats
from ...engine.problem import feasibility, outputs
from ...engine.tables import from_named, output_names
from ...engine.variables import first_illegal, is_discrete, is_logarithmic
from .solution_layout import SolutionTable
from .solution_table import read_table
from .text import file_error, file_note

ROUNDING = 1e-4
"""The relative error of a number that was saved with about five digits."""


def read_designs(path: Path, problem: Problem) -> Floats:
    """Read X from a file with a row per solution, without evaluating it."""
    return read_start(path, problem)[0]


def read_start(path: Path, problem: Problem) -> tuple[Floats, Floats | None]:
    """Read X from a file with a row per solution, and the outputs if it states them all."""
    table = read_table(path, problem)
    X = checked_variables(table, problem)
    if not table.is_literal:
        file_note(path, table.reading.replace(table.doubt, ""))
    named = np.hstack([table.F, table.G])
    return X, from_named(problem, named) if named.shape[1] == len(output_names(problem)) else None


def with_objectives(table: SolutionTable, path: Path, problem: Problem) -> SolutionTable:
    """Add the objective values from a separate file, which must have as many rows."""
    F = stated_objectives(read_table(path, problem, objectives=True), problem)
    if len(F) != len(table.X):
        raise file_error(path, f"it has {len(F)} rows, but its variables have {len(table.X)}.")
    reading = f"{table.reading.replace(table.doubt, '')} They agree with the FUN files."
    return table._replace(F=F, reading=reading, doubt="")


def evaluated(table: SolutionTable, problem: Problem) -> tuple[Floats, Floats, Bools]:
    """Evaluate the rows, and return X, F and which are feasible. The file's F must agree."""
    X = checked_variables(table, problem)
    values = outputs(problem, X)
    F, feasible = values[:, : problem.n_obj], feasibility(values, problem.n_obj).meets_constraints
    for i, m in np.argwhere(~np.isfinite(F) & feasible[:, None])[:1]:
        raise table.error(i, f"{problem.objectives[m]} is {F[i, m]} here. Remove the row.")
    if (given := table.F).size:
        _check_finite(table, np.where(feasible[:, None], given, 0), problem.objectives)
        with np.errstate(invalid="ignore"):  # Infeasible rows may be infinite.
            excess = abs(given - F) - ROUNDING * np.maximum(abs(F), 1)
        differing = np.flatnonzero((excess > 0).any(axis=1) & feasible)
        if len(differing) and _is_noisy(problem, X[differing], F[differing]):
            file_note("The model is noisy", "new draws are scored, and not the file's values.")
            differing = differing[:0]
        for i in differing.tolist():
            for m in np.flatnonzero(excess[i] > _spread(problem, X[i], F[i]))[:1]:
                raise table.error(
                    i,
                    f"{problem.objectives[m]} is {given[i, m]:g}, but the problem gives "
                    f"{F[i, m]:g} here. Check the problem, its parameters and the signs, "
                    "or leave the objectives out.",
                )
    return X, np.ascontiguousarray(F), feasible


def _is_noisy(problem: Problem, X: Floats, F: Floats) -> bool:
    return not np.allclose(problem.evaluate(X), F, rtol=ROUNDING / 10, atol=0)


def stated_objectives(table: SolutionTable, problem: Problem) -> Floats:
    _check_finite(table, table.F, problem.objectives)
    return table.F


def checked_variables(table: SolutionTable, problem: Problem) -> Floats:
    """Give a table's designs, or refuse what is no design of the problem."""
    if not (X := table.X).size:
        raise table.error(0, "the file holds objective values only. Give the variables.")
    _check_finite(table, X, problem.variables)
    if fault := first_illegal(problem, X):
        raise table.error(*fault)
    inside = np.ascontiguousarray(np.clip(X, problem.lower, problem.upper))
    for i, k in np.argwhere(abs(X - inside) > _slack(problem, inside))[:1]:
        raise table.error(
            i,
            f"{problem.variables[k]} is {X[i, k]:g}, outside its bounds [{problem.lower[k]:g}, "
            f"{problem.upper[k]:g}]. Check the problem, and that variables come first, unscaled."
            + table.doubt,
        )
    return inside


def variables_as_given(table: SolutionTable, problem: Problem) -> Floats:
    """Give a table's designs, those outside the bounds too, unless by rounding alone."""
    if not (X := table.X).size:
        raise table.error(0, "the file holds objective values only. Give the variables.")
    inside = np.clip(X, problem.lower, problem.upper)
    rows = np.flatnonzero((abs(X - inside) <= _slack(problem, inside)).all(axis=1))
    X = X.copy()
    if len(rows):
        X[rows] = checked_variables(table.rows(rows), problem)
    return X


def _check_finite(table: SolutionTable, values: Floats, names: Sequence[str]) -> None:
    for i, k in np.argwhere(~np.isfinite(values))[:1]:
        raise table.error(i, f"{names[k]} is missing or not finite. Remove the row.")


def _slack(problem: Problem, X: Floats) -> Floats:
    """Give how far rounding may have moved each value. A logarithmic one goes by its own size."""
    sizes = np.where(is_logarithmic(problem), X, np.maximum(abs(problem.lower), abs(problem.upper)))
    return np.where(is_discrete(problem), 0.0, ROUNDING * sizes)


def _spread(problem: Problem, x: Floats, f: Floats) -> Floats:
    """Estimate how far rounding the variables can move the objectives."""
    steps = np.diag(_slack(problem, x))
    up, down = (
        problem.evaluate(np.clip(x + step, problem.lower, problem.upper))
        for step in (steps, -steps)
    )
    spread: Floats = np.nansum(np.fmax(abs(up - f), abs(down - f)), axis=0)
    return spread
