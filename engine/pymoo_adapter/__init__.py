"""Use a pymoo problem. pymoo is optional, and nothing here imports it."""

from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.parameters import Declared
from ..problem import Problem
from .fronts import differs_from_pymoos, reference_of
from .function import PymooFunction
from .function import portable as portable
from .lineage import derives_from
from .lineage import is_pymoo as is_pymoo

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
    if not hasattr(problem, "n_var"):
        raise InputError(f"{name} must call super().__init__(n_var=..., n_obj=..., ...).")
    if derives_from(problem, "TravelingSalesman", "FlowshopScheduling"):
        raise InputError(f"{name} takes permutations, which mmolab cannot search.")
    named = getattr(problem, "vars", None) or {}
    choices = {str(key): x.options for key, x in named.items() if hasattr(x, "options")}
    if named:
        kinds = [None if hasattr(x, "options") else _kind(x.vtype, name) for x in named.values()]
        lower, upper = zip(*(_named_bounds(problem, key) for key in named), strict=True)
    else:
        # pymoo declares ZDT5's bits as reals, and leaves it to the user to pick binary operators.
        kind = bool if derives_from(problem, "ZDT5") else _kind(problem.vtype, name)
        kinds = [kind] * problem.n_var
        lower, upper = _array_bounds(problem, kind, name)
    if any(None in np.ravel(side).tolist() for side in (lower, upper)):
        where = "give each of its vars bounds" if named else "set xl and xu"
        raise InputError(f"{name} lacks bounds: {where}.")
    return Problem(
        PymooFunction(problem, kinds, _TOLERANCE.check(tolerance)),
        lower,
        upper,
        problem.n_obj,
        n_constr=problem.n_ieq_constr + problem.n_eq_constr,
        variables=[str(key) for key in named] or None,
        integers=[k for k, kind in enumerate(kinds) if kind in (int, bool)],
        choices=choices,
        reference=lambda: reference_of(problem),
    )


def adapter_revision(problem: Problem) -> int:
    """Give the revision for the keys of a user's problem: 1 where its reading was corrected.

    Revision 0 took pymoo's reference set as it came, `xl` and `xu` over `vars`, and ZDT5's bits as
    reals. A problem for which none of that matters stays at 0, and keeps its stored runs.
    """
    if not isinstance(problem.function, PymooFunction):
        return 0
    original = problem.function.problem
    has_other_bounds = any(
        _xl_and_xu(original, key) not in (_named_bounds(original, key), (None, None))
        for key, variable in (getattr(original, "vars", None) or {}).items()
        if variable.vtype is not bool and not hasattr(variable, "options")
    )
    is_zdt5 = derives_from(original, "ZDT5")
    return int(has_other_bounds or is_zdt5 or differs_from_pymoos(original, problem.reference))


def is_elementwise(problem: Problem) -> bool:
    """Whether it is a pymoo problem that sees one design at a time."""
    return isinstance(problem.function, PymooFunction) and problem.function.problem.elementwise


def _kind(vtype: Any, name: str) -> type:
    for kind, family in ((float, np.floating), (int, np.integer), (bool, np.bool_)):
        if np.issubdtype(vtype or float, family):
            return np.float64 if kind is float else kind
    raise InputError(f"{name} has variables of type {vtype}. Use float, int, bool or Choice.")


def _array_bounds(problem: Any, kind: type, name: str) -> tuple[Any, Any]:
    if problem.n_var < 1:
        raise InputError(f"{name} has no variables: set n_var or vars.")
    lower, upper = (0, 1) if kind is bool and problem.xl is None else problem.bounds()
    if {np.size(lower), np.size(upper)} - {1, problem.n_var}:
        raise InputError(
            f"{name} has n_var={problem.n_var}, but {np.size(lower)} values in xl and "
            f"{np.size(upper)} in xu. Give one per variable."
        )
    return np.full(problem.n_var, np.ravel(lower)), np.full(problem.n_var, np.ravel(upper))


def _named_bounds(problem: Any, key: Any) -> tuple[Any, Any]:
    """Give a variable's own bounds, by which pymoo searches. `xl` and `xu` fill in missing ones."""
    variable = problem.vars[key]
    if hasattr(variable, "options"):
        return 0, len(variable.options) - 1
    if variable.vtype is bool:
        return 0, 1
    (low, high), (xl, xu) = getattr(variable, "bounds", (None, None)), _xl_and_xu(problem, key)
    return xl if low is None else low, xu if high is None else high


def _xl_and_xu(problem: Any, key: Any) -> tuple[Any, Any]:
    def bound(side: Any) -> Any:
        if isinstance(side, dict):
            return side.get(key)
        if not np.ndim(side):
            return side
        return dict(zip(problem.vars, side, strict=False)).get(key)

    return bound(problem.xl), bound(problem.xu)
