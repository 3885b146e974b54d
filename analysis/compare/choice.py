"""Which indicators a report compares. The first decides the ranking."""

import dataclasses
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from ...engine.base.errors import InputError
from ...engine.base.names import header_key, unknown
from ...engine.scoring import KNOWN, find_indicator, score
from ..directions import built_in_indicator, split_direction
from ..output.report_style import ReportStyle
from ..study import Study, columns_of
from .comparison import has_direction
from .grid import Grid, merge
from .selection import selected

_USUAL = ("igdx", "igd", "igdm")
_BOOKKEEPING = re.compile(r"unnamed\d*|index|id|row|.*(time|seconds|elapsed|duration).*|secs?")


def with_directions(
    studies: Sequence[Study], wanted: Sequence[str] | None
) -> tuple[list[Study], list[str] | None]:
    """Put the direction that each wanted NAME:max or NAME:min states into its column's name.

    A run time gets such a column too, since it is no indicator otherwise.
    """
    studies, names = list(studies), []
    if wanted is None:
        return studies, None
    for text in [wanted] if isinstance(wanted, str) else wanted:
        if key := built_in_indicator(text):
            names.append(key)
            continue
        name, direction = split_direction(text)
        columns = {_folded(str(x)): str(x) for study in studies for x in study.runs.columns}
        column = columns.get(_folded(name))
        if column and (direction or column in columns_of("time")):
            names.append(f"{column}:{direction or 'min'}")
            studies = [_renamed(study, column, names[-1]) for study in studies]
        else:
            names.append(text if _folded(text) in columns else name)
    return studies, names


def _folded(name: str) -> str:
    return "_".join(name.lower().split())


def _renamed(study: Study, old: str, new: str) -> Study:
    """Rename an indicator. A column that has a meaning of its own is copied instead."""
    if old not in study.runs:
        return study
    runs, published = study.runs.assign(**{new: study.runs[old]}), study.published
    if published is not None:
        published = published.replace({"indicator": {old: new}})
    is_reserved = old in columns_of("key", "text", "setting", "count", "time")
    return dataclasses.replace(
        study, runs=runs if is_reserved else runs.drop(columns=old), published=published
    )


def choose_indicators(
    whole: Grid, wanted: Sequence[str] | None, style: ReportStyle | None = None
) -> tuple[Grid, list[str]]:
    """Give the runs that the style chooses, and the indicators, with any that are derived."""
    style = style or ReportStyle()
    grid = selected(whole, style)

    def deriving(names: Sequence[str]) -> Grid:
        return selected(merge([with_derived(study, names) for study in whole.studies]), style)

    if wanted is None:
        if whole.scores_itself:
            return grid, []
        if len(grid.on_own_problems):
            grid = deriving(list(map(_unit_free, _USUAL)))
        return grid, _by_default(grid)
    wanted = [_named(x, grid) for x in wanted]
    if any(map(_is_derived, wanted)):
        grid = deriving(wanted)
    undefined = [name for name in wanted if name not in grid.indicators]
    if undefined or not wanted:
        cause = f"No run has a value of {undefined[0]}" if undefined else "No indicator is named"
        raise InputError(f"{cause}. Choose from: {', '.join(grid.indicators) or 'none'}.")
    return grid, list(dict.fromkeys(wanted))


def with_derived(study: Study, indicators: Iterable[str]) -> Study:
    """Add a column for each of the indicators that is not stored, computed from the solutions.

    A run whose solutions are not at hand gets NaN.
    """
    names = [x for x in dict.fromkeys(indicators) if _is_derived(x) and x not in study.runs]
    if not names or "run" not in study.runs:
        return study
    details = (study.detail(run) if isinstance(run, str) else None for run in study.runs["run"])
    values = [
        score(x.problem, x.reference, x.result.X, x.result.F, names).values if x else {}
        for x in details
    ]
    columns = pd.DataFrame(values, study.runs.index, names, float)
    return dataclasses.replace(study, runs=study.runs.assign(**columns))


def _is_derived(indicator: str) -> bool:
    return indicator in KNOWN and not KNOWN[indicator].stored


def _unit_free(indicator: str) -> str:
    return KNOWN[indicator].unit_free or indicator


def _for_own_problems(indicator: str, runs: pd.DataFrame) -> str:
    """Choose its unit-free counterpart, unless that would leave out runs, such as a table's."""
    scaled = _unit_free(indicator)
    if indicator not in runs:
        return scaled
    complete = scaled in runs and runs.loc[runs[indicator].notna(), scaled].notna().all()
    return scaled if complete else indicator


def _named(name: str, grid: Grid) -> str:
    """Punctuation counts here: -HV is not HV."""
    if name in grid.indicators:
        return name
    columns = {_folded(column): column for column in grid.indicators}
    if found := find_indicator(name) or columns.get(_folded(name)):
        return found
    if split_direction(name)[0] in columns_of("time"):
        return name
    raise unknown(name, [*KNOWN, *grid.indicators], "indicator")


def _by_default(grid: Grid) -> list[str]:
    """The usual three, those of a paper, and those that a table from elsewhere brings."""
    runs, names = grid.finished, list(_USUAL)
    if len(grid.on_own_problems):
        names = [_for_own_problems(name, runs) for name in names]
    for study in grid.studies:
        if study.published is not None:
            names += list(study.published.get("indicator", ()))
    foreign = runs[runs["run"] == ""]
    names += [
        name
        for name in grid.indicators
        if foreign[name].notna().any() and (has_direction(name) or _is_measurement(foreign, name))
    ]
    names = [name for name in dict.fromkeys(names) if name in grid.indicators]
    known = [name for name in names if name in KNOWN] or [x for x in KNOWN if x in grid.indicators]
    known = known or sorted(filter(has_direction, names))
    if grid.indicators and not known:
        raise InputError(
            f"mmolab knows none of the columns {', '.join(grid.indicators)} as an indicator. If "
            "one is, name it with --indicators, as NAME:min or NAME:max."
        )
    return known + sorted(name for name in names if name not in known)


def _is_measurement(runs: pd.DataFrame, column: str) -> bool:
    """Whether an unknown column looks like neither an index, nor a setting, nor a run time."""
    values = runs[column].dropna()
    cells = values.groupby([runs["case"], runs["contender"]])
    is_setting = cells.size().max() > 1 and cells.nunique().max() == 1
    is_index = len(values) > 2 and (values.sort_values().diff().dropna() == 1).all()
    return not (is_setting or is_index or _BOOKKEEPING.fullmatch(header_key(column)))
