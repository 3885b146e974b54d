"""The driver's one MLflow writer: a child process that reads JSON lines from standard input.

In a process of its own, a slow or dead server cannot hold up the runs. Logging is idempotent: a
run that is already there is skipped, and one that was left half logged is completed.
"""

import contextlib
import csv
import json
import os
import platform
import queue
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from ...analysis.output.framed import framed_page
from .bulk import embedded_backend
from .client import DIGEST_TAG, RUN_TAG, SUPERSEDED_TAG, Backend, Item, root_cause, tags_of
from .database import local_path
from .experiments import Experiments, TrackedStudy

BATCH_SIZE, BATCH_SECONDS = 200, 1.0


class Writer:
    def __init__(self, job: dict[str, Any], note: Callable[[str], object]) -> None:
        workspace, uri = Path(job["workspace"]), job["uri"]
        self.embedded, self.written = uri is None, 0
        cache = Path(job["cache"]) if job.get("cache") else None
        self.backend = Backend(uri) if uri else embedded_backend(workspace, note, cache)
        study, *predecessors = (TrackedStudy(**fields) for fields in job["studies"])
        experiments = Experiments(self.backend, workspace, uri, job["experiment"], note)
        self.experiment = experiments.open(study, predecessors, job["restore"])
        self._ids: dict[str, str] = {}
        self._states: dict[str, tuple[str | None, ...]] = {}
        repeats = []  # A request was repeated after a lost answer.
        for run_id, status, tags in self.backend.logged(self.experiment):
            if (key := tags.get(RUN_TAG)) in self._ids:
                repeats.append(run_id)
            elif key:
                self._ids[key], self._states[key] = run_id, _state(status, tags)
        for run_id in repeats:
            self.backend.client.delete_run(run_id)

    def log(self, items: list[Item]) -> None:
        """Log those of the runs that MLflow lacks, or holds in another state."""
        latest = {item["key"]: item for item in items}
        states = {key: _state(item["status"], tags_of(item)) for key, item in latest.items()}
        due = [item for key, item in latest.items() if states[key] != self._states.get(key)]
        self.backend.write(self.experiment, due, self._ids, self._log_artifacts)
        self._states |= states
        self.written += len(due)

    def _log_artifacts(self, run_id: str, uri: str, item: Item) -> None:
        is_new = self._ids.get(item["key"]) != run_id
        self._ids[item["key"]] = run_id
        if self.embedded and uri.startswith("file:"):
            folder = local_path(uri)
            folder.mkdir(parents=True, exist_ok=True)
            for name in () if is_new else item["replaces"]:  # The rest, the user attached.
                shutil.rmtree(folder / name, ignore_errors=True)
                (folder / name).unlink(missing_ok=True)
            _gather(item, run_id, folder)
        elif item["files"]:
            with tempfile.TemporaryDirectory() as scratch:
                _gather(item, run_id, Path(scratch))
                self.backend.client.log_artifacts(run_id, scratch)


def _state(status: str, tags: dict[str, str]) -> tuple[str | None, ...]:
    """A run is logged again if this differs."""
    return status, tags.get(DIGEST_TAG), tags.get("winner") or None, tags.get(SUPERSEDED_TAG)


def _gather(item: Item, run_id: str, folder: Path) -> None:
    for name, path in item["files"].items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if name.startswith("report/") and name.endswith(".html"):
            page = framed_page(Path(path), Path(item["report"]), _notice(item["report"], run_id))
            (folder / name).write_text(page, encoding="utf-8")
            continue
        if path.endswith(".npz"):  # Nobody edits these in place, so they need no second copy.
            with contextlib.suppress(OSError):
                os.link(path, folder / name)
                continue
        shutil.copyfile(path, folder / name)
    if header := item.get("population"):
        with np.load(folder / "run.npz") as arrays:
            designs = item.get("designs") or arrays["X"].tolist()
            rows = [x + f for x, f in zip(designs, arrays["F"].tolist(), strict=True)]
        with (folder / "population.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])


def _notice(report: str, run_id: str) -> str:
    return (
        "MLflow shows this page without links to other files, and without interactive plots. "
        "Choose a problem's page under report/problems in the list of artifacts.\n"
        f"The full report is {Path(report, 'index.html')} on {platform.node()}, unless it has "
        "moved. To download it, set MLFLOW_TRACKING_URI to this server and run:\n"
        f"mlflow artifacts download -r {run_id} -a report -d ."
    )


def _receive(lines: queue.SimpleQueue[str]) -> None:
    """Keep the pipe empty, so that the driver never waits; and end when the driver does."""
    for line in sys.stdin:
        lines.put(line)
    os._exit(1)


def _batches(lines: queue.SimpleQueue[str]) -> Iterator[list[Item]]:
    """What arrives within a moment, up to the empty line."""
    line = ""
    while line != "\n" and (line := lines.get()) != "\n":
        items, deadline = [json.loads(line)], time.monotonic() + BATCH_SECONDS
        with contextlib.suppress(queue.Empty):
            while len(items) < BATCH_SIZE:
                if (line := lines.get(timeout=max(deadline - time.monotonic(), 0))) == "\n":
                    break
                items.append(json.loads(line))
        yield items


def main() -> None:
    """The first line names the study, and an empty one ends the work. Prints one line."""
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(lines,), daemon=True).start()
    job = json.loads(lines.get())
    notes: list[str] = []
    try:
        with FileLock(Path(job["workspace"], "studies", job["studies"][0]["name"], ".mlflow.lock")):
            writer = Writer(job, notes.append)
            for items in _batches(lines):
                writer.log(items)
            writer.backend.close()
        answer: dict[str, Any] = {"written": writer.written}
    except Exception as error:
        answer = {"error": root_cause(error)}
    print(json.dumps(answer | {"notes": notes}), flush=True)
    os._exit(0)  # The reading thread still holds standard input.


if __name__ == "__main__":
    main()
