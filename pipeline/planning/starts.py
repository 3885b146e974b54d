"""Read the designs that `start` names, and choose among them if there are too many."""

from pathlib import Path

import numpy as np

from ...engine import InputError, Problem
from ...engine.base.arrays import Floats
from ...engine.run.loop import make_task, sample_size
from ...engine.run.warm_start import best_start, checked_start, start_outputs
from ..spec import Cell
from ..terminal.console import note
from ..usercode.source import DESIGNS, Source, as_source, designs_of
from .choices import Expander

STORED_STARTS = ("run:", DESIGNS)
"""The prefixes of a `start` that is in the workspace, and not in a file."""


class Starts:
    """Reads each start once for each problem, and adds what it chooses to the sources."""

    def __init__(self, expander: Expander) -> None:
        self._expander = expander
        self._read: dict[tuple[str, str], tuple[Floats, Floats | None]] = {}
        self._chosen: dict[tuple[str, str, int], Source] = {}

    def of(self, text: str, cell: Cell) -> Source:
        sources, name = self._expander.sources, cell.problem.name
        problem, key = cell.problem.problem(sources), (text, cell.problem.key)
        if key not in self._read:
            try:
                self._read[key] = self._designs(text, problem)
            except InputError as error:
                raise InputError(f"The start for {name}: {error}") from error
            if problem.costly and self._read[key][1] is not None:
                note(
                    f"The start for {name} has values, but its designs are evaluated again. "
                    "Give it as known= to use them all, at no cost."
                )
        places = self._places(cell, problem)
        if (*key, places) not in self._chosen:
            X, outputs = self._read[key]
            if (count := len(np.unique(X, axis=0))) > places:
                rule = "most spread out, as it lacks values" if outputs is None else "best"
                note(f"Using {places} of the {count} designs in the start for {name}: the {rule}.")
            source = as_source(best_start(problem, X, outputs, places))
            self._chosen[*key, places] = sources[source.digest] = source
        return self._chosen[*key, places]

    def _places(self, cell: Cell, problem: Problem) -> int:
        """Count the designs that fit into the first samples, as they are dealt to the islands."""
        sizes = []
        for island in range(cell.n_islands):
            component, size = cell.island(island, seed=1)
            method, parameters = component.algorithm(self._expander.sources)
            task = make_task(problem, method, parameters, size)
            sizes.append(min(sample_size(method, task, parameters), size.max_evals))
        return min(sizes) * len(sizes)

    def _designs(self, text: str, problem: Problem) -> tuple[Floats, Floats | None]:
        """Read an array, a DataFrame, a file or the workspace. A table may have outputs too."""
        if source := self._expander.given.get(text):
            given = source.held.value if source.held else designs_of(source)
            return checked_start(problem, given), start_outputs(problem, given)
        if text.startswith(STORED_STARTS):
            return checked_start(problem, self._expander.earlier.designs(text)), None
        from ..readers.solutions import read_start  # Late: most studies need none.

        X, outputs = read_start(Path(text), problem)
        return checked_start(problem, X), outputs


def start_label(text: str, source: Source) -> str:
    """Label a start with its name and a short digest of its designs."""
    name = text.partition(":")[0] if text.startswith(STORED_STARTS) else Path(text).name
    return f"{name}#{source.digest[:6]}"
