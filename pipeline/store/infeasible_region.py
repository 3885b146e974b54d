"""Where a problem of two variables is infeasible, for figures to shade.

A user's problem is sampled once, when its study is saved, so that reports never run their code.
"""

import contextlib
import io
import math
import time
from pathlib import Path

import numpy as np

from ...engine import InputError, Problem
from ...engine.base.arrays import Bools
from ...engine.problem import feasibility, outputs
from ...engine.run.generators import seed_globals
from ...engine.variables import has_joint_columns, is_discrete, is_logarithmic
from ..usercode.load import load_problem
from ..usercode.sandbox import CallFailed, Sandbox
from ..usercode.source import Source

_COARSEST, _FINEST = 16, 256
_SECONDS = 0.25
"""Once a grid takes longer, no finer one is tried."""
_LIMIT = 20


def can_be_sampled(problem: Problem) -> bool:
    is_plane = problem.n_var == 2 and bool((problem.lower < problem.upper).all())
    return (
        is_plane and not has_joint_columns(problem) and problem.n_constr > 0 and not problem.costly
    )


def infeasible_cells(problem: Problem, size: int = _FINEST) -> Bools:
    """Equal cells, judged at their centres. A whole number or a choice is one unit wide."""
    margin = is_discrete(problem) / 2
    centres = np.linspace(problem.lower - margin, problem.upper + margin, 2 * size + 1)[1::2]
    for k in np.flatnonzero(is_logarithmic(problem)):
        centres[:, k] = np.geomspace(problem.lower[k], problem.upper[k], 2 * size + 1)[1::2]
    first, second = np.where(margin > 0, np.rint(centres), centres).T
    (first, rows), (second, columns) = (np.unique(x, return_inverse=True) for x in (first, second))
    X = np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1).reshape(-1, 2)
    allowed = feasibility(outputs(problem, X), problem.n_obj).meets_constraints
    cells: Bools = ~allowed.reshape(len(first), len(second))[np.ix_(rows, columns)]
    return cells


def encode_region(source: Source, sandbox: Sandbox) -> bytes:
    """A model may hang or crash where no run would go. It then has no region, for good."""
    arrays = {}
    with contextlib.suppress(CallFailed, InputError):
        if (cells := sandbox.call(f"{__name__}:finest_cells", source, limit=_LIMIT)) is not None:
            arrays["cells"] = cells
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def finest_cells(source: Source) -> Bools | None:
    """None if the model is too slow for a useful grid."""
    problem, cells = load_problem(source), None
    seed_globals([1])
    for level in range(int(math.log2(_FINEST)) + 1):
        start = time.perf_counter()
        cells = infeasible_cells(problem, 2**level)
        if level and time.perf_counter() - start > _SECONDS:  # The first call may compile.
            break
    return cells if cells is not None and len(cells) >= _COARSEST else None


def read_region(path: Path) -> Bools | None:
    if not path.exists():
        return None
    with np.load(path) as arrays:
        cells: Bools | None = arrays.get("cells")
        return cells
