"""`mmolab history`: the studies of a workspace."""

import json
from argparse import Namespace
from datetime import datetime
from typing import Any

from ..store.study_file import DamagedStudy, Manifest
from ..store.study_state import state_of
from ..store.workspace import Workspace
from ..terminal.console import print_table


def history(arguments: Namespace) -> int:
    workspace = Workspace.at(arguments.workspace)
    rows = sorted(
        (_overview(workspace, x) for x in workspace.study_names()), key=lambda x: x["date"]
    )
    if arguments.json:
        print(json.dumps(rows, indent=2))
    elif rows:
        for row in rows:
            row["date"] = (
                row["date"] and f"{datetime.fromisoformat(row['date']).astimezone():%F %R}"
            )
        print_table(list(rows[0]), (list(row.values()) for row in rows))
    else:
        print(f"{workspace.root} holds no studies.")
    return 0


def _overview(workspace: Workspace, name: str) -> dict[str, Any]:
    row = {"name": name, "date": "", "runs": 0, "stored": 0, "state": "damaged", "winner": None}
    try:
        manifest = Manifest.read(workspace.study_folder(name))
    except DamagedStudy:
        return row
    state = state_of(workspace, workspace.study_folder(name), manifest)
    return row | state | {"date": manifest.started, "winner": manifest.winner}
