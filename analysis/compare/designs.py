"""Tell the good solutions of some runs from penalised ones, and group them into designs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial import KDTree

from ...engine import Problem
from ...engine.base.arrays import Floats, Ints
from ...engine.operators.geometry.distances import farthest_points
from ...engine.scoring.empirical import NEIGHBOURHOOD, near_front
from ...engine.variables import labelled, n_free
from ..study import named_apart

MOST_DESIGNS = 2000
_LEAST_PENALTY = 999
_PENALTY_JUMP = 100
_FEWEST_ORDINARY = 5


@dataclass(frozen=True, eq=False)
class Found:
    """The solutions of one run."""

    contender: str
    seed: str
    X: Floats
    F: Floats


@dataclass(frozen=True, eq=False)
class Designs:
    """Each design once, in order of group and first objective."""

    problem: Problem
    runs: Sequence[Found]
    X: Floats
    """All of them, or an evenly spread choice from very many."""
    F: Floats
    run: Ints
    """The first that found it."""
    group: Ints
    """From 0, for the group with the most designs."""
    sizes: Ints
    """Of each group, the designs that were not chosen included."""
    finders: Sequence[Ints]
    """For each group, the runs that reached it."""

    @property
    def frame(self) -> pd.DataFrame:
        ours = {
            "group": self.group + 1,
            "algorithm": [self.runs[run].contender for run in self.run],
            "seed": [self.runs[run].seed for run in self.run],
        }
        objectives = dict(zip(self.problem.objectives, self.F.T, strict=True))
        return beside(ours, pd.DataFrame(labelled(self.problem, self.X) | objectives))


def beside(ours: dict[str, object], users: pd.DataFrame) -> pd.DataFrame:
    """Our columns first."""
    return pd.concat([pd.DataFrame(named_apart(ours, users), index=users.index), users], axis=1)


def group_designs(problem: Problem, runs: Sequence[Found]) -> Designs | None:
    """None if the runs hold no solution."""
    if not any(len(run.X) for run in runs):
        return None
    X, F = np.vstack([run.X for run in runs]), np.vstack([run.F for run in runs])
    origin = np.repeat(np.arange(len(runs)), [len(run.X) for run in runs])
    good = np.sort(near_front(F * problem.sign)[0])
    X, F, origin = X[good], F[good], origin[good]
    units = problem.unit(X)
    kept = distinct = np.sort(np.unique(units, axis=0, return_index=True)[1])
    if len(kept) > MOST_DESIGNS:
        kept = kept[farthest_points(units[kept], MOST_DESIGNS, 0)]
    labels = np.zeros(1, dtype=np.int32)
    if len(kept) > 1:
        gap = NEIGHBOURHOOD * math.sqrt(n_free(problem))
        labels = hierarchy.fclusterdata(units[kept], gap, "distance") - 1
    labels = labels[KDTree(units[kept]).query(units)[1]]
    by_size = np.lexsort((-np.bincount(labels), -np.bincount(labels[distinct])))
    group = np.argsort(by_size)[labels]
    kept = kept[np.lexsort((F[kept, 0], group[kept]))]
    finders = [np.unique(origin[group == g]) for g in range(group.max() + 1)]
    sizes = np.bincount(group[distinct])
    return Designs(problem, runs, X[kept], F[kept], origin[kept], group[kept], sizes, finders)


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
