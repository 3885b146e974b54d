"""The unfinished costly runs of a study, and the queue of the calls that they wait for."""

from collections import deque
from collections.abc import Hashable, Sequence

from filelock import FileLock, Timeout

from ....engine.base.machine import MachineError
from ...planning.settings import ExecutorSettings
from ...spec import Sources
from ...store.run_file import Record
from ...store.workspace import Workspace
from ...terminal.console import note
from ..job import Failure, Job
from .call import MACHINE_FAILED, Answer, Call
from .journal import Journal
from .paid import PaidIndex, sharing_key
from .run import CostlyRun


class CostlyRuns:
    def __init__(
        self,
        jobs: Sequence[Job],
        settings: ExecutorSettings,
        sources: Sources,
        workspace: Workspace,
    ) -> None:
        self._settings, self._sources, self._workspace = settings, sources, workspace
        self._unstarted = deque(jobs)
        self._started: dict[str, CostlyRun] = {}
        self._locks: dict[str, FileLock] = {}
        self._calls: deque[Call] = deque()
        self._ready: dict[str, CostlyRun] = {}
        """Those that can take a step, in the order in which they became so."""
        self._index = PaidIndex(workspace, jobs)
        self._in_flight: dict[Hashable, list[Call]] = {}
        """For each call that is being made, the calls of other runs that its answer will settle."""
        self._machine_failure = ""
        self._ended_budget = 0
        self.budget = sum(job.cell.max_evals for job in jobs)
        self.paid = 0
        """The calls that this command has made."""

    @property
    def evaluations(self) -> int:
        """How much of the budget is done. A run that has ended counts whole."""
        return self._ended_budget + sum(run.evaluations for run in self._started.values())

    @property
    def can_step(self) -> bool:
        return bool(self._ready)

    def start(self, workers: int) -> None:
        """Start runs until there is one for each worker: a run keeps at least one busy."""
        for _ in range(min(len(self._unstarted), workers - len(self._started))):
            job = self._unstarted.popleft()
            if job.key not in self._started and self._lock(job):
                problem, paid = job.cell.problem.problem(self._sources), self._index.values_for(job)
                limit = self._settings.evaluation_time_limit
                journal = Journal(self._workspace, job, problem, paid, limit)
                if known := job.cell.known_rows(self._sources):
                    journal.know(known)
                run = CostlyRun(job, self._settings, self._sources, journal)
                self._started[job.key] = self._ready[job.key] = run
            else:
                self._unstarted.append(job)

    def step(self) -> list[Record | Failure]:
        """Let each run take a step if it can, and give the outcomes of those that end.

        Raises MachineError after a machine has failed, once the calls in flight are logged.
        """
        if self._machine_failure and not self._in_flight:
            raise MachineError(f"{self._machine_failure}\nAll finished calls are stored.")
        ended = []
        for key in list(self._ready):
            run = self._ready.pop(key)
            self._calls += run.step()
            if run.outcome:
                del self._started[key]
                self._locks.pop(key).release()
                self._index.release(run.job)
                self._ended_budget += run.job.cell.max_evals
                ended.append(run.outcome)
            else:
                self._note_if_ready(run)
        return ended

    def take(self) -> Call | None:
        """The next call to make; None if no call is waiting."""
        while self._calls and not self._machine_failure:
            call = self._calls.popleft()
            run = self._started[call.run]
            if not run.is_wanted(call):
                self._note_if_ready(run)
            elif (question := self._question(call)) in self._in_flight:
                self._in_flight[question].append(call)
            else:
                self._in_flight[question] = []
                return call
        return None

    def tell(self, call: Call, answer: Answer) -> None:
        self._calls.extendleft(self._in_flight.pop(self._question(call)))
        if answer.status == MACHINE_FAILED:
            self._machine_failure = self._machine_failure or answer.error
            return
        self.paid += 1
        (run := self._started[call.run]).tell(call, answer)
        self._note_if_ready(run)

    def close(self) -> None:
        for lock in self._locks.values():
            lock.release()

    def _question(self, call: Call) -> Hashable:
        """Give what is equal for all calls that have the same answer."""
        return sharing_key(self._started[call.run].job), tuple(call.x)

    def _note_if_ready(self, run: CostlyRun) -> None:
        if run.can_step:
            self._ready[run.job.key] = run
        else:
            self._ready.pop(run.job.key, None)

    def _lock(self, job: Job) -> bool:
        """Try to take the run's lock, so that no other command pays for the same calls."""
        if is_new := job.key not in self._locks:
            path = self._workspace.log_file(job.key).with_suffix(".lock")
            path.parent.mkdir(parents=True, exist_ok=True)
            self._locks[job.key] = FileLock(path)
        try:
            self._locks[job.key].acquire(blocking=False)
        except Timeout:
            if is_new:
                note(f"Waiting for another command that is working on run {job.key}.")
            return False
        return True
