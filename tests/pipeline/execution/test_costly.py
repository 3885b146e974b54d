"""Costly problems on the serial executor. Their calls are in real child processes."""

import errno
import os
import threading
import time
import uuid
from pathlib import Path

import numpy as np
import psutil
import pytest
from filelock import FileLock

from mmolab.engine import InputError, Problem, Real, minimize
from mmolab.pipeline import load_evaluations, load_run, run_study
from mmolab.pipeline.cli import main
from mmolab.pipeline.store.evaluation_log import EvaluationLog
from mmolab.pipeline.terminal.signals import interrupt_on_signals

MODEL = """
import os, signal, subprocess, time
from pathlib import Path
import numpy as np
from mmolab.engine import Problem

def values(x):
    with open(os.environ["CALLS"], "a") as calls:
        print(*x, file=calls)
    assert not Path("out.txt").exists()
    Path("out.txt").write_text(str(x[0]))
    print("solving")
    if (FAULTS or "NO_LICENCE" in os.environ) and x[1] == 1:
        raise RuntimeError("mesh failed")
    if "FULL" in os.environ and x[1] == 1:
        raise RuntimeError("no mesh") from OSError(28, "No space left on device")
    if x[1] == 4:
        time.sleep(float(os.environ.get("SLOW", 0)))
    if FAULTS and x[1] == 2:
        os.kill(os.getpid(), signal.SIGSEGV)
    if "ENDING" in os.environ and x[1] == 8:  # As Slurm ends a job, but with a gap.
        command = f"kill {os.getpid()}; sleep 0.5; kill {os.getppid()}"
        subprocess.run(["sh", "-c", f"({command}) &"], start_new_session=True)
        time.sleep(600)
    if FAULTS and x[1] == 3:
        child = subprocess.Popen(["sleep", "600"], start_new_session=True)
        Path("child").write_text(str(child.pid))
        time.sleep(600)
    gain = float(Path("gain.txt").read_text()) * float(os.environ.get("LOAD", 1))
    return x[0] + np.random.random() / 100, gain * (x[1] - x[0])

def model(faults=False, on_error="raise"):
    global FAULTS
    FAULTS = faults
    return Problem(values, [0, 0], [4, 30], 2, batch=False, integers=[0, 1], costly=True,
                   on_error=on_error)
"""
SETTINGS = {"algorithm": "nsga2", "seeds": 1, "pop_size": 8, "max_evals": 40, "tracking": "none"}


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch, without_reports):
    """Gives the calls that were made since it was last asked."""
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("CALLS", str(log := tmp_path / "calls"))
    Path("p.py").write_text(f"{MODEL}ID = {uuid.uuid4().int}\n")  # No trial is remembered.
    Path("gain.txt").write_text("2")

    def taken():
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return lines

    return taken


def run(executor=(), problem=(), **settings):
    problem, executor = (
        {"name": "p.py:model", **dict(problem)},
        {"kind": "serial", **dict(executor)},
    )
    return run_study(problem=problem, executor=executor, **SETTINGS | settings).table


def test_nothing_is_paid_for_twice(calls, capsys, monkeypatch):
    dry = [
        "run",
        "problem=p.py:model",
        "algorithm=cpdea,nsga2",
        "pop_size=8",
        "seeds=3",
        "--dry-run",
    ]
    assert (main(dry), main(dry), len(calls())) == (0, 0, 1)
    said = capsys.readouterr().out
    assert "cpdea on model keeps about 1 worker busy, and all 3 keep 3" in said
    assert "nsga2 on model keeps about 8 workers busy" in said
    assert sorted(os.listdir()) == ["gain.txt", "p.py"]  # noqa: PTH208

    seen = []
    [key] = run(name="s", progress=seen.append)["run"]
    log, paid = load_evaluations(key), calls()
    assert list(log["evaluation"]) == list(range(1, 41)) and set(log["status"]) == {"ok"}
    assert len(paid) == len(set(paid)) == (~log["repeated"]).sum() < 40
    assert (seen[-1].evaluations, seen[-1].total_evaluations) == (40, 40)

    # A lost result, a torn last row and a damaged one cost only those two rows.
    path = Path(f"mmolab-results/evaluations/{key}.log")
    content, result = bytearray(path.read_bytes()), load_run(key)
    content[content.index(b"\n") + 20] ^= 1
    path.write_bytes(content[:-7])
    next(Path("mmolab-results/runs").glob("*/*.npz")).unlink()
    run(name="s")
    assert 1 <= len(calls()) <= 2 and np.array_equal(load_run(key).F, result.F)
    assert load_evaluations(key)[["x1", "x2", "f1"]].equals(log[["x1", "x2", "f1"]])

    [longer] = run(name="s", max_evals=56)["run"]
    assert not set(calls()) & set(paid) and len(load_evaluations(longer)) == 56

    monkeypatch.setenv("LOAD", "50")
    with pytest.raises(InputError, match="have changed"):
        run(name="heavy")
    assert len(calls()) == 2


