"""Find the connected pieces of a set of good designs, by testing the paths between them.

Every design begins as a piece of its own. In each round, each piece tests the path to the nearest
design outside it, and joins that design's piece if the whole path is good. This is Borůvka's
algorithm for a spanning forest, with edges that can fail.

It is done first within each section of the front, which gives the branches, and then across the
sections, which gives the groups. Two Pareto sets that touch at one end of the front are one group,
but two branches everywhere else.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...engine import Problem
from ...engine.base.arrays import Floats, Ints
from ...engine.base.jit import kernel
from ...engine.operators.geometry.distances import farthest_points, pairwise, unit_scaled
from ...engine.variables import is_discrete, n_free
from .good import Front
from .models import Model
from .paths import MOST_STOPS, Paths, PathTester

_MOST_SECTIONS = 9
_SECTION_WIDTH = 5
"""The least width of a section, in tolerances."""
_TRIES = 12
"""A piece is complete after so many of its paths in a row have failed."""
_DETOUR_AT = (0, 1, 3)
"""A path between two pieces may be bent when so many others between them have failed."""
_LIKE_TRADE_OFF = 50.0
"""The weight of the objectives beside the variables, in a try that prefers a like trade-off."""
_FEWEST_STOPS, _CAREFUL_STOPS = 3, 31

Edge = tuple[int, int]


class Pieces(NamedTuple):
    """Three labels for each design."""

    group: Ints
    section: Ints
    branch: Ints


def connect(
    problem: Problem, X: Floats, losses: Floats, front: Front, model: Model, *, has_holes: bool
) -> Pieces:
    """Label each design with its group, its section of the front, and its branch in that.

    `has_holes` says that some designs are infeasible. A thin band of them leaves no trace in the
    values beside it, so the paths that hold large parts together are then tested more finely.
    """
    units = front.units(losses)
    count = int(np.clip(np.ptp(front.points, axis=0).max() // _SECTION_WIDTH, 1, _MOST_SECTIONS))
    centres = front.points[farthest_points(np.ascontiguousarray(front.points), count, 0)]
    sections = np.asarray(KDTree(centres).query(units)[1], np.int64)
    whole = np.zeros_like(sections)
    tester = PathTester(problem, front, model, X, has_holes=has_holes)
    forest = _Forest(problem, X, units, front, tester)
    while True:
        if count > 1:
            forest.grow(sections)
        forest.grow(whole)
        if not (has_holes and forest.drop_false_bridges()):
            return Pieces(forest.pieces(whole), sections, forest.pieces(sections))


class _Forest:
    """The designs, and the paths between them that were found to be good."""

    def __init__(
        self, problem: Problem, X: Floats, units: Floats, front: Front, tester: PathTester
    ) -> None:
        self._X, self._units, self._tester = X, units, tester
        self._most_detours = 0 if is_discrete(problem).all() else 20 + len(X) // 40
        """Each time that it grows. A detour costs from 25 to some hundred calls."""
        # Scaled by their own ranges, so that neither the bounds nor the units matter.
        self._design_gaps = pairwise(unit_scaled(problem.unit(X))) ** 2 / n_free(problem)
        self._value_gaps = pairwise(units / front.size) ** 2
        self._stops: dict[Edge, int] = {}
        """For each good path, at how many designs it was tested."""
        self._failures = np.zeros(len(X))
        """For each design, the failed paths that end at it."""

    def pieces(self, sections: Ints) -> Ints:
        """Label the pieces that the good paths form without leaving their sections."""
        ends = np.array(list(self._stops), dtype=np.int64).reshape(-1, 2)
        first, second = ends[sections[ends[:, 0]] == sections[ends[:, 1]]].T
        graph = coo_array((np.ones(len(first)), (first, second)), (len(self._X),) * 2)
        return connected_components(graph, directed=False)[1].astype(np.int64)

    def grow(self, sections: Ints) -> None:
        """Join the pieces within each section, until each piece is complete."""
        size, labels, detours = len(self._X), self.pieces(sections), self._most_detours
        # For each design: its piece's failures in a row, and those towards each other's piece.
        streaks, towards = np.zeros(size), np.zeros((size, size), np.int64)
        while edges := self._shortest_edges(sections, labels, streaks, towards):
            # The fewer paths a round has, the finer its test.
            ends = np.array(edges)
            stops = int(np.clip(size // len(edges), _FEWEST_STOPS, MOST_STOPS))
            passed = self._tester.straight(self._paths(ends), stops)
            self._stops |= {edge: stops for edge, good in zip(edges, passed, strict=True) if good}
            # While there are many small pieces, another straight path is cheaper than a detour.
            is_stuck = (streaks[ends[:, 0]] > 0) | (stops == MOST_STOPS)
            is_due = np.isin(towards[*ends.T], _DETOUR_AT)
            if len(bent := np.flatnonzero(~passed & is_stuck & is_due)[:detours]):
                detours -= len(bent)
                passed[bent] = self._tester.detour(self._paths(ends[bent]))
                self._stops |= {edges[i]: MOST_STOPS for i in bent[passed[bent]]}
            for a, b in ends[~passed].tolist():
                self._forbid(a, b)
                streaks[labels == labels[a]] += 1
                towards[np.ix_(labels == labels[a], labels == labels[b])] += 1
            before, labels = np.bincount(labels)[labels], self.pieces(sections)
            streaks[np.bincount(labels)[labels] != before] = 0

    def drop_false_bridges(self) -> bool:
        """Test the coarsely tested bridges more finely, and say whether any has failed."""
        if not (edges := self._coarse_bridges()):
            return False
        passed = self._tester.straight(self._paths(np.array(edges)), _CAREFUL_STOPS)
        self._stops |= dict.fromkeys(edges, _CAREFUL_STOPS)
        for i in np.flatnonzero(~passed).tolist():
            del self._stops[edges[i]]
            self._forbid(*edges[i])
        return not passed.all()

    def _paths(self, ends: Ints) -> Paths:
        return Paths(*self._X[ends.T], *self._units[ends.T])

    def _forbid(self, a: int, b: int) -> None:
        """Note that a path has failed, so that it is not tried again."""
        self._design_gaps[a, b] = self._design_gaps[b, a] = np.inf
        self._failures[[a, b]] += 1

    def _coarse_bridges(self) -> list[Edge]:
        """List the coarsely tested paths with at least 2% of the designs on either side."""
        neighbours: list[set[int]] = [set() for _ in self._X]
        for a, b in self._stops:
            neighbours[a].add(b)
            neighbours[b].add(a)
        # Strip the trees from their leaves inwards, while the stripped parts stay small.
        sizes, least = np.ones(len(self._X)), len(self._X) / 50
        leaves = [a for a, others in enumerate(neighbours) if len(others) == 1]
        for leaf in leaves:
            if len(neighbours[leaf]) == 1 and sizes[leaf] < least:
                parent = neighbours[leaf].pop()
                neighbours[parent].remove(leaf)
                sizes[parent] += sizes[leaf]
                leaves.append(parent)
        return [
            (a, b)
            for (a, b), stops in self._stops.items()
            if stops < _CAREFUL_STOPS and b in neighbours[a]
        ]

    def _shortest_edges(
        self, sections: Ints, labels: Ints, streaks: Floats, towards: Ints
    ) -> Sequence[Edge]:
        """Give each incomplete piece's shortest untested path to another piece of its section.

        After failures, other members and other neighbouring pieces get their turn. Every second
        try prefers a like trade-off: where some variables have no effect, the nearest design may
        lie far away along a curved set.
        """
        weights = np.where(streaks % 2, _LIKE_TRADE_OFF, 1.0)
        gaps, partners = _nearest_outside(
            sections, labels, self._design_gaps, self._value_gaps, weights, towards
        )
        order = np.lexsort((gaps * 2.0**self._failures, labels))
        starts = order[np.unique(labels[order], return_index=True)[1]]
        starts = starts[np.isfinite(gaps[starts]) & (streaks[starts] < _TRIES)]
        # Two pieces often choose each other.
        edges = {frozenset((a, partners[a])): (int(a), int(partners[a])) for a in starts}
        return list(edges.values())


@kernel
def _nearest_outside(
    sections: Ints,
    labels: Ints,
    design_gaps: Floats,
    value_gaps: Floats,
    weights: Floats,
    failures: Ints,
) -> tuple[Floats, Ints]:
    """Give the gap to, and the row of, each design's nearest in another piece of its section."""
    gaps, partners = np.full(len(labels), np.inf), np.zeros(len(labels), np.int64)
    for i in range(len(labels)):
        for j in range(len(labels)):
            if sections[i] == sections[j] and labels[i] != labels[j]:
                gap = design_gaps[i, j] + weights[i] * value_gaps[i, j]
                gap *= (1 + failures[i, j]) ** 3
                if gap < gaps[i]:
                    gaps[i], partners[i] = gap, j
    return gaps, partners
