"""The known evaluations that a study's runs began with: a JSON file named by their digest.

`rows` are what the runs were given. `table` has the same by column names, for another problem.
"""

import json
from typing import Any

import numpy as np

from ...engine import InputError, Problem
from ...engine.tables import columns
from ..usercode.known import as_evaluations, known_rows, known_source
from ..usercode.source import Source
from .run_file import refuse_newer
from .workspace import Workspace


def save_known(workspace: Workspace, source: Source, problem: Problem) -> None:
    rows = known_rows(source)
    content = {
        "format": 3,
        "problem_key": source.version,
        "rows": json.loads(source.files[0][1]),
        "table": columns(problem, rows.X, rows.outputs, rows.others),
    }
    text = json.dumps(content, default=np.ndarray.tolist)
    workspace.write(workspace.known_file(source.digest), text)


def load_known(workspace: Workspace, digest: str) -> tuple[Source, dict[str, Any]]:
    """Give the evaluations as their runs had them, and as columns by name."""
    path = workspace.known_file(digest if digest.isalnum() else "")
    try:
        content = json.loads(path.read_bytes())
        refuse_newer(content["format"], path)
        source = known_source(as_evaluations(*content["rows"]), content["problem_key"])
        if source.digest == digest:
            return source, dict(content["table"])
    except InputError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        pass
    raise InputError(
        f"The known evaluations {digest} are missing from {path.parent}, or damaged. Running the "
        "study that was given them stores them again."
    )
