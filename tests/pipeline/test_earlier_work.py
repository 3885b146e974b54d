"""Known evaluations, edits and defaults in studies of a costly model, counted in its calls."""

import io
import shlex
import sys
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.engine import InputError
from mmolab.pipeline import load_evaluations, load_run, load_study, run_study
from mmolab.pipeline.cli import main
from mmolab.pipeline.store.contents import files_of
from mmolab.pipeline.store.workspace import Workspace
from mmolab.pipeline.usercode.meaning import meaning
from mmolab.pipeline.usercode.source import Source

MODEL = '''
import os
from mmolab.engine import Choice, Problem, Real

def model(width, wood):
    """A beam."""
    with open(os.environ["CALLS"], "a") as calls:
        print(width, wood, file=calls)
    mass = width * {"oak": 0.75, "ash": 0.5}[wood]
    return {"mass": mass, "sag": 100 / width, "stress": 900 / width, "mill": "north"}

beam = Problem.from_variables(
    model, {"width": Real(10, 60), "wood": Choice(["oak", "ash"])},
    minimize=["mass", "sag"], constraints={"stress": (None, 30)}, costly=True)
'''
TABLE = """mass,wood,width,sag,stress
10,ash,20,5,45
20,ash,40,2.5,22.5
25,ash,50,2,18
37.5,oak,50,2,18
45,ash,90,1.1,10
15,ash,30,,30
"""
RUN = ["run", "problem=beam.py", "executor=serial", "tracking=none"]
SETTINGS = {"problem": "beam.py", "executor": "serial", "tracking": "none", "algorithm": "nsga2"}


@pytest.fixture(autouse=True)
def calls(tmp_path, monkeypatch, without_reports):
    """Gives the calls that were made since it was last asked."""
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("CALLS", str(log := tmp_path / "calls"))
    Path("beam.py").write_text(f"{MODEL}ID = {uuid.uuid4().int}\n")  # No trial is remembered.
    Path("earlier.csv").write_text(TABLE)

    def taken():
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return lines

    return taken


def edit(old, new):
    Path("beam.py").write_text(Path("beam.py").read_text().replace(old, new))


def archive(study):
    return load_run(load_study(study)["run"][0]).archive


def designs(study):
    return set(map(tuple, archive(study).X))


def test_the_defaults_fit_and_the_printed_command_goes_on_from_everything(calls, capsys):
    assert main(RUN) == 2 and "budget must be given" in capsys.readouterr().err and not calls()
    assert main([*RUN, "max_evals=24", "known=earlier.csv", "--name", "a, b"]) == 0
    out, err = capsys.readouterr()
    assert "Using 4 known" in err and "1 outside" in err and "1 with a missing output" in err
    assert "up to 24 calls of beam, in 1 run." in err
    settings = load_study("a, b")[["algorithm", "seed", "pop_size"]]
    assert settings.to_numpy().tolist() == [["atlas", 1, 8]]
    first = calls()[1:]  # After the trial.
    assert len(first) <= 24 and not {"40.0 ash", "50.0 ash"} & set(first)

    more = shlex.split(out.splitlines()[-1])[1:]
    assert main(more) == 0
    second = calls()[1:]  # After the check of one stored value.
    assert 12 < len(second) <= 24 and not set(first) & set(second)
    assert {(20, 1), (50, 0)} < designs("a, b") < designs("a, b-part2")
    assert len(designs("a, b-part2")) == 4 + len(first) + len(second)
    assert main(more) == 0 and not calls()
    assert main([*more[:-1], "a, b"]) == 2 and "names this study itself" in capsys.readouterr().err


def test_an_edit_costs_nothing_or_says_what_it_costs(calls, capsys, monkeypatch):
    words = [*RUN, "algorithm=nsga2", "max_evals=16"]
    main([*words, "--name", "s"])
    paid, [key] = len(calls()) - 1, load_study("s")["run"]
    for old, new in [("A beam.", "A wooden beam."), ("    mass =", "\n    # In kg.\n    mass  =")]:
        edit(old, new)
        assert main([*words, "--name", "s"]) == 0
        assert not calls() and load_study("s")["run"][0] == key

    capsys.readouterr()
    main([*words, "max_evals=32", "--dry-run"])
    assert "study s. To go on from all of them, give known=study:s," in capsys.readouterr().err

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    edit("Real(10, 60)", "Real(5, 80)")
    edit("(None, 30)", "(None, 40)")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", Terminal("\n"))
        patch.setattr(sys, "stderr", terminal := Terminal())
        assert main([*words, "--name", "t"]) == 2 and not calls()
    assert f"its {paid} stored evaluations are set aside" in terminal.getvalue()
    assert "[y/N]" in terminal.getvalue() and "known=study:s" in terminal.getvalue()

    capsys.readouterr()
    assert main([*words, "known=study:s", "--name", "t"]) == 0
    assert "set aside" not in capsys.readouterr().err
    kept = archive("t")
    assert designs("s") < designs("t") and kept.others[0]["mill"] == "north"
    assert kept.outputs[:, 2] == pytest.approx(900 / kept.X[:, 0] - 40)

    edit("100 / width", "200 / width")
    assert main([*words, "--name", "u"]) == 0  # Nobody is there to ask.
    assert capsys.readouterr().err.count("set aside") == 1
    assert archive("u").outputs[:, 1] == pytest.approx(200 / archive("u").X[:, 0])


