"""The shape of each kind of variable: how it is searched, its distances and its paths.

A shape works on its own columns of X, and a row of those columns is one legal value.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints

DIGITS = 12
"""Decoded values are rounded to so many, so that encoding and decoding again changes no bit."""
_CHOSEN, _NOT_CHOSEN = 0.6, 0.4
"""Close together, so that ordinary steps can change a choice."""

Box = tuple[Floats, Floats]


def _cube(width: int, low: float = 0.0, high: float = 1.0) -> Box:
    return np.full(width, low), np.full(width, high)


class Shape(ABC):
    """The defaults suit a real variable that needs no transformation."""

    @property
    @abstractmethod
    def box(self) -> Box:
        """The bounds of the reals that an algorithm searches."""

    @abstractmethod
    def decode(self, points: Floats) -> Floats:
        """Turn points of the box into legal values."""

    def encode(self, X: Floats) -> Floats:
        """Give the one point of the box that stands for each value."""
        return X

    def shuffled(self, rng: np.random.Generator) -> Self:
        """Give the shape for one run, with whatever is arbitrary in its encoding drawn anew."""
        return self

    def coordinates(self, X: Floats) -> Floats:
        """Place values so that Euclidean distances, after scaling to their box, have a meaning."""
        return X

    @property
    def coordinate_box(self) -> Box:
        return self.box

    def offsets(self, A: Floats, B: Floats) -> Floats:
        """Give the shortest moves from A to B. A discrete variable makes none."""
        return B - A

    def moved(self, X: Floats, offsets: Floats) -> Floats:
        """Give the legal values that are nearest to the ends of some moves."""
        return self.decode(self.encode(X) + offsets)

    def steps(self, a: Floats, b: Floats) -> Ints:
        """Count the discrete steps from a to b, for each column."""
        return np.zeros(len(a), np.int64)

    def between(self, a: Floats, b: Floats, shares: Floats, taken: Floats) -> Floats:
        """Give the values at some shares of the way from a to b, or after the steps `taken`."""
        return self.moved(a[None], shares * self.offsets(a[None], b[None]))


@dataclass(frozen=True, eq=False)
class Lines(Shape):
    """Reals and whole numbers, any number of them together.

    A whole number's range is widened by a half at each end, so that its values get equal shares.
    """

    lower: Floats
    upper: Floats
    is_whole: Bools

    @property
    def box(self) -> Box:
        margin = (self.is_whole & (self.lower < self.upper)) / 2
        return self.lower - margin, self.upper + margin

    def decode(self, points: Floats) -> Floats:
        whole = np.rint(points) + 0.0  # Adding 0 turns -0 into 0.
        return np.where(self.is_whole, whole, points).clip(self.lower, self.upper)

    @property
    def coordinate_box(self) -> Box:
        return self.lower, self.upper

    def offsets(self, A: Floats, B: Floats) -> Floats:
        return np.where(self.is_whole, 0.0, B - A)

    def steps(self, a: Floats, b: Floats) -> Ints:
        steps: Ints = (np.abs(b - a) * self.is_whole).astype(np.int64)
        return steps

    def between(self, a: Floats, b: Floats, shares: Floats, taken: Floats) -> Floats:
        return a + np.where(self.is_whole, taken * np.sign(b - a), shares * (b - a))


@dataclass(frozen=True)
class LogLine(Shape):
    """A positive real, which is searched and measured by its logarithm to base 10."""

    low: float
    high: float

    @property
    def box(self) -> Box:
        return np.log10([self.low]), np.log10([self.high])

    def decode(self, points: Floats) -> Floats:
        values = [float(f"{10**x:.{DIGITS}g}") for x in points.clip(*self.box).ravel().tolist()]
        return np.reshape(values, points.shape).clip(self.low, self.high)

    def encode(self, X: Floats) -> Floats:
        return self.coordinates(X).clip(*self.box)

    def coordinates(self, X: Floats) -> Floats:
        return np.asarray(np.log10(X.clip(min=1e-300)))

    def offsets(self, A: Floats, B: Floats) -> Floats:
        return self.coordinates(B) - self.coordinates(A)


@dataclass(frozen=True)
class Circle(Shape):
    """A real whose two ends are the same value. Opposite values are 1 apart."""

    low: float
    high: float

    @property
    def period(self) -> float:
        return self.high - self.low

    @property
    def box(self) -> Box:
        return _cube(1, self.low, self.high)

    def decode(self, points: Floats) -> Floats:
        wrapped = self.low + (points - self.low) % self.period
        values = np.where((self.low <= points) & (points < self.high), points, wrapped)
        return np.where(values < self.high, values, self.low)

    def coordinates(self, X: Floats) -> Floats:
        angles = 2 * math.pi * ((X - self.low) / self.period % 1)
        return np.hstack([np.cos(angles), np.sin(angles)])

    @property
    def coordinate_box(self) -> Box:
        return _cube(2, -1.0, 1.0)

    def offsets(self, A: Floats, B: Floats) -> Floats:
        return B - A - self.period * np.rint((B - A) / self.period)


@dataclass(frozen=True)
class Simplex(Shape):
    """Shares that sum to 1.

    All shares but the last are a point of a cube, shrunk along its ray from the origin until they
    sum to its largest coordinate. So each mixture has exactly one point, and on each face of the
    cube one share is exactly 0.
    """

    count: int

    @property
    def box(self) -> Box:
        return _cube(self.count - 1)

    def decode(self, points: Floats) -> Floats:
        largest, total = points.max(axis=1, keepdims=True), points.sum(axis=1, keepdims=True)
        return self._rounded(np.hstack([points * largest / total.clip(min=1e-300), 1 - largest]))

    def encode(self, X: Floats) -> Floats:
        shares = (X / X.sum(axis=1, keepdims=True))[:, :-1]
        largest, total = shares.max(axis=1, keepdims=True), shares.sum(axis=1, keepdims=True)
        points: Floats = (shares * total / largest.clip(min=1e-300)).clip(0, 1)
        return points

    @property
    def coordinate_box(self) -> Box:
        return _cube(self.count)

    def moved(self, X: Floats, offsets: Floats) -> Floats:
        shares = (X + offsets).clip(min=0)
        return self._rounded(np.where(shares.any(axis=1, keepdims=True), shares, X))

    @staticmethod
    def _rounded(shares: Floats) -> Floats:
        """Scale shares to a sum of 1, and round them in a way that keeps that sum."""
        totals = shares.cumsum(axis=1)
        totals = (totals / totals[:, -1:]).round(DIGITS)
        rounded: Floats = np.diff(totals, axis=1, prepend=0).round(DIGITS)
        return rounded


class _Unordered(Shape):
    """A discrete shape whose values lie on no line."""

    def offsets(self, A: Floats, B: Floats) -> Floats:
        return np.zeros(np.broadcast_shapes(A.shape, B.shape))

    def moved(self, X: Floats, offsets: Floats) -> Floats:
        return X


@dataclass(frozen=True)
class Labels(_Unordered):
    """The position of one of some choices. Any two of them are 1 apart, and one step.

    Each choice has a real, and the largest real wins.
    """

    order: tuple[int, ...]
    """The choice that each real stands for."""

    @property
    def box(self) -> Box:
        return _cube(len(self.order))

    def decode(self, points: Floats) -> Floats:
        return np.array(self.order, dtype=float)[points.argmax(axis=1), None]

    def encode(self, X: Floats) -> Floats:
        return np.where(np.array(self.order) == X, _CHOSEN, _NOT_CHOSEN)

    def shuffled(self, rng: np.random.Generator) -> Self:
        # Ties go to the first real, which must not always stand for the first choice.
        return type(self)(tuple(rng.permutation(len(self.order)).tolist()))

    def coordinates(self, X: Floats) -> Floats:
        return np.asarray(np.arange(len(self.order)) == X, dtype=float)

    @property
    def coordinate_box(self) -> Box:
        return _cube(len(self.order), 0.0, math.sqrt(2))

    def steps(self, a: Floats, b: Floats) -> Ints:
        return np.asarray(a != b, dtype=np.int64)

    def between(self, a: Floats, b: Floats, shares: Floats, taken: Floats) -> Floats:
        return np.where(taken > 0, b, a)


@dataclass(frozen=True)
class Orders(_Unordered):
    """The items 0, 1, ... in some order.

    Each item has a real, by which they are sorted. Distances compare the places of the items. A
    step swaps two items, or moves one to another place.
    """

    count: int

    @property
    def box(self) -> Box:
        return _cube(self.count)

    def decode(self, points: Floats) -> Floats:
        return points.argsort(axis=1, kind="stable").astype(float)

    def encode(self, X: Floats) -> Floats:
        return (self.coordinates(X) + 0.5) / self.count

    def coordinates(self, X: Floats) -> Floats:
        return X.argsort(axis=1).astype(float)

    @property
    def coordinate_box(self) -> Box:
        return _cube(self.count, 0.0, self.count - 1.0)

    def steps(self, a: Floats, b: Floats) -> Ints:
        return np.array([len(self._route(a, b)) - 1] + [0] * (self.count - 1))

    def between(self, a: Floats, b: Floats, shares: Floats, taken: Floats) -> Floats:
        return self._route(a, b)[taken[:, 0].astype(np.int64)]

    @staticmethod
    def _route(a: Floats, b: Floats) -> Floats:
        """List the orders from a to b, with both: by swaps, or by moves to the left or right."""
        first, last = a.tolist(), b.tolist()
        rightwards = [order[::-1] for order in _sorting(first[::-1], last[::-1], swaps=False)]
        routes = _sorting(first, last, swaps=True), _sorting(first, last, swaps=False), rightwards
        return np.array(min(routes, key=len))


def _sorting(order: list[float], goal: list[float], *, swaps: bool) -> list[list[float]]:
    """List the orders that arise as each place, from the left, is given its item of the goal."""
    route = [order]
    for place, item in enumerate(goal):
        if order[place] != item:
            order, source = order.copy(), order.index(item)
            if swaps:
                order[place], order[source] = item, order[place]
            else:
                order.insert(place, order.pop(source))
            route.append(order)
    return route
