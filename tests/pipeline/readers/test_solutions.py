import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from scipy.io.matlab import MatlabObject

from mmolab.analysis.output.spreadsheets import write_csv
from mmolab.engine import InputError, Problem
from mmolab.engine.variables import labelled
from mmolab.pipeline.readers.solution_table import read_table
from mmolab.pipeline.readers.solutions import evaluated, read_designs


def steep(X):
    return np.column_stack([1000 * abs(X[:, 0]), X.sum(axis=1)])


PROBLEM = Problem(steep, [-1, 0, 0], [1, np.pi, 1], 2, variables=["rise", "angle", "width"])
X = np.array([[0.00123456, np.pi, 0.5], [-0.5, 1.234, 0], [1, 0.1, 0.25], [0.3, 2, 1]])
F = steep(X)
BOTH = np.hstack([X, F])
NAMED = pd.DataFrame(BOTH, columns=[*PROBLEM.variables, *PROBLEM.objectives])

WRITERS = {
    "plain.csv": lambda path: np.savetxt(path, X, delimiter=","),
    "spaces.txt": lambda path: np.savetxt(path, BOTH, header="x1 x2 x3 f1 f2", footer="the end"),
    "title.txt": lambda path: np.savetxt(path, X, header="Run 3\n", comments=""),
    "rounded.txt": lambda path: np.savetxt(path, BOTH, fmt="%10.4f"),
    "ascii.mat": lambda path: np.savetxt(path, X, fmt="%16.7e"),
    "pandas.csv": lambda path: pd.DataFrame(BOTH).to_csv(path),
    "no index.csv": lambda path: pd.DataFrame(X).to_csv(path, index=False),
    "other names.csv": lambda path: pd.DataFrame(X, columns=list("abc")).to_csv(path),
    "from zero.csv": lambda path: pd.DataFrame(X[:, ::-1], columns=["X_2", "X_1", "X_0"]).to_csv(
        path
    ),
    "shuffled.csv": lambda path: NAMED.assign(by="me").iloc[:, ::-1].to_csv(path, index=False),
    "german.csv": lambda path: NAMED.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "commas.txt": lambda path: NAMED.to_csv(path, sep=" ", decimal=",", header=False, index=False),
    "book.xlsx": lambda path: NAMED.to_excel(path, startrow=2),
    "array.npy": lambda path: np.save(path, np.asfortranarray(BOTH, dtype=np.float32)),
    "named.npz": lambda path: np.savez_compressed(path, F=F, X=X, history=np.ones(3)),
    "unnamed.npz": lambda path: np.savez(path, X),
    "named.mat": lambda path: savemat(path, {"PopDec": X, "PopObj": F, "note": "text"}),
    "only.mat": lambda path: savemat(path, {"found": BOTH, "seed": 1}, do_compression=True),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats(tmp_path, name):
    WRITERS[name](tmp_path / name)
    read_X, read_F, _ = evaluated(read_table(tmp_path / name, PROBLEM), PROBLEM)
    np.testing.assert_allclose(read_X, X, rtol=1e-7, atol=5e-5 if "rounded" in name else 0)
    np.testing.assert_array_equal(read_F, steep(read_X))
    assert (read_X <= PROBLEM.upper).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("rise,angle,width", "no rows"),
        ("0,0,0,0\n0,0,0,0\n0,0,0,0", "3 × 4.*Transpose"),
        ("0,0,0\n0,0", "line 2: the row has 2 cells, not 3"),
        ("0,0,0\n0,0,0,0", "line 2: the row has 4 cells, not 3"),
        ("O.5,0,0\n0,0,0", "line 1: rise is 'O.5'"),
        ("0,0,0\n0,nan,0", "line 2: angle is missing"),
        ("0,0,0\n\n0,3.2,0", r"line 3: angle is 3.2, outside its bounds \[0, 3.14159\]"),
        ("0.5,0,0,500,0.51", "line 1: f2 is 0.51, but the problem gives 0.5"),
        ("f1,f2,a,b,c\n0,0,0,0,0", "header .* does not fit"),
        ("x1,x2,x3,x4,x5\n0,0,0,0,0", "header .* does not fit"),
        ("0,1\n0.5,0.5", "pandas"),
    ],
)
def test_bad_text(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=rf"s\.csv.*{message}"):
        evaluated(read_table(tmp_path / "s.csv", PROBLEM), PROBLEM)


