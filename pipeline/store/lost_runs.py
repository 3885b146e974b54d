"""A study whose run files are gone, as after copying its folder alone, still has its scores."""

from typing import TYPE_CHECKING

from .results import StudyResults
from .study_file import Manifest
from .workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd


def lacks_runs(workspace: Workspace, manifest: Manifest) -> bool:
    """Tell whether a finished study lacks the file of a run that did not fail."""
    done = (key for _, _, key in manifest.runs() if key not in manifest.failures)
    return manifest.finished and not all(workspace.run_file(key).exists() for key in done)


def fullest_table(results: StudyResults) -> tuple["pd.DataFrame", int]:
    """Give a row per run, and the number of runs that were done and whose files are lost.

    If any are, the table is results.csv as a whole. Scoring the other runs anew could use another
    empirical reference set.
    """
    table = results.table()
    if not (missing := set(table["run"][table["status"] == "missing"])):
        return table, 0
    if (written := written_table(results)) is None:
        return table, len(missing) if results.manifest.finished else 0
    if not (lost := missing & set(written["run"][written["status"].isin(["ok", "infeasible"])])):
        return table, 0
    results.use_stored_pools()
    return written, len(lost)


def written_table(results: StudyResults) -> "pd.DataFrame | None":
    """Read the study's results.csv. None if there is none, or if it lists other runs."""
    from ..readers.tables import read_results

    if not (path := results.folder / "results.csv").is_file():
        return None
    table, keys = read_results(path), [key for _, _, key in results.manifest.runs()]
    is_whole = {"run", "status"} <= {*table.columns} and sorted(table["run"]) == sorted(keys)
    return table if is_whole else None
