"""The user's files that a study ran. The workspace holds each content once, named by its hash.

This module reads and writes bytes. It never runs them.
"""

import hashlib
import os
import posixpath
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from ...engine import InputError
from ..usercode.source import Source
from .workspace import Workspace

LARGEST_KEPT_BYTES = 20 * 10**6
_SECRETS = re.compile(r"(^|/)\.|\.(env|pem|key)$", re.IGNORECASE)
_SETTINGS = ("kind", "name", "target", "attribute", "working_folder", "version", "arguments")


@dataclass(frozen=True)
class StoredFile:
    name: str
    """Its path within the source's folder."""
    sha256: str
    size: int

    @property
    def why_not_kept(self) -> str | None:
        """Say why the workspace holds only its hash, if that is so."""
        if self.name.lower().endswith(".py"):
            return None
        if _SECRETS.search(self.name):
            return "it may hold secrets"
        if self.size > LARGEST_KEPT_BYTES:
            return f"it is larger than {LARGEST_KEPT_BYTES // 10**6} MB"
        return None

    @property
    def why_missing(self) -> str:
        return self.why_not_kept or "its copy in the workspace is lost or damaged"

    def read(self, workspace: Workspace, elsewhere: Iterable[Path] = ()) -> bytes | None:
        """Give its content, from the workspace or else from one of the paths `elsewhere`."""
        for path in (workspace.code_file(self.sha256), *elsewhere):
            if path.is_file() and path.stat().st_size == self.size:
                content = path.read_bytes()
                if hashlib.sha256(content).hexdigest() == self.sha256:
                    return content
        return None


@dataclass(frozen=True)
class StoredSource:
    """A `Source` with the hashes of its files in place of their contents."""

    settings: dict[str, Any]
    """The other fields of the `Source`."""
    files: list[StoredFile]
    folder: str
    """Where the files were when the study last ran."""
    commit: str | None
    """That of the folder's git repository, as `commit_of` gives it."""

    @classmethod
    def of(cls, source: Source, commit: str | None) -> "StoredSource":
        files = [
            StoredFile(name, hashlib.sha256(content).hexdigest(), len(content))
            for name, content in source.files
        ]
        settings = {name: getattr(source, name) for name in _SETTINGS}
        return cls(settings, files, source.folder, commit)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "StoredSource":
        """Raise ValueError for a path that would lead out of a folder. It may be a stranger's."""
        files = [
            StoredFile(str(x["name"]), str(x["sha256"]), int(x["size"])) for x in data["files"]
        ]
        settings = {name: data["settings"][name] for name in _SETTINGS}
        paths = [file.name for file in files]
        if files:
            paths += {settings["target"], settings["working_folder"]} - {"."}
        has_hashes = all(re.fullmatch("[0-9a-f]{64}", file.sha256) for file in files)
        if not has_hashes or not all(map(stays_inside, paths)):
            raise ValueError("a file has an impossible name or hash")
        return cls(settings, files, str(data["folder"]), data["commit"] and str(data["commit"]))

    @property
    def name(self) -> str:
        return str(self.settings["name"])

    @property
    def kind(self) -> str:
        return str(self.settings["kind"])

    @property
    def why_without_files(self) -> str:
        if self.kind == "object":
            return "its code was not kept, since it was a Python object, given to run_study"
        if self.kind == "declared":
            return "it has no function, and its declaration is kept in provenance.json"
        return "its code is that of an installed package"

    def restored(self, digest: str, workspace: Workspace) -> Source:
        """Rebuild the `Source`. A file that was not kept must be in its old place, or here."""
        if self.kind == "object":
            raise InputError(
                f"{self.name}: {self.why_without_files}. To repeat it, call run_study again with "
                "another workspace."
            )
        files = []
        for file in self.files:
            places = Path(self.folder, file.name), Path(file.name), Path(Path(file.name).name)
            if (content := file.read(workspace, places)) is None:
                raise InputError(
                    f"{self.name} needs {file.name}, which was not kept, since {file.why_missing}. "
                    f"Put that file into the current folder. Its SHA-256 is {file.sha256}."
                )
            files.append((file.name, content))
        settings = self.settings | {"arguments": _as_tuples(self.settings["arguments"])}
        source = Source(**settings, files=tuple(files), folder=self.folder)
        if source.digest != digest:
            raise InputError(f"The stored code of {self.name} is not the code of its runs.")
        return source


def keep_files(workspace: Workspace, source: Source, stored: StoredSource) -> None:
    """Copy a source's files into the workspace, unless they are there and whole."""
    for (_, content), file in zip(source.files, stored.files, strict=True):
        if not file.why_not_kept and file.read(workspace) is None:
            workspace.write(workspace.code_file(file.sha256), content)


def file_tree(sources: Iterable[StoredSource]) -> dict[str, StoredFile]:
    """Give the files of several sources by their paths within one folder, laid out as they were."""
    with_files = [source for source in sources if source.files]
    folders = [_parts(source.folder) for source in with_files]
    shared = len(os.path.commonprefix(folders))  # noqa: RUF071 (these are lists of parts)
    tree: dict[str, StoredFile] = {}
    for source, folder in zip(with_files, folders, strict=True):
        for file in source.files:
            path = posixpath.join(*folder[shared:], file.name)
            if tree.setdefault(path, file).sha256 != file.sha256:  # Edited between two readings.
                tree[f"{file.sha256[:8]}/{path}"] = file
    return dict(sorted(tree.items()))


def stays_inside(name: str) -> bool:
    """Tell whether a relative path with / between its parts names something inside its folder."""
    parts = name.split("/")
    if any(part in ("", ".", "..") for part in parts) or re.search(r"[\\\x00]", name):
        return False
    if os.name == "nt":  # Drives, devices such as NUL, and names that Windows shortens.
        return not any(re.search(r":|[. ]$", x) or PureWindowsPath(x).is_reserved() for x in parts)
    return True


def _parts(folder: str) -> list[str]:
    return [part for part in PurePosixPath(folder).parts if stays_inside(part) and ":" not in part]


def _as_tuples(value: Any) -> Any:
    """JSON has turned the tuples into lists, and a digest tells the two apart."""
    return tuple(map(_as_tuples, value)) if isinstance(value, list | tuple) else value
