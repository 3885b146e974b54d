"""The ask/tell interface that every algorithm implements."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .base.arrays import Floats
from .base.parameters import NoParameters
from .operators.random import new_stream


@dataclass(frozen=True, eq=False)
class Task:
    """All that an algorithm may know about its run.

    Its variables are all real. Those with equal bounds are left out, integers are rounded after
    they are asked for, and a categorical variable appears as one real per choice.

    Attributes:
        lower: The lower bound of each variable.
        upper: The upper bound of each variable, which is above the lower.
        n_obj: The number of objectives.
        pop_size: The population size.
        max_evals: The budget, in evaluations.
        n_constr: How many columns of violations follow the objectives in F. It is 0 unless the
            algorithm sets `sees_violations`.
        n_var: The number of variables.

    Examples:
        >>> import numpy as np
        >>> Task(np.zeros(3), np.ones(3), n_obj=2, pop_size=20, max_evals=200).n_var
        3
    """

    lower: Floats
    upper: Floats
    n_obj: int
    pop_size: int
    max_evals: int
    n_constr: int = 0

    @property
    def n_var(self) -> int:
        return len(self.lower)


class Algorithm(ABC):
    """Propose solutions in `ask` and absorb their objective values in `tell`.

    Subclass it and write those two; the run makes the instance. All objectives are finite and
    minimised. The state must be picklable, and all randomness must come from `rng`, or from
    `stream` inside a kernel.

    Attributes:
        task: The run's `Task`.
        parameters: The run's instance of `Parameters`.
        rng: The run's seeded NumPy generator.
        X: The first sample at the start, and what the run returns at the end.
        F: The objective values of X.
        evaluations: Spent so far, including the batch being told. The loop keeps it up to date.
        Parameters: A frozen dataclass whose fields are declared with `parameter`. Set it, and
            those below, on the class.
        revision: Raise it when results change, so that stored runs are not reused.
        title: The name to show.
        citation: Where the method is published.
        departures: Where the implementation differs from the paper or from its authors' code.
        keeps_local_sets: Whether it aims to return local Pareto sets too.
        can_exceed_pop_size: Whether it may return more than `pop_size` solutions.
        takes_one_objective: Whether its method works with one objective. If not, such a problem is
            refused before anything is evaluated.
        min_pop_size: The smallest population that it works with.
        sees_violations: If true, F has one more column per constraint, in `solutions` too: 0 where
            it is met, else its violation in units of a typical one. Otherwise an infeasible point
            has 1e100 or more in every objective, and more the more it violates.
        asks_one_point: Whether its method is serial, so that a costly run keeps one worker busy.
        takes_all_known: If true, its first X and F have all the evaluations that the run was given
            as `known`, however many. Otherwise they have the best, as many as `sample` gives.
            Those rows count in `evaluations` and in `task.max_evals`, though they cost nothing.

    Examples:
        >>> class Resample(Algorithm):
        ...     def ask(self):
        ...         return self.rng.uniform(self.task.lower, self.task.upper, self.X.shape)
        ...     def tell(self, X, F):
        ...         for i in range(len(X)):
        ...             if (F[i] <= self.F[i]).all():
        ...                 self.X[i], self.F[i] = X[i], F[i]
        >>> minimize(get_problem("mmf1"), Resample, pop_size=20, max_evals=200).evaluations
        200
    """

    Parameters: ClassVar[type[Any]] = NoParameters
    revision: ClassVar[int] = 1
    title: ClassVar[str] = ""
    citation: ClassVar[str] = ""
    departures: ClassVar[tuple[str, ...]] = ()
    keeps_local_sets: ClassVar[bool] = False
    can_exceed_pop_size: ClassVar[bool] = False
    takes_one_objective: ClassVar[bool] = False
    min_pop_size: ClassVar[int] = 2
    sees_violations: ClassVar[bool] = False
    asks_one_point: ClassVar[bool] = False
    takes_all_known: ClassVar[bool] = False

    def __init__(
        self, task: Task, parameters: Any, rng: np.random.Generator, X: Floats, F: Floats
    ) -> None:
        self.task = task
        self.parameters = parameters
        self.rng = rng
        self.stream = new_stream(rng)
        self.evaluations = len(X)
        self.X, self.F = X, F
        self.start()

    @classmethod  # noqa: B027
    def check(cls, task: Task, parameters: Any) -> None:
        """Raise InputError, before anything is evaluated, if the algorithm cannot do this task."""

    @classmethod
    def sample(cls, task: Task, parameters: Any, rng: np.random.Generator) -> Floats:
        """The first solutions to evaluate."""
        return rng.uniform(task.lower, task.upper, (task.pop_size, task.n_var))

    def start(self) -> None:  # noqa: B027
        """Set up the state from the evaluated first sample, which is in `self.X` and `self.F`."""

    @abstractmethod
    def ask(self) -> Floats:
        """One or more rows to evaluate, inside the bounds."""

    @abstractmethod
    def tell(self, X: Floats, F: Floats) -> None:
        """Absorb the batch that was asked for.

        The last batch may be cut short by the budget, and on an island some rows may have been
        replaced by migrants: always use the X given here.
        """

    def solutions(self) -> tuple[Floats, Floats]:
        """The X and F that the run would return now. Must not change the state."""
        return self.X, self.F

    @property
    def accepts_migrants(self) -> bool:
        """False while the batch just asked for must come back exactly as it is."""
        return True

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return self.evaluations / self.task.max_evals
