import dataclasses
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import special_ortho_group

from mmolab.engine import Problem, get_problem, minimize
from mmolab.engine.algorithms.atlas.algorithm import Atlas
from mmolab.engine.indicators import igd
from mmolab.engine.run import Run, RunSize

SWITCHES = [field.name for field in dataclasses.fields(Atlas.Parameters) if field.type is bool]
# Sixty points spread evenly over two segments of length 0.2 lie a quarter of a step away.
FLOOR = 0.4 / 60 / 4


def rippled(n_var):
    """ZDT4, with its optimum away from the centre of the box."""

    def objectives(X):
        Y = X[:, 1:] - 1.3
        g = 1 + (Y**2 + 10 * (1 - np.cos(4 * np.pi * Y))).sum(axis=1)
        return np.column_stack([X[:, 0], g - np.sqrt(X[:, 0] * g)])

    return Problem(objectives, [0] + [-5] * (n_var - 1), [1] + [5] * (n_var - 1), 2)


@pytest.mark.parametrize("name", ["idmp_m2_t1", "idmp_m2_t4"])
def test_it_comes_close_to_the_floor_and_staggers_the_subsets_on_the_front(name):
    problem = get_problem(name)
    result = minimize(problem, "atlas")
    assert len(result.X) == 60
    assert igd(result.X, problem.reference.X) < 1.15 * FLOOR
    # If both subsets took the same 30 points of the front, IGD would be √2 times the floor.
    assert igd(result.F, problem.reference.F) < 0.6 * np.sqrt(2) * FLOOR


def test_axes_and_units_do_not_matter():
    problem = get_problem("idmp_m3_t4")
    rotation = special_ortho_group.rvs(3, random_state=1)
    scale, shift = np.array([1e-3, 1, 1e4]), np.array([5.0, -70, 0])

    def original(X):
        return (X / scale - shift) @ rotation

    def disguised(X):
        return (problem.evaluate(original(X)) + 100) * [1e6, 1e-4, 1]

    twin = Problem(disguised, (shift - 1.1) * scale, (shift + 1.1) * scale, 3)
    result = minimize(twin, "atlas", pop_size=120, max_evals=36_000)
    assert igd(original(result.X), problem.reference.X) < 1.15 * 8.0e-3


def test_tolerance_decides_whether_a_local_set_is_kept():
    problem = get_problem("mmf11")
    lenient, strict = (minimize(problem, "atlas", tolerance=value) for value in (0.3, 0))
    for level in (0.25, 0.75):
        assert np.sum(abs(lenient.X[:, 1] - level) < 0.03) > 50
    assert np.mean(abs(strict.X[:, 1] - 0.25) < 0.03) > 0.98
    assert not (strict.F[:, None] > strict.F).all(axis=2).any()


@pytest.mark.parametrize("max_evals", [1000, 6000])
def test_a_variable_that_matters_little_makes_no_local_sets(max_evals):
    def gentle(X):
        return np.column_stack([X[:, 0], 1 - X[:, 0]]) + 0.1 * X[:, 1:].sum(axis=1, keepdims=True)

    def dominated(**parameters):
        problem = Problem(gentle, [0] * 3, 1, 2)
        F = minimize(problem, "atlas", pop_size=40, max_evals=max_evals, **parameters).F
        return (F[:, None] > F).all(axis=2).any(axis=1).mean()

    assert dominated() == 0 < dominated(probes=False)


def test_the_reals_behind_a_choice_make_no_local_sets():
    spring = runpy.run_path(str(Path(__file__).parents[3] / "examples/spring.py"))["spring"]
    F = minimize(spring(), "atlas").F
    assert len(F) > 5
    assert (F[:, None] > F).all(axis=2).any(axis=1).mean() < 0.25


