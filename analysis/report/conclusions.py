"""The part of a report that sets a paper's conclusions in words beside our tests."""

import pandas as pd

from ..compare.comparison import title
from ..compare.conclusions import LEVEL
from ..output.table import NOTHING, Table, counted, listed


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
