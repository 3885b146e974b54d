"""Steps in the compiled loop give what steps through Python give."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mmolab.engine import InputError, Problem, get_problem
from mmolab.engine.algorithms import get_algorithm
from mmolab.engine.algorithms.nimmo import Nimmo
from mmolab.engine.run import Run, RunSize, compiled

MMF2 = get_problem("mmf2").function


@pytest.fixture(autouse=True)
def taken(monkeypatch):
    """How many steps each compiled stretch took."""
    counts, take = [], compiled.CompiledSteps.take

    def counted(*arguments):
        answer = take(*arguments)
        counts.append(answer[0])
        return answer

    monkeypatch.setattr(compiled, "LEAST_BUDGET", 0)
    monkeypatch.setattr(compiled.CompiledSteps, "take", counted)
    return counts


def awkward(function=MMF2, kind=Problem, **more):
    """A fifth of the box is invalid, and one objective is maximised."""
    return kind(function, [-0.25, 0], [1, 2], 2, maximize=[0], **more)


def begin(problem, method):
    run = Run(problem, method, method.Parameters(), RunSize(pop_size=12, max_evals=1500, seed=3))
    run.advance(problem, until=1)
    return run


@pytest.mark.parametrize("name", ["cpdea", "moead_ad", "nimmo"])
def test_pauses_migrants_and_invalid_points_leave_the_same_result(name, taken):
    def finished(problem):
        run = begin(problem, get_algorithm(name))
        run.advance(problem, until=333)
        assert run.evaluations == 333
        X = np.array([[0.25, 0.5], [0.04, 1.2]])
        run.add_migrants(X, problem.evaluate(X))
        while not run.done:
            run = pickle.loads(pickle.dumps(run))
            run.advance(problem, pause=0.001)
        return run

    plain = finished(awkward(lambda X: MMF2(X)))
    assert not taken
    quick = finished(awkward())
    assert sum(taken) == 1500 - quick.snapshots[0].evaluations
    assert quick.rejected == plain.rejected
    assert quick.rejected.invalid > 12
    for ours, theirs in zip(quick.snapshots, plain.snapshots, strict=True):
        assert ours.evaluations == theirs.evaluations
        assert_array_equal(ours.X, theirs.X)
        assert_array_equal(ours.F, theirs.F)


def test_a_child_outside_the_box_is_refused_and_not_evaluated(taken):
    run = begin(problem := awkward(), Nimmo)
    run.algorithm.box[:2] += 10
    with pytest.raises(InputError, match="outside the bounds"):
        run.advance(problem)
    assert (taken, run.evaluations) == ([1], 13)


class OwnProblem(Problem):
    pass


class OwnNimmo(Nimmo):
    pass


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (awkward(), OwnNimmo),
        (awkward(kind=OwnProblem), Nimmo),
        (awkward(partial(MMF2.func.py_func, *MMF2.args)), Nimmo),
        (Problem(MMF2, [0, 0], [1, 2], 2, integers=[1]), Nimmo),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_what_a_user_wrote_or_declared_goes_through_python(problem, method, taken):
    problem.on_error = "invalid"
    run = begin(problem, method)
    run.advance(problem, until=40)
    assert (taken, run.evaluations) == ([], 40)
