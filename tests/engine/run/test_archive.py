"""The archive keeps a run's good designs in bounded memory, and changes nothing about the run."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmolab.engine import Problem, get_problem, minimize
from mmolab.engine.operators.dominance.trade_offs import beaten_by, front_extent
from mmolab.engine.operators.geometry.thinning import best_per_cell
from mmolab.engine.run import archive
from mmolab.engine.run.result import Evaluations


def mirrored(X):
    g = (abs(X[:, 1]) - 2) ** 2
    return np.c_[X[:, 0] + g, (1 - X[:, 0]) ** 2 + g]


def test_only_a_users_problem_has_one_and_the_solutions_are_the_same():
    ours, seen = get_problem("mmf1"), []
    theirs = Problem(lambda X: seen.append(X) or ours.evaluate(X), ours.lower, ours.upper, 2)
    plain, watched = (minimize(x, "nsga2", pop_size=20, max_evals=400) for x in (ours, theirs))
    assert plain.archive is None and np.array_equal(plain.X, watched.X)
    assert np.array_equal(watched.archive.X, np.vstack(seen))
    assert np.array_equal(watched.archive.outputs, ours.evaluate(watched.archive.X))


@pytest.mark.parametrize("width", [3, 300])
def test_a_region_that_was_seen_once_outlasts_a_long_run_elsewhere(width):
    problem = Problem(mirrored, [0, -width, 0, 0], [1, width, 1, 1], 2)
    kept, rng = archive.Archive(problem), np.random.default_rng(0)
    rare = np.array([[0.5, -2.2, 0.5, 0.5]])  # Twice the usual tolerance behind the front.
    for X in (rare, rng.uniform(problem.lower, problem.upper, (100, 4))):
        kept(Evaluations(X, mirrored(X)))
    for _ in range(100):
        X = rng.random((1000, 4)) * [1, 0.01, 1, 1] + [0, 2, 0, 0]
        kept(Evaluations(X, mirrored(X)))
        assert sum(len(part.X) for part in kept._parts) <= 31_000
    X = kept.evaluations().X
    assert len(X) <= archive.SIZE and (rare == X).all(axis=1).any()
    assert np.diff(np.sort(X[abs(X[:, 1] - 2) < 0.02, 0])).max() < 0.01


def test_a_costly_run_keeps_everything():
    kept = archive.Archive(Problem(mirrored, [0, -3], [1, 3], 2, costly=True))
    X = np.random.default_rng(0).random((40_000, 2))
    kept(Evaluations(X, mirrored(X)))
    assert np.array_equal(kept.evaluations().X, X)


@given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 60))
def test_thinning_keeps_the_best_point_and_an_outlier_and_repeats_none(seed, n_var, count):
    rng = np.random.default_rng(seed)
    points = np.vstack([rng.integers(0, 4, (80, n_var)), np.full(n_var, 50.0)])
    costs = rng.random(81)
    rows = best_per_cell(points, costs, count)
    assert len(np.unique(points[rows], axis=0)) == len(rows)
    assert len(rows) == min(count, len(np.unique(points, axis=0)))
    assert costs.argmin() in rows and (count == 1 or 80 in rows)


@given(st.integers(0, 999))
def test_a_worse_region_is_not_hidden_by_variables_without_effect(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((2000, 20))
    points[:, 19] = np.where(np.arange(2000) < 20, 0.0, 0.6) + points[:, 19] / 50
    assert best_per_cell(points, -points[:, 19], 10).min() < 20


@given(st.integers(0, 999), st.integers(1, 4))
def test_beaten_by_equals_plain_numpy(seed, n_obj):
    points, front = np.random.default_rng(seed).random((2, 9, n_obj))
    expected = (points[:, None] - front).min(axis=2).max(axis=1)
    assert np.array_equal(beaten_by(points, front), expected)


@pytest.mark.parametrize("stray", [10.0, 1e3, 1e9])
def test_a_negligible_gain_does_not_stretch_the_front(stray):
    t = np.linspace(0, 1, 50)
    front = np.vstack([np.c_[t, 5 * (1 - t)], [-1e-7, stray]])
    assert front_extent(front) == pytest.approx([1, 5])
