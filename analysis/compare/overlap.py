"""The part of a baseline that other studies can be compared with."""

import dataclasses
from collections.abc import Sequence

import pandas as pd

from ..output.table import listed
from ..study import Study
from .grid import merge


def shared_part(baseline: Study, others: Sequence[Study]) -> tuple[Study, list[str]]:
    """The baseline's runs on the others' cases, and why it has none on each of their rest."""
    theirs = merge(others).runs
    near = _with_runs(baseline, baseline.runs["benchmark"].isin(theirs["benchmark"]))
    runs = merge([*others, near]).runs if len(near.runs) else theirs
    own = runs[runs["origin"] < len(others)]
    # A run that both have counts as the others', so go by keys.
    shared = _with_runs(near, near.runs["run"].isin(runs["run"][runs["case"].isin(own["case"])]))
    covered = runs["case"][runs["run"].isin(shared.runs["run"])]
    apart = own[~own["case"].isin(covered)].drop_duplicates("case")
    return shared, _reasons(apart, near.runs)


def _with_runs(study: Study, kept: "pd.Series[bool]") -> Study:
    """What a paper says is about the whole study."""
    runs = study.runs[kept].reset_index(drop=True)
    return dataclasses.replace(study, runs=runs, published=None, conclusions=(), tuning=None)


def _reasons(apart: pd.DataFrame, near: pd.DataFrame) -> list[str]:
    is_known = apart["benchmark"].isin(near["benchmark"])
    reasons = []
    if not is_known.all():
        reasons.append(f"It has no runs on {listed(list(apart['problem'][~is_known].unique()))}.")
    if is_known.any():
        names = list(apart["benchmark"][is_known].unique())
        run = near[near["benchmark"] == names[0]].iloc[0]
        reasons.append(
            f"It has {listed(names)} under another protocol: {names[0]} with "
            f"pop_size={run['pop_size']}, max_evals={run['max_evals']}, reference=auto and "
            f"{run['problem_settings'] or 'the default parameters'}."
        )
    return reasons
