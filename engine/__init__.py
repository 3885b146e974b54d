"""Problems, algorithms, indicators and single runs. The names below are the public interface.

They are imported on first use, so that a process can use `base` without NumPy and Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .algorithm import Algorithm, Task
    from .base.errors import InputError
    from .base.parameters import parameter
    from .problem import Problem
    from .problems import get_problem
    from .pymoo_adapter import from_pymoo
    from .reference import Reference
    from .run import Result, minimize
    from .variables.kinds import Choice, Integer, Mixture, Permutation, Real

__all__ = [
    "Algorithm",
    "Choice",
    "InputError",
    "Integer",
    "Mixture",
    "Permutation",
    "Problem",
    "Real",
    "Reference",
    "Result",
    "Task",
    "from_pymoo",
    "get_problem",
    "minimize",
    "parameter",
]
_HOMES = {
    "Algorithm": ".algorithm",
    "Choice": ".variables.kinds",
    "InputError": ".base.errors",
    "Integer": ".variables.kinds",
    "Mixture": ".variables.kinds",
    "Permutation": ".variables.kinds",
    "Problem": ".problem",
    "Real": ".variables.kinds",
    "Reference": ".reference",
    "Result": ".run",
    "Task": ".algorithm",
    "from_pymoo": ".pymoo_adapter",
    "get_problem": ".problems",
    "minimize": ".run",
    "parameter": ".base.parameters",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
