"""`mmolab sync`: bring MLflow up to date with the stored studies."""

from argparse import Namespace
from typing import Any

from omegaconf import OmegaConf

from ..collector import enter_remaining
from ..planning.settings import TrackingSettings
from ..store.results import open_results
from ..store.study_file import Manifest
from ..store.workspace import Workspace
from ..study import log_remaining
from ..tracking.tracker import Tracker, note_unused_variable


def sync(arguments: Namespace) -> int:
    workspace = Workspace.at(arguments.workspace)
    given, names = {"uri": arguments.tracking_uri}, []
    for word in arguments.studies:
        if word.startswith(("tracking.uri=", "tracking.experiment=")):  # As `run` takes them.
            key, _, value = word.removeprefix("tracking.").partition("=")
            given[key] = value
        else:
            names.append(word)
    failed, uris = False, []
    for name in names or workspace.study_names() or [""]:
        settings = _settings(Manifest.read(workspace.existing_study(name)), given)
        written = sync_study(workspace, name, settings)
        uris.append(settings.uri)
        failed |= written is None
        if written is not None:
            print(f"{name}: " + (f"logged {written} runs." if written else "up to date."))
    note_unused_variable(uris)
    return int(failed)


def sync_study(workspace: Workspace, name: str, settings: TrackingSettings) -> int | None:
    """Log what MLflow lacks of a study. Gives the number of runs logged; None on failure."""
    with workspace.claim(name):
        results = open_results(workspace, name)
        with Tracker(workspace, name, settings, syncing=True) as tracker:
            if results.manifest.search:
                enter_remaining(results.of_search(), tracker)
            log_remaining(workspace, results, tracker)
            return tracker.finish(results)


def _settings(manifest: Manifest, given: dict[str, str | None]) -> TrackingSettings:
    config: Any = OmegaConf.to_container(OmegaConf.create(manifest.config))
    settings = TrackingSettings(
        uri=given["uri"] or manifest.tracking_uri,
        experiment=given.get("experiment") or config["tracking"].get("experiment"),
    )
    settings.check()
    return settings
