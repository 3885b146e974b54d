"""What the scheduler needs of a pool of workers, and the pool that is this process alone."""

import functools
import pickle
import time
from collections import deque
from typing import Protocol, TypeAlias

from ..spec import Sources
from ..usercode.sandbox import Sandbox
from .costly.call import Answer, Call, make_call
from .job import Job, Outcome
from .worker import perform

Work: TypeAlias = list[Job] | Call
"""What one worker is given at a time: slices of cheap runs, or one call of a costly problem."""
Done: TypeAlias = Outcome | tuple[Call, Answer]


class Pool(Protocol):
    @property
    def workers(self) -> int:
        """How many workers can be busy at once."""

    @property
    def window(self) -> int:
        """How much work it takes at once. What the workers cannot begin waits in a queue."""

    @property
    def load(self) -> int:
        """How much work it has been given and has not handed back."""

    def submit(self, work: Work) -> None: ...

    def collect(self, seconds: float) -> list[Done]:
        """Hand back what is done, or nothing if nothing is done within about that time."""

    def close(self) -> None: ...


class SerialPool:
    """Does the work in this process when it is collected. A costly call gets a child process."""

    workers = window = 1

    def __init__(self, sources: Sources) -> None:
        self._sources, self._sandbox = sources, Sandbox()
        self._waiting: deque[Job | Call] = deque()

    @property
    def load(self) -> int:
        return len(self._waiting)

    def submit(self, work: Work) -> None:
        self._waiting += [work] if isinstance(work, Call) else work

    def collect(self, seconds: float) -> list[Done]:
        if not self._waiting:
            time.sleep(seconds)
            return []
        if isinstance(work := self._waiting.popleft(), Job):
            return [perform(work, self._sources, disposable=False)]
        pickled = functools.partial(pickle.dumps, self._sources[work.source])
        return [(work, make_call(self._sandbox, work, pickled))]

    def close(self) -> None:
        self._sandbox.close()
