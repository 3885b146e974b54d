"""Tables and figures in a compiled paper: no small type, and nothing past the margins."""

import dataclasses
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from mmolab.analysis.output import figure_queue
from mmolab.analysis.output.latex import latex, latex_document
from mmolab.analysis.output.report_style import ReportStyle
from mmolab.analysis.output.table import Table, TableCell
from mmolab.analysis.report import write_report
from mmolab.pipeline.readers.yaml_file import read_yaml
from mmolab.pipeline.store.baselines import Baseline

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ["pdflatex", "pdftotext", "pdftohtml"])),
    reason="pdflatex or poppler is not on the PATH",
)

STYLE = Path(__file__).parents[3] / "examples" / "paper.yaml"
PAPER = r"""\documentclass[twocolumn]{article}
\usepackage[letterpaper,textwidth=7.16in,textheight=9.25in,columnsep=0.2in,centering]{geometry}
\usepackage{booktabs,graphicx}
\pagestyle{empty}
\begin{document}
\section{Results} See Table~\ref{tab:igdx-mean}.
\input{tables/igdx-mean.tex}
\input{tables/igdx-signed-rank.tex}
\begin{figure}\includegraphics[width=\linewidth]{figures/igdx-ranks.pdf}\caption{Ranks}\end{figure}
\begin{figure}\includegraphics[width=\linewidth]{figures/idmp_m2_t4-boxes.pdf}\caption{Runs}\end{figure}
\end{document}
"""


def output(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=600)
    text = done.stdout.decode(errors="replace")
    assert done.returncode == 0, text[-1500:]
    return text


def typeset(source, margin):
    """Compile a document. Give its text and its faults, for a margin in inches."""
    folder, pdf = source.parent, f"{source.stem}.pdf"
    log = output(folder, "pdflatex", "-halt-on-error", "-interaction=nonstopmode", source.name)
    faults = re.findall(r"Overfull \\[hv]box.*|Float too large.*", log)
    fonts = output(folder, "pdftohtml", "-xml", "-i", "-zoom", "3", "-stdout", pdf)
    sizes = {int(size) / 3 for size in re.findall(r'<fontspec id="\d+" size="(\d+)"', fonts)}
    faults += [f"type of {min(sizes):.1f} pt"] * (min(sizes) < 7)
    boxes = output(folder, "pdftotext", "-bbox", pdf, "-")
    width, height = map(float, re.search(r'<page width="(.*?)" height="(.*?)"', boxes).groups())
    words = re.findall(r'xMin="(.*?)" yMin=".*?" xMax="(.*?)" yMax="(.*?)">(.*?)<', boxes)
    edge = 72 * margin - 1
    faults += [
        f"{word} is in the margin"
        for left, right, bottom, word in words
        if float(left) < edge or float(right) > width - edge or float(bottom) > height - edge + 3
    ]
    return " ".join(word for *_, word in words), faults


@pytest.fixture(scope="module")
def leaderboard():
    return Baseline.named("leaderboard").study()


@pytest.fixture
def draw_only(monkeypatch):
    """The other figures are empty files."""
    draw = figure_queue._draw

    def choose(*names):
        def chosen(job):
            for suffix in (job[1].suffix, ".pdf", ".csv"):
                job[1].with_suffix(suffix).touch()
            return draw(job) if job[1].stem in names else set()

        monkeypatch.setattr(figure_queue, "_draw", chosen)
        monkeypatch.setattr("mmolab.analysis.report.children_for", lambda _: 0)

    return choose


def on(study, *patterns):
    is_kept = study.runs["problem"].str.fullmatch("|".join(patterns))
    return dataclasses.replace(study, runs=study.runs[is_kept])


def test_a_two_column_paper_from_the_example_style(leaderboard, draw_only, tmp_path):
    draw_only("igdx-ranks", "idmp_m2_t4-boxes")
    write_report([on(leaderboard, "idmp_m._t.")], tmp_path, **read_yaml(STYLE))
    (tmp_path / "paper.tex").write_text(PAPER)
    text, faults = typeset(tmp_path / "paper.tex", margin=0.67)
    assert faults == []
    header = "Problem & NSGA-II & DNEA & Ring-PSO & TriMOEA-TA\\&R & CPDEA (ours) \\\\"
    assert header in (tmp_path / "tables/igdx-mean.tex").read_text()
    runs = leaderboard.runs.query("algorithm == 'cpdea' and problem == 'idmp_m3_t4'")
    assert f"{runs['igdx'].mean():.4e}".replace("e-0", "e-") in text
    assert "Critical difference" in text and "≈" in text

    # The check can fail.
    spoilt = PAPER.replace(r"=\linewidth", r"=0.7\linewidth").replace(
        "See", r"\mbox{%s}" % ("W " * 70)
    )
    (tmp_path / "spoilt.tex").write_text(spoilt)
    faults = " ".join(typeset(tmp_path / "spoilt.tex", margin=0.67)[1])
    assert "Overfull" in faults and "type of 5" in faults and "W is in the margin" in faults


def test_every_kind_of_table_of_the_leaderboard_fits(leaderboard, draw_only, tmp_path):
    """On a few of its problems, or with MMOLAB_WHOLE_LEADERBOARD=1 on all, which takes a minute."""
    draw_only()
    if not os.environ.get("MMOLAB_WHOLE_LEADERBOARD"):
        leaderboard = on(leaderboard, "omni_test", "sym_part_rotated", "cmmop1", "idmp_m4_t4")
    write_report([leaderboard], tmp_path / "report")
    alone = shutil.copy(tmp_path / "report/tables/all.tex", tmp_path)
    text, faults = typeset(Path(alone), margin=0.5)
    assert faults == []
    assert text.count("Table ") >= len(list(tmp_path.glob("report/tables/*.tex"))) - 1


@pytest.mark.parametrize("text_width", [4.8, 7.2])
def test_awkward_tables_fit_and_keep_every_cell(tmp_path, text_width):
    names = [f"WM{column}" for column in range(30)]
    rows = [
        [f"p{i}", *(TableCell(f"c{i}x{j}", "(-)*", "best") for j in range(30))] for i in range(60)
    ]
    prose = [["W" * 90, "a path/" + "x_" * 80, "many words " * 40, "中" * 30, "1"]] * 9
    tables = [
        Table("wide", "Wide", "", ["Problem", *names], rows, across="Algorithm"),
        Table("prose", "Prose", "", list("ABCDE"), prose, labels=4),
    ]
    style = ReportStyle(text_width=text_width)
    (tmp_path / "all.tex").write_text(latex_document([latex(x, style) for x in tables], style))
    text, faults = typeset(tmp_path / "all.tex", margin=0.5)
    assert faults == []
    assert sorted(re.findall(r"c\d+x\d+", text)) == sorted(x.text for row in rows for x in row[1:])


def test_a_wide_table_of_few_rows_is_transposed():
    header, row = ["Problem", *(f"a{i}" for i in range(30))], ["p", *["1.23e-4 (5.6e-7)"] * 30]
    text = latex(Table("t", "T", "", header, [row], [["Total", *"1" * 30]], across="Algorithm"))
    assert text.count("toprule") == 1 and r"Algorithm & p & Total \\" in text
