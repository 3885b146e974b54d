"""Check a user's problem against what it declares: its batches and its reference set.

A costly problem is never called here. A model whose values do not repeat has noise, which is no
contradiction, so a value that differs is evaluated again before it is refused.
"""

from collections.abc import Callable

import numpy as np

from ...engine import InputError, Problem, Reference
from ...engine.base.arrays import Bools, Floats, Ints
from ...engine.base.errors import DeclarationError
from ...engine.base.tracebacks import definition
from ...engine.calling import describe_design
from ...engine.problem import outputs
from ...engine.variables import first_illegal, random_designs
from ..terminal.console import note

REFERENCE_ROWS = 32
"""How many rows of a reference set are evaluated."""
_BOUNDS_MARGIN = 1e-3
"""Of a variable's range. Like the next margins, it allows for a table with few digits."""
_CONSTRAINT_MARGIN = 0.01
"""Of a constraint's usual size."""
_FRONT_MARGIN = 0.05
"""Of the front's range in an objective."""


def check_batch(problem: Problem, X: Floats, in_batch: Floats) -> None:
    """Refuse a function that gives the designs X other values alone than `in_batch`."""

    def one_by_one() -> Floats:
        return np.vstack([outputs(problem, x[None]) for x in X])

    alone = one_by_one()
    finite = np.ma.masked_invalid(in_batch)
    # Single precision and an adaptive solver make a value depend a little on its batch.
    margin = (0.01 * finite.ptp(axis=0) + 1e-4 * abs(finite)).filled(0) + 1e-12
    differs = ~np.isclose(alone, in_batch, rtol=0, atol=margin, equal_nan=True)
    if not differs.any():
        return
    if not (_repeats(lambda: outputs(problem, X), in_batch) and _repeats(one_by_one, alone)):
        return
    i, k = np.argwhere(differs)[0]
    raise DeclarationError(
        f"{definition(problem.function)}: {_output_names(problem)[k]} of one design is "
        f"{alone[i, k]:.6g} alone, but {in_batch[i, k]:.6g} in a batch of {len(X)}. "
        f"{describe_design(problem, X[i])} Compute each row from its own design: give sums and "
        "the like axis=1, scale by fixed numbers, and join the results with np.column_stack."
    )


def check_reference_bounds(problem: Problem, name: str) -> None:
    """Refuse a Pareto set with a design that no run can reach. Nothing is evaluated."""
    if not problem.reference or (X := problem.reference.X) is None:
        return
    margin = _BOUNDS_MARGIN * (problem.upper - problem.lower) + 1e-9 * np.abs(problem.upper)
    outside = (problem.lower - margin > X) | (problem.upper + margin < X)
    for i, k in np.argwhere(outside)[:1]:
        raise DeclarationError(
            f"In the reference set of {name}, X[{i}] has {problem.variables[k]}={X[i, k]:g}, "
            f"outside its bounds {problem.lower[k]:g} to {problem.upper[k]:g}. Of its {len(X)} "
            f"rows, {outside.any(axis=1).sum()} lie outside. Correct the set or the bounds."
        )
    if fault := first_illegal(problem, X.round(9)):
        raise DeclarationError(f"In the reference set of {name}, X[{fault[0]}]: {fault[1]}")


def check_reference_values(problem: Problem, name: str) -> None:
    """Refuse a Pareto set that is infeasible or does not give its front, judging by a sample."""
    reference = problem.reference
    if not reference or reference.X is None:
        return
    rows = np.unique(np.linspace(0, len(reference.X) - 1, REFERENCE_ROWS).astype(np.int64))
    X = reference.X[rows].clip(problem.lower, problem.upper)
    X = X.round(9) if first_illegal(problem, X) else X
    try:
        values = outputs(problem, X)
        F, G = np.hsplit(values, [problem.n_obj])
        fault = _infeasible(problem, rows, G) or _off_its_point(problem, reference, rows, F)
    except InputError as error:  # The set may end on a bound that no run meets exactly.
        note(f"Warning: the reference set of {name} could not be checked. {error}")
        return
    doubt = _invalid(rows, F) or _off_the_front(problem, reference, rows, F)
    if (fault or doubt) and _repeats(lambda: outputs(problem, X), values, times=1):
        if fault:
            raise DeclarationError(f"In the reference set of {name}, {fault}")
        note(f"Warning: in the reference set of {name}, {doubt}")


