"""Figures are saved for print, and may be drawn in other processes."""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest

from mmolab.analysis.figures.indicators import subset_map
from mmolab.analysis.output.drawing import look
from mmolab.analysis.output.figure_queue import FigureQueue, children_for
from mmolab.analysis.output.folder import Folder

UNGUARDED = """
import threading, time
from functools import partial
from pathlib import Path
import numpy as np
from mmolab.analysis.figures.indicators import subset_map
from mmolab.analysis.output import drawing, figure_queue
from mmolab.analysis.output.folder import Folder

print("once")
drawing.PanelFigure.write = None  # Only the child can draw.

def work():
    queue = figure_queue.FigureQueue(folder := Folder(Path.cwd()), children=1)
    queue.add(partial(subset_map, {"a\\U00030000": np.ones(2)}), "child", "")
    while not queue._waiting.empty():
        time.sleep(0.05)
    queue.finish()
    queue.close()
    print(len(folder.without_font))

threading.Thread(target=work).start()
"""


def test_a_pdf_embeds_its_font_as_truetype(tmp_path):
    with look():
        assert subset_map({"Up, in µm": np.ones(2)}).write(tmp_path / "ours.png") == set()
    pdf = (tmp_path / "ours.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"+STIXGeneral" in pdf and b"/Type3" not in pdf


def test_a_child_draws_the_same_files_from_a_thread_of_a_script_without_a_guard(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert (done.stdout.split(), done.stderr) == (["once", "1"], "")
    with look():
        subset_map({"a\U00030000": np.ones(2)}).write(tmp_path / "figures/own.svg")
    own, child = ((tmp_path / f"figures/{name}.svg").read_bytes() for name in ("own", "child"))
    assert own == child


def test_what_a_child_fails_at_is_drawn_here(tmp_path):
    class CrashesTheChild:
        def __call__(self):
            return subset_map({"a": np.ones(2)})

        def __reduce__(self):
            return os._exit, (1,)

    queue = FigureQueue(Folder(tmp_path), children=1)
    queue.add(CrashesTheChild(), "lost", "")
    deadline = time.monotonic() + 120
    while not queue._failed and time.monotonic() < deadline:
        time.sleep(0.05)
    assert queue._failed and not (tmp_path / "figures/lost.pdf").exists()
    queue.finish()
    queue.close()
    assert (tmp_path / "figures/lost.pdf").exists()


@pytest.mark.filterwarnings("error")
def test_all_is_drawn_here_if_no_child_can_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    queue = FigureQueue(Folder(tmp_path), children=1)
    queue.add(partial(subset_map, {"a": np.ones(2)}), "own", "")
    queue.finish()
    queue.close()
    assert (tmp_path / "figures/own.pdf").exists()


def test_no_child_draws_where_slurm_allots_one_core(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    assert children_for(1000) == 0
