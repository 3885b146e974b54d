"""A problem in its user's terms: named variables, and the outputs that are picked by name."""

import dataclasses
import functools
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.names import unknown
from ..declarations import checked_size
from . import placed
from .kinds import Choice, Integer, Mixture, Permutation, Real, Variable
from .shapes import Shape

_KINDS: dict[str, type[Any]] = {
    kind.__name__.lower(): kind for kind in (Real, Integer, Choice, Permutation, Mixture)
}


class Limit(NamedTuple):
    """One end of an output's allowed range. It is one constraint of the problem."""

    output: str
    value: float
    sign: int
    """1 for an upper limit, and -1 for a lower one."""

    def excess(self, output: Any) -> Any:
        """Give the constraint's value: how far the output is beyond the limit."""
        return self.sign * (output - self.value)


@dataclass(frozen=True)
class Declaration:
    """What `Problem.from_variables` was given, checked. A size is None unless it was given."""

    variables: Mapping[str, Variable]
    minimize: tuple[str, ...]
    maximize: tuple[str, ...]
    constraints: Mapping[str, tuple[float | None, float | None]]
    pop_size: int | None
    max_evals: int | None

    @classmethod
    def checked(
        cls,
        variables: Any,
        minimize: Any,
        maximize: Any,
        constraints: Any,
        pop_size: Any,
        max_evals: Any,
    ) -> "Declaration":
        declaration = cls(
            _checked_variables(variables),
            _checked_outputs(minimize, "minimize"),
            _checked_outputs(maximize, "maximize"),
            _checked_constraints(constraints),
            checked_size("pop_size", pop_size, 0) or None,
            checked_size("max_evals", max_evals, 0) or None,
        )
        if not (objectives := declaration.objectives):
            raise InputError('Name an objective, as in minimize=["mass"] or maximize=["yield"].')
        for name in (name for name in objectives if objectives.count(name) > 1):
            raise InputError(f"{name!r} is an objective twice: minimize or maximize it, once.")
        for name in (name for name in declaration.outputs if name in declaration.names):
            raise InputError(f"{name!r} names both a variable and an output: rename one.")
        return declaration

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.minimize + self.maximize

    @functools.cached_property
    def outputs(self) -> tuple[str, ...]:
        """The outputs that the model must give: the objectives, and then the constrained ones."""
        return tuple(dict.fromkeys([*self.objectives, *self.constraints]))

    @functools.cached_property
    def limits(self) -> list[Limit]:
        return [
            Limit(name, end, sign)
            for name, ends in self.constraints.items()
            for end, sign in zip(ends, (-1, 1), strict=True)
            if end is not None
        ]

    @functools.cached_property
    def columns(self) -> dict[str, range]:
        """The columns of X that each variable has."""
        return placed(self.variables)

    @functools.cached_property
    def names(self) -> frozenset[str]:
        """Those of the variables and of their columns."""
        columns = (x for name, kind in self.variables.items() for x in kind.columns(name))
        return frozenset([*self.variables, *columns])

    @functools.cached_property
    def shapes(self) -> dict[range, Shape]:
        shapes = {self.columns[name]: kind.shape() for name, kind in self.variables.items()}
        return {columns: shape for columns, shape in shapes.items() if shape}

    def problem_arguments(self) -> dict[str, Any]:
        """Give the arguments of the `Problem` that it stands for."""
        kinds = self.variables.items()
        columns = [
            (x, kind, ends) for name, kind in kinds for x, ends in kind.columns(name).items()
        ]
        return {
            "lower": [low for _, _, (low, _) in columns],
            "upper": [high for _, _, (_, high) in columns],
            "n_obj": len(self.objectives),
            "n_constr": len(self.limits),
            "variables": [name for name, _, _ in columns],
            "objectives": self.objectives,
            "maximize": self.maximize,
            "integers": [x for x, kind, _ in columns if isinstance(kind, Integer | Permutation)],
            "choices": {name: kind.values for name, kind in kinds if isinstance(kind, Choice)},
            "pop_size": self.pop_size,
            "max_evals": self.max_evals,
        }

    def model_arguments(self, x: Floats) -> dict[str, Any]:
        """Give the value of each variable in one design."""
        row, pairs = x.tolist(), zip(self.variables.items(), self.columns.values(), strict=True)
        return {name: kind.value(row[at.start : at.stop]) for (name, kind), at in pairs}

    def values(self, outputs: Mapping[str, Any]) -> list[Any]:
        """Give the objectives and the constraints from named outputs: numbers, or arrays."""
        excesses = (limit.excess(outputs[limit.output]) for limit in self.limits)
        return [*(outputs[name] for name in self.objectives), *excesses]

    def first_fault(self, X: Floats) -> tuple[int, str] | None:
        for name, kind in self.variables.items():
            if fault := kind.fault(X[:, self.columns[name].start : self.columns[name].stop]):
                return fault[0], f"{name} {fault[1]}."
        return None

    def plain(self) -> dict[str, Any]:
        """Give it as plain data, in the form of a YAML file of a problem."""
        variables = {name: _plain_variable(kind) for name, kind in self.variables.items()}
        given = {x.name: getattr(self, x.name) for x in dataclasses.fields(self)}
        return {key: x for key, x in given.items() if x} | {"variables": variables}


