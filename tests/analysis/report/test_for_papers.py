"""The papers' names, the opening pictures, and names in other scripts."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import font_manager

from mmolab.analysis.compare.progress import SHARES, TARGETS, profile, targets_reached
from mmolab.analysis.output import fonts
from mmolab.analysis.output.titles import Titles, Verbatim, algorithm_title, problem_title
from mmolab.analysis.report import write_report
from mmolab.analysis.report.overview import _ratios
from mmolab.analysis.report.problem_page import ProblemPage
from mmolab.analysis.study import Study
from mmolab.engine.algorithms import ALGORITHMS
from mmolab.engine.problems import BENCHMARKS

LOW = np.arange(1.0, 6.0)


def texts(figure):
    return [text for text in ElementTree.parse(figure).getroot().itertext() if text.strip()]


def test_every_registered_name_has_a_title_of_its_own():
    titles = {name: algorithm_title(name) for name in ALGORITHMS}
    titles |= {name: problem_title(name) for name in BENCHMARKS}
    advice = "Set the algorithm's `title`, or add the problem to analysis/output/titles.py"
    assert not [name for name in titles if not titles[name]], advice
    assert len(set(titles.values())) == len(titles)
    names = ["idmp_m2_t1", "mmf1_z", "sym_part_simple", "cmmop3", "trimoea_tar"]
    assert [titles[name] for name in names] == [
        *("IDMP-M2-T1", "MMF1_z", "SYM-PART simple", "CMMOP3", "TriMOEA-TA&R")
    ]


def test_users_own_names_stay_as_written():
    algorithms = ["dnea", "dnea_l", "dnea+nsga2", "my dnea", "dnea tuned"]
    titles = Titles(algorithms, ["mmf1", "map", "mmf99"], kept=["map"])
    assert titles("dnea (k=2), dnea_l and dnea+nsga2 on mmf1.") == (
        "DNEA (k=2), DNEA-L and DNEA+NSGA-II on MMF1."
    )
    for text in ["my dnea", "dnea tuned", "dnea.py", "dnea-2", "x=dnea", "map", "mmf99"]:
        assert titles(text) == text
    assert titles(Verbatim("dnea")) == "dnea"
    assert Titles(["nmohsa_like"])("nmohsa_like (reconstruction)") == "NMOHSA-like (reconstruction)"
    tuned = Titles(["dnea", "dnea (tuned)", "Mine (tuned)"])
    assert tuned("dnea (tuned), dnea, Mine (tuned)") == "DNEA (tuned), DNEA, Mine (tuned)"


def test_pages_figures_and_latex_have_titles_but_data_and_files_do_not(
    rows, study, tmp_path, monkeypatch
):
    monkeypatch.setattr(ProblemPage, "write", lambda *_: [])
    groups = [
        rows(name, LOW * factor, problem, igd=1.0)
        for problem, factors in {"idmp_m2_t1": (9, 1), "mmf1": (2, 1), "mine": (1, 5)}.items()
        for name, factor in zip(["nsga2", "cpdea"], factors, strict=True)
    ]
    summary = write_report([study(*groups)], tmp_path)
    assert summary.winner == "cpdea" and summary.sentences[0].startswith("cpdea ranks first")
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "CPDEA ranks first" in page and 'href="problems/idmp_m2_t1.html">IDMP-M2-T1' in page
    assert not re.search("cpdea|nsga2|mmf1", re.sub("<.*?>", "", page, flags=re.DOTALL))
    assert page.index("figures/overview.svg") < page.index("<table>")
    assert page.count("+ means that the control") == page.count("Reference set: global") == 1
    latex = (tmp_path / "tables/igdx-mean.tex").read_text("utf-8")
    assert "Problem & NSGA-II & CPDEA" in latex and "+ means that the control, NSGA-II" in latex
    assert pd.read_csv(tmp_path / "tables/ranking.csv")["Algorithm"].tolist() == ["cpdea", "nsga2"]
    assert "idmp_m2_t1" in set(pd.read_csv(tmp_path / "tables/igdx-mean.csv")["problem"])
    drawn = " ".join(texts(tmp_path / "figures/overview.svg"))
    assert "CPDEA NSGA-II IDMP-M2-T1 MMF1 mine 1 2 1 2 2 1" in drawn


def test_ratios_to_the_best_in_either_direction():
    means = np.array([[2, 4, np.nan], [0, 0, 1], [1, 8, np.inf]])
    np.testing.assert_equal(_ratios(means, 1), [[1, 2, np.nan], [1, 1, np.inf], [1, 8, np.inf]])
    assert _ratios(np.array([[2, 4, 0, -np.inf]]), -1).tolist() == [[2, 1, np.inf, np.inf]]
    assert _ratios(np.array([[-1.0, 2]]), 1) is None


def test_progress_by_hand():
    times = np.array([10.0, 805, 1600])
    curves = {"quick": [(times, np.array([1, 1e-4, 1.0]))]}
    curves["slow"] = [(times, np.array([1, 1, 0.0099])), (times, np.array([np.nan, np.nan, 1]))]
    reached = targets_reached(curves)
    assert reached["quick"].tolist() == [0] * 8 + [1] * 9
    assert SHARES[[0, 8, 16]].tolist() == [0, 0.5, 1]
    assert reached["slow"].tolist() == [0] * 16 + [0.25]
    none = dict.fromkeys(curves, np.zeros(17))
    cases = {"p1": reached, "p2": reached, "q": none, "r": {"quick": np.ones(17)}}
    shares, problems = profile(cases, {"p1": "p", "p2": "p", "q": "q", "r": "r"}, list(curves))
    assert (problems, shares["quick"][-1], shares["slow"][-1]) == (2, 0.5, 0.125)


@given(st.integers(0, 99), st.floats(1e-6, 1e6))
def test_progress_never_falls_and_needs_no_scale(seed, scale):
    values, times = np.random.default_rng(seed).lognormal(size=(3, 17)), np.arange(17.0)
    usual, scaled = (
        targets_reached({"a": [(times, run) for run in values * factor]})["a"]
        for factor in (1, scale)
    )
    assert (np.diff(usual) >= 0).all() and usual[-1] >= 1 / 3
    np.testing.assert_allclose(usual, scaled, atol=1e-9 + 1 / TARGETS / 3)


@pytest.fixture
def installed_fonts(monkeypatch):
    def forget():
        fonts._installed.cache_clear()
        fonts._fallback.cache_clear()

    found = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: found)
    forget()
    yield found
    forget()


def font_with(characters, path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((900, 0))
    pen.lineTo((900, 900))
    pen.closePath()
    glyphs = dict.fromkeys([".notdef", "wedge"], pen.glyph())
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "wedge"))
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "Wedges", "styleName": "Regular", "psName": "Wedges"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def test_other_scripts_get_their_pages_and_a_font_or_a_warning(installed_fonts, tmp_path):
    installed_fonts.append(font_with("算法甲焊接梁", tmp_path / "wedges.ttf"))
    runs = pd.DataFrame({"algorithm": ["算法甲", "算法乙"], "problem": "焊接梁 é", "igdx": [1, 2]})
    summary = write_report([Study("s", runs)], tmp_path / "out")
    assert summary.sentences[-1].startswith("Warning: no installed font has 乙, so PDF")
    assert [path.name for path in (tmp_path / "out/problems").iterdir()] == ["焊接梁-e.html"]
    assert b"+Wedges" in (tmp_path / "out/figures/焊接梁-e-boxes.pdf").read_bytes()
    assert "算法乙" in texts(tmp_path / "out/figures/焊接梁-e-boxes.svg")
