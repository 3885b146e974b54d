"""Evaluate a pymoo problem, check the shapes of its values, and send it to other processes."""

import contextlib
import functools
import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.errors import DeclarationError
from ..base.tracebacks import definition
from .lineage import is_shipped, layers

_COUNTS = {"F": "n_obj", "G": "n_ieq_constr", "H": "n_eq_constr"}
"""Each kind of value, and the argument that says how many of it a design has."""


class PymooFunction:
    """Gives pymoo each variable in its own type. A class, so that a pool can pickle it."""

    failure_advice = "If some designs may fail, catch the error in _evaluate and give them NaN."

    def __init__(self, problem: Any, kinds: list[type | None], tolerance: float) -> None:
        self.problem, self._kinds, self._tolerance = problem, kinds, tolerance
        self._flat_is_checked = False

    @property
    def __wrapped__(self) -> Any:
        """The user's code, for messages."""
        return layers(self.problem)[-1]._evaluate

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"problem": portable(self.problem)}

    def __call__(self, X: Floats) -> Floats:
        named = getattr(self.problem, "vars", None)
        rows = np.array([self._by_name(named, x) for x in X]) if named else X.astype(self._kinds[0])
        with _checked_shapes(self.problem) as flat:
            out = self.problem.evaluate(
                rows, return_values_of=list(_COUNTS), return_as_dictionary=True
            )
        F, G, H = (
            out[kind] if getattr(self.problem, count) else X[:, :0]
            for kind, count in _COUNTS.items()
        )
        values = np.column_stack([F, G, np.abs(H) - self._tolerance])
        if flat and not self._flat_is_checked:
            self._check_flat(X, values, flat[0])
        return values

    def _by_name(self, named: dict[Any, Any], x: Floats) -> dict[Any, Any]:
        return {
            key: kind(value) if kind else named[key].options[int(value)]
            for key, kind, value in zip(named, self._kinds, x, strict=True)
        }

    def _check_flat(self, X: Floats, values: Floats, kind: str) -> None:
        """Refuse a flat array unless it goes design by design, which only its values can show."""
        alone = [self(x[None])[0] for x in X[:3]]
        if not np.allclose(alone, values[:3], rtol=1e-4, equal_nan=True):
            raise DeclarationError(
                f'{definition(self)}: out["{kind}"] is one flat array, from which pymoo gives '
                f"designs the values of other designs. {_columns_advice(kind)}"
            )
        self._flat_is_checked = True


def portable(problem: Any) -> Any:
    """Copy a problem so that it still works after pickling.

    pymoo's pickles drop the pool of a runner and all that `exclude_from_serialization` names. The
    copy evaluates in a loop, and keeps each excluded attribute that can be pickled.
    """
    copy = object.__new__(type(problem))
    vars(copy).update(vars(problem))
    vars(copy).pop("_format_dict", None)
    excluded = getattr(problem, "exclude_from_serialization", None) or ()
    lost = [name for name in excluded if not _can_be_pickled(getattr(problem, name, None))]
    copy.exclude_from_serialization = lost or None
    if "elementwise_runner" in lost or is_shipped(type(problem.elementwise_runner)):
        copy.elementwise_runner = _in_a_loop
        copy.exclude_from_serialization = [x for x in lost if x != "elementwise_runner"] or None
    return copy


def _in_a_loop(function: Callable[[Any], Any], X: Iterable[Any]) -> list[Any]:
    return [function(x) for x in X]


def _can_be_pickled(value: Any) -> bool:
    try:
        pickle.dumps(value)
    except Exception:
        return False
    return True


@contextlib.contextmanager
def _checked_shapes(problem: Any) -> Iterator[list[str]]:
    """Check what `_evaluate` sets, and give the kinds of value that it sets as flat arrays.

    pymoo reshapes any array of the right size, and fills in infinity for a missing one. Its private
    `_format_dict` is the only place to see the values before that without evaluating twice.
    """
    flat: list[str] = []
    watched = layers(problem)
    for layer in watched:
        vars(layer)["_format_dict"] = functools.partial(_check_and_format, layer, flat)
    try:
        yield flat
    finally:
        for layer in watched:
            vars(layer).pop("_format_dict", None)


def _check_and_format(
    problem: Any, flat: list[str], out: dict[str, Any], n_designs: int, *arguments: Any
) -> Any:
    for kind, count in _COUNTS.items():
        values, width = out.get(kind), getattr(problem, count)
        if getattr(values, "shape", None) == (n_designs, width) or (values is None and not width):
            continue
        if values is None:
            # A design without objectives is invalid, so its constraints do not matter.
            is_needed = kind == "F" or np.isfinite(np.asarray(out["F"], float)).any()
            fault = f"is missing, though {count}={width}. Set it in _evaluate." if is_needed else ""
        else:
            shape = np.shape(np.column_stack(values) if isinstance(values, list) else values)
            fault = _shape_fault(kind, shape, n_designs, width, isinstance(values, list))
            if min(n_designs, width) > 1 and max(shape, default=0) == n_designs * width:
                flat.append(kind)
        if fault:
            place = definition(layers(problem)[-1]._evaluate)
            raise DeclarationError(f'{place}: out["{kind}"] {fault}')
    return type(problem)._format_dict(problem, out, n_designs, *arguments)


def _shape_fault(
    kind: str, shape: tuple[int, ...], n_designs: int, width: int, is_list: bool
) -> str:
    """Say what is wrong with the shape of a batch's values, if anything."""
    size, count = math.prod(shape), _COUNTS[kind]
    if size == n_designs * width:
        sides = tuple(side for side in shape if side > 1)
        if n_designs == width or sides != (width, n_designs):
            return ""
        fault = "so pymoo gives designs the values of other designs."
        if is_list:
            return f"is a list of rows, {fault} Make it an array with np.array(...)."
        return f"has a column per design, {fault} {_columns_advice(kind)}"
    if n_designs == 1 or shape[:1] == (n_designs,):
        found = size // n_designs
        return (
            f"has {found} value{'s' * (found != 1)} per design, but {count}={width}. "
            f"Set {count}={found}, or give {width}."
        )
    return (
        f"has shape {shape} for {n_designs} designs, not {(n_designs, width)}. "
        f"Give every design a row, with {count}={width} values."
    )


def _columns_advice(kind: str) -> str:
    return f"Use np.column_stack([{kind.lower()}1, {kind.lower()}2])."
