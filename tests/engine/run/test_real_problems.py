"""Constraints, types of variables, crashes, noise, warm starts, time limits and `map`."""

import dataclasses
import pickle
import random
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from mmolab.engine import Algorithm, InputError, Problem, minimize, parameter
from mmolab.engine.base.arrays import INVALID
from mmolab.engine.run import Run, RunSize
from mmolab.engine.run.encoding import Encoding
from mmolab.engine.run.grading import Grading, feasible_first

# ruff: noqa: NPY002

CENTRES = np.array([[-0.6] * 6, [0.6, -0.6] * 3, [0.6] * 6])
MIXED = {"integers": [1], "choices": {2: ["a", "b", "c", "d"], 3: ["off", "on"]}}


class Hoarder(Algorithm):
    def ask(self):
        return self.sample(self.task, None, self.rng)

    def tell(self, X, F):
        self.X, self.F = np.vstack([self.X, X]), np.vstack([self.F, F])


def mixed(function=lambda X: X[:, :2]):
    return Problem(function, [0, -2, 0, 0, 5], [1, 2, 3, 1, 5], 2, **MIXED)


def balls(units=(1, 1)):
    def function(X):
        outside = np.linalg.norm(X[:, None] - CENTRES, axis=2).min(axis=1) - 0.2
        return np.column_stack([X[:, 0], -X[:, 0], units[0] * outside, units[1] * (X[:, 1] - 0.9)])

    return Problem(function, [-1] * 6, 1, 2, n_constr=2)


def test_plain_dominance_is_the_feasibility_rule():
    nan = np.nan
    outputs = np.array([[9, 9, -1], [0, 0, 1], [nan, 0, 2], [0, 0, 1e99], [0, 0, nan], [nan, 0, 0]])
    assert Grading(np.array([1.0, -1.0])).apply(outputs) == (2, 3)
    F = feasible_first(outputs, 2)
    assert F[0].tolist() == [9, -9] and (F[1:] >= INVALID).all()
    assert (np.diff(F[:5], axis=0) > 0).all() and (F[4] == F[5]).all()


@given(st.integers(-40, 40), st.integers(-40, 40))
def test_the_units_of_constraints_change_nothing(a, b):
    plain, scaled = (
        minimize(balls(units), "nsga2", pop_size=20, max_evals=600)
        for units in ((1, 1), (2.0**a, 2.0**b))
    )
    assert len(plain.X) and np.array_equal(plain.X, scaled.X)


def test_the_search_for_feasibility_reaches_separate_regions():
    for seed in range(1, 6):
        result = minimize(balls(), Hoarder, pop_size=100, max_evals=10_000, seed=seed)
        distances = np.linalg.norm(result.X[:, None] - CENTRES, axis=2)
        assert set(distances.argmin(axis=1)) == {0, 1, 2} and distances.min(axis=1).max() <= 0.2
        assert result.evaluations == 10_000 > result.infeasible > 7000


def test_pickling_during_that_search_changes_nothing():
    problem = balls()
    run = Run(problem, Hoarder, None, RunSize(20, 900, 1))
    while not run.done:
        run = pickle.loads(pickle.dumps(run))
        run.advance(problem, run.evaluations + 50)
    assert np.array_equal(run.result().X, minimize(problem, Hoarder, pop_size=20, max_evals=900).X)


def test_an_algorithm_can_see_the_violations():
    method = type("Seeing", (Hoarder,), {"sees_violations": True})
    problem = Problem(lambda X: np.hstack([X, X - 0.5]), [0, 0], 1, 2, n_constr=2)
    run = Run(problem, method, None, RunSize(30, 60, 1))
    run.advance(problem, until=1)
    X, F = run.algorithm.X, run.algorithm.F
    excess = (X - 0.5).clip(0)
    np.testing.assert_allclose(F, np.hstack([X, excess / [np.median(g[g > 0]) for g in excess.T]]))
    assert np.array_equal(run.result().F, X[(X <= 0.5).all(axis=1)])