def platemo(path):
    population = MatlabObject(np.array([[(X,)]], dtype=[("dec", object)]), "SOLUTION")
    savemat(path, {"result": np.array([[100, population]], dtype=object), "metric": {"runtime": 1}})


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.npy", lambda path: np.save(path, X.astype(object)), "Python objects"),
        ("a.npy", lambda path: np.save(path, X + 0j), "complex"),
        ("a.npy", lambda path: np.save(path, X.T), "Transpose"),
        ("a.npy", lambda path: np.save(path, X[:0]), "0 × 3"),
        ("a.npy", lambda path: np.save(path, X - 1), "row 1: width is -0.5"),
        ("a.npz", lambda path: np.savez(path, a=X, b=X), "among the arrays a, b"),
        ("a.npz", lambda path: np.savez(path, X=X, F=F[1:]), r"F has shape \(3, 2\)"),
        ("a.mat", platemo, r"PlatEMO.*P\.decs"),
        ("a.mat", lambda path: path.write_bytes(b"MATLAB 7.3 MAT-file\0"), "-v7"),
        ("a.mat", lambda path: path.write_bytes(b"MATLAB 5.0 MAT-file\0"), "damaged"),
    ],
)
def test_bad_arrays(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(InputError, match=message):
        evaluated(read_table(tmp_path / name, PROBLEM), PROBLEM)


def test_designs_are_checked_without_an_evaluation(tmp_path):
    problem = Problem(pytest.fail, PROBLEM.lower, PROBLEM.upper, 2, variables=PROBLEM.variables)
    exported = pd.DataFrame({"group": 1, "algorithm": "cpdea", "seed": 2, **NAMED, "f1": np.nan})
    exported.to_csv(path := tmp_path / "p-designs.csv", index=False)
    np.testing.assert_array_equal(read_designs(path, problem), X)
    exported.assign(width=2).to_csv(path, index=False)
    with pytest.raises(InputError, match="line 2: width is 2, outside"):
        read_designs(path, problem)


GEAR = Problem(
    lambda X: X[:, :2],
    [0, 0, 0],
    [3, 100_000, 2],
    2,
    variables=["material", "teeth", "gauge"],
    integers=["teeth"],
    choices={"material": ["none", "cast iron", "=x", "# 4"], "gauge": [2.0, 1, 0.5]},
)
GEARS = np.array([[1, 20, 0], [0, 21, 1], [2, 22, 2], [3, 23, 0]])


def test_choices_are_read_by_the_labels_that_exports_show(tmp_path):
    exported = pd.DataFrame(labelled(GEAR, GEARS))
    write_csv(exported, tmp_path / "a.csv")
    exported.to_csv(tmp_path / "b.csv", header=False, index=False)
    exported.astype({"gauge": float}).to_excel(tmp_path / "c.xlsx")
    np.save(tmp_path / "d.npy", GEARS)
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(evaluated(read_table(path, GEAR), GEAR)[0], GEARS)
        np.testing.assert_array_equal(read_designs(path, GEAR), GEARS)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("oak,20,1", "material is 'oak', but must be one of none, cast iron"),
        (",20,1", "material is ''"),
        ("4,20,1", "material is 4, but must be the position"),
        ("none,20.5,1", "teeth is 20.5, but must be a whole number"),
        ("none,100001,1", "teeth is 100001, outside"),
        ("none,20,0", "gauge is '0', but must be one of 2.0, 1, 0.5"),
    ],
)
def test_illegal_values(text, row, message):
    path = text(f"material,teeth,gauge\nnone,20,1\n{row}")
    with pytest.raises(InputError, match=f"line 3: {message}"):
        evaluated(read_table(path, GEAR), GEAR)
    with pytest.raises(InputError, match=f"line 3: {message}"):
        read_designs(path, GEAR)
