"""Make a source of what a user named.

The driver runs the user's file once where it lies, to learn which files it uses. From then on every
process, the driver too, runs a private copy of those files, so that edits cannot reach a study.
"""

import contextlib
import dataclasses
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path

from ...engine import Algorithm, InputError, Problem
from ...engine.base.errors import DeclarationError
from ...engine.base.names import choose
from ...engine.base.parameters import NoParameters
from ..readers.text import read_bytes
from ..terminal.console import note
from .declared import read_declaration
from .load import (
    import_copy,
    installed_algorithms,
    known_parameters,
    load_algorithm,
    load_installed,
    load_map,
    load_problem,
    pymoo_version,
)
from .objects import as_algorithm, parameters_of
from .probe import locate, probe
from .source import (
    DECLARATION_FILE,
    MAP_FILE,
    PYMOO_NAME,
    PYTHON_FILE,
    Arguments,
    Source,
    is_user_code,
    short_hash,
)
from .trial import BeforeTrial, probe_problem, try_if_cheap


def read_problem(
    text: str,
    base: Path,
    arguments: Arguments = (),
    call_seconds: float | None = None,
    before_trial: BeforeTrial | None = None,
) -> Source:
    """Load, check and try the problem that `text` names. Relative paths start at `base`.

    `call_seconds` limits the trial of a costly problem, and `before_trial` may refuse it.
    """
    text = text.strip()
    if DECLARATION_FILE.fullmatch(text):
        path = locate(text, base)
        function, declaration = read_declaration(path)
        if not function:
            return Source("declared", path.stem, "", arguments=declaration)

        def under_its_name(source: Source, problem: Problem) -> None:
            if before_trial:
                before_trial(dataclasses.replace(source, name=path.stem), problem)

        source = read_problem(function, base, declaration, call_seconds, under_its_name)
        return dataclasses.replace(source, name=path.stem)
    if PYTHON_FILE.fullmatch(text):
        source = probe_problem(text, base, arguments, call_seconds, before_trial).source(arguments)
        with _from_the_copy():
            try_if_cheap(load_problem(source), source.name)
        _warn_of_lost_files(source)
        return source
    if match := PYMOO_NAME.fullmatch(text):
        name = match[1].lower()
        source = Source("pymoo", f"pymoo_{name}", name, version=pymoo_version())
    elif MAP_FILE.fullmatch(text):
        path = locate(text, base)
        load_map(path)  # Here, so that a message names the user's file and not its copy.
        files = ((path.name, read_bytes(path)),)
        source = Source("map", path.stem, path.name, files=files, folder=path.parent.as_posix())
    else:
        raise InputError(f"{text!r} is none of FILE.py:NAME, FILE.yaml, MAP.csv and pymoo:NAME.")
    try_if_cheap(load_problem(source), source.name)
    return source


def read_algorithm(text: str, base: Path) -> Source:
    """Load and check an algorithm from a file, or an installed one by its name."""
    text = text.strip()
    if PYTHON_FILE.fullmatch(text):
        source = probe("algorithm", text, base, as_algorithm)[0].source()
        with _from_the_copy():
            load_algorithm(source)
        return source
    if is_user_code(text):
        raise InputError(f"{text!r} names a problem. Give an algorithm as FILE.py:CLASS.")
    entries = installed_algorithms()
    entry = entries[choose(text, entries, "installed algorithm")]
    code = [entry.value, entry.dist.version if entry.dist else ""]
    for ancestor in load_installed(entry.name).__mro__:
        if not ancestor.__module__.startswith("mmolab.") and ancestor not in Algorithm.__mro__:
            with contextlib.suppress(OSError, TypeError):  # Compiled code has only its version.
                code.append(inspect.getsource(sys.modules[ancestor.__module__]))
    return Source("installed", entry.name, entry.name, version=short_hash(ascii(code)))


def problem_parameters(text: str, base: Path) -> type:
    """What can be set on the problem that `text` names. Nothing is evaluated."""
    if not PYTHON_FILE.fullmatch(text.strip()):
        return NoParameters
    if (text, base) not in known_parameters:
        known_parameters[text, base] = probe("problem", text, base, parameters_of)[1]
    return known_parameters[text, base]


def _warn_of_lost_files(source: Source) -> None:
    """Warn if a cheap problem has written into this process's copy of its folder."""
    if load_problem(source).costly:
        return
    root = import_copy(source)[0].areas[0]
    found = (path.relative_to(root) for path in root.rglob("*") if path.is_file())
    present = {path.as_posix() for path in found if "__pycache__" not in path.parts}
    if names := sorted(present - {name for name, _ in source.files}):
        note(
            f"{source.name} writes {', '.join(names[:3])}. Runs work in a temporary copy of its "
            "folder, so that is thrown away. executor.keep_evaluations=true stores every "
            "evaluation; with Problem(..., costly=True), executor.keep_folders=true keeps files."
        )


@contextlib.contextmanager
def _from_the_copy() -> Iterator[None]:
    try:
        yield
    except DeclarationError:
        raise
    except InputError as error:
        raise InputError(
            f"{error}\nThe file works where it is, but not in the copy that runs use. "
            'List what else it needs at its top, as in DATA_FILES = ["mesh.dat", "tables/*.csv"].'
        ) from error
