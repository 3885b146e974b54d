"""From stored runs to the rows of results.csv, and to a Study for the analysis."""

import array
import contextlib
import dataclasses
import functools
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from ...analysis.output.formulas import escape_formula
from ...analysis.study import (
    COLUMNS,
    IDENTITIES,
    Conclusion,
    RunDetail,
    RunEvaluations,
    Study,
    columns_of,
)
from ...conf import CONF
from ...engine import Problem, Reference
from ...engine.base.arrays import Bools, Floats
from ...engine.base.names import choose
from ...engine.scoring import KNOWN, known_reference, pooled_reference, score
from ..spec import Cell, Component, LabelledCell, digest
from .evaluation_log import EvaluationLog
from .infeasible_region import can_be_sampled, infeasible_cells, read_region
from .problem_file import read_problem_file
from .run_file import Record
from .scores import StoredScores, score_result, scoring_rules
from .study_file import Manifest
from .workspace import Workspace

if TYPE_CHECKING:  # pandas is slow to import, and not needed until the runs are done.
    import pandas as pd

    from ...analysis.grouping.result import Grouping

Row = dict[str, Any]


class Rows:
    """The rows of results.csv as they arrive, kept small: a study may have a million."""

    def __init__(self, columns: Sequence[str]) -> None:
        self._columns, measured = columns, columns_of("count", "time", "indicator")
        self._numbers = {name: array.array("d") for name in columns if name in measured}
        self._others: dict[str, list[Any]] = {x: [] for x in columns if x not in measured}
        self._positions: dict[str, int] = {}

    def __contains__(self, run: str) -> bool:
        return run in self._positions

    def add(self, row: Row) -> None:
        """It replaces an earlier row of the same run."""
        self._positions[row["run"]] = len(self._others["run"])
        for name, numbers in self._numbers.items():
            numbers.append(math.nan if row.get(name) is None else row[name])
        for name, others in self._others.items():
            value = row.get(name)
            others.append(sys.intern(value) if type(value) is str else value)

    def table(self, runs: Iterable[str]) -> "pd.DataFrame":
        import pandas as pd

        order = [self._positions[run] for run in runs]
        found: dict[str, Any] = {name: np.array(x)[order] for name, x in self._numbers.items()}
        for name, others in self._others.items():
            found[name] = pd.Series([others[i] for i in order], dtype=object).infer_objects()
        return pd.DataFrame({name: found[name] for name in self._columns}, copy=False)


