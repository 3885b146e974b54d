"""Terminal output. Results go to standard output; notes and progress to standard error.

Output never stops a study, even if nobody reads it or it cannot be encoded.
"""

import contextlib
import errno
import functools
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO, cast

_USER_INFO = re.compile(r"(?<=://)\S*@")
_SECRET_QUERY = re.compile(
    r"(?<=[?&])[\w-]*(password|pwd|token|secret|key|sig|credential)[\w-]*=[^&\s'\"]*&?",
    re.IGNORECASE,
)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# A closed pipe, the same on Windows, a closed terminal, and a closed descriptor.
_NO_READER = (errno.EPIPE, errno.EINVAL, errno.EIO, errno.EBADF)


def note(message: str, stream: TextIO | None = None) -> None:
    """Print a line without breaking the progress bar."""
    from tqdm import tqdm  # Late, so that --help stays instant.

    tqdm.write(redacted(message), file=tolerant(stream or sys.stderr))


def print_table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    lines = [["" if cell is None else str(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def printable(text: str) -> str:
    """Escape the control characters in stored text, which a terminal would take as commands."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text.replace("\r\n", "\n"))


def redacted(text: str) -> str:
    """Remove the user, password and secret query values of any URI, before it is saved or shown."""
    if "://" not in text:
        return text
    return _SECRET_QUERY.sub("", _USER_INFO.sub("", text))


def tolerant(stream: TextIO | None) -> TextIO:
    """Wrap a stream, so that it escapes what it cannot encode and discards what nobody reads."""
    return cast(TextIO, stream if isinstance(stream, _Tolerant) else _Tolerant(stream or _null()))


@contextlib.contextmanager
def tolerant_streams() -> Iterator[None]:
    """Make both standard streams tolerant inside the block, for the user's code too."""
    with (
        contextlib.redirect_stdout(tolerant(sys.stdout)) as output,
        contextlib.redirect_stderr(tolerant(sys.stderr)),
    ):
        try:
            yield
        finally:
            # The flush at exit changes the status: right for a full disk, not for a closed pipe.
            with contextlib.suppress(OSError):
                output.flush()


@functools.cache
def _null() -> TextIO:
    return Path(os.devnull).open("w", encoding="utf-8")


class _Tolerant:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._unless_unread():
            try:
                self._stream.write(text)
            except UnicodeEncodeError:
                encoding = self._stream.encoding
                self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        with self._unless_unread():
            self._stream.flush()

    @contextlib.contextmanager
    def _unless_unread(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _NO_READER:
                raise
            os.dup2(_null().fileno(), self._stream.fileno())
