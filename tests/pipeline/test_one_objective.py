"""Studies of a problem with one objective, whose minima of 3 are at x = -1 and x = 1."""

import json
from pathlib import Path

import numpy as np
import pytest

from mmolab.engine import InputError
from mmolab.pipeline import load_evaluations, load_run, run_study
from mmolab.pipeline.cli import main

QUICK = {"seeds": 2, "pop_size": 20, "max_evals": 1000, "executor": "serial", "tracking": "none"}
CODE = """
from mmolab.engine import Problem, Reference
def depth(X):
    return 3 + (abs(X[..., 0]) - 1) ** 2 + X[..., 1] ** 2
wells = Problem(depth, [-2, -2], [2, 2], n_obj=1)
known = Problem(depth, [-2, -2], [2, 2], n_obj=1, reference=Reference([[-1, 0], [1, 0]], [3]))
costly = Problem(depth, [-2, -2], [2, 2], n_obj=1, batch=False, costly=True)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.py").write_text(CODE)


def run(problem="wells", **settings):
    return run_study(problem=f"p.py:{problem}", **{"algorithm": "nimmo", **QUICK, **settings}).table


def test_the_algorithm_that_keeps_both_minima_ranks_first(capsys):
    words = [f"{key}={value}" for key, value in QUICK.items()]
    assert main(["run", "problem=p.py:wells", "algorithm=nsga2,nimmo", *words, "--name", "a"]) == 0
    printed = capsys.readouterr().out
    assert "nimmo ranks first" in printed and "2 groups" in printed
    assert json.loads(Path("mmolab-results/studies/a/study.json").read_text())["format"] == 3


def test_a_study_is_refused_before_any_run():
    with pytest.raises(InputError, match="cpdea on wells: CPDEA needs two or more objectives"):
        run(algorithm=["nimmo", "cpdea"])
    assert not list(Path().rglob("runs/*/*.npz"))


def test_islands_keep_both_minima(without_reports):
    for row in run(islands={"count": 2, "interval": 2}).itertuples():
        result = load_run(row.run)
        assert set(np.sign(result.X[result.F[:, 0] < 3.01, 0])) == {-1, 1}


def test_a_costly_run_begins_with_its_start(without_reports):
    table = run("costly", start=np.array([[1.0, 0.5]]), seeds=1, pop_size=6, max_evals=12)
    log = load_evaluations(table["run"][0])
    assert len(log) == 12 and log.loc[0, ["x1", "x2", "f1"]].tolist() == [1, 0.5, 3.25]


def test_a_file_is_scored_by_its_gap_to_the_optimum(capsys):
    Path("mine.csv").write_text("x1,x2\n1,0.5\n")
    assert main(["score", "mine.csv", "--problem", "p.py:known"]) == 0
    assert "0.25" in capsys.readouterr().out


def test_an_undefined_indicator_cannot_guide_a_search():
    with pytest.raises(InputError, match="igd_scaled is undefined on wells"):
        run(
            algorithm={"name": "nsga2", "eta_mutation": [5, 10, 20]},
            tune={"trials": 2, "indicator": "igd_scaled"},
        )
