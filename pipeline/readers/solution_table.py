"""Find the columns or arrays of a file that hold a problem's variables and outputs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import Problem
from ...engine.base.arrays import Floats
from ...engine.base.names import header_key
from .arrays import read_arrays
from .cells import is_number
from .headers import CONSTRAINTS, OBJECTIVES, VARIABLES
from .sheets import read_sheets
from .solution_layout import Layout, SolutionTable, filler
from .solution_sheet import from_sheet
from .text import file_error, file_note


def read_table(path: Path, problem: Problem, *, objectives: bool = False) -> SolutionTable:
    """Read a file's numbers, without checking them. With `objectives`, no variables are read."""
    if (arrays := read_arrays(path)) is not None:
        return _from_arrays(path, arrays, problem, objectives)
    layout = Layout(problem, objectives)
    found, failures = [], []
    for sheet in read_sheets(path):
        rows = [row for row in sheet.rows[:100] if not row.is_comment]
        numbers = sum(cell != "" and is_number(cell) for row in rows for cell in row.cells)
        try:
            found.append((sheet, *from_sheet(sheet, layout)))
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
    sheet, table, notes = found[0]
    for note in notes:
        sheet.note(note)
    return table


def _from_arrays(
    path: Path, arrays: Mapping[str, Any], problem: Problem, objectives: bool
) -> SolutionTable:
    xs, fs, gs = (
        [name for name in arrays if header_key(name) in kind]
        for kind in (VARIABLES, OBJECTIVES, CONSTRAINTS)
    )
    gs = gs if fs and not problem.declaration else []  # They are not its constrained outputs.
    others = [x for x in arrays if x not in fs + gs and (arrays[x].size > 1 or len(arrays) == 1)]
    layout = Layout(problem, objectives or bool(fs and not xs and not others))
    used = (fs or others) if layout.objectives else (xs or others)
    if len(used) != 1 or len(fs) > 1:
        raise file_error(
            path,
            f"cannot tell the solutions among the arrays {', '.join(arrays) or '(none)'}. "
            "Name the variables X, and the objectives, if any, F, with a row per solution.",
        )
    if not layout.objectives and list(map(header_key, used + fs)) == ["ps", "pf"]:
        file_note(path, "PS and PF are taken as separate samples, as in the CEC files: not paired.")
    elif not layout.objectives:
        layout.refuse_objectives(path, used)
        used = used + fs
    if used[-1] in fs and problem.n_constr and len(gs) == 1:
        used = used + gs
    first, *rest = (_real_numbers(path, name, arrays[name]) for name in used)
    size = problem.n_obj if layout.objectives else problem.n_var
    values = _as_rows(first, size, is_reference=header_key(used[0]) in ("ps", "pf"))
    names = []
    if values.ndim == 2 and values.size and (not rest or values.shape[1] == size):
        names = layout.by_position(values.shape[1], not values[:, -1].any())
    if not names:
        raise layout.wrong_shape(path, values.shape)
    unused = [name for name in arrays if name not in used]
    unused += [filler(len(names))] if len(names) < values.shape[1] else []
    parts = [values[:, : len(names)]]
    for name, array in zip(used[1:], rest, strict=True):
        kind = layout.names.objectives if name in fs else layout.names.constraints
        parts.append(_as_rows(array, len(kind)))
        if parts[-1].shape != (shape := (len(values), len(kind))):
            raise file_error(path, f"{name} has shape {parts[-1].shape}, not {shape}.")
        names += kind
    return layout.table(
        np.hstack(parts),
        names,
        lambda i, message: file_error(f"{path}, row {i + 1}", message),
        " and ".join(used) + (", with its subsets joined," if first.ndim == 3 else ""),
        by_position=not (fs if layout.objectives else xs),
        unused=unused,
    )


def _real_numbers(path: Path, name: str, array: Any) -> Floats:
    if array.dtype.kind not in "fiu":
        raise file_error(path, f"{name} holds {array.dtype}, not real numbers.")
    return np.asarray(array, dtype=float)


def _as_rows(array: Floats, size: int, *, is_reference: bool = False) -> Floats:
    """Give an array a row per solution, where its shape shows how. A row has `size` values."""
    if is_reference and array.ndim == 3 and array.shape[1] == size:  # Subsets × size × points.
        return array.transpose(0, 2, 1).reshape(-1, size)
    return array[:, None] if array.ndim == 1 and size == 1 else np.atleast_2d(array)
