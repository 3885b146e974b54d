"""Between a problem's designs and the box of reals that its algorithm searches."""

import numpy as np

from ..base.arrays import Floats
from ..base.jit import kernel
from ..problem import Problem
from ..variables import is_discrete

_CHOSEN, _NOT_CHOSEN = 0.6, 0.4
"""Close together, so that ordinary steps can change a choice."""


class Encoding:
    """Hides fixed variables, rounds integers, and picks the choice whose real is the largest.

    An integer's range is widened by a half at each end, so that all its values get equal shares.
    Two choices have no order to imply, and so go as an integer.
    """

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self._lowest, self._highest = problem.lower, problem.upper
        free, self._discrete = problem.lower < problem.upper, is_discrete(problem)
        counts = np.array([len(problem.choices.get(name, ())) for name in problem.variables])
        self._plain = free & (counts <= 2)
        # Ties go to the first real, which must not always stand for the first label.
        rng = np.random.default_rng([seed, 2])
        self._orders = {k: rng.permutation(counts[k]) for k in np.flatnonzero(free & ~self._plain)}
        margin, reals = self._discrete[self._plain] / 2, counts[free & ~self._plain].sum()
        self.lower = np.concatenate([problem.lower[self._plain] - margin, np.zeros(reals)])
        self.upper = np.concatenate([problem.upper[self._plain] + margin, np.ones(reals)])
        self.rounds = bool(self._discrete.any())
        """Whether different points can be one design."""
        self.is_identity = bool(free.all()) and not self.rounds

    def decode(self, points: Floats) -> Floats:
        if self.is_identity:
            return points
        X, at = np.tile(self._lowest, (len(points), 1)), np.count_nonzero(self._plain)
        X[:, self._plain] = points[:, :at]
        for k, order in self._orders.items():
            X[:, k] = order[points[:, at : at + len(order)].argmax(axis=1)]
            at += len(order)
        whole = np.rint(X).clip(self._lowest, self._highest) + 0.0  # Adding 0 turns -0 into 0.
        return np.where(self._discrete, whole, X)

    def encode(self, X: Floats) -> Floats:
        choices = (
            np.where(X[:, [k]] == order, _CHOSEN, _NOT_CHOSEN) for k, order in self._orders.items()
        )
        return np.ascontiguousarray(np.hstack([X[:, self._plain], *choices]))


@kernel
def inside(X: Floats, lower: Floats, upper: Floats) -> bool:
    for i in range(len(X)):
        for k in range(len(lower)):
            if not lower[k] <= X[i, k] <= upper[k]:
                return False
    return True
