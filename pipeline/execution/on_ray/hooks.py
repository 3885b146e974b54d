"""Every use of Ray's private API. No setting keeps Ray off the network or makes it clean up.

Starting Ray takes these hooks, and so a known release. Joining a cluster also works without them.
"""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import psutil
import ray
from ray.job_config import JobConfig

from ....engine import InputError
from ...terminal.console import note
from .search_path import script_folders

RAY_RELEASES = (2, 56), (2, 61)
"""The oldest and the newest. Before widening them, check Ray's source as docs/clusters.md says."""
KNOWN_RAY = RAY_RELEASES[0] <= tuple(map(int, ray.__version__.split(".")[:2])) <= RAY_RELEASES[1]

if KNOWN_RAY:
    from ray._private import node, parameter, ray_constants, services, utils, worker
    from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Or `uv run` makes Ray upload the current folder.
    "RAY_DISABLE_IMPORT_WARNING": "1",
    "PYTHONBREAKPOINT": "0",  # Ray sets it for good. Listed here, it is put back.
}


def require_known_ray() -> None:
    if not KNOWN_RAY:
        known = " to ".join(f"{major}.{minor}" for major, minor in RAY_RELEASES)
        raise InputError(
            f"mmolab cannot start Ray {ray.__version__}: it can keep only Ray {known} from "
            "contacting outside addresses. Install one of those, join a running cluster with "
            "executor.address, or use executor=serial."
        )


def init_head(folder: str, host: str | None, config: Mapping[str, int], **options: Any) -> None:
    """Start a head and become its driver. Call it within `starting_in`."""
    ray.init(_temp_dir=folder, _node_ip_address=host, _system_config=dict(config), **options)


def start_node(folder: str, host: str, config: Mapping[str, Any], **options: Any) -> Any:
    """Start a head, or with `gcs_address` a node that joins one. Call it within `starting_in`."""
    parameters = parameter.RayParams(
        temp_dir=folder, node_ip_address=host, _system_config=dict(config), **options
    )
    return _TidyNode(parameters, head="gcs_address" not in options, shutdown_at_exit=False)


def lacks_local_node() -> bool:
    """Tell whether this machine is known to run no Ray node."""
    return KNOWN_RAY and not services.find_node_ids()  # type: ignore[no-untyped-call]


def job_config() -> JobConfig:
    return _UnshadowedJob() if KNOWN_RAY else JobConfig()


class _UnshadowedJob(JobConfig):
    """Keeps a user's folders from shadowing the modules of Ray's workers.

    Ray puts the current folder and the script's folder first on every worker's `sys.path`. A
    timeit.py or a folder named mmolab there would then be imported in place of the real one.
    """

    def _serialize(self) -> Any:
        # A folder stays only if the driver has its own mmolab from there.
        own = Path(__file__).resolve().parents[3]
        self._py_driver_sys_path = [x for x in script_folders() if Path(x, "mmolab") == own]
        return super()._serialize()


class _TidyNode(node.Node if KNOWN_RAY else object):  # type: ignore[misc]
    """A node that leaves no process behind, not even after a failed start."""

    def __init__(self, ray_params: Any, **options: Any) -> None:
        self.all_processes: dict[str, Any] = {}
        self._offspring: set[psutil.Process] = set()
        ray_params.update(no_monitor=True, include_log_monitor=False, dashboard_agent_listen_port=0)
        try:
            super().__init__(ray_params, **options)
        except BaseException:
            self.kill_all_processes(check_alive=False)
            raise
        self.note_offspring()

    def note_offspring(self) -> None:
        """Record the children of Ray's processes, which cannot be found once a parent has died."""
        self._offspring = {process for process in self._offspring if process.is_running()}
        for _, process in self.live_processes():
            with contextlib.suppress(psutil.Error):
                self._offspring |= set(psutil.Process(process.pid).children(recursive=True))

    def kill_all_processes(self, *arguments: Any, **options: Any) -> None:
        self.note_offspring()
        super().kill_all_processes(*arguments, **options)
        for process in self._offspring:
            with contextlib.suppress(psutil.Error):
                process.kill()


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Keep the Ray in this process off the network, the terminal and the signal handlers."""
    with _environment(_QUIET), contextlib.ExitStack() as undo:
        if KNOWN_RAY:
            # Ray read two of these when it was imported. Without the first, it finds this
            # machine's address by way of a public name server.
            undo.enter_context(_replaced(ray_constants, "ENABLE_RAY_CLUSTER", False))
            undo.enter_context(_replaced(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
            undo.enter_context(_replaced(utils, "set_sigterm_handler", lambda _: None))
            undo.enter_context(_replaced(worker, "print_to_stdstream", _tell_briefly))
        yield


def _tell_briefly(message: dict[str, Any], **_: Any) -> None:
    """Print the first sentence only: Ray reports a lost node or worker with pages of logs."""
    sentence = re.split(r"(?<=\.) |\n", message["lines"][0].strip())[0]
    if "worker processes have been started" not in sentence:  # More workers than cores, as asked.
        note(f"Ray: {sentence}")


@contextlib.contextmanager
def starting_in(folder: str) -> Iterator[None]:
    """Apply the hooks under which a node starts. Its processes inherit the environment."""
    require_known_ray()
    inherited = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # ENABLE_RAY_CLUSTER, under Linux too.
        "NUMBA_NUM_THREADS": os.environ.get("NUMBA_NUM_THREADS", "1"),
        "TMPDIR": folder,  # Workers end without removing their temporary files.
    }
    with _environment(inherited), without_api_server(), _replaced(node, "Node", _TidyNode):
        yield


def without_api_server() -> contextlib.AbstractContextManager[None]:
    """Keep Ray from starting its API server, which probes cloud metadata addresses."""
    return _replaced(node.Node, "start_api_server", lambda *_, **__: None)


@contextlib.contextmanager
def with_auth_token(token: str) -> Iterator[None]:
    """Make Ray demand and send a token. It goes in the environment, which others cannot read."""
    try:
        with _environment({"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": token}):
            _reload_token()
            yield
    finally:
        _reload_token()


def _reload_token() -> None:
    """Make Ray read the token and the mode again: it keeps those that it first saw."""
    if KNOWN_RAY:
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    earlier = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in earlier.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextlib.contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    if not hasattr(owner, name):
        raise InputError("This version of Ray cannot be kept off the network. Reinstall Ray.")
    earlier = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, earlier)
