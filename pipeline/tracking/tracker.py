"""What a study logs to MLflow. The result files are the record, so a failure here only warns."""

import contextlib
import dataclasses
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, Self

from ...analysis.output import framed
from ...analysis.output.folder import file_hash, report_files
from ...analysis.output.formulas import escape_formula
from ...analysis.study import columns_of
from ...engine.base.jit import cache_root
from ...engine.variables import fields, labelled
from ..planning.settings import TrackingSettings
from ..spec import Cell, digest
from ..store.provenance import Provenance
from ..store.results import Row, StudyResults
from ..store.run_file import Record
from ..store.scores import StoredScores
from ..store.study_file import DamagedStudy, Manifest
from ..store.study_folder import Identity
from ..store.workspace import Workspace
from ..terminal.console import note, redacted
from .client import FILES_TAG, SUMMARY
from .source import CODE_FOLDER, code_artifacts, source_tags

_METRICS = [
    x for x in columns_of("indicator", "count", "time") if x not in ("n_subsets", "cpu_seconds")
]


class Tracker:
    """Hands runs to the writer process, without ever waiting for it until `finish`."""

    def __init__(
        self, workspace: Workspace, study: str, settings: TrackingSettings, *, syncing: bool = False
    ) -> None:
        self._workspace, self._uri = workspace, settings.uri
        self._writer: subprocess.Popen[str] | None = None
        if settings.enabled:
            folder = workspace.study_folder(study)
            provenance = Provenance.read(folder, Manifest.read(folder))
            self._sources = provenance.sources if provenance else {}
            if not syncing:
                note_unused_variable([settings.uri])
            identity = Identity.of(workspace, study)
            studies = [identity, *identity.predecessors(workspace)]
            job = {
                "workspace": str(workspace.root),
                "studies": [vars(x) | _design(workspace, x.name) for x in studies],
                "cache": cache_root() and str(cache_root()),
                "uri": settings.uri,
                "experiment": settings.experiment,
                "restore": syncing or not settings.uri,
            }
            self._writer = subprocess.Popen(
                [sys.executable, "-P", "-m", "mmolab.pipeline.tracking.writer"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
                pipesize=2**20,  # Room for what is sent while the writer starts.
                start_new_session=True,  # Ctrl-C is for the driver, which then ends the writer.
            )
            self._send(json.dumps(job))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if writer := self._writer:
            writer.kill()
            with contextlib.suppress(OSError):
                writer.communicate()

    def log(
        self,
        results: StudyResults,
        cell: Cell,
        row: Row,
        record: Record | None,
        scoring: StoredScores | None,
    ) -> None:
        """Send a finished or failed run to the writer."""
        if not self._writer:
            return
        settings = ", ".join(filter(None, [row["algorithm_settings"], row["problem_settings"]]))
        title = f"{row['algorithm']} on {row['problem']}" + (f" ({settings})" if settings else "")
        tags = ("algorithm", "problem", "reference", "error")
        item = {
            "key": row["run"],
            "name": f"{title[:220]}, seed {row['seed']}",
            "status": "FINISHED" if record else "FAILED",
            "params": _parameters(cell, row["seed"]),
            "tags": {name: row[name] for name in tags if row.get(name)},
            "metrics": _metrics(row, record, scoring) if record and scoring else [],
        }
        if results.manifest.search:
            item["tags"] |= {"stage": row.get("stage", "verdict")}
            item["tags"] |= {"trial": str(row["trial"])} if "trial" in row else {}
        if row["status"] == "infeasible":
            item["tags"]["status"] = "infeasible"
        end = record.finished if record else time.time()
        times = {"start": int(1000 * (end - row.get("seconds", 0))), "end": int(1000 * end)}
        extra: dict[str, Any] = {"digest": digest(item), "files": {}, **times}
        # Not in the digest: a later commit of the same files is no reason to log a run again.
        item["tags"] |= source_tags(self._sources[x] for x in cell.own_code if x in self._sources)
        extra["replaces"] = ["run.npz", "population.csv"]
        if record:
            problem = results.problems[cell.problem.key]
            extra["files"] = {"run.npz": str(self._workspace.run_file(row["run"]))}
            names = [*(field.name for field in fields(problem)), *problem.objectives]
            extra["population"] = list(map(escape_formula, names))
            if problem.integers or problem.choices:
                columns = labelled(problem, record.result.X).values()
                extra["designs"] = [
                    list(map(escape_formula, x)) for x in zip(*columns, strict=True)
                ]
        self._send(json.dumps(item | extra))

    def finish(self, results: StudyResults) -> int | None:
        """Log the study's own files and wait. Returns the number of new runs; None on failure."""
        if not self._writer:
            return None
        manifest, now = results.manifest, int(1000 * time.time())
        files = {name: path for name in manifest.files if (path := results.folder / name).exists()}
        content = [file_hash(files[x]) for x in ("config.yaml", "results.csv") if x in files]
        artifacts = _study_artifacts(results.folder, manifest.files)
        report = {x: file_hash(Path(y)) for x, y in artifacts.items() if x.startswith("report/")}
        code = code_artifacts(self._workspace, self._sources.values())
        tags = source_tags(self._sources.values())
        shown = [manifest.name, content, sorted(files), report, framed.REVISION, sorted(code), tags]
        summary = {
            "key": SUMMARY,
            "name": "Study summary: report, results and config",
            "status": "FINISHED",
            "params": {},
            "metrics": [],
            "tags": {
                **tags,
                "command": manifest.command,
                "winner": manifest.winner or "",
                FILES_TAG: " ".join(files),  # A server keeps the files of earlier versions too.
            },
            "digest": digest(shown),
            "files": artifacts | code,
            "report": str(results.folder / "report"),
            "replaces": [*manifest.files, CODE_FOLDER],
            "start": now,
            "end": now,
        }
        self._send(json.dumps(summary) + "\n")
        if self._writer:
            try:
                self._writer.wait(timeout=10)
            except subprocess.TimeoutExpired:
                note("Waiting for MLflow. Ctrl-C is safe: `mmolab sync` catches up later.")
        return self._collect()

    def _send(self, line: str) -> None:
        if self._writer and self._writer.stdin:
            try:
                self._writer.stdin.write(line + "\n")
                self._writer.stdin.flush()
            except OSError:
                self._collect()

    def _collect(self) -> int | None:
        """The writer's answer, once it has ended."""
        if not (writer := self._writer) or not writer.stdout:
            return None
        answer = json.loads(writer.stdout.read() or '{"error": "its writer was stopped"}')
        self.__exit__()
        self._writer = None
        for line in answer.get("notes", ()):
            note(line)
        if "error" in answer:
            fix = "" if self._uri else " If mlflow.db is damaged, move it away first."
            note(
                f"Warning: cannot log to MLflow at {self._uri or self._workspace.root} "
                f"({answer['error']}). No result is lost: `mmolab sync` catches up later.{fix}"
            )
        written: int | None = answer.get("written")
        return written


def note_unused_variable(uris: list[str | None]) -> None:
    """Other MLflow clients follow this variable, so users look for their runs there."""
    given = os.environ.get("MLFLOW_TRACKING_URI", "").rstrip("/")
    unused = [uri for uri in uris if redacted(uri or "").rstrip("/") != redacted(given)]
    if given and unused:
        note(
            f"MLFLOW_TRACKING_URI is set but not used: runs go to {unused[0] or 'the workspace'}. "
            'To use it, add tracking.uri="$MLFLOW_TRACKING_URI".'
        )


def _design(workspace: Workspace, study: str) -> dict[str, Any]:
    """Give the fields of a `TrackedStudy` that come from the manifest."""
    try:
        manifest = Manifest.read(workspace.study_folder(study))
    except DamagedStudy:
        return {"grid": ""}
    cells = [[entry.cell.key, entry.columns] for entry in manifest.entries]
    grid = manifest.search.key if manifest.search else cells
    return {
        "grid": digest([grid, manifest.seeds, manifest.reference, manifest.report]),
        "indicators": [x for x in manifest.report.get("indicators") or () if x in _METRICS],
    }


def _study_artifacts(folder: Path, files: tuple[str, ...]) -> dict[str, str]:
    """Without the user's own notes, which are not ours to publish."""
    report = [folder / "report" / name for name in report_files(folder / "report")]
    paths = [*(folder / name for name in files), *folder.glob("problems/*.npz"), *report]
    return {path.relative_to(folder).as_posix(): str(path) for path in paths if path.is_file()}


def _parameters(cell: Cell, seed: int) -> dict[str, Any]:
    groups = [("algorithm", component.parameters) for component in cell.algorithms]
    groups.append(("problem", cell.problem.parameters))
    groups.append(("islands", dataclasses.asdict(cell.islands) if cell.islands else {}))
    version = next((x.version for x in (cell.problem, *cell.algorithms) if x.version), None)
    later = {"start": cell.start, "max_seconds": cell.max_seconds, "version": version}
    later |= {"known": cell.known, "attempt": cell.attempt}
    return {
        "algorithm": "+".join(component.name for component in cell.algorithms),
        "problem": cell.problem.name,
        "seed": seed,
        "pop_size": cell.pop_size,
        "max_evals": cell.max_evals,
        **{name: x for name, x in later.items() if x},
        **{f"{group}.{name}": x for group, values in groups for name, x in values.items()},
    }


def _metrics(row: Row, record: Record, scoring: StoredScores) -> list[tuple[str, int, float]]:
    """(name, evaluations, value): every second snapshot, and then the final values."""
    times = [snapshot.evaluations for snapshot in record.result.snapshots]
    points = [
        (name, time, value)
        for name, curve in scoring.curves.items()
        for time, value in list(zip(times, curve, strict=True))[:-1:2]
    ]
    points += [(name, times[-1], row[name]) for name in _METRICS if row.get(name) is not None]
    return [point for point in points if math.isfinite(point[2])]
