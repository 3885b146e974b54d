"""A paper's figures beside ours: a verdict for each, and whether the paper's conclusion holds."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..engine.algorithms import FITTED_DEFAULTS, RECONSTRUCTIONS
from ..engine.base.arrays import Floats
from ..engine.base.errors import InputError
from ..engine.base.names import name_key
from ..engine.problems import BENCHMARKS
from .compare import statistics, subsets
from .compare.comparison import compare, count_marks, ranks_by_problem, sign
from .compare.grid import merge
from .compare.labels import Settings, as_text, short
from .study import Conclusion, Study

__all__ = ["check_conclusions", "compare_published"]

LEVEL = 0.05
"""Of every test against a paper, whatever the report's own."""
TOLERANCE = 0.1
FEWEST_RUNS = 5
"""With fewer, no test that is free of assumptions can reach LEVEL on one side."""
VERDICTS = ("agrees", "better", "worse", "inconclusive")
TWO_SUBSETS = {
    "percent_subset_1": "Percent near subset 1",
    "percent_subset_2": "Percent near subset 2",
    "runs_only_subset_1": "Runs only in subset 1",
    "runs_both_subsets": "Runs in both",
    "runs_only_subset_2": "Runs only in subset 2",
}
"""Indicators that follow from the solutions in each of two subsets."""
_CONCLUSION = ("indicator", "problems", "published_first", "our_first", "holds", "algorithm")
_STANDING = ("published_rank", "our_rank", "our_score", "published_totals", "our_totals")


def compare_published(study: Study) -> pd.DataFrame:
    """Judge our runs against each of a paper's figures.

    Ours agrees if an equivalence test at 0.05 shows it to be within 10%. It is better or worse if
    it is further off and Welch's test at 0.05 tells the two apart. Otherwise it is inconclusive.

    Args:
        study: A `Study` with `published` figures.

    Returns:
        A DataFrame with a row per figure, and `our_mean`, `our_std`, `our_runs`, `p` and a
        `verdict`. The `note` explains "no verdict" and "not compared". `fitted` marks the figures
        that a default of ours was chosen to fit, and which so check nothing. `gap_low` and
        `gap_high` are the 90% interval of our mean less theirs, in percent of theirs (in points
        for a share): ours agrees if it lies within 10 either way.

    Examples:
        >>> import pandas as pd
        >>> from mmolab.analysis.study import Study
        >>> runs = pd.DataFrame(dict(algorithm="A", problem="P", seed=[1, 2], igdx=[0.1, 0.2]))
        >>> paper = pd.DataFrame(dict(algorithm="A", problem="P", indicator="igdx", mean=[0.16]))
        >>> compare_published(Study("mine", runs, published=paper))["verdict"].tolist()
        ['inconclusive']
    """
    figures, grid = _figures(study), merge([study])
    runs, settings = grid.finished, grid.settings
    groups = dict(list(runs.groupby([runs[c].map(name_key) for c in ("problem", "algorithm")])))
    rows = []
    for figure in figures.to_dict("records"):
        key = name_key(figure["problem"]), name_key(figure["algorithm"])
        ours = _same_protocol(groups[key], figure, settings) if key in groups else "no finished run"
        rows.append(_not_compared(ours) if isinstance(ours, str) else _judged(ours, figure))
    columns = ["case", "contender", "our_mean", "our_std", "our_runs", "p", "verdict", "note"]
    columns += ["gap_low", "gap_high"]
    found = pd.DataFrame(rows).reindex(columns=columns).fillna({"case": "", "contender": ""})
    own = figures["algorithm"].iloc[0]
    found["fitted"] = False
    if parameter := FITTED_DEFAULTS.get(own):
        overridden = [parameter in settings.get(row.get("settings", ""), ()) for row in rows]
        found["fitted"] = (figures["algorithm"] == own) & ~np.array(overridden)
    renamed = {name: f"published_{name}" for name in ("mean", "std", "runs", "mark")}
    return pd.concat([figures.rename(columns=renamed), found], axis=1)


