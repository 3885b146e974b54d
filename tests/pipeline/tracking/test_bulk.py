"""Runs written straight into the database are those that MLflow's own client would leave."""

import json
import shutil
import sqlite3
import subprocess
from importlib.metadata import version
from pathlib import Path

import pytest

from mmolab.pipeline import run_study
from mmolab.pipeline.planning.settings import TrackingSettings
from mmolab.pipeline.store.results import open_results
from mmolab.pipeline.store.workspace import Workspace
from mmolab.pipeline.study import log_remaining
from mmolab.pipeline.tracking import bulk
from mmolab.pipeline.tracking.client import RUN_TAG, all_runs, open_client
from mmolab.pipeline.tracking.database import embedded_uri, schema_revision
from mmolab.pipeline.tracking.tracker import Tracker
from mmolab.pipeline.tracking.writer import Writer

MODEL = """
import numpy as np
from mmolab.engine import Problem

def make(note="'; DROP TABLE runs; -- é", fails=False):
    def f(X):
        assert not (fails and len(X) > 4), "too many"
        return np.column_stack([X[:, 0] + X[:, 1], -X[:, 0]])
    return Problem(f, [0, 0], [1, 2], 2, choices={1: ["a", "=b", "c"]})
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A workspace without MLflow, and the lines that its study sends to the writer."""
    folder = tmp_path_factory.mktemp("bulk")
    (folder / "model.py").write_text(MODEL, "utf-8")
    own = {"name": f"{folder}/model.py:make", "fails": [False, True]}
    wordy = {"name": own["name"], "note": "x" * 7000}
    sizes = {"seeds": 2, "pop_size": 8, "max_evals": 64, "executor": "serial", "tracking": "none"}
    sizes["report"] = {"indicators": "igd"}
    workspace = Workspace.at(folder / "workspace")
    run_study(
        algorithm="nsga2", problem=["mmf1", own, wordy], name="s", workspace=workspace.root, **sizes
    )
    popen, lines = subprocess.Popen, folder / "lines"
    with pytest.MonkeyPatch.context() as patch:
        copier = ["sh", "-c", f"sed '/^$/q' > {lines}; echo {{}}"]
        patch.setattr(subprocess, "Popen", lambda _, **options: popen(copier, **options))
        with Tracker(workspace, "s", TrackingSettings()) as tracker:
            log_remaining(workspace, results := open_results(workspace, "s"), tracker)
            tracker.finish(results)
    job, *items = map(json.loads, lines.read_text().strip().splitlines())
    return workspace.root, job, items


def log(study, root):
    if not root.exists():
        shutil.copytree(study[0], root)
    writer = Writer(study[1] | {"workspace": str(root)}, print)
    writer.log(study[2])
    return writer


def seen_by_the_client(root):
    client = open_client(embedded_uri(root))
    experiment = client.get_experiment_by_name("s")
    place = experiment.artifact_location.replace(root.as_uri(), "")
    seen = {"experiment": (experiment.tags, experiment.lifecycle_stage, place)}
    for run in all_runs(client, experiment.experiment_id):
        identity, info = run.info.run_id, dict(run.info)
        for name in ("run_id", "artifact_uri"):
            info[name] = info[name].replace(identity, "").replace(root.as_uri(), "")
        histories = {
            name: sorted(
                (x.step, x.value, x.timestamp) for x in client.get_metric_history(identity, name)
            )
            for name in run.data.metrics
        }
        folder = Path(client.download_artifacts(identity, ""))
        files = {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*") if x.is_file()}
        files = {name: x.replace(identity.encode(), b"") for name, x in files.items()}
        seen[run.data.tags[RUN_TAG]] = info, run.data.to_dictionary(), histories, files
    return seen


def test_both_ways_give_the_same_runs(study, tmp_path, monkeypatch):
    quick, slow = tmp_path / "in bulk é%20", tmp_path / "by client"
    fix = "A new schema revision: check it here, and list it as known."
    assert isinstance(log(study, quick).backend, bulk.BulkBackend), fix
    monkeypatch.setattr(bulk, "KNOWN_REVISIONS", set())
    assert not isinstance(log(study, slow).backend, bulk.BulkBackend)
    expected = seen_by_the_client(slow)
    assert seen_by_the_client(quick) == expected
    statuses = [value[0]["status"] for key, value in expected.items() if key != "experiment"]
    assert sorted(statuses) == ["FAILED"] * 2 + ["FINISHED"] * 7
    assert log(study, quick).written == 0
    monkeypatch.undo()
    again = log(study, slow)
    assert again.written == 0 and "client" not in vars(again.backend)


def test_a_batch_that_was_cut_short_is_completed(study, tmp_path, monkeypatch):
    log(study, whole := tmp_path / "whole")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Writer, "_log_artifacts", lambda *_, **__: 1 / 0)
        log(study, cut := tmp_path / "cut")
    assert log(study, cut).written == 9
    assert seen_by_the_client(cut) == seen_by_the_client(whole)


def test_a_damaged_blank_database_is_made_again(tmp_path):
    blank = tmp_path / "cache" / "mlflow" / f"{version('mlflow')}.db"
    blank.parent.mkdir(parents=True)
    blank.write_bytes(b"SQLite format 3\0" + bytes(5000))
    with pytest.raises(sqlite3.Error):
        schema_revision(blank)
    client = open_client(embedded_uri(tmp_path, cache=tmp_path / "cache"))
    assert client.get_experiment("0").artifact_location == f"{tmp_path.as_uri()}/mlflow-artifacts/0"
    assert schema_revision(blank) == schema_revision(tmp_path / "mlflow.db")
