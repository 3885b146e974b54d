import pickle
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmolab.engine import Algorithm, InputError, Problem, minimize
from mmolab.engine.algorithms import get_algorithm
from mmolab.engine.base.arrays import INVALID
from mmolab.engine.run import Run, RunSize
from mmolab.engine.run.result import SNAPSHOTS, next_snapshot


class Hoarder(Algorithm):
    """Samples at random and keeps all that it is told."""

    min_pop_size: ClassVar[int] = 3

    def ask(self):
        return self.sample(self.task, self.parameters, self.rng)

    def tell(self, X, F):
        self.X, self.F = np.vstack([self.X, X]), np.vstack([self.F, F])


def square(function=np.copy, **settings):
    return Problem(function, [0, 0], [1, 1], 2, **settings)


def started(problem, pop_size=4, max_evals=40):
    run = Run(problem, Hoarder, Hoarder.Parameters(), RunSize(pop_size, max_evals, 1))
    run.advance(problem, until=1)
    return run


@given(st.integers(3, 20), st.integers(0, 100))
def test_the_budget_is_spent_exactly(pop_size, extra):
    batches = []
    problem = square(lambda X: batches.append(len(X)) or X)
    result = minimize(problem, Hoarder, pop_size=pop_size, max_evals=pop_size + extra)
    assert sum(batches) == result.evaluations == len(result.X) == pop_size + extra
    times = [snapshot.evaluations for snapshot in result.snapshots]
    assert times == sorted(set(times))
    assert (times[0], times[-1]) == (pop_size, result.evaluations)
    assert len(times) <= SNAPSHOTS + 1


@given(st.integers(1, 500), st.data())
def test_next_snapshot(budget, data):
    spent = data.draw(st.integers(0, budget - 1))
    times = np.ceil(np.arange(1, SNAPSHOTS + 1) * budget / SNAPSHOTS)
    assert next_snapshot(spent, budget) == times[times > spent][0]


def test_the_seed_decides_and_the_protocol_is_the_default():
    problem = square(pop_size=5, max_evals=12)
    first, again, other = (minimize(problem, Hoarder, seed=seed).X for seed in (1, 1, 2))
    assert first.shape == (12, 2)
    assert first.tolist() == again.tolist() != other.tolist()


@given(st.lists(st.integers(0, 50), max_size=4))
def test_pausing_and_pickling_change_nothing(pauses):
    problem = square(lambda X: X)
    run = started(problem)
    for until in [*pauses, None]:
        run.advance(problem, until)
        run = pickle.loads(pickle.dumps(run))
    straight = minimize(problem, Hoarder, pop_size=4, max_evals=40)
    assert run.done
    assert [s.X.tolist() for s in run.snapshots] == [s.X.tolist() for s in straight.snapshots]


@given(st.sampled_from(["nsga2", "cpdea", "atlas"]), st.integers(1, 9), st.sampled_from([0.02, 1]))
def test_asking_and_telling_by_hand_gives_what_minimize_gives(name, seed, limit):
    def model(X):
        return np.column_stack([X[:, 0], X[:, 1] - X[:, 0], X[:, 0] - limit])

    declared = {"lower": [0, 0], "upper": [1, 9], "n_obj": 2, "n_constr": 1, "integers": [1]}
    method, never_called = get_algorithm(name), Problem(pytest.fail, **declared)
    run = Run(never_called, method, method.Parameters(), RunSize(12, 150, seed))
    while not run.done:
        X = run.ask()
        run = pickle.loads(pickle.dumps(run))
        run.tell(model(X), {})
    expected = minimize(Problem(model, **declared), name, pop_size=12, max_evals=150, seed=seed)
    assert [s.X.tolist() for s in run.snapshots] == [s.X.tolist() for s in expected.snapshots]
    assert run.result().infeasible == expected.infeasible


@pytest.mark.parametrize("whole_batches", [0, 2])
def test_a_batch_that_time_cuts_short_ends_the_run_with_what_was_told(whole_batches):
    run, told = Run(square(), Hoarder, None, RunSize(4, 40, 1)), []
    for count in [4] * whole_batches + [3]:
        told += run.ask()[:count].tolist()
        run.tell(np.array(told[-count:]), {}, out_of_time=count < 4)
    assert run.done and run.result().X.tolist() == told
    assert (run.result().evaluations, run.result().invalid) == (len(told), 0)


def test_algorithms_minimise_and_results_keep_the_problems_signs():
    problem = square(maximize=["f2"])
    run = started(problem)
    np.testing.assert_array_equal(run.algorithm.F, run.algorithm.X * [1, -1])
    np.testing.assert_array_equal(run.result().F, run.algorithm.X)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, -1e200])
def test_invalid_points_rank_last_and_are_counted(bad):
    problem = square(lambda X: np.where(X > [1, 0.5], bad, X), maximize=[1])
    run = started(problem)
    run.advance(problem)
    result, is_bad = run.result(), run.algorithm.X[:, 1] > 0.5
    assert (run.algorithm.F[is_bad] == INVALID).all()
    assert 0 < result.invalid == is_bad.sum() < result.evaluations == 40
    np.testing.assert_array_equal(result.F, run.algorithm.X[~is_bad])


def test_a_run_without_a_valid_point_fails():
    with pytest.raises(InputError, match="8 of 8 evaluations gave NaN"):
        minimize(square(lambda X: X * np.nan), Hoarder, pop_size=4, max_evals=8)


def test_a_fixed_variable_is_hidden_from_the_algorithm():
    problem = Problem(lambda X: X[:, :2], [0, 7, 0], [1, 7, 1], 2)
    run = started(problem)
    result = run.result()
    np.testing.assert_array_equal(result.X, np.insert(run.algorithm.X, 1, 7, axis=1))
    np.testing.assert_array_equal(result.F, result.X[:, :2])


def test_migrants_replace_proposals_at_no_cost():
    problem = square(maximize=[0])
    run = started(problem, max_evals=12)
    migrants = np.full((6, 2), 0.5)
    run.add_migrants(migrants, migrants)
    run.advance(problem)
    result = run.result()
    assert (result.evaluations, len(result.X), (result.F == 0.5).all(axis=1).sum()) == (12, 18, 6)


@pytest.mark.parametrize(
    ("proposal", "message"),
    [
        ([[0, 1.1]], "outside the bounds"),
        ([[0, np.nan]], "NaN"),
        ([0, 0], r"shape \(2,\)"),
        (np.empty((0, 2)), "one or more rows"),
        (None, "one or more rows"),
    ],
)
def test_bad_proposals(proposal, message):
    class Bad(Hoarder):
        def ask(self):
            return proposal

    with pytest.raises(InputError, match=message):
        minimize(square(), Bad, pop_size=4, max_evals=8)


@pytest.mark.parametrize(
    ("upper", "settings", "message"),
    [
        (0, {}, "nothing to optimise"),
        (1, {"pop_size": 2}, "pop_size >= 3"),
        (1, {"pop_size": 10**9}, "pop_size .* <= "),
        (1, {"pop_size": 10, "max_evals": 9}, "at least pop_size"),
        (1, {"seed": -1}, "seed"),
        (1, {"eta": 2}, "Unknown Hoarder parameter 'eta'"),
    ],
)
def test_refusals_come_before_any_evaluation(upper, settings, message):
    calls = []
    with pytest.raises(InputError, match=message):
        minimize(Problem(calls.append, [0, 0], upper, 2), Hoarder, **settings)
    assert not calls