class StudyResults:
    """One study's results. `load` finds a stored run by its key."""

    def __init__(
        self,
        manifest: Manifest,
        folder: Path,
        load: Callable[[str], Record | None],
        log_file: Callable[[str], Path] | None = None,
    ) -> None:
        self._log_file = log_file
        self.manifest, self.folder, self.load = manifest, folder, load
        self.components = {entry.cell.problem.key: entry.cell.problem for entry in manifest.entries}
        self.problems = {
            key: self._problem(component) for key, component in self.components.items()
        }
        self.pooled: dict[str, Reference] = {}
        """By problem, for those without a known reference set."""
        self._known = functools.cache(
            lambda key: known_reference(self.problems[key], manifest.reference)
        )
        self._scored: set[str] = set()
        """Problems with stored scores. They have a reference set, which is slow to generate."""
        self._region = functools.cache(self._read_region)
        self.versions: dict[str, set[str]] = {}
        """By name, each version that a run with a row was computed with."""
        swept = [column for column in manifest.swept if column not in COLUMNS]
        self.columns = [x for name in COLUMNS for x in (swept if name == "..." else [name])]
        if not any(problem.n_constr for problem in self.problems.values()):
            self.columns.remove("infeasible")
        if not manifest.own_code:
            self.columns = [name for name in self.columns if name not in IDENTITIES]
        self._identities: dict[str, dict[str, str]] = {}
        self._rows, self.has_errors = Rows(self.columns), False

    def of_search(self) -> "StudyResults":
        """Give the results of a tuned study's search, which are kept apart from its own."""
        return StudyResults(self.manifest.of_search(), self.folder, self.load)

    def problem_file(self, key: str) -> Path:
        return self.folder / "problems" / f"{key}.npz"

    def _problem(self, component: Component) -> Problem:
        if component.source:
            return read_problem_file(self.problem_file(component.key))
        return component.benchmark()

    def _read_region(self, key: str) -> Bools | None:
        if self.components[key].source:
            return read_region(self.problem_file(f"{key}-infeasible"))
        return infeasible_cells(self.problems[key]) if can_be_sampled(self.problems[key]) else None

    def reference(self, problem_key: str) -> Reference | None:
        return self._known(problem_key) or self.pooled.get(problem_key)

    def use_stored_pools(self) -> None:
        """Take the empirical reference sets that results.csv was scored with."""
        for key in self.problems:
            with contextlib.suppress(FileNotFoundError):
                if pooled := read_problem_file(self.problem_file(f"{key}-pooled")).reference:
                    self.pooled[key] = pooled

    def lacks_reference(self, problem_key: str) -> bool:
        return problem_key not in self._scored and self._known(problem_key) is None

    def needs_pool(self, record: Record) -> bool:
        """Whether it can be scored only when the whole study is done."""
        return not self._stored_scores(record) and self.lacks_reference(record.cell.problem.key)

    def has_row(self, key: str) -> bool:
        return key in self._rows

    def add(
        self, entry: LabelledCell, seed: int, record: Record | None
    ) -> tuple[Row, StoredScores | None]:
        """Make and keep a run's row."""
        key = entry.cell.run_key(seed)
        row: Row = {**entry.columns, "seed": seed, "run": key}
        if entry.cell.key not in self._identities:
            self._identities[entry.cell.key] = _identities(entry.cell)
        row |= self._identities[entry.cell.key]
        scoring = self.scoring(record) if record else None
        if record and scoring:
            row |= _measurements(record, scoring)
            if self.problems[entry.cell.problem.key].n_constr:
                row["infeasible"] = record.result.infeasible
            for name, version in record.versions.items():
                self.versions.setdefault(name, set()).add(version)
        else:
            error = self.manifest.failures.get(key)
            row |= {"status": "failed" if error else "missing", "error": error}
        self._rows.add(row)
        self.has_errors |= bool(row["error"])
        return row, scoring

    def scoring(self, record: Record) -> StoredScores | None:
        """Give a run's scores, and compute those that its file lacks. None without a reference."""
        if stored := self._stored_scores(record):
            return stored
        if not (reference := self.reference(key := record.cell.problem.key)):
            return None
        problem, choice = self.problems[key], self.manifest.reference
        return score_result(problem, reference, record.result, choice, record.scoring)

    def value(self, record: Record | None, name: str) -> float | None:
        """Give one indicator of a run, whether or not it is among those that are stored."""
        if not record:
            return None
        if KNOWN[name].stored:
            return scoring.values[name] if (scoring := self.scoring(record)) else None
        key, result = record.cell.problem.key, record.result
        scores = score(self.problems[key], self.reference(key), result.X, result.F, [name])
        return scores.values[name]

    def _stored_scores(self, record: Record) -> StoredScores | None:
        if not record.scoring or record.scoring.rules != scoring_rules(self.manifest.reference):
            return None
        self._scored.add(record.cell.problem.key)
        return record.scoring

    def solution_sets(self, problem_key: str) -> Iterator[tuple[Floats, Floats]]:
        for entry, _, key in self.manifest.runs():
            if entry.cell.problem.key == problem_key and (record := self.load(key)):
                yield record.result.X, record.result.F

    def table(self, also: Iterable[str] = ()) -> "pd.DataFrame":
        """Give a row per run. `also` names indicators to add to those that the report needs."""
        for entry, seed, key in self.manifest.runs():
            if key not in self._rows:
                self.add(entry, seed, self.load(key))
        table = self._rows.table(key for _, _, key in self.manifest.runs())
        wanted = {*also, *(self.manifest.report.get("indicators") or ())}
        for name in [name for name in KNOWN if name in wanted and name not in table]:
            table[name] = np.array([self.value(self.load(x), name) for x in table["run"]], float)
        return table

    def study(self, table: "pd.DataFrame") -> Study:
        from ..readers.tables import read_published

        figures = self.folder / "published.csv"
        versions = (f"{name} {', '.join(sorted(x))}" for name, x in self.versions.items())
        return dataclasses.replace(
            as_study(self.manifest, table, "\n".join(versions)),
            detail=self._detail,
            published=read_published(figures) if figures.exists() else None,
            evaluations=self.evaluations,
            designs=functools.cache(self._designs),
        )

    def _designs(self, problem_key: str) -> "Grouping | None":
        from .designs import ProblemDesigns

        problem = ProblemDesigns(self, problem_key)
        return problem.stored(problem.within()) or problem.find(problem.within())

    def evaluations(self, key: str) -> RunEvaluations | None:
        """Read a run's log, if it has one."""
        log = EvaluationLog.read(self._log_file(key)) if self._log_file else None
        return log.evaluations() if log else None

    def progress(self, key: str) -> float:
        """Give a number that changes when a run has evaluated more: its end, or its log's size."""
        if record := self.load(key):
            return record.finished
        log = self._log_file(key) if self._log_file else None
        return log.stat().st_size if log and log.exists() else 0

    def _detail(self, key: str) -> RunDetail | None:
        if not (record := self.load(key)) or not (scoring := self.scoring(record)):
            return None
        problem_key = record.cell.problem.key
        curves = {name: np.array(values) for name, values in scoring.curves.items()}
        counts = tuple(scoring.subset_counts) if scoring.subset_counts else None
        problem, reference = self.problems[problem_key], self.reference(problem_key)
        return RunDetail(
            problem, reference, record.result, curves, counts, self._region(problem_key)
        )


