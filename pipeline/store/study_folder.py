"""The folder of one study: what is written before its runs start."""

import contextlib
import itertools
import shutil
from datetime import datetime
from pathlib import Path

from ...analysis.output.folder import remove_report, report_files
from ...analysis.output.replacing import ensure_closed
from ...engine.base.errors import InputError
from ..spec import Sources
from ..terminal.console import note
from ..usercode.sandbox import Sandbox
from ..usercode.source import designs_of
from .identity import IDENTITY_FILE, Identity
from .infeasible_region import can_be_sampled, encode_region
from .problem_file import encode_problem
from .search_record import SEARCH_FILES
from .study_file import DamagedStudy, Manifest
from .workspace import Workspace


def save_study(
    workspace: Workspace, manifest: Manifest, sources: Sources, published: str | None
) -> None:
    folder = workspace.study_folder(manifest.name)
    if manifest.search:
        _refuse_foreign_search_files(folder)
    with contextlib.suppress(FileNotFoundError, DamagedStudy):
        old = Manifest.read(folder)
        _refuse_foreign_figures(folder / "published.csv", old, published)
        _succeed(workspace, old, manifest)
    _save_problems(workspace, manifest, sources)
    for digest in {entry.cell.start for entry in manifest.entries if entry.cell.start}:
        workspace.save_designs(digest, designs_of(sources(digest)))
    if published:
        workspace.write(folder / "published.csv", published)
    else:
        (folder / "published.csv").unlink(missing_ok=True)
    workspace.write(folder / "config.yaml", manifest.config)
    workspace.write(folder / "study.json", manifest.to_json())


def _save_problems(workspace: Workspace, manifest: Manifest, sources: Sources) -> None:
    folder = workspace.study_folder(manifest.name) / "problems"
    components = {entry.cell.problem.key: entry.cell.problem for entry in manifest.entries}
    with Sandbox() as sandbox:
        for key, component in components.items():
            if not component.source:
                continue
            problem, region = component.problem(sources), folder / f"{key}-infeasible.npz"
            workspace.write(folder / f"{key}.npz", encode_problem(problem, problem.reference))
            if can_be_sampled(problem) and not region.exists():
                workspace.write(region, encode_region(sources(component.source), sandbox))


def _refuse_foreign_figures(path: Path, old: Manifest, published: str | None) -> None:
    had_none = "published: null" in old.config.splitlines()
    if had_none and path.exists() and path.read_bytes() != (published or "").encode():
        raise InputError(
            f"mmolab did not write {path}, and needs that name. Move the file, and give "
            "published=FILE to compare with its figures."
        )


def _refuse_foreign_search_files(folder: Path) -> None:
    with contextlib.suppress(FileNotFoundError):
        try:
            if Manifest.read(folder).search:
                return
        except DamagedStudy:
            return
    for path in (folder / name for name in SEARCH_FILES if (folder / name).exists()):
        raise InputError(
            f"The study would overwrite {path}, which mmolab did not write. "
            "Move the file, or give another --name."
        )


def _cell_keys(manifest: Manifest) -> set[str]:
    """A search stands for all its cells, and for its winner's, which are not known at first."""
    return {manifest.search.key} if manifest.search else {x.cell.key for x in manifest.entries}


def _succeed(workspace: Workspace, old: Manifest, new: Manifest) -> None:
    """Remove the views of another grid, and keep its study if the new one drops any of its runs."""
    old_cells, new_cells = _cell_keys(old), _cell_keys(new)
    folder = workspace.study_folder(new.name)
    if old_cells == new_cells and old.seeds == new.seeds:
        new.started = old.started
        return
    table, report = folder / "results.csv", folder / "report"
    ensure_closed([table, folder / "published.csv", *(report / x for x in report_files(report))])
    if not (old_cells <= new_cells and set(old.seeds) <= set(new.seeds)):
        _set_aside(workspace, old, new.name)
    for name in ("results.csv", *(SEARCH_FILES if old.search else ())):
        (folder / name).unlink(missing_ok=True)
    remove_report(report)


def _set_aside(workspace: Workspace, old: Manifest, name: str) -> None:
    dated = f"{name[:40]}-until-{datetime.now():%Y%m%d-%H%M%S}"
    names = itertools.chain([dated], (f"{dated}-{number}" for number in itertools.count(2)))
    old.name = next(x for x in names if not workspace.study_folder(x).exists())
    folder, kept = workspace.study_folder(name), workspace.study_folder(old.name)
    skipped = shutil.ignore_patterns(".*lock", "study.json")
    shutil.copytree(folder, kept, symlinks=True, ignore=skipped)
    Identity(Identity.of(workspace, name).id, old.name, name).save(workspace)
    workspace.write(kept / "study.json", old.to_json())
    (folder / IDENTITY_FILE).unlink()
    note(f"{name} held other runs before. That study is kept as {old.name}.")
