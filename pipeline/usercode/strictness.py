"""Keep a user's choice to turn warnings into errors from reaching the rest of the process."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np


class Strictness:
    """What one user's package has set with `np.seterr` and `warnings.simplefilter("error")`."""

    def __init__(self) -> None:
        self._numpy: dict[str, Any] = {}
        self._filters: list[Any] | None = None

    def applied(self) -> contextlib.AbstractContextManager[None]:
        """Apply what was recorded. Most packages set nothing, and their calls pay nothing."""
        return self.recorded() if self._numpy or self._filters else contextlib.nullcontext()

    @contextlib.contextmanager
    def recorded(self) -> Iterator[None]:
        """Apply what was recorded, and record and undo what the block sets."""
        numpy, filters = np.geterr(), warnings.filters
        before = list(filters)
        # Not `catch_warnings`, which would show each of the model's warnings anew at every call.
        warnings.filters = self._filters or before.copy()
        try:
            with np.errstate(**self._numpy):
                try:
                    yield
                finally:
                    self._numpy = {} if np.geterr() == numpy else dict(np.geterr())
        finally:
            own, warnings.filters = list(warnings.filters), filters
            if not self._filters and own != before:
                # Other filters stay, since libraries add them as they are imported.
                filters[:] = [x for x in own if x in before or x[0] != "error"]  # type: ignore[index]
            if self._filters or own != filters:
                self._filters = own