def test_a_dataframe_is_dealt_to_islands_and_kept_with_the_study(calls):
    widths = np.linspace(31, 59, 12)
    frame = pd.DataFrame({"width": widths, "wood": "ash", "mass": 1.0, "sag": -widths, "stress": 0})
    sizes = {"pop_size": 8, "max_evals": 6, "islands": {"count": 2}}
    [key] = run_study(**SETTINGS, **sizes, known=frame, name="s").table["run"]
    result = load_run(key)
    assert result.evaluations == 6 and len(calls()) <= 7
    log = load_evaluations(key)
    assert len(log) == 18 and log[log["evaluation"] == 0]["width"].tolist() == widths.tolist()
    assert set(widths) <= set(result.archive.X[:, 0]) and result.F[:, 1].min() == -59
    again = run_study(config="mmolab-results/studies/s/config.yaml", name="s")
    assert again.table["run"][0] == key and not calls()
    assert main(["run", "--repeat", "s"]) == 0 and len(calls()) <= 6
    assert "start" in dict(files_of(Workspace.at("mmolab-results"), "s"))

    # The table's values, which are not the model's, reach no other run.
    other = run_study(**SETTINGS, pop_size=12, max_evals=12, start=frame[["width", "wood"]])
    assert (load_run(other.table["run"][0]).archive.outputs[:, 1] > 0).all()


def test_known_serves_a_cheap_problem_and_is_refused_where_it_is_ambiguous():
    Path("mmf1.csv").write_text("x1,x2,f1,f2\n2,0,-1,-1\n")
    cheap = SETTINGS | {"seeds": 1, "pop_size": 4, "max_evals": 8, "known": "mmf1.csv"}
    [key] = run_study(**cheap | {"problem": "mmf1"}).table["run"]
    assert [-1, -1] in load_run(key).F.tolist()
    for change, message in [
        ({"problem": ["mmf1", "mmf7"]}, "values of one problem"),
        ({"start": "mmf1.csv"}, "not both"),
        ({"known": "study:absent"}, "absent"),
        ({"known": "evaluations:../x"}, "missing from"),
    ]:
        with pytest.raises(InputError, match=message):
            run_study(**cheap | {"problem": "mmf1"} | change)


def test_a_start_keeps_its_best_rows_and_a_small_budget_is_warned_of(capsys):
    rows = [f"{1 + i / 10},0,{i % 7},{i % 7}" for i in range(20)]
    Path("start.csv").write_text("\n".join(["x1,x2,f1,f2", *rows]))
    sizes = {"problem": "mmf1", "seeds": 1, "pop_size": 3, "max_evals": 3}
    [key] = run_study(**SETTINGS | sizes, start="start.csv").table["run"]
    assert sorted(load_run(key).X[:, 0]) == [1, 1.7, 2.4]
    said = capsys.readouterr().err
    assert "Using 3 of the 20 designs" in said and "no search takes place" in said


@pytest.mark.parametrize(
    ("before", "after", "other", "is_same"),
    [
        ("x = (1+2)", '"""Title."""\nx = 1 + 2  # Three.', "", True),
        ("x = 1", "x = 1.0", "", False),
        ("if a:\n b\nc", "if a:\n b\n c", "", False),
        ('x = """a"""', 'x = """b"""', "", False),
        ('"""1"""', '"""2"""', "import a; x = float(a.__doc__)", False),
        ("# WIDTH", "# DEPTH", "text = open('a.py').read()", False),
        ("print 1 # a", "print 1 # b", "", False),
    ],
)
def test_only_edits_without_effect_keep_the_meaning(before, after, other, is_same):
    first, second = (
        Source("python", "a", "a.py", files=(("a.py", x.encode()), ("b.py", other.encode())))
        for x in (before, after)
    )
    assert (meaning(first) == meaning(second)) == is_same
