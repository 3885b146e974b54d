"""Read delimited text and XLSX files into sheets, as people and spreadsheets save them."""

import csv
import fnmatch
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from .cells import RawValue, Row, Sheet, cell_of
from .text import (
    MAX_FILE_BYTES,
    as_file_error,
    file_error,
    file_note,
    listed,
    read_bytes,
    read_text,
)

MAX_CELLS = 10_000_000

_END = "\0"
_CHUNK = 2**20
_COLUMN = re.compile("[A-Z]+")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def read_sheets(path: Path) -> Iterator[Sheet]:
    """Yield each visible sheet of a workbook, or a text split by each delimiter that it may use."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_error(path, "this is an .xls file or has a password. Save it as XLSX or CSV.")
    if data.startswith(b"PK\x03\x04"):
        yield from _worksheets(path, data)
        return
    del data
    text = read_text(path)
    head = text[:100_000]
    delimiters = sorted((d for d in ";\t,|" if d in head), key=head.count, reverse=True)
    is_on_most_lines = delimiters and 2 * head.count(delimiters[0]) >= head.count("\n")
    _check_size(path, _text_cells(text, delimiters[0] if is_on_most_lines else " "))
    failure = None
    for delimiter in [*delimiters, " "]:
        try:
            yield Sheet(str(path), _rows(path, _split(path, text, delimiter)), delimiter)
        except ValueError as error:
            if delimiter == [*delimiters, " "][0]:
                failure = error
    if failure:
        raise failure


def unpacked_names(path: Path, data: bytes) -> list[str]:
    """List the members of a ZIP file. Refuse one that is over the size limit once unpacked."""
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise file_error(path, "the file is damaged or cut short. Save it again.") from error
    if sum(member.file_size for member in members) > MAX_FILE_BYTES:
        raise file_error(path, f"unpacked, it is over the limit of {MAX_FILE_BYTES / 1e6:.0f} MB.")
    return [member.filename for member in members]


def _check_size(path: Path, counts: Iterable[int]) -> None:
    if any(total > MAX_CELLS for total in itertools.accumulate(counts)):
        raise file_error(path, f"the table is over the limit of {MAX_CELLS:,} cells.")


def _text_cells(text: str, delimiter: str) -> Iterator[int]:
    """Count the cells in each part of a text, which is far quicker than reading them."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK, start + 2 * _CHUNK) + 1 or start + 2 * _CHUNK
        part = "x".join(text[start:end].split('"')[::2])
        cells = len(part.split()) if delimiter == " " else part.count(delimiter) + part.count("\n")
        yield max(cells, part.count("\n"))
        start = end


def _worksheet_cells(xml: IO[bytes]) -> Iterator[int]:
    """Count the cells in each part of a worksheet. A row is as wide as its last cell's column."""
    from openpyxl.utils import column_index_from_string

    while part := xml.read(_CHUNK):
        ends = Counter([row.rpartition(b' r="')[2][:3] for row in part.split(b"row>")[:-1]])
        columns = ((end.rstrip(b'0123456789"').decode("latin-1"), n) for end, n in ends.items())
        extent = sum(n * column_index_from_string(x) for x, n in columns if _COLUMN.fullmatch(x))
        yield max(extent, part.count(b"<c ") + part.count(b"<c>"))


def _split(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = io.StringIO(f"{text}\n{_END}")
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise file_error(path, "a cell is too long. Is a quotation mark open?", line) from None
    raise file_error(path, "a quotation mark opens here and is never closed.", line)


def _worksheets(path: Path, data: bytes) -> list[Sheet]:
    """Read the visible sheets that are not empty, with their formulas' values and merged cells."""
    from openpyxl.reader.excel import ExcelReader  # Late: slow to import, and most files are text.

    def opened(*, data_only: bool) -> Any:
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=data_only)
        reader.read()
        return reader

    def rows(sheet: Any) -> list[Row]:
        sheet.reset_dimensions()  # Some programs record a wrong extent.
        return _rows(path, enumerate(sheet.values, 1))

    names = unpacked_names(path, data)
    with as_file_error(path, "this is not a readable workbook. Save it as XLSX or CSV."):
        archive = zipfile.ZipFile(io.BytesIO(data))
        for name in fnmatch.filter(names, "*/worksheets/*.xml"):
            _check_size(path, _worksheet_cells(archive.open(name)))
        with warnings.catch_warnings(action="ignore"):  # About styles, which do not matter here.
            reader = opened(data_only=False)
            book = reader.wb.worksheets
            sheets = {s.title: rows(s) for s in book if s.sheet_state == "visible"}
            if any(str(c)[:1] == "=" for each in sheets.values() for r in each for c in r.cells):
                for sheet in (s for s in opened(data_only=True).wb.worksheets if s.title in sheets):
                    _fill_in_formulas(sheets[sheet.title], {r.line: r.cells for r in rows(sheet)})
            # openpyxl's `merged_cells` needs a full load, which makes an object for every cell of
            # a merged range: a million for one whole column. So the ranges are read from the XML.
            for sheet, member in reader.parser.find_sheets():
                if sheets.get(sheet.name):
                    _fill_in_merged(sheets[sheet.name], archive.read(member.target))
    if hidden := [repr(sheet.title) for sheet in book if sheet.title not in sheets]:
        file_note(path, f"left out the hidden sheets {listed(hidden)}.")
    return [
        Sheet(f"{path}, sheet {title!r}", each, title=title)
        for title, each in sheets.items()
        if each
    ]


def _fill_in_merged(rows: list[Row], xml: bytes) -> None:
    """Copy each cell that is merged downwards, as pandas writes row labels, to all its rows."""
    from openpyxl.worksheet.cell_range import CellRange

    cells = {row.line: row.cells for row in rows}
    for merged in (CellRange(found.decode()) for found in _MERGED.findall(xml)):
        i, top = merged.min_col - 1, cells.get(merged.min_row, [])
        for line in range(merged.min_row + 1, min(merged.max_row, rows[-1].line) + 1):
            if line in cells and i < len(top):
                cells[line].extend([""] * (i + 1 - len(cells[line])))
                cells[line][i] = top[i]


def _fill_in_formulas(rows: list[Row], stored: dict[int, list[RawValue]]) -> None:
    """Replace formulas with their stored values. One without stays text, and is not a gap."""
    for row in rows:
        for i, value in enumerate(stored.get(row.line, [])):
            row.cells[i] = row.cells[i] if value == "" else value


def _rows(path: Path, lines: Iterable[tuple[int, Iterable[Any]]]) -> list[Row]:
    rows, count = [], 0
    for line, values in lines:
        cells = [cell_of(value) for value in values]
        width = len(cells)
        if (count := count + max(width, 1)) > MAX_CELLS:
            _check_size(path, [count])
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, cells, width))
    return rows
