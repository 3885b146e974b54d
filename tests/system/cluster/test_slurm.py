"""A real Slurm: a controller and two nodes, whose names in Slurm are not their host names."""

import os
import re
import secrets
import shlex
import subprocess
from pathlib import Path

import pytest

from mmolab.engine.base.cores import usable_cores

SCRIPT = Path(__file__).parents[3] / "examples" / "cluster" / "slurm.sh"
TOKEN = "[0-9a-f]{64}"
CONFIGURATION = """
ClusterName=lab
SlurmctldHost=first
SlurmUser=root
AuthInfo=socket=/run/munge.sock
StateSaveLocation=/run/state
SlurmdSpoolDir=/run/spool
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MessageTimeout=60
ReturnToService=2
NodeName=n[1-2] NodeHostname=second,third NodeAddr=second,third CPUs=3
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def slurm(needs, hosts, lab, command, tmp_path, monkeypatch):
    """Runs a command of Slurm's on the login host. All that the nodes do is traced."""
    needs("munged", "slurmctld", "slurmd", "sbatch")
    login, *nodes = hosts
    (tmp_path / "slurm.conf").write_text(CONFIGURATION)
    (tmp_path / "munge.key").write_text(secrets.token_hex(32))
    monkeypatch.setenv("SLURM_CONF", str(tmp_path / "slurm.conf"))
    (program := tmp_path / "mmolab").write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    files = " ".join(f"--{x}-file /run/munge.{x}" for x in ("pid", "log", "seed"))
    for host in hosts:
        host.run(f"munged -f --key-file {tmp_path}/munge.key --socket /run/munge.sock {files}")
    controller = lab.start(command=[*login.prefix("controller", "/"), "slurmctld", "-D"])
    for node in nodes:
        lab.start(command=[*node.prefix(node.name, "/"), "slurmd", "-D"])

    def run(*words):
        return subprocess.run([*login.enter, *words], capture_output=True, text=True).stdout.strip()

    lab.wait_for(lambda: run("sinfo", "-h", "-t", "idle", "-o", "%D") == "2", controller)
    return run


def test_two_jobs_share_two_nodes_and_resume_after_a_requeue_and_a_cancel(
    lab, other_lab, hosts, slurm, grid, assert_contained, assert_serial
):
    (login, *nodes), users, controller = hosts, (lab, other_lab), lab.started[0]

    def submit(user, label, cpus, *words):
        sbatch = ["sbatch", "--parsable", "--nodes=2", f"--cpus-per-task={cpus}"]
        sbatch += [f"--chdir={user.folder}", f"--job-name={label}", "--output=%x.out", str(SCRIPT)]
        words = [*grid, "tracking=none", "islands.count=1", "seeds=4", *words]
        return user.command(*words, command=[*login.enter, *sbatch], fault="wait after 500").strip()

    def state_after(job, *passing):
        def state():
            return slurm("squeue", "-h", "-t", "all", "-j", job, "-o", "%T")

        lab.wait_for(lambda: state() not in ("RUNNING", "COMPLETING", *passing), controller, 0.5)
        return state()

    def log(user, label):
        return (user.folder / f"{label}.out").read_text()

    def is_held_on_both(user):
        markers = "waiting", *(f"worker-on-{node.name}" for node in nodes)
        return all((user.markers / name).exists() for name in markers)

    def evaluations(user):
        return (user.markers / "evaluations").stat().st_size

    for user in users:
        user.environment["TMPDIR"] = "/run"  # A job that Slurm ends has no time to tidy up.
    other_lab.environment["MMOLAB_CHECKPOINT_KEY"] = secrets.token_hex(16)
    requeued = submit(lab, "requeued", 1, "executor.checkpoint_seconds=1e-6")
    cancelled = submit(other_lab, "cancelled", 1, "executor.checkpoint_seconds=1e-6")
    lab.wait_for(lambda: all(map(is_held_on_both, users)), controller)
    assert slurm("squeue", "-h", "-t", "running", "-o", "%N").split() == ["n[1-2]"] * 2
    assert not [line for node in nodes for line in node.processes() if re.search(TOKEN, line)]

    slurm("scontrol", "requeue", requeued)
    slurm("scancel", cancelled)
    assert (state_after(requeued), state_after(cancelled)) == ("PENDING", "CANCELLED")
    for text in (log(lab, "requeued"), log(other_lab, "cancelled")):
        assert "Interrupted. Finished runs are stored." in text and not re.search(
            r"\d failed", text
        )
    before = {user: (evaluations(user), 4 - len(user.run_files())) for user in users}
    for user in users:
        (user.markers / "go").touch()
    slurm("scontrol", "update", f"job={requeued}", "StartTime=now")  # Not in two minutes.
    other_lab.environment["TMPDIR"] = "/run/tmp"
    other_lab.environment["XDG_STATE_HOME"] += "-elsewhere"  # As on another machine.
    again = submit(other_lab, "again", 2, "executor.workers=1")
    assert [state_after(job, "PENDING") for job in (requeued, again)] == ["COMPLETED"] * 2
    for user, (spent, unfinished) in before.items():
        assert_serial(user, runs=4)
        assert 0 < evaluations(user) - spent < unfinished * 240 - 100  # From the checkpoints on.
    assert log(lab, "requeued").count("2 of 2 nodes have joined, with 2 CPUs") == 2
    assert f"with {2 * min(usable_cores(), 2)} CPUs" in log(other_lab, "again")

    assert [node.leftovers() for node in nodes] == [[], []]
    for text in (log(lab, "requeued"), log(other_lab, "cancelled"), log(other_lab, "again")):
        assert "Traceback" not in text and not re.search(TOKEN, text), text
    assert_contained()
