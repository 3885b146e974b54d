"""Call a model that takes its variables by name and returns a dict of outputs."""

import inspect
import numbers
import reprlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .base.arrays import Floats, as_floats
from .base.errors import InputError
from .base.interruption import raise_if_interruption
from .base.machine import raise_if_machine_failed
from .base.names import suggestion
from .base.tracebacks import definition, explain
from .calling import ON_ERROR_ADVICE, describe_design
from .variables.declaration import Declaration

if TYPE_CHECKING:
    from .problem import Problem

Others = dict[str, float | str]
"""The outputs of one design, apart from its objectives, by name."""


_NO_FUNCTION = (
    "has no function, so mmolab cannot evaluate its designs. Give it a model. Or put your own "
    "results in a table: `mmolab designs FILE --problem PROBLEM` and find_designs then list its "
    "best designs."
)


def no_function(*_: Any, **__: Any) -> NoReturn:
    """Stand in for the model of experiments that are done by hand."""
    raise InputError(f"The problem {_NO_FUNCTION}")


def has_function(problem: "Problem") -> bool:
    return problem.function is not no_function


def require_function(problem: "Problem", subject: str = "The problem") -> None:
    if not has_function(problem):
        raise InputError(f"{subject} {_NO_FUNCTION}")


def check_model(model: Any, declaration: Declaration) -> None:
    """Refuse a model that cannot be called with the variables by name."""
    if not callable(model):
        raise InputError(
            f"from_variables takes the model first, or None, not {reprlib.repr(model)}."
        )
    try:
        signature = inspect.signature(model)
    except (TypeError, ValueError):  # Compiled functions may have no signature.
        return
    try:
        signature.bind(**declaration.variables)
    except TypeError as error:
        raise InputError(
            f"{definition(model)}: the model takes ({', '.join(signature.parameters)}), but it is "
            f"given the variables {', '.join(declaration.variables)} by name: {error}."
        ) from None


def call_model(
    problem: "Problem", X: Floats, errors: dict[int, str] | None, others: dict[int, Others] | None
) -> Floats:
    """Give the objectives and constraints of each row. `others` gets each row's other outputs."""
    require_function(problem)
    declaration = problem.declaration
    assert declaration
    model: Any = problem.function
    values = np.full((len(X), problem.n_obj + problem.n_constr), np.nan)
    for i, x in enumerate(X):
        try:
            answer = model(**declaration.model_arguments(x))
        except (Exception, SystemExit) as error:
            raise_if_interruption(error)
            cause = f"{explain(error, definition(model))} {describe_design(problem, x)}"
            raise_if_machine_failed(error, cause)
            if problem.on_error == "raise":
                advice = ON_ERROR_ADVICE.replace("Problem(", "from_variables(")
                raise InputError(f"{cause} {advice}") from error
            if errors is not None:
                errors[i] = cause
            continue
        try:
            record = _checked_answer(answer, declaration, x)
        except ValueError as fault:
            where = describe_design(problem, x)
            raise InputError(f"{definition(model)}: the model returned {fault} {where}") from None
        values[i] = declaration.values(record)
        if others is not None:
            others[i] = {k: value for k, value in record.items() if k not in problem.objectives}
    return values


def _checked_answer(answer: Any, declaration: Declaration, x: Floats) -> Others:
    """Give a model's outputs as plain numbers and texts. A ValueError says what it returned."""
    if not isinstance(answer, Mapping):
        example = ", ".join(f'"{name}": ...' for name in declaration.outputs)
        raise ValueError(f"{reprlib.repr(answer)}. Return a dict, as in {{{example}}}.")
    record: Others = {}
    for name in declaration.outputs:
        if name not in answer:
            spare = [str(key) for key in answer if key not in declaration.outputs]
            raise ValueError(f"no output {name!r}. {suggestion(name, spare or map(str, answer))}")
        if (number := _number(answer[name])) is None:
            raise ValueError(
                f"{reprlib.repr(answer[name])} as {name}. Return one number, or NaN if it has none."
            )
        record[name] = number
    for name, value in answer.items():
        if name in record or value is None:
            continue
        if name in declaration.names or not isinstance(name, str) or not name.strip():
            # A model may hand its variables back among its outputs.
            if not np.array_equal(declaration.model_arguments(x).get(name, ()), value):
                raise ValueError(f"an output named {name!r}. Give it a name of its own.")
        else:
            record[name] = _cell(name, value)
    return record


def _cell(name: str, value: Any) -> float | str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if (number := _number(value)) is None:
        raise ValueError(
            f"{reprlib.repr(value)} as {name}, which no cell of a table can hold. Return one "
            "number or a text, or leave it out."
        )
    return number


def _number(value: Any) -> float | None:
    if isinstance(value, float):
        return float(value)
    try:
        return float(as_floats(value).item())
    except ValueError:
        return None
