"""The course of a search, and how its trials' ranks depend on each parameter."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...engine.base.settings_text import as_typed, format_settings
from ..compare.tuning import effects
from ..output.drawing import PanelFigure, Picture, Style, is_narrow, is_wide, scale_to
from ..output.figure_queue import FigureQueue
from ..tuning import Tuning

_STYLES = {
    "defaults": Style.number(0),
    "winner": Style.number(1),
    "other trials": Style("#8c8c8c", "o", "-"),
}
_RANK = "mean rank"


def search_picture(tuning: Tuning, figures: FigureQueue) -> Picture:
    caption = (
        "The search. Lower is better. Each stage ranks only the trials that are left, so the ranks "
        "of the good ones rise as the poor ones are dropped."
    )
    return figures.add(partial(_search, tuning), "tuning-search", caption)


def _search(tuning: Tuning) -> PanelFigure:
    figure = PanelFigure(1, 2, 2.1, legend=_legend(tuning))
    figure.data += [
        pd.DataFrame(
            {"trial": number, "seeds": tuning.stages[: len(x.ranks)], "mean_rank": x.ranks}
        )
        for number, x in enumerate(tuning.trials)
        if x.ranks
    ]
    order, race = figure.panel(0, 0), figure.panel(0, 1)
    for number, style in _styled(tuning):
        ranks = tuning.trials[number].ranks
        order.plot(number, ranks[0], **style.points)
        race.plot(ranks, **style.line)
    order.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    order.set(xlabel="trial", ylabel=_RANK, ylim=(-0.05, 1.05), title="First stage")
    race.set_xticks(range(len(tuning.stages)), list(map(str, tuning.stages)))
    race.set(xlabel="seeds", ylabel=_RANK, ylim=(-0.05, 1.05), title="All stages")
    return figure


def effects_picture(tuning: Tuning, figures: FigureQueue) -> Picture:
    caption = (
        "Each trial's rank in the first stage against each parameter, with the means of groups of "
        "trials in black. Lower is better. The other parameters vary too."
    )
    scales = {name: tuning.defaults[name] for name in tuning.space if _is_scale(tuning, name)}
    if words := format_settings({name: x for name, x in scales.items() if not _is_number(x)}):
        caption += f" A dashed line is the rank of the defaults, which have {words}."
    return figures.add(partial(_effects, tuning), "tuning-parameters", caption)


def _effects(tuning: Tuning) -> PanelFigure:
    rows = math.ceil(len(tuning.space) / (1 if is_narrow() else 3))
    columns = math.ceil(len(tuning.space) / rows)
    figure = PanelFigure(rows, columns, 2.1, legend=_legend(tuning))
    trials = [
        {"trial": number, **tuning.values(number), "mean_rank": trial.ranks[0]}
        for number, trial in enumerate(tuning.trials)
        if trial.ranks
    ]
    figure.data.append(pd.DataFrame(trials))
    is_centred = columns == 1 and not is_narrow()
    left, right = (0.25 * figure.width, 0.2 * figure.width) if is_centred else (0.55, 0.12)
    for position, name in enumerate(tuning.space):
        _effect(figure.panel(*divmod(position, columns), left=left, right=right), tuning, name)
    return figure


def _legend(tuning: Tuning) -> dict[str, Style]:
    """Without a winner unless it has marks of its own."""
    return {name: style for name, style in _STYLES.items() if name != "winner" or tuning.winner}


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _is_scale(tuning: Tuning, name: str) -> bool:
    return all(_is_number(value) for values, _ in effects(tuning, name) for value in values)


def _styled(tuning: Tuning) -> list[tuple[int, Style]]:
    """The ranked trials, with the two that matter last, to be drawn on top."""
    special = {tuning.winner: _STYLES["winner"], 0: _STYLES["defaults"]}
    numbers = [number for number, trial in enumerate(tuning.trials) if trial.ranks]
    numbers.sort(key=special.__contains__)
    return [(number, special.get(number, _STYLES["other trials"])) for number in numbers]


def _effect(axes: Axes, tuning: Tuning, name: str) -> None:
    """On a scale if only numbers were tried. A default that is none is a level line there."""
    groups = effects(tuning, name)
    tried: list[Any] = [value for values, _ in groups for value in values]
    is_scale = _is_scale(tuning, name)
    texts = list(dict.fromkeys(str(as_typed(x)) for x in [*tried, tuning.defaults[name]]))

    def place(value: Any) -> float | None:
        if not is_scale:
            return texts.index(str(as_typed(value)))
        return float(value) if _is_number(value) else None

    for number, style in _styled(tuning):
        x, rank = place(tuning.values(number)[name]), tuning.trials[number].ranks[0]
        if x is None:
            axes.axhline(rank, color=style.colour, linestyle="--")
        else:
            axes.plot(x, rank, **style.points)
    middles = [np.median(np.array(list(map(place, values)), float)) for values, _ in groups]
    means = [np.mean(ranks) for _, ranks in groups]
    axes.plot(middles, means, "k-" if is_scale else "k_", markersize=14, markeredgewidth=1.1)
    if not is_scale:
        axes.set_xticks(range(len(texts)), texts)
        axes.set_xlim(-0.5, len(texts) - 0.5)
    elif tuning.space[name].startswith("tag(log") and is_wide(shown := [*tried, *middles]):
        scale_to(axes, axes.xaxis, shown)
    axes.set(xlabel=name, ylabel=_RANK, ylim=(-0.05, 1.05))
