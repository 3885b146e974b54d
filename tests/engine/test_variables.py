"""Problems from `from_variables`: what the model gets, what is refused, and each kind's shape."""

import io
import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmolab.engine import Choice, InputError, Integer, Mixture, Permutation, Problem, Real, minimize
from mmolab.engine.problem import declarations
from mmolab.engine.run.encoding import Encoding
from mmolab.engine.tables import columns, read_designs, read_others, read_outputs
from mmolab.engine.variables import first_illegal, geometry, random_designs
from mmolab.engine.variables.declaration import from_plain

VARIABLES = {
    "width": Real(10, 60),
    "c": Real(0.1, 1000, log=True),
    "angle": Real(-180, 180, periodic=True),
    "teeth": Integer(17, 40),
    "module": Choice([1, 1.25, 1.5], ordered=True),
    "wood": Choice(["oak", "ash", None]),
    "painted": Choice([False, True]),
    "order": Permutation(4),
    "recipe": Mixture(["a", "b", "c"]),
}
DESIGN = [20, 4.7, -90, 18, 1, 2, 1, 2, 0, 3, 1, 0.25, 0, 0.75]


def model(**design):
    width = design["width"]
    return {"mass": width / 10, "gain": -design["c"], "stress": 6000 / width, "grade": f"w{width}"}


def declared(function=model, variables=VARIABLES, **changes):
    named = {"minimize": ["mass"], "maximize": ["gain"], "constraints": {"stress": (110, 300)}}
    return Problem.from_variables(function, variables, **named | changes)


def alone(kind):
    return declared(None, {"x": kind})


def test_the_model_gets_real_values_by_name():
    seen = []
    problem = declared(lambda **design: seen.append(design) or model(**design))
    assert problem.evaluate([DESIGN]).tolist() == [[2.0, -4.7]]
    expected = {"width": 20.0, "c": 4.7, "angle": -90.0, "teeth": 18, "module": 1.25, "wood": None}
    expected |= {"painted": True, "order": (2, 0, 3, 1), "recipe": {"a": 0.25, "b": 0.0, "c": 0.75}}
    assert repr(seen[0]) == repr(expected)
    assert problem.constraints([DESIGN]).tolist() == [[-190.0, 0.0]]
    assert problem.sign.tolist() == [1, -1]


@pytest.mark.parametrize("options", [{}, {"max_seconds": 1e6}, {"map": map}])
@pytest.mark.parametrize("costly", [False, True])
def test_a_run_keeps_each_designs_own_other_outputs(costly, options):
    problem = declared(costly=costly)
    kept = minimize(problem, "nsga2", pop_size=10, max_evals=40, **options).archive
    table = pd.DataFrame(columns(problem, kept.X, kept.outputs, kept.others))
    assert list(table)[-7:] == [*(f"recipe.{x}" for x in "abc"), "mass", "gain", "stress", "grade"]
    assert table["stress"].tolist() == (6000 / table["width"]).tolist()
    assert table["grade"].tolist() == [f"w{width}" for width in table["width"]]


def test_a_table_reads_back_exactly_and_as_a_start():
    problem = declared()
    kept = minimize(problem, "nsga2", pop_size=30, max_evals=30).archive
    text = pd.DataFrame(columns(problem, kept.X, kept.outputs, kept.others)).to_csv(index=False)
    exact = dict.fromkeys(["width", "c", "angle", "mass", "gain", "stress"], float)
    table = pd.read_csv(io.StringIO(text), converters=exact).iloc[:, ::-1]
    np.testing.assert_array_equal(read_designs(problem, table), kept.X)
    np.testing.assert_array_equal(read_outputs(problem, table), kept.outputs)
    assert read_others(problem, table).tolist() == kept.others.tolist()
    again = minimize(problem, "nsga2", pop_size=30, max_evals=30, seed=2, start=table)
    np.testing.assert_array_equal(again.archive.X, kept.X)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"order": "0 1 1 3"}, "order is '0 1 1 3', but must be an order of the numbers 0 to 3"),
        ({"order": "1 2 3 4"}, "must be an order of the numbers 0 to 3"),
        ({"module": 2}, "module is 2, but must be one of 1, 1.25, 1.5"),
        ({"recipe.a": 0.5}, "recipe has shares that sum to 1.25"),
    ],
)
def test_a_table_with_an_illegal_value_is_refused(change, message):
    table = pd.DataFrame(columns(declared(), np.array([DESIGN], float), np.zeros((1, 4))))
    with pytest.raises(InputError, match=message):
        read_designs(declared(), table.assign(**change))


