import os
import signal
import uuid

import numpy as np
import psutil

from mmolab.engine import minimize
from mmolab.pipeline import load_evaluations, load_run

MODEL = """
import os, time
from pathlib import Path
import numpy as np
from mmolab.engine import Problem

def values(x):
    if folder := os.environ.get("FAULT_FOLDER"):
        with open(calls := Path(folder, "calls"), "a") as file:
            file.write(".")
        while calls.stat().st_size > int(os.environ["FAULT"]):
            Path(folder, f"held-{os.getpid()}").touch()
            time.sleep(0.02)
    depth = (abs(x[1]) - 0.5) ** 2 + np.random.random() / 100
    return x[0] + depth, 1 - x[0] + depth, x[0] - 0.9

model = Problem(values, [0, -1], [1, 1], 2, n_constr=1, batch=False, costly=True)
"""
WORDS = "run", "problem=model.py", "algorithm=nsga2", "seeds=1", "pop_size=20", "tracking=none"


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_three_kills_cost_only_the_calls_in_flight(lab):
    (lab.folder / "model.py").write_text(f"{MODEL}ID = {uuid.uuid4().int}")  # No trial is known.
    words, in_flight = (*WORDS, "max_evals=1000", "--name", "s"), 0
    for hold_after, executor, width in [
        (150, "executor=serial", 1),
        (450, "executor.workers=3", 3),
        (750, "executor=serial", 1),
    ]:
        process = lab.start(*words, executor, fault=str(hold_after))
        lab.wait_for(lambda n=width: len(list(lab.markers.glob("held-*"))) == n, process)
        family = process.children(recursive=True)
        held = {path: int(path.name.removeprefix("held-")) for path in lab.markers.glob("held-*")}
        os.kill(process.pid, signal.SIGKILL)
        psutil.wait_procs([x for x in family if x.pid in held.values()], timeout=60)
        assert all(map(is_gone, held.values()))
        for member in family:  # Two of Ray's agents outlive their driver for a while.
            lab.stop(member)
        for path in held:
            path.unlink()
        in_flight += width
    assert "1000/1000 evaluations" in lab.command(*words, "executor.workers=2", fault="9999")

    [run] = lab.results()["run"]
    log = load_evaluations(run, lab.workspace)
    trial, paid = 1, (~log["repeated"]).sum()
    assert len(log) == 1000 and (lab.markers / "calls").stat().st_size == trial + paid + in_flight
    space = {}
    exec(MODEL, space)
    unbroken = minimize(space["model"], "nsga2", pop_size=20, max_evals=1000)
    for ours, theirs in zip(
        load_run(run, lab.workspace).snapshots, unbroken.snapshots, strict=True
    ):
        assert np.array_equal(ours.X, theirs.X) and np.array_equal(ours.F, theirs.F)
