"""Run a user's file where it lies, to learn which files it uses."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numba

from ...engine import InputError
from ...engine.run.generators import globals_preserved
from ..readers.text import MAX_FILE_BYTES, file_error, read_bytes
from .data_files import declared_files, files_read
from .importer import UserPackage, scratch_folder
from .load import blaming
from .objects import choose_attribute
from .scripts import watching_for_script
from .source import PYTHON_FILE, Arguments, Source, short_hash

MAX_FILES = 10_000
T = TypeVar("T")


@dataclass(frozen=True)
class Footprint:
    """The files that a problem or an algorithm consists of."""

    entry: Path
    attribute: str
    working: Path
    paths: frozenset[Path]

    def source(self, arguments: Arguments = ()) -> Source:
        entry, attribute = self.entry, self.attribute
        root = Path(os.path.commonpath([self.working, *(path.parent for path in self.paths)]))
        _check_size(entry, set(self.paths))
        files = ((path.relative_to(root).as_posix(), read_bytes(path)) for path in self.paths)
        return Source(
            "python",
            entry.stem if attribute.lower() in ("problem", "algorithm") else attribute,
            entry.relative_to(root).as_posix(),
            attribute,
            tuple(sorted(files)),
            self.working.relative_to(root).as_posix(),
            arguments=arguments,
            folder=root.as_posix(),
        )


def probe(
    kind: str, text: str, base: Path, use: Callable[[Any, str], T], *, tidy: bool = False
) -> tuple[Footprint, T]:
    """Load the problem or algorithm at FILE.py:NAME, and record the files that it needs.

    `use` gets its value and name, and uses it as a run would. Its answer is returned too.
    `base` is the folder of the command. `tidy` keeps new files out of the user's folder.
    """
    match = PYTHON_FILE.fullmatch(text.strip())
    assert match
    entry, base = locate(match["path"], base), base.resolve()
    read_bytes(entry)
    folder = entry.parent
    areas = [folder, *(area for area in (folder.parent, base) if area != area.parent)]

    def run_in(working: Path) -> tuple[Footprint, T]:
        package = UserPackage(f"mmolab_probe_{short_hash(ascii(entry))}", entry, working, areas)
        package.share()
        mirror = _Mirror()
        try:
            with blaming(entry.name), _leaving_no_caches(), globals_preserved():
                with files_read(package, mirror.original) as paths:
                    with watching_for_script(entry):
                        module = package.load()
                    if tidy:
                        package.working = mirror.of(package.working)
                    with package.entered():
                        attribute = choose_attribute(module, match["attribute"] or "", kind)
                        answer = use(getattr(module, attribute), attribute)
                paths |= declared_files(module, folder)
            paths |= package.module_files()
        finally:
            package.unload()
        return Footprint(entry, attribute, working, frozenset(paths)), answer

    try:
        return run_in(folder)
    except InputError as error:
        if base == folder or not _is_about_a_missing_file(error):
            raise
        # The file may be written to be run from the folder of the command.
        try:
            return run_in(base)
        except InputError as second:
            raise (error if _is_about_a_missing_file(second) else second) from None


class _Mirror:
    """A scratch folder, and its parent, of links to all that a real folder and its parent hold."""

    def __init__(self) -> None:
        self._pair: tuple[Path, Path] | None = None

    def of(self, folder: Path) -> Path:
        parent = scratch_folder()
        try:
            (parent / folder.name).mkdir(exist_ok=True)
            for path in {*folder.parent.iterdir(), *folder.iterdir()} - {folder}:
                (parent / path.relative_to(folder.parent)).symlink_to(path, path.is_dir())
        except OSError:  # Windows lets few users make links.
            return folder
        self._pair = parent, folder.parent
        return parent / folder.name

    def original(self, path: Path) -> Path:
        if self._pair and path.is_relative_to(self._pair[0]):
            return self._pair[1] / path.relative_to(self._pair[0])
        return path


def _check_size(entry: Path, paths: set[Path]) -> None:
    sizes = {path: path.stat().st_size for path in paths}
    if len(sizes) > MAX_FILES or sum(sizes.values()) > MAX_FILE_BYTES:
        raise file_error(
            entry,
            f"it uses {len(sizes):,} files of {sum(sizes.values()) / 1e6:,.0f} MB, above all "
            f"{max(sizes, key=sizes.__getitem__)}; the limits are {MAX_FILES:,} files and "
            f"{MAX_FILE_BYTES / 1e6:,.0f} MB. Keep large data away from the project's folder, "
            "where every worker can read it by an absolute path.",
        )


@contextlib.contextmanager
def _leaving_no_caches() -> Iterator[None]:
    """Numba would leave the probe's module names in the user's folder, and fail on them later."""
    settings = sys.dont_write_bytecode, numba.config.CACHE_DIR
    with tempfile.TemporaryDirectory(prefix="mmolab-") as scratch:
        sys.dont_write_bytecode, numba.config.CACHE_DIR = True, scratch
        try:
            yield
        finally:
            sys.dont_write_bytecode, numba.config.CACHE_DIR = settings


def _is_about_a_missing_file(error: BaseException | None) -> bool:
    while error and not isinstance(error, OSError | ImportError):
        error = error.__cause__
    return error is not None


def locate(text: str, base: Path) -> Path:
    return (base / os.path.expanduser(text)).resolve()  # noqa: PTH111 (Path fails on "~draft.py")
