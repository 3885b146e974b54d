"""Which parameters a study sweeps, and which setting is best."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ...engine.base.settings_text import parse_settings
from ..study import Study
from . import statistics
from .comparison import samples_of, sign
from .grid import merge, swept_columns
from .labels import display_name, short, spelt_out


@dataclass(frozen=True, eq=False)
class Sweep:
    """The finished runs of one algorithm, under parameters that vary on a problem."""

    algorithm: str
    parameters: tuple[str, ...]
    runs: pd.DataFrame

    @property
    def choices(self) -> list[str]:
        """The parameters that a user of the algorithm is free to choose."""
        return [p for p in self.parameters if not p.startswith("problem.") and p != "max_evals"]

    def panels(self, free: Sequence[str]) -> pd.DataFrame:
        """The runs, each with the `panel` in which only the `free` parameters vary."""
        runs = self.runs
        panel = runs["problem"]
        for name in self.parameters:
            if name not in free:
                panel = panel + f", {short(name)}=" + runs[name]
        for column in ("case", "contender"):
            # Settings that are part of no sweep must not be pooled either.
            if runs.groupby([panel, *(runs[name] for name in free)])[column].nunique().max() > 1:
                panel = panel + ", " + runs[column]
        return runs.assign(panel=panel)


def find_sweeps(study: Study) -> list[Sweep]:
    swept = swept_columns(study)
    if study.runs.empty or not (study.runs.groupby("problem")[swept].nunique(dropna=False) > 1).any(
        axis=None
    ):
        return []  # Spares the merge.
    sweeps = []
    for algorithm, runs in merge([study]).finished.groupby("algorithm", sort=False):
        varies = runs.groupby("problem")[swept].nunique().max() > 1
        if parameters := tuple(name for name in swept if varies[name]):
            sweeps.append(Sweep(str(algorithm), parameters, runs))
    return sweeps


def best_settings(sweeps: Sequence[Sweep], indicator: str, alpha: float) -> pd.DataFrame:
    """Per algorithm and problem, the setting with the best mean, tested against all the others.

    `tied` has the settings with that same mean, and `best` is the first of them by name. `level`
    has those that are not significantly worse, and `default` is empty if it was not swept.
    """
    rows = []
    for sweep in (sweep for sweep in sweeps if sweep.choices and indicator in sweep.runs):
        runs = sweep.panels(sweep.choices)
        runs["setting"] = spelt_out(runs[sweep.choices])
        for panel, group in runs.groupby("panel", sort=False):
            samples = samples_of(group, indicator, "setting")
            if len(samples) < 2:
                continue
            means = {name: statistics.mean_and_std(values)[0] for name, values in samples.items()}
            losses = {name: sign(indicator) * values for name, values in samples.items()}
            ranks = dict(zip(losses, statistics.mean_ranks(list(losses.values())), strict=True))
            order = sorted(samples, key=lambda name: (ranks[name], name))
            p, a12 = statistics.rank_sum([losses[name] for name in order], alpha)
            adjusted = statistics.holm(p[0, 1:])
            is_beaten = (adjusted < alpha) & (a12[0, 1:] > 0.5)
            rows.append(
                {
                    "algorithm": display_name(sweep.algorithm),
                    "problem": panel,
                    **{"best": order[0], "mean": means[order[0]]},
                    **{"second": order[1], "second_mean": means[order[1]], "p_holm": adjusted[0]},
                    **{"beats": int(is_beaten.sum()), "others": len(order) - 1},
                    "tied": [name for name in order if ranks[name] == ranks[order[0]]],
                    "level": [order[0], *itertools.compress(order[1:], ~is_beaten)],
                    "default": _default_setting(group, sweep.choices),
                    "family": group["family"].iloc[0],
                }
            )
    return pd.DataFrame(rows)


def _default_setting(runs: pd.DataFrame, choices: Sequence[str]) -> str:
    """Find the setting that changes none of the swept parameters, as its text leaves them out."""
    if not all(name.startswith("algorithm.") for name in choices):
        return ""  # A population size or a number of islands has no default of the algorithm's.
    texts = dict(zip(runs["setting"], runs["algorithm_settings"], strict=True))
    names = set(map(short, choices))
    defaults = [x for x, text in texts.items() if names.isdisjoint(parse_settings(text))]
    return str(defaults[0]) if len(defaults) == 1 else ""
