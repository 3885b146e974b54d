"""What a plan needs to know of earlier work. A workspace has the answers: see pipeline/earlier."""

from collections.abc import Sequence

from ...engine import InputError
from ...engine.base.arrays import Floats
from ..spec import Cell


class Earlier:
    """Answers as if nothing had been run yet."""

    def designs(self, name: str) -> Floats:
        """Give the solutions of run:KEY, or the earlier start designs:DIGEST."""
        raise InputError(f"start={name} needs a workspace.")

    def attempt(self, cell: Cell, seeds: Sequence[int], limit: float | None) -> int:
        """Give the first attempt at a costly cell in which no call must be made again."""
        return 0
