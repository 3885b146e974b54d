"""Read solutions from a text or a worksheet: by the names in its header, or else by position."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...engine import Problem
from ...engine.variables import Field
from .cells import (
    HEADER_SEARCH_ROWS,
    NO_HEADER,
    RawValue,
    Row,
    Sheet,
    is_number,
    label_among,
    readings_of,
    text_of,
)
from .headers import (
    CONSTRAINTS,
    match,
    named_columns,
    names_in_another_order,
    objection,
    state_column,
)
from .solution_layout import Layout, SolutionTable, filler
from .text import listed

Positions = dict[str, int]
"""The column of each variable, objective and constraint that a table has, in that order."""

_UNFINISHED_TRIALS = ("FAIL", "PRUNED", "RUNNING", "WAITING")
_FAILED_CALLS = ("invalid", "raised", "timeout", "crashed", "failed")
_SEPARATOR = re.compile(r"#(\W*(run|seed|set)\W*\d+)?\W*", re.IGNORECASE)
_ORDER = re.compile(r"[(\[]?\d+([\s,;]+\d+)+[)\]]?")
_NUMBERED = re.compile(rf"({'|'.join(CONSTRAINTS)})\W*\d+\W*", re.IGNORECASE)
"""A title such as g1, whose values are violations and so not those of a constrained output."""
_PROPERTY = re.compile(r"//\w+=")
"""A line such as //NFE=100, which the MOEA Framework puts before a set."""


def from_sheet(sheet: Sheet, layout: Layout) -> tuple[SolutionTable, list[str]]:
    """Read one sheet. The notes are for the user, if this reading is the one that is chosen."""
    problem, above = layout.problem, _row_above_data(sheet, layout)
    rows = sheet.rows_below(
        above, lambda row: _is_label(row.cells[0], problem) or _is_order(row, layout)
    )
    if not (rows := [row for row in rows if not _PROPERTY.match(str(row.cells[0]))]):
        raise sheet.error(f"found no rows of numbers. {layout.advice}")
    header, positions, is_named = _columns(sheet, above, rows, layout)
    width, last = len(header) or len(rows[0].cells), max(positions.values())
    kept, notes = _finished_trials(sheet, header, rows)
    values = np.empty((len(kept), len(positions)))
    shared = {p for p, count in Counter(positions.values()).items() if count > 1}
    for i, row in enumerate(kept):
        # Only a header shows that the empty cells at the end of a row belong to the table.
        count = (row.width if sheet.delimiter else width) if header else len(row.cells)
        if count <= last or len(row.cells) > width:
            raise sheet.error(f"the row has {len(row.cells)} cells, not {width}.", row.line)
        sheet.refuse_gap(row, width)
        for k, (name, p) in enumerate(positions.items()):
            cell = row.cells[p] if p < len(row.cells) else "", row.line, name
            if p in shared:
                order = layout.orders[name]
                values[i, k] = _order(sheet, cell[0], row.line, order)[k - order.columns.start]
            elif labels := problem.choices.get(name):
                values[i, k] = sheet.choice(*cell, labels)
            else:
                values[i, k] = sheet.number(*cell)
    titles = [text or f"column {p + 1}" for p, text in enumerate(header)]
    unused = [title for p, title in enumerate(titles) if p not in positions.values()]
    table = layout.table(
        values,
        list(positions),
        lambda i, message: sheet.error(message, kept[i].line),
        listed(titles[p] for p in dict.fromkeys(positions.values()))
        if header
        else f"the {len(positions)} columns",
        by_position=not is_named,
        unused=[filler(width - 1)] if not header and last < width - 1 else unused,
    )
    separators = list(_separators(sheet, above, rows, layout))
    passed = np.searchsorted([row.line for row in separators], [row.line for row in kept])
    table = table._replace(
        is_literal=is_named
        and all(header[p] == name or p in shared for name, p in positions.items()),
        sets=np.unique(passed, return_inverse=True)[1],
        failed=np.array(_failed_calls(header, kept)),
        set_notes=list(_set_notes(sheet, rows, separators)),
        rest=_other_columns(sheet, header, kept, positions) if problem.declaration else {},
    )
    return table, notes + sheet.other_rows(above if header else NO_HEADER, rows + separators)


def _order(sheet: Sheet, cell: RawValue, line: int, field: Field) -> list[float]:
    try:
        return field.kind.read(text_of(cell))
    except ValueError as rule:
        raise sheet.error(f"{field.name} is {text_of(cell)!r}, but must be {rule}.", line) from None


