"""What real scripts do as they are loaded."""

import gc
import io
import os
import sys
import warnings

import numpy as np
import pytest

from mmolab.pipeline.usercode import scripts
from mmolab.pipeline.usercode.capture import read_problem
from mmolab.pipeline.usercode.load import forget_loaded, load_problem


@pytest.fixture
def loaded(tmp_path):
    def load(script, body="pass"):
        (tmp_path / "p.py").write_text(
            "import argparse, codecs, io, os, sys, time, warnings, numpy as np\n"
            f"from mmolab.engine import Problem\n{script}\n"
            f"def f(X):\n    {body}\n    return X\n"
            "problem = Problem(f, [0, 0], 1, 2, on_error='invalid')"
        )
        return load_problem(read_problem("p.py", tmp_path))

    return load


@pytest.mark.parametrize(
    ("script", "is_shown"),
    [
        ("sys.stdout = io.TextIOWrapper(sys.stdout.detach(), encoding='utf-8')", True),
        ("sys.stdout = io.TextIOWrapper(sys.stdout.buffer, encoding='utf-8')", True),
        ("sys.stdout = codecs.getwriter('utf-8')(sys.stdout.detach())", True),
        ("sys.stdout = os.fdopen(sys.stdout.fileno(), 'w', 1, closefd=False)", True),
        ("sys.stdout.close()", True),
        ("sys.stdout = io.StringIO()", False),
    ],
)
def test_a_script_may_replace_its_output(loaded, tmp_path, monkeypatch, script, is_shown):
    with (tmp_path / "output").open("w") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        loaded(script, "print('model')").evaluate([0, 0])
        forget_loaded()
        gc.collect()
        assert sys.stdout is stream
        print("ours")
    lines = (tmp_path / "output").read_text().split()
    assert (lines[-1], "model" in lines) == ("ours", is_shown)


def test_a_stream_on_our_descriptor_does_not_close_it(loaded, monkeypatch):
    descriptor = os.open(os.devnull, os.O_WRONLY)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.FileIO(descriptor, "w", closefd=False)))
    loaded("sys.stdout = open(sys.stdout.fileno(), 'w')")
    forget_loaded()
    gc.collect()
    assert os.write(descriptor, b"x") == 1


def test_a_script_sees_none_of_our_arguments(loaded, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["mmolab", "run", "seeds=1"])
    problem = loaded("argparse.ArgumentParser().parse_args()", "X[:] = len(sys.argv)")
    assert (problem.evaluate([0, 0]).tolist(), len(sys.argv)) == ([[1, 1]], 3)


@pytest.mark.parametrize("script", ["np.seterr(all='raise')", "warnings.simplefilter('error')"])
def test_errors_for_warnings_apply_to_the_script_alone(loaded, script):
    before = np.geterr(), list(warnings.filters)
    problem = loaded(script, "1 / X")
    assert np.isnan(problem.evaluate([[0, 0], [1, 1]])).tolist() == [[True] * 2, [False] * 2]
    assert (np.geterr(), warnings.filters) == before


@pytest.mark.parametrize(
    ("code", "line"),
    [
        ("from pymoo.optimize import minimize\nresult = minimize(p, a)", 2),
        ("import pymoo.optimize as o\nfor seed in seeds:\n  o.minimize(p, a)", 2),
        ("from mmolab.engine import minimize as m\ndef main():\n  m(p, a)\n  main()\nmain()", 5),
        ("from deap import algorithms\nalgorithms.eaSimple(p)", 2),
        ("from pymoo.optimize import minimize\nif __name__ == '__main__':\n  minimize(p, a)", None),
        ("from pymoo.optimize import minimize\ndef main():\n  minimize(p, a)", None),
        ("from scipy.optimize import minimize\nfit = minimize(f, x)", None),
    ],
)
def test_an_unguarded_optimisation_is_found(code, line):
    assert scripts.optimising_line(code.encode()) == line


def test_the_warning_comes_once_and_before_the_optimisation(loaded, capsys):
    script = (
        "from mmolab.engine import minimize\nprint('loading', file=sys.stderr)\n"
        "minimize(Problem(abs, [0, 0], 1, 2), 'nsga2', pop_size=4, max_evals=4)"
    )
    loaded(script)
    loaded(script)
    first, *others = capsys.readouterr().err.splitlines()
    assert "optimisation of its own on line 5" in first and '__name__ == "__main__"' in first
    assert set(others) == {"loading"}


def test_a_slow_script_is_noticed_while_it_runs(loaded, capsys, monkeypatch):
    monkeypatch.setattr(scripts, "SLOW_SECONDS", 0.1)
    loaded("time.sleep(0.5 * ('probe' in __name__))")
    assert "p.py is still running line 3" in capsys.readouterr().err
