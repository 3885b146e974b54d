"""What a search tried and chose. The study's table has none of its runs, only the verdict's."""

from dataclasses import dataclass, field
from typing import Any

from ..engine.base.settings_text import format_settings

TUNED = " (tuned)"


@dataclass
class Trial:
    setting: dict[str, Any]
    """Empty for the defaults."""
    ranks: list[float] = field(default_factory=list)
    """Its mean rank in each stage that it reached, from 0 for the best to 1."""
    refusal: str = ""
    """Why the algorithm does not take the setting, if so."""


@dataclass
class Tuning:
    algorithm: str
    indicator: str
    space: dict[str, str]
    """The interval or list of each parameter, as it is typed."""
    defaults: dict[str, Any]
    stages: list[int]
    """The number of seeds in each."""
    held_out: list[str]
    """Values of `problem_key`."""
    trials: list[Trial] = field(default_factory=list)
    """The defaults come first."""
    winner: int | None = None
    """A position in `trials`, once the search has ended."""
    runs: int = 0
    failures: int = 0

    @property
    def tuned_label(self) -> str:
        """The winner's `algorithm` in the table."""
        return self.algorithm + TUNED

    def values(self, trial: int) -> dict[str, Any]:
        return self.defaults | self.trials[trial].setting

    def text(self, trial: int) -> str:
        return format_settings(self.values(trial))
