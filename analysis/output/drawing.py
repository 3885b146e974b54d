"""What all figures share: their look, each contender's style, a page layout, and saving."""

import contextlib
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import east_asian_width

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from .fonts import add_fallback_fonts
from .report_style import WIDTH
from .spreadsheets import write_csv

_NARROW = 4.4
"""Inches: a narrower figure is for one of a page's two columns."""
GREY = "#c4c4c4"
INFEASIBLE = "#e9e6f2"
CHARACTER = 0.06
"""Inches that a character of a label takes. Margins come from it, which spares a layout pass."""
# Okabe and Ito's colours without the pale yellow, and two of Paul Tol's.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#000000", "#882255", "#999933"),
)
_MARKERS = "os^Dv<>P"
_DASHES = ("-", "--", ":", "-.")
_LOOK: dict[Any, Any] = {
    # STIX comes with Matplotlib, matches a journal's Times, and is quick to embed.
    "font.family": "serif",
    "font.serif": ["STIXGeneral", "Times New Roman", "Times"],
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 6),
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0,
    "legend.frameon": False,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.major.size": 2.5 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    "text.parse_math": False,  # A $ in a user's name is a $.
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "svg.fonttype": "none",
    "svg.hashsalt": "mmolab",
}


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str
    dash: str
    label: str = ""
    """What figures print, if not the name that the style is filed under."""

    @classmethod
    def number(cls, index: int, label: str = "") -> "Style":
        """The first 72 differ in colour or marker, and so do any that share a dash."""
        lap, colour = divmod(index, len(_COLOURS))
        marker, dash = _MARKERS[index % len(_MARKERS)], _DASHES[lap % len(_DASHES)]
        return cls(_COLOURS[colour], marker, dash, label)

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "linestyle": self.dash}

    @property
    def points(self) -> dict[str, Any]:
        return {**self.line, "linestyle": ""}


@dataclass(frozen=True)
class Picture:
    """A saved figure: `image` for the page, and a PDF and a CSV of the same name."""

    name: str
    image: str
    caption: str
    inches: float = WIDTH


@contextlib.contextmanager
def look(width: float = WIDTH) -> Iterator[None]:
    """Figures are built and saved inside this, whatever the user's own Matplotlib settings."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    size: dict[Any, Any] = {"figure.figsize": (width, width / 2)}
    with mpl.rc_context(defaults | _LOOK | size), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def figure_width() -> float:
    """Give the width in inches that figures have in the current `look`."""
    return float(mpl.rcParams["figure.figsize"][0])


def is_narrow() -> bool:
    return figure_width() < _NARROW


class PanelFigure:
    """A figure of equal panels in rows, under an optional legend. Lengths are in inches."""

    def __init__(
        self,
        rows: int,
        columns: int,
        height: float,
        *,
        legend: Mapping[str, Style] | None = None,
        indent: float = 0.0,
    ) -> None:
        self.width = figure_width()
        self.data: list[pd.DataFrame] = []
        """The numbers that are drawn, in tables that are written one below the other."""
        names = labels_of(legend or {})
        across = max(1, int(self.width / (0.6 + CHARACTER * longest(names))))
        self._top = 0.05 + (0.17 * math.ceil(len(legend) / across) + 0.05 if legend else 0)
        self._indent = min(indent, self.width / 2)
        self._size = (self.width - self._indent) / columns, height
        self.figure = Figure((self.width, self._top + rows * height))
        if legend:
            handles = [Line2D([], [], **style.line) for style in legend.values()]
            self.figure.legend(handles, names, loc="upper center", ncols=across, borderpad=0)

    @property
    def panel_width(self) -> float:
        return self._size[0]

    def panel(
        self,
        row: int,
        column: int,
        *,
        left: float = 0.55,
        bottom: float = 0.42,
        top: float = 0.22,
        right: float = 0.12,
        label: float | None = 0.41,
        projection: str | None = None,
    ) -> Any:
        """`label` is how far the name of the vertical axis stands from it. None measures it."""
        width, height = self._size
        total = self.figure.get_figheight()
        box = (
            (self._indent + column * width + left) / self.width,
            (total - self._top - (row + 1) * height + bottom) / total,
            (width - left - right) / self.width,
            (height - bottom - top) / total,
        )
        axes = self.figure.add_axes(box, projection=projection)
        if projection is None:
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
            # Fixed label positions spare Matplotlib measuring every tick label.
            axes.xaxis.set_label_coords(0.5, -0.21 / (height - bottom - top))
            if label is not None:
                axes.yaxis.set_label_coords(-min(left - 0.14, label) / (width - left - right), 0.5)
        return axes

    def write(self, image: Path) -> set[str]:
        """Write the image, with a PDF and a CSV. Returns the characters that no font has."""
        write_csv(pd.concat(self.data) if self.data else pd.DataFrame(), image.with_suffix(".csv"))
        without_font, is_truetype = add_fallback_fonts(self.figure)
        if image.suffix == ".png":
            self.figure.savefig(image, dpi=160, pil_kwargs={"compress_level": 3})
        else:
            self.figure.savefig(image, metadata={"Date": None})
        # Matplotlib embeds fonts other than TrueType properly only as Type 3.
        with mpl.rc_context({"pdf.fonttype": 42 if is_truetype else 3}):
            self.figure.savefig(image.with_suffix(".pdf"), metadata={"CreationDate": None})
        return without_font


def labels_of(styles: Mapping[str, Style]) -> list[str]:
    return [style.label or name for name, style in styles.items()]


def longest(names: Iterable[str]) -> float:
    """In characters of average width."""

    def width(character: str) -> float:
        return 2 if east_asian_width(character) in "WF" else 1.4 if character.isupper() else 1

    return max((sum(map(width, name)) for name in names), default=0)


def is_wide(values: ArrayLike) -> bool:
    """Whether values are positive and span enough to want a logarithmic scale."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    return bool(len(finite) and finite.min() > 0 and finite.max() > 20 * finite.min())


def scale_to(axes: Axes, axis: Axis, values: ArrayLike) -> None:
    """Make an axis logarithmic if the values call for it."""
    if is_wide(values):
        (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log")
        decades = np.ptp(np.log10(axis.get_view_interval()))
        axis.set_major_locator(LogLocator(subs=(1,) if decades > 2 else (1, 3), numticks=5))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(tick_text))


def tick_text(value: float, _position: Any = None) -> str:
    """Short: 0.01, 1e-4, 20k."""
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1000 * size:
            return f"{value / size:g}{suffix}"
    text = f"{value:.0e}" if 0 < abs(value) < 1e-3 else f"{value:g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
