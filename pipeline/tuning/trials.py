"""The trials of a search, as ordinary runs that are stored, logged and scored."""

import dataclasses
import time
from collections.abc import Callable, Sequence

import numpy as np

from ...analysis.compare.tuning import as_losses
from ...analysis.tuning import Trial
from ...engine import InputError
from ...engine.base.arrays import Floats
from ...engine.scoring import pooled_reference, score
from ..collector import Collector
from ..execution.job import Failure
from ..execution.progress import Progress
from ..planning.search import Setting
from ..spec import LabelledCell
from ..store.results import StudyResults
from ..store.run_file import Record
from ..store.study_file import Manifest


class OverallProgress:
    """Takes the progress of each round, and tells that of the whole."""

    def __init__(self, total: int, tell: Callable[[Progress], object]) -> None:
        self._total, self._tell = total, tell
        self._end = self._failed = self._computed = 0
        self._left: int | None = None
        self._began: float | None = None

    def begin_round(self, runs: int, failed_before: int, *, last: bool = False) -> None:
        """The total is known exactly only in the last round, since trials may be refused."""
        self._end, self._failed, self._left = self._end + runs, failed_before, None
        if last:
            self._total = self._end

    def __call__(self, progress: Progress) -> None:
        left, now, seconds = progress.total - progress.done, time.monotonic(), None
        self._computed += 0 if self._left is None else self._left - left
        self._left, done = left, self._end - left
        if self._began is None and self._computed:  # The first run has waited for the start.
            self._began, self._computed = now, 0
        elif self._began is not None and self._computed:
            seconds = (self._total - done) * (now - self._began) / self._computed
        failed = self._failed + progress.failed
        self._tell(
            dataclasses.replace(
                progress, total=self._total, done=done, failed=failed, seconds_left=seconds
            )
        )


class Trials:
    """Keeps the manifest's record of the search up to date."""

    def __init__(self, manifest: Manifest, collector: Collector, progress: OverallProgress) -> None:
        plan, workspace = collector.plan, collector.workspace
        assert plan.search and manifest.search
        self._manifest, self._collector, self._progress = manifest, collector, progress
        self._search, self._record = plan.search, manifest.search
        self.tuning, folder = manifest.search.tuning, workspace.study_folder(manifest.name)
        self.results = StudyResults(manifest.of_search(), folder, workspace.load)
        self._entries: list[list[LabelledCell]] = []
        """By trial and case. A refused trial has none."""
        self._values: dict[str, float | None] = {}
        """By run, where the reference set is known."""
        self._solutions: dict[str, tuple[Floats, Floats]] = {}
        """By run, where it must be pooled."""

    def add(self, setting: Setting) -> None:
        trial, marks = Trial(setting), {"stage": "search", "trial": len(self._entries)}
        try:
            entries = self._search.searched(setting)
        except InputError as error:
            entries, trial.refusal = [], str(error)
        self.tuning.trials.append(trial)
        self._entries.append([LabelledCell(x.cell, x.columns | marks) for x in entries])
        self._record.entries += self._entries[-1]

    def losses(self, numbers: Sequence[int], seeds: int) -> Floats:
        """By trial, case and seed, after doing the runs that this takes."""
        self._run([entry for number in numbers for entry in self._entries[number]], seeds)
        values = np.full((len(numbers), len(self._entries[0]), seeds), np.nan)
        rows = [row for row, number in enumerate(numbers) if self._entries[number]]
        for case, default in enumerate(self._entries[0]):
            cells = [self._entries[numbers[row]][case].cell for row in rows]
            keys = [cell.run_key(seed) for cell in cells for seed in self._record.seeds[:seeds]]
            values[rows, case] = np.array(self._scores(default, keys), float).reshape(-1, seeds)
        return as_losses(values, self.tuning.indicator)

    def save(self) -> None:
        self._manifest.save(self._collector.workspace)

    def _scores(self, entry: LabelledCell, keys: list[str]) -> list[float | None]:
        """A pool holds just the runs that are compared: as many of each trial, scored anew."""
        if not self.results.lacks_reference(entry.cell.problem.key):
            return [self._values.get(key) for key in keys]
        problem = self.results.problems[entry.cell.problem.key]
        sets = {key: self._solutions[key] for key in keys if key in self._solutions}
        reference, name = pooled_reference(problem, sets.values()), self.tuning.indicator
        scores = {key: score(problem, reference, X, F, [name]) for key, (X, F) in sets.items()}
        return [scores[key].values[name] if key in scores else None for key in keys]

    def _run(self, entries: list[LabelledCell], seeds: int) -> None:
        used, runs = self._record.seeds_used, []
        for entry in entries:
            runs += [(entry, x) for x in self._record.seeds[used.get(entry.cell.key, 0) : seeds]]
            used[entry.cell.key] = seeds
        pending = self._collector.enter_stored(self.results, runs, self._keep)
        self.tuning.runs += len(runs)
        self._progress.begin_round(len(runs), self.tuning.failures)
        if pending:
            self.save()  # So that `history` and `sync` know these runs if the command is killed.
            self._collector.compute(self.results, pending, self._progress, self._keep)

    def _keep(self, entry: LabelledCell, outcome: Record | Failure) -> None:
        """What the race needs of a run: its value, or the solutions to pool."""
        if isinstance(outcome, Failure):
            self.tuning.failures += 1
            return
        key = entry.cell.run_key(outcome.seed)
        if self.results.needs_pool(outcome):
            self._solutions[key] = outcome.result.X, outcome.result.F
        else:
            self._values[key] = self.results.value(outcome, self.tuning.indicator)
