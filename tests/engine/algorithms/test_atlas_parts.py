import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize as solve
from scipy.spatial.distance import cdist, pdist
from scipy.stats import special_ortho_group

from mmolab.engine import Task
from mmolab.engine.algorithms.atlas.admission import ISOLATION, LAG, admit, front_normal
from mmolab.engine.algorithms.atlas.chart import Chart
from mmolab.engine.algorithms.atlas.cover import LEAD, swap_pass
from mmolab.engine.algorithms.atlas.descent import Descents, stretch
from mmolab.engine.algorithms.atlas.elite import margins_of, survivors
from mmolab.engine.algorithms.atlas.moves import propose
from mmolab.engine.algorithms.atlas.neighbours import nearest
from mmolab.engine.algorithms.atlas.penalties import penalised
from mmolab.engine.algorithms.atlas.probes import Probes, dominated
from mmolab.engine.algorithms.atlas.scouts import Scouts
from mmolab.engine.algorithms.atlas.survey import distance_to_earlier
from mmolab.engine.algorithms.atlas.wide_descent import WideDescent
from mmolab.engine.base.arrays import INVALID
from mmolab.engine.operators.random import new_stream

seeds = st.integers(0, 10_000)
SQUARE = Task(np.zeros(2), np.ones(2), 2, 50, 10_000)


def admitted(points, radius=0.2, tolerance=0.3, reach=0.0, spacing=0.0, duels=True):
    """The rows that remain of points with two variables, offered in turn."""
    points = np.array(points, dtype=float)
    offers = np.hstack([points, np.zeros((len(points), 2))])
    rows, places = np.zeros_like(offers), np.zeros(points.T.shape, np.float32)
    rules = (radius, tolerance, reach, spacing, 0.0, duels)
    size, judged = admit(rows, places, 0, 2, offers, points.astype(np.float32), rules)
    assert judged == len(points)
    np.testing.assert_array_equal(places[:, :size].T, rows[:size, :-2].astype(np.float32))
    return rows[:size]


def as_set(rows):
    return set(map(tuple, np.asarray(rows, dtype=float)))


@given(seeds, st.integers(2, 4))
def test_admission_follows_the_plain_rule(seed, n_obj):
    def beats(a, b):
        loss = b[2:] - a[2:]
        return loss.min() >= 0 and np.linalg.norm(a[:2] - b[:2]) < 0.3

    points, kept = np.random.default_rng(seed).random((60, 2 + n_obj)), []
    for point in points:
        beaten = any(beats(other, point) for other in kept)
        kept = [other for other in kept if not beats(point, other)] + [point] * (not beaten)
    assert as_set(admitted(points, radius=0.3, tolerance=2.0)[:, :-2]) == as_set(kept)


@given(seeds)
def test_no_tolerance_leaves_the_non_dominated_points(seed):
    points = np.random.default_rng(seed).random((80, 5))
    F = points[:, 2:]
    dominated = (F[:, None] > F).all(axis=2).any(axis=1)
    assert as_set(admitted(points, tolerance=0.0)[:, :-2]) == as_set(points[~dominated])


@pytest.mark.parametrize("order", [1, -1])
def test_a_distant_point_stays_if_it_lags_by_less_than_the_tolerance(order):
    points = [[0, 0, 0, 0], [1, 0, 0.1, 0.3], [0, 1, 0.3, 0.5]][::order]
    assert {tuple(row[:2]): row[LAG] for row in admitted(points)} == {
        (0, 0): 0,
        (1, 0): pytest.approx(0.2),
    }


def test_a_lone_dominated_point_is_refused_but_one_in_a_set_is_not():
    line = [[x, 0, x, 0.1 - x] for x in np.linspace(0, 0.1, 10)]
    local = [[x, 1, f1 + 0.1, f2 + 0.1] for x, _, f1, f2 in line]
    assert len(admitted([*line, local[0]])) == 11
    assert len(admitted([*line, local[0]], reach=1.5)) == 10
    rows = admitted(local + line, reach=0.5)
    assert len(rows) == 20
    assert rows[9, ISOLATION] == pytest.approx(4.5 * 0.1 / 9)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("lag", "size"), [(0.01, 2), (0.1, 1)])
