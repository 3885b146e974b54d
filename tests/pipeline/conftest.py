"""A report takes longer than the runs of these tests, and its figures take most of that."""

import pytest

from mmolab.analysis import report
from mmolab.analysis.output import figure_queue
from mmolab.analysis.output.summary import Summary
from mmolab.pipeline import designs


@pytest.fixture
def without_reports(monkeypatch):
    monkeypatch.setattr(report, "write_report", lambda *_, **__: Summary((), None))
    monkeypatch.setattr(designs, "save_designs", lambda *_: None)


@pytest.fixture
def without_figures(monkeypatch):
    """Those of the problems' pages and of the overview are empty files."""

    def touch(job):
        for path in (job[1], job[1].with_suffix(".pdf"), job[1].with_suffix(".csv")):
            path.touch()
        return set()

    monkeypatch.setattr(figure_queue, "_draw", touch)
