"""Solutions over the reference set and front, and designs by group."""

import dataclasses
import io
import math
import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Figure

from ...engine.base.arrays import Floats
from ..grouping.result import Grouping
from ..output.drawing import GREY, PanelFigure, Style, is_narrow, longest, look
from ..output.fonts import add_fallback_fonts
from ..study import RunDetail
from .spaces import Layer, Scene, Space, draw

_COLOURED_GROUPS = 9

Panels = Sequence[tuple[Space, Sequence[Layer]]]
"""Decision space and objective space, with their points: plain data, unlike a problem."""


def run_panels(scene: Scene, run: RunDetail, style: Style) -> Panels:
    """The objectives get a range of their own, or one stray run would shrink all fronts to dots."""
    X, F = scene.unpenalised(run.result.X, run.result.F)
    return [(scene.decisions, [(X, style)]), (scene.objectives(F), [(F, style)])]


def median_runs(runs: Sequence[tuple[str, Panels]]) -> PanelFigure:
    """A column per contender, with decisions above objectives, in as many bands as it takes."""
    columns = 2 if is_narrow() else {1: 2, 2: 2, 3: 3, 5: 3, 6: 3}.get(len(runs), 4)
    bands = math.ceil(len(runs) / columns)
    alone = len(runs) == 1
    height = 1.7 if is_narrow() else {2: 2.6, 3: 2.0, 4: 1.6}[columns]
    figure = PanelFigure(1 if alone else 2 * bands, columns, height)
    for number, (name, panels) in enumerate(runs):
        band, column = divmod(number, columns)
        figure.data += _points(panels, "run", [name])
        for row, panel in enumerate(panels):
            axes = draw(figure, (0, row) if alone else (2 * band + row, column), *panel)
            if row == 0:
                _set_title(axes, name, figure.panel_width)
    return figure


def _set_title(axes: Axes, name: str, width: float) -> None:
    """Shrink a long title down to 7 pt, and then break it."""
    size = 125 * width / max(longest([name]), 1)
    lines = textwrap.wrap(name, max(int(len(name) * size / 7), 1)) if size < 7 else [name]
    axes.set_title("\n".join(lines), size=min(9, max(size, 7)), pad=4 / len(lines), linespacing=0.9)


def _points(panels: Panels, column: str, names: Sequence[str]) -> list[pd.DataFrame]:
    """Give a table per layer, with each point's place in both spaces."""
    tables = []
    for layer, name in enumerate(names):
        spaces = [_as_shown(space, layers[layer][0]) for space, layers in panels]
        tables.append(pd.concat(spaces, axis=1))
        tables[-1].insert(0, column, name, allow_duplicates=True)
    return tables


def _as_shown(space: Space, points: Floats) -> pd.DataFrame:
    """Give the drawn axes of some points as a table, with a choice's label for its position."""
    table = pd.DataFrame(points[:, : len(space.names)])
    for k, labels in space.labels.items():
        table[k] = [labels[int(position)] for position in points[:, k]]
    return table.set_axis(list(space.names), axis=1)


def group_styles(designs: Grouping) -> dict[str, Style]:
    count = min(designs.n_groups, _COLOURED_GROUPS)
    styles = {f"Group {g + 1}": dataclasses.replace(Style.number(g), dash="") for g in range(count)}
    return styles | ({"Smaller groups": Style(GREY, "o", "")} if designs.n_groups > count else {})


def group_panels(scene: Scene, designs: Grouping) -> Panels:
    scene, shown = (
        dataclasses.replace(scene, reference=None),
        designs.group.clip(max=_COLOURED_GROUPS),
    )
    styles = list(enumerate(group_styles(designs).values()))[::-1]  # The largest is on top.
    return [
        (space, [(points[shown == g], style) for g, style in styles])
        for space, points in [
            (scene.decisions, designs.X),
            (scene.objectives(designs.F), designs.F),
        ]
    ]


def groups(panels: Panels, legend: Mapping[str, Style]) -> PanelFigure:
    columns = 1 if is_narrow() else 2
    figure = PanelFigure(2 // columns, columns, 2.8, legend=legend)
    figure.data += _points(panels, "group", list(legend)[::-1])[::-1]
    for place, panel in enumerate(panels):
        draw(figure, divmod(place, columns), *panel)
    return figure


def groups_figure(designs: Grouping) -> Figure:
    """Draw the groups outside a report. A notebook can show the figure without pyplot."""
    with look():
        figure = groups(group_panels(Scene(designs.problem), designs), group_styles(designs)).figure
        add_fallback_fonts(figure)
        figure.draw_without_rendering()  # Makes the tick labels now, in our style.

    def as_png() -> bytes:
        figure.savefig(buffer := io.BytesIO(), format="png", dpi=120)
        return buffer.getvalue()

    figure._repr_png_ = as_png  # type: ignore[attr-defined]
    return figure
