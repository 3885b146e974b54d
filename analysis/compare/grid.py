"""Merge studies into one grid of contenders and cases, in which only like meets like.

A contender is an algorithm with its settings. A case is a problem with its version, settings,
population, budget and reference set.
"""

import dataclasses
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...engine.base.errors import InputError
from ...engine.base.settings_text import parse_settings
from ...engine.scoring import KNOWN, find_indicator
from ..study import IDENTITIES, RunDetail, RunEvaluations, Study, columns_of, no_detail
from .comparison import sign
from .identity import RUN_KEY, benchmarks_named, infer_algorithm_keys, infer_problem_keys, spelling
from .labels import PREFIXES, PROTOCOL, Settings, as_text, case_names, contender_names, spelt_out

FINISHED = ("ok", "infeasible")
"""The statuses of the runs that are compared."""
_TEXTS = [*columns_of("key", "text"), *IDENTITIES]
_NUMBERS = columns_of("count", "time")


@dataclass(frozen=True, eq=False)
class Grid:
    """The runs of some studies, each with its `contender`, `case` and `origin` (study number).

    `position` is a run's row number in its study.
    The cases of one `family` are variants of one problem, and no independent evidence.
    """

    studies: Sequence[Study]
    runs: pd.DataFrame
    indicators: tuple[str, ...]
    """Those that some finished run has a value for."""
    settings: Settings
    """What the texts in `algorithm_settings` and `problem_settings` say."""
    order: tuple[str, ...] = ()
    """The contenders, if they were put in an order."""

    @property
    def finished(self) -> pd.DataFrame:
        """An infeasible run has the worst value of each indicator: plus or minus infinity."""
        return self.runs[self.runs["status"].isin(FINISHED)]

    @property
    def on_own_problems(self) -> pd.DataFrame:
        """The finished runs on users' problems, which come in any units."""
        runs = self.finished
        return runs[runs["benchmark"] == ""]

    @property
    def scores_itself(self) -> bool:
        """Whether each problem has one stored run, which is then its own reference set."""
        runs = self.runs[self.runs["status"] == "ok"]
        is_stored = all(study.designs is not no_detail for study in self.studies)
        is_alone = runs["problem_key"].is_unique and len(self.contenders) == 1
        return (
            len(runs) > 0
            and is_stored
            and is_alone
            and bool(runs["reference"].eq("empirical").all())
        )

    @property
    def contenders(self) -> list[str]:
        return list(self.order or self.runs["contender"].unique())

    def with_setting(self, column: str, name: str) -> pd.DataFrame:
        """Select the finished runs whose settings in `column` give a value to `name`."""
        runs = self.finished
        return runs[runs[column].isin([text for text, x in self.settings.items() if name in x])]

    def detail(self, run: Any) -> RunDetail | None:
        """What a row of `runs` stored."""
        return self.studies[run.origin].detail(run.run) if run.run else None

    def evaluations(self, run: Any) -> RunEvaluations | None:
        return self.studies[run.origin].evaluations(run.run) if run.run else None


def merge(studies: Sequence[Study]) -> Grid:
    if not studies:
        raise InputError("There is nothing to report on: name a study or a table of results.")
    studies = [_with_our_headers(study) for study in studies]
    found = [name for study in studies for name in _indicator_columns(study)]
    columns = list(dict.fromkeys([*(name for name in KNOWN if name in found), *found]))
    pools = len(studies) > 1
    frames = [
        _normalised(study, columns, pools).assign(origin=i) for i, study in enumerate(studies)
    ]
    runs = pd.concat(frames, ignore_index=True)
    for column in {name for study in studies for name in swept_columns(study)} - {*PROTOCOL}:
        runs[column] = runs[column].fillna("")
    names = _distinct([study.name for study in studies])
    runs["study"] = [names[origin] for origin in runs["origin"]]
    runs["problem"] = _first_spelling(runs)
    infer_problem_keys(runs)
    infer_algorithm_keys(runs)
    _complete_protocols(runs)
    runs = _without_repeats(runs)
    texts = {*runs["algorithm_settings"], *runs["problem_settings"]}
    settings = {text: parse_settings(text) for text in texts}
    runs["case"] = case_names(runs, settings)
    runs["family"] = _families(runs)
    runs["contender"] = contender_names(runs, settings)
    _check_subset_counts(runs)
    defined = runs.loc[runs["status"] == "ok", columns].notna().any()
    indicators = tuple(name for name in columns if defined[name])
    _rank_infeasible_last(runs, indicators)
    return Grid(studies, runs, indicators, settings)


