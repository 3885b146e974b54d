"""What users' own problems bring to a study: constraints, types, parameters, starts, changes."""

import importlib
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.engine import InputError, Problem, minimize
from mmolab.pipeline import load_evaluations, load_run, run_study
from mmolab.pipeline.cli import main

QUICK = {"seeds": 2, "pop_size": 12, "max_evals": 120, "executor": "serial", "tracking": "none"}
WORDS = ["algorithm=nsga2", *(f"{key}={value}" for key, value in QUICK.items())]
HEAD = "import os, random, time\nimport numpy as np\nfrom mmolab.engine import Problem\n"
BEAM = """
def beam(load=1.0, span: int = 2, tag="a"):
    def values(X):
        return np.column_stack([X[:, 0] + X[:, 1], load * span / (X[:, 0] + 0.1)])
    return Problem(values, [0, 0], [1, 1], 2)
"""
NOISY = "noisy = Problem(lambda X: X + {}, [0, 0], [1, 1], 2)"
GEARS = """
def values(X):
    assert (X[:, 1:] == X[:, 1:].round()).all()
    price = np.array([2.0, 1.0, 3.0])[X[:, 2].astype(int)]
    return np.column_stack([X[:, 0] * price, X[:, 1] - X[:, 0], LEAST - X[:, 0] * X[:, 1]])
LEAST = {least}
gears = Problem(values, [0, 1, 0], [1, 6, 2], 2, n_constr=1, variables=["width", "teeth", "alloy"],
                integers=["teeth"], choices={{"alloy": ["steel", "oak", "=brass"]}})
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, without_reports):
    monkeypatch.chdir(tmp_path)


def write(code, name="p.py"):
    Path(name).write_text(HEAD + code)
    return name


def run(problem, **settings):
    return run_study(problem=problem, **{"algorithm": "nsga2", **QUICK, **settings}).table


def dry_run(capsys, *words):
    status = main(["run", *WORDS, *words, "--dry-run"])
    return status, "".join(capsys.readouterr())


def test_a_factorys_arguments_are_set_and_swept():
    plain = run(f"{write(BEAM)}:beam")
    swept = run({"name": "p.py:beam", "load": [1, 50], "span": 2})
    assert list(swept["problem.load"]) == [1, 1, 50, 50]
    assert list(swept["problem_settings"]) == ["", "", "load=50", "load=50"]
    assert list(swept["run"][:2]) == list(plain["run"])
    heavy = load_run(swept["run"][2])
    np.testing.assert_allclose(heavy.F[:, 1], 100 / (heavy.X[:, 0] + 0.1))


def test_a_factory_in_memory_and_one_without_defaults(capsys):
    def make(shift):
        return Problem(lambda X: X + shift, [0, 0], [1, 1], 2)

    table = run({"name": make, "shift": [0, 5]}, version="1", seeds=1)
    assert [int(load_run(key).F.min()) for key in table["run"]] == [0, 5]
    write(BEAM.replace("load=1.0", "load"))
    assert "problem.load=VALUE" in dry_run(capsys, "problem=p.py:beam")[1]
    assert dry_run(capsys, "problem=p.py:beam", "problem.load=3")[0] == 0
    assert "Did you mean 'load'" in dry_run(capsys, "problem=p.py:beam", "problem.lod=3")[1]
    assert "whole number" in dry_run(capsys, "problem=p.py:beam", "problem.span=2.5")[1]


def test_constraints_and_types_on_islands_with_their_evaluations():
    executor = {"kind": "serial", "keep_evaluations": True, "checkpoint_seconds": 1e-9}
    islands = {"count": [1, 2], "interval": 2}
    first = run(write(GEARS.format(least=2)), islands=islands)
    table = run("p.py", islands=islands, executor=executor)
    pd.testing.assert_series_equal(first["igd"], table["igd"])
    assert table["igdx"].isna().all() and table["igdx_scaled"].notna().all()
    for row in table.itertuples():
        X, log = load_run(row.run).X, load_evaluations(row.run)
        assert (X[:, 0] * X[:, 1] >= 2).all() and len(np.unique(X, axis=0)) == len(X)
        assert len(log) == 120 and (log["status"] == "infeasible").sum() == row.infeasible > 0
        assert set(log["alloy"]) <= {"steel", "oak", "=brass"} and log["teeth"].dtype == np.int64
        np.testing.assert_allclose(log["g1"], 2 - log["width"] * log["teeth"])
        assert set(map(tuple, X[:, :2])) <= set(zip(log["width"], log["teeth"], strict=True))


def test_a_run_without_a_feasible_design_is_stored(capsys):
    table = run(write(GEARS.format(least=99)), islands={"count": [1, 2]}, name="s")
    assert list(table["status"]) == ["infeasible"] * 4 and list(table["infeasible"]) == [120] * 4
    run("p.py", islands={"count": [1, 2]})
    assert "4 stored, 0 to compute" in capsys.readouterr().err
    assert json.loads(Path("mmolab-results/studies/s/study.json").read_text())["format"] == 2


def test_a_start_from_a_file_a_run_and_an_array(capsys):
    X = np.array([[0.125, 3, 1], [0.875, 6, 2]])
    write(GEARS.format(least=0))
    Path("known.csv").write_text("width,teeth,alloy\n0.125,3,1\n0.875,6,2\n")
    executor = {"kind": "serial", "keep_evaluations": True}
    table = run("p.py", start=[None, "known.csv"], executor=executor, seeds=1, name="s")
    cold, warm = (load_evaluations(key)[["width", "teeth"]] for key in table["run"])
    assert warm[:2].to_numpy().tolist() == X[:, :2].tolist() and warm[2:12].equals(cold[2:12])
    assert table["algorithm_settings"][1].startswith("start=known.csv#")
    array = run_study(problem="p.py", algorithm="nsga2", start=X, **QUICK | {"seeds": 1})
    assert array.table["run"][0] == table["run"][1]
    again = run_study(config=array.report.parents[1] / "config.yaml")
    assert again.table["run"][0] == table["run"][1]

    later = run("p.py", start=f"run:{table['run'][0]}", islands={"count": 2}, executor=executor)
    earlier, log = load_run(table["run"][0]).X, load_evaluations(later["run"][0])
    assert set(earlier[:, 0]) == set(log.query("evaluation <= 6")["width"]) & set(earlier[:, 0])
    assert "holds no run:nope" in dry_run(capsys, "problem=p.py", "start=run:nope")[1]
    assert (
        "rows of 2 variables" in dry_run(capsys, "problem=mmf1", f"start=run:{later['run'][0]}")[1]
    )


def test_max_seconds_keeps_what_was_found():
    write("slow = Problem(lambda x: time.sleep(0.002) or x, [0, 0], [1, 1], 2, batch=False)")
    table = run("p.py", max_seconds=0.2, max_evals=10**6, islands={"count": [1, 2]}, seeds=1)
    assert list(table["status"]) == ["ok"] * 2 and table["evaluations"].max() <= 110
    assert set(table["problem_settings"]) == {"max_seconds=0.2"}


def test_a_noisy_model_gives_one_result_per_seed_and_passes_the_recheck(capsys):
    write(NOISY.format("np.random.normal(size=X.shape) + random.random()"))
    table = run("p.py", executor={"kind": "serial", "checkpoint_seconds": 1e-9})
    space = {}
    exec(Path("p.py").read_text(), space)
    direct = minimize(space["noisy"], "nsga2", pop_size=12, max_evals=120, seed=2)
    assert np.array_equal(load_run(table["run"][1]).F, direct.F)
    write(NOISY.format("np.random.default_rng().normal(size=X.shape)"))
    for _ in range(3):
        run("p.py")
    assert "2 stored, 0 to compute" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("values", "more", "name"),
    [("X[:, 0], LOAD * X[:, 1]", "", "f2"), ("X, X[:, 0] - LOAD", "n_constr=1", "g1")],
)
def test_a_change_from_outside_the_files_is_noticed(monkeypatch, values, more, name):
    problem = f"beam = Problem(lambda X: np.column_stack([{values}]), [1, 1], [2, 2], 2, {more})"
    write(f"LOAD = float(os.environ['LOAD'])\n{problem}")
    monkeypatch.setenv("LOAD", "2")
    light = run("p.py", name="light")
    monkeypatch.setenv("LOAD", "50")
    for settings in ({"name": "light"}, {"pop_size": 10}):  # With and without runs to reuse.
        with pytest.raises(
            InputError, match=f"(?s)values of beam have changed.* {name} was.*version="
        ):
            run("p.py", **settings)
    assert not set(run("p.py", version="heavy")["run"]) & set(light["run"])
    assert run("p.py", executor={"kind": "serial", "recheck": False})["run"].equals(light["run"])


def test_runs_from_before_there_was_a_recheck_are_checked_too(monkeypatch, tmp_path_factory):
    library = tmp_path_factory.mktemp("elsewhere") / "deep" / "down"
    library.mkdir(parents=True)
    (library / "stiffness.py").write_text("FACTOR = 1")
    monkeypatch.syspath_prepend(library)
    monkeypatch.setitem(sys.modules, "stiffness", importlib.import_module("stiffness"))
    write("import stiffness\nbeam = Problem(lambda X: stiffness.FACTOR * X, [1, 1], [2, 2], 2)")
    run("p.py", executor={"kind": "serial", "recheck": False})
    sys.modules["stiffness"].FACTOR = 1.001
    with pytest.raises(InputError, match="have changed"):
        run("p.py")


def test_failures_are_local_and_name_their_cause(capsys):
    code = """
