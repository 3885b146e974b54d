import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist

from mmolab.engine.operators import random
from mmolab.engine.operators.diversity.crowding import crowding_distance
from mmolab.engine.operators.dominance.fronts import dominates, front_ranks, last_front
from mmolab.engine.operators.geometry import distances
from mmolab.engine.operators.geometry.weights import simplex_lattice, weight_vectors
from mmolab.engine.operators.variation import sbx
from mmolab.engine.operators.variation.selection import tournament

WIDE = np.full(1, -1e6), np.full(1, 1e6)


@st.composite
def tables(draw):
    """Coarse tables are full of ties and duplicates; fine ones have none."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    levels = draw(st.sampled_from([1, 3, 8, 10**9]))
    return rng.integers(levels, size=(draw(st.integers(1, 60)), draw(st.integers(1, 4)))) / levels


@pytest.fixture
def stream():
    return random.new_stream(np.random.default_rng(1))


def fits(sample, cdf):
    return stats.kstest(sample, cdf).pvalue > 1e-3


def is_even(sample, count):
    return stats.chisquare(np.bincount(sample, minlength=count)).pvalue > 1e-3


def test_a_stream_draws_the_numbers_of_numpys_sfc64(stream):
    twin = np.random.Generator(np.random.SFC64(np.random.default_rng(1).integers(2**63)))
    assert [random.uniform(stream) for _ in range(1000)] == twin.random(1000).tolist()


def test_integers_and_distinct_pairs_are_even(stream):
    singles = [random.integer(stream, 7) for _ in range(5000)]
    assert set(singles) == set(range(7))
    assert is_even(singles, 7)
    pairs = list(itertools.permutations(range(4), 2))
    assert is_even([pairs.index(random.two_distinct(stream, 4)) for _ in range(5000)], 12)


def test_normal_numbers(stream):
    assert fits([random.normal(stream) for _ in range(20_000)], stats.norm.cdf)


@pytest.mark.parametrize("eta", [1.0, 20.0])
def test_sbx_keeps_half_exchanges_a_quarter_and_spreads_by_debs_law(stream, eta):
    X, pairs = np.array([[1.0], [3.0]]), 20_000
    children = sbx.breed(X, np.repeat([0, 1], pairs), *WIDE, (1.0, eta, 0.0, 20.0), stream)
    first, second = children.reshape(2, pairs)
    np.testing.assert_allclose(first + second, 4)
    assert np.mean(first == 1) == pytest.approx(0.5, abs=0.015)
    assert np.mean(first > 2) == pytest.approx(0.25, abs=0.015)
    beta = np.abs(first[first != 1] - 2)
    assert fits(beta, lambda b: np.where(b < 1, b ** (eta + 1) / 2, 1 - b ** -(eta + 1) / 2))


def test_the_crossover_probability_applies_to_whole_pairs(stream):
    X, box = np.array([np.zeros(30), np.ones(30)]), (np.full(30, -9.0), np.full(30, 9.0))
    children = sbx.breed(X, np.repeat([0, 1], 4000), *box, (0.3, 20.0, 0.0, 20.0), stream)
    assert children[:4000].any(axis=1).mean() == pytest.approx(0.3, abs=0.025)


def test_one_child_is_distributed_like_the_first_of_a_pair(stream):
    X, box, rates = np.array([[1.0], [3.0]]), (np.zeros(1), np.full(1, 4.0)), (0.9, 5.0, 0.5, 5.0)
    singles = np.empty((10_000, 1))
    for child in singles:
        sbx.breed_one(X[0], X[1], *box, rates, stream, child)
    firsts = sbx.breed(X, np.repeat([0, 1], 10_000), *box, rates, stream)[:10_000]
    assert stats.ks_2samp(singles[:, 0], firsts[:, 0]).pvalue > 1e-3


def test_polynomial_mutation_follows_its_law_cut_at_the_bounds(stream):
    X, box = np.array([[3.0]]), (np.full(1, 2.0), np.full(1, 12.0))
    children = sbx.breed(X, np.zeros(40_000, int), *box, (0.0, 20.0, 0.25, 2.0), stream)
    steps = (children[children != 3] - 3) / 10
    assert len(steps) / 40_000 == pytest.approx(0.25, abs=0.01)

    def cdf(step):
        # Each side holds half of the mass, with a density in proportion to (1 - |step|)^2.
        below = ((1 + step) ** 3 - 0.9**3) / (1 - 0.9**3)
        return np.where(step < 0, below, 1 + (1 - (1 - step) ** 3) / (1 - 0.1**3)) / 2

    assert fits(steps, cdf)


@pytest.mark.parametrize("count", [1, 2, 7, 500])
def test_breeding_gives_one_child_per_parent_inside_the_box(stream, count):
    X, box = np.array([[0.0, 1.0], [1.0, 0.0]]), (np.zeros(2), np.ones(2))
    pool = (np.arange(count) < count / 2).astype(int)
    children = sbx.breed(X, pool, *box, (1.0, 0.0, 0.5, 0.0), stream)
    assert children.shape == (count, 2)
    assert ((children >= 0) & (children <= 1)).all()
    np.testing.assert_array_equal(sbx.breed(X, pool, *box, (0.0,) * 4, stream), X[pool])


def test_mutations_are_shared_among_the_variables():
    assert sbx.Variation(0.9, 15, 2, 10).rates(8) == (0.9, 15, 0.25, 10)


def test_a_tournament_prefers_rank_and_then_the_tie_value(stream):
    winners = tournament(np.array([1, 0, 1, 2]), np.array([5.0, 9.0, 4.0, 0.0]), 32_000, stream)
    # Of 16 equally likely draws, the members win 7, 5, 3 and 1 in order of merit.
    np.testing.assert_allclose(np.bincount(winners) / 2000, [3, 7, 5, 1], atol=0.15)


@given(tables())
def test_fronts_match_repeated_peeling(F):
    beats = (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)
    assert [dominates(F, 0, F, j) for j in range(len(F))] == beats[0].tolist()
    expected, left = np.zeros(len(F), int), np.ones(len(F), bool)
    while (left := beats[left].any(axis=0)).any():
        expected += left
    np.testing.assert_array_equal(front_ranks(F), expected)


def test_the_last_front_is_the_one_that_reaches_the_count():
    ranks = np.array([1, 0, 2, 0, 1, 1])
    assert [last_front(ranks, count) for count in (1, 2, 3, 5, 6, 99)] == [0, 0, 1, 1, 2, 2]


def test_crowding_distance_by_hand():
    A = np.array([[0.0, 10, 7], [1, 6, 7], [9, 9, 9], [3, 1, 7], [4, 0, 7]])
    crowding = crowding_distance(A, np.array([0, 0, 1, 0, 0]))
    np.testing.assert_allclose(crowding, [np.inf, 0.75 + 0.9, np.inf, 0.75 + 0.6, np.inf])


@given(tables())
def test_crowding_distance_matches_numpy(A):
    ranks, expected = np.arange(len(A)) % 3, np.zeros(len(A))
    for front, column in itertools.product(set(ranks), A.T):
        rows = np.flatnonzero(ranks == front)
        rows = rows[column[rows].argsort(kind="stable")]
        if (span := np.ptp(column[rows])) or len(rows) == 1:
            expected[rows[1:-1]] += (column[rows[2:]] - column[rows[:-2]]) / span
            expected[rows[[0, -1]]] = np.inf
    np.testing.assert_allclose(crowding_distance(A, ranks), expected)


@given(tables())
def test_distances_match_scipy(A):
    expected, squares = cdist(A, A), np.empty(len(A))
    np.testing.assert_allclose(distances.pairwise(A), expected)
    assert distances.squared_distance(A, 0, A, len(A) - 1) == pytest.approx(expected[0, -1] ** 2)
    distances.squared_distances_to(A.T.copy(), A[-1], squares)
    np.testing.assert_allclose(squares, expected[-1] ** 2)


@pytest.mark.parametrize("n_var", [1, 3, 4, 7, 8, 101])
def test_squared_distances_are_summed_from_left_to_right(n_var):
    """Another order would round differently, and so change every algorithm's results."""
    A, squares = np.random.default_rng(n_var).normal(size=(37, n_var)), np.empty(37)
    distances.squared_distances_to(A.T.copy(), A[-1], squares)
    assert np.array_equal(squares, np.square(A - A[-1]).cumsum(axis=1)[:, -1])


