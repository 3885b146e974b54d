"""The groups of each kind of variable, on problems whose answers are known."""

import itertools
import math
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.analysis import find_designs
from mmolab.engine import Choice, Mixture, Permutation, Problem, Real, minimize

REACH = runpy.run_path(str(Path(__file__).parents[3] / "examples/arm.py"))["reach"]
ANGLE = Real(-180, 180, periodic=True)


def designs_of(model, variables, objectives=("f", "g"), max_evals=2000):
    problem = Problem.from_variables(model, variables, minimize=objectives)
    return find_designs(problem, minimize(problem, "atlas", pop_size=40, max_evals=max_evals))


def test_a_pose_that_crosses_the_seam_is_one_group():
    angles = {"shoulder_deg": ANGLE, "elbow_deg": ANGLE}
    designs = designs_of(REACH, angles, ["to_shelf_m", "to_bench_m"], 4000)
    assert sorted(designs.table.groupby("group")["bend"].agg(set), key=min) == [{"left"}, {"right"}]
    assert len(designs.at({"to_shelf_m": 0.5})) == 2
    assert repr(designs).count("via 180") == 1


@pytest.mark.parametrize(("periodic", "groups"), [(True, 1), (False, 2)])
def test_an_optimum_at_the_seam(periodic, groups):
    def model(t, angle):
        away = 1 + math.cos(math.radians(angle))
        return {"f": t + away, "g": 1 - t + away}

    designs = designs_of(model, {"t": Real(0, 1), "angle": Real(-180, 180, periodic=periodic)})
    assert designs.table["group"].max() == groups
    assert set(np.sign(designs.table["angle"])) == {-1, 1}


def test_optima_in_the_lowest_decades_stay_apart_and_keep_their_digits():
    def model(t, c):
        away = min(abs(math.log10(c / 2e-9)), abs(math.log10(c / 5e-8)))
        return {"f": t + away, "g": 1 - t + away}

    designs = designs_of(model, {"t": Real(0, 1), "c": Real(1e-9, 1e-2, log=True)})
    assert sorted(designs.at({"f": 0.5})["c"]) == pytest.approx([2e-9, 5e-8], rel=0.05, abs=0)
    assert "e-09 to 2." in repr(designs) and "e-08 to 5." in repr(designs)


def test_each_trade_off_of_a_blend_has_its_two_recipes():
    def blend(recipe):
        a, b, filler, impurity = recipe.values()
        weakness = 1 - math.sqrt(a + b) + 4 * a * b + impurity
        return {"f": 10 * (a + b) + filler + impurity, "g": weakness}

    designs = designs_of(blend, {"recipe": Mixture(list("abcd"))}, max_evals=4000)
    shares = designs.at({"f": 5.5}).filter(like="recipe").sort_values("recipe.a")
    np.testing.assert_allclose(shares, [[0, 0.5, 0.5, 0], [0.5, 0, 0.5, 0]], atol=0.06)


def test_each_optimal_order_is_listed_once():
    times, weights, due = np.array([[3, 3, 5, 5, 2, 7], [1, 1, 4, 4, 3, 2], [6, 6, 25, 25, 20, 13]])

    def schedule(order):
        jobs = list(order)
        ends = times[jobs].cumsum()
        return {"f": weights[jobs] @ ends, "g": max(ends - due[jobs])}

    orders = list(itertools.permutations(range(6)))
    F = pd.DataFrame(map(schedule, orders)).to_numpy()
    beaten = ((F[:, None] >= F).all(axis=2) & (F[:, None] > F).any(axis=2)).any(axis=1)
    optimal = [" ".join(map(str, order)) for order in itertools.compress(orders, ~beaten)]
    designs = designs_of(schedule, {"order": Permutation(6)}, max_evals=6000)
    assert sorted(designs.table.query("optimal")["order"]) == optimal
    listing = repr(designs).partition("16 optimal designs")[2]
    assert [listing.count(order) for order in optimal] == [1] * 16


def test_an_optimal_discrete_design_is_listed_however_steep_its_trade_off():
    values = {"a": (0, 1000), "b": (1e-3, 1), "c": (1, 0), "d": (2, 2)}
    problem = Problem.from_variables(
        lambda x: dict(zip("fg", values[x], strict=True)),
        {"x": Choice(list(values))},
        minimize=["f", "g"],
    )
    table = find_designs(problem, pd.DataFrame({"x": list(values)})).table
    assert sorted(table["x"]) == ["a", "b", "c"]


@pytest.mark.parametrize(("ordered", "groups"), [(True, 2), (False, 1)])
def test_a_poor_size_parts_the_good_ones_only_in_a_catalogue(ordered, groups):
    def model(t, size):
        return {"f": t + (size == 2), "g": 1 - t + (size == 2)}

    variables = {"t": Real(0, 1), "size": Choice([1, 2, 3], ordered=ordered)}
    assert designs_of(model, variables).table["group"].max() == groups
