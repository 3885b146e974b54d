"""What integer and categorical variables mean for designs: legal values, labels and distances.

X is always a matrix of floats. It holds whole numbers, and the positions of choices.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .base.arrays import Bools, Floats

if TYPE_CHECKING:
    from .problem import Problem

MOST_SINGLE_STEPS = 32
"""A path with more discrete steps than this takes several at a time."""


def is_discrete(problem: "Problem") -> Bools:
    names = {*problem.integers, *problem.choices}
    return np.array([name in names for name in problem.variables])


def n_free(problem: "Problem") -> int:
    """How many variables can vary. Its root is the diagonal of the box of `Problem.unit`."""
    return int(np.count_nonzero(problem.lower < problem.upper))


def first_illegal(problem: "Problem", X: Floats) -> tuple[int, str] | None:
    """The first row with a value that an integer or a choice cannot take, and the reason."""
    illegal = (np.rint(X) != X) & is_discrete(problem)
    for name, labels in problem.choices.items():
        k = problem.variables.index(name)
        illegal[:, k] |= (X[:, k] < 0) | (X[:, k] >= len(labels))
    for i, k in np.argwhere(illegal)[:1]:
        name, legal = problem.variables[k], "a whole number"
        if name in problem.choices:
            legal = f"the position of one of its choices, 0 to {len(problem.choices[name]) - 1}"
        return int(i), f"{name} is {X[i, k]:g}, but must be {legal}."
    return None


def random_designs(problem: "Problem", count: int, rng: np.random.Generator) -> Floats:
    """Legal rows, uniform in the box."""
    margin = is_discrete(problem) / 2
    X = rng.uniform(problem.lower - margin, problem.upper + margin, (count, problem.n_var))
    return np.where(margin > 0, np.rint(X) + 0.0, X).clip(problem.lower, problem.upper)


def path(problem: "Problem", a: Floats, b: Floats, count: int) -> Floats:
    """Give designs on the way from a to b, without a and b themselves.

    Real variables move along a straight line, in at least `count` stops. Discrete variables change
    one at a time, by one step or one choice, and each change gets a stop.
    """
    discrete = is_discrete(problem)
    is_choice = np.array([name in problem.choices for name in problem.variables])
    steps = np.where(is_choice, a != b, np.abs(b - a) * discrete).astype(np.int64)
    total = int(steps.sum())
    if total <= MOST_SINGLE_STEPS:
        count = max(count, 2 * total) if np.any((a != b) & ~discrete) else max(total - 1, 0)
    shares = np.arange(1, count + 1)[:, None] / (count + 1)
    X: Floats = a + shares * (b - a)
    if total > MOST_SINGLE_STEPS:
        taken = np.rint(shares * steps)
    else:
        changed = np.repeat(np.arange(len(a)), steps)
        times = np.concatenate([np.zeros(0), *((np.arange(n) + 0.5) / n for n in steps if n)])
        in_order = changed[np.argsort(times, kind="stable"), None] == np.arange(len(a))
        done = np.vstack([np.zeros(len(a)), in_order.cumsum(axis=0)])
        taken = done[np.rint(shares[:, 0] * total).astype(np.int64)]
    return np.where(discrete, a + taken * (b - a) / np.maximum(steps, 1), X)


def labelled(problem: "Problem", X: Floats) -> dict[str, list[Any]]:
    """Each variable's column as people read it: floats, whole numbers or labels."""
    columns = {}
    for name, column, discrete in zip(problem.variables, X.T, is_discrete(problem), strict=True):
        values = (column.astype(np.int64) if discrete else column).tolist()
        labels = problem.choices.get(name)
        columns[name] = [labels[i] for i in values] if labels else values
    return columns


def one_hot(problem: "Problem", X: Floats) -> Floats:
    """X with a column of 0 and 1 for each choice, in place of their variable's."""
    if not problem.choices:
        return X
    blocks = [
        X[:, [k]] == np.arange(len(problem.choices[name])) if name in problem.choices else X[:, [k]]
        for k, name in enumerate(problem.variables)
    ]
    return np.hstack(blocks, dtype=float)


def one_hot_box(problem: "Problem") -> tuple[Floats, Floats]:
    """Bounds for `one_hot`. Scaled to them, two choices are as far apart as a variable's ends."""
    if not problem.choices:
        return problem.lower, problem.upper
    widths = [len(problem.choices.get(name, [name])) for name in problem.variables]
    is_choice = np.repeat([name in problem.choices for name in problem.variables], widths)
    lower, upper = np.repeat(problem.lower, widths), np.repeat(problem.upper, widths)
    return np.where(is_choice, 0.0, lower), np.where(is_choice, math.sqrt(2), upper)
