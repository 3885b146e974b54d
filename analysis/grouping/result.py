"""The good designs of a problem, in groups, and the designs that reach one trade-off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine import InputError, Problem
from ...engine.base.arrays import Bools, Floats, Ints, Objects
from ...engine.base.names import choose_keys
from ...engine.run.result import Evaluations
from ...engine.tables import columns, named_apart
from .pool import RunName
from .tolerance import Basis
from .within import Within, is_number


@dataclass(frozen=True, eq=False)
class Grouping:
    """Each listed design once, in order of group and first objective."""

    problem: Problem
    within: Within
    tolerance: Floats
    """For each objective, in its own units."""
    bases: Sequence[Basis]
    runs: Sequence[RunName]
    X: Floats
    outputs: Floats
    """The objectives, and then the constraints, which are NaN where they are not on record."""
    others: Objects | None
    """As in `Evaluations`. Those of a noisy model are from a design's first evaluation."""
    group: Ints
    """From 0, for the group with the most listed designs."""
    section: Ints
    """Its part of the front."""
    branch: Ints
    """Its connected piece among the designs of its section."""
    shortfall: Floats
    """Each design's distance from the front, in tolerances."""
    is_optimal: Bools
    """Whether no evaluation dominates it."""
    run: Ints
    """The first run that evaluated it."""
    finders: Sequence[Sequence[int]]
    """For each group, the runs that reached it."""
    n_good: int
    """The listed designs and the good ones that were thinned out."""
    is_point: bool
    """Whether the front is one point, so that there is no trade-off to choose."""
    estimated: bool
    """Whether a fitted model judged the paths between the designs."""
    notes: Sequence[str]
    probes: Evaluations
    """Some of the evaluations that the grouping itself made."""

    @property
    def n_groups(self) -> int:
        return len(self.finders)

    @property
    def F(self) -> Floats:
        return self.outputs[:, : self.problem.n_obj]

    @property
    def frame(self) -> pd.DataFrame:
        """A row per design: its group, who found it if that is known, and then its own columns."""
        ours: dict[str, Any] = {"group": self.group + 1}
        if any(run.algorithm for run in self.runs):
            ours["algorithm"] = [self.runs[run].algorithm for run in self.run]
            seeds = [int(run.seed) if run.seed.isdigit() else run.seed for run in self.runs]
            ours["seed"] = [seeds[run] for run in self.run]
        users = columns(self.problem, self.X, self.outputs, self.others)
        last = named_apart({"optimal": self.is_optimal}, users)
        return pd.DataFrame(named_apart(ours, users) | users | last)

    def frame_at(self, trade_off: Mapping[str, Any]) -> pd.DataFrame:
        """Give the rows of `frame` that reach a trade-off, with their distances from it."""
        rows, distances = self.at(trade_off)
        found = self.frame.iloc[rows]
        return found.assign(**named_apart({"distance": distances}, found))

    def best(self, group: int) -> int:
        """Give the row of a group's design that is nearest to the front."""
        members = np.flatnonzero(self.group == group)
        losses = (self.F[members] * self.problem.sign / self.tolerance).sum(axis=1)
        return int(members[np.lexsort((losses, self.shortfall[members]))[0]])

    def at(self, trade_off: Mapping[str, Any]) -> tuple[Ints, Floats]:
        """Give the nearest row of each group that spans a trade-off, and its distance from it.

        A group with several branches there has a row for each. Distances are in tolerances.
        `templates/explorer.js` follows the same rule.
        """
        wanted = choose_keys(trade_off, self.problem.objectives, "objective")
        for name, value in wanted.items():
            if not is_number(value):
                raise InputError(f"The trade-off's {name} must be a number, not {value!r}.")
        named = [self.problem.objectives.index(name) for name in wanted]
        offsets = (self.F[:, named] - list(wanted.values())) / self.tolerance[named]
        distances = np.abs(offsets).max(axis=1, initial=0)
        # Of two designs that are about as near, the one nearer to the front is the better answer.
        costs = np.hypot(distances, self.shortfall)
        by_cost, rows = np.argsort(costs, kind="stable"), []
        for group in range(self.n_groups):
            members = by_cost[self.group[by_cost] == group]
            if not _spans_zero(offsets[members]):
                continue
            near = members[self.section[members] == self.section[members[0]]]
            for branch in dict.fromkeys(self.branch[near]):
                own = near[self.branch[near] == branch]
                if own[0] == members[0] or _spans_zero(offsets[own]):
                    rows.append(own[0])
        found = np.array(rows, dtype=np.int64)
        return found, distances[found]


def _spans_zero(offsets: Floats) -> bool:
    """Whether 0 is in each column's range, give or take 1 or the column's widest gap.

    The designs are a sample, so a set may go on for as far as its next design would be.
    """
    ordered = np.sort(offsets, axis=0)
    reach = np.diff(ordered, axis=0).max(axis=0, initial=1)
    return bool(np.all((ordered[0] <= reach) & (ordered[-1] >= -reach)))
