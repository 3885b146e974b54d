"""Open MLflow quietly, and read and write it through its own client."""

import functools
import getpass
import logging
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment, Run

OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "1",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}
# By default a dead server blocks one call for four minutes.
IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}
RUN_TAG, DIGEST_TAG = "mmolab.run", "mmolab.digest"
FILES_TAG, SUPERSEDED_TAG = "mmolab.files", "mmolab.superseded"
NAME_TAG, USER_TAG, STUDY_TAG = "mmolab.name", "mmolab.user", "mmolab.study"
SUMMARY = "summary"
"""The value of RUN_TAG on the one MLflow run that holds the study's own artifacts."""


class Logged(NamedTuple):
    run_id: str
    status: str
    tags: dict[str, str]


Item = dict[str, Any]
"""A run to log, as `Tracker` describes it."""
Attach = Callable[[str, str, Item], object]
"""Stores the artifacts of an item, given the id and the artifact URI of its MLflow run."""


class Backend:
    """What the writer asks of MLflow. `BulkBackend` does the same faster, where it can."""

    def __init__(self, uri: str) -> None:
        self._uri = uri

    @functools.cached_property
    def client(self) -> "MlflowClient":
        return open_client(self._uri)

    def experiment_named(self, name: str) -> "Experiment | None":
        return self.client.get_experiment_by_name(name)

    def experiments_tagged(self, key: str, value: str) -> list["Experiment"]:
        return list(all_experiments(self.client, f"tags.`{key}` = '{value}'"))

    def create_experiment(self, name: str, location: str | None, tags: dict[str, str]) -> str:
        return str(self.client.create_experiment(name, location, tags))

    def logged(self, experiment: str) -> Iterator[Logged]:
        """List the active runs, latest first."""
        runs = all_runs(self.client, experiment)
        return (Logged(run.info.run_id, run.info.status, run.data.tags) for run in runs)

    def write(
        self, experiment: str, items: Sequence[Item], ids: Mapping[str, str], attach: Attach
    ) -> None:
        """Log runs. `ids` has the MLflow run of each that was logged before, by its key."""
        for item in items:
            self._write_one(experiment, item, ids.get(item["key"]), attach)

    def close(self) -> None:
        """Release what is open. The client holds nothing that needs it."""

    def _write_one(self, experiment: str, item: Item, run_id: str | None, attach: Attach) -> None:
        client, points = self.client, item["metrics"]
        from mlflow.entities import Metric, Param, RunTag  # Only now is it kept offline.

        old = client.get_run(run_id) if run_id else None
        if old and old.data.tags.get(DIGEST_TAG) != item["digest"]:
            if old.data.metrics.items() <= {name: y for name, _, y in points}.items():
                points = [point for point in points if point[0] not in old.data.metrics]
            else:  # Scored anew, and MLflow cannot replace a metric.
                client.delete_run(old.info.run_id)
                old = None
        if old:
            info = old.info
            client.update_run(info.run_id, "RUNNING", item["name"])
            for outdated in {"error", SUPERSEDED_TAG} & old.data.tags.keys():
                client.delete_tag(info.run_id, outdated)
        else:
            marks = {RUN_TAG: item["key"], "mlflow.user": user_name()}
            info = client.create_run(experiment, item["start"], marks, item["name"]).info
        client.log_batch(
            info.run_id,
            metrics=[Metric(name, y, item["end"], step) for name, step, y in points],
            params=[Param(name, str(value)) for name, value in item["params"].items()],
            tags=[RunTag(*pair) for pair in tags_of(item).items()],
        )
        attach(info.run_id, info.artifact_uri, item)
        client.set_terminated(info.run_id, item["status"], item["end"])


def tags_of(item: Item) -> dict[str, str]:
    return {**item["tags"], DIGEST_TAG: item["digest"]}


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container may run under a number that has no name.
        return "unknown"


def import_mlflow() -> None:
    os.environ.update({**IMPATIENT, **os.environ, **OFFLINE})
    with warnings.catch_warnings(action="ignore"):
        import mlflow  # noqa: F401
    for name in ("mlflow", "alembic", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL)


def open_client(uri: str) -> "MlflowClient":
    import_mlflow()
    from mlflow import MlflowClient

    return MlflowClient(uri)


def all_runs(
    client: "MlflowClient", experiment_id: str, page_size: int = 1000, *, deleted: bool = False
) -> Iterator["Run"]:
    from mlflow.entities import ViewType

    view = ViewType.ALL if deleted else ViewType.ACTIVE_ONLY
    return _pages(functools.partial(client.search_runs, [experiment_id], "", view, page_size))


def all_experiments(client: "MlflowClient", query: str | None = None) -> Iterator["Experiment"]:
    """The deleted ones too, since they keep their names."""
    from mlflow.entities import ViewType

    return _pages(functools.partial(client.search_experiments, ViewType.ALL, filter_string=query))


def root_cause(error: BaseException) -> str:
    while cause := error.__cause__ or error.__context__:
        error = cause
    if "Invalid Host header" in str(error):
        return "it refuses this host name: start `mlflow server` with it in --allowed-hosts"
    return " ".join(str(error).split())[:300] or type(error).__name__


def _pages(search: Callable[..., Any]) -> Iterator[Any]:
    token = None
    while True:
        yield from (page := search(page_token=token))
        if not (token := page.token):
            return
