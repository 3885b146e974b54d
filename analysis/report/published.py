"""The part of a report that sets a paper's figures and conclusions beside ours."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...engine.algorithms import FITTED_DEFAULTS
from ..compare.comparison import title
from ..compare.labels import display_name, short
from ..output.table import (
    NOTHING,
    Table,
    TableCell,
    counted,
    fixed,
    listed,
    p_value,
    with_spread,
)
from ..output.titles import Verbatim
from ..published import LEVEL, TWO_SUBSETS, VERDICTS, check_conclusions, compare_published
from ..study import Study

_RULE = (
    "Ours agrees if it has at least five runs and the 90% confidence interval of the gap, our mean "
    "less the published one, lies within 10% of the published mean (10 points for a share). It is "
    "better or worse if the gap itself is larger than that and a two-sided Welch test at 0.05 "
    "tells the means apart, and otherwise inconclusive. Our spread and runs are assumed where none "
    "were published, and our spread counts as at least the paper's."
)
_NUMBERS = [
    *(f"{side}_{name}" for side in ("our", "published") for name in ("mean", "std", "runs")),
    *("gap_low", "gap_high", "p"),
]


@dataclass(frozen=True, eq=False)
class Reproduction:
    study: str
    compared: pd.DataFrame
    conclusions: pd.DataFrame

    @classmethod
    def of(cls, study: Study) -> "Reproduction":
        compared = compare_published(study)
        return cls(study.name, compared, check_conclusions(study, compared))

    def sentences(self) -> Iterator[str]:
        judged = self.compared[self.compared["verdict"].isin(VERDICTS)]
        if judged.empty:
            reason = self.compared["note"].mode()[0]
            yield f"No published figure of {self.study} could be compared: {reason}."
            return
        if len(verdicts := judged.loc[~judged["fitted"], "verdict"]):
            agrees, better, worse, unclear = (int((verdicts == word).sum()) for word in VERDICTS)
            yield (
                f"Of {counted(len(verdicts), 'published figure')} compared in {self.study}, "
                f"ours agree with {agrees}, are better in {better} and are worse in {worse}"
                + (f"; for {unclear} the runs are inconclusive." if unclear else ".")
            )
        if fitted := int(judged["fitted"].sum()):
            own = self.compared["algorithm"].iloc[0]
            yield (
                f"No count includes the {counted(fitted, 'figure')} of {own}. Our default "
                f"{FITTED_DEFAULTS[own]} was fitted to that table, so their verdicts are no "
                "independent check."
            )
        keys = ["holds", "published_first", "our_first"]
        for (holds, theirs, ours), group in self.conclusions.groupby(keys, sort=False):
            by = listed([title(name) for name in group["indicator"].unique()])
            yield (
                f"By {by}, the paper's conclusion holds: {ours} ranks first here too."
                if holds
                else f"By {by}, the paper's conclusion does not hold: {theirs} ranks first there, "
                f"{ours} here."
            )

    @property
    def source(self) -> str:
        """Say where the figures are from, and how many runs each side has."""
        cells = self.compared
        cited = [text.rstrip(".") for text in dict.fromkeys(cells.get("source", ())) if text]
        where = "; ".join(cited) or "not stated (give it in a column named source)"
        theirs, ours = _span(cells["published_runs"]), _span(cells["our_runs"])
        return Verbatim(
            f"Source: {where}. Runs per figure: {theirs or 'not stated'} in the paper, "
            f"{ours or 'none'} here."
        )

    def tables(self, stem: str, references: str) -> Iterator[Table]:
        cells = self.compared.assign(
            row=_problem_names(self.compared),
            algorithm=self.compared["algorithm"].map(display_name),
            indicator=self.compared["indicator"].map(_title),
        )
        yield _tally(f"{stem}-verdicts", cells)
        if len(self.conclusions):
            yield self._conclusion_table(f"{stem}-conclusions", references)
        # A paper on one algorithm gets one table; otherwise each indicator gets its own.
        one = cells["algorithm"].nunique() == 1
        split, across = ("algorithm", "indicator") if one else ("indicator", "algorithm")
        for name, group in cells.groupby(split, sort=False):
            yield _side_by_side(f"{stem}-{name}", str(name), group, across, self.source, references)
        if remarks := _remarks(cells):
            header = ["Problems", "Algorithms", "Indicators", "Remark"]
            caption = "Why a published figure is doubtful (†), or got no verdict."
            yield Table(f"{stem}-remarks", "Remarks", caption, header, remarks, labels=4)

    def _conclusion_table(self, name: str, references: str) -> Table:
        rows = [
            [
                title(row["indicator"]),
                row["algorithm"],
                _rank(row["published_rank"], row["algorithm"], row["published_first"]),
                _rank(row["our_rank"], row["algorithm"], row["our_first"]),
                fixed(row["our_score"]),
                row["published_totals"] or NOTHING,
                row["our_totals"] or NOTHING,
            ]
            for row in self.conclusions.to_dict("records")
        ]
        header = ["Indicator", "Algorithm", "Paper's rank", "Our rank", "Our score"]
        return Table(
            name,
            "The paper's conclusion and ours",
            "Average ranks of the means, over the problems on which every algorithm was compared; "
            "the first is in bold. +/-/=: on how many of them "
            f"{self.compared['algorithm'].iloc[0]} is better than the row's algorithm, worse, or "
            "neither, by the paper's marks and by our rank-sum test at 0.05.",
            [*header, "Paper's +/-/=", "Our +/-/="],
            rows,
            data=self.conclusions,
            labels=2,
            notes=[references],
            pinned=1,
        )


def full_table(reproductions: Sequence[Reproduction]) -> Table:
    """Every published figure with ours, their spreads and the verdict."""
    data = pd.concat([each.compared.assign(study=each.study) for each in reproductions])
    names = [name for each in reproductions for name in _problem_names(each.compared)]
    rows: list[list[TableCell | str]] = [
        [
            name,
            display_name(row["algorithm"]),
            _title(row["indicator"]),
            with_spread(row["published_mean"], row["published_std"]) + "†" * bool(row["doubt"]),
            fixed(row["published_runs"], 0),
            with_spread(row["our_mean"], row["our_std"]),
            fixed(row["our_runs"], 0),
            _gap(row["gap_low"], row["gap_high"]) or NOTHING,
            p_value(row["p"]),
            row["verdict"],
        ]
        for name, row in zip(names, data.to_dict("records"), strict=True)
    ]
    numbers = ["Published", "Runs", "Ours", "Runs", "Gap", "p"]
    return Table(
        "published",
        "Every published figure",
        "Mean (std), the interval of the gap, and the p-value of Welch's test. † marks a doubtful "
        f"figure. {_RULE} {' '.join(each.source for each in reproductions)}",
        ["Problem", "Algorithm", "Indicator", *numbers, "Verdict"],
        rows,
        data=data.drop(columns=["case", "contender"]),
        labels=3,
        folded=True,
    )


def _span(counts: "pd.Series[float]") -> str:
    known = counts.dropna()
    return " to ".join(f"{x:.0f}" for x in sorted({known.min(), known.max()})) if len(known) else ""


def _gap(low: float, high: float) -> str:
    return "" if math.isnan(low) else f"{low:+.1f} to {high:+.1f}%"


def _title(indicator: str) -> str:
    return TWO_SUBSETS.get(indicator) or title(indicator)


def _rank(rank: float, algorithm: str, first: str) -> TableCell:
    return TableCell(fixed(rank), style="best" if algorithm in first.split(", ") else "")


def _problem_names(compared: pd.DataFrame) -> list[str]:
    """With the parts of the protocol that the paper varies on one problem."""
    parts = [
        c for c in compared.columns if c.startswith("problem.") or c in ("pop_size", "max_evals")
    ]
    varied = [c for c in parts if compared.groupby("problem")[c].nunique().max() > 1]
    return [
        row["problem"] + "".join(f" ({short(c)}={row[c]})" for c in varied if row[c])
        for row in compared.to_dict("records")
    ]


def _tally(name: str, cells: pd.DataFrame) -> Table:
    words = [*VERDICTS, "no verdict", "not compared"]

    def row(label: Any, group: pd.DataFrame) -> list[str]:
        return [str(label), *(str((group["verdict"] == word).sum()) for word in words)]

    rows = [row(label, group) for label, group in cells.groupby("algorithm", sort=False)]
    header = ["Algorithm", *(word.capitalize() for word in words)]
    caption = f"Published figures by verdict. {_RULE}"
    fitted = cells.loc[cells["fitted"], "algorithm"]
    total = row(f"All but {fitted.iloc[0]}" if len(fitted) else "All", cells[~cells["fitted"]])
    return Table(name, "Verdicts", caption, header, rows, [total])


def _side_by_side(
    name: str, heading: str, cells: pd.DataFrame, across: str, source: str, references: str
) -> Table:
    def cell(row: Any) -> TableCell:
        plain = row.indicator in TWO_SUBSETS.values()
        formats = (".1f", ".1f") if plain else (".2e", ".1e")
        ours = with_spread(row.our_mean, row.our_std, formats)
        theirs = with_spread(row.published_mean, row.published_std, formats)
        word = row.verdict if row.verdict in VERDICTS else ""
        gap = _gap(row.gap_low, row.gap_high) if word else ""
        detail = gap and f"gap {gap}" + f", p = {p_value(row.p)}" * (word != "agrees")
        return TableCell(f"{ours} / {theirs}{'†' if row.doubt else ''}", word, word, detail)

    found = {(row.row, getattr(row, across)): cell(row) for row in cells.itertuples()}
    columns = list(cells[across].unique())
    counts = (
        " Our counts of runs are scaled to the paper's number of runs; better means more even."
        if cells["indicator"].isin(TWO_SUBSETS.values()).any()
        else ""
    )
    return Table(
        name,
        f"{heading}: ours / published",
        "Mean (std), with the verdict on ours and, below it, the interval of the gap. † marks a "
        f"doubtful figure.{counts} {_RULE} {source}",
        ["Problem", *columns],
        [[row, *(found.get((row, c), NOTHING) for c in columns)] for row in cells["row"].unique()],
        data=cells[["problem", "algorithm", "indicator", *_NUMBERS, "verdict"]].assign(
            problem=cells["row"]
        ),
        notes=[references],
        across=across.capitalize(),
    )


def _remarks(cells: pd.DataFrame) -> list[list[str]]:
    unjudged = cells[~cells["verdict"].isin(VERDICTS)]
    doubtful = cells[cells["doubt"] != ""]
    remarks = pd.concat(
        [
            doubtful.assign(remark="† " + doubtful["doubt"]),
            unjudged.assign(remark=unjudged["verdict"].str.capitalize() + ": " + unjudged["note"]),
        ]
    )
    return [
        [
            *(listed(list(group[c].unique()), 3) for c in ("row", "algorithm", "indicator")),
            str(text),
        ]
        for text, group in remarks.groupby("remark", sort=False)
    ]


def conclusions_sentence(study: str, tested: pd.DataFrame) -> str:
    judged = tested.loc[tested["verdict"] != "not compared", "verdict"]
    if judged.empty:
        return f"No conclusion of the paper could be tested: {study} lacks the runs."
    holding, lacking = (judged == "holds").sum(), len(tested) - len(judged)
    return (
        f"Of {counted(len(judged), 'conclusion')} of the paper tested in {study}, {holding} "
        f"{'holds' if holding == 1 else 'hold'}."
    ) + f" It lacks the runs for {lacking} more." * (lacking > 0)


def conclusions_table(name: str, tested: pd.DataFrame, references: str) -> Table:
    rows = [
        [
            row["text"],
            f"{listed(row['algorithms'])} against {listed(row['rivals'])}, by "
            f"{listed(list(map(title, row['indicators'])))} on {listed(row['problems'], 2)}",
            row["totals"] or NOTHING,
            row["our_totals"] or NOTHING,
            row["verdict"],
        ]
        for row in tested.to_dict("records")
    ]
    return Table(
        name,
        "The paper's conclusions and ours",
        "+/-/=: how often the first named are better, worse, or neither, by the rank-sum test at "
        f"{LEVEL:g} on each problem. A conclusion holds if they are better in most comparisons.",
        ["The paper concludes", "We test", "Paper's +/-/=", "Our +/-/=", "Verdict"],
        rows,
        labels=2,
        notes=[references],
    )
