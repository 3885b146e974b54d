"""What the results say, in plain sentences, and what a reader must know before trusting them.

No sentence depends on the order of the algorithms: names are listed by rank or sorted.
"""

from collections.abc import Iterator, Sequence

import pandas as pd

from ...engine.algorithms import RECONSTRUCTIONS
from ...engine.scoring import KNOWN
from ..compare import statistics
from ..compare.comparison import Comparison, has_direction, sign, title
from ..compare.equal_size import oversized
from ..compare.grid import FINISHED, Grid
from ..directions import split_direction
from ..output.table import counted, listed, p_value, scientific
from ..output.titles import Verbatim
from .doubts import doubts
from .standings import first_place_when_cut, own_standings


def findings(
    grid: Grid,
    comparisons: Sequence[Comparison],
    shares: pd.DataFrame,
    at_equal_size: Comparison | None = None,
) -> Iterator[str]:
    """Give the Conclusion. `at_equal_size` is the first comparison, with larger sets cut."""
    if comparisons:
        yield from own_standings(comparisons[0], grid.finished, at_equal_size)
        # Defaults that won their search have no rival, and the verdict says why.
        defaults_won = all(study.tuning and study.tuning.winner == 0 for study in grid.studies)
        if len(grid.contenders) > 1 or not defaults_won:
            yield from _ranking(comparisons[0])
        yield from first_place_when_cut(comparisons[0], grid.finished, at_equal_size)
        yield from _tests(comparisons[0])
        yield from _other_indicators(comparisons)
        yield from _assumed_directions(comparisons)
    elif grid.scores_itself:
        yield "A single run has nothing to be scored against, so there are no scores."
    elif (grid.runs["status"] == "ok").any():
        yield "No indicator has a value, so there is nothing to compare."
    yield from _infeasible(grid.finished)
    yield from doubts(grid, comparisons)
    if len(shares):
        yield _subsets(
            shares, [x for each in comparisons[:1] for x in (*each.leaders, *each.featured)]
        )
    runs = grid.finished
    if len(unstated := runs[~runs["stated"]]):
        yield (
            f"The budget is unstated in {_names(unstated, 'study')}. A comparison with those "
            "results is fair only if budget, population and reference set were the same."
        )
    empirical = runs[(runs["reference"] == "empirical") & (runs["status"] == "ok")]
    if comparisons and len(empirical):
        yield (
            f"The reference set of {_names(empirical, 'case')} is empirical: the pooled best of "
            "the runs. Such scores compare these runs with each other, not with the true optimum."
        )
    lost = grid.runs.loc[~grid.runs["status"].isin(FINISHED), "status"].value_counts().sort_index()
    if len(lost):
        causes = listed([f"{count:,} {status}" for status, count in lost.items()])
        rest = "The figures leave them out." if len(grid.finished) else "Nothing can be compared."
        total = counted(len(grid.runs), "run")
        yield f"{lost.sum():,} of {total} gave no result ({causes}). {rest}"


def _infeasible(runs: pd.DataFrame) -> Iterator[str]:
    lost = runs["status"] == "infeasible"
    if not lost.any():
        return
    if not lost.all():
        counts = runs.loc[lost, "contender"].value_counts().sort_index()
        whose = listed([f"{count:,} of {name}" for name, count in counts.items()], 6)
        yield (
            f"{lost.sum():,} of {counted(len(runs), 'finished run')} found no feasible design "
            f"({whose}). They rank last in every comparison and test."
        )
    if len(unsolved := runs[lost.groupby(runs["case"]).transform("all")]):
        yield (
            f"No feasible design was found on {_names(unsolved, 'case')}, in "
            f"{counted(len(unsolved), 'run')}. Check the constraints, which are met at or below 0, "
            "and the bounds. Then raise max_evals, or give a feasible design with start=FILE."
        )


def rank_test(comparison: Comparison) -> str:
    test = comparison.friedman
    if isinstance(test, str):
        return f"The Friedman test does not apply to {comparison.title}: {test}."
    found = "differ" if test.p < comparison.alpha else "cannot be told apart"
    return (
        f"Over the {len(comparison.ranks)} problems, the average ranks by {comparison.title} "
        f"{found} (Friedman test, p {test.relation} {p_value(test.p)})."
    )


