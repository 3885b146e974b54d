"""Fit a table to a page without shrinking its type: wrap its prose, turn it, or split it.

Lengths are in points. Widths are estimated for Computer Modern, which is wider than Times.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass

from .table import Table, TableCell

TYPE_SIZE = 8
_LEAST_PADDING, _MOST_PADDING = 3, 6
"""On either side of a column."""
_LINES_PER_PAGE = 45
_WIDEST_SHARE, _NARROWEST_SHARE = 0.3, 0.15
"""Of the page's width. A column wraps if it is wider than the first, and keeps the second."""
_EMS = {
    **dict.fromkeys(map(chr, range(32, 127)), 0.85),
    **dict.fromkeys("abdghknopquvxy", 0.6),
    **dict.fromkeys('0123456789/*$_"–', 0.54),
    **dict.fromkeys("cez", 0.48),
    **dict.fromkeys("()rstI", 0.42),
    **dict.fromkeys(" -fj", 0.36),
    **dict.fromkeys(".,:;!'[]il", 0.3),
    **dict.fromkeys("m%≈", 0.89),
    **dict.fromkeys("MW", 1.1),
}
_BOLD = 1.17
_CODE_POINT = 5.6
"""Ems of a character that is set as (U+1F600)."""

Row = list[TableCell]


@dataclass(frozen=True)
class Part:
    """As much of a table as fits on one page."""

    header: Row
    body: list[Row]
    foot: list[Row]
    widths: list[float]
    labels: int
    """How many leading columns are aligned left."""

    @property
    def width(self) -> float:
        return _total(self.widths)

    def padding(self, line_width: float) -> int:
        """Give the columns more room between them, if the line has it."""
        return min(int((line_width - sum(self.widths)) / (2 * len(self.widths))), _MOST_PADDING)


@functools.lru_cache(maxsize=1 << 14)
def text_width(text: str) -> float:
    ems = (_EMS.get(char) or (1.0 if char < "\u0400" else _CODE_POINT) for char in text)
    return TYPE_SIZE * sum(ems)


def cell_width(cell: TableCell) -> float:
    """Estimate the width of a cell that does not wrap."""
    mark = cell.mark and " " + cell.mark.replace("-", "+")  # A minus is as wide as a plus.
    first = text_width(cell.text) * (_BOLD if cell.style == "best" else 1) + text_width(mark)
    return max(first, text_width(cell.detail))


def parts_of(table: Table, page_width: float) -> list[Part]:
    """Lay a table out. One that is too wide is transposed if that takes fewer parts."""
    parts = _split(table, page_width)
    if table.across and len(parts[0].header) < len(table.header):
        return min(parts, _split(_transposed(table), page_width), key=len)
    return parts


def _transposed(table: Table) -> Table:
    rows = [[TableCell(x) for x in (table.across, *table.header[1:])], *table.body, *table.foot]
    header, *body = zip(*rows, strict=True)
    return dataclasses.replace(table, header=[x.text for x in header], rows=body, totals=())


def _split(table: Table, page_width: float) -> list[Part]:
    header, body, foot = [TableCell(text) for text in table.header], table.body, table.foot
    natural = [max(map(cell_width, column)) for column in zip(header, *body, *foot, strict=True)]
    widths = _wrapped(natural, page_width)
    parts = []
    for columns in _column_groups(widths, min(table.labels, 2), page_width):
        kept = [widths[i] for i in columns]
        head, *rows = ([row[i] for i in columns] for row in (header, *body, *foot))
        labels = sum(i < table.labels for i in columns)
        pages = _pages(rows[: len(body)], kept)
        parts += [
            Part(head, page, rows[len(body) :] if page is pages[-1] else [], kept, labels)
            for page in pages
        ]
    return parts


def _total(widths: list[float]) -> float:
    return sum(widths) + 2 * _LEAST_PADDING * len(widths)


def _wrapped(widths: list[float], page_width: float) -> list[float]:
    """Narrow the columns of prose until all fit. If they never do, the table will be split."""
    widest = _WIDEST_SHARE * page_width
    for limit in range(int(page_width), int(_NARROWEST_SHARE * page_width), -4):
        narrowed = [min(width, limit) if width > widest else width for width in widths]
        if _total(narrowed) <= page_width:
            return narrowed
    return [min(width, widest) for width in widths]


def _column_groups(widths: list[float], repeated: int, page_width: float) -> list[list[int]]:
    """Share the columns evenly among as few groups as fit. Each repeats the first columns."""
    names, rest = list(range(repeated)), range(repeated, len(widths))

    def filled(most: int) -> list[list[int]]:
        groups = [names.copy()]
        for column in rest:
            is_full = _total([widths[i] for i in (*groups[-1], column)]) > page_width
            if is_full or len(groups[-1]) == repeated + most:
                groups.append(names.copy())
            groups[-1].append(column)
        return groups

    fullest = filled(len(rest))
    return min(filled(math.ceil(len(rest) / len(fullest))), fullest, key=len)


def _pages(rows: list[Row], widths: list[float]) -> list[list[Row]]:
    pages: list[list[Row]] = [[]]
    used = 0
    for row in rows:
        lines = max(map(_lines, row, widths))
        if used + lines > _LINES_PER_PAGE and pages[-1]:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += lines
    return pages


def _lines(cell: TableCell, width: float) -> int:
    needed = cell_width(cell)
    # Wrapped lines end short, at a word.
    return (1 if needed <= width else math.ceil(1.2 * needed / width)) * (1 + bool(cell.detail))
