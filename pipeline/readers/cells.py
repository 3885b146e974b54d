"""Interpret the cells of a sheet: which hold numbers, and which rows are header, data or notes."""

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...engine.base.names import plain
from .text import file_error, file_note, listed

HEADER_SEARCH_ROWS = 50

RawValue = str | float
"""A float only where a workbook stored a number."""

SIGNS = str.maketrans("−‐‑‒–—﹣≈≃≅∼", "-------~~~~")
"""What a minus sign and a tilde become in print."""

_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none"}
_PLAIN = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|infinity)", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}


def is_number(cell: RawValue) -> bool:
    """Tell whether a cell holds a number, or says that it is missing."""
    return bool(readings_of(cell))


def is_missing(cell: RawValue) -> bool:
    return any(map(math.isnan, readings_of(cell).values()))


def text_of(cell: RawValue) -> str:
    """Return a cell's text, without the apostrophe that escapes a formula or a comment."""
    if not isinstance(cell, str):
        return repr(cell).removesuffix(".0")
    return re.sub(r"^'(?=\s*[-=+@#%])", "", cell)


def label_among(cell: RawValue, labels: Sequence[str]) -> int | None:
    """Find the label that a cell holds. Spreadsheets save `True` and `true` as TRUE."""
    if (text := text_of(cell)) in labels:
        return labels.index(text)
    if text.lower() not in ("true", "false"):
        return None
    alike = [k for k, label in enumerate(labels) if label.lower() == text.lower()]
    return alike[0] if len(alike) == 1 else None


def cell_of(value: Any) -> RawValue:
    if isinstance(value, float):
        return value
    text = "" if value is None else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "")
        text = re.sub("[\xa0\u2009\u202f]", " ", text)
    return text.strip()


def readings_of(cell: RawValue) -> dict[str, float]:
    """Read a cell as a number with each decimal mark, and return the readings that succeed."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell}
    text = plain(text_of(cell) if cell[:1] == "'" else cell)
    text = text if text.isascii() else text.translate(SIGNS)
    if text in _MISSING:
        return {".": math.nan, ",": math.nan}
    text = text.replace("d", "e")  # Fortran writes 1.5D-3.
    readings = {}
    for mark, other in (".,", ",."):
        digits = re.sub(f"[{other} '’]", "", text) if _GROUPED[mark].fullmatch(text) else text
        if other not in digits and _PLAIN.fullmatch(digits := digits.replace(",", ".")):
            readings[mark] = float(digits)
    return readings


class Row(NamedTuple):
    line: int
    cells: list[RawValue]
    """Trimmed, and without the empty ones at the end."""
    width: int = 0
    """The number of cells with those empty ones."""

    @property
    def is_comment(self) -> bool:
        return bool(re.match(r"[#%](\s|$)", str(self.cells[0])))

    def repeats(self, header: "Row") -> bool:
        """Tell whether it is the header again, in any letter case."""
        pairs = zip(self.cells, header.cells, strict=True)
        is_as_wide = len(self.cells) == len(header.cells)
        return is_as_wide and all(str(a).lower() == str(b).lower() for a, b in pairs)

    @property
    def is_note(self) -> bool:
        """Whether it holds one text and nothing else, like a line that names a table's source."""
        first, *others = (cell for cell in self.cells if cell != "")
        return not (others or is_number(first) or re.match(r"[-−+]?[.,]?\d", str(first)))


