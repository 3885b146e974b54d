"""CMMOCEA: two populations share their children; one respects the constraints and one does not."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..operators.diversity.spea2 import density, survivors
from ..operators.dominance.constrained import raw_fitness, split
from ..operators.variation.sbx import Variation
from .shared import TwoPopulations


class Population(NamedTuple):
    X: Floats
    F: Floats
    density: Floats
    """In decision space, among all that competed for a place."""


class Cmmocea(TwoPopulations):
    title = "CMMOCEA"
    citation = (
        "F. Ming, W. Gong, Y. Yang, Z. Liao, Constrained multimodal multi-objective optimization: "
        "test problem construction and algorithm design, Swarm and Evolutionary Computation"
    )
    departures = (
        "It follows the authors' code, unchecked against the paper and its results.",
        "Each violation is divided by a typical one before they are added; the code adds them raw.",
        "An odd N gives N children, where the code makes N − 1.",
        "Infeasible members are not returned.",
    )
    sees_violations = True
    Parameters = Variation
    parameters: Variation

    def start(self) -> None:
        size = self.task.pop_size
        self.constrained = self._survive(self.X[:size], self.F[:size], constrained=True)
        self.free = self._survive(self.X[size:], self.F[size:], constrained=False)

    def ask(self) -> Floats:
        return self.children(*((P.X, -P.density) for P in (self.constrained, self.free)))

    def tell(self, X: Floats, F: Floats) -> None:
        self.constrained, self.free = (
            self._survive(np.concatenate([P.X, X]), np.concatenate([P.F, F]), constrained)
            for P, constrained in ((self.constrained, True), (self.free, False))
        )

    def solutions(self) -> tuple[Floats, Floats]:
        return self.constrained.X, self.constrained.F

    def _survive(self, X: Floats, F: Floats, constrained: bool) -> Population:
        objectives, violation = split(F, self.task.n_obj)
        in_x, in_f = density(X), density(objectives)
        fitness = raw_fitness(objectives, violation * constrained) + in_x + in_f
        kept = survivors(fitness, [X], self.task.pop_size)
        return Population(X[kept], F[kept], in_x[kept])
