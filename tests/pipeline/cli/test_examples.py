import contextlib
import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import NearestNeighbors

from mmolab.pipeline import load_evaluations, load_study
from mmolab.pipeline.cli import main
from mmolab.pipeline.readers.tables import read_results

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("examples") / "my café")


def mmolab(folder, *words):
    with contextlib.chdir(folder):
        assert main(list(map(str, words))) == 0


@pytest.fixture(scope="module")
def study(folder):
    """The example study names every other example. It is run from outside its folder."""
    overrides = ["seeds=1", "max_evals=1800", "executor=serial", "tracking=none"]
    mmolab(folder.parent, "run", "--config", folder / "study.yaml", "--name", "mine", *overrides)
    return folder.parent / "mmolab-results" / "studies" / "mine"


def test_the_study_runs_every_algorithm_on_every_problem(study):
    runs = read_results(study / "results.csv")
    assert set(runs.status) == {"ok"}
    assert runs.algorithm.value_counts().to_dict() == {"CrowdingDe": 6, "cpdea": 3, "nsga2": 3}
    assert set(runs["algorithm.scale"].dropna()) == {0.5, 1}
    references = dict(zip(runs.problem, runs.reference, strict=True))
    assert references == {"truss": "empirical", "town": "global", "idmp_m2_t1": "global"}
    assert np.isfinite(runs[["igdx", "igd"]]).all(axis=None)
    assert list(runs.infeasible > 0) == list(runs.problem == "truss") and not runs.invalid.any()


def test_the_truss_has_an_arch_and_a_hanging_design(study):
    designs = pd.read_csv(study / "report" / "tables" / "truss-designs.csv")
    assert (designs.rise_m.abs() >= 0.5).all()
    sides = designs.groupby("group").rise_m.agg(lambda rise: np.sign(rise).mean())
    assert set(sides) == {-1, 1}
    # By hand: the thickest bars are stiffest at a rise of √2 m, with 114.27 kN/mm.
    assert designs.stiffness_kN_per_mm.max() == pytest.approx(114.27, rel=0.01)


def test_the_algorithm_keeps_the_contract(folder, capsys):
    mmolab(folder, "check", "crowding_de.py:CrowdingDe")
    assert "ok      pickled mid-run" in capsys.readouterr().out


def test_solutions_are_scored_on_the_map(folder, capsys):
    (folder / "homes.csv").write_text("x;y\n1,8;7,3\n5,3;2,1\n")
    mmolab(folder, "score", "homes.csv", "--problem", "town.csv", "--json")
    scores = json.loads(capsys.readouterr().out)
    assert (scores["n_solutions"], scores["subsets_found"]) == (2, 2)


def test_the_spring_ends_in_a_table_of_distinct_feasible_designs(folder, without_figures):
    words = "algorithm=nsga2", "seeds=2", "executor=serial", "tracking=none", "--name", "spring"
    mmolab(folder, "run", "problem=spring.py:spring", *words)
    designs = pd.read_csv(folder / "mmolab-results/studies/spring/report/tables/spring-designs.csv")
    wire, diameter, coils = designs.wire_mm, designs.mean_diameter_mm, designs.coils
    assert coils.dtype == np.int64 and designs.group.nunique() > 1
    assert {"hard-drawn"} < set(designs.material) <= {"hard-drawn", "oil-tempered", "music wire"}
    assert (80e3 * wire**4 / (8 * diameter**3 * coils)).between(19 - 1e-9, 21 + 1e-9).all()
    assert not designs.duplicated(["wire_mm", "mean_diameter_mm", "coils", "material"]).any()


def test_the_wines_are_classified_as_scikit_learn_does_it():
    example = runpy.run_path(str(EXAMPLES / "features.py"))
    data, used = example["SCALED"], np.isin(np.arange(13), [0, 6, 10, 12])
    guesses = NearestNeighbors(n_neighbors=1).fit(data[:, used]).kneighbors()[1][:, 0]
    cultivars = example["WINES"].target
    assert example["features"].evaluate(used).tolist() == [
        [4, sum(cultivars[guesses] != cultivars)]
    ]


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_ngspice_gives_the_filters_transfer_function(folder, without_figures):
    before = set(folder.iterdir())
    words = "algorithm=nsga2", "seeds=1", "pop_size=8", "max_evals=24", "tracking=none"
    workspace = folder.parent / "lowpass"
    mmolab(
        folder,
        "run",
        "problem=lowpass.py",
        *words,
        "executor=serial",
        "--name",
        "f",
        "--workspace",
        workspace,
    )
    log = load_evaluations(load_study("f", workspace)["run"][0], workspace)
    r1, r2, c1, s = 1e3 * log.r1_kohm, 1e3 * log.r2_kohm, 1e-9 * log.c1_nf, 2j * np.pi * 5000
    gain = 1 / (1 + s * 1e-8 * (r1 + r2) + s**2 * r1 * r2 * c1 * 1e-8)
    np.testing.assert_allclose(log.gain_at_5khz_db, 20 * np.log10(np.abs(gain)), atol=1e-5)
    assert len(log) == 24 and set(folder.iterdir()) == before
