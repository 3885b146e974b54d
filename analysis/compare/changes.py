"""Whether the scores of one study differ significantly from those of another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..study import Study
from . import statistics
from .choice import choose_indicators
from .comparison import sign
from .grid import merge

_PROBLEM = ["problem", "problem_settings"]
_PAIRED_BY = (
    [*_PROBLEM, "algorithm", "algorithm_settings", "pop_size", "max_evals"],
    [*_PROBLEM, "algorithm", "algorithm_settings"],
    [*_PROBLEM, "algorithm"],
    _PROBLEM,
    ["problem", "algorithm"],
)
"""From strict to loose. Two cells are a pair if no other that is left agrees in these columns."""

Cell = pd.DataFrame
"""The finished runs of one contender on one case."""


@dataclass
class Change:
    """One indicator of one algorithm on one problem, in the first study and in the second."""

    algorithm: str
    problem: str
    indicator: str
    medians: tuple[float, float]
    runs: tuple[int, int]
    verdict: str
    """`better` and `worse` are about the second study. Any other text says why neither holds."""
    p: float = np.nan
    """Of the rank-sum test, adjusted by Holm's method over all the changes that were tested."""


def score_changes(
    first: Study, second: Study, indicators: Sequence[str] | None, alpha: float
) -> tuple[list[Change], list[int]]:
    """Compare the cells that correspond. Also count, for each study, those without a partner."""
    (ours, our_names), (theirs, their_names) = (_cells(x, indicators) for x in (first, second))
    pairs = list(_pairs(ours, theirs))
    names = [name for name in our_names if name in their_names]
    changes = [x for pair in pairs for name in names if (x := _change(*pair, name, alpha))]
    adjusted = statistics.holm(np.array([change.p for change in changes]))
    for change, p in zip(changes, adjusted, strict=True):
        change.p = p
        if p >= alpha:
            change.verdict = "no significant change"
    return changes, [len(cells) - len(pairs) for cells in (ours, theirs)]


def _cells(study: Study, indicators: Sequence[str] | None) -> tuple[list[Cell], list[str]]:
    grid, chosen = choose_indicators(merge([study]), indicators)
    cells = [runs for _, runs in grid.finished.groupby(["case", "contender"], sort=False)]
    return [cell.assign(pool=_pool(study, cell)) for cell in cells], chosen


def _pool(study: Study, cell: Cell) -> int:
    """Tell empirical reference sets apart. Studies that were pooled together share the object."""
    if cell["reference"].iat[0] != "empirical":
        return 0
    detail = study.detail(cell["run"].iat[0])
    return id(detail.reference if detail else study)


def _pairs(ours: list[Cell], theirs: list[Cell]) -> Iterator[tuple[Cell, Cell]]:
    for columns in _PAIRED_BY:
        groups: dict[tuple[str, ...], tuple[list[Cell], list[Cell]]] = {}
        for side, cells in enumerate((ours, theirs)):
            for cell in cells:
                key = tuple(cell[column].iat[0] for column in columns)
                groups.setdefault(key, ([], []))[side].append(cell)
        ours, theirs = [], []
        for left, right in groups.values():
            if len(left) == len(right) == 1:
                yield left[0], right[0]
            else:
                ours, theirs = ours + left, theirs + right


def _change(before: Cell, after: Cell, indicator: str, alpha: float) -> Change | None:
    old, new = (cell[indicator].dropna().to_numpy(float) for cell in (before, after))
    if not len(old) or not len(new):
        return None
    p, verdict = np.nan, _why_untested(before, after)
    if not verdict:
        ps, a12 = statistics.rank_sum([sign(indicator) * old, sign(indicator) * new], alpha)
        p, verdict = ps[0, 1], "worse" if a12[0, 1] > 0.5 else "better"
        if np.array_equal(old, new):
            p, verdict = np.nan, "identical scores"
        elif np.isnan(p):
            verdict = "too few runs to tell"
    algorithm, problem = (
        " → ".join(dict.fromkeys(str(cell[column].iat[0]) for cell in (before, after)))
        for column in ("contender", "case")
    )
    medians = float(statistics.quartiles(old)[1]), float(statistics.quartiles(new)[1])
    return Change(algorithm, problem, indicator, medians, (len(old), len(new)), verdict, p)


def _why_untested(before: Cell, after: Cell) -> str:
    def differ(column: str) -> bool:
        return bool(before[column].iat[0] != after[column].iat[0])

    if differ("problem_key"):
        return "not comparable: the problem differs"
    if shared := set(before["run"]) & set(after["run"]):
        return "the same runs" if len(shared) == len(before) == len(after) else "only seeds differ"
    if differ("reference") or differ("pool"):
        return "not comparable: the reference sets differ"
    return ""
