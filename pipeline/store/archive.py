"""The ZIP file that `export` writes and `import` reads.

It holds an index with each file's hash, a README, the study's folder as study/, the user's files as
code/, and the other files as a workspace has them. Each file passes through in pieces.
"""

import hashlib
import json
import math
import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ...engine import InputError
from .code import stays_inside
from .contents import Kind, files_of
from .provenance import Provenance
from .run_file import refuse_newer
from .study_file import Manifest
from .workspace import Workspace

INDEX = "mmolab-export.json"
UNPACKED = "study"
"""The study's folder in the archive, and its name in the workspace that `unpack` fills."""
WITH_SCORES: tuple[Kind, ...] = ("study", "report", "code", "start", "check")
WITH_RUNS: tuple[Kind, ...] = (*WITH_SCORES, "run", "output", "log")
"""Never checkpoints, which are pickles, nor the study's identity in someone's MLflow."""
MOST_EXPANSION = 100
ALWAYS_ALLOWED_BYTES = 200 * 10**6
"""An archive may unpack to this much, or to `MOST_EXPANSION` times its size if that is more."""

_PIECE_BYTES = 2**20
_DENSE = (".npz", ".png", ".pdf", ".xlsx")
"""Compressing these takes long and saves little."""
_LITTER = re.compile(r"(^|/)(__MACOSX/.*|\.DS_Store|Thumbs\.db|desktop\.ini)$")
"""What file managers add when a folder is packed again."""
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError)


def members_of(
    workspace: Workspace, name: str, kinds: Collection[Kind]
) -> Iterator[tuple[str, Path]]:
    """Yield a study's files of these kinds, each with its name in an archive."""
    folder = workspace.study_folder(name)
    provenance = Provenance.read(folder, Manifest.read(folder))
    for member, file in provenance.files.items() if provenance else ():
        if file.read(workspace) is not None:
            yield f"code/{member}", workspace.code_file(file.sha256)
    for kind, path in files_of(workspace, name):
        if kind in kinds and path.is_relative_to(folder):
            yield f"{UNPACKED}/{path.relative_to(folder).as_posix()}", path
        elif kind in kinds and kind != "code":
            yield path.relative_to(workspace.root).as_posix(), path


def write_archive(file: IO[bytes], members: Iterable[tuple[str, Path]], readme: str) -> None:
    hashes = {}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.md", readme)
        for name, path in members:
            if not stays_inside(name):
                raise InputError(f"An archive cannot hold a file named {name!r}. Rename {path}.")
            info = zipfile.ZipInfo.from_file(path, name, strict_timestamps=False)
            if not name.endswith(_DENSE):
                info.compress_type = zipfile.ZIP_DEFLATED
            with path.open("rb") as source, archive.open(info, "w") as target:
                hashes[name] = _copy(source, target)
        archive.writestr(INDEX, json.dumps({"format": 3, "sha256": hashes}, indent=0))


def unpack(path: Path, into: Workspace, most_bytes: float | None = None) -> None:
    """Fill an empty workspace with the archive's study, named `UNPACKED`, and check every file.

    Raises:
        InputError: If the archive is damaged, too large, or holds anything but one study.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            members = _members(archive, path)
            room = _room_left(path, members.values(), into.root, most_bytes)
            hashes = _index(archive, members, path)
            for name, expected in hashes.items():
                target = _place(into, name, expected)
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(members[name]) as source, target.open("wb") as file:
                    if _copy(source, file) != expected:
                        raise refusal(path, f"{name} has changed since it was exported")
                if re.fullmatch(r"(runs|starts|checks|study)/.*\.npz", name):
                    room -= _check_arrays(target, name, path, room)
    except InputError:
        raise
    except (*_UNREADABLE, NotADirectoryError, FileExistsError, IsADirectoryError) as error:
        raise refusal(path, f"it is damaged, or no ZIP file ({error})") from error
    if not (into.study_folder(UNPACKED) / "study.json").is_file():
        raise refusal(path, "it holds no study")


def refuse_strays(path: Path, unpacked: Workspace) -> None:
    """Refuse an archive with any file that `export` would not have written for its study."""
    expected = {file for kind, file in files_of(unpacked, UNPACKED) if kind in WITH_RUNS}
    for file in unpacked.root.rglob("*"):
        if file not in expected and file.is_file():
            name = file.relative_to(unpacked.root).as_posix().removeprefix("studies/")
            raise refusal(path, f"{name!r} is no file of its study")


def refusal(path: Path, cause: str, fix: str = "Ask for a new export.") -> InputError:
    return InputError(f"Cannot import {path}: {cause}. Nothing was changed. {fix}")


def _copy(source: IO[bytes], target: IO[bytes]) -> str:
    """Copy a file, and give its SHA-256."""
    found = hashlib.sha256()
    while piece := source.read(_PIECE_BYTES):
        found.update(piece)
        target.write(piece)
    return found.hexdigest()


def _members(archive: zipfile.ZipFile, path: Path) -> dict[str, zipfile.ZipInfo]:
    """List the archive's files by name, less the folder that packing it again puts around them."""
    members: dict[str, zipfile.ZipInfo] = {}
    for info in archive.infolist():
        name = info.filename.replace("\\", "/")  # As Windows PowerShell packs.
        if name.endswith("/"):
            continue
        if not stays_inside(name):
            raise refusal(path, f"the path {name!r} is not one within the archive")
        if stat.S_IFMT(info.external_attr >> 16) not in (0, stat.S_IFREG):
            raise refusal(path, f"{name!r} is a link or a device, not a file")
        if not _is_plain(info):
            fix = "Pack it as a plain ZIP file, without a password."
            raise refusal(path, f"{name!r} is encrypted, or compressed by another method", fix)
        if members.setdefault(name, info) is not info:
            raise refusal(path, f"it holds {name!r} twice")
    indexes = [name for name in members if name.rpartition("/")[2] == INDEX]
    if not indexes:
        fix = "Give a whole file that `mmolab export` wrote."
        raise refusal(path, f"it is cut short or is no export, since it has no {INDEX}", fix)
    around = min(indexes, key=len).removesuffix(INDEX)
    return {name.removeprefix(around): info for name, info in members.items()}


