"""The folder of one study: its identity, what precedes its runs, and the age of its report."""

import contextlib
import hashlib
import itertools
import json
import shutil
import uuid
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from ...analysis.output.folder import remove_report, report_files
from ...analysis.output.replacing import ensure_closed
from ...analysis.output.summary import Summary, kept_summary
from ...engine.base.errors import InputError
from ..spec import Sources
from ..terminal.console import note
from ..usercode.sandbox import Sandbox
from ..usercode.source import designs_of
from .contents_lock import steady_contents
from .infeasible_region import can_be_sampled, encode_region
from .known_file import save_known
from .problem_file import encode_problem
from .provenance import refuse_foreign_provenance, save_provenance
from .study_file import SEARCH_FILES, DamagedStudy, Manifest
from .workspace import Workspace

IDENTITY_FILE = ".mmolab-id.json"


@dataclass(frozen=True)
class Identity:
    """Tells a study from others of its name. It stays the same when the workspace is copied."""

    id: str
    name: str
    former_name: str | None = None
    """The name that the study had until another took it, or until it was renamed."""

    @classmethod
    def of(cls, workspace: Workspace, name: str) -> "Identity":
        """Made on first use, so the caller must have claimed the study."""
        if not (identity := cls.read(workspace, name)):
            identity = cls(uuid.uuid4().hex, name)
            identity.save(workspace)
        return identity

    def save(self, workspace: Workspace, next_name: str | None = None) -> None:
        """With `next_name`, the identity stays valid when its folder is renamed to that."""
        data = vars(self) | ({"next_name": next_name} if next_name else {})
        workspace.write(workspace.study_folder(self.name) / IDENTITY_FILE, json.dumps(data))

    def predecessors(self, workspace: Workspace) -> list["Identity"]:
        """The studies that had this one's name, oldest first."""
        others = (self.read(workspace, name) for name in workspace.study_names())
        return [other for other in others if other and other.former_name == self.name]

    @classmethod
    def read(cls, workspace: Workspace, name: str) -> "Identity | None":
        with contextlib.suppress(FileNotFoundError, TypeError, ValueError):
            path = workspace.root / "studies" / name / IDENTITY_FILE
            data = dict(json.loads(path.read_bytes()))
            next_name, identity = data.pop("next_name", None), cls(**data)
            if next_name == name:
                return cls(identity.id, name, identity.name)
            if identity.name == name:  # A folder copied under another name is another study.
                return identity
        return None


def save_study(
    workspace: Workspace, manifest: Manifest, sources: Sources, published: str | None
) -> None:
    folder = workspace.study_folder(manifest.name)
    refuse_foreign_provenance(folder)
    if manifest.search:
        _refuse_foreign_search_files(folder)
    with contextlib.suppress(FileNotFoundError, DamagedStudy):
        old = Manifest.read(folder)
        _refuse_foreign_figures(folder / "published.csv", old, published)
        _succeed(workspace, old, manifest)
    _save_problems(workspace, manifest, sources)
    with steady_contents(workspace):  # Until the manifest is saved, its files look unused.
        for digest in {entry.cell.start for entry in manifest.entries if entry.cell.start}:
            workspace.save_designs(digest, designs_of(sources[digest]))
        for digest, cell in {cell.known: cell for cell in manifest.cells if cell.known}.items():
            save_known(workspace, sources[digest], cell.problem.problem(sources))
        if published:
            workspace.write(folder / "published.csv", published)
        else:
            (folder / "published.csv").unlink(missing_ok=True)
        save_provenance(workspace, manifest, sources)
        workspace.write(folder / "config.yaml", manifest.config)
        manifest.save(workspace)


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
                workspace.write(region, encode_region(sources[component.source], sandbox))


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


def _succeed(workspace: Workspace, old: Manifest, new: Manifest) -> None:
    """Remove the views of another grid, and keep its study if the new one drops any of its runs."""
    old_cells, new_cells = old.cell_keys, new.cell_keys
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
    old.save(workspace)
    (folder / IDENTITY_FILE).unlink()
    note(f"{name} held other runs before. That study is kept as {old.name}.")


def current_summary(workspace: Workspace, manifest: Manifest) -> Summary | None:
    """Give the summary of the study's report, or None if the report must be written.

    This opens no run and does not import pandas.
    """
    report = workspace.study_folder(manifest.name) / "report"
    return kept_summary(report, report_inputs(workspace, manifest))


def report_inputs(workspace: Workspace, manifest: Manifest) -> str:
    """A hash of all that the report reads. The manifest has the options and the code's versions.

    Runs and logs are many, and change only by being written, so their size and time will do.
    """
    folder = workspace.study_folder(manifest.name)
    plain = replace(manifest, winner=None, finished=True)
    found = hashlib.sha256(plain.to_json().encode())
    patterns = "results.csv", "published.csv", "problems/*.npz"
    for path in sorted(path for pattern in patterns for path in folder.glob(pattern)):
        found.update(path.name.encode() + path.read_bytes())
    for _, _, key in manifest.runs():
        for path in (workspace.run_file(key), workspace.log_file(key)):
            with contextlib.suppress(FileNotFoundError):
                status = path.stat()
                found.update(f"{path.name} {status.st_size} {status.st_mtime_ns}".encode())
    return found.hexdigest()