def open_results(workspace: Workspace, name: str) -> StudyResults:
    return results_in(workspace, workspace.existing_study(name))


def results_in(workspace: Workspace, folder: Path) -> StudyResults:
    return StudyResults(Manifest.read(folder), folder, workspace.load, workspace.log_file)


def pool(studies: Sequence[StudyResults]) -> dict[str, Reference]:
    """Give each problem without a reference set one that all these studies share."""
    pooled: dict[str, Reference] = {}
    for study in studies:
        for key, problem in study.problems.items():
            if not study.lacks_reference(key) or key in study.pooled:
                continue
            if key not in pooled and (sets := [s for x in studies for s in x.solution_sets(key)]):
                pooled[key] = pooled_reference(problem, sets)
            if key in pooled:
                study.pooled[key] = pooled[key]
    return pooled


def _measurements(record: Record, scoring: StoredScores) -> Row:
    counts, corner = scoring.subset_counts, scoring.hv_reference
    return {
        "status": "ok" if len(record.result.X) else "infeasible",
        "evaluations": record.result.evaluations,
        "n_solutions": len(record.result.X),
        "invalid": record.result.invalid,
        "error": record.result.error or None,
        "seconds": round(record.seconds, 4),
        "cpu_seconds": round(record.cpu_seconds, 4),
        **scoring.values,
        "reference": scoring.reference,
        "hv_reference": corner and " ".join(f"{value:.10g}" for value in corner),
        "n_subsets": counts and len(counts),
        "subset_counts": counts and " ".join(map(str, counts)),
    }


def as_csv(table: "pd.DataFrame") -> str:
    counts = {name: "Int64" for name in columns_of("count") if name in table}
    text_columns = table.select_dtypes(exclude="number").columns
    texts = {name: table[name].map(escape_formula) for name in text_columns}
    return table.assign(**texts).astype(counts).to_csv(index=False, lineterminator="\n")


def as_study(manifest: Manifest, table: "pd.DataFrame", versions: str = "") -> Study:
    """Put a table and its manifest in the form that the analysis takes.

    It lacks what other files hold: solutions, logs and published figures.
    """
    seeds = manifest.seeds
    is_range = seeds == list(range(1, len(seeds) + 1))
    provenance = {
        "command": manifest.command,
        "seeds": f"1 to {len(seeds)}" if is_range else ", ".join(map(str, seeds)),
        "versions": versions or manifest.versions,
        "config": manifest.config,
    }
    by_cell = {entry.cell.key: _identities(entry.cell) for entry in manifest.entries}
    identities = {key: by_cell[entry.cell.key] for entry, _, key in manifest.runs()}
    found = [identities.get(key, {}) for key in table["run"]]
    return Study(
        manifest.name,
        table.assign(**{name: [x.get(name, "") for x in found] for name in IDENTITIES}),
        swept=tuple(manifest.swept),
        provenance=provenance,
        tuning=manifest.search.tuning if manifest.search else None,
        conclusions=stated_conclusions(manifest),
        titles=manifest.report.get("titles", {}),
    )


def _identities(cell: Cell) -> dict[str, str]:
    # Without parameters: one algorithm may have its own on each problem.
    code = [(x.source or x.name, x.revision, x.version) for x in cell.algorithms]
    return {
        "algorithm_key": digest(code),
        "problem_key": cell.problem.key,
        "benchmark": "" if cell.problem.source else cell.problem.name,
    }


def stated_conclusions(manifest: Manifest) -> list[Conclusion]:
    if not (paper := manifest.setting("conclusions")):
        return []
    stated = {path.stem: path for path in (CONF / "conclusions").glob("*.yaml")}
    text = stated[choose(paper, stated, "paper")].read_bytes()
    return [Conclusion(**each) for each in yaml.safe_load(text)]
