import math
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.analysis.compare.comparison import compare
from mmolab.analysis.compare.grid import merge
from mmolab.analysis.published import check_conclusions, compare_published, verdict
from mmolab.analysis.report import tables
from mmolab.analysis.report.published import Reproduction
from mmolab.analysis.study import Study
from mmolab.engine import InputError

NEAR_ONE = np.linspace(0.99, 1.01, 6)


def packaged(name):
    return pd.read_csv(files("mmolab.conf") / "published" / f"{name}.csv")


def paper(*figures, **columns):
    table = pd.DataFrame(figures, columns=["algorithm", "mean"])
    return table.assign(**{"problem": "p", "indicator": "igdx"} | columns)


def test_igd_union_reproduces_table_iii_of_the_dn_mmoes_paper():
    """Zhang et al. (2021), doi:10.1109/TEVC.2021.3064508, from its Tables I and II."""
    keys = ["problem", "algorithm"]
    printed = pd.read_csv(Path(__file__).with_name("dn_mmoes_union.csv"), index_col=keys)["mean"]
    means = packaged("dn_mmoes").pivot(index=keys, columns="indicator", values="mean")
    runs = merge([Study("paper", means.reset_index().assign(seed=1))]).finished
    igd, igdx = (compare(runs, name, "dn_mmoes", 0.05) for name in ("igd", "igdx"))
    union = tables.igd_union(igd, igdx, "").frame.set_index(keys)["igd_union"]
    union = union.rename({"nmohsa_like (reconstruction)": "nmohsa_like"})
    assert len(printed) == 288
    # The paper cuts its figures off after seven digits, which leaves three decimals above 1000.
    union, large = union[printed.index], printed.abs() > 1000
    np.testing.assert_allclose(union[~large], printed[~large], atol=1e-4, rtol=0)
    np.testing.assert_allclose(
        np.trunc(union[large] * 1000) / 1000, printed[large], atol=1e-9, rtol=0
    )


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ((1.09, 0.001, 30), (1.0, 0.001, 30), "agrees"),
        ((1.11, 0.001, 30), (1.0, 0.001, 30), "worse"),
        ((0.89, 0.001, 30), (1.0, math.nan, math.nan), "better"),
        # With 29 degrees of freedom t = 1.699, so the interval reaches 0.0439 to each side.
        ((1.056, 0.1, 30), (1.0, 0.1, 30), "agrees"),
        ((1.057, 0.1, 30), (1.0, 0.1, 30), "inconclusive"),
        # With 58 degrees of freedom Welch's limit is t = 2.002, a gap of 0.517.
        ((1.51, 1.0, 30), (1.0, math.nan, 30), "inconclusive"),
        ((1.52, 1.0, 30), (1.0, math.nan, 30), "worse"),
        ((1.52, 1.0, 30), (1.0, 2.0, 30), "inconclusive"),
        ((0.5, 0.33, 4), (0.002, 0.0001, 40), "inconclusive"),
        ((1.0, 0.0, 4), (1.0, 0.0, 30), "inconclusive"),
        ((1.0, 0.0, 5), (1.0, 0.2, 100), "inconclusive"),
        ((0.0, 0.0, 5), (0.0, 0.0, 30), "agrees"),
        ((2.0, 0.0, 30), (1.0, 0.0, 30), "worse"),
        ((2.0, math.nan, 1), (1.0, 5.0, 30), "inconclusive"),
        ((math.inf, math.nan, 30), (1.0, 1.0, 30), "worse"),
    ],
)
def test_the_verdict_rule(ours, theirs, expected):
    assert verdict(ours, theirs, gain=theirs[0] - ours[0])[0] == expected


def test_fewer_runs_never_buy_agreement():
    rng, changes = np.random.default_rng(0), 0
    for _ in range(60):
        mean, (std, their_std) = rng.uniform(0.85, 1.15), 10 ** rng.uniform(-3, -0.5, 2)
        theirs, whole = (1.0, their_std, rng.choice([2, 3, 30, math.nan])), rng.choice([None, 1])
        agreed = [verdict((mean, std, n), theirs, 1, whole)[0] == "agrees" for n in (2, 5, 9, 40)]
        assert agreed == sorted(agreed)
        changes += agreed[1] != agreed[-1]
    assert changes > 5


