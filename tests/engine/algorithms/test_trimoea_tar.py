import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from mmolab.engine import InputError, Problem, minimize
from mmolab.engine.algorithms.trimoea_tar.algorithm import (
    TrimoeaTar,
    associate,
    clearing_rounds,
    niche_choice,
)
from mmolab.engine.algorithms.trimoea_tar.variable_analysis import VariableAnalysis
from mmolab.engine.base.arrays import INVALID
from mmolab.engine.operators.geometry.weights import unit_columns
from mmolab.engine.run import Run, RunSize

sigmas = st.sampled_from([0.0, 0.1, 0.5])


def three_peaks(X):
    """x1 is the position on the front; x2 is optimal at 1/6, 1/2 and 5/6."""
    return np.column_stack([X[:, 0], 1 - X[:, 0]]) + np.cos(3 * np.pi * X[:, 1:]) ** 2


def near(U, sigma):
    return np.abs(U[:, None] - U).max(axis=2, initial=0) < sigma


def analysed(function, n_var):
    rng = np.random.default_rng(1)
    X = rng.random((20, n_var))
    analysis, spent = VariableAnalysis(X, function(X), np.zeros(n_var), np.ones(n_var), 20, 30), 0
    while not analysis.done:
        analysis.tell(F := function(analysis.ask(rng)))
        spent += len(F)
    assert spent <= VariableAnalysis.cost(n_var, 20, 30)
    return analysis.independent.tolist(), spent


@given(st.integers(1, 50), st.integers(0, 3), sigmas)
def test_clearing_rounds_match_the_papers_loop(size, n_var, sigma):
    rng = np.random.default_rng(size)
    U, order, count = rng.random((size, n_var)), rng.permutation(size), (size + 1) // 2
    is_near, expected = near(U, sigma), {}
    for number in range(size):
        remaining = [i for i in order if i not in expected]
        while remaining:
            expected[best := remaining.pop(0)] = number
            remaining = [i for i in remaining if not is_near[best, i]]
    chosen, rounds = clearing_rounds(U, order, count, sigma)
    assert list(zip(chosen, rounds, strict=True)) == list(expected.items())[:count]


@given(st.integers(1, 50), st.integers(0, 3), sigmas, st.floats(0.01, 1))
def test_the_niche_choice_matches_the_papers_loops(size, n_var, sigma, share):
    rng = np.random.default_rng(size)
    U, labels, count = rng.random((size, n_var)), rng.integers(6, size=size), int(share * size)
    clashes, accepted = near(U, sigma) & (labels[:, None] == labels), np.zeros(size, bool)
    for i in range(size):
        accepted[i] = not clashes[i, accepted].any()
    while accepted.sum() != count:
        load = np.bincount(labels[accepted], minlength=6)[labels]
        if accepted.sum() > count:
            accepted[np.flatnonzero(accepted & (load == load.max()))[-1]] = False
        else:
            accepted[np.flatnonzero(~accepted & (load == load[~accepted].min()))[0]] = True
    assert sorted(niche_choice(U, labels, count, sigma)) == np.flatnonzero(accepted).tolist()


def test_association_is_by_the_smallest_angle():
    F, vectors = np.random.default_rng(1).random((2, 40, 3))
    labels, cosines = associate(np.vstack([F, np.zeros(3)]), unit_columns(vectors))
    gaps = cdist(F, vectors, "cosine")
    assert labels.tolist() == [*gaps.argmin(axis=1), 0]
    np.testing.assert_allclose(cosines, [*(1 - gaps.min(axis=1)), 1])


def test_the_idmp_settings_give_the_cpdea_papers_vectors():
    settings = TrimoeaTar.Parameters(vectors=(30, 36, 56), inverted=True)
    for n_obj, count in (2, 30), (3, 36), (4, 56):
        vectors = settings.reference_vectors(n_obj)
        assert len(vectors) == count
        np.testing.assert_allclose(vectors.sum(axis=1), n_obj - 1, atol=1e-4)


def test_the_analysis_follows_chains_of_interaction():
    def chained(X):
        # x1 is tied to the position x4 only through x3; x2 is free.
        g = (X[:, 0] - X[:, 2]) ** 2 + X[:, 1] ** 2 + (X[:, 2] - X[:, 3]) ** 2
        return np.column_stack([g + 9 * X[:, 3], g - 9 * X[:, 3]])

    assert analysed(chained, 4)[0] == [False, True, False, False]


def test_no_pair_is_tested_without_a_convergence_related_variable():
    assert analysed(lambda X: X.sum(axis=1)[:, None] * [1.0, -1.0], 3) == ([False] * 3, 3 * 20)


def test_invalid_samples_are_no_evidence_of_convergence():
    assert analysed(lambda X: np.full((len(X), 2), INVALID), 2)[0] == [False, False]


def test_recombination_puts_the_whole_front_on_every_peak_within_the_budget():
    calls = []
    problem = Problem(lambda X: calls.append(len(X)) or three_peaks(X), [0, 0], [1, 1], 2)
    result = minimize(problem, "trimoea_tar", pop_size=20, max_evals=3001, vectors=20)
    assert (sum(calls), calls[-1]) == (3001, 60)
    positions, peaks = (np.unique(column) for column in result.X.T)
    np.testing.assert_allclose(peaks, [1 / 6, 1 / 2, 5 / 6], atol=0.011)
    assert len(result.X) == len(positions) * len(peaks)
    np.testing.assert_allclose(positions, np.linspace(0, 1, 20), atol=0.03)


def test_recombination_leaves_half_of_the_budget_to_the_search():
    problem = Problem(lambda X: X[:, :1] * [1.0, -1.0], [0] * 3, [1] * 3, 2)
    assert len(minimize(problem, "trimoea_tar", pop_size=50, max_evals=1000).X) == 500


def test_migrants_wait_for_the_end_of_the_analysis():
    problem = Problem(three_peaks, [0, 0], [1, 1], 2)
    run = Run(problem, TrimoeaTar, TrimoeaTar.Parameters(), RunSize(20, 1000))
    migrant = np.array([[0.123, 0.5]])
    run.add_migrants(migrant, problem.evaluate(migrant))
    run.advance(problem, 20 + VariableAnalysis.cost(2, 20, 6))
    assert 0.123 not in run.algorithm.X
    run.advance(problem, run.evaluations + 1)
    assert 0.123 in run.algorithm.X


def test_a_budget_that_the_analysis_could_use_up_is_refused():
    with pytest.raises(InputError, match="max_evals >= 98, not 97"):
        minimize(Problem(three_peaks, [0, 0], [1, 1], 2), "trimoea_tar", pop_size=20, max_evals=97)
