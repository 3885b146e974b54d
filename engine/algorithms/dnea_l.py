"""DNEA-L: DNEA with an archive of several fronts of locally non-dominated solutions."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.parameters import parameter
from ..operators.diversity.sharing import adaptive_thinner, fill
from ..operators.dominance.dominators import locally_optimal
from ..operators.dominance.fronts import front_ranks
from ..operators.variation.sbx import Variation
from ..operators.variation.selection import tournament
from .shared import Generational


@dataclass(frozen=True)
class DneaLParameters(Variation):
    fronts: int = parameter(3, "fronts of local optima to keep (K)", at_least=1, at_most=1000)
    ns: int = parameter(50, "neighbours that set the radius of local dominance", at_least=1)
    neighbours: int = parameter(3, "neighbours that set the niche radii", at_least=1)


class DneaL(Generational):
    title = "DNEA-L"
    citation = (
        "Y. Liu, H. Ishibuchi, Y. Nojima, N. Masuyama, Y. Han, Searching for local Pareto optimal "
        "solutions: a case study on polygon-based problems, IEEE CEC, 896-903, 2019"
    )
    departures = (
        "The defaults are those of the authors' code; the paper mostly has ns=25.",
        "As in that code, an archive below N is filled up with the next best solutions, and the "
        "kept fronts rank equally in the tournaments.",
    )
    keeps_local_sets = True
    can_exceed_pop_size = True
    takes_one_objective = True
    Parameters = DneaLParameters
    parameters: DneaLParameters

    def _mate(self) -> Ints:
        ranks = np.maximum(self.ranks, self.parameters.fronts - 1)
        return tournament(ranks, self.sharing, self.task.pop_size, self.stream)

    def _survive(self, X: Floats, F: Floats) -> None:
        size, thinner = self.task.pop_size, adaptive_thinner(self.parameters.neighbours)
        local = locally_optimal(X, F, self.parameters.ns)
        ranks = np.empty(len(X), np.int64)
        ranks[local] = front_ranks(F[local])
        local_fronts = int(ranks[local].max()) + 1
        ranks[~local] = local_fronts + front_ranks(F[~local])
        fronts = min(self.parameters.fronts, local_fronts)
        if np.count_nonzero(ranks < fronts) < size:
            keep, self.sharing = fill(X, F, ranks, size, thinner)
        else:
            layers = [np.flatnonzero(ranks == rank) for rank in range(fronts)]
            thinned = [(rows, *thinner(X[rows], F[rows], size)) for rows in layers]
            keep = np.concatenate([rows[kept] for rows, kept, _ in thinned])
            self.sharing = np.concatenate([sharing for _, _, sharing in thinned])
        self.X, self.F, self.ranks = X[keep], F[keep], ranks[keep]
