"""Make a source of a problem or an algorithm that the caller holds in memory."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import InputError, Problem
from ...engine.base.errors import DeclarationError
from ...engine.problem import declarations, outputs
from ...engine.pymoo_adapter import is_pymoo
from ...engine.run.generators import GlobalStreams
from ...engine.variables import random_designs
from .capture import read_algorithm, read_problem
from .load import blaming, load_problem
from .objects import as_algorithm, as_problem, is_factory, required_arguments
from .source import OBJECT, Held, Source, own_modules, short_hash
from .trial import try_if_cheap


def capture_object(
    kind: str, value: Any, label: str | None, version: str | None
) -> tuple[str, Source | None]:
    """The name that stands for the object in a study, and its source.

    A global of a file is named as on the command line, and so has the same key. Any other object
    is known by its name, its declarations and `version`.
    """
    name = label or _name_of(value, kind)
    # Loading a script runs it again, which a version spares.
    place = _place_in_file(value, scripts=version is None)
    problem = None
    if kind == "algorithm":
        as_algorithm(value, name, by_name=False)
    elif not (is_factory(value) and required_arguments(value)):
        with blaming(name):
            problem = as_problem(value, name)
    elif place:  # The factory is checked when the study's settings have supplied its arguments.
        return place, None
    reason = f"{name} is in no file of yours"
    if place:
        try:
            source = (read_problem if problem else read_algorithm)(place, Path.cwd())
            if not problem or _is_same(problem, load_problem(source)):
                return place, source
            reason = f"{name} differs from what its file, {place}, gives now"
        except DeclarationError:
            if version is None:  # With one, the object itself is used, and tried below.
                raise
        except InputError as error:
            reason = f"{name} cannot be loaded from its file ({error})"
    if version is None:
        raise InputError(
            f"{reason}, so mmolab cannot tell when its code changes. "
            'Pass version="1", and another version after each change.'
        )
    if problem:
        try_if_cheap(problem, name)
    identity = short_hash(ascii(problem and declarations(problem)))
    return OBJECT + name, Source("object", name, name, version=identity, held=Held(value))


def _place_in_file(value: Any, *, scripts: bool) -> str | None:
    """FILE.py:NAME. Python lists a module after those that it imports, so the first defines it."""
    modules = sorted(own_modules(), key=lambda module: module.__name__ == "__main__")
    for module in modules:
        if (scripts or module.__name__ != "__main__") and (name := _global_name(value, module)):
            return f"{Path(str(module.__file__)).absolute()}:{name}"
    return None


def _global_name(value: Any, module: object) -> str | None:
    """Not a private one: a notebook keeps its outputs under such names."""
    names = (name for name, item in vars(module).items() if item is value)
    return next((name for name in names if not name.startswith("_")), None)


def _name_of(value: Any, kind: str) -> str:
    function = value.function if isinstance(value, Problem) else None
    candidates = [
        getattr(value, "__name__", None),
        _global_name(value, sys.modules["__main__"]),
        type(value).__name__ if is_pymoo(value) else getattr(function, "__name__", None),
    ]
    return next((name for name in candidates if name and name.isidentifier()), kind)


def _is_same(held: Problem, loaded: Problem) -> bool:
    """The caller may have changed the object or a global, or edited the file since importing it."""
    if declarations(held) != declarations(loaded):
        return False
    if held.costly:
        return _constants(held) == _constants(loaded)
    X = random_designs(held, 2, np.random.default_rng(1))

    def values(problem: Problem) -> bytes:
        with GlobalStreams(1).active():
            return outputs(problem, X).tobytes()

    first = values(held)
    return first == values(loaded) or first != values(held)  # Noise tells nothing.


def _constants(problem: Problem) -> dict[str, Any]:
    """The numbers among the function's globals, which cost nothing to compare."""
    names = getattr(problem.function, "__globals__", {})
    return {key: repr(x) for key, x in names.items() if isinstance(x, int | float)}
