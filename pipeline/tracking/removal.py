"""Remove from MLflow what mmolab logged for studies and runs that are gone.

Experiments and runs are marked as deleted, as MLflow's own pages do it. Their artifacts are deleted
only inside the workspace. Runs and files that the user added stay.
"""

import contextlib
import sqlite3
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...engine import InputError
from ...engine.base.jit import cache_root
from ..store.study_file import SEARCH_FILES, Manifest
from ..store.study_folder import Identity
from ..store.unused import is_searching
from ..store.workspace import STUDY_FILES, Workspace
from ..terminal.console import note
from .bulk import embedded_backend
from .client import (
    NAME_TAG,
    RUN_TAG,
    STUDY_TAG,
    SUMMARY,
    Backend,
    all_experiments,
    all_runs,
    root_cause,
)
from .database import artifact_root, database_file, embedded_runs, local_path
from .experiments import Experiments, TrackedStudy, study_mark
from .source import CODE_FOLDER

if TYPE_CHECKING:
    from mlflow.entities import Experiment

_REMOVED = "removed-"
"""Put before an experiment's study tag, so that no study finds and restores it."""


@dataclass
class Outdated:
    """What the workspace's own MLflow holds of studies and runs that are gone."""

    experiments: dict[str, str] = field(default_factory=dict)
    """Their names, by id."""
    runs: list[str] = field(default_factory=list)
    """The ids of runs in other experiments."""
    files: list[Path] = field(default_factory=list)

    def within(self, shown: "Outdated") -> "Outdated":
        """Leave out whatever the user has not agreed to."""
        return Outdated(
            dict(self.experiments.items() & shown.experiments.items()),
            sorted({*self.runs} & {*shown.runs}),
            sorted({*self.files} & {*shown.files}),
        )


def find_outdated(
    workspace: Workspace, remaining: Mapping[str, Manifest], only: Collection[str] | None = None
) -> Outdated:
    """Find what belongs to none of the `remaining` studies, or `only` to studies of these names."""
    found = Outdated()
    if not _has_database(workspace):
        return found
    identities = {name: Identity.read(workspace, name) for name in remaining}
    marks = {
        study_mark(x.id, experiment_setting(remaining[name])) for name, x in identities.items() if x
    }
    former_names = {x.former_name for x in identities.values() if x}
    used = {SUMMARY, *(key for manifest in remaining.values() for key in manifest.run_keys())}
    has_all_keys = only is None and not any(map(is_searching, remaining.values()))
    with _opened(workspace, None) as backend:
        for experiment in all_experiments(backend.client):
            number, mark = experiment.experiment_id, experiment.tags.get(STUDY_TAG, "")
            study = experiment.tags.get(NAME_TAG, experiment.name)
            # Another workspace may log here too, through `mmolab ui` or the database's URI.
            if not _is_inside(workspace, experiment.artifact_location):
                continue
            # MLflow may not have followed a renaming yet.
            is_kept = study in remaining or mark in marks or (not mark and study in former_names)
            runs = embedded_runs(workspace.root, number)
            if mark.startswith(_REMOVED) or (not is_kept and (only is None or study in only)):
                is_done = experiment.lifecycle_stage == "deleted" and mark.startswith(_REMOVED)
                if not is_done and (mark or any(is_active for *_, is_active in runs)):
                    found.experiments[number] = experiment.name
            else:
                runs = [run for run in runs if has_all_keys and run[1] not in used]
                found.runs += [run_id for run_id, *_, is_active in runs if is_active]
            found.files += [x for _, key, uri, _ in runs for x in _artifacts(workspace, key, uri)]
    return found


def remove_outdated(workspace: Workspace, outdated: Outdated) -> None:
    """Mark the experiments and runs as deleted. Their files are the caller's to delete."""
    if outdated.experiments or outdated.runs:
        with _opened(workspace, None) as backend:
            for number in outdated.experiments:
                _retire(backend, backend.client.get_experiment(number))
            for run_id in outdated.runs:
                backend.client.delete_run(run_id)


