"""What a workspace holds of earlier work, so that a new plan wastes none of it."""

from collections.abc import Sequence

from ...engine import Problem
from ...engine.base.arrays import Floats
from ...engine.run.result import Evaluations
from ..planning.earlier import Earlier
from ..spec import Cell, Component
from ..store.workspace import Workspace
from ..usercode.known import STUDY
from ..usercode.source import Source
from .edits import Edits
from .evaluations import kept_evaluations, study_evaluations
from .logs import first_sound_attempt


class StoredWork(Earlier):
    """Answers a plan's questions from a workspace. It writes nothing."""

    def __init__(self, workspace: Workspace, edits: Edits) -> None:
        self._workspace, self._edits = workspace, edits

    def designs(self, name: str) -> Floats:
        return self._workspace.designs(name)

    def evaluations(
        self, name: str, component: Component, problem: Problem, *, alone: bool
    ) -> Evaluations:
        rest = name.partition(":")[2]
        if name.startswith(STUDY):
            return study_evaluations(self._workspace, rest, component, problem, alone=alone)
        return kept_evaluations(self._workspace, rest, component, problem)

    def before_trial(self, component: Component, source: Source) -> None:
        self._edits.before_trial(component, source)

    def settled(self, component: Component, source: Source) -> Source:
        return self._edits.settled(component, source)

    def attempt(self, cell: Cell, seeds: Sequence[int], limit: float | None) -> int:
        return first_sound_attempt(self._workspace, cell, seeds, limit)
