import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmolab.engine import InputError
from mmolab.pipeline.cli import main
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.planning.intervals import Interval
from mmolab.pipeline.planning.plan import make_plan
from mmolab.pipeline.tuning.sampler import propose

BASE = "algorithm=cpdea problem=idmp_m2_t1"
ETA = "tune.trials=20 algorithm.eta=interval(1,9)"


def plan(line, file=None):
    return make_plan(compose_config(f"{BASE} {line}".split(), file).values)


def test_intervals_and_lists_become_the_space_and_single_values_stay():
    search = plan(
        "tune.trials=40 algorithm.η=tag(log,interval(0.5,10)) algorithm.k=interval(1,9) "
        "algorithm.p=schedule,1 algorithm.dkn=authors"
    ).search
    assert search.space == {
        "eta": Interval(0.5, 10, log=True, whole=False),
        "k": Interval(1, 9, log=False, whole=True),
        "p": ["schedule", 1.0],
    }
    [entry] = search.entries({})
    assert entry.cell == plan("algorithm.dkn=authors").entries[0].cell
    assert search.stages == [(40, 3), (14, 6), (5, 12), (2, 24)]
    assert search.new_runs == [41 * 3, 15 * 3, 6 * 6, 3 * 12]


def test_a_file_and_its_saved_config_give_the_same_search(tmp_path, capsys):
    line = "tune.trials=9 algorithm.eta=tag(log,int(interval(1,50))) tune.held_out=mmf1,mmf2"
    file = tmp_path / "study.yaml"
    file.write_text(
        "algorithm:\n  name: cpdea\n  eta: tag(log, int(interval(1, 50)))\n"
        "tune: {trials: 9, held_out: [MMF1, mmf2]}"
    )
    assert plan("", file).search.key == plan(line).search.key
    assert main(["run", "-m", "--cfg", "job", *BASE.split(), *line.split()]) == 0
    file.write_text(capsys.readouterr().out)
    assert make_plan(compose_config([], file).values).search.key == plan(line).search.key


def test_held_out_problems_and_the_studys_seeds_stay_out_of_the_search():
    held_out = "problem=glob(idmp_m?_t1) problem.alpha=5 tune.held_out=glob([idmp_m3_t1,mmf1])"
    planned = plan(f"{ETA} {held_out} seeds=[1,1000001,1000003]")
    searched = [x.columns["problem"] for x in planned.search.searched({})]
    assert searched == ["idmp_m2_t1", "idmp_m4_t1"] and len(planned.entries) == 4
    assert planned.search.seeds[:4] == [1000002, 1000004, 1000005, 1000006]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("algorithm.eta=interval(1,2)", "To search it, add tune.trials=30"),
        ("algorithm={name:cpdea,eta:interval(1,2)}", "To search it, add tune.trials=30"),
        ("tune.trials=5", "needs something to search"),
        ("tune.held_out=mmf1", "need tune.trials"),
        (f"{ETA} tune.trials=0", "trials of tune must be a whole number >= 1"),
        (f"{ETA} pop_size=interval(10,50)", "only an algorithm's parameters can be tuned"),
        (f"{ETA} algorithm=cpdea,dnea", "tunes one algorithm"),
        (f"{ETA} islands.count=1,2", "one value of each islands setting"),
        (f"{ETA} algorithm.p=interval(0,2)", "p of cpdea must be a number >= 0 and <= 1"),
        (f"{ETA} algorithm.p=interval(1,0)", "lower end first"),
        (f"{ETA} algorithm.p=tag(log,interval(0,1))", "must begin above 0"),
        (f"{ETA} algorithm.p=tag(lag,interval(0,1))", "the tag log only"),
        (f"{ETA} algorithm.p=[interval(0,1),schedule]", "no interval in a list"),
        (f"{ETA} algorithm.k=interval(1,2.5)", "must be a whole number"),
        (f"{ETA} algorithm.dkn=interval(0,1)", "must be paper or authors"),
        (f"{ETA} tune.held_out=idmp", "none is left to search on"),
        (f"{ETA} tune.held_out=zdt6 tune.indicator=igdm", "igdm is undefined on zdt6"),
    ],
)
def test_bad_input_names_the_cause_and_the_fix(line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(line)


def test_an_interval_that_yaml_cuts_at_its_comma_gets_a_hint(tmp_path):
    (file := tmp_path / "study.yaml").write_text("algorithm: {name: cpdea, eta: interval(1,9)}")
    with pytest.raises(InputError, match="put it in quotes"):
        plan("tune.trials=5", file)


def test_proposals_are_seeded_new_and_drawn_to_the_good_ranks():
    search = plan(ETA).search
    tried = [{}, *({"eta": 1.1 + x / 2} for x in range(16))]
    ranks = [abs(x.get("eta", 2) - 7) for x in tried]
    first = propose(search, tried, ranks, 5)
    assert first == propose(search, tried, ranks, 5)
    assert first != propose(plan(f"{ETA} tune.seed=1").search, tried, ranks, 5)
    assert len({x["eta"] for x in first + tried[1:]}) == 21
    assert all(5 < x["eta"] <= 9 for x in first)


def test_a_small_space_is_used_up_without_a_repeat():
    search = plan("tune.trials=13 algorithm.k=interval(1,15)").search
    tried = [{}, *({"k": k} for k in range(4, 16))]
    assert sorted(x["k"] for x in propose(search, tried, range(13), 2)) == [1, 2]
    assert not search.every_setting()
    assert len(plan("tune.trials=99 algorithm.k=interval(1,15)").search.every_setting()) == 14


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.floats(0, 1))
def test_rounding_stays_inside_the_interval_and_near_the_sample(low, width, share):
    interval, sample = Interval(low, low + width, False, False), low + share * width
    assert low <= interval.rounded(sample) <= low + width
    assert abs(interval.rounded(sample) - sample) < width / 50


def test_a_range_keeps_hydras_values_under_clean_labels():
    entries = plan("algorithm.eta=range(0.1,0.4,0.1)").entries
    assert [x.columns["algorithm.eta"] for x in entries] == [0.1, 0.2, 0.3, 0.4]
    assert entries[2].columns["algorithm_settings"] == "eta=0.3"
    assert entries[2].cell == plan("algorithm.eta=0.30000000000000004").entries[0].cell


def test_only_a_search_imports_optuna():
    modules = "mmolab.pipeline.cli.run, mmolab.pipeline.cli.sync"
    code = f"import sys, {modules}; sys.exit('optuna' in sys.modules)"
    assert not subprocess.run([sys.executable, "-c", code]).returncode
