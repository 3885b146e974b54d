import re
import shutil
import sys

import numpy as np
import pytest

from mmolab.pipeline import load_run

THREADED = """
import numba, numpy as np
from mmolab.engine import Problem

@numba.njit(parallel=True)
def values(X):
    F = np.empty((len(X), 2))
    for i in numba.prange(len(X)):
        F[i, 0], F[i, 1] = X[i, 0], 1 - X[i, 0] + X[i, 1] ** 2
    return F

threaded = Problem(values, [0, -1], [1, 1], 2)
"""
SCRIPT = """
import numba
from mmolab.engine import Problem
from mmolab.pipeline import run_study

def late(X):
    import helper
    return helper.mirrored(X)

def bulky(X, table=bytes(100_000)):  # Too large to travel with every call.
    return X * [1, -1] + X[:, ::-1] + len(table)

problems = ["threaded.py:threaded", Problem(late, [0, 0], [1, 1], 2)]
problems.append(Problem(bulky, [0, 0], [1, 1], 2, costly=True))
tables = [
    run_study(problem=problems, algorithm="nsga2", version="1", seeds=1, pop_size=12, max_evals=48,
              executor={"kind": kind, "workers": 1}, tracking="none", workspace=kind,
              report={"indicators": "igd"}).table[["run", "status", "igd"]]
    for kind in ("ray", "serial")
]
assert tables[0].equals(tables[1]) and set(tables[0]["status"]) == {"ok"}, tables
print("compiles afterwards:", numba.njit(lambda: 42)())
"""
SHAKY_START = """
import os, psutil, ray, sys
from ray._private.node import Node
from mmolab.pipeline.cli import main
from mmolab.pipeline.execution.on_ray.connection import connected
from mmolab.pipeline.planning.settings import ExecutorSettings

failures, start_raylet = [Exception("The node timed out.")] * 4, Node.start_raylet

def shaky(*arguments):
    if failures:
        raise failures.pop()
    start_raylet(*arguments)

Node.start_raylet = shaky
print("status:", main(), "processes:", psutil.Process().children())
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
with connected(ExecutorSettings()):
    print("CPUs:", ray.cluster_resources()["CPU"])
"""


def test_a_killed_worker_and_a_killed_island_change_nothing(lab, undisturbed, expected):
    lab.study("executor.workers=1", fault="die twice")  # More islands than CPUs.
    assert len([*lab.markers.glob("SIG*-worker"), *lab.markers.glob("SIG*-actor")]) == 4
    lab.assert_whole(expected)
    for run in expected["run"]:
        on_ray, serial = load_run(run, lab.workspace), load_run(run, undisturbed.workspace)
        for ours, theirs in zip(on_ray.snapshots, serial.snapshots, strict=True):
            assert np.array_equal(ours.X, theirs.X) and np.array_equal(ours.F, theirs.F)


def test_native_code_that_hangs_is_stopped_at_the_time_limit(lab):
    problems = "problem=faulty.py:valleys,faulty.py:hung"
    limits = "seeds=1", "islands.count=1", "executor.time_limit=2", "tracking=none"
    lab.study(problems, *limits, status=1)
    table = lab.results().set_index("problem")
    assert table["status"].to_dict() == {"valleys": "ok", "hung": "failed"}
    assert "time limit of 2 s" in table.at["hung", "error"]


def test_a_threaded_objective_in_a_folder_whose_files_shadow_modules(
    lab, tmp_path, without_reports
):
    (lab.folder / "threaded.py").write_text(THREADED)
    (lab.folder / "timeit.py").write_text("raise SystemExit('the wrong timeit')\n")
    (lab.folder / "mmolab").mkdir()
    (lab.folder / "mmolab" / "__init__.py").touch()
    scripts = tmp_path / "scripts"
    scripts.mkdir()
    (scripts / "helper.py").write_text("def mirrored(X):\n    return X ** 2 - X[:, ::-1]\n")
    # The script has the real timeit before Python can find the one beside it.
    shutil.copy(lab.folder / "timeit.py", scripts)
    head = "import sys\nhere = sys.path.pop(0)\nimport timeit\nsys.path.insert(0, here)\n"
    (scripts / "study.py").write_text(head + without_reports + SCRIPT)
    assert "compiles afterwards: 42" in lab.command(command=[sys.executable, scripts / "study.py"])


@pytest.mark.skipif(sys.platform != "linux", reason="it sets the CPU affinity")
def test_a_failed_start_is_tried_again_and_workers_follow_affinity(lab, tmp_path):
    (long := tmp_path / ("as on macOS " * 5)).mkdir()  # Too long for the paths of Ray's sockets.
    lab.environment["TMPDIR"] = str(long)
    output = lab.study("tracking=none", command=[sys.executable, "-c", SHAKY_START])
    assert output.count("Trying again") == 3
    assert "Error: Ray failed to start 3 times: The node timed out." in output
    assert "status: 2 processes: []" in output and "CPUs: 1.0" in output


def test_an_address_with_no_cluster_is_refused(lab, free_port):
    output = lab.study(f"executor.address=127.0.0.1:{free_port}", "tracking=none", status=2)
    assert "Cannot join the Ray cluster" in output


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_a_study_stays_on_loopback(lab, namespace, installed, tmp_path):
    trace = tmp_path / "trace"
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    strace = ["strace", "-f", "--seccomp-bpf", "-s", "0", "-e", calls, "-o", str(trace)]
    isolated = namespace("--net", "ip link set lo up")
    lab.study("seeds=1", "islands.count=1", command=[*isolated, *strace, *installed])
    pattern = r'(\w+)\(.*port=htons\((\d+)\).*?(?:inet_addr\(|AF_INET6, )"([^"]*)"'
    seen = set(re.findall(pattern, trace.read_text()))
    assert {"bind", "connect"} <= {call for call, _, _ in seen}
    assert {host for _, _, host in seen} <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}, seen


TALKING = """
import os
from mmolab.engine import Problem

def values(X):
    print("Python:", len(X), flush=True)
    os.write(2, b"compiled code\\n")
    return X

talking = Problem(values, [0, 0], [1, 1], 2)
"""


def test_what_a_worker_prints_is_kept(lab):
    (lab.folder / "talking.py").write_text(TALKING)
    study = "problem=talking.py:talking algorithm=nsga2 pop_size=8 max_evals=16 seeds=1"
    lab.call("run", *study.split(), "tracking=none", "executor.workers=1", "--name", "s")
    assert lab.call("show", "s", "--printed").count("Python: 8\ncompiled code\n") == 2
