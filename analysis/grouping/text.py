"""Describe a grouping in words: its tolerance, and what each group spans."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...engine.base.arrays import Floats, Ints
from ...engine.tables import output_names
from ..output.table import NOTHING, counted, listed
from .result import Grouping

MOST_VARIABLES = 6
"""In a table for a terminal."""
_BASES = {
    "given": "as given",
    "extent": "{share} of the front's extent",
    "ridge": "{share} of the height of the ridge between the optima",
    "spread": "{share} of a typical design's distance from the best",
    "noise": "three standard errors",
}


def headline(grouping: Grouping, subject: str) -> str:
    designs, groups = counted(grouping.n_good, "good design"), counted(grouping.n_groups, "group")
    return f"{subject} has {designs}, in {groups}."


def method(grouping: Grouping) -> list[str]:
    """Say what counted as good, and whatever else limits the answer."""
    by_basis: dict[str, list[str]] = {}
    for name, value, basis in zip(
        grouping.problem.objectives, grouping.tolerance, grouping.bases, strict=True
    ):
        shown = value if basis == "given" else float(f"{value:.2g}")
        by_basis.setdefault(basis, []).append(f"{shown:g} in {name}")
    share = f"{100 * grouping.within.share:g}%"
    limits = [
        f"{listed(values, most=100)} ({_BASES[basis].format(share=share)})"
        for basis, values in by_basis.items()
    ]
    target = "the best values, as the front is one point" if grouping.is_point else "the front"
    sentences = [f"Good means near {target}: within {listed(limits)}."]
    if grouping.estimated:
        sentences.append("The groups are estimated: a fitted model judged what lies between them.")
    return [*sentences, *grouping.notes]


def telling_variables(grouping: Grouping, most: int) -> list[int]:
    """Choose the variables in which the groups differ most, in the problem's order."""
    X, sizes = grouping.X, np.bincount(grouping.group)
    means = np.array([X[grouping.group == g].mean(axis=0) for g in range(grouping.n_groups)])
    between, total = sizes @ (means - X.mean(axis=0)) ** 2, len(X) * X.var(axis=0)
    varies = np.ptp(X, axis=0) > 0
    explained = np.divide(between, total, out=np.full(X.shape[1], -1.0), where=varies)
    return sorted(np.argsort(-explained.round(9), kind="stable")[:most].tolist())


def group_rows(grouping: Grouping, variables: Sequence[int], most: int) -> list[list[str]]:
    """Give a header, and what each of the first groups spans in some variables and all outputs.

    If the front is one point, a group's best design says more than its ranges do.
    """
    groups = range(min(grouping.n_groups, most))
    if grouping.is_point:
        return _spans(grouping, variables, [[grouping.best(group)] for group in groups])
    return _spans(grouping, variables, [grouping.group == group for group in groups])


def design_rows(grouping: Grouping, rows: Ints) -> list[list[str]]:
    """Give a header, and the group, variables and outputs of some designs."""
    header, *lines = _spans(grouping, range(grouping.problem.n_var), rows[:, None])
    numbers = (str(group + 1) for group in grouping.group[rows])
    return [["Group", *header], *([x, *line] for x, line in zip(numbers, lines, strict=True))]


def _spans(grouping: Grouping, variables: Sequence[int], sets: Iterable[Any]) -> list[list[str]]:
    """Give a header, and for each set of rows what it spans in some variables and all outputs."""
    problem, values = grouping.problem, np.hstack([grouping.X, grouping.outputs])
    names, steps = [*problem.variables, *output_names(problem)], resolutions(grouping)
    shown = [*variables, *range(problem.n_var, len(names))]
    lines = [[_span(grouping, names[k], values[rows, k], steps[k]) for k in shown] for rows in sets]
    return [[names[k] for k in shown], *lines]


def in_short(grouping: Grouping, subject: str, most: int = 12) -> tuple[str, list[list[str]]]:
    """Give some sentences and a small table of the groups, for a terminal."""
    sentences = [headline(grouping, subject), *method(grouping)]
    variables = telling_variables(grouping, MOST_VARIABLES)
    if grouping.is_point:
        sentences.append("Each row is a group's best design.")
    if grouping.n_groups > most:
        sentences.append(f"These are the {most} largest groups.")
    if len(variables) < grouping.problem.n_var:
        which = "in which the groups differ most" if grouping.n_groups > 1 else "that come first"
        sentences.append(f"Shown are the {len(variables)} variables {which}.")
    header, *rows = group_rows(grouping, variables, most)
    numbered = ([str(number), *row] for number, row in enumerate(rows, 1))
    return " ".join(sentences), [["Group", *header], *numbered]


def resolutions(grouping: Grouping) -> Floats:
    """Give the least difference worth printing, in each variable and then each output."""
    values = np.hstack([grouping.X, np.nan_to_num(grouping.outputs)])
    ranges = np.ptp(values, axis=0)
    widest = np.max([np.ptp(values[grouping.group == g], axis=0) for g in {*grouping.group}], 0)
    # Small groups that lie far apart need more digits than their distance does.
    steps = np.clip(widest / 20, ranges / 2000, ranges / 100)
    steps = np.where(ranges > 0, steps, np.abs(values[0]) / 1000)
    objectives = slice(grouping.problem.n_var, grouping.problem.n_var + grouping.problem.n_obj)
    steps[objectives] = np.minimum(steps[objectives], grouping.tolerance)
    return np.where(steps > 0, steps, 1.0)


def _span(grouping: Grouping, name: str, values: Floats, step: float) -> str:
    problem = grouping.problem
    if labels := problem.choices.get(name):
        return ", ".join(str(labels[int(position)]) for position in np.unique(values))
    if np.isnan(values).all():
        return NOTHING
    ends = float(np.nanmin(values)), float(np.nanmax(values))
    step = 1.0 if name in problem.integers else step
    return " to ".join(dict.fromkeys(_rounded(end, step) for end in ends))


def _rounded(value: float, step: float) -> str:
    """Write a number with the digits that show a difference of `step`."""
    value = round(value, -math.floor(math.log10(step))) + 0.0
    return f"{value:.15g}"
