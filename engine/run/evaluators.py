"""How a run gets its values: by calling the function, or by handing out the rows."""

import copy
import functools
import itertools
import math
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..named_model import Others
from ..problem import Problem, outputs
from .generators import seed_globals
from .known import rows_by_design
from .result import Evaluations

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Evaluated(NamedTuple):
    """What one design gave."""

    outputs: Floats
    error: str
    """The cause, if the function raised."""
    others: Others


class Evaluator:
    """Calls the function in this process. After `seconds` it has expired, and the run stops."""

    def __init__(self, problem: Problem, seconds: float = math.inf) -> None:
        self.problem = problem
        self._deadline = time.monotonic() + seconds

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self._deadline

    @property
    def is_direct(self) -> bool:
        """Whether it adds nothing to calling the problem's function."""
        return type(self) is Evaluator and self._deadline == math.inf

    def __call__(self, X: Floats, errors: dict[int, str], others: dict[int, Others]) -> Floats:
        """The outputs of all rows; or, on expiring, of the first ones, but at least one.

        `errors` gets the cause for each row at which the function raised, and `others` each
        row's other outputs.
        """
        if self.problem.batch or self._deadline == math.inf:
            return outputs(self.problem, X, errors, others)
        rows: list[Evaluated] = []
        while len(rows) < len(X) and not (rows and self.expired):
            rows.append(_evaluate(self.problem, X[len(rows)]))
        return _stacked(rows, errors, others)


class MappedEvaluator(Evaluator):
    """Hands the rows to a function like `map`. No design of a costly problem goes twice."""

    def __init__(
        self,
        problem: Problem,
        seconds: float,
        seed: int,
        map: Map,
        known: Evaluations | None = None,
    ) -> None:
        super().__init__(problem, seconds)
        portable = copy.copy(problem)
        portable.reference = portable._reference = None  # Often a lambda, which no pool can send.
        self._map, self._evaluate = map, functools.partial(evaluate_alone, portable, seed)
        self._known = answers(problem, known) if known else {}

    def __call__(self, X: Floats, errors: dict[int, str], others: dict[int, Others]) -> Floats:
        known = self._known if self.problem.costly else {}
        new = {x.tobytes(): x for x in X if x.tobytes() not in known}
        replies = self._map(self._evaluate, list(new.values()))
        for design, answer in zip(new, replies, strict=True):
            known[design] = answer
            if self.expired and not isinstance(replies, list):  # A list is paid for already.
                break
        answered = itertools.takewhile(known.__contains__, (x.tobytes() for x in X))
        return _stacked([known[design] for design in answered], errors, others)


def answers(problem: Problem, known: Evaluations) -> dict[bytes, Evaluated]:
    """Give what each known design gave, so that no call is made for it."""
    return {
        design: Evaluated(known.outputs[i], "", {} if known.others is None else known.others[i])
        for design, i in rows_by_design(problem, known).items()
    }


def _stacked(rows: list[Evaluated], errors: dict[int, str], others: dict[int, Others]) -> Floats:
    errors |= {i: row.error for i, row in enumerate(rows) if row.error}
    others |= {i: row.others for i, row in enumerate(rows) if row.others}
    return np.array([row.outputs for row in rows])


def evaluate_alone(problem: Problem, seed: int, x: Floats) -> Evaluated:
    """Evaluate one design.

    The global generators follow from the seed and the design, so it matters neither where nor in
    which order designs are evaluated.
    """
    seed_globals([seed, *np.frombuffer(x.tobytes(), np.uint32).tolist()])
    return _evaluate(problem, x)


def _evaluate(problem: Problem, x: Floats) -> Evaluated:
    errors, others = dict[int, str](), dict[int, Others]()
    values = outputs(problem, x[None], errors, others)[0]
    return Evaluated(values, errors.get(0, ""), others.get(0, {}))
