"""What a report found, in short. It is kept with the report, which can then be reused.

Reading it needs neither pandas nor Matplotlib.
"""

import dataclasses
import functools
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from .folder import read_stamp, write_stamp

if TYPE_CHECKING:
    import pandas as pd

Rows = Sequence[Sequence[str]]
"""A table as text, with its header first."""


@dataclass(frozen=True)
class Summary:
    sentences: tuple[str, ...]
    winner: str | None
    """The algorithm that ranks first, if there are several and one does so alone."""
    ranking: Rows = ()
    designs: Sequence[tuple[str, Rows, str]] = ()
    """For each problem of the user's: a sentence, its groups of designs, and its page."""
    optima: Mapping[str, tuple[str, Rows]] = field(default_factory=dict)
    """By page, if all its problem's variables are discrete: a sentence and the optimal designs."""

    @functools.cached_property
    def table(self) -> "pd.DataFrame":
        """The ranking, as text."""
        import pandas as pd

        header, *rows = self.ranking or [()]
        return pd.DataFrame(rows, columns=list(header))


def keep_summary(root: Path, inputs: str, summary: Summary) -> None:
    """`inputs` stands for all that the report in `root` was made from."""
    write_stamp(root, {"inputs": [inputs, _maker()], "summary": dataclasses.asdict(summary)})


def kept_summary(root: Path, inputs: str) -> Summary | None:
    """None unless the report is whole, and this code made it from the same inputs."""
    stamp = read_stamp(root)
    if not stamp or stamp["inputs"] != [inputs, _maker()]:
        return None
    return Summary(**stamp["summary"] | {"sentences": tuple(stamp["summary"]["sentences"])})


@functools.cache
def _maker() -> str:
    layer = Path(__file__).parents[1]
    sources = sorted([*layer.rglob("*.py"), *layer.glob("output/templates/*")])
    libraries = [version(name).encode() for name in ("matplotlib", "pandas", "plotly")]
    return hashlib.sha256(b"".join([*map(Path.read_bytes, sources), *libraries])).hexdigest()
