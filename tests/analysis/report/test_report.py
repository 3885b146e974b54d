import html
import re
import shutil
import subprocess
import warnings
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mmolab.analysis.output.latex import latex
from mmolab.analysis.output.table import Table
from mmolab.analysis.report import write_report
from mmolab.analysis.study import Study
from mmolab.engine import InputError, Problem, Reference, get_problem

MARKUP, FORMULA, SCRIPT = "<b>=A&B_1%</b>", "=1+1", "_</script>$η^é$ \\中"
LOW = np.arange(1.0, 6.0)


def tool(name):
    if not (path := shutil.which(name)):
        pytest.skip(f"{name} is not on the PATH")
    return path


def text_of(page):
    return " ".join(html.unescape(re.sub("<.*?>", " ", page.read_text("utf-8"))).split())


def without_warnings(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return write_report(*arguments, **options)


@pytest.fixture(scope="module")
def report(scored_study, tmp_path_factory):
    """Oddly named algorithms: one finds both subsets, one a single subset, one returns too many."""
    problem, rng = get_problem("idmp_m2_t1"), np.random.default_rng(1)
    reference = problem.reference
    pools = {
        MARKUP: (reference.X, 20),
        FORMULA: (reference.X[reference.subset == 0], 20),
        SCRIPT: (reference.X + 0.2, 30),
    }
    solutions = {(name, seed): rng.choice(*pools[name]) for name in pools for seed in range(1, 6)}
    published = pd.DataFrame({"algorithm": [MARKUP, FORMULA], "mean": [1.0, 0.67]})
    published = published.assign(problem="../p q", indicator="igdx", doubt=["100% unsure", ""])
    provenance = {"command": "mmolab run <all>"}
    study = scored_study(
        problem, reference, solutions, 20, "../p q", published=published, provenance=provenance
    )
    study.runs[["benchmark", "problem_key"]] = "idmp_m2_t1", "key"
    study.runs.loc[len(study.runs) - 1, ["status", "error"]] = "failed", "Error: <boom> at #1"
    written = tmp_path_factory.mktemp("written")
    summary = without_warnings([study], written)
    return summary, shutil.move(written, tmp_path_factory.mktemp("moved") / "répertoire 1")


def test_summary(report):
    summary, _ = report
    assert summary.winner == MARKUP
    assert summary.table["Algorithm"].tolist() == [MARKUP, SCRIPT, FORMULA]
    assert summary.sentences[0] == f"{MARKUP} ranks first of 3 by mean IGDX, on ../p q."


@pytest.mark.parametrize(
    "said",
    [
        f"+ means that the control, {MARKUP}, is significantly better",
        "1 of 15 runs gave no result (1 failed)",
        "Error: <boom> at #1",
        f"{SCRIPT} returned more solutions than the population size",
        "IGDX: mean (std), at equal set size",
        "The Friedman test does not apply to IGDX: it needs at least two problems",
        f"the paper's conclusion does not hold: {FORMULA} ranks first there",
        "† 100% unsure",
        "Reference set: global.",
        "mmolab run <all>",
    ],
)
def test_the_first_page_says(report, said):
    assert said in text_of(report[1] / "index.html")


def test_every_link_leads_to_a_file_in_the_folder(report):
    folder = report[1]
    links = {
        (page.parent / link).resolve()
        for page in folder.rglob("*.html")
        for link in re.findall(r'(?:href|src)="(?!#|data:)(.*?)"', page.read_text("utf-8"))
    }
    assert links == {path.resolve() for path in folder.rglob("[!.]*") if path.is_file()}


def test_names_stay_text_in_spreadsheets(report):
    tables = report[1] / "tables"
    book = openpyxl.load_workbook(tables / "all.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {MARKUP, FORMULA, SCRIPT} <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert len(book.sheetnames) == len(list(tables.glob("*.csv")))  # Contents, but no results.csv.
    published = pd.read_csv(tables / "published.csv")
    assert published["algorithm"].tolist() == [MARKUP, f"'{FORMULA}"]
    assert published["verdict"].tolist() == ["better", "agrees"]


def test_names_stay_text_in_figures(report):
    figure = ElementTree.parse(report[1] / "figures" / "p-q-convergence.svg")
    assert {MARKUP, FORMULA, SCRIPT} <= set(figure.getroot().itertext())


def test_the_report_opens_with_progress_and_holds_its_library_once(report):
    names = ElementTree.parse(report[1] / "figures" / "progress.svg").getroot().itertext()
    assert [name for name in names if name in (MARKUP, FORMULA, SCRIPT)][-1] == MARKUP  # On top.
    assert [path.name for path in report[1].rglob("*.js")] == ["plotly.js"]


def test_latex_compiles_and_keeps_names(report, tmp_path):
    tables = shutil.copytree(report[1] / "tables", tmp_path / "tables")
    command = [tool("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tables, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]
    assert r"$<$b$>$=A\&B\_1\%$<$/b$>$" in (tables / "ranking.tex").read_text("utf-8")


def test_a_long_latex_table_keeps_every_row_and_one_total():
    rows = [[f"row{number}"] for number in range(100)]
    text = latex(Table("long", "Long", "", ["Name"], rows, [["Total"]]))
    assert re.findall(r"row\d+|Total", text) == [*(row[0] for row in rows), "Total"]
    assert (text.count("toprule"), text.count("label")) == (3, 1)


@pytest.mark.parametrize("n_var", [1, 3, 5])
def test_a_users_problem_shows_its_names_and_designs(scored_study, tmp_path, n_var):
    variables = ["=width", *(f"v{k}" for k in range(1, n_var))]
    problem = Problem(
        lambda X: abs(X[:, [0, 0]]) * [1, 50],
        *(-np.ones(n_var), np.ones(n_var), 2),
        maximize=["life"],
        variables=variables,
        objectives=["cost", "life"],
    )
    right = np.linspace(np.full(n_var, 0.5), 1, 30)
    both = np.vstack([right, -right])
    reference = Reference(both, problem.evaluate(both), kind="empirical")
    study = scored_study(problem, reference, {("a", 1): both, ("a", 2): right}, 60)
    assert without_warnings([study], tmp_path, indicators=["igdx"]).winner is None
    designs = pd.read_csv(tmp_path / "tables" / "p-designs.csv")
    assert list(designs)[3:] == ["'=width", *variables[1:], "cost", "life", "optimal"]
    assert designs.groupby("group")["'=width"].mean().tolist() == pytest.approx([0.75, -0.75])
    assert designs["life"].max() == 50
    assert "The reference set of p is empirical" in text_of(tmp_path / "index.html")
    assert "life (max)" in (tmp_path / "problems" / "p.html").read_text("utf-8")


def test_sweeps_draw_curves_and_heat_maps(rows, study, tmp_path):
    def setting(algorithm, shift, **values):
        text = ", ".join(f"{name}={value}" for name, value in values.items())
        columns = {f"algorithm.{name}": value for name, value in values.items()}
        return rows(algorithm, LOW + shift, algorithm_settings=text, **columns)

    groups = [setting("a", shift, delta=d) for d, shift in [(10, 20), ("random", 0), (2, 10)]]
    groups += [setting("b", 100 * k + eta, k=k, eta=eta) for k in (1, 2) for eta in (10, 20)]
    swept = ("algorithm.delta", "algorithm.k", "algorithm.eta")
    summary = without_warnings([study(*groups, swept=swept)], tmp_path)

    def texts(name):
        figure = ElementTree.parse(tmp_path / "figures" / f"sweep-{name}-igdx.svg")
        return [text for text in figure.getroot().itertext() if text.strip()]

    assert "2 10 random delta" in " ".join(texts("delta"))
    assert "113 123 213 223" in " ".join(texts("b"))
    assert summary.sentences[-2] == (
        "For a, the setting delta=random has the best mean IGDX on p; "
        "it is significantly better than all the others."
    )


def test_a_plain_table_beside_a_study_then_a_smaller_report(rows, study, tmp_path):
    ours = study(*(rows(a, LOW + k, p) for k, a in enumerate("ab") for p in "pq"))
    theirs = pd.DataFrame({"problem": ["p", "q"], "igdx": [np.inf, 0.0], "spacing": [1.0, 2.0]})
    table = Study("theirs.csv", theirs.assign(algorithm="c", seed=1))
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "mine.pdf").write_text("mine")
    without_warnings([ours, table], tmp_path, control="B")
    text = text_of(tmp_path / "index.html")
    assert "The budget is unstated in theirs.csv" in text
    assert "For spacing, which mmolab does not know, smaller is assumed better" in text
    assert "the control, b," in text
    assert (tmp_path / "figures" / "igdx-ranks.pdf").read_bytes().startswith(b"%PDF")

    summary = without_warnings([study(rows("a", [np.nan], status="failed"))], tmp_path)
    assert summary.sentences == ("1 of 1 run gave no result (1 failed). Nothing can be compared.",)
    assert not list((tmp_path / "problems").iterdir())
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["mine.pdf"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control": "cpdae"}, "Did you mean 'cpdea'"),
        ({"control": "dnea"}, "has no finished run"),
        ({"indicators": ["igdz"]}, "Unknown indicator"),
        ({"indicators": ["IGD+"]}, "No run has a value of igd_plus. Choose from: igdx"),
        ({"indicators": []}, "No indicator is named"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"alpha": float("nan")}, "between 0 and 1"),
    ],
)
def test_bad_options_are_refused_before_writing(rows, study, tmp_path, options, message):
    runs = study(rows("cpdea", LOW), rows("dnea", [np.nan], status="failed"))
    with pytest.raises(InputError, match=re.escape(message)):
        write_report([runs], tmp_path / "report", **options)
    assert not list(tmp_path.iterdir())


def test_every_figure_has_its_data(report):
    figures, tables = report[1] / "figures", report[1] / "tables"
    data = {path.stem: pd.read_csv(path.with_suffix(".csv")) for path in figures.glob("*.pdf")}
    assert len(data) >= 6 and all(map(len, data.values()))
    runs = pd.read_csv(tables / "results.csv").query("status == 'ok'")
    assert data["p-q-boxes"]["igdx"].tolist() == runs["igdx"].tolist()
    last = data["p-q-convergence"].query("indicator == 'igdx' and evaluations == 90")
    medians = runs.groupby("algorithm", sort=False)["igdx"].median()
    assert last["median"].tolist() == pytest.approx(medians.tolist())
    assert list(data["p-q-solutions"]) == ["run", "x1", "x2", "f1", "f2"]
