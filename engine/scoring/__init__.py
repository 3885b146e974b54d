"""Every indicator of one set of solutions, as far as the problem's reference set defines it.

Attributes:
    INDICATORS: Each `Indicator`, by its column in results.csv.
    REVISION: Rises when a reference set changes. Stored runs then get every indicator anew.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..base.names import unknown
from ..indicators import as_targets
from ..problem import Problem
from ..reference import Reference
from ..run import Snapshot
from .empirical import pooled_reference
from .registry import INDICATORS, Indicator, Solutions
from .registry import KNOWN as KNOWN
from .registry import find_indicator as find_indicator
from .registry import scaled_igd as scaled_igd

__all__ = ["INDICATORS", "REVISION", "Indicator", "Scores", "curves", "pooled_reference", "score"]

REVISION = 1


@dataclass(frozen=True)
class Scores:
    """What `score` returns.

    Attributes:
        values: By the name of each indicator; None where undefined.
        subset_counts: The solutions in each Pareto subset, where the subsets are known.
        hv_reference: The hypervolume's reference point, in the problem's own signs.

    Examples:
        >>> from mmolab.engine import get_problem
        >>> problem = get_problem("mmf1")
        >>> scores = score(problem, problem.reference, None, problem.reference.F)
        >>> scores.values["igd"], scores.values["igdx"], scores.subset_counts
        (0.0, None, None)
    """

    values: dict[str, float | None]
    subset_counts: tuple[int, ...] | None
    hv_reference: tuple[float, ...] | None


def score(
    problem: Problem,
    reference: Reference | None,
    X: Floats | None,
    F: Floats,
    names: Collection[str] | None = None,
) -> Scores:
    """Score solutions as they are, dominated ones included.

    Args:
        problem: Gives the bounds, and which objectives are maximised.
        reference: What to score against, usually `problem.reference`.
        X: A row of variables per solution, or None to score the objectives alone.
        F: Their objectives, in the problem's own signs.
        names: The indicators to compute, which may include `igd_scaled`. The default is all of
            `INDICATORS`.

    Returns:
        The `Scores`.

    Examples:
        >>> from mmolab.engine import get_problem
        >>> problem = get_problem("idmp_m2_t1")
        >>> X = [[-0.5, -0.5]]
        >>> score(problem, problem.reference, X, problem.evaluate(X)).subset_counts
        (1, 0)
    """
    names = INDICATORS if names is None else names
    for name in names:
        if name not in KNOWN:
            raise unknown(name, KNOWN, "indicator")
    if reference is None or not len(F):
        return Scores(dict.fromkeys(names), None, None)
    solutions = Solutions(problem, reference, X, F)
    values = {name: solutions.value(name) for name in names}
    counts = corner = None
    if values.get("subsets_found") is not None:
        counts = solutions.subset_counts
    if values.get("hv") is not None:
        corner = tuple((solutions.hv_point * problem.sign).tolist())
    return Scores(values, counts, corner)


def curves(
    reference: Reference | None, snapshots: Sequence[Snapshot], names: Collection[str] | None = None
) -> dict[str, Floats]:
    """Score each snapshot of a run, to show how it converged.

    Args:
        reference: What to score against.
        snapshots: Those of a `Result`.
        names: If given, only the curves of these indicators are computed.

    Returns:
        `igdx` and `igd`, where defined, at each snapshot; NaN at one that holds no solution.

    Examples:
        >>> from mmolab.engine import get_problem, minimize
        >>> problem = get_problem("mmf1")
        >>> result = minimize(problem, "nsga2", pop_size=20, max_evals=60)
        >>> curves(problem.reference, result.snapshots)["igdx"].shape
        (3,)
    """
    found, names = {}, INDICATORS if names is None else names
    if reference is not None and reference.X is not None and "igdx" in names:
        found["igdx"] = _igd_curve(reference.X, [snapshot.X for snapshot in snapshots])
    if reference is not None and reference.F is not None and "igd" in names:
        found["igd"] = _igd_curve(reference.F, [snapshot.F for snapshot in snapshots])
    return found


def _igd_curve(reference: Floats, sets: list[Floats]) -> Floats:
    targets = as_targets(np.asarray(reference))
    return np.array([targets.nearest(rows)[0].mean() if len(rows) else np.nan for rows in sets])


def known_reference(problem: Problem, choice: str) -> Reference | None:
    """Give the reference set for a study's `reference` setting, or None if it must be pooled."""
    if choice == "empirical" or problem.reference is None:
        return None
    return (
        problem.reference.without_local(problem.sign) if choice == "global" else problem.reference
    )
