"""Running sums from which a term can be taken out again without leaving a rounding error.

Terms are rounded to a power of two so coarse that every partial sum is a floating-point number.
A sum then depends on its present terms alone, so that equal sums tie and empty ones are zero.
"""

import math

import numpy as np

from ..base.arrays import Floats
from ..base.jit import inlined


def grain_for(largest_sum: float) -> float:
    """The spacing of floating-point numbers just above `largest_sum`."""
    return math.ulp(2.0 * largest_sum)


@inlined
def rounded(term: float, grain: float) -> float:
    return float(np.rint(term * (1.0 / grain))) * grain


@inlined
def exact_sum(terms: Floats) -> float:
    """Of rounded terms, whose order does not matter: four sums grow side by side."""
    a = b = c = d = 0.0
    for j in range(len(terms) % 4):
        a += terms[j]
    for j in range(len(terms) % 4, len(terms), 4):
        a, b, c, d = a + terms[j], b + terms[j + 1], c + terms[j + 2], d + terms[j + 3]
    return a + b + c + d