def test_a_lone_point_that_lags_little_may_be_in_an_equivalent_set(order, lag, size):
    assert len(admitted([[0, 0, 0, 0], [1, 0, lag, lag]][::order], reach=1.5)) == size


@pytest.mark.parametrize(
    ("f2", "duels", "wins"), [(0.195, True, True), (0.197, True, False), (0.195, False, False)]
)
def test_a_duel_is_judged_along_the_normal_of_the_front(f2, duels, wins):
    # On this front f2 = 0.4 - 0.4 f1, so a plain sum of objectives would refuse both offers.
    line = [[x, 0, x, 0.4 - 0.4 * x] for x in np.linspace(0, 1, 11)]
    offer = [0.51, 0, 0.51, f2]
    rows = admitted([*line, offer], spacing=0.05, duels=duels)
    assert len(rows) == 11
    assert (tuple(offer) in as_set(rows[:, :-2])) == wins


@given(seeds, st.integers(2, 4))
def test_the_normal_has_nearly_the_least_variance_on_the_simplex(seed, n_obj):
    F = np.random.default_rng(seed).normal(size=(n_obj, 8)).astype(np.float32)
    weights = front_normal(F, np.arange(8))
    best = solve(
        lambda w: np.var(w @ F),
        np.full(n_obj, 1 / n_obj),
        bounds=[(0, 1)] * n_obj,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
    )
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert np.var(weights @ F) == pytest.approx(best.fun, rel=0.02, abs=1e-3)


@given(seeds, st.integers(0, 30))
def test_nearest_sorts_and_skips_infinity(seed, size):
    squared = np.random.default_rng(seed).random(size).astype(np.float32)
    squared[::3] = np.inf
    expected = np.argsort(squared)[: min(8, np.isfinite(squared).sum())]
    np.testing.assert_array_equal(nearest(squared, np.empty(8, np.int64)), expected)


def test_the_chart_stays_bounded_and_even_under_uneven_offers():
    chart, rng = Chart(SQUARE, 100, 0.3, True), np.random.default_rng(1)
    for _ in range(100):
        x = rng.random(40) ** 3
        chart.add(np.column_stack([x, 0 * x]), np.column_stack([x, 1 - x]))
        assert chart.size <= 100
    assert np.histogram(chart.points[:, 0], 4, (0, 1))[0].min() >= 14
    assert pdist(chart.balanced()).min() > 0.5 * chart.spacing


def test_the_chart_ignores_invalid_points_and_survives_copies_of_one_point():
    chart = Chart(SQUARE, 40, 0.3, True)
    chart.add(np.zeros((50, 2)), np.full((50, 2), 1e100))
    assert chart.size == 0
    chart.add(np.zeros((200, 2)), np.ones((200, 2)))
    assert chart.points.tolist() == [[0, 0, 1, 1]]


def test_a_balance_from_wrong_extents_is_measured_anew():
    chart, x = Chart(SQUARE, 100, 0.3, True), np.linspace(0, 1, 40)
    chart.balance = 1e5
    chart.add(np.column_stack([x / 2, 0 * x]), np.column_stack([x, 1 - x]))
    assert chart.balance == pytest.approx(0.5 / np.sqrt(2), rel=1e-3)


def levels_after_probing(height, levels, count, generalise=True):
    """How many of 20 points remain at each level of x2, whose height adds to both objectives."""

    def objectives(X):
        return np.column_stack([X[:, 0], 1 - X[:, 0]]) + height(X[:, 1:])

    X = np.array(list(itertools.product(np.linspace(0, 1, 20), levels)))
    chart = Chart(SQUARE, 100, 0.3, True)
    chart.add(X, objectives(X))
    assert chart.size == len(X)
    probes = Probes(chart, dominated(chart), count)
    assert len(probes.X) == count
    probes.tell(objectives(probes.X), generalise)
    np.testing.assert_array_equal(chart.places[:, : chart.size].T, chart.place(chart.points))
    return [np.sum(chart.points[:, 1] == level) for level in levels]


