"""Choosing and styling a report from the command line, a style file and a study file."""

from pathlib import Path

import pandas as pd
import pytest

from mmolab.pipeline.cli import main

MINE = """
from mmolab.engine import Algorithm

class Mine(Algorithm):
    title = "My-EA"

    def ask(self):
        return self.rng.uniform(self.task.lower, self.task.upper, self.X.shape)

    def tell(self, X, F):
        self.X, self.F = X, F
"""
STUDY = """
algorithm: [mine.py:Mine, nsga2, moead]
problem: idmp_m2_t1
seeds: 1
pop_size: 10
max_evals: 20
executor: serial
tracking: none
report:
  algorithms: [NSGA-II, "m?ne"]
  labels: {idmp_m2_t1: First}
  indicators: [igdx, cpu_seconds]
  number_format: .3f
"""


@pytest.fixture
def mmolab(tmp_path, monkeypatch, capsys, without_figures):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)
    Path("study.yaml").write_text(STUDY)
    runs = {"algorithm": ["Good", "Bad", "Other"], "coverage": [0.9, 0.1, 1], "seconds": [2, 1, 3]}
    pd.DataFrame(runs).assign(problem="P", seed=1).to_csv("runs.csv", index=False)

    def call(line, status=0):
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    return call


def test_a_study_files_style_and_an_algorithms_title_are_kept_with_the_study(mmolab):
    mmolab("run --config study.yaml")
    Path("mine.py").unlink()
    table = Path("mmolab-results/studies/study/report/tables/igdx-mean.tex")
    first = table.read_text()
    assert "Problem & NSGA-II & My-EA" in first and "\nFirst & " in first and "e-" not in first
    assert table.with_name("cpu_seconds-mean.tex").exists()
    mmolab("report study")
    assert table.read_text() == first
    mmolab("report study --algorithms moead,mine")
    assert "Problem & MOEA/D & My-EA" in table.read_text()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("report.algorithms=dnea", "Unknown algorithm in report.algorithms 'dnea'"),
        ("report.control=moead", "not among report.algorithms"),
        ("report.indicators=hv:min", "larger is better"),
        ("report.marks=stars", "marks of a report must be"),
    ],
)
def test_a_bad_style_stops_a_study_before_its_runs(mmolab, setting, message):
    assert message in mmolab(f"run --config study.yaml {setting}", status=2)
    assert not list(Path().glob("mmolab-results/studies/*"))


def test_flags_override_a_style_file_and_give_directions(mmolab):
    Path("style.yaml").write_text("indicators: coverage:max\nalgorithms: Good, Bad\n")
    said = mmolab("report runs.csv --style style.yaml")
    assert "Good ranks first of 2 by mean coverage" in said and "maller is" not in said
    said = mmolab("report runs.csv --style style.yaml --indicators seconds")
    assert "Bad ranks first of 2 by mean seconds" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mark: platemo", "Did you mean 'marks'"),
        ("holm: perhaps", "holm of a report must be"),
        ("report: [a]", "expected lines"),
        ("", "expected lines"),
        ("alpha: 5", "alpha of a report must be"),
    ],
)
def test_a_bad_style_file_is_named(mmolab, text, message):
    Path("style.yaml").write_text(text)
    said = mmolab("report runs.csv --style style.yaml", status=2)
    assert "style.yaml: " in said and message in said
