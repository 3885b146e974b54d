"""All that a case's page needs from its stored runs, read in one pass."""

import dataclasses
import functools
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ...engine.base.arrays import Floats
from ...engine.problem import feasibility
from ...engine.tables import named_apart
from ..compare.grid import FINISHED, Grid
from ..figures.indicators import Curves
from ..figures.spaces import Scene
from ..grouping.pool import Found, least_penalties, of_solutions
from ..output.folder import Folder
from ..output.spreadsheets import write_csv
from .designs import run_name


class CaseRuns:
    """Curves, solutions and logs. The logs are exported as they are read, since they are large."""

    def __init__(self, runs: pd.DataFrame, grid: Grid, folder: Folder, stem: str) -> None:
        self._grid, self._folder, self._stem = grid, folder, stem
        self._curves: dict[str, Any] = defaultdict(lambda: defaultdict(list))
        self._infeasible: list[tuple[str, Floats]] = []
        self.scene: Scene | None = None
        self.found: list[Found] = []
        """The solutions that each run returned. Empty for a benchmark whose subsets are known."""
        self.log: str | None = None
        """The file of all logged evaluations."""
        self.evaluations = self.unfinished = self.penalised = 0
        self.is_own = bool((runs["benchmark"] == "").all())
        run: Any
        for run in runs.itertuples():
            self._read_log(run)
            if run.status in FINISHED:
                self._read_result(run)
        if self.is_own and self.scene and self.found:
            self._find_penalties(self.scene)

    @functools.cached_property
    def curves(self) -> Curves:
        """An infeasible run is infinitely far away throughout."""
        curves = {name: dict(by_contender) for name, by_contender in self._curves.items()}
        for by_contender in curves.values():
            for name, times in self._infeasible:
                far = times, np.full(len(times), np.inf)
                by_contender[name] = [*by_contender.get(name, ()), far]
        return curves

    def _read_result(self, run: Any) -> None:
        if (detail := self._grid.detail(run)) is None:
            return
        self.scene, result = Scene(detail.problem, detail.reference, detail.region), detail.result
        times = np.array([snapshot.evaluations for snapshot in result.snapshots], dtype=float)
        if len(times):
            for indicator, values in detail.curves.items():
                self._curves[indicator][run.contender].append((times, values))
            if not len(result.X):
                self._infeasible.append((run.contender, times))
        if self.is_own or not run.subset_counts:
            solutions = of_solutions(detail.problem, result.X, result.F)
            self.found.append(Found(run_name(run), solutions, len(result.X)))

    def _read_log(self, run: Any) -> None:
        if (log := self._grid.evaluations(run)) is None:
            return
        is_first = self.log is None
        self.log = self.log or f"tables/{self._folder.stem(f'{self._stem}-evaluations')}.csv"
        table = log.table
        if not table.columns[0].endswith("island"):  # All runs need the same columns.
            table = _beside({"island": 1}, table)
        table = _beside({"algorithm": run.contender, "seed": run.seed}, table)
        write_csv(table, self._folder.path(self.log), append=not is_first)
        self.evaluations += len(table)
        if run.status not in FINISHED:
            self.unfinished += 1
            self.scene = self.scene or Scene(log.problem)
            rows = log.rows[feasibility(log.rows.outputs, log.problem.n_obj).feasible]
            self.found.append(Found(run_name(run), rows, len(rows.X)))

    def _find_penalties(self, scene: Scene) -> None:
        F = np.vstack([run.evaluations.outputs[:, : scene.problem.n_obj] for run in self.found])
        self.scene = dataclasses.replace(scene, penalties=least_penalties(F * scene.problem.sign))
        self.penalised = len(F) - len(self.scene.unpenalised(F, F)[1])


def _beside(ours: dict[str, object], users: pd.DataFrame) -> pd.DataFrame:
    """Put our columns before the user's."""
    return pd.concat([pd.DataFrame(named_apart(ours, users), index=users.index), users], axis=1)
