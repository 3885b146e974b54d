import re

import numpy as np
import pytest

from mmolab.engine import InputError, Problem
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.planning.keywords import plain_keywords
from mmolab.pipeline.planning.overrides import parse_override
from mmolab.pipeline.planning.plan import make_plan
from mmolab.pipeline.store.workspace import Workspace
from mmolab.pipeline.study import prepare

MODEL = """
from dataclasses import dataclass
import numpy as np
from mmolab.engine import Problem
from mmolab.engine.algorithms import get_algorithm

def f(X):
    return np.c_[X[:, 0], 1 - X[:, 0] + X[:, 1]]

beam = Problem(f, [0, 0], [1, 1], 2)
mast = Problem(f, [0, 0], [1, 2], 2)

class Mine(get_algorithm("nsga2")):
    @dataclass(frozen=True)
    class Parameters(get_algorithm("nsga2").Parameters):
        T: int = 1
        t: int = 2
"""


@pytest.fixture
def study(tmp_path):
    """Plans a study file, and checks that its saved config gives the same from another folder."""
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "saved").mkdir()

    def planned(text, line=""):
        file, saved = tmp_path / "study.yaml", tmp_path / "saved" / "config.yaml"
        file.write_text(text)
        plan, manifest = prepare(compose_config(line.split(), file), None, "", Workspace(tmp_path))
        saved.write_text(manifest.config)
        again = make_plan(compose_config([], saved).values)
        assert (again.entries, again.study) == (plan.entries, plan.study)
        return plan

    return planned


def problems_of(plan, algorithm):
    return [x.columns["problem"] for x in plan.entries if x.columns["algorithm"] == algorithm]


@pytest.mark.parametrize(
    ("only", "expected"),
    [
        ("model.py:beam", ["beam"]),
        ("./model.py", ["beam", "Tall one"]),
        ("[Tall one, MMF1]", ["mmf1", "Tall one"]),
        ("[be*, 'pymoo:ZDT1']", ["beam", "pymoo_zdt1"]),
    ],
)
def test_only_names_a_users_problem(study, only, expected):
    problems = "[mmf1, model.py:beam, {name: model.py:mast, label: Tall one}, pymoo:zdt1]"
    plan = study(f"algorithm: [nsga2, {{name: dnea, only: {only}}}]\nproblem: {problems}")
    assert problems_of(plan, "dnea") == expected


def test_only_names_a_map(study, tmp_path):
    (tmp_path / "town.csv").write_text("kind,x,y\nschool,0,0\nschool,5,5\nshop,1,0\nshop,5,6\n")
    plan = study("algorithm: [nsga2, {name: dnea, only: town.csv}]\nproblem: [mmf1, town.csv]")
    assert problems_of(plan, "dnea") == ["town"]


def test_only_takes_an_object():
    mine = Problem(lambda X: np.c_[X[:, 0], -X[:, 1]], [0, 0], [1, 1], 2)
    settings = {
        "algorithm": ["nsga2", {"name": "dnea", "label": "D", "only": mine}],
        "problem": ["mmf1", {"name": mine, "label": "Mine"}],
    }
    keywords, sources = plain_keywords(settings, "1")
    plan = make_plan(compose_config([], None, keywords).values, sources)
    assert problems_of(plan, "D") == ["Mine"]


def test_no_algorithm_is_left_out_without_a_word(study, capsys):
    study(
        "algorithm: [nsga2, {name: dnea, only: idmp}, cpdea+nsga2]",
        "problem=mmf1 islands.count=1,2",
    )
    notes = capsys.readouterr().err
    assert "`only: [idmp]`: dnea is left out" in notes
    assert "cpdea+nsga2 needs islands.count >= 2, so it is left out" in notes


def test_overrides_and_keywords_beat_the_file(study, tmp_path):
    text = "executor: {kind: ray, time_limit: 9}\ntracking.enabled: true"
    typed = study(text, "executor=serial tracking=none")
    assert (typed.executor.kind, typed.tracking.enabled) == ("serial", False)
    assert typed.executor.time_limit == 9
    keywords = {"executor": "serial", "tracking": "none"}
    called = make_plan(compose_config([], tmp_path / "study.yaml", keywords).values)
    assert (called.executor, called.tracking) == (typed.executor, typed.tracking)
    saved = tmp_path / "saved" / "config.yaml"
    back = make_plan(compose_config(["executor=ray", "tracking=mlflow"], saved).values)
    assert (back.executor.kind, back.tracking.enabled) == ("ray", True)


def test_parameters_that_differ_in_letter_case_stay_apart(study):
    text = "problem: mmf1\nalgorithm: [{name: model.py:Mine, t: 7}, {name: cpdea, ETA: 3}]"
    plan = study(text, "algorithm.T=5 algorithm.eta=4")
    assert [x.columns["algorithm_settings"].replace(",", "") for x in plan.entries] == [
        "T=5 t=7",
        "eta=4",
    ]


@pytest.mark.parametrize(
    ("written", "text"),
    [
        (r"${\alpha}$-NSGA", r"${\alpha}$-NSGA"),
        (r"\${\alpha}$-NSGA", r"${\alpha}$-NSGA"),
        ("${x}$", "${x}$"),
        (r"\${seeds}", "${seeds}"),
        ("${seeds} seeds", "30 seeds"),
    ],
)
def test_dollar_and_brace_in_a_label_or_description(study, written, text):
    entry = f"{{name: nsga2, label: '{written}'}}"
    plan = study(f"description: '{written}'\nalgorithm: [{entry}]\nproblem: mmf1")
    assert plan.study.description == plan.entries[0].columns["algorithm"] == text


def test_blank_text_and_quoted_numbers_are_read(study):
    plan = study('description:\nseeds: "5"\npop_size: "40"\nreport: {alpha: "0.1"}')
    assert (plan.study.description, len(plan.seeds), plan.report.alpha) == ("", 5, 0.1)
    assert plan.entries[0].cell.pop_size == 40


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("seeds: 2", "mine.yaml", "--config mine.yaml"),
        ("seeds: 2", "study=mine.yaml", "--config mine.yaml"),
        ("seeds: 2", "config=mine.yaml", "--config mine.yaml"),
        ("seeds: 2", "max_evals=10,000", "Write 10000, with no thousands comma"),
        ("max_evals: 12,500", "", "Write 12500, with no thousands comma"),
        ("seeds: 2", "seeds=1-30", "range(1,31)"),
        ("# nothing", "", "the study is empty"),
        ("published: ${a b}.csv", "", "write \\${"),
    ],
)
def test_an_error_names_the_fix(study, text, line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        study(text, line)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"problem=\\host\share\a.py:f", r"\\host\share\a.py:f"),
        (r"problem=mmf1,\\host\share\a.py", ["mmf1", r"\\host\share\a.py"]),
        (r"problem=[mmf1,\\host\share\a.py]", ["mmf1", r"\\host\share\a.py"]),
        (r"problem=C:\work\(old)\a.py", r"C:\work\(old)\a.py"),
        ("problem='glob(mmf?)'", ["mmf1"]),
        ("'problem=glob(mmf?)'", ["mmf1"]),
        ("seeds='range(1,3)'", [1, 2]),
        ("seeds='[7]'", [7]),
        ("problem='a,b.py'", "a,b.py"),
        ("pop_size=100,200", [100, 200]),
    ],
)
def test_words_as_cmd_exe_passes_them(text, value):
    assert parse_override(text, lambda _: ["mmf1", "mmf10"])[1] == value
