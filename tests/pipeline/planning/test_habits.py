"""Text that looks like a number, and what users bring along from Hydra."""

import re

import pytest

from mmolab.engine import InputError
from mmolab.engine.base.settings_text import parse_settings
from mmolab.pipeline.planning.choices import one_problem
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.planning.plan import make_plan
from mmolab.pipeline.store.workspace import Workspace
from mmolab.pipeline.study import prepare
from mmolab.pipeline.usercode.load import forget_loaded

MODEL = """
from typing import Literal
from mmolab.engine import Problem

def plate(grade="1.4301", batch: str | None = None, norm: Literal["2.0", "2"] = "2", load=1.0):
    return Problem(abs, [0, 0], 1, 2, variables=[f"{grade!r}", f"{batch!r} {norm!r} {load!r}"])

def named(label="none"):
    return Problem(abs, [0, 0], 1, 2, variables=[label, "x"])
"""


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Plans a study, and checks that its saved config gives the same."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)

    def plan(text, line="", **files):
        forget_loaded()
        for name, content in {"study": text, **files}.items():
            (path := tmp_path / f"{name.replace('__', '/')}.yaml").parent.mkdir(exist_ok=True)
            path.write_text(content)
        config = compose_config(line.split(), tmp_path / "study.yaml")
        plan, manifest = prepare(config, None, "", Workspace(tmp_path))
        (saved := tmp_path / "saved.yaml").write_text(manifest.config)
        again = make_plan(compose_config([], saved).values)
        assert (again.entries, again.study) == (plan.entries, plan.study)
        return plan

    return plan


def column(plan, name):
    return list(dict.fromkeys(entry.columns[name] for entry in plan.entries))


def variables(plan):
    return [entry.cell.problem.problem(plan.sources).variables for entry in plan.entries]


@pytest.mark.parametrize("text", ["1.10", "2", "1e3", "010", "1_000", "+1", "TRUE", ".5"])
@pytest.mark.parametrize("in_file", [True, False])
def test_text_stays_text(planned, text, in_file):
    settings = {
        "version": text,
        "description": text,
        "algorithm": f"[nsga2,{{name: dnea,label: {text}}}]",
        "report.control": text,
        "tracking.experiment": text,
        "problem.grade": text,
    }
    lines = [f"{key}: {value}" for key, value in settings.items()] * in_file
    words = [f"{key}={value.replace(' ', '')}" for key, value in settings.items()] * (not in_file)
    plan = planned("\n".join(["problem: model.py:plate", *lines]), " ".join(words))
    study, (_, entry) = plan.study, plan.entries
    found = study.description, plan.report.control, plan.tracking.experiment
    assert {*found, entry.cell.problem.version, entry.columns["algorithm"]} == {text}
    assert variables(plan)[0][0] == repr(text)


@pytest.mark.parametrize("sweep", ["1.1,1.10,1.0,1", "[1.1,1.10,1.0,1]", "choice(1.1,1.10,1.0,1)"])
def test_a_sweep_of_text(planned, sweep):
    plan = planned("algorithm: nsga2\nproblem: model.py:plate", f"problem.grade={sweep}")
    assert [names[0] for names in variables(plan)] == ["'1.1'", "'1.10'", "'1.0'", "'1'"]
    settings = [parse_settings(text)["grade"] for text in column(plan, "problem_settings")]
    assert len(set(settings)) == 4


def test_annotations_say_what_is_text_and_numbers_stay_numbers(planned):
    plan = planned("algorithm: nsga2\nproblem: {name: model.py:plate, batch: 7.50, norm: 2.0}")
    assert variables(plan)[0][1] == "'7.50' '2.0' 1.0"
    _, problem = one_problem("model.py:plate", ["problem.grade=str(1.10)", "problem.load=1.10"])
    assert problem.variables == ("'1.10'", "None '2' 1.1")


@pytest.mark.parametrize("sweep", ["shuffle(5,1,4,2,3,9,7)", "shuffle([5,1,4,2,3,9,7])"])
def test_a_shuffle_keeps_the_typed_order(planned, sweep):
    assert planned("seeds: 1", f"seeds={sweep}").seeds == [5, 1, 4, 2, 3, 9, 7]


def test_a_single_entry_needs_no_list(planned):
    text = "algorithm: {name: nsga2, label: Mine, only: mmf1}\nproblem: [mmf1, mmf2]"
    plan = planned(text)
    assert (column(plan, "algorithm"), column(plan, "problem")) == (["Mine"], ["mmf1"])
    assert column(planned(text, "algorithm=dnea"), "algorithm") == ["dnea"]
    assert column(planned(text, "algorithm.label=Yours"), "algorithm") == ["Yours"]
    assert column(planned(text, "algorithm.only=mmf2 algorithm=dnea"), "problem") == ["mmf2"]
    assert column(planned("problem: {name: mmf1, label: First}"), "problem") == ["First"]


def test_a_problems_own_argument_called_label_stays_one(planned):
    plan = planned("algorithm: nsga2\nproblem: {name: model.py:named, label: given}")
    assert (column(plan, "problem"), variables(plan)) == (["named"], [("given", "x")])


def test_choices_in_defaults(planned):
    plan = planned(
        "defaults:\n- algorithm: [cpdea, dnea]\n- optional executor: serial\n- optional local: me\n"
        "- override /tracking: none\n- problem: null\n- _self_\nproblem: mmf1"
    )
    assert column(plan, "algorithm") == ["cpdea", "dnea"]
    assert (plan.executor.kind, plan.tracking.enabled) == ("serial", False)


@pytest.mark.parametrize(
    ("defaults", "seeds"),
    [("[base]", 2), ("[base, _self_]", 2), ("[_self_, base.yaml]", 3), ("[_self_, default]", 4)],
)
def test_sibling_files_and_the_place_of_self(planned, defaults, seeds):
    plan = planned(
        f"defaults: {defaults}\nseeds: 2",
        base="defaults: [shared/model]\nseeds: 3",
        default="defaults: [base]\nseeds: 4",
        shared__model="# @package _global_\nalgorithm: nsga2\nproblem: ../model.py:plate",
    )
    assert (len(plan.seeds), column(plan, "problem")) == (seeds, ["plate"])


@pytest.mark.parametrize(
    ("text", "files", "message"),
    [
        ("defaults: [missing]", {}, "`missing` in defaults is neither a file beside it"),
        ("defaults: [base]", {"base": "defaults: [study]"}, "leads back to this file"),
        ("defaults: [shared/base]", {"shared__base": "seeds: 1"}, "# @package _global_"),
        ("defaults: [algorithm: cpdea]", {"algorithm__cpdea": "eta: 4"}, "algorithm/cpdea.yaml"),
        ("defaults: [algorithm@first: cpdea]", {}, "names a package with @"),
        ("defaults: [override hydra/launcher: joblib]", {}, "Hydra's own settings"),
        ("hydra: {run: {dir: out}}", {}, "Hydra's own settings"),
        ("algorithm: {_target_: mine.Mine}", {}, "_target_ is not read"),
        ("defaults: [_self_, study: cpdea_idmp]\nseeds: 2", {}, "override your seeds"),
        ("algorithm: {name: [nsga2, dnea], label: Mine}", {}, "A label names one algorithm"),
    ],
)
def test_other_habits_are_refused_by_name(planned, text, files, message):
    with pytest.raises(InputError, match=re.escape(message)):
        planned(text, **files)
