"""A run file counts only if it is whole, and is the run that its name says."""

import shutil
from pathlib import Path

import pytest

from mmolab.pipeline.store.workspace import Workspace

STORED = Path(__file__).parents[2] / "workspaces" / "format1"


@pytest.fixture
def workspace(tmp_path):
    return Workspace.at(shutil.copytree(STORED, tmp_path / "w"))


@pytest.fixture
def keys(workspace):
    return sorted(path.stem for path in workspace.root.glob("runs/*/*"))


def test_a_file_under_another_runs_key_is_not_that_run(workspace, keys):
    first, *others = keys
    for key in others:  # Other seeds of its cell, and other cells.
        assert workspace.load(key)
        shutil.copy(workspace.run_file(first), workspace.run_file(key))
        assert workspace.load(key) is None
    assert workspace.load(first)
