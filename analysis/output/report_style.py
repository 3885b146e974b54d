"""How an author wants a report: its algorithms and problems, their labels, and the formats."""

import dataclasses
import fnmatch
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ...engine.base.errors import InputError
from ...engine.base.names import spelt_by
from ...engine.base.parameters import checked, parameter

WIDTH = 7.2
"""Inches: the text width of a two-column journal page."""
_COLUMN_GAP = 0.25
_FORMAT = re.compile(r"\.\d[efg]")
_PLATEMO_MARKS = str.maketrans("+-=", "-+≈")


def _option(default: Any, meaning: str, **limits: float) -> Any:
    return parameter(default, meaning, omit_default=True, **limits)


@dataclass(frozen=True)
class ReportStyle:
    """The settings of a style file. A study file has the same under `report`."""

    algorithms: tuple[str, ...] | None = _option(None, "names or patterns, in order")
    problems: tuple[str, ...] | None = _option(None, "names or patterns, in order")
    labels: object = _option(None, "what to show for each name")
    average: Literal["mean", "median"] = _option("mean", "what is ranked")
    number_format: str = _option(".2e", "of means and medians")
    spread_format: str = _option(".1e", "of deviations and interquartile ranges")
    marks: Literal["control", "platemo"] = _option("control", "whom a + favours")
    holm: bool | None = _option(None, "whether marks are corrected; null shows both")
    text_width: float = _option(WIDTH, "of the paper, in inches", at_least=4.5, at_most=12)
    figure_columns: Literal[1, 2] = _option(2, "how many of two columns a figure spans")

    @property
    def column_width(self) -> float:
        return (self.text_width - _COLUMN_GAP) / 2

    @property
    def figure_width(self) -> float:
        return self.text_width if self.figure_columns == 2 else self.column_width

    @property
    def label_of(self) -> Mapping[str, str]:
        return self.labels if isinstance(self.labels, dict) else {}

    def shown(self, marks: str) -> str:
        """Translate marks in which + favours the control into the author's convention."""
        return marks.translate(_PLATEMO_MARKS) if self.marks == "platemo" else marks


def read_style(values: Mapping[str, Any]) -> ReportStyle:
    """Check a style's settings. A list of names may also be one text with commas."""
    values = dict(values)
    for key in ("algorithms", "problems"):
        if isinstance(names := values.get(key), str):
            # A comma in brackets is part of a name, as in "cpdea (eta=4, k=2)".
            values[key] = [x.strip() for x in re.split(r",(?![^()]*\))", names) if x.strip()]
        elif isinstance(names, list):
            values[key] = [str(x) if isinstance(x, int | float) else x for x in names]
    style = checked(ReportStyle, values, "a report")
    for key in ("number_format", "spread_format"):
        if not _FORMAT.fullmatch(text := getattr(style, key)):
            raise InputError(f"{key} must be like .4e, .3f or .3g, not {text!r}.")
    return dataclasses.replace(style, labels=_labels(style.labels))


def _labels(given: object) -> dict[str, str] | None:
    if given is None:
        return None
    if not isinstance(given, dict):
        raise InputError("labels must give a text for each name, as in {cpdea: Ours}.")
    for name, label in given.items():
        if type(label) not in (str, int, float) or not str(label).strip():
            raise InputError(f"The label of {name} must be a text, not {label!r}.")
    return {str(name): str(label).strip() for name, label in given.items()}


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """Find the names that are spelt like this, or else fit it as a pattern, in their order."""
    names = list(names)
    if pattern in names or {*"*?["}.isdisjoint(pattern):
        return spelt_by(pattern, names)
    return [name for name in names if fnmatch.fnmatchcase(_folded(name), _folded(pattern))]


def _folded(text: str) -> str:
    """Let IDMP-M2-* fit idmp_m2_t1. A hyphen in square brackets stays, as it makes a range."""
    return re.sub(r"-(?![^\[]*\])", "_", text.casefold())
