"""A tuned study in a report: the verdict, the search, and each parameter's effect."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...engine.base.arrays import Floats
from ...engine.base.settings_text import as_typed
from ..compare import statistics
from ..compare.comparison import Comparison, sign, title
from ..compare.tuning import Duel, duels, effects
from ..figures.tuning import effects_picture, search_picture
from ..output.drawing import Picture
from ..output.figure_queue import FigureQueue
from ..output.page import Section
from ..output.table import NOTHING, Table, counted, fixed, p_value, scientific
from ..study import Study
from ..tuning import Tuning

_ALPHA = 0.05
"""For a report without any value, where all runs tie."""
_OUTCOMES = {
    "better": "is significantly better than",
    "worse": "is significantly worse than",
    "level": "cannot be told from",
    "untested": "cannot be tested against",
}


def tuning_sections(
    studies: Sequence[Study], comparisons: Sequence[Comparison], figures: FigureQueue
) -> tuple[list[str], list[Section]]:
    """The verdicts, for the top of the conclusion, and a section for each tuned study."""
    sentences, sections = [], []
    for study in studies:
        if tuning := study.tuning:
            found = duels(study, comparisons[0].alpha if comparisons else _ALPHA)
            suffix = f": {study.name}" if len(studies) > 1 else ""
            verdict = list(verdict_sentences(tuning, found))
            sentences += [f"{study.name}: {x}" if suffix else x for x in verdict]
            items = [*verdict, *_items(tuning, found, figures)]
            sections.append(Section(f"Tuning{suffix}", items))
    return sentences, sections


def _items(
    tuning: Tuning, found: Sequence[Duel], figures: FigureQueue
) -> Iterator[str | Table | Picture]:
    if found:
        yield _verdict_table(tuning, found)
    if any(trial.ranks for trial in tuning.trials[1:]):
        yield from (_method(tuning), search_picture(tuning, figures), _trials_table(tuning))
        yield from (effects_picture(tuning, figures), _effects_table(tuning))


def verdict_sentences(tuning: Tuning, found: Sequence[Duel]) -> Iterator[str]:
    by, tried = title(tuning.indicator), counted(max(len(tuning.trials) - 1, 0), "other setting")
    if tuning.winner is None or (tuning.winner and not found):
        yield f"The tuning of {tuning.algorithm} has not ended, so there is no verdict yet."
    elif tuning.failures == tuning.runs:
        yield f"The search of {tuning.algorithm}'s settings has no result, so there is no verdict."
    elif not tuning.winner:
        yield (
            f"Tuning gained nothing: by {by}, the defaults of {tuning.algorithm} "
            f"({tuning.text(0)}) won the search against {tried}."
        )
    else:
        yield (
            f"{_headline(found)} The search chose {tuning.text(tuning.winner)} for "
            f"{tuning.algorithm}, against the defaults {tuning.text(0)}."
        )
        yield from (_duel_sentence(duel, tuning.indicator) for duel in found)
    if refused := [trial.refusal for trial in tuning.trials if trial.refusal]:
        yield f"The algorithm refused {counted(len(refused), 'setting')}. The first: {refused[0]}"
    if tuning.failures:
        yield (
            f"{tuning.failures:,} of the search's {counted(tuning.runs, 'run')} failed, and ranked "
            "last. search.csv has each cause."
        )


def _headline(found: Sequence[Duel]) -> str:
    better = [duel.outcome == "better" for duel in found]
    if found[0].outcome == "untested":
        return "There are too few seeds to say whether tuning gained."
    if all(better):
        return "Tuning gained."
    if any(better):
        where, other = ("searched", "held-out") if better[0] else ("held-out", "searched")
        return f"Tuning gained on the {where} problems, but the {other} ones do not confirm it."
    return "Tuning gained nothing that new seeds confirm."


def _duel_sentence(duel: Duel, indicator: str) -> str:
    kind = "held-out" if duel.held_out else "searched"
    where = f"the {kind} problem {duel.cases[0]}"
    if len(duel.cases) > 1:
        where = f"the {len(duel.cases)} {kind} problems"
    test = "" if math.isnan(duel.p) else f" (rank-sum test, p = {p_value(duel.p)})"
    seeds, change = counted(duel.losses.shape[2], "new seed"), float(np.median(_changes(duel)))
    size = ""
    if math.isfinite(change):
        lead = "On a typical one, its" if len(duel.cases) > 1 else "Its"
        size = f" {lead} median is {abs(change):.1%} {'lower' if change < 0 else 'higher'}."
    return (
        f"On {where}, with {seeds}, the winner's {title(indicator)} {_OUTCOMES[duel.outcome]} "
        f"the defaults'{test}.{size}"
    )


def _medians(duel: Duel) -> Floats:
    return np.array(statistics.quartiles(duel.losses.transpose(2, 0, 1))[1])


def _changes(duel: Duel) -> list[float]:
    """Of each case's median, as a share of the defaults'. A loss's sign cancels."""
    return [
        winner / default - 1 if default and math.isfinite(winner - default) else math.nan
        for winner, default in _medians(duel).T.tolist()
    ]


