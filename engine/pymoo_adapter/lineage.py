"""Recognise pymoo's classes by their names, which needs no import of pymoo."""

from typing import Any

_HOLDERS = ("ScaledProblem", "ConvexProblem")
"""The wrappers that keep their problem in the attribute `problem`."""


def is_pymoo(value: Any) -> bool:
    """Whether `value` is a pymoo problem or a class of them."""
    lineage = (value if isinstance(value, type) else type(value)).__mro__
    return any((c.__module__, c.__name__) == ("pymoo.core.problem", "Problem") for c in lineage)


def is_shipped(kind: type) -> bool:
    """Whether a class is part of pymoo."""
    return kind.__module__.partition(".")[0] == "pymoo"


def derives_from(problem: Any, *names: str) -> bool:
    """Whether a problem is of one of these classes of pymoo's, or wraps such a problem."""
    return any(
        is_shipped(kind) and kind.__name__ in names
        for layer in layers(problem)
        for kind in type(layer).__mro__
    )


def layers(problem: Any) -> list[Any]:
    """List a problem and those that it wraps, outermost first."""
    inner = getattr(problem, "__object__", None)  # Where pymoo's `Meta` keeps it.
    if inner is None and any(c.__name__ in _HOLDERS for c in type(problem).__mro__):
        inner = getattr(problem, "problem", None)
    return [problem, *layers(inner)] if inner is not None and is_pymoo(inner) else [problem]
