"""Check the logs of costly runs: for calls that must be made again, and for rows that are lost."""

import dataclasses
from collections.abc import Sequence

from ..planning.plan import Plan
from ..spec import Cell
from ..store.evaluation_log import EvaluationLog
from ..store.study_file import Manifest
from ..store.workspace import Workspace
from ..terminal.console import note

_MOST_NOTES = 5


def first_sound_attempt(
    workspace: Workspace, cell: Cell, seeds: Sequence[int], limit: float | None
) -> int:
    """Give the first attempt at a cell whose logs hold no call that `limit` would retry.

    Such a call counted as an invalid design and has steered its run. Another answer gives another
    result, which needs another key.
    """
    attempt = to_retry = 0
    while True:
        tried = dataclasses.replace(cell, attempt=attempt)
        paths = [workspace.log_file(tried.run_key(seed)) for seed in seeds]
        logs = list(filter(None, map(EvaluationLog.read, paths)))
        if not (count := sum(len(log.to_retry(limit)) for log in logs)):
            break
        attempt, to_retry = attempt + 1, count
    if attempt and not logs:
        names = "+".join(algorithm.name for algorithm in cell.algorithms)
        note(
            f"In the stored runs of {names} on {cell.problem.name}, {to_retry} of the designs "
            "passed a lower time limit or met a failure of the machine. The runs are done again "
            "under new keys, and pay only for the values that are not stored."
        )
    return attempt


def note_lost_rows(workspace: Workspace, plan: Plan, manifest: Manifest) -> None:
    """Warn of each finished costly run whose log has fewer evaluations than the run made."""
    cells = {x.cell.key for x in manifest.entries if x.cell.problem.problem(plan.sources).costly}
    damaged = 0
    for entry, _, key in manifest.runs():
        if entry.cell.key not in cells or not (record := workspace.load(key)):
            continue
        log, made = EvaluationLog.read(workspace.log_file(key)), record.result.evaluations
        logged = len(set(log.rows[["island", "index"]].tolist())) if log else 0
        if logged >= made or (damaged := damaged + 1) > _MOST_NOTES:
            continue
        kept = (
            "The run's own file still has their values, so its designs and known= lose nothing."
            if record.result.archive
            else "The run's own file has only its solutions."
        )
        note(
            f"Warning: {workspace.log_file(key)} has lost {made - logged} of its {made} "
            f"evaluations, which are missing from the exported table too. {kept} To evaluate "
            f"them again, delete {workspace.run_file(key)}."
        )
    if damaged > _MOST_NOTES:
        note(f"Warning: {damaged - _MOST_NOTES} more logs have lost evaluations.")
