"""Which rows stand for the same run, the same problem or the same name."""

import re
from collections.abc import Iterable

import pandas as pd

from ...engine.algorithms import ALGORITHMS
from ...engine.base.names import name_key
from ...engine.problems import BENCHMARKS

RUN_KEY = "[0-9a-f]{24}"
"""Anything else in a table's `run` column merely numbers or names its rows."""
UNKNOWN_CODE = "unknown "
"""How the `algorithm_key` starts of runs whose table does not say which code made them."""
_CELL = ["problem", "problem_settings", "algorithm", "algorithm_settings", "pop_size", "max_evals"]


def spelling(name: str) -> str:
    """Equal for `Welded beam` and `welded_Beam`, but not for `DE` and `DE+`, or F1.1 and F11."""
    marks = re.findall(r"[+*'′]|(?<=\d)[.,](?=\d)|(?<![^\s=(])-(?=\d)", name)
    return name_key(name) + "".join(marks)


def respellings(names: Iterable[str]) -> list[list[str]]:
    """The groups of names that differ only in letter case and separators."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(spelling(name), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def benchmarks_named(problems: "pd.Series[str]") -> "pd.Series[str]":
    known = {spelling(name): name for name in BENCHMARKS}
    return problems.map({name: known.get(spelling(name), "") for name in problems.unique()})


def infer_problem_keys(runs: pd.DataFrame) -> None:
    """Tell apart the versions of a user's problem in a results.csv from before format 3.

    If one seed of a built-in algorithm has two run keys under one protocol, the problem changed.
    """
    keyed = runs[(runs["run"] != "") & (runs["benchmark"] == "")]
    if keyed["problem_key"].notna().all() or keyed["origin"].nunique() < 2:
        return
    stated = keyed.groupby("run")["problem_key"].first().dropna()
    twins = keyed[keyed["algorithm"].isin(list(ALGORITHMS))].groupby([*_CELL, "seed"], dropna=False)
    for _, group in sorted(twins, key=lambda item: -len(item[1])):
        if group["run"].nunique() > 1:
            for problem, origin, run in group[["problem", "origin", "run"]].to_numpy():
                same = (runs["problem"] == problem) & (runs["origin"] == origin)
                runs.loc[same & runs["problem_key"].isna(), "problem_key"] = stated.get(run, run)


def infer_algorithm_keys(runs: pd.DataFrame) -> None:
    """Keep apart a user's algorithm in a results.csv from before format 3, which lacks its key.

    Only a run that it shares with another table shows that the two have the same code.
    """
    own = runs[(runs["run"] != "") & ~runs["algorithm"].isin(list(ALGORITHMS))]
    for (_, origin), rows in own[own["algorithm_key"] == ""].groupby(["algorithm", "origin"]):
        shared = runs.loc[runs["run"].isin(rows["run"]), "algorithm_key"]
        key = next(iter(shared[shared != ""]), f"{UNKNOWN_CODE}{origin}")
        runs.loc[rows.index, "algorithm_key"] = key


def edited(runs: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The runs of each algorithm or problem whose name means different code in two studies.

    Also those where it does so within one table, as when two were pasted together.
    """
    scope = ["problem", "problem_settings"] if kind == "problem" else ["algorithm"]
    keyed = runs[runs[f"{kind}_key"] != ""]
    groups = keyed.groupby(scope)
    names = [
        group[kind].iloc[0]
        for _, group in groups
        if len({frozenset(keys) for _, keys in group.groupby("origin")[f"{kind}_key"]}) > 1
    ]
    alike = scope if kind == "problem" else _CELL
    mixed = keyed.groupby([*alike, "origin"])[f"{kind}_key"].transform("nunique") > 1
    return runs[runs[kind].isin([*names, *keyed.loc[mixed, kind]])]
