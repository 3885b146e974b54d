"""Use a pymoo problem. pymoo is optional, and nothing here imports it."""

from typing import Any

import numpy as np

from .base.arrays import Floats
from .base.errors import InputError
from .base.parameters import Declared
from .problem import Problem
from .reference import Reference

# The classes that compute their Pareto sets and fronts from formulas. pymoo's others, DTLZ5 to
# DTLZ7 among them, download theirs or sample them at random.
_CLOSED_FORM = {
    *("ZDT1", "ZDT2", "ZDT3", "ZDT4", "ZDT5", "ZDT6"),
    *("DTLZ1", "DTLZ2", "DTLZ3", "DTLZ4", "OmniTest", "SYMPARTRotated"),
}
_TOLERANCE = Declared("tolerance", (float,), 1e-4, at_least=0)


def from_pymoo(problem: Any, *, tolerance: float = 1e-4) -> Problem:
    """Wrap a pymoo problem. `minimize` and `run_study` do this themselves.

    Args:
        problem: An instance with bounded real, integer, binary or choice variables.
        tolerance: An equality constraint h is met where |h| is at most this.

    Returns:
        A `Problem`. Its reference set is pymoo's, where that is known without a download.

    Examples:
        >>> from pymoo.problems.multi import ZDT1
        >>> from_pymoo(ZDT1(n_var=5)).evaluate([[0, 0, 0, 0, 0]]).tolist()
        [[0.0, 1.0]]
    """
    if isinstance(problem, type) or not is_pymoo(problem):
        raise InputError(f"from_pymoo needs an instance of a pymoo problem, not {problem!r}.")
    name = f"The pymoo problem {type(problem).__name__}"
    named = getattr(problem, "vars", None) or {}
    choices = {str(key): x.options for key, x in named.items() if hasattr(x, "options")}
    if named:
        kinds = [None if hasattr(x, "options") else _kind(x.vtype, name) for x in named.values()]
        lower, upper = zip(*(_bounds(problem, key) for key in named), strict=True)
    else:
        kinds = [_kind(problem.vtype, name)] * problem.n_var
        is_bits = bool in kinds and problem.xl is None
        lower, upper = np.repeat([[0], [1]], problem.n_var, 1) if is_bits else problem.bounds()
    if any(None in np.ravel(side).tolist() for side in (lower, upper)):
        raise InputError(f"{name} lacks bounds: set xl and xu.")
    return Problem(
        _Function(problem, kinds, _TOLERANCE.check(tolerance)),
        lower,
        upper,
        problem.n_obj,
        n_constr=problem.n_ieq_constr + problem.n_eq_constr,
        variables=[str(key) for key in named] or None,
        integers=[k for k, kind in enumerate(kinds) if kind in (int, bool)],
        choices=choices,
        reference=lambda: _reference(problem),
    )


class _Function:
    """Gives pymoo each variable in its own type. A class, so that a pool can pickle it."""

    def __init__(self, problem: Any, kinds: list[type | None], tolerance: float) -> None:
        self._problem, self._kinds, self._tolerance = problem, kinds, tolerance
        self.__wrapped__ = problem._evaluate  # For messages.

    def __call__(self, X: Floats) -> Floats:
        named = getattr(self._problem, "vars", None)
        rows = [self._by_name(named, x) for x in X] if named else X.astype(self._kinds[0])
        F, G, H = self._problem.evaluate(rows, return_values_of=["F", "G", "H"])
        return np.column_stack([F, G, np.abs(H) - self._tolerance])

    def _by_name(self, named: dict[Any, Any], x: Floats) -> dict[Any, Any]:
        return {
            key: kind(value) if kind else named[key].options[int(value)]
            for key, kind, value in zip(named, self._kinds, x, strict=True)
        }


def is_pymoo(value: Any) -> bool:
    """Whether `value` is a pymoo problem or a class of them."""
    lineage = (value if isinstance(value, type) else type(value)).__mro__
    return any((c.__module__, c.__name__) == ("pymoo.core.problem", "Problem") for c in lineage)


def _kind(vtype: Any, name: str) -> type:
    for kind, family in ((float, np.floating), (int, np.integer), (bool, np.bool_)):
        if np.issubdtype(vtype or float, family):
            return np.float64 if kind is float else kind
    raise InputError(f"{name} has variables of type {vtype}. Use float, int, bool or Choice.")


def _bounds(problem: Any, key: Any) -> tuple[Any, Any]:
    variable = problem.vars[key]
    if hasattr(variable, "options"):
        return 0, len(variable.options) - 1
    if variable.vtype is bool:
        return 0, 1
    k = key if isinstance(problem.xl, dict) else list(problem.vars).index(key)
    return problem.xl[k], problem.xu[k]


def _reference(problem: Any) -> Reference | None:
    X, F = _known(problem, "pareto_set"), _known(problem, "pareto_front")
    return None if X is None and F is None else Reference(X=X, F=F)


def _known(problem: Any, name: str) -> Any:
    """Get the Pareto set or front, if the user's code or one of pymoo's formulas computes it."""
    method = getattr(problem, f"_calc_{name}")  # The method that pymoo has a subclass override.
    if method.__module__.partition(".")[0] != "pymoo":
        return getattr(problem, name)()
    owner = method.__qualname__.partition(".")[0]
    try:
        # A ScaledProblem asks the problem that it wraps for the front.
        wraps_known = owner == "ScaledProblem" and _known(problem.problem, name) is not None
        return getattr(problem, name)() if owner in _CLOSED_FORM or wraps_known else None
    except Exception:  # What pymoo raises for DTLZ with more than three objectives.
        return None
