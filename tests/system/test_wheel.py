import json
import shutil
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
LAYERS = ("engine", "analysis", "pipeline", "conf")


def test_the_wheel_is_whole_and_works_beside_folders_of_the_same_names(lab, tmp_path, installed):
    source, site = tmp_path / "source", tmp_path / "site"
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    shipped = {x.relative_to(source).as_posix() for x in source.rglob("*") if x.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = ["-m", "pip", "wheel", "--no-deps", "--no-index", "--no-build-isolation"]
    lab.command(*build, "-w", str(tmp_path), str(source), command=[sys.executable])
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {f"mmolab/{name}" for name in shipped} <= set(wheel.namelist())
        wheel.extractall(site)

    (lab.folder / "analysis.py").write_text("raise SystemExit('shadowed')")
    (lab.folder / "conf").mkdir()
    (lab.folder / "conf" / "config.yaml").write_text("seeds: [")
    lab.environment["PYTHONPATH"] = str(site)
    where = "import mmolab.pipeline.cli.report as x; print(x.__file__)"
    assert lab.command("-c", where, command=[sys.executable]).startswith(str(site))
    assert "360 runs" in lab.command("run", "--dry-run", command=installed)
    studies = json.loads(lab.command("list", "studies", "--json", command=installed))
    assert "default" in [x["name"] for x in studies]
