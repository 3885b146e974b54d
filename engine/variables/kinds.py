"""The kinds of variable that a user declares: their values, and how those are written and read.

Each kind has one or more columns of X. `shapes.py` has how they are searched and compared.
"""

import math
import numbers
import re
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError
from ..base.parameters import Declared
from ..declarations import MAX_VARIABLES, check_interval, check_whole_bounds, checked_names
from .shapes import Circle, Labels, LogLine, Orders, Shape, Simplex

SUM_TOLERANCE = 0.011
"""Shares that were written with two decimals, such as three times 0.33, are still a mixture."""
_MOST_ORDERS_SHOWN = 2


class Variable(ABC):
    """A kind of variable. It is checked when a problem gives it its name."""

    @abstractmethod
    def checked(self, name: str) -> "Variable":
        """Give a copy that holds plain Python values, or refuse what makes no sense."""

    @abstractmethod
    def columns(self, name: str) -> dict[str, tuple[float, float]]:
        """Give the name and the bounds of each of its columns of X."""

    @abstractmethod
    def value(self, x: Sequence[float]) -> Any:
        """Give what the model gets for one row of its columns."""

    def shape(self) -> Shape | None:
        """Give its shape, or None if it is a plain number."""
        return None

    def fault(self, X: Floats) -> tuple[int, str] | None:
        """Find the first row that is no value of it, whatever the bounds, and say what it lacks."""
        return None

    def fields(self, name: str) -> dict[str, "Writable"]:
        """Give its columns in a table."""
        assert isinstance(self, Writable)
        return {name: self}


class Writable(Variable):
    """A variable that fills one cell of a table."""

    def written(self, X: Floats) -> list[Any]:
        """Give the cell of each row."""
        return [self.value(x) for x in X.tolist()]

    def read(self, cell: Any) -> list[float]:
        """Give the columns of X for a cell. A ValueError says what the cell must be."""
        try:
            return [float(cell)]
        except (TypeError, ValueError):
            raise ValueError("a number") from None

    @abstractmethod
    def span(self, X: Floats, step: float) -> str:
        """Say what some rows span. `step` is the least offset that is worth printing."""


