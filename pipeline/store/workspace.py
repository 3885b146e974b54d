"""Where everything is stored. A file is either whole or absent, however a command ends."""

import contextlib
import io
import json
import os
import re
import shlex
import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from ...analysis.output.replacing import DRAFTS, replace_file
from ...engine.base.arrays import Floats
from ...engine.base.errors import InputError
from ...engine.base.names import unknown
from .. import DEFAULT_WORKSPACE
from ..terminal.console import note
from .run_file import Record, encode, read_record

PROVENANCE_FILE = "provenance.json"
STUDY_FILES = (
    "config.yaml",
    "study.json",
    PROVENANCE_FILE,
    "results.csv",
    "published.csv",
    "problems",
    "report",
)


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "Workspace":
        return cls(Path(path).expanduser().resolve())

    def command(self, *words: object) -> str:
        """Spell out a command for this workspace, to advise it."""
        is_default = self == Workspace.at(DEFAULT_WORKSPACE)
        flag = [] if is_default else ["--workspace", self.root]
        return shlex.join(["mmolab", *map(str, [*words, *flag])])

    def run_file(self, key: str) -> Path:
        return self.root / "runs" / key[:2] / f"{key}.npz"

    def load(self, key: str) -> Record | None:
        record = read_record(self.run_file(key))
        return record if record and record.cell.run_key(record.seed) == key else None

    def save(self, record: Record) -> None:
        self.write(self.run_file(record.cell.run_key(record.seed)), encode(record))

    def log_file(self, key: str) -> Path:
        return self.root / "evaluations" / f"{key}.log"

    def output_file(self, key: str) -> Path:
        """Name the file for what a run printed."""
        return self.root / "output" / f"{key}.txt"

    def checkpoint_file(self, key: str) -> Path:
        return self.root / "checkpoints" / key

    def check_file(self, problem_key: str) -> Path:
        return self.root / "checks" / f"{problem_key}.npz"

    def code_file(self, sha256: str) -> Path:
        """Name the copy of a user's file. Without a suffix, no tool takes it for code to run."""
        return self.root / "code" / sha256

    def start_file(self, digest: str) -> Path:
        return self.root / "starts" / f"{digest}.npz"

    def known_file(self, digest: str) -> Path:
        return self.root / "starts" / f"{digest}.json"

    def save_designs(self, digest: str, X: Floats) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, X=X)
        self.write(self.start_file(digest), buffer.getvalue())

    def designs(self, name: str) -> Floats:
        """The solutions of run:KEY, or the earlier start designs:DIGEST."""
        kind, _, key = name.partition(":")
        if kind == "run" and (record := self.load(key)):
            return record.result.X
        if kind != "run" and (path := self.start_file(key)).is_file():
            with np.load(path) as arrays:
                return np.array(arrays["X"])
        raise InputError(f"{self.root} holds no {name}. Give a value from a study's `run` column.")

    def study_folder(self, name: str) -> Path:
        if _UNSAFE_IN_NAME.search(name) or not 0 < len(name.encode()) <= 200:
            raise InputError(
                f"{name!r} cannot name a study, since it names a folder too. Use up to 200 "
                'characters, none of / \\ : * ? " < > |, and no dot or space at either end.'
            )
        return self.root / "studies" / name

    def study_names(self) -> list[str]:
        files = self.root.glob("studies/*/study.json")
        return sorted(path.parent.name for path in files if _is_study_file(path))

    def existing_study(self, name: str) -> Path:
        if name not in (names := self.study_names()):
            if not names:
                raise InputError(f"{self.root} holds no studies. Run one, or give --workspace.")
            raise unknown(name, names, "study")
        return self.study_folder(name)

    def write(self, path: Path, content: bytes | str) -> None:
        data = content.encode() if isinstance(content, str) else content
        replace_file(path, data, self.root / "tmp", durable=True)

    @contextlib.contextmanager
    def claim(self, name: str) -> Iterator[None]:
        """Be the only command that writes this study. A lock ends with its process."""
        try:
            self._refuse_foreign(self.study_folder(name))
            self.study_folder(name).mkdir(parents=True, exist_ok=True)
            busy = self.is_busy(name)
        except (NotADirectoryError, FileExistsError, PermissionError) as error:
            raise InputError(
                f"Cannot write to {self.root}: {error.strerror}. Give another --workspace."
            ) from error
        if busy:
            note(f"Waiting for another command that is working on {name}.")
        with FileLock(self.study_folder(name) / ".lock"):
            self._remove_leftovers()
            yield

    def is_busy(self, name: str) -> bool:
        return is_claimed(self.study_folder(name))

    def _refuse_foreign(self, folder: Path) -> None:
        if (folder / ".lock").exists() or _is_study_file(folder / "study.json"):
            return
        for name in STUDY_FILES:
            if (folder / name).exists():
                raise InputError(
                    f"The study would overwrite {folder / name}, which mmolab did not write. "
                    "Give another --name or --workspace."
                )

    def _remove_leftovers(self) -> None:
        """Half-written files of killed commands. Recent ones may belong to a live command."""
        for path in self.root.glob(f"tmp/{DRAFTS}"):
            with contextlib.suppress(OSError):
                age = time.time() - path.stat().st_mtime
                if path.is_dir() and age > 24 * 3600:  # An import may be filling it for hours.
                    shutil.rmtree(path)
                elif path.is_file() and age > 3600:
                    path.unlink()


def is_claimed(folder: Path) -> bool:
    """Tell whether a command is working on the study in this folder."""
    if not (folder / ".lock").exists():
        return False
    try:
        with FileLock(folder / ".lock").acquire(blocking=False):
            return False
    except Timeout:
        return True
    except PermissionError:  # Someone else's study, whose lock we may not try.
        return False


def is_study_folder(path: Path) -> bool:
    return _is_study_file(path / "study.json")


def find_study(here: Workspace, text: str) -> tuple[Workspace, Path]:
    """Give the workspace and the folder of a study, by its name `here` or by its folder's path."""
    path = Path(text)
    if text in here.study_names():
        return here, here.study_folder(text)
    if is_study_folder(path):
        return Workspace(path.resolve().parent.parent), path.resolve()
    if names := Workspace(path).study_names():
        example = path / "studies" / names[0]
        raise InputError(f"{text} is a workspace. Name one of its studies, as in {example}.")
    return here, here.existing_study(text)


def _is_study_file(path: Path) -> bool:
    """Ours, whole or damaged, and not some other program's JSON."""
    if not path.is_file():
        return False
    if b'"tracking_uri"' not in (content := path.read_bytes()):
        with contextlib.suppress(ValueError):
            json.loads(content)
            return False
    return True


_UNSAFE_IN_NAME = re.compile(r'[/\\:*?"<>|\x00-\x1f]|^[. ]|[. ]$')
