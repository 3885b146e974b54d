"""A study keeps the files, commit and versions that made it, and lists the files that it uses."""

import json
import re
import subprocess
from importlib.metadata import version
from pathlib import Path

import pytest

from mmolab.engine import InputError
from mmolab.pipeline import VERSION, run_study
from mmolab.pipeline.store import code, versions
from mmolab.pipeline.store.contents import files_of
from mmolab.pipeline.store.provenance import Provenance
from mmolab.pipeline.store.study_file import Manifest
from mmolab.pipeline.store.workspace import Workspace

ROOT = Path(__file__).parents[3]
BEAM = """
import numpy as np
import yaml
from mmolab.engine import Problem

LOAD = float(open("data/load.txt").read())
TOKEN = open(".env").read()

def beam(weights=(1.0, 2.0)):
    return Problem(lambda X: np.c_[X[:, 0], LOAD - X @ np.array(weights)], [0, 0], [1, 1], 2)
"""
SMALL = {"pop_size": 8, "max_evals": 16, "executor": "serial", "tracking": "none", "name": "s"}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch, without_reports):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    for name, text in {"beam.py": BEAM, "data/load.txt": "3.5", ".env": "KEY=hunter2"}.items():
        Path(name).write_text(text)


def run(**settings):
    run_study(**{"problem": "beam.py:beam", "algorithm": "nsga2", "seeds": 1} | SMALL | settings)
    workspace = Workspace.at(settings.get("workspace", "mmolab-results"))
    folder = workspace.study_folder("s")
    return workspace, Provenance.read(folder, Manifest.read(folder))


def git(*words):
    command = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com", *words]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def test_files_are_kept_once_and_secrets_never(monkeypatch, capsys):
    monkeypatch.setenv("LICENCE", "swordfish")
    workspace, provenance = run(**{"problem.weights": [[1.0, 2.5], [1.0, 3.0]]})
    assert "only the hash of .env" in capsys.readouterr().err
    assert sorted(x.read_text() for x in workspace.root.glob("code/*")) == [BEAM, "3.5"]
    stored = b"".join(x.read_bytes() for x in workspace.root.rglob("*") if x.is_file())
    assert b"swordfish" not in stored and b"hunter2" not in stored
    assert list(provenance.files) == [".env", "beam.py", "data/load.txt"]
    restored = [x.restored(digest, workspace) for digest, x in provenance.sources.items()]
    assert [x.arguments for x in restored] == [(("weights", (1.0, x)),) for x in (2.5, 3.0)]


def test_a_large_file_is_known_by_its_hash(monkeypatch):
    monkeypatch.setattr(code, "LARGEST_KEPT_BYTES", 2)
    workspace, provenance = run()
    [(digest, source)] = provenance.sources.items()
    assert [x.read_text() for x in workspace.root.glob("code/*")] == [BEAM]
    assert source.restored(digest, workspace).digest == digest
    Path("data/load.txt").write_text("4.5")
    with pytest.raises(InputError, match=r"needs data/load\.txt, which was not kept"):
        source.restored(digest, workspace)


def test_the_commit_is_the_first_clean_one():
    def commit():
        return next(iter(run()[1].sources.values())).commit

    assert commit() is None
    git("init")
    git("add", "beam.py")
    git("commit", "-m", "without the data")
    assert commit() == git("rev-parse", "HEAD") + "-dirty"
    git("add", "--force", "data", ".env")
    git("commit", "-m", "with it")
    assert commit() == (clean := git("rev-parse", "HEAD"))
    git("commit", "--allow-empty", "-m", "later")
    assert commit() == clean
    Path("beam.py").write_text(BEAM + "\n")
    assert commit() == git("rev-parse", "HEAD") + "-dirty"


def test_versions_are_those_that_computed_the_runs(monkeypatch):
    first = run()[1].versions
    assert first["PyYAML"] == [version("PyYAML")] and first["mmolab"] == [VERSION]
    monkeypatch.setattr(versions, "version", lambda name: "99")
    assert run()[1].versions == first
    assert run(seeds=2)[1].versions["PyYAML"] == [version("PyYAML"), "99"]


def test_a_study_lists_all_that_it_wrote_and_nothing_else():
    executor = {"kind": "serial", "keep_evaluations": True}
    workspace, _ = run(executor=executor, start=[[0.5, 0.5]])
    written = {x for x in workspace.root.rglob("*") if x.is_file() and not x.name.endswith(".lock")}
    run(name="other", problem="mmf1")
    for name in ("notes.md", "published.csv", "problems/mine.npz"):
        (workspace.study_folder("s") / name).write_text("mine")
    found = list(files_of(workspace, "s"))
    assert sorted(path for _, path in found) == sorted(written)
    assert {kind for kind, _ in found} >= {"study", "code", "start", "check", "run", "log"}


def test_a_users_file_of_the_same_name_is_not_overwritten():
    path = run()[0].study_folder("s") / "provenance.json"
    path.write_text('{"mine": 1}')
    with pytest.raises(InputError, match="did not write"):
        run()
    path.write_text('{"format": 3, "sour')
    assert run()[1].sources


def test_the_version_is_new_and_the_images_have_it():
    for path in ROOT.glob("tests/workspaces/format[12]/studies/*/study.json"):
        assert f"mmolab {VERSION}\n" not in json.loads(path.read_text())["versions"]
    for name in ("Dockerfile", "examples/cluster/kuberay.yaml"):
        assert set(re.findall(r"mmolab:(\d\S+)", (ROOT / name).read_text())) == {VERSION}