def from_plain(plain: Mapping[str, Any]) -> dict[str, Any]:
    """Turn plain data, as `Declaration.plain` gives it, into arguments of `from_variables`."""
    if not isinstance(given := plain.get("variables"), Mapping):
        raise InputError("variables must map each name to its kind, as in `x: {real: [0, 1]}`.")
    return {**plain, "variables": {name: _read_variable(name, x) for name, x in given.items()}}


def _plain_variable(kind: Any) -> dict[str, Any]:
    arguments = [getattr(kind, x.name) for x in dataclasses.fields(kind) if not x.kw_only]
    flags = {x.name: True for x in dataclasses.fields(kind) if x.kw_only and getattr(kind, x.name)}
    return {type(kind).__name__.lower(): arguments if arguments[1:] else arguments[0], **flags}


def _read_variable(name: str, entry: Any) -> Any:
    words = [word for word in entry if word in _KINDS] if isinstance(entry, Mapping) else []
    if len(words) != 1:
        raise InputError(
            f"{name} needs one of the kinds {', '.join(_KINDS)}, as in "
            f"`{name}: {{real: [0, 1]}}`, not {reprlib.repr(entry)}."
        )
    flags = dict(entry)
    kind, given = _KINDS[words[0]], flags.pop(words[0])
    known = [field.name for field in dataclasses.fields(kind) if field.kw_only]
    for flag in (flag for flag in flags if flag not in known):
        raise unknown(str(flag), known, f"option of the {words[0]} {name}:")
    if kind not in (Real, Integer):
        return kind(given, **flags)
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{name} needs two bounds, as in `{words[0]}: [1, 10]`, not {given!r}.")
    return kind(*given, **flags)


def _checked_variables(given: Any) -> dict[str, Variable]:
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            'variables maps each name to its kind, as in {"width": Real(10, 60)}, '
            f"not {reprlib.repr(given)}."
        )
    for name, kind in given.items():
        _check_name(name, "variables")
        if not isinstance(kind, Variable):
            raise InputError(
                f"{name} is {reprlib.repr(kind)}, but must be a Real(low, high), an "
                "Integer(low, high), a Choice(values), a Permutation(count) or a Mixture(parts)."
            )
    return {str(name): kind.checked(name) for name, kind in given.items()}


def _checked_outputs(given: Any, argument: str) -> tuple[str, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Set | Mapping)
    names = list(given) if is_list else [] if given is None else [given]
    for name in names:
        _check_name(name, argument)
    return tuple(map(str, names))


def _check_name(name: Any, argument: str) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{argument} takes names, not {reprlib.repr(name)}.")


def _checked_constraints(given: Any) -> dict[str, tuple[float | None, float | None]]:
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError(
            'constraints maps an output to its allowed range, as in {"stress": (None, 300)}, '
            f"not {reprlib.repr(given)}."
        )
    return {str(name): _checked_range(name, ends) for name, ends in given.items()}


def _checked_range(name: Any, ends: Any) -> tuple[float | None, float | None]:
    _check_name(name, "constraints")
    is_pair = isinstance(ends, list | tuple | np.ndarray) and len(ends) == 2
    if not is_pair or not all(x is None or (isinstance(x, numbers.Real) and x == x) for x in ends):
        raise InputError(
            f"The allowed range of {name} must be (least, most), with None for an open end, "
            f"not {reprlib.repr(ends)}."
        )
    low = -math.inf if ends[0] is None else float(ends[0])
    high = math.inf if ends[1] is None else float(ends[1])
    if low > high:
        raise InputError(f"The allowed range of {name} is reversed: {low:g} to {high:g}. Swap it.")
    if math.isinf(low) and math.isinf(high):
        raise InputError(f"The allowed range of {name} has no limit. Give one, or leave it out.")
    return None if math.isinf(low) else low, None if math.isinf(high) else high
