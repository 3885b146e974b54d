"""A table that can be shown as HTML and exported, and the formats of its numbers."""

import dataclasses
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

NOTHING = "–"
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]\d+)?")


class TableCell(NamedTuple):
    text: str
    mark: str = ""
    """A significance mark or a verdict, set after the text."""
    style: str = ""
    """`best`, or a verdict."""
    detail: str = ""
    """A second line."""
    value: float | None = None
    """The number behind the text, at full precision."""


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    """The stem of its files."""
    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[TableCell | str]]
    totals: Sequence[Sequence[TableCell | str]] = ()
    data: pd.DataFrame | None = None
    """The numbers behind the cells, at full precision, for CSV and XLSX."""
    labels: int = 1
    """How many leading columns hold names or prose, and so are aligned left."""
    folded: bool = False
    """Whether a page shows only its title at first."""
    notes: Sequence[str] = ()
    """What many captions share. A page says it once, and an exported caption ends with it."""
    across: str = ""
    """What the columns stand for, if the table can be transposed."""
    pinned: int = 0
    """The column that stays in view while a page scrolls the others."""
    featured: Sequence[str] = ()
    """The names whose rows and columns stand out on a page."""

    @property
    def full_caption(self) -> str:
        return " ".join(filter(None, [self.caption, *self.notes]))

    def reworded(self, words: Callable[[str], str]) -> "Table":
        def cells(rows: list[list[TableCell]]) -> list[list[TableCell]]:
            return [[cell._replace(text=words(cell.text)) for cell in row] for row in rows]

        return dataclasses.replace(
            self,
            title=words(self.title),
            caption=words(self.caption),
            header=list(map(words, self.header)),
            rows=cells(self.body),
            totals=cells(self.foot),
            notes=list(map(words, self.notes)),
            featured=list(map(words, self.featured)),
        )

    @property
    def body(self) -> list[list[TableCell]]:
        return _cells(self.rows)

    @property
    def foot(self) -> list[list[TableCell]]:
        return _cells(self.totals)

    @property
    def frame(self) -> pd.DataFrame:
        """What a spreadsheet gets."""
        if self.data is not None:
            return self.data.rename(columns={"case": "problem", "contender": "algorithm"})
        rows = [
            [_content(cell, is_label=i < self.labels) for i, cell in enumerate(row)]
            for row in self.body + self.foot
        ]
        return pd.DataFrame(rows, columns=list(self.header), dtype=object)

    @property
    def texts(self) -> list[list[str]]:
        """The header, and then each row."""
        rows = [[f"{c.text} {c.mark}".strip() for c in row] for row in self.body + self.foot]
        return [list(self.header), *rows]


def _content(cell: TableCell, *, is_label: bool) -> str | float:
    """Give a cell's number if it has one. A name stays text, even if it looks like a number."""
    if cell.value is not None:
        return cell.value
    text = f"{cell.text} {cell.mark}".strip()
    if is_label or not (_NUMBER.fullmatch(text) or text == NOTHING):
        return text
    return math.nan if text == NOTHING else int(text) if text.isdigit() else float(text)


def _cells(rows: Sequence[Sequence[TableCell | str]]) -> list[list[TableCell]]:
    return [[TableCell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]


def scientific(value: float, digits: int = 3) -> str:
    """2.02e-3, as the papers print it."""
    return formatted(value, f".{digits - 1}e")


def formatted(value: float, form: str) -> str:
    """Write a number in a format such as .2e or .3f. An exponent has no leading zero."""
    if not math.isfinite(value) or (value == 0 and form.endswith("e")):
        return fixed(value, 0)
    mantissa, _, exponent = f"{value:#{form}}".partition("e")  # With #, trailing zeros stay.
    return mantissa.removesuffix(".") + (exponent and f"e{int(exponent):+d}")


def number(value: float, decimals: int = 2) -> TableCell:
    """Make a cell that shows a rounded number, and gives a spreadsheet all of it."""
    return TableCell(fixed(value, decimals), value=float(value))


def fixed(value: float, decimals: int = 2) -> str:
    return NOTHING if math.isnan(value) else f"{value:.{decimals}f}"


def with_spread(centre: float, spread: float, formats: tuple[str, str] = (".2e", ".1e")) -> str:
    text = formatted(centre, formats[0])
    return text if math.isnan(spread) else f"{text} ({formatted(spread, formats[1])})"


def p_value(p: float) -> str:
    return scientific(p, 2) if p < 0.001 else fixed(p, 3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 4) -> str:
    """a, b and c; a long list is cut short."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} others"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
