"""What a workspace holds of earlier work, so that a new plan wastes none of it."""

from collections.abc import Sequence

from ...engine.base.arrays import Floats
from ..planning.earlier import Earlier
from ..spec import Cell
from ..store.workspace import Workspace
from .logs import first_sound_attempt


class StoredWork(Earlier):
    """Answers a plan's questions from a workspace. It writes nothing."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def designs(self, name: str) -> Floats:
        return self._workspace.designs(name)

    def attempt(self, cell: Cell, seeds: Sequence[int], limit: float | None) -> int:
        return first_sound_attempt(self._workspace, cell, seeds, limit)
