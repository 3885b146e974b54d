"""Pool the evaluations of some runs, in bounded memory, with each design once."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...engine import Problem, Result
from ...engine.base.arrays import INVALID, Bools, Floats, Ints
from ...engine.run.archive import representatives
from ...engine.run.result import Evaluations, Snapshot
from ...engine.variables import geometry

_MOST_ROWS = 400_000
_FEWEST_PER_RUN = 50
_LEAST_PENALTY = 999
_PENALTY_JUMP = 100
_FEWEST_ORDINARY = 5


class RunName(NamedTuple):
    key: str = ""
    algorithm: str = ""
    seed: str = ""


@dataclass(frozen=True, eq=False)
class Found:
    """What is known of one run's evaluations."""

    run: RunName
    evaluations: Evaluations
    spent: int
    """How many evaluations the run made."""

    @classmethod
    def of(cls, problem: Problem, result: Result, run: RunName) -> "Found":
        """Take a run's archive or, if it has none, the solutions in its snapshots."""
        if result.archive:
            return cls(run, result.archive, result.evaluations)
        held = [*result.snapshots, Snapshot(result.evaluations, result.X, result.F)]
        X, F = np.vstack([each.X for each in held]), np.vstack([each.F for each in held])
        return cls(run, of_solutions(problem, X, F), result.evaluations)


def of_solutions(problem: Problem, X: Floats, F: Floats) -> Evaluations:
    """Make evaluations of feasible solutions. Minus infinity stands for their constraints."""
    return Evaluations(X, np.hstack([F, np.full((len(F), problem.n_constr), -np.inf)]))


@dataclass(frozen=True, eq=False)
class Pool:
    runs: Sequence[RunName]
    spent: int
    distinct: Evaluations
    """Each design once. If its values differ from one evaluation to another, it has their mean."""
    has_unequal_repeats: bool
    design: Ints
    run: Ints
    """With `design`: for each evaluation, its row in `distinct` and the run that made it."""

    @classmethod
    def of(cls, problem: Problem, found: Iterable[Found]) -> "Pool":
        runs = _bounded(problem, found)
        nothing = of_solutions(problem, np.empty((0, problem.n_var)), np.empty((0, problem.n_obj)))
        joined = Evaluations.joined([nothing, *(each.evaluations for each in runs)])
        X, outputs = joined.X, joined.outputs
        # Rows as bytes sort faster than rows of numbers. Adding 0 turns -0 into 0.
        keys = np.ascontiguousarray(X + 0.0).view(f"V{8 * problem.n_var}").ravel()
        _, firsts, design = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        firsts, design = firsts[order], np.argsort(order)[design]
        values, differ = _combined(outputs, firsts, design)
        run = np.repeat(np.arange(len(runs)), [len(each.evaluations.X) for each in runs])
        names, spent = [each.run for each in runs], sum(each.spent for each in runs)
        is_noisy = bool(differ[:, : problem.n_obj].any())
        distinct = dataclasses.replace(joined[firsts], outputs=values)
        return cls(names, spent, distinct, is_noisy, design, run)


def _bounded(problem: Problem, found: Iterable[Found]) -> list[Found]:
    """List the runs, and thin each to an equal share once they hold too many rows together."""
    space, runs, rows, share = geometry(problem), list[Found](), 0, _MOST_ROWS

    def thinned(run: Found) -> Found:
        kept = run.evaluations[representatives(run.evaluations, problem.sign, space, share)]
        return dataclasses.replace(run, evaluations=kept)

    if problem.costly:
        return list(found)
    for run in found:
        runs.append(thinned(run))
        rows += len(runs[-1].evaluations.X)
        if rows > _MOST_ROWS and share > _FEWEST_PER_RUN:
            share = max(_MOST_ROWS // (2 * len(runs)), _FEWEST_PER_RUN)
            runs = list(map(thinned, runs))
            rows = sum(len(each.evaluations.X) for each in runs)
    return runs


def _combined(outputs: Floats, firsts: Ints, design: Ints) -> tuple[Floats, Bools]:
    """Give each design's values, and mark those that its evaluations disagree on."""
    if len(firsts) == len(outputs):
        return outputs, np.zeros(outputs.shape, bool)
    is_known, shape = np.abs(outputs) < INVALID, (len(firsts), outputs.shape[1])
    least, most = np.full(shape, np.inf), np.full(shape, -np.inf)
    totals, counts = np.zeros(shape), np.zeros(shape)
    np.minimum.at(least, design, np.where(is_known, outputs, np.inf))
    np.maximum.at(most, design, np.where(is_known, outputs, -np.inf))
    np.add.at(totals, design, np.where(is_known, outputs, 0))
    np.add.at(counts, design, is_known)
    differ = most - least > 1e-9 * np.abs(most)  # Less than that is rounding.
    same = np.where(counts > 0, least, outputs[firsts])
    return np.where(differ, totals / counts.clip(min=1), same), differ


def least_penalties(losses: Floats) -> Floats:
    """Find the value at which penalties begin in each objective to minimise; infinity if none do.

    A user's function may return a penalty in place of a constraint. It is large, and a hundred
    times the size of every value below it.
    """
    limits = np.full(losses.shape[1], np.inf)
    for m, column in enumerate(losses.T):
        values = np.unique(column)
        sizes = np.maximum.accumulate(np.abs(values))
        jumps = values[1:] >= np.maximum(_PENALTY_JUMP * sizes[:-1], _LEAST_PENALTY)
        limits[m] = values[_FEWEST_ORDINARY:][jumps[_FEWEST_ORDINARY - 1 :]].min(initial=np.inf)
    return limits
