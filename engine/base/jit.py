"""Compile kernels on first use, into a cache that cannot go stale.

Numba checks only a kernel's own file, so a changed callee in another file would leave old code in
use. Each module therefore caches under a hash of its source and of all it imports from the engine.
That takes private parts of Numba, so with a release that is not known, nothing is cached.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

NUMBA_RELEASES = (0, 60), (0, 68)
"""The oldest and the newest release with which our uses of Numba's private parts are tested."""
KNOWN_NUMBA = NUMBA_RELEASES[0] <= numba.version_info.short <= NUMBA_RELEASES[1]


def kernel(function: Function) -> Function:
    """Compile a function of arrays and numbers. Division by zero follows NumPy."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile a small helper into its callers, which spares hot loops the call."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    jit = functools.partial(numba.njit, function, error_model="numpy", nogil=True, **options)
    if not KNOWN_NUMBA:
        return cast(Function, jit())
    compiled = jit(no_cfunc_wrapper=True)
    if is_jitted(compiled) and (root := cache_root()):
        folder = root / fingerprint(function.__module__)
        if not _cache_in(folder, compiled):
            compiled = jit(no_cfunc_wrapper=True)
    return cast(Function, compiled)


def _cache_in(folder: Path, compiled: Any) -> bool:
    """Turn on a kernel's cache. Return False if Numba chose another folder, which may go stale."""
    # Numba reads this setting once, here; the user's own kernels keep theirs.
    users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_setting
    compiled._cache._cache_file = _CheckedFiles(compiled._cache._cache_file)
    return Path(compiled.stats.cache_path).is_relative_to(folder)


class _CheckedFiles:
    """A kernel's cache files, with a checksum. What is damaged counts as not compiled yet."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: Any) -> Any:
        try:
            if (stored := self._files.load(key)) is None:
                return None
            stored_key, checksum, content = stored
            if stored_key == key and checksum == hashlib.sha256(content).digest():
                return pickle.loads(content)
        except Exception:  # A damaged pickle can raise anything.
            self.flush()
        return None

    def save(self, key: Any, compiled: Any) -> None:
        content = numba.core.serialize.dumps(compiled)
        with contextlib.suppress(Exception):  # Saving reads the index, which may be past repair.
            self._files.save(key, (key, hashlib.sha256(content).digest(), content))

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._files.flush()


@functools.cache
def cache_root() -> Path | None:
    """The cache folder, or None where it cannot be written: every process then compiles."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "mmolab"
    try:
        root = Path(os.environ.get("MMOLAB_CACHE_DIR") or user_cache).expanduser()
        root.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return root if os.access(root, os.W_OK) else None


@functools.cache
def fingerprint(module_name: str) -> str:
    """Hash Numba's version, a loaded module's source and its relative imports, however far."""
    reached, waiting = set(), {module_name}
    while waiting:
        reached.add(name := waiting.pop())
        waiting |= _imports(name) - reached
    sources = b"".join(map(_source, sorted(reached)))
    return hashlib.sha256(numba.__version__.encode() + sources).hexdigest()[:16]


@functools.cache
def _source(module_name: str) -> bytes:
    return Path(str(sys.modules[module_name].__file__)).read_bytes()


@functools.cache
def _imports(module_name: str) -> frozenset[str]:
    """A package counts only where a name is taken from its __init__, which may pass on a kernel."""
    found = set()
    for node in ast.parse(_source(module_name)).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            relative = "." * node.level + (node.module or "")
            origin = importlib.util.resolve_name(relative, sys.modules[module_name].__package__)
            members = (f"{origin}.{alias.name}" for alias in node.names)
            found |= {name if name in sys.modules else origin for name in members}
    return frozenset(found)