@pytest.mark.parametrize("count", [8, 20, 50])
@pytest.mark.parametrize(("ridge", "kept"), [(0, 0), (0.5, 20), (INVALID, 20)])
def test_probes_keep_dominated_points_only_behind_a_ridge(count, ridge, kept):
    def height(y):
        return 0.1 * y + ridge * (abs(y - 0.5) < 0.35)

    assert levels_after_probing(height, [0, 1], count) == [20, kept]


def test_probes_that_may_not_generalise_drop_their_own_points_only():
    assert levels_after_probing(lambda y: 0.1 * y, [0, 1], 8, generalise=False) == [20, 12]


def test_probes_judge_each_point_and_miss_a_set_that_lies_halfway():
    def height(y):
        return np.interp(y, [0, 0.25, 0.3, 0.45, 0.5, 0.55, 1], [0, 0.2, 1, 1, 0, 1, 0.1])

    assert levels_after_probing(height, [0, 0.25, 1], 40) == [20, 0, 20]


def test_blends_stay_on_a_tilted_set_and_the_other_moves_leave_it():
    chart, rng = Chart(SQUARE, 100, 0.3, True), np.random.default_rng(1)
    x = np.linspace(0.4, 0.6, 30)
    chart.add(np.column_stack([x, 2 * x - 0.5]), np.column_stack([x, 1 - x]))
    blends, mixed = (
        propose(SQUARE, chart, np.empty((0, 2)), 500, settling, rng, new_stream(rng))
        for settling in (True, False)
    )
    np.testing.assert_allclose(blends[:, 1], 2 * blends[:, 0] - 0.5)
    assert 0.4 <= blends[:, 0].min() < blends[:, 0].max() <= 0.6
    on_line = np.isclose(mixed[:, 1], 2 * mixed[:, 0] - 0.5)
    assert 0.4 < on_line.mean() < 0.65
    assert np.ptp(mixed[on_line, 0]) > 0.25


@given(seeds, st.sampled_from([0.0, 1.0, 3.0]))
def test_a_swap_pass_equals_trying_every_swap(seed, front_weight):
    rng = np.random.default_rng(seed)
    targets, pool = rng.random((40, 5), np.float32), rng.random((20, 5), np.float32)
    weights = rng.random(40)

    def costs(rows):
        gaps = pool[rows] - targets[:, None]
        in_f = (np.where(gaps < 0, LEAD, 1) * gaps**2)[..., 2:].sum(axis=2)
        return np.sqrt([(gaps[..., :2] ** 2).sum(axis=2), in_f]).min(axis=2) @ weights

    chosen = list(range(4))
    prices = np.array([1, front_weight]) / costs(chosen)
    for row in range(4, 20):
        swaps = [[*chosen[:j], row, *chosen[j + 1 :]] for j in range(4)]
        chosen = min([chosen, *swaps], key=lambda rows: prices @ costs(rows))
    found = swap_pass(targets.T.copy(), weights, pool, 4, 2, front_weight)
    assert prices @ costs(found) == pytest.approx(prices @ costs(chosen))


@given(seeds, st.sampled_from([-0.02, 0.0, 0.2]))
def test_stretch_is_a_rank_one_update_of_the_covariance(seed, weight):
    rng = np.random.default_rng(seed)
    A, z = rng.normal(size=(4, 4)), rng.uniform(-2, 2, 4)
    expected = 1.1**2 * ((1 - weight) * A @ A.T + weight * np.outer(A @ z, A @ z))
    stretch(A, z, weight, 1.1)
    np.testing.assert_allclose(A @ A.T, expected, atol=1e-12)


@pytest.mark.parametrize("learns_shapes", [True, False])
def test_descents_need_the_shape_of_a_narrow_tilted_valley(learns_shapes):
    def valley(U):
        return 1e6 * (U[:, 0] - U[:, 1]) ** 2 + (U.sum(axis=1) - 1) ** 2

    U = np.array([[0.1, 0.12], [0.9, 0.8]])
    descents = Descents(2, 2, learns_shapes)
    descents.start(U, valley(U), np.full(2, 0.03))
    stream = new_stream(np.random.default_rng(1))
    for _ in range(700):
        descents.tell(valley(descents.ask(stream)))
    assert np.allclose(descents.U, 0.5, atol=1e-3) == learns_shapes


