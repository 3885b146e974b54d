"""Earlier evaluations in `minimize`, counted in calls of the model."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmolab.engine import Algorithm, Choice, InputError, Integer, Problem, Real, minimize
from mmolab.engine.operators.dominance.best import best_rows


def beam(width, wood):
    return {
        "mass": width * {"oak": 0.75, "ash": 0.5}[wood],
        "sag": 100 / width,
        "stress": 900 / width,
    }


def problem(calls, limit=30, width=Real(10, 60, log=True)):  # noqa: B008
    def model(width, wood):
        calls.append((width, wood))
        return beam(width, wood)

    variables = {"width": width, "wood": Choice(["oak", "ash"])}
    goals = {"minimize": ["mass", "sag"], "constraints": {"stress": (None, limit)}}
    return Problem.from_variables(model, variables, **goals, costly=True)


def table(widths, wood="ash"):
    return pd.DataFrame([{"wood": wood, "width": x} | beam(x, wood) for x in widths])


class Watcher(Algorithm):
    """Proposes its first sample again, and shows what it was given."""

    def start(self):
        type(self).seen = self.X.copy(), self.F.copy(), self.task.max_evals, self.evaluations

    def ask(self):
        return self.X

    def tell(self, X, F):
        type(self).progress_at_end = self.progress


def test_known_rows_cost_nothing_and_the_best_begin_the_search():
    # Only a width of 30 or more is feasible, and ash is lighter than oak of the same width.
    best = [31.3, 40.1, 59.7]
    frame = pd.concat([table(np.linspace(10, 29, 20)), table(best, "oak"), table(best)])
    result = minimize(problem(calls := []), Watcher, pop_size=3, max_evals=2, known=frame)
    assert calls == [] and (result.evaluations, result.infeasible) == (2, 0)
    assert sorted(result.X[:, 0]) == pytest.approx(best) and set(result.X[:, 1]) == {1}
    assert result.archive.X[:26, 0].tolist() == frame["width"].tolist()
    assert (Watcher.seen[2:], Watcher.progress_at_end) == ((5, 3), 1)


def test_too_few_known_rows_are_filled_up_with_other_points_each_time():
    first = minimize(problem(before := []), "nsga2", pop_size=8, max_evals=16, known=table([40]))
    assert first.snapshots[0].evaluations == 7 and len(first.archive.X) == 17
    second = minimize(problem(after := []), "nsga2", pop_size=24, max_evals=30, known=first)
    assert 0 < len(after) <= 30 and not set(before) & set(after)
    assert {*map(tuple, first.archive.X)} <= {*map(tuple, second.archive.X)}


def test_an_algorithm_may_take_all_known_rows():
    class Modeller(Watcher):
        takes_all_known = True

    minimize(problem([]), Modeller, pop_size=4, max_evals=2, known=table(range(31, 51)))
    assert (len(Modeller.seen[0]), *Modeller.seen[2:]) == (20, 22, 20)


@pytest.mark.parametrize("as_result", [False, True])
def test_todays_limits_and_bounds_judge_the_rows(as_result):
    known = table([20, 25, 55])
    if as_result:
        known = minimize(problem([]), Watcher, pop_size=3, max_evals=2, known=known)
    wider = problem([], limit=40, width=Real(1, 100))
    result = minimize(wider, Watcher, pop_size=3, max_evals=2, known=known)
    assert sorted(result.X[:, 0]) == [25, 55]


def test_rows_that_cannot_be_used_are_counted():
    frame = table([5, 35, 36, 37, 38, 38])
    frame.loc[1, "sag"], frame.loc[2, "wood"] = None, "teak"
    with pytest.warns(UserWarning, match="Using 2 known.* 2 outside .* 1 with a missing output"):
        minimize(problem([]), Watcher, pop_size=2, max_evals=2, known=frame)
    for bad, message in [
        ({"known": frame[:3]}, "no known evaluation to use"),
        ({"known": frame.drop(columns="stress")}, "output 'stress'"),
        ({"known": "file.csv"}, "takes a DataFrame"),
        ({"known": frame, "start": [[20, 0]]}, "not both"),
    ]:
        with pytest.raises(InputError, match=message):
            minimize(problem([]), Watcher, pop_size=2, max_evals=2, **bad)
    with pytest.raises(InputError, match=r"Row 2 .* whole number"):
        whole = problem([], width=Integer(10, 60))
        minimize(whole, Watcher, max_evals=8, known=table([5, 20.5]))


def test_a_start_with_values_keeps_its_best_rows():
    frame = pd.concat([table(np.linspace(10, 29, 20)), table([31, 32])])
    minimize(problem(calls := []), Watcher, pop_size=2, max_evals=4, start=frame)
    assert sorted(width for width, _ in calls) == pytest.approx([31, 32])


def test_a_costly_model_needs_a_budget_and_gets_a_population_that_suits_it():
    with pytest.raises(InputError, match="budget must be given"):
        minimize(problem(calls := []), "nsga2")
    assert calls == []
    assert minimize(problem([]), "nsga2", max_evals=200).snapshots[0].evaluations == 25
    with pytest.warns(UserWarning, match="takes 40 of the 40 evaluations, so no search"):
        minimize(problem([]), "nsga2", pop_size=40, max_evals=40)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 30), st.integers(1, 3), st.integers(0, 2))
def test_no_row_that_is_left_out_beats_a_chosen_one(seed, count, n_obj, n_constr):
    rng = np.random.default_rng(seed)
    X, F = rng.random((25, 2)), rng.integers(5, size=(25, n_obj)).astype(float)
    G = rng.normal(size=(25, n_constr))
    chosen, feasible = best_rows(X, F, G, count), (G <= 0).all(axis=1)
    assert len(set(chosen)) == len(chosen) == min(count, 25)
    for i in set(range(25)) - set(chosen):
        for j in chosen:
            if feasible[i]:
                assert feasible[j] and not ((F[i] <= F[j]).all() and (F[i] < F[j]).any())
            else:
                assert not (np.maximum(G[i], 0) < np.maximum(G[j], 0)).all()


def test_an_algorithm_keeps_its_own_parameter_named_known():
    @dataclasses.dataclass(frozen=True)
    class Own:
        known: int = 0

    class Keeper(Watcher):
        Parameters = Own

        def start(self):
            type(self).seen = self.parameters.known

    minimize(problem([]), Keeper, max_evals=16, known=7)
    assert Keeper.seen == 7
