"""Call a user's objective function, and explain what goes wrong."""

import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np

from .base.arrays import Floats, as_floats
from .base.errors import DeclarationError, InputError
from .base.interruption import raise_if_interruption
from .base.machine import raise_if_machine_failed
from .base.tracebacks import definition, explain
from .variables import labelled

if TYPE_CHECKING:
    from .problem import Problem

ON_ERROR_ADVICE = 'If some designs may fail, declare Problem(..., on_error="invalid").'
_FLOAT = np.dtype(float)
_MOST_SHOWN = 30


def call_function(problem: "Problem", X: Floats, errors: dict[int, str] | None) -> Floats:
    """All the function's values for each row. It gets copies, since it may write to them."""
    shape = len(X), problem.n_obj + problem.n_constr
    in_batch = None
    if problem.batch and len(X):
        try:
            values = problem.function(X.copy())
        except DeclarationError:
            raise
        except (Exception, SystemExit) as error:
            raise_if_interruption(error)
            in_batch = error  # The rows are tried one by one, to find those that fail.
        else:
            return _checked(problem, values, X, shape)
    outputs = np.empty(shape)
    for i in range(len(X)):
        given = X[i : i + 1] if problem.batch else X[i]
        try:
            if in_batch and len(X) == 1:
                raise in_batch  # That was this row's call.
            values = problem.function(given.copy())
        except DeclarationError:
            raise
        except (Exception, SystemExit) as error:
            raise_if_interruption(error)
            cause = f"{_cause(problem, error, given)} {describe_design(problem, X[i])}"
            raise_if_machine_failed(error, cause)
            if problem.on_error == "raise":
                advice = _own_advice(problem) or ON_ERROR_ADVICE
                raise InputError(f"{cause} {advice}") from error
            outputs[i] = np.nan
            if errors is not None:
                errors[i] = cause
        else:
            outputs[i] = _checked(problem, values, given, (*given.shape[:-1], shape[1]))
    if in_batch and problem.on_error == "raise":
        raise InputError(_cause(problem, in_batch, X)) from in_batch
    return outputs


def describe_design(problem: "Problem", x: Floats) -> str:
    """With every digit, so that the user can repeat the call."""
    values = [f"{name}={column[0]}" for name, column in labelled(problem, x[None]).items()]
    return f"The design was {', '.join(values[:_MOST_SHOWN])}{', ...' * (len(x) > _MOST_SHOWN)}."


def _own_advice(problem: "Problem") -> str:
    """Give an adapter's advice on failures. Its user has no `Problem` to pass arguments to."""
    return str(getattr(type(problem.function), "failure_advice", ""))


def _cause(problem: "Problem", error: BaseException, given: Floats) -> str:
    cause = explain(error, definition(problem.function))
    may_be_the_batch = problem.batch and isinstance(error, IndexError | TypeError | ValueError)
    if may_be_the_batch and not _own_advice(problem):
        cause += f" {_calling_convention(problem, given)}"
    return cause


def _checked(problem: "Problem", values: Any, given: Floats, shape: tuple[int, ...]) -> Floats:
    if type(values) is np.ndarray and values.dtype is _FLOAT and values.shape == shape:
        return values.copy()
    try:
        outputs = as_floats(values)
    except ValueError as error:
        raise InputError(
            f"{definition(problem.function)}: the objective function returned {error}. "
            "Return real numbers, and NaN where an objective is undefined."
        ) from None
    if outputs.shape == shape:
        return outputs
    # A batch's one number may be a sum over all its rows, so it is refused even for one row.
    if shape[-1] == 1 and outputs.shape == shape[:-1]:
        return outputs.reshape(shape)
    fix = _calling_convention(problem, given)
    if shape[-1] == 1:
        fix = f"Return one number per solution. {fix}"
    elif problem.batch and outputs.shape[::-1] == shape:
        fix = "Use np.column_stack([f1, f2])."
    elif outputs.shape[:-1] == shape[:-1] and outputs.ndim and outputs.shape[-1] >= problem.n_obj:
        fix = "Return the objectives and then the constraints, which n_constr counts."
    declared = f"n_obj={problem.n_obj}" + f" and n_constr={problem.n_constr}" * (
        problem.n_constr > 0
    )
    raise InputError(
        f"{definition(problem.function)}: the objective function returned shape {outputs.shape}, "
        f"not {shape}, for {declared}. {fix}"
    )


def _calling_convention(problem: "Problem", given: Floats) -> str:
    if not problem.batch:
        return f"The function was given one solution, {reprlib.repr(given.tolist())}."
    return (
        f"The function was given an array of shape {given.shape}, a row per solution; "
        "if it takes one solution at a time, pass batch=False."
    )
