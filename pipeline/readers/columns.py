"""Find a table by its header, and read its columns as text or as numbers."""

import dataclasses
import functools
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from ...engine.base.names import header_key
from ...engine.scoring import KNOWN, find_indicator
from .cells import Row, Sheet, text_of
from .headers import match
from .sheets import read_sheets
from .text import file_error, listed


@dataclasses.dataclass(frozen=True)
class Columns:
    """The cells below a header."""

    sheet: Sheet
    cells: pd.DataFrame
    """The raw cells, by line and by our name of the column."""
    titles: dict[str, str]
    """Each column's name as the file spells it."""

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def with_cells(self, cells: pd.DataFrame) -> Self:
        return dataclasses.replace(self, cells=cells.astype(object))

    def texts(self, name: str, *, required: bool = False) -> list[str]:
        texts = [text_of(cell) for cell in self.cells[name]]
        if required and "" in texts:
            raise self.error(texts.index(""), f"{name} is empty. Fill it in on every row.")
        return texts

    def numbers(self, name: str, *, required: bool = False) -> list[float]:
        numbers = []
        for line, cell in zip(self.cells.index, self.cells[name], strict=True):
            numbers.append(self.sheet.number(cell, line, name))
            if required and not math.isfinite(numbers[-1]):
                raise self.sheet.error(f"{name} is {cell!r}, but must be a finite number.", line)
        return numbers

    def whole_numbers(self, name: str) -> list[int]:
        whole, texts = [], self.texts(name)
        for i, number in enumerate(self.numbers(name, required=True)):
            if not number.is_integer():
                raise self.error(i, f"{name} is {texts[i]!r}, but must be a whole number.")
            whole.append(int(texts[i] if texts[i].isdecimal() else number))  # Exact beyond 2**53.
        return whole

    def error(self, row: int, message: str) -> ValueError:
        return self.sheet.error(message, self.cells.index[row])


class _Header(NamedTuple):
    sheet: Sheet
    row: Row
    names: list[str]
    absent: list[str]
    """The required columns that it lacks."""
    is_usable: bool

    @property
    def misfit(self) -> tuple[bool, int]:
        return not self.is_usable, len(self.absent)

    @property
    def lack(self) -> str:
        seen = listed(map(text_of, self.row.cells), 12)
        return f"no column {', '.join(self.absent)} in the likeliest header, {seen!r}."


def find_tables(
    path: Path,
    required: Sequence[str],
    known: Mapping[str, Sequence[str]],
    expected: str,
    fits_anyway: Callable[[Collection[str], Sheet], bool] = lambda names, sheet: False,
    *,
    with_units: bool = False,
) -> list[Columns]:
    """Find the table in a text file, or the tables in the sheets whose headers fit best.

    `known` gives, for our name of a column, the other names that stand in for it when it is absent.
    With `with_units`, a title may end in a unit.
    """

    def as_header(sheet: Sheet, row: Row) -> _Header:
        texts = [text_of(cell) for cell in row.cells]
        names = _names(_known_without_units(texts, known) if with_units else texts, known)
        absent = [name for name in required if name not in names]
        return _Header(sheet, row, names, absent, not absent or fits_anyway(names, sheet))

    def misfit(sheet: Sheet, row: Row) -> tuple[int, ...]:
        header = as_header(sheet, row)
        return *header.misfit, -len(known.keys() & header.names)

    found = []
    for sheet in (sheet for sheet in read_sheets(path) if sheet.rows):
        found.append(as_header(sheet, sheet.find_header(functools.partial(misfit, sheet))))
        if sheet.delimiter and found[-1].is_usable:
            break
    if not found:
        raise file_error(path, f"it is empty. {expected}")
    if not (best := min(found, key=lambda header: header.misfit)).is_usable:
        raise best.sheet.error(f"{best.lack} {expected}")
    for header in found:
        if header.misfit > best.misfit and not header.sheet.delimiter:
            header.sheet.note(f"left out, as it has {header.lack}")
    return [_columns(x.sheet, x.row, x.names) for x in found if x.misfit == best.misfit]


def _known_without_units(texts: Sequence[str], known: Mapping[str, Sequence[str]]) -> list[str]:
    """Remove the unit from the title that stands for each of our names."""
    bare, titles = list(texts), dict(enumerate(texts))
    for name, others in known.items():
        found = match(titles, [name, *others])
        for spelling in [spelling for spelling in (name, *others) if spelling in found][:1]:
            bare[found[spelling]] = spelling
    return bare


def _names(texts: Sequence[str], known: Mapping[str, Sequence[str]]) -> list[str]:
    """Name the columns: known ones by our names, and the others in lower case."""
    keys = [header_key(text) for text in texts]
    ours = {}
    for name, others in known.items():
        for key in [key for key in map(header_key, (name, *others)) if key in keys][:1]:
            ours[key] = name
    return [_name(text, ours.get(key, "")) for key, text in zip(keys, texts, strict=True)]


def _name(text: str, ours: str) -> str:
    if ours and (ours not in KNOWN or find_indicator(text)):  # HV↓ is not HV.
        return ours
    if re.fullmatch(r"Unnamed: \d+|\.\.\.\d+", text):  # What pandas and R call a nameless column.
        return ""
    return "_".join(text.lower().split())


def _columns(sheet: Sheet, header: Row, names: list[str]) -> Columns:
    for name in filter(None, names):
        if names.count(name) > 1:
            raise sheet.error(f"two columns are called {name}. Remove or rename one.", header.line)
    # The labels in our own results.csv may start like comments.
    is_ours = "algorithm_settings" in names
    rows = sheet.rows_below(header, lambda row: is_ours and row.width >= len(names))
    if not rows:
        raise sheet.error("there are no rows below the header.", header.line)
    for note in sheet.other_rows(header, rows):
        sheet.note(note)
    titles = [text_of(cell) for cell in header.cells]
    if sheet.has_row_labels(rows, len(names)):
        names, titles = ["", *names], ["", *titles]
    for row in rows:
        if len(row.cells) > len(names):
            raise sheet.error(
                f"the row has {len(row.cells)} cells, but the header has {len(names)}. "
                "Name every column, and quote cells that hold the delimiter, as decimal commas do.",
                row.line,
            )
        sheet.refuse_gap(row, len(names))
        row.cells.extend([""] * (len(names) - len(row.cells)))
    if sheet.delimiter and (short := [row.line for row in rows if row.width < len(names)]):
        sheet.note(f"took the last columns as empty where a row is short: line {listed(short)}.")
    cells = pd.DataFrame([x.cells for x in rows], [x.line for x in rows], names, dtype=object)
    is_filled = (cells != "").any().tolist()
    if nameless := [i + 1 for i, name in enumerate(names) if not name and is_filled[i]]:
        sheet.note(f"left out column {listed(nameless)}, which has no name, as row labels.")
    return Columns(sheet, cells.loc[:, cells.columns != ""], dict(zip(names, titles, strict=True)))
