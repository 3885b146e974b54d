"""Every evaluation of a run: a line of JSON, then rows of one width, each with a checksum.

The other outputs of a problem from `from_variables` have no fixed width, so each of its rows is a
line instead: a checksum, and then its fields as JSON.

Rows are only ever appended. One that is torn or damaged is left out, and so evaluated again.
The files that a call left are in a folder beside the log.
"""

import json
import math
import os
import re
import zlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ...analysis.study import RunEvaluations
from ...engine import InputError, Problem
from ...engine.base.arrays import Objects
from ...engine.base.machine import names_machine_failure
from ...engine.named_model import Others
from ...engine.problem import feasibility
from ...engine.run.result import Evaluations
from ...engine.tables import columns, named_apart
from ..spec import Cell
from ..terminal.console import note
from ..usercode.known import known_rows
from .known_file import load_known
from .problem_file import described, later_features, needs_format_3
from .run_file import refuse_newer
from .workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd

Rows: TypeAlias = np.ndarray[Any, Any]
STATUSES = ("ok", "raised", "timeout", "crashed", "failed")
"""How a call ended. `failed` ended its run too."""
ERROR_FILE = "mmolab-error.txt"
_PASSED_LIMIT = re.compile(r"The call passed the limit of (\S+) s")
"""How the error of a call that timed out begins. No row holds the limit."""


def new_rows(problem: Problem, count: int) -> Rows:
    """Make empty rows of a log.

    `index` counts an island's evaluations from 0. `elapsed` is the run's time at the answer.
    """
    return np.zeros(
        count,
        [
            ("island", "<u2"),
            ("status", "u1"),
            ("repeated", "?"),
            ("index", "<i8"),
            ("seconds", "<f8"),
            ("elapsed", "<f8"),
            ("X", "<f8", (problem.n_var,)),
            ("outputs", "<f8", (problem.n_obj + problem.n_constr,)),
            ("others", object) if problem.declaration else ("checksum", "<u4"),
        ],
    )


def encode_header(cell: Cell, seed: int, problem: Problem) -> bytes:
    declared = {
        "lower": problem.lower.tolist(),
        "upper": problem.upper.tolist(),
        "n_obj": problem.n_obj,
        "maximize": np.flatnonzero(problem.sign < 0).tolist(),
        "variables": problem.variables,
        "objectives": problem.objectives,
    }
    facts = {
        "format": 3 if needs_format_3(problem) or cell.known else 2,
        "problem_key": cell.problem.key,
        "seed": seed,
        **({"known": cell.known} if cell.known else {}),
    }
    return json.dumps(facts | {"problem": declared | later_features(problem)}).encode() + b"\n"


def encode_rows(rows: Rows) -> bytes:
    if rows.dtype.hasobject:
        return b"".join(map(_encode_line, rows.tolist()))
    rows = rows.copy()
    rows["checksum"] = _checksums(rows)
    return rows.tobytes()