def _is_order(row: Row, layout: Layout) -> bool:
    """Tell a row that begins with an order, as "2 0 1", from a note below the table."""
    return bool(layout.orders and _ORDER.fullmatch(text_of(row.cells[0])))


def _other_columns(
    sheet: Sheet, header: list[str], rows: list[Row], positions: Positions
) -> dict[str, list[Any]]:
    """Read each titled column that is not the problem's: as numbers if it holds nothing else."""
    columns: dict[str, list[Any]] = {}
    for p, title in enumerate(header):
        if title and p not in positions.values():
            cells = [(row.cells[p] if p < len(row.cells) else "", row.line) for row in rows]
            name = f"{title} ({p + 1})" if title in columns else title
            try:
                columns[name] = [sheet.number(*cell, title) for cell in cells]
            except ValueError:
                columns[name] = [text_of(cell) or None for cell, _ in cells]
    return columns


def _columns(
    sheet: Sheet, above: Row, rows: list[Row], layout: Layout
) -> tuple[list[str], Positions, bool]:
    """Give the header, if there is one, the positions, and whether names decided them."""
    header = _titles(sheet, above)
    is_whole = _named_positions(header, layout) or len(header) in layout.widths
    if is_whole and sheet.has_row_labels(rows, len(header)):
        header = ["", *header]
    if positions := _named_positions(header, layout):
        return header, positions, True
    widths = len(rows[0].cells), max(len(row.cells) for row in rows)
    header = header if len(header) in widths and "=" not in header else []
    return header, _plain_positions(sheet, rows, header, layout), False


def _row_above_data(sheet: Sheet, layout: Layout) -> Row:
    """Find the header that names the columns, or else the row above the first one of numbers."""
    top = sheet.rows[:HEADER_SEARCH_ROWS]
    for row in top:
        if _named_positions(_titles(sheet, row), layout):
            return row
    for above, row in itertools.pairwise([NO_HEADER, *top]):
        if row.cells == ["0", "1"]:
            raise sheet.error(
                "0 and 1 may be a solution or the header that pandas writes. "
                "Put a header that names the columns in its place, or above it.",
                row.line,
            )
        has_label = any(_is_label(cell, layout.problem) for cell in row.cells)
        if has_label or _is_data(row, len(top[-1].cells)):
            return above
    return sheet.rows[-1] if sheet.rows else NO_HEADER


def _is_data(row: Row, usual_width: int) -> bool:
    """Tell data from a header. A damaged first row counts as data, so that it is not dropped."""
    filled = [cell for cell in row.cells if cell != ""]
    is_pandas_header = len(filled) > 1 and filled == list(map(str, range(len(filled))))
    is_full_of_numbers = (
        len(row.cells) == usual_width and 2 * sum(map(is_number, filled)) >= usual_width
    )
    return (
        not is_pandas_header and not row.is_comment and (is_number(filled[0]) or is_full_of_numbers)
    )


def _is_label(cell: RawValue, problem: Problem) -> bool:
    return any(label_among(cell, labels) is not None for labels in problem.choices.values())


def _titles(sheet: Sheet, row: Row) -> list[str]:
    """Return a header's texts, without the comment sign that np.savetxt puts before them."""
    titles = [text_of(cell).lstrip("#% ") for cell in row.cells if cell not in ("#", "%")]
    if sheet.delimiter != " ":
        return titles
    joined: list[str] = []
    for title in titles:  # The space before a unit in brackets starts no column.
        if joined and re.fullmatch(r"\(.*\),?|\[.*\],?", title):
            title = f"{joined.pop()} {title.rstrip(',')}"
        joined.append(title)
    return joined


def _named_positions(header: list[str], layout: Layout) -> Positions:
    """Find the columns by their titles. The variables are all there, or none are; so the others."""
    if all(map(is_number, header)) and {*header}.isdisjoint(layout.names.all):
        return {}
    xs, fs, gs = _with_orders(header, layout)
    if layout.problem.declaration and any(_NUMBERED.fullmatch(header[p]) for p in gs):
        gs = gs if [header[p] for p in gs] == layout.names.constraints else []
    xs = [] if layout.objectives else xs
    # Beside objectives, other columns may be variables that go by position.
    if not (xs or layout.objectives or len(fs + gs) == len(list(filter(None, header)))):
        return {}
    kinds = zip(layout.names, (xs, fs, gs if fs else []), strict=True)
    return {name: p for names, found in kinds for name, p in zip(names, found, strict=False)}