def _is_plain(info: zipfile.ZipInfo) -> bool:
    """Python unpacks only these two methods in pieces of a bounded size."""
    is_encrypted = info.flag_bits & 1
    return not is_encrypted and info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def _room_left(
    path: Path, members: Collection[zipfile.ZipInfo], folder: Path, most_bytes: float | None
) -> float:
    """Check the stated sizes, beyond which zipfile reads nothing. Give what the limit leaves."""
    size = path.stat().st_size
    limit = most_bytes or max(ALWAYS_ALLOWED_BYTES, MOST_EXPANSION * size)
    total = sum(max(info.file_size, 4096) for info in members)  # A file takes at least a block.
    if total > limit:
        cause = f"its {size / 1e6:,.1f} MB would unpack to {total / 1e6:,.1f} MB"
        raise refusal(path, cause, f"If you expect that, give --max-mb {math.ceil(total / 1e6)}.")
    if total > (free := shutil.disk_usage(folder).free):
        cause = f"it needs {total / 1e6:,.0f} MB, and the disk has {free / 1e6:,.0f} MB free"
        raise refusal(path, cause, "Free some space, or ask for an export with --scores-only.")
    return limit - total


def _index(
    archive: zipfile.ZipFile, members: dict[str, zipfile.ZipInfo], path: Path
) -> dict[str, str]:
    """Read each file's hash, and check that the archive holds just those files."""
    try:
        with archive.open(members[INDEX]) as file:
            index = json.loads(file.read(members[INDEX].file_size))
        refuse_newer(index["format"], path)
        hashes = {name: re.sub("[^0-9a-f]", "-", x) for name, x in index["sha256"].items()}
    except (KeyError, TypeError, AttributeError, RecursionError, json.JSONDecodeError) as error:
        raise refusal(path, f"its {INDEX} is damaged") from error
    for name in sorted(hashes.keys() - members.keys()):
        raise refusal(path, f"it lacks {name!r}")
    for name in sorted(members.keys() - {*hashes, INDEX, "README.md"}):
        if not _LITTER.search(name):
            raise refusal(path, f"{name!r} was added after the export", "Take it out.")
    return hashes


def _place(workspace: Workspace, name: str, sha256: str) -> Path:
    if name.startswith("code/"):
        return workspace.code_file(sha256)
    return workspace.root / (f"studies/{name}" if name.startswith(f"{UNPACKED}/") else name)


def _check_arrays(file: Path, name: str, path: Path, room: float) -> int:
    """Refuse an NPZ file that holds a pickle or would fill the memory. Give what it expands by."""
    with zipfile.ZipFile(file) as arrays:
        growth = max(0, sum(info.file_size for info in arrays.infolist()) - file.stat().st_size)
        if growth > room or not all(map(_is_plain, arrays.infolist())):
            raise refusal(path, f"the arrays in {name} would unpack to far more than their size")
        for info in arrays.infolist():
            with arrays.open(info) as array:
                if np.lib.format.read_magic(array) != (1, 0):
                    raise refusal(path, f"{name} holds an array that mmolab did not write")
                shape, _, dtype = np.lib.format.read_array_header_1_0(array)
                if dtype.hasobject:
                    raise refusal(path, f"{name} holds a pickle, which could run code")
                if math.prod(shape) * max(dtype.itemsize, 1) > info.file_size:
                    raise refusal(path, f"an array in {name} is smaller than it claims")
    return growth