def swept_columns(study: Study) -> list[str]:
    """A table read from a file declares none, but its columns may be named like them."""
    prefixes = (*PREFIXES["algorithm"], *PREFIXES["problem"], "pop_size", "max_evals")
    return list(study.swept or (c for c in study.runs.columns if str(c).startswith(prefixes)))


def _with_our_headers(study: Study) -> Study:
    """A DataFrame's column HV is hv, and larger is better in it."""
    headers = {find_indicator(str(name)): name for name in study.runs.columns}
    ours = {name: key for key, name in headers.items() if key and key not in study.runs}
    return dataclasses.replace(study, runs=study.runs.rename(columns=ours)) if ours else study


def _indicator_columns(study: Study) -> list[str]:
    runs = study.runs
    if missing := [name for name in ("algorithm", "problem") if name not in runs]:
        raise InputError(f"{study.name} has no column {' or '.join(missing)}: add it.")
    if runs.empty:
        raise InputError(f"{study.name} holds no runs.")
    reserved = {*_TEXTS, *_NUMBERS, *PROTOCOL, *swept_columns(study), *KNOWN}
    reserved |= {"seed", "study", "origin", "case", "family", "contender", "stated", "position"}
    others = [str(name) for name in runs.select_dtypes("number") if name not in reserved]
    found = [name for name in KNOWN if name in runs] + others
    if not found and "status" not in runs:
        raise InputError(f"{study.name} has no column of indicator values, such as igdx or igd.")
    return found


def _normalised(study: Study, indicators: Sequence[str], pools: bool) -> pd.DataFrame:
    """Every column present; settings as text, and None for a protocol that is not stated."""
    given = study.runs.reset_index(drop=True)
    texts = list(dict.fromkeys([*_TEXTS, *PROTOCOL, "seed", *swept_columns(study)]))
    runs = given.reindex(columns=texts).astype(object).map(as_text).astype(object)
    for name in (*_NUMBERS, *indicators):
        try:
            runs[name] = given[name].astype(float) if name in given else np.nan
        except (TypeError, ValueError) as error:
            raise InputError(f"Column {name} of {study.name} must hold numbers: {error}.") from None
    runs["status"] = runs["status"].str.lower().replace("", "ok")
    if study.detail is no_detail:
        runs["run"] = runs["run"].where(runs["run"].str.fullmatch(RUN_KEY), "")
    if "benchmark" not in given or "problem_key" not in given:
        runs["benchmark"] = benchmarks_named(runs["problem"])
    stated = set(given.columns)
    for kind, prefixes in PREFIXES.items():
        parameters = [name for name in texts if name.startswith(prefixes)]
        if parameters and f"{kind}_settings" not in given:
            stated.add(f"{kind}_settings")
            runs[f"{kind}_settings"] = spelt_out(runs[parameters])
    runs["position"] = runs.index
    runs["stated"] = runs["max_evals"] != ""
    if pools:
        empirical = runs[(runs["reference"] == "empirical") & (runs["status"] == "ok")]
        for _, group in empirical.groupby(["problem", "problem_settings", "pop_size", "max_evals"]):
            runs.loc[group.index, "pool"] = _pool(study, group["run"].iloc[0])
    for name in PROTOCOL:
        if name != "problem_settings" or name not in stated:
            runs[name] = runs[name].where(runs[name] != "", None)
    return runs


def _pool(study: Study, run: str) -> str:
    """Tells empirical references apart: each depends on the runs that were pooled for it."""
    detail = study.detail(run) if run else None
    if detail is None or detail.reference is None:
        return study.name
    arrays = (detail.reference.X, detail.reference.F)
    return hashlib.sha256(b"".join(A.tobytes() for A in arrays if A is not None)).hexdigest()


