"""Stored studies and runs, for use in Python."""

import os
from typing import TYPE_CHECKING

from ...engine import InputError, Result
from .. import DEFAULT_WORKSPACE
from .baselines import Baseline, is_baseline
from .evaluation_log import EvaluationLog
from .lost_runs import fullest_table
from .results import open_results, pool
from .workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd


def load_study(name: str, workspace: str | os.PathLike[str] = DEFAULT_WORKSPACE) -> "pd.DataFrame":
    """Read a stored study. Nothing is run, and none of your code is needed.

    Args:
        name: The study's name, as `mmolab history` lists it, or `baseline:NAME`.
        workspace: The folder that holds it.

    Returns:
        A DataFrame with a row per run and the columns of results.csv.

    Examples:
        >>> from mmolab.pipeline import run_study
        >>> _ = run_study(algorithm="nsga2", problem="mmf1", seeds=2, max_evals=400, name="small",
        ...               executor="serial", tracking="none")
        >>> load_study("small")[["algorithm", "seed", "status"]]
          algorithm  seed status
        0     nsga2     1     ok
        1     nsga2     2     ok
    """
    if is_baseline(name):
        return Baseline.named(name).table
    results = open_results(Workspace.at(workspace), name)
    pool([results])
    return fullest_table(results)[0]


def load_run(run: str, workspace: str | os.PathLike[str] = DEFAULT_WORKSPACE) -> Result:
    """Read the solutions of a stored run.

    Args:
        run: The value in the `run` column of a study's table.
        workspace: The folder that holds it.

    Returns:
        The run's `Result`, as `minimize` gives it.

    Examples:
        >>> from mmolab.pipeline import run_study
        >>> study = run_study(algorithm="nsga2", problem="mmf1", seeds=2, max_evals=400,
        ...                   executor="serial", tracking="none")
        >>> load_run(study.table.sort_values("igdx")["run"].iloc[0]).X.shape
        (200, 2)
    """
    if record := Workspace.at(workspace).load(str(run)):
        return record.result
    raise InputError(f"{workspace} holds no run {run!r}. Give a value from a study's `run` column.")


def load_evaluations(
    run: str, workspace: str | os.PathLike[str] = DEFAULT_WORKSPACE
) -> "pd.DataFrame":
    """Read every evaluation of a run, which need not have finished.

    They are stored for a costly problem, and for others under `executor.keep_evaluations`.

    Args:
        run: The value in the `run` column of a study's table.
        workspace: The folder that holds it.

    Returns:
        A DataFrame with a row per evaluation: its number, the variables, objectives and
        constraints (g1, ...), `status`, `seconds`, whether it was `repeated`, and any `error`.
        Those that the run was given as `known` come first, with the number 0.

    Examples:
        >>> from mmolab.pipeline import run_study
        >>> study = run_study(algorithm="nsga2", problem="mmf1", seeds=1, max_evals=400,
        ...                   executor={"kind": "serial", "keep_evaluations": True},
        ...                   tracking="none")
        >>> evaluations = load_evaluations(study.table["run"][0])
        >>> len(evaluations), list(evaluations)[:6]
        (400, ['evaluation', 'x1', 'x2', 'f1', 'f2', 'status'])
    """
    if log := EvaluationLog.read(Workspace.at(workspace).log_file(str(run))):
        return log.evaluations().table
    raise InputError(
        f"{workspace} holds no evaluations of run {run!r}. Give a value from a study's `run` "
        "column. Unless its problem is costly, run it with executor.keep_evaluations=true."
    )