def test_the_runs_of_one_command_share_their_calls_and_are_timed(calls):
    began = time.monotonic()
    table = run(max_evals=[16, 24])
    paid = calls()[1:]  # The first call is the trial.
    assert len(paid) == len(set(paid)) <= 24
    assert table["seconds"].between(0, time.monotonic() - began).all()


def test_a_study_equals_minimize(tmp_path):
    [key] = run(executor={"keep_folders": True})["run"]
    log = load_evaluations(key)
    assert Path(f"mmolab-results/evaluations/{key}/1/out.txt").read_text() == f"{log['x1'][0]}.0"
    assert not Path(f"mmolab-results/evaluations/{key}/1/gain.txt").exists()
    space = {}
    exec(MODEL.replace('assert not Path("out.txt").exists()', ""), space)
    direct = minimize(space["model"](), "nsga2", pop_size=8, max_evals=40)
    assert np.array_equal(load_run(key).X, direct.X) and np.array_equal(load_run(key).F, direct.F)


def test_calls_that_raise_crash_or_hang_become_invalid_points():
    problem, start = {"faults": True, "on_error": "invalid"}, [[0, 1], [0, 2], [0, 3], [0, 9]]
    limit = {"evaluation_time_limit": 2}
    table = run(limit, problem, start=start, pop_size=4, max_evals=4)
    log = load_evaluations(key := table["run"][0])
    assert (
        list(log["status"]) == ["raised", "crashed", "timeout", "ok"] and table["invalid"][0] == 3
    )
    assert "mesh failed" in log["error"][0] and "x2=2" in log["error"][1]
    kept = Path(f"mmolab-results/evaluations/{key}")
    assert sorted(path.name for path in kept.iterdir()) == ["1", "2", "3"]
    assert (kept / "1" / "mmolab-output.txt").read_text() == "solving\n"
    pid = int((kept / "3" / "child").read_text())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def test_otherwise_a_crash_ends_its_run_and_keeps_what_was_paid_for(calls):
    settings = {"problem": {"faults": True}, "start": [[0, 9], [0, 2], [0, 8]], "name": "s"}
    table = run(**settings)
    assert table["status"][0] == "failed" and 'on_error="invalid"' in table["error"][0]
    assert list(load_evaluations(table["run"][0])["status"]) == ["ok", "crashed"]
    calls()
    run(**settings)
    assert calls() == ["0.0 2.0"]


def test_a_call_that_ends_with_its_job_is_no_invalid_point(monkeypatch):
    settings = {"problem": {"on_error": "invalid"}, "start": [[0, 9], [0, 8]], "name": "s"}
    settings |= {"pop_size": 4, "max_evals": 4}
    monkeypatch.setenv("ENDING", "")
    with interrupt_on_signals(), pytest.raises(KeyboardInterrupt):
        run(**settings)
        time.sleep(5)
    monkeypatch.delenv("ENDING")
    assert set(load_evaluations(run(**settings)["run"][0])["status"]) == {"ok"}


def test_max_seconds_counts_across_commands(calls):
    settings = {"max_seconds": 0.5, "max_evals": 10**6, "pop_size": 150, "name": "s"}
    [key] = run(**settings)["run"]
    first = load_run(key)
    assert len(first.X) and first.evaluations < 10**6
    next(Path("mmolab-results/runs").glob("*/*.npz")).unlink()
    calls()
    run(**settings)
    assert len(calls()) <= 1 and load_run(key).evaluations >= first.evaluations


def test_a_call_that_failed_in_another_run_is_made_again(calls, monkeypatch):
    settings = {"problem": {"on_error": "invalid"}, "start": [[0, 1], [0, 9]], "pop_size": 4}
    monkeypatch.setenv("NO_LICENCE", "")
    assert load_evaluations(run(**settings, max_evals=4)["run"][0])["status"][0] == "raised"
    monkeypatch.delenv("NO_LICENCE")
    log = load_evaluations(run(**settings, max_evals=5)["run"][0])
    assert list(log["status"][:2]) == ["ok", "ok"] and list(log["repeated"][:2]) == [False, True]


def test_a_sweep_reads_each_log_once(monkeypatch):
    run(max_evals=[8, 9, 10], name="s")
    read, original = [], EvaluationLog.read
    monkeypatch.setattr(EvaluationLog, "read", lambda path: read.append(path) or original(path))
    earlier = sorted(Path("mmolab-results/evaluations").resolve().glob("*.log"))
    run(max_evals=[11, 12, 13, 14], executor={"recheck": False})
    assert [read.count(path) for path in earlier] == [1, 1, 1]


