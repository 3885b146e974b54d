"""Statistics on plain arrays. Infinite values are ordinary extremes: ranks order them.

scipy.stats loads on first use. That takes long, and a small study makes no test.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...engine.base.arrays import Floats
from . import exact

CONFIDENCE = 0.95
_SHUFFLED = f"{exact.SHUFFLES:,} permutations"
_LARGEST_EXACT = 8
_LARGEST_EXACT_WITH_TIES = 20
_HEAVY_TIE = 0.2
"""If one value has this share of two samples, the normal approximation is poor at any size."""


def mean_and_std(sample: Floats) -> tuple[float, float]:
    """The deviation is that of a sample: NaN for a single value or an infinite one."""
    if not np.isfinite(sample).all():
        return float(sum(sample.tolist())), math.nan
    # Twelve digits, so that rounding noise cannot part two equal means.
    mean = float(f"{sample.mean():.12g}")
    if len(sample) < 2:
        return mean, math.nan
    return mean, float(sample.std(ddof=1)) if np.ptp(sample) else 0.0


def quartiles(samples: Floats) -> Floats:
    """The lower quartile, median and upper quartile along the first axis."""
    ordered = np.sort(samples, axis=0)
    found = []
    # np.quantile gives NaN next to an infinite value.
    for share in (0.25, 0.5, 0.75):
        index, weight = divmod(share * (len(ordered) - 1), 1)
        low = ordered[int(index)]
        with np.errstate(invalid="ignore"):
            found.append((1 - weight) * low + weight * ordered[int(index) + 1] if weight else low)
    return np.array(found)


def can_differ(runs: int, other_runs: int, alpha: float) -> bool:
    """Whether samples of these sizes can give a significant rank-sum test at all."""
    fewer = min(runs, other_runs, 1000)  # Beyond that the count only gets slow.
    return fewer > 1 and 2 / math.comb(runs + other_runs, fewer) < alpha


def rank_sum(samples: Sequence[Floats], alpha: float) -> tuple[Floats, Floats]:
    """Two-sided p-values and Vargha-Delaney A12 for every pair of samples.

    A12[i, j] is the chance that a value of i is smaller than one of j, ties counting half.
    p is NaN where the samples are too small to differ at level alpha.
    """
    p = np.full((len(samples), len(samples)), np.nan)
    a12, ordered = p.copy(), list(map(np.sort, samples))
    distinct = [set(sample.tolist()) for sample in samples]
    # One call for all pairs of one shape. The method is chosen per pair, as a lone call would.
    batches = defaultdict(list)
    for i, j in itertools.combinations(range(len(samples)), 2):
        sizes = len(samples[i]), len(samples[j])
        a12[j, i] = _below(ordered[j], ordered[i]).mean() / sizes[1]
        a12[i, j] = 1 - a12[j, i]
        if can_differ(*sizes, alpha):
            is_tied = len(distinct[i] | distinct[j]) < sum(sizes)
            if is_tied and (found := _tied_p(samples[i], samples[j])) is not None:
                p[i, j] = p[j, i] = found
            else:
                batches[sizes, not is_tied and min(sizes) <= _LARGEST_EXACT].append((i, j))
    for (_, is_exact), pairs in batches.items():
        first, second = np.transpose(pairs)
        x, y = np.array([samples[i] for i in first]), np.array([samples[j] for j in second])
        with np.errstate(invalid="ignore", divide="ignore"):
            method: Literal["exact", "asymptotic"] = "exact" if is_exact else "asymptotic"
            test = scipy.stats.mannwhitneyu(x, y, axis=1, method=method)
        p[first, second] = p[second, first] = np.nan_to_num(test.pvalue, nan=1.0)
    return p, a12


def _tied_p(x: Floats, y: Floats) -> float | None:
    """Give the exact p-value of two samples with ties, or None where the approximation will do."""
    values = np.concatenate([x, y])
    is_heavy = np.unique(values, return_counts=True)[1].max() >= _HEAVY_TIE * len(values)
    is_small = min(len(x), len(y)) <= _LARGEST_EXACT_WITH_TIES
    return exact.rank_sum_p(ranks(values), len(x)) if is_small or is_heavy else None


def signed_rank(gains: Floats, alpha: float) -> tuple[float, float, float]:
    """Give R+, R- and the exact two-sided p-value of Wilcoxon's signed-rank test.

    Gains of zero are left out. p is NaN if too few are left to be significant at level alpha.
    """
    # Twelve digits, so that rounding noise cannot part two equal differences.
    gains = np.array([float(f"{gain:.12g}") for gain in gains if gain])
    places = ranks(np.abs(gains))
    positive, negative = float(places[gains > 0].sum()), float(places[gains < 0].sum())
    is_testable = 2 * 0.5 ** len(gains) < alpha
    return positive, negative, exact.signed_rank_p(places, positive) if is_testable else math.nan


def _below(ordered: Floats, values: Floats) -> Floats:
    """How many of `ordered` lie below each value, ties counting half."""
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2


def holm(p: Floats) -> Floats:
    """Holm's step-down adjustment. A NaN is a test that was not made, and does not count."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def ranks(losses: ArrayLike) -> Floats:
    """1 for the smallest; ties share their average rank."""
    values = np.asarray(losses, dtype=float)
    values = np.where(np.isnan(values), np.inf, values)
    return _below(np.sort(values), values) + 0.5


