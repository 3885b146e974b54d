"""A user's problem, algorithm or starting designs, as data that can travel and be hashed."""

import contextlib
import functools
import hashlib
import io
import pickle
import re
import sys
import types
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import cloudpickle
import numpy as np

from ...engine import InputError
from ...engine.base.arrays import Floats
from ...engine.base.tracebacks import is_installed
from ...engine.pymoo_adapter import is_pymoo, portable

PYTHON_FILE = re.compile(r"(?P<path>.+\.py)(?::+\s*(?P<attribute>[^:/\\]*))?", re.IGNORECASE)
MAP_FILE = re.compile(r".+\.(csv|tsv|txt|xlsx)", re.IGNORECASE)
DECLARATION_FILE = re.compile(r".+\.ya?ml", re.IGNORECASE)
PYMOO_NAME = re.compile(r"pymoo:\s*(.*)", re.IGNORECASE)
OBJECT = "object:"
"""How the name starts that stands for a Python object in a study's settings."""
DESIGNS = "designs:"
"""Followed by a digest, it stands for an array in a study's settings."""

Arguments = tuple[tuple[str, Any], ...]


@dataclass(frozen=True, eq=False)
class Held:
    """An object of the caller's. Its pickle differs between processes, so no key may hash it."""

    value: Any

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return _unpickled, (_by_value(self.value),)
        except Exception as error:
            raise InputError(
                f"An object of this study cannot be sent to Ray's workers: {error}. "
                'Put it in a file and name that, or pass executor="serial".'
            ) from error


@dataclass(frozen=True)
class Source:
    """All that a process without the user's disk needs to rebuild a problem or an algorithm."""

    kind: Literal["python", "declared", "map", "pymoo", "installed", "object", "designs", "known"]
    name: str = field(compare=False)
    """For display only: equal sources load once, whatever they are called."""
    target: str
    """The named file among `files`, or the name of a pymoo problem or an entry point."""
    attribute: str = ""
    files: tuple[tuple[str, bytes], ...] = field(default=(), repr=False)
    """Contents by relative path."""
    working_folder: str = "."
    version: str = ""
    """Identifies code that is not among the files: installed code, or an object."""
    held: Held | None = field(default=None, repr=False)
    arguments: Arguments = ()
    """What the function or class that makes a problem is called with."""
    folder: str = field(default="", compare=False)
    """Where the files were read, for the study's record."""
    same_as: "Source | None" = field(default=None, compare=False, repr=False)
    """An earlier text of the same meaning, whose digest it keeps."""

    @functools.cached_property
    def digest(self) -> str:
        """Changes with any content or relative name, but not with the location."""
        if self.same_as:
            return self.same_as.digest
        files = [(name, hashlib.sha256(content).hexdigest()) for name, content in self.files]
        identity = self.kind, self.target, self.attribute, self.working_folder, self.version, files
        return short_hash(ascii(identity + self.arguments))


def is_user_code(text: str) -> bool:
    """Whether `text` names a Python file, a YAML file, a map or a pymoo problem."""
    patterns = PYTHON_FILE, DECLARATION_FILE, MAP_FILE, PYMOO_NAME
    return any(pattern.fullmatch(text.strip()) for pattern in patterns)


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def as_source(X: Floats) -> Source:
    """Pack the designs of a warm start, so that they travel as users' code does."""
    content = np.ascontiguousarray(X, "<f8").tobytes()
    return Source("designs", "start", str(X.shape[1]), files=(("X", content),))


def designs_of(source: Source) -> Floats:
    return np.frombuffer(source.files[0][1], "<f8").reshape(-1, int(source.target)).astype(float)


def _unpickled(content: bytes) -> Held:
    return Held(pickle.loads(content))


def _by_value(value: Any) -> bytes:
    """Pickle a value with the code of the caller's own modules, which workers may not have."""
    with contextlib.ExitStack() as undo:
        for module in own_modules():
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(buffer := io.BytesIO()).dump(value)
        return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, type) and is_pymoo(value):
            return portable(value).__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        return super().reducer_override(value)


def own_modules() -> list[types.ModuleType]:
    """List the loaded Python files that are the caller's, and no library's."""
    return [
        module
        for name, module in sys.modules.copy().items()
        if type(module) is types.ModuleType
        and module.__name__ == name
        and not name.startswith("mmolab")
        and str(file := vars(module).get("__file__")).endswith(".py")
        and not is_installed(Path(str(file)))
    ]
