"""Rebuild a problem or an algorithm from its source, in any process."""

import contextlib
import copy
import functools
import importlib.metadata
import re
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...engine import Algorithm, InputError, Problem
from ...engine.base.errors import DeclarationError
from ...engine.base.tracebacks import explain
from .importer import UserPackage, scratch_folder
from .objects import as_algorithm, as_problem
from .scripts import GUARD_ADVICE
from .source import Source

_packages: list[UserPackage] = []
known_parameters: dict[tuple[str, Path], type] = {}
"""What can be set on each problem, by its FILE.py:NAME and folder. Finding it loads the file."""


@functools.cache
def installed_algorithms() -> dict[str, importlib.metadata.EntryPoint]:
    """The algorithms that other packages register in the entry-point group `mmolab.algorithms`."""
    return {e.name: e for e in importlib.metadata.entry_points(group="mmolab.algorithms")}


@functools.cache
def load_problem(source: Source) -> Problem:
    """Rebuild a problem, in any process."""
    if source.held:
        return as_problem(source.held.value, source.name, source.arguments)
    if source.kind == "pymoo":
        return _pymoo_problem(source.target)
    if source.kind == "declared":
        return as_problem(None, source.name, source.arguments)
    if source.kind == "map":
        return load_map(_unpack(source) / source.target)
    package, module = import_copy(source)
    with blaming(source.target), package.entered():
        value = getattr(module, source.attribute)
        problem = copy.copy(as_problem(value, source.attribute, source.arguments))
        _ = problem.reference  # Made now, while its files are in reach.
    # A subclass may have an `evaluate` of its own, and all else goes through `_called`.
    for name in ["_called"] + ["evaluate"] * (type(problem).evaluate is not Problem.evaluate):
        setattr(problem, name, package.entered()(getattr(problem, name)))
    return problem


@functools.cache
def load_algorithm(source: Source) -> type[Algorithm]:
    """Rebuild an algorithm, in any process. Its instances can then be unpickled there."""
    if source.held:
        return as_algorithm(source.held.value, source.name, by_name=False)
    if source.kind == "installed":
        return load_installed(source.target)
    _, module = import_copy(source)
    return as_algorithm(getattr(module, source.attribute), source.attribute)


@functools.cache
def import_copy(source: Source) -> tuple[UserPackage, types.ModuleType]:
    root = _unpack(source)
    name = f"mmolab_user_{source.digest}"
    package = UserPackage(name, root / source.target, root / source.working_folder, [root])
    package.share()
    _packages.append(package)
    with blaming(source.target):
        return package, package.load()


def forget_loaded() -> None:
    """Load everything anew from now on: what a file reads as it loads may have changed."""
    for cached in (installed_algorithms, load_problem, load_algorithm, import_copy):
        cached.cache_clear()
    known_parameters.clear()
    while _packages:
        _packages.pop().unload()


def _unpack(source: Source) -> Path:
    root = scratch_folder()
    (root / source.working_folder).mkdir(parents=True, exist_ok=True)
    for name, content in source.files:
        (path := root / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        path.chmod(0o700)  # A declared file may be a program.
    return root


@contextlib.contextmanager
def blaming(file: str) -> Iterator[None]:
    """Turn whatever the user's code raises into an InputError that points at its line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        is_placed = isinstance(error, InputError) and re.match(r".+?, line \d+", str(error))
        if is_placed or isinstance(error, DeclarationError):
            raise
        message = explain(error, file)
        if isinstance(error, SystemExit):
            message += f" {GUARD_ADVICE}"
        raise InputError(message) from error


def load_map(path: Path) -> Problem:
    from ..readers.tables import read_map  # Late: workers on other problems need no table reader.

    return read_map(path)


def load_installed(name: str) -> type[Algorithm]:
    if not (entry := installed_algorithms().get(name)):
        raise InputError(f"The algorithm {name!r} is not installed: install it on every machine.")
    with blaming(f"The installed algorithm {name!r} ({entry.value})"):
        return as_algorithm(entry.load(), name)


def pymoo_version() -> str:
    try:
        return importlib.metadata.version("pymoo")
    except importlib.metadata.PackageNotFoundError:
        raise InputError("pymoo is not installed. Run: pip install pymoo") from None


def _pymoo_problem(name: str) -> Problem:
    pymoo_version()
    problems: Any = importlib.import_module("pymoo.problems")
    try:
        problem = problems.get_problem(name)
    except Exception as error:
        raise InputError(
            f"pymoo cannot build {name!r} from its name alone ({error}). Check the name, or write "
            "`problem = pymoo.problems.get_problem(NAME, ...)` in a Python file and name that file."
        ) from error
    return as_problem(problem, name)
