"""DN-MMOES: every member competes with its own Gaussian mutant, and members repel each other."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..algorithm import Algorithm
from ..base.arrays import Floats
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.dominance.fronts import dominates
from ..operators.geometry.distances import ranges, squared_distances_to
from ..operators.geometry.neighbours import as_columns, squared_gaps
from ..operators.random import Stream, integer, normal, uniform

CHANCES = {"each": 0.5, "all": 1.0, "one": 0.0}
"""That a variable moves. 0 stands for exactly one."""


@dataclass(frozen=True)
class DnMmoesParameters:
    sigma: float = parameter(0.2, "deviation of the Gaussian step, in variable units", above=0)
    delta: float | Literal["random"] = parameter(
        "random",
        "the density radius is the population's diagonal / delta; "
        "random draws it from [1, 10] in every generation",
        above=0,
    )
    mutation: Literal["each", "one", "all"] = parameter(
        "each", "which variables a mutation moves: each with probability ½, a random one, or all"
    )
    stage_split: float = parameter(0.5, "share of the budget in stage one", at_least=0, at_most=1)
    density_adaptation: bool = parameter(
        True, "in stage one, move a member from the densest region to the sparsest"
    )
    density_start: float = parameter(
        0.0,
        "share of the budget before density adaptation begins; "
        "the paper's Fig. 13 is density_start=0.5 with stage_split=1",
        at_least=0,
        at_most=1,
    )
    second_stage: bool = parameter(
        True,
        "in stage two, niche in objective space too; "
        "false keeps decision niching alone, as in the paper's Fig. 14(a)",
    )


class DnMmoes(Algorithm):
    title = "DN-MMOES"
    citation = (
        "K. Zhang, C. Shen, G. G. Yen, Z. Xu, J. He, Two-stage double niche evolution strategy for "
        "multimodal multiobjective optimization, IEEE TEVC 25(4), 754-768, 2021"
    )
    departures = (
        "The paper does not say which variables a mutation moves. Each moves with probability ½, "
        "which fits the final population that the help file of the authors' program prints.",
        "Steps that leave the box are clipped, and a mutant is measured against the population "
        "without its parent.",
        "The member that density adaptation places costs one evaluation of the budget.",
    )
    revision = 2
    takes_one_objective = True
    Parameters = DnMmoesParameters
    parameters: DnMmoesParameters

    def start(self) -> None:
        self.move: tuple[int, int] | None = None
        """The densest member, and the sparsest, whose mutant is about to replace it."""

    def ask(self) -> Floats:
        """A mutant depends on its parent's variables alone, so a generation is one batch."""
        if self.move is None:
            return self._mutants(self.X)
        densest, sparsest = self.move
        parents = self.X.copy()
        parents[densest] = newcomer = self._mutants(self.X[sparsest : sparsest + 1])
        return np.concatenate([newcomer, self._mutants(parents)])

    def tell(self, X: Floats, F: Floats) -> None:
        settings = self.parameters
        if self.move is not None:
            self.X[self.move[0]], self.F[self.move[0]] = X[0], F[0]
            X, F, self.move = X[1:], F[1:], None
        stage_one = self.progress <= settings.stage_split
        double_niching = settings.second_stage and not stage_one
        members = as_columns(self.X), as_columns(self.F)
        compete(self.X, self.F, *members, X, F, double_niching)
        if stage_one and settings.density_adaptation and self.progress >= settings.density_start:
            delta = self.rng.uniform(1, 10) if settings.delta == "random" else settings.delta
            radius = math.hypot(*ranges(self.X)) / delta
            densest, sparsest, imbalanced = density_extremes(*members, self.F, radius)
            self.move = (densest, sparsest) if imbalanced else None

    def _mutants(self, X: Floats) -> Floats:
        task, settings = self.task, self.parameters
        chance = CHANCES[settings.mutation]
        return gaussian_mutants(X, task.lower, task.upper, settings.sigma, chance, self.stream)


