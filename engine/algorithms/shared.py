"""Steps that several algorithms share, and that need the algorithm itself."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..algorithm import Algorithm, Task
from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..operators.geometry.weights import weight_vectors
from ..operators.variation.sbx import breed
from ..operators.variation.selection import tournament


def children_of(algorithm: Algorithm, X: Floats, pool: Ints) -> Floats:
    """Make a child per entry of `pool`, which lists rows of X, by SBX and polynomial mutation."""
    task = algorithm.task
    rates = algorithm.parameters.rates(task.n_var)
    return breed(X, pool, task.lower, task.upper, rates, algorithm.stream)


def offspring(algorithm: Algorithm, X: Floats, merit: Floats, count: int) -> Floats:
    """Make `count` children of the rows of X that win binary tournaments by the larger merit."""
    pool = tournament(np.zeros(len(X), np.int64), -merit, count, algorithm.stream)
    return children_of(algorithm, X, pool)


class Generational(Algorithm):
    """An algorithm whose generation is mating, variation, and survival of parents and children."""

    def start(self) -> None:
        """Rank the first sample for mating, by passing it through survival."""
        self._survive(self.X, self.F)

    def ask(self) -> Floats:
        return self._vary(self._mate())

    def tell(self, X: Floats, F: Floats) -> None:
        self._survive(np.concatenate([self.X, X]), np.concatenate([self.F, F]))

    @abstractmethod
    def _mate(self) -> Ints:
        """Choose the parents, as rows of `self.X`. The first half mates with the second."""

    def _vary(self, pool: Ints) -> Floats:
        """Make the children of these parents."""
        return children_of(self, self.X, pool)

    @abstractmethod
    def _survive(self, X: Floats, F: Floats) -> None:
        """Put the survivors in `self.X` and `self.F`, and keep what `_mate` needs to know."""


class Decomposition(Algorithm):
    """An algorithm that starts with one solution for each weight vector that fits pop_size."""

    @classmethod
    def check(cls, task: Task, parameters: Any) -> None:
        if task.pop_size < task.n_obj:
            raise InputError(
                f"{cls.title} needs a weight vector per objective: "
                f"set pop_size >= {task.n_obj}, not {task.pop_size}."
            )

    @classmethod
    def sample(cls, task: Task, parameters: Any, rng: np.random.Generator) -> Floats:
        count = len(weight_vectors(task.pop_size, task.n_obj))
        return rng.uniform(task.lower, task.upper, (count, task.n_var))


class Population(NamedTuple):
    X: Floats
    F: Floats
    merit: Floats
    """Larger wins a tournament."""


class TwoPopulations(Algorithm):
    """A main population, which is the result, and a helper. Each breeds half of the children.

    Each starts with a sample of its own, and chooses its survivors from itself and all children.
    """

    @classmethod
    def check(cls, task: Task, parameters: Any) -> None:
        if task.max_evals < 2 * task.pop_size:
            raise InputError(
                f"{cls.title} starts with two populations: "
                f"set max_evals >= {2 * task.pop_size}, not {task.max_evals}."
            )

    @classmethod
    def sample(cls, task: Task, parameters: Any, rng: np.random.Generator) -> Floats:
        return rng.uniform(task.lower, task.upper, (2 * task.pop_size, task.n_var))

    def start(self) -> None:
        size = self.task.pop_size
        self.main = self._survive_in_main(self.X[:size], self.F[:size])
        self.helper = self._survive_in_helper(self.X[size:], self.F[size:])

    def ask(self) -> Floats:
        size = self.task.pop_size
        shares = (self.main, size - size // 2), (self.helper, size // 2)
        # Of each pair's two children, only the first is used.
        return np.vstack([offspring(self, P.X, P.merit, 2 * k)[:k] for P, k in shares])

    def tell(self, X: Floats, F: Floats) -> None:
        P, Q = self.main, self.helper
        self.main = self._survive_in_main(np.concatenate([P.X, X]), np.concatenate([P.F, F]))
        self.helper = self._survive_in_helper(np.concatenate([Q.X, X]), np.concatenate([Q.F, F]))

    def solutions(self) -> tuple[Floats, Floats]:
        return self.main.X, self.main.F

    @abstractmethod
    def _survive_in_main(self, X: Floats, F: Floats) -> Population: ...

    @abstractmethod
    def _survive_in_helper(self, X: Floats, F: Floats) -> Population: ...
