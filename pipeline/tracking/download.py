"""Read a study back from an MLflow server alone."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.study import Study
from ...engine.base.errors import InputError
from ...engine.base.names import unknown
from ..readers.tables import read_results
from ..store.results import StudyResults
from ..store.run_file import Record, read_record
from ..store.study_file import Manifest
from .client import (
    FILES_TAG,
    NAME_TAG,
    RUN_TAG,
    SUMMARY,
    USER_TAG,
    all_experiments,
    all_runs,
    open_client,
    root_cause,
)

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment


def fetch_study(uri: str, name: str, scratch: Path) -> Study:
    """Runs are downloaded into `scratch` as the report asks for them."""
    try:
        client = open_client(uri)
        experiment = _experiment(client, name)
        runs = all_runs(client, experiment.experiment_id)
        ids = {run.data.tags.get(RUN_TAG): run.info.run_id for run in runs}
        if SUMMARY not in ids:
            raise InputError(f"{name} is not whole in MLflow. Its owner should run `mmolab sync`.")
        folder = scratch / ids[SUMMARY]
        folder.mkdir(exist_ok=True)
        current = client.get_run(ids[SUMMARY]).data.tags.get(FILES_TAG, "").split()
        for artifact in client.list_artifacts(ids[SUMMARY]):
            if artifact.path != "report" and (not current or artifact.path in current):
                client.download_artifacts(ids[SUMMARY], artifact.path, str(folder))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Cannot read {name} from MLflow at {uri}: {root_cause(error)}") from error

    def load(key: str) -> Record | None:
        path = folder / key / "run.npz"
        if key in ids and not path.exists():
            path.parent.mkdir(exist_ok=True)
            try:
                client.download_artifacts(ids[key], path.name, str(path.parent))
            except Exception as error:
                raise InputError(f"Cannot download run {key} from MLflow at {uri}.") from error
        return read_record(path)

    results = StudyResults(Manifest.read(folder), folder, load)
    if name.endswith(f"@{experiment.experiment_id}"):  # So that namesakes can be compared.
        results.manifest.name = name
    results.use_stored_pools()
    table = folder / "results.csv"
    return results.study(read_results(table) if table.exists() else results.table())


def _experiment(client: "MlflowClient", name: str) -> "Experiment":
    """By the name of the experiment or of its study, with @ID to choose among several."""
    active = [x for x in all_experiments(client) if x.lifecycle_stage == "active"]

    def answers(experiment: "Experiment") -> bool:
        names = experiment.name, experiment.tags.get(NAME_TAG, experiment.name)
        return any(name in (x, f"{x}@{experiment.experiment_id}") for x in names)

    def described(experiment: "Experiment") -> str:
        user = experiment.tags.get(USER_TAG, "an unknown user")
        created = datetime.fromtimestamp((experiment.creation_time or 0) / 1000)
        return f"{name}@{experiment.experiment_id} (by {user}, {created:%Y-%m-%d %H:%M})"

    if not (found := list(filter(answers, active))):
        raise unknown(name, (x.name for x in active), "MLflow experiment")
    if len(found) > 1:
        choices = ", ".join(map(described, reversed(found)))
        raise InputError(f"MLflow has {len(found)} studies called {name}. Name one: {choices}.")
    return found[0]
