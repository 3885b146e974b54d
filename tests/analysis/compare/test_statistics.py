import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mmolab.analysis.compare import statistics
from mmolab.analysis.figures.indicators import level_groups

tied_samples = st.lists(st.sampled_from([0.0, 1.0, 2.5, 7.0, math.inf]), min_size=4, max_size=12)
distinct_samples = st.lists(st.floats(0, 1), min_size=4, max_size=12, unique=True)


def test_rank_sum_of_small_samples_counts_the_arrangements():
    x, y = np.array([1.0, 2, 3, 6]), np.array([4.0, 5, 7, 8, 9])
    sums = [sum(chosen) for chosen in itertools.combinations(range(1, 10), 4)]
    p, a12 = statistics.rank_sum([x, y], 0.05)
    assert p[0, 1] == p[1, 0] == pytest.approx(2 * np.mean(np.array(sums) <= x.sum()))
    assert (a12[0, 1], a12[1, 0]) == pytest.approx((18 / 20, 2 / 20))


def test_rank_sum_with_ties_follows_the_normal_approximation():
    x, y = np.repeat([0.0, 1.0], [8, 2]), np.repeat([0.0, 1.0], [2, 8])
    # U = 80 of 100, with two ties of ten values each.
    variance = 100 / 12 * (21 - 2 * (10**3 - 10) / (20 * 19))
    expected = math.erfc((80 - 50 - 0.5) / math.sqrt(2 * variance))
    assert statistics.rank_sum([x, y], 0.05)[0][0, 1] == pytest.approx(expected)


@given(st.lists(tied_samples | distinct_samples, min_size=2, max_size=4))
def test_batching_changes_no_pair(samples):
    p, a12 = statistics.rank_sum([np.array(sample) for sample in samples], 0.05)
    for (i, x), (j, y) in itertools.permutations(enumerate(samples), 2):
        assert a12[i, j] == pytest.approx(np.mean([(a < b) + (a == b) / 2 for a in x for b in y]))
        expected = 1.0 if len({*x, *y}) == 1 else stats.mannwhitneyu(x, y).pvalue
        assert p[i, j] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("sizes", "tested"), [((1, 1), False), ((1, 99), False), ((3, 3), False), ((4, 4), True)]
)
def test_samples_too_small_to_differ_are_not_tested(sizes, tested):
    p, a12 = statistics.rank_sum([np.zeros(sizes[0]), np.ones(sizes[1])], 0.05)
    assert np.isnan(p[0, 1]) != tested
    assert a12[0, 1] == 1


def test_holm_by_hand():
    adjusted = statistics.holm(np.array([0.04, np.nan, 0.01, 0.03, 0.6, 0.005]))
    np.testing.assert_allclose(adjusted, [0.09, np.nan, 0.04, 0.09, 0.6, 0.025])


def test_friedman_and_nemenyi_by_hand():
    test = statistics.friedman(np.array([[1.0, 2, 3]] * 3 + [[2, 1, 3]]), 0.05)
    # Rank sums 5, 7 and 12. With two degrees of freedom, p = exp(-statistic / 2).
    assert test.statistic == pytest.approx(12 / (4 * 3 * 4) * (25 + 49 + 144) - 3 * 4 * 4)
    assert test.p == pytest.approx(math.exp(-6.5 / 2))
    # The tabulated upper 5% point of the range of three normal values is 3.314.
    assert test.critical_difference == pytest.approx(3.314 * math.sqrt(12 / 48), abs=1e-3)
    ranges = np.ptp(np.random.default_rng(1).normal(size=(200_000, 3)), axis=1)
    assert test.pairwise_p[0, 2] == pytest.approx(np.mean(ranges > 1.75 / 0.5), abs=2e-3)


@pytest.mark.parametrize(
    ("ranks", "reason"),
    [([[1, 2]] * 5, "three algorithms"), ([[1, 2, 3]], "two problems"), ([[2, 2, 2]] * 3, "tie")],
)
def test_friedman_says_why_it_does_not_apply(ranks, reason):
    assert reason in statistics.friedman(np.array(ranks, dtype=float), 0.05)


def test_bars_join_the_longest_stretches_within_the_critical_difference():
    assert level_groups(np.array([1.0, 1.5, 2.2, 2.4, 5.0]), 1.3) == [(0, 2), (1, 3)]


def test_share_interval():
    low, high = statistics.share_interval([0, 30, 7], [30, 30, 20])
    edge, exact = 0.025 ** (1 / 30), stats.binomtest(7, 20).proportion_ci()
    np.testing.assert_allclose(low, [0, edge, exact.low])
    np.testing.assert_allclose(high, [1 - edge, 1, exact.high])


def test_mean_interval_is_near_the_normal_one_for_a_large_sample():
    sample = np.random.default_rng(1).normal(size=400)
    expected = sample.mean() + np.array([-1.96, 1.96]) * sample.std() / 20
    np.testing.assert_allclose(statistics.mean_interval(sample), expected, atol=0.01)


@given(distinct_samples)
def test_quartiles_match_numpy(sample):
    expected = np.quantile(sample, [0.25, 0.5, 0.75])
    np.testing.assert_allclose(statistics.quartiles(np.array(sample)), expected, atol=1e-15)


def test_infinite_values_keep_their_order():
    sample = np.array([1, 2, 3, np.inf, np.inf])
    assert statistics.quartiles(sample).tolist() == [2, 3, np.inf]
    np.testing.assert_equal(statistics.mean_and_std(sample), (np.inf, np.nan))
    assert statistics.ranks([np.inf, 1, np.inf]).tolist() == [2.5, 1, 2.5]


def test_equal_values_have_equal_means_whatever_their_number():
    assert {statistics.mean_and_std(np.full(n, 0.1)) for n in (3, 7, 30)} == {(0.1, 0.0)}


@pytest.mark.parametrize(("runs", "tabulated_t"), [(2, 6.314), (3, 2.920), (11, 1.812)])
def test_the_equivalence_margin_has_the_smaller_samples_degrees_of_freedom(runs, tabulated_t):
    # The standard errors are 0.3 and 0.4, so that of the difference is 0.5.
    small, large = (1.0, 0.3 * math.sqrt(runs), runs), (3.0, 4.0, 100)
    expected = pytest.approx(2 + 0.5 * tabulated_t, abs=1e-3)
    assert statistics.gap_bound(small, large, 0.05) == expected
    assert statistics.gap_bound(large, small, 0.05) == expected


def test_igd_union():
    union = statistics.igd_union(0.009783, 0.039068, 0.009408, 0.108492)
    assert union == pytest.approx(-2.33871, abs=1e-5)
    assert math.isnan(statistics.igd_union(0.0, 1.0, 1.0, 1.0))
