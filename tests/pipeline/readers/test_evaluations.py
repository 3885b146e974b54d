"""Files that state designs with their outputs, such as the exports of a report."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.engine import InputError, Problem
from mmolab.pipeline.cli import main
from mmolab.pipeline.planning.choices import one_problem
from mmolab.pipeline.readers.evaluations import read_evaluations
from mmolab.pipeline.readers.solutions import read_designs

PROBLEM = Problem(pytest.fail, [0, 0], 9, 2, n_constr=1, variables=["a", "b"], costly=True)
ROWS = np.array([[1, 2, np.nan, np.nan, np.nan], [3, 4, 5, 6, -7], [5, 6, 7, 8, np.nan]])
FRAME = pd.DataFrame(ROWS, columns=["a", "b", "f1", "f2", "g1"])

WRITERS = {
    "named.csv": lambda path: FRAME.to_csv(path, index=False),
    "shuffled.csv": lambda path: FRAME.iloc[:, ::-1].to_csv(path),
    "other names.csv": lambda path: FRAME.to_csv(path, index=False, header=list("pquvw")),
    "book.xlsx": lambda path: FRAME.to_excel(path, index=False),
    "plain.txt": lambda path: np.savetxt(path, ROWS),
    "matrix.npy": lambda path: np.save(path, ROWS),
    "arrays.npz": lambda path: np.savez(path, G=ROWS[:, 4], X=ROWS[:, :2], F=ROWS[:, 2:4]),
}


@pytest.mark.parametrize("name", WRITERS)
def test_constraints_and_empty_outputs(tmp_path, caplog, name):
    WRITERS[name](tmp_path / name)
    known = read_evaluations(tmp_path / name, PROBLEM)
    np.testing.assert_array_equal(np.hstack([known.X, known.outputs]), ROWS)
    assert "the constraints g1" in caplog.text
    assert "2 of 3 rows lack an output" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,f1,f2,stress\n1,2,3,4,5", "needs the columns f1, f2, g1.*Left out stress"),
        ("1,2,3,4", "needs the columns f1, f2, g1"),
        ("a,b,f1,f2,g1\n1,2,3,4,5\n1,2,3", "line 3: the row has 3 cells, not 5"),
        ("u,v,g1,f1,f2\n1,2,3,4,5", "g1 stands in the place of f1"),
    ],
)
def test_bad_files(text, content, message):
    with pytest.raises(InputError, match=message):
        read_evaluations(text(content), PROBLEM)


MODEL = """from mmolab.engine import Problem
def simulate(x):
    if x[0] > 0.8:
        raise ValueError('no mesh, "again"\\n# at step 2')
    return [x[0], float("nan") if x[0] < 0.2 else 1 - x[0] + x[1] / 9, x[0] - 0.6]
model = Problem(simulate, [0, 0], 1, 2, n_constr=1, batch=False, costly=True, on_error="invalid",
                variables=["g1", "status"], choices={"status": [True, False]})
"""


def test_a_reports_exports_are_read_back(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)
    study = "problem=model.py algorithm=nsga2 seeds=1 pop_size=20 max_evals=40"
    assert main(["run", *study.split(), "executor=serial", "tracking=none", "--name", "s"]) == 0
    _, problem = one_problem("model.py", [])
    paths = {x: next(Path().rglob(f"model-{x}.csv")) for x in ("evaluations", "designs")}
    for path in paths.values():
        frame = pd.read_csv(path)
        known = read_evaluations(path, problem)
        X, values = known.X, known.outputs
        np.testing.assert_allclose(X, np.column_stack([frame["g1"], ~frame["status"]]))
        np.testing.assert_allclose(values, frame[["f1", "f2", "mmolab_g1"]])
        np.testing.assert_array_equal(read_designs(path, problem), X)
        assert main(["designs", str(path), "--problem", "model.py"]) == 0
    counts = pd.read_csv(paths["evaluations"])["mmolab_status"].value_counts()
    assert {*counts.index} == {"ok", "infeasible", "invalid", "raised"}
    capsys.readouterr()
    assert main(["score", str(paths["evaluations"]), "--problem", "model.py", "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert (scores["n_solutions"], scores["infeasible"]) == (counts["ok"], counts["infeasible"])
