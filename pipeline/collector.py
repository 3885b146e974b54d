"""Bring runs into a study's results and into MLflow: from the store, or else by computing them."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from .execution.driver import execute
from .execution.job import Failure
from .execution.on_ray.connection import Connection
from .execution.progress import Progress
from .planning.plan import Plan
from .spec import LabelledCell
from .store.results import StudyResults, pool
from .store.run_file import Record
from .store.workspace import Workspace
from .tracking.tracker import Tracker

Run = tuple[LabelledCell, int]
Listener = Callable[[LabelledCell, Record | Failure], object]


@dataclass(frozen=True)
class Collector:
    """A run that needs a pooled reference set gets no row until `enter_remaining`."""

    plan: Plan
    workspace: Workspace
    tracker: Tracker
    connection: Connection

    def enter_stored(
        self, results: StudyResults, runs: Iterable[Run], listener: Listener | None = None
    ) -> list[Run]:
        """Returns the other runs, which must be computed."""
        pending, needs_log = [], self.plan.executor.keep_evaluations
        for entry, seed in runs:
            key = entry.cell.run_key(seed)
            # A run that is stored without the log that is asked for gives the same result again.
            lacks_log = needs_log and not self.workspace.log_file(key).exists()
            if lacks_log or not (record := self.workspace.load(key)):
                pending.append((entry, seed))
            else:
                self._enter(results, entry, record, listener)
        return pending

    def compute(
        self,
        results: StudyResults,
        runs: Sequence[Run],
        progress: Callable[[Progress], object],
        listener: Listener | None = None,
    ) -> None:
        if not runs:
            return
        entries = {entry.cell.key: entry for entry, _ in runs}
        cells = [(entry.cell, seed) for entry, seed in runs]
        outcomes = execute(self.plan, cells, self.workspace, progress, self.connection)
        with contextlib.closing(outcomes):
            for outcome in outcomes:
                self._save_output(outcome)
                self._enter(results, entries[outcome.cell.key], outcome, listener)

    def _save_output(self, outcome: Record | Failure) -> None:
        path = self.workspace.output_file(outcome.cell.run_key(outcome.seed))
        if outcome.printed:
            self.workspace.write(path, outcome.printed.encode(errors="backslashreplace"))
        elif outcome.cell.has_own_code and path.exists():  # That of an attempt that failed.
            path.unlink()

    def _enter(
        self,
        results: StudyResults,
        entry: LabelledCell,
        outcome: Record | Failure,
        listener: Listener | None,
    ) -> None:
        if isinstance(outcome, Failure):
            results.manifest.failures[entry.cell.run_key(outcome.seed)] = outcome.cause
            _add(results, self.tracker, entry, outcome.seed, None)
        elif not results.needs_pool(outcome):
            _add(results, self.tracker, entry, outcome.seed, outcome)
        if listener:
            listener(entry, outcome)


def enter_remaining(results: StudyResults, tracker: Tracker) -> None:
    """Pool the empirical reference sets, then enter and log every run that has no row yet."""
    pool([results])
    for entry, seed, key in results.manifest.runs():
        if not results.has_row(key):
            _add(results, tracker, entry, seed, results.load(key))


def _add(
    results: StudyResults, tracker: Tracker, entry: LabelledCell, seed: int, record: Record | None
) -> None:
    row, scoring = results.add(entry, seed, record)
    if row["status"] != "missing":
        tracker.log(results, entry.cell, row, record, scoring)
