"""The reproduction page's figures, from the shipped baselines. Its template calls these."""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from baseline_tables import markdown, ranking, runs_of

from mmolab.analysis.compare.comparison import compare
from mmolab.analysis.compare.tuning import duels
from mmolab.analysis.output.table import p_value
from mmolab.analysis.published import (
    LEVEL,
    VERDICTS,
    check_conclusions,
    compare_published,
    tested_conclusions,
)
from mmolab.analysis.study import Study
from mmolab.pipeline.store.baselines import Baseline


@functools.cache
def _study(name: str) -> Study:
    return Baseline.named(name).study()


@functools.cache
def _judged(name: str) -> pd.DataFrame:
    cells = compare_published(_study(name))
    return cells[cells["verdict"].isin(VERDICTS)]


def share(name: str) -> str:
    """Of the cells that no default was fitted to."""
    cells = _judged(name).query("not fitted")
    agrees, better, worse, unclear = ((cells["verdict"] == word).sum() for word in VERDICTS)
    return (
        f"{agrees} of {len(cells)} cells agree, with {better} better, {worse} worse and "
        f"{unclear} inconclusive"
    )


def verdicts(name: str) -> str:
    """Agrees / better / worse / inconclusive, by algorithm and indicator."""
    groups = _judged(name).groupby(["algorithm", "indicator"], sort=False)["verdict"]
    counts = groups.agg(lambda x: " / ".join(str((x == word).sum()) for word in VERDICTS))
    return markdown(counts.unstack(sort=False))


def ratios(name: str, algorithm: str, problems: Sequence[str]) -> str:
    """Our means over the published ones."""
    cells = _judged(name)
    cells = cells[cells["algorithm"] == algorithm].eval("ratio = our_mean / published_mean")
    table = cells.pivot_table("ratio", "indicator", "problem")[list(problems)]
    return markdown(table.map("{:.2f}".format).rename_axis("ours ÷ paper"))


def standings(name: str) -> str:
    """The paper's average ranks and totals beside ours."""
    found = check_conclusions(_study(name), _judged(name)).set_index("algorithm")
    columns = {}
    for indicator, rows in found.groupby("indicator", sort=False):
        for side, word in (("our", "ours"), ("published", "paper")):
            totals = rows[f"{side}_totals"].map(lambda text: text and f" ({text})")
            columns[f"{indicator}: {word}"] = rows[f"{side}_rank"].map("{:.2f}".format) + totals
    return ranking(columns)


def conclusions(name: str) -> str:
    tested = tested_conclusions(_study(name)).set_index("text").rename_axis("The paper concludes")
    tested["by"] = tested["indicators"].str.join(", ")
    names = {"by": "by", "totals": "paper", "our_totals": "ours", "verdict": "verdict"}
    return markdown(tested[list(names)].rename(columns=names).replace("", None).dropna(axis=1))


def ranks(name: str, indicators: Sequence[str], *, equal_size: bool = False) -> str:
    runs = runs_of(name, equal_size=equal_size)
    control = runs["contender"].iloc[0]
    return ranking({x: compare(runs, x, control, LEVEL).ranking["rank"] for x in indicators})


def means(name: str, value: str, columns: str, problems: str = ".*") -> str:
    runs = runs_of(name)
    runs = runs[runs["problem"].str.fullmatch(problems)]
    table = runs.pivot_table(value, "problem", columns, sort=False).astype(float)
    if pd.api.types.is_numeric_dtype(table.columns):
        table = table.sort_index(axis=1).rename(columns="{:g}".format)
    return markdown(table.add_prefix(f"{columns.rpartition('.')[2]}=" if "." in columns else ""))


def contenders(name: str, indicators: Sequence[str], by: str = "algorithm") -> str:
    """On a study's one problem: means, and the runs that found every subset."""
    groups = runs_of(name).groupby(by, sort=False)
    table = groups[list(indicators)].mean().assign(**{"every subset": groups["found_all"].sum()})
    return markdown(table)


def p_between(name: str, indicator: str, first: str, second: str) -> str:
    cells = compare(runs_of(name), indicator, first, LEVEL).cells
    return p_value(cells.set_index("contender")["p"][second])


def spread(name: str) -> str:
    """Mean solutions in the fullest subset, the next, and so on."""

    def mean_counts(texts: "pd.Series[str]") -> str:
        counts = pd.DataFrame([sorted(map(int, x.split()), reverse=True) for x in texts])
        return " ".join(f"{count:.0f}" for count in counts.mean())

    groups = runs_of(name).groupby(["problem", "algorithm"], sort=False)["subset_counts"]
    return markdown(groups.agg(mean_counts).unstack(sort=False))


def sweep(name: str, parameter: str) -> str:
    """Mean IGDX of each value over that of the best, as a geometric mean over the problems."""
    table = runs_of(name).pivot_table("igdx", "problem", parameter, sort=False)
    excess = np.log(table.div(table.min(axis=1), axis=0)).mean().map(np.exp)
    row = (excess / excess.min()).rename("IGDX ÷ best").to_frame().T
    return markdown(row.rename_axis(parameter.rpartition(".")[2]))


def tuned(name: str) -> str:
    """The winner, and how it fares against the defaults."""
    study = _study(name)
    if not (tuning := study.tuning) or not tuning.winner:
        return "the defaults | They won the search."
    results = []
    for duel in duels(study, LEVEL):
        winner, default = np.median(duel.losses, axis=2)
        where = "Held out" if duel.held_out else "Searched"
        change = np.median(winner / default) - 1
        results.append(f"{where}: {duel.outcome} ({change:+.0%}, p = {p_value(duel.p)}).")
    return f"{tuning.text(tuning.winner)} | {' '.join(results)}"


def islands() -> str:
    """Means for each number of islands."""
    runs = runs_of("islands").eval("igd = 1000 * igd")
    cells = runs.groupby(["algorithm", "problem", "islands.count"], sort=False)
    found = {"IGDX": cells["igdx"].mean(), "IGD × 1,000": cells["igd"].mean()}
    table = pd.DataFrame(found | {"runs with every subset": cells["found_all"].sum()})
    groups = table.groupby(["algorithm", "problem"], sort=False)
    return markdown(groups.agg(lambda values: " / ".join(f"{x:.2g}" for x in values)))
