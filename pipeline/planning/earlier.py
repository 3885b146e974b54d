"""What a plan needs to know of earlier work. A workspace has the answers: see pipeline/earlier."""

from collections.abc import Sequence

from ...engine import InputError, Problem
from ...engine.base.arrays import Floats
from ...engine.run.result import Evaluations
from ..spec import Cell, Component
from ..usercode.source import Source


class Earlier:
    """Answers as if nothing had been run yet."""

    def designs(self, name: str) -> Floats:
        """Give the solutions of run:KEY, or the earlier start designs:DIGEST."""
        raise InputError(f"start={name} needs a workspace.")

    def evaluations(
        self, name: str, component: Component, problem: Problem, *, alone: bool
    ) -> Evaluations:
        """Give those of study:NAME or evaluations:DIGEST. `alone`: the plan has one problem."""
        raise InputError(f"known={name} needs a workspace.")

    def before_trial(self, component: Component, source: Source) -> None:
        """Say, before a costly problem's trial call, if an edit has cost it its evaluations."""

    def settled(self, component: Component, source: Source) -> Source:
        """Give a costly problem's source, with its old digest if an edit has changed no meaning."""
        return source

    def attempt(self, cell: Cell, seeds: Sequence[int], limit: float | None) -> int:
        """Give the first attempt at a costly cell in which no call must be made again."""
        return 0
