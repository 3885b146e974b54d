"""MMO-CLRPSO: clustered subswarms follow their leaders, and the leaders search along a ring."""

from dataclasses import dataclass

import numpy as np

from ..algorithm import Algorithm
from ..base.arrays import Bools, Floats, Ints
from ..base.borrowing import borrowing
from ..base.jit import inlined, kernel
from ..base.parameters import parameter
from ..operators.diversity.scd_archive import Room, new_room, store_best
from ..operators.dominance.fronts import front_ranks
from ..operators.ordering import distinct_rows
from ..operators.variation.swarm import (
    Swarm,
    copy_row,
    first_velocities,
    joined,
    move,
    split,
)

# How one point compares with another: a bit for "better somewhere", one for "worse somewhere".
TIES, DOMINATES, DOMINATED = 0, 1, 2
COASTING = 1.0, 0.0, 0.0


@dataclass(frozen=True)
class ClrpsoParameters(Swarm):
    subswarm_size: int = parameter(10, "particles per subswarm", at_least=1, at_most=20_000)
    archive_size: int = parameter(100, "size of a subswarm's archive", at_least=1, at_most=10_000)


class MmoClrpso(Algorithm):
    title = "MMO-CLRPSO"
    citation = (
        "W. Zhang, G. Li, W. Zhang, J. Liang, G. G. Yen, A cluster based PSO with leader updating "
        "mechanism and ring-topology for multimodal multi-objective optimization, Swarm and "
        "Evolutionary Computation 50, 100569, 2019"
    )
    departures = (
        "It follows the authors' released code, unchecked against the paper's text.",
        "A leader's trial uses its old velocity, as in that code; with the new one the ring draws "
        "the subswarms to the easiest Pareto subset and the published figures are missed.",
        "Two apparent slips of that code are mended: every ring archive includes its own "
        "subswarm, and a subswarm's second member is the nearest point.",
        "The result is not capped, as in that code, and can hold ten times the population.",
        "The last subswarm is smaller when the population is no multiple of subswarm_size.",
    )
    can_exceed_pop_size = True
    Parameters = ClrpsoParameters
    parameters: ClrpsoParameters

    def start(self) -> None:
        task, parameters = self.task, self.parameters
        points = np.hstack([self.X, self.F])
        subswarms = clusters(self.X, parameters.subswarm_size)
        # Subswarms are independent until their leaders search, so one batch moves a particle of
        # each. Every list below has an entry per turn, and that entry a row per subswarm.
        turns = [[s[t] for s in subswarms if t < len(s)] for t in range(len(subswarms[0]))]
        self.positions = [points[turn] for turn in turns]
        self.velocities = [
            first_velocities(len(turn), task.lower, task.upper, self.rng) for turn in turns
        ]
        self.personal = [
            rows[:, None].repeat(parameters.personal_size + 1, axis=1) for rows in self.positions
        ]
        self.personal_sizes = [np.ones(len(turn), np.int64) for turn in turns]
        slots = max(parameters.archive_size, len(turns)) + parameters.personal_size + 3
        self.archives = np.zeros((len(subswarms), slots, points.shape[1]))
        self.room = new_room(3 * slots, points.shape[1])
        self.sizes = np.zeros(len(subswarms), np.int64)
        self.leader_velocities = np.empty((len(subswarms), task.n_var))
        for k, members in enumerate(subswarms):
            archive = self.archives[k]
            for i in members:
                self.sizes[k] = offer(points[i], archive, self.sizes[k], task.n_var)
            reorder(archive, self.sizes[k], slots, task.n_var, self.room)
            turn = (points[members] == archive[0]).all(axis=1).argmax()
            self.leader_velocities[k] = self.velocities[turn][k]
        self.leaders = self.archives[:, 0].copy()
        self.turn = 0

    def ask(self) -> Floats:
        turn, pulls, leaders = self.turn, self.parameters.pulls, self.leaders
        box, stream = (self.task.lower, self.task.upper), self.stream
        if turn < len(self.positions):
            X, V, pbest = self.positions[turn], self.velocities[turn], self.personal[turn][:, 0]
            return move(X, V, pbest.copy(), leaders, *box, pulls, stream)
        # A leader coasts on its old velocity. The new one takes effect only if that trial succeeds.
        pbest = self.archives[:, 0].copy()
        nbest = ring_guides(self.archives, self.sizes, self.task.n_var, self.room)
        self.trial_velocities = self.leader_velocities.copy()
        move(leaders, self.trial_velocities, pbest, nbest, *box, pulls, stream)
        return move(leaders, self.leader_velocities, leaders, leaders, *box, COASTING, stream)

    def tell(self, X: Floats, F: Floats) -> None:
        points, turn, n_var = np.concatenate([X, F], axis=1), self.turn, self.task.n_var
        if turn < len(self.positions):
            self.positions[turn][: len(X)] = points
            personal, personal_sizes = self.personal[turn], self.personal_sizes[turn]
            leads = follow(points, personal, personal_sizes, self.leaders, n_var, self.room)
            # Only a cut and the leader search depend on an archive's order.
            last = len(self.positions[turn + 1]) if turn + 1 < len(self.positions) else 0
            limit = self.parameters.archive_size
            collect(
                points,
                personal,
                personal_sizes,
                self.archives,
                self.sizes,
                limit,
                last,
                n_var,
                self.room,
            )
            V = self.velocities[turn]
        else:
            leads = settle_trials(points, self.leaders, self.archives, self.sizes, n_var, self.room)
            V = self.trial_velocities
        self.leader_velocities[leads] = V[leads]
        self.turn = (turn + 1) % (len(self.positions) + 1)

    def solutions(self) -> tuple[Floats, Floats]:
        X, F = split(joined(self.archives, self.sizes), self.task.n_var)
        best = np.flatnonzero(front_ranks(F) == 0)
        best = best[distinct_rows(X[best])]
        return X[best], F[best]


