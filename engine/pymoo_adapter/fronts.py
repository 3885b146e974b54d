"""The Pareto set and front of a pymoo problem, where they are known and hold for it."""

import contextlib
import inspect
from typing import Any

import numpy as np

from ..reference import Reference
from .lineage import derives_from, is_shipped, layers

_PARTS = {"X": "pareto_set", "F": "pareto_front"}
# The classes that compute their Pareto sets and fronts from formulas. pymoo's others, DTLZ5 to
# DTLZ7 among them, download theirs or sample them at random.
_CLOSED_FORM = {
    *("ZDT1", "ZDT2", "ZDT3", "ZDT4", "ZDT5", "ZDT6"),
    *("DTLZ1", "DTLZ2", "DTLZ3", "DTLZ4", "OmniTest", "SYMPARTRotated"),
}
_FRONT_STAYS_FEASIBLE = ("DC2DTLZ1", "DC2DTLZ3", "ConstraintsFromBounds")
_POINTS_PER_SUBSET = 18
"""Of Omni-test. pymoo's default gives so many with three variables, and fewer with more."""
_MOST_POINTS = 50_000


def reference_of(problem: Any) -> Reference | None:
    parts = {
        part: points
        for part, name in _PARTS.items()
        if (points := _offered(problem, name)) is not None and _holds(problem, name)
    }
    return Reference(**parts) if parts else None


def differs_from_pymoos(problem: Any, reference: Reference | None) -> bool:
    """Whether `reference` leaves out or resamples a set that pymoo gives for the problem."""
    for part, name in _PARTS.items():
        if _offered(problem, name) is not None:
            if getattr(reference, part, None) is None or _n_points(problem, name):
                return True
        elif _is(_owner(problem, name), "ScaledProblem"):
            inner = _owner(problem.problem, name)
            if is_shipped(inner) and not _is(inner, "Problem", *_CLOSED_FORM):
                return True
    return False


def _owner(problem: Any, name: str) -> Any:
    """Find the class that computes the Pareto set or front."""
    return next(kind for kind in type(problem).__mro__ if f"_calc_{name}" in vars(kind))


def _is(kind: type, *names: str) -> bool:
    return is_shipped(kind) and kind.__name__ in names


def _offered(problem: Any, name: str) -> Any:
    """Get the Pareto set or front, if the user's code or one of pymoo's formulas computes it."""
    owner, get, points = _owner(problem, name), getattr(problem, name), None
    if not is_shipped(owner) or f"_calc_{name}" in vars(problem):
        try:
            points = get()
        except NotImplementedError:
            return None
        except TypeError:
            if not _needs_arguments(getattr(problem, f"_calc_{name}")):
                raise
    elif _is(owner, *_CLOSED_FORM) or (
        _is(owner, "ScaledProblem") and _offered(problem.problem, name) is not None
    ):
        with contextlib.suppress(Exception):  # Raised for DTLZ with more than three objectives.
            if not (count := _n_points(problem, name)):
                points = get()
            elif count <= _MOST_POINTS:
                points = _resampled(problem, name, count)
    return points if points is not None and np.size(points) else None


def _needs_arguments(method: Any) -> bool:
    try:
        inspect.signature(method).bind()
    except TypeError:
        return True
    return False


def _n_points(problem: Any, name: str) -> int | None:
    """Give the size of the sample to ask for, where pymoo's default will not do."""
    owner = _owner(problem, name)
    if _is(owner, "ScaledProblem"):
        return _n_points(problem.problem, name)
    if _is(owner, "ZDT5"):
        return 31  # Its front has no more points.
    if _is(owner, "OmniTest") and problem.n_var > 3:
        return int(_POINTS_PER_SUBSET * 3**problem.n_var)
    return None


def _resampled(problem: Any, name: str, count: int) -> Any:
    """Ask for `count` points, past the caches in which pymoo keeps its first answer."""
    if _is(_owner(problem, name), "ScaledProblem"):
        scale = problem.get_scale(problem.n_obj, problem.scale_factor)
        return _resampled(problem.problem, name, count) * scale
    return getattr(problem, name)(count, use_cache=False, set_cache=False)


def _holds(problem: Any, name: str) -> bool:
    """Whether the set or front is this problem's, and not only that of a class that it extends."""
    owner, kind = _owner(problem, name), type(problem)
    if f"_calc_{name}" in vars(problem):
        return True
    if _is(kind, *_FRONT_STAYS_FEASIBLE) and not hasattr(problem, "__object__"):
        return _has_usual_bounds(problem, owner)
    if hasattr(problem, "__object__") and isinstance(problem.__object__, owner):
        inner, wrapper = problem.__object__, kind.__mro__[1]
        if not _holds(inner, name):
            return False
        if _is(wrapper, *_FRONT_STAYS_FEASIBLE):
            return True
        if (problem.n_obj, problem.n_constr) != (inner.n_obj, inner.n_constr):
            return False
        if is_shipped(wrapper) and not is_shipped(owner):
            return False
    elif problem.n_constr and _is_inherited(problem, owner):
        return False
    if not is_shipped(owner):
        return True
    if _is(owner, "ScaledProblem") and not _holds(problem.problem, name):
        return False
    return _has_usual_bounds(problem, owner) and _has_same_objectives(problem, owner)


def _is_inherited(problem: Any, owner: Any) -> bool:
    """Whether the owner is a whole problem of its own, whose `_evaluate` this one replaces."""
    own = type(problem)._evaluate
    owners = getattr(owner, "_evaluate", own)  # A mixin may have none.
    return owners is not own and not getattr(owners, "__isabstractmethod__", False)


def _has_usual_bounds(problem: Any, owner: type) -> bool:
    if _is(owner, "ScaledProblem"):
        return np.array_equal(problem.bounds(), layers(problem)[-1].bounds())
    if _is(owner, "OmniTest", "SYMPARTRotated"):
        X = _offered(problem, "pareto_set")
        return X is not None and np.allclose(X.clip(problem.xl, problem.xu), X)
    lower, upper = np.zeros(problem.n_var), np.ones(problem.n_var)
    if _is(owner, "ZDT4"):
        lower[1:], upper[1:] = -5, 5
    return bool(np.all(problem.xl == lower) and np.all(problem.xu == upper))


def _has_same_objectives(problem: Any, owner: type) -> bool:
    """Compare a subclass or a wrapper with pymoo's class on three designs. Noise may differ."""
    if type(problem) is owner or _is(type(problem), "SYMPART", "ScaledDTLZ1"):
        return True
    X: Any = np.random.default_rng(0).uniform(problem.xl, problem.xu, (3, problem.n_var))
    X = X > 0.5 if derives_from(problem, "ZDT5") else X
    plain: Any = object.__new__(owner)
    vars(plain).update(vars(problem))
    expected: dict[str, Any] = {}

    def objectives() -> Any:
        return problem.evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)["F"]

    try:
        plain._evaluate(X, expected)
        F = objectives()
        return np.allclose(F, expected["F"]) or not np.array_equal(F, objectives(), equal_nan=True)
    except Exception:  # The trial evaluation reports it, with the user's line.
        return False