@given(seeds)
def test_distance_to_earlier(seed):
    points = np.random.default_rng(seed).random((25, 3))
    expected = np.where(np.tri(25, k=-1, dtype=bool), cdist(points, points), np.inf).min(axis=1)
    np.testing.assert_allclose(distance_to_earlier(points.T.copy()), expected)


def scouted(function, n_var, max_evals):
    """The scouts after a run on one function, and the least value of their wide descent."""
    task, rng = Task(np.zeros(n_var), np.ones(n_var), 2, 50, max_evals), np.random.default_rng(1)
    scouts, stream, spent, least = Scouts(task, 16, True, True), new_stream(rng), 0, np.inf
    while scouts.stage != "done":
        X = scouts.ask(16, rng, stream)
        values = function(X)
        spent += len(X)
        least = min(least, values.min()) if scouts.stage == "widen" else least
        scouts.tell(X, np.column_stack([values, values]), np.full(2, 1e-2), spent / max_evals)
    return scouts, least


def test_scouts_reach_the_floor_of_steep_basins_beside_a_wide_one():
    centres = np.array(list(itertools.product([0.25, 0.75], repeat=2)))
    scouts, _ = scouted(lambda X: (cdist(X, centres) ** 2 * [1, 3, 10, 30]).min(axis=1), 2, 5000)
    assert cdist(centres, scouts.floors[:, :2]).min(axis=1).max() < 0.01


@pytest.mark.parametrize("ripples", [0, 10])
def test_only_a_rugged_landscape_gets_the_wide_descent_which_passes_most_floors(ripples):
    def rastrigin(X):
        Y = 10 * (X - 0.4) @ special_ortho_group.rvs(8, random_state=1)
        return (Y**2 + ripples * (1 - np.cos(2 * np.pi * Y))).sum(axis=1)

    scouts, least = scouted(rastrigin, 8, 20_000)
    assert scouts.rugged == (least < np.median(scouts.floors[:, -1]) / 3) == bool(ripples)


def test_the_wide_descent_solves_a_narrow_tilted_valley_from_inside_the_box():
    rotation, rng = special_ortho_group.rvs(5, random_state=1), np.random.default_rng(1)
    descent = WideDescent(np.full(5, 0.9), 0.2)
    for _ in range(130):
        U = descent.ask(rng)
        assert 0 <= U.min() <= U.max() <= 1
        descent.tell(((U - 0.3) @ rotation) ** 2 @ np.logspace(0, 6, 5))
    np.testing.assert_allclose(U, 0.3, atol=1e-4)


def test_penalties_order_feasible_then_infeasible_then_undefined():
    rows = [[1e50, 2, 0], [0, 0, 1e-3], [INVALID, INVALID, 5], [INVALID] * 3]
    F = penalised(np.array(rows), 2)
    assert F[0].tolist() == [1e50, 2]
    assert F[1, 0] >= INVALID
    assert (np.diff(F, axis=0) > 0).all()
    assert penalised(np.full((1, 2), INVALID), 2).tolist() == F[3:].tolist()


@given(seeds, st.integers(2, 4))
def test_the_elite_is_thinned_by_the_plain_rule(seed, n_obj):
    F = np.random.default_rng(seed).random((25, n_obj))
    gains = (F - F[:, None]) / np.ptp(F, axis=0)
    lengths = np.linalg.norm(gains.clip(0), axis=2)
    margins = np.where(lengths > 0, lengths, gains.max(axis=2))
    np.fill_diagonal(margins, np.inf)
    np.testing.assert_allclose(margins_of(F), margins)
    rows = list(range(25))
    while len(rows) > 10:
        rows.pop(margins[np.ix_(rows, rows)].min(axis=1).argmin())
    kept, merits = survivors(margins, 10)
    assert kept.tolist() == rows
    np.testing.assert_array_equal(merits, margins[np.ix_(rows, rows)].min(axis=1))


def test_the_elite_drops_an_older_copy_and_then_the_worst_violation():
    F = np.array([[0, 1], [3 * INVALID] * 2, [0, 1], [2 * INVALID] * 2, [5, 5.0]])
    kept = [survivors(margins_of(F), count)[0].tolist() for count in (4, 3, 2, 1)]
    assert kept == [[1, 2, 3, 4], [2, 3, 4], [2, 4], [2]]
