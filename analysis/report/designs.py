"""The distinct designs of a case: where they come from, and their table."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from ...engine import Problem
from ..compare.grid import Grid
from ..grouping.find import find_groups
from ..grouping.models import evaluator
from ..grouping.pool import Found, RunName
from ..grouping.result import Grouping
from ..grouping.text import group_rows, method, telling_variables
from ..grouping.within import Within
from ..output.table import Table, listed
from ..output.titles import Verbatim

_MOST_ROWS = 20
_MOST_VARIABLES = 20


def run_name(run: Any) -> RunName:
    return RunName(run.run, run.contender, run.seed)


def own_designs(problem: Problem, runs: pd.DataFrame, grid: Grid) -> Grouping | None:
    """Give the designs of a user's problem, whose function a report never calls.

    A study keeps the designs of all its runs on the problem. Those of several studies together are
    estimated.
    """
    key = runs["problem_key"].iloc[0]
    origins = grid.runs.loc[grid.runs["problem_key"] == key, "origin"].unique()
    kept: list[Grouping] = [
        found for origin in origins if (found := grid.studies[origin].designs(key))
    ]
    if len(origins) == len(kept) == 1:
        contenders = dict(zip(grid.runs["run"], grid.runs["contender"], strict=True))
        names = [x._replace(algorithm=contenders[x.key]) for x in kept[0].runs]
        return dataclasses.replace(kept[0], runs=names)
    within = kept[0].within if kept else Within.read(None, problem.objectives)
    probes = [each.probes for each in kept]
    return find_groups(problem, _evaluated(problem, runs, grid), within, None, probes)


def _evaluated(problem: Problem, runs: pd.DataFrame, grid: Grid) -> Iterator[Found]:
    for run in runs.itertuples():
        detail = grid.detail(run)
        if not (detail and detail.result.archive) and (log := grid.evaluations(run)):
            yield Found(run_name(run), log.rows, len(log.table))
        elif detail:
            yield Found.of(problem, detail.result, run_name(run))


def benchmark_designs(problem: Problem, found: Sequence[Found]) -> Grouping | None:
    return find_groups(problem, found, Within.read(None, problem.objectives), evaluator(problem))


def designs_table(designs: Grouping, name: str, case: str) -> Table:
    variables = telling_variables(designs, _MOST_VARIABLES)
    header, *spans = group_rows(designs, variables, _MOST_ROWS)
    rows = []
    for group, cells in enumerate(spans):
        runs = designs.finders[group]
        finders = list(dict.fromkeys(designs.runs[run].algorithm for run in runs))
        counts = [f"{len(runs)} of {len(designs.runs)}", str((designs.group == group).sum())]
        rows.append([str(group + 1), listed(finders), *counts, *map(Verbatim, cells)])
    caption = [*method(designs), "A group is a connected piece of the good designs."]
    if designs.is_point:
        caption.append("Each row has a group's best design.")
    if designs.n_groups > _MOST_ROWS:
        caption.append(f"These are the {_MOST_ROWS} largest of {designs.n_groups} groups.")
    if len(designs.X) < designs.n_good:
        caption.append(f"The CSV lists {len(designs.X):,} of {designs.n_good:,}, evenly spread.")
    else:
        caption.append("The CSV lists them all.")
    return Table(
        name,
        f"Distinct designs for {case}",
        Verbatim(" ".join(caption)),
        ["Group", "Found by", "Runs", "Listed", *map(Verbatim, header)],
        rows,
        data=designs.frame,
        labels=2,
    )