def _verdict_table(tuning: Tuning, found: Sequence[Duel]) -> Table:
    rows = []
    for duel in found:
        medians = sign(tuning.indicator) * _medians(duel)
        kind, lost = (
            "held out" if duel.held_out else "searched",
            np.isposinf(duel.losses).sum(axis=2),
        )
        for i, (case, change) in enumerate(zip(duel.cases, _changes(duel), strict=True)):
            rows.append((case, kind, *medians[::-1, i], change, *lost[::-1, i]))
    names = ["problem", "role", "defaults", "winner", "change", "defaults_lost", "winner_lost"]
    return Table(
        "tuning-verdict",
        f"The winner and the defaults on new seeds: median {title(tuning.indicator)}",
        "The search saw none of these runs. Lost runs, of the defaults and of the winner, failed "
        "or found nothing feasible, and rank last. For the verdict, the runs on each problem are "
        "ranked, each seed's ranks are averaged over the problems, and the two samples get a "
        f"two-sided rank-sum test at {found[0].alpha:g}.",
        ["Problem", "Role", "Defaults", "Winner", "Change", "Lost runs"],
        [
            [case, kind, scientific(old), scientific(new), _percent(change), f"{a} / {b}"]
            for case, kind, old, new, change, a, b in rows
        ],
        data=pd.DataFrame(rows, columns=names),
        labels=2,
    )


def _percent(change: float) -> str:
    return NOTHING if math.isnan(change) else f"{change:+.1%}"


def _method(tuning: Tuning) -> str:
    space = ", ".join(f"{name}={values}" for name, values in tuning.space.items())
    return (
        f"The search took {counted(tuning.runs, 'run')} to try "
        f"{counted(len(tuning.trials) - 1, 'setting')} in {space}, beside the defaults. Its ranks "
        f"are by {title(tuning.indicator)} within each problem, from 0 for the best run to 1 for "
        "the worst. The winner was picked by them, so they flatter it. No other section uses "
        "these runs."
    )


def _trials_table(tuning: Tuning) -> Table:
    def standing(number: int) -> tuple[float, ...]:
        ranks = tuning.trials[number].ranks
        return -len(ranks), *ranks[-1:]

    def outcome(number: int) -> str:
        trial = tuning.trials[number]
        words = ["defaults"] * (number == 0) + ["winner"] * (number == tuning.winner)
        return ", ".join(words) or (trial.refusal and f"refused: {trial.refusal}")

    stages = [f"Rank, {counted(seeds, 'seed')}" for seeds in tuning.stages]
    rows = []
    for number in sorted(range(len(tuning.trials)), key=standing):
        ranks = [*tuning.trials[number].ranks, *[math.nan] * len(stages)][: len(stages)]
        rows.append(
            [number, outcome(number), *map(as_typed, tuning.values(number).values()), *ranks]
        )
    header, texts = ["Trial", "Remark", *tuning.space, *stages], 2 + len(tuning.space)
    return Table(
        "tuning-trials",
        "Trials",
        "Best first. A dash marks the stages after a trial was dropped.",
        header,
        [[*map(str, row[:texts]), *map(fixed, row[texts:])] for row in rows],
        data=pd.DataFrame(rows, columns=header),
        labels=2,
        folded=len(rows) > 12,
    )


def _effects_table(tuning: Tuning) -> Table:
    rows = []
    for name in tuning.space:
        for values, ranks in effects(tuning, name):
            ends = dict.fromkeys(str(as_typed(value)) for value in (values[0], values[-1]))
            rows.append((name, " to ".join(ends), len(ranks), float(np.mean(ranks))))
    return Table(
        "tuning-effects",
        "Each parameter's effect",
        "Mean rank in the first stage, by groups of trials. It describes the search, and is no "
        "test: groups are small, and the sampler moves all parameters together.",
        ["Parameter", "Values", "Trials", "Mean rank"],
        [[name, values, str(count), fixed(rank)] for name, values, count, rank in rows],
        data=pd.DataFrame(rows, columns=["parameter", "values", "trials", "mean_rank"]),
        labels=2,
    )
