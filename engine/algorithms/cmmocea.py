"""CMMOCEA: two populations share their children; one respects the constraints and one does not."""

from ..base.arrays import Floats
from ..operators.diversity.spea2 import density, survivors
from ..operators.dominance.constrained import raw_fitness, split
from ..operators.variation.sbx import Variation
from .shared import Population, TwoPopulations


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

    def _survive_in_main(self, X: Floats, F: Floats) -> Population:
        return self._survive(X, F, constrained=True)

    def _survive_in_helper(self, X: Floats, F: Floats) -> Population:
        return self._survive(X, F, constrained=False)

    def _survive(self, X: Floats, F: Floats, constrained: bool) -> Population:
        """Select the survivors. Their merit is a low density in X, among all that competed."""
        objectives, violation = split(F, self.task.n_obj)
        in_x, in_f = density(X), density(objectives)
        fitness = raw_fitness(objectives, violation * constrained) + in_x + in_f
        kept = survivors(fitness, [X], self.task.pop_size)
        return Population(X[kept], F[kept], -in_x[kept])
