"""When islands exchange solutions, which ones, and how their solutions are merged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..base.arrays import Floats
from ..base.parameters import parameter
from ..operators.dominance.fronts import front_ranks
from ..operators.geometry.distances import farthest_points, unit_scaled
from ..problem import Problem
from ..variables import geometry, n_free
from .result import RunSize, Snapshot, next_snapshot

DISTINCT = 0.1
"""Designs further apart than this share of the box's diagonal count as different."""


@dataclass(frozen=True)
class Islands:
    count: int = parameter(1, "number of islands", at_least=1, at_most=256)
    topology: Literal["ring", "full", "random"] = parameter("ring", "who receives from whom")
    interval: int = parameter(10, "generations between migrations", at_least=1)
    migrants: int = parameter(2, "solutions that an island receives each time", at_least=0)

    def share(self, total: RunSize, island: int) -> RunSize:
        """One island's part of the population and the budget, and its own seed."""
        seed = np.random.SeedSequence([total.seed, island]).generate_state(1, np.uint64)[0] >> 1
        return RunSize(
            pop_size=(total.pop_size + island) // self.count,
            max_evals=(total.max_evals + island) // self.count,
            seed=int(seed),
        )

    def senders(self, seed: int, epoch: int) -> list[list[int]]:
        """For each island, those it receives from."""
        islands = range(self.count)
        if self.topology == "ring":
            return [[(i - 1) % self.count] for i in islands]
        if self.topology == "full":
            return [[j for j in islands if j != i] for i in islands]
        steps = np.random.default_rng([seed, epoch]).integers(1, self.count, self.count)
        return [[int(i + steps[i]) % self.count] for i in islands]


Migrants = tuple[Floats, Floats]
"""The variables and the objectives of the solutions that an island receives."""


class Exchange:
    """Keeps the islands of one run in step, wherever they are.

    `ask` says how far each island is to go, and `tell` takes what they hold once all are there.
    They stop for every migration and for every snapshot.
    """

    def __init__(self, layout: Islands, size: RunSize) -> None:
        self._layout, self._size = layout, size
        self._budgets = [layout.share(size, island).max_evals for island in range(layout.count)]
        self._migrants: list[Migrants | None] = [None] * layout.count
        self._next_snapshot = min(size.pop_size, size.max_evals)
        self._next_migration = layout.interval * size.pop_size
        self._epoch = 1
        self.snapshots: list[Snapshot] = []
        """Of all islands together."""
        self.done = False

    def ask(self) -> list[tuple[int, Migrants | None]]:
        """For each island: the evaluations to reach, and the migrants to take in first."""
        stop, total = min(self._next_snapshot, self._next_migration), self._size.max_evals
        targets = (math.ceil(stop * budget / total) for budget in self._budgets)
        return list(zip(targets, self._migrants, strict=True))

    def tell(self, problem: Problem, islands: Sequence[Snapshot], out_of_time: bool) -> None:
        layout, size = self._layout, self._size
        stop = min(self._next_snapshot, self._next_migration)
        self.done = stop == size.max_evals or out_of_time
        if stop == self._next_snapshot or self.done:
            self.snapshots.append(merge(problem, islands, size.pop_size))
            self._next_snapshot = next_snapshot(stop, size.max_evals)
        self._migrants = [None] * layout.count
        if stop == self._next_migration:
            senders = layout.senders(size.seed, self._epoch)
            self._migrants = [
                choose_migrants(problem, home, [islands[j] for j in others], layout.migrants)
                for home, others in zip(islands, senders, strict=True)
            ]
            self._epoch += 1
            self._next_migration += layout.interval * size.pop_size


def choose_migrants(
    problem: Problem, home: Snapshot, senders: Sequence[Snapshot], count: int
) -> Migrants:
    """The senders' best solutions that are newest to `home` and threaten none of its designs.

    A migrant from an easy subset would dominate, and so wipe out, a hard subset on which `home`
    has not yet converged. So it may dominate only those of home's best that are its neighbours.
    """
    offers = [_best(problem, sender) for sender in senders]
    X, F = np.vstack([X for X, _ in offers]), np.vstack([F for _, F in offers])
    home_X, home_F = _best(problem, home)
    gains = (home_F[None] - F[:, None]) * problem.sign
    dominated = (gains >= 0).all(axis=2) & (gains > 0).any(axis=2)
    harmless = ~(dominated & (_gaps(problem, X, home_X) > DISTINCT)).any(axis=1)
    X, F = X[harmless], F[harmless]

    novelty = _gaps(problem, X, home.X).min(axis=1, initial=np.inf)
    chosen: list[int] = []
    while len(chosen) < count and novelty.max(initial=0) > 0:
        chosen.append(int(novelty.argmax()))
        novelty = np.minimum(novelty, _gaps(problem, X, X[chosen[-1:]])[:, 0])
    return X[chosen], F[chosen]


def merge(problem: Problem, islands: Sequence[Snapshot], pop_size: int) -> Snapshot:
    """The islands' distinct solutions, cut to those most spread in both spaces together."""
    X, F = np.vstack([part.X for part in islands]), np.vstack([part.F for part in islands])
    keep = np.sort(np.unique(X, axis=0, return_index=True)[1])
    if len(keep) > pop_size:
        spaces = geometry(problem).coordinates(X), F
        both = np.hstack([unit_scaled(A[keep]) / np.sqrt(A.shape[1]) for A in spaces])
        # With one objective the front is a single row, which must not be lost.
        first = int((F[keep] * problem.sign).argmin()) if problem.n_obj == 1 else 0
        keep = keep[farthest_points(both, pop_size, first)]
    return Snapshot(sum(part.evaluations for part in islands), X[keep], F[keep])


def _best(problem: Problem, snapshot: Snapshot) -> tuple[Floats, Floats]:
    first_front = front_ranks(snapshot.F * problem.sign) == 0
    return snapshot.X[first_front], snapshot.F[first_front]


def _gaps(problem: Problem, A: Floats, B: Floats) -> Floats:
    """Distances between rows, as shares of the diagonal of the box scaled to a cube."""
    from scipy.spatial.distance import cdist  # Slow to import, and only islands need it.

    space = geometry(problem)
    (lower, upper), A, B = space.coordinate_box(), space.coordinates(A), space.coordinates(B)
    free = lower < upper
    scale = (upper - lower)[free] * np.sqrt(n_free(problem))
    gaps: Floats = cdist(A[:, free] / scale, B[:, free] / scale)
    return gaps