def test_nothing_feasible_is_an_empty_result_and_a_warning():
    problem = Problem(lambda X: np.hstack([X, 1 + X[:, :1]]), [0, 0], 1, 2, n_constr=1)
    with pytest.warns(UserWarning, match="no feasible design"):
        result = minimize(problem, "nsga2", pop_size=10, max_evals=200)
    assert (result.X.shape, result.infeasible) == ((0, 2), 200)
    assert problem.evaluate([0.5, 0]).tolist() == [[0.5, 0]]
    assert problem.constraints([0.5, 0]).tolist() == [[1.5]]


def test_every_legal_value_is_equally_likely_and_nothing_else_is_seen():
    seen = []
    minimize(mixed(lambda X: seen.append(X) or X[:, :2]), Hoarder, pop_size=1000, max_evals=8000)
    X = np.vstack(seen)
    for k, legal in [(1, [-2, -1, 0, 1, 2]), (2, [0, 1, 2, 3]), (3, [0, 1]), (4, [5])]:
        values, counts = np.unique(X[:, k], return_counts=True)
        assert values.tolist() == legal
        np.testing.assert_allclose(counts, len(X) / len(legal), rtol=0.1)


@given(
    st.floats(0, 1), st.integers(-2, 2), st.integers(0, 3), st.integers(0, 1), st.integers(0, 99)
)
def test_a_design_survives_encoding(real, whole, choice, bit, seed):
    encoding, X = Encoding(mixed(), seed), np.array([[real, whole, choice, bit, 5.0]])
    points = encoding.encode(X)
    assert ((encoding.lower <= points) & (points <= encoding.upper)).all()
    assert np.array_equal(encoding.decode(points), X)


def test_choices_have_no_order():
    X = np.array([[0, 0, choice, 0, 5] for choice in range(4)])
    np.testing.assert_allclose(pdist(mixed().unit(X)), 1)
    ties = {Encoding(mixed(), seed).decode(np.ones((1, 7)))[0, 2] for seed in range(30)}
    assert ties == {0, 1, 2, 3}


def test_equal_designs_count_once():
    problem = Problem(np.copy, [0, 0], [2, 1], 2, integers=[0, 1])
    assert len(minimize(problem, Hoarder, pop_size=50, max_evals=100).X) == 6


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ({"integers": ["x3"]}, "Did you mean"),
        ({"integers": [0], "lower": [0.5, 0]}, "whole numbers"),
        ({"choices": {"x1": ["a", "b", "c"]}}, "bounds 0 and 2"),
        ({"choices": {"x1": ["a", "a"]}}, "different labels"),
        ({"choices": {"x1": "ab"}}, "list of different"),
        ({"choices": ["a", "b"]}, "maps a variable"),
        ({"choices": {0: ["a", "b"]}, "integers": [0]}, "keep one"),
        ({"on_error": "ignore"}, "raise or invalid"),
        ({"n_constr": 1}, "n_obj=2 and n_constr=1. Return the objectives and then"),
        ({"integers": [0]}, "x1 is 0.5, but must be a whole number"),
    ],
)
def test_bad_declarations(declared, message):
    with pytest.raises(InputError, match=message):
        Problem(np.copy, **{"lower": [0, 0], "upper": 1, "n_obj": 2} | declared).evaluate([0.5, 0])


def fragile(X):
    if (np.atleast_2d(X)[:, 0] < 0.2).any():
        raise RuntimeError("mesh failed")
    return X


@pytest.mark.parametrize("batch", [True, False])
def test_a_crash_costs_its_point_alone(batch):
    sound = minimize(Problem(np.copy, [0, 0], 1, 2), Hoarder, pop_size=10, max_evals=50)
    problem = Problem(fragile, [0, 0], 1, 2, batch=batch, on_error="invalid")
    result = minimize(problem, Hoarder, pop_size=10, max_evals=50)
    lost = sound.X[sound.X[:, 0] < 0.2]
    assert np.array_equal(result.X, sound.X[sound.X[:, 0] >= 0.2]) and result.invalid == len(lost)
    assert f"mesh failed. The design was x1={lost[0, 0]}" in result.error
    with pytest.raises(InputError, match=f'x1={lost[0, 0]}.*on_error="invalid"'):
        minimize(Problem(fragile, [0, 0], 1, 2, batch=batch), Hoarder, pop_size=10, max_evals=50)