def _distinct(names: Sequence[str]) -> list[str]:
    return [f"{name} #{i + 1}" if names.count(name) > 1 else name for i, name in enumerate(names)]


def _first_spelling(runs: pd.DataFrame) -> "pd.Series[str]":
    """Let IDMP-M2-T1 in a table from elsewhere meet idmp_m2_t1 in a study."""
    ours = runs.loc[runs["run"] != "", "problem"].unique()
    known = {spelling(name): name for name in ours}
    return runs["problem"].map(
        {
            name: name if name in ours else known.get(spelling(name), name)
            for name in runs["problem"].unique()
        }
    )


def _families(runs: pd.DataFrame) -> "pd.Series[str]":
    """One benchmark under several labels is still one problem, known by the first of them."""
    benchmark = runs.groupby("problem")["benchmark"].transform("max")
    first = runs["problem"].groupby(benchmark).transform("first")
    return first.where(benchmark != "", runs["problem"])


def _complete_protocols(runs: pd.DataFrame) -> None:
    """A run that leaves part of its protocol open joins the only fuller protocol that fits."""
    columns = ["problem", *PROTOCOL]
    keys = [
        tuple(value if isinstance(value, str) else None for value in row)
        for row in runs[columns].to_numpy(object)
    ]

    def extends(fuller: tuple[Any, ...], key: tuple[Any, ...]) -> bool:
        return all(part in (None, other) for part, other in zip(key, fuller, strict=True))

    origins: dict[tuple[Any, ...], set[int]] = {}
    for key, origin in zip(keys, runs["origin"], strict=True):
        origins.setdefault(key, set()).add(origin)
    completed = {}
    for key in origins:
        fits = [other for other in origins if extends(other, key)]
        fullest = [a for a in fits if not any(a != b and extends(b, a) for b in fits)]
        for origin in origins[key]:
            choices = [a for a in fullest if origin in origins[a]] or fullest
            chosen = choices[0] if len(choices) == 1 else key
            completed[key, origin] = [part or "" for part in chosen]
    runs[columns] = [completed[pair] for pair in zip(keys, runs["origin"], strict=True)]


def _without_repeats(runs: pd.DataFrame) -> pd.DataFrame:
    """Count once a run that several studies share, preferring a finished copy."""
    finished_first = runs.sort_values("status", key=lambda s: ~s.isin(FINISHED), kind="stable")
    key = ["run", "reference", "pool"]
    first_origin = finished_first.groupby(key)["origin"].transform("first").sort_index()
    return runs[(runs["run"] == "") | (runs["origin"] == first_origin)].reset_index(drop=True)


def _rank_infeasible_last(runs: pd.DataFrame, indicators: Sequence[str]) -> None:
    """By each indicator that is defined on their case. They have found no subset either."""
    if not (infeasible := runs["status"] == "infeasible").any():
        return
    solved = runs["status"] == "ok"
    unsolved_case = ~solved.groupby(runs["case"]).transform("any")
    for name in indicators:
        defined = (solved & runs[name].notna()).groupby(runs["case"]).transform("any")
        runs.loc[infeasible, name] = np.nan
        runs.loc[infeasible & (defined | unsolved_case), name] = sign(name) * np.inf
    subsets = runs.groupby("case")["n_subsets"].transform("max")[infeasible].dropna()
    runs.loc[subsets.index, "n_subsets"] = subsets
    runs.loc[subsets.index, "subset_counts"] = [" ".join(["0"] * int(count)) for count in subsets]


def _check_subset_counts(runs: pd.DataFrame) -> None:
    for case, texts in runs[runs["subset_counts"] != ""].groupby("case")["subset_counts"]:
        if not texts.str.fullmatch(r"\d+( \d+)*").all() or texts.str.count(" ").nunique() > 1:
            raise InputError(
                f'subset_counts on {case} must be a number per subset in every row, as in "31 29".'
            )
