"""Values that remember how they were written, until it is known whether their setting is text.

`1.10` is the number 1.1 for a step size, but the text "1.10" for a version or a grade of steel.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ...engine.base.errors import InputError
from ...engine.base.parameters import Declared


@dataclass(frozen=True)
class Spelt:
    """A number or a truth value, written without quotes."""

    value: bool | int | float
    text: str

    def __repr__(self) -> str:
        return self.text


def as_values(given: Any) -> Any:
    """Read each `Spelt` in lists and dictionaries as its value."""
    return _replaced(given, lambda spelt: spelt.value)


def as_text(given: Any) -> Any:
    """Read each `Spelt` in lists and dictionaries as its text."""
    return _replaced(given, lambda spelt: spelt.text)


def as_declared(given: Any, declarations: Iterable[Declared]) -> Any:
    """Read each `Spelt` as text if a declaration takes that, and takes no numbers."""
    known = [x for x in declarations if not {int, float} & set(x.kinds)]

    def read(spelt: Spelt) -> Any:
        is_text = any(_takes(x, spelt.text) and not _takes(x, spelt.value) for x in known)
        return spelt.text if is_text else spelt.value

    return _replaced(given, read)


def has_spelling(given: Any) -> bool:
    return bool(as_text(given) != given)


def _takes(known: Declared, value: Any) -> bool:
    for candidate in (value, [value]):
        try:
            known.check(candidate)
        except InputError:
            continue
        return True
    return False


def _replaced(given: Any, read: Callable[[Spelt], Any]) -> Any:
    if isinstance(given, dict):
        return {key: _replaced(item, read) for key, item in given.items()}
    if isinstance(given, list):
        return [_replaced(item, read) for item in given]
    return read(given) if isinstance(given, Spelt) else given