NO_HEADER = Row(0, [])


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, of a worksheet or of a text split in one way."""

    place: str
    rows: list[Row]
    delimiter: str = ""
    title: str = ""

    def note(self, message: str) -> None:
        file_note(self.place, message)

    def error(self, message: str, line: int | None = None) -> ValueError:
        return file_error(self.place, message, line)

    def find_header(self, misfit: Callable[[Row], Any]) -> Row:
        """Find the first of the top rows with the least misfit."""
        return min(self.rows[:HEADER_SEARCH_ROWS], key=misfit, default=NO_HEADER)

    def rows_below(self, header: Row, is_data: Callable[[Row], bool]) -> list[Row]:
        """Return a table's rows, without repeats of the header, comments and closing notes.

        `is_data` keeps a row that only looks like a comment or a note.
        """
        rows = [row for row in self.rows if row.line > header.line and not row.repeats(header)]
        rows = [row for row in rows if is_data(row) or not row.is_comment]
        while rows and rows[-1].is_note and not is_data(rows[-1]):
            rows.pop()
        return rows

    def other_rows(self, header: Row, rows: list[Row]) -> list[str]:
        """Word a note about the rows that were read neither as the header nor as data, if any."""
        used = {row.line for row in rows}
        if others := [x for x in self.rows if x.line not in used and not x.repeats(header)]:
            lines = (f"{x.line} ({' '.join(map(text_of, x.cells)).strip()[:40]})" for x in others)
            message = f"left out as notes: line {listed(lines)}."
            if any(row.is_comment and row.width == rows[0].width for row in others):
                message += " To keep a row that starts with # or %, put an apostrophe before it."
            return [message]
        return []

    def has_row_labels(self, rows: list[Row], width: int) -> bool:
        """Detect a first column of row numbers with no header cell, as R and pandas print it."""
        labels = {str(row.cells[0]) for row in rows}
        return (
            self.delimiter not in ("", ",")  # A decimal comma adds a cell too.
            and all(row.width == width + 1 for row in rows)
            and any(len(row.cells) > width for row in rows)
            and len(labels) == len(rows)
            and all(map(str.isdecimal, labels))
        )

    def refuse_gap(self, row: Row, width: int) -> None:
        if self.delimiter == " " and row.width < width:
            raise self.error(
                f"the row has {row.width} cells, not {width}, and spaces do not show which is "
                "empty. Write NA in each gap, and quote names that hold a space.",
                row.line,
            )

    def number(self, cell: RawValue, line: int, column: str) -> float:
        """Read a cell as a number, which is NaN if it is empty or marked as missing."""
        readings = readings_of(cell)
        if not readings:
            advice = "Write a plain number such as 0.0012 or 1.2e-3."
            if str(cell).startswith("="):
                advice = (
                    "Open the file in a spreadsheet and save it, to store the formulas' values."
                )
            raise self.error(
                f"{column} is {str(cell)[:60]!r}, which is not a number. {advice}", line
            )
        first, *others = readings.values()
        if math.isnan(first) or others in ([], [first]):
            return first
        usual = "," if self.delimiter == ";" else "."
        marks = self._decimal_marks
        if len(marks) == 1:
            return readings[next(iter(marks))]
        if usual in str(cell):
            return readings[usual]
        low, high = sorted(readings.values(), key=abs)
        raise self.error(
            f"{column} is {cell!r}, which may mean {low:g} or {high:g}. "
            "Save it with decimal points, commas between columns and no thousands separators.",
            line,
        )

    def choice(self, cell: RawValue, line: int, column: str, choices: Sequence[str]) -> float:
        """Read a choice's position, from its label or, if no label is a number, as a number."""
        labels = [text_of(cell_of(label)) for label in choices]
        if (position := label_among(cell, labels)) is not None:
            return position
        text = text_of(cell)
        if text in ("0", "1") and [label.lower() for label in labels] == ["true", "false"]:
            raise self.error(
                f"{column} is {text}, which may be a position or a truth value. "
                f"Write {labels[0]} or {labels[1]}.",
                line,
            )
        numbers = [readings_of(label).get(".", math.nan) for label in labels]
        if is_number(cell) and not is_missing(cell):
            if (number := self.number(cell, line, column)) in numbers:
                return numbers.index(number)
            if all(map(math.isnan, numbers)):
                return number
        raise self.error(f"{column} is {text!r}, but must be one of {listed(labels)}.", line)

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        """Collect the decimal marks of the cells that can be read in one way only."""
        cells = {cell for row in self.rows for cell in row.cells if isinstance(cell, str)}
        return {mark for r in map(readings_of, cells) if len(r) == 1 for mark in r}