def test_a_share_of_nothing_needs_enough_runs():
    words = [verdict((0.0, 0.0, n), (0.0, 0.0, 40), 0, whole=40)[0] for n in (5, 40)]
    assert words == ["inconclusive", "agrees"]


def test_only_equal_protocols_are_compared_and_a_reconstruction_gets_no_verdict(rows, study):
    figures = paper(*((name, 2.0) for name in ("a", "b", "c", "d", "nmohsa_like")), pop_size=60)
    runs = study(
        *(rows("a", NEAR_ONE), rows("a", NEAR_ONE * 9, algorithm_settings="eta=9")),
        rows("b", NEAR_ONE, pop_size=99),
        rows("c", NEAR_ONE, problem_settings="alpha=9"),
        rows("nmohsa_like", NEAR_ONE),
        published=figures,
    )
    compared = compare_published(runs)
    assert compared["verdict"].tolist() == ["better", *["not compared"] * 3, "no verdict"]
    assert compared["note"][1] == "the paper's pop_size is 60, ours 99"


@pytest.mark.parametrize(("ours", "holds", "totals"), [(0.5, True, "1/0/0"), (5, False, "0/1/0")])
def test_the_conclusion_is_checked(rows, study, ours, holds, totals):
    figures = paper(("a", 0.5), ("b", 1.0), mark=[None, "+"])
    runs = study(rows("b", NEAR_ONE), rows("a", NEAR_ONE * ours), published=figures)
    rival = check_conclusions(runs).iloc[1]
    assert rival[["published_first", "holds"]].tolist() == ["a", holds]
    assert rival[["published_totals", "our_totals"]].tolist() == ["1/0/0", totals]


def test_table_one_follows_from_subset_counts_at_the_default_alpha(rows, study):
    dnea = rows("dnea", np.ones(20), "idmp_m2_t1", max_evals=18_000)
    runs = study(dnea, published=packaged("cpdea_table1"))
    runs.runs["subset_counts"] = ["60 0"] * 17 + ["30 30"] * 3
    compared = compare_published(runs).query("verdict != 'not compared'")
    assert set(compared["problem.alpha"]) == {"3"}
    assert compared["our_mean"].tolist() == [92.5, 7.5, 34, 6, 0]
    # Twenty runs cannot place a share of 85% to within ten points; one of 0% they can.
    assert compared["verdict"].tolist() == [*["agrees"] * 2, *["inconclusive"] * 2, "agrees"]


@pytest.mark.parametrize(("name", "size"), [("cpdea", 144), ("ts_mmoeac", 216), ("dn_mmoes", 648)])
def test_packaged_tables_lead_with_their_own_algorithm_and_mark_in_its_favour(name, size):
    table = packaged(name)
    assert (len(table), table["algorithm"][0]) == (size, name)
    own = table[table["algorithm"] == name]
    pairs = table.merge(own, on=["problem", "indicator"], suffixes=("", "_own"))
    marked = pairs[pairs["mark"].isin(["+", "-"])]
    # A rank test can go against the means, but seldom does.
    assert ((marked["mean_own"] < marked["mean"]) == (marked["mark"] == "+")).mean() > 0.95


def test_figures_without_a_mean_are_refused(rows, study):
    with pytest.raises(InputError, match="need a column mean"):
        compare_published(study(rows("a", [1]), published=paper(("a", 1)).drop(columns="mean")))


@pytest.mark.parametrize(("settings", "counted"), [("", 1), ("stop_rule=exceed", 2)])
def test_figures_that_a_default_was_fitted_to_are_in_no_count(rows, study, settings, counted):
    runs = rows("ts_mmoeac", NEAR_ONE, algorithm_settings=settings), rows("dnea", NEAR_ONE)
    both = study(*runs, published=paper(("ts_mmoeac", 1.0), ("dnea", 1.0)))
    reproduction = Reproduction.of(both)
    assert reproduction.compared["verdict"].tolist() == ["agrees"] * 2
    first, second, *_ = reproduction.sentences()
    assert first.startswith(f"Of {counted} published") and f"agree with {counted}," in first
    assert ("No count includes the 1 figure of ts_mmoeac" in second) == (counted == 1)
    assert next(reproduction.tables("published", "")).totals[0][1] == str(counted)
