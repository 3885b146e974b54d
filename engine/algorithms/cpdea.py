"""CPDEA: a steady-state search that treats badly converged regions as crowded.

The population explores and stays spread over the box; the archive is the result.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from ..algorithm import Task
from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.diversity.knn_archive import (
    Archive,
    PackedArchive,
    members,
    new_archive,
    offer,
    sparsest,
    unpack_archive,
)
from ..operators.diversity.penalised_density import (
    PackedPopulation,
    Population,
    less_crowded,
    most_crowded,
    new_population,
    replace,
    unpack_population,
)
from ..operators.geometry.distances import squared_distances_to
from ..operators.geometry.neighbours import smallest, take
from ..operators.random import Stream, integer, uniform
from ..operators.variation.sbx import Rates, Variation, breed_one
from .steady_state import SteadyState

REMOVED, BORN = range(2)


@dataclass(frozen=True)
class CpdeaParameters(Variation):
    eta: float = parameter(
        2.0, "reach of the convergence penalty, in mean spacings", at_least=1e-6, at_most=10**6
    )
    k: int = parameter(3, "nearest neighbours in both densities", at_least=1)
    p: float | Literal["schedule"] = parameter(
        "schedule",
        "probability of mating in the population; the schedule is 1, then 0.5 from half-time",
        at_least=0,
        at_most=1,
    )
    dkn: Literal["paper", "authors"] = parameter(
        "paper", "archive density after a removal: recomputed, or as the authors' code leaves it"
    )


class Cpdea(SteadyState):
    title = "CPDEA"
    citation = (
        "Y. Liu, H. Ishibuchi, G. G. Yen, Y. Nojima, N. Masuyama, Handling imbalance between "
        "convergence and diversity in the decision space in evolutionary multimodal "
        "multiobjective optimization, IEEE TEVC 24(3), 551-565, 2020"
    )
    departures = (
        "The first sample has N + 1 solutions, as in the authors' code; the paper has N.",
        "After a removal from the archive, the authors' code picks the next parent by stale "
        "decision-space density alone; here both spaces count, unless dkn=authors.",
        "Solutions with equal objectives do not penalise each other; in the authors' code they do.",
        "As in the paper, the penalty is in the variables' own units, and fades in a wide box. On "
        "multipolygon_m4_d10, with bounds near ±100, its median IGDX (3 seeds) is 99; searching "
        "the same box scaled to ±1 gives 11.",
    )
    Parameters = CpdeaParameters
    parameters: CpdeaParameters

    @classmethod
    def check(cls, task: Task, parameters: CpdeaParameters) -> None:
        if parameters.k > task.pop_size:
            raise InputError(
                f"CPDEA needs pop_size >= k, but pop_size is {task.pop_size} and k is "
                f"{parameters.k}: raise pop_size or lower k."
            )

    @classmethod
    def sample(cls, task: Task, parameters: CpdeaParameters, rng: np.random.Generator) -> Floats:
        return rng.uniform(task.lower, task.upper, (task.pop_size + 1, task.n_var))

    def start(self) -> None:
        task, eta, k = self.task, self.parameters.eta, self.parameters.k
        self.rates = self.parameters.rates(task.n_var)
        self.archive = new_archive(task.n_var, task.n_obj, task.pop_size, k)
        self.population = new_population(self.X, self.F, task.upper - task.lower, eta, k)
        self.child = np.empty((1, task.n_var))
        # The last of the sample takes its own place, as if it were the first child.
        self.counters = np.full(2, len(self.X) - 1)
        """The member that was REMOVED last, and how many were BORN."""
        archive = unpack_archive(self.archive)
        for i in range(len(self.X) - 1):
            offer(archive, self.X[i], self.F[i], i)
        self.tell(self.X[-1:], self.F[-1:])

    def step(self, times: int) -> "partial[None]":
        task, p = self.task, self.parameters.p
        return partial(
            _step,
            self.population,
            self.archive,
            self.counters,
            (1.0, 0.5) if p == "schedule" else (float(p), float(p)),
            self.parameters.dkn == "authors",
            task.lower,
            task.upper,
            self.rates,
            self.stream,
            self.child,
        )

    def solutions(self) -> tuple[Floats, Floats]:
        return members(self.archive)


@kernel
def _step(
    packed_population: PackedPopulation,
    packed_archive: PackedArchive,
    counters: Ints,
    p_by_half: tuple[float, float],
    authors_dkn: bool,
    lower: Floats,
    upper: Floats,
    rates: Rates,
    stream: Stream,
    child: Floats,
    x: Floats,
    f: Floats,
    progress: float,
) -> None:
    """Absorb the evaluated child (x, f) and breed the next.

    The member removed from the population holds its place until the next child takes it, because
    the tournaments compare the densities from before the removal.
    """
    population, archive = unpack_population(packed_population), unpack_archive(packed_archive)
    replace(population, counters[REMOVED], x[0], f[0], counters[BORN])
    removed = most_crowded(population, counters[REMOVED])
    truncated = offer(archive, x[0], f[0], counters[BORN])
    counters[REMOVED], counters[BORN] = removed, counters[BORN] + 1
    p = p_by_half[0] if progress <= 0.5 else p_by_half[1]
    if uniform(stream) < p or archive.size[0] <= archive.k:
        first = take(population.X, _tournament(population, removed, stream))
        second = take(population.X, _tournament(population, removed, stream))
    else:
        first = take(archive.X.points, sparsest(archive, authors_dkn and truncated, stream))
        second = _neighbour(first, archive, population, removed, stream)
    breed_one(first, second, lower, upper, rates, stream, child[0])


@kernel
def _tournament(population: Population, removed: int, stream: Stream) -> int:
    survivors = len(population.born) - 1
    a, b = integer(stream, survivors), integer(stream, survivors)
    return less_crowded(population, a + (a >= removed), b + (b >= removed))


@kernel
def _neighbour(
    x: Floats, archive: Archive, population: Population, removed: int, stream: Stream
) -> Floats:
    """One of the n_var nearest to archive member x, in archive and population together."""
    size = archive.size[0]
    squared = np.empty(size + len(population.born))
    squared_distances_to(archive.X.points, x, squared[:size])
    squared_distances_to(population.X, x, squared[size:])
    squared[size + removed] = np.inf
    # The very nearest is x itself. Its copy in the population, if any, is a fair mate.
    nearest = np.empty(2 + integer(stream, min(len(x), len(squared) - 2)))
    smallest(squared, len(squared), nearest)
    j = 0
    while squared[j] != nearest[-1]:
        j += 1
    return take(archive.X.points, j) if j < size else take(population.X, j - size)