def clusters(X: Floats, size: int) -> list[list[int]]:
    """Grow each subswarm from the leftmost free point, by least mean distance to its members."""
    free = np.argsort(X[:, 0], kind="stable")
    subswarms = []
    while len(free):
        members: list[int] = []
        total = np.zeros(len(free))
        while len(free) and len(members) < size:
            nearest = total.argmin()
            members.append(int(free[nearest]))
            free, total = np.delete(free, nearest), np.delete(total, nearest)
            total += np.linalg.norm(X[free] - X[members[-1]], axis=1)
        subswarms.append(members)
    return subswarms


@inlined
def compare(point: Floats, points: Floats, j: int, n_var: int) -> int:
    """How `point` compares with row j of `points`."""
    relation = TIES
    for m in range(n_var, len(point)):
        relation |= DOMINATES * (point[m] < points[j, m]) + DOMINATED * (point[m] > points[j, m])
    return relation


@inlined
def _repeats(point: Floats, points: Floats, j: int, n_var: int) -> bool:
    same = True
    for k in range(n_var):
        same &= point[k] == points[j, k]
    return same


@borrowing
@kernel
def offer(point: Floats, archive: Floats, size: int, n_var: int) -> int:
    """Add a point to distinct non-dominated ones, so that they stay so. Returns their number."""
    kept = 0
    for j in range(size):
        relation = compare(point, archive, j, n_var)
        if relation == TIES and _repeats(point, archive, j, n_var):
            return size
        if relation == DOMINATED:
            return size  # Nothing has been removed: that member would dominate it too.
        if relation != DOMINATES:
            if kept < j:
                copy_row(archive, j, archive, kept)
            kept += 1
    for k in range(len(point)):
        archive[kept, k] = point[k]
    return kept + 1


@borrowing
@kernel
def reorder(archive: Floats, size: int, limit: int, n_var: int, room: Room) -> int:
    """Sort non-dominated points by falling SCD and keep up to `limit`. Returns their number."""
    return store_best(archive, size, n_var, True, limit, archive, room)


@borrowing
@kernel
def _store_sparsest(points: Floats, size: int, n_var: int, target: Floats, room: Room) -> None:
    # A literal 1 would compile `store_best` a second time.
    store_best(points, size, n_var, True, min(size, 1), target, room)


@kernel
def follow(
    points: Floats, personal: Floats, sizes: Ints, leaders: Floats, n_var: int, room: Room
) -> Ints:
    """Update personal archives and leaders. Returns the subswarms whose new point now leads."""
    leads, count = np.empty(len(points), np.int64), 0
    for k in range(len(points)):
        archive, leader = personal[k], leaders[k]
        size = offer(points[k], archive, sizes[k], n_var)
        sizes[k] = size = reorder(archive, size, len(archive) - 1, n_var, room)
        for j in range(size):
            if compare(leader, archive, j, n_var) == DOMINATED:
                _store_sparsest(archive, size, n_var, leaders[k:], room)
                break
        if compare(leader, points, k, n_var) != DOMINATES:
            copy_row(points, k, leaders, k)
            leads[count] = k
            count += 1
    return leads[:count]


