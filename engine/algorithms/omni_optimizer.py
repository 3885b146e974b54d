"""Omni-optimizer: NSGA-II with crowding in both spaces, restricted mating and ε-dominance."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..algorithm import Task
from ..base.arrays import INVALID, Floats, Ints
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.diversity.special_crowding import DOUBLED, combined, mean_gaps, special_crowding
from ..operators.dominance.fronts import dominates, front_ranks
from ..operators.geometry.distances import squared_distance, unit_scaled
from ..operators.random import Stream, integer, uniform
from ..operators.variation.matlab import cross_or_mutate
from ..operators.variation.sbx import Variation, breed
from .shared import Generational


@dataclass(frozen=True)
class OmniParameters(Variation):
    version: Literal["standard", "matlab"] = parameter(
        "standard",
        "standard is Deb and Tiwari's algorithm; matlab is the baseline of the MMF literature, "
        "which ignores epsilon, p_crossover and mutations",
    )
    epsilon: float = parameter(
        0.001, "margin of ε-dominance, as a share of an objective's range", at_least=0, at_most=1
    )


class OmniOptimizer(Generational):
    title = "Omni-optimizer"
    citation = (
        "K. Deb, S. Tiwari, Omni-optimizer: a generic evolutionary algorithm for single and "
        "multi-objective optimization, EJOR 185(3), 1062-1087, 2008"
    )
    departures = (
        "version=matlab is another algorithm that is published under this name: NSGA-II with the "
        "special crowding distance, in which a child is crossed or mutated but never both.",
        "The variation defaults are those of the CPDEA paper, and SBX ignores the bounds.",
        "Every member enters two tournaments, as in the authors' C code; in the paper's "
        "pseudocode it would meet its own copy.",
        "Infinite crowding values add nothing to a front's average, as in the C code.",
        "The population need not be a multiple of 4.",
        "On IDMP-M2-T2 and M3-T1 an 11-run median can miss the 2023 comparative study's by a "
        "whole Pareto subset, since runs lose one by chance; 60-run means of version=matlab "
        "agree with it within one standard error.",
    )
    takes_one_objective = True
    Parameters = OmniParameters
    parameters: OmniParameters

    @classmethod
    def sample(cls, task: Task, parameters: OmniParameters, rng: np.random.Generator) -> Floats:
        if parameters.version == "matlab":
            return super().sample(task, parameters, rng)
        strata = rng.permuted(np.indices((task.pop_size, task.n_var))[0], axis=0)
        hypercube = (strata + rng.random(strata.shape)) / task.pop_size
        return np.minimum(task.lower + hypercube * (task.upper - task.lower), task.upper)

    def _mate(self) -> Ints:
        if self.parameters.version == "matlab":
            size = self.task.pop_size
            # Members are sorted, so the better of two distinct ones is the earlier one.
            first, offset = self.rng.integers([[0], [1]], size, (2, (size + 1) // 2))
            pool: Ints = np.minimum(first, (first + offset) % size)
            return pool
        winners = restricted_tournament(unit_scaled(self.X), self.F, self.crowding, self.stream)
        return np.concatenate([winners[::2], winners[1::2]])  # Consecutive winners mate.

    def _vary(self, pool: Ints) -> Floats:
        task, settings = self.task, self.parameters
        vary = cross_or_mutate if settings.version == "matlab" else breed
        return vary(self.X, pool, task.lower, task.upper, settings.rates(task.n_var), self.stream)

    def _survive(self, X: Floats, F: Floats) -> None:
        if self.parameters.version == "matlab":
            ranks = front_ranks(F)
            crowding = special_crowding(X, F, ranks)
        else:
            ranks = epsilon_ranks(F, self.parameters.epsilon)
            crowding = omni_crowding(X, F, ranks)
        keep = np.lexsort((-crowding, ranks))[: self.task.pop_size]
        self.X, self.F, self.crowding = X[keep], F[keep], crowding[keep]


def omni_crowding(X: Floats, F: Floats, ranks: Ints) -> Floats:
    in_x = mean_gaps(X, ranks, (DOUBLED, DOUBLED, 0.0))
    crowding = combined(in_x, mean_gaps(F, ranks, (np.inf, 0.0, 0.0)), ranks)
    crowding[np.bincount(ranks)[ranks] <= 2] = np.inf
    return crowding


def epsilon_ranks(F: Floats, epsilon: float) -> Ints:
    """Fronts when a dominator must also be better, somewhere, by a share of that range."""
    valid = F[F[:, 0] < INVALID]
    margins = epsilon * np.ptp(valid if len(valid) else F, axis=0)
    order = np.lexsort(F.T)
    ranks = np.empty(len(F), np.int64)
    ranks[order] = _longest_chains(np.ascontiguousarray(F[order].T), margins)
    return ranks


@kernel
def _longest_chains(columns: Floats, margins: Floats) -> Ints:
    """Per solution, the longest chain of ε-dominators above it. They all come before it."""
    worse, clearly_better = 2, 1
    ranks = np.zeros(columns.shape[1], np.int64)
    flags = np.zeros(columns.shape[1], np.int64)
    for i in range(len(ranks)):
        for m in range(len(margins)):
            value, clear = columns[m, i], columns[m, i] - margins[m]
            for j in range(i):
                flags[j] |= worse * (columns[m, j] > value) + (columns[m, j] < clear)
        rank = 0
        for j in range(i):
            rank = max(rank, (ranks[j] + 1) * (flags[j] == clearly_better))
            flags[j] = 0
        ranks[i] = rank
    return ranks


@kernel
def restricted_tournament(U: Floats, F: Floats, crowding: Floats, stream: Stream) -> Ints:
    """A winner per member. A random member meets the nearest of those that have not yet played."""
    winners, waiting = np.empty(len(U), np.int64), np.empty(len(U), np.int64)
    left = 0
    for i in range(len(U)):
        if left < 2:
            left = len(U)
            for j in range(left):
                waiting[j] = j
        place = integer(stream, left)
        a, waiting[place] = waiting[place], waiting[left - 1]
        place, nearest = 0, np.inf
        for j in range(left - 1):
            gap = squared_distance(U, a, U, waiting[j])
            if gap < nearest:
                place, nearest = j, gap
        b, waiting[place] = waiting[place], waiting[left - 2]
        left -= 2
        if dominates(F, a, F, b) or dominates(F, b, F, a):
            winners[i] = a if dominates(F, a, F, b) else b
        elif crowding[a] != crowding[b]:
            winners[i] = a if crowding[a] > crowding[b] else b
        else:
            winners[i] = a if uniform(stream) < 0.5 else b
    return winners
