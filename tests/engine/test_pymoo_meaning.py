"""The adapter against pymoo itself: its own problems, its wrappers, and users' mistakes."""

import importlib
import inspect
import pickle
import pkgutil
import threading
from multiprocessing.pool import ThreadPool

import numpy as np
import pymoo.problems
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.from_bounds import ConstraintsFromBounds
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Choice, Real
from pymoo.decomposition.weighted_sum import WeightedSum
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.problems.many.dtlz import ConvexProblem, ScaledProblem
from pymoo.problems.multi import ZDT1, ZDT5
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.problems.multi_to_single import MultiToSingleObjective
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem
from pymoo.problems.static import StaticProblem
from pymoo.problems.zero_to_one import ZeroToOne
from pymoo.util.remote import Remote

from mmolab.engine import InputError, from_pymoo, minimize
from mmolab.engine.problem import outputs
from mmolab.engine.pymoo_adapter import adapter_revision
from mmolab.engine.variables import random_designs


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    """pymoo's downloader is replaced. The failure is no Exception, so nothing can swallow it."""
    monkeypatch.setattr(Remote, "load", lambda *_, **__: pytest.fail("A download was attempted."))


def shipped_classes():
    found = {}
    for info in pkgutil.walk_packages(pymoo.problems.__path__, "pymoo.problems."):
        for name, kind in inspect.getmembers(importlib.import_module(info.name), inspect.isclass):
            if issubclass(kind, Problem) and kind.__module__ == info.name:
                found[name] = kind
    return found


SHIPPED = shipped_classes()
ITEMS = 5, np.arange(1, 6), np.arange(5, 0, -1), 7
BUILDERS = {
    "ConvexProblem": lambda: ConvexProblem(ZDT1()),
    "FlowshopScheduling": lambda: create_random_flowshop_problem(3, 4),
    "FunctionalProblem": lambda: FunctionalProblem(2, [min, max], [sum], xl=-1, xu=1),
    "Knapsack": lambda: SHIPPED["Knapsack"](*ITEMS),
    "MultiObjectiveKnapsack": lambda: SHIPPED["MultiObjectiveKnapsack"](*ITEMS),
    "MultiToSingleObjective": lambda: MultiToSingleObjective(
        ZDT1(), WeightedSum(), {"weights": np.array([0.3, 0.7])}
    ),
    "ScaledProblem": lambda: ScaledProblem(get_problem("dtlz7"), 10),
    "StaticProblem": lambda: StaticProblem(ZDT1(), F=np.ones((5, 2))),
    "TravelingSalesman": lambda: create_random_tsp_problem(4),
    "ZeroToOne": lambda: ZeroToOne(get_problem("zdt4")),
    **{f"WFG{n}": lambda n=n: get_problem(f"wfg{n}", 8, 3) for n in range(1, 10)},
    **{f"DASCMOP{n}": lambda n=n: get_problem(f"dascmop{n}", 5) for n in range(1, 10)},
}
BASES = "CTP DASCMOP DF DTLZ DynamicCEC2015 DynamicProblem DynamicTestProblem G MW WFG ZCAT ZDT"
NEED_OTHER_SOFTWARE = "MODAct MOPTA08"
REFUSED = {
    "FlowshopScheduling": "permutations",
    "TravelingSalesman": "permutations",
    # These fail in pymoo too.
    "Clutch": "Set n_ieq_constr=8",
    "MultiObjectiveKnapsack": "Set n_obj=2",
    **dict.fromkeys(["DMOP2", "HE2b", "HE9b"], "lacks bounds"),
    **dict.fromkeys(["DIMP2b", "FDA2_deb", "HE7b", "dMOP3"], "TypeError|ZeroDivisionError"),
}
WITH_REFERENCE = {
    *(f"ZDT{n}" for n in range(1, 7)),
    *(f"DTLZ{n}" for n in range(1, 5)),
    *("ScaledDTLZ1", "DC2DTLZ1", "DC2DTLZ3", "OmniTest", "SYMPART", "SYMPARTRotated"),
}
CORRECTED = {"ZDT5", "C3DTLZ1", "DC1DTLZ1", "DC1DTLZ3", "DC3DTLZ1", "DC3DTLZ3"}
CORRECTED |= {"ScaledProblem", "StaticProblem", "ZeroToOne", "MultiToSingleObjective"}


def as_pymoo_evaluates(original, X):
    """Through the evaluator of pymoo's own algorithms."""
    population = Evaluator().eval(original, Population.new(X=X))
    parts = [population.get("F")]
    parts += [population.get("G")] if original.n_ieq_constr else []
    parts += [abs(population.get("H")) - 1e-4] if original.n_eq_constr else []
    return np.column_stack(parts)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", sorted({*SHIPPED} - {*f"{BASES} {NEED_OTHER_SOFTWARE}".split()}))
