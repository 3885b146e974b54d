"""Keep a costly problem's stored evaluations through an edit, or say what a change costs."""

import contextlib
import dataclasses
import functools
import json
import shlex
import sys
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from ...engine import InputError
from ..spec import Cell, Component
from ..store.code import StoredSource
from ..store.evaluation_log import costly_logs
from ..store.known_file import load_known
from ..store.provenance import Provenance
from ..store.study_file import Manifest
from ..store.workspace import Workspace
from ..terminal.console import note
from ..usercode.known import known_rows, known_setting
from ..usercode.meaning import file_meanings, is_python, meaning
from ..usercode.source import Source
from .evaluations import run_evaluations


class _Version(NamedTuple):
    """A costly problem, as a stored study ran it."""

    component: Component
    study: Manifest


class Edits:
    """Compares a costly problem with its versions whose evaluations the workspace holds."""

    def __init__(self, workspace: Workspace, name: str | None, *, quiet: bool, ask: bool) -> None:
        """`name` is the new study's. It is `quiet` if the user has said what to keep."""
        self._workspace, self._name, self._quiet, self._ask = workspace, name, quiet, ask
        self._told: set[str] = set()

    def before_trial(self, component: Component, source: Source) -> None:
        """Warn if the files seen so far show a change. The trial may find more files."""
        versions = self._versions_of(component)
        if versions and not any(self._may_be(version, source) for version in versions):
            self._set_aside(versions[0])

    def settled(self, component: Component, source: Source) -> Source:
        """Give the source under the digest of a stored one of equal meaning, or else warn."""
        if component.key in self._logged or not (versions := self._versions_of(component)):
            return source
        for version in versions:
            is_alike = dataclasses.replace(component, source=version.component.source)
            if is_alike == version.component and (first := self._first_text(version, source)):
                note(
                    f"{component.name} has changed only in comments, docstrings or layout, so its "
                    "stored evaluations are kept."
                )
                return dataclasses.replace(source, same_as=first)
        self._set_aside(versions[0])
        return source

    def note_larger_budget(self, cells: Sequence[Cell], seed: int) -> None:
        """Say how to go on from a stored study, if a new run repeats it with a larger budget."""
        costly = (cell for cell in cells if cell.problem.key in self._logged and not cell.known)
        new = [x for x in costly if not self._workspace.log_file(x.run_key(seed)).exists()]
        budgets = {(cell.problem.key, cell.algorithms[0].key): cell.max_evals for cell in new}
        for version in self._versions if budgets else ():
            key, study = version.component.key, version.study
            same = (x for x in study.cells if x.problem.key == key)
            if any(x.max_evals < budgets.get((key, x.algorithms[0].key), 0) for x in same):
                note(
                    "A larger budget starts the search anew, and may leave out evaluations of the "
                    f"study {study.name}. To go on from all of them, give {self._keeping(study)}, "
                    "with the number of further calls as max_evals."
                )
                return

    def _keeping(self, study: Manifest) -> str:
        """Spell out what keeps a study's evaluations."""
        renaming = " and another --name" if study.name == self._name else ""
        return shlex.quote(known_setting(study.name)) + renaming

    @functools.cached_property
    def _logged(self) -> set[str]:
        return {problem_key for problem_key, _ in costly_logs(self._workspace)}

    @functools.cached_property
    def _versions(self) -> list[_Version]:
        """The latest study comes first."""
        found = []
        for name in self._workspace.study_names() if self._logged else ():
            with contextlib.suppress(InputError):  # Another study's damage stops no new one.
                study = Manifest.read(self._workspace.study_folder(name))
                study.name = name
                problems = {cell.problem.key: cell.problem for cell in study.cells}
                found += [_Version(x, study) for key, x in problems.items() if key in self._logged]
        return sorted(found, key=lambda version: version.study.started, reverse=True)

    def _versions_of(self, component: Component) -> list[_Version]:
        """Another `version` or other parameters say that the user means another problem."""
        identity = component.name, component.parameters, component.version
        return [
            version
            for version in self._versions
            if (version.component.name, version.component.parameters, version.component.version)
            == identity
        ]

    def _stored_code(self, version: _Version) -> tuple[StoredSource, dict[str, bytes]] | None:
        """Give the record of a version's files, and its Python files, if they were all kept."""
        folder = self._workspace.study_folder(version.study.name)
        if not (provenance := Provenance.read(folder, version.study)):
            return None
        stored = provenance.sources[str(version.component.source)]
        code = {x.name: x.read(self._workspace) for x in stored.files if is_python(x.name)}
        whole = {name: content for name, content in code.items() if content is not None}
        return (stored, whole) if len(whole) == len(code) else None

    def _may_be(self, version: _Version, source: Source) -> bool:
        if not (found := self._stored_code(version)):
            return True
        stored, code = found
        hashes = {x.name: x.sha256 for x in stored.files} | dict(file_meanings(code.items()))
        # Further files may move the folder that the names are relative to.
        then, now = (
            {(PurePosixPath(name).name, sha256) for name, sha256 in pairs}
            for pairs in (hashes.items(), file_meanings(source.files))
        )
        same_arguments = _plain(source.arguments) == _plain(stored.settings["arguments"])
        return now <= then and same_arguments

    def _first_text(self, version: _Version, source: Source) -> Source | None:
        """Rebuild a version's source, if it has the meaning of today's."""
        if not (found := self._stored_code(version)):
            return None
        files = tuple((name, found[1].get(name, content)) for name, content in source.files)
        first = dataclasses.replace(source, files=files)
        is_same = first.digest == version.component.source and meaning(first) == meaning(source)
        return first if is_same else None

    def _set_aside(self, version: _Version) -> None:
        name, study = version.component.name, version.study.name
        identity = repr([name, version.component.parameters])
        if self._quiet or identity in self._told or not (count := self._count(version)):
            return
        self._told.add(identity)
        keep = self._keeping(version.study)
        note(
            f"{name} has changed since the study {study}, so its {count:,} stored evaluations are "
            "set aside: they stay in the workspace, and are not used. If the model still gives the "
            f"same outputs, as after a change of bounds, keep them with {keep}."
        )
        if self._ask and not _confirmed("Go on without them? [y/N] "):
            raise InputError(f"Nothing was run. To keep the evaluations, add {keep}.")
        self._ask = False

    def _count(self, version: _Version) -> int:
        """Count the distinct designs that have values."""
        key, workspace = version.component.key, self._workspace
        parts = list(run_evaluations(workspace, version.study, key))
        for cell in version.study.cells:
            if cell.known and cell.problem.key == key:
                with contextlib.suppress(InputError):
                    parts.append(known_rows(load_known(workspace, cell.known)[0]))
        valued = (rows.X[np.isfinite(rows.outputs).any(axis=1)] for rows in parts)
        return len({x.tobytes() for X in valued for x in X})


def _plain(arguments: object) -> str:
    """Spell arguments alike before and after JSON, which turns tuples into lists."""
    return json.dumps(arguments)


def _confirmed(question: str) -> bool:
    """Ask, if someone is at a terminal to answer. Otherwise the answer is yes."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return True
    print(question, end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
