"""What the driver asks of a worker, and what comes back."""

from dataclasses import dataclass
from typing import TypeAlias

from ..spec import Cell
from ..store.run_file import Record


@dataclass(frozen=True)
class Job:
    """One seeded run. A worker does a slice of it, and long runs come back as a new Job."""

    cell: Cell
    seed: int
    reference: str
    pause: float
    """Seconds after which to hand back a checkpoint."""
    time_limit: float | None
    keep_evaluations: bool = False
    state: bytes | None = None
    seconds: float = 0.0
    cpu_seconds: float = 0.0

    @property
    def key(self) -> str:
        """Of its checkpoint, which holds the evaluations so far only if they are kept."""
        return self.cell.run_key(self.seed) + "-kept" * self.keep_evaluations

    @property
    def time_left(self) -> float | None:
        return None if self.time_limit is None else self.time_limit - self.seconds


@dataclass(frozen=True)
class Failure:
    cell: Cell
    seed: int
    cause: str
    printed: str = ""


Outcome: TypeAlias = Record | Job | Failure
