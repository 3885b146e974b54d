"""The part of a baseline that other studies can be compared with."""

import dataclasses
from collections.abc import Sequence

import pandas as pd

from ..output.table import listed
from ..study import Study
from .grid import merge


def shared_parts(
    baselines: Sequence[Study], others: Sequence[Study]
) -> tuple[list[Study], list[str]]:
    """The baselines' runs on the others' cases, and why they have none on each of their rest."""
    theirs = merge(others).runs
    near = _restricted(baselines, "benchmark", theirs["benchmark"])
    runs = merge([*others, *near]).runs if near else theirs
    own = runs[runs["origin"] < len(others)]
    # A run that both have counts as the others', so go by keys.
    shared = _restricted(near, "run", runs["run"][runs["case"].isin(own["case"])])
    covered = runs["case"][runs["run"].isin([key for x in shared for key in x.runs["run"]])]
    apart = own[~own["case"].isin(covered)].drop_duplicates("case")
    return shared, _reasons(apart, pd.concat([x.runs for x in near]) if near else theirs[:0])


def _restricted(studies: Sequence[Study], column: str, values: "pd.Series[str]") -> list[Study]:
    """Those with such runs. What a paper says is about the whole study, and is left out."""
    return [
        dataclasses.replace(study, runs=runs, published=None, conclusions=(), tuning=None)
        for study in studies
        if len(runs := study.runs[study.runs[column].isin(values)].reset_index(drop=True))
    ]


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
