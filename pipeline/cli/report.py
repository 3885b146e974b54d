"""`mmolab report`: the analysis of stored studies, baselines and tables from elsewhere."""

import tempfile
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...analysis.compare.comparison import has_direction, sign, title
from ...analysis.directions import split_direction
from ...analysis.study import COLUMNS, Study
from ...engine import InputError
from ...engine.scoring import KNOWN
from ..readers.layouts import SETTING
from ..readers.tables import read_platemo, read_results
from ..readers.text import listed
from ..store.baselines import Baseline, is_baseline
from ..store.study_file import Manifest
from ..store.workspace import Workspace, is_study_folder
from ..terminal.console import note
from .report_options import given_options


def report(arguments: Namespace) -> int:
    workspace = Workspace.at(arguments.workspace)
    names = list(dict.fromkeys(arguments.studies))
    baselines = {name: Baseline.named(name) for name in names if is_baseline(name)}
    names = [name for name in names if name not in baselines]
    files = [name for name in names if _is_file(name, workspace, bool(arguments.tracking_uri))]
    given = given_options(arguments)
    tables = _read_tables(files, given.get("indicators") or ())
    names = [name for name in names if name in tables or name not in files]

    # Late: slow to import, and a bad table is refused without them.
    from ...analysis.report import write_report
    from ..store.results import as_csv
    from ..study import usable_options
    from ..tracking.download import fetch_study
    from .run import print_summary
    from .stored_studies import mark_lost_runs, open_studies, refuse_poorer_report

    stored = [name for name in names if not arguments.tracking_uri and name not in tables]
    local = open_studies(workspace, stored)
    only = local.get(names[0]) if len(names) == 1 and not baselines else None
    alone = only.results if only and only.is_here else None
    options = usable_options(only.results.manifest, only.table) if only else {}
    if len(baselines) == 1 and not names:
        [baseline] = baselines.values()
        options = usable_options(baseline.manifest, baseline.table)
    options |= given
    usual = alone.folder / "report" if alone else _shared(workspace, [*names, *baselines])
    output = arguments.output or usual
    refuse_poorer_report(local.values(), output)

    with tempfile.TemporaryDirectory() as scratch:

        def study(name: str) -> Study:
            if name in local:
                return local[name].results.study(local[name].table)
            if name in tables:
                return tables[name]
            return fetch_study(arguments.tracking_uri, name, Path(scratch))

        studies = [study(name) for name in names]
        studies += [part for each in baselines.values() for part in _beside(each, studies)]
        summary = write_report(studies, output, **options)
    mark_lost_runs(local.values(), output)
    if alone and not alone.manifest.finished and Manifest.read(alone.folder).finished:
        return report(arguments)  # The study has ended meanwhile, and we replaced its report.
    is_whole = only and not only.lost and not (only.table["status"] == "missing").any()
    if only and alone and is_whole and not arguments.output:
        workspace.write(alone.folder / "results.csv", as_csv(only.table))
    if alone and output.resolve() == usual:
        _save_winner(workspace, alone.folder.name, summary.winner)
    print_summary(summary, output.absolute())
    return 0


def _save_winner(workspace: Workspace, name: str, winner: str | None) -> None:
    """Let `history` and MLflow name the winner that the study's own report now names."""
    if workspace.is_busy(name):
        return
    with workspace.claim(name):
        manifest = Manifest.read(workspace.study_folder(name))
        # The winner of a tuned study is the verdict on its search, whatever the report ranks by.
        if manifest.finished and not manifest.search and manifest.winner != winner:
            manifest.name, manifest.winner = name, winner
            manifest.save(workspace)


def _beside(baseline: Baseline, studies: Sequence[Study]) -> list[Study]:
    """A baseline on its own is taken whole."""
    from ...analysis.compare.overlap import shared_parts

    if not studies:
        return [baseline.study()]
    shared, reasons = shared_parts([x.study() for x in baseline.with_extensions()], studies)
    if not shared:
        raise InputError(
            f"{baseline.name} shares no problem with {listed(x.name for x in studies)}. "
            f"{' '.join(reasons)} `mmolab list baselines` shows what each has."
        )
    found = [
        f"{part.name}: {len(part.runs):,} runs of {listed(part.runs['algorithm'].unique(), 4)} "
        f"on {listed(part.runs['problem'].unique(), 4)}."
        for part in shared
    ]
    note(" ".join([*found, *reasons]))
    return shared


def _is_file(name: str, workspace: Workspace, from_server: bool) -> bool:
    """Or a folder, unless the name may be that of a study on a server."""
    path = Path(name)
    if is_study_folder(path) or Workspace(path).study_names():
        return False
    looks_like_one = path.suffix.casefold() in (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".mat")
    is_folder = path.is_dir() and (not from_server or any(path.rglob("*_M*.mat")))
    return name not in workspace.study_names() and (looks_like_one or path.is_file() or is_folder)


def _read_tables(names: list[str], wanted: Sequence[str]) -> dict[str, Study]:
    """By name. PlatEMO's files hold a run each, so they form one table under the first's name."""
    runs = [name for name in names if name.casefold().endswith(".mat") and not Path(name).is_dir()]
    tables, plain = {}, [split_direction(name)[0] for name in wanted]
    for name in (name for name in names if name not in runs[1:]):
        paths = list(map(Path, runs if name in runs else [name]))
        is_platemo = name in runs or paths[0].is_dir()
        table = read_platemo(paths) if is_platemo else read_results(paths[0], plain)
        indicators = [column for column in table.columns if has_direction(column)]
        note(
            f"{listed(paths, 2)}: read {len(table):,} run{'s' * (len(table) > 1)} "
            f"of {listed(table['algorithm'].unique(), 4)} on {listed(table['problem'].unique(), 4)}"
            f", with {listed(indicators or plain, 12)}."
            + _directions(table.columns, wanted, is_platemo)
        )
        tables[name] = Study("PlatEMO" if name in runs else paths[0].absolute().name, table)
    return tables


def _directions(columns: Iterable[str], wanted: Sequence[str], is_platemo: bool) -> str:
    """Say which way the indicators count that mmolab does not compute."""
    asked = {"_".join(name.lower().split()): way for name, way in map(split_direction, wanted)}
    others = [
        name
        for name in columns
        if name not in (*KNOWN, *COLUMNS) and not SETTING.fullmatch(name) and not asked.get(name)
    ]
    larger = [title(name) for name in others if sign(name) < 0]
    smaller = [name for name in others if sign(name) > 0 and (is_platemo or name in asked)]
    ways = {"Larger": larger, "Smaller": smaller}
    return "".join(f" {way} is taken as better in {listed(x)}." for way, x in ways.items() if x)


def _shared(workspace: Workspace, names: list[str]) -> Path:
    return workspace.root / "reports" / "+".join(Path(x).name for x in names).replace(":", "-")[:60]