def _with_orders(header: list[str], layout: Layout) -> list[list[int]]:
    """Find the named columns. A permutation's own title stands for those of all its places."""
    titles, places = header.copy(), list(range(len(header)))
    found = match(dict(enumerate(header)), list({x.name for x in layout.orders.values()}))
    for name, field in layout.orders.items():
        if field.name in found and name not in header:
            titles.append(name)
            places.append(found[field.name])
    return [[places[p] for p in kind] for kind in named_columns(titles, layout.names)]


def _plain_positions(sheet: Sheet, rows: list[Row], header: list[str], layout: Layout) -> Positions:
    """Take the columns in the problem's order, unless anything above them says otherwise."""
    width = len(header) or len(rows[0].cells)
    # pandas and R write the row numbers under an empty header.
    first = min(next(i for i, cell in enumerate(row.cells) if cell != "") for row in rows)
    first = max(first, int(header[:1] == [""]))
    titles = header[first:]
    _, fs, _ = named_columns(titles, layout.names)
    ends_in_zeros = all(readings_of(row.cells[-1]).get(".") == 0 for row in rows)
    if not (names := layout.by_position(width - first, ends_in_zeros)):
        shape = len(rows), width - first
        raise layout.wrong_shape(sheet.place, shape, titles, has_objectives=bool(fs))
    for row in itertools.takewhile(lambda row: row.line < rows[0].line, sheet.rows):
        texts = _titles(sheet, row)
        if len(texts) in (width, width - first):
            cause = objection(texts[first - width :], names, layout.names)
        else:
            is_reordered = names_in_another_order(" ".join(texts), layout.names)
            cause = "the names are in another order" if is_reordered else ""
        if cause:
            raise sheet.error(
                f"the header {listed(filter(None, texts), 20)!r} does not fit: {cause}. "
                f"Check the problem, or rename the columns. {layout.advice}",
                row.line,
            )
    if not layout.objectives:
        layout.refuse_objectives(sheet.place, titles[: layout.problem.n_var])
    return dict(zip(names, itertools.count(first)))


def _finished_trials(
    sheet: Sheet, header: list[str], rows: list[Row]
) -> tuple[list[Row], list[str]]:
    """Leave out the rows of Optuna's table that are no results, with a note."""
    if (p := state_column(header)) is None:
        return rows, []
    states = {row.line: text_of(row.cells[p]).upper() for row in rows if p < len(row.cells)}
    lines = {line for line, state in states.items() if state in _UNFINISHED_TRIALS}
    if len(lines) == len(rows):
        raise sheet.error("no trial has the state COMPLETE.")
    note = f"left out the trials that are not COMPLETE: line {listed(sorted(lines))}."
    return [row for row in rows if row.line not in lines], [note] if lines else []


def _failed_calls(header: list[str], rows: list[Row]) -> list[bool]:
    """Mark the rows that have no result, if the table is a report's export of evaluations."""
    status = "mmolab_status" if "mmolab_status" in header else "status"
    if status not in header or {"evaluation", "mmolab_evaluation"}.isdisjoint(header):
        return [False] * len(rows)
    p = header.index(status)
    return [p < len(row.cells) and row.cells[p] in _FAILED_CALLS for row in rows]


def _separators(sheet: Sheet, header: Row, rows: list[Row], layout: Layout) -> Iterator[Row]:
    """Yield the lines that end a set or start one: `#`, `# run 2` and the header again."""
    used = {row.line for row in rows}
    columns = _named_positions(_titles(sheet, header), layout)
    for row in sheet.rows:
        if row.line < rows[0].line or row.line in used:
            continue
        named = _named_positions(_titles(sheet, row), layout)
        if named and named != columns and row.line < rows[-1].line:
            raise sheet.error(
                "this header differs from the first. Save each set as a file of its own.", row.line
            )
        text = " ".join(map(text_of, row.cells))
        if named or row.repeats(header) or _SEPARATOR.fullmatch(text):
            yield row


def _set_notes(sheet: Sheet, rows: list[Row], separators: list[Row]) -> Iterator[str]:
    """Point out what may be runs that are not counted: empty sets, and sets parted otherwise."""
    lines = np.array([row.line for row in rows])
    repeats = Counter((int(np.searchsorted(lines, row.line)), *row.cells) for row in separators)
    if empty := repeats.total() - len(repeats):
        yield f"left out {empty} set{'s' * (empty > 1)} without a row."
    gaps = lines[1:][np.diff(lines) > 1]
    if sheet.delimiter == " " and not separators and 0 < len(gaps) < len(lines) - 1:
        yield (
            f"read all rows as one set, across the gaps above line {listed(gaps)}. "
            "To score them as runs, part them with a line that holds only #."
        )
