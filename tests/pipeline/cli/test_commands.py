import dataclasses
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from mmolab.engine import InputError, get_problem, minimize
from mmolab.engine.algorithms import ALGORITHMS
from mmolab.pipeline import load_run, load_study
from mmolab.pipeline.cli import main
from mmolab.pipeline.execution.checkpoints import Checkpoints
from mmolab.pipeline.execution.job import Job
from mmolab.pipeline.store.workspace import Workspace

QUICK = "executor=serial tracking=none pop_size=20 max_evals=400 report.indicators=igdx"
GRID = f"algorithm=cpdea,nsga2 algorithm.eta=1,2 problem=idmp_m2_t1 seeds=3 {QUICK}"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("données 100%?")
    assert main(["run", "--workspace", str(workspace), *GRID.split(), "--name", "é 'x'"]) == 0
    return workspace


@pytest.fixture
def mmolab(tmp_path, monkeypatch, capsys, without_figures):
    monkeypatch.chdir(tmp_path)

    def call(line, *more, status=0):
        assert main([*line.split(), *map(str, more)]) == status
        captured = capsys.readouterr()
        return captured.out if status == 0 else captured.err

    return call


def test_a_stored_run_is_the_run_of_the_engine_alone(stored):
    table = load_study("é 'x'", stored)
    (row,) = table[(table["algorithm.eta"] == 1) & (table["seed"] == 2)].itertuples()
    problem = get_problem("idmp_m2_t1")
    alone = minimize(problem, "cpdea", pop_size=20, max_evals=400, seed=2, eta=1)
    result = load_run(row.run, stored)
    assert np.array_equal(result.X, alone.X) and np.array_equal(result.F, alone.F)
    assert row.igdx == pytest.approx(cdist(problem.reference.X, alone.X).min(axis=1).mean())
    assert (row.status, row.evaluations, row.n_solutions) == ("ok", 400, len(alone.X))
    written = pd.read_csv(stored / "studies/é 'x'/results.csv", dtype={"igdx": str})
    assert written["igdx"].map(float).tolist() == table["igdx"].tolist()


def test_the_saved_config_repeats_the_study(stored, mmolab):
    config = stored / "studies/é 'x'/config.yaml"
    assert "9 runs, 9 stored" in mmolab("run --dry-run --workspace", stored, "--config", config)
    other_grid = f"run --dry-run {QUICK} algorithm=nsga2,dnea problem=idmp_m2_t1 seeds=5"
    assert "10 runs, 3 stored" in mmolab(other_grid, "--workspace", stored)


def test_history(stored, mmolab):
    (study,) = json.loads(mmolab("history --json --workspace", stored))
    assert (study["name"], study["runs"], study["state"]) == ("é 'x'", 9, "complete")
    assert study["winner"] in mmolab("history --workspace", stored)


def test_a_report_on_a_study_beside_a_table(stored, mmolab, tmp_path):
    rows = "".join(f"theirs,IDMP-M2-T1,{seed},1e-{seed + 3}\n" for seed in (1, 2, 3))
    (tmp_path / "theirs.csv").write_text(f"Algorithm,Problem,Seed,IGDX\n{rows}")
    output = mmolab("report theirs.csv --output out --workspace", stored, "é 'x'")
    assert "theirs ranks first of 4" in output
    assert (tmp_path / "out/index.html").exists()


def test_a_new_indicator_is_computed_from_stored_solutions(stored):
    workspace, before = Workspace.at(stored), load_study("é 'x'", stored)
    record = workspace.load(before["run"][0])
    older = dataclasses.replace(record.scoring, rules="0 auto igd", values={"igd": 0.0})
    workspace.save(dataclasses.replace(record, scoring=older))
    pd.testing.assert_frame_equal(load_study("é 'x'", stored), before)


def test_reusing_a_name_keeps_the_study_that_had_it(mmolab):
    line = f"run {QUICK} algorithm=nsga2 seeds=1 --name s"
    mmolab(f"{line} problem=mmf11")
    with_local = load_study("s")
    mmolab(f"{line} problem=mmf11 reference=global")
    assert load_study("s")["reference"][0] == "global"
    assert load_study("s")["igdx"][0] != with_local["igdx"][0]
    mmolab(f"{line} problem=idmp_m2_t1")
    (kept,) = [x["name"] for x in json.loads(mmolab("history --json")) if x["name"] != "s"]
    assert load_study(kept)["run"].tolist() == with_local["run"].tolist()


