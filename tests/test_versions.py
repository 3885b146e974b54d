"""pyproject.toml allows the releases whose private parts we know, and no others are started."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

from mmolab.engine.base.jit import NUMBA_RELEASES
from mmolab.pipeline.execution.on_ray.hooks import RAY_RELEASES

ROOT = Path(__file__).parent.parent
UNKNOWN_RAY = """
import ray
ray.__version__ = "2.99.0"
ray.init = ray._private.node.Node = None  # Nothing could start, even if the refusal failed.
from mmolab.pipeline.cli import main

study = "run", "algorithm=nsga2", "problem=mmf1", "seeds=1", "max_evals=200", "tracking=none"
commands = (*study, "executor.workers=1"), (*study, "executor=slurm"), ("node",)
print([main(list(words)) for words in commands])
"""


def test_the_pins_are_the_known_releases():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for name, (oldest, newest) in {"numba": NUMBA_RELEASES, "ray": RAY_RELEASES}.items():
        pin = f"{name}>={oldest[0]}.{oldest[1]},<{newest[0]}.{newest[1] + 1}"
        assert pin in project["dependencies"]


def test_only_the_hooks_use_the_private_parts_of_ray():
    private = re.compile(r"\bray\._[a-z]|\b_(temp_dir|system_config|node_ip_address)\b")
    files = [x for x in ROOT.glob("pipeline/**/*.py") if private.search(x.read_text("utf-8"))]
    assert [file.name for file in files] == ["hooks.py"]


def test_an_unknown_ray_is_not_started(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN_PATH", str(tmp_path / "token"))
    command = [sys.executable, "-c", UNKNOWN_RAY]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.endswith("[2, 2, 2]\n")
    assert done.stderr.count("cannot start Ray 2.99.0: it can keep only Ray 2.") == 3
    assert not (tmp_path / "token").exists()
