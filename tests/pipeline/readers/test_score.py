"""`mmolab score` on the files of other tools."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from mmolab.engine import get_problem
from mmolab.pipeline.cli import main
from mmolab.pipeline.readers.tables import read_results

FRONT = np.column_stack([np.linspace(0, 0.2, 101), np.linspace(0.2, 0, 101)])  # Of IDMP-M2-T1.


@pytest.fixture
def score(tmp_path, monkeypatch, capsys, caplog):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        """What was printed, and the notes or the error."""
        caplog.clear()
        assert main(["score", *line.split()]) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line and out else out, err + caplog.text

    return run


def test_columns_that_may_be_objectives(score):
    np.savetxt("front.tsv", FRONT)
    _, said = score("front.tsv --problem idmp_m2_t1")
    assert "read the 2 columns as the variables x1, x2. If they are objective values" in said
    scores, said = score("front.tsv --problem idmp_m2_t1 --objectives --json")
    assert scores["igd"] < 1e-3
    assert scores["igdx"] is scores["igdm"] is scores["subset_counts"] is None
    assert "as the objectives f1, f2" in said
    assert "--objectives" in score("front.tsv --problem zdt1", 2)[1]


def test_values_that_are_named_as_objectives(score):
    np.savez("front.npz", pareto_front=FRONT)
    np.savetxt("y.csv", FRONT, delimiter=",", header="y1,y2", comments="")
    for name in "front.npz", "y.csv":
        assert "named like objectives" in score(f"{name} --problem idmp_m2_t1", 2)[1]
        assert score(f"{name} --problem idmp_m2_t1 --objectives --json")[0]["igd"] < 1e-3
    np.savez("f.npz", F=FRONT)
    np.savetxt("f.csv", FRONT, delimiter=",", header="f1,f2", comments="")
    for name in "f.npz", "f.csv":
        scores, _ = score(f"{name} --problem idmp_m2_t1 --json")
        assert (scores["igd"] < 1e-3, scores["igdx"]) == (True, None)


def test_the_names_that_were_taken_and_left(score, text):
    text("a,b\n0.5,0.5", "ab.csv")
    assert "read a, b as the variables x1, x2" in score("ab.csv --problem idmp_m2_t1")[1]
    text("x2,x1,f1\n0.5,0.5,7", "x.csv")
    _, said = score("x.csv --problem idmp_m2_t1")
    assert "read x1, x2 as the variables x1, x2. Left out f1." in said
    text("x2,b\n0.5,0.5", "x.csv")
    assert "does not fit" in score("x.csv --problem idmp_m2_t1", 2)[1]


def test_the_wrong_problem(score, text):
    text("x1,x2,f1,f2\n" + "1.75,1.0,0.25,0.5\n" * 6, "mmf1.csv")
    _, said = score("mmf1.csv --problem idmp_m3_t1", 2)
    assert "right problem" in said
    assert "Transpose" not in said


def test_the_samples_of_a_cec_file_are_not_paired(score):
    reference = get_problem("mmf11").reference
    savemat("reference.mat", {"PS": reference.X, "PF": reference.F[:7]})
    scores, said = score("reference.mat --problem MMF11_l --json")
    assert (scores["igdx"], scores["reference"]) == (0, "with local sets")
    assert "Left out PF" in said


def save_run(folder, number, X, problem, kinds=("VAR", "FUN")):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for kind in kinds:
        values = X if kind == "VAR" else get_problem(problem).evaluate(X)
        np.savetxt(f"{folder}/{kind}{number}.csv", values, delimiter=",")


def test_a_jmetal_folder_becomes_a_table_of_results(score, text):
    pareto_set = get_problem("mmf1").reference.X
    for number in 0, 10:
        save_run("data/NSGAII/MMF1", number, pareto_set, "mmf1")
    save_run("data/SMPSO/MMF1", 0, pareto_set, "mmf1", ["FUN"])
    for name in "MMF11", "MMF11_l":
        save_run(f"data/SMPSO/{name}", 0, [[0.5, 0.25]], "mmf11")
    text("0 0", "data/SMPSO/MMF1/BEST_HV_FUN.csv")
    out, said = score("data")
    table = read_results(text(out))
    assert table[["algorithm", "problem", "seed", "reference"]].to_numpy().tolist() == [
        ["nsga2", "mmf1", 0, "global"],
        ["nsga2", "mmf1", 10, "global"],
        ["SMPSO", "mmf1", 0, "global"],
        ["SMPSO", "mmf11", 0, "global"],
        ["SMPSO", "mmf11_l", 0, "with local sets"],
    ]
    np.testing.assert_equal(table["igdx"][:3].tolist(), [0, 0, np.nan])
    assert (table["igd"][:3] < 0.01).all()
    assert "left out BEST_HV_FUN.csv" in said
    rows, said = score("data --problem mmf1 --json")
    assert len(rows) == 3
    assert "another problem than mmf1" in said
    save_run("data/NSGAII/MMF1", 0, pareto_set[::-1], "mmf1", ["FUN"])
    assert "but the problem gives" in score("data", 2)[1]


def test_several_files_are_runs(score, text):
    for name in "nsga2_1.txt", "nsga2_run2.txt", "nsga2.txt", "de/VAR.7.tsv", "de/VAR.8":
        text("-0.5 -0.5", name)
    line = "nsga2_1.txt nsga2_run2.txt --problem idmp_m2_t1 de problem.alpha=10 --json"
    runs = [(x["algorithm"], x["seed"], x["problem_settings"]) for x in score(line)[0]]
    assert runs == [
        (*run, "alpha=10") for run in [("de", 7), ("de", 8), ("nsga2", 1), ("nsga2", 2)]
    ]
    (row,), _ = score("nsga2.txt --algorithm Mine --problem idmp_m2_t1 problem.alpha=3 --json")
    assert (row["algorithm"], row["problem_settings"]) == ("Mine", "")
    assert "both run 1 of nsga2" in score("nsga2_1.txt nsga2.txt --problem idmp_m2_t1", 2)[1]
    assert "Give --problem" in score("de", 2)[1]


def test_only_feasible_rows_are_scored(score, text):
    source = """import numpy as np
