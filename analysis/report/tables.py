"""The tables that sum up comparisons, each with a caption that can stand alone in a paper."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..compare import statistics
from ..compare.comparison import Comparison, sign
from ..directions import split_direction
from ..output.report_style import ReportStyle
from ..output.table import (
    NOTHING,
    Table,
    TableCell,
    counted,
    fixed,
    listed,
    number,
    p_value,
    with_spread,
)

_CUT = "Sets of more than N solutions are cut to N by farthest-point selection. "


def ranking(
    comparisons: Sequence[Comparison], references: str, *, equal_size: bool = False
) -> Table:
    """Ordered by the first indicator, with the average ranks by the others."""
    first, *others = comparisons
    table = first.ranking
    rows: list[list[TableCell | str]] = [
        [
            NOTHING if first.ranks.empty else TableCell(str(place), value=int(place)),
            TableCell(str(name), style="best" if [name] == first.leaders else ""),
            number(table["rank"][name]),
            number(table["score"][name]),
            "control" if name == first.control else first.totals(str(name)) or NOTHING,
            *(number(other.ranking["rank"].get(name, np.nan)) for other in others),
        ]
        for name, place in zip(table.index, first.places, strict=True)
    ]
    signs, whose = _signs(first), f"the control, {first.control}, is significantly better"
    if first.style.marks == "platemo":
        whose = f"the algorithm is significantly better than {first.control}"
    variants = (
        f"A problem's variants count once in Rank and Score, and one by one in {signs}. "
        if len(first.ranked_cases) > len(first.ranks)
        else ""
    )
    totals = "Control " * (first.style.marks == "control") + signs
    header = ["Place", "Algorithm", f"{first.title} rank", "Score", totals]
    caption = (
        f"{_CUT * equal_size}Rank: the rank of the {first.average} (1 is best), averaged over the "
        f"{counted(len(first.ranks), 'problem')} that every algorithm has results on. Score: how "
        f"many rivals have significantly worse {first.title}, averaged likewise. {signs}: on how "
        f"many problems {whose}, significantly worse, or neither (two-sided {first.test}). "
        f"{variants}".strip()
    )
    return Table(
        "ranking" + "-equal-size" * equal_size,
        f"Algorithms by {first.title}" + ", at equal set size" * equal_size,
        caption,
        [*header, *(f"{other.title} rank" for other in others)],
        rows,
        labels=2,
        notes=[references],
        pinned=1,
    )


def centres(
    comparison: Comparison, references: str, *, median: bool = False, equal_size: bool = False
) -> Table:
    """Mean (std) or median (IQR), with marks against the control and their totals."""
    centre, words = ("median", "(IQR)") if median else ("mean", "(std)")
    style, names = comparison.style, comparison.columns
    cells = _centre_cells(comparison, centre)
    counts: dict[str, str | None] = {f"Total {_signs(comparison)}": None}
    if style.holm is None:
        counts["With Holm's correction"] = "mark_holm"
    totals = [
        [label, *(comparison.totals(x, column) for x in names)] for label, column in counts.items()
    ]
    direction = "Larger" if sign(comparison.indicator) < 0 else "Smaller"
    data = comparison.cells.drop(columns=["mean", "std"] if median else ["median", "iqr"])
    return Table(
        _name(comparison, centre + "-equal-size" * equal_size),
        f"{comparison.title}: {centre} {words}{', at equal set size' * equal_size}",
        f"{_CUT * equal_size}{direction} is better; the best {centre} is in bold."
        + _opposed_caption(cells, centre),
        ["Problem", *names],
        _by_case(comparison, lambda row: cells[row.Index]),
        [row for row in totals if any(row[1:])],
        data.assign(**{name: data[name].map(style.shown) for name in ("mark", "mark_holm")}),
        folded=centre != comparison.average,
        notes=[*_notes(comparison), references],
        across="Algorithm",
    )


def signed_ranks(comparison: Comparison, references: str) -> Table | None:
    """Test the control against each rival across problems. None without two problems."""
    control, style = comparison.control, comparison.style
    rivals = [name for name in comparison.columns if name != control]
    if control not in comparison.contenders or not rivals:
        return None
    tests = pd.DataFrame(
        map(comparison.signed_rank, rivals), columns=["problems", "r_plus", "r_minus", "p"]
    )
    if tests["problems"].max() < 2:
        return None
    tests.insert(0, "contender", rivals)
    tests["p_holm"] = statistics.holm(tests["p"].to_numpy(float))
    shown = {"p": "p", "p_holm": "p (Holm)"}
    if style.holm is not None:
        del shown["p" if style.holm else "p_holm"]

    def p_cell(p: float) -> TableCell:
        return TableCell(p_value(p), style="best" if p < comparison.alpha else "")

    rows: list[list[TableCell | str]] = [
        [
            row["contender"],
            str(row["problems"]),
            *(fixed(row[column], 1) for column in ("r_plus", "r_minus")),
            *(p_cell(row[column]) for column in shown),
        ]
        for row in tests.to_dict("records")
    ]
    return Table(
        _name(comparison, "signed-rank"),
        f"{comparison.title}: signed-rank test across problems",
        f"Wilcoxon's test of {control} against each rival, on the differences of their "
        f"{comparison.average}s, so problems with larger values weigh more. R+ sums the ranks of "
        f"the problems where {control} is better, and R- of those where it is worse; equal ones "
        f"are left out. p is exact and two-sided, in bold below {comparison.alpha:g}, and a dash "
        "if the problems are too few for that.",
        ["Rival", "Problems", "R+", "R-", *shown.values()],
        rows,
        data=tests,
        notes=[references],
        folded=len(rivals) > 12,
    )


def effect_sizes(comparison: Comparison, references: str) -> Table:
    def cell(row: Any) -> TableCell:
        return TableCell(fixed(row.a12), _mark(row, comparison.style))

    rivals = [name for name in comparison.columns if name != comparison.control]
    cells = comparison.cells[comparison.cells["contender"] != comparison.control]
    return Table(
        _name(comparison, "effect"),
        f"{comparison.title}: effect size",
        f"Vargha-Delaney A12: the chance that a run of {comparison.control} beats a run of the "
        "other algorithm, ties counting half; 0.5 is no effect.",
        ["Problem", *rivals],
        _by_case(comparison, cell, rivals),
        data=cells[["case", "contender", "a12", "p", "p_holm"]],
        notes=[_marks_caption(comparison), references],
        across="Algorithm",
        folded=True,
    )


def scores(comparison: Comparison, references: str) -> Table:
    average = comparison.ranking["score"]
    return Table(
        _name(comparison, "score"),
        f"{comparison.title}: performance score",
        "How many other algorithms are significantly worse (two-sided rank-sum test at "
        f"{comparison.alpha:g}, uncorrected), as in the CPDEA paper. Larger is better. The average "
        "is over the problems that every algorithm has results on.",
        ["Problem", *comparison.columns],
        _by_case(comparison, lambda row: TableCell(fixed(row.score, 0))),
        [["Average", *(number(average[name]) for name in comparison.columns)]],
        across="Algorithm",
        notes=[references],
        folded=True,
    )


def post_hoc(comparison: Comparison, test: statistics.Friedman, references: str) -> Table:
    order = list(comparison.ranking.index)
    p = pd.DataFrame(test.pairwise_p, comparison.contenders, comparison.contenders).loc[
        order, order
    ]
    rank = comparison.ranking["rank"]
    return Table(
        _name(comparison, "nemenyi"),
        f"{comparison.title}: average ranks and Nemenyi test",
        f"Friedman test over {len(comparison.ranks)} problems: statistic {test.statistic:.2f}, "
        f"p {test.relation} {p_value(test.p)} ({test.method}). Cells are p-values of the Nemenyi "
        f"test, which count only if the Friedman test is significant at {comparison.alpha:g}.",
        ["Algorithm", "Average rank", *order],
        [
            [
                a,
                number(rank[a]),
                *(NOTHING if a == b else TableCell(p_value(x), value=x) for b, x in p[a].items()),
            ]
            for a in order
        ],
        notes=[references],
        folded=True,
    )


def igd_union(igd: Comparison, igdx: Comparison, references: str) -> Table | None:
    """None if the control has no rival with both indicators."""
    control = igd.control
    means = igd.cells.merge(igdx.cells, on=["case", "contender"], suffixes=("_f", "_x"))
    is_control = means["contender"] == control
    pairs = means[~is_control].merge(means[is_control], on="case", suffixes=("", "_control"))
    if pairs.empty:
        return None
    columns = ["mean_f_control", "mean_x_control", "mean_f", "mean_x"]
    pairs["igd_union"] = [statistics.igd_union(*row) for row in pairs[columns].to_numpy(float)]
    wide = pairs.pivot(index="case", columns="contender", values="igd_union")
    rivals = [name for name in igdx.columns if name in wide]
    wide = wide.reindex(index=pairs["case"].unique(), columns=rivals)
    wins = [f"{(u < 0).sum()}/{(u > 0).sum()}/{(u == 0).sum()}" for _, u in wide.items()]
    return Table(
        "igd-union",
        "IGD-union",
        f"(r - 1/r) + (s - 1/s), where r and s are the mean IGD and mean IGDX of {control} divided "
        f"by those of the other algorithm, as in the DN-MMOES paper. Negative favours "
        f"{control}. It is not a significance test, and is undefined for a zero or infinite mean.",
        ["Problem", *wide.columns],
        [[str(case), *(fixed(u, 3) for u in row)] for case, row in wide.iterrows()],
        [["Negative/positive/zero", *wins]],
        pairs[["case", "contender", "igd_union"]],
        across="Algorithm",
        notes=[references],
        folded=True,
    )


def one_case(
    name: str, case: str, comparisons: Sequence[Comparison], runs: pd.DataFrame, references: str
) -> Table:
    """A row per contender, from the finished runs of the case."""
    groups = runs.groupby("contender", sort=False)
    data = groups.size().to_frame("runs")
    columns: dict[str, dict[str, TableCell]] = {}
    for each in comparisons:
        own = each.cells[each.cells["case"] == case]
        cells = _centre_cells(dataclasses.replace(each, cells=own), each.average)
        columns[each.title] = dict(zip(own["contender"], cells.values(), strict=True))
        kept = ["mean", "std"] if each.average == "mean" else ["median", "iqr"]
        numbers = own.set_index("contender")[[*kept, "p", "p_holm"]]
        data = data.join(numbers.add_prefix(f"{each.indicator}_"))
    data = data.join(groups[["n_solutions", "seconds"]].mean())
    first = comparisons[0] if comparisons else None
    order = [name for name in (first.columns if first else ()) if name in data.index]
    data = data.loc[list(dict.fromkeys([*order, *data.index]))]
    lost = (runs["status"] == "infeasible").groupby(runs["contender"]).sum()
    rows = [
        [
            str(contender),
            f"{row['runs']:.0f}" + _infeasible(int(lost[str(contender)])),
            *(cells.get(str(contender), NOTHING) for cells in columns.values()),
            fixed(row["n_solutions"], 1),
            fixed(row["seconds"]),
        ]
        for contender, row in data.iterrows()
    ]
    centre, words = ("median", "IQR") if first and first.average == "median" else ("mean", "std")
    shown = dict(enumerate(cell for cells in columns.values() for cell in cells.values()))
    return Table(
        name,
        f"Results on {case}",
        f"{centre.capitalize()} ({words}) over the runs; the best {centre} is in bold."
        + _opposed_caption(shown, centre),
        ["Algorithm", "Runs", *columns, "Solutions", "Seconds"],
        rows,
        data=data.reset_index(),
        notes=[*(_notes(first) if first else ()), references],
        featured=first.featured if first else (),
    )


def references_caption(runs: pd.DataFrame) -> str:
    """Which kind of reference set scored which cases."""
    words = {"": "unstated", "empirical": "empirical (the pooled best of the runs)"}
    groups = runs.groupby("reference")["case"].unique()
    kinds = sorted(groups.items(), key=lambda item: len(item[1]))
    *rare, usual = [(words.get(str(kind), kind), list(cases)) for kind, cases in kinds] or [
        ("", [])
    ]
    exceptions = "".join(f"{kind} for {listed(cases, 12)}; " for kind, cases in rare)
    return f"Reference set: {exceptions}{'otherwise ' if rare else ''}{usual[0] or 'none'}."


def _name(comparison: Comparison, kind: str) -> str:
    return f"{split_direction(comparison.indicator)[0]}-{kind}"


def _signs(comparison: Comparison) -> str:
    return "+/-/≈" if comparison.style.marks == "platemo" else "+/-/="


def _marks_caption(comparison: Comparison) -> str:
    if len(comparison.contenders) < 2:
        return "There is no rival to test against."
    meaning = (
        f"+ means that the control, {comparison.control}, is significantly better, - that it is "
        "significantly worse, and = neither"
    )
    if comparison.style.marks == "platemo":
        meaning = (
            f"+ means that an algorithm is significantly better than {comparison.control}, - that "
            "it is significantly worse, and ≈ neither"
        )
    holm = {
        None: "A mark in brackets does not survive Holm's correction over the rivals on that "
        "problem; no mark",
        True: "The correction is over the rivals on each problem; no mark",
        False: "No mark",
    }[comparison.style.holm]
    return f"{meaning} (two-sided {comparison.test}). {holm} means that no test was possible."


def _opposed_caption(cells: Mapping[Any, TableCell], centre: str) -> str:
    return (
        f" A mark with * favours the side with the worse {centre}: the test asks whose runs are "
        "more often the better ones, not by how much."
    ) * any(cell.mark.endswith("*") for cell in cells.values())


def _notes(comparison: Comparison) -> list[str]:
    infeasible = (
        "An infeasible run is worse than any other in every test and median. Means are of the "
        "feasible runs; ranks go first by the share of those."
    )
    return [_marks_caption(comparison)] + [infeasible] * ("infeasible" in comparison.cells)


def _infeasible(count: int) -> str:
    return f", {count} infeasible" if count else ""


def _centre_cells(comparison: Comparison, centre: str) -> dict[Any, TableCell]:
    """Make the cell of each row of `comparison.cells`, by its index."""
    best, opposed = _best(comparison, centre), comparison.opposed(centre)
    rows = zip(comparison.cells.itertuples(), best, opposed, strict=True)
    return {
        row.Index: TableCell(
            _centre(row, centre == "median", comparison.style),
            _mark(row, comparison.style) + "*" * is_opposed,
            "best" if is_best else "",
        )
        for row, is_best, is_opposed in rows
    }


def _centre(row: Any, median: bool, style: ReportStyle) -> str:
    formats = style.number_format, style.spread_format
    if not (lost := getattr(row, "infeasible", 0)):
        return with_spread(*((row.median, row.iqr) if median else (row.mean, row.std)), formats)
    centre, spread = (row.median, row.iqr) if median else (row.feasible_mean, row.feasible_std)
    if not np.isfinite(centre):
        return f"{lost} of {row.runs} infeasible"
    spread = spread if np.isfinite(spread) else np.nan
    return with_spread(centre, spread, formats) + _infeasible(lost)


def _mark(row: Any, style: ReportStyle) -> str:
    if style.holm is None and row.mark != row.mark_holm:
        return style.shown(f"({row.mark})")
    return style.shown(row.mark_holm if style.holm else row.mark)


def _best(comparison: Comparison, column: str) -> "pd.Series[bool]":
    cells = comparison.cells
    is_ranked = column == comparison.average
    losses = cells["rank"] if is_ranked else cells[column] * sign(comparison.indicator)
    by_case = losses.groupby(cells["case"])
    is_least = (losses == by_case.transform("min")) & (by_case.transform("size") > 1)
    if column == "mean" and not is_ranked and "infeasible" in cells:
        is_least &= cells["infeasible"] == 0  # The others show the mean of only some runs.
    return is_least & (cells["runs"] > cells.get("infeasible", 0))


def _by_case(
    comparison: Comparison, cell: Callable[[Any], TableCell], columns: Sequence[str] | None = None
) -> list[list[TableCell | str]]:
    cells = {(row.case, row.contender): cell(row) for row in comparison.cells.itertuples()}
    return [
        [case, *(cells.get((case, name), NOTHING) for name in columns or comparison.columns)]
        for case in comparison.cases
    ]
