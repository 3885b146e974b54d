"""Only what mmolab wrote is its to change, and a file that Excel holds costs no result."""

import errno
import json
import os
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from mmolab.pipeline import load_study
from mmolab.pipeline.cli import main

STUDY = "run algorithm=nsga2 problem=mmf1 pop_size=8 max_evals=40 executor=serial tracking=none"
STUDY += " report.indicators=igdx --name s --workspace ."
TABLE = "algorithm,problem,seed,igdx\na,p,1,1\na,p,2,2\nb,p,1,3\nb,p,2,4\n"


@pytest.fixture
def mmolab(tmp_path, monkeypatch, capsys, without_figures):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return "".join(capsys.readouterr())

    return command


def plant(*names, text='{"mine": 1}'):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        os.utime(path, (0, 0))
    return {Path(name): text.encode() for name in names}


def files(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_workspace_among_the_users_folders(mmolab):
    mine = plant("tmp/a.txt", f"tmp/{'0' * 32}", "checkpoints/best", "studies/theirs/study.json")
    plant("tmp/.mmolab-killed.part")
    mmolab(f"{STUDY} seeds=2")
    assert not Path("tmp/.mmolab-killed.part").exists()
    mine |= plant("studies/s/report/notes.md", "studies/s/report/tables/mine.csv")
    mmolab(f"{STUDY} seeds=1")
    assert mine.items() <= files().items()
    kept, current = json.loads(mmolab("history --json --workspace ."))[:2]
    assert sorted([kept["runs"], current["runs"]]) == [1, 2]
    assert "theirs" not in mmolab("history --workspace .")

    plant("studies/s/published.csv")
    before = files()
    assert "published=FILE" in mmolab(f"{STUDY} seeds=1", 2)
    assert files() == before


@pytest.mark.parametrize("name", ["config.yaml", "results.csv", "study.json", "report/index.html"])
def test_a_users_folder_of_the_studys_name_is_refused(mmolab, name):
    mine = plant(f"studies/s/{name}")
    assert "another --name" in mmolab(f"{STUDY} seeds=1", 2)
    assert files() == mine


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("site/index.html", "--output site"),
        ("site/tables/all.tex", "--output site"),
        ("site/figures", "--output site"),
        ("reports/t.csv/index.html", "--workspace ."),
    ],
)
def test_a_report_is_refused_before_it_writes_anything(mmolab, name, option):
    mine = plant(name) | plant("t.csv", text=TABLE)
    assert name in mmolab(f"report t.csv {option}", 2)
    assert files() == mine


def test_a_report_replaces_its_own_files_until_they_are_edited(mmolab):
    plant("t.csv", text=TABLE)
    mine = plant("site/notes.md")
    plant("site/index.html", "site/tables/stale.csv")  # As the first release listed its files.
    plant("site/.mmolab-report.json", text='["index.html", "tables/stale.csv", "notes.md"]')
    mmolab("report t.csv --output site")
    mmolab("report t.csv --output site --control b")
    assert mine.items() <= files().items() and not Path("site/tables/stale.csv").exists()
    plant("site/index.html")
    before = files()
    assert "edited since" in mmolab("report t.csv --output site", 2)
    assert files() == before


@pytest.mark.parametrize("name", ["figure.png", "figure.pdf", "figure.svg"])
def test_a_landscape_replaces_only_a_landscape(mmolab, name):
    Figure().savefig(name)
    mine = files()
    assert name in mmolab(f"landscape mmf1 --output {name}", 2)
    assert files() == mine
    Path(name).unlink()
    mmolab(f"landscape mmf1 --output {name}")
    first = files()
    mmolab(f"landscape mmf2 --output {name}")
    assert files() != first


@pytest.fixture
def excel(monkeypatch):
    """The open files, which can be read but not written, renamed or deleted, as on Windows."""
    held = set()

    def guard(owner, name, touched):
        real = getattr(owner, name)

        def guarded(*arguments, **options):
            if held & {Path(path).absolute() for path in touched(*arguments, **options)}:
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*arguments, **options)

        monkeypatch.setattr(owner, name, guarded)

    guard(os, "replace", lambda *paths, **_: paths)
    guard(os, "unlink", lambda path, **_: [path])
    guard(Path, "open", lambda path, mode="r", *_, **__: [] if mode in ("r", "rb") else [path])
    return held


def test_a_file_that_is_open_in_excel(mmolab, excel):
    def refused(line, name):
        excel.add(path := Path("studies/s", name).absolute())
        before = files("studies/s/report"), path.read_bytes()
        message = mmolab(line, 2)
        assert str(path) in message and "Excel. Close it" in message
        assert (files("studies/s/report"), path.read_bytes()) == before
        excel.clear()

    mmolab(f"{STUDY} seeds=2")
    refused(f"{STUDY} seeds=1", "results.csv")
    refused(f"{STUDY} seeds=1", "report/tables/all.xlsx")
    assert len(list(Path("studies").iterdir())) == 1  # Nothing was set aside by halves.
    refused("report s --workspace . --indicators igd", "report/tables/all.xlsx")
    min(Path("runs").glob("*/*.npz")).unlink()
    refused(f"{STUDY} seeds=2", "results.csv")
    assert "2 stored, 0 to compute" in mmolab(f"{STUDY} seeds=2")
    assert list(load_study("s", ".")["status"]) == ["ok", "ok"] and not files("tmp")
