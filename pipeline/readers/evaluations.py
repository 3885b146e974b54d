"""Read a file of evaluations: designs, with their objectives and constraints."""

from pathlib import Path

import numpy as np

from ...engine import Problem
from ...engine.base.arrays import Floats
from ...engine.tables import output_names
from .solution_table import read_table
from .solutions import checked_variables
from .text import file_error, file_note, listed


def read_evaluations(path: Path, problem: Problem) -> tuple[Floats, Floats]:
    """Give the designs, and the outputs that the file states. An empty cell is NaN."""
    table = read_table(path, problem)
    X, values = checked_variables(table, problem), np.hstack([table.F, table.G])
    if values.shape[1] < len(names := output_names(problem)):
        raise file_error(
            path,
            f"it needs the columns {listed(names, 20)}, as the model is costly. "
            f"mmolab {table.reading.replace(table.doubt, '')}",
        )
    file_note(path, table.reading)
    if empty := np.count_nonzero(np.isnan(values).any(axis=1)):
        file_note(path, f"{empty} of {len(X)} rows lack an output, and so count as invalid.")
    return X, values