@given(st.integers(0, 999))
def test_every_point_is_a_legal_design_with_one_encoding(seed):
    problem, rng = declared(), np.random.default_rng(seed)
    box = Encoding(problem, seed)
    shares = rng.uniform(-0.3, 1.3, (50, len(box.lower))).clip(0, 1)  # Many lie on a face.
    X = box.decode((box.lower + shares * (box.upper - box.lower)).clip(box.lower, box.upper))
    assert first_illegal(problem, X) is None
    assert ((problem.lower <= X) & (problem.upper >= X)).all()
    np.testing.assert_allclose(X[:, -3:].sum(axis=1), 1, rtol=1e-15)
    points = box.encode(X)
    assert ((box.lower <= points) & (points <= box.upper)).all()
    np.testing.assert_array_equal(box.decode(points), X)


def test_a_mixture_has_no_spare_real_and_reaches_its_pure_parts():
    box = Encoding(alone(Mixture(list("abc"))))
    corners = np.array([[1, 0], [0, 1], [0, 0], [1, 1]], float)
    assert box.decode(corners).tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.5, 0.5, 0]]


def test_a_logarithmic_variable_is_searched_as_one_transformed_by_hand():
    def corner(c):
        return {"mass": abs(math.log10(c / 0.47)), "gain": -abs(math.log10(c / 0.68))}

    ours = declared(corner, {"c": Real(0.1, 1000, log=True)}, constraints=None)
    by_hand = declared(lambda u: corner(10**u), {"u": Real(-1, 3)}, constraints=None)
    first, second = (minimize(x, "nsga2", pop_size=12, max_evals=60) for x in (ours, by_hand))
    np.testing.assert_allclose(first.archive.X, 10**second.archive.X, rtol=1e-11)


@pytest.mark.parametrize(
    ("kind", "a", "b", "distance"),
    [
        (Real(1, 1e4, log=True), [1], [10], 0.25),
        (Real(-180, 180, periodic=True), [-180], [180], 0),
        (Real(-180, 180, periodic=True), [150], [-150], 0.5),
        (Choice([1, 2, 50], ordered=True), [0], [1], 0.5),
        (Choice([1, 2, 50]), [0], [1], 1),
        (Permutation(3), [0, 1, 2], [1, 0, 2], math.sqrt(0.5)),
        (Mixture(["a", "b"]), [1, 0], [0.5, 0.5], math.sqrt(0.5)),
    ],
)
def test_distances(kind, a, b, distance):
    assert math.dist(*alone(kind).unit([a, b])) == pytest.approx(distance)


@pytest.mark.parametrize(
    ("kind", "a", "b", "stops"),
    [
        (Real(1, 1e4, log=True), [1], [1e4], [[10], [100], [1000]]),
        (Real(-180, 180, periodic=True), [160], [-160], [[170], [-180], [-170]]),
        (Choice([1, 2, 50], ordered=True), [0], [2], [[1]]),
        (Mixture(["a", "b"]), [1, 0], [0, 1], [[0.75, 0.25], [0.5, 0.5], [0.25, 0.75]]),
    ],
)
def test_paths(kind, a, b, stops):
    assert geometry(alone(kind)).path(np.array(a, float), np.array(b, float), 3).tolist() == stops


def one_step_from(order):
    for i, j in itertools.permutations(range(len(order)), 2):
        swapped, moved = list(order), list(order)
        swapped[i], swapped[j] = order[j], order[i]
        moved.insert(j, moved.pop(i))
        yield from (tuple(swapped), tuple(moved))


def test_a_path_between_orders_takes_one_swap_or_insertion_at_a_time():
    space, first = geometry(alone(Permutation(5))), (3, 0, 4, 1, 2)
    for last in set(itertools.permutations(range(5))) - {first}:
        stops = list(map(tuple, space.path(np.array(first, float), np.array(last, float), 3)))
        assert all(b in one_step_from(a) for a, b in itertools.pairwise([first, *stops, last]))
        assert (not stops) == (last in one_step_from(first))


