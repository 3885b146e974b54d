"""The Pareto-rank landscape of a two-variable problem, and the CPDEA paper's imbalance check."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ...engine import InputError, Problem, Reference
from ...engine.base.arrays import Bools, Floats
from ...engine.operators.dominance.fronts import front_ranks
from ...engine.operators.geometry.targets import Targets
from ...engine.problem import feasibility, outputs
from ...engine.run.generators import GlobalStreams
from ...engine.variables import has_joint_columns, is_discrete, is_logarithmic
from ..output.drawing import INFEASIBLE, Style, look
from ..output.replacing import replace_file
from ..output.report_style import WIDTH
from ..output.titles import problem_title
from .spaces import discrete_ticks

GRID = 101
RADII = np.arange(1, 21) / 100
"""In box-scaled variables: the paper's thresholds 0.02 to 0.4 on a box of width 2."""
REPORTED_RADIUS = 0.1
_FORMATS = (".png", ".pdf", ".svg")
_SIGNATURE = "mmolab landscape"
_MOST_IN_LEGEND = 12
_FEW_POINTS = 20


def draw_landscape(problem: Problem, name: str, path: Path) -> list[float] | None:
    """Draw the ranks of a grid and, if the subsets are known, the mean rank near each.

    Returns those means at REPORTED_RADIUS. Unequal means show that the problem is imbalanced.
    """
    if problem.n_var != 2 or (problem.lower == problem.upper).any():
        free = np.count_nonzero(problem.lower < problem.upper)
        raise InputError(
            f"A landscape needs exactly two variables, both free to vary; {name} has "
            f"{problem.n_var}, of which {free} can vary. Try idmp_m2_t1 or mmf1."
        )
    if has_joint_columns(problem):
        raise InputError(f"A landscape needs two variables, but {name} has one order or mixture.")
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot draw {path.name!r}: end its name in {', '.join(_FORMATS)}.")
    grid = _grid(problem)
    X = np.stack(np.meshgrid(*grid, indexing="ij"), axis=-1).reshape(-1, 2)
    if problem.costly:
        raise InputError(
            f"{name} is costly, and a landscape takes {len(X):,} evaluations that are not stored. "
            "To draw it all the same, declare it without costly=True."
        )
    with GlobalStreams(1).active():
        values = outputs(problem, X)
    valid, infeasible, _ = feasibility(values, problem.n_obj)
    if not valid.any():
        fault = "is infeasible or invalid" if infeasible.any() else "gave NaN or infinity"
        raise InputError(f"{name} {fault} on the whole grid: check its bounds.")
    losses = values[valid, : problem.n_obj] * problem.sign
    F = np.column_stack([_levels(column) for column in losses.T])
    ranks = np.full(len(X), np.nan)
    ranks[valid] = front_ranks(F) + 1
    known = problem.reference or Reference()
    known = known.dense or known
    subsets = _subsets(known)
    means = _mean_ranks(problem.unit(X[valid]), F, [problem.unit(S) for S in subsets])

    with look():
        figure = Figure(figsize=(WIDTH if subsets else WIDTH / 1.8, 3.3), layout="constrained")
        figure.suptitle(problem_title(name) or name)
        panels = figure.subplots(1, 2 if subsets else 1, squeeze=False)[0]
        sets = subsets or ([] if known.X is None else [known.X])
        _draw_ranks(panels[0], problem, ranks, infeasible, sets)
        if subsets:
            _draw_means(panels[1], means, known)
        _save(figure, path)
    return list(map(float, means[RADII.searchsorted(REPORTED_RADIUS)])) if subsets else None


def _grid(problem: Problem) -> list[Floats]:
    """The values of each variable."""
    steps = np.linspace(0, 1, GRID)[:, None] * (problem.upper - problem.lower)
    values = (problem.lower + steps).clip(problem.lower, problem.upper)
    for k in np.flatnonzero(is_logarithmic(problem)):
        values[:, k] = np.geomspace(problem.lower[k], problem.upper[k], GRID)
    return [np.unique(x) for x in np.where(is_discrete(problem), np.rint(values), values).T]


def _levels(values: Floats) -> Floats:
    """Each value's place in order, with values that differ only by rounding errors tied.

    Mirror images on the grid must tie, or a balanced problem would look imbalanced.
    """
    distinct, index = np.unique(values, return_inverse=True)
    noise = 1e-12 * (np.abs(distinct) + np.median(np.abs(values)))
    levels: Floats = np.cumsum(np.diff(distinct, prepend=-np.inf) > noise, dtype=float)[index]
    return levels


