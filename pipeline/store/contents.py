"""Every file of a workspace that one study uses. Other studies may use the same files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from ...analysis.output.folder import REPORT_LIST, report_files
from .provenance import Provenance
from .study_file import Manifest
from .study_folder import IDENTITY_FILE
from .workspace import Workspace

Kind = Literal[
    "study", "identity", "report", "code", "start", "check", "run", "output", "log", "checkpoint"
]
"""The first three are in the study's own folder. A `log` holds evaluations, or a call's files."""


def files_of(
    workspace: Workspace, name: str, manifest: Manifest | None = None
) -> Iterator[tuple[Kind, Path]]:
    """Yield each existing file that mmolab wrote and the study uses, once, with its kind.

    It leaves out the user's own files in the study's folder, locks, and MLflow's copies.
    `manifest` stands in for the study's own, if that cannot be read.
    """
    folder = workspace.study_folder(name)
    for kind, path in _places(
        workspace, folder, Manifest.read(folder) if manifest is None else manifest
    ):
        if path.is_file():
            yield kind, path


def _places(workspace: Workspace, folder: Path, manifest: Manifest) -> Iterator[tuple[Kind, Path]]:
    has_figures = "published: null" not in manifest.config.splitlines()
    for name in manifest.files:
        if name != "published.csv" or has_figures:
            yield "study", folder / name
    for path in sorted(folder.glob("problems/*.npz")):
        if re.fullmatch(r"[0-9a-f]{24}(-[a-z]+)?", path.stem):
            yield "study", path
    yield "identity", folder / IDENTITY_FILE
    for name in (REPORT_LIST, *report_files(folder / "report")):
        yield "report", folder / "report" / name

    provenance = Provenance.read(folder, manifest)
    for sha256 in sorted({x.sha256 for x in provenance.files.values()} if provenance else ()):
        yield "code", workspace.code_file(sha256)
    for digest in sorted({cell.start for cell in manifest.cells if cell.start}):
        if digest.isalnum():  # It names a file, and the manifest may be a stranger's.
            yield "start", workspace.start_file(digest)
    for digest in sorted({cell.known for cell in manifest.cells if cell.known}):
        if digest.isalnum():
            yield "start", workspace.known_file(digest)
    for key in sorted({cell.problem.key for cell in manifest.cells if cell.problem.source}):
        yield "check", workspace.check_file(key)

    keys = manifest.run_keys()
    started_from = re.findall(r"\brun:([0-9a-f]{24})\b", manifest.config)
    for key in dict.fromkeys([*keys, *started_from]):
        yield "run", workspace.run_file(key)
    damaged_logs = list(workspace.log_file("").parent.glob("*.damaged-*"))
    for key in keys:
        yield "output", workspace.output_file(key)
        log = workspace.log_file(key)
        calls = sorted(log.with_suffix("").rglob("*")) if log.with_suffix("").is_dir() else []
        for path in (log, *(x for x in damaged_logs if x.stem == key), *calls):
            yield "log", path
        for checkpoint in (key, f"{key}-kept"):
            yield "checkpoint", workspace.checkpoint_file(checkpoint)
