"""CMMO: two populations share their children; one of them dominates by a margin that varies."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..base.arrays import Floats
from ..base.parameters import parameter
from ..operators.diversity.spea2 import density, survivors
from ..operators.dominance.constrained import raw_fitness
from ..operators.variation.sbx import Variation
from .shared import Population, TwoPopulations

RESET_BELOW = 0.1
VARIES_FROM, VARIES_UNTIL = 0.2, 0.8
"""The shares of the run between which ε follows its sawtooth."""


@dataclass(frozen=True)
class CmmoParameters(Variation):
    tau: float = parameter(0.1, "share by which ε falls in a generation", at_least=0, at_most=1)
    relation: Literal["authors", "symmetric"] = parameter(
        "authors", "whether ε favours the later of two solutions, or is a margin for both"
    )


class Cmmo(TwoPopulations):
    title = "CMMO"
    citation = (
        "F. Ming, W. Gong, L. Wang, L. Gao, Balancing convergence and diversity in objective and "
        "decision spaces for multimodal multi-objective optimization, IEEE TETCI 7(2), 474-486, "
        "2023"
    )
    departures = (
        "It follows the authors' code in PlatEMO, unchecked against the paper and its results.",
        "As in that code, a later solution ε-dominates an earlier one even if it is up to ε worse; "
        "relation=symmetric asks both for a lead of ε.",
        "As in that code, ε is an absolute amount, so the objectives' units and offsets matter.",
        "An odd N gives N children, where the code makes N − 1.",
    )
    Parameters = CmmoParameters
    parameters: CmmoParameters

    def start(self) -> None:
        self.scale = self.epsilon = float(self.F[self.task.pop_size :].max(axis=0).sum())
        super().start()

    def ask(self) -> Floats:
        unit = 2 * self.task.pop_size
        spent = math.ceil(self.evaluations / unit) / math.ceil(self.task.max_evals / unit)
        if spent < VARIES_FROM:
            self.epsilon = 0.0
        elif spent < VARIES_UNTIL:
            self.epsilon *= 1 - self.parameters.tau
            if self.epsilon <= RESET_BELOW:
                self.epsilon = spent * self.scale
        return super().ask()

    def tell(self, X: Floats, F: Floats) -> None:
        super().tell(X, F)
        self.scale = min(self.scale, float(self.helper.F.sum(axis=1).max()))

    def _survive_in_main(self, X: Floats, F: Floats) -> Population:
        """Select by Pareto dominance, and by density in both spaces."""
        in_x, in_f = density(X), density(F)
        fitness = raw_fitness(F) + in_x + in_f
        return self._survive(X, F, [X, F], [in_x, in_f], fitness)

    def _survive_in_helper(self, X: Floats, F: Floats) -> Population:
        """Select by ε-dominance, and by density in decision space."""
        in_x, sign = density(X), 1 if self.parameters.relation == "authors" else -1
        fitness = raw_fitness(F, lead=self.epsilon, allowance=sign * self.epsilon) + in_x
        return self._survive(X, F, [X], [in_x], fitness)

    def _survive(
        self, X: Floats, F: Floats, spaces: list[Floats], densities: list[Floats], fitness: Floats
    ) -> Population:
        """The survivors by fitness, an order that the ε relation depends on."""
        kept = survivors(fitness, spaces, self.task.pop_size)
        kept = kept[np.argsort(fitness[kept], kind="stable")]
        places = np.lexsort([key[kept] for key in (fitness, *densities[::-1])]).argsort()
        return Population(X[kept], F[kept], -places.astype(float))
