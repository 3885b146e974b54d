"""MO_Ring_PSO_SCD: each particle follows its own archive and that of its neighbours on a ring."""

from dataclasses import dataclass

import numpy as np

from ..algorithm import Algorithm
from ..base.arrays import Floats, Ints
from ..base.borrowing import borrowing
from ..base.jit import kernel
from ..base.parameters import parameter
from ..operators.diversity.scd_archive import Room, new_room, store_best
from ..operators.diversity.special_crowding import scd_order
from ..operators.dominance.dominators import first_front
from ..operators.variation.swarm import (
    Swarm,
    copy_row,
    first_velocities,
    joined,
    move,
    split,
)


@dataclass(frozen=True)
class RingParameters(Swarm):
    neighbourhood_size: int = parameter(
        15, "size of a particle's neighbourhood archive", at_least=1, at_most=1000
    )


class MoRingPsoScd(Algorithm):
    title = "MO_Ring_PSO_SCD"
    citation = (
        "C. Yue, B. Qu, J. Liang, A multiobjective particle swarm optimizer using ring topology "
        "for solving multimodal multiobjective problems, IEEE TEVC 22(5), 805-817, 2018"
    )
    departures = (
        "Archives and the result are capped, and gaps are averaged, as in the authors' code; the "
        "paper leaves archives unbounded and sums the gaps.",
        "The run stops at the budget and its last moves reach the result; the authors' code "
        "spends one more generation and discards it.",
        "A variable that is constant in a front scores 1 for every member; the authors' code "
        "gives NaN to two of them.",
    )
    Parameters = RingParameters
    parameters: RingParameters

    def start(self) -> None:
        task, parameters = self.task, self.parameters
        self.V = first_velocities(task.pop_size, task.lower, task.upper, self.rng)
        points = np.hstack([self.X, self.F])[:, None]
        self.personal = points.repeat(parameters.personal_size + 1, axis=1)
        self.social = points.repeat(parameters.neighbourhood_size, axis=1)
        self.personal_sizes = np.ones(task.pop_size, np.int64)
        self.social_sizes = np.ones(task.pop_size, np.int64)
        most = 3 * self.personal.shape[1] + parameters.neighbourhood_size
        self.merged, self.room = np.zeros((most, points.shape[2])), new_room(most, points.shape[2])
        self._share()

    def ask(self) -> Floats:
        task, pulls = self.task, self.parameters.pulls
        pbest, nbest = self.personal[:, 0].copy(), self.social[:, 0].copy()
        return move(self.X, self.V, pbest, nbest, task.lower, task.upper, pulls, self.stream)

    def tell(self, X: Floats, F: Floats) -> None:
        self.X[: len(X)], self.F[: len(X)] = X, F
        remember(np.hstack([X, F]), self.personal, self.personal_sizes, self.task.n_var, self.room)
        self._share()

    def solutions(self) -> tuple[Floats, Floats]:
        X, F = split(joined(self.social, self.social_sizes), self.task.n_var)
        front = first_front(F)
        X, F = X[front], F[front]
        best = scd_order(X, F, np.zeros(len(X), np.int64))[: self.task.pop_size]
        return X[best], F[best]

    def _share(self) -> None:
        share(
            self.personal,
            self.personal_sizes,
            self.social,
            self.social_sizes,
            self.merged,
            self.task.n_var,
            self.room,
        )


@borrowing
@kernel
def remember(points: Floats, personal: Floats, sizes: Ints, n_var: int, room: Room) -> None:
    """Offer each particle's new point to its own archive, which has one spare slot."""
    for i in range(len(points)):
        archive = personal[i]
        copy_row(points, i, archive, sizes[i])
        sizes[i] = store_best(archive, sizes[i] + 1, n_var, False, len(archive) - 1, archive, room)


@borrowing
@kernel
def share(
    personal: Floats,
    personal_sizes: Ints,
    social: Floats,
    social_sizes: Ints,
    merged: Floats,
    n_var: int,
    room: Room,
) -> None:
    """Renew each neighbourhood archive from three personal archives and its old self."""
    for i in range(len(social)):
        size = 0
        for side in range(-1, 2):
            j = (i + side) % len(personal)
            for slot in range(personal_sizes[j]):
                copy_row(personal[j], slot, merged, size + slot)
            size += personal_sizes[j]
        for slot in range(social_sizes[i]):
            copy_row(social[i], slot, merged, size + slot)
        size += social_sizes[i]
        social_sizes[i] = store_best(merged, size, n_var, False, social.shape[1], social[i], room)
