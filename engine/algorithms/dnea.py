"""DNEA: survival by front, then by a sharing function in both objective and decision space."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from ..base.arrays import Floats, Ints
from ..base.parameters import parameter
from ..operators.diversity.sharing import adaptive_radii, fill, thin
from ..operators.dominance.fronts import front_ranks
from ..operators.geometry.distances import unit_scaled
from ..operators.variation.sbx import Variation
from ..operators.variation.selection import tournament
from .shared import Generational


@dataclass(frozen=True)
class DneaParameters(Variation):
    radii: Literal["adaptive", "fixed"] = parameter(
        "adaptive", "niche radii from the nearest neighbours, or sigma_obj and sigma_var"
    )
    neighbours: int = parameter(3, "neighbours that set the adaptive radii", at_least=1)
    sigma_obj: float = parameter(0.06, "fixed radius, with the front scaled to [0, 1]", above=0)
    sigma_var: float = parameter(0.02, "fixed radius, with the box scaled to [0, 1]", above=0)


class Dnea(Generational):
    title = "DNEA"
    citation = (
        "Y. Liu, H. Ishibuchi, Y. Nojima, N. Masuyama, K. Shang, A double-niched evolutionary "
        "algorithm and its behavior on polygon-based problems, PPSN XV, 262-273, 2018"
    )
    departures = (
        "The radii adapt by default, as in the authors' code; radii=fixed gives the paper's.",
        "The paper names no scale for its radii: here they apply to variables scaled by the box "
        "and objectives scaled by the front being thinned.",
        "Parents win tournaments on front and sharing value, as in the authors' code, but each "
        "with its own value: that code lists the values in another order than the solutions.",
    )
    Parameters = DneaParameters
    parameters: DneaParameters
    niches_objectives: ClassVar[bool] = True
    niches_variables: ClassVar[bool] = True

    def _mate(self) -> Ints:
        return tournament(self.ranks, self.sharing, self.task.pop_size, self.stream)

    def _survive(self, X: Floats, F: Floats) -> None:
        ranks = front_ranks(F)
        keep, self.sharing = fill(X, F, ranks, self.task.pop_size, self._thin)
        self.X, self.F, self.ranks = X[keep], F[keep], ranks[keep]

    def _thin(self, X: Floats, F: Floats, count: int) -> tuple[Ints, Floats]:
        if self.parameters.radii == "fixed":
            X, F = X / (self.task.upper - self.task.lower), unit_scaled(F)
            sigma_obj, sigma_var = self.parameters.sigma_obj, self.parameters.sigma_var
        else:
            sigma_obj, sigma_var = adaptive_radii(X, F, self.parameters.neighbours)
        radii = sigma_obj * self.niches_objectives, sigma_var * self.niches_variables
        return thin(X, F, count, radii)


class DneaObj(Dnea):
    """DNEA with sharing in objective space alone."""

    title = "DNEA-obj"
    niches_variables = False


class DneaVar(Dnea):
    """DNEA with sharing in decision space alone."""

    title = "DNEA-var"
    niches_objectives = False
