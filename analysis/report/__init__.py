"""Write the report: a conclusion, a ranking, tables by indicator, and a page per problem."""

import contextlib
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...engine.base.errors import InputError
from ...engine.base.names import choose, spelt_by
from ..compare.choice import choose_indicators, with_directions
from ..compare.comparison import Comparison, compare
from ..compare.grid import Grid, merge
from ..compare.selection import labelled, labels_in
from ..output.figure_queue import FigureQueue, children_for
from ..output.folder import report_folder
from ..output.report_style import ReportStyle, read_style
from ..output.summary import Summary
from ..output.table import listed
from ..study import Study
from .index_page import IndexPage
from .published import Reproduction
from .standings import own_contenders


def write_report(
    studies: Sequence[Study],
    output: Path,
    *,
    control: str | None = None,
    indicators: Sequence[str] | None = None,
    alpha: float = 0.05,
    **settings: Any,
) -> Summary:
    """Write `output`/index.html, with its pages, figures and tables in folders beside it.

    Tests are against `control`, by default the first algorithm. The first indicator decides the
    ranking. Files in `output` that no report wrote are left alone: if one is in the way, nothing
    is written. The other `settings` are those of `ReportStyle`.
    """
    if not isinstance(alpha, int | float) or not 0 < alpha < 1:
        raise InputError(f"The significance level must lie between 0 and 1, not {alpha!r}.")
    style = read_style(settings)
    studies, indicators = with_directions(studies, indicators)
    whole = merge(studies)
    grid, chosen = choose_indicators(whole, indicators, style)
    control = _control(grid, whole, control)
    labels = labels_in(whole, style.label_of)
    unused = [name for name in style.label_of if not spelt_by(name, labels)]
    style = dataclasses.replace(style, labels=labels)
    grid, renamed = labelled(grid, labels)
    with (
        report_folder(Path(output)) as folder,
        # Early, so that its processes start while the statistics are computed.
        contextlib.closing(
            FigureQueue(folder, children_for(_figure_count(grid)), style.figure_width)
        ) as figures,
    ):
        papers = [Reproduction.of(study) for study in grid.studies if _cites(study)]
        comparisons = [_compared(grid, name, renamed[control], alpha, style) for name in chosen]
        page = IndexPage(grid, comparisons, papers, folder, figures, style)
        if unused:
            page.sentences.append(
                f"Warning: the labels of {listed(unused, 9)} are unused, as no algorithm or "
                "problem has such a name."
            )
        summary = page.write()
    # A study keeps its winner, which must not change with a label.
    names = {label: name for name, label in renamed.items()}
    return dataclasses.replace(summary, winner=names.get(summary.winner or ""))


def _compared(grid: Grid, name: str, control: str, alpha: float, style: ReportStyle) -> Comparison:
    found = compare(grid.finished, name, control, alpha, style)
    order = [contender for contender in grid.contenders if contender in found.contenders]
    return dataclasses.replace(found, contenders=order, featured=own_contenders(grid))


def _figure_count(grid: Grid) -> int:
    """Roughly: each case has box plots, and three more figures if its solutions are stored."""
    runs = grid.finished
    return runs["case"].nunique() + 3 * runs.loc[runs["run"] != "", "case"].nunique()


def _cites(study: Study) -> bool:
    return study.published is not None and not study.published.empty


def _control(grid: Grid, whole: Grid, wanted: str | None) -> str:
    """A contender by its full name, or an algorithm's first contender."""
    runs = grid.finished if len(grid.finished) else grid.runs
    if wanted is None:
        finished = set(runs["contender"])
        return next(name for name in grid.contenders if name in finished)
    firsts = pd.concat([runs, grid.runs, whole.runs]).drop_duplicates("algorithm")
    names = dict(zip(firsts["algorithm"], firsts["contender"], strict=True))
    names |= {name: name for name in whole.contenders}
    control: str = names[wanted if wanted in names else choose(wanted, names, "control")]
    if control not in grid.contenders:
        raise InputError(
            f"The control {control} is not among the chosen runs. Add it to the algorithms, or "
            "name another with --control."
        )
    if control not in set(runs["contender"]):
        raise InputError(f"The control {control} has no finished run: choose another.")
    return control
