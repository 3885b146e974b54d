"""CMMO: two populations share their children; one of them dominates by a margin that varies."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.parameters import parameter
from ..operators.diversity.spea2 import density, survivors
from ..operators.dominance.constrained import raw_fitness
from ..operators.variation.sbx import Variation
from .shared import TwoPopulations

RESET_BELOW = 0.1
VARIES_FROM, VARIES_UNTIL = 0.2, 0.8
"""The shares of the run between which ε follows its sawtooth."""


@dataclass(frozen=True)
class CmmoParameters(Variation):
    tau: float = parameter(0.1, "share by which ε falls in a generation", at_least=0, at_most=1)
    relation: Literal["authors", "symmetric"] = parameter(
        "authors", "whether ε favours the later of two solutions, or is a margin for both"
    )


class Population(NamedTuple):
    X: Floats
    F: Floats
    merit: Floats
    """Larger wins a tournament."""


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
        size = self.task.pop_size
        self.scale = self.epsilon = float(self.F[size:].max(axis=0).sum())
        self.converging = self._by_pareto(self.X[:size], self.F[:size])
        self.diverse = self._by_epsilon(self.X[size:], self.F[size:])

    def ask(self) -> Floats:
        unit = 2 * self.task.pop_size
        spent = math.ceil(self.evaluations / unit) / math.ceil(self.task.max_evals / unit)
        if spent < VARIES_FROM:
            self.epsilon = 0.0
        elif spent < VARIES_UNTIL:
            self.epsilon *= 1 - self.parameters.tau
            if self.epsilon <= RESET_BELOW:
                self.epsilon = spent * self.scale
        return self.children(*((P.X, P.merit) for P in (self.converging, self.diverse)))

    def tell(self, X: Floats, F: Floats) -> None:
        P, Q = self.converging, self.diverse
        self.converging = self._by_pareto(np.concatenate([P.X, X]), np.concatenate([P.F, F]))
        self.diverse = self._by_epsilon(np.concatenate([Q.X, X]), np.concatenate([Q.F, F]))
        self.scale = min(self.scale, float(self.diverse.F.sum(axis=1).max()))

    def solutions(self) -> tuple[Floats, Floats]:
        return self.converging.X, self.converging.F

    def _by_pareto(self, X: Floats, F: Floats) -> Population:
        in_x, in_f = density(X), density(F)
        fitness = raw_fitness(F) + in_x + in_f
        return self._survive(X, F, [X, F], [in_x, in_f], fitness)

    def _by_epsilon(self, X: Floats, F: Floats) -> Population:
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