def _ranking(comparison: Comparison) -> Iterator[str]:
    by, leaders = f"{comparison.average} {comparison.title}", comparison.leaders
    if len(comparison.contenders) == 1:
        yield f"Only {comparison.contenders[0]} has results, so there is no ranking."
        if len(comparison.cells) == 1:
            cell = comparison.cells.iloc[0]
            mean, lost = cell.get("feasible_mean", cell["mean"]), cell.get("infeasible", 0)
            if comparison.average == "median":
                mean, lost = cell["median"], 0
            over = counted(cell["runs"] - lost, "feasible run" if lost else "run")
            yield f"Its {by} on {cell['case']} is {scientific(mean)}, over {over}."
        return
    if not leaders:
        yield "No problem has results from every algorithm under one protocol: there is no ranking."
    else:
        problems, cases = comparison.ranks.index, comparison.ranked_cases
        rank = comparison.ranking["rank"].iloc[0]
        where = f"on {cases[0]}"
        if len(problems) > 1:
            where = f"with an average rank of {rank:.2f} over {len(problems)} problems"
        elif len(cases) > 1:
            where = f"over {len(cases)} variants of {problems[0]}"
        verb = "ranks first" if len(leaders) == 1 else "share the first place"
        yield f"{listed(leaders, 12)} {verb} of {len(comparison.contenders)} by {by}, {where}."


def _tests(comparison: Comparison) -> Iterator[str]:
    if len(comparison.contenders) < 2:
        return
    marks, control = comparison.marks, comparison.control
    better, worse, level = (int((marks == mark).sum()) for mark in "+-=")
    if tests := better + worse + level:
        yield (
            f"In {counted(tests, 'comparison')} with a rival on one problem, the control, "
            f"{control}, is significantly better in {better:,} and significantly worse in "
            f"{worse:,} ({comparison.test})."
        )
        yield from _opposed_marks(comparison)
    elif comparison.cells["a12"].notna().any():
        yield "There are too few runs for a significance test, so any difference may be chance."
    if not isinstance(comparison.friedman, str):
        yield rank_test(comparison)


def _opposed_marks(comparison: Comparison) -> Iterator[str]:
    cells = comparison.cells[comparison.opposed(comparison.average)]
    if where := sorted(cells["contender"] + " on " + cells["case"]):
        yield (
            f"For {listed(where, 3)}, the test favours the side with the worse "
            f"{comparison.average}. It asks whose runs are more often the better ones, not by how "
            "much. The tables put a * on such marks."
        )


def _assumed_directions(comparisons: Sequence[Comparison]) -> Iterator[str]:
    if unknown := [each.indicator for each in comparisons if not has_direction(each.indicator)]:
        yield (
            f"For {listed(unknown, 9)}, which mmolab does not know, smaller is assumed better. "
            f"If larger is, write {unknown[0]}:max in --indicators."
        )


def _other_indicators(comparisons: Sequence[Comparison]) -> Iterator[str]:
    first, *rest = comparisons
    others = [other for other in rest if has_direction(other.indicator)]
    differing = [
        f"{listed(other.leaders)} by {other.title}"
        for other in others
        if other.leaders and other.leaders != first.leaders
    ]
    if differing:
        yield f"Other indicators change the first place: {listed(differing, 9)}."
    elif agreeing := [other.title for other in others if other.leaders]:
        yield f"The first place is the same by {listed(agreeing, 9)}."


def _subsets(shares: pd.DataFrame, notable: Sequence[str]) -> str:
    """Of many algorithms, name the best, the worst and the notable, with all that tie with them."""
    totals = shares.groupby("contender")[["found_all", "runs"]].sum()
    ties = [tie for _, tie in totals.groupby(-totals["found_all"] / totals["runs"])]
    opening = "Runs that found every Pareto subset"
    if len(totals) <= 4:
        ties = [tie.loc[[name]] for tie in ties for name in tie.index]
    elif len(ties) == 1:
        found, runs = totals.sum()
        return f"{opening}: {found:,} of {runs:,}, the same share for all {len(totals)} algorithms."
    else:
        opening += f", from the best to the worst of {len(totals)}"
        ties = [ties[0], *(tie for tie in ties[1:-1] if tie.index.isin(notable).any()), ties[-1]]
    parts = []
    for tie in ties:
        found, runs = tie.iloc[0]
        share = f"{found:,} of {runs:,}" if tie["runs"].nunique() == 1 else f"{found / runs:.0%}"
        names = listed(sorted(tie.index, key=lambda name: name not in notable))
        parts.append(f"{share} for {names}" + ", which tie" * (len(tie) > 1))
    has_tie = any(len(tie) > 1 for tie in ties)
    return f"{opening}: {'; '.join(parts) if has_tie else listed(parts, 9)}."


