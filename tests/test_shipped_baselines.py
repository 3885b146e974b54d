"""The baselines are what today's code gives. benchmarks/baselines.py writes them anew."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from mmolab.engine import minimize
from mmolab.engine.algorithms import ALGORITHMS
from mmolab.engine.scoring import score
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.planning.packaged import members
from mmolab.pipeline.planning.plan import make_plan
from mmolab.pipeline.store.baselines import FOLDER, Baseline, baseline_names

PINS = runpy.run_path(str(Path(__file__).with_name("test_pins.py")))


@pytest.fixture(scope="module", params=baseline_names())
def baseline(request):
    return Baseline.named(request.param)


def test_a_baseline_is_no_older_than_its_study_and_the_revisions(baseline):
    """A cell's key covers the revisions of its algorithm, its problem and the loop."""
    name, manifest = baseline.path.stem, baseline.manifest
    plan = make_plan(compose_config([f"study={name}"]).values)
    fix = f"Run: python benchmarks/baselines.py {name}"
    planned, shipped = ([entry.cell.key for entry in x.entries] for x in (plan, manifest))
    if plan.search:
        assert manifest.search.key == plan.search.key and set(planned) <= set(shipped), fix
    else:
        assert shipped == planned, fix
    assert manifest.seeds == plan.seeds, fix
    assert manifest.reference == plan.study.reference, fix
    assert {"igdx", "igd"} <= set(baseline.indicators), fix  # The docs are made from these.


def test_a_sample_of_its_runs_gives_the_same_scores_again(baseline):
    """One run of each algorithm, among its quickest. The slowest are left to other baselines."""
    if PINS["PINS"]["platform"] != PINS["this_platform"]():
        pytest.skip("a seed gives the same arrays on one platform only")
    cells = {key: entry.cell for entry, _, key in baseline.manifest.runs()}
    runs = baseline.table.query("status == 'ok'")
    runs = runs[[not cells[key].islands for key in runs["run"]]]
    quickest = runs.sort_values(["cpu_seconds", "run"]).drop_duplicates("algorithm")
    sample = quickest[quickest["cpu_seconds"] <= max(0.2, quickest["cpu_seconds"].min())]
    assert len(sample)
    for run in sample.itertuples():
        cell = cells[run.run]
        [algorithm], problem = cell.algorithms, cell.problem.benchmark()
        sizes = {"pop_size": cell.pop_size, "max_evals": cell.max_evals}
        result = minimize(problem, algorithm.name, seed=run.seed, **sizes, **algorithm.parameters)
        values = score(problem, problem.reference, result.X, result.F, baseline.indicators).values
        shipped = [getattr(run, name) for name in values]
        np.testing.assert_allclose(np.array([*values.values()], float), shipped, rtol=5e-6)


def test_the_set_all_is_every_algorithm():
    assert sorted(members("algorithm", "all")) == sorted(ALGORITHMS)


def test_together_they_take_a_few_megabytes():
    assert 0 < sum(path.stat().st_size for path in FOLDER.iterdir()) < 5 * 2**20
