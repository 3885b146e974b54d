"""The size of a run, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Bools, Floats, Ints, Objects
from ..base.errors import InputError
from ..base.parameters import parameter
from ..named_model import Others

SNAPSHOTS = 16


@dataclass(frozen=True)
class RunSize:
    """The size of a run."""

    pop_size: int = parameter(100, "population size", at_least=2, at_most=10_000)
    max_evals: int = parameter(10_000, "evaluations per run", at_least=2, at_most=10**10)
    seed: int = parameter(1, "seed of the run", at_least=0, at_most=2**63 - 1)


@dataclass(frozen=True, eq=False)
class Batch:
    """Designs that were evaluated together, with their objectives and constraints."""

    X: Floats
    outputs: Floats
    errors: dict[int, str]
    """The cause, for each row at which the function raised."""
    seconds: float
    others: Objects | None = None
    """As in `Evaluations`."""


def by_row(others: Mapping[int, Others], count: int) -> Objects | None:
    """Make an array of the other outputs that some rows have, or None if none has any."""
    return np.array([others.get(i, {}) for i in range(count)]) if any(others.values()) else None


@dataclass(frozen=True, eq=False)
class Evaluations:
    """Designs with their objectives, in the problem's own signs, and then their constraints."""

    X: Floats
    outputs: Floats
    others: Objects | None = None
    """A dict for each design, with its named outputs apart from the objectives, if any has some."""

    @classmethod
    def joined(cls, parts: Sequence["Evaluations"]) -> "Evaluations":
        X, outputs = np.vstack([x.X for x in parts]), np.vstack([x.outputs for x in parts])
        if all(x.others is None for x in parts):
            return cls(X, outputs)
        others = [np.full(len(x.X), {}) if x.others is None else x.others for x in parts]
        return cls(X, outputs, np.concatenate(others))

    def __getitem__(self, rows: Ints | Bools) -> "Evaluations":
        others = None if self.others is None else self.others[rows]
        return Evaluations(self.X[rows], self.outputs[rows], others)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The solutions that a run held after some evaluations."""

    evaluations: int
    X: Floats
    F: Floats


@dataclass(frozen=True, eq=False)
class Result:
    """The solutions that a run returned.

    Attributes:
        X: A row of variables per solution.
        F: Their objective values, in the problem's own signs.
        evaluations: How many the run spent.
        invalid: How many evaluations gave NaN or infinity. Such points are never returned.
        snapshots: The solutions held at even steps of the budget, from the first sample to the
            end. Each has `evaluations`, `X` and `F`.
        infeasible: How many evaluations violated a constraint. Such points are never returned, so
            X has no rows if the run found nothing feasible.
        error: Under `on_error="invalid"`, the first error that the function raised, if any.
        archive: What `find_designs` reads: all evaluations of a costly or short run, or up to
            3,000 that stand for those of a long one. It is None on a built-in problem.

    Examples:
        >>> result = minimize(get_problem("mmf1"), "nsga2", pop_size=20, max_evals=60)
        >>> [snapshot.evaluations for snapshot in result.snapshots]
        [20, 40, 60]
    """

    X: Floats
    F: Floats
    evaluations: int
    invalid: int = 0
    snapshots: tuple[Snapshot, ...] = ()
    infeasible: int = 0
    error: str = ""
    archive: Evaluations | None = field(default=None, repr=False)


@dataclass
class Rejected:
    """The evaluations of a run, or of one island, that gave no solution."""

    invalid: int = 0
    infeasible: int = 0
    error: str = ""


def next_snapshot(evaluations: int, max_evals: int) -> int:
    """The first of the evenly spaced snapshot times that lies after `evaluations`."""
    step = evaluations * SNAPSHOTS // max_evals + 1
    return -(-step * max_evals // SNAPSHOTS)


def finish(
    snapshots: Sequence[Snapshot], islands: Sequence[Rejected], archive: Evaluations | None
) -> Result:
    """Make the result whose solutions are those of the last snapshot."""
    last = snapshots[-1]
    invalid, infeasible = sum(x.invalid for x in islands), sum(x.infeasible for x in islands)
    error = next((x.error for x in islands if x.error), "")
    if not len(last.X) and not infeasible:
        advice = (
            "Narrow the bounds to where the objectives are defined. If NaN stands for a violated "
            "constraint, return the violation and declare n_constr: the search can follow that."
        )
        raise InputError(
            f"The run ended without a valid solution: {invalid} of {last.evaluations} evaluations "
            + (f"raised or gave NaN. {error}" if error else f"gave NaN or infinity. {advice}")
        )
    rest = invalid, tuple(snapshots), infeasible, error, archive
    return Result(last.X, last.F, last.evaluations, *rest)