def noisy(X):
    return X + np.random.normal(size=X.shape) + random.gauss(0, 1)


@pytest.mark.parametrize("costly", [False, True])
def test_noise_follows_the_seed_and_the_callers_generators_go_on(costly):
    problem, found = Problem(noisy, [0, 0], 1, 2, costly=costly), []
    for own, seed in [(1, 1), (2, 1), (2, 2)]:
        expected = np.random.RandomState(own).normal(size=2)[1], random.Random(own).random()
        np.random.seed(own), random.seed(own), np.random.normal()
        result = minimize(problem, Hoarder, pop_size=4, max_evals=12, seed=seed)
        assert (np.random.normal(), random.random()) == expected
        found.append((result.F - result.X).round(9).tolist())
    assert found[0] == found[1] != found[2]


def test_a_start_takes_the_first_places_and_nothing_else_changes():
    problem, known = mixed(), np.array([[0.25, -1, 3, 1, 5], [0.5, 2, 0, 0, 5]])
    cold, warm = (
        minimize(problem, Hoarder, pop_size=5, max_evals=20, start=x) for x in (None, known)
    )
    assert np.array_equal(warm.X, np.vstack([known, cold.X[2:]])) and warm.evaluations == 20
    cut = minimize(problem, Hoarder, pop_size=5, max_evals=5, start=cold)
    assert len(cut.X) == 5 and set(map(tuple, cut.X)) < set(map(tuple, cold.X))
    for bad, message in [
        (known + 1, "Row 1 .* outside"),
        (known[:, :2], "rows of 5"),
        ("a.csv", "array"),
    ]:
        with pytest.raises(InputError, match=message):
            minimize(problem, Hoarder, start=bad)


def test_an_algorithm_keeps_a_parameter_that_is_named_like_a_keyword():
    class Own(Hoarder):
        @dataclasses.dataclass(frozen=True)
        class Parameters:
            start: float = parameter(0.0, "")
            map: str | None = parameter("x", "")

        def ask(self):
            assert (self.parameters.start, self.parameters.map) == (0.5, None)
            return super().ask()

    assert minimize(mixed(), Own, pop_size=4, max_evals=8, start=0.5, map=None).evaluations == 8


@pytest.mark.parametrize(("costly", "pop_size"), [(False, 4), (False, 500), (True, 500)])
def test_max_seconds_stops_within_a_batch_and_keeps_what_was_paid_for(costly, pop_size):
    problem = Problem(lambda x: time.sleep(0.005) or x, [0, 0], 1, 2, batch=False, costly=costly)
    result = minimize(problem, Hoarder, pop_size=pop_size, max_evals=10**6, max_seconds=0.1)
    assert 1 <= len(result.X) == result.evaluations <= 21
    assert np.array_equal(result.X, result.F)


def test_map_changes_no_result_and_repeats_no_costly_design():
    problem, size = (
        Problem(noisy, [0, 0], 9, 2, integers=[0, 1], costly=True),
        {"pop_size": 8, "max_evals": 80},
    )
    asked = []

    def counting(function, designs):
        asked.extend(map(tuple, designs))
        return map(function, designs)

    alone = minimize(problem, "nsga2", map=counting, **size)
    assert len(set(asked)) == len(asked) < 80
    with ProcessPoolExecutor(2) as pool:
        assert np.array_equal(minimize(problem, "nsga2", map=pool.map, **size).F, alone.F)
    with ThreadPoolExecutor(2) as pool:
        direct, mapped = (
            minimize(balls(), Hoarder, max_evals=900, pop_size=20, map=x) for x in (None, pool.map)
        )
    assert np.array_equal(direct.F, mapped.F)
