"""A user's problem that misbehaves on request. Its values never depend on the request."""

import os
import signal
import socket
import sys
import time
import traceback
from pathlib import Path

import numpy as np

from mmolab.engine import Problem, Reference

calls = 0


def place():
    """The kind of process that this evaluation runs in."""
    ray = sys.modules.get("ray")
    if ray is None or not ray.is_initialized():
        return "driver"
    return "actor" if ray.get_runtime_context().get_actor_id() else "worker"


def first_time(path):
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def misbehave(fault, folder, rows):
    kind = place()
    (folder / f"{kind}-on-{socket.gethostname()}").touch()
    with (folder / "evaluations").open("a") as log:
        log.write("." * rows)
    for number in (signal.SIGKILL, signal.SIGTERM) if fault == "die twice" else ():
        if first_time(folder / f"{number.name}-{kind}"):
            os.kill(os.getpid(), number)
    if fault == "raise" and first_time(folder / "raised"):
        raise ZeroDivisionError("the mesh collapsed")
    if fault == "sleep" and first_time(folder / "slept"):
        time.sleep(600)
    if fault.startswith("wait after"):
        while (folder / "evaluations").stat().st_size > int(fault.split()[-1]):
            if (folder / "go").exists():
                break
            (folder / "waiting").touch()
            time.sleep(0.02)


def is_outside_the_runs():
    """Whether the call checks the declarations, or tests a path between two designs."""
    callers = {Path(frame.f_code.co_filename).name for frame, _ in traceback.walk_stack(None)}
    names = {frame.f_code.co_name for frame, _ in traceback.walk_stack(None)}
    return "consistency.py" in callers or "evaluate_batch" in names


def two_valleys(X):
    global calls
    counts = "FAULT" not in os.environ or not is_outside_the_runs()
    calls += counts
    # The first calls of a process may be a study's trial, and single rows are its recheck.
    if "FAULT" in os.environ and counts and calls > 2 and len(X) > 1:
        misbehave(os.environ["FAULT"], Path(os.environ["FAULT_FOLDER"]), len(X))
    depth = (np.abs(X[:, 1]) - 0.5) ** 2
    return np.column_stack([X[:, 0] + depth, 1 - X[:, 0] + depth])


along = np.linspace(0, 1, 20)
valleys = Problem(
    two_valleys,
    lower=[0, -1],
    upper=[1, 1],
    n_obj=2,
    reference=Reference(
        X=np.array([(x, y) for y in (-0.5, 0.5) for x in along]),
        F=np.column_stack([along, 1 - along]),
    ),
)


def deaf(X):
    """Stands for native code that never returns to Python, where an alarm could stop it."""
    if place() != "driver":
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        time.sleep(600)
    return X


hung = Problem(deaf, lower=[0, 0], upper=[1, 1], n_obj=2)
