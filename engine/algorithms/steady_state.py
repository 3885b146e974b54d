"""For algorithms with one child at a time, whose cost lies as much in calls as in arithmetic.

They absorb a child and breed the next in one kernel, and `ask` only hands that one out.
"""

from abc import abstractmethod
from functools import partial

import numpy as np

from ..algorithm import Algorithm, Task
from ..base.arrays import Floats
from ..base.jit import inlined
from ..operators.random import Stream, two_distinct
from ..operators.variation.sbx import Rates, breed_one

LOWER, UPPER, WIDTH = range(3)


class SteadyState(Algorithm):
    """All that changes is in arrays, so that the run can also take the steps in a compiled loop."""

    asks_one_point = True
    child: Floats
    """A batch of one."""

    @abstractmethod
    def step(self, times: int) -> "partial[None]":
        """The kernel, bound to a state that holds for so many calls with (x, f, progress).

        It must read x, which may be `child` itself, before it breeds.
        """

    def ask(self) -> Floats:
        return self.child

    def tell(self, X: Floats, F: Floats) -> None:
        self.step(1)(X, F, self.progress)


def box_of(task: Task) -> Floats:
    """The rows LOWER, UPPER and WIDTH, as one array."""
    return np.array([task.lower, task.upper, task.upper - task.lower])


@inlined
def mate_at_random(
    X: Floats, size: int, box: Floats, rates: Rates, stream: Stream, child: Floats
) -> None:
    """Make `child` a batch of one, from two distinct rows among the first `size`."""
    a, b = two_distinct(stream, size)
    breed_one(X[a], X[b], box[LOWER], box[UPPER], rates, stream, child[0])
