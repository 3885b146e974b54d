"""The chart of atlas: a bounded, evenly spaced archive of every set that is worth keeping."""

import numpy as np
from scipy.spatial.distance import cdist

from ...algorithm import Task
from ...base.arrays import INVALID, Bools, Floats, Ints
from .admission import ISOLATION, LAG, NOTES, Rules, admit
from .neighbours import Singles

RADIUS = 0.2
"""Within this many widths of the box, any dominated point is dropped."""
RADIUS_IN_CHART = 0.18
"""The largest radius in diagonals of the chart, for sets that lie close together in a loose box."""
LEAK = 0.002
"""Each objective takes in this share of their mean, so a tiny gain cannot excuse a huge loss."""
PLAUSIBLE_BALANCE = 8.0
"""A larger one may date from extents that were far off, and would make every point seem lonely."""
NEAR_FRONT = 0.05
"""Points are near the front with at most this lag, and the best quarter always is."""


class Chart:
    """Up to `room` points that nothing beats, about `spacing` apart.

    Points are compared by their places: variables in widths of the box, and objectives in extents
    of the front. Nothing therefore depends on the problem's units.
    """

    def __init__(self, task: Task, capacity: int, tolerance: float, duels: bool) -> None:
        self.n_var = task.n_var
        self.tolerance, self.duels = tolerance, duels
        self.size, self.room = 0, capacity
        self.rows = np.zeros((capacity, task.n_var + task.n_obj + NOTES))
        """For each point its variables, its objectives and the notes ISOLATION and LAG."""
        self.places = np.zeros((task.n_var + task.n_obj, capacity), dtype=np.float32)
        """A column for each point."""
        self.origin = np.concatenate([task.lower, np.zeros(task.n_obj)])
        self.unit = np.concatenate([task.upper - task.lower, np.ones(task.n_obj)])
        self.radius, self.leak = RADIUS, 0.0
        self.shrinkage = 1.0
        """The share of the radius that applies."""
        self.balance = 0.0
        """The weight of objectives, beside variables, in the distance between two points."""
        self.spacing = 0.0
        self.reach = 0.0
        """A point is dropped if it has a dominator within this many times its isolation."""
        self._since_measured = 0

    @property
    def points(self) -> Floats:
        """A row of variables and objectives for each point."""
        return self.rows[: self.size, :-NOTES]

    @property
    def isolation(self) -> Floats:
        return self.rows[: self.size, ISOLATION]

    @property
    def lag(self) -> Floats:
        return self.rows[: self.size, LAG]

    @property
    def extent(self) -> Floats:
        """The front's range in each objective."""
        return self.unit[self.n_var :]

    @property
    def near_front(self) -> Bools:
        limit = max(NEAR_FRONT, np.partition(self.lag, self.size // 4)[self.size // 4])
        near: Bools = self.lag <= limit
        return near

    def place(self, points: Floats) -> Singles:
        """The places of some points, as rows."""
        places: Floats = np.clip((points - self.origin) / self.unit, -1e9, 1e9)
        objectives = places[:, self.n_var :]
        objectives += self.leak * objectives.sum(axis=1, keepdims=True) / objectives.shape[1]
        return places.astype(np.float32)

    def balanced(self) -> Floats:
        """The chart's points, as rows, in the space in which they are evenly spaced."""
        places = self.places[:, : self.size].T.astype(float, order="C")
        places[:, self.n_var :] *= self.balance
        return places

    def add(self, X: Floats, F: Floats) -> None:
        """Offer evaluated points."""
        offers = np.concatenate([X, F, np.zeros((len(X), NOTES))], axis=1)[F[:, 0] < INVALID]
        if len(offers) and not self.size:
            self._measure_front(offers[:, self.n_var : -NOTES])
        while len(offers := self._admit(offers, self.reach)):
            self._thin()
        self._since_measured += len(X)
        if self.size and self._since_measured >= self.room / 4:
            self._since_measured = 0
            self._measure_front(self.points[self.near_front, self.n_var :])
            if self.size < 0.7 * self.room:
                self.spacing *= min((self.size / (0.7 * self.room)) ** 0.25, 0.95)
                if self.balance > PLAUSIBLE_BALANCE:
                    self._measure_gaps(30)

    def drop(self, positions: Ints) -> None:
        kept = np.delete(np.arange(self.size), positions)
        self.size = len(kept)
        self.rows[: self.size], self.places[:, : self.size] = self.rows[kept], self.places[:, kept]

    def review(self) -> None:
        """Admit every point afresh, under the present rules."""
        offers, self.size = self.rows[: self.size].copy(), 0
        self._admit(offers, reach=0.0)

    def _admit(self, offers: Floats, reach: float) -> Floats:
        """Returns the offers that must wait because the chart is full."""
        radius = self.shrinkage * self.radius
        rules: Rules = (radius, self.tolerance, reach, self.spacing, self.balance, self.duels)
        rows, places = self.rows[: self.room], self.place(offers[:, :-NOTES])
        self.size, judged = admit(rows, self.places, self.size, self.n_var, offers, places, rules)
        return offers[judged:]

    def _measure_front(self, F: Floats) -> None:
        low, high = F.min(axis=0), F.max(axis=0)
        extent = np.where(high - low > 1e-9 * np.abs(high) + 1e-100, high - low, self.extent)
        self.lag[:] *= min(1.0, (self.extent / extent).min())
        self.origin[self.n_var :], self.extent[:] = low, extent
        # While the extents are wrong the leak can eat the front, so it fades as the chart empties.
        self.leak = LEAK * (self.size / self.room) ** 2
        self.places[:, : self.size] = self.place(self.points).T
        if self.size:
            diagonal = np.linalg.norm(np.ptp(self.places[: self.n_var, : self.size], axis=1))
            self.radius = min(RADIUS, RADIUS_IN_CHART * float(diagonal))

    def _thin(self) -> None:
        """Widen the spacing so that the closest quarter of the points must duel."""
        gaps = np.sort(self._measure_gaps(100))
        self.spacing = 1.001 * float(gaps[len(gaps) // 4])
        self.review()

    def _measure_gaps(self, count: int) -> Floats:
        """From about `count` points to their nearest neighbours. They set the balance."""
        n = self.n_var
        places = self.places[:, : self.size].T.astype(float)
        some = np.arange(0, self.size, 1 + self.size // count)
        distances = cdist(places[some, :n], places[:, :n])
        distances[np.arange(len(some)), some] = np.inf
        steps = places[some] - places[distances.argmin(axis=1)]
        in_x, in_f = np.linalg.norm(steps[:, :n], axis=1), np.linalg.norm(steps[:, n:], axis=1)
        self.balance = float(np.median(in_x) / max(np.median(in_f), 1e-6))
        gaps: Floats = np.hypot(in_x, self.balance * in_f)
        return gaps
