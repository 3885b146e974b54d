"""What runs inside the sandbox.

That is one evaluation of a costly problem, in a folder of its own, or a batch of a cheap one.
"""

import os
import pickle
import shutil
import tempfile
from pathlib import Path

import numpy as np

from ...engine import Problem
from ...engine.base.arrays import Floats
from ...engine.named_model import Others
from ...engine.problem import outputs_or_nan
from ...engine.run.evaluators import evaluate_alone
from ...engine.run.generators import seed_globals
from .load import import_copy, load_problem
from .source import Source

_loaded: dict[str, tuple[Source, Path]] = {}
"""Each source, and the folder of its files in which it runs."""
_batches: list[Problem] = []


def prepare(identity: str, pickled: bytes | None, scratch: Path) -> Path:
    """Fill the folder with the problem's files. Returns the call's current folder."""
    if pickled:
        source = pickle.loads(pickled)
        load_problem(source)
        _loaded[identity] = source, Path(source.working_folder)
    source, working = _loaded[identity]
    if source.kind == "python":
        package, _ = import_copy(source)
        root = package.areas[0]
        if package.working.is_relative_to(root):  # Until the first call, it may have moved itself.
            working = package.working.relative_to(root)
            _loaded[identity] = source, working
        shutil.copytree(root, scratch, symlinks=True, dirs_exist_ok=True)
        package.working = scratch / working
    os.chdir(scratch / working)
    return scratch / working


def evaluate(identity: str, seed: int, x: list[float]) -> tuple[list[float], str, Others]:
    values, error, others = evaluate_alone(load_problem(_loaded[identity][0]), seed, np.array(x))
    return values.tolist(), error, others


def prepare_batches(source: Source, folder: str) -> None:
    """Choose the cheap problem that `evaluate_batch` calls, and seed whatever noise it draws."""
    tempfile.tempdir = folder  # The caller removes it, as this process is killed in the end.
    _batches[:] = [load_problem(source)]
    seed_globals([0])


def evaluate_batch(X: Floats) -> Floats:
    return outputs_or_nan(_batches[0], X)
