"""The size of a run that gives none, and the size that leaves no room to search."""

import dataclasses

from ..base.errors import InputError
from ..base.parameters import checked
from ..problem import Problem
from .result import RunSize


def fits_defaults_to_budget(problem: Problem) -> bool:
    """Tell whether a problem's defaults are those for a few costly calls."""
    return problem.costly and problem.declaration is not None


def default_budget(problem: Problem) -> int:
    if problem.declaration and problem.costly and not problem.declaration.max_evals:
        raise InputError(
            "The model is costly, so its budget must be given: the number of calls that a run may "
            "make, as in max_evals=200."
        )
    return problem.max_evals


def run_size(
    problem: Problem, pop_size: int | None, max_evals: int | None, seed: int, owner: str
) -> RunSize:
    """Check the size of a run, with the problem's defaults for what is None."""
    sizes = {
        "pop_size": problem.pop_size if pop_size is None else pop_size,
        "max_evals": default_budget(problem) if max_evals is None else max_evals,
        "seed": seed,
    }
    size = checked(RunSize, sizes, owner)
    declaration = problem.declaration
    if declaration and problem.costly and not declaration.pop_size and pop_size is None:
        return dataclasses.replace(size, pop_size=suitable_pop_size(problem, size.max_evals))
    return size


def suitable_pop_size(problem: Problem, max_evals: int) -> int:
    """Give a population that leaves a small budget some generations."""
    return min(max(max_evals // 8, min(max_evals // 2, 8), 2), problem.pop_size)


def lack_of_room(problem: Problem, size: RunSize, n_known: int) -> str:
    """Give a warning if the first sample takes over half of the budget, and else nothing."""
    pop_size, max_evals = size.pop_size, size.max_evals
    if 2 * (paid := pop_size - n_known) <= max_evals:
        return ""
    outcome = "no search takes place" if paid >= max_evals else "little is left to search with"
    smaller = suitable_pop_size(problem, max_evals)
    advice = f", or pop_size={smaller}" if smaller < pop_size else ""
    return (
        f"The first sample takes {paid:,} of the {max_evals:,} evaluations, so {outcome}. "
        f"Give a larger max_evals{advice}."
    )
