"""Settings compared over several problems, and the verdict on a search's winner."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ...engine.base.arrays import Floats
from ..study import Study
from ..tuning import Tuning
from . import statistics
from .choice import with_derived
from .comparison import sign
from .grid import merge


def as_losses(values: Floats, indicator: str) -> Floats:
    """Smaller is better, and a run without a value, as a failed or infeasible one, is last."""
    return np.where(np.isnan(values), np.inf, sign(indicator) * values)


def seed_ranks(losses: Floats) -> Floats:
    """From losses by setting, problem and seed to ranks by setting and seed, from 0 to 1.

    The runs on each problem are ranked together, so its scale cannot matter. Runs with one seed
    on different problems share their random numbers, and so make one observation.
    """
    settings, problems, seeds = losses.shape
    by_problem = losses.swapaxes(0, 1).reshape(problems, -1)
    # Sums of whole and half ranks are exact, so ties stay ties.
    sums = (scipy.stats.rankdata(by_problem, axis=1) - 1).sum(axis=0).reshape(settings, seeds)
    ranks: Floats = sums / (problems * max(settings * seeds - 1, 1))
    return ranks


@dataclass(frozen=True, eq=False)
class Duel:
    """The winner against the defaults, on the problems of the search or on the held-out ones."""

    held_out: bool
    cases: list[str]
    losses: Floats
    """By setting (the winner, then the defaults), case and seed."""
    alpha: float

    @functools.cached_property
    def _test(self) -> tuple[Floats, Floats]:
        return statistics.rank_sum(list(seed_ranks(self.losses)), self.alpha)

    @property
    def p(self) -> float:
        """NaN if there are too few seeds for a test."""
        return float(self._test[0][0, 1])

    @property
    def outcome(self) -> str:
        if math.isnan(self.p):
            return "untested"
        if self.p >= self.alpha:
            return "level"
        return "better" if self._test[1][0, 1] > 0.5 else "worse"


def duels(study: Study, alpha: float) -> list[Duel]:
    """None if the defaults won the search, or if the study has not ended."""
    tuning = study.tuning
    if not tuning or not tuning.winner or (study.runs["status"] == "missing").any():
        return []
    runs = merge([with_derived(study, [tuning.indicator])]).runs
    parts = runs.groupby(runs["problem_key"].isin(tuning.held_out))
    return [Duel(bool(held_out), *_losses(part, tuning), alpha) for held_out, part in parts]


def gained(found: list[Duel]) -> bool:
    return bool(found) and all(duel.outcome == "better" for duel in found)


def _losses(runs: pd.DataFrame, tuning: Tuning) -> tuple[list[str], Floats]:
    cases, seeds = list(runs["case"].unique()), runs["seed"].unique()
    values = runs[tuning.indicator].where(runs["status"] == "ok")
    values.index = pd.MultiIndex.from_frame(runs[["algorithm", "case", "seed"]])
    every = pd.MultiIndex.from_product([[tuning.tuned_label, tuning.algorithm], cases, seeds])
    table = values.reindex(every).to_numpy(float).reshape(2, len(cases), len(seeds))
    return cases, as_losses(table, tuning.indicator)


def effects(tuning: Tuning, parameter: str) -> list[tuple[list[object], list[float]]]:
    """The tried values in groups, each with its trials' ranks in the first stage.

    A word is a group, as is each of a few numbers. Many numbers are split into quarters.
    """
    ranks: dict[str, list[float]] = {}
    values: dict[str, object] = {}
    for trial in tuning.trials[1:]:
        if trial.ranks:
            value = trial.setting[parameter]
            values[repr(value)] = value
            ranks.setdefault(repr(value), []).append(trial.ranks[0])
    numbers = sorted((key for key, x in values.items() if type(x) in (int, float)), key=float)
    parts = np.array_split(numbers, 4) if len(numbers) > 6 else [[key] for key in numbers]
    groups = [*parts, *([key] for key in sorted(values) if key not in numbers)]
    return [([values[k] for k in keys], [x for k in keys for x in ranks[k]]) for keys in groups]
