"""Read all that a stored study has evaluated, for a problem that may have changed since."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from ...engine import InputError, Problem
from ...engine.run.known import read_known
from ...engine.run.result import Evaluations
from ...engine.tables import columns
from ..spec import Cell, Component
from ..store.evaluation_log import EvaluationLog
from ..store.known_file import load_known
from ..store.results import open_results
from ..store.study_file import Manifest
from ..store.workspace import Workspace
from ..terminal.console import note
from ..usercode.known import known_rows


def kept_evaluations(
    workspace: Workspace, digest: str, component: Component, problem: Problem
) -> Evaluations:
    """Give the known evaluations that the workspace has kept under a digest."""
    source, table = load_known(workspace, digest)
    return known_rows(source) if source.version == component.key else _by_names(problem, table)


def study_evaluations(
    workspace: Workspace, name: str, component: Component, problem: Problem, *, alone: bool
) -> Evaluations:
    """Give what a study's runs evaluated, and what they knew. Some rows may occur twice.

    `alone` says that the new study has no other problem.
    """
    results = open_results(workspace, name)
    manifest = results.manifest
    key = _same_problem(manifest, component, alone)
    if not manifest.finished:
        note(f"{name} is unfinished. If it goes on, it will give other known evaluations.")
    digests = dict.fromkeys(x.known for x in manifest.cells if x.problem.key == key and x.known)
    parts = [kept_evaluations(workspace, str(x), component, problem) for x in digests]
    earlier = results.problems[key]
    for rows in run_evaluations(workspace, manifest, key):
        if rows.outputs.shape[1] == earlier.n_obj + earlier.n_constr:
            parts.append(_by_names(problem, columns(earlier, rows.X, rows.outputs, rows.others)))
    if not parts:
        raise InputError(f"{name} has stored no evaluations with all their outputs.")
    return Evaluations.joined(parts)


def run_evaluations(workspace: Workspace, manifest: Manifest, key: str) -> Iterator[Evaluations]:
    """Yield the archive and the log of each run on a problem, or else its solutions."""
    for part in (manifest, manifest.of_search()):
        for entry, seed, _ in part.runs():
            if entry.cell.problem.key == key:
                yield from _of_run(workspace, entry.cell, seed)


def _of_run(workspace: Workspace, cell: Cell, seed: int) -> Iterator[Evaluations]:
    for attempt in range(cell.attempt, -1, -1):
        key = dataclasses.replace(cell, attempt=attempt).run_key(seed)
        record, log = workspace.load(key), EvaluationLog.read(workspace.log_file(key))
        if record and record.result.archive:
            yield record.result.archive
        if log and len(log.rows):
            yield log.evaluations().rows
        elif record and not record.result.archive:
            yield Evaluations(record.result.X, record.result.F)


def _same_problem(manifest: Manifest, wanted: Component, alone: bool) -> str:
    """Find the key of the study's problem that stands for the wanted one."""
    problems = {cell.problem.key: cell.problem for cell in manifest.cells}
    if wanted.key in problems:
        return wanted.key
    if alone and len(problems) == 1:
        return next(iter(problems))
    identity = wanted.name, wanted.parameters
    alike = [key for key, x in problems.items() if (x.name, x.parameters) == identity]
    if len(alike) != 1:
        raise InputError(
            f"{manifest.name} has {len(alike)} problems with this name and these parameters, not "
            "one. Give a table of evaluations from its report instead."
        )
    return alike[0]


def _by_names(problem: Problem, table: Mapping[str, Any]) -> Evaluations:
    import pandas as pd

    return read_known(problem, pd.DataFrame(table))
