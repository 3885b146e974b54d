"""NSGA-II: survival by front, then by crowding distance in objective space."""

import numpy as np

from ..base.arrays import Floats, Ints
from ..operators.diversity.crowding import crowding_distance
from ..operators.dominance.fronts import front_ranks
from ..operators.variation.sbx import Variation
from ..operators.variation.selection import tournament
from .shared import Generational


class Nsga2(Generational):
    title = "NSGA-II"
    citation = (
        "K. Deb, A. Pratap, S. Agarwal, T. Meyarivan, A fast and elitist multiobjective genetic "
        "algorithm: NSGA-II, IEEE TEVC 6(2), 182-197, 2002"
    )
    departures = ("SBX ignores the bounds and children are clipped, as in PlatEMO.",)
    takes_one_objective = True
    Parameters = Variation
    parameters: Variation

    def _mate(self) -> Ints:
        return tournament(self.ranks, -self.crowding, self.task.pop_size, self.stream)

    def _survive(self, X: Floats, F: Floats) -> None:
        ranks = front_ranks(F)
        crowding = crowding_distance(F, ranks)
        keep = np.lexsort((-crowding, ranks))[: self.task.pop_size]
        self.X, self.F, self.ranks, self.crowding = X[keep], F[keep], ranks[keep], crowding[keep]
