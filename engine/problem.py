"""A problem: its objective function, its variables and its constraints."""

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
from .named_model import Others, call_model, check_model, no_function
from .reference import Reference, checked_reference
from .variables import first_illegal, geometry
from .variables.declaration import Declaration
from .variables.kinds import Variable

MAX_OBJECTIVES = 100
MAX_CONSTRAINTS = 10_000

_N_OBJ = Declared("n_obj", (int,), 2, at_least=1, at_most=MAX_OBJECTIVES)
_N_CONSTR = Declared("n_constr", (int,), 0, at_least=0, at_most=MAX_CONSTRAINTS)
_BATCH = Declared("batch", (bool,), True)
_COSTLY = Declared("costly", (bool,), False)
_ON_ERROR = Declared("on_error", (Literal["raise", "invalid"],), "raise")


class Problem:
    """An objective function with its bounds. `from_variables` makes one from named variables.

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
        declaration: None, unless `from_variables` made the problem. What it holds is internal.

    Examples:
        >>> problem = Problem(lambda x: [x[0] ** 2, (abs(x[0]) - 2) ** 2],
        ...                   lower=[-3], upper=[3], n_obj=2, batch=False)
        >>> problem.evaluate([[-2], [2]]).tolist()
        [[4.0, 0.0], [4.0, 0.0]]
    """

    declaration: Declaration | None = None

    def __init__(
        self,
        function: Callable[..., Any],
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

    @staticmethod
    def from_variables(
        model: Callable[..., Mapping[str, Any]] | None,
        variables: Mapping[str, Variable],
        *,
        minimize: Sequence[str] = (),
        maximize: Sequence[str] = (),
        constraints: Mapping[str, tuple[float | None, float | None]] | None = None,
        costly: bool = False,
        on_error: Literal["raise", "invalid"] = "raise",
        pop_size: int | None = None,
        max_evals: int | None = None,
    ) -> "Problem":
        """Make a problem from a model that takes its variables by name and returns a dict.

        Args:
            model: Maps one design to its outputs. Those that are neither objectives nor
                constrained, numbers or texts, are kept and shown with the designs. None stands for
                experiments that are done by hand: such a problem is costly, and cannot be run.
            variables: Each one's `Real`, `Integer`, `Choice`, `Permutation` or `Mixture`, by name.
            minimize: The outputs to minimise. They are the first objectives.
            maximize: The outputs to maximise.
            constraints: The allowed range of some outputs, as (least, most). None is an open end.
            costly: As for `Problem`.
            on_error: As for `Problem`.
            pop_size: As for `Problem`.
            max_evals: As for `Problem`.

        Returns:
            The `Problem`. Each limit of a range is one of its constraints.

        Raises:
            InputError: If a variable, a range or the model's arguments make no sense.

        Examples:
            >>> def beam(width, wood):
            ...     mass = width * {"oak": 0.75, "ash": 0.5}[wood]
            ...     return {"mass": mass, "sag": 100 / width, "stress": 900 / width}
            >>> problem = Problem.from_variables(
            ...     beam, {"width": Real(10, 60), "wood": Choice(["oak", "ash"])},
            ...     minimize=["mass", "sag"], constraints={"stress": (None, 30)})
            >>> problem.evaluate([[20, 1]]).tolist(), problem.constraints([[20, 1]]).tolist()
            ([[10.0, 5.0]], [[15.0]])
        """
        declaration = Declaration.checked(
            variables, minimize, maximize, constraints, pop_size, max_evals
        )
        function = no_function if model is None else model
        check_model(function, declaration)
        problem = Problem(
            function,
            **declaration.problem_arguments(),
            batch=False,
            on_error=on_error,
            costly=_COSTLY.check(costly) or model is None,
        )
        problem.declaration = declaration
        return problem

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
        """X with each variable scaled to [0, 1], and any two choices of a variable 1 apart.

        A logarithmic variable goes by its logarithm, a periodic one as a point on a circle, and
        a permutation by the places of its items.
        """
        return geometry(self).unit(np.asarray(X, dtype=float))

    def _called(
        self, X: ArrayLike, errors: dict[int, str] | None, others: dict[int, Others] | None = None
    ) -> Floats:
        try:
            X = np.array(X, dtype=float, order="C", ndmin=2)
        except (TypeError, ValueError) as error:
            raise InputError(f"Expected rows of {self.n_var} numbers: {error}") from error
        if X.shape[1:] != (self.n_var,):
            raise InputError(f"Expected rows of {self.n_var} variables, got shape {X.shape}.")
        has_rules = self.integers or self.choices or self.declaration
        if has_rules and (fault := first_illegal(self, X)):
            raise InputError(f"Row {fault[0] + 1}: {fault[1]}")
        if self.declaration:
            return call_model(self, X, errors, others)
        return call_function(self, X, errors)


def outputs(
    problem: Problem,
    X: Floats,
    errors: dict[int, str] | None = None,
    others: dict[int, Others] | None = None,
) -> Floats:
    """Give the objectives and constraints from one call.

    `errors` gets the cause of each row that raised, and `others` each row's other outputs.
    """
    if type(problem).evaluate is not Problem.evaluate and not problem.n_constr:
        return problem.evaluate(X)  # A user's subclass has its own way.
    return problem._called(X, errors, others)


def outputs_or_nan(problem: Problem, X: Floats, others: dict[int, Others] | None = None) -> Floats:
    """Give the same as `outputs`, but NaN for a design at which the function raises."""
    # A copy would not do: a problem from a file has methods that are bound to it.
    declared, problem.on_error = problem.on_error, "invalid"
    try:
        return outputs(problem, X, None, others)
    finally:
        problem.on_error = declared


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
    declared = {"declaration": problem.declaration.plain()} if problem.declaration else {}
    return arrays | {name: getattr(problem, name) for name in others} | declared
