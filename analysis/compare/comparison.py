"""All contenders on all cases, by one indicator."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...engine.base.arrays import Floats
from ...engine.scoring import KNOWN, Indicator
from ..directions import split_direction
from ..output.report_style import ReportStyle
from . import statistics
from .foreign import FOREIGN, find_foreign

_COLUMNS = (
    *("case", "contender", "runs", "mean", "std", "median", "iqr", "rank", "score"),
    *("p", "p_holm", "a12", "mark", "mark_holm"),
)
_FEASIBLE = ("infeasible", "feasible_mean", "feasible_std")
"""Further columns, if some run is infeasible."""
_WIDE = 8
"""A table of more contenders has them in rank order."""
_PLAIN = ReportStyle()


def definition(indicator: str) -> Indicator:
    """Look an indicator up. In an unknown one smaller is better, unless its name says otherwise."""
    if indicator in KNOWN:
        return KNOWN[indicator]
    name, direction = split_direction(indicator)
    if direction:
        return Indicator(name, meaning="", larger_is_better=direction == "max")
    if key := find_foreign(indicator):
        return FOREIGN[key]
    return Indicator(indicator, meaning="", larger_is_better="↑" in indicator)


def has_direction(indicator: str) -> bool:
    """Tell whether an indicator's direction is known or stated, and not just assumed."""
    is_stated = bool(split_direction(indicator)[1]) or not {*"↑↓"}.isdisjoint(indicator)
    return is_stated or indicator in KNOWN or bool(find_foreign(indicator))


def title(indicator: str) -> str:
    return definition(indicator).title


def sign(indicator: str) -> int:
    """Give the factor that makes smaller values of an indicator better."""
    return -1 if definition(indicator).larger_is_better else 1


@dataclass(frozen=True, eq=False)
class Comparison:
    indicator: str
    control: str
    alpha: float
    contenders: list[str]
    """Those with a value on some case."""
    cells: pd.DataFrame
    """A row per case and contender. Tests are against the control, and "+" favours the control."""
    families: Mapping[str, str]
    """The problem that each case is a variant of."""
    style: ReportStyle = _PLAIN
    featured: tuple[str, ...] = ()
    """Beside a baseline, the user's own contenders."""

    @property
    def average(self) -> str:
        """The column of `cells` that is ranked: "mean" or "median"."""
        return self.style.average

    @property
    def marks(self) -> "pd.Series[str]":
        """Each cell's mark, with Holm's correction if the style asks for it."""
        return self.cells["mark_holm" if self.style.holm else "mark"]

    @property
    def test(self) -> str:
        """The test behind `marks`, in words."""
        return f"rank-sum test at {self.alpha:g}" + ", Holm-corrected" * bool(self.style.holm)

    @functools.cached_property
    def columns(self) -> list[str]:
        """The contenders in the order in which tables show them."""
        if self.style.algorithms:
            return self.contenders
        names = list(self.ranking.index) if len(self.contenders) > _WIDE else self.contenders
        is_platemo = self.style.marks == "platemo"
        return sorted(names, key=lambda name: is_platemo and name == self.control)

    def opposed(self, average: str) -> "pd.Series[bool]":
        """Find the cells whose mark favours the side with the worse mean or median."""
        cells = self.cells
        own = cells[cells["contender"] == self.control].set_index("case")[average]
        lead = sign(self.indicator) * (cells[average] - cells["case"].map(own))
        return ((self.marks == "+") & (lead < 0)) | ((self.marks == "-") & (lead > 0))

    def signed_rank(self, rival: str) -> tuple[int, float, float, float]:
        """Test the control against a rival across problems: their number, R+, R- and p.

        R+ favours the control. The differences on a problem's variants are averaged.
        """
        pairs = self._averages[[rival, self.control]].dropna()
        gains = sign(self.indicator) * (pairs[rival] - pairs[self.control])
        gains = gains.groupby(gains.index.map(self.families.get)).mean().fillna(0)
        return len(gains), *statistics.signed_rank(gains.to_numpy(float), self.alpha)

    @functools.cached_property
    def _averages(self) -> pd.DataFrame:
        return self.matrix(self.average)

    @property
    def definition(self) -> Indicator:
        return definition(self.indicator)

    @property
    def title(self) -> str:
        return self.definition.title

    @property
    def cases(self) -> list[str]:
        return list(self.cells["case"].unique())

    def matrix(self, column: str) -> pd.DataFrame:
        """A row per case and a column per contender."""
        wide = self.cells.pivot(index="case", columns="contender", values=column)
        return wide.reindex(index=self.cases, columns=self.contenders)

    @functools.cached_property
    def ranked_cases(self) -> list[str]:
        """Those that every contender has a value for."""
        return list(self.matrix("rank").dropna().index)

    @functools.cached_property
    def ranks(self) -> pd.DataFrame:
        """Ranks of the averages, with a row per problem."""
        return ranks_by_problem(self.matrix("rank").loc[self.ranked_cases], self.families)

    @functools.cached_property
    def ranking(self) -> pd.DataFrame:
        """Average rank and score per contender, best first; the score breaks ties."""
        scores = self.matrix("score").loc[self.ranked_cases].astype(float)
        averages = {
            "rank": self.ranks.mean(),
            "score": scores.groupby(scores.index.map(self.families.get)).mean().mean(),
        }
        table = pd.DataFrame(averages).astype(float).round(12).sort_index()
        return table.sort_values(["rank", "score"], ascending=[True, False], kind="stable")

    @functools.cached_property
    def places(self) -> "pd.Series[int]":
        """Each contender's place in the ranking. Those that tie share the best of theirs."""
        table = self.ranking
        places = pd.Series(range(1, len(table) + 1), table.index)
        return places.groupby([table["rank"], table["score"]], dropna=False).transform("min")

    @property
    def leaders(self) -> list[str]:
        """Those that share the first place; none if there is nothing to rank."""
        if len(self.contenders) < 2 or self.ranks.empty:
            return []
        return list(self.places.index[self.places == 1])

    @functools.cached_property
    def friedman(self) -> statistics.Friedman | str:
        return statistics.friedman(self.ranks.to_numpy(float), self.alpha)

    def totals(self, contender: str, column: str | None = None) -> str:
        """Count a contender's marks as +/-/=, in the style's convention; empty without a test."""
        marks = (self.cells[column] if column else self.marks)[self.cells["contender"] == contender]
        return count_marks(marks, "-+=" if self.style.marks == "platemo" else "+-=")


