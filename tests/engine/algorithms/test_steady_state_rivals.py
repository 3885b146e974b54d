"""MOEA/D, MOEA/D-AD and NIMMO are followed, child by child, by plain versions of their rules."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmolab.engine import InputError, Task, minimize
from mmolab.engine.algorithms.moead import Moead
from mmolab.engine.algorithms.moead_ad import MoeadAd
from mmolab.engine.algorithms.nimmo import Nimmo, indicator_fitness
from mmolab.engine.contract.checks import bowls
from mmolab.engine.operators.dominance.fronts import front_ranks
from mmolab.engine.operators.geometry.distances import unit_scaled
from mmolab.engine.operators.geometry.weights import weight_vectors
from mmolab.engine.operators.random import new_stream
from mmolab.engine.operators.variation.sbx import random_child


def started(method, problem, pop_size, **parameters):
    task = Task(problem.lower, problem.upper, problem.n_obj, pop_size, 10_000)
    rng = np.random.default_rng(1)
    X = method.sample(task, None, rng)
    F = problem.evaluate(X)
    return method(task, method.Parameters(**parameters), rng, X.copy(), F.copy()), X, F


def children(algorithm, problem, count):
    """Tell children that are nudged off their parents, since rounding would decide exact ties."""
    rng = np.random.default_rng(2)
    for _ in range(count):
        x = algorithm.ask() * rng.uniform(0.99, 1, problem.n_var)
        algorithm.tell(x, f := problem.evaluate(x))
        yield x[0], f[0]


def nearest(X, x, problem, count):
    return np.linalg.norm((X - x) / (problem.upper - problem.lower), axis=1).argsort()[:count]


def plain_fitness(F, kappa):
    scaled = unit_scaled(F)
    indicator = (scaled[:, None] - scaled).max(axis=2)
    terms = np.exp(-indicator / (kappa * (np.abs(indicator).max() or 1)))
    return (terms * ~np.eye(len(F), dtype=bool)).sum(axis=0)


def test_a_child_has_two_distinct_parents_from_the_pool():
    X, box = np.arange(5.0)[:, None].repeat(60, axis=1), (np.zeros(60), np.full(60, 4.0))
    pool, stream = np.array([1, 3, 4]), new_stream(np.random.default_rng(1))
    broods = [random_child(X, pool, *box, (1.0, 1e9, 0.0, 20.0), stream) for _ in range(60)]
    assert {tuple(np.unique(child.round())) for child in broods} == {(1, 3), (1, 4), (3, 4)}


@pytest.mark.parametrize("name", ["moead", "moead_ad"])
def test_decomposition_needs_a_member_per_objective(name):
    with pytest.raises(InputError, match="pop_size >= 4, not 3"):
        minimize(bowls(n_obj=4), name, pop_size=3)


@pytest.mark.parametrize(("n_obj", "scalarising"), [(2, "tchebycheff"), (3, "pbi")])
def test_moead_matches_a_plain_version(n_obj, scalarising):
    problem, W = bowls(n_obj=n_obj), weight_vectors(30, n_obj)
    algorithm, X, F = started(Moead, problem, 30, scalarising=scalarising, neighbourhood=0.2)
    ideal = F.min(axis=0)

    def value(f, w):
        if scalarising == "tchebycheff":
            return (w * (f - ideal)).max()
        foot = w * ((f - ideal) @ w) / (w @ w)
        return np.linalg.norm(foot) + 5 * np.linalg.norm(f - ideal - foot)

    for step, (x, f) in enumerate(children(algorithm, problem, 300)):
        ideal = np.minimum(ideal, f)
        for j in np.linalg.norm(W - W[step % len(W)], axis=1).argsort(kind="stable")[:6]:
            if value(f, W[j]) <= value(F[j], W[j]):
                X[j], F[j] = x, f
        np.testing.assert_array_equal(algorithm.X, X)


@pytest.mark.parametrize("n_obj", [2, 3])
def test_moead_ad_matches_a_plain_version(n_obj):
    problem, W = bowls(n_obj=n_obj), weight_vectors(15, n_obj)
    algorithm, X, F = started(MoeadAd, problem, 15)
    owners, ideal, most_beaten = np.arange(15), F.min(axis=0), 0
    for x, f in children(algorithm, problem, 1500):
        ideal = np.minimum(ideal, f)
        span = np.maximum(F.max(axis=0), f) - ideal
        scaled = (f - ideal) / span
        j = np.linalg.norm(scaled - W * (W @ scaled / (W * W).sum(1))[:, None], axis=1).argmin()
        rivals = [i for i in nearest(X, x, problem, len(X) // 10) if owners[i] == j]
        beaten = [i for i in rivals if max(W[j] * scaled) <= max(W[j] * (F[i] - ideal) / span)]
        most_beaten = max(most_beaten, len(beaten))
        if beaten or not rivals:
            X, F, owners = (
                np.concatenate([np.delete(A, beaten, axis=0), [new]])
                for A, new in ((X, x), (F, f), (owners, j))
            )
        assert algorithm.size[0] == len(X)
    assert len(X) > 30
    assert most_beaten > 1
    assert set(map(tuple, algorithm.X[: len(X)])) == set(map(tuple, X))
    returned, undominated = set(map(tuple, algorithm.solutions()[0])), X[front_ranks(F) == 0]
    assert len(returned) == 15
    assert returned < set(map(tuple, undominated))


@given(st.integers(2, 25), st.integers(2, 5), st.sampled_from([0.002, 0.05, 3.0]), st.booleans())
def test_the_indicator_fitness_matches_its_definition(size, n_obj, kappa, flat):
    F = np.random.default_rng(size).normal(size=(size, n_obj))
    F[:, 0] *= not flat
    np.testing.assert_allclose(indicator_fitness(F.T.copy(), kappa), plain_fitness(F, kappa))


@pytest.mark.parametrize("n_obj", [2, 3])
def test_nimmo_matches_a_plain_version(n_obj):
    problem = bowls(n_obj=n_obj)
    algorithm, X, F = started(Nimmo, problem, 59)
    for x, f in children(algorithm, problem, 500):
        niche = nearest(X, x, problem, 5)
        if worst := plain_fitness(np.vstack([f, F[niche]]), 0.05).argmax():
            X[niche[worst - 1]], F[niche[worst - 1]] = x, f
        np.testing.assert_array_equal(algorithm.X, X)


def test_a_nimmo_child_that_only_ties_is_dropped():
    problem = bowls(change=lambda X, F: 0 * F)
    algorithm, X, _ = started(Nimmo, problem, 30)
    list(children(algorithm, problem, 50))
    np.testing.assert_array_equal(algorithm.X, X)
