"""Who gets which experiment in a shared store. tests/system has the same on a real server."""

import dataclasses
import re
import shutil

import pytest

from mmolab.pipeline.tracking.bulk import BulkBackend
from mmolab.pipeline.tracking.client import RUN_TAG, Backend, all_runs, open_client
from mmolab.pipeline.tracking.database import embedded_uri
from mmolab.pipeline.tracking.experiments import DeletedExperiment, Experiments, TrackedStudy
from mmolab.pipeline.tracking.writer import Writer

ADA, BOB = TrackedStudy("a", "stored", None, "grid"), TrackedStudy("b", "stored", None, "grid")
SAGEMAKER = "arn:aws:sagemaker:eu-west-1:000000000000:mlflow-tracking-server/team"


@pytest.fixture
def client(workspace):
    return open_client(embedded_uri(workspace))


@pytest.fixture
def backend(client, workspace, request):
    if getattr(request, "param", "client") == "client":
        return Backend(client.tracking_uri)
    return BulkBackend(client.tracking_uri, workspace / "mlflow.db")


both_backends = pytest.mark.parametrize("backend", ["client", "bulk"], indirect=True)


@pytest.fixture
def opened(client, backend, workspace, monkeypatch):
    """The experiment that a study gets. `uri` only names the service: the store is the same."""

    def open_as(user, study, place=workspace, earlier=(), uri="http://x", setting=None, sync=False):
        monkeypatch.setenv("LOGNAME", user)
        experiments = Experiments(backend, place, uri, setting, lambda _: None)
        return client.get_experiment(experiments.open(study, list(earlier), sync))

    return open_as


@both_backends
def test_an_unmarked_experiment_belongs_to_whoever_stores_its_runs(client, opened, tmp_path):
    def state():
        return client.get_experiment("1").tags, [x.to_dictionary() for x in all_runs(client, "1")]

    before = state()
    assert re.fullmatch(r"stored-\w{8}", opened("bob", BOB, tmp_path).name)
    assert state() == before
    stray = client.create_run("1", tags={RUN_TAG: "dropped"}, run_name="nsga2, seed 1").info.run_id
    assert opened("ada", ADA).experiment_id == "1"
    assert client.get_run(stray).info.run_name == "Superseded: nsga2, seed 1"
    copied_earlier = dataclasses.replace(ADA, id="c")
    assert opened("ada", copied_earlier).experiment_id == "1"


@both_backends
def test_a_copy_under_another_login_is_the_same_study_until_it_changes(client, opened):
    tags = opened("ada", ADA) and client.get_experiment("1").tags
    assert opened("bob", ADA).experiment_id == "1"
    assert opened("bob", dataclasses.replace(ADA, grid="more seeds")).experiment_id != "1"
    kept = TrackedStudy("a", "stored-until-1", "stored", "grid")
    assert (
        opened("bob", TrackedStudy("n", "stored", None, "edited"), earlier=[kept]).name != "stored"
    )
    assert (client.get_experiment("1").name, client.get_experiment("1").tags) == ("stored", tags)


@both_backends
def test_a_deleted_experiment_is_restored_only_by_its_owners_sync(client, opened, tmp_path):
    client.delete_experiment("1")
    assert opened("bob", BOB, tmp_path, sync=True).experiment_id != "1"
    with pytest.raises(DeletedExperiment, match="mmolab sync"):
        opened("ada", ADA)
    assert client.get_experiment("1").lifecycle_stage == "deleted"
    assert opened("ada", ADA, sync=True).experiment_id == "1"
    assert len(list(all_runs(client, "1"))) == 5


@both_backends
def test_a_prepared_experiment_is_used_only_if_it_is_named(client, opened, workspace):
    shutil.copytree(workspace / "studies/stored", workspace / "studies/team")
    prepared = client.create_experiment("team")
    assert opened("ada", TrackedStudy("t", "team", None, "")).experiment_id != prepared
    assert opened("ada", ADA, setting="team").experiment_id == prepared
    assert opened("bob", BOB, setting="team").experiment_id != prepared


def test_hosted_services_get_names_and_locations_that_they_accept(opened, workspace):
    cases = [
        ("databricks", None, "/Shared/_my étude"),
        ("databricks://profile", "/Users/me/", "/Users/me/_my étude"),
        ("databricks", "/Users/me/mmo", "/Users/me/mmo"),
        ("azureml://region/mlflow/v1.0/workspace", None, "my_tude"),
        (SAGEMAKER, None, "_my étude"),
    ]
    for number, (uri, setting, name) in enumerate(cases):
        study = TrackedStudy(str(number), "_my étude", None, "")
        experiment = opened("ada", study, uri=uri, setting=setting)
        assert experiment.name == name
        assert experiment.artifact_location.endswith(f"mlruns/{experiment.experiment_id}")
    database = opened("ada", TrackedStudy("p", "p", None, ""), uri="postgresql+psycopg2://x")
    assert database.artifact_location.startswith(workspace.as_uri())


def test_the_settings_of_hosted_services_are_checked(workspace, mmolab):
    mmolab("run", "--dry-run", f"tracking.uri={SAGEMAKER}")
    mmolab("run", "--dry-run", "tracking.uri=databricks", "tracking.experiment=/Users/a@b.c/é 1/")
    relative = "tracking.uri=databricks", "tracking.experiment=mmo"
    assert "/Users/YOUR_LOGIN/mmo" in mmolab("run", "--dry-run", *relative, status=2)


def test_a_new_indicator_joins_its_run_and_a_corrected_one_replaces_it(client, workspace):
    job = {"workspace": workspace, "uri": None, "experiment": None, "restore": True}
    writer = Writer(job | {"studies": [vars(ADA)]}, print)
    item = {"key": "k", "name": "n", "status": "FINISHED", "start": 1, "end": 2, "replaces": []}
    item |= {"params": {}, "tags": {}, "files": {}}
    ids = []
    for metrics in ([("a", 1, 0.5)], [("a", 1, 0.5), ("b", 1, 2.0)], [("a", 1, 0.6)]):
        writer.log([item | {"metrics": metrics, "digest": str(metrics)}])
        (run,) = client.search_runs(["1"], f"tags.`{RUN_TAG}` = 'k'")
        assert run.data.metrics == {name: y for name, _, y in metrics}
        ids.append(run.info.run_id)
    assert ids[0] == ids[1] != ids[2]
