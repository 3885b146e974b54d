"""Turn evaluations into the columns of a table, and a DataFrame back into evaluations."""

from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from .base.arrays import Floats
from .base.errors import InputError
from .problem import Problem
from .variables import first_illegal, labelled


def named_apart(ours: Mapping[str, Any], users: Container[str]) -> dict[str, Any]:
    """Give our columns other names where the user's have taken them."""
    return {f"mmolab_{name}" if name in users else name: x for name, x in ours.items()}


def output_names(problem: Problem) -> list[str]:
    """Name the objectives, and then the constraints: g1, g2, ..."""
    constraints = dict.fromkeys(f"g{j + 1}" for j in range(problem.n_constr))
    taken = {*problem.variables, *problem.objectives}
    return [*problem.objectives, *named_apart(constraints, taken)]


def columns(problem: Problem, X: Floats, outputs: Floats) -> dict[str, Any]:
    """Give each variable, objective and constraint as people read it, by name."""
    return labelled(problem, X) | dict(zip(output_names(problem), outputs.T, strict=True))


def read_designs(problem: Problem, frame: Any) -> Floats:
    """Read the variables from a DataFrame, and refuse what is no design of the problem."""
    _require(frame, problem.variables, "variable")
    X = np.column_stack([_variable(problem, frame, name) for name in problem.variables])
    for i, k in np.argwhere(~((problem.lower <= X) & (problem.upper >= X)))[:1]:
        raise InputError(
            f"Row {i + 1} of the table: {problem.variables[k]} is {X[i, k]:g}, which is not within "
            f"its bounds [{problem.lower[k]:g}, {problem.upper[k]:g}]. Widen them or drop the row."
        )
    if fault := first_illegal(problem, X):
        raise InputError(f"Row {fault[0] + 1} of the table: {fault[1]}")
    return X


def read_outputs(problem: Problem, frame: Any) -> Floats:
    """Read the objectives and constraints from a DataFrame's columns. An empty cell is NaN."""
    names = output_names(problem)
    _require(frame, names, "output")
    return np.column_stack([_numbers(frame, name) for name in names])


def _require(frame: Any, names: Sequence[str], kind: str) -> None:
    present = list(frame.columns)
    for name in names:
        if present.count(name) != 1:
            raise InputError(
                f"The table needs one column for the {kind} {name!r}, and has "
                f"{present.count(name)}. Its columns are {', '.join(map(str, present)) or 'none'}."
            )


def _variable(problem: Problem, frame: Any, name: str) -> Floats:
    if not (labels := problem.choices.get(name)):
        return _numbers(frame, name)
    # A label that is a number may have been read from a file as text, or as a float.
    positions = {key: k for k, label in enumerate(labels) for key in (str(label), label)}
    cells = frame[name].tolist()
    for i, cell in enumerate(cells):
        if cell not in positions:
            raise InputError(
                f"Row {i + 1} of the table: {name} is {cell!r}, but must be one of "
                f"{', '.join(map(str, labels))}."
            )
    return np.array([positions[cell] for cell in cells], dtype=float)


def _numbers(frame: Any, name: str) -> Floats:
    try:
        numbers: Floats = frame[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The table's column {name!r} must hold numbers: {error}.") from None
    return numbers
