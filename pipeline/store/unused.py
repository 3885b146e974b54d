"""Which of a workspace's shared files may be deleted: those that no remaining study uses."""

import contextlib
import re
import time
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ...analysis.output.replacing import DRAFTS
from ...engine import InputError
from .contents import files_of
from .evaluation_log import read_header
from .study_file import DamagedStudy, Manifest
from .workspace import Workspace

File = tuple[str, Path]
"""A kind, as `files_of` gives it or else "draft", and a path."""

KEY = "[0-9a-f]{24}"
_NAMES = {
    "runs": ("run", r"([0-9a-f]{2})/\1[0-9a-f]{22}\.npz"),
    "output": ("output", rf"{KEY}\.txt"),
    "checkpoints": ("checkpoint", rf"{KEY}(-kept)?"),
    "evaluations": ("log", rf"{KEY}(\.log|\.damaged-\d+|/(island\d+-)?\d+/.+)"),
    "starts": ("start", r"[0-9a-f]{20}\.(npz|json)"),
    "checks": ("check", rf"{KEY}\.npz"),
    "code": ("code", "[0-9a-f]{64}"),
    "tmp": ("draft", re.escape(DRAFTS).replace(r"\*", "[0-9a-f]{32}")),
}
"""By folder, the kind of its files and the names that mmolab gives them."""
_OF_A_RUN = ("run", "output", "checkpoint", "log")


@dataclass(frozen=True)
class Selection:
    files: list[File]
    """Those that may go."""
    in_use: set[str]
    """The runs that stay because a study uses them."""
    costly: set[str]
    """The unused runs of costly models, whether they go or stay."""


def shared_files(workspace: Workspace) -> Iterator[File]:
    """List what mmolab wrote outside the studies' folders, but for drafts that may be in use."""
    for folder in _NAMES:
        for path in sorted((workspace.root / folder).rglob("*")):
            with contextlib.suppress(FileNotFoundError):  # A running study has replaced it.
                kind = _kind(workspace, path)
                if kind and (kind != "draft" or path.stat().st_mtime < time.time() - 3600):
                    yield kind, path


def select_unused(
    workspace: Workspace, files: Iterable[File], leaving: Collection[str], named: Collection[str]
) -> Selection:
    """Choose the files that no study uses, apart from the studies `leaving`.

    The files of a costly model's run are chosen only if its key is `named`.
    """
    # First, so that whatever a running study stores meanwhile is either not here or seen as used.
    candidates = [file for file in files if _kind(workspace, file[1])]
    manifests = remaining_studies(workspace, leaving)
    used = {path for name in manifests for _, path in files_of(workspace, name)}
    keys = {file: _run_of(workspace, file) for file in candidates}
    runs = set(filter(None, keys.values()))
    in_use = runs & {key for manifest in manifests.values() for key in manifest.run_keys()}
    in_use |= _wanted_by_searches(workspace, runs - in_use, manifests.values())
    damaged = {path.stem for path in workspace.log_file("").parent.glob("*.damaged-*")}
    costly = {key for key in runs - in_use if key in damaged or _is_costly(workspace, key)}
    staying = in_use | (costly - set(named))
    chosen = [file for file in candidates if file[1] not in used and keys[file] not in staying]
    return Selection(chosen, in_use, costly)


def remaining_studies(workspace: Workspace, leaving: Collection[str] = ()) -> dict[str, Manifest]:
    """Read the other studies. Raise InputError if it cannot be known what one of them uses."""
    manifests = {}
    for name in (name for name in workspace.study_names() if name not in leaving):
        try:
            manifests[name] = Manifest.read(workspace.study_folder(name))
        except DamagedStudy as error:
            raise InputError(
                f"Nothing was removed, since it is not known which runs {name} uses. {error} "
                "Or remove that study too."
            ) from error
    return manifests


def _run_of(workspace: Workspace, file: File) -> str | None:
    """Give the key of the run that a file belongs to, if it belongs to one."""
    kind, path = file
    if kind not in _OF_A_RUN:
        return None
    return path.stem if kind == "run" else path.relative_to(workspace.root).parts[1][:24]


def is_searching(manifest: Manifest) -> bool:
    """Tell whether a study may still take up runs that its manifest does not list."""
    return bool(manifest.search) and not manifest.finished


def _kind(workspace: Workspace, path: Path) -> str | None:
    """Give None for a user's file, and behind a link: another workspace may share that folder."""
    folder, _, name = path.relative_to(workspace.root).as_posix().partition("/")
    kind, pattern = _NAMES.get(folder, (None, ""))
    return (
        kind if re.fullmatch(pattern, name) and path.is_file() and path.resolve() == path else None
    )


def _wanted_by_searches(
    workspace: Workspace, keys: set[str], manifests: Iterable[Manifest]
) -> set[str]:
    """A search lists its runs round by round, so any run on one of its problems may be its own."""
    problems = {cell.problem.key for x in manifests if is_searching(x) for cell in x.cells}

    def may_be_wanted(key: str) -> bool:
        return not (record := workspace.load(key)) or record.cell.problem.key in problems

    return set(filter(may_be_wanted, keys)) if problems else set()


def _is_costly(workspace: Workspace, key: str) -> bool:
    """A log that cannot be read counts as costly, and so do files of calls."""
    log = workspace.log_file(key)
    if header := read_header(log):
        return bool(header["problem"].get("costly"))
    return log.exists() or log.with_suffix("").exists()
