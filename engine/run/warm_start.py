"""Given designs, with which a run's first sample begins."""

from typing import Any

import numpy as np

from ..base.arrays import Floats, checked_floats
from ..base.errors import InputError
from ..operators.geometry.distances import farthest_points
from ..problem import Problem
from ..tables import output_names, read_designs, read_outputs
from ..variables import first_illegal
from .known import best_of
from .result import Result


def checked_start(problem: Problem, start: Any) -> Floats:
    """Rows of legal designs, from an array, a DataFrame or a `Result`."""
    if isinstance(start, str):
        raise InputError(f"Here start takes an array of designs or a Result, not {start!r}.")
    # A DataFrame that does not name the variables of a plain problem goes by position.
    names = getattr(start, "columns", None)
    if names is not None and (problem.declaration or set(problem.variables) <= set(names)):
        start = read_designs(problem, start)
    X = np.atleast_2d(checked_floats(start.X if isinstance(start, Result) else start, "start"))
    if X.shape[1:] != (problem.n_var,) or not len(X):
        raise InputError(
            f"start needs one or more rows of {problem.n_var} variables, not shape {X.shape}."
        )
    for i, k in np.argwhere(~((problem.lower <= X) & (problem.upper >= X)))[:1]:
        raise InputError(
            f"Row {i + 1} of start: {problem.variables[k]} is {X[i, k]:g}, outside its bounds "
            f"[{problem.lower[k]:g}, {problem.upper[k]:g}]."
        )
    if fault := first_illegal(problem, X):
        raise InputError(f"Row {fault[0] + 1} of start: {fault[1]}")
    return X


def start_outputs(problem: Problem, start: Any) -> Floats | None:
    """Read the objectives and constraints of a start, if it is a DataFrame that has them all."""
    has_all = set(output_names(problem)) <= set(getattr(start, "columns", ()))
    return read_outputs(problem, start) if has_all else None


def best_start(problem: Problem, X: Floats, outputs: Floats | None, count: int) -> Floats:
    """Keep the `count` best designs of a start that has more, and has their values."""
    distinct = np.sort(np.unique(X, axis=0, return_index=True)[1])
    if outputs is None or len(distinct) <= count:
        return X
    return X[distinct[best_of(problem, X[distinct], outputs[distinct], count)]]


def at_most(problem: Problem, X: Floats, count: int) -> Floats:
    """The distinct rows, or as many of them as fit, spread out."""
    X = X[np.sort(np.unique(X, axis=0, return_index=True)[1])]
    return X if len(X) <= count else X[np.sort(farthest_points(problem.unit(X), count, 0))]
