"""A signal's exception, such as Ctrl-C's, can leave a compiled function as a SystemError.

Numba calls back into Python while it returns a tuple of arrays, and ignores an exception there.
"""

import contextlib
from collections.abc import Iterator


def raise_if_interruption(error: BaseException) -> None:
    """So that it is not taken for a failure of the code that was running."""
    cause: BaseException | None = error
    while isinstance(cause, SystemError):
        cause = cause.__cause__
    if cause is not None and not isinstance(cause, Exception | SystemExit):
        raise cause from None


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    try:
        yield
    except SystemError as error:
        raise_if_interruption(error)
        raise
