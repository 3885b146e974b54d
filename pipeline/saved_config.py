"""Run a study's saved config after its project has moved, and say which of its files have changed.

The config names files by their full paths, so that a copy of it works from any folder.
"""

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from .planning.plan import Plan
from .readers.text import listed
from .readers.yaml_file import read_yaml
from .store.provenance import Provenance
from .store.study_file import DamagedStudy, Manifest
from .store.workspace import Workspace
from .terminal.console import note
from .usercode.known import EVALUATIONS
from .usercode.source import DESIGNS

_PATH_KEYS = ("name", "only", "held_out", "start", "known", "published")
_FULL_PATH = re.compile(r"(?P<path>(?:/|[A-Za-z]:[\\/]).*?)(?P<attribute>(?<=\.py):\w*)?", re.I)
_NEXT_IN_TEAM = re.compile(r"(\+)(?=/|[A-Za-z]:[\\/]|\w+(?:\+|$))")


@dataclass(frozen=True)
class SavedConfig:
    """A config.yaml or best.yaml in its study's folder."""

    file: Path
    manifest: Manifest | None
    """None if study.json is damaged, which running the config repairs."""
    provenance: Provenance | None

    @classmethod
    def at(cls, file: Path | None) -> "SavedConfig | None":
        """Give None for any other study file."""
        if not file or file.name not in ("config.yaml", "best.yaml"):
            return None
        folder = file.resolve().parent
        if folder.parent.name != "studies" or not (folder / "study.json").is_file():
            return None
        with contextlib.suppress(DamagedStudy):
            manifest = Manifest.read(folder)
            return cls(folder / file.name, manifest, Provenance.read(folder, manifest))
        return cls(folder / file.name, None, None)

    @property
    def _workspace(self) -> Workspace:
        return Workspace(self.file.parents[2])

    def moved_files(self) -> dict[str, str]:
        """Give each name in the config whose file is elsewhere now, and its new name."""
        moved: dict[str, str] = {}
        for key, text in dict.fromkeys(_paths(read_yaml(self.file))):
            parts = _NEXT_IN_TEAM.split(text) if key == "name" else [text]
            if (now := "".join(self._located(key, part) for part in parts)) != text:
                note(f"The config names {text}. Using {now} instead.")
                moved[text] = now
        return moved

    def _located(self, key: str, text: str) -> str:
        if not (match := _FULL_PATH.fullmatch(text)):
            return text
        earlier = self.provenance.workspace if self.provenance else None
        if path := present_place(match["path"], earlier, self._workspace):
            return f"{path}{match['attribute'] or ''}"
        if stored := self._stored_copy(key, match["path"]):
            return stored
        if self.provenance and self.provenance.files:
            show = self._workspace.command("show", self.file.parent.name, "--code", "--output", ".")
            note(f"{match['path']} is gone. To get the study's files back: {show}")
        return text

    def _stored_copy(self, key: str, path: str) -> str | None:
        """Name the workspace's copy of a paper's figures, of a start or of known evaluations."""
        if key == "published" and (copy := self.file.with_name("published.csv")).is_file():
            return str(copy)
        if key == "known" and self.manifest:  # The copy has the rows of all its files together.
            return f"{EVALUATIONS}{self.manifest.cells[0].known}"
        label = f"start={_portable(path).name}#"
        entries = self.manifest.entries if self.manifest and key == "start" else []
        starts = {x.cell.start for x in entries if label in x.columns["algorithm_settings"]}
        return f"{DESIGNS}{starts.pop()}" if len(starts) == 1 else None

    def note_changes(self, plan: Plan) -> None:
        """Warn if the plan's files are not those that the config was saved with."""
        if not self.manifest or not (changed := self._changed_files(self.manifest, plan)):
            return
        name = self.file.parent.name
        repeat = self._workspace.command("run", "--repeat", name)
        advice = f"To run the code as it was: {repeat}" if self.provenance else ""
        note(
            f"Warning: {listed(changed)} changed since {name} saved this config, so these are "
            f"other runs than its own. {advice or 'Its code was not kept.'}"
        )

    def _changed_files(self, manifest: Manifest, plan: Plan) -> list[str]:
        before = {json.dumps([x.name, x.parameters]): key for key, x in manifest.own_code.items()}
        now = {key: x for entry in plan.entries for key, x in entry.cell.own_code.items()}
        changed: list[str] = []
        for digest in sorted(now.keys() - manifest.own_code.keys()):
            if earlier := before.get(json.dumps([now[digest].name, now[digest].parameters])):
                files = self.provenance.sources[earlier].files if self.provenance else []
                old = {(file.name, file.sha256) for file in files}
                new = {
                    (x, hashlib.sha256(data).hexdigest()) for x, data in plan.sources[digest].files
                }
                names = sorted({name for name, _ in old ^ new}) if old else []
                changed += names or [f"the code or data of {now[digest].name}"]
        starts = {cell.start for cell in manifest.cells if cell.start}
        if starts and {x.cell.start for x in plan.entries if x.cell.start} - starts:
            changed.append("the start")
        known = {cell.known for cell in manifest.cells if cell.known}
        if known and not changed and {x.cell.known for x in plan.entries} - {None, *known}:
            changed.append("the known evaluations")
        return list(dict.fromkeys(changed))


def present_place(path: str, earlier_workspace: str | None, workspace: Workspace) -> Path | None:
    """Find a file of a project that may have been moved or copied along with its workspace.

    It is looked for in the same place relative to the workspace, then in its old place, and then by
    the last parts of its path, from the current folder and from beside the workspace.
    """
    old = _portable(path)
    places = [Path(path)]
    if earlier_workspace:
        with contextlib.suppress(ValueError):  # On another drive.
            relative = os.path.relpath(f"/{old}", f"/{_portable(earlier_workspace)}")
            places.insert(0, Path(os.path.normpath(workspace.root / relative)))
    for first in range(1, len(old.parts)):
        places += [
            base.joinpath(*old.parts[first:]) for base in (Path.cwd(), workspace.root.parent)
        ]
    # A file that has not moved keeps its name as it was written, through whatever links.
    found = next((place for place in places if os.path.isfile(place)), None)  # noqa: PTH113
    return Path(path) if found and found == Path(os.path.normpath(path)) else found


def _portable(path: str) -> PurePosixPath:
    """Read a path of any system, since a study may come from Windows."""
    return PurePosixPath(path.replace("\\", "/") if path[1:2] == ":" else path)


def _paths(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield the texts in a config that may name files, each with its key."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _paths(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, key)
    elif isinstance(value, str) and key in _PATH_KEYS:
        yield key, value
