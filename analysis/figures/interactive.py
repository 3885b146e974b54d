"""The data of a page's explorer and replay, as their scripts read it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.base.arrays import Floats
from ...engine.tables import output_columns, output_names
from ...engine.variables import is_discrete, is_logarithmic
from ..grouping.result import Grouping
from ..grouping.text import method, resolution_of
from ..output.drawing import GREY, INFEASIBLE, Style
from ..output.formulas import escape_formula
from ..study import RunDetail
from .solutions import group_styles
from .spaces import MOST_AXES, MOST_POINTS, Scene, Space, thinned


def explorer(scene: Scene, designs: Grouping, styles: Mapping[str, Style]) -> dict[str, Any]:
    """Give all the listed designs at full precision, with what `Grouping.at` needs of them."""
    outputs, labels = _outputs(designs)
    values = np.column_stack([designs.X, *outputs.values()])
    columns = _columns(designs, values, outputs, {**designs.problem.choices, **labels})
    finders, finder = np.unique(designs.run, return_inverse=True)
    spaces = {"variable": _all_variables(scene), "objective": _all_objectives(designs)}
    return {
        "columns": columns,
        "rows": np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist(),
        "designs": {
            "group": designs.group.tolist(),
            "section": designs.section.tolist(),
            "branch": designs.branch.tolist(),
            "shortfall": designs.shortfall.tolist(),
            "optimal": designs.is_optimal.astype(int).tolist(),
            "finder": finder.tolist(),
        },
        "finders": [
            f"{styles[run.algorithm].label}, seed {run.seed}".removesuffix(", seed ")
            for run in (designs.runs[k] for k in finders)
        ],
        "spaces": [
            _space(space) | {"columns": [k for k, x in enumerate(columns) if x["role"] == role]}
            for role, space in spaces.items()
        ],
        "legend": [{"name": name, "colour": x.colour} for name, x in group_styles(designs).items()],
        "is_point": designs.is_point,
        "method": " ".join(method(designs)),
    }


def _outputs(designs: Grouping) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """Give each output as numbers. For one of texts, they are positions among its labels."""
    outputs, labels = output_columns(designs.problem, designs.outputs, designs.others), {}
    for name, cells in outputs.items():
        if isinstance(cells, list):
            labels[name] = sorted({str(cell) for cell in cells if cell is not None})
            positions = {label: k for k, label in enumerate(labels[name])}
            outputs[name] = np.array([np.nan if x is None else positions[str(x)] for x in cells])
    return outputs, labels


def _columns(
    designs: Grouping,
    values: Floats,
    outputs: Mapping[str, Any],
    labels: Mapping[str, Sequence[str]],
) -> list[dict[str, Any]]:
    """Describe each value of a row. The scripts know a problem by this list alone.

    A value is a position in `labels`, if there are any. Otherwise it is shown `whole`, `exact`, or
    rounded to `step` but never across one of its `limits`. `exported` has the name and the labels
    for a CSV file. A `log` column is rounded to four digits instead.
    """
    problem = designs.problem
    # A design at the edge of a constraint may be infeasible after any rounding of its variables.
    is_exact = (problem.n_constr > 0) & ~is_discrete(problem)
    names = [*problem.variables, *outputs]
    whole = {*problem.integers, *(name for name, x in outputs.items() if x.dtype.kind == "i")}
    limits: list[list[float]] = np.column_stack([problem.lower, problem.upper]).tolist()
    if declared := problem.declaration:
        limits += [[x.value for x in declared.limits if x.output == y] for y in outputs]
    else:
        limits += [[]] * problem.n_obj + [[0.0]] * problem.n_constr
    roles: list[dict[str, Any]] = [
        *(
            {"role": "variable", "exact": bool(exact), "log": bool(log)}
            for exact, log in zip(is_exact, is_logarithmic(problem), strict=True)
        ),
        *(
            {"role": "objective", "sign": int(sign), "tolerance": float(tolerance)}
            for sign, tolerance in zip(problem.sign, designs.tolerance, strict=True)
        ),
    ]
    roles += [{"role": "constraint"}] * (len(output_names(problem)) - problem.n_obj)
    roles += [{"role": "other"}] * (len(names) - len(roles))
    groups = [designs.group == group for group in range(designs.n_groups)]

    def step(column: Floats, tolerance: float) -> float:
        size = float(np.abs(column[np.isfinite(column)]).max(initial=0))
        # Single designs need a digit more than the ranges of groups do.
        return min(resolution_of(column, groups) or size / 1000 or 1, tolerance) / 10

    return [
        {
            "name": name,
            "step": step(column, role.get("tolerance", np.inf)),
            "limits": ends,
            "whole": name in whole,
            "labels": list(labels.get(name, ())),
            "exported": [escape_formula(x) for x in (name, *labels.get(name, ()))],
            **role,
        }
        for name, column, ends, role in zip(names, values.T, limits, roles, strict=True)
    ]


def _all_variables(scene: Scene) -> Space:
    """Give the decision space without the cut to `MOST_AXES` that a printed figure needs."""
    problem = scene.problem
    names, discrete = problem.variables, is_discrete(problem)
    labels = {k: list(map(str, problem.choices.get(name, ()))) for k, name in enumerate(names)}
    nothing, region = np.empty((0, len(names))), scene.decisions.region
    log = np.flatnonzero(is_logarithmic(problem)).tolist()
    return Space(names, nothing, problem.lower, problem.upper, discrete, labels, region, log)


def _all_objectives(designs: Grouping) -> Space:
    problem, F = designs.problem, designs.F
    names = [
        name + " (max)" * bool(sign < 0)
        for name, sign in zip(problem.objectives, problem.sign, strict=True)
    ]
    return Space(names, F[:0], F.min(axis=0), F.max(axis=0), np.zeros(len(names), bool))


def replay(scene: Scene, runs: Sequence[tuple[str, RunDetail, Style]]) -> dict[str, Any] | None:
    """The snapshots of some named runs."""
    runs = [entry for entry in runs if entry[1].result.snapshots]
    finals = [scene.unpenalised(run.result.X, run.result.F)[1] for _, run, _ in runs]
    if not (finals := [F for F in finals if len(F)]):
        return None
    # The view starts from the run whose objectives stray least.
    views = scene.decisions, scene.objectives(min(finals, key=lambda F: np.ptp(F, axis=0).sum()))

    def frames(run: RunDetail) -> list[dict[str, Any]]:
        return [
            {
                "evaluations": int(shot.evaluations),
                "solutions": len(shot.X),
                "points": list(map(_rounded, scene.unpenalised(shot.X, shot.F), views)),
                "scores": {
                    name.upper(): f"{curve[i]:.3g}"
                    for name, curve in run.curves.items()
                    if len(shot.X)
                },
            }
            for i, shot in enumerate(run.result.snapshots)
        ]

    is_cut = max(scene.problem.n_var, scene.problem.n_obj) > MOST_AXES
    return {
        "caption": f" Only the first {MOST_AXES} axes are drawn." if is_cut else "",
        "spaces": list(map(_space, views)),
        "runs": [
            {"name": name, "colour": style.colour, "frames": frames(run)}
            for name, run, style in runs
        ],
    }


def _space(space: Space) -> dict[str, Any]:
    """Describe a space. Its ranges and its region are in decades on a logarithmic axis."""
    low, high = map(space.placed, space.view)
    polygons = [] if space.region is None else space.placed(space.region).tolist()
    return {
        "names": list(space.names),
        "low": low.tolist(),
        "high": high.tolist(),
        "least": space.placed(space.least).tolist(),
        "most": space.placed(space.most).tolist(),
        "log": list(space.log),
        "discrete": space.discrete.tolist(),
        "labels": [list(space.labels.get(k, ())) for k in range(len(space.names))],
        "reference": {"rows": _rounded(space.reference, space), "colour": GREY},
        "region": {
            "path": "".join(f"M{a},{b}H{c}V{d}H{a}Z" for (a, b), _, (c, d), _ in polygons),
            "colour": INFEASIBLE,
        },
    }


def _rounded(points: Floats, space: Space) -> list[list[float]]:
    """To what a screen can show."""
    low, high = space.view
    sizes = np.where(
        np.isin(np.arange(len(low)), space.log), np.minimum(low, high - low), high - low
    )
    decimals = (3 - np.floor(np.log10(sizes)).astype(int)).clip(
        min=np.where(space.discrete, 0, -99)
    )
    shown = thinned(points, MOST_POINTS).T
    rows: list[list[float]] = np.transpose(list(map(np.round, shown, decimals))).tolist()
    return rows
