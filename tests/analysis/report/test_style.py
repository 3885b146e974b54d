"""What an author can choose, and what the Conclusion says whatever the order of the algorithms."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mmolab.analysis.compare.comparison import compare
from mmolab.analysis.compare.grid import merge
from mmolab.analysis.compare.subsets import successes
from mmolab.analysis.compare.sweeps import best_settings, find_sweeps
from mmolab.analysis.output import figure_queue
from mmolab.analysis.report import write_report
from mmolab.analysis.report.sentences import caveats, findings
from mmolab.analysis.report.sweeps import best_sentences
from mmolab.analysis.study import Study
from mmolab.engine import InputError

LOW = np.arange(1.0, 6.0)


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Write a report with empty figures into tmp_path, and give its summary."""

    def touch(job):
        for suffix in (job[1].suffix, ".pdf", ".csv"):
            job[1].with_suffix(suffix).touch()
        return set()

    monkeypatch.setattr(figure_queue, "_draw", touch)
    return lambda *studies, **options: write_report(studies, tmp_path, **options)


@pytest.fixture
def latex(tmp_path):
    return lambda name: (tmp_path / "tables" / f"{name}.tex").read_text("utf-8")


@pytest.fixture
def abc(rows, study):
    """a beats b beats c on p1 and p2, and the reverse on q."""
    shifts = {"p1": (0, 10, 20), "p2": (0, 10, 20), "q": (20, 10, 0)}
    return study(
        *(rows(a, LOW + x, p) for p in shifts for a, x in zip("abc", shifts[p], strict=True))
    )


def sweep(rows, shifts, default=None, problem="p"):
    return [
        rows(
            "s",
            LOW + x,
            problem,
            algorithm_settings=f"k={k}" * (k != default),
            **{"algorithm.k": k},
        )
        for k, x in shifts.items()
    ]


def sweep_sentences(study):
    return list(best_sentences(best_settings(find_sweeps(study), "igdx", 0.05), "igdx"))


@given(st.integers(0, 999))
@settings(max_examples=6)
def test_the_conclusion_does_not_depend_on_the_order_of_the_algorithms(rows, study, seed):
    rng = np.random.default_rng(seed)
    groups = [
        x for p in "pq" for x in sweep(rows, dict(enumerate(9 * rng.integers(2, size=3))), 1, p)
    ]
    for name in "abcde":
        for problem in "pq":
            found = {"n_subsets": 2, "subsets_found": rng.choice([1, 2], p=[0.2, 0.8])}
            groups.append(rows(name, LOW + 9 * rng.integers(2), problem, **found))
            groups[-1][0]["status"] = rng.choice(["ok", "ok", "failed", "missing", "infeasible"])

    def conclusion():
        shuffled = study(*[groups[i] for i in rng.permutation(len(groups))], swept=("algorithm.k",))
        grid = merge([shuffled])
        first = [compare(grid.finished, "igdx", "c", 0.05)]
        said = [*findings(grid, first, successes(grid.finished)), *caveats(grid, first)]
        return said + sweep_sentences(shuffled)

    assert conclusion() == conclusion()


def test_all_that_tie_at_finding_subsets_are_said_to(report, rows, study):
    found = dict.fromkeys(["mine", *"abcdefghi"], 2) | {"z": 1}
    groups = [rows(x, LOW + 9 * (x != "z"), n_subsets=2, subsets_found=n) for x, n in found.items()]
    assert (
        report(study(*groups))
        .sentences[-1]
        .endswith("of 11: 5 of 5 for a, b, c and 7 others, which tie; 0 of 5 for z.")
    )


def test_a_sweep_states_ties_level_settings_and_the_default(rows, study):
    def said(shifts, default):
        return " ".join(
            sweep_sentences(study(*sweep(rows, shifts, default), swept=("algorithm.k",)))
        )

    assert said({3: 0, 1: 0, 2: 0.5, 4: 20}, default=4) == (
        "For s, the settings k=1 and k=3 tie: they share the best mean IGDX on p. Level with the "
        "best, as not significantly worse: k=2. The default, k=4, is significantly worse than "
        "the best."
    )
    assert said({1: 0, 2: 0.5}, default=2).endswith("The default, k=2, is level with the best.")
    assert "default" not in said({1: 0, 2: 0.5}, default=None)


