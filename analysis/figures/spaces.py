"""The decision and objective spaces of a case, and points drawn in them."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...engine import Problem, Reference
from ...engine.base.arrays import Bools, Floats
from ...engine.operators.geometry.distances import scaled
from ...engine.variables import is_discrete, is_logarithmic
from ..output.drawing import CHARACTER, GREY, INFEASIBLE, PanelFigure, Style, longest

MOST_AXES = 12
MOST_POINTS = 600
_MOST_LINES = 150
_LONGEST_LABEL = 14
_PAD = 0.04
_NARROW = 1e-3
"""A range below this share of its values is too narrow for tick labels in full."""
_ROUNDING = 1e-11
"""A range below this share of its values is drawn as one value."""

Layer = tuple[Floats, Style]


@dataclass(frozen=True, eq=False)
class Space:
    """The decision or the objective space of a case, with the view that its panels share."""

    names: Sequence[str]
    reference: Floats
    least: Floats
    most: Floats
    discrete: Bools
    labels: Mapping[int, Sequence[str]] = field(default_factory=dict)
    """Of each categorical axis."""
    region: Floats | None = None
    """Where it is infeasible: the four corners of each of some rectangles."""
    log: Sequence[int] = ()
    """The logarithmic axes."""

    @classmethod
    def around(cls, names: Sequence[str], reference: Floats | None, *sets: Floats) -> "Space":
        names = names[:MOST_AXES]
        known = (np.empty((0, len(names))) if reference is None else reference)[:, :MOST_AXES]
        points = np.vstack([known, *(np.atleast_2d(A)[:, :MOST_AXES] for A in sets)])
        points = points if len(points) else np.zeros((1, len(names)))
        least, most = points.min(axis=0), points.max(axis=0)
        # One point per cell of a grid draws the same picture, and loses no small subset.
        for cells in (200, 100, 50, 25):
            places = (scaled(known, least, most) * cells).astype(np.int64)
            keys = places @ (cells + 1) ** np.arange(known.shape[1])
            if len(known := known[np.unique(keys, return_index=True)[1]]) <= MOST_POINTS:
                break
        return cls(names, thinned(known, MOST_POINTS), least, most, np.zeros(len(names), bool))

    @property
    def box(self) -> tuple[Floats, Floats]:
        """A whole number or a choice is one unit wide."""
        return self.least - self.discrete / 2, self.most + self.discrete / 2

    def placed(self, points: Floats) -> Floats:
        """Give points as they are drawn: with the logarithm, to base 10, on a logarithmic axis."""
        return _applied(np.log10, points, self.log)

    def restored(self, places: Floats) -> Floats:
        """Undo `placed`."""
        return _applied(lambda x: 10**x, places, self.log)

    @property
    def view(self) -> tuple[Floats, Floats]:
        low, high = map(self.placed, self.box)
        varies = high - low > np.maximum(_ROUNDING * abs(high), 1e-200)
        pad = _PAD * np.where(varies, high - low, np.maximum(abs(high), 1.0)) * ~self.discrete
        return self.restored(low - pad), self.restored(high + pad)


@dataclass(frozen=True, eq=False)
class Scene:
    """What the solutions of a case are drawn against."""

    problem: Problem
    reference: Reference | None = None
    region: Bools | None = None
    penalties: Floats = field(default_factory=lambda: np.array(np.inf))
    """Where they begin, in each objective as it is minimised."""

    def unpenalised(self, X: Floats, F: Floats) -> tuple[Floats, Floats]:
        kept = (F * self.problem.sign < self.penalties).all(axis=1)
        return X[kept], F[kept]

    @functools.cached_property
    def decisions(self) -> Space:
        """The whole box."""
        problem, known = self.problem, self.reference or Reference()
        space = Space.around(problem.variables, known.X, problem.lower, problem.upper)
        labels = {
            k: [str(label) for label in problem.choices[name]]
            for k, name in enumerate(space.names)
            if name in problem.choices
        }
        discrete = is_discrete(problem)[:MOST_AXES]
        log = np.flatnonzero(is_logarithmic(problem)[:MOST_AXES]).tolist()
        space = dataclasses.replace(space, discrete=discrete, labels=labels, log=log)
        if self.region is None or not self.region.any():
            return space
        corners = _rectangles(self.region, *map(space.placed, space.box))
        return dataclasses.replace(space, region=space.restored(corners))

    def objectives(self, F: Floats) -> Space:
        """As far as the front and F reach."""
        front = self.reference.F if self.reference else None
        names = [
            name + " (max)" * bool(sign < 0)
            for name, sign in zip(self.problem.objectives, self.problem.sign, strict=True)
        ]
        return Space.around(names, None if front is None else self.unpenalised(front, front)[1], F)


def _applied(function: Callable[[Floats], Floats], points: Floats, axes: Sequence[int]) -> Floats:
    changed = points.astype(float)
    changed[..., axes] = function(changed[..., axes])
    return changed


def _rectangles(cells: Bools, low: Floats, high: Floats) -> Floats:
    """Each stretch of cells in a column, or in some neighbouring columns that are alike."""
    edges = np.flatnonzero(np.r_[True, (cells[1:] != cells[:-1]).any(axis=1), True])
    columns, ends = np.nonzero(np.diff(cells[edges[:-1]], prepend=False, append=False))
    left, right, bottom, top = edges[columns[::2]], edges[columns[::2] + 1], ends[::2], ends[1::2]
    corners = np.transpose([[left, right, right, left], [bottom, bottom, top, top]])
    placed: Floats = low + corners / cells.shape * (high - low)
    return placed


def thinned(points: Floats, most: int) -> Floats:
    """At most so many rows and MOST_AXES columns. A random choice cannot alias with a grid."""
    if len(points) > most:
        points = points[np.sort(np.random.default_rng(0).choice(len(points), most, replace=False))]
    return points[:, :MOST_AXES]


def draw(figure: PanelFigure, place: tuple[int, int], space: Space, layers: Sequence[Layer]) -> Any:
    """Draw one dimension as sorted values, two or three as a scatter plot, more in parallel."""
    dimensions = len(space.names)
    layers = [(space.placed(points), style) for points, style in layers]
    if dimensions > 3:
        upright = _upright_names(figure, space)
        bottom = 0.1 + CHARACTER * min(longest(space.names), 20) if upright else 0.42
        axes = figure.panel(*place, left=0.4, right=0.2, bottom=max(bottom, 0.42))
        return _parallel(axes, space, layers, upright)
    if dimensions < 3:
        wide = CHARACTER * min(longest(space.labels.get(dimensions - 1, ())), _LONGEST_LABEL)
        axes = figure.panel(*place, left=max(0.55, 0.25 + wide), label=max(0.41, 0.1 + wide))
    else:
        axes = figure.panel(*place, left=0.25, right=0.1, bottom=0.2, top=0.15, projection="3d")
        axes.view_init(24, 24)
        axes.tick_params(pad=-3, labelsize=7)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
            axis.set_pane_color((1, 1, 1, 0))
            axis.labelpad = -7
    if dimensions == 1:
        return _sorted_values(axes, space, layers)
    if space.region is not None:
        outline = Path.make_compound_path_from_polys(space.placed(space.region))
        axes.add_artist(PathPatch(outline, facecolor=INFEASIBLE, linewidth=0, snap=False))
    axes.plot(*space.placed(space.reference).T, ".", color=GREY, markersize=3 * dimensions - 2)
    for points, style in layers:
        axes.plot(*thinned(points, MOST_POINTS).T, **style.points, markersize=2.4)
    for k, letter in enumerate("xyz"[:dimensions]):
        _set_axis(axes, letter, space, k)
    return axes


def _sorted_values(axes: Any, space: Space, layers: Sequence[Layer]) -> Any:
    """Draw each layer's values in rising order, over a level line per reference value."""
    axes.hlines(space.placed(space.reference)[:, 0], 0, 1, color=GREY, linewidth=1.2)
    for points, style in layers:
        values = np.sort(thinned(points, MOST_POINTS)[:, 0])
        places = np.linspace(0, 1, len(values) + 2)[1:-1]
        axes.plot(places, values, **style.points, markersize=2.4)
    axes.set(xlim=(0, 1), xticks=[], xlabel="Solutions, in order")
    _set_axis(axes, "y", space, 0)
    return axes


