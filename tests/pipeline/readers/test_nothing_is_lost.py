"""Every row, column and sheet is read as its author meant it, or named in a message."""

import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from mmolab.engine import InputError, Problem
from mmolab.engine.base.names import header_key
from mmolab.pipeline.readers import sheets
from mmolab.pipeline.readers.solution_table import read_table
from mmolab.pipeline.readers.solutions import evaluated
from mmolab.pipeline.readers.tables import read_map, read_published, read_results

HEADER = ["algorithm", "problem", "seed", "igdx"]
TABLE = "algorithm,problem,seed,igdx\na,p,1,0.1\n"
LINE = Problem(lambda X: np.hstack([X, -X]), [-1], [1], 2)
PLANE = Problem(lambda X: X, [-1, -1], [1, 1], 2)


def test_sheets_are_read_together_or_named(book, caplog):
    path = book(
        first=[HEADER, ["a", "p", 1, 0.1]],
        second=[[*HEADER[:3], "IDGX", "hv"], ["a", "q", 1, 0.2, 0.3]],
        hidden=[HEADER, ["a", "s", 1, 0.5]],
    )
    assert list(read_results(path).problem) == ["p", "q"]
    assert "hidden sheets 'hidden'" in caplog.text
    assert "only some sheets have the columns igdx, idgx, hv" in caplog.text


def test_a_sheet_whose_header_nearly_fits_is_named(book, caplog):
    near = [["algorithm", "problem", "Lauf", "igdx"], ["a", "r", 1, 0.4]]
    assert list(read_results(book(good=[HEADER, ["a", "p", 1, 0.1]], near=near)).problem) == ["p"]
    assert "sheet 'near': left out, as it has no column seed" in caplog.text


def test_a_sheet_of_solutions_that_nearly_fits_is_named(book, caplog):
    read_table(book(good=[[0.5, 0.5]], near=[[0.1, 0.2], [0.3]]), PLANE)
    assert "sheet 'near': left out, line 2: the row has 1 cells" in caplog.text


@pytest.mark.parametrize("gap", ["NA", "NaN", "-", "−", "#N/A", "null", ""])
def test_a_missing_value_leaves_a_column_numeric(text, gap):
    rows = f"algorithm,problem,seed,igd,GD,algorithm.mode\na,p,1,1,{gap},none\na,p,2,1,Inf,2"
    table = read_results(text(rows))
    np.testing.assert_equal(table["gd"].tolist(), [np.nan, np.inf])
    assert list(table["algorithm.mode"]) == ["none", "2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABLE + "# 2,p,1,0.2\nb,p,1,0.3", "line 3 (# 2 p 1 0.2). To keep a row"),
        (TABLE + "% elite,p,1,0.2", "line 3 (% elite p 1 0.2)"),
        (TABLE + "b", "line 3 (b)"),
        ("b,p,1,0.2\n" + TABLE, "line 1 (b p 1 0.2)"),
        (TABLE + "b,p,1", "a row is short: line 3"),
        ("algorithm,problem,,seed,igd\na,p,0.5,1,1", "column 3, which has no name"),
        ("algorithm,problem,seed,igd,gd\na,p,1,1,1\na,p,2,1,2\na,p,3,1,3*", "line 4 has '3*'"),
    ],
)
def test_what_is_left_out_is_named(text, caplog, content, message):
    read_results(text(content))
    assert message in caplog.text


def test_labels_may_start_like_comments(text, caplog):
    assert list(read_results(text(TABLE + "'# 2,p,1,0.2")).algorithm) == ["a", "# 2"]
    ours = "algorithm,problem,seed,igdx,algorithm_settings\n# 2,p,1,0.2,"
    assert list(read_results(text(ours)).algorithm) == ["# 2"]
    assert not caplog.text


def test_rows_left_out_of_other_files_are_named(text, caplog):
    read_map(text("kind,x,y\na,0,0\n# 9 bus,1,1\nb,2,2"))
    read_table(text("0.1,0.2\n# 0.3,0.4\n0.5,0.6\nO.7"), PLANE)
    assert "line 3 (# 9 bus 1 1)" in caplog.text
    assert "line 2 (# 0.3 0.4), 4 (O.7)" in caplog.text


def test_a_last_lone_number_is_no_note(text):
    assert read_table(text("0.5\n-.25\n−0.5"), LINE).X.ravel().tolist() == [0.5, -0.25, -0.5]
    with pytest.raises(InputError, match="line 2: x1 is missing"):
        evaluated(read_table(text("0.5\nNaN"), LINE), LINE)


@pytest.mark.parametrize("mean", ["1e-3", "1e‐3"])
def test_marks_pasted_from_a_paper(text, caplog, mean):
    rows = "".join(f"p,a{i},igd,{mean},{mark}\n" for i, mark in enumerate("−–≈＋=†"))
    table = read_published(text("problem,algorithm,indicator,mean,mark\n" + rows))
    assert "".join(table["mark"]) == "--~+=†"
    assert set(table["mean"]) == {0.001}
    assert "the marks † are not counted" in caplog.text


def test_a_gap_between_spaces_is_refused(text):
    with pytest.raises(InputError, match=r"line 3: .*Write NA in each gap"):
        read_results(text("algorithm problem seed igdx hv\na p 1 0.1 0.9\na p 2     0.8"))
    with pytest.raises(InputError, match=r"line 3: .*Write NA in each gap"):
        read_table(text("x1 x2 rank\n0.1 0.2 1\n    0.3 1"), PLANE)


@pytest.mark.parametrize(
    "header", ["-HV", "−HV", "– hv", "(-HV)", "－HV", "'-HV", "neg HV", "1-HV", "1/PSP", "HV^-1"]
)
def test_a_negated_indicator_is_another_column(text, header):
    assert header_key(header) not in ("hv", "psp")
    table = read_results(text(f"algorithm,problem,seed,igd,{header}\na,p,1,1,-0.5"))
    assert not {"hv", "psp"} & set(table)
    figures = read_published(text(f"problem,algorithm,indicator,mean\np,a,{header},-0.5"))
    assert figures["indicator"][0] not in ("hv", "psp")


@pytest.fixture
def unread(monkeypatch):
    """Fails a test that goes on to read the cells."""
    monkeypatch.setattr(sheets, "cell_of", pytest.fail)


@pytest.mark.parametrize("row", ["A,P,1,0.1,2\n", "A P  1 0.1 2\n", '"A";"P";1;0,1;2\n'])
def test_too_many_cells_are_counted_and_not_read(text, unread, row):
    path = text("Results, all\n" + row * 2_000_100)
    with pytest.raises(InputError, match="limit of 10,000,000 cells"):
        read_results(path)


def test_too_many_cells_in_a_workbook(tmp_path, unread):
    wide = Workbook()
    for line in range(1, 1002):
        wide.active.cell(line, 10_000, 1)
    wide.save(path := tmp_path / "wide.xlsx")
    with pytest.raises(InputError, match="limit of 10,000,000 cells"):
        read_results(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", f"<row>{'<c></c>' * 100}</row>" * 100_100)
    with pytest.raises(InputError, match="limit of 10,000,000 cells"):
        read_results(path)


def test_delimiters_in_quotes_are_no_cells(text, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_CELLS", 9)
    assert len(read_results(text(TABLE.replace("a,p", '"a, b, c, d",p')))) == 1
