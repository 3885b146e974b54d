"""Curves and heat maps of how results depend on swept parameters."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..compare import statistics
from ..compare.comparison import samples_of, sign, title
from ..compare.labels import display_name, short
from ..compare.sweeps import Sweep
from ..output.drawing import (
    CHARACTER,
    PanelFigure,
    Picture,
    Style,
    is_narrow,
    is_wide,
    longest,
    scale_to,
)
from ..output.figure_queue import FigureQueue
from ..output.titles import Titles
from .indicators import heat_map

_MOST_PANELS = 48
_LONGEST_NUMBER = 8
"""Characters of a tick such as 0.000125."""


def pictures(
    sweeps: Sequence[Sweep],
    indicator: str,
    styles: Mapping[str, Style],
    titles: Titles,
    figures: FigureQueue,
) -> Iterator[Picture]:
    """Curves for one parameter, and heat maps for more. `styles` are by algorithm."""
    sweeps = [s for s in sweeps if indicator in s.runs and s.runs[indicator].notna().any()]
    singles = [sweep for sweep in sweeps if len(sweep.parameters) == 1]
    for parameter in dict.fromkeys(sweep.parameters[0] for sweep in singles):
        runs = pd.concat(s.panels([parameter]) for s in singles if s.parameters == (parameter,))
        legend = {
            name: dataclasses.replace(styles[name], label=titles(display_name(name)))
            for name in runs["algorithm"].unique()
        }
        panels, more = _panels(runs.dropna(subset=indicator), titles)
        draw = partial(_curves, parameter=parameter, indicator=indicator, styles=styles)
        build = partial(_figure, panels, draw, 3, 1.7, legend, _LONGEST_NUMBER)
        caption = (
            f"Mean {title(indicator)} against {short(parameter)}, with a "
            f"{statistics.CONFIDENCE:.0%} bootstrap confidence band.{more}"
        )
        yield figures.add(build, f"sweep-{short(parameter)}-{indicator}", caption)
    for sweep in (sweep for sweep in sweeps if len(sweep.parameters) > 1):
        down, across = sweep.parameters[:2]
        runs = sweep.panels([down, across]).dropna(subset=indicator)
        width = runs.groupby("panel")[across].nunique().max()
        columns = 3 if width <= 4 else 2 if width <= 7 else 1
        panels, more = _panels(runs, titles)
        draw = partial(_map, down=down, across=across, indicator=indicator)
        build = partial(_figure, panels, draw, columns, 2.0, None, longest(runs[down].unique()))
        caption = (
            f"Mean {title(indicator)} of {display_name(sweep.algorithm)} against {short(down)} "
            f"and {short(across)}. Brighter is better, on each panel's own scale.{more}"
        )
        yield figures.add(build, f"sweep-{sweep.algorithm}-{indicator}", caption)


def _panels(runs: pd.DataFrame, titles: Titles) -> tuple[list[tuple[str, pd.DataFrame]], str]:
    """Split the runs into titled panels. Also return a remark if some had to be left out."""
    panels = [(titles(str(name)), group) for name, group in runs.groupby("panel", sort=False)]
    if len(panels) <= _MOST_PANELS:
        return panels, ""
    return panels[:_MOST_PANELS], f" These are the first {_MOST_PANELS} of {len(panels)}."


def _figure(
    panels: Sequence[tuple[str, pd.DataFrame]],
    draw: Callable[[Axes, pd.DataFrame], pd.DataFrame],
    most_columns: int,
    height: float,
    legend: Mapping[str, Style] | None,
    longest_tick: float,
) -> PanelFigure:
    """Draw the panels. `draw` returns the numbers that it drew."""
    most_columns = 1 if is_narrow() else most_columns
    rows = math.ceil(len(panels) / most_columns)
    columns = math.ceil(len(panels) / rows)
    height += 0.6 * (columns < 3 and not is_narrow())
    figure = PanelFigure(rows, columns, height, legend=legend)
    left, right = min(0.32 + CHARACTER * longest_tick, figure.panel_width / 2), 0.12
    if columns == 1 and most_columns > 1:
        left, right = max(left, 0.25 * figure.width), 0.2 * figure.width
    for number, (name, runs) in enumerate(panels):
        axes = figure.panel(*divmod(number, columns), left=left, right=right, label=None)
        axes.set_title(name)
        figure.data.append(draw(axes, runs))
        figure.data[-1].insert(0, "panel", name)
    return figure


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _ordered(values: "pd.Series[str]") -> tuple[list[str], list[str]]:
    """The numbers, ascending, and the words."""
    texts = list(values.unique())
    numbers = sorted((text for text in texts if math.isfinite(_number(text))), key=float)
    return numbers, [text for text in texts if text not in numbers]


def _curves(
    axes: Axes, runs: pd.DataFrame, parameter: str, indicator: str, styles: Mapping[str, Style]
) -> pd.DataFrame:
    """Numbers are joined by a line. Words stand apart to their right, with error bars."""
    numbers, words = _ordered(runs[parameter])
    x = np.array(numbers, dtype=float)
    x = np.log(x) if is_wide(x) else x
    x = (x - x[0]) / np.ptp(x) if len(x) > 1 else np.zeros(len(x))
    beyond = x.max(initial=0) + 0.3 * np.arange(1, len(words) + 1)
    places = dict(zip(numbers + words, [*x, *beyond], strict=True))
    drawn, records = [], []
    for algorithm, group in runs.groupby("algorithm", sort=False):
        style, samples = styles[str(algorithm)], samples_of(group, indicator, parameter)
        for texts in (numbers, words):
            points = [
                (
                    places[text],
                    statistics.mean_and_std(samples[text])[0],
                    *statistics.mean_interval(samples[text]),
                )
                for text in texts
                if text in samples
            ]
            if not points:
                continue
            present = [text for text in texts if text in samples]
            records += [
                (algorithm, x, *point[1:]) for x, point in zip(present, points, strict=True)
            ]
            at, mean, low, high = np.transpose(points)
            if texts is numbers and len(points) > 1:
                axes.fill_between(at, low, high, color=style.colour, alpha=0.18, linewidth=0)
                axes.plot(at, mean, **style.line)
            else:
                axes.vlines(at, low, high, color=style.colour, linewidth=0.8)
                axes.plot(at, mean, **style.points)
            drawn += [*mean, *low, *high]
    ticks = _legible(numbers, places) + words
    axes.set_xticks([places[text] for text in ticks], [text or "default" for text in ticks])
    axes.margins(x=0.08 if numbers else 0.3)
    scale_to(axes, axes.yaxis, drawn)
    axes.set(xlabel=short(parameter), ylabel=title(indicator))
    return pd.DataFrame(records, columns=["algorithm", parameter, "mean", "low", "high"])


def _legible(texts: Sequence[str], places: Mapping[str, float]) -> list[str]:
    """The labels that fit side by side on an axis of length 1."""
    kept = list(texts[:1])
    for text in texts[1:]:
        if places[text] - places[kept[-1]] >= 0.03 + 0.025 * len(kept[-1] + text):
            kept.append(text)
    return kept


def _map(axes: Axes, runs: pd.DataFrame, down: str, across: str, indicator: str) -> pd.DataFrame:
    rows, columns = (
        [t for texts in _ordered(runs[name]) for t in texts] for name in (down, across)
    )
    means = runs.groupby([down, across])[indicator].mean()
    values = means.unstack().reindex(index=rows, columns=columns).to_numpy(float)
    text = "{:.3g}" if len(rows) <= 14 and len(columns) <= 14 else ""
    heat_map(axes, values, None, text, "viridis" if sign(indicator) < 0 else "viridis_r")
    axes.set_xticks(range(len(columns)), columns)
    axes.set_yticks(range(len(rows)), rows)
    axes.set(xlabel=short(across), ylabel=short(down))
    return means.reset_index(name="mean")
