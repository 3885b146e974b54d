"""`find_designs`, on problems whose groups are known."""

import functools
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmolab.analysis import find_designs
from mmolab.engine import InputError, Problem, get_problem, minimize
from mmolab.engine.variables import geometry

ROOT = Path(__file__).parents[3]
BENCHMARK = runpy.run_path(str(ROOT / "benchmarks/known_groups.py"))
KNOWN, along, rescaled = (BENCHMARK[name] for name in ("KNOWN", "along", "rescaled"))
TRUSS = runpy.run_path(str(ROOT / "examples/truss.py"))["truss"]


@functools.cache
def solved(problem, algorithm="atlas"):
    return minimize(problem, algorithm, pop_size=100, max_evals=6000)


def count(designs):
    return designs.table["group"].nunique()


@pytest.mark.parametrize("name", KNOWN)
def test_the_number_of_groups_is_right(name):
    problem, groups = KNOWN[name]
    assert count(find_designs(problem, solved(problem))) == groups


@pytest.mark.parametrize("name", ["thin band", "wide bounds", "arm"])
def test_units_change_neither_the_groups_nor_the_tolerance(name):
    problem, groups = KNOWN[name]
    plain, scaled = (
        find_designs(problem, solved(problem)),
        find_designs(*rescaled(problem, solved(problem))),
    )
    assert count(scaled) == groups
    assert scaled.tolerance["f1"] == pytest.approx(1e4 * plain.tolerance["f1"], rel=1e-3)


def test_groups_end_where_the_infeasible_band_begins():
    problem = KNOWN["wide band"][0]
    table = find_designs(problem, solved(problem, "nsga2")).table
    spans = table.query("optimal").groupby("group")["x1"].agg(["min", "max"]).sort_values("min")
    np.testing.assert_allclose(spans, [[0, 0.4], [0.6, 1]], atol=0.04)
    assert list(table) == ["group", "x1", "x2", "f1", "f2", "g1", "optimal"]
    np.testing.assert_allclose(table["g1"], 0.1 - abs(table["x1"] - 0.5))


def test_the_best_design_in_each_objective_is_listed():
    problem = KNOWN["mirrored"][0]
    result = solved(problem)
    table = find_designs(problem, result).table
    assert table["f1"].min() == result.archive.outputs[:, 0].min()
    assert len(table) < 400 and table["f2"].min() < 1e-4


def test_all_four_poses_of_the_arm_are_listed():
    problem = KNOWN["arm"][0]
    designs = find_designs(problem, solved(problem))
    poses = designs.at({}).sort_values("x2")[["x1", "x2", "x3"]]
    truth = [
        [-150.9, -168.6, -97.9],
        [29.1, -11.4, 97.9],
        [29.1, 71.9, -97.9],
        [-150.9, 108.1, 97.9],
    ]
    np.testing.assert_allclose(poses, truth, atol=1.5)
    assert "the front is one point" in repr(designs)


def test_every_trade_off_of_the_truss_has_an_arch_and_a_hanging_design():
    designs = find_designs(TRUSS, solved(TRUSS))
    masses = designs.table["mass_kg"]
    for mass in np.linspace(masses.min(), masses.max(), 30):
        found = designs.at({"mass_kg": mass})
        assert sorted(np.sign(found["rise_m"])) == [-1, 1]
        off = abs(found["mass_kg"] - mass) / designs.tolerance["mass_kg"]
        assert np.allclose(found["distance"], off) and off.max() < 1
    assert designs.at({"mass_kg": 100}).empty


def test_two_sets_that_touch_are_one_group_and_two_designs():
    problem = Problem(lambda X: along(X[:, 0], (abs(X[:, 1]) - X[:, 0]) ** 2), [0, -1], 1, 2)
    designs = find_designs(problem, solved(problem))
    assert count(designs) == 1 and len(designs.at({"f1": 0.05})) == 1
    for f1 in np.linspace(0.4, 1, 20):
        assert sorted(designs.at({"f1": f1})["x2"]) == pytest.approx([-f1, f1], abs=0.15)


def test_no_group_is_claimed_for_a_gap_in_the_front():
    problem = KNOWN["wide band"][0]
    designs = find_designs(problem, solved(problem, "nsga2"))
    assert [len(designs.at({"f1": value})) for value in (0.1, 0.25, 0.5)] == [1, 0, 1]


