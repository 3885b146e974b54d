"""Read a file of evaluations: designs, with their objectives and constraints."""

from pathlib import Path

import numpy as np

from ...engine import Problem
from ...engine.run.result import Evaluations
from ...engine.tables import from_named, others_of, output_names
from .solution_table import read_table
from .solutions import checked_variables
from .text import file_error, file_note, listed


def read_evaluations(path: Path, problem: Problem) -> Evaluations:
    """Give the designs, and the outputs that the file states. An empty cell is NaN."""
    table = read_table(path, problem)
    X, values = checked_variables(table, problem), np.hstack([table.F, table.G])
    if values.shape[1] < len(names := output_names(problem)):
        raise file_error(
            path,
            f"it needs the columns {listed(names, 20)}, as the model is costly. "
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
    if empty := np.count_nonzero(np.isnan(values).any(axis=1)):
        file_note(path, f"{empty} of {len(X)} rows lack an output, and so count as invalid.")
    return Evaluations(X, from_named(problem, values), others)
