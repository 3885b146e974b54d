"""Whole studies in real processes, with the real Ray and MLflow."""

import contextlib
import io
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pandas as pd
import psutil
import pytest

from mmolab.analysis.output.summary import Summary
from mmolab.pipeline.cli import main
from mmolab.pipeline.tracking.client import RUN_TAG, SUMMARY, all_runs, open_client
from mmolab.pipeline.tracking.database import embedded_uri

GRID = [
    *("problem=faulty.py:valleys", "algorithm=nsga2", "islands.count=1,2", "islands.interval=3"),
    *("seeds=6", "pop_size=12", "max_evals=240", "report.indicators=igdx", "--name", "s"),
]
INSTALLED = [str(Path(sys.executable).with_name("mmolab"))]
# A report takes longer than these studies. Its package is entered here without being run.
WITHOUT_REPORTS = """
import importlib.util, sys

def no_report(*_, **__):
    from mmolab.analysis.output.summary import Summary
    return Summary((), None)

spec = importlib.util.find_spec("mmolab.analysis.report")
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
sys.modules[spec.name].write_report = no_report
"""
MAIN = "from mmolab.pipeline.cli import main; sys.exit(main())"
COMMAND = [sys.executable, "-P", "-c", WITHOUT_REPORTS + MAIN]


def as_from_a_terminal():
    """Under nohup or in the background, the tests' own process passes these on as ignored."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


class Lab:
    """A user's folder, with a problem file and the default workspace."""

    def __init__(self, folder):
        self.folder = folder / "project"
        self.markers = folder / "markers"
        self.workspace = self.folder / "mmolab-results"
        self.environment = {"XDG_STATE_HOME": str(folder / "state")}
        self.started = []
        self.folder.mkdir()
        self.markers.mkdir()
        shutil.copy(Path(__file__).with_name("faulty.py"), self.folder)

    def variables(self, fault):
        faults = {"FAULT": fault, "FAULT_FOLDER": str(self.markers)} if fault else {}
        return {**os.environ, **self.environment, **faults}

    def call(self, *words, status=0, fault=None, reporting=False):
        """A command in this process, for when the process is not the point."""
        with contextlib.ExitStack() as undo:
            undo.enter_context(mock.patch.dict(os.environ, self.variables(fault)))
            undo.enter_context(contextlib.chdir(self.folder))
            undo.enter_context(contextlib.redirect_stdout(output := io.StringIO()))
            undo.enter_context(contextlib.redirect_stderr(output))
            if not reporting:
                writer = "mmolab.analysis.report.write_report"
                undo.enter_context(mock.patch(writer, return_value=Summary((), None)))
            assert main(words) == status, output.getvalue()
        return output.getvalue()

    def serial_study(self, *words, **options):
        return self.call("run", *GRID, "executor=serial", *words, **options)

    def start(self, *words, fault=None, command=COMMAND):
        process = psutil.Popen(
            [*command, *words],
            cwd=self.folder,
            env=self.variables(fault),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            preexec_fn=as_from_a_terminal,
        )
        self.started.append(process)
        return process

    def start_study(self, *words, **options):
        return self.start("run", *GRID, *words, **options)

    def finish(self, process, status=0):
        output = process.communicate(timeout=300)[0]
        assert process.returncode == status, output
        assert "Traceback" not in output
        return output

    def command(self, *words, status=0, **options):
        return self.finish(self.start(*words, **options), status)

    def study(self, *words, status=0, **options):
        return self.finish(self.start_study(*words, **options), status)

    def wait_for(self, condition, process, period=0.05):
        deadline = time.monotonic() + 200
        while not condition():
            assert process.poll() is None, process.communicate()[0]
            assert time.monotonic() < deadline
            time.sleep(period)

    def wait_until_held(self, process):
        self.wait_for((self.markers / "waiting").exists, process)

    def results(self, name="s"):
        table = pd.read_csv(self.workspace / "studies" / name / "results.csv", dtype={"run": str})
        return table.drop(columns=["seconds", "cpu_seconds"])

    def run_files(self):
        return sorted(self.workspace.glob("runs/*/*.npz"))

    def client(self):
        return open_client(embedded_uri(self.workspace))

    def logged(self, name="s"):
        client = self.client()
        runs = all_runs(client, client.get_experiment_by_name(name).experiment_id, page_size=5)
        return [run for run in runs if run.data.tags[RUN_TAG] != SUMMARY]

    def assert_whole(self, expected, name="s"):
        """The results equal the undisturbed ones, and MLflow has every run exactly once."""
        pd.testing.assert_frame_equal(self.results(name), expected, check_exact=True)
        runs = self.logged(name)
        assert sorted(run.data.tags[RUN_TAG] for run in runs) == sorted(expected["run"])
        assert {run.info.status for run in runs} == {"FINISHED"}

    def stop(self, process):
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The test study, run serially and without faults."""
    lab = Lab(tmp_path_factory.mktemp("undisturbed"))
    lab.serial_study(reporting=True)
    return lab


@pytest.fixture
def expected(undisturbed):
    return undisturbed.results()


def open_lab(folder):
    lab = Lab(folder)
    yield lab
    for process in lab.started:
        if process.poll() is None:
            lab.stop(process)


@pytest.fixture
def lab(tmp_path):
    yield from open_lab(tmp_path)


@pytest.fixture
def other_lab(tmp_path_factory):
    yield from open_lab(tmp_path_factory.mktemp("other"))


@pytest.fixture
def grid():
    return GRID


@pytest.fixture
def finished(lab, undisturbed):
    """A lab that holds a copy of the finished study."""
    shutil.copytree(undisturbed.workspace, lab.workspace)
    return lab


@pytest.fixture
def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def namespace():
    """A command prefix that runs a shell set-up and then mmolab in new Linux namespaces."""

    def prefix(flag, setup):
        unshare = ["unshare", "--map-root-user", flag, "sh", "-c"]
        if not shutil.which("unshare") or subprocess.run([*unshare, setup]).returncode:
            pytest.skip(f"cannot run `{setup}` under `unshare {flag}`")
        return [*unshare, f'{setup} && exec "$@"', "sh"]

    return prefix


@pytest.fixture
def command():
    return COMMAND


@pytest.fixture
def installed():
    return INSTALLED


@pytest.fixture
def without_reports():
    """The first lines of a script."""
    return WITHOUT_REPORTS
