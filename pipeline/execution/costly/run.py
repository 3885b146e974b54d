"""One costly run: it asks its islands for designs, and turns those that are new into calls."""

import dataclasses
import math
import time
from dataclasses import dataclass, field

import numpy as np

from ....engine.base.arrays import Floats
from ....engine.calling import ON_ERROR_ADVICE, describe_design
from ....engine.run import Run, RunSize
from ....engine.run.archive import merged
from ....engine.run.migration import Exchange
from ....engine.run.result import finish
from ...planning.settings import ExecutorSettings
from ...spec import Sources
from ...store.run_file import Record
from ..job import Failure, Job
from ..run_slice import RunFailed, errors_fail_the_run, new_run
from ..time_limit import time_limit_message
from ..worker import scored
from .call import Answer, Call
from .journal import Journal, Place


@dataclass(eq=False)
class _Island:
    """One population, and the batch that it waits for."""

    number: int
    run: Run
    until: int
    """The evaluations at which it stops for the other islands, or ends."""
    X: Floats | None = None
    answers: dict[int, Answer] = field(default_factory=dict)
    """By row of X."""
    missing: dict[bytes, list[int]] = field(default_factory=dict)
    """The rows of each design whose call is waiting or in flight."""

    def place(self, row: int) -> Place:
        return self.number, self.run.evaluations + row


