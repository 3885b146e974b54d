"""`find_designs`: the distinct designs among all that was evaluated."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..engine import InputError, Problem, Result
from ..engine.base.interruption import interruptible
from ..engine.pymoo_adapter import from_pymoo, is_pymoo
from ..engine.run.generators import globals_preserved, seed_globals
from ..engine.run.result import Evaluations
from ..engine.tables import output_names, read_designs, read_others, read_outputs
from .grouping.find import find_groups
from .grouping.models import evaluated, evaluator
from .grouping.pool import Found, RunName
from .grouping.result import Grouping
from .grouping.text import in_short, method, optimal_designs
from .grouping.within import Within

if TYPE_CHECKING:
    from .figures.solutions import Figure


class Designs:
    """The good designs of a problem, in groups. `find_designs` and `study.designs()` make it.

    A design is good if it is within the tolerance of the front. A group is a connected piece of the
    good designs. Printing it shows what each group spans.

    Attributes:
        table: A DataFrame with a row per design: its `group`, counted from 1, the variables, the
            objectives, the constraints, any other outputs, and whether it is `optimal`, which
            means that no evaluation dominates it. A study's table also has `algorithm` and `seed`.
        tolerance: How far from the front a good design may be, by objective, in its own units.
        estimated: Whether a fitted model judged the groups, as the function was not called.
        notes: Sentences on the tolerance, and on whatever limits the answer, such as noise.

    Examples:
        >>> from mmolab.engine import get_problem, minimize
        >>> problem = get_problem("sym_part_rotated")
        >>> designs = find_designs(problem, minimize(problem, "atlas"))
        >>> list(designs.table), len(designs.at({"f1": 1.0}))
        (['group', 'x1', 'x2', 'f1', 'f2', 'optimal'], 9)
    """

    def __init__(self, _grouping: Grouping, _subject: str) -> None:
        self._grouping, self._subject = _grouping, _subject
        self.table = _grouping.frame
        objectives = _grouping.problem.objectives
        self.tolerance = dict(zip(objectives, _grouping.tolerance.tolist(), strict=True))
        self.estimated = _grouping.estimated
        self.notes = tuple(method(_grouping))

    def __repr__(self) -> str:
        parts = in_short(self._grouping, self._subject), optimal_designs(self._grouping)
        return "\n\n".join(
            f"{sentences}\n{pd.DataFrame(rows, columns=header).to_string(index=False)}"
            for sentences, (header, *rows) in filter(None, parts)
        )

    def at(self, trade_off: Mapping[str, float]) -> pd.DataFrame:
        """List the distinct designs that reach a trade-off.

        Args:
            trade_off: The value of one or more objectives, by name.

        Returns:
            A row of `table` for each group whose range includes the trade-off: its nearest design.
            A group whose branches meet only elsewhere on the front has a row for each. The column
            `distance` has the largest difference from the trade-off, in tolerances.
        """
        if not isinstance(trade_off, Mapping):
            example = {self._grouping.problem.objectives[0]: 1.5}
            raise InputError(f"at takes objectives' values by name, as in at({example}).")
        return self._grouping.frame_at(trade_off)

    def plot(self) -> "Figure":
        """Draw the designs by group, in decision space and in objective space.

        Returns:
            A Matplotlib figure. A notebook shows it, and its `savefig` writes a file.
        """
        from .figures.solutions import groups_figure  # Matplotlib is slow to import.

        return groups_figure(self._grouping)


def find_designs(
    problem: Problem | Any,
    result: Result | Sequence[Result] | pd.DataFrame,
    *,
    within: float | Mapping[str, float] | None = None,
) -> Designs:
    """Find the distinct good designs among all that was evaluated.

    Unless the problem is costly, its function is called to see what lies between the designs. That
    takes about as many calls as the runs did, and at most some tens of thousands.

    Args:
        problem: The `Problem`, or the pymoo problem, that was solved.
        result: What `minimize` returned, a list of those, or a DataFrame of evaluations. That has a
            column for each variable, objective and constrained output, or constraint (g1, ...).
        within: How far from the front a good design may be: a share of the front's extent, or a
            tolerance in each named objective's own units. The default is 0.02.

    Returns:
        The `Designs`.

    Raises:
        InputError: If an argument cannot be used, or no evaluation is feasible.

    Examples:
        >>> from mmolab.engine import Problem, minimize
        >>> problem = Problem(lambda x: [x[0] ** 2, (abs(x[0]) - 2) ** 2 + (abs(x[1]) - 1) ** 2],
        ...                   lower=[0, -2], upper=[2, 2], n_obj=2, batch=False)
        >>> designs = find_designs(problem, minimize(problem, "atlas", max_evals=2000))
        >>> sorted(designs.at({"f1": 1.0})["x2"].round())
        [-1.0, 1.0]
    """
    problem = from_pymoo(problem) if is_pymoo(problem) else problem
    if not isinstance(problem, Problem):
        raise InputError(f"find_designs takes the Problem first, not {reprlib.repr(problem)}.")
    tolerance = Within.read(within, problem.objectives)
    with globals_preserved(), interruptible():
        seed_globals([0])
        evaluate = None if problem.costly else evaluator(problem)
        grouping = find_groups(problem, _found(problem, result), tolerance, evaluate)
    return Designs(require_designs(grouping, "The problem"), "The problem")


def require_designs(grouping: Grouping | None, subject: str) -> Grouping:
    if not grouping:
        raise InputError(
            f"{subject} has no designs, as no evaluation is feasible. Give the search a larger "
            "budget, or a feasible start."
        )
    return grouping


def _found(problem: Problem, given: Any) -> list[Found]:
    if isinstance(given, pd.DataFrame):
        X = read_designs(problem, given)
        is_whole = problem.costly or all(name in given for name in output_names(problem))
        if not is_whole:
            return [Found(RunName(), evaluated(problem, X), len(X))]
        known = Evaluations(X, read_outputs(problem, given), read_others(problem, given))
        return [Found(RunName(), known, len(X))]
    results = given if isinstance(given, list | tuple) else [given]
    if not results or not all(isinstance(each, Result) for each in results):
        raise InputError(
            "find_designs takes a Result of minimize, a list of them, or a DataFrame of "
            f"evaluations, not {reprlib.repr(given)}."
        )
    for each in results:
        if (np.shape(each.X)[1:], np.shape(each.F)[1:]) != ((problem.n_var,), (problem.n_obj,)):
            raise InputError(
                f"A result has {each.X.shape[-1]} variables and {each.F.shape[-1]} objectives, but "
                f"the problem has {problem.n_var} and {problem.n_obj}. Is it the right one?"
            )
    return [Found.of(problem, each, RunName()) for each in results]
