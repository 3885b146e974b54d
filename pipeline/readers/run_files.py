"""Find the files that other tools save for each run, and tell from its path which run a file is.

jMetal saves solutions as data/ALGORITHM/PROBLEM/VAR0.csv, and jMetalPy also as
VAR.ALGORITHM.PROBLEM. PlatEMO saves metrics as Data/ALGORITHM/ALGORITHM_PROBLEM_M2_D30_1.mat.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...analysis.compare.foreign import find_foreign
from ...engine import InputError
from ...engine.base.names import name_key
from ...engine.scoring import find_indicator
from .arrays import read_struct
from .subjects import benchmark_named
from .text import file_error, file_note, listed, read_bytes

_DATA = "csv|tsv|txt|dat|npy|npz|mat|xlsx"
_JMETAL = re.compile(
    r"(?!.*\.(?:png|jpg|pdf|eps|svg|html)$)"  # jMetalPy names its plots after the FUN file.
    rf"(?:VAR|FUN)(?:\.(?P<label>(?!(?:{_DATA})\b)\D.*?))??"
    rf"(?:(?(label)\.|\.?)(?P<run>\d+))?(?:\.(?:{_DATA}))?"
)
_RUN = re.compile(r"(?:^|[-_. ]+)(?:var|fun|run|seed|solutions)?[-_. ]*(\d*)$", re.IGNORECASE)
_PLATEMO = re.compile(r"(.+_.+)_M(\d+)(?:_D(\d+))?_(\d+)\.mat", re.IGNORECASE)
_PLATEMO_FILES = "PlatEMO's result files, named as NSGAII_ZDT1_M2_D30_1.mat"


class RunName(NamedTuple):
    algorithm: str
    problem: str
    seed: int


class RunFiles(NamedTuple):
    algorithm: str
    problem: str
    seed: int
    solutions: Path | None
    objectives: Path | None
    """A FUN file."""


def is_fun_file(path: Path) -> bool:
    """Tell whether a file has the name under which jMetal saves objective values."""
    return bool(_JMETAL.fullmatch(path.name)) and path.name.startswith("FUN")


def find_runs(paths: Sequence[Path], problem: str | None, algorithm: str | None) -> list[RunFiles]:
    """Group files into runs. Their paths give the problem and algorithm where those are None."""
    expected = (
        "jMetal's VAR or FUN files, as in ALGORITHM/PROBLEM/VAR0.csv or VAR.ALGORITHM.PROBLEM. "
        "Name other files one by one."
    )
    files = _files(paths, _JMETAL, expected, "not the VAR or FUN file of a run")
    runs: dict[tuple[str, str, int], dict[str, Path]] = {}
    others = []
    for file in dict.fromkeys(files):
        named = run_named_by(file, problem)
        if problem and not _is_problem(named.problem, problem) and benchmark_named(named.problem):
            others.append(file if named.problem in file.name else file.parent)
            continue
        if not problem and not benchmark_named(named.problem):
            raise file_error(file, f"{named.problem} is no built-in problem. Give --problem.")
        run = algorithm or named.algorithm, problem or named.problem, named.seed
        kind = "FUN" if is_fun_file(file) else "VAR"
        if (first := runs.setdefault(run, {}).setdefault(kind, file)) != file:
            raise InputError(
                f"{first} and {file} are both run {run[2]} of {run[0]}. Name the files as in "
                "ALGORITHM_1.csv or ALGORITHM/PROBLEM/VAR1.csv."
            )
    if not runs:
        raise file_error(listed(dict.fromkeys(others)), f"this is another problem than {problem}.")
    if others:
        file_note(listed(dict.fromkeys(others)), f"left out, as another problem than {problem}.")
    return [
        RunFiles(*run, kinds.get("VAR"), kinds.get("FUN")) for run, kinds in sorted(runs.items())
    ]


def run_named_by(file: Path, problem: str | None) -> RunName:
    """Read the algorithm, problem and seed from a file's name, and the rest from its folders."""
    folder, its_problem = file.parent.resolve(), ""
    stem = file.name if file.suffix[1:].isdecimal() else file.stem
    if jmetal := _JMETAL.fullmatch(file.name):
        label, its_problem = _split_label(jmetal["label"] or "", problem)
        stem = f"{label}.{jmetal['run']}" if jmetal["run"] else label
    number = _RUN.search(stem)
    name = stem[: number.start()] if number else stem
    is_problems = _is_problem(folder.name, problem) if problem else not its_problem
    name = name or (folder.parent if is_problems else folder).name
    seed = int(number[1]) if number and number[1] else 1
    return RunName(name, its_problem or folder.name, seed)


def _split_label(label: str, problem: str | None) -> tuple[str, str]:
    """Split jMetalPy's ALGORITHM.PROBLEM or ALGORITHM-PROBLEM. A part that is absent is empty."""
    for start in [0, *(found.end() for found in re.finditer("[.-]", label))]:
        if benchmark_named(label[start:]) or _is_problem(label[start:], problem):
            return label[:start][:-1], label[start:]
    algorithm, dot, rest = label.partition(".")
    return (algorithm, rest) if dot else (label, "")


def _is_problem(name: str, problem: str | None) -> bool:
    return bool(name and problem and _key(name) == _key(problem))


def _key(problem: str) -> str:
    """Reduce a problem's name so that the folder `Truss` matches truss.py:truss."""
    return benchmark_named(problem) or name_key(Path(problem.rpartition(":")[2]).stem)


def read_metrics(paths: Sequence[Path]) -> dict[str, dict[str, Any]]:
    """Read the run and its metrics from each of PlatEMO's result files, by the file's path."""
    expected = (
        f"{_PLATEMO_FILES}. Name a table such as jMetal's QualityIndicatorSummary.csv itself, "
        "and give VAR and FUN files to `mmolab score`."
    )
    files = _files(paths, _PLATEMO, expected, "not named like PlatEMO's results")
    distinct = {file.resolve(): file for file in files}
    runs = {str(file): _platemo_run(file) for file in distinct.values()}
    if not any(find_indicator(name) or find_foreign(name) for run in runs.values() for name in run):
        raise file_error(
            listed(paths, 2),
            "the metric structs hold no indicator that mmolab knows. PlatEMO saves those that it "
            "has computed: show IGD or HV in its experiment module, or give it 'metName', {'IGD'}.",
        )
    return runs


def _platemo_run(path: Path) -> dict[str, Any]:
    data = read_bytes(path)
    if not (name := _PLATEMO.fullmatch(path.name)):
        raise file_error(
            path, f"of MAT files, a report reads {_PLATEMO_FILES}. Solutions go to `mmolab score`."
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


def _files(
    paths: Sequence[Path], pattern: re.Pattern[str], expected: str, left_out_as: str
) -> list[Path]:
    """Replace each folder with its matching files, at any depth. A note names its other files."""
    found = []
    for path in paths:
        if not path.is_dir():
            found.append(path)
            continue
        files = sorted(file for file in path.rglob("[!.]*") if file.is_file())
        if not (matching := [file for file in files if pattern.fullmatch(file.name)]):
            raise file_error(path, f"a folder must hold {expected}")
        if others := dict.fromkeys(file.name for file in files if not pattern.fullmatch(file.name)):
            file_note(path, f"left out {listed(others)}, as {left_out_as}.")
        found += matching
    return found
