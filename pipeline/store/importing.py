"""Merge an exported study into a workspace. It adds files and seeds, and replaces no run.

The archive is unpacked and checked in the workspace's tmp/ first. study.json is written last, so a
killed import leaves at most some runs that no study lists yet.
"""

import contextlib
import dataclasses
import filecmp
import itertools
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from ...analysis.output.replacing import DRAFTS
from .archive import UNPACKED, refusal, refuse_strays, unpack
from .code import StoredFile
from .contents import Kind, files_of
from .contents_lock import steady_contents
from .evaluation_log import EvaluationLog
from .lost_runs import lacks_runs, written_table
from .provenance import Provenance
from .results import open_results
from .run_file import same_solutions
from .study_file import DamagedStudy, Manifest
from .workspace import PROVENANCE_FILE, Workspace


@dataclass
class Imported:
    """What an import did."""

    manifest: Manifest
    """The study as the workspace now holds it."""
    exported_as: str
    was_merged: bool
    new_seeds: int = 0
    new_runs: int = 0
    known_runs: int = 0
    other_results: int = 0
    """Of the known runs, those whose solutions in the archive differ from ours."""
    other_logs: int = 0
    """Logs of evaluations and files of calls that were here with other content."""


def import_study(
    workspace: Workspace, path: Path, name: str | None = None, most_bytes: float | None = None
) -> Imported:
    """Add an archive's study under `name`, or by default under its own or a similar one."""
    with _scratch(workspace) as unpacked:
        unpack(path, unpacked, most_bytes)
        theirs = _checked(path, unpacked)
        target = name or _default_name(workspace, unpacked, theirs)
        with workspace.claim(target), steady_contents(workspace):
            if obstacle := _obstacle(workspace, target, unpacked, theirs):
                raise refusal(path, f"{target} exists, and {obstacle}", "Give another --name.")
            return _merge(workspace, target, unpacked, theirs)


