"""The versions that a result depends on."""

import ast
import contextlib
import functools
import hashlib
import json
import platform
import sys
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, distribution, packages_distributions, version
from importlib.resources import files
from pathlib import Path, PurePosixPath

from .. import VERSION
from ..usercode.load import installed_algorithms
from ..usercode.source import Source
from .git import commit_of


@functools.cache
def versions() -> dict[str, str]:
    """Give the versions that every run depends on. Workers must have the driver's."""
    packages = {name: version(name) for name in ("numpy", "numba", "scipy", "moocore")}
    layers = {layer: _digest(layer) for layer in ("engine", "pipeline")}
    return {"mmolab": VERSION, **packages, "python": platform.python_version(), **layers}


def versions_for(sources: Iterable[Source]) -> dict[str, str]:
    """Give `versions`, mmolab's commit if it is known, and the libraries that `sources` import."""
    found = versions() | ({"mmolab commit": commit} if (commit := _own_commit()) else {})
    modules = {name for source in sources for name in _imported(source)} - found.keys()
    for module in sorted(modules):
        found |= {name: version(name) for name in _distributions().get(module, ())}
    return found


_distributions = functools.cache(packages_distributions)


def _imported(source: Source) -> set[str]:
    """Name the top-level modules that a source imports, other than its own and Python's."""
    if source.kind == "pymoo":
        return {"pymoo"}
    if source.kind == "installed":
        entry = installed_algorithms().get(source.target)
        return {entry.module.partition(".")[0]} if entry else set()
    names: set[str] = set()
    own: set[str] = set()
    for name, content in source.files:
        if (path := PurePosixPath(name)).suffix.lower() == ".py":
            names |= _import_statements(content)
            own |= {path.stem, *path.parent.parts}
    return names - own - sys.stdlib_module_names


@functools.lru_cache(maxsize=256)
def _import_statements(code: bytes) -> frozenset[str]:
    names: list[str] = []
    with contextlib.suppress(SyntaxError, ValueError):  # A file that is declared as data.
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return frozenset(name.partition(".")[0] for name in names)


@functools.cache
def _own_commit() -> str | None:
    """Give the commit of mmolab's checkout, or the one that pip installed it from."""
    root = Path(__file__).parents[2]
    if (root / ".git").exists():
        return commit_of(root)
    with contextlib.suppress(PackageNotFoundError, KeyError):
        origin = json.loads(distribution("mmolab").read_text("direct_url.json") or "{}")
        return str(origin["vcs_info"]["commit_id"])
    return None


def _digest(layer: str) -> str:
    """Tells apart two checkouts with one version number. Checkpoints pickle classes of both."""
    sources = sorted(Path(str(files(f"mmolab.{layer}"))).rglob("*.py"))
    text = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources)
    return hashlib.sha256(text).hexdigest()[:12]
