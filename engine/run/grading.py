"""From a function's outputs to what an algorithm minimises."""

import numpy as np

from ..base.arrays import INVALID, Bools, Floats
from ..base.jit import kernel

_LEAST, _MOST = 1e-300, 1e50
"""A violation is never rounded to none, and never reaches that of an invalid point."""


class Grading:
    """Makes rows of objectives to minimise, each followed by its violation of each constraint.

    A violation is divided by that constraint's median in the first sample, so no unit matters.
    An invalid row is INVALID throughout.
    """

    def __init__(self, sign: Floats) -> None:
        self._sign = sign
        self._typical: Floats | None = None

    def apply(self, outputs: Floats) -> tuple[int, int]:
        """In place. Returns how many rows are invalid, and how many are infeasible."""
        if self._typical is None:
            self._typical = np.array([_typical(g) for g in outputs.T[len(self._sign) :]], float)
        return grade(outputs, self._sign, self._typical)


def violation(F: Floats, n_obj: int) -> Floats:
    total: Floats = F[:, n_obj:].sum(axis=1)
    return total


def is_feasible(F: Floats, n_obj: int) -> Bools:
    """Valid and feasible, whether or not the rows show their violations."""
    feasible: Bools = (F[:, 0] < INVALID) & (violation(F, n_obj) == 0)
    return feasible


@kernel
def feasible_first(F: Floats, n_obj: int) -> Floats:
    """The objectives alone, on which plain dominance is Deb's feasibility rule."""
    objectives = np.empty((len(F), n_obj))
    for i in range(len(F)):
        total = 0.0
        for j in range(n_obj, F.shape[1]):
            total += F[i, j]
        for m in range(n_obj):
            objectives[i, m] = INVALID * (1 + np.log1p(total)) if total > 0 else F[i, m]
    return objectives


def _typical(values: Floats) -> float:
    """0 where the sample tells nothing: the first violation then sets the scale."""
    finite = values[np.abs(values) < INVALID]
    sizes = finite[finite > 0] if (finite > 0).any() else -finite[finite < 0]
    return float(np.median(sizes)) if len(sizes) else 0.0


@kernel
def grade(F: Floats, sign: Floats, typical: Floats) -> tuple[int, int]:
    """`Grading.apply`, given the typical violation of each constraint."""
    n_obj, invalid, infeasible = len(sign), 0, 0
    for i in range(len(F)):
        defined, judged, violated = True, True, False
        for m in range(n_obj):
            defined &= abs(F[i, m]) < INVALID
        for j in range(n_obj, F.shape[1]):
            judged &= F[i, j] < INVALID
            violated |= F[i, j] > 0
        # A model may skip its objectives where a constraint fails: the violation still steers.
        valid = judged and (defined or violated)
        for m in range(n_obj):
            F[i, m] = F[i, m] * sign[m] if valid and defined else INVALID
        for j in range(len(typical)):
            g = F[i, n_obj + j]
            if valid and g > 0:
                typical[j] = typical[j] if typical[j] > 0 else g
                F[i, n_obj + j] = min(max(g / typical[j], _LEAST), _MOST)
            else:
                F[i, n_obj + j] = 0.0 if valid else INVALID
        invalid += not valid
        infeasible += valid and violated
    return invalid, infeasible
