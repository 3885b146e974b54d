"""Describe a grouping in words: its tolerance, and what each group spans."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...engine.base.arrays import Bools, Floats, Ints
from ...engine.tables import output_columns, output_names
from ...engine.variables import fields, geometry, is_discrete
from ...engine.variables.kinds import number_span, rounded
from ..output.table import NOTHING, counted, listed
from .result import Grouping

MOST_VARIABLES = 6
"""In a table for a terminal."""
_TELLING = 0.2
"""The groups differ in a variable if they explain this share of its variance."""
_MOST_OTHER_OUTPUTS = 4
_MOST_TEXTS, _LONGEST_TEXT = 3, 40
"""In one cell."""
_BLANKS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")
"""Line breaks and control characters, which would upset a terminal's table."""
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
    """Choose the variables to show, as positions among `fields`.

    If there are too many, they are those in which the groups differ, or else the first that vary.
    """
    space, sizes = geometry(grouping.problem), np.bincount(grouping.group)
    X = space.unit(grouping.X)
    means = np.array([X[grouping.group == g].mean(axis=0) for g in range(grouping.n_groups)])
    between, total = sizes @ (means - X.mean(axis=0)) ** 2, len(X) * X.var(axis=0)
    # A variable may have several coordinates, which are added up.
    firsts = space.owners().searchsorted([x.columns.start for x in fields(grouping.problem)])
    between, total, ranges = np.add.reduceat([between, total, np.ptp(X, axis=0)], firsts, axis=1)
    explained = np.divide(between, total, out=np.full(len(total), -1.0), where=ranges > 0)
    ranked = np.argsort(-explained.round(9), kind="stable")[:most]
    if len(explained) > most and explained.max() > _TELLING:
        ranked = ranked[explained[ranked] > _TELLING]
    return sorted(ranked.tolist())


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
    header, *lines = _spans(grouping, range(len(fields(grouping.problem))), rows[:, None])
    numbers = (str(group + 1) for group in grouping.group[rows])
    return [["Group", *header], *([x, *line] for x, line in zip(numbers, lines, strict=True))]


def _spans(grouping: Grouping, variables: Sequence[int], sets: Iterable[Any]) -> list[list[str]]:
    """Give a header, and for each set of rows what it spans in some variables and all outputs."""
    problem, sets, cells = grouping.problem, list(sets), {}
    groups = [grouping.group == group for group in range(grouping.n_groups)]
    space, X, shown = geometry(problem), grouping.X, fields(problem)
    steps = _resolution(space.ranges(X), np.max([space.ranges(X[rows]) for rows in groups], 0))
    for name, kind, columns in (shown[k] for k in variables):
        cells[name] = [kind.span(X[rows][:, columns], steps[columns.start]) for rows in sets]
    outputs = list(output_columns(problem, grouping.outputs, grouping.others).items())
    tolerances = dict(zip(problem.objectives, grouping.tolerance, strict=True))
    for name, column in outputs[: len(output_names(problem)) + _MOST_OTHER_OUTPUTS]:
        if isinstance(column, list):
            cells[name] = [_texts(np.array(column, dtype=object)[rows]) for rows in sets]
            continue
        step = resolution_of(column, groups)
        step = 1.0 if column.dtype.kind == "i" else min(step, tolerances.get(name, np.inf))
        is_other = name not in output_names(problem)
        cells[name] = [_numbers(column[rows], step, is_other) for rows in sets]
    return [list(cells), *map(list, zip(*cells.values(), strict=True))]


def in_short(grouping: Grouping, subject: str, most: int = 12) -> tuple[str, list[list[str]]]:
    """Give some sentences and a small table of the groups, for a terminal."""
    sentences = [headline(grouping, subject), *method(grouping)]
    variables = telling_variables(grouping, MOST_VARIABLES)
    if grouping.is_point:
        sentences.append("Each row is a group's best design.")
    if grouping.n_groups > most:
        sentences.append(f"These are the {most} largest groups.")
    if len(variables) < len(fields(grouping.problem)):
        which = ": those in which the groups differ most" if grouping.n_groups > 1 else ""
        shown = f"{len(variables)} of {len(fields(grouping.problem))} variables"
        sentences.append(f"The table has {shown}{which}.")
    header, *rows = group_rows(grouping, variables, most)
    numbered = ([str(number), *row] for number, row in enumerate(rows, 1))
    return " ".join(sentences), [["Group", *header], *numbered]


def optimal_designs(grouping: Grouping, most: int = 30) -> tuple[str, list[list[str]]] | None:
    """Give a sentence and a table of the optimal designs, if all variables are discrete."""
    if not is_discrete(grouping.problem).all():
        return None
    rows = np.flatnonzero(grouping.is_optimal)
    rows = rows[np.lexsort((grouping.F[rows] * grouping.problem.sign).T[::-1])]
    sentence = f"{counted(len(rows), 'optimal design')}, which nothing evaluated dominates"
    if len(rows) > most:
        sentence += f". Here are {most}, evenly spread, and `mmolab designs` lists them all"
        rows = rows[np.linspace(0, len(rows) - 1, most).round().astype(np.int64)]
    return f"{sentence}:", _with_switches_joined(grouping, design_rows(grouping, rows))


def _with_switches_joined(grouping: Grouping, table: list[list[str]]) -> list[list[str]]:
    """Replace many columns of True and False by one, which names the variables that are True."""
    choices = grouping.problem.choices.items()
    switches = [name for name, labels in choices if set(labels) == {"False", "True"}]
    if len(switches) <= MOST_VARIABLES:
        return table
    header, *rows = table
    places = [header.index(name, 1) for name in switches]
    named = [", ".join(header[k] for k in places if row[k] == "True") or NOTHING for row in rows]
    return [
        [*(cell for k, cell in enumerate(row) if k not in places), last]
        for row, last in zip(table, ["Set to True", *named], strict=True)
    ]


def resolution_of(column: Floats, groups: Sequence[Bools]) -> float:
    """Give the least difference worth printing in a column of numbers; 0 if they are all equal."""
    return float(_resolution(_range_of(column), max(_range_of(column[rows]) for rows in groups)))


def _resolution(ranges: Any, widest: Any) -> Floats:
    """Give the least difference worth printing, from the range of all designs and of one group.

    Small groups that lie far apart need more digits than their distance does.
    """
    return np.asarray(np.clip(widest / 20, ranges / 2000, ranges / 100))


def _range_of(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(np.ptp(finite)) if len(finite) else 0.0


def _numbers(values: Floats, step: float, may_span_decades: bool) -> str:
    if np.isnan(values).all():
        return NOTHING
    if not may_span_decades:
        return number_span(values, step)
    ends = float(np.nanmin(values)), float(np.nanmax(values))
    return " to ".join(dict.fromkeys(rounded(x, min(step, abs(x) / 100)) for x in ends))


def _texts(values: Iterable[Any]) -> str:
    """List the different texts of an output on one line, or count them if they are many."""
    texts = sorted({_BLANKS.sub(" ", str(value)) for value in values if value is not None})
    text = ", ".join(texts) or NOTHING
    if len(texts) > 1 and (len(texts) > _MOST_TEXTS or len(text) > _LONGEST_TEXT):
        return f"{len(texts)} values"
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…"
