import numpy as np
import pytest

from mmolab.analysis.compare.choice import choose_indicators
from mmolab.analysis.compare.comparison import compare
from mmolab.analysis.compare.grid import merge
from mmolab.analysis.report.doubts import doubts
from mmolab.engine import InputError, Problem, Reference


@pytest.fixture(scope="module")
def own(scored_study):
    """One run that found one end of the front. The second variable is wide, the third fixed."""
    problem = Problem(lambda X: X[:, :2], [0, 0, 5], [1, 100, 5], 2)
    X = np.array([[0.0, 100, 5], [1, 0, 5]])
    return scored_study(problem, Reference(X, X[:, :2]), {("a", 1): X[:1]}, 5)


def test_an_indicator_is_found_by_its_title_or_its_column(rows, study):
    grid = merge([study(rows("a", [1], **{"My Score": 2.0}))])
    assert choose_indicators(grid, ["IGDX", "my score"])[1] == ["igdx", "My Score"]
    with pytest.raises(InputError, match=r"a value of hv\. Choose from: igdx, My Score"):
        choose_indicators(grid, ["hv"])


def test_own_problems_get_unit_free_indicators_unless_that_leaves_runs_out(own, rows, study):
    grid, chosen = choose_indicators(merge([own]), None)
    assert chosen[:2] == ["igdx_scaled", "igd_scaled"]
    assert grid.runs["igd_scaled"].tolist() == pytest.approx([2**0.5 / 2])
    without_solutions = study(rows("b", [1], igd=1.0))
    assert choose_indicators(merge([own, without_solutions]), None)[1][:2] == ["igdx", "igd"]


def test_a_wide_variable_is_set_against_the_narrowest_that_varies(own):
    grid = merge([own])
    [warning] = doubts(grid, [compare(grid.finished, "igdx", "a", 0.05)])
    assert "variable x2 dominates IGDX on p, as its range is 100 times that of x1" in warning
