"""What may make the ranking mean something else than it seems to: units, edits and spellings."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..compare.comparison import Comparison
from ..compare.grid import Grid
from ..compare.identity import UNKNOWN_CODE, edited, respellings
from ..output.table import listed
from ..study import RunDetail

_DOMINANT_RATIO = 10


def doubts(grid: Grid, comparisons: Sequence[Comparison]) -> Iterator[str]:
    scales = [
        f"{each.title} measures {each.definition.scaling}"
        for each in comparisons
        if each.definition.scaling
    ]
    if scales:
        yield f"{listed(scales)}, so a problem's own units do not matter there."
    for comparison in comparisons:
        yield from _units(grid, comparison)
    for kind in ("algorithm", "problem"):
        for names in sorted(map(sorted, respellings(grid.runs[kind]))):
            yield (
                f"Warning: {listed([repr(name) for name in names])} count as different {kind}s. "
                "If they are one, spell them alike."
            )
        changed = edited(grid.runs, kind)
        is_unknown = changed[f"{kind}_key"].str.startswith(UNKNOWN_CODE)
        if names := sorted(changed.loc[is_unknown, kind].unique()):
            yield (
                f"A results.csv does not say which version of {listed(names)} it was made with, so "
                "its runs are kept apart. Name the study's folder instead, to have that checked."
            )
        if len(changed := changed[~changed[kind].isin(names)]):
            yield (
                f"The {kind} {listed(sorted(changed[kind].unique()))} is not the same in "
                f"{listed(list(changed['study'].unique()))}: its code, data or revision differs. "
                "The versions are kept apart."
            )
    own = grid.on_own_problems
    shared = own[own.groupby("case")["origin"].transform("nunique") > 1]
    unkeyed = [i for i, study in enumerate(grid.studies) if "problem_key" not in study.runs]
    if len(copies := shared[(shared["run"] != "") & shared["origin"].isin(unkeyed)]):
        cases = listed(sorted(copies["case"].unique()))
        yield (
            f"A results.csv does not say which version of {cases} it was made with. "
            "Name the study's folder instead, to have that checked."
        )


def _units(grid: Grid, comparison: Comparison) -> Iterator[str]:
    if not (scaled := comparison.definition.unit_free):
        return
    runs = grid.on_own_problems.dropna(subset=comparison.indicator)
    kind = "variable" if "X" in comparison.definition.inputs else "objective"
    # A stored run, if there is one, tells the ranges.
    runs = runs.sort_values(["problem", "run"], ascending=[True, False])
    for run in runs.drop_duplicates("problem").itertuples():
        if (detail := grid.detail(run)) and (found := _dominant(detail, kind)):
            wide, narrow, ratio = found
            yield (
                f"Warning: the {kind} {wide} dominates {comparison.title} on {run.problem!s}, as "
                f"its range is {ratio:,.0f} times that of {narrow}. Other units could change the "
                f"result; {scaled} does not depend on them."
            )


def _dominant(detail: RunDetail, kind: str) -> tuple[str, str, float] | None:
    """Find the widest and narrowest variable or objective, and their ratio, if that is large."""
    problem = detail.problem
    names, spans = problem.variables, problem.upper - problem.lower
    if kind == "objective":
        if detail.reference is None or detail.reference.F is None:
            return None
        names, spans = problem.objectives, np.ptp(detail.reference.F, axis=0)
    narrow = np.where(spans > 0, spans, np.inf)
    ratio = float(spans.max() / narrow.min())
    if ratio < _DOMINANT_RATIO:
        return None
    return names[spans.argmax()], names[narrow.argmin()], ratio
