"""mv, rm and gc, on the workspaces that earlier releases wrote and with their real MLflow."""

import io
import json
import os
import shutil
import signal
import sys
import warnings

import pytest

from mmolab.engine.base.jit import cache_root
from mmolab.pipeline import load_evaluations, load_study
from mmolab.pipeline.cli import main
from mmolab.pipeline.tracking.client import RUN_TAG, SUMMARY, all_runs, open_client
from mmolab.pipeline.tracking.database import embedded_uri

QUICK = "algorithm=nsga2", "pop_size=12", "max_evals=120", "executor=serial"
pytestmark = pytest.mark.usefixtures("without_reports")
both_formats = pytest.mark.parametrize("workspace", [1, 2], indirect=True)
format_2 = pytest.mark.parametrize("workspace", [2], indirect=True)


def files(workspace):
    """The content of every file but locks and the database."""
    paths = (x for x in workspace.rglob("*") if x.is_file() and not x.name.endswith(".lock"))
    kept = (x for x in paths if not x.name.startswith("mlflow.db"))
    return {x.relative_to(workspace).as_posix(): x.read_bytes() for x in kept}


def stored(workspace):
    return {path.stem for path in workspace.glob("runs/*/*.npz")}


def keys(name, workspace="mmolab-results"):
    return set(load_study(name, workspace)["run"])


def experiments(workspace, uri=None):
    """The ids of the active runs by their keys, for each active experiment."""
    client = open_client(uri or embedded_uri(workspace, cache=cache_root()))
    return {
        x.name: {y.data.tags.get(RUN_TAG): y.info.run_id for y in all_runs(client, x.experiment_id)}
        for x in client.search_experiments()
        if x.name != "Default"
    }


@pytest.fixture
def paid_runs(workspace, mmolab):
    """The keys of the two runs of a costly study, `paid`."""
    model = workspace.parent / "valleys.py"
    model.write_text(model.read_text().replace("batch=False", "batch=False, costly=True"))
    sizes = "pop_size=4", "max_evals=8", "seeds=2", "executor=serial", "tracking=none"
    mmolab("run", "problem=valleys.py:valleys", "algorithm=nsga2", *sizes, "--name", "paid")
    return sorted(keys("paid"))


def test_rm_asks_and_removes_only_what_is_ours_and_unshared(workspace, mmolab, monkeypatch):
    mmolab("run", "problem=valleys.py:valleys", *QUICK, "seeds=3", "--name", "three")
    mmolab("run", "problem=valleys.py:valleys", *QUICK, "seeds=1", "--name", "one")
    mine = [
        workspace / "studies/stored" / x for x in ("notes.md", "report/x.csv", "provenance.json")
    ]
    mine.append(next(workspace.glob("mlflow-artifacts/*/*/artifacts")) / "mine.txt")
    for path in mine:
        path.write_text('"mine"')
    before, logged = files(workspace), experiments(workspace)
    for answer, status in (("", 2), ("n\n", 1), ("\n", 1)):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        shown = mmolab("rm", "three", "stored", status=status)
    assert files(workspace) == before and experiments(workspace) == logged
    assert "Kept for other studies: 1 run" in shown and "notes.md" in shown
    assert ["Runs", "6"] in [line.split()[:2] for line in shown.splitlines()]

    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    mmolab("rm", "three", "stored")
    assert stored(workspace) == keys("one") and experiments(workspace) == {"one": logged["one"]}
    assert len(list(workspace.glob("code/*"))) == 1 and not (workspace / "studies/three").exists()
    mmolab("rm", "one", "--yes")
    assert {workspace / name for name in files(workspace)} == set(mine)

    mmolab("run", "problem=mmf1", *QUICK, "seeds=1", "--name", "three")
    assert {x: set(y) for x, y in experiments(workspace).items()} == {
        "three": {SUMMARY, *keys("three")}
    }


@format_2
def test_costly_evaluations_go_only_when_named(workspace, mmolab, paid_runs, tmp_path):
    first, second = paid_runs
    copy, paid = shutil.copytree(workspace, tmp_path / "copy"), load_evaluations(second)
    assert first in mmolab("rm", "paid", "stored", "tuned", "--yes")
    assert second in mmolab("gc", "--yes") and stored(workspace) == {first, second}
    assert "not an unused run" in mmolab("gc", "--yes", "--evaluations", f"{first},x", status=2)
    mmolab("gc", "--yes", "--evaluations", first)
    assert set(files(workspace)) == {f"evaluations/{second}.log", f"runs/{second[:2]}/{second}.npz"}
    assert load_evaluations(second).equals(paid)

    mmolab("gc", "--yes", "--evaluations", first, "--workspace", str(copy), status=2)
    mmolab("rm", "paid", "--evaluations", "--yes", "--workspace", str(copy))
    assert not [x for x in copy.rglob("*") if x.stem in paid_runs] and len(stored(copy)) == 7