def check_conclusions(study: Study, compared: pd.DataFrame | None = None) -> pd.DataFrame:
    """Check whether the algorithm that ranks first in a paper does so in our runs.

    Both sides use the same cells: the problems on which every algorithm could be compared.

    Args:
        study: A `Study` with `published` figures, the paper's own algorithm first.
        compared: `compare_published(study)`, if it is at hand.

    Returns:
        A DataFrame with a row per indicator and algorithm, with the paper's ranks and totals and
        ours. `holds` says that the same one ranks first. Totals are +/-/= for the paper's own.

    Examples:
        >>> import pandas as pd
        >>> from mmolab.analysis.study import Study
        >>> runs = pd.DataFrame(dict(algorithm=["A"] * 5 + ["B"] * 5, problem="P",
        ...                          seed=[1, 2, 3, 4, 5] * 2, igdx=[0.1] * 5 + [0.3] * 5))
        >>> paper = pd.DataFrame(dict(algorithm=["A", "B"], problem="P",
        ...                           indicator="igdx", mean=[0.1, 0.2]))
        >>> check_conclusions(Study("mine", runs, published=paper))["holds"].tolist()
        [True, True]
    """
    compared = compare_published(study) if compared is None else compared
    own = compared["algorithm"].iloc[0]
    judged = compared[compared["verdict"].isin(VERDICTS) & ~compared["indicator"].isin(TWO_SUBSETS)]
    runs = merge([study]).finished
    rows = [
        row
        for _, cells in judged.groupby("indicator", sort=False)
        for row in _standings(cells, runs, own)
    ]
    return pd.DataFrame(rows, columns=[*_CONCLUSION, *_STANDING])


def tested_conclusions(study: Study) -> pd.DataFrame:
    """Test what a paper concludes in words, with a row per conclusion.

    One holds if most of its comparisons are significantly in its favour.
    """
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
    """Make the tests that can be made. A sweep leaves open which setting the paper means."""
    runs = runs[runs["problem"].isin(conclusion.problems) & (runs["case"] == runs["problem"])]
    for indicator in (name for name in conclusion.indicators if name in runs):
        for algorithm in conclusion.algorithms:
            cells = compare(runs, indicator, algorithm, LEVEL).cells
            yield from filter(None, cells.loc[cells["contender"].isin(conclusion.rivals), "mark"])


def verdict(
    ours: tuple[float, float, float],
    theirs: tuple[float, float, float],
    gain: float,
    whole: float | None = None,
) -> tuple[str, float, tuple[float, float]]:
    """Give the verdict, Welch's p-value and the interval of the gap, for two (mean, std, runs).

    `gain` is positive if ours is better. `whole` is given for a share: the value of 100%. The
    interval is in percent of that, or else of their mean.
    """
    mean, std, runs = (a if not math.isnan(a) else b for a, b in zip(theirs, ours, strict=True))
    p = statistics.welch(ours, (mean, std, runs))
    unit = whole or abs(mean)
    margin = TOLERANCE * unit * (1 + 1e-12)
    # A few runs can be alike by luck. For a share, the next one may lie at the other end.
    spread = max(ours[1], std, (whole or 0) * math.sqrt(ours[2] + 1) / (ours[2] + 2))
    low, high = statistics.gap_interval((ours[0], spread, ours[2]), (mean, std, runs), LEVEL)
    gap = (100 * low / unit, 100 * high / unit) if unit else (math.nan, math.nan)
    if ours[2] >= FEWEST_RUNS and -margin <= low and high <= margin:
        return "agrees", p, gap
    if math.isinf(ours[0]) != math.isinf(mean) or (p < LEVEL and abs(ours[0] - mean) > margin):
        return "better" if gain > 0 else "worse", p, gap
    return "inconclusive", p, gap


def _figures(study: Study) -> pd.DataFrame:
    if study.published is None or study.published.empty:
        raise InputError(f"{study.name} has no published figures.")
    figures = study.published.reset_index(drop=True)
    for name in ("problem", "algorithm", "indicator", "mean"):
        if name not in figures:
            raise InputError(f"The published figures of {study.name} need a column {name}.")
    for name in dict.fromkeys([*figures.columns, "std", "runs", "mark", "doubt"]):
        column = figures.get(name, pd.Series(np.nan, figures.index))
        try:
            numeric = name in ("mean", "std", "runs")
            figures[name] = column.astype(float) if numeric else column.astype(object).map(as_text)
        except ValueError as error:
            raise InputError(f"Published column {name} must hold numbers: {error}.") from None
    figures["mark"] = figures["mark"].replace("~", "=")
    return figures


def _not_compared(reason: str) -> dict[str, Any]:
    return {"verdict": "not compared", "note": reason}


