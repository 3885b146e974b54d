"""Find the columns or arrays of a file that hold a problem's variables and objectives."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...engine import Problem
from ...engine.base.arrays import Floats
from ...engine.base.names import header_key
from .arrays import read_arrays
from .cells import HEADER_SEARCH_ROWS, NO_HEADER, RawValue, Row, Sheet, is_number, text_of
from .sheets import read_sheets
from .text import file_error, file_note, listed

_VARIABLES = ("x", "dec", "decs", "popdec", "ps", "var", "variable", "variables")
_OBJECTIVES = ("f", "obj", "objs", "popobj", "pf", "objective", "objectives")
_LIKE_OBJECTIVES = re.compile(r"(y|f|fun|fval|.*(front|fitness|obj|cost).*)\d*")
_OFFER = " If they are objective values, score them with --objectives."


class SolutionTable(NamedTuple):
    """The solutions in a file. X or F has no columns if the file lacks it."""

    X: Floats
    F: Floats
    error: Callable[[int, str], ValueError]
    """Makes the error about a row."""
    reading: str
    """Says what was read as what."""
    by_position: bool
    doubt: str
    """What to add where the variables could as well be objectives."""


def read_table(path: Path, problem: Problem, *, objectives: bool = False) -> SolutionTable:
    """Read a file's numbers, without checking them. With `objectives`, only those are read."""
    if (arrays := read_arrays(path)) is not None:
        return _from_arrays(path, arrays, problem, objectives)
    found, failures = [], []
    for sheet in read_sheets(path):
        rows = [row for row in sheet.rows[:100] if not row.is_comment]
        numbers = sum(cell != "" and is_number(cell) for row in rows for cell in row.cells)
        try:
            found.append(_from_sheet(sheet, problem, objectives))
        except ValueError as error:
            failures.append((numbers, sheet, error))
        if found and sheet.delimiter:
            break
    if len(found) > 1:
        raise file_error(path, "several sheets hold solutions. Keep one of them.")
    if not found and not failures:
        raise file_error(path, "it holds no table.")
    if not found:  # The reading that found the most numbers is the one that the user meant.
        raise max(failures, key=lambda failure: failure[0])[2]
    for _, sheet, cause in failures:
        if not sheet.delimiter:
            sheet.note(f"left out{str(cause).removeprefix(sheet.place)}")
    table, note_left_out = found[0]
    note_left_out()
    return table


def _table(
    values: Floats,
    n_var: int,
    problem: Problem,
    error: Callable[[int, str], ValueError],
    source: str,
    *,
    by_position: bool,
    unused: Sequence[str] = (),
) -> SolutionTable:
    X, F = np.hsplit(values, [n_var])
    roles = [f"the variables {listed(problem.variables, 4)}"] if X.size else []
    if F.size:
        roles.append(f"the objectives {listed(problem.objectives, 4)}")
    doubt = _OFFER if by_position and not F.size and problem.n_var == problem.n_obj else ""
    left_out = f" Left out {listed(unused)}." if unused else ""
    reading = f"read {source} as {' and '.join(roles)}.{doubt}{left_out}"
    return SolutionTable(X, F, error, reading, by_position, doubt)


def _widths(problem: Problem, objectives: bool) -> list[int]:
    return [problem.n_obj] if objectives else [problem.n_var, problem.n_var + problem.n_obj]


def _wrong_shape(
    place: Path | str, shape: tuple[int, ...], problem: Problem, objectives: bool, header: str = ""
) -> ValueError:
    wanted = "" if objectives else f"{problem.n_var} variables, alone or followed by its "
    advice = " Is it the right problem, with the right parameters?"
    if len(shape) == 2 and shape[1] == problem.n_obj and not objectives:
        advice += _OFFER
    if len(shape) == 2 and shape[0] in _widths(problem, objectives) and not header:
        advice += " Transpose the table if its columns are the solutions."
    return file_error(
        place,
        f"the table is {' × '.join(map(str, shape))}{f' ({header})' if header else ''}, but a row "
        f"must hold the problem's {wanted}{problem.n_obj} objectives.{advice}",
    )