from mmolab.engine import Problem, Reference
def f(X):
    return np.column_stack([X[:, 0], np.where(X[:, 0] < 1, 1 - X[:, 0], np.nan), X[:, 0] - 0.5])
half = Problem(f, [0], [1], 2, n_constr=1, reference=Reference(X=[[0], [0.3]]))
"""
    text(source, "half.py")
    text("x1,f1,f2\n0,0,1\n0.5,0.5,0.5\n0.8,0.8,0.2\n1,1,NaN", "x.csv")
    scores, said = score("x.csv --problem half.py --json")
    assert (scores["n_solutions"], scores["infeasible"]) == (2, 2)
    assert scores["igdx"] == pytest.approx(0.1)
    assert "left out 2 of 4 rows as infeasible" in said
    text("0.8", "x.csv")
    assert score("x.csv --problem half.py --json")[0]["igdx"] is None


SETS = [FRONT[:5], FRONT[40:43], FRONT[::10]]


def igd_of(F):
    front = get_problem("idmp_m2_t1").reference.F
    return np.linalg.norm(front[:, None] - F, axis=2).min(axis=1).mean()


@pytest.mark.parametrize(
    ("top", "before", "row", "after"),
    [
        ("# Problem = IDMP\n# Objectives = 2\n", "", "{} {}", "#\n"),
        ("# Version=5\n", "//NFE=100\n//ElapsedTime=0.1\n", "{} {}", "#\n"),
        ("", "# Run {}\n", "{},{}", "\n"),
        ("", "evaluations raw_y F2\n", "7 {} {}", ""),
        ("", "# f2 f1\n", "{1} {0}", "#\n"),
        ("", "cost;mass\n", "{};{}", ""),
    ],
)
def test_the_sets_in_a_file_are_runs(score, text, top, before, row, after):
    blocks = [
        before.format(k) + "".join(row.format(*f) + "\n" for f in F) + after
        for k, F in enumerate(SETS)
    ]
    text(top + "".join(blocks), "moead.set")
    rows, said = score("moead.set --problem idmp_m2_t1 --objectives --json")
    assert [(x["algorithm"], x["seed"]) for x in rows] == [("moead", k) for k in (1, 2, 3)]
    assert [x["igd"] for x in rows] == pytest.approx([igd_of(F) for F in SETS])
    assert "scored its 3 sets as runs" in said
    assert "without a row" not in said


def test_sets_in_several_files_get_different_seeds(score, text):
    text("-0.5 -0.5\n#\n#\n0.5 0.5\n0.4 0.5\n#", "de_1.txt")
    text("0.5 0.5\n#", "de_2.txt")
    text("0.5 0.5\n#", "ga_7.txt")
    out, said = score("de_1.txt de_2.txt ga_7.txt --problem idmp_m2_t1")
    runs = read_results(text(out))[["algorithm", "seed", "n_solutions"]].to_numpy().tolist()
    assert runs == [["de", 1, 1], ["de", 2, 2], ["de", 3, 1], ["ga", 7, 1]]
    assert "de_1.txt: left out 1 set without a row" in said


def test_what_does_not_part_sets(score, text):
    text("0.5 0.5\n0.4 0.5\n\n0.6 0.5\n# 9 9\n0.5 0.4", "x.txt")
    scores, said = score("x.txt --problem idmp_m2_t1 --json")
    assert scores["n_solutions"] == 4
    assert "as one set, across the gaps above line 4, 6" in said
    text("# x1 x2\n0.5 0.4\n# x2 x1\n0.4 0.5", "x.txt")
    assert "line 3: this header differs" in score("x.txt --problem idmp_m2_t1", 2)[1]
    text("0.5 0.5\n#\n0.5 0.5\n0.5 7", "x.txt")
    assert "line 4: x2 is 7" in score("x.txt --problem idmp_m2_t1", 2)[1]


@pytest.mark.parametrize("name", ["mmf1", "cmmf1"])
def test_a_population_that_platemo_saved(score, name):
    problem = get_problem(name)
    X = problem.reference.X[::7]
    G = problem.constraints(X) if problem.n_constr else np.zeros((len(X), 1))
    data = np.hstack([X, problem.evaluate(X), G])
    np.save("x.npy", X)
    np.savetxt("data.txt", data, delimiter=",")
    savemat("data.mat", {"Data": data})
    expected = score(f"x.npy --problem {name} --json")[0]
    for file in "data.txt", "data.mat":
        scores, said = score(f"{file} --problem {name} --json")
        assert scores == expected
        assert "constraints" in said
    np.savetxt("data.txt", np.column_stack([data[:, :4], np.ones((len(X), problem.n_constr + 1))]))
    assert "right problem" in score(f"data.txt --problem {name}", 2)[1]


def test_stated_constraints_count_where_there_are_no_variables(score, text):
    count = get_problem("cmmf1").n_constr
    names = ",".join(f"g{j + 1}" for j in range(count))
    text(f"f1,f2,{names}\n0.5,0.5{',0' * count}\n,{',2' * count}", "f.csv")
    scores, _ = score("f.csv --problem cmmf1 --json")
    assert (scores["n_solutions"], scores["infeasible"]) == (1, 1)


def test_jmetalpys_labels(score, text):
    problem = get_problem("mmf1")
    X = problem.reference.X
    for label in "NSGAII.MMF1", "NSGAII.MMF1.2", "Epsilon-IBEA-MMF1", "Random Search.MMF1.tsv":
        np.savetxt(f"VAR.{label}", X, newline=" \n")
        np.savetxt(f"FUN.{label}", problem.evaluate(X), newline=" \n")
    text("0.5 0.25", "VAR.NSGAII.MMF11")
    text("<html>", "FUN.NSGAII.MMF1_front.html")
    rows, _ = score(". --json")
    assert [(x["algorithm"], x["problem"], x["seed"], x["igdx"] == 0) for x in rows] == [
        ("Epsilon-IBEA", "mmf1", 1, True),
        ("NSGAII", "mmf1", 1, True),
        ("NSGAII", "mmf1", 2, True),
        ("NSGAII", "mmf11", 1, False),
        ("Random Search", "mmf1", 1, True),
    ]
    rows, said = score(". --problem mmf1 --json")
    assert len(rows) == 4
    assert "VAR.NSGAII.MMF11: left out, as another problem" in said
    (row,), said = score("VAR.NSGAII.MMF1 FUN.NSGAII.MMF1 --json")
    assert (row["igdx"], "agree with the FUN files" in said) == (0, True)
    scores, _ = score("FUN.NSGAII.MMF1 --problem mmf1 --json")
    assert (scores["igd"] < 0.01, scores["igdx"]) == (True, None)


def test_a_reference_set_with_a_page_per_subset(score):
    t = np.linspace(0, 0.2, 50)
    pages = np.array([[t - 0.6, 0 * t - 0.5], [t + 0.4, 0 * t + 0.5]])
    joined = np.vstack([page.T for page in pages])
    savemat("pages.mat", {"PS": pages, "PF": FRONT, "PSS": joined})
    savemat("last.mat", {"PS": pages.T})
    for name in "pages.mat", "last.mat":
        scores, _ = score(f"{name} --problem idmp_m2_t1 --json")
        assert scores["igdx"] == pytest.approx(0.00102, abs=5e-6)
        assert scores["subset_counts"] == [50, 50]
    savemat("history.mat", {"X": pages})
    assert "2 × 2 × 50" in score("history.mat --problem idmp_m2_t1", 2)[1]


def test_a_global_set_that_misses_the_local_ones_gets_a_hint(score):
    reference = get_problem("mmf11").reference
    np.savez("global.npz", X=reference.without_local().X)
    np.savez("front.npz", F=reference.without_local().F)
    np.savez("all.npz", X=reference.X)
    np.savez("poor.npz", X=[[0.5, 0.5]])
    hint = "give --reference global"
    for line in "global.npz", "front.npz", "global.npz all.npz":
        assert score(f"{line} --problem mmf11")[1].count(hint) == 1
    assert "IGDX is 0 and not 0.25" in score("global.npz --problem mmf11")[1]
    for line in "all.npz", "poor.npz", "global.npz --reference global":
        assert hint not in score(f"{line} --problem mmf11")[1]
