"""A child process for a costly model, which may hang, crash or start programs of its own.

It imports no numerical library, so a worker that only passes calls on stays small.
"""

import contextlib
import os
import signal
import time
from typing import Any

import psutil

from ...engine.base.child_process import CallFailed as CallFailed
from ...engine.base.child_process import ChildProcess, Function

_SIGTERM_SECONDS = 2.0
"""The wait after a child's SIGTERM. Slurm may be cancelling the job, one process after another."""


class Sandbox(ChildProcess):
    """A child process whose end also ends every program that it has started."""

    def __init__(self) -> None:
        super().__init__(stderr=None, start_new_session=True)
        self.loaded: set[str] = set()
        """The caller's record of what the present process has been sent."""

    def call(self, function: Function, *arguments: Any, **options: Any) -> Any:
        try:
            return super().call(function, *arguments, **options)
        except CallFailed as failure:
            if failure.status == "timeout":
                cause = f"{failure} (executor.evaluation_time_limit)."
                raise CallFailed("timeout", cause) from None
            if failure.exit_status == -signal.SIGTERM:
                time.sleep(_SIGTERM_SECONDS)
            raise

    def close(self) -> None:
        self.loaded = set()
        super().close()

    @staticmethod
    def _end_descendants(pid: int) -> None:
        """Kill the descendants, which may have left the process group, and then the group."""
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
        if hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(pid, signal.SIGKILL)