def _decode_rows(content: bytes, layout: np.dtype[Any]) -> Rows:
    """Read the rows whose checksums are right."""
    if layout.hasobject:
        lines = (line.partition(b" ") for line in content.split(b"\n"))
        whole = [text for checksum, _, text in lines if checksum == b"%08x" % zlib.crc32(text)]
        return np.array([tuple(json.loads(text)) for text in whole if text], layout)
    rows: Rows = np.frombuffer(content, layout, len(content) // layout.itemsize)
    return rows[np.flatnonzero(rows["checksum"] == _checksums(rows))]


def _encode_line(row: tuple[Any, ...]) -> bytes:
    text = json.dumps(row, default=np.ndarray.tolist).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def others_of(row: Any) -> Others:
    """Give the other outputs in a row of a log."""
    others: Others = row["others"] if row.dtype.hasobject else {}
    return others


def read_header(path: Path) -> dict[str, Any] | None:
    """Read the first line of a log. Returns None if the log is missing or damaged."""
    try:
        with path.open("rb") as file:
            header: dict[str, Any] = json.loads(file.readline())
        refuse_newer(header["format"], path)
        return header if header["problem_key"] else None
    except InputError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def costly_logs(workspace: Workspace) -> dict[tuple[str, int], list[Path]]:
    """List the logs of costly runs, by the key of their problem and their seed."""
    logs = defaultdict(list)
    for path in sorted(workspace.log_file("").parent.glob("*.log")):
        if (header := read_header(path)) and header["problem"].get("costly"):
            logs[header["problem_key"], header["seed"]].append(path)
    return dict(logs)


@dataclass(frozen=True, eq=False)
class EvaluationLog:
    path: Path
    problem: Problem
    """Without its function."""
    seed: int
    rows: Rows
    known: str | None
    """The digest of the known evaluations that its run was given."""

    @classmethod
    def read(cls, path: Path) -> "EvaluationLog | None":
        if not (header := read_header(path)):
            return None
        problem = described(**header["problem"])
        content, layout = path.read_bytes().partition(b"\n")[2], new_rows(problem, 0).dtype
        return cls(
            path, problem, header["seed"], _decode_rows(content, layout), header.get("known")
        )

    @property
    def from_the_model(self) -> Rows:
        """Give the rows that hold the model's own values, and not those of a user's table."""
        rows: Rows = self.rows[~self.rows["repeated"]] if self.known else self.rows
        return rows

    def error(self, row: Any) -> str:
        if not row["status"]:
            return ""
        path = call_folder(self.path, row) / ERROR_FILE
        return path.read_text("utf-8") if path.is_file() else ""

    def to_retry(self, limit: float | None) -> set[bytes]:
        """Give the designs that passed a time limit below this one, or met a machine's failure."""
        designs, today = set(), float(f"{limit or math.inf:g}")
        for row in self.rows[self.rows["status"] > 0]:
            status, error = STATUSES[row["status"]], self.error(row)
            if status == "timeout":
                stated = _PASSED_LIMIT.match(error)
                is_stale = today > (float(stated[1]) if stated else row["seconds"] or math.inf)
            else:
                is_stale = status == "raised" and names_machine_failure(error)
            if is_stale:
                designs.add(row["X"].tobytes())
        return designs

    def evaluations(self) -> RunEvaluations:
        """List the known evaluations, and then the run's own in the order asked.

        Of a repeated call, the last answer counts.
        """
        problem = self.problem
        latest = {
            (row["island"], row["index"], row["X"].tobytes()): i for i, row in enumerate(self.rows)
        }
        rows = self.rows[[latest[key] for key in sorted(latest, key=lambda key: key[:2])]]
        rows = np.concatenate([self._known_rows(), rows])
        verdict = feasibility(rows["outputs"], problem.n_obj)
        status = np.select(
            [rows["status"] > 0, verdict.infeasible, verdict.feasible],
            [np.array(STATUSES)[rows["status"]], "infeasible", "ok"],
            "invalid",
        )
        values = np.where(rows["status"][:, None] > 0, np.nan, rows["outputs"])
        others = rows["others"].copy() if problem.declaration else None
        arrays = Evaluations(rows["X"].copy(), values, others)
        return RunEvaluations(problem, self._table(rows, status, others), arrays)

    def _known_rows(self) -> Rows:
        """Give the known evaluations as rows that come before the first."""
        if not self.known:
            return self.rows[:0]
        try:
            known = known_rows(load_known(Workspace(self.path.parents[1]), self.known)[0])
        except InputError as error:
            note(f"Warning: {error}")
            return self.rows[:0]
        rows = new_rows(self.problem, len(known.X))
        rows["index"], rows["repeated"], rows["X"], rows["outputs"] = (
            -1,
            True,
            known.X,
            known.outputs,
        )
        if rows.dtype.hasobject:
            rows["others"] = {} if known.others is None else known.others
        return rows

    def _table(self, rows: Rows, status: Any, others: Objects | None) -> "pd.DataFrame":
        import pandas as pd

        users = columns(self.problem, rows["X"], rows["outputs"], others)
        leading = {"island": rows["island"] + 1} if rows["island"].any() else {}
        leading["evaluation"] = rows["index"] + 1
        trailing = {
            "status": status,
            "seconds": rows["seconds"],
            "repeated": rows["repeated"],
            "error": [self.error(row) for row in rows],
        }
        return pd.DataFrame(named_apart(leading, users) | users | named_apart(trailing, users))


def call_folder(log: Path, row: Any) -> Path:
    """Name the folder for a call's files by its number, and by its island unless that is 1."""
    island = f"island{row['island'] + 1}-" if row["island"] else ""
    return log.with_suffix("") / f"{island}{row['index'] + 1}"


def append_rows(path: Path, rows: Rows) -> None:
    """Append rows, so that no partial last row spoils them, and sync the file to disk."""
    with path.open("r+b") as file:
        start, end = len(file.readline()), file.seek(0, os.SEEK_END)
        if rows.dtype.hasobject:
            file.seek(end - 1)
            file.write(b"" if file.read(1) == b"\n" else b"\n")  # A partial line is left out.
        else:
            file.seek(end - (end - start) % rows.itemsize)
        file.write(encode_rows(rows))
        file.flush()
        os.fsync(file.fileno())


def _checksums(rows: Rows) -> list[int]:
    content, width = memoryview(rows.tobytes()), rows.itemsize
    return [zlib.crc32(content[at : at + width - 4]) for at in range(0, len(content), width)]
