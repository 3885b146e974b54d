"""A problem that a YAML file declares, with a function in a Python file or with none.

Its source is that of the function. The declaration travels as the source's one argument, so that
the key follows what is declared, and not the file's comments or layout.
"""

import inspect
import json
from pathlib import Path
from typing import Any

from ...engine import InputError, Problem
from ...engine.base.names import choose_keys
from ...engine.variables.declaration import from_plain
from ..readers.text import file_error
from ..readers.yaml_file import read_yaml
from .source import PYTHON_FILE, Arguments

DECLARATION = "mmolab.declaration"
"""The argument's name, which no parameter of a function can have."""
_KEYS = ["function", *list(inspect.signature(Problem.from_variables).parameters)[1:]]


def read_declaration(path: Path) -> tuple[str | None, Arguments]:
    """Check a file. Give its function as an absolute FILE.py:NAME, and the source's arguments."""
    content = read_yaml(path)
    try:
        if {"algorithm", "problem", "study"} & content.keys():
            raise InputError("this is a study, not a problem. Give it with --config.")
        given = {k: x for k, x in choose_keys(content, _KEYS, "key").items() if x is not None}
        function = _function(given.pop("function", None), path.parent)
        problem = Problem.from_variables(None, **from_plain(given))
        if function and not Path(function.rpartition(":")[0]).is_file():
            raise InputError(f"there is no file for its function, {function}.")
    except InputError as error:
        raise file_error(path, str(error)) from None
    assert problem.declaration
    options = {"costly": given.get("costly", False), "on_error": problem.on_error}
    return function, ((DECLARATION, json.dumps(problem.declaration.plain() | options)),)


def declared_problem(function: Any, arguments: Arguments) -> Problem | None:
    """Make the problem that a source's arguments declare, if they do."""
    text = dict(arguments).get(DECLARATION)
    return Problem.from_variables(function, **from_plain(json.loads(text))) if text else None


def _function(text: Any, folder: Path) -> str | None:
    if text is None:
        return None
    if not (match := PYTHON_FILE.fullmatch(str(text).strip())) or not match["attribute"]:
        raise InputError(f"function must be FILE.py:NAME, as in model.py:simulate, not {text!r}.")
    return f"{folder / Path(match['path']).expanduser()}:{match['attribute']}"