def test_a_winner_by_the_size_of_its_sets_is_unmasked(report, rows, study, tmp_path):
    large = rows("large", LOW, n_solutions=105)
    cut = {row["run"]: {"igdx": row["igdx"] + 20} for row in large}
    runs = study(large, rows("fair", LOW + 10, n_solutions=60), equal_size=cut)
    assert report(runs).sentences[1] == (
        "At equal set size the first place goes to fair. Larger sets score better, and large "
        "returns 105 solutions on p, where the population is 60. With every set cut to that, the "
        "average ranks are: 1. fair (1.00), 2. large (2.00)."
    )
    ranking = pd.read_csv(tmp_path / "tables/ranking-equal-size.csv")
    assert ranking["Algorithm"].tolist() == ["fair", "large"]
    assert "equal set size" not in " ".join(report(Study("uncut", runs.runs)).sentences)


def test_a_direction_is_given_or_its_assumption_stated(report):
    runs = pd.DataFrame({"algorithm": ["Good", "Bad"], "problem": "P", "coverage": [0.9, 0.1]})
    table = Study("t", runs.assign(seconds=[2, 1]))
    assumed = report(table, indicators=["coverage"])
    assert assumed.winner == "Bad" and "write coverage:max" in " ".join(assumed.sentences)
    stated = report(table, indicators=["Coverage:MAX", "seconds"])
    assert stated.sentences[0] == "Good ranks first of 2 by mean coverage, on P."
    assert "Bad by seconds" in " ".join(stated.sentences)
    assert "assumed" not in " ".join(stated.sentences)


def test_a_mark_that_opposes_the_means_is_explained(report, rows, study, latex):
    summary = report(study(rows("a", [1] * 9 + [100]), rows("b", [2] * 10)))
    assert "For b on p, the test favours the side with the worse mean" in summary.sentences[2]
    assert "$+{*}$" in latex("igdx-mean") and "favours the side" in latex("igdx-mean")
    assert "{*}" not in latex("igdx-median")
    by_median = report(study(rows("a", [1] * 9 + [100]), rows("b", [2] * 10)), average="median")
    assert (summary.winner, by_median.winner) == ("b", "a")
    assert "by median IGDX" in by_median.sentences[0]


def test_tests_and_ranks_are_of_the_choice_in_its_order(report, abc, latex, tmp_path):
    summary = report(abc, algorithms="C,b", problems=["q", "P2*"])
    assert "b and c share the first place of 2" in summary.sentences[0]
    assert "the control, c, is significantly better in 1" in summary.sentences[1]
    assert re.findall(r"^(\w+) & (\S+)", latex("igdx-mean"), re.MULTILINE) == [
        *(("Problem", "c"), ("q", r"\textbf{3.00e+0"), ("p2", "2.30e+1"))
    ]
    assert len(pd.read_csv(tmp_path / "tables/results.csv")) == 20


def test_a_choice_narrows_sweeps_and_published_figures(report, rows, study, tmp_path):
    paper = pd.DataFrame({"algorithm": ["b", "b", "z"], "problem": ["p", "q", "p"], "mean": 3.0})
    others = [rows(a, LOW, p) for a in "bz" for p in "pq"]
    fields = {"swept": ("algorithm.k",), "published": paper.assign(indicator="igdx")}
    runs = study(*sweep(rows, {1: 0, 2: 10, 3: 20}), *others, **fields)
    said = " ".join(report(runs, algorithms="s (k=[23]),b", problems="p").sentences)
    assert "the setting k=2 has the best mean" in said and "Of 1 published figure " in said


def test_labels_formats_and_platemos_marks(report, abc, latex, tmp_path):
    style = {"marks": "platemo", "number_format": ".1f", "spread_format": ".3g", "holm": False}
    summary = report(abc, labels={"a": "Ours & Co", "q": "Q_1", "typo": "x"}, **style)
    text = latex("igdx-mean")
    assert r"Problem & b & c & Ours \& Co \\" in text and "Holm" not in text
    assert r"Q\_1 & 13.0 (1.58) $+$ & \textbf{3.0 (1.58)} $+$ & 23.0 (1.58) \\" in text
    assert r"Total +/-/$\approx$ & 1/2/0 & 1/2/0 &  \\" in text
    marks = pd.read_csv(tmp_path / "tables/igdx-mean.csv").query("algorithm == 'b'")["mark"]
    assert marks.tolist() == ["-", "-", "+"]
    assert summary.winner == "a" and "the labels of typo are unused" in " ".join(summary.sentences)