@both_formats
def test_gc_frees_what_a_folder_deleted_by_hand_has_left(workspace, mmolab):
    before = files(workspace)
    assert "nothing to remove" in mmolab("gc") and files(workspace) == before
    name = "tuned" if (workspace / "studies/tuned").exists() else "stored"
    shutil.rmtree(workspace / "studies" / name)
    key = "0123456789abcdef01234567"
    mine = [
        "runs/notes.txt",
        f"runs/ab/{key}.npz",
        "code/model.py",
        "checkpoints/a",
        "output/1.txt",
    ]
    for path in [*mine, f"checkpoints/{key}"]:
        (workspace / path).parent.mkdir(exist_ok=True)
        (workspace / path).write_text("mine")
    client = open_client(embedded_uri(workspace, cache=cache_root()))
    own = client.create_run(client.get_experiment_by_name(name).experiment_id).info.run_id

    mmolab("gc", "--yes")
    left = keys("stored") if name == "tuned" else set()
    assert stored(workspace) == left | {key} and set(mine) <= set(files(workspace))
    assert not (workspace / "checkpoints" / key).exists()
    assert experiments(workspace)[name] == {None: own}
    assert len(list(workspace.glob("mlflow-artifacts/**/run.npz"))) == len(left)
    assert "nothing to remove" in mmolab("gc")


@format_2
def test_nothing_goes_while_it_is_unknown_who_needs_it(workspace, mmolab, tmp_path):
    path, runs = workspace / "studies/tuned/study.json", stored(workspace)
    manifest = json.loads(path.read_text())
    # A search that is resumed starts from an empty list of runs.
    manifest["search"] |= {"entries": [], "seeds_used": {}}
    path.write_text(json.dumps(manifest | {"finished": False}))
    assert "nothing to remove" in mmolab("gc", "--yes")
    path.write_text(json.dumps(manifest)[:-9])
    for words in (["gc"], ["rm", "stored"]):
        assert "which runs tuned uses" in mmolab(*words, "--yes", status=2)
    mmolab("rm", "tuned", "--yes")

    (workspace / "runs").rename(tmp_path / "shared")
    (workspace / "runs").symlink_to(tmp_path / "shared")
    mmolab("gc", "--yes")
    assert stored(workspace) == runs


def test_a_study_that_starts_while_rm_asks_keeps_its_runs(workspace, mmolab, monkeypatch):
    class Hesitant:
        def readline(self):
            mmolab("run", "problem=mmf1", *QUICK, "seeds=1", "tracking=none", "--name", "late")
            return "y"

    mmolab("run", "problem=mmf1", *QUICK, "seeds=2", "tracking=none", "--name", "early")
    monkeypatch.setattr(sys, "stdin", Hesitant())
    mmolab("rm", "early")
    assert stored(workspace) == keys("stored") | keys("late")
    mmolab("run", "problem=mmf1", *QUICK, "seeds=2", "tracking=none", "--name", "late")
    assert "changed meanwhile" in mmolab("rm", "late", status=2)


def test_a_damaged_database_stops_neither_command(workspace, mmolab):
    (workspace / "mlflow.db").write_bytes(b"x" * 5000)
    assert "still has the old name" in mmolab("mv", "stored", "new", status=1)
    assert "keeps its copies" in mmolab("rm", "new", "--yes")
    assert not stored(workspace)


@both_formats
def test_mv_keeps_the_runs_and_the_experiment(workspace, mmolab):
    table, logged, runs = load_study("stored"), experiments(workspace), stored(workspace)
    (workspace / "studies/stored/notes.md").write_text("mine")
    (workspace / "studies/taken").mkdir()
    (workspace / "studies/taken/notes.md").write_text("mine")
    for bad in ("taken", "stored", "../out"):
        mmolab("mv", "stored", bad, status=2)
    mmolab("mv", "stored", "né 1")
    assert load_study("né 1").equals(table) and stored(workspace) == runs
    assert (workspace / "studies/né 1/notes.md").exists()
    assert json.loads((workspace / "studies/né 1/study.json").read_text())["name"] == "né 1"
    logged["né 1"] = logged.pop("stored")
    assert experiments(workspace) == logged
    assert mmolab("sync", "né 1") == "né 1: up to date.\n"
    mmolab("run", "problem=mmf1", *QUICK, "seeds=1", "--name", "stored")
    assert experiments(workspace)["né 1"] == logged["né 1"]


