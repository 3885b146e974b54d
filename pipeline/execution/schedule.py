"""The order in which runs start: long ones first, and very short ones in batches."""

import heapq
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ..spec import Cell
from .job import Job

BATCH_SECONDS = 0.25
MAX_BATCH = 32


@dataclass
class _CellQueue:
    """The runs of one cell."""

    cell: Cell
    waiting: deque[int] = field(default_factory=deque)
    unfinished: int = 0
    tried: bool = False
    timed: int = 0
    seconds: float = 0.0
    """The mean time of the runs that were timed."""

    @property
    def priority(self) -> tuple[int, float]:
        """Smaller goes first. One run of every cell comes first of all, to learn its length."""
        if self.timed:
            return 1, -self.seconds
        return 2 if self.tried else 0, -self.cell.pop_size * self.cell.max_evals


class Schedule:
    def __init__(self, runs: Iterable[tuple[Cell, int]], job: Callable[[Cell, int], Job]) -> None:
        self._job = job
        self._queues: dict[str, _CellQueue] = {}
        for cell, seed in runs:
            queue = self._queues.setdefault(cell.key, _CellQueue(cell))
            queue.waiting.append(seed)
            queue.unfinished += 1
        self._heap = sorted((queue.priority, key) for key, queue in self._queues.items())
        self._urgent: deque[Job] = deque()
        self._seconds_done = 0.0

    def take(self, workers: int = 1) -> list[Job]:
        """The next jobs for one worker; none when nothing is waiting."""
        if self._urgent:
            return [self._urgent.popleft()]
        while self._heap:
            priority, key = heapq.heappop(self._heap)
            queue = self._queues[key]
            if queue.waiting and priority == queue.priority:
                seeds = [queue.waiting.popleft() for _ in range(self._batch_size(queue, workers))]
                queue.tried = True
                heapq.heappush(self._heap, (queue.priority, key))
                return [self._job(queue.cell, seed) for seed in seeds]
        return []

    def put_back(self, job: Job) -> None:
        """Queue a job that has paused at a checkpoint. It goes next, and alone."""
        self._urgent.append(job)

    def finished(self, cell: Cell, seconds: float | None) -> None:
        queue = self._queues[cell.key]
        queue.unfinished -= 1
        if seconds is not None:
            self._seconds_done += seconds
            queue.timed += 1
            queue.seconds += (seconds - queue.seconds) / queue.timed
            if queue.waiting:
                heapq.heappush(self._heap, (queue.priority, cell.key))

    def work_left(self) -> float | None:
        """The work that remains, as a multiple of the work done."""
        known = [queue.seconds for queue in self._queues.values() if queue.timed]
        if not self._seconds_done:
            return None
        typical = sum(known) / len(known)
        left = sum(
            x.unfinished * (x.seconds if x.timed else typical) for x in self._queues.values()
        )
        return left / self._seconds_done

    @staticmethod
    def _batch_size(queue: _CellQueue, workers: int) -> int:
        if not queue.timed:
            return 1
        fitting = int(BATCH_SECONDS / max(queue.seconds, 1e-6))
        return max(1, min(fitting, MAX_BATCH, len(queue.waiting) // workers))
