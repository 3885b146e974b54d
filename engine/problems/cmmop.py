"""CMMOP1 to CMMOP14: objectives like MMF's, under constraints on the objectives alone."""

import itertools
import math
from functools import partial

import numpy as np

from ..base.arrays import Floats
from ..base.jit import inlined, kernel
from ..problem import Problem
from ..reference import Reference
from . import mmf_curves
from .benchmark import Benchmark
from .sampling import feasible_optima, off_borders, rows_of

SOURCE = "Ming, Gong, Yang and Liao (2023)"

_MMF = (0, 1, 2, 5, 4, 8, 3, 6, 7, 1, 1, 1, 4, 1, 1)
"""By number, from 1: the MMF problem whose box and curves it has."""
_BOXES = {number: mmf_curves.BOXES[_MMF[number]] for number in range(1, 15)} | {
    11: ([1, -1, -1], [3, 1, 1]),
    12: ([-1, 0, 0], [1, 2, 2]),
}
_LIFTS = {n: float(mmf_curves.LIFTS[mmf]) for n, mmf in enumerate(_MMF) if mmf in mmf_curves.LIFTS}
_N_CONSTR = {5: 2, 8: 3, 9: 4, 10: 2}


@inlined
def _first_objective(number: int, x1: float) -> float:
    if number == 5:
        return math.sin(abs(x1))
    return abs(x1) if number in (2, 4, 6, 12) else abs(x1 - 2)


@inlined
def _curve(number: int, x1: float) -> float:
    """The lowest value of a further variable at which it adds nothing to f2."""
    return mmf_curves.curve(_MMF[number], abs(x1) if number in (2, 6) else x1)


@inlined
def _is_lifted(number: int, x1: float, x2: float) -> bool:
    """Whether a point is measured from the upper copy of the curve."""
    if number == 7:  # Unlike in MMF6, so is all that lies above 0 in a trough.
        return x2 > (1 if mmf_curves.on_crest(x1) else 0)
    return mmf_curves.is_lifted(_MMF[number], x1, x2)


@inlined
def _front(number: int, a: float) -> float:
    """The least f2 at f1 = a, constraints aside."""
    if number in (2, 3, 7):
        return 1 - math.sqrt(a)
    if number in (4, 6):
        return 1.21 - a * a
    return math.sqrt(1 - a * a) if number in (5, 8) else 1 - a


@inlined
def _penalty(number: int, z: float) -> float:
    """What a variable adds to f2 at the distance z from its curve."""
    if number in (2, 6):
        return 8 * z * z - 4 * math.cos(20 * math.pi * z / math.sqrt(2.0)) + 4
    if number == 14:
        return 1 - math.exp(-10 * z * z) + 2 * z * z
    return (1 if number in (8, 11) else 4 if number == 13 else 2) * z * z


@kernel
def _constraints(number: int, a: float, b: float) -> tuple[float, float, float, float]:
    """Padded with zeros."""
    total, across = a + b, math.sqrt(2.0) * (b - a)
    angle = math.atan(b / a) if a else math.pi / 2
    if number in (4, 6):
        bump = math.cos(6 * angle ** (4 if number == 4 else 5)) ** 10
        return (a / (1 + 0.15 * bump)) ** 2 + (b / (1 + 0.75 * bump)) ** 2 - 1, 0.0, 0.0, 0.0
    if number in (5, 8):
        size, from_axes = a * a + b * b, math.pi / 2 - 2 * abs(angle - math.pi / 4)
        outer = size - (1.7 - 0.2 * math.sin(2 * angle)) ** 2
        inner = (1 - (0.5 if number == 5 else 0.7) * math.sin(6 * from_axes**3)) ** 2 - size
        return (outer, inner, 0.0, 0.0) if number == 5 else (outer, 0.0, inner, 0.0)
    if number == 9:
        if 1.5 <= total <= 2:
            return 0.0, 0.0, 0.0, 0.0
        if 1 <= total <= 1.1:
            return 1 - total, total - 1.1, 0.0, 0.0
        return 1 - total, total - 1.1, 1.5 - total, total - 2
    if number == 10:
        wave = math.sin(0.75 * math.pi * across)
        return total - 1.05 - 0.45 * wave**6, 0.85 - total + 0.3 * wave**2, 0.0, 0.0
    wave = math.sin((3 if number == 2 else 2) * math.pi * across)
    if number in (2, 3, 7):
        room = (0.5 if number == 3 else 0.3) * wave ** (12 if number == 7 else 8)
        return math.sqrt(a) + b - 1 - room, 0.0, 0.0, 0.0
    return total - 1 - 0.6 * wave**8, 0.0, 0.0, 0.0


