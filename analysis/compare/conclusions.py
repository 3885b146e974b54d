"""Test what a paper concludes in words."""

from collections.abc import Iterator

import pandas as pd

from ..study import Conclusion, Study
from .comparison import compare, count_marks
from .grid import merge

LEVEL = 0.05
"""Of every test against a paper, whatever the report's own."""


def tested_conclusions(study: Study) -> pd.DataFrame:
    """A row per conclusion. It holds if most of its comparisons are significantly in its favour."""
    runs = merge([study]).finished
    rows = []
    for each in study.conclusions:
        marks = pd.Series(list(_marks(each, runs)), dtype=str)
        wanted = len(each.algorithms) * len(each.rivals) * len(each.problems) * len(each.indicators)
        verdict = "holds" if (marks == "+").sum() > wanted / 2 else "does not hold"
        rows.append([count_marks(marks), verdict if len(marks) == wanted else "not compared"])
    stated = pd.DataFrame(map(vars, study.conclusions))
    return stated.join(pd.DataFrame(rows, columns=["our_totals", "verdict"]))


def _marks(conclusion: Conclusion, runs: pd.DataFrame) -> Iterator[str]:
    """Of the tests that can be made. A sweep leaves open which setting the paper means."""
    runs = runs[runs["problem"].isin(conclusion.problems) & (runs["case"] == runs["problem"])]
    for indicator in (name for name in conclusion.indicators if name in runs):
        for algorithm in conclusion.algorithms:
            cells = compare(runs, indicator, algorithm, LEVEL).cells
            yield from filter(None, cells.loc[cells["contender"].isin(conclusion.rivals), "mark"])