def mean_ranks(losses: Sequence[Floats]) -> Floats:
    """The ranks of some samples' means.

    Where those are infinite, the share of infinite values decides, and then the mean of the rest.
    """
    keys = [
        (np.isposinf(x).mean(), mean_and_std(x[x < np.inf])[0] if (x < np.inf).any() else 0.0)
        for x in losses
    ]
    order = sorted(set(keys))
    return ranks([order.index(key) for key in keys])


@dataclass(frozen=True)
class Friedman:
    """The Friedman test, and the Nemenyi test of average ranks that follows it."""

    statistic: float
    p: float
    critical_difference: float
    pairwise_p: Floats
    method: str = ""
    """How p was found."""

    @property
    def relation(self) -> str:
        """Give "=", or "<" if no permutation came near, so that p is only a bound."""
        return "<" if self.method == _SHUFFLED and self.p < 1 / exact.SHUFFLES else "="


def friedman(rank_table: Floats, alpha: float) -> Friedman | str:
    """Test a table with a row per problem and a column per algorithm, or say why not."""
    problems, algorithms = rank_table.shape
    if algorithms < 3:
        return "it needs at least three algorithms"
    if problems < 2:
        return "it needs at least two problems that every algorithm has results on"
    if not np.ptp(rank_table):
        return "all algorithms tie on every problem"
    statistic, p = scipy.stats.friedmanchisquare(*rank_table.T)
    method = "chi-square approximation"
    if problems <= 10 or (algorithms <= 6 and problems <= 30):  # Too few for the approximation.
        if (counted := exact.friedman_p(rank_table)) is not None:
            p, method = counted, "exact"
        else:
            p, method = exact.shuffled_friedman_p(rank_table), _SHUFFLED
    error = math.sqrt(algorithms * (algorithms + 1) / (12 * problems))
    average = rank_table.mean(axis=0)
    gaps, where = np.unique(np.abs(average[:, None] - average).ravel(), return_inverse=True)
    studentized = scipy.stats.studentized_range
    return Friedman(
        float(statistic),
        float(p),
        float(studentized.ppf(1 - alpha, algorithms, np.inf)) * error,
        np.reshape(studentized.sf(gaps / error, algorithms, np.inf)[where], (algorithms, -1)),
        method,
    )


def share_interval(successes: ArrayLike, trials: ArrayLike) -> tuple[Floats, Floats]:
    """The Clopper-Pearson confidence interval of each share."""
    k, n = np.asarray(successes, dtype=float), np.asarray(trials, dtype=float)
    tail = (1 - CONFIDENCE) / 2
    low = scipy.special.betaincinv(k, n - k + 1, tail)
    high = scipy.special.betainccinv(k + 1, n - k, tail)
    return np.where(k > 0, low, 0.0), np.where(k < n, high, 1.0)


def mean_interval(sample: Floats) -> tuple[float, float]:
    """A percentile bootstrap interval of the mean, which suits bimodal samples. It is seeded."""
    if len(sample) < 2 or not np.isfinite(sample).all():
        return math.nan, math.nan
    rng, ordered = np.random.default_rng(0), np.sort(sample)
    means = np.concatenate(
        [rng.choice(ordered, (100, len(sample))).mean(axis=1) for _ in range(20)]
    )
    low, high = np.quantile(means, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)


def welch(first: tuple[float, float, float], second: tuple[float, float, float]) -> float:
    """The two-sided p-value of Welch's test from (mean, std, runs); NaN if it does not apply."""
    if not np.isfinite([first, second]).all() or min(first[2], second[2]) < 2:
        return math.nan
    if first[1] == second[1] == 0:
        return float(first[0] == second[0])
    (m1, s1, n1), (m2, s2, n2) = first, second
    return float(scipy.stats.ttest_ind_from_stats(m1, s1, int(n1), m2, s2, int(n2), False).pvalue)


def gap_interval(
    first: tuple[float, float, float], second: tuple[float, float, float], alpha: float
) -> tuple[float, float]:
    """Give the 1 - 2 alpha confidence interval of the first mean less the second.

    Two one-sided t-tests at alpha find the means equivalent within any margin that holds it. From
    (mean, std, runs). The degrees of freedom are those of the smaller sample, since Welch's can
    rise when runs are removed. NaN if the tests do not apply.
    """
    (m1, s1, n1), (m2, s2, n2) = first, second
    if not np.isfinite([first, second]).all() or min(n1, n2) < 2:
        return math.nan, math.nan
    half = float(scipy.stats.t.isf(alpha, min(n1, n2) - 1)) * math.sqrt(s1**2 / n1 + s2**2 / n2)
    return m1 - m2 - half, m1 - m2 + half


def igd_union(igd: float, igdx: float, rival_igd: float, rival_igdx: float) -> float:
    """The DN-MMOES paper's IGD-union of four means: negative favours the first algorithm."""
    if not all(0 < mean < math.inf for mean in (igd, igdx, rival_igd, rival_igdx)):
        return math.nan
    return sum(ratio - 1 / ratio for ratio in (igd / rival_igd, igdx / rival_igdx))
