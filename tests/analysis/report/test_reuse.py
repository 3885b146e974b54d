"""A report is written again exactly when something that it shows may have changed."""

import subprocess
import sys

import pytest

from mmolab.analysis import report
from mmolab.analysis.report.problem_page import ProblemPage
from mmolab.pipeline import run_study
from mmolab.pipeline.cli import main
from mmolab.pipeline.store.workspace import Workspace

ASK = """
import sys
from mmolab.pipeline.store.study_folder import Manifest, Workspace, current_summary
workspace = Workspace.at("mmolab-results")
summary = current_summary(workspace, Manifest.read(workspace.study_folder("s")))
print(summary.sentences[0], *{"pandas", "matplotlib"} & set(sys.modules))
"""


@pytest.fixture
def is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(ProblemPage, "write", lambda *_: [])  # Spares the figures.
    calls, write = [], report.write_report
    monkeypatch.setattr(report, "write_report", lambda *a, **k: calls.append(a) or write(*a, **k))

    def run(**settings):
        calls.clear()
        run.study = run_study(
            **{"algorithm": "nsga2", "problem": "mmf1", "pop_size": 8, "max_evals": 16},
            **{"executor": "serial", "tracking": "none", "name": "s", "seeds": 2} | settings,
        )
        return bool(calls)

    return run


def test_only_a_change_rebuilds_the_report(is_rebuilt):
    assert is_rebuilt()
    first = is_rebuilt.study
    assert not is_rebuilt()
    assert is_rebuilt.study.summary == first.summary and len(is_rebuilt.study.summary.table) == 1
    said = subprocess.run([sys.executable, "-c", ASK], capture_output=True, text=True, check=True)
    assert said.stdout.strip() == first.summary.sentences[0]

    (first.report.parent / "tables/ranking.csv").unlink()
    assert is_rebuilt()
    first.report.write_text("edited")
    assert is_rebuilt()
    Workspace.at("mmolab-results").run_file(first.table["run"][0]).unlink()
    assert is_rebuilt()
    assert main(["report", "s", "--alpha", "0.2"]) == 0
    assert is_rebuilt() and not is_rebuilt()
    assert is_rebuilt(report={"alpha": 0.01})
