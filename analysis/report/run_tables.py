"""The tables about the runs themselves: their times, their protocol, and those that are missing."""

from collections.abc import Sequence

import pandas as pd

from ..compare.grid import FINISHED
from ..output.table import NOTHING, Table, TableCell, fixed, listed
from ..output.titles import Verbatim


def run_times(runs: pd.DataFrame, names: Sequence[str]) -> Table | None:
    """Give mean CPU times, or wall times if more runs have those. None if no run has either."""
    kinds = {"cpu_seconds": "CPU time", "seconds": "Wall time"}
    column = max(kinds, key=lambda name: runs[name].count())
    timed = runs.dropna(subset=column)
    if timed.empty:
        return None
    cells = timed.groupby(["case", "contender"], sort=False)[column].agg(["count", "mean", "std"])
    names = [name for name in names if name in cells.index.levels[1]]  # type: ignore[attr-defined]
    means = cells["mean"].unstack().reindex(index=timed["case"].unique(), columns=names)
    shared = means.dropna()
    return Table(
        "run-times",
        f"{kinds[column]} of a run, in seconds",
        "Means over the runs. The last row is over the problems that every algorithm has times "
        "on. Times compare only if they were taken on the same machine, and a baseline's were not "
        "taken on yours.",
        ["Problem", *names],
        [[str(case), *map(_seconds, row)] for case, row in means.iterrows()],
        [["Mean", *map(_seconds, shared.mean())]],
        cells.rename(columns={"count": "runs"}).reset_index(),
        folded=len(means) > 24,
        across="Algorithm",
    )


def _seconds(value: float) -> str:
    return fixed(value, 3 if value < 1 else 2 if value < 10 else 1)


def protocol(runs: pd.DataFrame) -> Table:
    rows: list[list[TableCell | str]] = []
    for case, group in runs.groupby("case", sort=False):
        first = group.iloc[0]
        counts = group["status"].isin(FINISHED).groupby(group["contender"]).sum()
        tuned = group[group["algorithm_settings"] != ""].drop_duplicates("contender")
        own = [
            f"{name}: {text}"
            for name, text in zip(tuned["contender"], tuned["algorithm_settings"], strict=True)
            if text not in name
        ]
        rows.append(
            [
                str(case),
                *(_count(first[part] or "unstated") for part in ("pop_size", "max_evals")),
                first["reference"] or "unstated",
                first["hv_reference"] or NOTHING,
                "; ".join(filter(None, [first["problem_settings"], *own])) or "defaults",
                " to ".join(map(str, sorted({counts.min(), counts.max()}))),
            ]
        )
    header = ["Problem", "Population", "Evaluations", "Reference", "HV point", "Settings", "Runs"]
    caption = "Settings are those that differ from the defaults. Runs are per algorithm."
    return Table("protocol", "Protocol", caption, header, rows, labels=6)


def _count(text: str) -> TableCell:
    return TableCell(text, value=int(text) if text.isdecimal() else None)


def unfinished(runs: pd.DataFrame) -> Table | None:
    lost = runs[~runs["status"].isin(FINISHED)]
    if lost.empty:
        return None
    keys = ["case", "contender", "status", "error"]
    rows = [
        [*map(str, key), Verbatim(str(cause)[:300] or NOTHING), listed(list(group["seed"]), 12)]
        for (*key, cause), group in lost.groupby(keys, sort=False)
    ]
    return Table(
        "unfinished",
        "Failed and missing runs",
        "These runs are in no statistic. Running the study again computes the missing ones. A run "
        "that failed in the problem or the algorithm fails again with its seed: mend the cause.",
        ["Problem", "Algorithm", "Status", "Cause", "Seeds"],
        rows,
        data=lost[[*keys, "seed"]],
        labels=5,
        folded=len(rows) > 10,
    )