def test_the_tolerance_decides_whether_a_slightly_worse_set_counts():
    def model(X):
        g = (abs(X[:, 1]) - 2) ** 2 + 0.04 * (X[:, 1] < 0)
        return np.c_[X[:, 0] + g, 10 * (X[:, 0] - 1 - g)]

    problem = Problem(model, [0, -3], [1, 3], 2, objectives=["mass", "life"], maximize=["life"])
    X = np.stack(np.meshgrid(np.linspace(0, 1, 101), np.linspace(-3, 3, 61)), -1).reshape(-1, 2)
    frame = pd.DataFrame(X, columns=["x1", "x2"])
    usual = find_designs(problem, frame)
    assert usual.tolerance == pytest.approx({"mass": 0.02, "life": 0.2}) and count(usual) == 1
    assert "within 0.02 in mass and 0.2 in life (2% of the front's extent)" in usual.notes[0]
    assert count(find_designs(problem, frame, within=0.05)) == 2
    own = find_designs(problem, frame, within={"mass": 0.1})
    assert own.tolerance == pytest.approx({"mass": 0.1, "life": 0.2}) and count(own) == 2
    assert "0.1 in mass (as given) and 0.2 in life (2% of" in own.notes[0]


def test_a_negligible_gain_excuses_no_large_loss():
    def blend(X):
        a, b, c, d = X.T
        weakness = 1 - np.sqrt(a + b) + 4 * a * b + d
        return np.c_[10 * (a + b) + c + d, weakness, abs(X.sum(axis=1) - 1) - 1e-3]

    problem = Problem(blend, 0, [1] * 4, 2, n_constr=1, variables=list("abcd"))
    a = np.linspace(0.001, 1, 40)
    X = np.vstack([np.c_[a, 0 * a, 1 - a, 0 * a], [0, 0, 1, 0], [0, 0, 0, 0.9991]])
    table = find_designs(problem, pd.DataFrame(X, columns=list("abcd"))).table
    assert len(table) == 41 and table["d"].max() == 0


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(2, 4), st.sampled_from(["nsga2", "atlas"]), st.booleans())
def test_each_optimal_evaluation_of_a_costly_run_is_listed(seed, n_obj, algorithm, maximize):
    rng, paid = np.random.default_rng(seed), []
    centres, units = rng.random((n_obj, 3)), 10 ** rng.uniform(-3, 3, n_obj)

    def model(x):
        values = ((x / [1, 1, 9] - centres) ** 2).sum(axis=1) ** rng_power * units
        paid.append([*x, *values, x[0] + x[1] - 1.5])
        return [-values[0] if maximize else values[0], *values[1:], paid[-1][-1]]

    rng_power = rng.choice([0.5, 1, 4])
    options = {"batch": False, "costly": True, "n_constr": 1, "integers": [2]}
    problem = Problem(model, 0, [1, 1, 9], n_obj, maximize=[0] * maximize, **options)
    result = minimize(problem, algorithm, pop_size=10, max_evals=60, seed=seed)
    calls, designs = len(paid), find_designs(problem, result)
    assert len(paid) == calls and designs.estimated and "estimated" in designs.notes[1]

    feasible = np.array([row for row in paid if row[-1] <= 0])
    F = feasible[:, 3:-1]
    optimal = [not ((f >= F).all(axis=1) & (f > F).any(axis=1)).any() for f in F]
    listed = designs.table.query("optimal")[["x1", "x2", "x3"]].to_numpy()
    assert sorted(map(tuple, listed)) == sorted(map(tuple, feasible[optimal, :3]))


@pytest.mark.parametrize("name", ["wide band", "unused variables", "arm", "choice"])
def test_estimated_groups_are_right_too(name):
    problem, groups = KNOWN[name]
    designs = find_designs(BENCHMARK["as_costly"](problem), solved(problem))
    assert designs.estimated and count(designs) == groups
    assert not any("noisy" in note for note in designs.notes)


def noisy(X):
    true = np.c_[X[:, 0] + X[:, 1], 1 - X[:, 0] + X[:, 1]]
    return true + np.random.normal(0, 0.1, true.shape)  # noqa: NPY002


