"""Keep what a run prints, up to a size. Of a longer text, the start and the end are kept."""

import contextlib
import io
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

KEPT_CHARACTERS = 64_000


class Printed:
    """The standard output and error of one population, in the order of their writing."""

    def __init__(self) -> None:
        self._parts: list[str] = []
        self._length = self._left_out = 0

    def add(self, text: str) -> None:
        self._parts.append(text)
        self._length += len(text)
        if self._length > 2 * KEPT_CHARACTERS:
            self._shorten()

    def text(self) -> str:
        self._shorten()
        gap = f"\n[{self._left_out:,} characters are left out.]\n" if self._left_out else ""
        return gap.join(self._parts)

    def _shorten(self) -> None:
        whole, half = "".join(self._parts), KEPT_CHARACTERS // 2
        self._parts = [whole[:half], whole[half:][-half:]]
        self._length = sum(map(len, self._parts))
        self._left_out += len(whole) - self._length

    @contextlib.contextmanager
    def from_python(self) -> Iterator[None]:
        """Keep what Python code prints inside the block, and show it as well."""
        with (
            contextlib.redirect_stdout(_Copying(sys.stdout, self)),
            contextlib.redirect_stderr(_Copying(sys.stderr, self)),
        ):
            yield

    @contextlib.contextmanager
    def from_process(self) -> Iterator[None]:
        """Keep what this process, its libraries and its children print. It suits a worker only."""
        with tempfile.TemporaryFile() as file:
            try:
                with _sent_to(file.fileno()):
                    yield
            finally:
                file.seek(0)
                with io.TextIOWrapper(file, "utf-8", "replace") as reader:
                    while piece := reader.read(KEPT_CHARACTERS):
                        self.add(piece)


def of_islands(texts: Iterable[str]) -> str:
    """Join what a run's populations printed. Several get a heading each."""
    if len(texts := list(texts)) == 1:
        return texts[0]
    return "".join(f"[Island {i}]\n{text}" for i, text in enumerate(texts, start=1) if text)


@contextlib.contextmanager
def _sent_to(descriptor: int) -> Iterator[None]:
    """Point standard output and error at a file."""
    _flush()
    originals = {number: os.dup(number) for number in (1, 2)}
    try:
        for number in originals:
            os.dup2(descriptor, number)
        yield
    finally:
        _flush()
        for number, original in originals.items():
            os.dup2(original, number)
            os.close(original)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):  # The user's code closed it.
            stream.flush()


class _Copying:
    """A stream that writes to another, and keeps the text."""

    def __init__(self, stream: TextIO | None, printed: Printed) -> None:
        self._stream, self._printed = stream or io.StringIO(), printed

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        count = self._stream.write(text)
        self._printed.add(text)
        return count

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        self._stream.flush()