def _set_axis(axes: Any, letter: str, space: Space, k: int) -> None:
    """Give an axis the name, the range and the ticks of dimension k."""
    axis, name = getattr(axes, f"{letter}axis"), space.names[k]
    low, high = (float(side[k]) for side in map(space.placed, space.view))
    if space.discrete[k]:
        discrete_ticks(axis, space.labels.get(k))
    elif k in space.log:
        axis.set_major_locator(MaxNLocator(5, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda x, _: _short(float(f"{10**x:.3g}"))))
    elif high - low < _NARROW * abs(high):
        # Matplotlib would print the offset over the name of a small panel's axis.
        digits = -math.floor(math.log10(high - low))
        offset = round((low + high) / 2, digits - 2)
        name += f" {'−' if offset > 0 else '+'} {abs(offset):.12g}"
        axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda x, _: _short(round(x - offset, digits + 3))))
    axes.set(**{f"{letter}label": name, f"{letter}lim": (low, high)})


def _short(value: float) -> str:
    """Write 0.25 as it is, and 0.00025 as 2.5e-4."""
    if 0 < abs(value) < 1e-2:
        return np.format_float_scientific(value, 2, trim="-", exp_digits=1)
    return f"{value + 0.0:g}"


def discrete_ticks(axis: Axis, labels: Sequence[object] | None) -> None:
    if labels:
        axis.set_ticks(range(len(labels)), [_cut(str(label)) for label in labels])
    else:
        axis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))