def _repeats(evaluate: Callable[[], Floats], values: Floats, times: int = 7) -> bool:
    return all(
        np.allclose(evaluate(), values, rtol=1e-6, atol=0, equal_nan=True) for _ in range(times)
    )


def _output_names(problem: Problem) -> list[str]:
    return [*problem.objectives, *(f"g{j + 1}" for j in range(problem.n_constr))]


def _infeasible(problem: Problem, rows: Ints, G: Floats) -> str:
    if not np.any(G > 0):
        return ""
    elsewhere = outputs(problem, random_designs(problem, 5, np.random.default_rng(3)))
    size = np.median(np.nan_to_num(np.abs(elsewhere[:, problem.n_obj :]), posinf=0), axis=0)
    for i, j in np.argwhere(_CONSTRAINT_MARGIN * size + 1e-9 < G)[:1]:
        return (
            f"X[{rows[i]}] is infeasible: g{j + 1} is {G[i, j]:.6g}, above 0. "
            "Give the Pareto set of the constrained problem, or no reference set."
        )
    return ""


def _invalid(rows: Ints, F: Floats) -> str:
    for i in np.flatnonzero(~np.isfinite(F).all(axis=1))[:1]:
        return f"X[{rows[i]}] is invalid: its objectives are {_shown(F[i])}."
    return ""


def _off_its_point(problem: Problem, reference: Reference, rows: Ints, F: Floats) -> str:
    if reference.F is None or reference.front_index is None:
        return ""
    paired = reference.front_index[rows]
    for i, _ in np.argwhere(np.abs(F - reference.F[paired]) > _margin(reference.F))[:1]:
        return (
            f"X[{rows[i]}] gives {_shown(F[i])}, but front_index pairs it with F[{paired[i]}], "
            f"{_shown(reference.F[paired[i]])}. {_front_advice(problem)}"
        )
    return ""


def _off_the_front(problem: Problem, reference: Reference, rows: Ints, F: Floats) -> str:
    """Find a design that is clearly better or worse than a point of the front, and near none.

    Distance alone proves nothing without a pairing, since the front's sample may be coarse.
    """
    if reference.F is None:
        return ""
    for row, values, is_local in zip(rows, F, _is_local(reference)[rows], strict=True):
        gaps = (values - reference.F) * problem.sign / _margin(reference.F)
        is_near = np.abs(gaps).max(axis=1).min() <= 1
        beats = np.any((gaps.min(axis=1) < -1) & (gaps.max(axis=1) <= 0))
        is_beaten = np.any((gaps.max(axis=1) > 1) & (gaps.min(axis=1) >= 0))
        if not is_near and (beats or (is_beaten and not is_local)):
            return (
                f"X[{row}] gives {_shown(values)}, which is not on its front F. Scores against "
                f"it may mislead. {_front_advice(problem)}"
            )
    return ""


def _is_local(reference: Reference) -> Bools:
    assert reference.X is not None
    if reference.is_local is None or reference.subset is None:
        return np.full(len(reference.X), reference.kind == "with local sets")
    return reference.is_local[reference.subset]


def _margin(front: Floats) -> Floats:
    spread, size = np.ptp(front, axis=0), np.abs(front).max(axis=0)
    # A front of one point has no range, and at 0 no size either.
    return np.asarray(np.where(spread > 0, _FRONT_MARGIN * spread, 1e-3) + 1e-3 * size)


def _front_advice(problem: Problem) -> str:
    signs = " F takes the function's own signs, also where you maximise."
    return "Correct X or F." + signs * bool(np.any(problem.sign < 0))


def _shown(values: Floats) -> str:
    return f"({', '.join(f'{value:.6g}' for value in values)})"
