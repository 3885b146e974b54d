"""MMF1 to MMF8, MMF1_z and MMF1_e: two variables, and Pareto subsets that are curves."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Floats
from ..base.jit import inlined, kernel
from ..problem import Problem
from ..reference import Reference
from .benchmark import Benchmark, cec_protocol
from .sampling import off_borders, paired, rows_of

SOURCE = "Yue, Qu and Liang (2018); CEC 2019"
_Z, _E = -1, -2  # The numbers that stand for MMF1_z and MMF1_e.

BOXES: dict[int, tuple[list[float], list[float]]] = {
    1: ([1, -1], [3, 1]),
    _Z: ([1, -1], [3, 1]),
    _E: ([1, -20], [3, 20]),
    2: ([0, 0], [1, 2]),
    3: ([0, 0], [1, 1.5]),
    4: ([-1, 0], [1, 2]),
    5: ([1, -1], [3, 3]),
    6: ([1, -1], [3, 2]),
    7: ([1, -1], [3, 1]),
    8: ([-math.pi, 0], [math.pi, 9]),
}
LIFTS = {2: 1, 3: 0.5, 4: 1, 5: 2, 6: 1, 8: 4}
"""How far above the first curve its copy lies."""


@inlined
def curve(number: int, x1: float) -> float:
    """The x2 of the lowest Pareto subset."""
    if number == 2 or number == 3:
        return math.sqrt(x1)
    if number == 4:
        return math.sin(math.pi * abs(x1))
    if number == 8:
        return math.sin(abs(x1)) + abs(x1)
    r = abs(x1 - 2)
    wave = math.sin((2 if number == _Z and x1 >= 2 else 6) * math.pi * r + math.pi)
    if number == 7:
        return (0.3 * r * r * math.cos(24 * math.pi * r + 4 * math.pi) + 0.6 * r) * wave
    return math.exp(x1) * wave if number == _E and x1 >= 2 else wave


@inlined
def on_crest(x1: float) -> bool:
    """Whether MMF6's wave is positive. It changes sign with each sixth, and is mirrored at 2."""
    sixth = 0
    while x1 > (7 + sixth) / 6:
        sixth += 1
    return sixth % 2 == (0 if sixth < 6 else 1)


@inlined
def is_lifted(number: int, x1: float, x2: float) -> bool:
    """Whether a point is measured from the upper copy of the curve."""
    if number == 3:
        return x2 >= 1 or (x2 > 0.5 and x1 <= 0.25)
    if number == 4:
        return x2 >= 1
    if number == 6:
        return x1 > 1 and (x2 > 1 if on_crest(x1) else 0 < x2 <= 1)
    return x2 > (4 if number == 8 else 1)


@kernel
def _objectives(number: int, lift: float, X: Floats) -> Floats:
    F = np.empty((len(X), 2))
    for i in range(len(X)):
        x1, x2 = X[i, 0], X[i, 1]
        y = x2 - lift * is_lifted(number, x1, x2) - curve(number, x1)
        if number == 2 or number == 3:
            ripples = 4 * y * y - 2 * math.cos(20 * math.pi * y / math.sqrt(2.0)) + 2
            f1, f2 = x1, 1 - math.sqrt(x1) + 2 * ripples
        elif number == 4:
            f1, f2 = abs(x1), 1 - x1 * x1 + 2 * y * y
        elif number == 8:
            f1 = math.sin(abs(x1))
            f2 = math.sqrt(1 - f1 * f1) + 2 * y * y
        else:
            f1 = abs(x1 - 2)
            f2 = 1 - math.sqrt(f1) + (1 if number == 7 else 2) * y * y
        F[i, 0], F[i, 1] = f1, f2
    return F


def _function(number: int) -> "partial[Floats]":
    return partial(_objectives, number, float(LIFTS.get(number, 0)))


def _sample(number: int, along: Floats) -> Reference:
    """Every subset at these shares of the way from where f1 is first 0 to its other end."""
    along = off_borders(along)
    (low, _), (high, _) = BOXES[number]
    middle, half = (low + high) / 2, (high - low) / 2
    sides = [along] if number in (2, 3) else [middle - half * along, middle + half * along]
    heights = [np.vectorize(partial(curve, number))(x1) for x1 in sides]
    lifts = (0, LIFTS[number]) if number in LIFTS else (0,)
    subsets = [
        rows_of(x1, x2 + lift) for lift in lifts for x1, x2 in zip(sides, heights, strict=True)
    ]
    return paired(_function(number), subsets)


def _even_in_f1(number: int, points: int) -> Reference:
    f1 = np.linspace(0, 1, points)
    if number != 8:
        return _sample(number, f1)
    # Each curve of MMF8 runs up the front and down again.
    rising = np.arcsin(f1) / np.pi
    return _sample(number, np.stack([rising, 1 - rising]))


def _reference(number: int) -> Reference:
    """400 solutions and a front, laid out as in the CEC 2019 files."""
    if number in (1, 2, 3):
        sample = _even_in_f1(number, 200)
    else:
        per_subset = 100 if number in LIFTS else 200
        sample = _sample(number, np.linspace(-1, 1, 2 * per_subset)[per_subset:])
    if number >= 5:
        sample = replace(sample, F=_even_in_f1(number, 400).F, front_index=None)
    return replace(sample, dense=_even_in_f1(number, 1000))


def _build(number: int, _: object) -> Problem:
    reference = partial(_reference, number)
    return Problem(_function(number), *BOXES[number], 2, reference=reference, **cec_protocol(2))


BENCHMARKS = {
    {_Z: "mmf1_z", _E: "mmf1_e"}.get(n, f"mmf{n}"): Benchmark(partial(_build, n), SOURCE)
    for n in BOXES
}
