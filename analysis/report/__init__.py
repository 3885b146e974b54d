"""Write the report: a conclusion, a ranking, tables by indicator, and a page per problem."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...engine.base.errors import InputError
from ...engine.base.names import choose
from ..compare.choice import choose_indicators
from ..compare.comparison import compare
from ..compare.grid import Grid, merge
from ..output.figure_queue import FigureQueue, children_for
from ..output.folder import report_folder
from ..output.summary import Summary
from ..study import Study
from .index_page import IndexPage
from .published import Reproduction


def write_report(
    studies: Sequence[Study],
    output: Path,
    *,
    control: str | None = None,
    indicators: Sequence[str] | None = None,
    alpha: float = 0.05,
) -> Summary:
    """Write `output`/index.html, with its pages, figures and tables in folders beside it.

    Tests are against `control`, by default the first algorithm. The first indicator decides the
    ranking. Files in `output` that no report wrote are left alone: if one is in the way, nothing
    is written.
    """
    if not isinstance(alpha, int | float) or not 0 < alpha < 1:
        raise InputError(f"The significance level must lie between 0 and 1, not {alpha!r}.")
    grid = merge(studies)
    control = _control(grid, control)
    grid, chosen = choose_indicators(grid, indicators)
    with (
        report_folder(Path(output)) as folder,
        # Early, so that its processes start while the statistics are computed.
        contextlib.closing(FigureQueue(folder, children_for(_figure_count(grid)))) as figures,
    ):
        papers = [Reproduction.of(study) for study in grid.studies if _cites(study)]
        comparisons = [compare(grid.finished, name, control, alpha) for name in chosen]
        return IndexPage(grid, comparisons, papers, folder, figures).write()


def _figure_count(grid: Grid) -> int:
    """Roughly: each case has box plots, and three more figures if its solutions are stored."""
    runs = grid.finished
    return runs["case"].nunique() + 3 * runs.loc[runs["run"] != "", "case"].nunique()


def _cites(study: Study) -> bool:
    return study.published is not None and not study.published.empty


def _control(grid: Grid, wanted: str | None) -> str:
    """A contender by its full name, or an algorithm's first contender."""
    runs = grid.finished if len(grid.finished) else grid.runs
    if wanted is None:
        return str(runs["contender"].iloc[0])
    firsts = pd.concat([runs, grid.runs]).drop_duplicates("algorithm")
    names = dict(zip(firsts["algorithm"], firsts["contender"], strict=True))
    names |= {name: name for name in grid.contenders}
    control: str = names[wanted if wanted in names else choose(wanted, names, "control")]
    if control not in set(runs["contender"]):
        raise InputError(f"The control {control} has no finished run: choose another.")
    return control
