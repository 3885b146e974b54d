"""Notice a file that does a script's work when it is loaded, and say how to guard that."""

import ast
import contextlib
import functools
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from ...engine.base.tracebacks import is_installed
from ..terminal.console import note

GUARD_ADVICE = 'Put the code of a script under `if __name__ == "__main__":`.'
SLOW_SECONDS = 5.0
_OPTIMISERS = re.compile(
    r"pymoo\.optimize\.minimize|mmolab\.engine\.minimize|deap\.algorithms\.ea\w+"
)
_FUNCTIONS = ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda
_warned: set[Path] = set()


@contextlib.contextmanager
def watching_for_script(file: Path) -> Iterator[None]:
    """Warn once if the file, which the block loads, calls an optimiser or takes long.

    The load goes on, since the problem may need the result, as for an ideal point.
    """
    warn = functools.partial(_warn, file, sys.stderr)  # The script may replace the stream.
    if line := optimising_line(file.read_bytes()):
        warn(f"runs an optimisation of its own on line {line}")
    loader = threading.get_ident()

    def warn_if_running() -> None:
        if line := _running_line(file, loader):
            warn(f"is still running line {line} after {SLOW_SECONDS:g} s")

    timer = threading.Timer(SLOW_SECONDS, warn_if_running)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def optimising_line(code: bytes) -> int | None:
    """Find the first statement that calls a known optimiser whenever the code is loaded."""
    try:
        module = ast.parse(code)
    except (SyntaxError, ValueError):  # Loading reports it.
        return None
    imported: dict[str, str] = {}
    for node in ast.walk(module):
        if isinstance(node, ast.ImportFrom):
            imported |= {x.asname or x.name: f"{node.module}.{x.name}" for x in node.names}
        elif isinstance(node, ast.Import):
            imported |= {x.asname: x.name for x in node.names if x.asname}
    unvisited = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}

    def optimises(node: ast.AST) -> bool:
        if isinstance(node, (ast.If, ast.IfExp, *_FUNCTIONS)):
            return False
        if isinstance(node, ast.Call):
            first, dot, rest = ast.unparse(node.func).partition(".")
            if not dot and (function := unvisited.pop(first, None)):
                if any(map(optimises, function.body)):
                    return True
            elif _OPTIMISERS.fullmatch(imported.get(first, first) + dot + rest):
                return True
        return any(map(optimises, ast.iter_child_nodes(node)))

    with contextlib.suppress(RecursionError):  # A generated formula may nest deeply.
        return next((node.lineno for node in module.body if optimises(node)), None)
    return None


def _running_line(file: Path, thread: int) -> int | None:
    """Give the file's line that a thread is at, unless that only imports a library."""
    frames = traceback.extract_stack(sys._current_frames().get(thread))
    for position, frame in enumerate(frames):
        if frame.filename == str(file):
            modules = (Path(x.filename) for x in frames[position:] if x.name == "<module>")
            return None if any(map(is_installed, modules)) else frame.lineno
    return None


def _warn(file: Path, stream: TextIO, finding: str) -> None:
    if file not in _warned:
        _warned.add(file)
        note(
            f"Warning: {file.name} {finding}. Every process loads the file, and repeats that. "
            f"{GUARD_ADVICE}",
            stream,
        )
