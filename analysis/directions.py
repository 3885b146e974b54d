"""NAME:max and NAME:min, by which a user says which way an indicator is better."""

from ..engine.base.errors import InputError
from ..engine.scoring import KNOWN, find_indicator


def split_direction(indicator: str) -> tuple[str, str]:
    """Split NAME:max or NAME:min into the name and the direction, which is empty if not given."""
    name, _, direction = indicator.rpartition(":")
    direction = direction.strip().lower()
    return (name.strip(), direction) if name and direction in ("max", "min") else (indicator, "")


def built_in_indicator(text: str) -> str | None:
    """Find the key of a built-in indicator. Refuse a direction that is not its own."""
    name, direction = split_direction(text)
    key = find_indicator(name)
    if key and direction and (direction == "max") != KNOWN[key].larger_is_better:
        better = "larger" if KNOWN[key].larger_is_better else "smaller"
        raise InputError(f"In {key}, {better} is better. Leave out :{direction}.")
    return key