@kernel
def gaussian_mutants(
    X: Floats, lower: Floats, upper: Floats, sigma: float, chance: float, stream: Stream
) -> Floats:
    """Eq. 4, on each variable by chance or on a random one."""
    mutants = np.empty(X.shape)
    for i in range(len(X)):
        chosen = integer(stream, len(lower))
        for k in range(len(lower)):
            moves = chance == 1 or (uniform(stream) < chance if chance else k == chosen)
            step = sigma * normal(stream) if moves else 0.0
            mutants[i, k] = min(max(X[i, k] + step, lower[k]), upper[k])
    return mutants


@kernel
def compete(
    X: Floats,
    F: Floats,
    X_columns: Floats,
    F_columns: Floats,
    new_X: Floats,
    new_F: Floats,
    double_niching: bool,
) -> None:
    """Algorithm 3: in turn, mutant i replaces member i if it is better, in rows and in columns."""
    scratch = np.empty(len(X))
    for i in range(len(new_X)):
        if dominates(F, i, new_F, i):
            continue
        wins = dominates(new_F, i, F, i)
        if not wins:
            # The parent is among those counted, but dominates neither itself nor this mutant.
            lead = _dominators(F_columns, F[i], scratch) - _dominators(F_columns, new_F[i], scratch)
            wins = lead > 0
            if lead == 0 and _med(X_columns, i, new_X[i], scratch) > _med(
                X_columns, i, X[i], scratch
            ):
                wins = not double_niching or (
                    _med(F_columns, i, new_F[i], scratch) > _med(F_columns, i, F[i], scratch)
                )
        if wins:
            for k in range(X.shape[1]):
                X[i, k] = X_columns[k, i] = new_X[i, k]
            for m in range(F.shape[1]):
                F[i, m] = F_columns[m, i] = new_F[i, m]


@kernel
def _dominators(columns: Floats, f: Floats, margin: Floats) -> int:
    """DomCount. A member's margin is the sum of its leads over f, or -inf if it lags anywhere."""
    for j in range(len(margin)):
        margin[j] = 0.0
    for m in range(len(f)):
        value = f[m]
        for j in range(len(margin)):
            margin[j] += value - columns[m, j] if columns[m, j] <= value else -np.inf
    count = 0
    for j in range(len(margin)):
        count += margin[j] > 0
    return count


@kernel
def _med(columns: Floats, i: int, point: Floats, distances: Floats) -> float:
    """Eqs. 2 and 3: the total times the smallest distance from `point` to the members but i."""
    squared_distances_to(columns, point, distances)
    for j in range(len(distances)):
        distances[j] = math.sqrt(distances[j])
    total, nearest = 0.0, np.inf
    for j in range(len(distances)):
        if j != i:
            total += distances[j]
            nearest = min(nearest, distances[j])
    return total * nearest


@kernel
def density_extremes(
    X_columns: Floats, F_columns: Floats, F: Floats, radius: float
) -> tuple[int, int, bool]:
    """Algorithm 1: the densest member, the sparsest non-dominated one, and whether to move."""
    size = len(F)
    neighbours, scratch = np.zeros(size, np.int64), np.empty(size)
    for i in range(size):
        squared_gaps(X_columns, i, i, scratch)
        own = 0
        for j in range(i):
            near = scratch[j] < radius * radius
            neighbours[j] += near
            own += near
        neighbours[i] = own
    densest, sparsest, fewest = 0, 0, size
    for i in range(size):
        if neighbours[i] > neighbours[densest]:
            densest = i
        if neighbours[i] < fewest and not _dominators(F_columns, F[i], scratch):
            sparsest, fewest = i, neighbours[i]
    tighter = _squared_gap(X_columns, densest, scratch) < _squared_gap(X_columns, sparsest, scratch)
    return densest, sparsest, tighter and neighbours[densest] > fewest


@kernel
def _squared_gap(columns: Floats, i: int, squared: Floats) -> float:
    """From member i to its nearest neighbour."""
    squared_gaps(columns, i, len(squared), squared)
    least = np.inf
    for value in squared:
        least = min(least, value)
    return least
