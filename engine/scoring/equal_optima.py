"""Find the equally good designs of a front that is one point, which has no extent to measure by."""

import numpy as np

from ..base.arrays import Bools, Floats, Ints

STEP = 0.002
"""Values tie if a step this long makes up their difference. It is a root mean square over the
box-scaled variables."""
_NEIGHBOURS = 6
_ROUNDING = 1e-12


class Ties:
    """Tells which designs tie with the best value of every objective, whatever its units are.

    Runs never converge exactly, so equal optima differ a little. A design ties if, at the steepest
    slope towards its nearest neighbours, a short step would reach the best value. Near a local
    optimum the slope vanishes and the difference stays, so that does not tie.

    Args:
        units: Distinct designs, with the variables scaled to [0, 1].
        F: Their objectives, to be minimised.
        n_free: The number of variables that can vary.
    """

    def __init__(self, units: Floats, F: Floats, n_free: int) -> None:
        from scipy.spatial import KDTree  # Slow to import, and most fronts do not need it.

        self._units, self._F, self._tree = units, F, KDTree(units)
        self._step = STEP * n_free**0.5

    def neighbours(self, rows: Ints) -> Ints:
        """Give, for each of these rows, its own number and those of the nearest designs."""
        count = min(_NEIGHBOURS + 1, len(self._units))
        return np.reshape(self._tree.query(self._units[rows], count)[1], (len(rows), count))

    def with_best(self, rows: Ints) -> Bools:
        """Tell, for each of these rows, whether it ties."""
        F, best, nearest = self._F, self._F.min(axis=0), self.neighbours(rows)
        gaps = np.linalg.norm(self._units[nearest] - self._units[rows, None], axis=2, keepdims=True)
        slopes = np.abs(F[nearest] - F[rows, None]) / np.where(gaps > 0, gaps, np.inf)
        reach = self._step * slopes.max(axis=1) + _ROUNDING * np.abs(best)
        return np.asarray(np.all(F[rows] - best <= reach, axis=1))
