"""Check what a user declares about a problem: bounds, names, signs and types of variables."""

import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from .base.arrays import Floats, checked_floats
from .base.errors import InputError
from .base.names import unknown
from .base.parameters import Declared

MAX_VARIABLES = 10_000
MAX_INTEGER = 1e15
MAX_BOUND = 1e100
"""Squared distances between points within such bounds stay finite."""
_OF_ONE_PROCESS = re.compile(r" at 0x[0-9A-Fa-f]+|\bmmolab_(user|probe)_")
"""In an object's text: its address, or the name under which a user's file was loaded."""


def checked_bounds(lower: Any, upper: Any) -> tuple[Floats, Floats]:
    """One bound per variable. A single number on one side stands for every variable."""
    low, high = checked_floats(lower, "lower"), checked_floats(upper, "upper")
    shapes = {low.shape, high.shape} - {()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
        raise InputError(
            "lower and upper must be lists with one number per variable, "
            f"but their shapes are {low.shape} and {high.shape}."
        )
    if shape[0] > MAX_VARIABLES:
        raise InputError(f"{shape[0]:,} variables are over the limit of {MAX_VARIABLES:,}.")
    return np.full(shape, low), np.full(shape, high)


def check_interval(name: str, low: float, high: float) -> None:
    if not (abs(low) <= MAX_BOUND and abs(high) <= MAX_BOUND):
        raise InputError(
            f"The bounds of {name} are {low} and {high}: give finite numbers within ±{MAX_BOUND}."
        )
    if low > high:
        raise InputError(
            f"The bounds of {name} are reversed: lower is {low} and upper is {high}. Swap them."
        )


def checked_names(given: Any, count: int, subject: str, prefix: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{i + 1}" for i in range(count))
    is_ordered = isinstance(given, Iterable) and not isinstance(given, str | set | frozenset)
    names = tuple(given) if is_ordered else ()
    if len(names) != count or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"{subject} must be a list of {count} names, not {reprlib.repr(given)}.")
    if len(set(names)) < count:
        raise InputError(f"{subject} holds {max(names, key=names.count)!r} twice: rename one.")
    return tuple(map(str, names))


def checked_size(name: str, value: Any, default: int) -> int:
    return default if value is None else int(Declared(name, (int,), 0, at_least=2).check(value))


def positions(given: Any, names: tuple[str, ...], argument: str, kind: str) -> list[int]:
    """Where the items stand that an argument lists by name or by position."""
    found = []
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    for item in given if is_list else [given]:
        if isinstance(item, str):
            if item not in names:
                raise unknown(item, names, kind)
            item = names.index(item)
        is_position = isinstance(item, numbers.Integral) and not isinstance(item, bool)
        if not is_position or item not in range(len(names)):
            raise InputError(
                f"{argument} lists {kind.split()[0]}s by name or by position from 0 to "
                f"{len(names) - 1}, not {item!r}."
            )
        found.append(int(item))
    return found


def check_whole_bounds(name: str, low: float, high: float) -> None:
    if not (low.is_integer() and high.is_integer() and max(abs(low), abs(high)) <= MAX_INTEGER):
        raise InputError(
            f"{name} is an integer, so its bounds must be whole numbers within "
            f"±{MAX_INTEGER:.0e}, not {low:g} and {high:g}."
        )


def checked_choices(
    given: Any, names: tuple[str, ...], lower: Floats, upper: Floats
) -> dict[str, tuple[str, ...]]:
    """The labels of each categorical variable, in the order of the variables."""
    if not isinstance(given, Mapping):
        raise InputError(
            'choices maps a variable to its labels, as in {"material": ["steel", "oak"]}, '
            f"not {reprlib.repr(given)}."
        )
    choices = {}
    places = positions(list(given), names, "choices", "variable in choices")
    for k, options in sorted(zip(places, given.values(), strict=True), key=lambda pair: pair[0]):
        is_ordered = isinstance(options, Iterable) and not isinstance(options, str | Set)
        labels = _labels(list(options)) if is_ordered else ()
        if not labels or len(set(labels)) < len(labels) or not all(map(str.strip, labels)):
            raise InputError(
                f"The choices of {names[k]} must be a list of different labels, "
                f"not {reprlib.repr(options)}."
            )
        is_fixed = lower[k] == upper[k] and lower[k] in range(len(labels))
        if not is_fixed and (lower[k], upper[k]) != (0, len(labels) - 1):
            raise InputError(
                f"{names[k]} has {len(labels)} choices, which the function gets as their "
                f"positions. Give it the bounds 0 and {len(labels) - 1}, "
                f"not {lower[k]:g} and {upper[k]:g}."
            )
        choices[names[k]] = labels
    return choices


def _labels(options: list[Any]) -> tuple[str, ...]:
    """Label options alike in every process: by their text, or else by name or position."""
    labels, unstable = [str(option) for option in options], []
    for k, option in enumerate(options):
        if not isinstance(option, str) and _OF_ONE_PROCESS.search(labels[k]):
            names = (getattr(option, key, None) for key in ("name", "__name__"))
            labels[k] = next((x for x in names if isinstance(x, str) and x.strip("_ ")), "")
            unstable.append(k)
    for k in [k for k in unstable if labels[k] in ("", "<lambda>") or labels.count(labels[k]) > 1]:
        labels[k] = f"{type(options[k]).__name__}_{k}"
    return tuple(labels)
