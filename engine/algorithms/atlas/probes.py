"""The probes of atlas, which tell the points of a local Pareto set from those on a gentle slope.

Distance cannot: along a variable that matters little, a point may lie far from its dominators with
no ridge in between. So a point on the way to the nearest dominator is evaluated. Unless that is
worse or infeasible, the dominated point leaves the chart.
"""

import math

import numpy as np

from ...base.arrays import Floats, Ints
from ...operators.dominance.dominators import first_front
from .chart import Chart

STRIDE = (math.sqrt(5) - 1) / 2
"""The share of the way. Halfway, a probe would land on the middle one of three sets in a row."""
FEW_RIDGES = 0.25
"""A share of the probed points."""


def dominated(chart: Chart) -> Ints:
    """Their positions in the chart."""
    return np.flatnonzero(~first_front(chart.points[:, chart.n_var :]))


class Probes:
    """One batch. The chart must not change before `tell`."""

    def __init__(self, chart: Chart, suspects: Ints, count: int) -> None:
        """Too few probes go to a sample, even in lag. Spare ones try again, at new places."""
        X, F = np.hsplit(chart.points, [chart.n_var])
        U, size = X / chart.unit[: chart.n_var], min(count, len(suspects))
        sample = suspects[np.argsort(chart.lag[suspects], kind="stable")]
        sample = sample[np.linspace(0, len(sample) - 1, size).round().astype(int)]
        goals = X[[_nearest_dominator(U, F, i) for i in sample]]
        rounds, turns = np.divmod(np.arange(count), size)
        self.chart, self.suspects, self.probed = chart, suspects, sample[turns]
        shares = (rounds[:, None] + 1) * STRIDE % 1
        self.X: Floats = X[self.probed] + shares * (goals[turns] - X[self.probed])

    def tell(self, F: Floats, generalise: bool) -> None:
        """With `generalise`, a sample with few ridges condemns the other suspects too."""
        chart, probed = self.chart, self.probed[: len(F)]
        rises = ((F - chart.points[probed, chart.n_var :]) / chart.extent).sum(axis=1)
        cleared, probed = np.unique(probed[rises > 0]), np.unique(probed)
        few = generalise and len(cleared) < FEW_RIDGES * len(probed)
        chart.drop(np.setdiff1d(self.suspects if few else probed, cleared))


def _nearest_dominator(U: Floats, F: Floats, i: int) -> int:
    losses = F[i] - F
    rows = np.flatnonzero((losses.min(axis=1) >= 0) & losses.any(axis=1))
    return int(rows[((U[rows] - U[i]) ** 2).sum(axis=1).argmin()])
