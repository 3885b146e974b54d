"""A problem: its objective function, its variables and its constraints."""

import copy
import functools
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .base.arrays import INVALID, Bools, Floats
from .base.errors import InputError
from .base.parameters import Declared
from .calling import call_function
from .declarations import (
    check_interval,
    check_whole_bounds,
    checked_bounds,
    checked_choices,
    checked_names,
    checked_size,
    positions,
)
from .operators.geometry.distances import scaled
from .reference import Reference, checked_reference
from .variables import first_illegal, one_hot, one_hot_box

MAX_OBJECTIVES = 100
MAX_CONSTRAINTS = 10_000

_N_OBJ = Declared("n_obj", (int,), 2, at_least=1, at_most=MAX_OBJECTIVES)
_N_CONSTR = Declared("n_constr", (int,), 0, at_least=0, at_most=MAX_CONSTRAINTS)
_BATCH = Declared("batch", (bool,), True)
_COSTLY = Declared("costly", (bool,), False)
_ON_ERROR = Declared("on_error", (Literal["raise", "invalid"],), "raise")


class Problem:
    """An objective function with its bounds.

    Args:
        function: Maps a (k, n_var) array to (k, n_obj + n_constr) values: the objectives, then
            the constraints. NaN marks a point as invalid. A single value per point needs no
            column of its own: a flat array will do, or a number if `batch` is false.
        lower: A bound per variable. One side may be a single number.
        upper: Likewise. Equal bounds fix a variable.
        n_obj: The number of objectives, one or more.
        batch: If false, the function maps one solution to its values.
        maximize: The objectives to maximise, by name or position. The others are minimised.
        variables: Their names. The default is x1, x2, ...
        objectives: Their names. The default is f1, f2, ...
        reference: The known Pareto sets, or a function that returns them.
        pop_size: Applies when a run gives none. The default is 100 per variable, up to 400.
        max_evals: Applies when a run gives none. The default is 5,000 per variable.
        n_constr: The number of constraints. A point is feasible if none is above 0.
        integers: The variables that take whole numbers, by name or position.
        choices: The labels of each categorical variable, by its name or position. The function
            gets a label's position, so the bounds are 0 and the last position.
        on_error: "invalid" makes a point at which the function raises an invalid one.
        costly: If true, points are evaluated one by one, and no design twice. A study spreads them
            over its workers and stores each.

    Attributes:
        n_var: The number of variables. The arguments, but for `maximize`, are attributes too;
            `integers` and `choices` go by name.
        sign: Multiplying by it turns objective values into values to minimise, and back.

    Examples:
        >>> problem = Problem(lambda x: [x[0] ** 2, (abs(x[0]) - 2) ** 2],
        ...                   lower=[-3], upper=[3], n_obj=2, batch=False)
        >>> problem.evaluate([[-2], [2]]).tolist()
        [[4.0, 0.0], [4.0, 0.0]]
    """

    def __init__(
        self,
        function: Callable[[Floats], Any],
        lower: ArrayLike,
        upper: ArrayLike,
        n_obj: int,
        *,
        batch: bool = True,
        maximize: Sequence[str | int] = (),
        variables: Sequence[str] | None = None,
        objectives: Sequence[str] | None = None,
        reference: Reference | Callable[[], Reference | None] | None = None,
        pop_size: int | None = None,
        max_evals: int | None = None,
        n_constr: int = 0,
        integers: Sequence[str | int] = (),
        choices: Mapping[Any, Sequence[Any]] | None = None,
        on_error: Literal["raise", "invalid"] = "raise",
        costly: bool = False,
    ) -> None:
        if not callable(function):
            raise InputError(
                f"A Problem takes the objective function first, not {reprlib.repr(function)}."
            )
        self.function = function
        self.lower, self.upper = checked_bounds(lower, upper)
        self.n_var = len(self.lower)
        self.n_obj: int = _N_OBJ.check(n_obj)
        self.n_constr: int = _N_CONSTR.check(n_constr)
        self.batch: bool = _BATCH.check(batch)
        self.on_error: str = _ON_ERROR.check(on_error)
        self.costly: bool = _COSTLY.check(costly)
        self.variables = checked_names(variables, self.n_var, "variables", "x")
        self.objectives = checked_names(objectives, self.n_obj, "objectives", "f")
        if shared := set(self.variables) & set(self.objectives):
            raise InputError(f"{min(shared)!r} names both a variable and an objective: rename one.")
        for name, low, high in zip(self.variables, self.lower, self.upper, strict=True):
            check_interval(name, low, high)
        self.choices = checked_choices(choices or {}, self.variables, self.lower, self.upper)
        whole = sorted({*positions(integers, self.variables, "integers", "variable in integers")})
        self.integers = tuple(self.variables[k] for k in whole)
        for k, name in zip(whole, self.integers, strict=True):
            if name in self.choices:
                raise InputError(f"{name} is in both integers and choices: keep one.")
            check_whole_bounds(name, self.lower[k], self.upper[k])
        self.sign = np.ones(self.n_obj)
        self.sign[positions(maximize, self.objectives, "maximize", "objective to maximize")] = -1
        self.pop_size = checked_size("pop_size", pop_size, min(100 * self.n_var, 400))
        self.max_evals = checked_size("max_evals", max_evals, 5000 * self.n_var)
        is_ready = reference is not None and not callable(reference)
        self._reference = (
            checked_reference(reference, self.n_var, self.n_obj) if is_ready else reference
        )

    @functools.cached_property
    def reference(self) -> Reference | None:
        """The known Pareto sets, local ones included; None if they are unknown."""
        if not callable(self._reference):
            return self._reference
        reference = self._reference()
        return None if reference is None else checked_reference(reference, self.n_var, self.n_obj)

    def evaluate(self, X: ArrayLike) -> Floats:
        """The objective values of each row of X, as the function gives them."""
        outputs = self._called(X, None)
        return outputs[:, : self.n_obj].copy() if self.n_constr else outputs

    def constraints(self, X: ArrayLike) -> Floats:
        """The n_constr constraint values of each row of X. It is feasible if none is above 0."""
        return self._called(X, None)[:, self.n_obj :].copy()

    def unit(self, X: ArrayLike) -> Floats:
        """X with each variable scaled to [0, 1], and any two choices of a variable 1 apart."""
        return scaled(one_hot(self, np.asarray(X, dtype=float)), *one_hot_box(self))

    def _called(self, X: ArrayLike, errors: dict[int, str] | None) -> Floats:
        try:
            X = np.array(X, dtype=float, order="C", ndmin=2)
        except (TypeError, ValueError) as error:
            raise InputError(f"Expected rows of {self.n_var} numbers: {error}") from error
        if X.shape[1:] != (self.n_var,):
            raise InputError(f"Expected rows of {self.n_var} variables, got shape {X.shape}.")
        if (self.integers or self.choices) and (fault := first_illegal(self, X)):
            raise InputError(f"Row {fault[0] + 1}: {fault[1]}")
        return call_function(self, X, errors)


