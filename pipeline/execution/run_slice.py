"""One population of a run, from a checkpoint to the next."""

import math
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import cloudpickle
import numpy as np

from ...engine import Problem
from ...engine.base.arrays import Floats
from ...engine.base.interruption import interruptible
from ...engine.base.tracebacks import explain
from ...engine.run import Run, Snapshot
from ...engine.run.evaluators import Evaluator
from ...engine.run.result import Rejected
from ..spec import Sources
from ..store.evaluation_log import STATUSES, Rows, new_rows
from .job import Job
from .time_limit import TimeLimitPassed, time_limit, time_limit_message
from .warmup import warm_up


class RunFailed(Exception):
    """The algorithm or the objective raised, or time ran out. Trying again would not help."""


@dataclass(frozen=True)
class Totals:
    rejected: Rejected
    seconds: float
    cpu_seconds: float
    """These two since `start`."""
    evaluations: list[Rows]


class RunSlice:
    """One population of a run. A run without islands is a single one."""

    def __init__(
        self,
        sources: Sources,
        *,
        disposable: bool,
        evaluator: Callable[[int], Evaluator] | None = None,
    ) -> None:
        """`evaluator` gives an island's, where the function is not to be called in this process."""
        self.sources, self.disposable, self._evaluator = sources, disposable, evaluator
        # Runs whose evaluations are elsewhere share this process, a thread each.
        self._cpu_time = time.thread_time if evaluator else time.process_time

    def start(self, job: Job, index: int, state: bytes | None) -> None:
        """Start this island's part of a job, or take it up from `state`."""
        cell = job.cell
        component, budget = cell.island(index, job.seed)
        warm_up(cell, self.sources)
        self.job, self.started, self.cpu_seconds = job, time.monotonic(), 0.0
        with self._working():
            self.problem = cell.problem.problem(self.sources)
            method, parameters = component.algorithm(self.sources)
            run, self.rows = pickle.loads(state) if state else (None, [])
            seconds = (cell.max_seconds or math.inf) - job.seconds
            if self._evaluator:
                self.evaluate = self._evaluator(index)
            elif job.keep_evaluations:
                self.evaluate = RecordingEvaluator(self.problem, seconds, job, index, self.rows)
            else:
                self.evaluate = Evaluator(self.problem, seconds)
            start = cell.island_start(index, self.sources)
            self.run: Run = run or Run(
                self.problem, method, parameters, budget, start, self.evaluate
            )

    def advance(self) -> None:
        """Go on alone, to the end or to the next checkpoint."""
        with self._working():
            # The pause also enforces the time limit in a thread, which no alarm can reach.
            pause = min(self.job.pause, self.job.time_left or math.inf)
            self.run.advance(self.problem, None, pause, self.evaluate)

    def evolve(self, total: int, migrants: tuple[Floats, Floats] | None) -> tuple[Snapshot, bool]:
        """Go on to this island's share of `total` evaluations. Says too whether time is up."""
        with self._working():
            if migrants is not None:
                self.run.add_migrants(self.problem, *migrants)
            share = math.ceil(total * self.run.task.max_evals / self.job.cell.max_evals)
            self.run.advance(self.problem, share, evaluate=self.evaluate)
            return self.run.snapshot(self.problem), self.run.out_of_time

    def save(self) -> bytes:
        with self._working():
            # A notebook's class has no importable name.
            return bytes(cloudpickle.dumps((self.run, self.rows)))

    def totals(self, done: bool) -> Totals:
        seconds = time.monotonic() - self.started
        return Totals(self.run.rejected, seconds, self.cpu_seconds, self.rows if done else [])

    @contextmanager
    def _working(self) -> Iterator[None]:
        left, cpu_started = self.job.time_left, self._cpu_time()
        seconds = None if left is None else left - (time.monotonic() - self.started)
        try:
            with time_limit(seconds, disposable=self.disposable), interruptible():
                yield
        except TimeLimitPassed:
            raise RunFailed(time_limit_message(self.job.time_limit or 0)) from None
        except (Exception, SystemExit) as error:
            raise RunFailed(explain(error)) from None
        self.cpu_seconds += self._cpu_time() - cpu_started


class RecordingEvaluator(Evaluator):
    """Adds each batch to `rows`. A batch's time is shared equally among its rows."""

    def __init__(
        self, problem: Problem, seconds: float, job: Job, island: int, rows: list[Rows]
    ) -> None:
        super().__init__(problem, seconds)
        self._island, self._rows, self._began = island, rows, time.monotonic() - job.seconds

    def __call__(self, X: Floats, errors: dict[int, str]) -> Floats:
        asked = time.monotonic()
        values = super().__call__(X, errors)
        rows, now = new_rows(self.problem, len(values)), time.monotonic()
        first = self._rows[-1]["index"][-1] + 1 if self._rows else 0
        rows["island"], rows["index"] = self._island, first + np.arange(len(rows))
        rows["seconds"], rows["elapsed"] = (now - asked) / len(rows), now - self._began
        rows["X"], rows["outputs"] = X[: len(rows)], values
        rows["status"][list(errors)] = STATUSES.index("raised")
        self._rows.append(rows)
        return values