def ranks_by_problem(ranks: pd.DataFrame, families: Mapping[str, str]) -> pd.DataFrame:
    """Give each problem one vote: its cases' ranks are averaged, and ranked again."""
    problems = ranks.astype(float).groupby(ranks.index.map(families.get), sort=False)
    return problems.mean().round(12).rank(axis=1)


def count_marks(marks: "pd.Series[str]", order: str = "+-=") -> str:
    counts = [int((marks == mark).sum()) for mark in order]
    return "/".join(map(str, counts)) if any(counts) else ""


def samples_of(runs: pd.DataFrame, indicator: str, by: str = "contender") -> dict[str, Floats]:
    """The defined values of an indicator, for each group that has any."""
    groups = runs[indicator].dropna().groupby(runs[by], sort=False)
    return {str(name): values.to_numpy(float) for name, values in groups}


def compare(
    runs: pd.DataFrame, indicator: str, control: str, alpha: float, style: ReportStyle = _PLAIN
) -> Comparison:
    """Summarise, rank and test the finished runs of a grid."""
    rows = []
    for case, group in runs[["case", "contender", indicator]].groupby("case", sort=False):
        if not (samples := samples_of(group, indicator)):
            continue
        losses = [sign(indicator) * sample for sample in samples.values()]
        p, a12 = statistics.rank_sum(losses, alpha)
        scores = ((p < alpha) & (a12 > 0.5)).sum(axis=1)
        moments = [statistics.mean_and_std(sample) for sample in samples.values()]
        ranks = statistics.mean_ranks(losses)
        if style.average == "median":
            ranks = statistics.ranks([float(f"{statistics.quartiles(x)[1]:.12g}") for x in losses])
        versus_p = versus_a12 = np.full(len(samples), np.nan)
        if control in samples:
            versus_p, versus_a12 = (A[list(samples).index(control)] for A in (p, a12))
        adjusted = statistics.holm(versus_p)
        for i, (name, sample) in enumerate(samples.items()):
            low, median, high = statistics.quartiles(sample).tolist()
            spread = high - low if len(sample) > 1 else np.nan
            score = np.nan if np.isnan(p[i]).all() else scores[i]
            tests = versus_p[i], adjusted[i]
            marks = [_mark(value, versus_a12[i], alpha) for value in tests]
            summary = (len(sample), *moments[i], median, spread, ranks[i], score)
            rows.append((case, name, *summary, *tests, versus_a12[i], *marks))
    cells = pd.DataFrame(rows, columns=list(_COLUMNS))
    if len(cells) and "status" in runs and (runs["status"] == "infeasible").any():
        cells = cells.join(_feasible_part(runs, indicator), on=["case", "contender"])
    present = set(cells["contender"])
    contenders = [name for name in runs["contender"].unique() if name in present]
    families = dict(zip(runs["case"], runs["family"], strict=True))
    return Comparison(indicator, control, alpha, contenders, cells, families, style)


def _feasible_part(runs: pd.DataFrame, indicator: str) -> pd.DataFrame:
    keys, lost = [runs["case"], runs["contender"]], runs["status"] == "infeasible"
    values = runs[indicator].mask(lost).groupby(keys)
    return pd.concat(
        [lost.groupby(keys).sum(), values.mean(), values.std()], axis=1, keys=_FEASIBLE
    )


def _mark(p: float, a12: float, alpha: float) -> str:
    if np.isnan(p):
        return ""
    return "=" if p >= alpha else "+" if a12 > 0.5 else "-"
