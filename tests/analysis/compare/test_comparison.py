import numpy as np
import pytest

from mmolab.analysis.compare import subsets, sweeps
from mmolab.analysis.compare.comparison import compare
from mmolab.analysis.compare.equal_size import at_equal_size
from mmolab.analysis.compare.grid import merge
from mmolab.analysis.output.drawing import Style
from mmolab.analysis.report import sentences, tables
from mmolab.analysis.report.subsets import spread_table, success_table
from mmolab.analysis.report.sweeps import best_sentences
from mmolab.engine import Problem, Reference

LOW = np.arange(1.0, 6.0)


def compared(study, indicator="igdx"):
    return compare(merge([study]).finished, indicator, "a", 0.05)


def words(study):
    """All that a report would say about a study."""
    grid, comparisons = merge([study]), [compared(study)]
    findings = sentences.findings(grid, comparisons, subsets.successes(grid.finished))
    return " ".join([*findings, *sentences.caveats(grid, comparisons)])


def test_marks_scores_and_ranks_by_hand(rows, study):
    comparison = compared(
        study(
            *(rows("a", LOW), rows("b", LOW + 10), rows("c", LOW + 0.5)),
            *(rows("a", LOW + 10, "q"), rows("b", LOW + 20, "q"), rows("c", LOW, "q")),
        )
    )
    assert comparison.matrix("mark").to_numpy().tolist() == [["", "+", "="], ["", "+", "-"]]
    assert comparison.matrix("score").to_numpy().tolist() == [[1, 0, 1], [1, 0, 2]]
    assert (comparison.totals("b"), comparison.totals("c")) == ("2/0/0", "0/1/1")
    # a and c both average rank 1.5, and the score decides.
    assert list(comparison.ranking.index) == ["c", "a", "b"]
    assert comparison.leaders == ["c"]


def test_a_mark_that_holm_removes_is_bracketed(rows, study):
    # Four runs against four give p = 2/70 at best, and twice that is above 0.05.
    runs = study(rows("a", LOW[:4]), rows("b", LOW[:4] + 10), rows("c", LOW[:4] + 0.5))
    table = tables.centres(compared(runs), "")
    assert [cell.mark for cell in table.body[0]] == ["", "", "(+)", "="]
    assert [cell.style for cell in table.body[0]] == ["", "best", "", ""]
    assert table.body[0][1].text == "2.50e+0 (1.3e+0)"
    assert [row[2] for row in table.totals] == ["1/0/0", "0/0/1"]


@pytest.mark.parametrize(("indicator", "leader", "mark"), [("hv", "b", "-"), ("mine", "a", "+")])
def test_direction_of_an_indicator(rows, study, indicator, leader, mark):
    runs = study(rows("a", LOW), rows("b", LOW + 10))
    runs.runs[indicator] = runs.runs["igdx"]
    comparison = compared(runs, indicator)
    assert (comparison.leaders, comparison.cells["mark"].iloc[1]) == ([leader], mark)


