"""Tell from its path which run a file of solutions is, as in jMetal's data/ALGORITHM/PROBLEM/VAR0.csv."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...engine import InputError
from ...engine.base.names import name_key
from .subjects import benchmark_named
from .text import file_error, file_note, files_in, listed

_JMETAL = re.compile(r"(VAR|FUN)\.?\d*(\.(csv|tsv|txt))?")
_RUN = re.compile(r"(?:^|[-_. ]+)(?:var|fun|run|seed|solutions)?[-_. ]*(\d*)$", re.IGNORECASE)


class RunFiles(NamedTuple):
    algorithm: str
    problem: str
    seed: int
    solutions: Path | None
    objectives: Path | None
    """A FUN file."""


def find_runs(paths: Sequence[Path], problem: str | None, algorithm: str | None) -> list[RunFiles]:
    """Group files into runs. Their paths give the problem and algorithm where those are None."""
    files = [file for path in paths for file in (_files_in(path) if path.is_dir() else [path])]
    runs: dict[tuple[str, str, int], dict[str, Path]] = {}
    others = []
    for file in dict.fromkeys(files):
        folder = file.parent.resolve()
        is_asked = problem and _key(folder.name) == _key(problem)
        if problem and not is_asked and benchmark_named(folder.name):
            others.append(file.parent)
            continue
        if not problem and not benchmark_named(folder.name):
            raise file_error(file, f"{folder.name} is no built-in problem. Give --problem.")
        stem = file.name if file.suffix[1:].isdecimal() else file.stem
        number = _RUN.search(stem)
        name = stem[: number.start()] if number else stem
        name = algorithm or name or (folder.parent if is_asked or not problem else folder).name
        run = name, problem or folder.name, int(number[1]) if number and number[1] else 1
        kind = "FUN" if _JMETAL.fullmatch(file.name) and file.name.startswith("FUN") else "VAR"
        if (first := runs.setdefault(run, {}).setdefault(kind, file)) != file:
            raise InputError(
                f"{first} and {file} are both run {run[2]} of {name}. Name the files as in "
                "ALGORITHM_1.csv or ALGORITHM/PROBLEM/VAR1.csv."
            )
    if not runs:
        raise file_error(listed(dict.fromkeys(others)), f"this is another problem than {problem}.")
    if others:
        file_note(listed(dict.fromkeys(others)), f"left out, as another problem than {problem}.")
    return [
        RunFiles(*run, kinds.get("VAR"), kinds.get("FUN")) for run, kinds in sorted(runs.items())
    ]


def _key(problem: str) -> str:
    """Reduce a problem's name so that the folder `Truss` matches truss.py:truss."""
    return benchmark_named(problem) or name_key(Path(problem.rpartition(":")[2]).stem)


def _files_in(folder: Path) -> list[Path]:
    expected = (
        "jMetal's files, as in ALGORITHM/PROBLEM/VAR0.csv or FUN0.csv. Name other files one by one."
    )
    return files_in(folder, _JMETAL, expected, "not the VAR or FUN file of a run")
