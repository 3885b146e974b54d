"""The stored studies that `report` is given, of any workspace, and with or without their runs."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...analysis.output.folder import read_stamp, report_files, write_stamp
from ...engine import InputError
from ..store.lost_runs import fullest_table
from ..store.results import StudyResults, pool, results_in
from ..store.workspace import Workspace, find_study
from ..terminal.console import note


@dataclass(frozen=True, eq=False)
class StoredStudy:
    results: StudyResults
    table: pd.DataFrame
    lost: int
    """The runs that were done, and whose files are missing or damaged."""
    is_here: bool
    """Whether it is in the command's workspace. Any other is only read."""


def open_studies(here: Workspace, names: Iterable[str]) -> dict[str, StoredStudy]:
    """Open studies by name or folder, and score them against the same empirical reference sets."""
    places = {name: find_study(here, name) for name in names}
    opened = {name: results_in(*place) for name, place in places.items()}
    pool(list(opened.values()))
    studies = {}
    for name, results in opened.items():
        if not (is_here := results.folder.parent == here.root / "studies"):
            results.manifest.name = name  # It may have a namesake here.
        studies[name] = StoredStudy(results, *fullest_table(results), is_here)
    return studies


def refuse_poorer_report(studies: Collection[StoredStudy], output: Path) -> None:
    """Refuse to replace a report that was made from more runs than are left."""
    if not (lacking := [study for study in studies if study.lost]):
        return
    facts = " ".join(
        f"{x.results.folder.parent.parent / 'runs'} lacks {x.lost} of the {len(x.table)} runs of "
        f"{x.results.manifest.name}."
        for x in lacking
    )
    lost_before = (read_stamp(output) or {}).get("lost_runs", 0)
    if report_files(output) and lost_before < sum(study.lost for study in studies):
        raise InputError(
            f"{facts} A new report would be poorer than the one in {output}, which stays as it is. "
            "Import or copy the runs, or give another --output for a report without them."
        )
    note(f"{facts} The report has what results.csv holds of them, but not their solutions.")


def mark_lost_runs(studies: Collection[StoredStudy], output: Path) -> None:
    """Record with a new report how many runs it lacks, so that one as good may replace it."""
    if lost := sum(study.lost for study in studies):
        write_stamp(output, {"inputs": None, "lost_runs": lost})
