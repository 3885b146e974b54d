"""provenance.json: the user's code and the versions that made a study's results.

It is a file of its own, so that earlier releases still open the study.
"""

import contextlib
import dataclasses
import functools
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from ...engine import InputError
from ..readers.text import listed
from ..spec import Sources
from ..terminal.console import note
from .code import StoredFile, StoredSource, file_tree, keep_files
from .git import commit_of, is_clean
from .run_file import refuse_newer
from .study_file import Manifest
from .versions import versions_for
from .workspace import PROVENANCE_FILE, Workspace


@dataclass
class Provenance:
    workspace: str
    """Where the workspace was. It tells where the files of a project that has moved are now."""
    sources: dict[str, StoredSource]
    """By the digest that is in the keys of the runs."""
    versions: dict[str, list[str]]
    """By name, each version that some run was computed with."""

    @property
    def files(self) -> dict[str, StoredFile]:
        return file_tree(self.sources.values())

    def save(self, workspace: Workspace, name: str) -> None:
        text = json.dumps({"format": 3, **dataclasses.asdict(self)}, indent=1)
        workspace.write(workspace.study_folder(name) / PROVENANCE_FILE, text)

    @classmethod
    def read(cls, folder: Path, manifest: Manifest) -> "Provenance | None":
        """Give None if the file is missing, as in formats 1 and 2, or damaged."""
        path = folder / PROVENANCE_FILE
        try:
            data = json.loads(path.read_bytes())
            refuse_newer(data["format"], path)
            # An earlier release may have run other code under this name, and left the file.
            sources = {x: StoredSource.from_json(data["sources"][x]) for x in manifest.own_code}
            versions = {name: list(map(str, x)) for name, x in data["versions"].items()}
            return cls(str(data["workspace"]), sources, versions)
        except InputError:
            raise
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
            return None


def save_provenance(workspace: Workspace, manifest: Manifest, sources: Sources) -> None:
    """Keep the user's files, and record them with the versions that are about to be used."""
    earlier = Provenance.read(workspace.study_folder(manifest.name), manifest)
    stored: dict[str, StoredSource] = {}
    commit_in = functools.cache(commit_of)  # A sweep may have many sources of the same files.
    for digest in manifest.own_code:
        source = sources[digest].same_as or sources[digest]  # The text that has this digest.
        names = tuple(name for name, _ in source.files)
        commit = commit_in(Path(source.folder), names) if source.folder else None
        if earlier and (first := earlier.sources[digest].commit):
            # The files are the same, so a later commit is better only if it is the first clean one.
            commit = commit if is_clean(commit) and not is_clean(first) else first
        stored[digest] = StoredSource.of(source, commit)
        keep_files(workspace, source, stored[digest])
    used = versions_for(sources[digest] for digest in stored)
    provenance = Provenance(str(workspace.root), stored, {name: [x] for name, x in used.items()})
    for name, file in provenance.files.items():
        if file.why_not_kept and not earlier:
            note(f"The workspace keeps only the hash of {name}, since {file.why_not_kept}.")
    provenance.save(workspace, manifest.name)


def record_versions(
    workspace: Workspace, manifest: Manifest, versions: Mapping[str, Collection[str]]
) -> None:
    """Record the versions of a study's runs, some of which may be older than this command."""
    provenance = Provenance.read(workspace.study_folder(manifest.name), manifest)
    found = {name: sorted(each) for name, each in versions.items()}
    if provenance and found and found != provenance.versions:
        dataclasses.replace(provenance, versions=found).save(workspace, manifest.name)


def stored_versions(folder: Path, manifest: Manifest) -> dict[str, str]:
    """Give the versions of a study's runs. Formats 1 and 2 list those of its last command."""
    if provenance := Provenance.read(folder, manifest):
        return {name: ", ".join(each) for name, each in provenance.versions.items()}
    return dict(line.partition(" ")[::2] for line in manifest.versions.splitlines())


def why_code_is_missing(manifest: Manifest) -> str:
    """Explain a study that has no stored code."""
    if not (names := dict.fromkeys(x.name for x in manifest.own_code.values())):
        return f"{manifest.name} uses only what is built in."
    return (
        f"The code of {listed(names)} was not kept: an earlier release stored {manifest.name}, or "
        f"its {PROVENANCE_FILE} is lost."
    )


def refuse_foreign_provenance(folder: Path) -> None:
    """A study of an earlier format had no such file, so its user may have taken the name."""
    path = folder / PROVENANCE_FILE
    with contextlib.suppress(FileNotFoundError, json.JSONDecodeError, UnicodeDecodeError):  # Ours.
        data = json.loads(path.read_bytes())
        if not isinstance(data, dict) or not {"format", "sources"} <= data.keys():
            raise InputError(
                f"The study would overwrite {path}, which mmolab did not write. "
                "Move the file, or give another --name."
            )
