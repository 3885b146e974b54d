"""The data of a page's explorer and replay, as their scripts read it."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...engine.base.arrays import Floats
from ...engine.scoring.empirical import NEIGHBOURHOOD, TOLERANCE
from ...engine.variables import n_free
from ..grouping.result import Grouping
from ..output.drawing import GREY, INFEASIBLE, Style
from ..output.formulas import escape_formula
from ..study import RunDetail
from .solutions import group_styles
from .spaces import MOST_POINTS, Scene, Space, thinned

_MOST_NUMBERS = 200_000
_TOLERANCES = {2: TOLERANCE, 3: 0.05}
"""With more objectives, as many designs lie further apart."""


def explorer(scene: Scene, designs: Grouping, styles: Mapping[str, Style]) -> dict[str, Any]:
    """The designs at full precision, in order of the first objective."""
    problem, scene = designs.problem, dataclasses.replace(scene, reference=None)
    values = np.hstack([designs.X, designs.F])
    rows = np.argsort(designs.F[:, 0], kind="stable")
    rows = rows[:: math.ceil(values.size / _MOST_NUMBERS)]
    spans = np.r_[problem.upper - problem.lower, np.ptp(designs.F, axis=0)]
    columns = [
        {
            "name": name,
            "span": span or 1,
            "whole": name in problem.integers,
            "labels": [str(label) for label in problem.choices.get(name, ())],
            "exported": [escape_formula(x) for x in (name, *problem.choices.get(name, ()))],
        }
        for name, span in zip(problem.variables + problem.objectives, spans.tolist(), strict=True)
    ]
    colours = [style.colour for style in group_styles(designs).values()]
    finders = [designs.runs[run] for run in designs.run[rows]]
    return {
        "spaces": [_space(scene.decisions), _space(scene.objectives(designs.F))],
        "columns": columns,
        "variables": problem.n_var,
        "rows": values[rows].tolist(),
        "groups": designs.group[rows].tolist(),
        "colours": colours,
        "finders": [
            f"{styles[run.algorithm].label}, seed {run.seed}".removesuffix(", seed ")
            for run in finders
        ],
        "gap": NEIGHBOURHOOD * math.sqrt(n_free(problem)),
        "tolerance": _TOLERANCES.get(problem.n_obj, 0.1),
    }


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

    return {
        "spaces": list(map(_space, views)),
        "runs": [
            {"name": name, "colour": style.colour, "frames": frames(run)}
            for name, run, style in runs
        ],
    }


def _space(space: Space) -> dict[str, Any]:
    low, high = space.view
    polygons = [] if space.region is None else space.region.tolist()
    return {
        "names": list(space.names),
        "low": low.tolist(),
        "high": high.tolist(),
        "least": space.least.tolist(),
        "most": space.most.tolist(),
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
    decimals = (3 - np.floor(np.log10(high - low)).astype(int)).clip(
        min=np.where(space.discrete, 0, -99)
    )
    shown = thinned(points, MOST_POINTS).T
    rows: list[list[float]] = np.transpose(list(map(np.round, shown, decimals))).tolist()
    return rows