def _refuse_objectives(place: Path | str, names: Sequence[str], problem: Problem) -> None:
    """Refuse to read columns as variables by position if they are all named like objectives."""
    own = {*map(header_key, problem.variables)}
    keys = [key for key in map(header_key, names) if key not in own]
    if keys and len(keys) == len(names) and all(map(_LIKE_OBJECTIVES.fullmatch, keys)):
        raise file_error(
            place,
            f"the values are named like objectives ({listed(names)}).{_OFFER} "
            f"If they are variables, name the columns {listed(problem.variables)} or the array X.",
        )


def _from_arrays(
    path: Path, arrays: Mapping[str, Any], problem: Problem, objectives: bool
) -> SolutionTable:
    xs = [name for name in arrays if header_key(name) in _VARIABLES]
    fs = [name for name in arrays if header_key(name) in _OBJECTIVES]
    others = [x for x in arrays if x not in fs and (arrays[x].size > 1 or len(arrays) == 1)]
    objectives = objectives or bool(fs and not xs and not others)
    names = (fs or others) if objectives else (xs or others)
    if len(names) != 1 or len(fs) > 1:
        raise file_error(
            path,
            f"cannot tell the solutions among the arrays {', '.join(arrays) or '(none)'}. "
            "Name the variables X, and the objectives, if any, F.",
        )
    is_named = bool(fs if objectives else xs)
    if not objectives and list(map(header_key, names + fs)) == ["ps", "pf"]:
        file_note(path, "PS and PF are taken as separate samples, as in the CEC files: not paired.")
    elif not objectives:
        _refuse_objectives(path, names, problem)
        names = names + fs
    parts: list[Floats] = []
    for name in names:
        if (array := arrays[name]).dtype.kind not in "fiu":
            raise file_error(path, f"{name} holds {array.dtype}, not real numbers.")
        is_column = array.ndim == 1 and problem.n_var == 1 and not (parts or objectives)
        parts.append(array[:, None] if is_column else np.atleast_2d(array))
    first = parts[0]
    widths = _widths(problem, objectives)[: 3 - len(parts)]
    if first.ndim != 2 or first.shape[1] not in widths or not len(first):
        raise _wrong_shape(path, first.shape, problem, objectives)
    if len(parts) > 1 and parts[1].shape != (shape := (len(first), problem.n_obj)):
        raise file_error(path, f"{names[1]} has shape {parts[1].shape}, not {shape}.")
    return _table(
        np.hstack(parts).astype(float),
        0 if objectives else problem.n_var,
        problem,
        lambda i, message: file_error(f"{path}, row {i + 1}", message),
        " and ".join(names),
        by_position=not is_named,
        unused=[name for name in arrays if name not in names],
    )


def _from_sheet(
    sheet: Sheet, problem: Problem, objectives: bool
) -> tuple[SolutionTable, Callable[[], None]]:
    """Read one sheet. If this reading is chosen, the returned function notes the rows left out."""
    above = _row_above_data(sheet, problem, objectives)
    header = _header(above)
    if not (rows := sheet.rows_below(above, lambda row: _is_label(row.cells[0], problem))):
        raise sheet.error("found no rows of numbers. Give a row per solution.")
    xs, fs = _named_positions(header, problem, objectives)
    is_whole = xs or fs or len(header) in _widths(problem, objectives)
    if is_whole and sheet.has_row_labels(rows, len(header)):
        header = ["", *header]
        xs, fs = _named_positions(header, problem, objectives)
    width = len(header) if xs or fs else len(rows[0].cells)
    header = header if len(header) == width else []
    positions = xs + fs or _plain_positions(sheet, rows, header, problem, objectives)
    n_var = 0 if objectives or (fs and not xs) else problem.n_var
    names = [*problem.variables[:n_var], *problem.objectives]
    values = np.empty((len(rows), len(positions)))
    for i, row in enumerate(rows):
        if not max(positions) < len(row.cells) <= width:
            raise sheet.error(f"the row has {len(row.cells)} cells, not {width}.", row.line)
        sheet.refuse_gap(row, width)
        for k, position in enumerate(positions):
            labels = problem.choices.get(names[k])
            cell = row.cells[position], row.line, names[k]
            values[i, k] = sheet.choice(*cell, labels) if labels else sheet.number(*cell)
    titles = [text or f"column {p + 1}" for p, text in enumerate(header)]
    table = _table(
        values,
        n_var,
        problem,
        lambda i, message: sheet.error(message, rows[i].line),
        listed(titles[p] for p in positions) if header else f"the {len(positions)} columns",
        by_position=not (xs or fs),
        unused=[title for p, title in enumerate(titles) if p not in positions],
    )
    return table, lambda: sheet.note_other_rows(above if header else NO_HEADER, rows)


