"""What the kinds of a problem's variables mean for its designs.

X is always a matrix of floats. It holds reals in the user's units, whole numbers, the positions of
choices, the items of an order and the shares of a mixture.

    kinds.py     what a user declares; the model's values, and the cells of tables
    shapes.py    each kind's encoding, distance and path
    geometry.py  the shapes of all variables together
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats
from .geometry import Geometry
from .kinds import Choice, Integer, Real, Variable, Writable
from .shapes import Labels, Lines, LogLine, Shape

if TYPE_CHECKING:
    from ..problem import Problem


class Field(NamedTuple):
    """A column of a table of designs, and the columns of X that it shows."""

    name: str
    kind: Writable
    columns: range


def placed(kinds: Mapping[str, Variable]) -> dict[str, range]:
    """Give each variable its columns of X."""
    spans, end = {}, 0
    for name, kind in kinds.items():
        spans[name] = range(end, end := end + len(kind.columns(name)))
    return spans


def fields(problem: "Problem") -> list[Field]:
    """List the columns in which a table shows the variables."""
    cells: dict[str, Writable] = {}
    if problem.declaration:
        for name, kind in problem.declaration.variables.items():
            cells |= kind.fields(name)
    else:
        whole = set(problem.integers)
        for name, low, high in zip(problem.variables, problem.lower, problem.upper, strict=True):
            number = Integer(int(low), int(high)) if name in whole else Real(low, high)
            cells[name] = Choice(problem.choices[name]) if name in problem.choices else number
    return [Field(name, cells[name], span) for name, span in placed(cells).items()]


def geometry(problem: "Problem") -> Geometry:
    special: dict[range, Shape] = {}
    if problem.declaration:
        special = problem.declaration.shapes
    else:
        for name, labels in problem.choices.items():
            k = problem.variables.index(name)
            special[range(k, k + 1)] = Labels(tuple(range(len(labels))))
    return Geometry(Lines(problem.lower, problem.upper, is_discrete(problem)), special)


def is_discrete(problem: "Problem") -> Bools:
    names = {*problem.integers, *problem.choices}
    if not names:
        return np.zeros(problem.n_var, bool)
    return np.array([name in names for name in problem.variables])


def is_logarithmic(problem: "Problem") -> Bools:
    shapes = problem.declaration.shapes if problem.declaration else {}
    columns = [at.start for at, shape in shapes.items() if isinstance(shape, LogLine)]
    return np.isin(np.arange(problem.n_var), columns)


def has_joint_columns(problem: "Problem") -> bool:
    """Whether some columns cannot vary alone, as those of a permutation or a mixture cannot."""
    return any(len(columns) > 1 for columns in geometry(problem).special)


def is_euclidean(problem: "Problem") -> bool:
    """Whether the plain distance between rows of X has a meaning."""
    return not (problem.choices or geometry(problem).special)


def n_free(problem: "Problem") -> int:
    """How many variables can vary. Its root is the diagonal of the box of `Problem.unit`."""
    return int(np.count_nonzero(problem.lower < problem.upper))


def first_illegal(problem: "Problem", X: Floats) -> tuple[int, str] | None:
    """Find the first row with a value that its kind of variable cannot take, and the reason."""
    illegal = (np.rint(X) != X) & is_discrete(problem)
    for name, labels in problem.choices.items():
        k = problem.variables.index(name)
        illegal[:, k] |= (X[:, k] < 0) | (X[:, k] >= len(labels))
    for i, k in np.argwhere(illegal)[:1]:
        name, legal = problem.variables[k], "a whole number"
        if name in problem.choices:
            legal = f"the position of one of its choices, 0 to {len(problem.choices[name]) - 1}"
        return int(i), f"{name} is {X[i, k]:g}, but must be {legal}."
    return problem.declaration.first_fault(X) if problem.declaration else None


def random_designs(problem: "Problem", count: int, rng: np.random.Generator) -> Floats:
    """Draw legal designs within the bounds, which may fix a choice."""
    return geometry(problem).random(count, rng).clip(problem.lower, problem.upper)


def labelled(problem: "Problem", X: Floats) -> dict[str, list[Any]]:
    """Give each variable's cells as people read them: numbers, choices or orders."""
    return {name: kind.written(X[:, columns]) for name, kind, columns in fields(problem)}
