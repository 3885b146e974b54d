"""Figures are saved for print, and may be drawn in other processes."""

import os
import subprocess
import sys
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
from mmolab.analysis.output import figure_queue
from mmolab.analysis.output.folder import Folder

print("once")
figure_queue._draw = None  # Only the child can draw.

def work():
    queue = figure_queue.FigureQueue(folder := Folder(Path.cwd()), children=1)
    queue.add(partial(subset_map, {"a\\U00030000": np.ones(2)}), "child", "")
    while queue._waiting:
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


@pytest.mark.skipif(os.name != "posix", reason="The broken child is a shell script")
def test_what_a_child_fails_at_is_drawn_here(tmp_path, monkeypatch):
    (broken := tmp_path / "python").write_text("#!/bin/sh\nprintf 'N.'; head -c 1 > taken\n")
    broken.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "executable", str(broken))
    queue = FigureQueue(Folder(tmp_path), children=1)
    with look():
        queue.add(partial(subset_map, {"a": np.ones(2)}), "lost", "")
        queue._children[0].wait(60)
        queue.finish()
    queue.close()
    assert (tmp_path / "taken").stat().st_size and (tmp_path / "figures/lost.pdf").exists()


def test_no_child_draws_where_slurm_allots_one_core(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    assert children_for(1000) == 0