def _is_label(cell: RawValue, problem: Problem) -> bool:
    return any(text_of(cell) in labels for labels in problem.choices.values())


def _row_above_data(sheet: Sheet, problem: Problem, objectives: bool) -> Row:
    """Find the header that names the columns, or else the row above the first one of numbers."""

    def lacks_names(row: Row) -> bool:
        return not any(_named_positions(_header(row), problem, objectives))

    if not lacks_names(header := sheet.find_header(lacks_names)):
        return header
    top = sheet.rows[:HEADER_SEARCH_ROWS]
    for above, row in itertools.pairwise([NO_HEADER, *top]):
        if row.cells == ["0", "1"]:
            raise sheet.error(
                "0 and 1 may be a solution or the header that pandas writes. "
                "Put a header that names the columns in its place, or above it.",
                row.line,
            )
        if _is_data(row, len(top[-1].cells)) or any(_is_label(x, problem) for x in row.cells):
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


def _header(row: Row) -> list[str]:
    """Return a header's texts, without the comment sign that np.savetxt puts before them."""
    return [text_of(cell).lstrip("#% ") for cell in row.cells if cell not in ("#", "%")]


def _named_positions(
    header: list[str], problem: Problem, objectives: bool
) -> tuple[list[int], list[int]]:
    """Find the columns of the variables and of the objectives. Each list is complete or empty."""
    xs = [] if objectives else _find(header, problem.variables, _VARIABLES)
    fs = _find(header, problem.objectives, _OBJECTIVES)
    # Beside objectives, other columns may be variables that go by position.
    return xs, fs if xs or objectives or len(fs) == len(list(filter(None, header))) else []


def _find(header: list[str], names: Sequence[str], prefixes: Sequence[str]) -> list[int]:
    """Find the columns with these names, or else with names such as x1, x2 or x0, x1."""
    keys = [header_key(text) for text in header]
    numbered = [key for key in keys if re.fullmatch(rf"({'|'.join(prefixes)})\d+", key)]
    own = [header_key(name) for name in names]
    if len(numbered) > len(names):  # Written for a larger problem.
        return []
    if all(header.count(name) == 1 for name in names):
        return [header.index(name) for name in names]
    if len(set(own)) == len(own) and all(keys.count(key) == 1 for key in own):
        return [keys.index(key) for key in own]
    if len(set(numbered)) == len(numbered) == len(names):
        return [keys.index(k) for k in sorted(numbered, key=lambda k: int(re.sub(r"\D", "", k)))]
    return []


def _plain_positions(
    sheet: Sheet, rows: list[Row], header: list[str], problem: Problem, objectives: bool
) -> list[int]:
    width = len(rows[0].cells)
    # pandas and R write the row numbers under an empty header.
    first = min(next(i for i, cell in enumerate(row.cells) if cell != "") for row in rows)
    first = max(first, int(header[:1] == [""]))
    named = header[first:]
    if width - first not in _widths(problem, objectives):
        shape = len(rows), width - first
        raise _wrong_shape(sheet.place, shape, problem, objectives, listed(named))
    n_var = 0 if objectives else problem.n_var
    count = sum(bool(re.fullmatch(r"x\d+", header_key(text))) for text in named)
    # A column that has one of the problem's names must stand in that name's place.
    places = {name: k for k, name in enumerate([*problem.variables, *problem.objectives])}
    offset = problem.n_var - n_var
    is_misplaced = any(places.get(text, k) != k for k, text in enumerate(named, offset))
    fs = _find(named, problem.objectives, _OBJECTIVES)
    if count > n_var or is_misplaced or any(position < n_var for position in fs):
        raise sheet.error(
            f"the header {listed(named)!r} does not fit a problem with the variables "
            f"{listed(problem.variables)} and the objectives {listed(problem.objectives)}. "
            "Check the problem, or give the columns those names."
        )
    _refuse_objectives(sheet.place, named[:n_var], problem)
    return list(range(first, width))
