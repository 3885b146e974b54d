import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmolab.engine import InputError
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.planning.packaged import group_options
from mmolab.pipeline.planning.plan import make_plan
from mmolab.pipeline.terminal.console import redacted


def plan(line="", file=None):
    return make_plan(compose_config(line.split(), file).values)


def column(plan, name):
    return [entry.columns[name] for entry in plan.entries]


def keys(line, file=None):
    return {entry.cell.key for entry in plan(line, file).entries}


def test_the_default_study():
    default = plan()
    assert default.seeds == list(range(1, 31))
    assert column(default, "algorithm") == ["cpdea"] * 4 + ["dnea"] * 4 + ["nsga2"] * 4
    assert {(x.cell.pop_size, x.cell.max_evals) for x in default.entries} == {(60, 18_000)}


@pytest.mark.parametrize("study", group_options("study"))
def test_every_packaged_study_plans(study):
    packaged = plan(f"study={study}")
    assert packaged.entries and packaged.study.description


def test_a_parameter_sweeps_only_the_algorithms_that_have_it():
    swept = plan("algorithm=cpdea,nsga2 algorithm.eta=1,2,4 problem=idmp_m2_t1 problem.alpha=3,10")
    assert swept.swept == ["algorithm.eta", "problem.alpha"]
    assert column(swept, "algorithm.eta") == [1, 1, 2, 2, 4, 4, None, None]
    assert column(swept, "problem.alpha") == [3, 10] * 4
    assert column(swept, "algorithm_settings")[:3] == ["eta=1", "eta=1", ""]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("problem=glob(idmp_m2_t?)", ""),
        ("algorithm=NSGA-II problem=IDMP-M2-T1", "algorithm=nsga2 problem=idmp_m2_t1"),
        ("algorithm.η=2.0 max_evals=1.8e4", ""),
        ("algorithm.eta=range(1,4)", "algorithm.eta=[1,2,3]"),
        ("algorithm=dnea,dnea islands.count=1 islands.topology=ring,full", "algorithm=dnea"),
        ("executor=serial tracking=none seeds=2 reference=global", ""),
        ("study=cpdea_idmp algorithm=dnea", "algorithm=dnea problem=idmp"),
    ],
)
def test_spellings_of_the_same_runs(one, other):
    assert keys(one) == keys(other)


@pytest.mark.parametrize(
    "change",
    ["algorithm.k=4", "problem.alpha=1", "pop_size=61", "max_evals=999", "islands.count=2"],
)
def test_a_changed_setting_never_reuses_a_run(change):
    assert not keys("algorithm=cpdea") & keys(f"algorithm=cpdea {change}")


def test_picking_from_a_study_keeps_its_settings_until_overridden():
    picked = "study=cpdea_idmp algorithm=trimoea_tar problem=idmp_m2_t1"
    assert "sigma=0.5" in column(plan(picked), "algorithm_settings")[0]
    assert "sigma=0.3" in column(plan(f"{picked} algorithm.sigma=0.3"), "algorithm_settings")[0]


@pytest.mark.parametrize(
    "base",
    [
        "study: sweep_p",
        "defaults: [{study: sweep_p}, _self_]",
        "defaults: [config, {override /study: sweep_p}]",
        "defaults: [study/sweep_p]",
    ],
)
def test_a_users_study_builds_on_a_packaged_one(tmp_path, base):
    file = tmp_path / "mon étude.yaml"
    file.write_text(f"{base}\nseeds: [7, 9]\nmax_evals: 2e3\nalgorithm:\n  η: 4\n", "utf-8")
    assert plan("", file).seeds == [7, 9]
    assert keys("", file) == keys("study=sweep_p max_evals=2000 algorithm.eta=4")
    assert keys("max_evals=900", file) == keys("study=sweep_p max_evals=900 algorithm.eta=4")


