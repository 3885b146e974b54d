"""NIMMO: a child competes with its neighbours in decision space, by IBEA's ε-indicator."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base.arrays import Floats
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.geometry.distances import squared_distances_to
from ..operators.ordering import nearest_few
from ..operators.random import Stream
from ..operators.variation.sbx import Rates, Variation, random_child
from .steady_state import WIDTH, SteadyState, box_of, mate_at_random


@dataclass(frozen=True)
class NimmoParameters(Variation):
    neighbourhood: float = parameter(
        0.1, "share of the population that a child competes with", above=0, at_most=1
    )
    kappa: float = parameter(0.05, "scale of the indicator's fitness", at_least=0.002, at_most=100)


class Nimmo(SteadyState):
    title = "NIMMO"
    citation = (
        "R. Tanabe, H. Ishibuchi, A niching indicator-based multi-modal many-objective optimizer, "
        "Swarm and Evolutionary Computation 49, 134-146, 2019"
    )
    departures = (
        "It follows the authors' preprint, unchecked against their code.",
        "The whole population is returned, where the paper scores its non-dominated members.",
        "SBX ignores the bounds and the child is clipped; a child that ties for worst is removed.",
    )
    keeps_local_sets = True
    takes_one_objective = True
    Parameters = NimmoParameters
    parameters: NimmoParameters

    def start(self) -> None:
        task, everyone = self.task, np.arange(self.task.pop_size)
        self.box = box_of(task)
        self.columns = (self.X / self.box[WIDTH]).T.copy()
        self.rivals = max(int(round(self.parameters.neighbourhood * task.pop_size, 9)), 1)
        self.rates = self.parameters.rates(task.n_var)
        self.child = random_child(self.X, everyone, task.lower, task.upper, self.rates, self.stream)

    def step(self, times: int) -> "partial[None]":
        return partial(
            _step,
            self.X,
            self.F,
            self.columns,
            self.box,
            self.rivals,
            self.parameters.kappa,
            self.rates,
            self.stream,
            self.child,
        )


@kernel
def _step(
    X: Floats,
    F: Floats,
    columns: Floats,
    box: Floats,
    rivals: int,
    kappa: float,
    rates: Rates,
    stream: Stream,
    child: Floats,
    x: Floats,
    f: Floats,
    progress: float,
) -> None:
    """The worst of the child (x, f) and its nearest members leaves. `columns` is (X / width).T."""
    scaled, gaps = np.empty(X.shape[1]), np.empty(len(X))
    for k in range(len(scaled)):
        scaled[k] = x[0, k] / box[WIDTH, k]
    squared_distances_to(columns, scaled, gaps)
    nearest = nearest_few(gaps, rivals)
    niche = np.empty((F.shape[1], rivals + 1))
    for m in range(F.shape[1]):
        niche[m, 0] = f[0, m]
        for i in range(rivals):
            niche[m, i + 1] = F[nearest[i], m]
    fitness = indicator_fitness(niche, kappa)
    worst, highest = 0, fitness[0]
    for i in range(rivals + 1):
        worst, highest = i if fitness[i] > highest else worst, max(fitness[i], highest)
    if worst > 0:
        place = nearest[worst - 1]
        for k in range(len(scaled)):
            X[place, k], columns[k, place] = x[0, k], scaled[k]
        for m in range(F.shape[1]):
            F[place, m] = f[0, m]
    mate_at_random(X, len(X), box, rates, stream, child)


@kernel
def indicator_fitness(niche: Floats, kappa: float) -> Floats:
    """For each column x of objective values, the sum over the others a of exp(-I(a, x) / κ).

    I(a, x) is the largest of a - x over the objectives, each scaled to [0, 1], so the paper's
    divisor max |I| is 1. A term is thus the least of exp(x / κ) / exp(a / κ), which takes one
    exponential per value rather than per pair.
    """
    n_obj, size = niche.shape
    raised = np.empty((n_obj, size))
    for m in range(n_obj):
        low = high = niche[m, 0]
        for i in range(size):
            low, high = min(low, niche[m, i]), max(high, niche[m, i])
        for i in range(size):
            raised[m, i] = math.exp((niche[m, i] - low) / (high - low) / kappa) if high > low else 1
    # Row m has the least over the first m objectives: storing in place would need slow masks.
    fitness, terms = np.zeros(size), np.full((n_obj + 1, size), np.inf)
    for a in range(size):
        for m in range(n_obj):
            inverse = 1.0 / raised[m, a]
            for i in range(size):
                terms[m + 1, i] = min(terms[m, i], raised[m, i] * inverse)
        own = fitness[a]
        for i in range(size):
            fitness[i] += terms[n_obj, i]
        fitness[a] = own
    return fitness
