"""A harmony search with a memory of nearest neighbours: a reconstruction in NMOHSA's spirit."""

from dataclasses import dataclass

import numpy as np

from ..algorithm import Algorithm
from ..base.arrays import Floats, Ints
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.diversity.special_crowding import scd_order
from ..operators.dominance.fronts import front_ranks
from ..operators.geometry.distances import squared_distances_to
from ..operators.ordering import distinct_rows, nearest_few


@dataclass(frozen=True)
class HarmonyParameters:
    memory_size: int = parameter(10, "nearest members that form a harmony memory", at_least=1)
    hmcr_start: float = parameter(0.7, "first memory consideration rate", at_least=0, at_most=1)
    hmcr_end: float = parameter(0.99, "last memory consideration rate", at_least=0, at_most=1)
    par_start: float = parameter(0.3, "first pitch adjustment rate", at_least=0, at_most=1)
    par_end: float = parameter(0.9, "last pitch adjustment rate", at_least=0, at_most=1)
    bandwidth_start: float = parameter(0.1, "first step limit, of the range", above=0, at_most=1)
    bandwidth_end: float = parameter(0.001, "last step limit, of the range", above=0, at_most=1)


class NmohsaLike(Algorithm):
    title = "NMOHSA-like (reconstruction)"
    citation = (
        "From an outline alone. NMOHSA is a competitor in K. Zhang, C. Shen, G. G. Yen, Z. Xu, "
        "J. He, Two-stage double niche evolution strategy for multimodal multiobjective "
        "optimization, IEEE TEVC 25(4), 754-768, 2021"
    )
    departures = (
        "This is not the published NMOHSA, so its results can neither confirm nor dispute that "
        "algorithm's figures.",
        "The textbook improvisation, the schedules, every default and survival by special "
        "crowding distance are this project's own, untuned choices.",
        "It loses Pareto subsets on IDMP and Omni-test, where the DN-MMOES paper's NMOHSA is far "
        "stronger: beating it there says nothing about NMOHSA.",
    )
    Parameters = HarmonyParameters
    parameters: HarmonyParameters

    def ask(self) -> Floats:
        task, p, t, rng = self.task, self.parameters, self.progress, self.rng
        hmcr = p.hmcr_start + (p.hmcr_end - p.hmcr_start) * t
        par = p.par_start + (p.par_end - p.par_start) * t
        bandwidth = p.bandwidth_start ** (1 - t) * p.bandwidth_end**t
        width, shape = task.upper - task.lower, self.X.shape

        U = self.X / width
        memory = memories(U, U.T.copy(), min(p.memory_size, len(U)))
        sources = np.take_along_axis(memory, rng.integers(memory.shape[1], size=shape), axis=1)
        recalled = np.take_along_axis(self.X, sources, axis=0)
        recalled += (rng.random(shape) < par) * rng.uniform(-bandwidth, bandwidth, shape) * width
        X = np.where(rng.random(shape) < hmcr, recalled, task.lower + rng.random(shape) * width)
        return np.clip(X, task.lower, task.upper)

    def tell(self, X: Floats, F: Floats) -> None:
        X, F = np.concatenate([self.X, X]), np.concatenate([self.F, F])
        distinct = distinct_rows(X)
        X, F = X[distinct], F[distinct]
        keep = scd_order(X, F, front_ranks(F))[: self.task.pop_size]
        self.X, self.F = X[keep], F[keep]


@kernel
def memories(U: Floats, columns: Floats, size: int) -> Ints:
    """For each row of U, the `size` nearest rows, itself included. `columns` is U transposed."""
    memory, gaps = np.empty((len(U), size), np.int64), np.empty(len(U))
    for i in range(len(U)):
        squared_distances_to(columns, U[i], gaps)
        nearest = nearest_few(gaps, size)
        for slot in range(size):
            memory[i, slot] = nearest[slot]
    return memory