def test_every_problem_of_pymoos(name):
    original = BUILDERS.get(name, SHIPPED[name])()
    if name in REFUSED:
        with pytest.raises(InputError, match=REFUSED[name]):
            minimize(original, "nsga2", pop_size=4, max_evals=4)
        if REFUSED[name] != "permutations":
            with pytest.raises(Exception):  # noqa: B017 (pymoo raises plain ones)
                original.evaluate(np.ones((4, original.n_var), original.vtype))
        return
    problem = from_pymoo(original)
    np.testing.assert_array_equal([problem.lower, problem.upper], original.bounds())
    X = random_designs(problem, 5, np.random.default_rng(1))
    assert np.array_equal(X, X.round()) == (original.vtype in (int, bool) or name == "ZDT5")
    expected = as_pymoo_evaluates(original, X.astype(original.vtype or float))
    np.testing.assert_array_equal(outputs(problem, X), expected)
    assert (problem.reference is not None) == (name in WITH_REFERENCE)
    assert adapter_revision(problem) == (name in CORRECTED)
    if problem.reference and name != "ZDT5":
        np.testing.assert_array_equal(problem.reference.F, original.pareto_front())


@pytest.mark.parametrize("name", ["dc2dtlz1", "dc2dtlz3", "dc1dtlz1", "dc3dtlz3", "c3dtlz1"])
def test_an_inherited_front_is_kept_only_if_it_is_feasible(name):
    problem = from_pymoo(get_problem(name))
    X = np.full((200, problem.n_var), 0.5)
    X[:, :2] = np.random.default_rng(1).random((200, 2))
    assert (problem.reference is not None) == np.all(problem.constraints(X) <= 0)


def test_zdt5_has_bits_and_reaches_every_point_of_its_front():
    problem = from_pymoo(ZDT5())
    X = np.ones((31, 80))
    X[:, :30] = np.arange(30) < np.arange(31)[:, None]
    assert len(problem.integers) == len(from_pymoo(ScaledProblem(ZDT5(), 2)).integers) == 80
    np.testing.assert_allclose(problem.reference.F, problem.evaluate(X), atol=1e-12)


@pytest.mark.parametrize(("n_var", "rows"), [(3, 486), (4, 18 * 81), (6, 18 * 729), (8, 0)])
def test_omni_test_has_as_many_points_in_a_subset_at_any_size(n_var, rows):
    original = OmniTest(n_var)
    original.pareto_set()  # pymoo caches this coarse one.
    problem = from_pymoo(original)
    assert (len(problem.reference.X) if problem.reference else 0) == rows
    assert adapter_revision(problem) == (n_var in (4, 6))


def zdt1_that(change, **settings):
    class Changed(ZDT1):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            change(x, out)

    return Changed(n_var=3, **settings)


def narrowed():
    original = ZDT1()
    original.xu[0] = 0.5
    return original


@pytest.mark.parametrize(
    ("original", "is_kept"),
    [
        (zdt1_that(lambda x, out: None), True),
        (zdt1_that(lambda x, out: out.update(F=np.random.default_rng().normal(out["F"]))), True),
        (ConstraintsFromBounds(ZDT1()), True),
        (zdt1_that(lambda x, out: out.update(F=out["F"] + 1)), False),
        (zdt1_that(lambda x, out: out.update(G=0.5 - x[:, 0]), n_ieq_constr=1), False),
        (ScaledProblem(get_problem("c3dtlz1"), 10), False),
        (ConstraintsAsObjective(ZDT1()), False),
        (narrowed(), False),
    ],
)
def test_a_changed_problem_does_not_inherit_a_front(original, is_kept):
    problem = from_pymoo(original)
    assert (problem.reference is not None, adapter_revision(problem)) == (is_kept, not is_kept)


class Line(Problem):
    def __init__(self, stack=np.column_stack, **settings):
        super().__init__(**{"n_var": 2, "n_obj": 2, "xl": 0, "xu": 1} | settings)
        self.stack, self.calls = stack, 0

    def _evaluate(self, X, out, *args, **kwargs):
        self.calls += len(X)
        out["F"] = self.stack([X[:, 0], 11 - X[:, 0] + X[:, 1]])


def test_a_users_own_front():
    class Known(Line):
        def _calc_pareto_front(self):
            return np.array([[0, 11], [1, 10]])

    class Constrained(Known):
        def _evaluate(self, X, out):
            super()._evaluate(X, out)
            out["G"] = 0.5 - X[:, 0]

    class NeedsDirections(Line):
        def _calc_pareto_front(self, ref_dirs):
            return ref_dirs

    assert from_pymoo(Known()).reference.F.tolist() == [[0, 11], [1, 10]]
    assert from_pymoo(Constrained(n_ieq_constr=1)).reference is None
    assert from_pymoo(NeedsDirections()).reference is None


