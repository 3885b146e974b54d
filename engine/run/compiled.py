"""A steady-state algorithm's steps on a benchmark, without a return to Python between them."""

from functools import partial
from typing import Any

from numba.extending import is_jitted

from ..algorithm import Algorithm
from ..algorithms.steady_state import SteadyState
from ..base.addresses import address, call, call_for_matrix
from ..base.arrays import Floats
from ..base.jit import KNOWN_NUMBA, kernel
from ..problem import Problem
from .encoding import inside
from .grading import grade

LEAST_BUDGET = 10_000
"""A shorter run would not win back the time that its loop takes to compile."""
_AT_ONCE = 500
"""Steps between two chances to pause or interrupt: speed alone."""
_ENGINE = __name__.removesuffix("run.compiled")


class CompiledSteps:
    """Both kernels are called by address: the loop stays small, and neither sees the other."""

    def __init__(self, algorithm: SteadyState, problem: Problem) -> None:
        self._algorithm, self._sign, child = algorithm, problem.sign, algorithm.child
        (function, constants), step = _unbound(problem), algorithm.step(1)
        self._function = address(function, *constants, child), constants
        self._step = address(step.func, *step.args, child, child, 0.0)

    def take(self, most: int) -> tuple[int, int]:
        """Returns how many steps it took, and how many of their children were invalid."""
        algorithm, task, count = self._algorithm, self._algorithm.task, min(most, _AT_ONCE)
        taken, invalid = _steps(
            *self._function,
            self._step,
            algorithm.step(count).args,
            algorithm.child,
            task.lower,
            task.upper,
            self._sign,
            algorithm.evaluations,
            count,
            task.max_evals,
        )
        algorithm.evaluations += taken
        return taken, invalid


def compiled_steps(algorithm: Algorithm, problem: Problem) -> CompiledSteps | None:
    """Return the compiled loop for a run, or None if the run must go through `ask` and `tell`.

    A user's function or subclass always must, since it may do anything.
    """
    if not isinstance(algorithm, SteadyState) or algorithm.task.max_evals < LEAST_BUDGET:
        return None
    can_compile = KNOWN_NUMBA and is_built_in(type(algorithm), problem)
    return CompiledSteps(algorithm, problem) if can_compile else None


def is_benchmark(problem: Problem) -> bool:
    """Whether the problem is one of ours."""
    module = getattr(_unbound(problem)[0], "__module__", None)
    return type(problem) is Problem and str(module).startswith(f"{_ENGINE}problems.")


def is_built_in(method: type[Algorithm], problem: Problem) -> bool:
    """Whether it is one of our algorithms on one of our compiled benchmarks."""
    function = _unbound(problem)[0]
    if not (problem.batch and is_jitted(function)):
        return False
    return all(
        str(part.__module__).startswith(_ENGINE) for part in (method, type(problem), function)
    )


def _unbound(problem: Problem) -> tuple[Any, tuple[Any, ...]]:
    function = problem.function
    if type(function) is partial and not function.keywords:
        return function.func, function.args
    return function, ()


@kernel
def _steps(
    function: int,
    constants: tuple[Any, ...],
    step: int,
    state: tuple[Any, ...],
    child: Floats,
    lower: Floats,
    upper: Floats,
    sign: Floats,
    spent: int,
    count: int,
    budget: int,
) -> tuple[int, int]:
    """It stops before a child that is outside the box, and leaves the error to the run."""
    invalid, no_constraints = 0, sign[:0]
    for taken in range(count):
        if not inside(child, lower, upper):
            return taken, invalid
        f = call_for_matrix(function, (*constants, child))
        invalid += grade(f, sign, no_constraints)[0]
        call(step, (*state, child, f, (spent + taken + 1) / budget))
    return count, invalid
