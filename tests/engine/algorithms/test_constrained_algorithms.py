"""CMMODE and CMMOCEA against plain versions of their steps."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from mmolab.engine import InputError, Task, get_problem, minimize
from mmolab.engine.algorithms.cmmocea import Cmmocea
from mmolab.engine.algorithms.cmmode import Cmmode, gap_scores, speciate, vary
from mmolab.engine.operators.diversity.spea2 import truncate
from mmolab.engine.operators.dominance.constrained import constrained_ranks, raw_fitness
from mmolab.engine.operators.random import new_stream
from mmolab.engine.scoring import score

seeds = st.integers(0, 10_000)


def population(seed, size, spread=1.0):
    """X and F with two constraints. A small spread makes most rows non-dominated."""
    rng = np.random.default_rng(seed)
    f1 = rng.random(size)
    violations = rng.integers(1, 4, (size, 2)) * (rng.random((size, 1)) < 0.3 * spread)
    F = np.column_stack([f1, spread * rng.random(size) - f1, violations])
    return rng.random((size, 3)), F


def started(method, X, F, pop_size):
    task = Task(np.zeros(3), np.ones(3), 2, pop_size, 1000, n_constr=2)
    return method(task, method.Parameters(), np.random.default_rng(1), X, F)


def beats(F, violation):
    pareto = (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)
    return (violation[:, None] < violation) | ((violation[:, None] == violation) & pareto)


def plain_ranks(F, violation):
    matrix = beats(F * (violation == 0)[:, None], violation)
    ranks, left = np.zeros(len(F), dtype=np.int64), np.full(len(F), True)
    while left.any():
        left = matrix[left].any(axis=0)
        ranks += left
    return ranks


def plain_gaps(A):
    total = np.zeros(len(A))
    for column in A.T:
        if len(A) < 3 or not np.ptp(column):
            total[:] = 1
            continue
        order = np.argsort(column, kind="stable")
        values = column[order] / np.ptp(column)
        total[order[1:-1]] += values[2:] - values[:-2]
        total[order[[0, -1]]] = 2 * np.diff(values)[[0, -1]]
    return total


def plain_survivors(X, F, count):
    ranks, crowding = plain_ranks(F[:, :2], F[:, 2:].sum(axis=1)), np.empty(len(X))
    for front in (ranks == rank for rank in set(ranks)):
        x, f = plain_gaps(X[front]), plain_gaps(F[front, :2])
        crowding[front] = np.where((x > x.mean()) | (f > f.mean()), np.fmax(x, f), np.fmin(x, f))
    return X[np.lexsort((-crowding, ranks))[:count]]


def plain_truncation(X, rows, count):
    rows = list(rows)
    while len(rows) > count:
        lists = np.sort(cdist(X[rows], X[rows])).tolist()
        del rows[lists.index(min(lists))]
    return rows


@given(seeds, st.integers(1, 40), st.sampled_from([1.0, 4.0]))
def test_constrained_fronts_and_raw_fitness(seed, size, spread):
    F = population(seed, size, spread)[1].round(1)
    F, violation = F[:, :2].copy(), F[:, 2:].sum(axis=1)
    assert_array_equal(constrained_ranks(F, violation), plain_ranks(F, violation))
    matrix = beats(F, violation)
    assert_array_equal(raw_fitness(F, violation), matrix.sum(axis=1) @ matrix)


@given(seeds)
def test_gap_scores(seed):
    rng = np.random.default_rng(seed)
    A, ranks = rng.integers(0, [9, 2, 9], (25, 3)).astype(float), rng.integers(0, 6, 25)
    for front in (ranks == rank for rank in set(ranks)):
        assert_allclose(gap_scores(A, ranks)[front], plain_gaps(A[front]), atol=1e-12)


@given(seeds)
def test_a_species_is_the_fittest_that_is_left_and_its_nearest(seed):
    rng = np.random.default_rng(seed)
    X, by_fitness = rng.random((23, 3)), rng.permutation(23)
    left, expected = by_fitness, []
    while len(left):
        expected += left[cdist(X[left[:1]], X[left])[0].argsort()[:10]].tolist()
        left = left[~np.isin(left, expected)]
    assert speciate(X, by_fitness, 10).tolist() == expected


def test_cmmode_steps_by_differences_within_the_species():
    X = np.tile([[0.0], [1.0], [50.0], [50.0]], (20_000, 1))
    box, stream = np.full(1, 100.0), new_stream(np.random.default_rng(1))
    steps = (vary(X, 2, -box, box, (0.0, 0.0, 0.0, 20.0), stream) - X).reshape(-1, 4)
    assert not steps[:, 2:].any()
    assert set(steps[:, 1].round(9)) == {k * f for k in (-2, -1, 0, 1) for f in (0.6, 0.8, 1)}
    # The mean rate times the mean factor, times the mean way to a random member or to the seed.
    assert_allclose(steps[:, :2].mean(axis=0), 1.3 / 3 * 0.8 * np.array([0.25, -0.75]), atol=0.012)


@given(seeds, st.sampled_from([23, 14]), st.booleans())
def test_cmmode_survives_by_species_and_then_as_a_whole(seed, born, early):
    (X, F), (children, values) = population(seed, 23), population(seed + 1, born)
    search = started(Cmmode, X, F, 23)
    search.evaluations = 522 if early else 523
    search.tell(children, values)
    parts = [slice(0, 10), slice(10, 20), slice(20, 23)] if early else [slice(23)]
    expected = [
        plain_survivors(np.vstack([children[p], X[p]]), np.vstack([values[p], F[p]]), len(X[p]))
        for p in parts
    ]
    assert_array_equal(search.X, np.vstack(expected))


@given(seeds, st.integers(1, 20))
def test_truncation_breaks_ties_by_ever_further_neighbours(seed, count):
    X = np.random.default_rng(seed).integers(0, 5, (25, 2)).astype(float)
    expected = plain_truncation(X, np.arange(25), count)
    assert np.flatnonzero(truncate(cdist(X, X), count)).tolist() == expected


@given(seeds, st.sampled_from([0.01, 1.0]))
def test_both_populations_of_cmmocea_choose_among_all_children(seed, spread):
    search = started(Cmmocea, *population(seed, 30, spread), 15)
    before, (children, values) = (search.main, search.helper), population(seed + 1, 15, spread)
    search.tell(children, values)
    for old, new, weight in zip(before, (search.main, search.helper), (1, 0), strict=True):
        X, F = np.vstack([old.X, children]), np.vstack([old.F, values])
        matrix = beats(F[:, :2], weight * F[:, 2:].sum(axis=1))
        in_x, in_f = (1 / (2 + np.sort(cdist(A, A))[:, math.isqrt(30)]) for A in (X, F[:, :2]))
        fitness = matrix.sum(axis=1) @ matrix + in_x + in_f
        best = np.flatnonzero(fitness < 1)
        kept = plain_truncation(X, best, 15) if len(best) > 15 else fitness.argsort()[:15]
        assert_array_equal(new.X, X[kept])
        assert_allclose(new.merit, -in_x[kept])
    assert len(search.ask()) == 15


def test_cmmocea_refuses_a_budget_below_its_two_samples():
    with pytest.raises(InputError, match="max_evals >= 200"):
        minimize(get_problem("cmmf1"), "cmmocea", max_evals=199)


@pytest.mark.parametrize("name", ["cmmode", "cmmocea", "atlas"])
def test_all_four_small_regions_of_cmmf13_are_held(name):
    problem = get_problem("cmmf13")
    result = minimize(problem, name)
    scores = score(problem, problem.reference, result.X, result.F).values
    assert scores["subsets_found"] == 4
    assert scores["igdx"] < 0.03
