"""The clustering, crowding and dominance operators, against plain NumPy, SciPy and the oracles."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from mmolab.engine.base.arrays import INVALID
from mmolab.engine.operators.diversity.clustering import (
    NOISE,
    density_clusters,
    promising,
    ward_clusters,
)
from mmolab.engine.operators.diversity.harmonic import harmonic_distances, thin_regions
from mmolab.engine.operators.diversity.knn_distance import knn_sums, thin_by_knn_sum, wide_knn_sums
from mmolab.engine.operators.dominance.dominators import (
    dominated_by,
    dominators_within,
    first_front,
)
from mmolab.engine.operators.dominance.fronts import front_ranks, without_invalid
from mmolab.engine.operators.geometry.distances import mean_side, ranges, unit_scaled

rngs = st.integers(0, 10**6).map(np.random.default_rng)
sizes = st.integers(2, 60)


def clumps(rng, size, n_var=None):
    """Points around a few centres, at very different scales."""
    centres = rng.random((4, n_var or rng.integers(1, 5)))
    spread = 10.0 ** rng.uniform(-4, -0.5, (size, 1))
    return rng.choice(centres, size) + spread * rng.normal(size=(size, centres.shape[1]))


def tied_objectives(rng, size):
    return rng.integers(0, 5, (size, rng.integers(2, 5))).astype(float)


def dominance(A, B):
    return (A[:, None] <= B).all(axis=2) & (A[:, None] < B).any(axis=2)


def to_others(A):
    return cdist(A, A) + np.diag(np.full(len(A), np.inf))


def together(labels):
    return np.equal.outer(labels, labels)


def cases(oracles, name):
    return json.loads((oracles / "kernels" / f"{name}.json").read_text())["cases"]


def test_extent():
    A = np.array([[1.0, -3.0], [3.0, 5.0], [2.0, 0.0]])
    assert ranges(A).tolist() == [2, 8]
    assert mean_side(A) == pytest.approx(4)
    assert mean_side(np.array([[0.0] * 50, [1e-10] * 50])) == pytest.approx(1e-10, rel=1e-12, abs=0)


def test_invalid_rows_stay_only_to_fill_the_count():
    X, F = np.arange(4.0)[:, None], np.array([[INVALID], [1.0], [INVALID], [2.0]])
    assert without_invalid(X, F, 1)[0].ravel().tolist() == [1, 3]
    assert without_invalid(X, F, 3)[0].ravel().tolist() == [1, 3, 0]


@given(rngs, sizes)
def test_first_front(rng, size):
    F, new = np.split(tied_objectives(rng, 2 * size), 2)
    front = ~dominance(F, F).any(axis=0)
    assert_array_equal(first_front(F), front)
    assert_array_equal(dominated_by(new, F), dominance(F, new).any(axis=0))


@given(rngs, sizes, st.sampled_from([0.0, 1.0, 2.5, np.inf]))
def test_dominators_within(rng, size, radius):
    X, F = tied_objectives(rng, size), tied_objectives(rng, size)
    near = to_others(X) < radius
    beats = dominance(F, F) & near
    expected = near.sum(axis=0), beats.sum(axis=0), beats.sum(axis=1) @ beats
    assert_array_equal(dominators_within(X, F, radius), expected)


def plain_harmonic(X):
    with np.errstate(divide="ignore"):
        return (len(X) - 1) / (1 / to_others(unit_scaled(X))).sum(axis=1)


def test_harmonic_distances_by_hand():
    X = np.array([[0.0, 7.0], [1.0, 7.0], [4.0, 7.0]])
    assert_allclose(harmonic_distances(X), [2 / (4 + 1), 2 / (4 + 4 / 3), 2 / (1 + 4 / 3)])
    assert harmonic_distances(X[[0, 0, 1]]).tolist() == [0, 0, 1]
    assert harmonic_distances(X[:1]).tolist() == [0]


def test_harmonic_distances_match_the_authors_code(oracles):
    for case in cases(oracles, "harmonic_crowding"):
        found = harmonic_distances(np.array(case["input"]["X"]))
        assert_allclose(found, case["expected"]["crowding"], rtol=1e-9, atol=1e-12)


@given(rngs, st.integers(4, 60), st.booleans())
def test_thin_regions(rng, size, duplicates):
    X = clumps(rng, size)
    X = rng.choice(X, size) if duplicates else X
    regions, clusters = rng.integers(0, size // 2, size), rng.integers(0, 3, size)
    count = int(rng.integers(3, size + 1))
    rows = np.arange(size)
    while len(rows) > count:
        members = np.bincount(regions[rows])[regions[rows]]
        pool = members == members.max()
        group = pool & (clusters[rows] == np.bincount(clusters[rows][pool]).argmax())
        rows = np.delete(rows, np.where(group, plain_harmonic(X[rows]), np.inf).argmin())
    assert_array_equal(np.flatnonzero(thin_regions(X, regions, clusters, count)), rows)


@given(rngs, sizes)
def test_box_clusters_are_connected_components(rng, size):
    X = tied_objectives(rng, size)
    box = rng.integers(0, 3, X.shape[1]).astype(float)
    _, expected = connected_components((abs(X[:, None] - X) <= box).all(axis=2))
    assert_array_equal(density_clusters(X, box, np.inf, 1), expected + 1)


def test_box_clusters_match_the_authors_code(oracles):
    for case in cases(oracles, "ncm"):
        X, box = np.array(case["input"]["X"]), np.array(case["input"]["radius"], dtype=float)
        found = density_clusters(X, box, np.inf, 1)
        assert_array_equal(together(found), together(case["expected"]["labels"]))


@given(rngs, sizes, st.integers(1, 6), st.sampled_from([(2, 0.15), (9, 0.8)]))
def test_dbscan(rng, size, min_points, space):
    n_var, radius = space
    X = rng.random((size, n_var))
    near = cdist(X, X) <= radius
    core = near.sum(axis=1) >= min_points
    _, of_cores = connected_components(near[core][:, core])
    expected = [min(of_cores[row[core]] + 1, default=NOISE) for row in near]
    assert_array_equal(density_clusters(X, np.full(n_var, radius), radius, min_points), expected)


@given(rngs, sizes)
def test_ward_clusters_match_scipy(rng, size):
    A, count = clumps(rng, size), int(rng.integers(1, size + 1))
    expected = fcluster(linkage(A, "ward"), count, "maxclust")
    assert_array_equal(together(ward_clusters(A, count)), together(expected))


@given(rngs, sizes)
def test_ward_gives_the_count_asked_for_even_among_equal_rows(rng, size):
    A = np.floor(tied_objectives(rng, size) / 3)
    count = int(rng.integers(1, size + 1))
    assert len(set(ward_clusters(A, count))) == count


@given(rngs, sizes)
def test_promising(rng, size):
    F, clusters = tied_objectives(rng, size), rng.integers(0, 3, size)
    count = int(rng.integers(1, size + 1))
    expected = (clusters != NOISE) & ~(dominance(F, F) & together(clusters)).any(axis=0)
    ranks, front = front_ranks(F), 0
    while front == 0 or expected.sum() < count:
        expected |= ranks == front
        front += 1
    assert_array_equal(promising(F, clusters, count), expected)


def plain_knn_sums(A, k):
    return np.sort(to_others(A))[:, : min(k, len(A) - 1)].sum(axis=1)


@given(rngs, sizes, st.integers(1, 6))
def test_knn_sums(rng, size, k):
    A = rng.choice(clumps(rng, size), size)
    assert_allclose(knn_sums(A, k), plain_knn_sums(A, k))


def test_knn_sums_in_many_variables_where_one_axis_rules_nothing_out():
    A = np.random.default_rng(1).random((90, 40))
    assert_allclose(knn_sums(A, 2), plain_knn_sums(A, 2))
    rows = np.arange(len(A))
    while len(rows) > 30:
        rows = np.delete(rows, plain_knn_sums(A[rows], 2).argmin())
    assert_array_equal(np.flatnonzero(thin_by_knn_sum((A,), 2, 30)), rows)


def test_wide_knn_sums():
    rng = np.random.default_rng(1)
    A, rows = clumps(rng, 80), rng.integers(80, size=600)
    assert_allclose(wide_knn_sums(A, rows, 40), plain_knn_sums(A, 40)[rows])


@given(rngs, sizes, st.integers(1, 2), st.booleans())
def test_thin_by_knn_sum(rng, size, n_spaces, constant):
    spaces = (rng.choice(clumps(rng, size), size), clumps(rng, size) * (not constant))[:n_spaces]
    count = int(rng.integers(1, size + 2))
    rows = np.arange(size)
    while len(rows) > count:
        knn_sum = [plain_knn_sums(A[rows], 2) for A in spaces]
        rows = np.delete(rows, sum(r / (r.max() or 1) for r in knn_sum).argmin())
    assert_array_equal(np.flatnonzero(thin_by_knn_sum(spaces, 2, count)), rows)
