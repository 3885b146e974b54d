"""From evaluations to distinct designs, and from a table of results to statistics and a report.

Public are the names below, and those in `study.__all__` and `published.__all__`. The other modules
may change. These names are imported on first use, since they need pandas.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .designs import Designs, find_designs

__all__ = ["Designs", "find_designs"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(".designs", __name__), name)