def outputs(problem: Problem, X: Floats, errors: dict[int, str] | None = None) -> Floats:
    """Objectives and constraints from one call. `errors` gets the cause of each row that raised."""
    if type(problem).evaluate is not Problem.evaluate and not problem.n_constr:
        return problem.evaluate(X)  # A user's subclass has its own way.
    return problem._called(X, errors)


def outputs_or_nan(problem: Problem, X: Floats) -> Floats:
    """Give the same as `outputs`, but NaN for a design at which the function raises."""
    tolerant = copy.copy(problem)
    tolerant.on_error = "invalid"
    return outputs(tolerant, X)


class Feasibility(NamedTuple):
    """A mask for each verdict on some rows. A row that is neither of the first two is invalid."""

    feasible: Bools
    """It meets every constraint, and its objectives are finite."""
    infeasible: Bools
    """It violates a constraint, and no constraint is NaN or +inf. It may lack objectives."""
    meets_constraints: Bools
    """Every constraint is at most 0, whatever the objectives are."""


def feasibility(values: Floats, n_obj: int) -> Feasibility:
    """Judge rows of `outputs` by the rule of a run, which has it compiled in `grading.grade`."""
    F, G = values[:, :n_obj], values[:, n_obj:]
    meets_constraints = np.all(G <= 0, axis=1)
    return Feasibility(
        feasible=meets_constraints & np.all(np.abs(F) < INVALID, axis=1),
        infeasible=~meets_constraints & np.all(G < INVALID, axis=1),
        meets_constraints=np.asarray(meets_constraints),
    )


def declarations(problem: Problem) -> dict[str, Any]:
    """All that was declared, apart from the function and the reference set, as plain data."""
    arrays = {name: getattr(problem, name).tolist() for name in ("lower", "upper", "sign")}
    others = ["variables", "objectives", "batch", "pop_size", "max_evals", "n_constr"]
    others += ["integers", "choices", "on_error", "costly"]
    return arrays | {name: getattr(problem, name) for name in others}
