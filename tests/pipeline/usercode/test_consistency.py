"""A problem is held to what it declares, and pymoo problems keep or change their keys."""

import pickle
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.parallelization import StarmapParallelization
from pymoo.problems.functional import FunctionalProblem

from mmolab.engine import InputError, Problem, Reference, from_pymoo
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.planning.plan import make_plan
from mmolab.pipeline.usercode.capture import read_problem
from mmolab.pipeline.usercode.source import Held
from mmolab.pipeline.usercode.trial import try_if_cheap

T = np.linspace(0, 1, 50)
SET, FRONT, PAIRS = np.c_[T, 0 * T], np.c_[T, 1 - T], np.arange(50)


def line(X):
    return np.c_[X[:, 0], 1 - X[:, 0] + X[:, 1]]


def noisy(X):
    return np.random.default_rng().normal(line(X))


def check(function, **declared):
    try_if_cheap(Problem(function, [0, 0], 1, 2, **declared), "line")


@pytest.mark.parametrize(
    "function",
    [
        lambda X: np.c_[X[:, 0], np.sum(X**2) - X[:, 0]],
        lambda X: line(X) / line(X).max(axis=0),
        lambda X: line(X).T.reshape(-1, 2),
        lambda X: line(X) if len(X) > 1 else np.nan * X,
    ],
)
def test_values_that_depend_on_the_batch_are_refused(function):
    with pytest.raises(InputError, match=r"test_consistency\.py, line .* alone, but .* in a batch"):
        check(function)


@pytest.mark.parametrize(
    "function",
    [noisy, lambda X: line(X) * (1 + 1e-6 * len(X)), lambda X: np.nan * X, lambda X: np.inf + X],
)
def test_noise_rounding_and_invalid_designs_pass(function, capsys):
    check(function)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("function", "declared", "message"),
    [
        (line, {"reference": Reference(SET - [0, 5])}, r"X\[0\] has x2=-5, outside its bounds"),
        (line, {"reference": Reference(SET), "integers": [0]}, r"X\[1\]: x1 is 0.02.* whole"),
        (
            lambda X: np.c_[line(X), X[:, 0] - 0.5],
            {"reference": Reference(SET), "n_constr": 1},
            r"X\[25\] is infeasible: g1 is 0.0102",
        ),
        (
            line,
            {"reference": Reference(SET, FRONT[::-1], front_index=PAIRS)},
            r"X\[0\] gives \(0, 1\), but front_index pairs it with F\[0\], \(1, 0\)",
        ),
    ],
)
def test_a_wrong_reference_set_is_refused(function, declared, message):
    with pytest.raises(InputError, match=message):
        check(function, **declared)


def test_a_front_in_the_wrong_signs_gets_a_warning(capsys):
    check(lambda X: line(X) * [1, -1], maximize=[1], reference=Reference(SET, FRONT))
    assert "X[0] gives (0, -1), which is not on its front" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("function", "reference"),
    [
        (line, Reference(SET.round(3) - 1e-5, FRONT.round(2), front_index=PAIRS)),
        (line, Reference(SET, FRONT[::49])),
        (line, Reference(np.r_[SET, np.c_[T, 0 * T + 1]], FRONT, PAIRS.repeat(2) // 25, [0, 1])),
        (noisy, Reference(SET, FRONT, front_index=PAIRS)),
    ],
)
def test_rounded_coarse_local_and_noisy_reference_sets_pass(function, reference, capsys):
    check(function, reference=reference)
    assert not capsys.readouterr().err


def test_a_function_that_fails_on_the_reference_set_gets_a_warning(capsys):
    check(lambda x: [x[0], 1 / float(x[0])], batch=False, reference=Reference(SET))
    assert "could not be checked" in capsys.readouterr().err


def test_a_costly_problem_is_checked_without_a_call():
    calls = []
    check(calls.append, costly=True, reference=Reference(SET, FRONT))
    with pytest.raises(InputError, match="outside its bounds"):
        check(calls.append, costly=True, reference=Reference(SET + 1))
    assert not calls


def test_a_refusal_does_not_blame_the_copy_of_the_file(tmp_path):
    code = (
        "from mmolab.engine import Problem\nproblem = Problem(lambda X: X / X.sum(), [1, 1], 2, 2)"
    )
    (tmp_path / "p.py").write_text(code)
    with pytest.raises(InputError, match="in a batch") as caught:
        read_problem("p.py", tmp_path)
    assert "DATA_FILES" not in str(caught.value)


def test_only_corrected_pymoo_problems_get_new_keys():
    names = "problem=pymoo:zdt1,pymoo:dc2dtlz1,pymoo:bnh,pymoo:zdt5,pymoo:c3dtlz1"
    plan = make_plan(compose_config(["algorithm=nsga2", names]).values)
    assert [entry.cell.problem.revision for entry in plan.entries] == [0, 0, 0, 1, 1]


def test_a_pymoo_object_reaches_a_worker_without_its_pool():
    with ThreadPool(1) as pool:
        runner = StarmapParallelization(pool.starmap)
        original = FunctionalProblem(2, [min, max], xl=0, xu=1, elementwise_runner=runner)
        original.exclude_from_serialization = ["objs"]
        sent = pickle.loads(pickle.dumps(Held(original))).value
    assert from_pymoo(sent).evaluate([1, 0]).tolist() == [[0, 1]]
