"""`show`, `diff`, `run --repeat` and saved configs, after an edit or a move."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from scipy.stats import mannwhitneyu

from mmolab.pipeline import load_study, run_study
from mmolab.pipeline.execution.printed import KEPT_CHARACTERS, Printed
from mmolab.pipeline.store.results import open_results, pool
from mmolab.pipeline.store.workspace import Workspace

pytestmark = pytest.mark.usefixtures("without_reports")
STORED = Path(__file__).parents[2] / "workspaces"
CONFIG = "mmolab-results/studies/s/config.yaml"


def test_show_gives_the_code_as_it_ran_and_runs_none(project, monkeypatch):
    project.run("""description="'first try'" """)
    before = Path("mine.py").read_text()
    project.edit("mine.py", "0.1", "0.2")
    monkeypatch.setenv("BEAM_MUST_NOT_RUN", "1")
    shown = project("show s")
    assert "Note:     first try" in shown and "complete, with 2 of 2 runs stored" in shown
    assert re.search(r"mine.py: \d+ bytes, kept; changed since", shown)
    assert "load.txt: 3 bytes, kept; unchanged since" in shown and "max_evals: 80" in shown
    assert before in project("show s --code")
    files = project.files()
    assert "Nothing was written" in project("show s --code --output .", 2)
    assert project.files() == files
    project("show s --code --output old")
    assert Path("old/mine.py").read_text() == before and Path("old/models/load.txt").exists()


def test_show_gives_the_progress_of_a_running_study(project, monkeypatch):
    monkeypatch.setattr("mmolab.pipeline.store.study_state._PERIOD_SECONDS", 0)
    monkeypatch.setattr("mmolab.pipeline.execution.progress._PERIOD", 0)
    shown = {}
    run_study(
        **{"algorithm": "nsga2", "problem": "mmf1", "seeds": 3, "pop_size": 8, "max_evals": 16},
        **{"executor": "serial", "tracking": "none", "name": "s"},
        progress=lambda progress: shown.update({progress.done: project("show s")}),
    )
    assert "running, with 2 of 3 runs stored" in shown[2]
    assert re.search(r"Progress: 2 of 3 runs, about \d\d:\d\d left", shown[2])
    assert "Progress" not in project("show s") and not list(Path().rglob("*progress*"))


def test_what_a_run_prints_is_kept_across_checkpoints_and_failures(project):
    talk = 'print("at", self.evaluations, "\\x1b[2J")\n        assert self.evaluations < 100'
    project.edit("mine.py", "better =", f"{talk}\n        better =")
    output = project.run("seeds=1 executor.checkpoint_seconds=1e-9")
    assert "at 80" in output and "mmolab show s --printed" in output
    printed = project("show s --printed")
    assert re.findall(r"at (\d+)", printed) == [str(n) for n in range(16, 81, 8)]
    assert "\x1b" not in printed and "==> Mine on beam, seed 1" in printed
    project.run("seeds=1 max_evals=160", status=1)
    assert re.findall(r"at (\d+)", project("show s --printed"))[-1] == "104"
    project.run("seeds=1 pop_size=16 islands.count=2")
    assert re.findall(r"\[Island \d]", project("show s --printed")) == ["[Island 1]", "[Island 2]"]


def test_of_a_long_output_the_start_and_the_end_are_kept():
    printed, lines = Printed(), [f"line {i}\n" for i in range(50_000)]
    for line in lines:
        printed.add(line)
    whole, half = "".join(lines), KEPT_CHARACTERS // 2
    gap = f"\n[{len(whole) - 2 * half:,} characters are left out.]\n"
    assert printed.text() == printed.text() == whole[:half] + gap + whole[-half:]


def test_diff_finds_the_edit_and_tests_the_scores(project, monkeypatch):
    project.run("seeds=8 max_evals=160")
    project.edit("mine.py", "0.1", "0.0001")
    project.run("seeds=8 max_evals=160 description=slow --name t")
    project.edit("models/load.txt", "3.5", "4.5")
    project.run("seeds=2 --name u --workspace other")
    monkeypatch.setenv("BEAM_MUST_NOT_RUN", "1")

    text = project("diff s t --indicators igdx")
    assert "-STEP = 0.1\n+STEP = 0.0001" in text and "beam.py" not in text
    assert re.search(r"description +- +slow", text)
    assert re.search(r"Versions\nThe same", text)
    p, verdict = re.search(r"8, 8 +(\S+) +(.*)", text).groups()
    # Both are scored against one empirical reference set, as in a joint report.
    pool(both := [open_results(Workspace.at("mmolab-results"), name) for name in "st"])
    tables = [results.table()["igdx"] for results in both]
    assert float(p) == pytest.approx(mannwhitneyu(*tables).pvalue, rel=0.05)
    assert verdict == "worse" and "better" in project("diff t s --indicators igdx")
    assert "the same runs" in project("diff s s")
    text = project("diff t other/studies/u")
    assert "-3.5\n+4.5" in text and "not comparable: the problem differs" in text


def test_diff_pairs_cells_whose_settings_differ(project):
    study = f"run {project.SMALL} problem=mmf1,mmf2 seeds=2 algorithm=nsga2"
    project(f"{study} --name a")
    project(f"{study} algorithm.eta_mutation=1 problem=mmf1 --name b")
    text = project("diff a b --indicators igdx")
    assert re.search(r"algorithm.eta_mutation +- +1\n", text)
    assert re.search(r"nsga2 +mmf1 +IGDX .* too few runs to tell", text)
    assert "Cells of a without a counterpart: 1" in text


def test_a_repeat_computes_and_notices_what_the_files_do_not_hold(project, monkeypatch):
    project.edit("mine.py", "STEP = 0.1", 'import os\nSTEP = float(os.environ.get("STEP", 0.1))')
    Path("known.csv").write_text("x1,x2\n0.5,1\n")
    project.run("start=known.csv")
    Path("known.csv").unlink()
    stored = project.files("mmolab-results")
    assert "The same: 2 of 2 runs" in project("run --repeat s")
    monkeypatch.setenv("STEP", "0.3")
    output = project("run --repeat s seeds=[2]", 1)
    assert "1 of 1 runs differ" in output and re.search(r"seed 2: igdx was \S+, and is", output)
    assert project.files("mmolab-results") == stored
    assert "no seed 3" in project("run --repeat s seeds=3", 2)
    assert "only seeds and executor" in project("run --repeat s max_evals=9", 2)
    next(Path().glob("mmolab-results/code/*")).write_text("damaged")
    shutil.rmtree("models")
    Path("mine.py").unlink()
    assert "lost or damaged" in project("run --repeat s", 2)


def test_a_problem_in_yaml_is_repeated_without_its_file(project):
    Path("model.py").write_text("def f(x):\n    return {'a': x, 'b': 1 - x}\n")
    declaration = "function: model.py:f\nvariables: {x: {real: [0, 1]}}\nminimize: [a, b]\n"
    Path("line.yaml").write_text(declaration)
    project.run("problem=line.yaml")
    project.edit("line.yaml", "[0, 1]", "[0, 2]")
    project.run("problem=line.yaml --name t")
    Path("line.yaml").unlink()
    assert "declaration of line differ" in project("diff s t")
    assert "The same: 2 of 2" in project("run --repeat s")


def test_a_saved_config_names_the_files_that_changed(project):
    project.run()
    assert "Warning" not in project(f"run --config {CONFIG} seeds=3 --dry-run")
    project.edit("models/load.txt", "3.5", "4")
    output = project(f"run --config {CONFIG} --dry-run")
    assert "Warning: load.txt changed since" in output and "mmolab run --repeat s" in output


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_saved_config_follows_its_project(project, carry, tmp_path, monkeypatch):
    Path("known.csv").write_text("x1,x2\n0.5,1\n")
    project.run("algorithm=nsga2+mine.py:Mine islands.count=2 pop_size=16 start=known.csv")
    monkeypatch.chdir(tmp_path)
    carry("project", "there")
    if carry is shutil.copytree:
        project.edit("project/mine.py", "0.1", "0.2")
    command = f"run --config there/{CONFIG} --workspace there/mmolab-results --dry-run"
    output = project(command)
    assert "2 runs, 2 stored" in output and "Warning" not in output
    if carry is shutil.move:
        Path("there/known.csv").unlink()
        assert "2 runs, 2 stored" in project(command)
        Path("there/mmolab-results/studies/s/provenance.json").unlink()  # As in format 2.
        assert "2 runs, 2 stored" in project(command)


def test_the_advice_repairs_a_damaged_study(project):
    project.run("--workspace 'my results'")
    Path("my results/studies/s/study.json").write_text('{"format": 1, "na')
    advice = project("show s --workspace 'my results'", 2).split("`")[1]
    assert "2 stored, 0 to compute" in project(advice.removeprefix("mmolab "))
    assert shlex.split(advice)[-1].endswith("my results") and not Path("mmolab-results").exists()


@pytest.mark.parametrize("number", [1, 2])
def test_earlier_formats_work_and_say_that_their_code_was_not_kept(project, number):
    shutil.copytree(STORED / f"format{number}", "mmolab-results")
    for line, status in [
        ("show stored", 0),
        ("show stored --code", 2),
        ("run --repeat stored", 2),
        ("export stored", 0),
        ("import stored.zip --workspace there", 0),
        ("diff stored there/studies/stored", 0),
    ]:
        assert "was not kept" in project(line, status), line
    assert load_study("stored", "there").equals(load_study("stored"))
    assert json.loads(project("history --json --workspace there"))[0]["state"] == "complete"
    if number == 2:
        assert "The same: " in project("run --repeat tuned")
        project("export tuned")
        project("import tuned.zip --workspace there")
        assert "The same: " in project("run --repeat tuned --workspace there")
