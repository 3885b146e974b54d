"""Problems from `from_variables` in a study: YAML files, stored outputs, and tables as starts."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.analysis import find_designs
from mmolab.analysis.figures.solutions import _points, group_panels
from mmolab.analysis.figures.spaces import Scene
from mmolab.engine import minimize
from mmolab.pipeline import load_evaluations, load_run, load_study, run_study
from mmolab.pipeline.cli import main
from mmolab.pipeline.planning.choices import one_problem
from mmolab.pipeline.readers.solutions import read_designs
from mmolab.pipeline.store.evaluation_log import EvaluationLog

MODEL = """
import os

def model(order, c, angle, teeth, module, wood, recipe):
    with open(os.environ["CALLS"], "a") as calls:
        calls.write(".")
    mass = order.index(0) + teeth * module + recipe["a"] + (wood == "ash")
    note = {"note": f"=\\"{wood}\\",\\n{teeth}"} if teeth > 17 else {}
    return {"mass": mass + c, "gain": c - abs(angle) / 180, "stress": 1e-3 * mass, **note}
"""
DECLARATION = """
function: code/m.py:model
variables:
  order: {permutation: 3}
  c: {real: [1e-2, 100], log: true}
  angle: {real: [-180, 180], periodic: true}
  teeth: {integer: [17, 19]}
  module: {choice: [1, 1.25, 1.5], ordered: true}
  wood: {choice: [oak, ash, no]}
  recipe: {mixture: [a, b, c]}
