"""The tables of which Pareto subsets the runs found."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..compare import statistics
from ..compare.subsets import counts_of, found_only, percentages
from ..output.table import NOTHING, Table, TableCell, fixed


def success_table(shares: pd.DataFrame, order: Sequence[str], references: str) -> Table:
    by_case = shares.groupby("case")["share"]
    best = (shares["share"] == by_case.transform("max")) & (
        shares["share"] > by_case.transform("min")
    )
    cells = {
        (row["case"], row["contender"]): TableCell(
            f"{row['share']:.0%} ({100 * row['low']:.0f}–{100 * row['high']:.0f})",
            style="best" if is_best else "",
        )
        for row, is_best in zip(shares.to_dict("records"), best, strict=True)
    }
    present = set(shares["contender"])
    names = [name for name in order if name in present]
    return Table(
        "found-every-subset",
        "Runs that found every subset",
        f"The share of runs with a solution near each Pareto subset, and its "
        f"{statistics.CONFIDENCE:.0%} Clopper-Pearson interval. A run that misses a subset scores "
        "far worse than one that does not, which a mean hides.",
        ["Problem", *names],
        [
            [case, *(cells.get((case, name), NOTHING) for name in names)]
            for case in shares["case"].unique()
        ],
        data=shares,
        across="Algorithm",
        notes=[references],
    )


def spread_table(runs: pd.DataFrame, references: str) -> Table | None:
    """Table I of the CPDEA paper, for any algorithm and any number of subsets."""
    rows, records = [], []
    several = runs[runs["subset_counts"].str.contains(" ")]
    for (case, contender), group in several.groupby(["case", "contender"], sort=False):
        counts = counts_of(group)
        shares = percentages(counts)
        mean_shares = shares.mean(axis=0) if len(shares) else np.full(counts.shape[1], np.nan)
        columns = [counts.mean(axis=0), mean_shares, found_only(counts).sum(axis=0)]
        texts = [
            " / ".join(fixed(value, decimals) for value in column)
            for column, decimals in zip(columns, (1, 1, 0), strict=True)
        ]
        complete = int((counts > 0).all(axis=1).sum())
        rows.append([str(case), str(contender), *texts, f"{complete} of {len(counts)}"])
        records += [
            (case, contender, subset, *values, complete, len(counts))
            for subset, values in enumerate(zip(*columns, strict=True), 1)
        ]
    if not rows:
        return None
    fields = ["subset", "solutions", "percent", "runs_only_here", "runs_in_all", "runs"]
    return Table(
        "solutions-per-subset",
        "Solutions and runs near each subset",
        "Slashes part the Pareto subsets, in their order. Solutions and percentages are means over "
        "the runs; percentages are of the solutions that lie near some subset.",
        ["Problem", "Algorithm", "Solutions", "Percent", "Runs only there", "Runs in all"],
        rows,
        data=pd.DataFrame(records, columns=["case", "contender", *fields]),
        labels=2,
        pinned=1,
        notes=[references],
        folded=len(rows) > 24,
    )
