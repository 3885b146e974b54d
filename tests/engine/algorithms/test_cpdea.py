import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from mmolab.engine import InputError, Problem, get_problem, minimize
from mmolab.engine.algorithms import cpdea
from mmolab.engine.algorithms.cpdea import Cpdea, CpdeaParameters
from mmolab.engine.operators.diversity import knn_archive, penalised_density
from mmolab.engine.operators.random import new_stream
from mmolab.engine.run import Run, RunSize


def dominance(F):
    return (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)


def nearest_sums(distances, k):
    return np.sort(distances, axis=1)[:, 1 : k + 1].sum(axis=1)


def plain_knn_sums(X, F, widths, eta, k):
    sigma = eta * (widths.prod() / len(X)) ** (1 / len(widths))
    d = cdist(X, X)
    c = (dominance(F) * np.exp(-(d**2) / (2 * sigma**2))).sum(axis=0) / (sigma * np.sqrt(2 * np.pi))
    return nearest_sums(d / (1 + (c[:, None] + c) / 2), k)


def plain_sparseness(X, F, k):
    knn_sums = [nearest_sums(cdist(A, A), k) for A in (X, F)]
    return sum(
        (knn_sum / knn_sum.mean() for knn_sum in knn_sums if knn_sum.any()), np.zeros(len(X))
    )


def plain_offer(X, F, capacity, k):
    keep = np.flatnonzero(~dominance(F).any(axis=0))
    if len(keep) > capacity:
        keep = np.delete(keep, plain_sparseness(X[keep], F[keep], k).argmin())
    return X[keep], F[keep]


def filled_archive(X, F, capacity, k):
    packed = knn_archive.new_archive(X.shape[1], F.shape[1], capacity, k)
    archive = knn_archive.unpack_archive(packed)
    for born, (x, f) in enumerate(zip(X, F, strict=True)):
        knn_archive.offer(archive, x, f, born)
    return packed, archive


def cases(oracles, name):
    return json.loads((oracles / "kernels" / f"{name}.json").read_text())["cases"]


PLATEAUS = Problem(lambda X: np.round(np.c_[X[:, 0], X[:, 1] - X[:, 0]], 1), [0, 0], [1, 1], 2)
CONSTANT = Problem(lambda X: np.zeros((len(X), 2)), [0, 0], [1, 1], 2)
TINY_BOX = Problem(lambda X: np.c_[X[:, 0], X[:, 1] - X[:, 0]], [0, 0], [1e-3, 1e-5], 2)


@pytest.mark.parametrize(
    ("problem", "size", "settings"),
    [
        (get_problem("idmp_m2_t1"), 30, {}),
        (get_problem("idmp_m4_t3"), 40, {"p": 0.5, "dkn": "authors"}),
        (get_problem("idmp_m3_t4"), 15, {"k": 1, "eta": 0.5}),
        (get_problem("idmp_m2_t2"), 5, {"k": 5, "eta": 10.0}),
        (PLATEAUS, 20, {}),
        (CONSTANT, 10, {"k": 2}),
        (TINY_BOX, 20, {}),
    ],
)
def test_every_step_keeps_what_a_recomputation_keeps(problem, size, settings):
    parameters = CpdeaParameters(**settings)
    run = Run(problem, Cpdea, parameters, RunSize(size, 10_000, 1))
    run.advance(problem, until=1)
    algorithm = run.algorithm
    population = penalised_density.unpack_population(algorithm.population)
    X, F = algorithm.X, algorithm.F
    archive = plain_offer(X, F, size, parameters.k)
    for _ in range(1000):
        knn_sums = plain_knn_sums(X, F, problem.upper - problem.lower, parameters.eta, parameters.k)
        by_age = np.argsort(population.born)
        assert np.array_equal(population.X.T[by_age], X)
        assert (population.floor[by_age] <= knn_sums + 1e-12 * population.pivot[by_age]).all()
        assert algorithm.counters[cpdea.REMOVED] == by_age[knn_sums.argmin()]
        assert all(map(np.array_equal, algorithm.solutions(), archive))
        knn_sumier = penalised_density.less_crowded(population, by_age[1], by_age[2])
        assert knn_sumier == by_age[1 + knn_sums[1:3].argmax()]

        x = algorithm.ask().copy()
        f = problem.evaluate(x)
        algorithm.tell(x, f)
        X, F = (np.vstack([np.delete(A, knn_sums.argmin(), 0), a]) for A, a in ((X, x), (F, f)))
        archive = plain_offer(np.r_[archive[0], x], np.r_[archive[1], f], size, parameters.k)


@given(st.integers(0, 1000), st.integers(2, 30), st.integers(1, 5), st.integers(1, 6))
def test_densities_match_the_formula(seed, size, n_var, k):
    rng = np.random.default_rng(seed)
    X, F, widths = rng.random((size, n_var)), rng.random((size, 3)).round(1), np.ones(n_var)
    np.testing.assert_allclose(
        penalised_density.penalised_densities(X, F, widths, 2.0, k),
        1 / (1 + plain_knn_sums(X, F, widths, 2.0, k)),
        rtol=1e-12,
    )


