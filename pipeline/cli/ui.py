"""`mmolab ui`: MLflow's pages for the workspace, on loopback, in a light configuration."""

import os
import socket
import sqlite3
import subprocess
import sys
import time
from argparse import Namespace
from pathlib import Path

from ...engine import InputError
from ...engine.base.jit import cache_root
from ..readers.text import listed
from ..store.workspace import Workspace
from ..terminal.console import note, print_table
from ..tracking.client import OFFLINE
from ..tracking.database import (
    NewerDatabase,
    artifact_root,
    database_file,
    embedded_experiments,
    embedded_uri,
)
from ..tracking.view import report_link, runs_link

HOST = "127.0.0.1"
LIGHT = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_ENABLE_AI_GATEWAY": "false"}


def ui(arguments: Namespace) -> int:
    root, port = Workspace.at(arguments.workspace).root, arguments.port
    database, studies = _database(root), embedded_experiments(root)
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot serve on port {port}: {error}. Give another --port.") from error

    log = root / "mmolab-ui.log"
    artifact_root(root).mkdir(exist_ok=True)
    with log.open("w") as output:
        server = subprocess.Popen(
            [
                *(sys.executable, "-m", "mlflow", "server", "--backend-store-uri", database),
                *("--artifacts-destination", artifact_root(root).as_uri()),
                *("--host", HOST, "--port", str(port), "--workers", "1"),
            ],
            cwd=artifact_root(
                root
            ),  # Where no module of the user's can shadow one of the server's.
            env={**os.environ, **OFFLINE, **LIGHT},
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        note("Starting MLflow.")
        while server.poll() is None and not _answers(port):
            time.sleep(0.2)
        if server.poll() is None:
            _print_links(f"http://{HOST}:{port}", studies)
        server.wait()
    except KeyboardInterrupt:
        server.terminate()
        server.wait()
        return 130
    note(f"MLflow stopped. Its messages are in {log}.")
    return 1


def _database(root: Path) -> str:
    try:
        if not database_file(root).exists():
            raise InputError(
                f"{root} has no MLflow database of mmolab's. Run a study or `mmolab sync`, or "
                "give --workspace."
            )
        return embedded_uri(root, note, cache_root())
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{root}/mlflow.db is damaged. Move it away and run `mmolab sync`."
        ) from error
    except NewerDatabase as error:
        raise InputError(f"Cannot serve, since {error}.") from error


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _print_links(address: str, studies: list[tuple[str, int, bool, str | None]]) -> None:
    rows = []
    for name, number, has_view, summary in studies:
        rows.append((name, "runs", runs_link(address, number, has_view=has_view)))
        rows += [("", "report", report_link(address, number, summary))] if summary else []
    print_table(["study", "page", "link"], rows)
    if outdated := [name for name, _, has_view, summary in studies if summary and not has_view]:
        print(f"\nRun `mmolab sync` to see the metrics and figures of {listed(outdated)}.")
    # MLflow has no setting for this, and its own links drop the query that ours have.
    print(
        '\nIf a page opens under "GenAI", choose "Model training" there. The browser remembers it.'
    )
    print(f"MLflow is at {address}. Ctrl-C stops it.", flush=True)
