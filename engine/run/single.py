"""`minimize`: one run, in the caller's process."""

import builtins
import dataclasses
import math
import reprlib
import warnings
from typing import Any

from numpy.typing import ArrayLike

from ..algorithm import Algorithm
from ..algorithms import check_objectives, get_algorithm
from ..base.errors import InputError
from ..base.interruption import interruptible
from ..base.names import name_key
from ..base.parameters import Declared, checked
from ..named_model import require_function
from ..problem import Problem
from ..pymoo_adapter import from_pymoo, is_pymoo
from .evaluators import Evaluator, Map, MappedEvaluator
from .generators import globals_preserved
from .known import NOT_BOTH, read_known, usable
from .loop import Run, make_task, sample_size
from .result import Result, RunSize
from .sizes import lack_of_room, run_size
from .warm_start import best_start, checked_start, start_outputs

MAX_SECONDS = Declared("max_seconds", (float, type(None)), None, above=0)


class _Unset:
    """None may be meant for an algorithm's parameter of the same name."""

    def __repr__(self) -> str:
        return "None"


_UNSET: Any = _Unset()


def minimize(
    problem: Problem | Any,
    algorithm: str | type[Algorithm],
    *,
    pop_size: int | None = None,
    max_evals: int | None = None,
    seed: int = 1,
    start: ArrayLike | Result | None = _UNSET,
    known: Any = _UNSET,
    max_seconds: float | None = _UNSET,
    map: Map | None = _UNSET,
    **parameters: Any,
) -> Result:
    """Run an algorithm on a problem once, in this process. Nothing is stored.

    Args:
        problem: A `Problem` or a pymoo problem.
        algorithm: A name from `mmolab list algorithms`, or a subclass of `Algorithm`.
        pop_size: The population size. The default is the problem's. For a costly problem from
            `from_variables`, it suits the budget.
        max_evals: The budget, in evaluations. The default is the problem's. A costly problem from
            `from_variables` has none unless it was given one.
        seed: On one platform, the same seed gives the same arrays.
        start: Designs that take the first places of the first sample: rows of X, a DataFrame
            or an earlier `Result`. They are evaluated, and count against the budget. Of too many
            rows the best are taken if the DataFrame has their values, and else the most spread.
        known: Earlier evaluations: a DataFrame with a column for each variable and output, or a
            `Result` of this problem. They cost nothing, the search begins with the best of them,
            and the result's archive has them too. A warning counts the rows that cannot be used.
        max_seconds: Stop after this time, with the solutions held by then.
        map: A function such as a pool's `map`, which is given the designs one by one.
        **parameters: The algorithm's parameters. One named like any of the last four keeps
            that name.

    Returns:
        The run's `Result`. If nothing was feasible it has no rows, and a warning says so.

    Raises:
        InputError: If an argument cannot be used, the function fails, or no point is valid.

    Examples:
        >>> result = minimize(get_problem("mmf1"), "cpdea", pop_size=20, max_evals=400, eta=2)
        >>> result.X.shape, result.evaluations
        ((20, 2), 400)
    """
    if not isinstance(problem, Problem):
        if not is_pymoo(problem):
            raise InputError(
                f"minimize takes a Problem or a pymoo problem, not {reprlib.repr(problem)}. Wrap a "
                "function in Problem(...), or build a benchmark with get_problem(NAME)."
            )
        problem = from_pymoo(problem)
    require_function(problem)
    method = get_algorithm(algorithm) if isinstance(algorithm, str) else algorithm
    check_objectives(method, problem.n_obj)
    size = run_size(problem, pop_size, max_evals, seed, "a run")
    given = {"start": start, "known": known, "max_seconds": max_seconds, "map": map}
    options: dict[str, Any] = {name: x for name, x in given.items() if x is not _UNSET}
    taken = {name_key(field.name) for field in dataclasses.fields(method.Parameters)}
    parameters |= {name: options.pop(name) for name in list(options) if name_key(name) in taken}
    settings = checked(method.Parameters, parameters, method.title or method.__name__)
    result = _run(problem, method, settings, size, **options)
    if not len(result.X):
        message = f"The run found no feasible design in {result.evaluations} evaluations."
        warnings.warn(message, stacklevel=2)
    return result


def _run(
    problem: Problem,
    method: type[Algorithm],
    parameters: Any,
    size: RunSize,
    start: Any = None,
    known: Any = None,
    max_seconds: float | None = None,
    map: Map | None = None,
) -> Result:
    if start is not None and known is not None:
        raise InputError(NOT_BOTH)
    designs = rows = None
    if start is not None:
        designs = checked_start(problem, start)
        if (values := start_outputs(problem, start)) is not None:
            count = sample_size(method, make_task(problem, method, parameters, size), parameters)
            designs = best_start(problem, designs, values, count)
    if known is not None:
        found = usable(problem, read_known(problem, known))
        rows = found.rows
        if found.left_out:
            warnings.warn(f"Using {len(rows.X)} known evaluations. {found.left_out}", stacklevel=3)
    seconds = MAX_SECONDS.check(max_seconds) or math.inf
    if map is not None and not callable(map):
        raise InputError(f"map must be a function such as pool.map, not {reprlib.repr(map)}.")
    evaluate = Evaluator(problem, seconds)
    if map or problem.costly:
        evaluate = MappedEvaluator(problem, seconds, size.seed, map or builtins.map, rows)
    with globals_preserved(), interruptible():
        run = Run(problem, method, parameters, size, designs, rows)
        if problem.costly and (warning := lack_of_room(problem, size, len(rows.X) if rows else 0)):
            warnings.warn(warning, stacklevel=3)
        run.advance(problem, evaluate=evaluate)
    return run.result()
