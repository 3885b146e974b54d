"""Figures of indicator values: distributions, convergence, subsets and average ranks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...engine.base.arrays import Floats
from ..compare import statistics
from ..compare.comparison import samples_of, title
from ..compare.progress import Curve
from ..output.drawing import (
    CHARACTER,
    PanelFigure,
    Style,
    figure_width,
    is_narrow,
    is_wide,
    labels_of,
    longest,
    scale_to,
    tick_text,
)

Curves = Mapping[str, Mapping[str, Sequence[Curve]]]
"""By indicator and contender."""
_MOST_DOTS = 200


def box_plots(
    runs: pd.DataFrame, indicators: Sequence[str], styles: Mapping[str, Style]
) -> PanelFigure:
    columns = 1 if is_narrow() else len(indicators) if len(indicators) <= 4 else 3
    names, labels = list(styles), labels_of(styles)
    infeasible = runs.loc[runs["status"] == "infeasible", "contender"].value_counts()
    figure = PanelFigure(
        math.ceil(len(indicators) / columns),
        columns,
        0.6 + 0.2 * len(names),
        indent=0.1 + CHARACTER * longest(labels),
    )
    shown = runs[runs["contender"].isin(names)]
    figure.data.append(shown.rename(columns={"contender": "algorithm"}))
    for number, indicator in enumerate(indicators):
        row, column = divmod(number, columns)
        axes = figure.panel(row, column, left=0.08, top=0.05, right=0.15)
        samples = samples_of(runs, indicator)
        for place, name in enumerate(names):
            sample = samples.get(name, np.empty(0))
            if len(sample := sample[np.isfinite(sample)]):
                _box(axes, place, sample, styles[name])
            if lost := infeasible.get(name):
                at = axes.get_yaxis_transform()
                axes.text(1, place - 0.3, f"{lost} infeasible", transform=at, ha="right", size=7)
        scale_to(axes, axes.xaxis, runs[indicator])
        axes.set_yticks(*((range(len(names)), labels) if column == 0 else ([],)))
        axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=title(indicator))
    return figure


def _box(axes: Axes, place: int, sample: Floats, style: Style) -> None:
    """One line for box and whiskers, at a fraction of the cost of Axes.boxplot."""
    low, median, high = statistics.quartiles(sample)
    inside = sample[(sample >= low - 1.5 * (high - low)) & (sample <= high + 1.5 * (high - low))]
    ends = inside.min(initial=low), inside.max(initial=high)
    x = [ends[0], low, low, high, high, ends[1], high, high, median, median, median, low, low]
    y = place + 0.34 * np.array([0, 0, 1, 1, 0, 0, 0, -1, -1, 1, -1, -1, 0])
    axes.plot(x, y, color=style.colour, linewidth=0.8)
    if len(sample) > _MOST_DOTS:
        sample = np.sort(sample)[np.linspace(0, len(sample) - 1, _MOST_DOTS).astype(int)]
        sample = np.random.default_rng(0).permutation(sample)
    spread = place + np.linspace(-0.22, 0.22, len(sample) + 2)[1:-1]
    axes.plot(sample, spread, **style.points, markersize=2.2, alpha=0.55)


def convergence(curves: Curves, styles: Mapping[str, Style]) -> PanelFigure:
    # A baseline or a table from elsewhere has scores, but no curves.
    with_curves = set().union(*curves.values())
    legend = {name: style for name, style in styles.items() if name in with_curves}
    columns = 1 if is_narrow() else len(curves)
    figure = PanelFigure(len(curves) // columns, columns, 2.2, legend=legend)
    for place, (indicator, by_contender) in enumerate(curves.items()):
        axes = figure.panel(*divmod(place, columns), top=0.08, right=0.2)
        drawn = []
        for number, name in enumerate(name for name in styles if name in by_contender):
            runs = by_contender[name]
            # Snapshots fall on whole steps, so their times may differ a little between runs.
            times = max((run[0] for run in runs), key=len)
            values = np.array([np.interp(times, *run) for run in runs])
            values[np.isnan(values)] = np.inf
            band = statistics.quartiles(values)
            low, median, high = np.where(np.isfinite(band), band, np.nan)
            axes.fill_between(times, low, high, color=styles[name].colour, alpha=0.15, linewidth=0)
            axes.plot(
                times, median, **styles[name].line, markevery=(number % min(4, len(times)), 4)
            )
            drawn += [*low, *high]
            points = {"indicator": indicator, "algorithm": name, "evaluations": times}
            quartiles = dict(zip(("lower_quartile", "median", "upper_quartile"), band, strict=True))
            figure.data.append(pd.DataFrame(points | quartiles))
        scale_to(axes, axes.yaxis, drawn)
        axes.xaxis.set_major_formatter(FuncFormatter(tick_text))
        axes.set(xlabel="Evaluations", ylabel=title(indicator))
    return figure


def subset_map(counts: Mapping[str, Floats]) -> PanelFigure:
    """Mean solutions of each contender in each subset."""
    names, values = list(counts), np.array(list(counts.values()))
    figure = PanelFigure(1, 1, 0.5 + 0.2 * len(names), indent=CHARACTER * longest(names))
    subsets = [f"subset_{number + 1}" for number in range(values.shape[1])]
    figure.data.append(pd.DataFrame(values, names, subsets).reset_index(names="algorithm"))
    spare = figure.width - CHARACTER * longest(names) - 0.9 * values.shape[1]
    axes = figure.panel(0, 0, left=max(spare / 2, 0.15), right=max(spare / 2, 0.1), top=0.03)
    cell = figure.panel_width / values.shape[1]
    labelled = cell >= 0.18
    text = ("{:.1f}" if cell >= 0.34 else "{:.0f}") if labelled else ""
    heat_map(axes, values, Normalize(0, max(values.max(), 1)), text, "Blues")
    numbers = np.arange(0, values.shape[1], 1 if labelled else math.ceil(0.3 / cell))
    axes.set_xticks(numbers, numbers + 1)
    axes.set_yticks(range(len(names)), names)
    axes.set_xlabel("Pareto subset")
    return figure


def heat_map(
    axes: Axes,
    values: Floats,
    norm: Normalize | None,
    text: str,
    colours: str,
    printed: Floats | None = None,
) -> None:
    """Cells centred on whole numbers, showing their values, or `printed`, in the format `text`."""
    shown = np.ma.masked_invalid(values)
    norm = norm or (LogNorm() if is_wide(values) else Normalize())
    rows, columns = (np.arange(size + 1) - 0.5 for size in values.shape)
    mesh: Any = axes.pcolormesh(
        columns, rows, shown, norm=norm, cmap=colours, edgecolors="white", linewidth=0.5
    )
    dark = mesh.to_rgba(shown)[..., :3] @ [0.3, 0.6, 0.1] < 0.55
    for (i, j), value in np.ndenumerate(values if printed is None else printed):
        if text and not np.isnan(value):
            colour = "white" if dark[i, j] and np.isfinite(value) else "black"
            axes.text(j, i, text.format(value), ha="center", va="center", color=colour, size=7.5)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def level_groups(ranks: Floats, critical_difference: float) -> list[tuple[int, int]]:
    """First and last index of each longest stretch of sorted ranks within the difference."""
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = int(np.searchsorted(ranks, rank + critical_difference)) - 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


def critical_difference(
    ranks: "pd.Series[float]", test: statistics.Friedman, alpha: float, styles: Mapping[str, Style]
) -> PanelFigure:
    names, values, count = list(ranks.index), np.array(ranks, dtype=np.float64), len(ranks)
    significant = test.p < alpha
    groups = level_groups(values, test.critical_difference) if significant else [(0, count - 1)]
    # One column has room for the names on one side only.
    half, start = count if is_narrow() else math.ceil(count / 2), 0.9 + 0.45 * len(groups)
    depth = start + half - 0.4
    labels = labels_of({name: styles[name] for name in names})
    margin = min(
        0.75 + CHARACTER * longest(labels), (0.6 if is_narrow() else 0.39) * figure_width()
    )
    figure = PanelFigure(1, 1, 0.6 + 0.17 * depth)
    data = {"algorithm": names, "average_rank": values}
    figure.data.append(pd.DataFrame(data).assign(critical_difference=test.critical_difference))
    right = 0.15 if is_narrow() else margin
    axes = figure.panel(0, 0, left=margin, right=right, top=0.55, bottom=0.03)
    overhang = 0.03 * (count - 1)
    for place, (name, rank) in enumerate(zip(names, values, strict=True)):
        left = place < half
        y = start + (place if left else count - 1 - place)
        edge = 1 - overhang if left else count + overhang
        line = styles[name].line | {"linestyle": "-"}
        axes.plot([rank, rank, edge], [0, y, y], **line, markevery=[2], clip_on=False)
        x, side = (edge - 0.8 * overhang, "right") if left else (edge + 0.8 * overhang, "left")
        axes.text(x, y, f"{labels[place]}: {rank:.2f}", ha=side, va="center")
    for level, (first, last) in enumerate(groups):
        y = 0.6 + 0.45 * level
        axes.plot(values[[first, last]], [y, y], color="black", linewidth=2.5, clip_on=False)
    # With few problems the critical difference can be longer than the axis.
    ruler = [1, min(1 + test.critical_difference, count)]
    axes.plot(ruler, [-1.9, -1.9], "k|-", markeredgewidth=1, linewidth=0.8, clip_on=False)
    axes.text(1, -2.3, f"Critical difference: {test.critical_difference:.2f}")
    axes.set(xlim=(1, count), ylim=(depth, 0), yticks=[])
    axes.xaxis.set_major_locator(MaxNLocator(5 if is_narrow() else 12, integer=True))
    axes.xaxis.tick_top()
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    return figure