from mmolab.engine import Algorithm
class Careless(Algorithm):
    def ask(self): return self.X
    def tell(self, X, F): pass
    def solutions(self): return self.X * np.nan, self.F
def values(x):
    if x[0] < 0.1: raise RuntimeError("mesh failed")
    return x
def flaky(on_error="raise"):
    return Problem(values, [0, 0], [1, 1], 2, batch=False, on_error=on_error)
"""
    write(code)
    assert main(["run", *WORDS, "algorithm=p.py:Careless,nsga2", "problem=mmf1"]) == 1
    assert (
        "2 failed, of Careless on mmf1: The algorithm Careless returned NaN"
        in capsys.readouterr().err
    )
    assert main(["run", *WORDS, "problem=p.py:flaky"]) == 1
    said = capsys.readouterr().err
    assert "mesh failed. The design was x1=0.0" in said and 'on_error="invalid"' in said
    assert "again" not in said
    assert main(["run", *WORDS, "problem=p.py:flaky", "problem.on_error=invalid"]) == 0
    assert "count as invalid. p.py, line 11" in capsys.readouterr().err


def test_files_that_would_be_lost_and_pygmo_problems_get_a_hint(capsys):
    write("def f(X):\n    open('log.csv', 'a').close()\n    return X\np = Problem(f, [0, 0], 1, 2)")
    assert "writes log.csv" in dry_run(capsys, "problem=p.py")[1]
    write("class Udp:\n    fitness = get_bounds = None")
    assert "Problem(udp.fitness" in dry_run(capsys, "problem=p.py:Udp")[1]
