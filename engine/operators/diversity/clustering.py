"""Clusters by density, by Ward's linkage and by k-means, and survival within clusters."""

import numpy as np

from ...base.arrays import Bools, Floats, Ints
from ...base.jit import inlined, kernel
from ..dominance.fronts import dominates, front_ranks, last_front
from ..geometry.distances import squared_distances_to
from ..geometry.neighbours import as_columns, squared_gaps

NOISE = 0


@kernel
def density_clusters(X: Floats, box: Floats, ball: float, min_points: int) -> Ints:
    """DBSCAN's labels: 1, 2, ... in order of discovery, or NOISE.

    Neighbours differ by at most `box` in each variable, and by at most `ball` in distance. A core
    point has `min_points` neighbours, itself included; with 1, clusters are connected components.
    """
    size = len(X)
    labels, core = np.zeros(size, np.int64), np.zeros(size, np.bool_)
    free, stack = np.empty(size, np.int64), np.empty(size, np.int64)
    for i in range(size):
        free[i], neighbours = i, 1
        for j in range(size):
            if neighbours >= min_points:
                break
            neighbours += j != i and _adjacent(X, i, j, box, ball)
        core[i] = neighbours >= min_points
    cluster, unlabelled = 0, size
    for seed in range(size):
        if labels[seed] != NOISE or not core[seed]:
            continue
        cluster += 1
        stack[0], waiting = seed, 1
        while waiting:
            waiting -= 1
            i, left = stack[waiting], 0
            for j in free[:unlabelled]:
                if _adjacent(X, i, j, box, ball):
                    labels[j], stack[waiting] = cluster, j
                    waiting += core[j]
                else:
                    free[left] = j
                    left += 1
            unlabelled = left
    return labels


@inlined
def _adjacent(X: Floats, i: int, j: int, box: Floats, ball: float) -> bool:
    squared, inside = 0.0, True
    for k in range(len(box)):
        gap = X[i, k] - X[j, k]
        inside &= abs(gap) <= box[k]
        squared += gap * gap
        if k % 4 == 3 and not (inside and squared <= ball * ball):  # A test per variable is slower.
            return False
    return inside & (squared <= ball * ball)


def ward_clusters(A: Floats, count: int) -> Ints:
    """Merge the rows into `count` clusters by Ward's linkage. A label is a row of its cluster."""
    return _ward(as_columns(A), count)


@kernel
def _ward(centres: Floats, count: int) -> Ints:
    """Each cluster remembers its cheapest merger, and how large that partner was.

    A merger never brings a third cluster nearer, so a remembered cost is a floor: the smallest is
    the true minimum if its partner is unchanged, and needs another look otherwise.
    """
    size = centres.shape[1]
    weights, cost, scratch = np.ones(size), np.empty(size), np.empty(size)
    partner, partner_weight = np.empty(size, np.int64), np.ones(size)
    labels = np.empty(size, np.int64)
    for i in range(size):
        labels[i] = i
        # Every pair is seen from its later member.
        partner[i], cost[i] = _cheapest_merger(centres, weights, i, scratch)
    clusters = size
    while clusters > count:
        a, least = 0, np.inf
        for i in range(size):
            if cost[i] < least:
                a, least = i, cost[i]
        b = partner[a]
        if weights[b] == partner_weight[a]:
            share = weights[b] / (weights[a] + weights[b])
            for k in range(len(centres)):
                centres[k, a] += share * (centres[k, b] - centres[k, a])
                centres[k, b] = np.inf
            weights[a] += weights[b]
            weights[b], cost[b], labels[b] = np.inf, np.inf, a
            clusters -= 1
        partner[a], cost[a] = _cheapest_merger(centres, weights, a, scratch)
        partner_weight[a] = weights[partner[a]]
    for i in range(size - 1, -1, -1):
        labels[i] = labels[labels[i]]
    return labels


@kernel
def _cheapest_merger(centres: Floats, weights: Floats, i: int, costs: Floats) -> tuple[int, float]:
    """Among the clusters before i. The cost is the rise in the sum of squared errors."""
    squared_gaps(centres, i, i, costs)
    own = 1.0 / weights[i]
    for j in range(i):
        costs[j] /= own + 1.0 / weights[j]
    best, least = 0, np.inf
    for j in range(i):
        if costs[j] < least:
            best, least = j, costs[j]
    return best, least


def promising(F: Floats, clusters: Ints, count: int) -> Bools:
    """The first front and every cluster's own, then whole fronts until there are `count` rows.

    NOISE is no cluster.
    """
    ranks = front_ranks(F)
    ranks[_best_of_cluster(F, clusters, ranks, np.argsort(ranks))] = 0
    chosen: Bools = ranks <= last_front(ranks, count)
    return chosen


@kernel
def _best_of_cluster(F: Floats, clusters: Ints, ranks: Ints, order: Ints) -> Bools:
    """In order of rank dominators come first, so a row need only face the best found before it."""
    best = np.zeros(len(F), np.bool_)
    newest, before = np.full(len(F) + 1, -1), np.empty(len(F), np.int64)
    for i in order:
        if clusters[i] != NOISE:
            j = newest[clusters[i]] if ranks[i] else -1
            while j >= 0 and not dominates(F, j, F, i):
                j = before[j]
            if j < 0:
                best[i], before[i] = True, newest[clusters[i]]
                newest[clusters[i]] = i
    return best


def kmeans(A: Floats, count: int, rng: np.random.Generator, iterations: int = 10) -> Ints:
    """The cluster of each row, starting from distinct random rows. A cluster may end up empty."""
    centres = A[rng.permutation(len(A))[:count]]
    return lloyd(as_columns(A), centres, iterations)


@kernel
def lloyd(columns: Floats, centres: Floats, iterations: int) -> Ints:
    """Assign each column to its nearest centre, the first on ties, and move the centres."""
    size = columns.shape[1]
    labels, squared, least = np.zeros(size, np.int64), np.empty(size), np.empty(size)
    for _ in range(iterations):
        for cluster in range(len(centres)):
            squared_distances_to(columns, centres[cluster], squared)
            for i in range(size):
                nearer = (cluster == 0) | (squared[i] < least[i])
                labels[i] = cluster if nearer else labels[i]
                least[i] = squared[i] if nearer else least[i]
        members = np.zeros(len(centres), np.int64)
        for i in range(size):
            cluster = labels[i]
            members[cluster] += 1
            for k in range(len(columns)):
                earlier = centres[cluster, k] if members[cluster] > 1 else 0.0
                centres[cluster, k] = earlier + columns[k, i]
        for cluster in range(len(centres)):
            for k in range(len(columns)):
                centres[cluster, k] /= max(members[cluster], 1)
    return labels
