"""The values that the runs of one problem and seed have paid for, which all of them share."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....engine.named_model import Others
from ...store.evaluation_log import STATUSES, EvaluationLog, Rows, costly_logs, others_of
from ...store.workspace import Workspace
from ..job import Job
from .call import Answer


class PaidValues:
    """The calls that succeeded, by design. One that failed may work in another run."""

    def __init__(self) -> None:
        self._outputs: dict[bytes, bytes] = {}
        self._others: dict[bytes, Others] = {}

    def add(self, rows: Rows) -> None:
        """Take in rows of a log. The first value of a design stands."""
        rows = rows[rows["status"] == STATUSES.index("ok")]
        for i, (x, outputs) in enumerate(zip(rows["X"], rows["outputs"], strict=True)):
            if (design := x.tobytes()) not in self._outputs:
                self._outputs[design] = outputs.tobytes()
                if rows.dtype.hasobject:
                    self._others[design] = others_of(rows[i])

    def answer(self, design: bytes) -> Answer | None:
        if (outputs := self._outputs.get(design)) is None:
            return None
        return Answer("ok", np.frombuffer(outputs).tolist(), others=self._others.get(design, {}))


class PaidIndex:
    """Reads the logs of each problem and seed once, and forgets them after its last run."""

    def __init__(self, workspace: Workspace, jobs: Sequence[Job]) -> None:
        self._logs = costly_logs(workspace) if jobs else {}
        self._unfinished = Counter(map(sharing_key, jobs))
        self._values: dict[tuple[str, int], PaidValues] = {}

    def values_for(self, job: Job) -> PaidValues:
        if (key := sharing_key(job)) not in self._values:
            self._values[key] = PaidValues()
            for log in filter(None, map(EvaluationLog.read, self._logs.get(key, ()))):
                self._values[key].add(log.from_the_model)
        return self._values[key]

    def release(self, job: Job) -> None:
        """Note that a run has ended."""
        self._unfinished[key := sharing_key(job)] -= 1
        if not self._unfinished[key]:
            del self._values[key]


def sharing_key(job: Job) -> tuple[str, int]:
    """Give what runs must have in common for a design to have the same value in them."""
    return job.cell.problem.key, job.seed