def test_a_full_disk_stops_the_study_and_is_no_value(calls, monkeypatch):
    settings = {"problem": {"on_error": "invalid"}, "start": [[0, 9], [0, 1]], "name": "s"}
    settings |= {"pop_size": 4, "max_evals": 4, "seeds": 2}
    monkeypatch.setenv("FULL", "")
    with pytest.raises(InputError, match=r"no mesh.*No space left.*failure of the machine"):
        run(**settings)
    assert calls()[1:] == ["0.0 9.0", "0.0 1.0"]  # The second seed was not begun.
    monkeypatch.delenv("FULL")
    assert list(run(**settings)["invalid"]) == [0, 0]
    assert calls().count("0.0 9.0") == 1


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENOMEM])
def test_a_cheap_problem_takes_no_failure_of_the_machine_for_a_value_either(code):
    def model(x):
        raise OSError(code, os.strerror(code))

    named = Problem.from_variables(model, {"x": Real(0, 1)}, minimize="f", on_error="invalid")
    for problem in (named, Problem(model, [0], [1], 1, on_error="invalid")):
        with pytest.raises(InputError, match="failure of the machine"):
            problem.evaluate([[0.5]])


def test_a_higher_limit_retries_timeouts_alone_under_a_new_key(calls, monkeypatch):
    settings = {"problem": {"faults": True, "on_error": "invalid"}, "name": "s"}
    settings |= {"start": [[0, 4], [0, 1], [0, 9], [1, 9]], "pop_size": 4, "max_evals": 4}
    monkeypatch.setenv("SLOW", "1.5")
    run({"evaluation_time_limit": 60}, **settings | {"start": [[0, 9]], "workspace": "trial"})
    [first] = run({"evaluation_time_limit": 1}, **settings)["run"]
    calls()
    assert run({"evaluation_time_limit": 1}, **settings)["run"][0] == first and not calls()
    [second] = run({"evaluation_time_limit": 60, "recheck": False}, **settings)["run"]
    assert calls() == ["0.0 4.0"]
    assert (load_run(first).invalid, load_run(second).invalid) == (2, 1)
    assert run({"evaluation_time_limit": 90}, **settings)["run"][0] == second and not calls()

    # An earlier release stored a full disk as the design's value.
    Path(f"mmolab-results/evaluations/{second}/2/mmolab-error.txt").write_text(
        "p.py, line 7: OSError: [Errno 28] No space left on device."
    )
    [third] = run({"evaluation_time_limit": 60, "recheck": False}, **settings)["run"]
    assert calls() == ["0.0 1.0"] and third not in (first, second)


def test_a_log_that_lost_rows_is_noticed(capsys):
    [key] = run(name="s")["run"]
    run(name="s")
    assert "has lost" not in capsys.readouterr().err
    path = Path(f"mmolab-results/evaluations/{key}.log")
    path.write_bytes(path.read_bytes()[: -3 * EvaluationLog.read(path).rows.itemsize])
    run(name="s")
    assert "has lost 3 of its 40 evaluations" in (said := capsys.readouterr().err)
    assert "still has their values" in said


def test_the_time_limit_ends_a_run_that_needs_no_more_calls():
    table = run({"time_limit": 1}, max_evals=10**8)  # There are only 155 designs.
    assert table["status"][0] == "failed" and "time limit of 1 s" in table["error"][0]


def test_a_run_waits_for_another_command_that_works_on_it(calls, capsys):
    [key] = run(name="s")["run"]
    next(Path("mmolab-results/runs").glob("*/*.npz")).unlink()
    other, reports = FileLock(f"mmolab-results/evaluations/{key}.lock"), []
    other.acquire()
    calls()

    def progress(now):
        reports.append(now.evaluations)
        if len(reports) == 3:
            other.release()

    run(name="s", progress=progress)
    assert (reports[:3], reports[-1], calls()) == ([0, 0, 0], 40, [])
    assert capsys.readouterr().err.count("Waiting for another command") == 1


def bowls(x):
    return x[0] ** 2 + x[1], (x[0] - 1) ** 2 + (x[1] - 4) ** 2, x[0] - 0.8


@pytest.mark.parametrize("algorithm", ["nsga2", "cpdea"])
def test_costly_islands_give_the_arrays_of_cheap_ones_and_need_no_threads(algorithm):
    threads, snapshots = [], []
    for costly in (False, True):
        problem = Problem(bowls, [0, 0], [1, 5], 2, n_constr=1, batch=False, costly=costly)
        study = run_study(
            **SETTINGS | {"algorithm": algorithm, "pop_size": 48, "max_evals": 200},
            problem=problem,
            islands={"count": 8, "interval": 1},
            version="1",
            executor="serial",
            progress=lambda _: threads.append(threading.active_count()),
        )
        result = load_run(study.table["run"][0])
        snapshots.append([(s.evaluations, s.X.tolist(), s.F.tolist()) for s in result.snapshots])
    assert snapshots[0] == snapshots[1] and snapshots[0][-1][0] == 200
    assert max(threads) - min(threads) <= 2  # They listen to the process that makes the calls.
