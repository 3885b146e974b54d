"""Start Ray's processes on this machine, and try again if they fail to come up."""

import contextlib
import logging
import os
import re
import secrets
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import ray

from ....engine import InputError
from ...terminal.console import note
from ...terminal.signals import deferred
from .hooks import init_head, job_config, starting_in, with_auth_token

ATTEMPTS = 3
Started = TypeVar("Started")


def resources(workers: int) -> dict[str, Any]:
    return {
        "num_cpus": workers,
        "num_gpus": 0,
        "resources": {"TPU": 0},  # Detecting a TPU would ask a metadata server.
        "include_dashboard": False,
        "object_store_memory": 256 * 2**20,
    }


def cluster_config() -> dict[str, int]:
    """Shorten the keep-alive times, or a silent host's task is missed only after 7 minutes."""
    config = {"grpc_client_keepalive_time_ms": 20_000, "grpc_client_keepalive_timeout_ms": 40_000}
    return {name: int(os.environ.get(f"RAY_{name}", value)) for name, value in config.items()}


@contextlib.contextmanager
def own_head(workers: int, host: str | None = None) -> Iterator[str]:
    """Be the driver of a new Ray with a random token, and yield its address.

    Without a `host`, it listens on loopback only.
    """

    def start(folder: str) -> str:
        try:
            init_head(
                folder,
                host,
                cluster_config() if host else {},
                address="local",
                log_to_driver=False,
                logging_level=logging.CRITICAL,
                job_config=job_config(),
                **resources(workers),
            )
        except BaseException:
            ray.shutdown()
            raise
        return str(ray.get_runtime_context().gcs_address)

    advice = "Try again, or use executor=serial."
    with (
        with_auth_token(secrets.token_hex(32)),
        running(start, lambda _: ray.shutdown(), advice) as address,
    ):
        yield address


@contextlib.contextmanager
def running(
    start: Callable[[str], Started], stop: Callable[[Started], object], advice: str
) -> Iterator[Started]:
    """Start Ray in a new temporary folder, and stop it. Signals wait, or processes would stay."""

    def stop_whole(started: Started) -> None:
        with deferred():
            stop(started)

    for attempt in range(1, ATTEMPTS + 1):
        with _short_temporary_folder() as folder, contextlib.ExitStack() as undo:
            try:
                with deferred(), starting_in(folder):
                    started = start(folder)
                    undo.callback(stop_whole, started)
            except InputError:
                raise
            except Exception as error:
                cause = _cause(error, Path(folder))
            else:
                yield started
                return
        if attempt < ATTEMPTS:
            note("Ray failed to start. Trying again.")
    raise InputError(
        f"Ray failed to start {ATTEMPTS} times: {cause}\n"
        f"The machine may be overloaded, or short of memory, processes or open files. {advice}"
    )


def _cause(error: Exception, folder: Path) -> str:
    """Describe an error, with the first fatal line of Ray's logs before they are removed."""
    message = str(error).strip().partition("\n")[0] or type(error).__name__
    for log in sorted(folder.glob("session_latest/logs/*")):
        if log.suffix in (".err", ".out"):
            text = log.read_text(errors="replace")
            if fatal := re.search(r"^\[[^]]* C \d+ \d+\] (.*)", text, re.MULTILINE):
                return f"{message}\n{fatal[1]}"
    return message


def _short_temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """Make a folder for Ray's sockets, whose paths may not exceed about 100 bytes."""
    too_long = len(tempfile.gettempdir()) > 20 and Path("/tmp").is_dir()
    parent = "/tmp" if too_long else None
    return tempfile.TemporaryDirectory(prefix="mmo-", dir=parent, ignore_cleanup_errors=True)
