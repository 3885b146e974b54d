import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mmolab.analysis.compare import exact, statistics
from mmolab.analysis.figures.indicators import level_groups

tied_samples = st.lists(st.sampled_from([0.0, 1.0, 2.5, 7.0, math.inf]), min_size=4, max_size=7)
distinct_samples = st.lists(st.floats(0, 1), min_size=4, max_size=7, unique=True)


def test_rank_sum_of_small_samples_counts_the_arrangements():
    x, y = np.array([1.0, 2, 3, 6]), np.array([4.0, 5, 7, 8, 9])
    sums = [sum(chosen) for chosen in itertools.combinations(range(1, 10), 4)]
    p, a12 = statistics.rank_sum([x, y], 0.05)
    assert p[0, 1] == p[1, 0] == pytest.approx(2 * np.mean(np.array(sums) <= x.sum()))
    assert (a12[0, 1], a12[1, 0]) == pytest.approx((18 / 20, 2 / 20))


@pytest.mark.parametrize(
    ("runs", "found", "expected"), [(10, 4, 0.087), (6, 4, 0.061), (30, 4, 0.112)]
)
def test_counts_get_no_false_mark(runs, found, expected):
    p = statistics.rank_sum([np.zeros(runs), 1.0 * (np.arange(runs) < found)], 0.05)[0][0, 1]
    assert p == pytest.approx(expected, abs=5e-4)
    assert p == pytest.approx(stats.fisher_exact([[0, runs], [found, runs - found]]).pvalue)


def test_large_samples_with_few_ties_follow_the_normal_approximation():
    x, y = np.arange(30.0), np.arange(30.0) + 9
    assert statistics.rank_sum([x, y], 0.05)[0][0, 1] == stats.mannwhitneyu(x, y).pvalue


def enumerated(samples, statistic, kind, **options):
    options |= {"permutation_type": kind, "n_resamples": np.inf, "vectorized": True}
    return stats.permutation_test(samples, statistic, **options).pvalue


@given(st.lists(st.sampled_from([-3.0, -1, -0.5, 0, 0.5, 1, 2, math.inf]), max_size=10))
def test_signed_rank_equals_scipys_enumeration(gains):
    positive, negative, p = statistics.signed_rank(np.array(gains), 0.05)
    kept = np.array([gain for gain in gains if gain])
    signed = stats.rankdata(abs(kept)) * np.sign(kept)
    assert (positive, negative) == (signed[signed > 0].sum(), -signed[signed < 0].sum())
    if len(kept) < 6:
        assert math.isnan(p)
    else:
        assert p == pytest.approx(enumerated([signed], np.sum, "samples"))


def test_signed_rank_of_many_problems_equals_scipys():
    gains = np.random.default_rng(1).normal(0.3, size=45)
    test = stats.wilcoxon(gains, method="exact")
    assert statistics.signed_rank(gains, 0.05)[1:] == pytest.approx((test.statistic, test.pvalue))


@pytest.mark.parametrize(
    "table",
    [
        [[1, 2, 3], [1, 2, 3], [1, 3, 2], [1, 3, 2]],  # The approximation gives 0.0498.
        [[1, 2, 3, 4], [1, 2, 3, 4], [2, 1, 4, 3]],
        [[1.5, 1.5, 3], [1, 2, 3], [2, 2, 2], [1, 2.5, 2.5]],
    ],
)
def test_friedman_of_a_small_table_equals_scipys_enumeration(table):
    def spread(*columns, axis):
        return sum(column.sum(axis=axis) ** 2 for column in columns)

    table = np.array(table, dtype=float)
    expected = enumerated(table.T, spread, "samples", alternative="greater")
    assert statistics.friedman(table, 0.05).p == pytest.approx(expected)
    assert exact.shuffled_friedman_p(table) == pytest.approx(expected, abs=0.005)


def test_friedman_shuffles_a_middling_table_whatever_its_order_and_approximates_a_large_one():
    rng = np.random.default_rng(1)
    table = stats.rankdata(rng.normal(size=(11, 9)) + np.arange(9) / 5, axis=1)
    test, reverse = (
        statistics.friedman(table[:5], 0.05),
        statistics.friedman(table[4::-1, ::-1], 0.05),
    )
    assert (test.method, test.p) == ("20,000 permutations", reverse.p)
    assert statistics.friedman(table, 0.05).p == stats.friedmanchisquare(*table.T).pvalue


@given(st.lists(tied_samples | distinct_samples, min_size=2, max_size=3))
@settings(max_examples=25)
def test_every_pair_equals_scipys_enumeration(samples):
    p, a12 = statistics.rank_sum([np.array(sample) for sample in samples], 0.05)
    for (i, x), (j, y) in itertools.combinations(enumerate(samples), 2):
        assert a12[i, j] == pytest.approx(np.mean([(a < b) + (a == b) / 2 for a in x for b in y]))
        places = np.split(stats.rankdata(x + y), [len(x)])
        expected = enumerated(places, lambda a, _, axis: a.sum(axis=axis), "independent")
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
    # Rank sums 5, 7 and 12. Of 6**4 tables, 6 agree fully and 48 differ by one such swap.
    assert test.statistic == pytest.approx(12 / (4 * 3 * 4) * (25 + 49 + 144) - 3 * 4 * 4)
    assert test.p == pytest.approx(54 / 6**4)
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
    expected = 2 + 0.5 * tabulated_t * np.array([-1, 1])
    assert statistics.gap_interval(large, small, 0.05) == pytest.approx(expected, abs=1e-3)
    assert statistics.gap_interval(small, large, 0.05) == pytest.approx(-expected[::-1], abs=1e-3)


def test_igd_union():
    union = statistics.igd_union(0.009783, 0.039068, 0.009408, 0.108492)
    assert union == pytest.approx(-2.33871, abs=1e-5)
    assert math.isnan(statistics.igd_union(0.0, 1.0, 1.0, 1.0))
