import importlib
import os
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hydra import compose, initialize_config_module
from pymoo.problems import get_problem as pymoo_problem

from mmolab.engine import InputError, Problem, from_pymoo, minimize
from mmolab.pipeline import load_run, load_study, run_study
from mmolab.pipeline.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = {"seeds": 2, "pop_size": 12, "max_evals": 60, "executor": "serial", "tracking": "none"}
WORDS = [f"{key}={value}" for key, value in QUICK.items()]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, without_figures):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def imported(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    names = "truss", "crowding_de"
    for name in names:
        shutil.copy(EXAMPLES / f"{name}.py", tmp_path)
    yield [importlib.import_module(name) for name in names]
    for name in names:
        del sys.modules[name]


def bowls(shift=0.0):
    return Problem(lambda X: (X - shift) ** 2 + X[:, ::-1], [-1, -1], [1, 1], 2)


def test_keywords_and_the_command_resume_each_other(capsys):
    study = run_study(
        algorithm=["nsga2", {"name": "dnea", "radii": "fixed"}],
        problem={"name": "idmp_m2_t1", "alpha": np.array([3, 10])},
        **QUICK | {"seeds": range(1, 3)},
    )
    pd.testing.assert_frame_equal(study.table, load_study(study.name))
    assert study.report == Path(f"mmolab-results/studies/{study.name}/report/index.html").resolve()
    assert study.report.is_file() and not study.failures
    assert not capsys.readouterr().out
    words = ["algorithm=nsga2,dnea", "algorithm.radii=fixed", "problem=idmp_m2_t1"]
    assert main(["run", *words, "problem.alpha=3,10", *WORDS]) == 0
    assert f"Study {study.name}: 8 runs, 8 stored, 0 to compute" in capsys.readouterr().err


def test_a_global_of_a_file_has_the_key_of_that_file(imported, capsys, without_reports):
    truss, crowding_de = imported
    run_study(problem=truss.truss, algorithm=crowding_de.CrowdingDe, **QUICK)
    words = ["problem=truss.py:truss", "algorithm=crowding_de.py:CrowdingDe", "--dry-run"]
    assert main(["run", *words, *WORDS]) == 0
    assert "2 runs, 2 stored." in capsys.readouterr().out


def test_an_object_that_its_file_would_not_give_is_not_taken_for_it(imported, without_reports):
    truss, _ = imported
    truss.DENSITY = 2700.0
    with pytest.raises(InputError, match=r"differs from what its file.*version="):
        run_study(problem=truss.truss, algorithm="nsga2", **QUICK)
    study = run_study(problem=truss.truss, algorithm="nsga2", version="aluminium", **QUICK)
    result = load_run(study.table["run"][0])
    assert np.array_equal(result.F, truss.truss.evaluate(result.X))


def test_any_other_object_is_known_by_its_version(without_reports):
    with pytest.raises(InputError, match="version="):
        run_study(problem=bowls(), algorithm="nsga2", **QUICK)
    first, again, later = (
        run_study(problem=bowls(), algorithm="nsga2", version=version, **QUICK).table
        for version in ("1", "1", "2")
    )
    pd.testing.assert_frame_equal(first, again)
    assert not set(first["run"]) & set(later["run"])
    direct = minimize(bowls(), "nsga2", pop_size=12, max_evals=60, seed=1)
    assert np.array_equal(load_run(first["run"][0]).X, direct.X)


def test_two_objects_of_one_name_need_labels(without_reports):
    with pytest.raises(InputError, match="Give each a label"):
        run_study(problem=[bowls(0), bowls(1)], algorithm="nsga2", version="1", **QUICK)
    problems = [{"name": bowls(shift), "label": f"a+b {shift}"} for shift in (0, 1)]
    study = run_study(problem=problems, algorithm="nsga2", version="1", **QUICK)
    assert study.table["run"].nunique() == 4
    with pytest.raises(InputError, match="was a Python object"):
        run_study(config=study.report.parents[1] / "config.yaml")


def test_a_thread_leaves_the_process_as_it_was_and_keeps_the_time_limit(without_reports):
    def slow(X):
        time.sleep(0.1)
        return X

    problem = Problem(slow, [0, 0], [1, 1], 2)
    settings = QUICK | {"max_evals": 600, "executor": {"kind": "serial", "time_limit": 0.3}}
    before = dict(os.environ), signal.getsignal(signal.SIGTERM)
    with ThreadPoolExecutor(2) as pool:
        late, sound = (
            pool.submit(run_study, problem=x, algorithm="nsga2", version="1", **settings)
            for x in (problem, bowls())
        )
    assert list(late.result().table["status"]) == ["failed"] * 2
    assert all("time limit" in cause for cause in late.result().failures.values())
    assert list(sound.result().table["status"]) == ["ok"] * 2
    assert (dict(os.environ), signal.getsignal(signal.SIGTERM)) == before


def test_an_interruption_passes_through_and_the_study_resumes(without_reports):
    def interrupt(progress):
        if progress.done:
            raise KeyboardInterrupt

    settings = {"algorithm": "nsga2", "problem": "mmf1", "name": "s", **QUICK}
    with pytest.raises(KeyboardInterrupt):
        run_study(progress=interrupt, **settings)
    assert "ok" in set(load_study("s")["status"])
    assert list(run_study(**settings).table["status"]) == ["ok"] * 2


def test_a_hydra_application_keeps_its_own_hydra(without_reports):
    with initialize_config_module("mmolab.conf", version_base="1.3"):
        config = compose("config")
        run_study(algorithm="nsga2", problem=config.problem[:1], **QUICK)
        assert compose("config") == config


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"seed": 3}, "Did you mean 'seeds'"),
        ({"algorithm": {"cpdea", "dnea"}}, "not a subclass"),
        ({"islands": {"count": object()}}, "islands.count takes"),
        ({"problem": np.sin, "version": "1"}, "not a problem"),
        ({"name": "a/b", "problem": "mmf1"}, "cannot name a study"),
    ],
)
def test_bad_input_raises_and_writes_nothing(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        run_study(**settings)
    assert not list(Path().iterdir())


def test_minimize_takes_a_pymoo_problem():
    zdt = pymoo_problem("zdt1", n_var=3)
    direct, wrapped = (minimize(x, "nsga2", max_evals=600) for x in (zdt, from_pymoo(zdt)))
    assert np.array_equal(direct.F, wrapped.F)
    with pytest.raises(InputError, match="get_problem"):
        minimize("zdt1", "nsga2")