@pytest.mark.parametrize(
    ("stack", "advice"),
    [
        (np.array, r"a column per design.*np\.column_stack"),
        (np.concatenate, r"one flat array.*np\.column_stack"),
        (lambda F: np.transpose(F).tolist(), r"a list of rows.*np\.array"),
        (lambda F: np.column_stack(F)[:1], r"shape \(1, 2\) for 6 designs"),
    ],
)
def test_values_that_pymoo_would_deal_to_other_designs(stack, advice):
    with pytest.raises(InputError, match=advice):
        minimize(Line(stack), "nsga2", pop_size=6, max_evals=12)


@pytest.mark.parametrize("stack", [np.column_stack, list, lambda F: np.transpose(F).ravel()])
def test_layouts_that_pymoo_reads_rightly(stack):
    result = minimize(Line(stack), "nsga2", pop_size=6, max_evals=12)
    np.testing.assert_array_equal(result.F[:, 0], result.X[:, 0])


def test_checking_costs_no_evaluation_and_leaves_no_trace():
    original = Line()
    attributes = set(vars(original))
    minimize(original, "nsga2", pop_size=6, max_evals=12)
    assert (original.calls, set(vars(original))) == (12, attributes)


class Tank(ElementwiseProblem):
    def __init__(self, values=(), **settings):
        super().__init__(**{"n_var": 2, "n_obj": 2, "xl": 0, "xu": 1} | settings)
        self.values = values

    def _evaluate(self, x, out):
        out.update({"F": [x[0], x[1]]}, **dict(self.values))


@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.parametrize(
    ("values", "counts", "message"),
    [
        ({"G": [0, 0]}, {"n_ieq_constr": 1}, "Set n_ieq_constr=2"),
        ({"G": 0}, {}, "Set n_ieq_constr=1"),
        ({"H": [0]}, {"n_eq_constr": 2}, "Set n_eq_constr=1"),
        ({"F": [0, 0, 0]}, {}, "Set n_obj=3"),
        ({}, {"n_ieq_constr": 1}, r'out\["G"\] is missing'),
        ({"G": 0}, {"n_ieq_constr": 1, "n_eq_constr": 1}, r'out\["H"\] is missing'),
    ],
)
def test_wrong_counts(values, counts, message, rows):
    with pytest.raises(InputError, match=message) as caught:
        from_pymoo(Tank(values, **counts)).evaluate(np.zeros((rows, 2)))
    assert "on_error" not in str(caught.value)


def test_a_failure_gets_advice_that_a_pymoo_class_can_follow():
    with pytest.raises(InputError, match="catch the error in _evaluate") as caught:
        from_pymoo(Line(int)).evaluate([0, 0])
    assert "batch=False" not in str(caught.value)


class Valve(ElementwiseProblem):
    def _evaluate(self, x, out):
        out["F"] = [x["opening"], -x["opening"]]


@pytest.mark.parametrize(
    ("own", "xl", "xu", "revision"),
    [
        ((0.4, 0.6), [0.5], [0.9], 1),
        ((0.4, 0.6), {"opening": 0}, None, 1),
        ((0.4, 0.6), [0.4], [0.6], 0),
        ((0.4, 0.6), None, None, 0),
        ((None, None), [0.4], 0.6, 0),
    ],
)
def test_vars_decide_the_bounds(own, xl, xu, revision):
    problem = from_pymoo(Valve(vars={"opening": Real(bounds=own)}, n_obj=2, xl=xl, xu=xu))
    assert (*problem.lower, *problem.upper, adapter_revision(problem)) == (0.4, 0.6, revision)


def test_choices_of_objects_have_the_same_labels_in_every_process():
    class Material:
        def __init__(self, name=None):
            self.name = name

    options = [Material("steel"), Material(), Material("oak"), Material("oak"), narrowed, 1.5]
    problem = from_pymoo(Valve(vars={"of": Choice(options=options)}, n_obj=2))
    labels = "steel", "Material_1", "Material_2", "Material_3", "narrowed", "1.5"
    assert problem.choices == {"of": labels}


@pytest.mark.parametrize(
    "original",
    [
        ConstraintsAsObjective(get_problem("bnh")),
        ConstraintsAsPenalty(get_problem("g1"), 100),
        ConstraintsFromBounds(get_problem("bnh")),
    ],
)
def test_wrappers_of_constraints(original):
    problem = from_pymoo(original)
    X = random_designs(problem, 5, np.random.default_rng(1))
    np.testing.assert_array_equal(outputs(problem, X), as_pymoo_evaluates(original, X))


def test_a_runner_and_excluded_attributes_survive_pickling():
    with ThreadPool(1) as pool:
        original = Tank(
            {"F": [3, 4]},
            elementwise_runner=StarmapParallelization(pool.starmap),
            exclude_from_serialization=["values", "lock"],
        )
        original.lock = threading.Lock()
        function = from_pymoo(original).function
        assert function(np.zeros((1, 2))).tolist() == [[3, 4]]
        assert pickle.loads(pickle.dumps(function))(np.zeros((1, 2))).tolist() == [[3, 4]]
    assert isinstance(original.elementwise_runner, StarmapParallelization)
