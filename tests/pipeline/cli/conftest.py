"""A project with its own algorithm, problem and data file, for the commands on past studies."""

import shlex
from pathlib import Path

import pytest

from mmolab.pipeline.cli import main

PROJECT = {
    "mine.py": """
from mmolab.engine import Algorithm

STEP = 0.1

class Mine(Algorithm):
    def ask(self):
        noise = STEP * self.rng.normal(size=self.X.shape)
        return (self.X + noise).clip(self.task.lower, self.task.upper)

    def tell(self, X, F):
        better = (F <= self.F).all(axis=1)
        self.X[better], self.F[better] = X[better], F[better]
""",
    "models/beam.py": """
import os
import numpy as np
from mmolab.engine import Problem

if "BEAM_MUST_NOT_RUN" in os.environ:
    raise SystemExit("The stored code was run.")
LOAD = float(open("load.txt").read())

def values(X):
    return np.c_[X[:, 0], LOAD - X[:, 0]] + (abs(X[:, 1:]) - 1) ** 2

beam = Problem(values, [0, -2], [1, 2], 2)
""",
    "models/load.txt": "3.5",
}


class Project:
    OWN = "algorithm=mine.py:Mine problem=models/beam.py:beam"
    SMALL = "pop_size=8 max_evals=80 executor=serial tracking=none"

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, line, status=0):
        """Run a command, and give all that it printed."""
        found = main(shlex.split(line))
        output = "".join(self._capsys.readouterr())
        assert found == status, output
        return output

    def run(self, more="", status=0):
        return self(f"run {self.OWN} {self.SMALL} seeds=2 --name s {more}", status)

    @staticmethod
    def edit(name, old, new):
        text = Path(name).read_text()
        assert old in text
        Path(name).write_text(text.replace(old, new))

    @staticmethod
    def files(folder="."):
        paths = Path(folder).rglob("*")
        return {x.relative_to(folder): x.is_file() and x.read_bytes() for x in paths}


@pytest.fixture
def project(tmp_path, monkeypatch, capsys, without_figures):
    (tmp_path / "project/models").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "project")
    for name, text in PROJECT.items():
        Path(name).write_text(text)
    return Project(capsys)
