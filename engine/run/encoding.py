"""Between a problem's designs and the box of reals that its algorithm searches."""

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.jit import kernel
from ..problem import Problem
from ..variables import geometry
from ..variables.geometry import Geometry
from ..variables.shapes import Labels, Lines, Shape


class Encoding:
    """Hides fixed variables, and gives each other one the reals that its shape is searched by.

    Two choices have no order to imply, and so go as an integer.
    """

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        space, free = geometry(problem), problem.lower < problem.upper
        rng, is_whole = np.random.default_rng([seed, 2]), space.lines.is_whole
        special = {
            columns: shape.shuffled(rng)
            for columns, shape in space.special.items()
            if free[columns.start] and not (isinstance(shape, Labels) and len(shape.order) <= 2)
        }
        (plain, _), *others = Geometry(space.lines, special).parts
        plain = plain[free[plain]]
        lines = Lines(problem.lower[plain], problem.upper[plain], is_whole[plain])
        self._parts: list[tuple[Ints, Shape]] = [(plain, lines), *others]
        lowers, uppers = zip(*(shape.box for _, shape in self._parts), strict=True)
        self.lower, self.upper = np.concatenate(lowers), np.concatenate(uppers)
        self._fixed, self._widths = problem.lower, list(map(len, lowers))
        self.rounds = bool(is_whole.any())
        """Whether different points can be one design."""
        self.is_identity = bool(free.all()) and not self.rounds and not special

    def decode(self, points: Floats) -> Floats:
        if self.is_identity:
            return points
        X, at = np.tile(self._fixed, (len(points), 1)), 0
        for (columns, shape), width in zip(self._parts, self._widths, strict=True):
            X[:, columns] = shape.decode(points[:, at : at + width])
            at += width
        return X

    def encode(self, X: Floats) -> Floats:
        blocks = [shape.encode(X[:, columns]) for columns, shape in self._parts]
        return np.ascontiguousarray(np.hstack(blocks))

    def snap(self, points: Floats) -> Floats:
        """Move each point to the one that stands for its design."""
        return self.encode(self.decode(points))


@kernel
def inside(X: Floats, lower: Floats, upper: Floats) -> bool:
    for i in range(len(X)):
        for k in range(len(lower)):
            if not lower[k] <= X[i, k] <= upper[k]:
                return False
    return True
