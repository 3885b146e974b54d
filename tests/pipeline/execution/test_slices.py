"""A cheap run that goes from checkpoint to checkpoint is the same run as one that never stops."""

import dataclasses

import numpy as np
import pytest

from mmolab.engine import get_problem
from mmolab.engine.run.migration import Islands
from mmolab.pipeline import load_evaluations, run_study
from mmolab.pipeline.execution import checkpoints
from mmolab.pipeline.execution.job import Failure, Job
from mmolab.pipeline.execution.worker import perform
from mmolab.pipeline.spec import Cell, Component
from mmolab.pipeline.store.workspace import Workspace

NEVER, AT_ONCE = 1e9, 1e-9


@pytest.fixture(params=[None, Islands(count=3, interval=2)], ids=["alone", "islands"])
def cell(request):
    return Cell((Component("nsga2", {}),), Component("mmf1", {}), 12, 240, request.param)


def one_slice(job):
    return perform(job, {}, disposable=False)


def all_slices(job):
    outcomes = [one_slice(job)]
    while isinstance(outcomes[-1], Job):
        outcomes.append(one_slice(outcomes[-1]))
    return outcomes


def test_the_result_and_the_log_are_the_same(cell):
    [whole] = all_slices(Job(cell, 1, "auto", NEVER, None, keep_evaluations=True))
    *paused, sliced = all_slices(Job(cell, 1, "auto", AT_ONCE, None, keep_evaluations=True))
    assert len(paused) > 10 and np.array_equal(sliced.result.X, whole.result.X)
    log = sliced.evaluations
    for column in ("island", "index", "X"):
        assert np.array_equal(log[column], whole.evaluations[column])
    assert len(log) == 240 and np.array_equal(
        log["outputs"], get_problem("mmf1").evaluate(log["X"])
    )
    for island in range(cell.n_islands):
        assert list(log["index"][log["island"] == island]) == list(range(240 // cell.n_islands))


def test_a_study_stores_the_log_if_asked(tmp_path, without_reports):
    executor = {"kind": "serial", "keep_evaluations": True}
    settings = {"algorithm": "nsga2", "problem": "mmf1", "seeds": 1, "max_evals": 400}
    [key] = run_study(**settings, executor=executor, tracking="none", workspace=tmp_path).table[
        "run"
    ]
    assert len(load_evaluations(key, tmp_path)) == 400


def test_the_time_before_a_checkpoint_counts(cell):
    paused = one_slice(Job(cell, 1, "auto", AT_ONCE, None, keep_evaluations=True))
    assert paused.seconds > 0 and paused.cpu_seconds > 0
    record = one_slice(dataclasses.replace(paused, pause=NEVER, seconds=1000, cpu_seconds=500))
    assert 1000 < record.seconds < 1100 and 500 < record.cpu_seconds < 600
    assert (
        record.evaluations["elapsed"][0] < 100 and 1000 < record.evaluations["elapsed"][-1] < 1100
    )


def test_max_seconds_and_the_time_limit_do_not_restart_at_a_checkpoint(cell):
    paused = one_slice(Job(dataclasses.replace(cell, max_seconds=900), 1, "auto", AT_ONCE, None))
    late = dataclasses.replace(paused, pause=NEVER, seconds=1000)
    assert one_slice(dataclasses.replace(late, seconds=1)).result.evaluations == 240
    assert one_slice(late).result.evaluations <= 36
    failure = one_slice(dataclasses.replace(late, time_limit=950))
    assert isinstance(failure, Failure) and "time limit of 950 s" in failure.cause


def test_a_checkpoint_serves_only_its_own_run_and_version(cell, tmp_path, monkeypatch):
    monkeypatch.setenv(checkpoints.KEY_VARIABLE, "a secret for this test alone")
    job, stored = Job(cell, 1, "auto", AT_ONCE, None), checkpoints.Checkpoints(Workspace(tmp_path))
    stored.save(paused := one_slice(job))
    assert stored.resumed(job) == paused

    other, folder = dataclasses.replace(job, seed=2), tmp_path / "checkpoints"
    (folder / other.key).write_bytes((folder / job.key).read_bytes())
    assert stored.resumed(other).state is None
    upgraded = checkpoints.versions() | {"engine": "another"}
    monkeypatch.setattr(checkpoints, "versions", lambda: upgraded)
    assert stored.resumed(job).state is None
