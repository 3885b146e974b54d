"""The `start` setting: designs from a file, a stored run or an array."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ...engine import InputError, Problem
from ...engine.base.arrays import Floats
from ...engine.run.warm_start import checked_start
from ..usercode.source import DESIGNS, Source, as_source, designs_of

RUN = "run:"
StoredDesigns = Callable[[str], Floats]
"""Finds run:KEY or designs:DIGEST in the workspace."""


def located_starts(value: Any, base: Path) -> Any:
    """With files named from `base`."""
    if isinstance(value, list):
        return [located_starts(item, base) for item in value]
    if isinstance(value, str) and not value.startswith((RUN, DESIGNS)):
        return str(base / Path(value).expanduser())
    return value


def read_start(
    text: str, problem: Problem, given: Mapping[str, Source], stored: StoredDesigns | None
) -> Source:
    if text in given:
        X = designs_of(given[text])
    elif not text.startswith((RUN, DESIGNS)):
        from ..readers.solutions import read_designs  # Late: most studies need none.

        X = read_designs(Path(text), problem)
    elif stored:
        X = stored(text)
    else:
        raise InputError(f"start={text} needs a workspace.")
    return as_source(checked_start(problem, X))


def start_label(text: str, source: Source) -> str:
    """Short, and different for different designs."""
    name = text.partition(":")[0] if text.startswith((RUN, DESIGNS)) else Path(text).name
    return f"{name}#{source.digest[:6]}"
