"""Bring Ray up on the nodes of a Slurm allocation, for one study.

The driver is a head without CPUs. One job step runs this module on every node, the driver's own
included, until its standard input closes. So the nodes leave even when the driver is killed.
"""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

import ray

from ....engine import InputError
from ....engine.base.cores import usable_cores
from ...terminal.console import note
from ...terminal.signals import deferred, interrupt_on_signals
from .hooks import require_known_ray
from .machine import LOOPBACK, is_loopback
from .node import serve_member
from .start import own_head

JOIN_SECONDS = 120
LEAVE_SECONDS = 20
_TASK_LAYOUT = re.compile(
    r"(SLURM|SRUN)_(NTASKS.*|NPROCS|(CPUS|TRES)_PER_TASK|CPU_BIND.*|DISTRIBUTION|EXACT|EXCLUSIVE)"
)
_steps: list[subprocess.Popen[bytes]] = []


@contextlib.contextmanager
def allocation() -> Iterator[None]:
    require_known_ray()
    nodes = _node_count()
    with own_head(0, _address_for_nodes(nodes)) as address, _step(nodes, address):
        deadline = time.monotonic() + JOIN_SECONDS
        while len(joined := _cores_by_node()) < nodes and time.monotonic() < deadline:
            check_step()
            time.sleep(0.2)
        note(f"Slurm: {len(joined)} of {nodes} nodes have joined, with {sum(joined)} CPUs.")
        yield


def check_step() -> None:
    """With its step gone, a study would wait for a CPU until the job's time ran out."""
    for step in _steps:
        if step.poll() is not None:
            raise InputError(
                f"Ray has ended on all nodes of the Slurm job (srun's status: {step.returncode}). "
                "Their messages are above. Finished runs are stored: submit the job again."
            )


def _node_count() -> int:
    count = os.environ.get("SLURM_JOB_NUM_NODES", "")
    if not (count.isdecimal() and os.environ.get("SLURM_JOB_ID")):
        raise InputError(
            "executor=slurm works inside a Slurm allocation. Start the command with sbatch or "
            "salloc, or drop executor=slurm."
        )
    if not shutil.which("srun"):
        raise InputError("executor=slurm needs srun, which is not on the PATH.")
    return int(count)


def _srun(nodes: int, *command: str) -> subprocess.Popen[bytes]:
    """One task on each node, with all of the job's CPUs there, however the job asked for them."""
    return subprocess.Popen(
        [
            *("srun", f"--nodes={nodes}", f"--ntasks={nodes}", "--ntasks-per-node=1"),
            *("--whole", "--overlap", "--cpu-bind=none", "--mpi=none", "--export=ALL"),
            *("--no-kill", "--kill-on-bad-exit=0", "--wait=0"),  # The others outlive a lost node.
            *("--input=all", "--quiet", "--job-name=mmolab", *command),
        ],
        env={name: value for name, value in os.environ.items() if not _TASK_LAYOUT.fullmatch(name)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE if command[0] == "printenv" else None,
        start_new_session=True,  # Ctrl-C is for the driver, which then ends the step in order.
    )


def _address_for_nodes(nodes: int) -> str:
    """Where the nodes see srun come from. Names would not do: Slurm's need not be the hosts'."""
    with _srun(nodes, "printenv", "SLURM_LAUNCH_NODE_IPADDR") as probe:
        try:
            seen = probe.communicate()[0].decode().split()
        finally:
            probe.terminate()
    if not seen:
        raise InputError("srun cannot start a step in this allocation. Its message is above.")
    return next((address for address in seen if not is_loopback(address)), LOOPBACK)


@contextlib.contextmanager
def _step(nodes: int, address: str) -> Iterator[None]:
    # With -P, no file in the current folder shadows a module.
    _steps.append(step := _srun(nodes, sys.executable, "-P", "-m", __name__, address))
    try:
        yield
    finally:
        with deferred():
            _steps.remove(step)
            try:
                step.communicate(timeout=LEAVE_SECONDS)
            except subprocess.TimeoutExpired:
                step.terminate()


def _cores_by_node() -> list[int]:
    alive = [node for node in ray.nodes() if node["Alive"]]  # type: ignore[no-untyped-call]
    return [int(cores) for node in alive if (cores := node["Resources"].get("CPU"))]


def _serve_until_input_ends(address: str) -> None:
    leave = threading.Event()

    def watch() -> None:
        os.read(0, 1)
        leave.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        with contextlib.suppress(KeyboardInterrupt), interrupt_on_signals():
            serve_member(address, None, usable_cores(), lambda _: None, leave)
    except InputError as error:
        sys.exit(f"Error on {socket.gethostname()}: {error}")


if __name__ == "__main__":
    _serve_until_input_ends(sys.argv[1])
