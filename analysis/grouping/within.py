"""The tolerance that a user asks for: a share of the front's extent, or objectives' own units."""

import math
import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ...engine import InputError
from ...engine.base.names import choose_keys

DEFAULT_SHARE = 0.02


@dataclass(frozen=True)
class Within:
    share: float
    """For the objectives that `units` does not name."""
    units: dict[str, float]

    @classmethod
    def read(cls, given: Any, objectives: Collection[str]) -> "Within":
        """Check a share, a mapping from objectives to tolerances, or None for the default."""
        if isinstance(given, Mapping):
            units = choose_keys(given, objectives, "objective")
            for name, value in units.items():
                if not is_number(value) or value <= 0:
                    raise InputError(f"within: {name} must be a number above 0, not {value!r}.")
            return cls(DEFAULT_SHARE, {name: float(value) for name, value in units.items()})
        if given is not None and not (is_number(given) and 0 < given < 1):
            raise InputError(
                "within must be a share of the front's extent between 0 and 1, such as 0.05, "
                f"not {given!r}. For a tolerance in an objective's own units, name the objective: "
                f"{', '.join(objectives)}."
            )
        return cls(float(given or DEFAULT_SHARE), {})


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
