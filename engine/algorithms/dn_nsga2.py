"""DN-NSGA-II: NSGA-II with niched tournaments, and survival by crowding in decision space."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.diversity.crowding import crowding_distance
from ..operators.dominance.fronts import front_ranks
from ..operators.geometry.distances import squared_distance
from ..operators.ordering import identity
from ..operators.random import Stream, integer
from ..operators.variation.matlab import cross_or_mutate
from ..operators.variation.sbx import Variation, breed
from .shared import Generational


@dataclass(frozen=True)
class DnNsga2Parameters(Variation):
    version: Literal["standard", "matlab"] = parameter(
        "standard",
        "standard is SBX followed by mutation; matlab is the variation of the authors' code, "
        "which ignores p_crossover and mutations",
    )
    crowding_factor: float = parameter(
        0.5, "share of the population drawn for a tournament", above=0, at_most=1
    )


class DnNsga2(Generational):
    title = "DN-NSGA-II"
    citation = (
        "J. J. Liang, C. T. Yue, B. Y. Qu, Multimodal multi-objective optimization: a preliminary "
        "study, IEEE CEC 2016, 2454-2461"
    )
    departures = (
        "The default variation is the one that the DNEA and CPDEA papers state; version=matlab "
        "follows the authors' code, in which a child is crossed or mutated but never both.",
        "Tournaments compare crowding in objective space and survival compares it in decision "
        "space, as in the authors' code.",
        "A coordinate that is constant in a front adds no crowding distance; the authors' code "
        "makes it infinite.",
        "On IDMP-M2-T2 and M3-T1 a median can miss the 2023 comparative study's by a whole "
        "Pareto subset, since runs lose one by chance; 60-run means of version=matlab agree with "
        "it within two standard errors.",
    )
    Parameters = DnNsga2Parameters
    parameters: DnNsga2Parameters

    def _mate(self) -> Ints:
        size = self.task.pop_size
        parents = (size + 1) // 2 if self.parameters.version == "matlab" else size
        drawn = max(int(self.parameters.crowding_factor * size + 0.5), 2)
        return niched_tournament(self.X, self.ranks, self.crowding, parents, drawn, self.stream)

    def _vary(self, pool: Ints) -> Floats:
        task, settings = self.task, self.parameters
        vary = cross_or_mutate if settings.version == "matlab" else breed
        return vary(self.X, pool, task.lower, task.upper, settings.rates(task.n_var), self.stream)

    def _survive(self, X: Floats, F: Floats) -> None:
        ranks = front_ranks(F)
        keep = np.lexsort((-crowding_distance(X, ranks), ranks))[: self.task.pop_size]
        self.X, self.F, self.ranks = X[keep], F[keep], ranks[keep]
        self.crowding = crowding_distance(F, ranks)[keep]


@kernel
def niched_tournament(
    X: Floats, ranks: Ints, crowding: Floats, count: int, drawn: int, stream: Stream
) -> Ints:
    """For each winner, the first of `drawn` distinct members meets the nearest of the others."""
    winners, members = np.empty(count, np.int64), identity(len(X))
    for i in range(count):
        for j in range(drawn):
            other = j + integer(stream, len(X) - j)
            members[j], members[other] = members[other], members[j]
        a, b, nearest = members[0], members[1], np.inf
        for j in range(1, drawn):
            gap = squared_distance(X, a, X, members[j])
            if gap < nearest:
                b, nearest = members[j], gap
        second_wins = ranks[b] < ranks[a] or (ranks[b] == ranks[a] and crowding[b] > crowding[a])
        winners[i] = b if second_wins else a
    return winners
