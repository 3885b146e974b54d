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
    names = output_names(problem)
    # The reader of solutions knows objectives only, so the constraints go as objectives too.
    with_constraints = Problem(
        problem.function,
        problem.lower,
        problem.upper,
        len(names),
        variables=problem.variables,
        objectives=names,
        integers=problem.integers,
        choices=problem.choices,
    )
    table = read_table(path, with_constraints)
    X = checked_variables(table, problem)
    if not table.F.size:
        raise file_error(path, f"it needs the columns {listed(names)}, as the model is costly.")
    file_note(path, table.reading.replace("the objectives", "the outputs"))
    if empty := np.count_nonzero(np.isnan(table.F).any(axis=1)):
        file_note(path, f"{empty} of {len(X)} rows lack an output, and so count as invalid.")
    return X, table.F
