"""Ray as a pool of workers. Work whose process is lost is tried again."""

import contextlib
import dataclasses
import pickle
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError

from ...planning.settings import ExecutorSettings
from ...spec import Sources
from ..costly.call import Answer, Call
from ..job import Failure
from ..pool import Done, Work
from ..time_limit import GRACE_SECONDS, time_limit_message
from . import call_worker, worker
from .capacity import Capacity
from .tasks import cause_of, remote_actor, remote_task, start_actor

ATTEMPTS = 4
_SMALL_BYTES = 50_000
"""A source up to this size goes with every call, which costs less than a reference to it."""


@dataclass
class _Task:
    work: Work
    attempt: int = 1
    started: float = 0.0
    actors: list[Any] = field(default_factory=list)

    @property
    def weight(self) -> int:
        """The workers that it keeps busy. Ray does not count islands, which reserve no CPU."""
        return 1 if isinstance(self.work, Call) else self.work[0].cell.n_islands


class RayPool:
    def __init__(self, settings: ExecutorSettings, sources: Sources, *, shared: bool) -> None:
        """`shared` says that Ray is not this study's alone, and outlives it."""
        self._shared, self._capacity = shared, Capacity(settings, shared=shared)
        pickled = {digest: pickle.dumps(source) for digest, source in sources.items()}
        self._references = {digest: ray.put(content) for digest, content in pickled.items()}
        self._small = {digest: x for digest, x in pickled.items() if len(x) <= _SMALL_BYTES}
        self._perform = remote_task(worker.__name__, "perform_batch")
        self._answer = remote_task(call_worker.__name__, "answer")
        self._island = remote_actor(worker.__name__, "island_host")
        self._running: dict[Any, _Task] = {}
        self._retries: deque[_Task] = deque()
        self._idle_actors: list[Any] = []
        self._running_load = 0

    @property
    def workers(self) -> int:
        return min(self._capacity.cores, self.window)

    @property
    def window(self) -> int:
        return self._capacity.window

    @property
    def load(self) -> int:
        return self._running_load + sum(task.weight for task in self._retries)

    def import_on_workers(self) -> None:
        """Send every worker an empty batch, so that it imports mmolab before the runs begin."""
        self._imports = [
            self._perform.remote(pickle.dumps([]), {}, []) for _ in range(self._capacity.cores)
        ]

    def submit(self, work: Work) -> None:
        self._start(_Task(work))

    def collect(self, seconds: float) -> list[Done]:
        while self._retries and self._running_load < self.window:
            self._start(self._retries.popleft())
        if not self._running:
            time.sleep(seconds)
            return []
        ready, _ = ray.wait(list(self._running), timeout=seconds)
        return [done for reference in ready for done in self._finish(reference)]

    def close(self) -> None:
        """Leave nothing running."""
        for reference, task in self._running.items():
            with contextlib.suppress(RayError):
                ray.cancel(reference, force=True)
            self._idle_actors += task.actors
        if self._shared:
            self._end_idle_actors()

    def _start(self, task: _Task) -> None:
        if isinstance(work := task.work, Call):
            source = self._references[work.source]
            # A worker may serve a later study with a redefined object, so a digest is no identity.
            call = dataclasses.replace(work, source=source.hex())
            reference = self._answer.remote(call, self._small.get(work.source, [source]))
        else:
            if islands := work[0].cell.islands:
                task.actors = [self._free_actor() for _ in range(islands.count)]
            reference = self._perform.remote(pickle.dumps(work), self._references, task.actors)
        task.started = time.monotonic()
        self._running[reference] = task
        self._running_load += task.weight

    def _finish(self, reference: Any) -> list[Done]:
        task = self._running.pop(reference)
        self._running_load -= task.weight
        self._idle_actors += task.actors
        try:
            value = ray.get(reference)
        except RayError as error:
            self._end_idle_actors()  # They may have died too, and would each cost an attempt.
            return self._after_loss(task, cause_of(error))
        return [(task.work, value)] if isinstance(task.work, Call) else list(value)

    def _after_loss(self, task: _Task, error: Exception) -> list[Done]:
        """Queue the work again, each job of a batch alone. Returns what is given up."""
        given_up: list[Done] = []
        for part in [task.work] if isinstance(task.work, Call) else task.work:
            time_left = None if isinstance(part, Call) else part.time_left
            # The wait includes time in Ray's queue, so one late loss may still have been a crash.
            overdue = time_left and time.monotonic() - task.started > time_left + GRACE_SECONDS
            if task.attempt < (2 if overdue else ATTEMPTS):
                work = part if isinstance(part, Call) else [part]
                self._retries.append(_Task(work, task.attempt + 1))
            elif isinstance(part, Call):
                cause = f"The call lost its worker {ATTEMPTS} times: {error}"
                given_up.append((part, Answer("crashed", error=cause)))
            else:
                cause = time_limit_message(part.time_limit or 0) if overdue else _explain(error)
                given_up.append(Failure(part.cell, part.seed, cause))
        return given_up

    def _free_actor(self) -> Any:
        """Give an idle actor or a new one. Starting one takes longer than most runs."""
        if self._idle_actors:
            return self._idle_actors.pop()
        return start_actor(self._island, self._references)

    def _end_idle_actors(self) -> None:
        while self._idle_actors:
            ray.kill(self._idle_actors.pop())


def _explain(error: Exception) -> str:
    if isinstance(error, RayError):
        return f"Its process died {ATTEMPTS} times: a crash, or too little memory."
    return f"{type(error).__name__}: {error}"
