import contextlib
import json
import shlex
import sqlite3
from pathlib import Path

import pytest

from mmolab.pipeline.tracking.client import RUN_TAG, SUMMARY, all_runs, open_client
from mmolab.pipeline.tracking.database import NewerDatabase, embedded_uri


def sql(database, query):
    with contextlib.closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(query).fetchall()


def seeded_runs(workspace):
    """Deleted ones too, so that a run that was replaced shows."""
    columns = "run_uuid, name, experiment_id, lifecycle_stage, end_time"
    query = f"SELECT {columns} FROM runs WHERE name LIKE '%seed _' ORDER BY 1"
    return sql(workspace / "mlflow.db", query)


def contents(paths):
    return {path: path.read_bytes() for path in paths}


def test_the_first_releases_study_is_logged_once_and_kept_apart_after_an_edit(
    workspace, mmolab, monkeypatch
):
    command = json.loads((workspace / "studies/stored/study.json").read_text())["command"]
    words = shlex.split(command)[1:]
    runs, files = seeded_runs(workspace), contents(workspace.glob("runs/*/*"))
    assert len(runs) == len(files) == 4
    attached = [path / "mine.txt" for path in workspace.glob("mlflow-artifacts/*/*/artifacts")]
    for path in [*attached, workspace / "studies/stored/report/notes.md"]:
        path.write_text("mine")

    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:9")
    output = mmolab(*words)
    assert "4 stored, 0 to compute" in output and "Warning" not in output
    (line,) = (line for line in output.splitlines() if "MLFLOW_TRACKING_URI" in line)
    assert "not used" in line and "tracking.uri=" in line
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    assert mmolab("sync") == "stored: up to date.\n"
    assert seeded_runs(workspace) == runs and contents(workspace.glob("runs/*/*")) == files
    assert all(path.exists() for path in attached)
    assert not list(workspace.glob("mlflow-artifacts/**/notes.md"))

    Path("valleys.py").write_text(Path("valleys.py").read_text().replace("** 2", "** 4"))
    assert "0 stored, 4 to compute" in mmolab(*words)
    (kept,) = (path.name for path in workspace.glob("studies/stored-until-*"))
    mmolab("sync", kept)
    client, keys = open_client(embedded_uri(workspace)), {}
    for name in ("stored", kept):
        logged = list(all_runs(client, client.get_experiment_by_name(name).experiment_id))
        assert all(run.info.artifact_uri.startswith(workspace.as_uri()) for run in logged)
        keys[name] = {run.data.tags[RUN_TAG] for run in logged} - {SUMMARY}
    assert keys[kept] == {path.stem for path in files} and not keys[kept] & keys["stored"]
    assert len(seeded_runs(workspace)) == 8 and set(runs) < set(seeded_runs(workspace))


@pytest.mark.parametrize("workspace", [2], indirect=True)
def test_studies_of_format_2_compute_and_log_nothing_again(workspace, mmolab, without_reports):
    def digests():
        query = "SELECT run_uuid, name, value FROM runs JOIN tags USING (run_uuid)"
        return set(sql(workspace / "mlflow.db", f"{query} WHERE key = 'mmolab.digest'"))

    def files():
        return contents([*workspace.glob("runs/*/*"), *workspace.glob("evaluations/*")])

    logged, stored = digests(), files()
    assert len(logged) == len(stored) == 9  # Seven runs, with two summaries or two logs.
    for name in ("stored", "tuned"):
        command = json.loads((workspace / "studies" / name / "study.json").read_text())["command"]
        (workspace / "studies" / name / "report").mkdir()  # The archive leaves it out.
        output = mmolab(*shlex.split(command)[1:])
        assert "2 stored, 0 to compute" in output and "Warning" not in output
    assert files() == stored and len(digests()) == 9
    # Each summary now holds provenance.json too.
    assert [name[:13] for _, name, _ in digests() - logged] == ["Study summary"] * 2
    assert mmolab("sync") == "stored: up to date.\ntuned: up to date.\n"


def test_a_users_database_and_its_neighbours_stay_as_they_are(workspace, mmolab, tmp_path):
    for name in ("mlflow.db", "mlflow.db-shm"):
        (workspace / name).unlink(missing_ok=True)
    for name in ("mlflow.db.bak", "mlflow.db.new"):
        (workspace / name).write_text("mine")
    neighbours = contents(workspace.glob("mlflow.db.*"))
    open_client(embedded_uri(workspace))
    assert contents(workspace.glob("mlflow.db.*")) == neighbours

    (folder := tmp_path / "own").mkdir()
    theirs = open_client(f"sqlite:///{folder}/mlflow.db")
    theirs.create_run(theirs.create_experiment("stored"))
    before = contents(folder.glob("mlflow.db*"))
    for name in ("runs", "studies"):
        (workspace / name).rename(folder / name)
    assert "no MLflow database" in mmolab("ui", "--workspace", str(folder), status=2)
    output = mmolab("sync", "--workspace", str(folder))
    assert "runs go to mmolab-mlflow.db" in output and "logged 5 runs" in output
    assert contents(folder.glob("mlflow.db*")) == before


def test_an_older_schema_is_upgraded_after_a_backup(workspace, mmolab):
    runs, database = seeded_runs(workspace), workspace / "mlflow.db"
    uri = embedded_uri(workspace)
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    version, schema = "SELECT * FROM alembic_version", "SELECT sql FROM sqlite_master"
    latest, latest_schema = sql(database, version), sql(database, schema)
    while sql(database, schema) == latest_schema:  # Some revisions leave SQLite as it is.
        command.downgrade(_get_alembic_config(uri), "-1")
    older = sql(database, version)
    (workspace / "mlflow.db.before-upgrade").write_text("mine")

    output = mmolab("sync")
    assert "kept as mlflow.db.before-upgrade-" in output and "Warning" not in output
    backup = max(workspace.glob("mlflow.db.before-upgrade-?"))
    assert sql(backup, version) == older and len(sql(backup, "SELECT * FROM runs")) == 5
    assert sql(database, version) == latest and seeded_runs(workspace) == runs
    assert (workspace / "mlflow.db.before-upgrade").read_text() == "mine"

    command.downgrade(_get_alembic_config(uri), "-1")
    embedded_uri(workspace)
    assert sql(database, version) == latest

    sql(database, "UPDATE alembic_version SET version_num = 'from-the-future'")
    with pytest.raises(NewerDatabase, match="upgrade mlflow"):
        embedded_uri(workspace)
