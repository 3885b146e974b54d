"""Rename and remove a study's folder, and delete files, so that a kill leaves every study whole.

One rename decides each change. What follows it can be done again by a later command.
"""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from ...analysis.output.folder import REPORT_LIST
from ...engine import InputError
from .contents import files_of
from .provenance import refuse_foreign_provenance
from .study_file import DamagedStudy, Manifest
from .study_folder import IDENTITY_FILE, Identity
from .unused import File
from .workspace import PROVENANCE_FILE, Workspace

REMOVAL_MARK = ".mmolab-removed.json"
"""What study.json is renamed to while the study is being removed. That needs no free space."""
_LOCKS = (".mlflow.lock", ".lock")


@contextlib.contextmanager
def claim_idle(workspace: Workspace, name: str) -> Iterator[None]:
    """Claim a study, but refuse where `claim` would wait."""
    refuse_busy(workspace, name)
    with workspace.claim(name):
        yield


def refuse_busy(workspace: Workspace, name: str) -> None:
    folder = workspace.study_folder(name)
    if folder.is_symlink():
        raise InputError(f"{folder} is a link to a study elsewhere. Move or delete it yourself.")
    if folder.exists() and workspace.is_busy(name):
        raise InputError(f"Another command is working on {name}. Wait for it, or stop it first.")


def half_removed(workspace: Workspace) -> list[str]:
    """Name the studies whose removal was interrupted, unless a new study has taken the name."""
    folders = (path.parent for path in workspace.root.glob(f"studies/*/{REMOVAL_MARK}"))
    return sorted(folder.name for folder in folders if not (folder / "study.json").exists())


def leaving_manifest(workspace: Workspace, name: str) -> Manifest:
    """Read the manifest of a study that is to be removed. A damaged one lists no runs."""
    folder = workspace.study_folder(name)
    with contextlib.suppress(DamagedStudy, ValueError, KeyError, TypeError):
        if (folder / "study.json").exists():
            return replace(Manifest.read(folder), name=name)
        return Manifest.from_json(json.loads((folder / REMOVAL_MARK).read_bytes()) | {"name": name})
    return Manifest(name, "", "", "published: null", "", [], [], [], "", {}, None)


def own_and_shared(workspace: Workspace, name: str) -> tuple[list[Path], list[File]]:
    """List the files of a study that is to be removed: in its folder, and outside it."""
    folder = workspace.study_folder(name)
    files = list(files_of(workspace, name, leaving_manifest(workspace, name)))
    inside = {path for _, path in files if folder in path.parents}
    inside |= {path for path in folder.glob(".mmolab-*") if path.is_file()}
    try:
        refuse_foreign_provenance(folder)
    except InputError:  # The user's own file, in a study of an earlier format.
        files = [file for file in files if file[1] != folder / PROVENANCE_FILE]
        inside.discard(folder / PROVENANCE_FILE)
    own = [x for x in inside if x.name != REMOVAL_MARK and x.parent.resolve() == x.parent]
    # Without its identity, a new study of this name is another. The list names the report's files.
    own.sort(key=lambda path: (path.name != IDENTITY_FILE, path.name == REPORT_LIST, path))
    return own, [file for file in files if file[1] not in inside]


def users_files(workspace: Workspace, name: str, own: Iterable[Path]) -> list[Path]:
    """List what stays in a study's folder."""
    folder = workspace.study_folder(name)
    ours = {*own, *(folder / x for x in (*_LOCKS, REMOVAL_MARK))}
    return sorted(x for x in folder.rglob("*") if x not in ours and (x.is_symlink() or x.is_file()))


def begin_removal(workspace: Workspace, name: str) -> None:
    """Make a claimed study disappear from the workspace, in one step."""
    folder = workspace.study_folder(name)
    if (folder / "study.json").exists():
        (folder / "study.json").replace(folder / REMOVAL_MARK)


def end_removal(workspace: Workspace, name: str) -> None:
    """Delete the mark and the locks, and the folder unless the user has files in it."""
    folder = workspace.study_folder(name)
    for file in (REMOVAL_MARK, *_LOCKS):
        with contextlib.suppress(OSError):  # Windows keeps a lock that is held.
            (folder / file).unlink()
    for part in ("report/figures", "report/problems", "report/tables", "report", "problems", ""):
        _remove_if_empty(folder / part)


def delete_shared(workspace: Workspace, files: Iterable[File]) -> None:
    """Delete files that no study uses. A log goes last, since it tells that its run is costly."""
    logs = workspace.log_file("").parent
    paths = sorted((path for _, path in files), key=lambda path: path.parent == logs)
    locks = [path.with_suffix(".lock") for path in paths if path.parent == logs]
    delete_files(workspace, [*paths, *locks])


def delete_files(workspace: Workspace, paths: Iterable[Path]) -> None:
    """Delete files in order, and the folders that they leave empty."""
    folders: set[Path] = set()
    for path in paths:
        path.unlink(missing_ok=True)
        folders.update(path.relative_to(workspace.root).parents[:-2])
    # A running study may be about to write into one of these.
    folders = {folder for folder in folders if folder.parts[0] != "runs"}
    for folder in sorted(folders, reverse=True):
        _remove_if_empty(workspace.root / folder)


def rename_study(workspace: Workspace, old: str, new: str) -> None:
    """Move a study's folder, with the user's files in it. The runs stay where they are."""
    source, target = workspace.study_folder(old), workspace.study_folder(new)
    with contextlib.ExitStack() as claim:
        claim.enter_context(claim_idle(workspace, old))
        Manifest.read(source)  # A damaged or newer study is refused before anything changes.
        if target.is_dir() and {path.name for path in target.iterdir()} <= {*_LOCKS}:
            refuse_busy(workspace, new)
            end_removal(workspace, new)  # A refused or killed command has left the folder.
        # Where case is ignored, a name may change its case.
        if old == new or (target.exists() and not target.samefile(source)) or target.is_symlink():
            raise InputError(f"{target} exists. Give another name, or remove that first.")
        Identity.of(workspace, old).save(workspace, next_name=new)
        if os.name == "nt":  # It cannot rename a folder with an open file.
            claim.close()
        source.rename(target)
    finish_renaming(workspace, new)


def finish_renaming(workspace: Workspace, name: str) -> None:
    """Write the new name into the study's files."""
    with workspace.claim(name):
        replace(Manifest.read(workspace.study_folder(name)), name=name).save(workspace)
        Identity.of(workspace, name).save(workspace)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
