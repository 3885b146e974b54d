"""Import a user's files as a package of their own, apart from all other modules.

`import helper` in such a file gives `PACKAGE.helper`. Two users' helpers therefore never meet, and
their classes have names under which pickle finds them in any process that loaded the same package.
"""

import ast
import atexit
import builtins
import contextlib
import functools
import importlib
import os
import pickle
import shutil
import sys
import tempfile
import types
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from ...engine.base.tracebacks import is_installed
from ..terminal.streams import UserStreams
from .strictness import Strictness


class UserPackage:
    """The modules that can be imported from `entry`, when it is run in the folder `working`."""

    def __init__(self, name: str, entry: Path, working: Path, areas: Sequence[Path]) -> None:
        self.name = name
        self.entry = entry
        self.working = working
        self.areas = areas
        self._folders = list(dict.fromkeys([str(entry.parent), str(working)]))
        self._seen_on_path = set(sys.path)
        self._streams, self._strictness = UserStreams(), Strictness()
        self._plain: dict[str, types.ModuleType] = {}
        """User modules that were imported by their plain names, as unpickling a model does."""

    def owns(self, path: Path) -> bool:
        """Whether a file or folder is part of the user's project."""
        for area in self.areas:
            if path.is_relative_to(area):
                # Beyond the file's own folder, hidden folders hold other programs' settings.
                is_hidden = any(part.startswith(".") for part in path.relative_to(area).parts)
                if area == self.entry.parent or not is_hidden:
                    return not is_installed(path)
        return False

    def load(self) -> types.ModuleType:
        """Run the entry file."""
        spec = ModuleSpec(self.name, None, is_package=True)
        spec.submodule_search_locations = self._folders
        sys.modules[self.name] = module_from_spec(spec)
        sys.meta_path.insert(0, self)
        name = f"{self.name}.{self.entry.stem.replace('.', '_')}"
        loader = _Loader(name, str(self.entry), self)
        entry_spec = spec_from_file_location(name, self.entry, loader=loader)
        assert entry_spec
        module = sys.modules[name] = module_from_spec(entry_spec)
        with self.entered(), self._strictness.recorded():
            importlib.invalidate_caches()
            loader.exec_module(module)
            self.working = Path.cwd()  # Scripts often change folder as they start.
        return module

    def share(self) -> None:
        """Let child processes that inherit sys.path, as a process pool's do, import the package."""
        arguments = pickle.dumps((self.name, self.entry, self.working, self.areas))
        (_stubs() / f"{self.name}.py").write_text(
            f"import pickle\nfrom {__name__} import UserPackage\n"
            f"UserPackage(*pickle.loads({arguments!r})).load()\n"
        )
        self._seen_on_path.add(str(_stubs()))
        if str(_stubs()) not in sys.path:
            sys.path.append(str(_stubs()))

    def unload(self) -> None:
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
        for name in self._loaded():
            del sys.modules[name]

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Let the user's code see its own current folder, modules, streams and arguments."""
        outer_folder, outer_path, outer_arguments = _current_folder(), sys.path[:], sys.argv
        os.chdir(self.working)
        sys.argv = [str(self.entry)]
        sys.path += self._folders
        inner_path = sys.path[:]
        sys.modules.update(self._plain)
        module_count = len(sys.modules)
        try:
            with self._streams.active(), self._strictness.applied():
                yield
        finally:
            sys.argv = outer_arguments
            if sys.path != inner_path:
                self._adopt_path()
                # What libraries add as they are imported must stay.
                outer_path += [p for p in sys.path if p not in inner_path and is_installed(Path(p))]
            if len(sys.modules) > module_count:
                self._adopt_modules(list(sys.modules)[module_count:])
            for name in self._plain:
                sys.modules.pop(name, None)
            sys.path[:] = outer_path
            os.chdir(outer_folder)

    def module_files(self) -> set[Path]:
        """The files of the loaded modules, and of those that their functions may import later."""
        modules = [*self._loaded().values(), *self._plain.values()]
        waiting = {Path(file) for m in modules if (file := vars(m).get("__file__"))}
        files: set[Path] = set()
        while waiting:
            files.add(file := waiting.pop())
            waiting |= set(self._imported_by(file)) - files
        return files

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(f"{self.name}."):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and type(spec.loader) is SourceFileLoader:
            spec.loader = _Loader(name, str(spec.origin), self)
        return spec

    def redirected_import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> types.ModuleType:
        """The `__import__` of the user's modules."""
        top = name.partition(".")[0]
        # C code, such as pickle's, passes an empty list and then expects the plain name.
        if level or fromlist == [] or not self._provides(top):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.name}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.name}.{top}"]

    def _provides(self, top: str) -> bool:
        if f"{self.name}.{top}" in sys.modules:
            return True
        if top in sys.builtin_module_names or top == "mmolab":
            return False
        self._adopt_path()
        spec = PathFinder.find_spec(top, self._folders)
        if spec is None or spec.origin:
            return spec is not None
        # As in Python, a folder without __init__.py gives way to a library of the same name.
        library = PathFinder.find_spec(top)
        return not (library and library.origin)

    def _adopt_path(self) -> None:
        """Search the project's folders that the user's code has put on sys.path."""
        for entry in [entry for entry in sys.path if entry not in self._seen_on_path]:
            self._seen_on_path.add(entry)
            folder = Path(entry).resolve()
            if str(folder) not in self._folders and self.owns(folder):
                self._folders.append(str(folder))

    def _adopt_modules(self, names: list[str]) -> None:
        for name in set(names) - set(self._loaded()):
            spec = getattr(sys.modules.get(name.partition(".")[0]), "__spec__", None)
            if spec and self._was_found_here(spec):
                self._plain[name] = sys.modules[name]

    def _was_found_here(self, spec: ModuleSpec) -> bool:
        places = spec.submodule_search_locations or [spec.origin or ""]
        return spec.name != "mmolab" and any(str(Path(p).parent) in self._folders for p in places)

    def _loaded(self) -> dict[str, types.ModuleType]:
        return {n: m for n, m in sys.modules.copy().items() if n.partition(".")[0] == self.name}

    def _imported_by(self, file: Path) -> Iterator[Path]:
        try:
            nodes = ast.walk(ast.parse(file.read_bytes()))
        except (SyntaxError, ValueError):  # An extension module, or a broken file never imported.
            return
        for node in nodes:
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield from _files_along(alias.name, self._folders)
            elif isinstance(node, ast.ImportFrom):
                start = [str(file.parents[node.level - 1])] if node.level else self._folders
                for alias in node.names:
                    yield from _files_along(f"{node.module or ''}.{alias.name}".strip("."), start)


