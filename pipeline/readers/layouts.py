"""Reshape other tools' tables to a row per run, or per figure, and say how they were understood."""

import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from ...analysis.compare.foreign import find_foreign
from ...analysis.study import COLUMNS
from ...engine.algorithms import ALGORITHMS
from ...engine.scoring import find_indicator
from .cells import SIGNS, RawValue, Sheet, is_missing, is_number, readings_of, text_of
from .columns import Columns
from .subjects import benchmark_named, built_in
from .text import listed

SETTING = re.compile(
    r"(algorithm|problem|islands)(\..+|_settings)|pop_size|max_evals|reference|run"
)
"""The columns that tell apart rows of one algorithm, problem and seed."""

_KEYS = ("algorithm", "problem", "seed", "indicator", "status", "runs", "table")
_NO_ALGORITHMS = {"", *COLUMNS, "time", "runtime", "mean", "std", "best"}
_RUN = re.compile(r"(?:run|seed|trial|rep|r)?[_.#-]*(\d+)")
_UNNAMED_SHEET = re.compile(r"((sheet|tabelle|feuil|hoja|foglio|лист|工作表) ?\d*)?", re.IGNORECASE)
_TOTAL = re.compile(r"\+ ?/.*|w/[tl]/[tl]|total|sum|mean|average|std", re.IGNORECASE)
_SIZES = {"m": "problem.M", "d": "problem.D", "n": "pop_size", "fe": "max_evals"}
_PRINTED = (
    r"^(?P<mean>.*?)\s*(?:[(±]\s*(?P<std>[^()]*?\w)\s*\)?)?(?:\s*\(?(?<=.)(?P<mark>[-+=~])\)?)?$"
)


def holds_runs(names: Collection[str], sheet: Sheet) -> bool:
    """Tell whether the layout can stand in for the columns that a header lacks."""
    absent = sum(name not in names for name in ("algorithm", "problem"))
    has_runs = "seed" in names or sum(bool(_RUN.fullmatch(x)) for x in _wide_columns(names)) > 1
    is_wide = "seed" in names and "algorithm" not in names and bool(_wide_columns(names))
    return has_runs and absent <= is_wide + (not _UNNAMED_SHEET.fullmatch(sheet.title))


def holds_figures(names: Collection[str], sheet: Sheet) -> bool:
    is_wide = not {"algorithm", "mean"} & {*names} and bool(_wide_columns(names))
    return "problem" in names and (is_wide or {"algorithm", "mean"} <= {*names})


def as_runs(columns: Columns) -> Columns:
    """Reshape to columns algorithm, problem and seed, beside the indicators or a column value."""
    columns = _with_sizes(columns)
    if "seed" not in columns.names:
        runs = {name: run[1] for name in columns.names if (run := _RUN.fullmatch(name))}
        columns = _stacked(columns, runs, "seed", "value")
    elif "algorithm" not in columns.names and (wide := _wide_columns(columns.names)):
        titles = {name: columns.titles[name] for name in wide}
        are_problems = "problem" not in columns.names and (
            any(map(benchmark_named, titles.values())) or built_in(columns.sheet.title, ALGORITHMS)
        )
        subject = "problem" if are_problems else "algorithm"
        columns = _stacked(_without_totals(columns), titles, subject, "value")
    for subject in {"algorithm", "problem"} - set(columns.names):
        for name in [name for name in columns.names if name not in (*_KEYS, *COLUMNS, "value")]:
            if not all(map(is_number, columns.cells[name])):
                raise columns.sheet.error(
                    f"no column {subject}. If {columns.titles[name]!r} is that, rename it. "
                    f"If the sheet's name is the {subject}, remove that column."
                )
        columns.sheet.note(f"took the sheet's name as the {subject}.")
        columns = columns.with_cells(columns.cells.assign(**{subject: columns.sheet.title}))
    return columns


def as_figures(columns: Columns) -> Columns:
    """Reshape a column per algorithm, as PlatEMO exports it, to one column of means."""
    if "mean" in columns.names:
        return _with_sizes(columns)
    columns = _with_sizes(_without_totals(columns))
    if {"problem.M", "problem.D"} & {*columns.names}:  # A problem is named once for all its sizes.
        problems = columns.cells["problem"]
        columns.cells["problem"] = problems.mask(problems == "").ffill().fillna("")
    titles = {name: columns.titles[name] for name in _wide_columns(columns.names)}
    cells = _stacked(columns, titles, "algorithm", "mean").cells
    is_empty = cells["mean"].map(lambda cell: is_missing(text_of(cell).partition("(")[0].strip()))
    if is_empty.any():
        lines = listed(cells.index[is_empty].unique())
        columns.sheet.note(f"left out the cells without a figure on line {lines}.")
    if is_empty.all():
        raise columns.sheet.error("it holds no figure.")
    return columns.with_cells(cells[~is_empty])


