"""How far a study has come."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..store.run_file import Record
from .costly.runs import CostlyRuns
from .job import Failure
from .schedule import Schedule

_PERIOD = 0.2


@dataclass(frozen=True)
class Progress:
    """What `run_study` tells its `progress` function, up to five times a second.

    Attributes:
        total: The runs in the study.
        done: Those that are stored or have failed.
        failed: Those that have failed.
        seconds_left: An estimate, or None until there is one.
        evaluations: Of the costly runs that were left to do, the evaluations so far.
        total_evaluations: Their budgets together; 0 if there are none.

    Examples:
        >>> from mmolab.pipeline import run_study
        >>> seen = []
        >>> _ = run_study(algorithm="nsga2", problem="mmf1", seeds=3, max_evals=400,
        ...               executor="serial", tracking="none", progress=seen.append)
        >>> seen[-1].done, seen[-1].total
        (3, 3)
    """

    total: int
    done: int
    failed: int = 0
    seconds_left: float | None = None
    evaluations: int = 0
    total_evaluations: int = 0


class ProgressCounter:
    """Counts the runs that end, and estimates the time left.

    Long runs go first, so the estimate comes from the work left and not from the number of runs.
    """

    def __init__(
        self,
        total: int,
        stored: int,
        cheap: Schedule,
        costly: CostlyRuns,
        tell: Callable[[Progress], object],
    ) -> None:
        self._total, self._done, self._failed = total, stored, 0
        self._cheap, self._costly, self._tell = cheap, costly, tell
        self._began, self._told = time.monotonic(), -math.inf
        self.report()

    @property
    def is_complete(self) -> bool:
        return self._done == self._total

    def begin(self) -> None:
        self._began = time.monotonic()

    def count(self, outcome: Record | Failure) -> None:
        self._failed += isinstance(outcome, Failure)
        self._done += 1

    def report(self) -> None:
        if (now := time.monotonic()) > self._told + _PERIOD or self.is_complete:
            self._told, work = now, self._cheap.work_left()
            budget, spent, paid = self._costly.budget, self._costly.evaluations, self._costly.paid
            if budget:
                work = (budget - spent) / paid if paid else None
            left = None if work is None else work * (now - self._began)
            self._tell(Progress(self._total, self._done, self._failed, left, spent, budget))
