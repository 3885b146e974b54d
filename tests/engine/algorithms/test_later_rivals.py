"""MMODE_ICD, CMMO and MP-MMEA against plain versions of their steps."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from mmolab.engine import Task, get_problem, indicators, minimize
from mmolab.engine.algorithms import cmmo, mmode_icd, mp_mmea
from mmolab.engine.operators.dominance.fronts import front_ranks
from mmolab.engine.operators.random import new_stream

seeds = st.integers(0, 10_000)


def started(method, X, F, pop_size, max_evals=1000, **parameters):
    task = Task(np.full(X.shape[1], -1.0), np.ones(X.shape[1]), 2, pop_size, max_evals)
    return method(task, method.Parameters(**parameters), np.random.default_rng(1), X, F)


def plain_scores(X, F, front):
    in_f = np.zeros(len(F))
    for column in F.T:
        order = column.argsort()
        in_f[order] += 2 * np.gradient(column[order]) / np.ptp(column)
    nearest = np.sort(cdist(X, X))[:, 1:5]
    in_x = nearest @ (np.arange(nearest.shape[1]) + (1 if len(X) > 4 else 2))
    in_x /= in_x.max()
    sparse = (in_x > in_x.mean()) | (in_f > in_f.mean())
    return np.where(sparse, np.maximum(in_x, in_f / front), np.minimum(in_x, in_f))


@given(seeds, st.sampled_from([0, 20, 24]))
def test_mmode_icd_keeps_a_share_of_each_front_and_reserves_the_rest(seed, generation):
    rng = np.random.default_rng(seed)
    X, F = rng.random((80, 3)), rng.random((80, 2))
    search = started(mmode_icd.MmodeIcd, X[:40], F[:40], 40, reserve=15)
    search.generation = generation
    search.tell(X[40:], F[40:])
    ranks, kept, rejected = front_ranks(F), [], []
    for rank in range(ranks.max() + 1):
        front = sorted(np.flatnonzero(ranks == rank), key=lambda i: X[i, 0])
        if len(front) > 1:
            scores = plain_scores(X[front + kept], F[front + kept], rank + 1)[: len(front)]
            best = np.argsort(-scores.round(12), kind="stable")
            kept += [front[i] for i in best[: int((0.5 + generation / 50) * len(front))]]
        rejected += [i for i in front if i not in kept]
        if len(kept) >= 40:
            break
    assert_array_equal(search.X, X[kept[:40]])
    assert_array_equal(search.reserve[0], X[rejected[:15]])


def test_mmode_icd_picks_parents_among_its_neighbours_in_three_ways():
    rng = np.random.default_rng(1)
    X, F, sparseness = np.sort(rng.random((600, 2)), axis=0), rng.random((600, 2)), rng.random(600)
    F[1::2] = F[::2]
    chosen = mmode_icd.parents(X, F, sparseness, 20, True, new_stream(rng))
    by_distance = by_sparseness = 0
    for i, five in enumerate(chosen):
        near = cdist(F[[i]], F)[0].argsort()[2:22]
        assert len(set(five) & set(near)) == 5
        nearest = near[cdist(X[[i]], X[near])[0].argsort()[:5]]
        by_distance += five.tolist() == [nearest[0], *sorted(nearest[1:])]
        by_sparseness += sparseness[five].argmax() == 0 and (np.diff(five[1:]) > 0).all()
    # The second way picks the sparsest of its five by chance a fifth of the time.
    assert_allclose([by_distance / 600, by_sparseness / 600], [0.33, 0.34 + 0.33 / 5], atol=0.06)


def test_mmode_icd_survives_fronts_of_one():
    X = np.random.default_rng(1).random((20, 2))
    search = started(mmode_icd.MmodeIcd, X[:10], X[:10, [0, 0]], 10)
    search.tell(X[10:], X[10:, [0, 0]])
    assert_array_equal(search.X[:, 0], np.sort(X[:, 0])[:10])


@given(seeds, st.sampled_from([0, 0.25, 1]), st.booleans())
def test_the_epsilon_relation_of_cmmo(seed, epsilon, symmetric):
    F = np.random.default_rng(seed).integers(0, 8, (25, 2)) / 4
    beats = np.zeros((25, 25), dtype=bool)
    for x, y in zip(*np.triu_indices(25, 1), strict=True):
        gaps, back = F[y] - F[x], -epsilon if symmetric else epsilon
        beats[x, y] = gaps.min() >= epsilon and gaps.max() > epsilon
        beats[y, x] = gaps.max() <= back and gaps.min() < back
    found = cmmo.raw_fitness(F, None, float(epsilon), float(-epsilon if symmetric else epsilon))
    assert_array_equal(found, beats.sum(axis=1) @ beats)


def test_the_epsilon_of_cmmo_is_a_sawtooth_in_the_middle_of_the_run():
    X = np.random.default_rng(1).random((20, 2))
    search, values = started(cmmo.Cmmo, X, X / X[10:].max(axis=0) / 4, 10), []
    for search.evaluations in range(20, 1000, 10):
        search.ask()
        values.append(search.epsilon)
    assert not any(values[:17])
    assert_allclose(values[17:22], [0.1, 0.1, 0.11, 0.11, 0.12])
    assert_allclose(np.max(values[60:70]) * 0.9, values[60 + np.argmax(values[60:70]) + 1])
    assert len(set(values[76:])) == 1 and values[-1] > 0.1


@given(seeds)
def test_cmmo_thins_its_result_by_the_distances_in_both_spaces(seed):
    rng = np.random.default_rng(seed)
    X, f1 = rng.random((30, 2)), rng.random(30)
    F = np.column_stack([f1, 1 - f1])
    search = started(cmmo.Cmmo, X[:20], F[:20], 10)
    before = search.main
    search.tell(X[20:], F[20:])
    X, F, rows = np.vstack([before.X, X[20:]]), np.vstack([before.F, F[20:]]), list(range(20))
    in_x, in_f = (1 / (2 + np.sort(cdist(A, A))[:, 4]) for A in (X, F))
    while len(rows) > 10:
        lists = np.sort(cdist(X[rows], X[rows]) + cdist(F[rows], F[rows])).tolist()
        del rows[lists.index(min(lists))]
    rows.sort(key=lambda i: in_x[i] + in_f[i])
    assert_array_equal(search.solutions()[0], X[rows])
    assert (np.diff(in_x[rows][search.main.merit.argsort()]) <= 1e-12).all()


@given(seeds)
def test_the_guide_of_mp_mmea_follows_the_first_front_and_its_neighbours(seed):
    rng = np.random.default_rng(seed)
    f1, masks = rng.random(40), rng.random((40, 12)) < 0.4
    F = np.column_stack([f1, -f1]) + 2 * (np.arange(40) >= 25)[:, None]
    own = mp_mmea.Subpopulation(mp_mmea.Members(rng.random((40, 12)), masks, F))
    first = own.members.masks[:25].astype(float)
    nearest = cdist(first, first, "cityblock").argsort(kind="stable")[:, : math.ceil(2.5)]
    usage = ((first[:, None] + first[nearest]) / 2).mean(axis=(0, 1))
    assert_allclose(own.guide, usage)
    own.guide = np.ones(12)
    own.update_guide()
    assert_allclose(own.guide, 0.9 + 0.1 * usage)


def test_mp_mmea_settles_disputed_bits_by_its_guide_and_flips_one():
    stream, box, rates = new_stream(np.random.default_rng(1)), np.ones(200), (1.0, 20.0, 0.0, 20.0)
    guide, masks = np.arange(200) % 2.0, np.array([np.arange(200) < 100, np.arange(200) < 150])

    def children(a, b):
        pool = np.repeat([a, b], 2000)
        return mp_mmea.vary(np.zeros((2, 200)), masks, pool, guide, -box, box, rates, stream)[1]

    disputed = children(0, 1)[:, 100:150].reshape(-1, 2).mean(axis=0)
    assert_allclose(disputed, [0.5, 1 / (1 + np.exp(-1))], atol=0.015)
    rows, flipped = np.nonzero(children(0, 0) != masks[0])
    assert_array_equal(rows, range(2000))
    means = guide[flipped[flipped < 100]].mean(), guide[flipped[flipped >= 100]].mean()
    assert_allclose(means, [0.25, 0.75], atol=0.05)


def test_mp_mmea_merges_subpopulations_whose_leaders_use_the_same_variables():
    X = np.random.default_rng(1).random((20, 6))
    search = started(mp_mmea.MpMmea, X, X[:, :2], 20, period=1)
    children = search.ask()
    search.tell(children, children[:, :2] + 9)
    [merged] = search.subpopulations
    assert len(merged.ranks) == 20


def test_mp_mmea_divides_until_it_holds_every_sparse_subset():
    problem = get_problem("smmop1", n_var=22)
    result = minimize(problem, "mp_mmea", pop_size=100, max_evals=25_000)
    supports = {tuple(np.flatnonzero(x[1:])) for x in result.X}
    assert supports >= {(0, 1), (2, 3), (4, 5), (6, 7)}


@pytest.mark.parametrize(("name", "limit"), [("mmode_icd", 1.25 * 0.0257), ("cmmo", 0.03)])
def test_all_subsets_of_mmf4_are_covered(name, limit):
    problem = get_problem("mmf4")
    assert indicators.igd(minimize(problem, name).X, problem.reference.X) < limit