def scratch_folder() -> Path:
    """A private folder that is removed when the process ends."""
    folder = Path(tempfile.mkdtemp(prefix="mmolab-")).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


_stubs = functools.cache(scratch_folder)


def _current_folder() -> str:
    try:
        return os.getcwd()  # noqa: PTH109 (Path would be slow, once per evaluation)
    except FileNotFoundError:  # It was deleted while the process was in it.
        return tempfile.gettempdir()


def _files_along(name: str, folders: Sequence[str]) -> Iterator[Path]:
    """The files that importing `a.b.c` from these folders would run."""
    if name.partition(".")[0] == "mmolab":
        return
    for part in name.split("."):
        if not (spec := PathFinder.find_spec(part, folders)):
            return
        if spec.origin:
            yield Path(spec.origin)
        folders = [str(Path(folder, part)) for folder in folders]
        if spec.submodule_search_locations is None:
            return


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, package: UserPackage) -> None:
        super().__init__(name, path)
        self._package = package

    def get_code(self, fullname: str) -> types.CodeType:
        # Never cached bytecode: it goes stale when an edit keeps the file's size and second.
        return self.source_to_code(self.get_data(self.path), self.path)

    def exec_module(self, module: types.ModuleType) -> None:
        redirected = {"__import__": self._package.redirected_import}
        vars(module)["__builtins__"] = vars(builtins) | redirected
        super().exec_module(module)
