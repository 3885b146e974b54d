"""One objective, and several that agree: the front is one point, with equal optima."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from mmolab.engine import Algorithm, InputError, Problem, Reference, from_pymoo, minimize
from mmolab.engine.algorithms import ALGORITHMS, get_algorithm
from mmolab.engine.contract.checks import CHECKS, ContractViolation, Subject, explained
from mmolab.engine.run import Snapshot
from mmolab.engine.run.migration import merge
from mmolab.engine.scoring import KNOWN, empirical, pooled_reference, score

MINIMA = np.array([[3, 2], [-2.805118, 3.131312], [-3.779310, -3.283186], [3.584428, -1.848126]])
SIZE = {"pop_size": 50, "max_evals": 5000}


def himmelblau(X):
    x, y = X.T
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def problem_of(function=himmelblau, n_obj=1, **settings):
    return Problem(function, [-6, -6], [6, 6], n_obj, **settings)


@pytest.mark.parametrize(
    ("function", "batch"),
    [
        (himmelblau, True),
        (lambda X: himmelblau(X)[:, None], True),
        (lambda X: himmelblau(X).tolist(), True),
        (lambda x: float(himmelblau(x)), False),
        (lambda x: [himmelblau(x)], False),
    ],
)
def test_a_value_per_design_needs_no_column(function, batch):
    problem = problem_of(function, batch=batch)
    assert problem.evaluate([[0, 0], [3, 2]]).tolist() == [[170], [0]]
    assert problem.evaluate([0, 0]).tolist() == [[170]]


@pytest.mark.parametrize("rows", [1, 3])
def test_one_number_for_a_whole_batch_is_refused(rows):
    with pytest.raises(InputError, match=r"one number per solution.*batch=False"):
        problem_of(lambda X: np.sum(X**2)).evaluate(np.ones((rows, 2)))


def test_a_flat_array_cannot_hold_a_constraint():
    with pytest.raises(InputError, match="n_obj=1 and n_constr=1"):
        problem_of(n_constr=1).evaluate(np.ones((2, 2)))


@pytest.mark.parametrize("name", ["dn_mmoes", "dnea_l", "nimmo"])
def test_all_four_minima_are_returned(name):
    result = minimize(problem_of(), name, **SIZE)
    assert cdist(MINIMA, result.X).min(axis=1).max() < 0.1
    assert_allclose(result.F[:, 0], himmelblau(result.X))


def test_both_maxima_on_a_constraint_are_returned():
    def function(X):
        return np.column_stack([-(X[:, 0] ** 2) - 2 * X[:, 1] ** 2, 4 - (X**2).sum(axis=1)])

    result = minimize(problem_of(function, n_constr=1, maximize=[0]), "nimmo", **SIZE)
    assert cdist([[2, 0], [-2, 0]], result.X).min(axis=1).max() < 0.2
    assert -4.05 < result.F.max() <= -4


def test_a_pymoo_problem_with_one_objective():
    problem = from_pymoo(pytest.importorskip("pymoo.problems.single").Sphere(n_var=2))
    result = minimize(problem, "nsga2", pop_size=20, max_evals=1000)
    assert_allclose(result.X[result.F.argmin()], 0.5, atol=0.02)


class ForTwo(Algorithm):
    def ask(self):
        return self.sample(self.task, None, self.rng)

    def tell(self, X, F):
        self.spread = F[:, 0] - F[:, 1]


def test_the_others_refuse_before_any_evaluation():
    problem = problem_of(lambda X: pytest.fail("It was evaluated."))
    others = [name for name in ALGORITHMS if not get_algorithm(name).takes_one_objective]
    assert {"cpdea", "moead"} < set(others)
    for name in others:
        with pytest.raises(InputError, match=r"two or more objectives.*nimmo, [\w, ]+\.$"):
            minimize(problem, name)
    with pytest.raises(InputError, match="set takes_one_objective = True"):
        minimize(problem, ForTwo)


def test_the_contract_checks_a_claim_to_take_one_objective():
    check = CHECKS["1 objective, if takes_one_objective is set"]
    check(Subject(ForTwo, None))
    with pytest.raises(ContractViolation, match="IndexError"), explained():
        check(Subject(type("Claims", (ForTwo,), {"takes_one_objective": True}), None))


def test_islands_keep_the_best_solution():
    X, F = np.array([[-6.0, -6], [0, 0], [6, 6]]), np.array([[1.0], [0], [1]])
    assert 0 in merge(problem_of(), [Snapshot(3, X, F)], pop_size=2).F


def test_each_indicator_is_right_or_undefined():
    known = Reference(X=MINIMA, F=[0], subset=range(4), front_index=[0] * 4)
    problem, X = problem_of(reference=known), np.array([[3, 2.1], [0, 0]])
    values = score(problem, problem.reference, X, problem.evaluate(X), KNOWN).values
    assert {name for name in values if values[name] is None} == {"hv", "igdm", "igd_scaled"}
    assert_allclose([values["igd"], values["igd_plus"]], 0.1**2 + 0.41**2)
    assert_allclose(values["igdx"], cdist(MINIMA, X).min(axis=1).mean())
    assert values["subsets_found"] == 1


def with_a_local_minimum(X):
    return np.minimum(himmelblau(X), 0.5 + (X**2).sum(axis=1))


def unevenly_converged(seed):
    """Make runs at the four minima, 1e-7 to 1e-3 away, one at the local one and one anywhere."""
    rng = np.random.default_rng(seed)
    centres, spreads = [*MINIMA, [0, 0]], [1e-7, 1e-5, 1e-4, 1e-3, 1e-4]
    runs = [rng.normal(x, spread, (20, 2)) for x, spread in zip(centres, spreads, strict=True)]
    return [*runs, rng.uniform(-6, 6, (20, 2))]


def assert_pools_the_minima(problem, runs):
    pooled = pooled_reference(problem, [(X, problem.evaluate(X)) for X in runs])
    assert len(pooled.X) == 4 and cdist(MINIMA, pooled.X).min(axis=1).max() < 0.01
    return pooled


@given(st.integers(0, 1000), st.integers(-9, 9), st.sampled_from([1, -1]), st.sampled_from([0, 50]))
def test_the_pool_is_the_equal_optima_in_any_units(seed, exponent, sign, offset):
    problem = problem_of(
        lambda X: sign * 10.0**exponent * (with_a_local_minimum(X) + offset),
        maximize=[0] * (sign < 0),
    )
    runs = unevenly_converged(seed)
    pooled = assert_pools_the_minima(problem, runs)
    assert_array_equal(pooled.F * sign, [(problem.evaluate(np.vstack(runs)) * sign).min(axis=0)])


@pytest.mark.parametrize(
    "second",
    [lambda X: 200 + 5e6 * himmelblau(X), lambda X: himmelblau(X) * (2 + np.sin(1e8 * X[:, 0]))],
)
def test_the_pool_of_objectives_that_agree(second):
    problem = problem_of(lambda X: np.column_stack([with_a_local_minimum(X), second(X)]), 2)
    assert_pools_the_minima(problem, unevenly_converged(1))


def test_equal_optima_survive_pooling_in_batches(monkeypatch):
    monkeypatch.setattr(empirical, "_BATCH", 30)
    assert_pools_the_minima(problem_of(with_a_local_minimum), unevenly_converged(1)[::-1])


def test_the_pool_of_integers_holds_exact_ties_only():
    problem = problem_of(lambda X: abs(X.prod(axis=1) - 25), integers=[0, 1])
    X = np.indices((13, 13)).reshape(2, -1).T - 6.0
    assert pooled_reference(problem, [(X, problem.evaluate(X))]).X.tolist() == [[-5, -5], [5, 5]]
