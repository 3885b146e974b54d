"""Run a cell's algorithms on a cheap stand-in, to compile their kernels or see their batches."""

import contextlib
import dataclasses

import numpy as np

from ...engine import InputError, Problem, get_problem
from ...engine.base.arrays import Floats
from ...engine.run import Run, RunSize
from ..spec import Cell, Sources
from ..store.scores import score_result

_MOST_GENERATIONS = 50
_warm: set[str] = set()


def warm_up(cell: Cell, sources: Sources) -> None:
    """Compile the cell's kernels, or load them from the cache, before any run is timed.

    Only what is built in runs: a user's objective may be expensive, and their algorithm may hang.
    """
    if not cell.problem.source and cell.problem.name not in _warm:
        _warm.add(cell.problem.name)
        problem = cell.problem.problem(sources)
        problem.evaluate(np.array([problem.lower]))
    for component in cell.algorithms:
        # Only a switch can select other kernels, so a sweep of numbers is warmed once.
        switches = [
            value for value in component.parameters.values() if isinstance(value, str | bool)
        ]
        if component.source or (variant := repr([component.name, switches])) in _warm:
            continue
        _warm.add(variant)
        toy = get_problem("idmp_m2_t1")
        with contextlib.suppress(InputError):  # Parameters may not fit so small a run.
            run = Run(toy, *component.algorithm(sources), RunSize(pop_size=24, max_evals=960))
            run.advance(toy)
            if toy.reference:
                score_result(toy, toy.reference, run.result(), "auto")


def workers_kept_busy(cell: Cell, sources: Sources) -> int:
    """Count the workers that a costly run keeps busy: its islands' median batches together."""
    problem, total = cell.problem.problem(sources), 0
    batches: list[int] = []

    def bowls(X: Floats) -> Floats:
        batches.append(len(X))
        centres = np.linspace(0.2, 0.8, problem.n_obj)[:, None]
        F: Floats = ((stand_in.unit(X)[:, None] - centres) ** 2).sum(axis=2)
        return F

    stand_in = Problem(bowls, problem.lower, problem.upper, problem.n_obj)
    for island in range(cell.n_islands):
        component, size = cell.island(island, seed=1)
        budget = min(size.max_evals, _MOST_GENERATIONS * size.pop_size)
        batches.clear()
        with contextlib.suppress(InputError):
            run = Run(
                stand_in, *component.algorithm(sources), dataclasses.replace(size, max_evals=budget)
            )
            run.advance(stand_in)
        total += round(np.median(batches or [1]))
    return total
