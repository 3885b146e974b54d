"""The server recipe of docs/workspace.md, on a real PostgreSQL, in a network of its own."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import psycopg2
import pytest

from mmolab.pipeline.tracking.client import RUN_TAG, SUMMARY

DOCS = (Path(__file__).parents[2] / "docs/workspace.md").read_text()
CREATE, SERVE = re.findall(r"```sh\n(.*?)```", DOCS.partition("## A server for a team")[2], re.S)
URI = "http://tracker:5000"
AS_POSTGRES = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"]
# A command for each line of input. They share one import of MLflow and of the analysis.
COMMANDS = """
import sys
from mmolab.pipeline.cli import main

for line in sys.stdin:
    sys.argv[1:] = line.split()
    print("status:", main(), flush=True)
"""


class Tracker:
    """A host with nothing but loopback, which `tracker` and `unlisted` both name."""

    def __init__(self, lab, folder, programs):
        self.lab, self.folder = lab, folder
        path = os.pathsep.join(
            [str(programs), str(Path(sys.executable).parent), os.environ["PATH"]]
        )
        lab.environment |= {"PATH": path, "PGHOST": "127.0.0.1", "no_proxy": "*"}
        shutil.chown(folder, "postgres")
        (folder / "hosts").write_text("127.0.0.1 localhost tracker unlisted\n")
        setup = (
            f"ip link set lo up && mount --bind {folder}/hosts /etc/hosts && echo up && exec cat"
        )
        holder = lab.start(setup, command=["unshare", "--net", "--mount", "sh", "-c"])
        if (answer := holder.stdout.readline()) != "up\n":
            pytest.skip(f"cannot make a network namespace: {answer}")
        self.inside = ["nsenter", f"--target={holder.pid}", "--net", "--mount", "env"]

    def shell(self, script, *prefix):
        words = *prefix, "sh", "-ec", script
        return self.lab.start(*words, command=[*self.inside, f"--chdir={self.folder}"])

    def start_database(self):
        script = (
            f"initdb --no-sync --auth=trust -E UTF8 data && exec postgres -FD data -k {self.folder}"
        )
        self.database = self.shell(f"{script} 2>log", *AS_POSTGRES)
        ready = ["pg_isready", "--quiet", "--host", self.folder]
        self.lab.wait_for(lambda: not subprocess.run(ready).returncode, self.database)
        self.lab.finish(self.shell(CREATE, *AS_POSTGRES))

    def start_server(self):
        (log := self.folder / "server.log").touch()
        self.server = self.shell(f"exec >server.log 2>&1\n{SERVE}", "PGUSER=mlflow")
        self.lab.wait_for(lambda: "startup complete" in log.read_text(), self.server)

    def sql(self, query):
        connection = psycopg2.connect(host=str(self.folder), user="mlflow", dbname="mlflow")
        with contextlib.closing(connection), connection.cursor() as cursor:
            cursor.execute(query)
            return cursor.fetchall()

    def runs(self, user):
        """Every run in the user's experiments, deleted or not."""
        return self.sql(
            "SELECT t.value, r.status, r.lifecycle_stage, r.user_id, r.run_uuid, r.end_time "
            "FROM runs r JOIN tags t USING (run_uuid) JOIN experiment_tags e USING (experiment_id) "
            f"WHERE t.key = '{RUN_TAG}' AND e.key = 'mmolab.user' AND e.value = '{user}' ORDER BY 1"
        )


@pytest.fixture
def tracker(lab):
    programs = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not programs or os.geteuid():
        pytest.skip("needs Debian's postgresql, and root to start it as its own user")
    with tempfile.TemporaryDirectory() as folder:  # Only root can enter pytest's.
        tracker = Tracker(lab, Path(folder), programs.parent)
        try:
            tracker.start_database()
            yield tracker
        finally:
            with contextlib.suppress(subprocess.SubprocessError):
                tracker.shell("pg_ctl stop -D data -m immediate", *AS_POSTGRES).wait(60)
            for process in lab.started:
                lab.stop(process)


def test_two_people_log_studies_of_one_name_at_once(
    lab, finished, tracker, expected, command, installed
):
    def by(user, command=command):
        words = f"--chdir={lab.folder}", f"LOGNAME={user}", *command
        return {"command": [*tracker.inside, *words]}

    secret = f"tracking.uri={URI.replace('//', '//ada:hunter2@')}"
    bobs = "executor=serial", secret, "--workspace", "bob"
    tracker.start_server()
    studies = [
        lab.start("sync", secret, **by("ada")),
        lab.start_study(*bobs, "seeds=2", **by("bob", installed)),  # With a report of his own.
    ]
    output = "".join(map(lab.finish, studies))
    assert "Warning" not in output and output.count("MLflow has another experiment s") == 1
    logged = {user: tracker.runs(user) for user in ("ada", "bob")}
    for user, table in (("ada", expected), ("bob", expected[expected["seed"] <= 2])):
        assert sorted(run[0] for run in logged[user]) == sorted([*table["run"], SUMMARY])
        assert {run[1:4] for run in logged[user]} == {("FINISHED", "active", user)}

    shutil.copytree(lab.workspace, lab.folder / "copy")
    assert "s: up to date" in lab.command("sync", secret, "--workspace", "copy", **by("ada"))
    assert {user: tracker.runs(user) for user in logged} == logged

    eve = lab.start(**by("eve", [sys.executable, "-c", COMMANDS]))

    def report(name, uri, status):
        options = f"--output read --indicators igdx --workspace none --tracking-uri {uri}"
        print("report", name, options, file=eve.stdin, flush=True)
        said = ""
        while (line := eve.stdout.readline()) and not line.startswith("status:"):
            said += line
        assert line == f"status: {status}\n" and "Traceback" not in said, said
        return said

    assert "--allowed-hosts" in report("s", "http://unlisted:5000", status=2)
    refusal = report("s", URI, status=2)
    assert "by bob" in refusal and not (lab.folder / "read").exists()
    report(re.search(r"(s@\d+) \(by ada", refusal)[1], URI, status=0)
    lab.finish(eve)
    tables = list(lab.workspace.glob("studies/s/report/tables/*.csv"))
    assert tables
    for table in tables:
        assert (lab.folder / "read/tables" / table.name).read_text() == table.read_text()

    named = *bobs, "tracking.experiment=team/"
    study = lab.start_study(*named, fault="wait after 600", **by("bob"))
    lab.wait_until_held(study)
    lab.wait_for(lambda: tracker.sql("SELECT 1 FROM experiments WHERE name = 'team/s'"), study)
    lab.stop(tracker.server)
    (lab.markers / "go").touch()
    output += (last := lab.finish(study))
    assert last.count("Warning: cannot log to MLflow") == 1
    assert tracker.runs("ada") == logged["ada"]
    lab.workspace = lab.folder / "bob"
    pd.testing.assert_frame_equal(lab.results(), expected)

    assert "hunter2" not in output
    files = [path for path in lab.folder.parent.rglob("*") if path.is_file()]
    assert not [path for path in files if b"hunter2" in path.read_bytes()]
