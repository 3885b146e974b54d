"""Run studies and read their results. The names below are the public interface.

They are imported on first use, to keep the command quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .execution.progress import Progress
    from .store.loading import load_evaluations, load_run, load_study
    from .study import CompletedStudy, run_study

__all__ = ["CompletedStudy", "Progress", "load_evaluations", "load_run", "load_study", "run_study"]

VERSION = "0.2.0"
DEFAULT_WORKSPACE = "mmolab-results"
_HOMES = {
    "CompletedStudy": ".study",
    "Progress": ".execution.progress",
    "load_evaluations": ".store.loading",
    "load_run": ".store.loading",
    "load_study": ".store.loading",
    "run_study": ".study",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
