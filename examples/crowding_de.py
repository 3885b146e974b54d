"""Differential evolution in which a child competes only with the solution nearest to it.

Distant solutions never meet, so several Pareto sets can survive side by side.

    mmolab check crowding_de.py:CrowdingDe
    mmolab run algorithm=crowding_de.py:CrowdingDe,nsga2 problem=idmp_m2_t1 seeds=5
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from mmolab.engine import Algorithm, parameter


class CrowdingDe(Algorithm):
    title = "Crowding DE"
    takes_one_objective = True

    @dataclass(frozen=True)
    class Parameters:
        scale: float = parameter(0.5, "length of a step, in differences", above=0, at_most=2)
        neighbours: int = parameter(8, "nearest solutions that give the difference", at_least=2)

    def ask(self):
        nearest = self.distances(self.X).argsort(axis=1)[:, : self.parameters.neighbours]
        a, b = self.rng.permuted(nearest, axis=1)[:, :2].T
        children = self.X + self.parameters.scale * (self.X[a] - self.X[b])
        return np.clip(children, self.task.lower, self.task.upper)

    def tell(self, X, F):
        for x, f, rival in zip(X, F, self.distances(X).argmin(axis=1), strict=True):
            if (f <= self.F[rival]).all():
                self.X[rival], self.F[rival] = x, f

    def distances(self, X):
        """From each row of X to each member of the population, with the box scaled to a cube."""
        width = self.task.upper - self.task.lower
        return cdist(X / width, self.X / width)
