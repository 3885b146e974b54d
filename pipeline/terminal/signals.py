"""Ctrl-C and SIGTERM both end a command in good order."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextlib.contextmanager
def _handled(
    handler: Callable[[int, Any], Any] | signal.Handlers, numbers: Iterable[int] = _SIGNALS
) -> Iterator[None]:
    """Afterwards the earlier handlers are back, whatever the block installed."""
    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():  # No other may set one.
            for number in numbers:
                if signal.getsignal(number) is not None:  # One set in C could not be put back.
                    undo.callback(signal.signal, number, signal.signal(number, handler))
        yield


def interrupt_on_signals() -> contextlib.AbstractContextManager[None]:
    return _handled(signal.default_int_handler)


def interrupt_on_hangup() -> contextlib.AbstractContextManager[None]:
    """A closed terminal counts as Ctrl-C, except under nohup."""
    is_fatal = hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL
    return _handled(signal.default_int_handler, [signal.SIGHUP] if is_fatal else [])


def die_on_sigterm() -> contextlib.AbstractContextManager[None]:
    """In a worker, Ray's handler raises SystemExit, which would pass for a fault of the user's."""
    return _handled(signal.SIG_DFL, [signal.SIGTERM])


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Finish the block, and only then act on a signal that came meanwhile."""
    received: list[int] = []
    with _handled(lambda number, _: received.append(number)):
        yield
    if received:
        signal.raise_signal(received[0])
