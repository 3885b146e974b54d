"""Settings as text, such as "eta=4, alpha=[0 0.2]", and back."""

import re
from collections.abc import Mapping
from typing import Any

_WHOLE = re.compile(r"^(-?\d+)\.0$")


def as_typed(value: Any, gap: str = " ") -> Any:
    """A value as users would type it: 60, not 60.0. `gap` parts the items of a list."""
    if isinstance(value, tuple | list):
        return f"[{gap.join(str(as_typed(item, gap)) for item in value)}]"
    if isinstance(value, bool):
        return str(value).lower()
    return int(value) if isinstance(value, float) and value.is_integer() else value


def format_settings(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={_distinct(value)}" for key, value in settings.items())


def _distinct(value: Any) -> Any:
    """Quote text such as "1.0", which `parse_settings` would take for the same as "1"."""
    return repr(value) if isinstance(value, str) and _WHOLE.match(value) else as_typed(value)


def parse_settings(text: str) -> dict[str, str]:
    pairs = (item.partition("=") for item in re.split(r", (?=[\w.]+=)", text) if item)
    return {key: _WHOLE.sub(r"\1", value.strip()) for key, _, value in pairs}
