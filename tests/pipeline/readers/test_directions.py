"""Indicators from other tools are ranked in their own direction."""

import pytest
from scipy.io import savemat

from mmolab.analysis.compare.comparison import sign
from mmolab.pipeline.cli import main
from mmolab.pipeline.readers.tables import read_published, read_results

MAXIMISED = ["CPF", "DM", "PD", "Feasible_rate", "Mean_HV", "Worst_HV", "Task1_HV", "Task2_HV"]


def test_directions():
    assert {sign(name) for name in [*MAXIMISED, "feasible rate", "coverage ↑"]} == {-1}
    others = ["GD", "DeltaP", "Spacing", "Spread", "Mean_IGD", "-CPF", "1/PD", "CPF↓"]
    assert {sign(name) for name in others} == {1}


def test_platemos_maximised_metrics_rank_the_larger_first(tmp_path, capsys):
    for name, value in ("Good", 0.9), ("Poor", 0.2):
        for seed in 1, 2:
            metric = {"CPF": value + seed / 100, "Feasible_rate": value, "Mine": seed * value}
            savemat(tmp_path / f"{name}_MMF1_M2_D2_{seed}.mat", {"metric": metric})
    assert main(["report", str(tmp_path), "--output", str(tmp_path / "report")]) == 0
    out, err = capsys.readouterr()
    assert "Good ranks first of 2 by mean CPF" in out
    assert "Larger is taken as better in CPF, Feasible rate." in err
    assert "Smaller is taken as better in mine." in err
    page = (tmp_path / "report" / "index.html").read_text("utf-8")
    assert "For CPF and Feasible rate, from another tool, larger is taken" in page
    assert "For mine, which mmolab does not know, smaller" in page


def test_a_file_or_sheet_that_is_named_after_one(text, book):
    rows = [["problem", "run", "A", "B"], ["p", 1, 0.9, 0.2]]
    for path in book(PD=rows), text("problem,run,A,B\np,1,0.9,0.2", "PD.csv"):
        assert read_results(path)["pd"].tolist() == [0.9, 0.2]


@pytest.mark.parametrize(("name", "ours"), [("CPF", "+"), ("IGD", "-")])
def test_printed_marks_follow_the_direction(text, name, ours):
    path = text("Problem,Other,Own\nMMF1,0.2 (0.01) -,0.9 (0.01)", f"{name}.csv")
    assert read_published(path).set_index("algorithm")["mark"]["Other"] == ours
