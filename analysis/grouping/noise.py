"""Notice a noisy model, whose best values are only its luckiest draws."""

import math

import numpy as np
from scipy.spatial import KDTree

from ...engine import InputError, Problem
from ...engine.base.arrays import Floats
from ...engine.calling import describe_design
from ...engine.run.result import Evaluations
from ..output.table import listed
from .models import Evaluate, feasible_losses

DRAWS = 16
"""How often each design of a cheap, noisy model is evaluated."""
_TRIED = 8


def measured(
    problem: Problem, best: Evaluations, tolerance: Floats, evaluate: Evaluate | None
) -> Floats | None:
    """Evaluate some good designs again, and give each objective's standard deviation.

    It is None without a model to call, and if the noise is far below the tolerance. The designs
    must then have the values that are on record.
    """
    if not evaluate:
        return None
    sample = best[np.unique(np.linspace(0, len(best.X) - 1, _TRIED).astype(np.int64))]
    recorded = sample.outputs[:, : problem.n_obj]
    draws = np.array([evaluate(sample.X)[:, : problem.n_obj] for _ in range(3)])
    draws = np.where(np.isfinite(draws), draws, recorded)
    deviations: Floats = np.sqrt(draws.var(axis=0, ddof=1).mean(axis=0))
    if np.any(deviations > tolerance / 10):
        return deviations
    for i, m in np.argwhere(np.abs(draws[0] - recorded) > tolerance)[:1]:
        raise InputError(
            f"{problem.objectives[m]} was {recorded[i, m]:g}, but the problem now gives "
            f"{draws[0, i, m]:g}. {describe_design(problem, sample.X[i])} "
            "Check that these evaluations are of this problem."
        )
    return None


def averaged(evaluate: Evaluate) -> Evaluate:
    """Make a model that gives the mean of several draws."""
    return lambda X: np.mean([evaluate(X) for _ in range(DRAWS)], axis=0)


def finest_tolerance(deviations: Floats) -> Floats:
    """Give three standard errors of such a mean."""
    return 3 * deviations / math.sqrt(DRAWS)


def measured_note(problem: Problem, deviations: Floats) -> str:
    pairs = zip(problem.objectives, deviations, strict=True)
    sizes = listed([f"{x:.2g} in {name}" for name, x in pairs if x > 0], most=10)
    return (
        f"The model is noisy, with a standard deviation of about {sizes}. The values of its "
        f"designs are the means of {DRAWS} new evaluations. Indicators score single draws."
    )


def suspected_notes(
    problem: Problem, known: Evaluations, tolerance: Floats, has_unequal_repeats: bool
) -> list[str]:
    """Warn of noise in a model that cannot be called, if its evaluations show any."""
    warning = "the best values are lucky single draws. Evaluate a design again before you use it."
    if has_unequal_repeats:
        return [f"The model is noisy. A repeated design has its mean, but otherwise {warning}"]
    rows, losses = feasible_losses(problem, known)
    if _seems_noisy(problem.unit(known.X[rows]), losses, tolerance):
        return [f"The model seems to be noisy. If so, {warning}"]
    return []


def _seems_noisy(points: Floats, losses: Floats, tolerance: Floats) -> bool:
    """Whether designs that are nearly the same differ almost as much as others do.

    In a smooth model, the difference shrinks with the distance. This test needs no new evaluation,
    but it needs some close pairs.
    """
    points, losses = points[-2000:], losses[-2000:]
    if len(points) < 30:
        return False
    gaps, partners = (np.asarray(found)[:, 1] for found in KDTree(points).query(points, 2))
    differences = np.abs(losses - losses[partners])
    closest = np.argsort(gaps)[: max(len(gaps) // 10, 10)]
    close, usual = np.median(differences[closest], axis=0), np.median(differences, axis=0)
    is_much_closer = np.median(gaps[closest]) < np.median(gaps) / 4
    return bool(is_much_closer and np.any((close > tolerance / 2) & (close > usual / 2)))
