"""CPDEA's convergence-penalised density, kept up to date as members are replaced one at a time.

Member i has the local convergence c_i, a Gaussian-weighted count of those that dominate it. Its
kNN sum adds its k smallest d_ij / (1 + (c_i + c_j) / 2), and f_CPD = 1 / (1 + kNN sum).

One replacement can change every kNN sum, but few are ever needed, so each member keeps only a
floor under its own. Two facts make the floors valid and cheap:

- With a ceiling in place of each c, the formula gives distances b_ij that are at most the
  penalised ones, and that stand until some c breaks its ceiling.
- For any pivot t, the k smallest b_ij sum to at least k t - Σ_j max(0, t - b_ij), with equality
  when t is the k-th smallest. Each j has its own term, which can be added and taken out alone.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ...base.arrays import Floats
from ...base.borrowing import borrowing
from ...base.jit import inlined, kernel
from ..exact_sums import exact_sum, grain_for, rounded
from ..geometry.neighbours import nearest_sum, put, squared_gaps

_HEADROOM = 0.05
"""How far a new ceiling lies above c. It trades renewals against candidates: speed alone."""
_MARGIN = 1e-9
"""Relative to a pivot, far more than the rounding errors that its floor can gather."""


class Population(NamedTuple):
    """A column or an entry per member."""

    X: Floats
    F: Floats
    born: Floats
    convergence: Floats
    ceiling: Floats
    pivot: Floats
    floor: Floats
    squared: Floats
    """Squared distances from the member at hand, which the private functions take as given."""
    penalised: Floats
    better: Floats
    """In how many objectives the member at hand is better."""
    worse: Floats
    nearest: Floats
    sigma: float
    grain: float


PackedPopulation: TypeAlias = tuple[Floats, int, int, float, float]
"""All arrays as one table, since every array handed to a kernel costs time on every step."""


@kernel
def unpack_population(packed: PackedPopulation) -> Population:
    table, n_var, k, sigma, grain = packed
    X, F, rows = table[:n_var], table[n_var:-10], table[-10:]
    return Population(
        X,
        F,
        rows[0],
        rows[1],
        rows[2],
        rows[3],
        rows[4],
        rows[5],
        rows[6],
        rows[7],
        rows[8],
        rows[9, :k],
        sigma,
        grain,
    )


def new_population(X: Floats, F: Floats, widths: Floats, eta: float, k: int) -> PackedPopulation:
    """Two or more members, born in the order of their rows, in a box of the given widths."""
    packed = _packed(X, F, widths, eta, k)
    _start(packed)
    return packed


def penalised_densities(X: Floats, F: Floats, widths: Floats, eta: float, k: int) -> Floats:
    """The f_CPD of each of two or more rows."""
    return 1.0 / (1.0 + _all_knn_sums(_packed(X, F, widths, eta, k)))


def _packed(X: Floats, F: Floats, widths: Floats, eta: float, k: int) -> PackedPopulation:
    size, n_var = X.shape
    sigma = eta * math.exp((np.log(widths).sum() - math.log(size)) / n_var)
    table = np.ascontiguousarray(np.vstack([X.T, F.T, np.arange(size), np.zeros((9, size))]))
    return table, n_var, min(k, size - 1), sigma, grain_for(size / sigma)


@kernel
def _start(packed: PackedPopulation) -> None:
    """The first floors count later members twice, which leaves them valid, only slack."""
    population = unpack_population(packed)
    _sum_convergence(population)
    for i in range(len(population.born)):
        _focus(population, i)
        _set_bounds(population, i)


@kernel
def _all_knn_sums(packed: PackedPopulation) -> Floats:
    population = unpack_population(packed)
    _sum_convergence(population)
    knn_sums = np.empty(len(population.born))
    for i in range(len(knn_sums)):
        knn_sums[i] = knn_sum(population, i)
    return knn_sums


@kernel
def _sum_convergence(population: Population) -> None:
    for i in range(len(population.born)):
        _focus(population, i)
        _penalise(population, i, 1.0)


@borrowing
@kernel
def replace(population: Population, i: int, x: Floats, f: Floats, born: int) -> None:
    """Put a new solution in the place of member i."""
    c, ceiling = population.convergence, population.ceiling
    _focus(population, i)
    _penalise(population, i, -1.0)
    _shift_floors(population, i, 1.0)
    put(population.X, i, x)
    put(population.F, i, f)
    population.born[i] = born
    _focus(population, i)
    c[i] = _penalise(population, i, 1.0)
    _set_bounds(population, i)
    for j in range(len(c)):
        if c[j] > ceiling[j]:
            _focus(population, j)
            _shift_floors(population, j, 1.0)
            _set_bounds(population, j)


@borrowing
@kernel
def most_crowded(population: Population, guess: int) -> int:
    """The member with the largest f_CPD, the oldest on ties. A good guess only saves time."""
    born, floor = population.born, population.floor
    worst, least = guess, knn_sum(population, guess)
    for i in range(len(floor)):
        if _safe_floor(population, i) <= least and i != guess:
            own = knn_sum(population, i)
            if own < least or (own == least and born[i] < born[worst]):
                worst, least = i, own
            elif own > floor[i] * (1.0 + _HEADROOM):  # So slack that it would soon be tried again.
                _shift_floors(population, i, 1.0)
                _set_bounds(population, i)
    return worst


@borrowing
@kernel
def less_crowded(population: Population, a: int, b: int) -> int:
    """Of two members, the one with the smaller f_CPD, `a` on ties."""
    low, high = (b, a) if population.floor[b] < population.floor[a] else (a, b)
    knn_sum_low = knn_sum(population, low)
    if _safe_floor(population, high) > knn_sum_low:
        return high
    knn_sum_high = knn_sum(population, high)
    return a if knn_sum_high == knn_sum_low else high if knn_sum_high > knn_sum_low else low


@inlined
def _safe_floor(population: Population, i: int) -> float:
    return float(population.floor[i] - _MARGIN * population.pivot[i])


@borrowing
@kernel
def knn_sum(population: Population, i: int) -> float:
    _focus(population, i)
    return _knn_sum_given(population, i, population.convergence)


@inlined
def _focus(population: Population, i: int) -> None:
    squared_gaps(population.X, i, len(population.squared), population.squared)


@borrowing
@kernel
def _knn_sum_given(population: Population, i: int, c: Floats) -> float:
    squared, penalised, own = population.squared, population.penalised, c[i]
    for j in range(len(c)):
        shrink = 1.0 + 0.5 * (own + c[j])
        penalised[j] = squared[j] / (shrink * shrink)
    return nearest_sum(penalised, len(c), population.nearest)


@borrowing
@kernel
def _set_bounds(population: Population, i: int) -> None:
    """Give member i a ceiling and a tight floor, and count it in the floors of the others."""
    c = population.convergence[i]
    population.ceiling[i] = c + _HEADROOM * (1.0 + c)
    population.floor[i] = _knn_sum_given(population, i, population.ceiling)
    population.pivot[i] = population.nearest[-1]
    _shift_floors(population, i, -1.0)


@borrowing
@kernel
def _shift_floors(population: Population, i: int, sign: float) -> None:
    """Lower the floors of the others by member i's term, or give that term back."""
    ceiling, pivot, floor = population.ceiling, population.pivot, population.floor
    squared, own = population.squared, ceiling[i]
    for j in range(len(floor)):
        bound = math.sqrt(squared[j]) / (1.0 + 0.5 * (own + ceiling[j]))
        floor[j] += sign * max(0.0, pivot[j] - bound)