@contextlib.contextmanager
def _scratch(workspace: Workspace) -> Iterator[Workspace]:
    """Give an empty workspace within this one. Afterwards no empty folder of it is left."""
    folder = workspace.root / "tmp" / DRAFTS.replace("*", uuid.uuid4().hex)
    created = [parent for parent in folder.parents if not parent.exists()]
    folder.mkdir(parents=True)
    try:
        yield Workspace(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            for parent in created:
                parent.rmdir()


def _checked(path: Path, unpacked: Workspace) -> Manifest:
    """Read all that later commands will read, so that a damaged study never gets in."""
    try:
        results = open_results(unpacked, UNPACKED)
        manifest = results.manifest
        unpacked.study_folder(manifest.name)  # Checks the name.
        _ = (
            manifest.setting("seeds"),
            manifest.start_time,
            sorted(manifest.seeds),
            written_table(results),
        )
        has_provenance = (results.folder / PROVENANCE_FILE).exists()
        if has_provenance and not Provenance.read(results.folder, manifest):
            raise ValueError(f"{PROVENANCE_FILE} cannot be read")
        for kind, file in files_of(unpacked, UNPACKED):
            is_log = kind == "log" and file == unpacked.log_file(file.stem)
            if kind == "run" and not unpacked.load(file.stem):
                raise ValueError(f"{file.name} is not the run of that key")
            if is_log and not EvaluationLog.read(file):
                raise ValueError(f"{file.name} is no log")
    except DamagedStudy as error:
        raise refusal(path, "its study.json is damaged") from error
    except PermissionError:
        raise
    except Exception as error:  # Whatever a reader raises on a file that no export wrote.
        cause = str(error).replace(f"{unpacked.root}{os.sep}", "").rstrip(".")
        raise refusal(path, f"its study cannot be read ({cause})") from error
    refuse_strays(path, unpacked)
    return manifest


def _default_name(workspace: Workspace, unpacked: Workspace, theirs: Manifest) -> str:
    """Choose the first name that is free or holds the same study, so that a repeat adds nothing."""
    stem = f"{theirs.name[:40]}-imported"
    names = itertools.chain([theirs.name, stem], (f"{stem}-{n}" for n in itertools.count(2)))
    return next(name for name in names if not _obstacle(workspace, name, unpacked, theirs))


def _obstacle(workspace: Workspace, name: str, unpacked: Workspace, theirs: Manifest) -> str | None:
    """Say why the study of this name, if there is one, cannot take in the archive's."""
    try:
        ours = Manifest.read(workspace.study_folder(name))
    except FileNotFoundError:
        return None
    except (DamagedStudy, NotADirectoryError):
        return "cannot be read"
    if ours.cell_keys != theirs.cell_keys or ours.reference != theirs.reference:
        return "has other code or settings"
    if set(theirs.seeds) <= set(ours.seeds):
        if ours.finished or not lacks_runs(unpacked, theirs):
            return None
    elif ours.search:
        return "was tuned with other seeds"
    if lacks_runs(unpacked, theirs) or lacks_runs(workspace, ours):
        return "scores without their runs cannot be merged"
    return None


def _merge(workspace: Workspace, name: str, unpacked: Workspace, theirs: Manifest) -> Imported:
    folder, their_folder = workspace.study_folder(name), unpacked.study_folder(UNPACKED)
    ours = Manifest.read(folder) if (folder / "study.json").exists() else None
    # `sync` would send this workspace's runs to whichever server the archive names.
    manifest = _united(ours, theirs) if ours else dataclasses.replace(theirs, tracking_uri=None)
    manifest.name = name
    done = Imported(manifest, theirs.name, was_merged=ours is not None)
    done.new_seeds = len(manifest.seeds) - len(ours.seeds if ours else ())
    files = list(files_of(unpacked, UNPACKED))
    for kind, file in files:
        if not file.is_relative_to(their_folder):
            _add_shared(workspace, unpacked, kind, file, done)
    if ours and not Provenance.read(folder, ours):  # Ours is older, and theirs has the same code.
        files = [x for x in files if x[1].name == PROVENANCE_FILE]
    elif ours:
        files = []
    for _, file in files:
        if file.is_relative_to(their_folder) and file.name != "study.json":
            _move(file, folder / file.relative_to(their_folder))
    if ours:
        failures = manifest.failures.items()
        manifest.failures = {x: cause for x, cause in failures if not workspace.load(x)}
        if done.new_seeds:
            workspace.write(folder / "config.yaml", manifest.config)
    manifest.save(workspace)
    return done


def _united(ours: Manifest, theirs: Manifest) -> Manifest:
    """Give our study with their seeds too. Our labels and other settings stay."""
    failures = theirs.failures | ours.failures
    if ours.search and theirs.finished and not ours.finished:  # Only theirs knows the winner.
        ours = dataclasses.replace(ours, search=theirs.search, entries=theirs.entries)
    if set(theirs.seeds) <= set(ours.seeds):
        return dataclasses.replace(ours, failures=failures)
    seeds = sorted({*ours.seeds, *theirs.seeds})
    stated = yaml.safe_dump(
        {"seeds": len(seeds) if seeds == [*range(1, len(seeds) + 1)] else seeds}
    )
    config = re.sub(r"(?m)^seeds:.*\n(?:- .*\n)*", stated, ours.config, count=1)
    finished = ours.finished and theirs.finished
    return dataclasses.replace(
        ours, seeds=seeds, config=config, failures=failures, finished=finished
    )


def _add_shared(
    workspace: Workspace, unpacked: Workspace, kind: Kind, file: Path, done: Imported
) -> None:
    """Add a file that studies share, unless the workspace has a whole one in its place."""
    target = workspace.root / file.relative_to(unpacked.root)
    if kind == "run":
        if not (ours := workspace.load(file.stem)):
            done.new_runs += 1
            return _move(file, target)
        theirs = unpacked.load(file.stem)
        done.known_runs += 1
        done.other_results += not (theirs and same_solutions(ours, theirs))
    elif not target.exists():
        _move(file, target)
    elif kind == "code" and StoredFile("", file.name, file.stat().st_size).read(workspace) is None:
        _move(file, target)  # Our copy is damaged.
    elif kind == "log":
        done.other_logs += not filecmp.cmp(file, target, shallow=False)
    return None


def _move(file: Path, target: Path) -> None:
    """Put a file in its place, whole and on the disk."""
    with file.open("r+b") as opened:
        os.fsync(opened.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    file.replace(target)
