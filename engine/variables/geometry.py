"""The space of a problem's designs, put together from the shapes of its variables."""

from collections.abc import Mapping

import numpy as np

from ..base.arrays import Floats, Ints
from ..operators.geometry.distances import scaled
from .shapes import Box, Lines, Shape

MOST_SINGLE_STEPS = 32
"""A path with more discrete steps than this takes several at a time."""


class Geometry:
    """Distances, moves and paths between designs. It holds no function, so it can be pickled.

    Attributes:
        lines: Every column as a plain number, with its bounds.
        special: The shapes of the variables that are no plain numbers, by their columns.
        parts: Each shape with its columns. The plain numbers come first, as one shape.
    """

    def __init__(self, lines: Lines, special: Mapping[range, Shape]) -> None:
        self.lines, self.special = lines, special
        plain = np.delete(np.arange(len(lines.lower)), [k for span in special for k in span])
        numbers = Lines(lines.lower[plain], lines.upper[plain], lines.is_whole[plain])
        self.parts: list[tuple[Ints, Shape]] = [(plain, numbers)]
        self.parts += [(np.array(span), shape) for span, shape in special.items()]

    def unit(self, X: Floats) -> Floats:
        """Give coordinates from 0 to 1, whose Euclidean distances are those of the designs."""
        return scaled(self.coordinates(X), *self.coordinate_box())

    def coordinates(self, X: Floats) -> Floats:
        """Give `unit` before it is scaled."""
        if not self.special:
            return X
        return self._in_order([shape.coordinates(X[:, at]) for at, shape in self.parts])

    def coordinate_box(self) -> Box:
        lower, upper = self._in_order([np.array(shape.coordinate_box) for _, shape in self.parts])
        return lower, upper

    def owners(self) -> Ints:
        """Give, for each coordinate, the column of X that it comes from."""
        return np.sort(self._unsorted_owners())

    def offsets(self, A: Floats, B: Floats) -> Floats:
        """Give the shortest moves from the rows of A to those of B, in the real variables alone.

        They are in decades for a logarithmic variable, and may cross the seam of a periodic one.
        """
        return self._joined([shape.offsets(A[:, at], B[:, at]) for at, shape in self.parts])

    def ranges(self, X: Floats) -> Floats:
        """Measure how far the rows spread in each real variable, in the units of `offsets`."""
        ranges: Floats = np.ptp(self.offsets(X[:1], X), axis=0)
        return ranges

    def moved(self, X: Floats, offsets: Floats) -> Floats:
        """Move each design in its real variables, and keep it legal."""
        return self._joined([shape.moved(X[:, at], offsets[:, at]) for at, shape in self.parts])

    def path(self, a: Floats, b: Floats, count: int) -> Floats:
        """Give designs on the way from a to b, without a and b themselves.

        Real variables take the shortest way, in at least `count` stops. Discrete variables change
        one at a time, by one step, and each change gets a stop.
        """
        steps = np.zeros(len(a), np.int64)
        for at, shape in self.parts:
            steps[at] = shape.steps(a[at], b[at])
        total = int(steps.sum())
        if total <= MOST_SINGLE_STEPS:
            has_reals = np.any((a != b) & ~self.lines.is_whole)
            count = max(count, 2 * total) if has_reals else max(total - 1, 0)
        shares = np.arange(1, count + 1)[:, None] / (count + 1)
        taken = np.rint(shares * steps) if total > MOST_SINGLE_STEPS else _in_turn(steps, shares)
        return self._joined(
            [shape.between(a[at], b[at], shares, taken[:, at]) for at, shape in self.parts]
        )

    def random(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw legal designs, uniformly in the box that is searched."""
        return self._joined(
            [x.decode(rng.uniform(*x.box, (count, len(x.box[0])))) for _, x in self.parts]
        )

    def _joined(self, blocks: list[Floats]) -> Floats:
        """Put the columns of each part in their places."""
        X = np.empty((len(blocks[0]), len(self.lines.lower)))
        for (at, _), block in zip(self.parts, blocks, strict=True):
            X[:, at] = block
        return X

    def _in_order(self, blocks: list[Floats]) -> Floats:
        """Put the coordinates of each part in the order of the variables."""
        return np.hstack(blocks).take(np.argsort(self._unsorted_owners(), kind="stable"), axis=1)

    def _unsorted_owners(self) -> Ints:
        return np.concatenate([np.resize(at, len(x.coordinate_box[0])) for at, x in self.parts])


def _in_turn(steps: Ints, shares: Floats) -> Floats:
    """Count the steps that each column has taken at some shares of a path, one step at a time."""
    changed = np.repeat(np.arange(len(steps)), steps)
    times = np.concatenate([np.zeros(0), *((np.arange(n) + 0.5) / n for n in steps[steps > 0])])
    in_order = changed[np.argsort(times, kind="stable"), None] == np.arange(len(steps))
    done = np.vstack([np.zeros(len(steps)), in_order.cumsum(axis=0)])
    return np.asarray(done[np.rint(shares[:, 0] * steps.sum()).astype(np.int64)])