def caveats(grid: Grid, comparisons: Sequence[Comparison]) -> Iterator[str]:
    runs = grid.finished
    if len(split := runs[runs.groupby("family")["case"].transform("nunique") > 1]):
        yield (
            f"Runs on {_names(split, 'family')} differ in the problem's settings or version, or in "
            "population, budget or reference set. These variants are kept apart, and each has its "
            "own marks. In average ranks and Friedman's test, a problem counts once."
        )
    if len(larger := oversized(runs)):
        yield (
            f"{_names(larger, 'contender')} returned more solutions than the population size, "
            "which alone improves IGD-type scores. See the tables at equal set size."
        )
    yield from _evaluation_caveats(grid)
    if len(twice := runs[(runs["seed"] != "") & runs.duplicated(["case", "contender", "seed"])]):
        yield f"Seeds repeat for {_names(twice, 'contender')}. Each row counts as a run of its own."
    for name, original in RECONSTRUCTIONS.items():
        if (grid.runs["algorithm"] == name).any():
            yield (
                f"{name} is a reconstruction from an outline of {original}, not the published "
                "algorithm. Its results neither confirm nor dispute those published for "
                f"{original}."
            )
    compared = [each.indicator for each in comparisons]
    foreign = [name for name in compared if name not in KNOWN and not split_direction(name)[1]]
    if maximised := [title(name) for name in foreign if sign(name) < 0]:
        yield f"For {listed(maximised, 9)}, from another tool, larger is taken as better."
    if unused := [name for name in grid.indicators if name not in (*KNOWN, *compared)]:
        yield f"Not compared: {listed(unused, 9)}. If one is an indicator, give it in --indicators."
    own = grid.on_own_problems
    if bound := [x.title for x in comparisons if x.definition.unit_free and own[x.indicator].any()]:
        yield f"On {_names(own, 'problem')}, results by {listed(bound)} depend on the units."
    # Indicators usually share their caveats, which are then said once.
    about: dict[str, list[str]] = {}
    for comparison in comparisons:
        for text in _test_caveats(comparison, runs):
            about.setdefault(text, []).append(comparison.title)
    for text, titles in about.items():
        yield text if len(titles) == len(comparisons) else f"{listed(titles, 9)}: {text}"


def _evaluation_caveats(grid: Grid) -> Iterator[str]:
    runs = grid.finished
    if len(invalid := runs[runs["invalid"] > 0]):
        errors = invalid.sort_values(["case", "contender"]).query("error != ''")["error"]
        yield (Verbatim if len(errors) else str)(
            f"{counted(int(invalid['invalid'].sum()), 'evaluation')} on {_names(invalid, 'case')} "
            f"{'failed or ' if len(errors) else ''}gave NaN or infinity. Such points rank last and "
            "are never returned." + (f" The first error: {errors.iloc[0]}" if len(errors) else "")
        )
    if len(timed := grid.with_setting("problem_settings", "max_seconds")):
        yield (
            f"Runs on {_names(timed, 'case')} stop at max_seconds. Their results depend on the "
            "machine and its load, and a seed does not repeat them."
        )
    if len(warm := grid.with_setting("algorithm_settings", "start")):
        yield (
            f"{_names(warm, 'contender')} began from known designs. Evaluating those counts "
            "against the budget, but what it cost to find them is not counted."
        )


def _names(rows: pd.DataFrame, column: str) -> str:
    return listed(sorted(rows[column].unique()), 6)


def _test_caveats(comparison: Comparison, runs: pd.DataFrame) -> Iterator[str]:
    cells = comparison.cells
    if len(undefined := runs.loc[runs[comparison.indicator].isna(), "case"]):
        where = f"{counted(len(undefined), 'run')} on {listed(sorted(undefined.unique()))}"
        yield f"The value is undefined for {where}, which the tables leave out."
    if (runs.loc[runs["status"] == "ok", comparison.indicator].abs() == float("inf")).any():
        yield "Some values are infinite. Ranks and tests order them; their std is undefined."
    if len(comparison.contenders) < 2:
        return
    if left_out := sorted({*comparison.cases} - {*comparison.ranked_cases}):
        yield f"The ranking leaves out {listed(left_out)}, where some algorithm has no result."
    if cells.groupby("case")["runs"].nunique().max() > 1:
        low, high = cells["runs"].min(), cells["runs"].max()
        yield f"Run counts are unequal, from {low} to {high}. The tests allow for that."
    rivals = cells[cells["contender"] != comparison.control]
    if len(alone := rivals[rivals["a12"].isna()]):
        where = listed(sorted(alone["case"].unique()))
        yield f"The control has no result on {where}, so there are no marks there."
    if few := int((rivals["a12"].notna() & rivals["p"].isna()).sum()):
        enough = next(n for n in range(2, 999) if statistics.can_differ(n, n, comparison.alpha))
        yield (
            f"No test was made for {counted(few, 'comparison')}: with so few runs, none could be "
            f"significant at {comparison.alpha:g}. It takes at least {enough} seeds."
        )
