"""What a costly run has paid for. It resumes by replaying its seeded search against that."""

import dataclasses
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....engine import Problem
from ....engine.base.arrays import Floats
from ....engine.run.evaluators import answers
from ....engine.run.result import Evaluations
from ...store.evaluation_log import (
    ERROR_FILE,
    STATUSES,
    EvaluationLog,
    append_rows,
    call_folder,
    encode_header,
    new_rows,
    others_of,
)
from ...store.workspace import Workspace
from ..job import Job
from .call import Answer
from .paid import PaidValues

Place = tuple[int, int]
"""An island, and the index of an evaluation on it."""


def _answer(log: EvaluationLog, row: Any) -> Answer:
    outputs = row["outputs"].tolist()
    return Answer(STATUSES[row["status"]], outputs, log.error(row), others=others_of(row))


class Journal:
    """The log of one costly run, and every answer that the run need not pay for again."""

    def __init__(
        self,
        workspace: Workspace,
        job: Job,
        problem: Problem,
        paid: PaidValues,
        limit: float | None,
    ) -> None:
        """`paid` is shared with the runs of this problem and seed. `limit` is for one call."""
        self._workspace, self._problem, self._paid = workspace, problem, paid
        self.path = workspace.log_file(job.cell.run_key(job.seed))
        self._own: dict[bytes, Answer] = {}
        """By design. They go before the shared values, so that a replay takes the same course."""
        self._logged: set[tuple[Place, bytes]] = set()
        self._began = time.monotonic()
        if job.cell.attempt:
            before = dataclasses.replace(job.cell, attempt=job.cell.attempt - 1)
            if log := EvaluationLog.read(workspace.log_file(before.run_key(job.seed))):
                self._inherit(log, limit)
        if log := EvaluationLog.read(self.path):
            self._recall(log)
        else:
            if self.path.exists():  # Its header is damaged, but its rows may be worth rescuing.
                self.path.rename(self.path.with_suffix(f".damaged-{time.time_ns()}"))
            workspace.write(self.path, encode_header(job.cell, job.seed, problem))

    def know(self, known: Evaluations) -> None:
        """Answer from these evaluations too, and before the shared values."""
        for design, row in answers(self._problem, known).items():
            self._own.setdefault(design, Answer("ok", row.outputs.tolist(), others=row.others))

    def answer(self, design: bytes) -> Answer | None:
        """Give the answer for a design, unless it takes a call."""
        return self._own.get(design) or self._paid.answer(design)

    @property
    def elapsed(self) -> float:
        """The run's time, that of earlier commands included."""
        return time.monotonic() - self._began

    def ends_the_run(self, status: str) -> bool:
        return status == "failed" or (status != "ok" and self._problem.on_error == "raise")

    def has(self, place: Place, x: Floats) -> bool:
        return (place, x.tobytes()) in self._logged

    def reaches(self, place: Place) -> bool:
        """Whether that evaluation is logged, or a later one of its island."""
        return any(logged >= place and logged[0] == place[0] for logged, _ in self._logged)

    def write(self, entries: Sequence[tuple[Place, Floats, Answer]], *, repeated: bool) -> None:
        """Append evaluations to the log, with the files that their calls left."""
        if not entries:
            return
        rows = new_rows(self._problem, len(entries))
        for row, (place, x, answer) in zip(rows, entries, strict=True):
            row["island"], row["index"] = place
            row["status"], row["repeated"] = STATUSES.index(answer.status), repeated
            row["seconds"], row["elapsed"] = 0 if repeated else answer.seconds, self.elapsed
            row["X"], row["outputs"] = x, np.nan if answer.outputs is None else answer.outputs
            if self._problem.declaration:
                row["others"] = answer.others
            error = {ERROR_FILE: answer.error.encode(errors="replace")} if answer.error else {}
            for name, content in (({} if repeated else answer.files) | error).items():
                self._workspace.write(call_folder(self.path, row) / name, content)
        append_rows(self.path, rows)
        if not repeated:
            self._paid.add(rows)
        for place, x, answer in entries:
            if not self.ends_the_run(answer.status):
                self._own[x.tobytes()] = dataclasses.replace(answer, seconds=0.0, files={})
                self._logged.add((place, x.tobytes()))

    def _inherit(self, log: EvaluationLog, limit: float | None) -> None:
        """Take the answers of the attempt before, but for those that this one is to replace."""
        stale = log.to_retry(limit)
        for row in log.rows:
            design = row["X"].tobytes()
            if design not in stale and not self.ends_the_run(STATUSES[row["status"]]):
                self._own[design] = _answer(log, row)

    def _recall(self, log: EvaluationLog) -> None:
        """Take in what earlier commands logged.

        A call that ended the run is made again: a licence or a limit may have been the cause.
        """
        self._began -= float(log.rows["elapsed"].max(initial=0))
        self._paid.add(log.from_the_model)  # Another command may have added to it meanwhile.
        for row in log.rows:
            if not self.ends_the_run(STATUSES[row["status"]]):
                design = row["X"].tobytes()
                self._own[design] = _answer(log, row)
                self._logged.add(((int(row["island"]), int(row["index"])), design))
