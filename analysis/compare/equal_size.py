"""Score again the runs that returned more than N solutions, cut to N."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...engine.operators.geometry.distances import farthest_points
from ...engine.scoring import KNOWN, score
from ..study import RunDetail
from .comparison import Comparison, compare
from .grid import Grid


def at_equal_size(grid: Grid) -> pd.DataFrame:
    """The finished runs of the cases where that matters. A run without its solutions has NaN."""
    larger = oversized(grid.finished)
    runs = grid.finished[grid.finished["case"].isin(larger["case"])].copy()
    rescored = []
    run: Any
    for run in larger.itertuples():
        values = grid.studies[run.origin].equal_size.get(run.run, {})
        if detail := grid.detail(run):
            values = scores_when_cut(detail, int(run.pop_size))
        rescored.append([values.get(name) for name in grid.indicators])
    if rescored:
        runs.loc[larger.index, list(grid.indicators)] = np.array(rescored, dtype=float)
    return runs


def compare_when_cut(whole: Comparison, cut_runs: pd.DataFrame) -> Comparison:
    """Compare the runs of `at_equal_size`, which are on some of the cases."""
    cut = compare(cut_runs, whole.indicator, whole.control, whole.alpha, whole.style)
    order = [name for name in whole.contenders if name in cut.contenders]
    return dataclasses.replace(cut, contenders=order, featured=whole.featured)


def with_cut_cases(whole: Comparison, cut: Comparison) -> Comparison | None:
    """Put the cut cases in the place of the uncut. None if some set could not be cut."""
    kept = whole.cells[~whole.cells["case"].isin(cut.families)]
    if cut.cells.empty or kept["runs"].sum() + cut.cells["runs"].sum() < whole.cells["runs"].sum():
        return None
    return dataclasses.replace(whole, cells=pd.concat([cut.cells, kept], ignore_index=True))


def scores_when_cut(detail: RunDetail, size: int) -> Mapping[str, float | None]:
    kept = farthest_points(detail.problem.unit(detail.result.X), size, 0)
    X, F = detail.result.X[kept], detail.result.F[kept]
    return score(detail.problem, detail.reference, X, F, KNOWN).values


def oversized(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["n_solutions"] > pd.to_numeric(runs["pop_size"], errors="coerce")]
