"""What contenders and cases are called: just enough of their settings to tell them apart."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ...engine.algorithms import RECONSTRUCTIONS
from ...engine.base.settings_text import format_settings
from .identity import edited

Settings = Mapping[str, Mapping[str, str]]
"""For each text of settings in a table, the values that it gives by parameter."""

PROTOCOL = {
    "problem_settings": "{}",
    "problem_key": "as in {}",
    "pop_size": "N={}",
    "max_evals": "{} evaluations",
    "reference": "reference {}",
    "hv_reference": "HV point {}",
    "pool": "pooled in {}",
}
_NAMING_ORDER = [*(part for part in PROTOCOL if part != "hv_reference"), "hv_reference"]
PREFIXES = {"algorithm": ("algorithm.", "islands."), "problem": ("problem.",)}


def as_text(value: Any) -> str:
    """A setting as a user would type it: 60, not 60.0; nothing for a missing one."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    text = f"{value:.12g}" if isinstance(value, float) else str(value).strip()
    return re.sub(r"^(-?\d+)\.0$", r"\1", text)


def spelt_out(parameters: pd.DataFrame) -> list[str]:
    """The settings text of each row of some swept columns."""
    return [
        format_settings({short(str(name)): value for name, value in row.items() if value})
        for row in parameters.to_dict("records")
    ]


def short(column: str) -> str:
    """A swept column's name as the settings texts have it."""
    return re.sub(r"^(algorithm|problem)\.", "", column)


def display_name(algorithm: str) -> str:
    return f"{algorithm} (reconstruction)" if algorithm in RECONSTRUCTIONS else algorithm


def _qualified(name: str, details: Iterable[str]) -> str:
    text = ", ".join(filter(None, details))
    return f"{name} ({text})" if text else name


def _differences(group: pd.DataFrame, settings: Settings, kind: str, scope: str) -> dict[str, str]:
    """Shorten each text of settings of a kind to those that differ within some `scope`."""
    column = f"{kind}_settings"
    swept = [name for name in group.columns if name.startswith(PREFIXES[kind])]
    values = {text: dict(settings[text]) for text in group[column].unique()}
    varying: dict[str, None] = {}
    for texts in group.groupby(scope)[column].unique():
        for key in (key for text in texts for key in values[text]):
            if len({values[text].get(key) for text in texts}) > 1:
                varying[key] = None
    # A default is absent from the text, but the column of a swept parameter has its value.
    for name in swept:
        for text, found in group[group[name] != ""].groupby(column)[name].first().items():
            values[str(text)].setdefault(short(name), found)
    return {
        text: ", ".join(f"{key}={chosen[key]}" for key in varying if key in chosen)
        for text, chosen in values.items()
    }


def case_names(runs: pd.DataFrame, settings: Settings) -> "pd.Series[str]":
    names = runs["problem"].copy()
    for problem, group in runs.groupby("problem"):
        protocols = group.drop_duplicates(list(PROTOCOL))
        if len(protocols) == 1:
            continue
        shown = group[list(PROTOCOL)].copy()
        shown["problem_settings"] = group["problem_settings"].map(
            _differences(group, settings, "problem", "problem")
        )
        for part in ("problem_key", "pool"):
            shown[part] = group.groupby(part)["study"].transform("first")[group[part] != ""]
        versions = _with_keys(group, shown["problem_key"], "problem_key", ["problem_settings"])
        shown["problem_key"] = versions
        shown = shown.fillna("")
        # A part is named only if it tells apart what the parts before it do not.
        used: list[str] = []
        for part in _NAMING_ORDER:
            if part == "problem_key" and not _has_versions(protocols):
                continue
            before = len(protocols.drop_duplicates(used)) if used else 1
            always = part in ("pop_size", "max_evals") and len({*protocols[part]} - {""}) > 1
            if always or len(protocols.drop_duplicates([*used, part])) > before:
                used.append(part)
        names[group.index] = [
            _qualified(
                str(problem),
                [PROTOCOL[part].format(row[part]) for part in used if row[part]]
                + ["" if row["max_evals"] else "budget unstated"],
            )
            for row in shown.to_dict("records")
        ]
    return names


def _has_versions(protocols: pd.DataFrame) -> bool:
    """Whether a key must be named. A table that lacks one may be told apart by its budget."""
    keyed = protocols[protocols["problem_key"] != ""]
    return bool((keyed.groupby("problem_settings")["problem_key"].nunique() > 1).any())


def _with_keys(
    group: pd.DataFrame, studies: "pd.Series[str]", key: str, scope: list[str]
) -> "pd.Series[str]":
    """Add the start of each version's key to its study's name, if one study has several."""
    versions = group.groupby([studies, *scope])[key].nunique()
    return studies + " " + group[key].str[:6] if (versions > 1).any() else studies


def contender_names(runs: pd.DataFrame, settings: Settings) -> "pd.Series[str]":
    names = runs["algorithm"].copy()
    changed = set(edited(runs, "algorithm")["algorithm"])
    for algorithm, group in runs.groupby("algorithm"):
        texts = _differences(group, settings, "algorithm", "case")
        # Namesakes from elsewhere, or from another revision, are not more seeds of one contender.
        seeds = group.groupby(["case", "algorithm_settings", "algorithm_key", "seed"])["origin"]
        if (group["algorithm_key"] == "").any():
            seeds = group.groupby(["case", "algorithm_settings", "seed"])["origin"]
        foreign = (group["run"] == "").any() and group["origin"].nunique() > 1
        namesakes = seeds.nunique().max() > 1 or (foreign and (group["run"] != "").any())
        studies = group["study"]
        if algorithm in changed and not namesakes:  # Studies with one version pool their seeds.
            studies = group.groupby("algorithm_key")["study"].transform("first")
        if algorithm in changed:
            studies = _with_keys(group, studies, "algorithm_key", ["case", "algorithm_settings"])
        names[group.index] = [
            _qualified(
                str(algorithm),
                [
                    "reconstruction" if algorithm in RECONSTRUCTIONS else "",
                    texts[text],
                    f"from {study}" if namesakes or algorithm in changed else "",
                ],
            )
            for text, study in zip(group["algorithm_settings"], studies, strict=True)
        ]
    return names
