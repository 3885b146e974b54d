"""Read the `known` evaluations of a study, for each of its problems."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...engine import InputError, Problem
from ...engine.base.parameters import Declared
from ...engine.run.known import read_known, usable
from ...engine.run.result import Evaluations
from ..spec import Component
from ..terminal.console import note
from ..usercode.known import EVALUATIONS, STUDY, known_source
from ..usercode.source import Source
from .axes import as_list
from .earlier import Earlier

STORED_KNOWN = (STUDY, EVALUATIONS)
"""The prefixes of a `known` that is in the workspace, and not in a file."""

_KNOWN = Declared("known", (str, type(None)), None)


def known_origins(setting: Any) -> list[str]:
    """List what `known` names. A list is no sweep: its evaluations are taken together."""
    return list(dict.fromkeys(filter(None, map(_KNOWN.check, as_list(setting)))))


class KnownEvaluations:
    """Reads them once for each problem. `given` holds DataFrames, by their names in `names`."""

    def __init__(self, names: list[str], given: Mapping[str, Source], earlier: Earlier) -> None:
        self.names, self._given, self._earlier = names, given, earlier
        self._found: dict[str, tuple[Source, int]] = {}

    def of(self, component: Component, problem: Problem, *, alone: bool) -> tuple[Source, int]:
        """Give a problem's usable evaluations and their number. It may be `alone` in its study."""
        if component.key not in self._found:
            try:
                parts = [self._read(name, component, problem, alone) for name in self.names]
                known = usable(problem, Evaluations.joined(parts))
            except InputError as error:
                raise InputError(f"known, for {component.name}: {error}") from error
            count = len(known.rows.X)
            used = f"Using {count:,} known evaluations of {component.name}, at no cost."
            note(f"{used} {known.left_out}".strip())
            self._found[component.key] = known_source(known.rows, component.key), count
        return self._found[component.key]

    def _read(self, name: str, component: Component, problem: Problem, alone: bool) -> Evaluations:
        if not alone and not name.startswith(STUDY):
            raise InputError(
                "a table has the values of one problem, and this study has several. Give each "
                "problem a study of its own."
            )
        if (source := self._given.get(name)) and source.held:
            return read_known(problem, source.held.value)
        if name.startswith(STORED_KNOWN):
            return self._earlier.evaluations(name, component, problem, alone=alone)
        from ..readers.evaluations import read_evaluations  # Late: most studies need none.

        return read_evaluations(Path(name), problem, as_known=True)
