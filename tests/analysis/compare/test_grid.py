import numpy as np
import pandas as pd
import pytest

from mmolab.analysis.compare.grid import merge
from mmolab.analysis.compare.overlap import shared_parts
from mmolab.analysis.study import Study
from mmolab.engine import InputError, Reference, get_problem


def sizes(studies, column):
    return merge(studies).runs[column].value_counts(sort=False).to_dict()


def foreign(algorithm="theirs", problem="p", **columns):
    table = {"algorithm": algorithm, "problem": problem, "seed": [1, 2], "igdx": [1.0, 2.0]}
    return Study("table", pd.DataFrame(table | columns))


def test_only_settings_that_meet_on_a_problem_enter_a_name(rows, study):
    runs = study(
        rows("a", [1], algorithm_settings="k=5", **{"algorithm.eta": 2.0}),
        rows("a", [1], algorithm_settings="eta=4, k=5", **{"algorithm.eta": 4.0}),
        rows("b", [1], algorithm_settings="sigma=(1, 2)"),
        rows("b", [1], "q", algorithm_settings="sigma=(1, 3)"),
        rows("nmohsa_like", [1]),
        swept=("algorithm.eta",),
    )
    assert merge([runs]).contenders == [
        *("a (eta=2)", "a (eta=4)", "b", "nmohsa_like (reconstruction)")
    ]


@pytest.mark.parametrize(
    ("change", "cases"),
    [
        ({"pop_size": 100}, ["p (N=60)", "p (N=100)"]),
        ({"max_evals": 900}, ["p (600 evaluations)", "p (900 evaluations)"]),
        ({"reference": "empirical"}, ["p (reference global)", "p (reference empirical)"]),
        ({"problem_settings": "alpha=9"}, ["p", "p (alpha=9)"]),
    ],
)
def test_protocols_are_never_pooled(rows, study, change, cases):
    studies = [study(rows("a", [1, 2])), study(rows("a", [1, 2], **change))]
    assert sizes(studies, "case") == dict.fromkeys(cases, 2)


def test_shared_runs_count_once_and_a_finished_copy_wins(rows, study):
    unfinished = study(rows("a", [np.nan] * 3, status="missing"))
    assert sizes([unfinished, study(rows("a", [1, 2]))], "status") == {"missing": 1, "ok": 2}


def test_a_missing_run_belongs_to_the_case_of_its_siblings(rows, study):
    lost = rows("b", [np.nan], status="missing", reference=None)
    assert sizes([study(rows("a", [1], hv_reference="1 1"), lost)], "case") == {"p": 2}


def test_empirical_references_meet_only_if_they_are_the_same(scored_study):
    problem, X = get_problem("idmp_m2_t1"), np.array([[0.5, 0.5]])

    def pooled(algorithm, best):
        reference = Reference(best, problem.evaluate(best), kind="empirical")
        return scored_study(problem, reference, {(algorithm, 1): X}, 5)

    assert len(sizes([pooled("a", X), pooled("b", X)], "case")) == 1
    assert len(sizes([pooled("a", X), pooled("b", -X)], "case")) == 2


def test_a_foreign_table_joins_an_unambiguous_problem(rows, study):
    ours = study(rows("a", [1], "idmp_m2_t1"))
    assert sizes([ours, foreign(problem="IDMP-M2-T1")], "case") == {"idmp_m2_t1": 3}


def test_a_foreign_table_stays_apart_from_an_ambiguous_or_different_protocol(rows, study):
    two = study(rows("a", [1]), rows("a", [1], pop_size=100))
    assert sizes([two, foreign()], "case")["p (budget unstated)"] == 2
    assert sizes([two, foreign(pop_size=100)], "case") == {"p (N=60)": 1, "p (N=100)": 3}
    assert len(sizes([study(rows("a", [1])), foreign(max_evals=5)], "case")) == 2


def test_a_foreign_namesake_is_another_contender(rows, study):
    names = sizes([study(rows("a", [1])), foreign("a", seed=[8, 9])], "contender")
    assert names == {"a (from study)": 1, "a (from table)": 2}


def test_foreign_run_numbers_are_not_keys():
    tables = [foreign("a", run=[1, 2]), foreign("b", run=[1, 2])]
    assert sizes(tables, "contender") == {"a": 2, "b": 2}


def test_parameter_columns_of_a_foreign_table_part_its_runs():
    grid = merge([foreign(**{"algorithm.eta": [1, 2], "spacing": [0.1, 0.2]})])
    assert grid.contenders == ["theirs (eta=1)", "theirs (eta=2)"]
    assert grid.indicators == ("igdx", "spacing")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"algorithm": ["a"], "igdx": [1]}, "no column problem"),
        ({"algorithm": ["a"], "problem": ["p"], "seed": [1]}, "no column of indicator values"),
        ({"algorithm": ["a"], "problem": ["p"], "igd": ["low"]}, "igd of t must hold numbers"),
        ({"algorithm": "a", "problem": "p", "igd": 1, "subset_counts": ["1 2", "3"]}, "per subset"),
        ({"algorithm": [], "problem": []}, "holds no runs"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        merge([Study("t", pd.DataFrame(table))])


def test_versions_of_a_problem_stay_apart_beside_other_settings(rows, study):
    varied = rows("a", [1], problem_key="third", problem_settings="k=9")
    before = study(rows("a", [1], problem_key="first"), varied, name="before")
    after = study(rows("a", [1], problem_key="second"), name="after")
    assert list(sizes([before, after], "case").values()) == [1, 1, 1]


def test_further_seeds_from_another_study_join_their_contender(rows, study):
    for runs in (rows("a", [1, 2, 3], algorithm_key="k"), rows("nsga2", [1, 2, 3])):
        assert list(sizes([study(runs[:2]), study(runs[2:])], "contender").values()) == [3]


def test_without_its_key_a_users_algorithm_is_pooled_only_by_a_shared_run(rows, study):
    runs = rows("a", [1, 2, 3])
    assert list(sizes([study(runs[:2]), study(runs[2:])], "contender").values()) == [2, 1]
    assert sizes([study(runs[:2]), study(runs[1:])], "contender") == {"a": 3}


def test_one_seed_with_two_results_is_two_contenders_though_a_copy_lacks_the_key(rows, study):
    studies = [study(rows("a", [1], algorithm_key="k")), study(rows("a", [2]), name="copy")]
    assert sizes(studies, "contender") == {"a (from study)": 1, "a (from copy)": 1}


def test_a_baseline_lends_only_its_runs_under_our_protocol(rows, study):
    def on_mmf1(algorithm, pop_size):
        return rows(algorithm, [1], "mmf1", benchmark="mmf1", pop_size=pop_size)

    baseline = study(on_mmf1("b", 60), on_mmf1("b", 100))
    [shared], reasons = shared_parts([baseline], [study(on_mmf1("a", 60))])
    assert (shared.runs["pop_size"].tolist(), reasons) == ([60], [])