def _same_protocol(
    runs: pd.DataFrame, figure: Mapping[Any, Any], settings: Settings
) -> pd.DataFrame | str:
    """The runs that answer to a figure, or why none does."""
    for part in ("pop_size", "max_evals", "reference"):
        if figure.get(part):
            if not (equal := runs[part] == figure[part]).any():
                return (
                    f"the paper's {part} is {figure[part]}, ours {runs[part].iloc[0] or 'unstated'}"
                )
            runs = runs[equal]
    problem = runs["problem"].iloc[0]
    defaults = vars(BENCHMARKS[problem].Parameters()) if problem in BENCHMARKS else {}
    stated = {short(k): value for k, value in figure.items() if k.startswith("problem.") and value}

    def in_full(chosen: Mapping[str, str]) -> dict[str, str]:
        return {**{key: as_text(value) for key, value in defaults.items()}, **chosen}

    texts = runs["problem_settings"].unique()
    fitting = [text for text in texts if in_full(settings[text]) == in_full(stated)]
    if not fitting:
        return f"the problem's settings differ: ours has {texts[0] or 'the defaults'}"
    runs = runs[runs["problem_settings"].isin(fitting)]
    if runs["contender"].nunique() > 1:
        runs = runs[runs["algorithm_settings"] == ""]
    if runs["case"].nunique() != 1:
        return "several of our settings could be meant"
    if runs["reference"].iloc[0] == "empirical":
        return "our reference set is empirical"
    return runs


def _judged(runs: pd.DataFrame, figure: Mapping[Any, Any]) -> dict[str, Any]:
    indicator, mean, std = figure["indicator"], figure["mean"], figure["std"]
    values = _values(runs, indicator)
    if not len(values) or math.isnan(mean):
        return _not_compared(f"no values of {indicator}")
    direction, whole = sign(indicator), None
    if indicator.startswith("runs_") and indicator in TWO_SUBSETS:
        # A count of runs: ours is scaled to as many runs, and theirs implies its own spread.
        total = len(values) if math.isnan(figure["runs"]) else figure["runs"]
        values, whole = values * total, total
        std = math.sqrt(max(mean * (total - mean), 0) * total / max(total - 1, 1))
        direction = -1 if indicator == "runs_both_subsets" else 1
    ours = (*statistics.mean_and_std(values), len(values))
    gain = direction * (mean - ours[0])
    if indicator.startswith("percent_") and indicator in TWO_SUBSETS:
        gain, whole = abs(mean - 50) - abs(ours[0] - 50), 100
    word, p, (low, high) = verdict(ours, (mean, std, figure["runs"]), gain, whole)
    first = runs.iloc[0]
    note = first["algorithm_settings"] and f"ours has {first['algorithm_settings']}"
    if first["algorithm"] in RECONSTRUCTIONS:
        word, p, note = "no verdict", math.nan, "ours is a reconstruction of this algorithm"
    return {
        **dict(zip(("our_mean", "our_std", "our_runs"), ours, strict=True)),
        **{"case": first["case"], "contender": first["contender"]},
        **{"p": p, "verdict": word, "note": note, "settings": first["algorithm_settings"]},
        **{"gap_low": low, "gap_high": high},
    }


def _values(runs: pd.DataFrame, indicator: str) -> Floats:
    if indicator not in TWO_SUBSETS:
        known = indicator in runs and runs[indicator].dtype == float
        return runs[indicator].dropna().to_numpy(float) if known else np.empty(0)
    counts = subsets.counts_of(runs)
    if counts.shape[1:] != (2,):
        return np.empty(0)
    if indicator == "runs_both_subsets":
        return np.asarray(counts.all(axis=1), dtype=float)
    derive = subsets.percentages if indicator.startswith("percent_") else subsets.found_only
    return derive(counts)[:, int(indicator[-1]) - 1]


def _standings(cells: pd.DataFrame, runs: pd.DataFrame, own: str) -> Iterator[tuple[Any, ...]]:
    indicator = cells["indicator"].iloc[0]
    cells = cells.drop_duplicates(["case", "algorithm"])
    means = cells.pivot(index="case", columns="algorithm", values="published_mean").dropna()
    if means.shape[1] < 2 or means.empty:
        return
    cells = cells[cells["case"].isin(means.index)]
    keys = ["case", "contender"]
    matched = runs[[*keys, "family", indicator]].merge(cells[[*keys, "algorithm"]], on=keys)
    ours = compare(matched.assign(contender=matched["algorithm"]), indicator, own, LEVEL)
    ranks = ranks_by_problem((sign(indicator) * means).rank(axis=1), ours.families).mean()
    published_first = list(ranks.index[ranks == ranks.min()])
    holds = set(ours.leaders) <= set(published_first)
    firsts = ", ".join(published_first), ", ".join(ours.leaders)
    for name, group in cells.groupby("algorithm", sort=False):
        standing = ranks[name], *ours.ranking.loc[[name], ["rank", "score"]].iloc[0]
        totals = count_marks(group["published_mark"]), ours.totals(str(name))
        yield indicator, len(ours.ranks), *firsts, holds, name, *standing, *totals