@borrowing
@kernel
def _penalise(population: Population, i: int, sign: float) -> float:
    """Add member i to the c of those it dominates, or take it out. Returns its own c."""
    c, squared, weight = population.convergence, population.squared, population.penalised
    F, better, worse = population.F, population.better, population.worse
    for j in range(len(c)):
        better[j] = worse[j] = 0.0
    for m in range(len(F)):
        value = F[m, i]
        for j in range(len(c)):
            better[j] += 1.0 if value < F[m, j] else 0.0
            worse[j] += 1.0 if value > F[m, j] else 0.0
    peak = 1.0 / (population.sigma * math.sqrt(2.0 * math.pi))
    decay, grain = 0.5 / (population.sigma * population.sigma), population.grain
    for j in range(len(c)):
        weight[j] = rounded(peak * exp_minus(decay * squared[j]), grain)
    for j in range(len(c)):
        c[j] += sign * weight[j] * ((better[j] > 0) & (worse[j] == 0))
        weight[j] *= (worse[j] > 0) & (better[j] == 0)
    return exact_sum(weight)


@inlined
def exp_minus(x: float) -> float:
    """exp(-x) for x >= 0, to within 2e-14, by arithmetic that vectorises where math.exp does not.

    It is the Taylor series of exp(-x / 64), squared six times.
    """
    step = -min(x, 64.0) / 64.0
    value = 1.0
    for order in range(8, 0, -1):
        value = 1.0 + value * (step * (1.0 / order))
    for _ in range(6):
        value *= value
    return value
