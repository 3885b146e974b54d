"""Exact p-values of rank tests, for samples too small or too tied for the usual approximations.

Ranks are doubled here, so that the average ranks of ties are whole numbers too.
"""

import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.base.arrays import Floats, Ints

SHUFFLES = 20_000
_BATCH = 1000
_MOST_ADDITIONS = 10**8
"""About a tenth of a second."""
_MOST_VALUES = 1000
"""With more, a count of arrangements can overflow."""
_MOST_ARRANGEMENTS = 50_000


def rank_sum_p(ranks: Floats, size: int) -> float | None:
    """Give the two-sided p-value of the sum of the first `size` ranks, or None if that is slow.

    It is twice the smaller tail, over all ways to choose that many of the ranks.
    """
    doubled = np.rint(2 * ranks).astype(int)
    if 2 * size > len(ranks):
        doubled, size = doubled[::-1], len(ranks) - size
    if doubled[:size].mean() > doubled.mean():
        doubled = -doubled  # Only sums up to the observed one are counted, so keep that small.
    doubled = doubled - doubled.min()
    doubled //= max(np.gcd.reduce(doubled), 1)
    observed = int(doubled[:size].sum())
    if len(ranks) > _MOST_VALUES or len(ranks) * size * observed > _MOST_ADDITIONS:
        return None
    return _rank_sum_p(tuple(np.sort(doubled).tolist()), size, observed)


@functools.lru_cache(maxsize=4096)
def _rank_sum_p(ranks: tuple[int, ...], size: int, observed: int) -> float:
    # ways[k, s] counts the choices of k of the ranks so far whose sum is s.
    ways = np.zeros((size + 1, observed + 1))
    ways[0, 0] = 1
    for rank in (rank for rank in ranks if rank <= observed):
        ways[1:, rank:] += ways[:-1, : observed + 1 - rank].copy()
    chances = ways[size] / math.comb(len(ranks), size)
    return float(min(1, 2 * chances.sum(), 2 * (1 - chances[:-1].sum())))


def signed_rank_p(ranks: Floats, positive_sum: float) -> float:
    """Give the two-sided p-value of a sum of ranks, over all ways to give them signs."""
    observed = round(2 * min(positive_sum, ranks.sum() - positive_sum))
    chances = np.zeros(observed + 1)
    chances[0] = 1
    for rank in np.rint(2 * ranks).astype(int):
        chances /= 2
        if rank <= observed:
            chances[rank:] += chances[: observed + 1 - rank].copy()
    return float(min(1, 2 * chances.sum()))


def friedman_p(rank_table: Floats) -> float | None:
    """Give the share of all orders within the rows that part the rank sums at least as far.

    Returns None if there are too many to count.
    """
    rows, observed = _rows_and_spread(rank_table)
    if math.factorial(rows.shape[1]) > _MOST_ARRANGEMENTS:
        return None
    # The spread does not depend on which column has which sum, so sorted sums stand for all.
    sums = rows[:1]
    chances: NDArray[Any] = np.ones(1)
    for row in rows[1:]:
        orders = np.array(sorted(set(itertools.permutations(row.tolist()))))
        if len(sums) * len(orders) > _MOST_ARRANGEMENTS:
            return None
        extended = np.sort((sums[:, None] + orders).reshape(-1, len(row)))
        keys = np.ravel_multi_index(tuple(extended.T), [extended.max() + 1] * len(row))
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        sums, chances = (
            extended[first],
            np.bincount(same, chances.repeat(len(orders)) / len(orders)),
        )
    return float(min(1, chances[(sums**2).sum(axis=1) >= observed].sum()))


def shuffled_friedman_p(rank_table: Floats) -> float:
    """Estimate `friedman_p` from seeded shuffles. The table itself counts as one of them."""
    rows, observed = _rows_and_spread(rank_table)
    rng, reached = np.random.default_rng(0), 0
    for _ in range(SHUFFLES // _BATCH):
        sums = rng.permuted(np.tile(rows, (_BATCH, 1, 1)), axis=2).sum(axis=1)
        reached += int(((sums**2).sum(axis=1) >= observed).sum())
    return (reached + 1) / (SHUFFLES + 1)


def _rows_and_spread(rank_table: Floats) -> tuple[Ints, int]:
    """Sort the rows, so that no order of algorithms or problems matters. Sum the squared sums."""
    doubled = np.rint(2 * rank_table).astype(int)
    return np.array(sorted(np.sort(doubled).tolist())), int((doubled.sum(axis=0) ** 2).sum())
