"""`export` and `import`: a study arrives whole, and a bad archive changes nothing."""

import hashlib
import io
import json
import shutil
import stat
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.pipeline import load_evaluations, load_study
from mmolab.pipeline.store.archive import INDEX

STORED = Path(__file__).parents[2] / "workspaces"


def scores(name="s", workspace="mmolab-results"):
    return load_study(name, workspace).drop(columns=["seconds", "cpu_seconds"])


def test_a_study_outlives_an_edit_and_the_loss_of_its_folder(project, tmp_path, monkeypatch):
    project.run("executor.keep_evaluations=true")
    before, designs = scores(), project("designs s")
    report = project.files("mmolab-results/studies/s/report")
    Path("mmolab-results/studies/s/notes.md").write_text("private")
    Path("mmolab-results/checkpoints").mkdir()
    Path("mmolab-results/checkpoints", before["run"][0]).write_text("a pickle")
    project("export s --output ../early.zip")
    project.edit("mine.py", "0.1", "0.5")
    project.edit("models/load.txt", "3.5", "9")
    project("export s --output ../scores.zip --scores-only")
    monkeypatch.chdir(tmp_path)
    shutil.rmtree("project")
    with zipfile.ZipFile("early.zip") as archive:
        assert archive.read("code/models/load.txt") == b"3.5"
        assert "mmolab run --repeat s" in archive.read("README.md").decode()
        assert not [x for x in archive.namelist() if "notes" in x or "checkpoints" in x]

    for name, outcome in (("early", "identical solutions and"), ("scores", "identical scores")):
        with monkeypatch.context() as patch:
            patch.setenv("BEAM_MUST_NOT_RUN", "1")
            project(f"import {name}.zip --workspace {name}")
            assert project(f"designs s --workspace {name}") == designs
        assert project.files(f"{name}/studies/s/report") == report
        assert scores("s", name)["igdx"].equals(before["igdx"])
        assert f"2 of 2 runs gave {outcome}" in project(f"run --repeat s --workspace {name}")
    assert len(load_evaluations(before["run"][0], "early")) == 80
    assert "scores only" in project("history --workspace scores")

    again = "run --config scores/studies/s/config.yaml --name s"
    assert "mmolab show s --code --output ." in project(again, 2)
    project("show s --code --output . --workspace scores")
    project(again)
    assert scores().equals(before)


@pytest.mark.usefixtures("without_reports")
def test_two_machines_share_the_seeds_of_a_study(project):
    project.run("seeds=4 --workspace whole")
    project.run("seeds=[1,3]")
    project.run("seeds=[2,3,4] --workspace other")
    project("export s --workspace other")
    assert "Merged into s: 2 new seeds, 2 new runs, and 1 that" in project("import s.zip")
    assert scores().equals(scores("s", "whole"))
    written = pd.read_csv("mmolab-results/studies/s/results.csv", dtype={"igdx": str})
    assert written["igdx"].map(float).equals(scores()["igdx"])
    assert "4 runs, 4 stored" in project(
        "run --config mmolab-results/studies/s/config.yaml --dry-run"
    )
    assert "0 new seeds, 0 new runs" in project("import s.zip")


@pytest.mark.usefixtures("without_reports")
def test_other_code_or_bare_scores_are_not_merged(project):
    project.run()
    before = project.files("mmolab-results/studies/s")
    project.run("seeds=[3] --workspace same")
    project("export s --workspace same --scores-only --output scores.zip")
    project.edit("mine.py", "0.1", "0.5")
    project.run("seeds=[3,4] tracking.uri=http://127.0.0.1:9 --workspace other")
    project("export s --workspace other")
    assert "has other code or settings" in project("import s.zip --name s", 2)
    assert "Imported s-imported: 2 new runs" in project("import s.zip")
    assert "Merged into s-imported: 0 new seeds" in project("import s.zip")
    assert "Imported s-imported-2: no runs, only scores" in project("import scores.zip")
    assert project.files("mmolab-results/studies/s") == before
    manifest = json.loads(Path("mmolab-results/studies/s-imported/study.json").read_text())
    assert manifest["tracking_uri"] is None and manifest["name"] == "s-imported"


@pytest.mark.usefixtures("without_reports")
def test_a_run_that_is_here_is_never_replaced(project, monkeypatch):
    project.edit("mine.py", "STEP = 0.1", 'import os\nSTEP = float(os.environ.get("STEP", 0.1))')
    project.run()
    runs = project.files("mmolab-results/runs")
    monkeypatch.setenv("STEP", "0.3")
    project.run("--workspace other")
    project("export s --workspace other")
    assert "2 runs have other solutions in the archive" in project("import s.zip")
    assert project.files("mmolab-results/runs") == runs


