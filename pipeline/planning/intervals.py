"""Hydra's `interval(...)`. Settings hold it as text, on the command line as in files and Python."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep
from hydra.errors import HydraException

from ...engine.base.errors import InputError
from ...engine.base.parameters import Declared
from ...engine.base.settings_text import as_typed

_INTERVAL = re.compile(r"\s*(tag\([\w\s,]*|(int|float)\(\s*)*interval\(")
_TEXT_KEYS = ("label", "description", "control", "only", "version", "experiment")


@dataclass(frozen=True)
class Interval:
    """A closed interval."""

    low: float
    high: float
    log: bool
    whole: bool

    def __str__(self) -> str:
        text = f"interval({as_typed(self.low)},{as_typed(self.high)})"
        text = f"int({text})" if self.whole else text
        return f"tag(log,{text})" if self.log else text

    def rounded(self, value: float) -> float:
        """To the digits that tell about a thousand values apart, so that labels stay short."""
        size = max(abs(self.low), abs(self.high))
        digits = 3 + max(0, round(math.log10(size / (self.high - self.low))))
        return min(max(float(f"{value:.{digits}g}"), self.low), self.high)


def is_interval(value: Any) -> bool:
    return isinstance(value, str) and bool(_INTERVAL.match(value))


def interval_text(sweep: IntervalSweep) -> str:
    if others := sweep.tags - {"log"}:
        raise InputError(f"An interval takes the tag log only, not {', '.join(sorted(others))}.")
    return str(_interval(sweep))


def intervals_in(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """The setting and the text of each."""
    if isinstance(value, dict):
        for key, item in value.items():
            if key not in _TEXT_KEYS:
                yield from intervals_in(item, path if key == "name" else f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from intervals_in(item, path)
    elif is_interval(value):
        yield path.lstrip("."), value


def parse_interval(name: str, text: str) -> Interval:
    with contextlib.suppress(HydraException):
        sweep = OverridesParser.create().parse_override(f"x={text.strip()}").value()
        if isinstance(sweep, IntervalSweep):
            interval_text(sweep)
            return _interval(sweep)
    raise InputError(
        f"Cannot read {name}={text}. Write interval(0.5,10) or tag(log,interval(0.5,10)), "
        "and put it in quotes within YAML's brackets or braces."
    )


def read_interval(known: Declared, text: str, owner: str) -> Interval:
    """Checked against the parameter, which makes it one of whole numbers if it takes no others."""
    given = parse_interval(known.name, text)
    try:
        low, high = (known.check(end, owner) for end in (given.low, given.high))
    except InputError as error:
        raise InputError(f"Both ends of {given} are tried, but {error}") from error
    if not {int, float} & set(known.kinds):
        raise InputError(f"{known.name} of {owner} must be {known.allowed}: give a list of these.")
    if not low < high:
        raise InputError(f"{known.name}={given} needs its lower end first, and below the other.")
    if given.log and low <= 0:
        raise InputError(f"{known.name}={given} is logarithmic, so it must begin above 0.")
    whole = given.whole or float not in known.kinds
    if whole and max(-low, high) > 10**15:
        raise InputError(f"{known.name}={given} has whole numbers beyond 1e15. Narrow it.")
    return Interval(low, high, given.log, whole)


def _interval(sweep: IntervalSweep) -> Interval:
    low, high = sweep.start, sweep.end
    assert low is not None and high is not None
    return Interval(low, high, "log" in sweep.tags, isinstance(low, int))
