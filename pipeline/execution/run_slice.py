"""One population of a run, from one checkpoint to the next."""

import math
import pickle
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass

import cloudpickle
import numpy as np

from ...engine import Problem
from ...engine.base.interruption import interruptible
from ...engine.base.tracebacks import explain
from ...engine.run import Run, Snapshot
from ...engine.run.evaluators import Evaluator
from ...engine.run.migration import Migrants
from ...engine.run.result import Batch, Evaluations, Rejected
from ..spec import Sources
from ..store.evaluation_log import STATUSES, Rows, new_rows
from .dry_runs import warm_up
from .job import Job
from .printed import Printed
from .time_limit import TimeLimitPassed, time_limit, time_limit_message


class RunFailed(Exception):
    """The algorithm or the objective raised, or time ran out. Trying again would not help."""

    printed = ""
    """What the run had printed by then."""


@contextmanager
def errors_fail_the_run() -> Iterator[None]:
    """Turn whatever an algorithm or a user's function raises into RunFailed, except Ctrl-C."""
    try:
        with interruptible():
            yield
    except (Exception, SystemExit) as error:
        raise RunFailed(explain(error)) from None


def new_run(job: Job, island: int, sources: Sources) -> Run:
    """Set up the run of one island. A run without islands is island 0."""
    cell = job.cell
    component, size = cell.island(island, job.seed)
    problem, start = cell.problem.problem(sources), cell.island_start(island, sources)
    return Run(
        problem, *component.algorithm(sources), size, start, cell.island_known(island, sources)
    )


@dataclass(frozen=True)
class Totals:
    """What a population has rejected and logged so far, and the time that this slice took."""

    rejected: Rejected
    seconds: float
    cpu_seconds: float
    evaluations: list[Rows]
    printed: str


class BatchLog:
    """Keeps a cheap run's evaluations as rows of a log. A batch's rows share its time equally."""

    def __init__(self, problem: Problem, island: int) -> None:
        self._layout, self._island, self._count = new_rows(problem, 0).dtype, island, 0
        self.batches: list[Rows] = []
        self.began = time.monotonic()
        """When the run would have begun, had it never paused."""

    def __call__(self, batch: Batch) -> None:
        rows: Rows = np.zeros(len(batch.X), self._layout)
        rows["island"], rows["index"] = self._island, self._count + np.arange(len(rows))
        rows["seconds"], rows["elapsed"] = batch.seconds / len(rows), time.monotonic() - self.began
        rows["X"], rows["outputs"] = batch.X, batch.outputs
        if rows.dtype.hasobject:
            rows["others"] = {} if batch.others is None else batch.others
        rows["status"][list(batch.errors)] = STATUSES.index("raised")
        self.batches.append(rows)
        self._count += len(rows)


class RunSlice:
    """One population of a cheap run. On Ray it serves one run after another, as an actor."""

    def __init__(self, sources: Sources, *, disposable: bool) -> None:
        """`disposable` says that this process may be ended to enforce the time limit."""
        self._sources, self._disposable = sources, disposable

    def start(self, job: Job, island: int, state: bytes | None) -> None:
        """Start this island's part of a job, or take it up from `state`."""
        warm_up(job.cell, self._sources)
        self._job, self._started, self._cpu_seconds = job, time.monotonic(), 0.0
        self._printed = Printed()
        with self._working():
            self._problem = job.cell.problem.problem(self._sources)
            if state:
                # A user's algorithm must be imported before its state can be unpickled.
                job.cell.island(island, job.seed)[0].algorithm(self._sources)
                self.run, self._log, self._printed = pickle.loads(state)
            else:
                self.run = new_run(job, island, self._sources)
                self._log = BatchLog(self._problem, island)
                if job.keep_evaluations:
                    self.run.observers.append(self._log)
            self._log.began = self._started - job.seconds
            seconds_left = (job.cell.max_seconds or math.inf) - job.seconds
            self._evaluate = Evaluator(self._problem, seconds_left)

    def advance(self) -> None:
        """Go on alone, to the end or to the next checkpoint."""
        with self._working():
            # The pause also enforces the time limit in a thread, which no alarm can reach.
            pause = min(self._job.pause, self._job.time_left or math.inf)
            self.run.advance(self._problem, None, pause, self._evaluate)

    def evolve(self, until: int, migrants: Migrants | None) -> tuple[Snapshot, bool]:
        """Go on as an island. Returns its solutions, and whether its time is up."""
        with self._working():
            if migrants is not None:
                self.run.add_migrants(*migrants)
            self.run.advance(self._problem, until, evaluate=self._evaluate)
            return self.run.snapshot(), self.run.out_of_time

    def archived(self) -> Evaluations | None:
        run: Run = self.run
        return run.archived()

    def save(self) -> bytes:
        with self._working():
            # Plain pickle would fail on a notebook's class, which has no importable name.
            return bytes(cloudpickle.dumps((self.run, self._log, self._printed)))

    def totals(self, done: bool) -> Totals:
        seconds, batches = time.monotonic() - self._started, self._log.batches if done else []
        printed = self._printed.text() if done else ""
        return Totals(self.run.rejected, seconds, self._cpu_seconds, batches, printed)

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Hold the work inside to the time limit, keep what it prints, and add up its CPU time."""
        left, cpu_started = self._job.time_left, time.process_time()
        seconds = None if left is None else left - (time.monotonic() - self._started)
        try:
            with (
                self._keeping_output(),
                errors_fail_the_run(),
                time_limit(seconds, disposable=self._disposable),
            ):
                yield
        except (RunFailed, TimeLimitPassed) as error:
            late = RunFailed(time_limit_message(self._job.time_limit or 0))
            failure = error if isinstance(error, RunFailed) else late
            failure.printed = self._printed.text()
            raise failure from None
        self._cpu_seconds += time.process_time() - cpu_started

    def _keeping_output(self) -> AbstractContextManager[None]:
        if not self._job.cell.has_own_code:
            return nullcontext()
        return self._printed.from_process() if self._disposable else self._printed.from_python()
