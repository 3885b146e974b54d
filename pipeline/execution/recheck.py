"""Check that a user's problem still gives the values that are stored under its key.

A key covers the problem's own files, but not an environment variable, a module on PYTHONPATH or a
program that it starts. A few evaluations notice all of these at once.
"""

import contextlib
import functools
import io
import pickle
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...engine import InputError, Problem
from ...engine.base.arrays import Floats
from ...engine.calling import describe_design
from ...engine.run.evaluators import evaluate_alone
from ...engine.run.generators import globals_preserved
from ...engine.tables import output_names
from ...engine.variables import random_designs
from ..planning.plan import Plan
from ..spec import Component
from ..store.evaluation_log import EvaluationLog, read_header
from ..store.study_file import DamagedStudy, Manifest
from ..store.workspace import Workspace
from ..terminal.console import note
from ..usercode.sandbox import Sandbox
from .costly.call import Call, make_call

ROUNDING = 1e-6
"""Of an output's size. Single precision may differ by that between a batch and a row."""
NOISE = 5
"""How many times the range of its repeats a noisy value may be off."""

Evaluate = Callable[[Floats, int], tuple[Floats, str]]


@dataclass(frozen=True, eq=False)
class _Point:
    x: Floats
    outputs: Floats
    """The objectives, and the constraints if they were stored."""
    size: Floats
    seed: int | None
    """That of the global generators, if they were seeded for this design alone."""


def recheck(plan: Plan, manifest: Manifest, workspace: Workspace) -> None:
    """Raise InputError if a problem has changed. Nothing has been written by then."""
    components = {entry.cell.problem.key: entry.cell.problem for entry in manifest.entries}
    for component in components.values():
        if not component.source or plan.sources[component.source].kind == "map":
            continue
        problem = component.problem(plan.sources)
        if problem.costly:
            _recheck_costly(plan, manifest, workspace, component, problem)
            continue
        evaluate = functools.partial(_evaluate_here, problem)
        with globals_preserved():
            for point in _stored_points(manifest, workspace, component):
                _compare(component, problem, point, evaluate, repeats=7)
            _check_first_sight(workspace, component, problem, evaluate)


def _stored_points(manifest: Manifest, workspace: Workspace, of: Component) -> Iterator[_Point]:
    """From the first and the last run to be reused: an early solution and a final one."""
    keys = [
        key
        for entry, _, key in manifest.runs()
        if entry.cell.problem.key == of.key and workspace.run_file(key).exists()
    ]
    for record in filter(None, map(workspace.load, dict.fromkeys(keys[:1] + keys[-1:]))):
        held = [snapshot for snapshot in record.result.snapshots if len(snapshot.X)]
        for shot in held[:1] + held[1:][-1:]:
            row = len(shot.X) // 2
            yield _Point(shot.X[row], shot.F[row], np.abs(shot.F).max(axis=0), None)


def _check_first_sight(
    workspace: Workspace, component: Component, problem: Problem, evaluate: Evaluate
) -> None:
    """Two points, kept from the first study, hold all later ones to the same problem."""
    path = workspace.root / "checks" / f"{component.key}.npz"
    try:
        with np.load(path) as arrays:
            X, values = arrays["X"], arrays["outputs"]
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        X, buffer = random_designs(problem, 2, np.random.default_rng(2)), io.BytesIO()
        np.savez(buffer, X=X, outputs=[evaluate(x, 0)[0] for x in X])
        workspace.write(path, buffer.getvalue())
        return
    for x, outputs in zip(X, values, strict=True):
        if np.isfinite(outputs).any():  # A crash may have been chance.
            point = _Point(x, outputs, np.nan_to_num(np.abs(values)).max(axis=0), 0)
            _compare(component, problem, point, evaluate, repeats=7)


def _recheck_costly(
    plan: Plan, manifest: Manifest, workspace: Workspace, component: Component, problem: Problem
) -> None:
    """One call, and only when the stored evaluations are new to this study."""
    if not (point := _logged_point(workspace, component)):
        return
    with contextlib.suppress(FileNotFoundError, DamagedStudy):
        earlier = Manifest.read(workspace.study_folder(manifest.name))
        if any(entry.cell.problem.key == component.key for entry in earlier.entries):
            note(
                f"{component.name} is costly, so its stored values are trusted. If anything but "
                "its own files has changed it, give another version=."
            )
            return
    note(f"Checking on one design that {component.name} still gives its stored values.")
    digest, limit = str(component.source), plan.executor.evaluation_time_limit
    with Sandbox() as sandbox:

        def evaluate(x: Floats, seed: int) -> tuple[Floats, str]:
            call = Call(digest, seed, x.tolist(), limit, keep_folder=False)
            answer = make_call(sandbox, call, lambda: pickle.dumps(plan.sources[digest]))
            return np.array(answer.outputs or np.nan * point.outputs), answer.error

        _compare(component, problem, point, evaluate, repeats=3)


def _logged_point(workspace: Workspace, component: Component) -> _Point | None:
    for path in sorted(workspace.log_file("").parent.glob("*.log")):
        header = read_header(path)
        if header and header["problem_key"] == component.key and (log := EvaluationLog.read(path)):
            rows = log.from_the_model
            for row in rows[np.isfinite(rows["outputs"]).all(axis=1)][:1]:
                return _Point(row["X"].copy(), row["outputs"], np.abs(row["outputs"]), log.seed)
    return None


def _evaluate_here(problem: Problem, x: Floats, seed: int) -> tuple[Floats, str]:
    try:
        return evaluate_alone(problem, seed, x)[:2]
    except InputError as error:
        return np.full(problem.n_obj + problem.n_constr, np.nan), str(error)


def _compare(
    component: Component, problem: Problem, point: _Point, evaluate: Evaluate, repeats: int
) -> None:
    """A value that differs is evaluated again, to tell a change from noise or a chance failure."""
    stored, seen = point.outputs, []
    for attempt in range(1 + repeats):
        values, error = evaluate(point.x, attempt if point.seed is None else point.seed)
        seen.append(values[: len(stored)])
        with np.errstate(invalid="ignore"):
            spread = np.fmax.reduce(seen) - np.fmin.reduce(seen)
            close = np.abs(seen[-1] - stored) <= ROUNDING * point.size + NOISE * spread
        same = close | (seen[-1] == stored) | (np.isnan(seen[-1]) & np.isnan(stored))
        if same.all():
            return
        if problem.costly and attempt and not error and not np.nansum(spread):
            break  # It repeats itself exactly, so more calls would be wasted.
    k = int(np.argmin(same))
    name = output_names(problem)[k] if k < problem.n_obj or not problem.declaration else ""
    if problem.declaration and not name:
        name = f"the excess of {problem.declaration.limits[k - problem.n_obj].output}"
    now = f"but now it fails. {error}" if error else f"but now {seen[-1][k]:.10g}."
    where = "" if error else f" {describe_design(problem, point.x)}"
    raise InputError(
        f"The values of {component.name} have changed, though its files have not: {name} was "
        f"{stored[k]:.10g}, {now}{where}\n"
        "It may read an environment variable, or use a module or program from elsewhere. To "
        "compute new runs beside the old ones, give version=2 or any other new word. If the "
        "difference does not matter, give executor.recheck=false."
    )
