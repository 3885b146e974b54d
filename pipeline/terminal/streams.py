"""Standard streams for a user's code, which may rewrap, replace or close them."""

import contextlib
import io
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from .console import tolerant

_kept: list[Any] = []
"""Users' own streams. One that is collected may close the descriptor that it shares with ours."""


class UserStreams:
    """The `sys.stdout` and `sys.stderr` of one user's package. What it does to them stays there."""

    def __init__(self) -> None:
        self._own: dict[str, Any] = {}

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        ours = sys.stdout, sys.stderr
        output: Any = _LentText(sys.stdout)
        errors: Any = _LentText(sys.stderr)
        sys.stdout, sys.stderr = self._own.get("stdout", output), self._own.get("stderr", errors)
        try:
            yield
        finally:
            if sys.stdout is not output:
                self._keep("stdout", sys.stdout)
            if sys.stderr is not errors:
                self._keep("stderr", sys.stderr)
            sys.stdout, sys.stderr = ours

    def _keep(self, name: str, stream: Any) -> None:
        if name not in self._own:
            _kept.append(stream)
        self._own[name] = stream
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()


class _LentText:
    """Writes to a stream, which closing or detaching leaves open."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def buffer(self) -> "_LentBytes":
        return _LentBytes(self._stream)

    def detach(self) -> "_LentBytes":
        return self.buffer

    def close(self) -> None:
        self._stream.flush()


class _LentBytes(io.BufferedIOBase):
    def __init__(self, stream: TextIO) -> None:
        self._stream = tolerant(stream)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._stream.fileno()

    def isatty(self) -> bool:
        return self._stream.isatty()

    def write(self, content: Any) -> int:
        self._stream.flush()
        if not hasattr(self._stream, "buffer"):  # A notebook's stream takes text only.
            self._stream.write(bytes(content).decode("utf-8", "replace"))
            return len(content)
        with contextlib.suppress(BrokenPipeError):
            self._stream.buffer.write(content)
        self._stream.flush()
        return len(content)