@pytest.mark.parametrize(
    ("groups", "said"),
    [
        ([("a", LOW), ("b", LOW[::-1])], "a and b share the first place"),
        ([("a", [1]), ("b", [2])], "It takes at least 4 seeds"),
        ([("a", [1, 3])], "Its mean IGDX on p is 2.00e+0, over 2 runs"),
        ([("a", LOW), ("b", [*LOW, 9])], "Run counts are unequal, from 5 to 6"),
        ([("a", [*LOW, np.inf]), ("b", LOW + 1)], "b ranks first"),
        ([("a", [*LOW, np.nan]), ("b", LOW)], "undefined for 1 run"),
        ([("a", LOW), ("b", LOW, "q")], "there is no ranking"),
        ([("a", LOW), ("b", LOW), ("b", LOW, "q")], "The ranking leaves out q"),
        ([("a", LOW), ("b", LOW), ("b", LOW, "q")], "The control has no result on q"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_awkward_studies_get_an_answer_or_a_reason(rows, study, groups, said):
    assert said in words(study(*(rows(*group) for group in groups)))


def test_subset_tables_by_hand(rows, study):
    runs = study(rows("a", LOW[:4], n_subsets=2))
    runs.runs["subset_counts"] = ["30 10", "20 0", "40 0", "0 0"]
    runs.runs["subsets_found"] = [2, 1, 1, 0]
    finished = merge([runs]).finished
    row = ["p", "a", "22.5 / 2.5", "91.7 / 8.3", "2 / 0", "1 of 4"]
    assert spread_table(finished, "").rows == [row]
    assert success_table(subsets.successes(finished), ["a"], "").body[0][1].text == "25% (1–81)"


def test_larger_sets_are_scored_again_at_the_population_size(scored_study):
    problem = Problem(lambda X: np.hstack([X, 1 - X]), [0], [1], 2)
    line = np.linspace(0, 1, 5)[:, None]
    reference = Reference(line, problem.evaluate(line))
    grid = merge([scored_study(problem, reference, {("a", 1): line, ("b", 1): line[:3]}, 3)])
    assert grid.runs["igdx"].tolist() == pytest.approx([0, 0.15])
    # Farthest-point selection keeps 0, 1 and 0.5.
    assert at_equal_size(grid)["igdx"].tolist() == pytest.approx([0.1, 0.15])


def test_best_setting_is_tested_against_all_others(rows, study):
    shifts = {"1": 20, "random": 0, "10": 0.5}
    groups = [
        rows("a", LOW + shift, algorithm_settings=f"delta={delta}", **{"algorithm.delta": delta})
        for delta, shift in shifts.items()
    ]
    found = sweeps.find_sweeps(study(*groups, rows("b", LOW), swept=("algorithm.delta",)))
    best = sweeps.best_settings(found, "igdx", 0.05)
    expected = [["a", "delta=random", "delta=10", 1, 2]]
    assert best[["algorithm", "best", "second", "beats", "others"]].to_numpy().tolist() == expected
    assert "not significantly better" in next(best_sentences(best, "igdx"))


@pytest.mark.parametrize(("seeds", "p_holm", "beats"), [(4, 4 / 70, 0), (5, 4 / 252, 2)])
def test_the_best_setting_must_survive_holms_correction(rows, study, seeds, p_holm, beats):
    # Samples that do not overlap give p = 2 / C(2 seeds, seeds), and two tests double it.
    groups = [
        rows("a", LOW[:seeds] + k, algorithm_settings=f"k={k}", **{"algorithm.k": k})
        for k in (10, 20, 30)
    ]
    found = sweeps.find_sweeps(study(*groups, swept=("algorithm.k",)))
    best = sweeps.best_settings(found, "igdx", 0.05).iloc[0]
    assert (best["p_holm"], best["beats"]) == (pytest.approx(p_holm), beats)


def test_a_sweep_on_one_problem_is_found_and_pools_no_other_protocol(rows, study):
    groups = [
        rows("a", LOW + k, pop_size=size, algorithm_settings=f"k={k}", **{"algorithm.k": k})
        for size in (60, 100)
        for k in (1, 2)
    ]
    unswept = rows("a", LOW, "q", algorithm_settings="k=1", **{"algorithm.k": 1})
    found = sweeps.find_sweeps(study(*groups, unswept, swept=("algorithm.k",)))
    best = sweeps.best_settings(found, "igdx", 0.05)
    assert best["problem"].tolist() == ["p, p (N=60)", "p, p (N=100)"]


def test_centres_and_spreads_by_hand(rows, study):
    cells = compared(study(rows("a", [1, 2, 4, 8, 10]), rows("b", [1, 3]))).cells
    expected = [[5, 15**0.5, 4, 6], [2, 2**0.5, 2, 1]]
    np.testing.assert_allclose(cells[["mean", "std", "median", "iqr"]], expected)


def test_a_harder_problem_is_not_a_worse_setting(rows, study):
    groups = [
        rows("a", LOW * alpha, problem_settings=f"alpha={alpha}", **{"problem.alpha": alpha})
        for alpha in (1, 9)
    ]
    found = sweeps.find_sweeps(study(*groups, swept=("problem.alpha",)))
    assert [sweep.parameters for sweep in found] == [("problem.alpha",)]
    assert sweeps.best_settings(found, "igdx", 0.05).empty


def test_every_algorithm_can_be_told_apart_as_points_and_as_a_line():
    styles = [Style.number(i) for i in range(24)]
    assert len({(style.colour, style.marker) for style in styles}) == 24
    assert len({(style.colour, style.dash) for style in styles}) == 24