def test_it_converges_with_thirty_variables():
    def objectives(X):
        g = 1 + ((X[:, 1:] - 0.3) ** 2).sum(axis=1)
        return np.column_stack([X[:, 0], g - np.sqrt(X[:, 0] * g)])

    problem = Problem(objectives, [0] * 30, [1] * 30, 2)
    result = minimize(problem, "atlas", pop_size=100, max_evals=25_000)
    f1 = np.linspace(0, 1, 500)
    # A hundred evenly spread points of the front itself score about 0.0037.
    assert igd(result.F, np.column_stack([f1, 1 - np.sqrt(f1)])) < 0.005


def test_it_passes_the_local_fronts_of_a_rugged_problem():
    result = minimize(rippled(10), "atlas", pop_size=100, max_evals=20_000)
    # The nearest local front has a variable 0.5 away.
    assert abs(result.X[:, 1:] - 1.3).max() < 0.05
    assert np.ptp(result.X[:, 0]) > 0.9


def test_it_holds_nine_subsets_in_ten_rotated_variables():
    plane, rotation = get_problem("sym_part_simple"), special_ortho_group.rvs(10, random_state=1)

    def objectives(X):
        Y = (X - 3) @ rotation
        return plane.function(Y[:, :2].copy()) + (Y[:, 2:] ** 2).sum(axis=1, keepdims=True)

    result = minimize(
        Problem(objectives, [-20] * 10, 20, 2), "atlas", pop_size=100, max_evals=20_000
    )
    # A missed subset would add more than 1.
    assert igd((result.X - 3) @ rotation, np.pad(plane.reference.X, [(0, 0), (0, 8)])) < 0.3


def test_a_small_budget_leaves_a_point_in_every_basin():
    problem = get_problem("sym_part_rotated")
    result = minimize(problem, "atlas", pop_size=50, max_evals=500)
    assert igd(result.X, problem.reference.X) < 0.8


@pytest.mark.parametrize(("n_var", "max_evals"), [(2, 200), (4, 960), (10, 9000)])
@pytest.mark.parametrize("limit", [1, -0.99])
def test_its_batches_fill_sixteen_workers(n_var, max_evals, limit):
    plain, sizes = rippled(n_var), []

    def outputs(X):
        sizes.append(len(X))
        return np.column_stack([plain.function(X), -X[:, 0] - limit])

    problem = Problem(outputs, plain.lower, plain.upper, 2, n_constr=1)
    minimize(problem, "atlas", pop_size=48, max_evals=max_evals)
    assert np.ceil(np.array(sizes) / 16).sum() <= np.ceil(max_evals / 16) + 1


@pytest.mark.parametrize("switch", SWITCHES)
def test_each_switch_changes_the_run(switch):
    problem = rippled(6) if switch in ("widen", "elite") else get_problem("mmf5")
    whole, without = (
        minimize(problem, "atlas", pop_size=40, max_evals=8000, **{switch: on})
        for on in (True, False)
    )
    assert len(without.X) == 40
    assert not np.array_equal(without.X, whole.X)
    np.testing.assert_array_equal(without.F, problem.evaluate(without.X))


def test_it_searches_on_until_it_finds_a_valid_point():
    def mostly_undefined(X):
        F = np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1]])
        return np.where((X < 0.04).all(axis=1, keepdims=True), F, np.nan)

    problem = Problem(mostly_undefined, [0, 0], [1, 1], 2)
    result = minimize(problem, "atlas", pop_size=10, max_evals=5000)
    assert len(result.X) == 10
    assert result.X[:, 1].max() < 1e-3


def test_its_state_does_not_grow_with_the_budget():
    problem, sizes = get_problem("idmp_m2_t1"), []
    for max_evals in (10_000, 100_000):
        run = Run(problem, Atlas, Atlas.Parameters(), RunSize(30, max_evals, 1))
        run.advance(problem)
        assert run.algorithm.chart.size <= 300 + 30
        sizes.append(len(pickle.dumps(run.algorithm)))
    # Only the survey can differ, and it ends at 3,000 points of four numbers.
    assert sizes[1] < sizes[0] + 3000 * 4 * 8
