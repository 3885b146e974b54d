"""Turn evaluations into the columns of a table, and a DataFrame back into evaluations."""

import itertools
import reprlib
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .base.arrays import Floats, Objects
from .base.errors import InputError
from .problem import Problem
from .variables import Field, fields, first_illegal, labelled

_OF_A_DESIGNS_TABLE = ("group", "algorithm", "seed", "optimal", "distance")


def named_apart(ours: Mapping[str, Any], users: Container[str]) -> dict[str, Any]:
    """Give our columns other names where the user's have taken them."""
    return {f"mmolab_{name}" if name in users else name: x for name, x in ours.items()}


def output_names(problem: Problem) -> list[str]:
    """Name the objectives, and then the constrained outputs, or else the constraints: g1, ..."""
    if problem.declaration:
        return list(problem.declaration.outputs)
    constraints = dict.fromkeys(f"g{j + 1}" for j in range(problem.n_constr))
    taken = {*problem.variables, *problem.objectives}
    return [*problem.objectives, *named_apart(constraints, taken)]


def columns(
    problem: Problem, X: Floats, outputs: Floats, others: Objects | None = None
) -> dict[str, Any]:
    """Give each variable and output as people read it, by name."""
    return labelled(problem, X) | output_columns(problem, outputs, others)


def output_columns(problem: Problem, outputs: Floats, others: Objects | None) -> dict[str, Any]:
    """Give the objectives, the constraints and the other outputs, by name.

    A column of numbers is an array. Any other is a list, with None where a design lacks it.
    """
    if not problem.declaration:
        return dict(zip(output_names(problem), outputs.T, strict=True))
    rows = [{}] * len(outputs) if others is None else others.tolist()
    named: dict[str, Any] = dict(zip(problem.objectives, outputs.T, strict=False))
    for limit, excess in zip(problem.declaration.limits, outputs.T[problem.n_obj :], strict=True):
        # The model's own number has no rounding error, but is not the mean of a noisy one.
        own = np.array([row.get(limit.output, np.nan) for row in rows], dtype=float)
        restored = np.where(limit.excess(own) == excess, own, limit.value + limit.sign * excess)
        named.setdefault(limit.output, restored)
    for name in dict.fromkeys(itertools.chain.from_iterable(rows)):
        if name not in named:
            named[name] = _column([row.get(name) for row in rows])
    return named


def _column(cells: list[Any]) -> Any:
    kinds = set(map(type, cells))
    if kinds <= {int, float, type(None)} and kinds != {int}:
        return np.array(cells, dtype=float)
    return np.array(cells) if kinds == {int} and max(map(abs, cells)) < 2**63 else cells


def from_named(problem: Problem, named: Floats) -> Floats:
    """Turn a column for each of `output_names` into objectives and constraints."""
    if not problem.declaration:
        return named
    by_name = dict(zip(output_names(problem), named.T, strict=True))
    return np.column_stack(problem.declaration.values(by_name))


def others_of(problem: Problem, cells: Mapping[str, Iterable[Any]], count: int) -> Objects | None:
    """Keep a table's columns, but for its variables and objectives, as each row's other outputs.

    An empty cell is None or NaN. Only a problem from `from_variables` has other outputs.
    """
    if not problem.declaration:
        return None
    known = {*problem.declaration.names, *problem.objectives}
    if "optimal" in cells or "mmolab_optimal" in cells:
        known |= {f"mmolab_{x}" if f"mmolab_{x}" in cells else x for x in _OF_A_DESIGNS_TABLE}
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    for name in (name for name in cells if name not in known):
        for row, cell in zip(rows, cells[name], strict=True):
            if cell is not None and cell == cell:
                row[name] = cell if isinstance(cell, int | float) else str(cell)
    return np.array(rows, dtype=object)


def read_designs(problem: Problem, frame: Any) -> Floats:
    """Read the variables from a DataFrame, and refuse what is no design of the problem."""
    X = read_variables(problem, frame)
    for i, k in np.argwhere(~((problem.lower <= X) & (problem.upper >= X)))[:1]:
        raise InputError(
            f"Row {i + 1} of the table: {problem.variables[k]} is {X[i, k]:g}, which is not within "
            f"its bounds [{problem.lower[k]:g}, {problem.upper[k]:g}]. Widen them or drop the row."
        )
    if fault := first_illegal(problem, X):
        raise InputError(f"Row {fault[0] + 1} of the table: {fault[1]}")
    return X


def read_variables(problem: Problem, frame: Any, *, lenient: bool = False) -> Floats:
    """Read the variables from a DataFrame. If `lenient`, an unknown choice or order is NaN."""
    return np.hstack([_variable(problem, frame, field, lenient) for field in fields(problem)])


def read_outputs(problem: Problem, frame: Any) -> Floats:
    """Read the objectives and constraints from a DataFrame's columns. An empty cell is NaN."""
    names = output_names(problem)
    _require(frame, names, "output")
    return from_named(problem, np.column_stack([_numbers(frame, name) for name in names]))


def read_others(problem: Problem, frame: Any) -> Objects | None:
    """Read a DataFrame's remaining columns as each row's other outputs."""
    cells = {str(name): _cells(column) for name, column in frame.items()}
    if problem.declaration:
        cells |= {name: _numbers(frame, name).tolist() for name in problem.declaration.constraints}
    return others_of(problem, cells, len(frame))


def _require(frame: Any, names: Sequence[str], kind: str) -> None:
    present = list(frame.columns)
    for name in names:
        if present.count(name) != 1:
            raise InputError(
                f"The table needs one column for the {kind} {name!r}, and has "
                f"{present.count(name)}. Its columns are {', '.join(map(str, present)) or 'none'}."
            )


def _variable(problem: Problem, frame: Any, field: Field, lenient: bool) -> Floats:
    own = [problem.variables[k] for k in field.columns]
    if field.name not in frame.columns and all(name in frame.columns for name in own):
        _require(frame, own, "variable")  # An order, with a column for each place.
        return np.column_stack([_numbers(frame, name) for name in own])
    _require(frame, [field.name], "variable")
    if own == [field.name] and field.name not in problem.choices:
        return _numbers(frame, field.name)[:, None]
    X = np.full((len(frame), len(own)), np.nan)
    for i, cell in enumerate(_cells(frame[field.name])):
        try:
            X[i] = field.kind.read(cell)
        except ValueError as rule:
            if lenient:
                continue
            shown = "empty" if cell is None else reprlib.repr(cell)
            raise InputError(
                f"Row {i + 1} of the table: {field.name} is {shown}, but must be {rule}."
            ) from None
    return X


def _cells(column: Any) -> list[Any]:
    """List a Series' cells as Python values, with None for each kind of empty one."""
    return [None if empty else x for x, empty in zip(column.tolist(), column.isna(), strict=True)]


def _numbers(frame: Any, name: str) -> Floats:
    try:
        numbers: Floats = frame[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The table's column {name!r} must hold numbers: {error}.") from None
    return numbers
