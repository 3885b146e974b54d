"""The rows of results.csv as they arrive, kept small: a study may have a million."""

import array
import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...analysis.study import columns_of

if TYPE_CHECKING:  # pandas is slow to import, and not needed until the runs are done.
    import pandas as pd

Row = dict[str, Any]


class Rows:
    def __init__(self, columns: Sequence[str]) -> None:
        self._columns, measured = columns, columns_of("count", "time", "indicator")
        self._numbers = {name: array.array("d") for name in columns if name in measured}
        self._others: dict[str, list[Any]] = {x: [] for x in columns if x not in measured}
        self._positions: dict[str, int] = {}

    def __contains__(self, run: str) -> bool:
        return run in self._positions

    def add(self, row: Row) -> None:
        """It replaces an earlier row of the same run."""
        self._positions[row["run"]] = len(self._others["run"])
        for name, numbers in self._numbers.items():
            numbers.append(math.nan if row.get(name) is None else row[name])
        for name, others in self._others.items():
            value = row.get(name)
            others.append(sys.intern(value) if type(value) is str else value)

    def table(self, runs: Iterable[str]) -> "pd.DataFrame":
        import pandas as pd

        order = [self._positions[run] for run in runs]
        found: dict[str, Any] = {name: np.array(x)[order] for name, x in self._numbers.items()}
        for name, others in self._others.items():
            found[name] = pd.Series([others[i] for i in order], dtype=object).infer_objects()
        return pd.DataFrame({name: found[name] for name in self._columns}, copy=False)
