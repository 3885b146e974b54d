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
        with workspace.claim(workspace.existing_study(name).name):
            results = open_results(workspace, name)
            settings = _settings(results.manifest, given)
            with Tracker(workspace, name, settings, syncing=True) as tracker:
                if results.manifest.search:
                    enter_remaining(results.of_search(), tracker)
                log_remaining(workspace, results, tracker)
                written = tracker.finish(results)
        uris.append(settings.uri)
        failed |= written is None
        if written is not None:
            print(f"{name}: " + (f"logged {written} runs." if written else "up to date."))
    note_unused_variable(uris)
    return int(failed)


def _settings(manifest: Manifest, given: dict[str, str | None]) -> TrackingSettings:
    config: Any = OmegaConf.to_container(OmegaConf.create(manifest.config))
    settings = TrackingSettings(
        uri=given["uri"] or manifest.tracking_uri,
        experiment=given.get("experiment") or config["tracking"].get("experiment"),
    )
    settings.check()
    return settings