def test_an_indicator_that_is_undefined_does_not_cost_the_report(mmolab):
    line = f"run {QUICK} algorithm=nsga2 problem=zdt6 seeds=1 report.indicators=igdm,igd --name s"
    assert "Report: " in mmolab(line)
    assert load_study("s")["igdm"].isna().all()


def test_a_checkpoint_from_another_account_is_not_unpickled(stored, tmp_path, monkeypatch, capsys):
    workspace = Workspace.at(stored)
    job = Job(workspace.load(load_study("é 'x'", stored)["run"][0]).cell, 9, "auto", 60, None)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "mine"))
    Checkpoints(workspace).save(dataclasses.replace(job, state=b"state"))
    assert Checkpoints(workspace).resumed(job).state == b"state"
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "theirs"))
    assert Checkpoints(workspace).resumed(job).state is None
    assert "set the same MMOLAB_CHECKPOINT_KEY" in capsys.readouterr().err

    monkeypatch.setenv("MMOLAB_CHECKPOINT_KEY", "a secret that travels\n")
    Checkpoints(workspace).save(dataclasses.replace(job, state=b"state"))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "mine"))
    assert Checkpoints(workspace).resumed(job).state == b"state"
    monkeypatch.setenv("MMOLAB_CHECKPOINT_KEY", "somebody else's secret")
    assert Checkpoints(workspace).resumed(job).state is None
    monkeypatch.setenv("MMOLAB_CHECKPOINT_KEY", "short")
    with pytest.raises(InputError, match="at least 16"):
        Checkpoints(workspace)


def test_list(mmolab):
    algorithms = {x["name"]: x for x in json.loads(mmolab("list algorithms --json"))}
    assert list(algorithms) == list(ALGORITHMS)
    assert algorithms["cpdea"]["parameters"]["eta"]["default"] == 2
    assert "Keeps local Pareto sets: yes" in mmolab("list algorithms")
    problems = json.loads(mmolab("list problems --json"))
    assert sum("cec2019" in problem["suites"] for problem in problems) == 22
    assert "cpdea_idmp" in mmolab("list studies")


def test_score(mmolab, tmp_path):
    easy_subset = np.column_stack([np.linspace(-0.6, -0.4, 1000), np.full(1000, -0.5)])
    np.savetxt(tmp_path / "x.txt", easy_subset)
    scores = json.loads(mmolab("score x.txt --problem IDMP-M2-T1 --json problem.alpha=10"))
    assert scores["igdx"] == pytest.approx(0.673, abs=1e-3)  # The papers' one-subset plateau.
    assert scores["igd"] == pytest.approx(0, abs=1e-12)
    assert scores["subset_counts"] == [1000, 0]


def test_landscape(mmolab, tmp_path):
    assert "mean rank" in mmolab("landscape idmp_m2_t1")
    assert (tmp_path / "landscape-idmp_m2_t1.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run algorithm=cpdae", "Did you mean 'cpdea'"),
        ("run --name ../up", "cannot name a study"),
        ("run --config none.yaml", "none.yaml"),
        ("run tracking.uri=http://ada:hunter2@localhost seeds=0", "seeds must be"),
        ("report nothing", "holds no studies"),
        ("report nothing.csv", "nothing.csv"),
        ("sync", "holds no studies"),
        ("ui", "has no MLflow database"),
        ("landscape idmp", "not a suite"),
        ("landscape zdt1", "two"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(mmolab, tmp_path, line, message):
    error = mmolab(line, status=2)
    assert message in error and "hunter2" not in error
    assert not list(tmp_path.iterdir())


def test_unknown_runs_and_studies_in_python(stored):
    with pytest.raises(InputError, match="holds no run"):
        load_run("0" * 24, stored)
    with pytest.raises(InputError, match="Did you mean"):
        load_study("é x", stored)


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        ([], {"numpy", "hydra"}),
        (["run", "--dry-run"], {"ray", "mlflow", "pandas", "matplotlib"}),
    ],
)
def test_commands_import_only_what_they_need(words, unwanted):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
        "from mmolab.pipeline.cli import main; main(sys.argv[1:])"
    )
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    modules = set(done.stdout.splitlines()[-1].split())
    assert "mmolab.pipeline.cli" in modules and not modules & unwanted
