"""Read a file of evaluations: designs, with their objectives and constraints."""

from pathlib import Path

import numpy as np

from ...engine import Problem
from ...engine.run.result import Evaluations
from ...engine.tables import from_named, others_of, output_names
from .solution_table import read_table
from .solutions import checked_variables, variables_as_given
from .text import file_error, file_note, listed


def read_evaluations(path: Path, problem: Problem, *, as_known: bool = False) -> Evaluations:
    """Give the designs, and the outputs that the file states. An empty cell is NaN.

    `as_known` leaves it to the caller to count the rows that are out of bounds or incomplete.
    """
    table = read_table(path, problem)
    X = (variables_as_given if as_known else checked_variables)(table, problem)
    values = np.hstack([table.F, table.G])
    if values.shape[1] < len(names := output_names(problem)):
        reason = "as known designs are not evaluated" if as_known else "as the model is costly"
        raise file_error(
            path,
            f"it needs the columns {listed(names, 20)}, {reason}. "
            f"mmolab {table.reading.replace(table.doubt, '')}",
        )
    cells = {**dict(zip(names, values.T.tolist(), strict=True)), **table.rest}
    others = others_of(problem, cells, len(X))
    kept = [x for x in table.rest if others is not None and any(x in row for row in others)]
    reading = table.reading
    if kept:
        left_out = [title for title in table.rest if title not in kept]
        reading = f"{reading.partition(' Left out ')[0]} Kept {listed(kept)} as other outputs."
        reading += f" Left out {listed(left_out)}." if left_out else ""
    file_note(path, reading)
    if not as_known and (empty := np.count_nonzero(np.isnan(values).any(axis=1))):
        file_note(path, f"{empty} of {len(X)} rows lack an output, and so count as invalid.")
    return Evaluations(X, from_named(problem, values), others)