def test_entries_have_labels_and_problems_of_their_own(tmp_path):
    file = tmp_path / "study.yaml"
    file.write_text("algorithm: [dnea, {name: cpdea, label: wide, eta: 8, only: idmp_m2_t4}]")
    labelled = plan("", file)
    assert column(labelled, "algorithm") == ["dnea"] * 4 + ["wide"]
    assert labelled.entries[-1].cell.problem.name == "idmp_m2_t4"


def test_different_algorithms_take_turns_over_the_islands():
    (entry,) = plan("algorithm=cpdea+NSGA-II problem=mmf1 islands.count=3 algorithm.k=2").entries
    shares = [entry.cell.island(index, seed=1) for index in range(3)]
    assert [part.name for part, _ in shares] == ["cpdea", "nsga2", "cpdea"]
    assert shares[0][0].parameters["k"] == 2
    assert sum(budget.pop_size for _, budget in shares) == 200
    assert sum(budget.max_evals for _, budget in shares) == 10_000
    assert len({budget.seed for _, budget in shares}) == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("algorithm=cpdae", "Did you mean 'cpdea'"),
        ("problem=idmp_m2_t5", "Did you mean 'idmp_m2_t"),
        ("study=cpdea_idpm", "Did you mean 'cpdea_idmp'"),
        ("study=default,islands", "study cannot be swept"),
        ("seed=3", "Did you mean 'seeds'"),
        ("executor.worker=2", "Did you mean 'workers'"),
        ("executor=seriel", "Did you mean 'serial'"),
        ("algorithm.etaa=2", "Did you mean 'eta'"),
        ("algorithm=nsga2 algorithm.eta=2", "No algorithm of this study has a parameter 'eta'"),
        ("algorithm.eta=-1", "eta of cpdea must be a number >"),
        ("algorithm.eta=nan", "eta of cpdea must be"),
        ("algorithm.eta=0,5", "eta of cpdea must be"),
        ("pop_size=1e9", "<= 10,000"),
        ("executor.workers=99999", "executor.workers must be at most"),
        ("seeds=0", "seeds must be a whole number >= 1"),
        ("seeds=2.5", "seeds must be a whole number"),
        ("max_evals=10", "max_evals (10) must be at least pop_size (60)"),
        ("islands=4", "such as islands.count"),
        ("islands.count=50", "on each of 50 islands"),
        ("islands.topology=star", "ring or full or random"),
        ("algorithm=cpdea+dnea", "needs islands.count >= 2"),
        ("problem=glob(nothing*)", "matches nothing"),
        ("algorithm.eta=range(1,1000000000000)", "between 1 and 100,000 values"),
        ("algorithm.eta=range(1,300) algorithm.k=range(1,300)", "the limit is 20,000"),
        ("seeds=900000", "the limit is 1,000,000"),
        ("algorithm.eta=interval(1,2)", "is not a grid"),
        ("algorithm=[cpdea", "Cannot read algorithm=[cpdea"),
        ("cpdea", "write KEY=VALUE"),
        ("~seeds", "write KEY=VALUE"),
        ("hydra/launcher=joblib", "Hydra's own settings are not read"),
        ("conclusions=dnae", "Unknown paper 'dnae'"),
        ("report.control=moead", "Unknown control algorithm"),
        ("report.indicators=igdz", "Did you mean"),
        ("pop_size=${nothing}", "Cannot resolve pop_size"),
        ("tracking.uri=localhost:5000", "must be a URI"),
        ("executor=serial executor.address=auto", "joins a Ray cluster"),
    ],
)
def test_bad_input_names_the_cause_and_the_fix(line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(line)


@given(st.text("abXY09:/@#?&=%!$ '", min_size=1).map(lambda text: f"zq{text}qz"))
def test_a_password_is_removed_whatever_it_holds(password):
    uri = f"https://ada:{password.replace(' ', '%20')}@host:5000/path"
    assert redacted(uri) == "https://host:5000/path"


def test_secret_query_values_are_removed():
    assert redacted("mysql://host/db?password=x&ssl=1") == "mysql://host/db?ssl=1"
