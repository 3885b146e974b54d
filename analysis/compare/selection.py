"""Narrow a grid to the algorithms and problems that an author chose, in order, and label them."""

import dataclasses
from collections.abc import Mapping, Sequence

import pandas as pd

from ...engine.base.errors import InputError
from ...engine.base.names import name_key, spelt_by, unknown
from ..output.report_style import ReportStyle, matching
from ..study import Study
from .grid import Grid

_VARIANTS = {"algorithm": "contender", "problem": "case"}


def selected(grid: Grid, style: ReportStyle) -> Grid:
    """Keep the chosen runs. Their names stay as they are in the whole grid."""
    if not style.algorithms and not style.problems:
        return grid
    runs = grid.runs
    contenders = _chosen(runs, "algorithm", style.algorithms)
    cases = _chosen(runs, "problem", style.problems)
    is_kept = runs["contender"].isin(contenders) & runs["case"].isin(cases)
    if not is_kept.any():
        raise InputError("None of the chosen algorithms has a run on any of the chosen problems.")
    places = {"case": cases, "contender": contenders}
    kept = runs[is_kept].sort_values(
        list(places), key=lambda x: x.map({y: i for i, y in enumerate(places[str(x.name)])})
    )
    studies = [_narrowed(x, i, runs[~is_kept], kept) for i, x in enumerate(grid.studies)]
    present = set(kept["contender"])
    order = tuple(name for name in contenders if name in present)
    finished = kept[kept["status"] == "ok"]
    indicators = tuple(name for name in grid.indicators if finished[name].notna().any())
    return Grid(studies, kept.reset_index(drop=True), indicators, grid.settings, order)


def _chosen(runs: pd.DataFrame, kind: str, patterns: Sequence[str] | None) -> list[str]:
    """List the contenders or cases that the patterns mean. A plain name means all its variants."""
    plain = dict(zip(runs[_VARIANTS[kind]], runs[kind], strict=True))
    chosen: list[str] = []
    for pattern in patterns or ["*"]:
        names = matching(pattern, dict.fromkeys(plain.values()))
        found = [x for x in plain if plain[x] in names] or matching(pattern, plain)
        if not found:
            raise unknown(pattern, [*plain, *plain.values()], kind)
        chosen += found
    return list(dict.fromkeys(chosen))


def _narrowed(study: Study, origin: int, dropped: pd.DataFrame, kept: pd.DataFrame) -> Study:
    """Drop the same runs from a study, so that its sweeps, verdicts and designs follow suit."""
    runs = study.runs.reset_index(drop=True)
    is_dropped = runs.index.isin(dropped.loc[dropped["origin"] == origin, "position"])
    if "run" in runs:  # The grid lists a run that several studies share under one of them.
        is_dropped |= runs["run"].isin({*dropped["run"]} - {*kept["run"], ""}).to_numpy()
    if not is_dropped.any():
        return study
    if is_dropped.all():
        return Study(study.name, runs[:0], provenance=study.provenance)
    changed = set(dropped["problem_key"])
    return dataclasses.replace(
        study,
        runs=runs[~is_dropped],
        published=_figures_of(study.published, kept),
        tuning=None,
        designs=lambda key: None if key in changed else study.designs(key),
    )


def _figures_of(published: pd.DataFrame | None, runs: pd.DataFrame) -> pd.DataFrame | None:
    """Keep a paper's figures on these runs. Its own algorithm stays, for the marks."""
    if published is None or published.empty or not {*_VARIANTS} <= {*published}:
        return published
    keys = published[list(_VARIANTS)].astype(str).map(name_key)
    is_own = keys["algorithm"] == keys["algorithm"].iloc[0]
    has = {kind: keys[kind].isin(set(map(name_key, runs[kind].unique()))) for kind in _VARIANTS}
    if "source" in published:  # It may stand in one row only.
        published = published.assign(source=published["source"].replace("", None).ffill())
    is_kept: pd.Series[bool] = has["problem"] & (has["algorithm"] | is_own)
    return published[is_kept]


def labels_in(grid: Grid, labels: Mapping[str, str]) -> dict[str, str]:
    """Key the labels by the grid's own spelling of each name. The others are left out."""
    names = {x for pair in _VARIANTS.items() for column in pair for x in grid.runs[column].unique()}
    return {name: label for given, label in labels.items() for name in spelt_by(given, names)}


def labelled(grid: Grid, labels: Mapping[str, str]) -> tuple[Grid, dict[str, str]]:
    """Rename contenders and cases. Also return each contender's new name."""
    runs, renamed = grid.runs.copy(), {}
    for kind, column in _VARIANTS.items():
        plain = dict(zip(runs[column], runs[kind], strict=True))
        renamed[kind] = names = {
            full: labels.get(full, labels.get(name, name) + full.removeprefix(name))
            for full, name in plain.items()
        }
        if len(twice := (new := pd.Series(names))[new.duplicated()]):
            raise InputError(f"The labels call two {kind}s {twice.iloc[0]!r}. Change one.")
        runs[column] = runs[column].map(names)
    order = tuple(renamed["algorithm"][name] for name in grid.order)
    return dataclasses.replace(grid, runs=runs, order=order), renamed["algorithm"]
