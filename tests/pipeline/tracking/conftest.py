"""Real MLflow databases. Earlier releases wrote the stored projects: never regenerate them."""

import tarfile
from pathlib import Path

import pytest
from sqlalchemy import Engine, event

from mmolab.pipeline.cli import main

STORED = Path(__file__).parents[2] / "workspaces"


@pytest.fixture(autouse=True)
def unsynced():
    """Making a schema waits for the disk hundreds of times."""

    def hurry(connection, _):
        connection.execute("PRAGMA synchronous=OFF")

    event.listen(Engine, "connect", hurry)
    yield
    event.remove(Engine, "connect", hurry)


@pytest.fixture
def workspace(tmp_path, monkeypatch, request):
    """A project's workspace, moved here. It has format 1, unless the test asks for another."""
    with tarfile.open(STORED / f"format{getattr(request, 'param', 1)}-mlflow.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return tmp_path / "project" / "mmolab-results"


@pytest.fixture
def mmolab(capsys, without_figures):
    def command(*words, status=0):
        assert main(words) == status, capsys.readouterr().err
        return "".join(capsys.readouterr())

    return command
