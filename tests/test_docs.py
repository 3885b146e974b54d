import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from mmolab.pipeline.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def python_blocks(page):
    """The page with all else blanked, so that a traceback gives the page's own line numbers."""
    parts = re.split(r"(?ms)^```python$(.*?)^```$", page.read_text("utf-8"))
    return "".join(part if i % 2 else "\n" * part.count("\n") for i, part in enumerate(parts))


@pytest.mark.parametrize("name", ["algorithms", "api", "leaderboard", "reproduction"])
def test_generated_pages_follow_the_code_and_the_baselines(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    page = runpy.run_path(str(ROOT / "docs/generate.py"))["render"](name)
    stored = (ROOT / f"docs/{name}.md").read_text("utf-8")
    assert stored == page, f"Run: python docs/generate.py {name}"


@pytest.mark.parametrize(
    "page", [x for x in PAGES if "```python" in x.read_text("utf-8")], ids=lambda page: page.name
)
def test_python_blocks_run(page, tmp_path, monkeypatch):
    code = python_blocks(page)
    assert code.strip()
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    monkeypatch.syspath_prepend(Path.cwd())
    try:
        exec(compile(code, page, "exec"), {"__name__": "__main__"})
    finally:
        for example in Path.cwd().glob("*.py"):
            sys.modules.pop(example.stem, None)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in titles]


def test_the_studies_in_the_docs_are_valid(monkeypatch, capsys):
    monkeypatch.chdir(ROOT / "examples")
    text = "\n".join(page.read_text("utf-8") for page in PAGES).replace("\\\n", "")
    commands = set(re.findall(r"^ *mmolab (run .*)", text, re.MULTILINE))
    assert commands
    for command in sorted(commands):
        if not re.search("my_(study|results)", command):  # These stand for the reader's own.
            assert main([*shlex.split(command, comments=True), "--dry-run"]) == 0, (
                capsys.readouterr()
            )
