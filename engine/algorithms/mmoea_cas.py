"""MMOEA-CAS: clusters in decision space protect local sets; weight vectors spread the front."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.parameters import parameter
from ..operators.diversity.clustering import density_clusters, promising
from ..operators.diversity.harmonic import thin_regions
from ..operators.dominance.fronts import without_invalid
from ..operators.geometry.distances import ranges, unit_scaled
from ..operators.geometry.weights import weight_vectors
from ..operators.variation.sbx import Variation
from .shared import Generational


@dataclass(frozen=True)
class MmoeaCasParameters(Variation):
    min_points: int = parameter(
        3, "DBSCAN's MinPts: neighbours of a core point, itself included", at_least=1, at_most=10**6
    )
    radius: float = parameter(0.1, "DBSCAN's radius, as a share of the mean range", above=0)
    scaled: bool = parameter(False, "cluster on variables scaled to [0, 1] instead of raw ones")


class MmoeaCas(Generational):
    title = "MMOEA-CAS"
    citation = (
        "N. Luo, W. Lin, P. Huang, J. Chen, An evolutionary algorithm with clustering-based "
        "assisted selection strategy for multimodal multiobjective optimization, Complexity 2021, "
        "article 4393818"
    )
    departures = (
        "The equations are reconstructed from the paper's prose and the authors' code.",
        "DBSCAN works on raw variables, as in the code; scaled=true follows the paper.",
        "Subregions that tie for the most members are pooled, as in the code.",
        "Deletion uses each member's own cluster, as in the paper; the code looks labels up by a "
        "position that has shifted.",
        "The harmonic average distance counts all others; the code omits the farthest.",
    )
    keeps_local_sets = True
    Parameters = MmoeaCasParameters
    parameters: MmoeaCasParameters

    def start(self) -> None:
        weights = weight_vectors(self.task.pop_size, self.task.n_obj)
        self.directions = weights / np.linalg.norm(weights, axis=1, keepdims=True)

    def _mate(self) -> Ints:
        return self.rng.permutation(self.task.pop_size)

    def _survive(self, X: Floats, F: Floats) -> None:
        size = self.task.pop_size
        X, F = without_invalid(X, F, size)
        clusters = self._cluster(X)
        added = promising(F, clusters, size)
        X, F, clusters = X[added], F[added], clusters[added]
        subregions = (unit_scaled(F) @ self.directions.T).argmax(axis=1)
        kept = thin_regions(X, subregions, clusters, size)
        self.X, self.F = X[kept], F[kept]

    def _cluster(self, X: Floats) -> Ints:
        settings = self.parameters
        points = unit_scaled(X) if settings.scaled else X
        epsilon = settings.radius * float(ranges(points).mean())
        return density_clusters(points, np.full(X.shape[1], epsilon), epsilon, settings.min_points)
