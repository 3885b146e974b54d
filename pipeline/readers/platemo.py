"""Read the metrics in PlatEMO's result files, Data/ALGORITHM/ALGORITHM_PROBLEM_M2_D30_1.mat."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...engine.scoring import find_indicator
from .arrays import read_struct
from .subjects import benchmark_named
from .text import file_error, file_note, files_in, listed, read_bytes

_NAME = re.compile(r"(.+_.+)_M(\d+)(?:_D(\d+))?_(\d+)\.mat", re.IGNORECASE)
_EXPECTED = "PlatEMO's result files, named as NSGAII_ZDT1_M2_D30_1.mat"


def read_metrics(paths: Sequence[Path]) -> pd.DataFrame:
    """Read a row per file, indexed by its path. Folders are searched at any depth."""
    files = [file for path in paths for file in (_files_in(path) if path.is_dir() else [path])]
    files = list({file.resolve(): file for file in files}.values())
    index = pd.MultiIndex.from_product([list(map(str, files)), [0]])
    table = pd.DataFrame(map(_run, files), index)
    if not any(map(find_indicator, table.columns)):
        raise file_error(
            listed(paths, 2),
            "the metric structs hold no indicator that mmolab knows. PlatEMO saves those that it "
            "has computed: show IGD or HV in its experiment module, or give it 'metName', {'IGD'}.",
        )
    return table


def _files_in(folder: Path) -> list[Path]:
    expected = (
        f"{_EXPECTED}. Name a table such as jMetal's QualityIndicatorSummary.csv itself, "
        "and give VAR and FUN files to `mmolab score`."
    )
    return files_in(folder, _NAME, expected, "not named like PlatEMO's results")


def _run(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    if not (name := _NAME.fullmatch(path.name)):
        raise file_error(
            path, f"of MAT files, a report reads {_EXPECTED}. Solutions go to `mmolab score`."
        )
    algorithm, problem = _subjects(path, name[1])
    sizes = {"problem.M": float(name[2]), "problem.D": float(name[3] or "nan")}
    run = {"algorithm": algorithm, "problem": problem, "seed": int(name[4])}
    return {**run, **_metrics(path, data), **sizes, **run}


def _subjects(path: Path, both: str) -> tuple[str, str]:
    """Split ALGORITHM_PROBLEM. Either may hold underscores, as in MO_Ring_PSO_SCD_MMF1_e."""
    splits = [(both[:i], both[i + 1 :]) for i in range(len(both)) if both[i] == "_"]
    for fitting in (
        [split for split in splits if split[0] == path.absolute().parent.name],
        [split for split in splits if benchmark_named(split[1])],
        splits,
    ):
        if len(fitting) == 1:
            return fitting[0]
    raise file_error(
        path,
        f"cannot tell the algorithm from the problem in {both}. "
        "Put the file in a folder that is named after the algorithm, as PlatEMO does.",
    )


def _metrics(path: Path, data: bytes) -> dict[str, float]:
    """Read the last value of each metric, which has one for each saved population."""
    fields = read_struct(path, data, "metric")
    if others := [name for name, values in fields.items() if values.dtype.kind not in "fiu"]:
        file_note(path, f"left out the metrics {listed(others)}, which are not numbers.")
    return {
        "seconds" if name == "runtime" else find_indicator(name) or name.lower(): float(values[-1])
        for name, values in fields.items()
        if name not in others and values.size
    }
