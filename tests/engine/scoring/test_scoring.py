"""Scores, convergence curves and the pooled reference set."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from mmolab.engine import InputError, Problem, Reference, get_problem
from mmolab.engine.indicators import igd
from mmolab.engine.run import Snapshot
from mmolab.engine.scoring import (
    INDICATORS,
    KNOWN,
    curves,
    empirical,
    find_indicator,
    pooled_reference,
    scaled_igd,
    score,
)

IDMP = get_problem("idmp_m2_t1")
EASY = IDMP.reference.X[IDMP.reference.subset == 0]
EASY_F = IDMP.evaluate(EASY)
FLIP = np.array([1, -1])
FLIPPED = Problem(lambda X: IDMP.evaluate(X) * FLIP, IDMP.lower, IDMP.upper, 2, maximize=[1])


def defined(scores):
    assert list(scores.values) == list(INDICATORS)
    return {key for key, value in scores.values.items() if value is not None}


def test_covering_one_subset_of_two_gives_the_published_plateaus():
    scores = score(IDMP, IDMP.reference, EASY, EASY_F)
    expected = {"igdx": 0.673, "igdx_scaled": 0.337, "igd": 0, "igd_plus": 0, "igdm": 0.5}
    expected |= {"hv": 0.22**2 - 0.2**2 / 2, "cr": 0, "psp": 0, "subsets_found": 1}
    assert scores.values == approx(expected, abs=5e-4)
    assert scores.subset_counts == (1000, 0)
    assert scores.hv_reference == approx((0.22, 0.22))


def test_psp_is_cr_over_igdx_and_undefined_for_a_perfect_set():
    X = np.array([[-0.5, -0.5], [0.5, 0.5]])
    values = score(IDMP, IDMP.reference, X, IDMP.evaluate(X)).values
    assert values["psp"] == approx((1 / 1.2) ** 0.5 / 0.05, rel=2e-3)
    X = IDMP.reference.X
    assert defined(score(IDMP, IDMP.reference, X, IDMP.evaluate(X))) == set(INDICATORS) - {"psp"}


IN_F, IN_X = {"igd", "igd_plus", "hv"}, {"igdx", "igdx_scaled", "cr", "psp"}


@pytest.mark.parametrize(
    ("reference", "X", "expected"),
    [
        (None, EASY, set()),
        (IDMP.reference, None, IN_F),
        (Reference(F=IDMP.reference.F), EASY, IN_F),
        (Reference(X=IDMP.reference.X), EASY, IN_X),
        (replace(IDMP.reference, front_index=None), EASY, IN_F | IN_X | {"subsets_found"}),
        (replace(IDMP.reference, subset=None), EASY, IN_F | IN_X | {"igdm"}),
    ],
)
def test_what_the_reference_cannot_give_is_undefined(reference, X, expected):
    scores = score(IDMP, reference, X, EASY_F)
    assert defined(scores) == expected
    assert (scores.subset_counts is not None) == ("subsets_found" in expected)
    assert (scores.hv_reference is not None) == ("hv" in expected)


def test_an_empty_set_has_no_scores():
    assert not defined(score(IDMP, IDMP.reference, EASY[:0], EASY_F[:0]))


def test_maximising_the_negative_changes_no_score():
    X = EASY[::50] + 0.003
    plain = score(IDMP, IDMP.reference, X, IDMP.evaluate(X))
    reference = replace(IDMP.reference, F=IDMP.reference.F * FLIP)
    flipped = score(FLIPPED, reference, X, FLIPPED.evaluate(X))
    assert flipped.values == approx(plain.values)
    assert flipped.hv_reference == approx((0.22, -0.22))


def test_without_local_heeds_a_maximised_objective():
    F = np.array([[1.0, 5], [2, 6], [1, 4], [2, 5]])
    reference = Reference(np.eye(4), F, np.array([1, 1, 0, 0]), np.array([True, False]))
    assert_array_equal(reference.without_local(FLIP).F, F[:2])


def test_a_fixed_variable_changes_no_distance():
    def widened(X):
        return np.column_stack([X, np.full(len(X), 7.0)])

    problem = Problem(lambda X: IDMP.evaluate(X[:, :2]), [-1, -1, 7], [1, 1, 7], 2)
    reference = replace(IDMP.reference, X=widened(IDMP.reference.X))
    expected = score(IDMP, IDMP.reference, EASY, EASY_F).values
    assert score(problem, reference, widened(EASY), EASY_F).values == approx(expected)


def test_hypervolume_is_left_out_where_it_would_take_long():
    problem = get_problem("dtlz2", n_obj=7)
    X, F = problem.reference.X[:20], problem.reference.F[:20]
    assert defined(score(problem, problem.reference, X, F)) == IN_X | {"igd", "igd_plus", "igdm"}


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("mmf1", lambda u, v: [1 + 2 * u, -np.sin(6 * np.pi * abs(2 * u - 1))]),
        ("mmf14", lambda u, v: [u, v, 0.75]),
        ("mmf15_a", lambda u, v: [u, v, np.sin(np.pi * v) / 2]),
        ("mmf13", lambda u, v: [0.1 + u, 0.25 + v / 2, (1 - v / 2) ** 2]),
        ("mmmop2a", lambda u, v: [u, (np.exp(np.pi / 20) - 0.25) / 9.75, 0.5]),
        ("mmmop5b", lambda u, v: [u, v, *[0.5] * 5]),
    ],
)
def test_every_optimal_solution_is_in_a_subset_however_coarse_the_reference(name, optimum):
    problem = get_problem(name)
    X = np.array([optimum(u, v) for u, v in np.random.default_rng(1).random((200, 2))])
    assert sum(score(problem, problem.reference, X, problem.evaluate(X)).subset_counts) == 200


def test_a_negated_or_inverted_indicator_is_another_quantity():
    others = "-HV −HV －HV (-)HV HV(-) neg_hv 1-HV 1/HV HV^-1 HV↓ IGD↑ 1/PSP /PSP rPSP ~CR IGD- HV%"
    assert [name for name in others.split() if find_indicator(name)] == []
    ours = {"HV ↑": "hv", "IGD-X": "igdx", "$IGD^{+}$": "igd_plus", "ＩＧＤ（Ｆ）": "igd"}
    assert {name: find_indicator(name) for name in ours} == ours


def test_scaled_igd_is_in_units_of_the_fronts_extent():
    front = Reference(F=np.array([[0.0, 500, 7], [2, 100, 7]]))
    assert scaled_igd(front, np.array([[0.0, 500, 9]])) == pytest.approx(2**0.5 / 2)
    assert scaled_igd(Reference(F=front.F[:1]), front.F) is None


def test_curves_follow_the_snapshots():
    snapshots = [Snapshot(count, EASY[:count], EASY_F[:count]) for count in (0, 5, 500)]
    found = curves(IDMP.reference, snapshots)
    for key in ("igdx", "igd"):
        expected = [score(IDMP, IDMP.reference, s.X, s.F).values[key] for s in snapshots[1:]]
        assert_allclose(found[key], [np.nan, *expected])
    assert list(curves(Reference(F=EASY_F), snapshots)) == ["igd"]
    assert curves(None, snapshots) == {}


def runs(problem, count):
    """Exact on the first subset of IDMP, nearly so on the second, with some poor designs."""
    rng = np.random.default_rng(1)
    for _ in range(count):
        along = rng.uniform(-0.1, 0.1, 50)
        first = np.column_stack([along - 0.5, np.full(50, -0.5)])
        second = np.column_stack([along + 0.5, rng.uniform(0.5001, 0.5005, 50)])
        X = np.vstack([first, second, first + np.array([0, 0.002]), rng.uniform(-0.3, 0.3, (9, 2))])
        yield X, problem.evaluate(X)


@pytest.mark.parametrize(("problem", "count"), [(IDMP, 10), (FLIPPED, 10), (IDMP, 400)])
def test_pool_keeps_nearly_optimal_equivalents_and_drops_poor_designs(problem, count):
    pooled = pooled_reference(problem, runs(problem, count))
    assert pooled.kind == "empirical" and pooled.subset is pooled.front_index is None
    assert max(len(pooled.X), len(pooled.F)) <= empirical.SIZE
    assert 0.35 < np.mean(pooled.X[:, 0] > 0) < 0.65
    assert igd(pooled.X, IDMP.reference.X) < 1e-3 and igd(IDMP.reference.X, pooled.X) < 3e-4
    assert_allclose(pooled.F @ problem.sign, 0.2)
    assert igd(pooled.F * problem.sign, IDMP.reference.F) < 1e-3


def test_pool_keeps_a_region_that_only_one_run_of_many_found():
    rng = np.random.default_rng(1)
    sets = [IDMP.reference.X[-3:]] + [rng.normal(EASY, [1e-4, 0]) for _ in range(50)]
    pooled = pooled_reference(IDMP, ((X, IDMP.evaluate(X)) for X in sets))
    assert (pooled.X[:, 0] > 0).any()


def test_pool_of_nothing_or_of_one_repeated_design():
    assert pooled_reference(IDMP, [(EASY[:0], EASY_F[:0])]).X is None
    pooled = pooled_reference(IDMP, [(EASY[:1], EASY_F[:1])] * 3)
    assert_array_equal([pooled.X, pooled.F], [EASY[:1], EASY_F[:1]])


def test_named_indicators_alone_are_scored_and_a_wrong_name_is_refused():
    every = score(IDMP, IDMP.reference, EASY, EASY_F, KNOWN).values
    for name in KNOWN:
        assert score(IDMP, IDMP.reference, EASY, EASY_F, [name]).values == {name: every[name]}
    with pytest.raises(InputError, match="Unknown indicator 'idg'"):
        score(IDMP, IDMP.reference, EASY, EASY_F, ["idg"])