@pytest.fixture
def members(project):
    """The files of a good archive, by name."""
    shutil.copytree(STORED / "format2", "source")
    project("export stored --workspace source --output good.zip")
    with zipfile.ZipFile("good.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(members, *, listed=True, method=zipfile.ZIP_DEFLATED):
    """Write bad.zip. With `listed`, its index is right for whatever it holds."""
    if listed:
        files = {getattr(x, "filename", x): data for x, data in members.items()}
        hashes = {
            x: hashlib.sha256(files[x]).hexdigest() for x in files.keys() - {INDEX, "README.md"}
        }
        members = members | {INDEX: json.dumps({"format": 3, "sha256": hashes})}
    with zipfile.ZipFile("bad.zip", "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def npz(save=np.savez, **arrays):
    save(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def test_a_bad_archive_is_refused_and_changes_nothing(project, members, tmp_path, monkeypatch):
    monkeypatch.setattr("mmolab.pipeline.store.archive.ALWAYS_ALLOWED_BYTES", 10**6)
    run, other_run = [name for name in members if name.startswith("runs/")][:2]
    problem = next(name for name in members if name.startswith("study/problems/"))
    manifest = json.loads(members["study/study.json"])
    link = zipfile.ZipInfo("study/report")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16

    def refused(cause):
        before = project.files(tmp_path)
        for workspace in ("source", "new/workspace"):
            assert cause in project(f"import bad.zip --workspace {workspace}", 2)
        assert project.files(tmp_path) == before

    for change, cause in [
        ({"../outside.txt": b"x"}, "not one within the archive"),
        ({"study/../../../outside.txt": b"x"}, "not one within the archive"),
        ({"..\\outside.txt": b"x"}, "not one within the archive"),
        ({str(tmp_path / "outside.txt"): b"x"}, "not one within the archive"),
        ({link: b".."}, "is a link"),
        ({f"checkpoints/{Path(run).stem}": b"x"}, "no file of its study"),
        ({"mlflow.db": b"x"}, "no file of its study"),
        ({"studies/other/study.json": members["study/study.json"]}, "no file of its study"),
        ({problem: npz(lower=np.array([{}], object))}, "holds a pickle"),
        ({problem: npz(np.savez_compressed, lower=np.zeros(10**6))}, "far more than their size"),
        ({"study/config.yaml": b" " * 10**7}, "--max-mb 11"),
        ({run: members[other_run]}, "not the run of that key"),
        ({run: members[run][:100]}, "damaged"),
        ({"study/study.json": b"{"}, "study.json is damaged"),
        ({"study/study.json": json.dumps(manifest | {"name": "../x"}).encode()}, "cannot name"),
        ({"study/study.json": json.dumps(manifest | {"format": 99}).encode()}, "Upgrade"),
    ]:
        pack(members | change)
        refused(cause)
    for changed, cause in [
        (members | {"study/results.csv": b"edited"}, "has changed since"),
        (members | {"setup.py": b""}, "added after the export"),
        ({x: data for x, data in members.items() if x != run}, "it lacks"),
        ({x: data for x, data in members.items() if x != INDEX}, "that `mmolab export` wrote"),
    ]:
        pack(changed, listed=False)
        refused(cause)
    pack(members, method=zipfile.ZIP_BZIP2)
    refused("another method")
    Path("bad.zip").write_bytes(Path("good.zip").read_bytes()[:-30])
    refused("cut short")
    Path("bad.zip").write_text("<html>")
    refused("no ZIP file")


def test_stored_code_cannot_name_a_path_outside(project, without_reports):
    project.run()
    project("export s")
    with zipfile.ZipFile("s.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    record = members["study/provenance.json"].replace(b'"load.txt"', b'"../load.txt"')
    pack(members | {"study/provenance.json": record})
    assert "provenance.json cannot be read" in project("import bad.zip --workspace new", 2)


def test_an_archive_that_a_file_manager_packed_again_is_read(project, members):
    litter = {"stored/": b"", "stored/.DS_Store": b"x", "__MACOSX/stored/._README.md": b"x"}
    pack({f"stored/{name}": content for name, content in members.items()} | litter, listed=False)
    project("import bad.zip")
    assert scores("stored").equals(scores("stored", "source"))


def test_export_replaces_only_an_export_and_leaves_out_a_damaged_run(project, members):
    assert "is no export" in project("export stored --workspace source --output mine.py", 2)
    Path("source", next(name for name in members if name.startswith("runs/"))).write_text("torn")
    assert "3 of 4 runs" in project("export stored --workspace source --output good.zip")
    assert "3 new runs" in project("import good.zip")


def test_a_large_file_passes_through_in_pieces(project, members):
    call = next(Path("source/evaluations").glob("*.log")).with_suffix("") / "1" / "mesh.npz"
    call.parent.mkdir(parents=True)
    call.write_bytes(bytes(30 * 10**6))
    tracemalloc.start()
    project("export stored --workspace source")
    project("import stored.zip")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert Path("mmolab-results", *call.parts[1:]).stat().st_size == 30 * 10**6 > 3 * peak


def test_a_report_is_never_replaced_by_a_poorer_one(project):
    project.run()
    table = "tables/beam-results.csv"
    full = pd.read_csv(Path("mmolab-results/studies/s/report", table)).iloc[:, :4]
    shutil.copytree("mmolab-results/studies/s", "received/studies/s")
    next(Path("mmolab-results/runs").glob("*/*")).write_text("torn")
    for workspace, lost in (("received", 2), ("mmolab-results", 1)):
        before = project.files(workspace)
        assert f"lacks {lost} of the 2 runs" in project(f"report s --workspace {workspace}", 2)
        assert project.files(workspace) == before
        project(f"report s --workspace {workspace} --output new")
        assert pd.read_csv(Path("new", table)).iloc[:, :4].equals(full)
    assert "poorer" in project("report s --workspace received --output new", 2)


def test_a_report_takes_studies_of_other_workspaces_and_only_reads_them(project):
    project.run()
    project.run("seeds=[3] --workspace same")
    project.edit("mine.py", "0.1", "0.5")
    project.run("seeds=[4] --workspace edited")
    before = project.files("edited")
    assert "mmolab-results/reports/s/index.html" in project("report edited/studies/s")
    assert "as in edited/studies/s" in project("report edited", 2)
    project("report s same/studies/s edited/studies/s --output all")
    table = pd.read_csv("all/tables/beam-results.csv")
    assert sorted(table["algorithm"]) == ["Mine (from edited/studies/s)", "Mine (from s)"]
    assert project.files("edited") == before