def split_means(columns: Columns) -> Columns:
    """Split cells such as `0.1 (0.02) +` and `0.1 ± 0.02` into the columns mean, std and mark."""
    cells = columns.cells.copy()
    parts = cells["mean"].map(text_of).str.translate(SIGNS).str.extract(_PRINTED).fillna("")
    found = [name for name in ("std", "mark") if parts[name].any()]
    if not found or {*found} & {*columns.names}:
        return columns
    columns.sheet.note(f"read each cell as mean, {' and '.join(found)}.")
    cells["mean"] = cells["mean"].mask(parts[found].any(axis=1), parts["mean"])
    return columns.with_cells(cells.assign(**{name: parts[name] for name in found}))


def indicator_named(name: str) -> str | None:
    """Find the indicator, ours or PlatEMO's, that a sheet or file is named after."""
    return find_indicator(name) or find_foreign(name)


def with_indicator(columns: Columns, by_sheet: bool, path: Path, wanted: Sequence[str]) -> Columns:
    """Add a column indicator, from the name of the sheet or file, or the only one wanted."""
    if "indicator" in columns.names:
        return columns
    name = columns.sheet.title if by_sheet else indicator_named(path.stem)
    if not (name := name or (wanted[0] if len(wanted) == 1 else "")):
        raise columns.sheet.error(
            "it does not say which indicator the values are of. Name the sheet or the file after "
            f"it, as in IGDX{path.suffix}, or add a column indicator"
            + (", or give --indicators igdx." if "seed" in columns.names else ".")
        )
    columns.sheet.note(f"took the values as {name}.")
    return columns.with_cells(columns.cells.assign(indicator=name))


def _without_totals(columns: Columns) -> Columns:
    cells = columns.cells
    labels = cells.filter(["problem", "seed"]).map(text_of)
    is_total = labels.map(_TOTAL.fullmatch).any(axis=1)
    if is_total.all():
        raise columns.sheet.error("it holds only totals.")
    if is_total.any():
        columns.sheet.note(f"left out the totals on line {listed(cells.index[is_total])}.")
    return columns.with_cells(cells[~is_total])


def _wide_columns(names: Collection[str]) -> list[str]:
    """Select the columns that may each hold the values of one algorithm or run."""
    if any(name == "value" or find_indicator(name) for name in names):
        return []
    return [name for name in names if name not in _NO_ALGORITHMS and not _is_key(name)]


def _is_key(name: str) -> bool:
    return name in _KEYS or bool(SETTING.fullmatch(name))


def _with_sizes(columns: Columns) -> Columns:
    """Rename M and D to the problem's sizes. Only beside them are N and FE the run's sizes."""
    ours = {
        name: size
        for name, size in _SIZES.items()
        if size not in columns.names and _are_counts(columns.cells.get(name, []))
    }
    if not ours.keys() & {"m", "d"} or "problem_settings" in columns.names:
        return columns
    meanings = {"m": "objectives", "d": "variables", "n": "the population", "fe": "the budget"}
    columns.sheet.note(f"read {listed(f'{name.upper()} as {meanings[name]}' for name in ours)}.")
    return columns.with_cells(columns.cells.rename(columns=ours))


def _are_counts(cells: Iterable[RawValue]) -> bool:
    readings = [readings_of(cell).values() for cell in set(cells) if not is_missing(cell)]
    return bool(readings) and all(any(x >= 1 and x.is_integer() for x in xs) for xs in readings)


def _stacked(columns: Columns, labels: dict[str, str], key: str, values: str) -> Columns:
    """Stack some columns into the column `values`, with their labels in the column `key`."""
    labels = {name: label for name, label in labels.items() if not _is_text(columns.cells[name])}
    if not labels:
        raise columns.sheet.error(f"no column {key}, and no column of numbers for each {key}.")
    kept = list(filter(_is_key, columns.names))
    others = [columns.titles[name] for name in columns.names if name not in [*kept, *labels]]
    reading = f"read a column per {key}: {listed(columns.titles[name] for name in labels)}."
    columns.sheet.note(f"{reading} Left out {listed(others)}." if others else reading)
    cells = columns.cells[[*kept, *labels]].melt(kept, None, key, values, ignore_index=False)
    return columns.with_cells(cells.assign(**{key: cells[key].map(labels)}))


def _is_text(cells: Iterable[RawValue]) -> bool:
    """Tell whether a column holds remarks, and no value, not even a damaged one."""
    texts = [text_of(cell) for cell in cells if not is_missing(cell)]
    return bool(texts) and not any(is_number(x) or re.match(r"\W*\d", x) for x in texts)
