import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmolab.engine.operators import ordering
from mmolab.engine.operators.diversity.scd_archive import new_room, store_best
from mmolab.engine.operators.diversity.special_crowding import scd_order, special_crowding
from mmolab.engine.operators.dominance.fronts import front_ranks
from mmolab.engine.operators.ordering import nearest_few

levels = st.sampled_from([1, 3, 8, 10**9])


def table(seed, shape, levels):
    return np.random.default_rng(seed).integers(levels, size=shape) / levels


@pytest.mark.parametrize("size", [1, 2, 16, 17, 320, 321, 640, 1500])
@pytest.mark.parametrize("levels", [1, 5, 10**9])
def test_sorting_is_numpys_stable_sort(size, levels):
    A = table(size, (size, 3), levels)
    np.testing.assert_array_equal(ordering.lexicographic_order(A), np.lexsort(A.T[::-1]))


@given(st.integers(1, 90), st.integers(1, 90), levels)
def test_the_smallest_values_come_in_stable_order(size, count, levels):
    values, count = table(size, size, levels), min(count, size)
    expected = values.argsort(kind="stable")[:count]
    np.testing.assert_array_equal(ordering.smallest(values, count), expected)
    for scale in (1e-30, 1.0, 1e30):
        np.testing.assert_array_equal(nearest_few(scale * values, count), expected)


@given(st.integers(1, 60), levels)
def test_distinct_rows_are_the_first_occurrences(size, levels):
    A = table(size, (size, 2), levels)
    assert ordering.distinct_rows(A).tolist() == sorted(np.unique(A, True, axis=0)[1])


def plain_scd(X, F):
    def gaps(column, is_objective):
        order, scores = column.argsort(kind="stable"), np.ones(len(column))
        values = column[order]
        if span := np.ptp(values):
            scores[order] = 2 * np.gradient(values) / span
        if is_objective:
            scores[order[-1]], scores[order[0]] = 0, 1
        return scores

    in_x, in_f = (sum(gaps(c, A is F) for c in A.T) / A.shape[1] for A in (X, F))
    sparse = (in_x > sum(in_x) / len(X)) | (in_f > sum(in_f) / len(X))
    return np.where(sparse, np.maximum(in_x, in_f), np.minimum(in_x, in_f))


@given(st.integers(1, 60), st.integers(1, 3), st.integers(2, 4), levels)
def test_scd_matches_numpy(size, n_var, n_obj, levels):
    X, F = table(1, (size, n_var), levels), table(2, (size, n_obj), levels)
    ranks = front_ranks(F)
    crowding = special_crowding(X, F, ranks)
    for front in set(ranks):
        rows = ranks == front
        np.testing.assert_allclose(crowding[rows], plain_scd(X[rows], F[rows]))
    np.testing.assert_array_equal(scd_order(X, F, ranks), np.lexsort((-crowding, ranks)))


def test_scd_by_hand():
    X, f1 = np.array([[0.0], [1], [2], [10]]), np.array([0.0, 1, 8, 10])
    # In x the scores are 0.2, 0.2, 0.9, 1.6 (mean 0.725); in f 0.5, 0.8, 0.9, 0.5 (mean 0.675).
    crowding = special_crowding(X, np.column_stack([f1, 10 - f1]), np.zeros(4, int))
    np.testing.assert_allclose(crowding, [0.2, 0.8, 0.9, 1.6])


def test_scd_matches_the_authors_code(oracles):
    oracle = json.loads((oracles / "kernels/special_crowding_distance.json").read_text())
    assert oracle["cases"]
    for case in oracle["cases"]:
        X, F = (np.array(case["input"][name], dtype=float) for name in "XF")
        expected, ranks = case["expected"]["original"], front_ranks(F)
        np.testing.assert_array_equal(ranks + 1, expected["front"])
        crowding = special_crowding(X, F, ranks)
        np.testing.assert_allclose(crowding, expected["scd"], **oracle["tolerance"])
        np.testing.assert_array_equal(scd_order(X, F, ranks), expected["order"])


@pytest.mark.parametrize("size", [1, 2, 3, 8, 9, 32, 33, 64, 65, 200])
@pytest.mark.parametrize("levels", [1, 3, 8, 10**9])
def test_an_archive_is_stored_in_exactly_the_scd_order(size, levels):
    room = new_room(size, 5)
    # The last two scales make keys that single precision cannot tell apart, or cannot hold.
    for seed, (scale, shift) in enumerate([(1, 0), (1, -0.5), (1e-9, 1), (1e100, 0)] * 2):
        points, n_var = scale * table(seed, (size, 5), levels) + shift, 1 + seed % 3
        X, F, one_front = points[:, :n_var].copy(), points[:, n_var:].copy(), seed > 5
        expected = points[scd_order(X, F, front_ranks(F) * (not one_front))]
        for count in (1, size // 2 + 1, size + 1):
            archive = points.copy()
            stored = store_best(archive, size, n_var, one_front, count, archive, room)
            np.testing.assert_array_equal(archive[:stored], expected[:count])
