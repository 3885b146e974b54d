"""Read and decode users' files, and word the errors and notes about them."""

import codecs
import contextlib
import locale
import logging
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

MAX_FILE_BYTES = 200 * 10**6

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def file_error(path: Path | str, message: str, line: int | None = None) -> ValueError:
    """Make an InputError that names the file, and the line if there is one."""
    from ...engine.base.errors import InputError  # Late: the engine brings NumPy and Numba with it.

    return InputError(f"{path}{f', line {line}' if line else ''}: {message}")


@contextlib.contextmanager
def as_file_error(path: Path, message: str) -> Iterator[None]:
    """Replace what a library raises on a damaged file, which can be anything, with our error."""
    try:
        yield
    except Exception as error:
        if isinstance(error, ValueError) and str(error).startswith(f"{path}: "):  # Ours already.
            raise
        raise file_error(path, message) from error


def file_note(path: Path | str, message: str) -> None:
    """Say how a file was understood, or what of it was left out."""
    logging.getLogger(__name__).warning("%s: %s", path, message)


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items for a message, and count the rest."""
    texts = [str(item)[:60] for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Read an ordinary file of at most `limit` bytes."""
    try:
        if not path.is_file():
            cause = "this is not a file" if path.exists() else "there is no such file"
            raise file_error(path, f"{cause}. Check the path.")
        if (size := path.stat().st_size) > limit:
            raise file_error(
                path, f"the file has {size / 1e6:,.1f} MB; the limit is {limit / 1e6:,.0f} MB."
            )
        return path.read_bytes()
    except OSError as error:
        raise file_error(path, f"the file cannot be read ({error.strerror}).") from error


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """Decode a file in UTF-8, UTF-16, UTF-32 or a Windows code page, and unify its line ends."""
    data = read_bytes(path, limit)
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or b"\0" in data:
            message = f"the file is damaged or not text (byte {error.start}). Save it as UTF-8."
            raise file_error(path, message) from error
        text = _from_code_page(path, data)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # DOS tools end a file with Ctrl-Z.
    if "\0" in text:
        raise file_error(path, "this is not a text file. Save it as plain text in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _from_code_page(path: Path, data: bytes) -> str:
    """Decode text in a code page. A file does not say which, so a guess comes with a warning."""
    if named := os.environ.get("MMOLAB_ENCODING"):
        try:
            return data.decode(named)
        except (LookupError, ValueError) as error:
            raise file_error(path, f"MMOLAB_ENCODING={named} does not fit: {error}.") from error
    page = locale.getencoding() if os.name == "nt" else "cp1252"
    logging.getLogger(__name__).warning(
        "%s is not UTF-8 and was read as %s. If names look wrong, save it as UTF-8, "
        "or set MMOLAB_ENCODING to its code page, such as gbk or cp1251.",
        path,
        page,
    )
    # A UTF-8 file that an old editor touched has only a few bytes in the code page.
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if 2 * len(stray.findall(text)) <= len(re.findall("[^\0-\x7f]", text)):
        return stray.sub(lambda m: bytes([ord(m[0]) % 256]).decode(page, "backslashreplace"), text)
    return data.decode(page, "backslashreplace")
