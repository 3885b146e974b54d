"""The best setting of each sweep, as a table and in words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from ..compare.comparison import title
from ..output.table import NOTHING, Table, counted, listed, p_value, scientific


def best_table(best: pd.DataFrame, indicator: str, alpha: float, references: str) -> Table:
    rows = [
        [
            *(row["algorithm"], row["problem"], _settings(row["tied"]), row["second"]),
            *(scientific(row[column]) for column in ("mean", "second_mean")),
            p_value(row["p_holm"]),
            NOTHING if math.isnan(row["p_holm"]) else f"{row['beats']} of {row['others']}",
            NOTHING if math.isnan(row["p_holm"]) else _settings(row["level"][1:]) or "none",
            row["default"] or NOTHING,
        ]
        for row in best.to_dict("records")
    ]
    header = ["Algorithm", "Problem", "Best", "Second", "Best mean", "Second mean", "p", "Beats"]
    return Table(
        f"{indicator}-best-setting",
        f"Best setting by mean {title(indicator)}",
        "p is of the best against the second, and Beats counts the settings that are "
        f"significantly worse than the best (two-sided rank-sum test at {alpha:g}, Holm-corrected; "
        "a dash if there are too few runs). The others are level with it. The best was picked "
        "from the same runs, which flatters it: confirm it on new seeds.",
        [*header, "Level with the best", "Default"],
        rows,
        data=best.drop(columns="family").assign(
            tied=best["tied"].map("; ".join), level=best["level"].map("; ".join)
        ),
        labels=4,
        pinned=1,
        notes=[references],
    )


def best_sentences(best: pd.DataFrame, indicator: str) -> Iterator[str]:
    for algorithm, rows in best.groupby("algorithm"):
        winners = _most_often_best(rows)
        won = rows[rows["tied"].map(lambda tied, first=winners[0]: first in tied)]
        variants = "" if rows["family"].is_unique else f"{len(rows)} variants of "
        whole = f"{variants}{counted(rows['family'].nunique(), 'problem')}"
        by = f"the best mean {title(indicator)}"
        if len(winners) > 1:
            where = f"share {by} on {rows['problem'].iloc[0]}"
            where = where if len(rows) == 1 else f"have {by} equally often over {whole}"
            yield f"For {algorithm}, the settings {_settings(winners)} tie: they {where}."
        else:
            clear = int((won["beats"] == won["others"]).sum())
            if len(rows) == 1:
                where = rows["problem"].iloc[0]
                verdict = f"it is {'' if clear else 'not '}significantly better than all the others"
            else:
                where = f"{len(won)} of {whole}"
                verdict = f"it beats all the others significantly on {clear or 'none'} of them"
            yield f"For {algorithm}, the setting {winners[0]} has {by} on {where}; {verdict}."
        if remarks := list(_level_and_default(rows, winners)):
            yield " ".join(remarks)


def _most_often_best(rows: pd.DataFrame) -> list[str]:
    """Each problem has one vote, which its variants and its tied settings share."""
    votes: dict[str, float] = defaultdict(float)
    variants = rows.groupby("family")["best"].transform("size")
    for tied, count in zip(rows["tied"], variants, strict=True):
        for setting in tied:
            votes[setting] += 1 / count / len(tied)
    most = max(votes.values())
    return sorted(setting for setting, vote in votes.items() if math.isclose(vote, most))


def _level_and_default(rows: pd.DataFrame, winners: Sequence[str]) -> Iterator[str]:
    tested = rows[rows["p_holm"].notna()]
    everywhere = " on any problem" * (len(tested) > 1)
    level = set.intersection(*map(set, tested["level"])) if len(tested) else set()
    if others := sorted(level - set(winners)):
        yield f"Level with the best, as not significantly worse{everywhere}: {_settings(others)}."
    if len(defaults := set(rows["default"])) > 1 or not (default := defaults.pop()):
        return
    worse = sum(default not in names for names in tested["level"])
    if worse:
        where = f" on {worse} of the {len(tested)}" * (len(tested) > 1)
        yield f"The default, {default}, is significantly worse than the best{where}."
    elif len(tested) and default not in winners:
        yield f"The default, {default}, is level with the best."
    else:
        yield f"The default is {default}."


def _settings(names: Sequence[str]) -> str:
    """List settings. One of several parameters has commas of its own, and gets brackets."""
    if len(names) == 1:
        return names[0]
    return listed([f"({name})" if "," in name else name for name in names], 8)