@kernel
def _outputs(number: int, lift: float, n_constr: int, X: Floats) -> Floats:
    F = np.empty((len(X), 2 + n_constr))
    for i in range(len(X)):
        x1 = X[i, 0]
        a, curve = _first_objective(number, x1), _curve(number, x1)
        b = _front(number, a)
        for x in X[i, 1:]:
            b += _penalty(number, x - lift * _is_lifted(number, x1, x) - curve)
        F[i, 0], F[i, 1], g = a, b, _constraints(number, a, b)
        for j in range(n_constr):
            F[i, 2 + j] = g[j]
    return F


def _function(number: int) -> "partial[Floats]":
    return partial(_outputs, number, _LIFTS.get(number, 0.0), _N_CONSTR.get(number, 1))


@kernel
def _least_offset(number: int, x1: float) -> float:
    """How far from its curve x2 must lie to be feasible; NaN if it never is."""
    a, inner, outer = _first_objective(number, x1), 0.0, 0.0
    while _violates(number, a, outer):
        inner, outer = outer, 1.02 * outer + 1e-4
        if outer > 1:
            return math.nan
    while outer - inner > 1e-12:
        middle = (inner + outer) / 2
        inner, outer = (middle, outer) if _violates(number, a, middle) else (inner, middle)
    return outer + 1e-12 if outer else 0.0


@inlined
def _violates(number: int, a: float, offset: float) -> bool:
    return max(_constraints(number, a, _front(number, a) + _penalty(number, offset))) > 0


def _reference(number: int) -> Reference:
    """Even in x1. Where a constraint cuts a curve away, its edge runs on either side of it."""
    lower, upper = _BOXES[number]
    along = off_borders(np.linspace(0, 1, 1000))
    if number == 5:  # Each of its curves runs up the front and down again.
        along = np.stack([along / 2, 1 - along / 2])
    middle, half = (lower[0] + upper[0]) / 2, (upper[0] - lower[0]) / 2
    sides = [along] if number in (2, 6) else [middle - half * along, middle + half * along]
    lifts = (0.0, _LIFTS[number]) if number in _LIFTS else (0.0,)
    subsets = []
    for x1 in sides:
        heights, offsets = (np.vectorize(partial(f, number))(x1) for f in (_curve, _least_offset))
        both = np.stack([heights + offsets, np.where(offsets > 0, heights - offsets, np.nan)])
        for lifted in itertools.product(lifts, repeat=len(lower) - 1):
            subsets.append(rows_of(x1, *(both + lift for lift in lifted)))
    candidates = np.reshape(subsets, (len(subsets), -1, along.shape[-1], len(lower)))
    candidates[((candidates < lower) | (candidates > upper)).any(axis=-1)] = np.nan
    return feasible_optima(_function(number), candidates)


def _build(number: int, _: object) -> Problem:
    lower, upper = _BOXES[number]
    return Problem(
        _function(number),
        lower,
        upper,
        2,
        n_constr=_N_CONSTR.get(number, 1),
        reference=partial(_reference, number),
        pop_size=100,
        max_evals=10_000,
    )


BENCHMARKS = {f"cmmop{n}": Benchmark(partial(_build, n), SOURCE) for n in _BOXES}