@dataclass(frozen=True)
class Real(Writable):
    """A real variable, for `Problem.from_variables`. The model gets a float.

    Args:
        low: The least value.
        high: The greatest value. Equal ends fix the variable.
        log: Search and compare it by its logarithm, as suits a range of several decades.
        periodic: Its two ends are the same value, as those of an angle are.

    Examples:
        >>> capacitance, angle = Real(0.1, 1000, log=True), Real(-180, 180, periodic=True)
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    periodic: bool = False

    def checked(self, name: str) -> "Real":
        low, high = _checked_ends(name, self.low, self.high)
        log, periodic = _flag(name, "log", self.log), _flag(name, "periodic", self.periodic)
        if log and periodic:
            raise InputError(f"{name} cannot be both logarithmic and periodic: keep one.")
        if log and low <= 0:
            raise InputError(f"{name} is logarithmic, so it must begin above 0, not at {low:g}.")
        if periodic and low == high:
            raise InputError(f"{name} is periodic, so its bounds must be one period apart.")
        return Real(low, high, log=log, periodic=periodic)

    def columns(self, name: str) -> dict[str, tuple[float, float]]:
        return {name: (self.low, self.high)}

    def value(self, x: Sequence[float]) -> float:
        return x[0]

    def shape(self) -> Shape | None:
        if self.periodic:
            return Circle(self.low, self.high)
        return LogLine(self.low, self.high) if self.log and self.low < self.high else None

    def span(self, X: Floats, step: float) -> str:
        values = np.sort(X[:, 0])
        if self.log:
            return _range(rounded(x, x * step * math.log(10)) for x in values[[0, -1]].tolist())
        gaps = np.diff(values, append=values[0] + self.high - self.low)
        # The values lie on the arc that their widest gap leaves.
        if self.periodic and gaps.max() > 2 * gaps[-1]:
            first, last = (rounded(values[gaps.argmax() + i], step) for i in (1, 0))
            return f"{first} to {last} via {self.high:g}"
        return number_span(values, step)


@dataclass(frozen=True)
class Integer(Writable):
    """A whole number, for `Problem.from_variables`. The model gets an int.

    Args:
        low: The least value.
        high: The greatest value, which is included.

    Examples:
        >>> teeth = Integer(17, 40)
    """

    low: int
    high: int

    def checked(self, name: str) -> "Integer":
        low, high = _checked_ends(name, self.low, self.high)
        check_whole_bounds(name, low, high)
        return Integer(int(low), int(high))

    def columns(self, name: str) -> dict[str, tuple[float, float]]:
        return {name: (self.low, self.high)}

    def value(self, x: Sequence[float]) -> int:
        return int(x[0])

    def span(self, X: Floats, step: float) -> str:
        return number_span(X, 1.0)


@dataclass(frozen=True)
class Choice(Writable):
    """One of some values, for `Problem.from_variables`. The model gets the value itself.

    X holds its position in the list, and tables hold the value.

    Args:
        values: Numbers, texts, True, False or None, all different.
        ordered: Neighbours in the list are alike, as sizes in a catalogue are. Otherwise any two
            values are equally far apart.

    Examples:
        >>> wood, module = Choice(["oak", "ash"]), Choice([1, 1.25, 1.5, 2], ordered=True)
    """

    values: Sequence[Any]
    _: KW_ONLY
    ordered: bool = False

    def checked(self, name: str) -> "Choice":
        given = _listed(self.values, f"The choices of {name}", '["oak", "ash"]')
        values = tuple(x.item() if isinstance(x, np.generic) else x for x in given)
        for value in values:
            is_number = type(value) is int or (type(value) is float and math.isfinite(value))
            if not (is_number or value is None or type(value) in (bool, str)) or value == "":
                raise InputError(
                    f"{name} has the choice {reprlib.repr(value)}, which no table can hold. Give "
                    "numbers or names, and let the model look up what a name stands for."
                )
        if min(len(set(values)), len({str(x).strip() for x in values})) < len(values):
            raise InputError(f"The choices of {name} must differ, unlike {reprlib.repr(values)}.")
        ordered = _flag(name, "ordered", self.ordered)
        is_numeric = all(type(x) in (int, float) for x in values)
        if ordered and is_numeric and sorted(values) not in (list(values), list(values[::-1])):
            raise InputError(f"{name} is ordered, but {reprlib.repr(values)} is not: sort it.")
        return Choice(values, ordered=ordered)

    def columns(self, name: str) -> dict[str, tuple[float, float]]:
        return {name: (0, len(self.values) - 1)}

    def value(self, x: Sequence[float]) -> Any:
        return self.values[int(x[0])]

    def shape(self) -> Shape | None:
        return None if self.ordered else Labels(tuple(range(len(self.values))))

    def written(self, X: Floats) -> list[Any]:
        return ["None" if cell is None else cell for cell in super().written(X)]

    def read(self, cell: Any) -> list[float]:
        # pandas reads "None" as empty, and a spreadsheet may rewrite 1 as 1.0 and True as TRUE.
        text, labels = str(cell), [str(value) for value in self.values]
        if text in labels:
            return [labels.index(text)]
        if len(alike := [k for k, x in enumerate(self.values) if _spells(text, x)]) != 1:
            raise ValueError(f"one of {', '.join(labels)}")
        return [alike[0]]

    def span(self, X: Floats, step: float) -> str:
        positions = np.unique(X).astype(np.int64)
        labels = [str(self.values[k]) for k in positions]
        is_run = self.ordered and 2 < len(labels) == np.ptp(positions) + 1
        return _range([labels[0], labels[-1]]) if is_run else ", ".join(labels)


@dataclass(frozen=True)
class Permutation(Writable):
    """An order of some items, for `Problem.from_variables`. The model gets a tuple of 0, 1, ...

    X has a column for each place: `order[1]`, `order[2]`, ... A table has one, such as "2 0 1".

    Args:
        count: The number of items.

    Examples:
        >>> order = Permutation(6)
    """

    count: int

    def checked(self, name: str) -> "Permutation":
        count = Declared("count", (int,), 2, at_least=2, at_most=MAX_VARIABLES)
        return Permutation(count.check(self.count, name))

    def columns(self, name: str) -> dict[str, tuple[float, float]]:
        return {f"{name}[{place + 1}]": (0, self.count - 1) for place in range(self.count)}

    def value(self, x: Sequence[float]) -> tuple[int, ...]:
        return tuple(map(int, x))

    def shape(self) -> Shape:
        return Orders(self.count)

    def fault(self, X: Floats) -> tuple[int, str] | None:
        for i in np.flatnonzero((np.sort(X, axis=1) != np.arange(self.count)).any(axis=1))[:1]:
            return int(i), f"is {' '.join(f'{x:g}' for x in X[i])}, but must be {self._rule}"
        return None

    def written(self, X: Floats) -> list[Any]:
        return [" ".join(map(str, order)) for order in super().written(X)]

    def read(self, cell: Any) -> list[float]:
        text = " ".join(map(str, cell)) if isinstance(cell, tuple | list | np.ndarray) else cell
        items = re.split(r"[\s,;]+", str(text).strip("()[] "))
        if sorted(items) != sorted(map(str, range(self.count))):
            raise ValueError(self._rule)
        return list(map(float, items))

    def span(self, X: Floats, step: float) -> str:
        orders = self.written(np.unique(X, axis=0))
        return ", ".join(orders) if len(orders) <= _MOST_ORDERS_SHOWN else f"{len(orders)} orders"

    @property
    def _rule(self) -> str:
        return f"an order of the numbers 0 to {self.count - 1}, each once"


@dataclass(frozen=True)
class Mixture(Variable):
    """Shares that sum to 1, for `Problem.from_variables`. The model gets a dict of them.

    X and tables have a column for each part: `recipe.flour`, `recipe.water`, ...

    Args:
        parts: The names of two or more parts.

    Examples:
        >>> recipe = Mixture(["flour", "water", "salt"])
    """

    parts: Sequence[str]

    def checked(self, name: str) -> "Mixture":
        parts = _listed(self.parts, f"The parts of {name}", '["flour", "water"]')
        if len(parts) < 2:
            raise InputError(f"{name} is a mixture, so it needs two or more parts.")
        return Mixture(checked_names(parts, len(parts), name, ""))

    def columns(self, name: str) -> dict[str, tuple[float, float]]:
        return {f"{name}.{part}": (0, 1) for part in self.parts}

    def value(self, x: Sequence[float]) -> dict[str, float]:
        total = round(sum(x), 9)  # Shares that sum to 1 stay as they are written.
        return {part: share / total for part, share in zip(self.parts, x, strict=True)}

    def shape(self) -> Shape:
        return Simplex(len(self.parts))

    def fault(self, X: Floats) -> tuple[int, str] | None:
        for i in np.flatnonzero(~(np.abs(X.sum(axis=1) - 1) <= SUM_TOLERANCE))[:1]:
            return int(i), f"has shares that sum to {X[i].sum():g}, but they must sum to 1"
        return None

    def fields(self, name: str) -> dict[str, Writable]:
        return dict.fromkeys(self.columns(name), Real(0.0, 1.0))


def number_span(values: Floats, step: float) -> str:
    """Say what some numbers span, with the digits that show a difference of `step`."""
    return _range(rounded(end, step) for end in (np.nanmin(values), np.nanmax(values)))


def rounded(value: float, step: float) -> str:
    """Write a number with the digits that show a difference of `step`, or else with four."""
    if not math.isfinite(value) or not value:
        return f"{value + 0.0:g}"
    step = step or abs(value) / 1000
    return f"{round(float(value), -math.floor(math.log10(step))) + 0.0:.15g}"


def _range(ends: Iterable[str]) -> str:
    return " to ".join(dict.fromkeys(ends))


def _checked_ends(name: str, low: Any, high: Any) -> tuple[float, float]:
    if not all(isinstance(x, numbers.Real) and not isinstance(x, bool) for x in (low, high)):
        raise InputError(f"The bounds of {name} must be numbers, not {low!r} and {high!r}.")
    check_interval(name, low, high)
    return float(low), float(high)


def _flag(name: str, flag: str, value: Any) -> bool:
    return bool(Declared(flag, (bool,), False).check(value, name))


def _listed(given: Any, subject: str, example: str) -> tuple[Any, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Set | Mapping)
    if not (items := tuple(given) if is_list else ()):
        raise InputError(f"{subject} must be a list such as {example}, not {reprlib.repr(given)}.")
    return items


def _spells(text: str, value: Any) -> bool:
    """Whether a text is a choice in other letter case, or the same number in other digits."""
    try:
        return math.isclose(float(text), float(value), rel_tol=1e-12)
    except (TypeError, ValueError):
        return text.strip().casefold() == str(value).strip().casefold()