@kernel
def collect(
    points: Floats,
    personal: Floats,
    personal_sizes: Ints,
    archives: Floats,
    sizes: Ints,
    limit: int,
    sort_from: int,
    n_var: int,
    room: Room,
) -> None:
    """Offer each new point and its personal archive to the subswarm's archive."""
    columns = np.empty((points.shape[1] - n_var, archives.shape[1]))
    relations = np.empty(archives.shape[1], np.int64)
    for k in range(len(points)):
        archive, size = archives[k], sizes[k]
        _transpose(archive, 0, size, n_var, columns)
        for j in range(-1, personal_sizes[k]):
            point = points[k] if j < 0 else personal[k, j]
            size = _offer_to_many(point, archive, size, n_var, columns, relations)
        is_due = size > limit or k >= sort_from
        sizes[k] = reorder(archive, size, limit, n_var, room) if is_due else size


@borrowing
@kernel
def _offer_to_many(
    point: Floats, archive: Floats, size: int, n_var: int, columns: Floats, relations: Ints
) -> int:
    """`offer`, given the archive's objectives as columns, in which the usual cases show at once."""
    _compare_with_all(point, columns, size, n_var, relations)
    seen = last_tie = 0
    for j in range(size):
        seen |= 1 << relations[j]
        last_tie = max(last_tie, j if relations[j] == TIES else 0)
    if seen & 1 << DOMINATED or (seen & 1 << TIES and _repeats(point, archive, last_tie, n_var)):
        return size
    if seen & (1 << DOMINATES | 1 << TIES):
        first, size = 0, offer(point, archive, size, n_var)
    else:
        for k in range(len(point)):
            archive[size, k] = point[k]
        first, size = size, size + 1
    _transpose(archive, first, size, n_var, columns)
    return size


@inlined
def _transpose(points: Floats, first: int, size: int, n_var: int, columns: Floats) -> None:
    for m in range(len(columns)):
        for j in range(np.uint64(first), np.uint64(size)):
            columns[m, j] = points[j, n_var + m]


@inlined
def _compare_with_all(point: Floats, columns: Floats, size: int, n_var: int, out: Ints) -> None:
    """`compare`, an objective at a time, which vectorises."""
    for m in range(len(columns)):
        f, so_far = point[n_var + m], -1 if m else 0
        for j in range(size):
            relation = DOMINATES * (f < columns[m, j]) | DOMINATED * (f > columns[m, j])
            out[j] = out[j] & so_far | relation


@kernel
def settle_trials(
    trials: Floats, leaders: Floats, archives: Floats, sizes: Ints, n_var: int, room: Room
) -> Ints:
    """Take in each trial that its leader and archive do not dominate. Returns those subswarms."""
    leads, count = np.empty(len(trials), np.int64), 0
    for k in range(len(trials)):
        trial, archive = trials[k], archives[k]
        dominated = compare(trial, leaders, k, n_var) == DOMINATED
        for j in range(sizes[k]):
            dominated |= compare(trial, archive, j, n_var) == DOMINATED
        if not dominated:
            size = offer(leaders[k], archive, offer(trial, archive, sizes[k], n_var), n_var)
            sizes[k] = reorder(archive, size, size, n_var, room)
            copy_row(archive, 0, leaders, k)
            leads[count] = k
            count += 1
    return leads[:count]


@kernel
def ring_guides(archives: Floats, sizes: Ints, n_var: int, room: Room) -> Floats:
    """Per subswarm, the sparsest non-dominated point of its own and its neighbours' archives."""
    count, slots, width = archives.shape
    # No archive dominates itself, and two that meet in several rings are compared only once.
    beaten = np.zeros((count, 5, slots), np.bool_)  # By the archive -2 to 2 places on.
    for k in range(count):
        for step in (1, 2):
            other = (k + step) % count
            A, B = archives[k, : sizes[k]], archives[other, : sizes[other]]
            _mark_dominated(A, B, n_var, beaten[k, 2 + step], beaten[other, 2 - step])
    guides, front, sides = np.empty((count, width)), np.empty((3 * slots, width)), min(3, count)
    for k in range(count):
        size = 0
        for side in range(sides):
            own = (k - 1 + side) % count
            for j in range(sizes[own]):
                dominated = False
                for rival in range(sides):
                    dominated |= beaten[own, 2 + rival - side, j]
                copy_row(archives[own], j, front, size)
                size += not dominated
        _store_sparsest(front, size, n_var, guides[k:], room)
    return guides


@kernel
def _mark_dominated(A: Floats, B: Floats, n_var: int, in_a: Bools, in_b: Bools) -> None:
    columns, relations = np.empty((B.shape[1] - n_var, len(B))), np.empty(len(B), np.int64)
    _transpose(B, 0, len(B), n_var, columns)
    wins = np.zeros(len(B), np.int64)
    for i in range(len(A)):
        _compare_with_all(A[i], columns, len(B), n_var, relations)
        dominators = 0
        for j in range(len(B)):
            dominators += relations[j] == DOMINATED
            wins[j] += relations[j] == DOMINATES
        in_a[i] = dominators > 0
    for j in range(len(B)):
        in_b[j] = wins[j] > 0
