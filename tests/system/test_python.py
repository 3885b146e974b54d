"""run_study in a notebook's kernel and in scripts, with the real Ray."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "examples" / "own_problem.ipynb"
SCRIPT = """
import os, signal, threading
import numpy as np
import ray  # Before mmolab, which must still keep it on loopback.
from mmolab.engine import Algorithm, Problem
from mmolab.pipeline import load_run, run_study
from mmolab.pipeline.execution.on_ray.hooks import without_api_server
from model import make

class Search(Algorithm):
    def ask(self):
        return self.sample(self.task, None, self.rng)

    def tell(self, X, F):
        self.X, self.F = X, F

def solutions(problem, **settings):
    study = run_study(problem=problem, algorithm=[Search, "nsga2"], version="1", seeds=1,
                      islands={"count": [1, 2]}, pop_size=12, max_evals=120, tracking="none",
                      report={"indicators": "igd"}, **settings)
    assert not study.failures, study.failures
    return [load_run(run, settings["workspace"]).F.tolist() for run in study.table["run"]]

serial = solutions(make(1), executor="serial", workspace="serial")
before = dict(os.environ), signal.getsignal(signal.SIGTERM)
found = []
often = {"checkpoint_seconds": 1e-9, "workers": 1}
thread = threading.Thread(
    target=lambda: found.append(solutions(make(1), workspace="thread", executor=often))
)
thread.start()
thread.join()
assert found == [serial]
assert not ray.is_initialized() and (dict(os.environ), signal.getsignal(signal.SIGTERM)) == before

os.environ.update(RAY_AUTH_TOKEN="ab" * 32, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
ray._private.ray_constants.ENABLE_RAY_CLUSTER = False
with without_api_server():
    ray.init(address="local", num_cpus=1, num_gpus=0, resources={"TPU": 0},
             include_dashboard=False, object_store_memory=100 * 2**20)
assert solutions(make(1), workspace="own") == serial
redefined = solutions(make(2), workspace="other")  # The same workers, and the same keys.
assert redefined == solutions(make(2), executor="serial", workspace="other-serial") != serial
print("still running:", ray.get(ray.remote(lambda: 42).remote()))
"""
MODEL = """
from mmolab.engine import Problem

def values(X, shift):
    return (X - shift) ** 2 + X[:, ::-1]

def make(shift):
    return Problem(lambda X: values(X, shift), [-3, -3], [3, 3], 2)
"""


def test_the_example_notebook_ends_in_a_table_and_a_picture(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    on_ray = """
import mmolab.analysis.report
mmolab.analysis.report.write_report = lambda *_, **__: study.summary
again = run_study(problem=lever, version="1", algorithm=["dnea", "nsga2"], seeds=5,
                  workspace="on-ray", tracking="none", executor={"workers": 1})
assert again.table[["run", "igd"]].equals(study.table[["run", "igd"]])
"""
    notebook.cells.append(nbformat.v4.new_code_cell(on_ray))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [x.get("data", {}) for cell in notebook.cells for x in cell.get("outputs", [])]
    [table] = [data["text/html"] for data in shown if "text/html" in data]
    assert "dnea" in table and "igdx_scaled" in table
    assert any("image/png" in data for data in shown)


def test_objects_on_a_private_ray_and_on_the_callers_own(lab, namespace, tmp_path, without_reports):
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / "model.py").write_text(MODEL)
    # Workers get the driver's PYTHONPATH, but not what it adds later.
    script = f"{without_reports}sys.path.append({str(tmp_path / 'library')!r})\n{SCRIPT}"
    isolated = namespace("--net", "ip link set lo up")
    assert "still running: 42" in lab.command(command=[*isolated, sys.executable, "-c", script])


def test_a_script_without_a_guard_is_told_to_add_one(lab):
    call = (
        "run_study(problem=bowls, algorithm='nsga2', seeds=1, executor='serial', tracking='none')"
    )
    script = lab.folder / "script.py"
    head = f"{MODEL}\nfrom mmolab.pipeline import run_study\nbowls = make(1)\n"
    script.write_text(f"{head}{call}\n")
    process = lab.start(command=[sys.executable, str(script)])
    assert 'under `if __name__ == "__main__":`' in process.communicate()[0]
    script.write_text(f"{head}if __name__ == '__main__':\n    {call}\n")
    lab.command(command=[sys.executable, str(script)])
    words = "problem=script.py:bowls", "algorithm=nsga2", "seeds=1", "--dry-run"
    assert "1 runs, 1 stored" in lab.call("run", *words)