def _subsets(reference: Reference) -> list[Floats]:
    if reference.X is None or reference.subset is None:
        return []
    return [reference.X[reference.subset == p] for p in range(reference.subset.max() + 1)]


def _mean_ranks(units: Floats, F: Floats, subsets: list[Floats]) -> Floats:
    """By radius and subset. As in the paper, only the points near some subset are ranked."""
    grid = Targets(units)
    distances = np.full((len(subsets), len(units)), np.inf)
    for row, subset in zip(distances, subsets, strict=True):
        if len(subset):
            row[:] = grid.nearest(subset)[0]
    means = np.full((len(RADII), len(subsets)), np.nan)
    for row, radius in zip(means, RADII, strict=True):
        near = distances < radius - 1e-6  # Points at just that distance stay out on every side.
        ranked = near.any(axis=0)
        totals, counts = near[:, ranked] @ (front_ranks(F[ranked]) + 1), near.sum(axis=1)
        np.divide(totals, counts, out=row, where=counts > 0)
    return means


def _draw_ranks(
    axes: Axes, problem: Problem, ranks: Floats, infeasible: Bools, subsets: list[Floats]
) -> None:
    x1, x2 = _grid(problem)
    if infeasible.any():
        cells = np.ma.masked_equal(infeasible.reshape(len(x1), -1).T, False)
        axes.pcolormesh(x1, x2, cells, cmap=ListedColormap([INFEASIBLE]), rasterized=True)
    mesh = axes.pcolormesh(x1, x2, ranks.reshape(len(x1), -1).T, cmap="viridis_r", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="Pareto rank")
    for p, subset in enumerate(subsets):
        size = 4 if len(subset) <= _FEW_POINTS else 1  # Isolated optima must stay visible.
        axes.plot(*subset.T, "o", markersize=size, color=Style.number(p).colour, rasterized=True)
    axes.set(xlabel=problem.variables[0], ylabel=problem.variables[1])
    for k in np.flatnonzero(is_logarithmic(problem)):
        (axes.set_xscale, axes.set_yscale)[k]("log")
        (axes.xaxis, axes.yaxis)[k].set_major_formatter("{x:g}")  # Our figures parse no TeX.
        (axes.xaxis, axes.yaxis)[k].set_minor_formatter("")
    for k in np.flatnonzero(is_discrete(problem)):
        discrete_ticks((axes.xaxis, axes.yaxis)[k], problem.choices.get(problem.variables[k]))
    title = f"Ranks of a {len(x1)} × {len(x2)} grid" + ", and Pareto sets" * bool(subsets)
    axes.set_title(title + "\nThe pale region is infeasible" * bool(infeasible.any()))


def _draw_means(axes: Axes, means: Floats, reference: Reference) -> None:
    for p, column in enumerate(means.T):
        is_local = reference.is_local is not None and reference.is_local[p]
        label = f"subset {p + 1}" + (" (local)" if is_local else "")
        hollow = {"fillstyle": "none", "markeredgewidth": 0.7}  # Equal curves stay visible.
        axes.plot(RADII, column, label=label, **Style.number(p).line | hollow)
    axes.set(xlabel="Radius, as a share of the box's sides", ylabel="Mean Pareto rank")
    axes.set_xticks(np.linspace(0, RADII[-1], 5))
    axes.set_title("Grid points near each subset")
    if means.shape[1] <= _MOST_IN_LEGEND:
        axes.legend()


def _save(figure: Figure, path: Path) -> None:
    def drawn(**options: Any) -> bytes:
        figure.savefig(buffer := io.BytesIO(), format=path.suffix[1:].lower(), dpi=200, **options)
        return buffer.getvalue()

    def is_ours(old: bytes) -> bool:
        # The first release did not sign its figures: they have its default name or its pixels.
        has_our_name = path.name.startswith("landscape-") and b"Matplotlib" in old
        return _SIGNATURE.encode() in old or has_our_name or old == drawn()

    try:
        if path.exists() and not is_ours(path.read_bytes()):
            raise InputError(f"mmolab did not draw {path}. Move it, or give another --output.")
        replace_file(path, drawn(metadata={"Creator": _SIGNATURE}))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another file.") from error
