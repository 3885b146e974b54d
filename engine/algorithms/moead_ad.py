"""MOEA/D-AD: a subproblem keeps several solutions, as long as they are not neighbours."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.jit import inlined, kernel
from ..base.parameters import parameter
from ..operators.dominance.fronts import front_ranks
from ..operators.geometry.distances import farthest_points, squared_distances_to
from ..operators.geometry.weights import nearest_direction, unit_columns, weight_vectors
from ..operators.random import Stream
from ..operators.variation.sbx import Rates, Variation, random_child
from .shared import Decomposition
from .steady_state import WIDTH, SteadyState, box_of, mate_at_random

_BLOCK = 32


@dataclass(frozen=True)
class MoeadAdParameters(Variation):
    neighbourhood: float = parameter(
        0.1, "share of the current population that is a child's neighbourhood", above=0, at_most=1
    )


class MoeadAd(SteadyState, Decomposition):
    title = "MOEA/D-AD"
    citation = (
        "R. Tanabe, H. Ishibuchi, A decomposition-based evolutionary algorithm for multi-modal "
        "multi-objective optimization, PPSN XV, 249-261, 2018"
    )
    departures = (
        "Objectives are scaled between the best value seen so far, as in the authors' code, and "
        "the worst of the population and the child.",
        "A child that loses to all its rivals is discarded, as in the paper; version 1.0 of the "
        "authors' code often keeps it.",
        "SBX ignores the bounds and the child is clipped.",
        "The population is unbounded, as in the paper, and only the result is cut to pop_size: "
        "from 200 it grew to between 300 and 4,100 in 200,000 evaluations on five benchmarks.",
    )
    Parameters = MoeadAdParameters
    parameters: MoeadAdParameters

    def start(self) -> None:
        task = self.task
        # Scaling a weight vector does not change which of two solutions it prefers.
        self.directions = unit_columns(weight_vectors(task.pop_size, task.n_obj))
        self.size = np.array([len(self.X)])
        """The arrays below have spare room: this many members are in use."""
        self.subproblems = np.arange(len(self.X))
        self.box = box_of(task)
        self.extremes = np.array([self.F.min(axis=0), self.F.max(axis=0)])
        self.rates = self.parameters.rates(task.n_var)
        self.first_pick = self.rng.random()
        pool = np.arange(len(self.X))
        self.child = random_child(self.X, pool, task.lower, task.upper, self.rates, self.stream)
        self._make_room()

    def step(self, times: int) -> "partial[None]":
        while self.size[0] + times > len(self.X):
            self._make_room()
        return partial(
            _step,
            self.X,
            self.F,
            self.columns,
            self.subproblems,
            self.size,
            self.directions,
            self.extremes,
            self.box,
            self.parameters.neighbourhood,
            self.rates,
            self.stream,
            self.child,
        )

    def solutions(self) -> tuple[Floats, Floats]:
        best = np.flatnonzero(front_ranks(self.F[: self.size[0]]) == 0)
        first = int(self.first_pick * len(best))
        best = best[farthest_points(self.X[best] / self.box[WIDTH], self.task.pop_size, first)]
        return self.X[best], self.F[best]

    def _make_room(self) -> None:
        self.X, self.F, self.subproblems = (
            np.concatenate([A, A]) for A in (self.X, self.F, self.subproblems)
        )
        self.columns = (self.X / self.box[WIDTH]).T.copy()


@kernel
def _step(
    X: Floats,
    F: Floats,
    columns: Floats,
    subproblems: Ints,
    size: Ints,
    directions: Floats,
    extremes: Floats,
    box: Floats,
    share: float,
    rates: Rates,
    stream: Stream,
    child: Floats,
    x: Floats,
    f: Floats,
    progress: float,
) -> None:
    size[0] = add_and_delete(
        x, f, X, F, columns, subproblems, size[0], directions, extremes, box[WIDTH], share
    )
    mate_at_random(X, size[0], box, rates, stream, child)


@inlined
def add_and_delete(
    x: Floats,
    f: Floats,
    X: Floats,
    F: Floats,
    columns: Floats,
    subproblems: Ints,
    size: int,
    directions: Floats,
    extremes: Floats,
    width: Floats,
    share: float,
) -> int:
    """Let the child (x, f) meet the neighbours in its subproblem. Returns the new size.

    `columns` is (X / width).T; `extremes` holds the best values seen and the worst ones present.
    """
    n_obj = F.shape[1]
    scales, scaled_f, scaled_x = np.empty(n_obj), np.empty(n_obj), np.empty(len(width))
    for m in range(n_obj):
        extremes[0, m] = min(extremes[0, m], f[0, m])
        span = max(extremes[1, m], f[0, m]) - extremes[0, m]
        scales[m] = span if span > 0 else 1.0
        scaled_f[m] = (f[0, m] - extremes[0, m]) / scales[m]
    j = nearest_direction(directions, scaled_f, np.empty(directions.shape[1]))
    for k in range(len(width)):
        scaled_x[k] = x[0, k] / width[k]
    gaps = np.empty(size)
    squared_distances_to(columns, scaled_x, gaps)

    value = _tchebycheff(f[0], directions, j, extremes, scales)
    neighbours = max(int(share * size + 1e-9), 1)
    losers, lost, rivals = np.empty(size, np.int64), 0, 0
    # Whatever is nearer than a neighbour is one too, and as far as an earlier non-neighbour, none.
    inside, outside = 0.0, np.inf
    for i in _members(subproblems, size, j):
        if gaps[i] >= outside:
            continue
        if gaps[i] >= inside and _place(gaps, i) >= neighbours:
            outside = gaps[i]
            continue
        inside = max(inside, gaps[i])
        rivals += 1
        if value <= _tchebycheff(F[i], directions, j, extremes, scales):
            losers[lost] = i
            lost += 1
    if rivals and not lost:
        return size

    for k in range(len(width)):
        X[size, k], columns[k, size] = x[0, k], scaled_x[k]
    for m in range(n_obj):
        F[size, m], extremes[1, m] = f[0, m], max(extremes[1, m], f[0, m])
    subproblems[size] = j
    stale = False
    for step in range(lost):  # From the back, the last member fills each loser's place.
        i, last = losers[lost - 1 - step], size - step
        for k in range(len(width)):
            X[i, k], columns[k, i] = X[last, k], columns[k, last]
        for m in range(n_obj):
            stale |= F[i, m] == extremes[1, m]
            F[i, m] = F[last, m]
        subproblems[i] = subproblems[last]
    size += 1 - lost
    if stale:
        for m in range(n_obj):
            extremes[1, m] = F[0, m]
            for i in range(size):
                extremes[1, m] = max(extremes[1, m], F[i, m])
    return size


@inlined
def _members(subproblems: Ints, size: int, j: int) -> Ints:
    """Those of subproblem j. Most blocks have none, which a vectorised count shows."""
    members, found = np.empty(size + 1, np.int64), 0
    for start in range(0, size, _BLOCK):
        end, hits = min(start + _BLOCK, size), 0
        for i in range(np.uint64(start), np.uint64(end)):
            hits += subproblems[i] == j
        if hits:
            for i in range(np.uint64(start), np.uint64(end)):
                members[found] = i
                found += subproblems[i] == j
    return members[:found]


@inlined
def _place(gaps: Floats, i: int) -> int:
    """How many members are nearer to the child than member i; the earlier one on ties."""
    gap, nearer = gaps[i], 0
    earlier, later = gaps[:i], gaps[i:]
    for other in range(len(earlier)):
        nearer += earlier[other] <= gap
    for other in range(len(later)):
        nearer += later[other] < gap
    return nearer


@inlined
def _tchebycheff(f: Floats, directions: Floats, j: int, extremes: Floats, scales: Floats) -> float:
    value = 0.0
    for m in range(len(f)):
        value = max(value, directions[m, j] * (f[m] - extremes[0, m]) / scales[m])
    return value
