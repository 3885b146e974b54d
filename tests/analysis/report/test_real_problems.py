"""Reports on problems with constraints, choices, penalties, crashes and unfinished runs."""

import html
import re
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor
from scipy import stats

from mmolab.analysis.compare.comparison import compare
from mmolab.analysis.compare.grid import merge
from mmolab.analysis.compare.subsets import successes
from mmolab.analysis.grouping.pool import least_penalties
from mmolab.analysis.output.drawing import INFEASIBLE
from mmolab.analysis.report import tables, write_report
from mmolab.analysis.report.case_runs import CaseRuns
from mmolab.analysis.report.run_tables import unfinished
from mmolab.analysis.report.sentences import caveats, findings
from mmolab.engine import Problem, get_problem
from mmolab.engine.scoring import pooled_reference
from mmolab.pipeline import load_evaluations, run_study
from mmolab.pipeline.cli import main
from mmolab.pipeline.store import infeasible_region
from mmolab.pipeline.store.results import open_results
from mmolab.pipeline.store.study_file import Manifest
from mmolab.pipeline.store.workspace import Workspace

LOW = np.arange(1.0, 7.0)
QUICK = {"executor": "serial", "tracking": "none", "algorithm": "nsga2", "name": "s"}
QUICK |= {"pop_size": 12, "max_evals": 120, "seeds": 2}
REPORT = Path("mmolab-results/studies/s/report")
PLATE = """
import os
import numpy as np
from mmolab.engine import Problem

def model(X):
    if len(X) > 500:
        {on_a_grid}
    return np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1], {least} - X[:, 1]])

plate = Problem(model, [0, 0], [1, 1], 2, n_constr=1)
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text_of(page):
    return " ".join(html.unescape(re.sub("<.*?>", " ", page.read_text("utf-8"))).split())


def plate(least, on_a_grid="pass", **settings):
    Path("plate.py").write_text(PLATE.format(least=least, on_a_grid=on_a_grid))
    return run_study(problem="plate.py", **QUICK | settings)


def with_infeasible(rows, algorithm, values, lost):
    found = rows(algorithm, values)
    for row in found:
        row |= {"hv": 9 - row["igdx"], "subsets_found": 2, "n_subsets": 2, "subset_counts": "1 1"}
    for row in found[:lost]:
        row |= dict.fromkeys(["igdx", "hv", "subsets_found", "n_subsets", "subset_counts"])
        row["status"] = "infeasible"
    return found


@pytest.mark.parametrize("indicator", ["igdx", "hv"])
def test_infeasible_runs_rank_last_and_are_never_left_out(rows, study, indicator):
    kinds = {"poor": (LOW + 9, 0), "once": (LOW + 1, 1), "better once": (LOW, 1)}
    kinds |= {"mostly": (LOW / 9, 5), "always": (LOW, 6)}
    grid = merge([study(*(with_infeasible(rows, name, *kinds[name]) for name in kinds))])
    comparison = compare(grid.finished, indicator, "poor", 0.05)
    cells = comparison.cells.set_index("contender")
    assert list(comparison.ranking.index) == ["poor", "better once", "once", "mostly", "always"]
    assert set(cells["runs"]) == {6} and cells["mark"]["always"] == "+"
    exact = stats.PermutationMethod()
    expected = stats.mannwhitneyu(LOW + 9, [1e9] * 5 + [6 / 9], method=exact).pvalue
    assert cells["p"]["mostly"] == pytest.approx(expected)
    shares = successes(grid.finished)
    assert shares["found_all"].tolist() == [6, 5, 5, 1, 0] and set(shares["runs"]) == {6}
    said = " ".join([*findings(grid, [comparison], shares), *caveats(grid, [comparison])])
    assert "13 of 30 finished runs found no feasible design" in said
    assert "leave" not in said and unfinished(grid.runs) is None
    row = tables.centres(comparison, "").body[0]
    assert row[2].text.endswith("(1.6e+0), 1 infeasible") and row[5].text == "6 of 6 infeasible"
    assert [cell.style for cell in row[1:]] == ["best", "", "", "", ""]


def test_a_study_without_a_feasible_run_says_what_to_do():
    done = plate(9, report={"control": "nsga2", "indicators": ["igdx"]})
    assert done.summary.sentences[0].startswith("No feasible design was found on plate, in 2 runs")
    assert len(done.summary.sentences) == 1 and not done.failures
    assert "2, 2 infeasible" in text_of(REPORT / "problems/plate.html")


def test_the_infeasible_region_is_sampled_once_and_shaded():
    calls = Path("calls").absolute()
    done = plate(0.25, f"print(len(X), file=open({str(calls)!r}, 'a'))")
    results = open_results(Workspace.at("mmolab-results"), "s")
    cells = results._read_region(*results.problems)
    assert cells[:, : len(cells) // 4].all() and not cells[:, len(cells) // 4 :].any()
    pixels = np.array(Image.open(REPORT / "figures/plate-groups.png").convert("RGB"))
    rows, columns = np.nonzero((pixels == ImageColor.getrgb(INFEASIBLE)).all(axis=2))
    assert rows.min() > len(pixels) / 2 and columns.max() < pixels.shape[1] / 2
    before = calls.read_text()
    run_study(config=done.report.parents[1] / "config.yaml", name="s")
    assert calls.read_text() == before


def test_a_model_that_crashes_on_the_grid_costs_only_the_shading():
    assert not plate(0.25, "os._exit(3)").failures
    assert "The infeasible region is not shaded" in text_of(REPORT / "problems/plate.html")


def test_regions_of_benchmarks_and_of_discrete_slow_and_costly_models(monkeypatch):
    problem, rng = get_problem("cmmf1"), np.random.default_rng(1)
    cells, places = infeasible_region.infeasible_cells(problem), rng.integers(256, size=(99, 2))
    X = problem.lower + (places + 0.5) / 256 * (problem.upper - problem.lower)
    assert (cells[*places.T] == (problem.constraints(X) > 0).any(axis=1)).all()

    def make(function, **declared):
        return Problem(function, [0, 0], [1, 2], 2, n_constr=1, **declared)

    steps = make(lambda X: X[:, [0, 0, 1]] - 1, integers=[1])
    assert infeasible_region.infeasible_cells(steps, 6)[0].tolist() == [0, 0, 0, 0, 1, 1]
    assert not infeasible_region.can_be_sampled(make(print, costly=True))
    calls = []
    slow = make(lambda x: [time.sleep(0.07), calls.append(x)] and [0, 0, 0], batch=False)
    monkeypatch.setattr(infeasible_region, "load_problem", lambda source: source)
    assert infeasible_region.finest_cells(slow) is None and len(calls) == 5


@given(st.floats(-6, 6), st.sampled_from([1e3, 1e4, 1e9]), st.integers(0, 99))
def test_a_penalty_is_told_from_ordinary_values_in_any_units(exponent, jump, seed):
    rng = np.random.default_rng(seed)
    F = np.column_stack([rng.normal(size=200), rng.lognormal(size=200)]) * 10**exponent
    assert np.isinf(least_penalties(F)).all()
    F[:9, 1] = penalty = jump * max(F.max(), 1)
    assert least_penalties(F).tolist() == [np.inf, penalty]


def test_a_penalty_is_named_and_kept_out_of_plots_and_designs(scored_study, tmp_path):
    def model(X):
        return np.column_stack([X[:, 0], np.where(X[:, 0] < 0.1, -1e9, X[:, 0] - X[:, 1])])

    problem = Problem(model, [0, 0], [1, 1], 2, objectives=["cost", "life"], maximize=["life"])
    X = np.vstack([np.linspace([0.2, 0], [1, 0], 20), [[0, 0], [0.5, 0.5]]])
    reference = pooled_reference(problem, [(X, model(X))])
    study = scored_study(problem, reference, {("a", 1): X}, 30)
    summary = write_report([study], tmp_path / "out")
    assert "penalty (life = -1e+09, or worse) came back in 1 solution" in summary.sentences[-1]
    assert len(pd.read_csv(tmp_path / "out/tables/p-designs.csv")) == 20
    grid = merge([study])
    scene = CaseRuns(grid.runs, grid, None, "p").scene
    low, high = scene.objectives(scene.unpenalised(X, model(X))[1]).view
    assert low.min() > -0.1 and high.max() < 1.1


def test_caveats_on_time_limits_warm_starts_and_crashes(rows, study):
    runs = rows("a", LOW, algorithm_settings="start=x.csv#1", problem_settings="max_seconds=9")
    runs[1] |= {"invalid": 3, "error": "mesh collapsed"}
    runs[2] |= {"invalid": 1, "error": "later"}
    said = " ".join(caveats(merge([study(runs)]), []))
    assert "4 evaluations on p failed" in said and "The first error: mesh collapsed" in said
    assert "depend on the machine" in said and "what it cost to find them is not counted" in said
    assert not list(caveats(merge([study(rows("a", LOW, algorithm_settings="restart=1"))]), []))


def test_a_running_study_reports_its_evaluations_and_best_designs_so_far(capsys):
    problem = Problem(
        lambda X: np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 2], 0.2 - X[:, 0]]),
        *([0, 0, 0], [1, 1, 1], 2),
        n_constr=1,
        choices={"x2": ["=oak", "steel"]},
    )
    executor = {"kind": "serial", "keep_evaluations": True}
    done = run_study(problem=problem, version="1", **QUICK | {"executor": executor})
    assert done.summary.table.columns[2] == "Scaled IGDX rank"
    (export,) = REPORT.glob("tables/*-evaluations.csv")
    assert pd.read_csv(export).groupby("seed").size().tolist() == [120, 120]

    # What a costly study holds midway: logs, one of them torn, and no result.
    workspace, keys = Workspace.at("mmolab-results"), done.table["run"]
    for key in keys:
        workspace.run_file(key).unlink()
    (REPORT.parent / "results.csv").unlink()
    manifest = Manifest.read(REPORT.parent)
    manifest.finished = False
    manifest.save(workspace)
    workspace.log_file(keys[1]).write_bytes(workspace.log_file(keys[1]).read_bytes()[:-3000])
    with workspace.claim("s"):
        assert main(["report", "s"]) == 0
    assert "the best so far of 2 unfinished runs" in capsys.readouterr().out
    logged = pd.concat(map(load_evaluations, keys))
    np.testing.assert_allclose(pd.read_csv(export)["f2"], logged["f2"])
    designs = pd.read_csv(next(REPORT.glob("tables/*-designs.csv")))
    best = logged.loc[logged["status"] == "ok", ["f1", "f2"]].min()
    np.testing.assert_allclose(designs[["f1", "f2"]].min(), best)
    assert set(designs["x2"]) == {"'=oak", "steel"} and len(logged) < 240