@given(st.integers(0, 999))
def test_paths_and_moves_stay_legal(seed):
    problem, rng = declared(), np.random.default_rng(seed)
    X, space = random_designs(problem, 2, rng), geometry(problem)
    stops = np.vstack([space.path(*X, 5), space.moved(X, 100 * rng.normal(size=X.shape))])
    assert first_illegal(problem, stops) is None
    assert ((problem.lower <= stops) & (problem.upper >= stops)).all()


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        (Real(5, 1), "bounds of x are reversed"),
        (Real(0, 1, log=True), "x is logarithmic, so it must begin above 0"),
        (Real(1, 2, log=True, periodic=True), "x cannot be both"),
        (Real(0, math.inf), "bounds of x are 0 and inf"),
        (Real("0", 1), "bounds of x must be numbers"),
        (Integer(0, 2.5), "x is an integer"),
        (Choice([]), "choices of x must be a list"),
        (Choice("oak"), "choices of x must be a list"),
        (Choice([1, 1.0]), "choices of x must differ"),
        (Choice([1, "1"]), "choices of x must differ"),
        (Choice([min, max]), "x has the choice"),
        (Choice([1, 3, 2], ordered=True), "x is ordered"),
        (Permutation(1), "count of x"),
        (Mixture(["a"]), "x is a mixture"),
        (Mixture(["a", "a"]), "x holds 'a' twice"),
        ((0, 1), r"x is \(0, 1\), but must be a Real"),
    ],
)
def test_a_senseless_variable_is_refused_by_name(kind, message):
    with pytest.raises(InputError, match=message):
        alone(kind)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constraints": {"stress": (300, 100)}}, "range of stress is reversed"),
        ({"constraints": {"stress": (None, None)}}, "range of stress has no limit"),
        ({"constraints": {"stress": 300}}, r"range of stress must be \(least, most\)"),
        ({"constraints": {"stress": (math.nan, 1)}}, "range of stress must be"),
        ({"constraints": {"width": (0, 1)}}, "'width' names both"),
        ({"maximize": ["mass"]}, "'mass' is an objective twice"),
        ({"minimize": [], "maximize": []}, "Name an objective"),
        ({"function": lambda width: {}}, r"takes \(width\), but it is given"),
        ({"minimize": "mas", "on_error": "invalid"}, "no output 'mas'. Did you mean 'mass'"),
        ({"constraints": {"Stress": (0, 1)}}, "no output 'Stress'. Did you mean 'stress'"),
        ({"minimize": ["grade"]}, "returned 'w.*' as grade"),
        ({"function": lambda **x: (1, 2)}, "Return a dict"),
        ({"function": lambda **x: model(**x) | {"curve": [1, 2]}}, "as curve, which no cell"),
        ({"function": lambda **x: model(**x) | {"teeth": 0}}, "an output named 'teeth'"),
        ({"function": lambda **x: 1 / 0}, "ZeroDivisionError.*order=. . . ., recipe.a="),
        ({"function": None}, "has no function.*mmolab designs FILE"),
    ],
)
def test_a_senseless_declaration_is_refused_before_the_search(changes, message):
    with pytest.raises(InputError, match=message):
        minimize(declared(**changes), "nsga2", pop_size=10, max_evals=10)


def test_a_model_may_hand_its_variables_back():
    problem = declared(lambda **design: design | model(**design))
    kept = minimize(problem, "nsga2", pop_size=10, max_evals=10).archive
    assert list(kept.others[0]) == ["stress", "grade"]


def test_a_declaration_survives_as_plain_data_and_knows_its_budget():
    problem = declared(max_evals=200)
    plain = json.loads(json.dumps(problem.declaration.plain()))
    assert declarations(Problem.from_variables(model, **from_plain(plain))) == declarations(problem)
    assert (problem.declaration.max_evals, declared().declaration.max_evals) == (200, None)
    assert "declaration" not in declarations(Problem(min, [0], [1], 2))
