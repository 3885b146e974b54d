"""Find or create the experiment of one study, among those of other people and of its past.

An experiment carries the identity of its study in a tag. Its name only says where to start.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from .client import (
    NAME_TAG,
    RUN_TAG,
    STUDY_TAG,
    SUMMARY,
    SUPERSEDED_TAG,
    USER_TAG,
    Backend,
    all_runs,
    user_name,
)
from .database import artifact_root
from .view import VIEW_TAG, view_of

if TYPE_CHECKING:
    from mlflow.entities import Experiment, Run

_GRID_TAG = "mmolab.grid"
_KIND = {"mlflow.experimentKind": "custom_model_development"}
_WITHOUT_SERVER = re.compile(r"(sqlite|postgresql|mysql|mssql|file)(\+\w+)?:", re.IGNORECASE)


@dataclass(frozen=True)
class TrackedStudy:
    id: str
    name: str
    former_name: str | None
    grid: str
    """A hash of its runs and of how they are judged."""
    indicators: list[str] = field(default_factory=list)
    """Those that its config asks the report for."""


class DeletedExperiment(Exception):
    """Whoever deleted it may have meant it."""


@dataclass(frozen=True)
class Experiments:
    backend: Backend
    workspace: Path
    uri: str | None
    setting: str | None
    """tracking.experiment: a name, or a folder if it ends in a slash."""
    note: Callable[[str], object]

    def open(self, study: TrackedStudy, predecessors: list[TrackedStudy], restore: bool) -> str:
        """The id of the study's experiment. Those of its predecessors give up the name."""
        for earlier in predecessors:
            if (found := self._find(earlier, [])) and found.lifecycle_stage == "active":
                self._update(found, earlier)
        if not (found := self._find(study, predecessors)):
            return self._create(study)
        if found.lifecycle_stage == "deleted":
            if not restore:
                raise DeletedExperiment(
                    f"the experiment {found.name} was deleted, and only `mmolab sync` restores it"
                )
            self.backend.client.restore_experiment(found.experiment_id)
            self.note(f"Restored the deleted MLflow experiment {found.name}.")
        self._update(found, study)
        return str(found.experiment_id)

    def find_own(self, study: TrackedStudy, others: list[TrackedStudy]) -> "Experiment | None":
        """Find the experiment that this user has logged the study to. Nothing is changed."""
        found = self._find(study, others)
        was_logged = found and (STUDY_TAG in found.tags or next(self._runs(found), None))
        return found if found and was_logged and self._is_mine(found) else None

    def _find(self, study: TrackedStudy, others: list[TrackedStudy]) -> "Experiment | None":
        marked = self.backend.experiments_tagged(STUDY_TAG, self._mark(study))
        marked.sort(key=self._is_mine, reverse=True)
        if marked and self._may_write(marked[0], study):
            return marked[0]
        first_name = study.former_name or study.name
        named = self.backend.experiment_named(self._name(first_name))
        # An experiment with a study's tag is this study's only if its identity file was lost.
        if named and STUDY_TAG in named.tags:
            is_taken = study.former_name or named.tags[STUDY_TAG] in map(self._mark, others)
            if is_taken or named.tags[NAME_TAG] != first_name or not self._may_write(named, study):
                return None
        return named if named and self._can_adopt(named) else None

    def _is_mine(self, experiment: "Experiment") -> bool:
        return self.uri is None or experiment.tags.get(USER_TAG, user_name()) == user_name()

    def _may_write(self, experiment: "Experiment", study: TrackedStudy) -> bool:
        """A copy under another login is the same study only for as long as it is unchanged."""
        return self._is_mine(experiment) or experiment.tags.get(_GRID_TAG) == study.grid

    def _can_adopt(self, experiment: "Experiment") -> bool:
        """Whether this workspace logged it, or it was prepared for this study."""
        from ..store.workspace import Workspace  # Slow to import, and seldom needed.

        if self.uri is None and experiment.artifact_location == self._location(experiment.name):
            return True
        runs, workspace = list(self._runs(experiment)), Workspace(self.workspace)
        if not runs:
            is_free = STUDY_TAG not in experiment.tags and experiment.lifecycle_stage == "active"
            return is_free and self.setting is not None

        def is_stored_here(run: "Run") -> bool:
            # A colleague's run may have the same key, but did not end in the same millisecond.
            record = workspace.load(run.data.tags[RUN_TAG])
            return record is not None and int(1000 * record.finished) == run.info.end_time

        seeded = [run for run in runs if run.data.tags[RUN_TAG] != SUMMARY]
        finished = [run for run in seeded if run.info.status == "FINISHED"]
        return bool(finished) and all(map(is_stored_here, finished))

    def _update(self, experiment: "Experiment", study: TrackedStudy) -> None:
        if not self._is_mine(experiment):
            return
        if study.former_name and experiment.tags.get(NAME_TAG) != study.name:
            name = next(x for x in self._names(study) if x == experiment.name or self._is_free(x))
            self.backend.client.rename_experiment(experiment.experiment_id, name)
        if experiment.tags.get(STUDY_TAG) != self._mark(study):
            self._mark_superseded(experiment, study)
        for key, value in self._tags(study).items():
            if experiment.tags.get(key) != value:
                self.backend.client.set_experiment_tag(experiment.experiment_id, key, value)

    def _mark_superseded(self, experiment: "Experiment", study: TrackedStudy) -> None:
        """The first release logged all that a name ever stood for to one experiment."""
        from ..store.study_file import Manifest

        manifest = Manifest.read(self.workspace / "studies" / study.name)
        current = {SUMMARY, *(key for _, _, key in manifest.runs())}
        for run in list(self._runs(experiment)):
            is_stray = run.data.tags[RUN_TAG] not in current and SUPERSEDED_TAG not in run.data.tags
            if is_stray and run.info.lifecycle_stage == "active":
                self.backend.client.update_run(
                    run.info.run_id, name=f"Superseded: {run.info.run_name}"
                )
                self.backend.client.set_tag(run.info.run_id, SUPERSEDED_TAG, "true")

    def _create(self, study: TrackedStudy) -> str:
        tags = self._tags(study) | _KIND
        names = self._names(study)
        for name in filter(self._is_free, names):
            try:
                created = self.backend.create_experiment(name, self._location(name), tags)
            except Exception:
                # Either a colleague was quicker, or our request was repeated after a lost answer.
                if not (found := self.backend.experiment_named(name)):
                    raise
                if not tags.items() <= found.tags.items():
                    continue
                created = found.experiment_id
            if name != names[0]:
                self.note(f"MLflow has another experiment {names[0]}, so this study is {name}.")
            return str(created)
        raise RuntimeError(f"{names[0]} is taken: give tracking.experiment=NAME")

    def _names(self, study: TrackedStudy) -> list[str]:
        name = self._name(study.name)
        if "-until-" in study.name and study.former_name and name == self._name(study.former_name):
            name += study.name[study.name.rindex("-until-") :]
        return [name, f"{name}-{_hash(study.id, user_name())[:8]}"]

    def _name(self, study: str) -> str:
        """Name a study's experiment, in a way that the tracking service accepts."""
        uri, setting = self.uri or "", self.setting
        if setting and not setting.endswith("/"):
            name = setting
        else:
            name = (setting or ("/Shared/" if uri.startswith("databricks") else "")) + study
        if uri.startswith("azureml:"):
            return re.sub(r"[^A-Za-z0-9_-]+", "_", name).lstrip("_-")[:220] or "study"
        return name

    def _location(self, name: str) -> str | None:
        """A server chooses where artifacts go; a database would put them in the current folder."""
        if self.uri and not _WITHOUT_SERVER.match(self.uri):
            return None
        return (artifact_root(self.workspace) / _hash(name)[:12]).as_uri()

    def _is_free(self, name: str) -> bool:
        return not self.backend.experiment_named(name)

    def _mark(self, study: TrackedStudy) -> str:
        return study_mark(study.id, self.setting)

    def _tags(self, study: TrackedStudy) -> dict[str, str]:
        about = {NAME_TAG: study.name, USER_TAG: user_name(), _GRID_TAG: study.grid}
        return about | {STUDY_TAG: self._mark(study), VIEW_TAG: view_of(study.indicators)}

    def _runs(self, experiment: "Experiment") -> Iterator["Run"]:
        deleted = experiment.lifecycle_stage == "deleted"
        runs = all_runs(self.backend.client, experiment.experiment_id, deleted=deleted)
        return (run for run in runs if RUN_TAG in run.data.tags)


def study_mark(identity: str, setting: str | None) -> str:
    """Give the value of STUDY_TAG for a study's id and its tracking.experiment."""
    return _hash(identity, setting or "")


def _hash(*words: str) -> str:
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:24]
