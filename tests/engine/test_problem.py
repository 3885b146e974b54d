from fractions import Fraction
from functools import partial

import numpy as np
import pytest

from mmolab.engine import InputError, Problem, Reference


def make(function=abs, **changes):
    return Problem(function, **{"lower": [0, 0], "upper": [1, 2], "n_obj": 2} | changes)


def test_defaults_and_names():
    plain = make(lower=-1)
    assert (plain.lower.tolist(), plain.n_var) == ([-1, -1], 2)
    assert (plain.variables, plain.objectives) == (("x1", "x2"), ("f1", "f2"))
    assert (plain.pop_size, plain.max_evals, plain.reference) == (200, 10_000, None)
    assert make(max_evals=2e5).max_evals == 200_000
    for maximize in (["gain"], "gain", [1], np.array([1])):
        assert make(objectives=["cost", "gain"], maximize=maximize).sign.tolist() == [1, -1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"function": [0, 0]}, "function first"),
        ({"lower": [0, 3]}, "x2 are reversed: lower is 3.0 and upper is 2.0"),
        ({"lower": [np.nan, 0]}, "x1 are nan"),
        ({"upper": [1, np.inf]}, "x2 are 0.0 and inf"),
        ({"lower": [0]}, r"\(1,\) and \(2,\)"),
        ({"lower": 0, "upper": 1}, "one number per variable"),
        ({"lower": [], "upper": []}, "one number per variable"),
        ({"lower": [0, None]}, "lower must hold real numbers, not None"),
        ({"lower": ["0", "0"]}, "not '0'"),
        ({"lower": np.zeros(10_001), "upper": 1}, "limit of 10,000"),
        *(({"n_obj": n}, "n_obj must be a whole number >= 1") for n in (0, 2.5, 10**9, "2")),
        ({"batch": "no"}, "batch must be"),
        ({"variables": "ab"}, "list of 2 names"),
        ({"variables": ["a", "a"]}, "'a' twice"),
        ({"objectives": ["a", " "]}, "list of 2 names"),
        ({"objectives": ["x1", "b"]}, "'x1' names both"),
        ({"maximize": ["f3"]}, "Unknown objective to maximize 'f3'"),
        *(({"maximize": m}, "position from 0 to 1") for m in ([2], [-1], [False, True], True)),
        ({"pop_size": 0}, "pop_size must be"),
        ({"reference": np.zeros((3, 2))}, r"Reference\(X="),
        ({"reference": Reference()}, "X, F or both"),
        ({"reference": Reference(X=np.zeros((2, 3)))}, r"rows of 2 numbers, not shape \(2, 3\)"),
        ({"reference": Reference(F=[[0, np.nan]])}, "NaN"),
        ({"reference": Reference(X=[[0, 0]], subset=[0, 0])}, "subset needs"),
        ({"reference": Reference(X=[[0, 0]], F=[[0, 0]], front_index=[1])}, "front_index needs"),
        ({"reference": Reference(X=[[0, 0]], subset=[0], is_local=[0, 1])}, "is_local needs"),
    ],
)
def test_bad_definitions(changes, message):
    with pytest.raises(InputError, match=message):
        make(**changes)


def test_a_reference_is_made_and_checked_on_first_use():
    assert make(reference=lambda: Reference(F=[[1, 2]])).reference.F.dtype == float
    problem = make(reference=lambda: Reference(F=[[1, 2, 3]]))
    with pytest.raises(InputError, match="rows of 2"):
        _ = problem.reference


@pytest.mark.parametrize(
    "convert",
    [np.ndarray.tolist, np.asfortranarray, np.float32, np.int64, np.vectorize(Fraction)],
)
def test_any_real_values_become_contiguous_floats(convert):
    F = make(convert).evaluate([[0, 1], [1, 2]])
    assert (F.tolist(), F.dtype, F.flags.c_contiguous) == ([[0, 1], [1, 2]], float, True)


def test_one_solution_at_a_time_with_a_reused_buffer():
    buffer = np.empty(2)

    def careless(x):
        buffer[:] = x
        x[:] = -1
        return buffer

    X = np.array([[0.0, 1], [1, 2]])
    assert make(careless, batch=False).evaluate(X).tolist() == X.tolist() == [[0, 1], [1, 2]]


def test_masked_values_are_undefined():
    assert np.isnan(make(np.ma.log).evaluate([0, 1])).tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("function", "batch", "message"),
    [
        (lambda X: None, True, "returned None"),
        (lambda x: (1.0, None), False, "returned None"),
        (lambda X: X + 0j, True, "complex"),
        (lambda x: ("1", "2"), False, "returned '1'"),
        (lambda x: {"a": 1}, False, "returned {'a': 1}"),
        (lambda x: (x[0], x), False, "irregular"),
        (lambda x: x[0], False, r"shape \(\), not \(2,\)"),
        (lambda X: (X[:, 0], X[:, 1]), True, r"shape \(2, 3\), not \(3, 2\).*column_stack"),
        (lambda x: (x[0], x[1]), True, "batch=False"),
        (lambda X: np.linalg.inv(X), True, "LinAlgError"),
        (partial(lambda a, X: None, 1), True, "returned None"),
    ],
)
def test_bad_objectives_are_traced_to_their_line(function, batch, message):
    line = getattr(function, "func", function).__code__.co_firstlineno
    with pytest.raises(InputError, match=rf"^test_problem\.py, line {line} .*`\): .*{message}"):
        make(function, batch=batch).evaluate(np.ones((3, 2)))


def test_an_exception_is_traced_to_the_innermost_line():
    def inner():
        return {}["load"]

    with pytest.raises(InputError, match=r"`return {}\[\"load\"\]`\): KeyError") as caught:
        make(lambda X: inner()).evaluate([0, 0])
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize("X", [[0, 0, 0], [["a", "b"]], np.zeros((1, 1, 2))])
def test_bad_solutions(X):
    with pytest.raises(InputError, match="Expected rows of 2"):
        make().evaluate(X)