@pytest.mark.parametrize(("holm", "mark"), [(None, "(+)"), (True, "="), (False, "+")])
def test_holms_correction_on_off_or_both(report, rows, study, latex, holm, mark):
    # p is 2 / 70 for each rival, and twice that is over 0.05.
    summary = report(study(*(rows(a, LOW[:4] + 9 * i) for i, a in enumerate("abc"))), holm=holm)
    assert re.findall(r"\) \$(.*?)\$", latex("igdx-mean")) == [mark, mark]
    assert f"significantly better in {0 if holm else 2}" in summary.sentences[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithms": "a,x*"}, "Unknown algorithm 'x*'"),
        ({"problems": "p3"}, "Unknown problem 'p3'"),
        ({"algorithms": "a,b", "control": "c"}, "not among the chosen"),
        ({"labels": {"a": "b"}}, "call two algorithms 'b'"),
        ({"labels": ["a"]}, "a text for each name"),
        ({"number_format": "%d"}, "must be like .4e"),
        ({"mark": "platemo"}, "Did you mean 'marks'"),
        ({"figure_columns": 3}, "figure_columns of a report must be"),
        ({"indicators": ["igdx:max"]}, "smaller is better"),
    ],
)
def test_a_bad_style_is_refused(report, abc, tmp_path, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        report(abc, **options)
    assert not list(tmp_path.iterdir())


def test_signed_ranks_run_times_and_numbers_in_the_workbook(report, rows, study, tmp_path):
    means = np.random.default_rng(1).random((2, 9))
    groups = [
        rows(a, [mean], f"p{j}", cpu_seconds=1 + i + j)
        for i, a in enumerate("ab")
        for j, mean in enumerate(means[i])
    ]
    report(study(*groups))
    (row,) = pd.read_csv(tmp_path / "tables/igdx-signed-rank.csv").itertuples()
    positive = stats.wilcoxon(means[1], means[0], alternative="greater").statistic
    expected = positive, 45 - positive, stats.wilcoxon(*means).pvalue
    assert (row.r_plus, row.r_minus, row.p) == pytest.approx(expected)
    assert r"Mean & 5.00 & 6.00 \\" in (tmp_path / "tables/run-times.tex").read_text()
    book = openpyxl.load_workbook(tmp_path / "tables/all.xlsx")
    texts = [x for sheet in book for row in sheet.values for x in row if isinstance(x, str)]
    assert [x for x in texts if re.fullmatch(r"[\d.e+-]{2,}( \(.*\))?", x)] == []
    assert book["1 ranking"]["C2"].value == pytest.approx(
        stats.rankdata(means, axis=0).mean(1).min()
    )


def test_beside_a_baseline_the_users_own_algorithm_comes_first(
    report, rows, study, tmp_path, latex
):
    shifts = dict(zip("abcdefghi", (80, 70, 60, 50, 40, 30, 20.5, 10, 0), strict=True))
    baseline = study(*(rows(a, LOW + x) for a, x in shifts.items()), name="b", is_baseline=True)
    mine = study(rows("a", LOW + 80), rows("Mine", LOW + 20), titles={"Mine": "My-EA"})
    place, rivals = report(mine, baseline).sentences[:2]
    assert place.startswith("Mine is in place 3 of 10 by mean IGDX")
    assert rivals.startswith(
        "It beats 6: f, e, d, c, b and a. It loses to 2: i and h. It is level with 1: g."
    )
    assert re.findall(r"^(\S+) &", latex("igdx-mean"), re.MULTILINE)[1:5] == [
        "i",
        "h",
        "My-EA",
        "g",
    ]
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "<p>My-EA is in place 3" in page and re.search("<tr class=own>.*>3<.*>My-EA<", page)


def test_a_published_verdict_comes_with_all_that_decides_it(report, rows, study, latex):
    paper = {"algorithm": "a", "problem": "p", "indicator": "igdx", "source": "A journal, 2020"}
    paper |= {"mean": [100.0], "std": 1.0, "runs": 30}
    report(study(rows("a", 100 + LOW), published=pd.DataFrame(paper)))
    half = stats.t.ppf(0.95, 4) * np.sqrt(2.5 / 5 + 1 / 30)
    text = latex("published-a")
    assert (
        rf"1.03e+2 (1.6e+0) / 1.00e+2 (1.0e+0) agrees\\ gap {3 - half:+.1f} to {3 + half:+.1f}"
        in text
    )
    assert "Source: A journal, 2020. Runs per figure: 30 in the paper, 5 here." in text
    assert "Ours agrees if" in text