def test_a_noisy_models_designs_are_evaluated_again():
    problem = Problem(noisy, [0, 0], [1, 1], 2)
    result = minimize(problem, "nsga2", pop_size=40, max_evals=2000)
    designs = find_designs(problem, result)
    table = designs.table
    assert result.F.sum(axis=1).mean() < 0.75 and count(designs) == 1
    assert (table["f1"] + table["f2"]).mean() == pytest.approx(1 + 2 * table["x2"].mean(), abs=0.02)
    assert table["x2"].mean() < 0.05 and "The model is noisy" in designs.notes[1]
    assert table.equals(find_designs(problem, result).table)


def test_a_costly_noisy_models_values_are_marked_as_lucky():
    problem = Problem(noisy, [0, 0], [1, 1], 2, costly=True)
    result = minimize(problem, "nsga2", pop_size=20, max_evals=300)
    assert "lucky single draws" in find_designs(problem, result).notes[-1]
    repeats = pd.DataFrame({"x1": [0, 0, 1], "x2": 0, "f1": [0.1, -0.3, 1], "f2": [1, 1, 0]})
    designs = find_designs(problem, repeats)
    assert sorted(designs.table["f1"]) == pytest.approx([-0.1, 1]) and "noisy" in designs.notes[-1]


def test_several_results_are_pooled_and_a_benchmarks_come_from_its_snapshots():
    problem = get_problem("sym_part_rotated")
    runs = [minimize(problem, "nsga2", max_evals=4000, seed=seed) for seed in range(6)]
    assert count(find_designs(problem, runs[0])) <= count(find_designs(problem, runs)) == 9


def test_the_picture_has_each_group_in_both_spaces(tmp_path):
    figure = find_designs(TRUSS, solved(TRUSS)).plot()
    assert [text.get_text() for text in figure.legends[0].texts] == ["Group 1", "Group 2"]
    assert [axes.get_xlabel() for axes in figure.axes] == ["rise_m", "mass_kg"]
    signs = [set(np.sign(line.get_xdata())) for line in figure.axes[0].lines[1:]]
    assert sorted(map(sorted, signs)) == [[-1], [1]]
    assert figure._repr_png_().startswith(b"\x89PNG")


@given(st.integers(0, 999))
def test_a_discrete_path_changes_one_step_or_one_choice_at_a_time(seed):
    problem = Problem(noisy, 0, [9, 9, 4], 2, integers=[0, 1], choices={2: list("abcde")})
    a, b = np.random.default_rng(seed).integers(0, [10, 10, 5], (2, 3)).astype(float)
    steps = abs(np.diff(np.vstack([a, geometry(problem).path(a, b, 3), b]), axis=0))
    steps[:, 2] = steps[:, 2] > 0
    assert set(steps.sum(axis=1)) == {1} or np.array_equal(a, b)
    assert steps.sum() == abs(a - b)[:2].sum() + (a[2] != b[2])


TABLE = {"x1": [0.5], "x2": ["oak"], "f1": [0.5], "f2": [0.5]}


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"x1": [2]}, {}, "Row 1 of the table: x1 is 2, which is not within"),
        ({"x1": [None]}, {}, "x1 is nan"),
        ({"x2": ["elm"]}, {}, "x2 is 'elm', but must be one of oak, ash"),
        ({"f1": ["high"]}, {}, "column 'f1' must hold numbers"),
        ({"f1": [5]}, {}, "f1 was 5, but the problem now gives 0.5"),
        ({"f1": [np.nan]}, {}, "no evaluation is feasible"),
        ({}, {"within": 5}, "between 0 and 1"),
        ({}, {"within": {"f3": 1}}, "Unknown objective 'f3'"),
        ({}, {"within": {"f1": 0}}, "f1 must be a number above 0"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, options, message):
    problem = Problem(lambda X: X[:, [0, 0]], 0, [1, 1], 2, choices={1: ["oak", "ash"]})
    with pytest.raises(InputError, match=message):
        find_designs(problem, pd.DataFrame(TABLE | change), **options)


def test_the_result_of_another_problem_is_refused():
    with pytest.raises(InputError, match="but the problem has 3 and 2"):
        find_designs(KNOWN["arm"][0], solved(TRUSS))