class CostlyRun:
    """`step` gives the calls to make next, and `tell` logs the answer to each."""

    def __init__(
        self, job: Job, settings: ExecutorSettings, sources: Sources, journal: Journal
    ) -> None:
        self.job, self._settings, self._sources, self._journal = job, settings, sources, journal
        self._problem, layout = job.cell.problem.problem(sources), job.cell.islands
        size = RunSize(job.cell.pop_size, job.cell.max_evals, job.seed)
        self._exchange = Exchange(layout, size) if layout else None
        self._islands: list[_Island] = []
        self._cpu_seconds = 0.0
        self._error = ""
        """Why it must end. It first waits for the calls in flight, since they are paid for."""
        self.outcome: Record | Failure | None = None

    @property
    def evaluations(self) -> int:
        return sum(island.run.evaluations + len(island.answers) for island in self._islands)

    @property
    def can_step(self) -> bool:
        """Whether there is anything to do before the next answer arrives."""
        waits = [bool(island.missing) for island in self._islands if island.X is not None]
        return not any(waits) or not (self._error or all(waits))

    def step(self) -> list[Call]:
        """Tell each island its batch, if that is complete, and ask it for the next one.

        Returns the calls that these batches need. At the end of the run it sets `outcome`.
        """
        if self._error:
            self.outcome = Failure(self.job.cell, self.job.seed, self._error)
            return []
        began, calls = time.thread_time(), list[Call]()
        try:
            for island in self._islands:
                if island.X is not None and not island.missing:
                    self._tell_batch(island, len(island.X))
                if island.X is None and not island.run.has_reached(island.until):
                    calls += self._ask_batch(island)
            if all(island.X is None for island in self._islands):
                with errors_fail_the_run():
                    self._go_on_together()
        except RunFailed as failure:
            self._error = str(failure)
        self._cpu_seconds += time.thread_time() - began
        return calls

    def is_wanted(self, call: Call) -> bool:
        """Say whether a waiting call is still to be made. If not, its batch goes on without it."""
        self._check_time_limit()
        if answer := self._journal.answer(design := np.array(call.x).tobytes()):
            self.tell(call, answer, repeated=True)  # Another run has paid for it meanwhile.
            return False
        # A batch's first row is always evaluated, so that the run has something to tell.
        is_first = any(0 in island.missing.get(design, ()) for island in self._islands)
        if not self._error and (is_first or not self._is_past_max_seconds):
            return True
        for island in self._islands:
            island.missing.pop(design, None)
        return False

    def tell(self, call: Call, answer: Answer, *, repeated: bool = False) -> None:
        """Log the answer to a call, and give it to every row that waits for it."""
        x, ends_the_run = np.array(call.x), self._journal.ends_the_run(answer.status)
        if answer.status in ("timeout", "crashed"):
            advice = [ON_ERROR_ADVICE] if ends_the_run else []
            error = " ".join([answer.error, describe_design(self._problem, x), *advice])
            answer = dataclasses.replace(answer, error=error)
        entries = []
        for island in self._islands:
            for row in island.missing.pop(x.tobytes(), ()):
                island.answers[row] = answer
                entries.append((island.place(row), x, answer))
        self._journal.write(entries[:1], repeated=repeated)
        self._journal.write(entries[1:], repeated=True)
        if ends_the_run:
            self._error = self._error or answer.error

    @property
    def _is_past_max_seconds(self) -> bool:
        return self._journal.elapsed >= (self.job.cell.max_seconds or math.inf)

    def _check_time_limit(self) -> None:
        if (limit := self.job.time_limit) and self._journal.elapsed > limit:
            self._error = self._error or time_limit_message(limit)

    def _ask_batch(self, island: _Island) -> list[Call]:
        """Ask for a batch, and answer from the logs what can be. Returns calls for the rest."""
        self._check_time_limit()
        with errors_fail_the_run():
            island.X = island.run.ask()
        calls, repeats = [], []
        for row, x in enumerate(island.X):
            if answer := self._journal.answer(design := x.tobytes()):
                island.answers[row] = answer
                if not self._journal.has(island.place(row), x):
                    repeats.append((island.place(row), x, answer))
                continue
            if not any(design in other.missing for other in self._islands):
                calls.append(self._call(x))
            island.missing.setdefault(design, []).append(row)
        self._journal.write(repeats, repeated=True)
        return calls

    def _call(self, x: Floats) -> Call:
        job, settings = self.job, self._settings
        limits = settings.evaluation_time_limit, settings.keep_folders
        return Call(str(job.cell.problem.source), job.seed, x.tolist(), *limits, job.key)

    def _tell_batch(self, island: _Island, size: int) -> None:
        """Tell the rows before the first that has no answer, which only a lack of time causes."""
        count = next((row for row in range(size) if row not in island.answers), size)
        outputs = np.full((count, self._problem.n_obj + self._problem.n_constr), np.nan)
        errors, others = {}, {}
        for row in range(count):
            if (answer := island.answers[row]).status == "ok":
                outputs[row], others[row] = answer.outputs, answer.others
            else:
                errors[row] = answer.error
        # What an earlier command has paid for is replayed, however late it is.
        is_late = self._is_past_max_seconds and not self._journal.reaches(island.place(count))
        island.X, island.answers = None, {}
        with errors_fail_the_run():
            island.run.tell(outputs, errors, out_of_time=count < size or is_late, others=others)

    def _go_on_together(self) -> None:
        """With no island at work: start them, let them exchange solutions, or end the run."""
        exchange, runs = self._exchange, [island.run for island in self._islands]
        if not runs:
            for number in range(self.job.cell.n_islands):
                run = new_run(self.job, number, self._sources)
                self._islands.append(_Island(number, run, run.task.max_evals))
        elif exchange:
            out_of_time = any(run.out_of_time for run in runs)
            exchange.tell(self._problem, [run.snapshot() for run in runs], out_of_time)
        if exchange and not exchange.done:
            for island, (until, migrants) in zip(self._islands, exchange.ask(), strict=True):
                island.until = until
                if migrants is not None:
                    island.run.add_migrants(*migrants)
        elif runs:
            archive = merged(self._problem, [run.archived() for run in runs])
            rejected = [run.rejected for run in runs]
            result = finish((exchange or runs[0]).snapshots, rejected, archive)
            seconds, cpu_seconds = self._journal.elapsed, self._cpu_seconds
            job = dataclasses.replace(self.job, seconds=seconds, cpu_seconds=cpu_seconds)
            self.outcome = scored(job, self._problem, result)
