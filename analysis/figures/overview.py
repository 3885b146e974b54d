"""The two figures that open a report: everything at a glance, and progress over the budget."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.ticker import PercentFormatter

from ...engine.base.arrays import Floats
from ..compare.progress import SHARES
from ..output.drawing import (
    CHARACTER,
    PanelFigure,
    Style,
    figure_width,
    is_narrow,
    labels_of,
    longest,
)
from .indicators import heat_map

_COLOURS = "viridis_r"
_RATIO_MARKS = ((1, 1.1, 1.2), (1, 1.5, 2), (1, 2, 5, 10), (1, 3, 10, 30, 100))
_MOST_PRINTED = 900
_LINE = 0.135
"""Inches between two names."""


def results_map(ranks: pd.DataFrame, ratios: Floats | None) -> PanelFigure:
    """A row per case and a column per contender, coloured by ratio to the best, or else by rank."""
    (rows, columns), width = ranks.shape, figure_width()
    indent = min(0.1 + CHARACTER * longest(ranks.index), width / 2)
    name = CHARACTER * min(longest(ranks.columns), 45)
    cell = min((width - indent - 0.1 * width) / columns, 0.9)
    is_level = name + 0.08 < cell
    top, height = 0.25 if is_level else 0.15 + name, max(0.17 * rows, 0.3)
    figure = PanelFigure(1, 1, top + height + 0.6, indent=indent)
    cells = {"rank": ranks.to_numpy(float), "ratio_to_best": ratios}
    index = pd.MultiIndex.from_product([ranks.index, ranks.columns], names=["problem", "algorithm"])
    data = {name: A.ravel() for name, A in cells.items() if A is not None}
    figure.data.append(pd.DataFrame(data, index).reset_index())
    left = max((width - cell * columns) / 2 - indent, 0)
    right = width - indent - left - cell * columns
    axes = figure.panel(0, 0, left=left + 0.01, right=right, top=top, bottom=0.6)
    if ratios is None:
        values, label = ranks.to_numpy(float), "Rank"
        marks = np.unique(np.linspace(1, columns, 5).round())
        norm, places = Normalize(1, columns), marks
    else:
        label, worst = "Times as bad as the best", np.max(ratios[np.isfinite(ratios)], initial=1)
        marks = np.array(next(x for x in _RATIO_MARKS if worst <= x[-1] or x[-1] == 100))
        values, places = np.log(ratios.clip(max=marks[-1])), np.log(marks)
        norm = Normalize(0, places[-1])
    text = "{:.3g}" if ranks.size <= _MOST_PRINTED and cell > 0.19 else ""
    heat_map(axes, values, norm, text, _COLOURS, ranks.to_numpy(float))
    axes.xaxis.tick_top()
    axes.tick_params(length=0)
    axes.set_xticks(range(columns), ranks.columns, rotation=0 if is_level else 90)
    axes.set_yticks(range(rows), ranks.index)
    middle = left + cell * columns / 2
    half = min(1, (width - indent) / 2 - 0.2)
    left = max(middle - half, 0.2)
    right = width - indent - left - 2 * half
    key = figure.panel(0, 0, left=left, right=right, top=top + height + 0.12, bottom=0.39)
    steps = np.linspace(places[0], places[-1], 49)
    shades = [(steps[1:] + steps[:-1]) / 2]
    key.pcolormesh(steps, [0, 1], shades, norm=norm, cmap=_COLOURS, edgecolors="face", lw=0.3)
    key.set_xticks(places, [f"{mark:g}" for mark in marks])
    key.set(xlabel=label, yticks=[])
    key.spines[:].set_visible(False)
    return figure


def progress_profile(shares: Mapping[str, Floats], styles: Mapping[str, Style]) -> PanelFigure:
    """The names stand to the right, in the order in which the curves end."""
    order = sorted(shares, key=lambda name: shares[name][-1])
    labels = labels_of({name: styles[name] for name in order})
    height = max(2.0, _LINE * len(order))
    figure = PanelFigure(1, 1, height + 0.55)
    right = min(0.75 + CHARACTER * longest(labels), 0.55 * figure.width)
    axes = figure.panel(0, 0, left=0.62, top=0.13, right=right, label=0.45)
    step = 0.1 / (figure.width - 0.62 - right)
    places = _apart(np.array([shares[name][-1] for name in order]), _LINE / height)
    for number, (name, label, y) in enumerate(zip(order, labels, places, strict=True)):
        points = {"algorithm": name, "budget_spent": SHARES, "targets_reached": shares[name]}
        figure.data.append(pd.DataFrame(points))
        line = styles[name].line | {"clip_on": False}
        axes.plot(SHARES, shares[name], **line, markevery=(1 + number % 4, 4))
        x = 1 + step * np.array([0, 3, 4])
        axes.plot(x, [shares[name][-1], y, y], **line, markevery=[2], linewidth=0.5)
        axes.text(1 + 4.7 * step, y, label, va="center")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    if is_narrow():
        axes.set_xticks([0, 0.5, 1])
    axes.grid()
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Budget spent", ylabel="Targets reached")
    return figure


def _apart(heights: Floats, gap: float) -> Floats:
    """Ascending heights from 0 to 1, pushed up and then down until they are `gap` apart."""
    steps = gap * np.arange(len(heights))
    pushed: Floats = np.maximum.accumulate(heights - steps).clip(max=1 - steps[-1]) + steps
    return pushed