def test_unit_scaling_sends_a_constant_column_to_zero():
    scaled = distances.unit_scaled(np.array([[-2.0, 5], [0, 5], [6, 5]]))
    assert scaled.tolist() == [[0, 0], [0.25, 0], [1, 0]]


@given(tables(), st.integers(1, 70))
def test_each_farthest_point_is_farthest_from_those_before(A, count):
    chosen = distances.farthest_points(A, count, len(A) // 2)
    assert chosen[0] == len(A) // 2
    assert len(set(chosen)) == len(chosen) == min(count, len(A))
    for step in range(1, len(chosen)):
        gaps = cdist(A, A[chosen[:step]]).min(axis=1)
        assert gaps[chosen[step]] == pytest.approx(gaps.max())


@pytest.mark.parametrize(("divisions", "n_obj"), [(1, 2), (5, 2), (4, 3), (3, 5)])
def test_the_lattice_holds_every_composition(divisions, n_obj):
    grid = itertools.product(range(divisions + 1), repeat=n_obj)
    lattice = np.rint(simplex_lattice(divisions, n_obj) * divisions)
    assert sorted(map(tuple, lattice)) == [point for point in grid if sum(point) == divisions]


@pytest.mark.parametrize(
    ("requested", "n_obj", "count"),
    [(37, 2, 37), (100, 3, 91), (210, 3, 210), (240, 4, 220), (2, 3, 3), (156, 8, 120 + 36)],
)
def test_weight_vectors_are_distinct_positive_and_as_many_as_fit(requested, n_obj, count):
    weights = weight_vectors(requested, n_obj)
    assert len(np.unique(weights, axis=0)) == len(weights) == count
    assert weights.min() > 0
    np.testing.assert_allclose(weights.sum(axis=1), 1, atol=1e-5)


def test_the_inner_layer_is_shrunk_halfway_to_the_centre():
    inner = weight_vectors(156, 8)[math.comb(10, 3) :]
    assert (inner.min(), inner.max()) == (1 / 16, 9 / 16)