def remove_from_server(workspace: Workspace, manifest: Manifest, uri: str) -> list[Path]:
    """Remove a study's experiment at `uri`. Gives its artifacts, if they are in the workspace."""
    setting, identity = experiment_setting(manifest), Identity.read(workspace, manifest.name)
    with _opened(workspace, uri) as backend:
        begun = identity and _REMOVED + study_mark(identity.id, setting)
        found = backend.experiments_tagged(STUDY_TAG, begun) if begun else []
        found += filter(None, [_experiment_of(backend, workspace, manifest, uri)])
        files = []
        for experiment in found:
            if _is_inside(workspace, experiment.artifact_location):
                for run in all_runs(backend.client, experiment.experiment_id, deleted=True):
                    if key := run.data.tags.get(RUN_TAG):
                        files += _artifacts(workspace, key, run.info.artifact_uri)
            # An experiment that the user named in full may have been prepared by someone else.
            _retire(backend, experiment, keep=bool(setting and not setting.endswith("/")))
    return files


def is_logged(workspace: Workspace, manifest: Manifest, uri: str | None) -> bool:
    """Tell whether a study has an active experiment at `uri`, or else in the workspace."""
    if not uri and not _has_database(workspace):
        return False
    with _opened(workspace, uri) as backend:
        experiment = _experiment_of(backend, workspace, manifest, uri)
    return experiment is not None and experiment.lifecycle_stage == "active"


class Unreachable(InputError):
    """MLflow could not be read or changed. The message is the cause."""


@contextlib.contextmanager
def _opened(workspace: Workspace, uri: str | None) -> Iterator[Backend]:
    try:
        backend = Backend(uri) if uri else embedded_backend(workspace.root, note, cache_root())
        with contextlib.closing(backend):
            yield backend
    except Exception as error:
        raise Unreachable(root_cause(error)) from error


def _has_database(workspace: Workspace) -> bool:
    try:
        return database_file(workspace.root).exists()
    except sqlite3.DatabaseError as error:
        raise Unreachable(f"mlflow.db is damaged: {error}") from error


def _experiment_of(
    backend: Backend, workspace: Workspace, manifest: Manifest, uri: str | None
) -> "Experiment | None":
    identity = Identity.read(workspace, manifest.name) or Identity("", manifest.name)
    experiments = Experiments(backend, workspace.root, uri, experiment_setting(manifest), note)
    others = [Identity.read(workspace, x) for x in workspace.study_names() if x != manifest.name]
    study, *rest = (TrackedStudy(**vars(x), grid="") for x in (identity, *others) if x)
    return experiments.find_own(study, rest)


def _retire(backend: Backend, experiment: "Experiment", *, keep: bool = False) -> None:
    """Delete an experiment and free its name. If it holds runs of the user's, delete only ours."""
    client, number = backend.client, experiment.experiment_id
    mark = experiment.tags.get(STUDY_TAG, "")
    was_deleted = experiment.lifecycle_stage == "deleted"
    if was_deleted and (keep or mark.startswith(_REMOVED)):
        return
    runs = [] if was_deleted else list(backend.logged(number))
    ours = [run.run_id for run in runs if RUN_TAG in run.tags]
    if keep or len(ours) < len(runs):
        for run_id in ours:
            client.delete_run(run_id)
        if mark:
            client.delete_experiment_tag(number, STUDY_TAG)
        return
    if was_deleted:  # MLflow changes only active experiments.
        client.restore_experiment(number)
    client.set_experiment_tag(number, STUDY_TAG, _REMOVED + mark.removeprefix(_REMOVED))
    suffix = f"-{_REMOVED}{number}"
    client.rename_experiment(number, experiment.name.removesuffix(suffix) + suffix)
    client.delete_experiment(number)


def _artifacts(workspace: Workspace, key: str, uri: str) -> list[Path]:
    """List the files that mmolab put among a run's artifacts, if those are in the workspace."""
    if not _is_inside(workspace, uri):
        return []
    summary = *STUDY_FILES, *SEARCH_FILES, CODE_FOLDER
    paths = [
        local_path(uri) / x for x in (summary if key == SUMMARY else ("run.npz", "population.csv"))
    ]
    found = [x for path in paths for x in (path.rglob("*") if path.is_dir() else [path])]
    return [path for path in found if path.is_file() and path.resolve() == path]


def _is_inside(workspace: Workspace, uri: str) -> bool:
    return uri.startswith(artifact_root(workspace.root).as_uri() + "/")


def experiment_setting(manifest: Manifest) -> Any:
    """Give the study's tracking.experiment."""
    return (manifest.setting("tracking") or {}).get("experiment")
