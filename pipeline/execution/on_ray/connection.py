"""Use the Ray that the caller runs, join a cluster, or start one: private, or under Slurm."""

import contextlib
import functools
import importlib
import math
import sys
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from ....engine import InputError
from ....engine.base.cores import usable_cores
from ...planning.settings import ExecutorSettings
from ...spec import Cell

WORTH_RAY = 100_000
"""Evaluations. Fewer are done before a private Ray would have started."""
PER_RUN = 500
"""What it costs to score and store a run, in evaluations."""


class Connection(contextlib.ExitStack):
    """Connects on first need and stays until closed, so that several rounds of runs share a Ray."""

    def __init__(self, settings: ExecutorSettings) -> None:
        super().__init__()
        self._settings, self._work = settings, 0.0

    def shared_for(self, cells: Iterable[Cell]) -> bool | None:
        """For a run of each: whether Ray outlives the study, or None if they need no Ray."""
        settings = self._settings
        # A user's code gets a process of its own, since it may crash or hang.
        self._work += sum(math.inf if x.has_own_code else x.max_evals + PER_RUN for x in cells)
        is_plain = settings == ExecutorSettings() and not _is_running()
        if settings.kind == "serial" or (is_plain and self._work < WORTH_RAY):
            return None
        return self._shared

    @functools.cached_property
    def _shared(self) -> bool:
        return self.enter_context(connected(self._settings))


def _is_running() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextlib.contextmanager
def connected(settings: ExecutorSettings) -> Iterator[bool]:
    """Yields whether Ray is shared, and outlives the study. Its changes are undone."""
    if _is_running():
        _check_running(settings)
        yield True
        return
    with contextlib.ExitStack() as undo:
        with warnings.catch_warnings(action="ignore"):
            from . import hooks, join, slurm, start  # They import Ray, which takes a while.

            undo.enter_context(hooks.quiet())
            if settings.kind == "slurm":
                undo.enter_context(slurm.allocation())
            elif settings.address:
                undo.enter_context(join.as_driver(settings.address))
            else:
                with _importing_meanwhile("mmolab.analysis.report"):
                    undo.enter_context(start.own_head(settings.workers or usable_cores()))
        yield bool(settings.address)


@contextlib.contextmanager
def _importing_meanwhile(module: str) -> Iterator[None]:
    """Ray's start is mostly waiting, and the report's imports take about as long."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(importlib.import_module, module)  # A failure recurs where it is needed.
        yield


def _check_running(settings: ExecutorSettings) -> None:
    running = sys.modules["ray"].get_runtime_context().gcs_address
    if settings.kind == "slurm":
        raise InputError(
            f"This process already uses the Ray at {running}, so it cannot start one under Slurm. "
            "Drop executor=slurm, or call ray.shutdown() first."
        )
    if settings.address not in (None, "auto", running):
        raise InputError(
            f"This process already uses the Ray at {running}, so it cannot join "
            f"{settings.address}. Drop executor.address, or call ray.shutdown() first."
        )