minimize: mass
maximize: [gain]
constraints: {stress: [0.019, 1e9]}
"""
QUICK = "algorithm=nsga2", "seeds=1", "pop_size=12", "max_evals=24", "executor=serial"
QUICK += ("tracking=none",)
TABLES = Path("mmolab-results/studies/s/report/tables")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch, without_figures):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    Path("code").mkdir()
    Path("code/m.py").write_text(MODEL)
    Path("p.yaml").write_text(DECLARATION)


@pytest.fixture
def mmolab(capsys):
    def command(*words, fails=False):
        capsys.readouterr()
        assert bool(main(list(map(str, words)))) == fails, capsys.readouterr().err
        return "".join(capsys.readouterr())

    return command


def calls():
    return Path(os.environ["CALLS"]).stat().st_size


def check_outputs(table):
    mass = table["order"].str.replace(" ", "").str.index("0") + table["teeth"] * table["module"]
    mass += table["recipe.a"] + (table["wood"] == "ash")
    np.testing.assert_allclose(table["stress"], 1e-3 * mass, rtol=1e-13)
    notes = [f'="{x.wood}",\n{x.teeth}' if x.teeth > 17 else "" for x in table.itertuples()]
    assert table["note"].fillna("").str.removeprefix("'").tolist() == notes
    assert "g1" not in table


@pytest.mark.parametrize("costly", [False, True])
def test_named_outputs_are_stored_and_every_export_is_a_start(costly, mmolab, request):
    Path("p.yaml").write_text(f"{DECLARATION}costly: {costly}")
    mmolab("run", "problem=p.yaml", *QUICK, "executor.keep_evaluations=true", "--name", "s")
    key = load_study("s")["run"][0]
    log, archive = load_evaluations(key), load_run(key).archive
    check_outputs(log)
    assert [row.get("note") for row in archive.others] == [x or None for x in log.note.fillna("")]
    assert json.loads(Path("mmolab-results/studies/s/study.json").read_text())["format"] == 3

    shutil.move("code", "hidden")
    mmolab("report", "s")
    mmolab("designs", "s", "--within", "0.3", "--output", "wide.csv")
    shutil.move("hidden", "code")
    exports = [TABLES / "p-designs.csv", TABLES / "p-evaluations.csv", Path("wide.csv")]
    for path in exports:
        check_outputs(pd.read_csv(path))
    if not costly:
        settings = dict(word.split("=") for word in QUICK[:2] + QUICK[4:]) | {"seeds": [2]}
        request.getfixturevalue("without_reports")
        for start in [*exports, pd.read_csv("wide.csv")]:
            study = run_study(problem="p.yaml", start=start, pop_size=24, max_evals=24, **settings)
            table = pd.read_csv(start) if isinstance(start, Path) else start
            count = len(table.drop_duplicates(["c", "angle", "teeth", "recipe.a"]))
            begun = load_run(study.table["run"][0]).archive.X[:count]
            assert all(np.isclose(x, archive.X, 1e-11, 0).all(axis=1).any() for x in begun)


def test_mlflows_population_has_the_users_values(mmolab, without_reports):
    mmolab("run", "problem=p.yaml", *QUICK[:-1], "--name", "s")
    [path] = Path("mmolab-results").rglob("population.csv")
    X = read_designs(path, one_problem("p.yaml", [])[1])
    assert "order" in pd.read_csv(path)
    np.testing.assert_array_equal(X, load_run(load_study("s")["run"][0]).X)


def test_a_figures_data_has_the_users_values():
    problem = one_problem("p.yaml", [])[1]
    designs = find_designs(problem, minimize(problem, "nsga2", pop_size=12, max_evals=24))
    panels = group_panels(Scene(problem), designs._grouping)
    table = pd.concat(_points(panels, "group", ["any"] * len(panels[0][1])))
    assert set(table["module"].astype(float)) == set(designs.table["module"])


def test_a_costly_run_resumes_with_its_outputs_after_a_torn_line(mmolab, without_reports):
    Path("p.yaml").write_text(f"{DECLARATION}costly: true")
    mmolab("run", "problem=p.yaml", *QUICK, "--name", "s")
    key = load_study("s")["run"][0]
    others, spent = load_run(key).archive.others.tolist(), calls()
    path = Path(f"mmolab-results/evaluations/{key}.log")
    path.write_bytes(path.read_bytes()[:-20])
    assert len(EvaluationLog.read(path).rows) == 23
    next(Path("mmolab-results/runs").rglob("*.npz")).unlink()
    Path("p.yaml").write_text(f"# A comment costs nothing.\ncostly: true{DECLARATION}")
    mmolab("run", "problem=p.yaml", *QUICK, "--name", "s")
    assert calls() - spent <= 1 and len(load_evaluations(key)) == 24
    assert load_run(key).archive.others.tolist() == others


@pytest.mark.parametrize("problem", ["hand.yaml", "hand.py"])
def test_experiments_by_hand_have_designs_but_cannot_be_run(problem, mmolab):
    Path("hand.yaml").write_text(
        "variables: {order: {permutation: 3}, size: {choice: [1, 2.5], ordered: true}}\n"
        "minimize: [cost, time]\nconstraints: {heat: [null, 80]}"
    )
    Path("hand.py").write_text(
        "from mmolab.engine import *\n"
        "kinds = {'order': Permutation(3), 'size': Choice([1, 2.5], ordered=True)}\n"
        "hand = Problem.from_variables(None, kinds, minimize=['cost', 'time'], "
        "constraints={'heat': (None, 80)})"
    )
    Path("lab.csv").write_text(
        "order;size;time;cost;heat;batch\n2 0 1;2,5;1;9;70,5;A\n0,1,2;1;9;1;60;B\n1 0 2;1;0;0;81;C"
    )
    assert "hand has no function" in mmolab("run", f"problem={problem}", *QUICK, fails=True)
    said = mmolab("designs", "lab.csv", "--problem", problem, "--output", "out.csv")
    assert "groups are estimated" in said and "2 optimal designs" in said
    found = pd.read_csv("out.csv").sort_values("cost")[["order", "size", "heat", "batch"]]
    assert found.to_numpy().tolist() == [["0 1 2", 1, 60, "B"], ["2 0 1", 2.5, 70.5, "A"]]
    Path("lab.csv").write_text("order,size,time,cost,g1\n2 0 1,1,1,9,-5")
    assert "heat" in mmolab("designs", "lab.csv", "--problem", problem, fails=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("minimize: mass", "minimize: mas", "no output 'mas'. Did you mean 'mass'?"),
        ("maximize", "maximise", "p.yaml: Unknown key 'maximise'. Did you mean 'maximize'?"),
        ("log: true", "lg: true", "Did you mean 'log'?"),
        ("1e-2", "0", "p.yaml: c is logarithmic"),
        ("{permutation: 3}", "3", "order needs one of the kinds real,"),
        ("[17, 19]", "17", "teeth needs two bounds"),
        ("teeth:", "cogs:", "missing a required argument: 'teeth'"),
        (":model", "", "function must be FILE.py:NAME"),
        ("code/m.py", "m.py", "there is no file for its function"),
        ("minimize: mass", "algorithm: atlas", "Give it with --config"),
    ],
)
def test_a_faulty_file_is_refused_before_any_run(old, new, message, mmolab):
    Path("p.yaml").write_text(DECLARATION.replace(old, new))
    assert message in mmolab("run", "problem=p.yaml", *QUICK, fails=True)
    assert not Path("mmolab-results/runs").exists()
