"""How a run gets its values: by calling the function, or by handing out the rows."""

import copy
import functools
import math
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..problem import Problem, outputs
from .generators import seed_globals

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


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

    def __call__(self, X: Floats, errors: dict[int, str]) -> Floats:
        """The outputs of all rows; or, on expiring, of the first ones, but at least one.

        `errors` gets the cause for each row at which the function raised.
        """
        if self.problem.batch or self._deadline == math.inf:
            return outputs(self.problem, X, errors)
        rows: list[Floats] = []
        while len(rows) < len(X) and not (rows and self.expired):
            raised: dict[int, str] = {}
            rows.append(outputs(self.problem, X[len(rows)][None], raised)[0])
            errors |= {len(rows) - 1: cause for cause in raised.values()}
        return np.array(rows)


class MappedEvaluator(Evaluator):
    """Hands the rows to a function like `map`. No design of a costly problem goes twice."""

    def __init__(self, problem: Problem, seconds: float, seed: int, map: Map) -> None:
        super().__init__(problem, seconds)
        portable = copy.copy(problem)
        portable.reference = portable._reference = None  # Often a lambda, which no pool can send.
        self._map, self._evaluate = map, functools.partial(evaluate_alone, portable, seed)
        self._known: dict[bytes, tuple[Floats, str]] = {}

    def __call__(self, X: Floats, errors: dict[int, str]) -> Floats:
        known = self._known if self.problem.costly else {}
        new = {x.tobytes(): x for x in X if x.tobytes() not in known}
        answers = self._map(self._evaluate, list(new.values()))
        for design, answer in zip(new, answers, strict=True):
            known[design] = answer
            if self.expired and not isinstance(answers, list):  # A list is paid for already.
                break
        rows = []
        for i, x in enumerate(X):
            if x.tobytes() not in known:
                break
            values, error = known[x.tobytes()]
            rows.append(values)
            if error:
                errors[i] = error
        return np.array(rows)


def evaluate_alone(problem: Problem, seed: int, x: Floats) -> tuple[Floats, str]:
    """One design's outputs, and the cause if the function raised.

    The global generators follow from the seed and the design, so it matters neither where nor in
    which order designs are evaluated.
    """
    seed_globals([seed, *np.frombuffer(x.tobytes(), np.uint32).tolist()])
    errors: dict[int, str] = {}
    return outputs(problem, x[None], errors)[0], errors.get(0, "")
