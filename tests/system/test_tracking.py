import shutil

import numpy as np
import pytest

from mmolab.pipeline import load_run
from mmolab.pipeline.tracking.client import RUN_TAG, SUMMARY


def test_mlflow_holds_each_run_and_the_report(undisturbed, expected, tmp_path):
    client, row = undisturbed.client(), expected.iloc[-1]
    run = next(run for run in undisturbed.logged() if run.data.tags[RUN_TAG] == row["run"])
    wanted = {"algorithm": "nsga2", "seed": "6", "islands.count": "2", "algorithm.mutations": "1.0"}
    assert wanted.items() <= run.data.params.items()
    assert run.data.metrics["igdx"] == pytest.approx(row["igdx"], rel=1e-12)
    assert "igdm" not in run.data.metrics  # Undefined here, which is not 0.
    steps = sorted(point.step for point in client.get_metric_history(run.info.run_id, "igdx"))
    assert len(set(steps)) == len(steps) == 9 and steps[-1] == 240

    path = client.download_artifacts(run.info.run_id, "population.csv", str(tmp_path))
    result = load_run(row["run"], undisturbed.workspace)
    population = np.loadtxt(path, delimiter=",", skiprows=1)
    assert np.array_equal(population, np.hstack([result.X, result.F]))
    (summary,) = client.search_runs([run.info.experiment_id], f"tags.`{RUN_TAG}` = '{SUMMARY}'")
    names = {artifact.path for artifact in client.list_artifacts(summary.info.run_id)}
    assert {"config.yaml", "results.csv", "report"} <= names
    assert {path.name for path in undisturbed.folder.iterdir()} == {"faulty.py", "mmolab-results"}


def test_a_second_run_computes_nothing_and_logs_nothing(finished, undisturbed, grid):
    def state(lab):
        return sorted((run.info.run_id, run.info.end_time) for run in lab.logged())

    times = [path.stat().st_mtime_ns for path in finished.run_files()]
    assert "12 stored, 0 to compute" in finished.call("run", *grid, reporting=True)
    assert [path.stat().st_mtime_ns for path in finished.run_files()] == times
    assert state(finished) == state(undisturbed)
    # The workspace is a copy, and its artifacts must be its own.
    assert all(
        x.info.artifact_uri.startswith(finished.workspace.as_uri()) for x in finished.logged()
    )


def test_sync_rebuilds_a_deleted_database_and_experiment(finished, expected):
    (finished.workspace / "mlflow.db").unlink()
    shutil.rmtree(finished.workspace / "mlflow-artifacts")
    finished.call("sync")
    finished.assert_whole(expected)

    client, (first, second, *_) = finished.client(), finished.logged()
    client.update_run(first.info.run_id, "RUNNING")  # As a killed writer leaves it.
    client.create_run(second.info.experiment_id, tags={RUN_TAG: second.data.tags[RUN_TAG]})
    client.delete_experiment(first.info.experiment_id)
    finished.call("sync", "s")
    finished.assert_whole(expected)
    assert "up to date" in finished.call("sync")
