"""A study's designs: the terminal, the report, `study.designs()` and `mmolab designs` agree."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.engine import InputError
from mmolab.pipeline import load_run, run_study
from mmolab.pipeline.cli import main

MODEL = """
import os
import numpy as np
from mmolab.engine import Problem

def values(X):
    if "CRASH" in os.environ and os.environ["CRASH"] != str(os.getpid()):
        os._exit(3)
    if os.environ.get("RAISE", str(os.getpid())) != str(os.getpid()) and min(abs(X[:, 8])) < 1:
        raise RuntimeError("no mesh")
    g = (abs(X[:, 8]) - 2) ** 2 + 0.04 * (X[:, 8] < 0)
    return np.c_[X[:, 0] + g, 2.4e9 + 1e5 * (1 - X[:, 0] + g), X[:, 0] - 0.9]

names = {"variables": [*"tabcdefg", "side"], "objectives": ["mass", "cost"], "n_constr": 1}
cheap = Problem(values, [0] * 8 + [-3], [1] * 8 + [3], 2, **names)
costly = Problem(values, cheap.lower, cheap.upper, 2, costly=True, **names)
"""
SETTINGS = {"algorithm": "atlas", "seeds": 2, "pop_size": 40, "max_evals": 2000, "name": "s"}
SETTINGS |= {"problem": "m.py:cheap", "executor": "serial", "tracking": "none"}
CSV = "mmolab-results/studies/s/report/tables/cheap-designs.csv"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch, without_figures):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text(MODEL)


@pytest.fixture
def mmolab(capsys):
    def command(*words, status=0):
        capsys.readouterr()
        assert main(words) == status, capsys.readouterr().err
        return "".join(capsys.readouterr())

    return command


def test_every_view_shows_the_same_designs(mmolab):
    study = run_study(**SETTINGS, islands={"count": 2}, report={"within": {"mass": 0.1}})
    designs, exported = study.designs(), pd.read_csv(CSV)
    pd.testing.assert_frame_equal(designs.table, exported)
    assert sorted(exported.groupby("group")["side"].mean().round()) == [-2, 2]
    assert not designs.estimated and designs.tolerance["mass"] == 0.1
    np.testing.assert_allclose(exported["g1"], exported["t"] - 0.9)
    assert len(load_run(study.table["run"][0]).archive.X) == 2000

    # The variable that tells the groups apart is the ninth, and costs differ in their sixth digit.
    [(sentences, (header, *rows), _)] = study.summary.designs
    assert "2 groups" in sentences and "0.1 in mass (as given)" in sentences
    assert header[:3] == ["Group", "side", "mass"] and "1 of 9 variables" in sentences
    low, high = map(float, rows[0][header.index("cost")].split(" to "))
    assert high - low > 5e4

    narrow = study.designs(within=0.01)
    assert narrow.table["side"].min() > 0 and not narrow.estimated
    with pytest.raises(InputError, match="Unknown problem 'other'"):
        study.designs("other")

    # None of the user's code is needed for the rest.
    Path("m.py").unlink()
    shutil.rmtree(Path(CSV).parents[1])
    assert sentences in mmolab("report", "s") and sentences in mmolab("designs", "s")
    pd.testing.assert_frame_equal(pd.read_csv(CSV), exported)
    said = mmolab("designs", "s", "--at", "mass=0.5", "--output", "at.csv", "--output", "at.png")
    assert "At mass = 0.5" in said and Path("at.png").read_bytes().startswith(b"\x89PNG")
    expected = designs.at({"mass": 0.5}).reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_csv("at.csv"), expected)
    assert "No group reaches mass = 7" in mmolab("designs", "s", "--at", "mass=7")
    said = mmolab("designs", "s", "--within", "1%")
    assert "in 1 group." in said and "estimated" in said
    for words, message in [
        (["--output", "at.csv"], "at.csv exists"),
        (["--at", "mass=0,5"], "takes NAME=NUMBER"),
        (["--at", "mas=1,cost=2"], "Did you mean 'mass'?"),
        (["--within", "some"], "takes a share"),
    ]:
        assert message in mmolab("designs", "s", *words, status=2)


def test_a_file_of_evaluations_has_designs_too(mmolab):
    t, side = (A.ravel() for A in np.meshgrid(np.linspace(0, 1, 21), np.linspace(-3, 3, 13)))
    g = (abs(side) - 2) ** 2 + 0.04 * (side < 0)
    frame = pd.DataFrame({"t": t, **dict.fromkeys("abcdefg", 0.5), "side": side})
    frame.to_csv("designs.csv", index=False)
    frame.assign(mass=t + g, cost=2.4e9 + 1e5 * (1 - t + g), g1=t - 0.9).to_csv(
        "all.csv", index=False
    )
    for file, problem in [("designs.csv", "cheap"), ("all.csv", "costly")]:
        said = mmolab(
            "designs", file, "--problem", f"m.py:{problem}", "--within", "mass=0.1,cost=1e4"
        )
        assert "in 2 groups" in said and ("estimated" in said) == (problem == "costly")
    assert "mass" in mmolab("designs", "designs.csv", "--problem", "m.py:costly", status=2)
    assert "--problem" in mmolab("designs", "all.csv", status=2)


def test_a_model_that_crashes_between_the_designs_costs_no_report(monkeypatch):
    monkeypatch.setenv("CRASH", str(os.getpid()))
    designs = run_study(**SETTINGS | {"seeds": 1, "max_evals": 400}).designs()
    assert designs.estimated and "exit status 3" in designs.notes[-1]


def test_a_model_that_raises_between_the_designs_still_judges_them(monkeypatch):
    monkeypatch.setenv("RAISE", str(os.getpid()))
    designs = run_study(**SETTINGS | {"seeds": 1}, report={"within": 0.1}).designs()
    assert not designs.estimated and designs.table["group"].nunique() == 2


def test_a_single_run_is_not_scored_against_itself():
    study = run_study(**SETTINGS | {"seeds": 1, "max_evals": 400})
    assert study.summary.sentences[0].startswith("A single run has nothing to be scored against")
    assert "IGDX" not in " ".join(study.summary.sentences) and study.summary.designs
    assert "Scaled IGDX" not in study.report.read_text("utf-8")


def test_a_bad_tolerance_is_refused_before_any_run(mmolab):
    said = mmolab("run", "problem=m.py:cheap", "report.within.weight=0.1", status=2)
    assert "Unknown objective 'weight'" in said and not Path("mmolab-results").exists()