def test_exp_minus_keeps_its_error_bound():
    x = np.r_[0, np.geomspace(1e-12, 1e3, 2000), np.inf]
    values = [penalised_density.exp_minus(value) for value in x]
    np.testing.assert_allclose(values, np.exp(-x), rtol=0, atol=2e-14)


def test_the_first_parent_is_the_sparsest_survivor_or_the_authors_choice():
    rng = np.random.default_rng(1)
    stream, disagreements = new_stream(rng), 0
    for _ in range(20):
        X, F = rng.random((13, 2)), rng.dirichlet(np.ones(3), 13)
        _, archive = filled_archive(X, F, 12, 3)
        left = np.sort(archive.born[:12])
        authors = archive.born[knn_archive.sparsest(archive, True, stream)]
        paper = archive.born[knn_archive.sparsest(archive, False, stream)]
        assert authors == left[nearest_sums(cdist(X, X), 3)[left].argmax()]
        assert paper == left[plain_sparseness(X[left], F[left], 3).argmax()]
        disagreements += authors != paper
    assert disagreements


def test_equally_sparse_members_are_all_chosen():
    corners = np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]])
    _, archive = filled_archive(corners, np.zeros((4, 2)), 5, 2)
    stream = new_stream(np.random.default_rng(1))
    counts = np.bincount([knn_archive.sparsest(archive, False, stream) for _ in range(2000)])
    np.testing.assert_allclose(counts, [500] * 4, rtol=0.15)


def test_the_mate_is_one_of_the_nearest_in_archive_and_population():
    members = np.array([[0.0, 0], [0.3, 0], [0.9, 0]])
    others = np.array([[0.1, 0], [0.2, 0], [0.8, 0]])
    _, archive = filled_archive(members, np.zeros((3, 2)), 3, 2)
    packed = penalised_density.new_population(others, np.zeros((3, 2)), np.ones(2), 2.0, 2)
    population = penalised_density.unpack_population(packed)
    stream = new_stream(np.random.default_rng(1))
    mates = {cpdea._neighbour(members[0], archive, population, 0, stream)[0] for _ in range(50)}
    assert mates == {0.2, 0.3}  # 0.1 is the member that the population has just removed.


def test_the_schedule_leaves_p_at_one_for_half_the_budget():
    scheduled, constant = (
        minimize(get_problem("idmp_m2_t1"), "cpdea", pop_size=20, max_evals=1600, p=p).snapshots
        for p in ("schedule", 1)
    )
    assert scheduled[8].evaluations == 800
    assert np.array_equal(scheduled[8].X, constant[8].X)
    assert not np.array_equal(scheduled[9].X, constant[9].X)


def test_both_subsets_of_an_imbalanced_problem_are_covered():
    problem = get_problem("idmp_m2_t1")
    X = minimize(problem, "cpdea", pop_size=60, max_evals=18_000).X
    assert cdist(problem.reference.X, X).min(axis=1).mean() < 2.5e-3


def test_more_neighbours_than_members_are_refused():
    with pytest.raises(InputError, match="pop_size >= k"):
        minimize(CONSTANT, "cpdea", pop_size=4, k=5)


def test_selection_matches_the_authors_code(oracles):
    for case in cases(oracles, "cpd_selection"):
        given, expected = case["input"], case["expected"]
        widths = np.subtract(given["upper"], given["lower"])
        arguments = np.array(given["X"]), np.array(given["F"]), widths, given["eta"], given["K"]
        densities = penalised_density.penalised_densities(*arguments)
        population = penalised_density.unpack_population(
            penalised_density.new_population(*arguments)
        )
        np.testing.assert_allclose(densities, expected["fCPD"], rtol=1e-9)
        np.testing.assert_allclose(
            population.convergence, expected["local_convergence"], rtol=1e-9, atol=1e-12
        )
        assert penalised_density.most_crowded(population, 0) == expected["deleted"]


def test_the_archive_matches_the_authors_code(oracles):
    for case in cases(oracles, "archive_update"):
        given, expected = case["input"], case["expected"]
        X, F, capacity, k = np.array(given["X"]), np.array(given["F"]), given["N"], given["K"]
        _, unlimited = filled_archive(X, F, len(X), k)
        born = unlimited.born[: unlimited.size[0]]
        assert sorted(born) == expected["nondominated"]
        if len(born) > k:
            density = 1 / (1 + knn_archive.current_sparseness(unlimited)[born.argsort()])
            np.testing.assert_allclose(density, expected["fDKN_before_truncation"], rtol=1e-9)
        if len(born) == capacity + 1:  # CPDEA never removes more than one at a time.
            packed, archive = filled_archive(X, F, capacity, k)
            assert np.array_equal(knn_archive.members(packed)[0], X[expected["survivors"]])
            stale_knn_sums = archive.X.knn_sum[archive.born[:capacity].argsort()]
            density = 1 / (1 + stale_knn_sums / unlimited.X.knn_sum[: len(born)].mean())
            np.testing.assert_allclose(density, expected["fDKN_returned"], rtol=1e-9)
