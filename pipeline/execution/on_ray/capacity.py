"""How much work the connected Ray can take, as nodes join and leave."""

import math
import time

import ray

from ...planning.settings import ExecutorSettings
from ...terminal.console import note
from .slurm import check_step

_PERIOD = 1.0


class Capacity:
    """Ask it as often as you like. It says so when there is no CPU to run on."""

    def __init__(self, settings: ExecutorSettings, *, shared: bool) -> None:
        self._cap = settings.workers if shared or settings.kind == "slurm" else None
        self._shared = shared
        self._cores: int | None = None
        self._seen = -math.inf

    @property
    def cores(self) -> int:
        """At least 1: work that is submitted without a CPU waits in Ray's queue."""
        if time.monotonic() > self._seen + _PERIOD:
            self._look()
        return self._cores or 1

    @property
    def window(self) -> int:
        """How many tasks to keep in flight: two per core, so that none waits for the driver."""
        cores = self.cores
        return self._cap or 2 * cores

    def _look(self) -> None:
        cores = int(ray.cluster_resources().get("CPU", 0))
        if not cores:
            check_step()
            if self._cores != 0:
                address = ray.get_runtime_context().gcs_address
                note(
                    f"Waiting for a CPU: no node of the cluster at {address} has one. "
                    "The study goes on when such a node joins."
                )
        elif self._cores is None and self._shared and ray.available_resources().get("CPU", 0) < 1:
            note(f"Waiting for a CPU: other work holds all {cores} of the cluster.")
        self._cores, self._seen = cores, time.monotonic()