def _cut(label: str) -> str:
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def _upright_names(figure: PanelFigure, space: Space) -> bool:
    """Whether parallel coordinates lack the room to name their axes side by side."""
    room = (figure.panel_width - 0.6) / (len(space.names) - 1)
    return 0.8 * CHARACTER * (longest(space.names) + 1) > room


def _parallel(axes: Any, space: Space, layers: Sequence[Layer], upright: bool) -> Any:
    """Each axis has its own range, printed at its ends, or its labels."""
    count, (low, high) = len(space.names), map(space.placed, space.view)
    places = np.arange(count)
    drawn = [(space.placed(space.reference), GREY, 1.2)]
    drawn += [(A, style.colour, 0.4) for A, style in layers]
    for points, colour, width in drawn:
        heights = scaled(thinned(points, _MOST_LINES), low, high)
        lines = np.stack(np.broadcast_arrays(places, heights), axis=-1)
        axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=width, alpha=0.6))
    axes.vlines(range(count), 0, 1, color="black", linewidth=0.5)
    for k in range(count):
        for position, label in enumerate(space.labels.get(k, ())):
            y, side = (position - low[k]) / (high[k] - low[k]), "right" if k else "left"
            axes.text(k, y, f" {_cut(label)} ", ha=side, va="bottom", size=7)
        if count <= 6 and k not in space.labels:
            for value, y, side in ((space.least[k], -0.01, "top"), (space.most[k], 1.01, "bottom")):
                shown = value if k in space.log else round(value, 10) + 0.0
                text = f"{shown:{'.0f' if space.discrete[k] else '.3g'}}"
                axes.text(k, y, text, ha="center", va=side, size=7)
    axes.set(xlim=(places[0] - 0.05, places[-1] + 0.05), ylim=(-0.12, 1.12), yticks=[])
    axes.set_xticks(range(count), space.names, rotation=90 * upright)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return axes