def test_a_tracking_uri_follows_or_stops_the_removal(workspace, mmolab, tmp_path):
    shutil.copyfile(workspace / "mlflow.db", tmp_path / "team.db")
    uri = f"sqlite:///{tmp_path}/team.db"
    theirs = experiments(workspace, uri)
    mmolab("run", "problem=mmf1", *QUICK, "seeds=1", f"tracking.uri={uri}", "--name", "a")
    ours = experiments(workspace, uri)["a"]
    mmolab("mv", "a", "b")
    assert experiments(workspace, uri) == theirs | {"b": ours}
    before = files(workspace)
    assert "--local" in mmolab("rm", "b", "--yes", "--tracking-uri", "unknown://", status=2)
    assert files(workspace) == before
    mmolab("rm", "b", "--yes")
    assert experiments(workspace, uri) == theirs
    assert len(list(workspace.glob("mlflow-artifacts/**/run.npz"))) == len(stored(workspace)) == 4


def killed(words, moment, count=1):
    """Run a command in a child process, and send that SIGKILL just before a change.

    The change is number `count` of those whose description holds `moment`.
    """
    with warnings.catch_warnings(action="ignore"):
        if child := os.fork():
            return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    seen = []

    def before(event, arguments):
        is_change = event in ("os.remove", "os.rename", "os.rmdir") or event.endswith("_experiment")
        if is_change and moment in f"{event} {arguments}":
            seen.append(event)
            if len(seen) == count:
                os.kill(os.getpid(), signal.SIGKILL)

    def announced(method):
        return lambda *arguments: before(method.__name__, ()) or method(*arguments)

    try:
        from mlflow import MlflowClient

        for name in ("rename_experiment", "delete_experiment"):
            setattr(MlflowClient, name, announced(getattr(MlflowClient, name)))
        sys.addaudithook(before)
        main(words)
    finally:
        os._exit(0)


@pytest.mark.parametrize(
    ("moment", "count", "then"),
    [
        ("study.json", 1, "rm"),
        ("/stored/report/", 5, "rm"),
        ("/runs/", 2, "rm"),
        ("/runs/", 3, "gc"),
        ("rename_experiment", 1, "gc"),
        ("delete_experiment", 1, "rm"),
        ("/mlflow-artifacts/", 4, "gc"),
    ],
)
def test_a_killed_rm_leaves_the_study_whole_or_gone(workspace, mmolab, moment, count, then):
    before, _ = files(workspace), experiments(workspace)
    assert killed(["rm", "stored", "--yes"], moment, count)
    if json.loads(mmolab("history", "--json")):
        assert files(workspace) == before
    mmolab(*{"rm": ["rm", "stored"], "gc": ["gc"]}[then], "--yes")
    assert files(workspace) == experiments(workspace) == {}
    assert not (workspace / "studies/stored").exists()


@format_2
def test_a_killed_gc_keeps_other_studies_and_costly_logs(workspace, mmolab, paid_runs):
    table, _ = load_study("tuned"), experiments(workspace)
    for name in ("stored", "paid"):
        shutil.rmtree(workspace / "studies" / name)
    for moment in ("/runs/", f"{paid_runs[0]}.log"):
        assert killed(["gc", "--yes", "--evaluations", paid_runs[0]], moment)
        assert load_study("tuned").equals(table)
    mmolab("gc", "--yes")
    assert sorted(path.stem for path in workspace.glob("evaluations/*.log")) == paid_runs
    assert len(stored(workspace)) == 6 and list(experiments(workspace)) == ["tuned"]


@pytest.mark.parametrize("moment", ["/studies/new'", "/new/study.json"])
def test_a_killed_mv_leaves_one_whole_study(workspace, mmolab, moment):
    table, logged = load_study("stored"), experiments(workspace)
    assert killed(["mv", "stored", "new"], moment)
    (study,) = json.loads(mmolab("history", "--json"))
    assert load_study(study["name"]).equals(table)
    assert "nothing to remove" in mmolab("gc")
    mmolab("mv", "stored", "new")
    assert experiments(workspace) == {"new": logged["stored"]}
    assert [path.name for path in workspace.glob("studies/*")] == ["new"]
