import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem
from pymoo.problems.many.dtlz import ScaledProblem
from pymoo.problems.multi.omnitest import OmniTest

from mmolab.engine import InputError, from_pymoo, minimize


class Keyed(ElementwiseProblem):
    def _evaluate(self, x, out):
        out["F"] = [x["width"], x["depth"] / x["width"]]


def test_values_bounds_and_reference_are_pymoos():
    original = OmniTest(n_var=2)
    problem = from_pymoo(original)
    result = minimize(problem, "nsga2", pop_size=8, max_evals=40)
    np.testing.assert_array_equal(result.F, original.evaluate(result.X))
    np.testing.assert_array_equal([problem.lower, problem.upper], original.bounds())
    np.testing.assert_array_equal(problem.reference.X, original.pareto_set())
    np.testing.assert_array_equal(problem.reference.F, original.pareto_front())


def test_named_real_variables():
    variables = {"width": Real(bounds=(1, 2)), "depth": Real(bounds=(3, 9))}
    problem = from_pymoo(Keyed(vars=variables, n_obj=2))
    assert (problem.variables, problem.upper.tolist()) == (("width", "depth"), [2, 9])
    assert problem.evaluate([[2, 6], [1, 4]]).tolist() == [[2, 3], [1, 4]]
    assert problem.reference is None


@pytest.mark.parametrize("name", ["kursawe", "dtlz5", "dtlz6", "dtlz7"])
def test_a_front_is_never_downloaded(name):
    original = get_problem(name)
    requests = []
    original.pareto_front = lambda: requests.append(name)
    assert from_pymoo(original).reference is None
    assert from_pymoo(ScaledProblem(original, 10)).reference is None
    assert not requests


@pytest.mark.parametrize("name", ["zdt3", "dtlz2", "dc2dtlz1", "sdtlz1"])
def test_a_front_from_a_formula_is_kept_when_inherited_or_scaled(name):
    original = get_problem(name)
    np.testing.assert_array_equal(from_pymoo(original).reference.F, original.pareto_front())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vtype": object}, "variables of type"),
        ({"xl": None}, "lacks bounds"),
        ({"n_obj": 0}, "n_obj must be"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        from_pymoo(Keyed(**{"n_var": 2, "n_obj": 2, "xl": 0, "xu": 1} | settings))


def test_an_error_points_into_the_pymoo_problem():
    with pytest.raises(InputError, match=r"test_pymoo_adapter\.py, line 14"):
        from_pymoo(Keyed(n_var=2, n_obj=2, xl=0, xu=1)).evaluate([0, 0])


class Mixed(ElementwiseProblem):
    def _evaluate(self, x, out):
        assert (type(x["teeth"]), type(x["oiled"])) == (int, bool)
        out["F"] = [x["teeth"] + x["oiled"], {"steel": 1, "oak": 2, 7: 3}[x["alloy"]]]
        out["G"], out["H"] = [x["width"] - 1.5], [x["width"] - 1.2]


def test_mixed_variables_and_both_kinds_of_constraint():
    variables = {
        "width": Real(bounds=(1, 2)),
        "teeth": Integer(bounds=(3, 9)),
        "oiled": Binary(),
        "alloy": Choice(options=["steel", "oak", 7]),
    }
    original = Mixed(vars=variables, n_obj=2, n_ieq_constr=1, n_eq_constr=1)
    problem = from_pymoo(original, tolerance=0.01)
    assert (problem.integers, problem.choices) == (
        ("teeth", "oiled"),
        {"alloy": ("steel", "oak", "7")},
    )
    assert problem.evaluate([1, 4, 1, 2]).tolist() == [[5, 3]]
    np.testing.assert_allclose(problem.constraints([1, 4, 1, 2]), [[-0.5, 0.19]])
    result = minimize(original, "nsga2", pop_size=20, max_evals=3000)
    assert len(result.X) and np.abs(result.X[:, 0] - 1.2).max() <= 1e-4


@pytest.mark.parametrize(("vtype", "bounds"), [(int, {"xl": 0, "xu": 3}), (bool, {})])
def test_arrays_of_integers_and_of_bits(vtype, bounds):
    class Counted(ElementwiseProblem):
        def _evaluate(self, x, out):
            assert x.dtype == vtype
            out["F"] = [x.sum(), -x.sum()]

    result = minimize(Counted(n_var=2, n_obj=2, vtype=vtype, **bounds), "nsga2", max_evals=400)
    assert set(result.X.ravel()) == set(range(bounds.get("xu", 1) + 1))
