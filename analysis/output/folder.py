"""The folder that a report is written to, which may also hold a user's own files."""

import contextlib
import hashlib
import json
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...engine.base.errors import InputError
from .replacing import ensure_closed, replace_file

REPORT_LIST = ".mmolab-report.json"
_STAMP = "(stamp)"
_REPORT_FILE = re.compile(r"index\.html|(figures|problems|tables)/[\w-]+\.\w+")


class Folder:
    """Hands out the paths of a draft. Nothing reaches the user's folder until it is whole."""

    def __init__(self, draft: Path) -> None:
        self._draft = draft
        self._stems = {"all"}
        self.written: set[str] = set()
        self.without_font: set[str] = set()
        """The characters that its figures could not show."""

    def stem(self, name: str) -> str:
        """A file name for any text: safe everywhere, and unlike all that were handed out."""
        plain = "".join(map(_plain, unicodedata.normalize("NFC", name))).lower()
        short = re.sub(r"\W+", "-", plain).encode()[:80].decode(errors="ignore")
        stem = base = short.strip("-") or "unnamed"
        number = 1
        while stem in self._stems:
            number += 1
            stem = f"{base}-{number}"
        self._stems.add(stem)
        return stem

    def path(self, name: str) -> Path:
        self.written.add(name)
        path = self._draft / name
        path.parent.mkdir(exist_ok=True)
        return path

    def write(self, name: str, text: str) -> None:
        self.path(name).write_text(text, encoding="utf-8")


@contextlib.contextmanager
def report_folder(root: Path) -> Iterator[Folder]:
    """What is written to the folder replaces the last report in `root`, and nothing else."""
    _refuse_foreign(root, {"index.html"})  # The usual clash needs no wait for the figures.
    with tempfile.TemporaryDirectory() as draft:
        yield (folder := Folder(Path(draft)))
        _refuse_foreign(root, folder.written)
        try:
            root.mkdir(parents=True, exist_ok=True)
            _publish({name: Path(draft, name) for name in folder.written}, root)
        except (NotADirectoryError, FileExistsError, PermissionError) as error:
            raise InputError(f"Cannot write the report to {root}: {error.strerror}.") from None


def report_files(root: Path) -> list[str]:
    """The files in `root` that are as a report wrote them."""
    return [
        name
        for name, hashes in _listed(root).items()
        if (root / name).is_file() and (hashes is None or file_hash(root / name) in hashes)
    ]


def write_stamp(root: Path, stamp: dict[str, Any]) -> None:
    """Keep some JSON with a report, until that is written again."""
    replace_file(
        root / REPORT_LIST, json.dumps({**_listed(root), _STAMP: stamp}, indent=0).encode()
    )


def read_stamp(root: Path) -> dict[str, Any] | None:
    """None if any file of the report is gone or was edited."""
    with contextlib.suppress(OSError, KeyError, TypeError, ValueError):
        stamp = dict(json.loads((root / REPORT_LIST).read_bytes())[_STAMP])
        return stamp if report_files(root) == list(_listed(root)) else None
    return None


def remove_report(root: Path) -> None:
    if (root / REPORT_LIST).exists():
        _publish({}, root)
        (root / REPORT_LIST).unlink()
        for folder in (root / "figures", root / "problems", root / "tables", root):
            with contextlib.suppress(OSError):
                folder.rmdir()


def _plain(character: str) -> str:
    """Without accents. A letter that ASCII has no likeness of, such as 梁, stays."""
    simple = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    is_other_script = character.isalpha() and character >= "\u0400"  # Beyond Latin and Greek.
    return simple or character * is_other_script


def _refuse_foreign(root: Path, names: set[str]) -> None:
    for folder in {root, *((root / name).parent for name in names)}:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"Cannot write the report to {root}: {folder} is not a folder.")
    if root.match("studies/*/report") and (root.parent / "study.json").exists():
        return  # A study's own report may have been cut short before it listed its files.
    others = names - set(report_files(root))
    if clashes := sorted(x for x in others if (root / x).exists() or (root / x).is_symlink()):
        more = f" and {len(clashes) - 1} more" if clashes[1:] else ""
        raise InputError(
            f"The report would overwrite {root / clashes[0]}{more}, which mmolab did not write or "
            "which was edited since. Nothing was written. Move it, or give another --output."
        )


def _publish(drafts: dict[str, Path], root: Path) -> None:
    old = {name: file_hash(root / name) for name in report_files(root)}
    new = {name: file_hash(path) for name, path in drafts.items()}
    changed = sorted(name for name in old | new if old.get(name) != new.get(name))
    ensure_closed(root / name for name in changed)
    _list(root, old, new)  # If this is cut short, either version of a file is known as ours.
    for name in changed:
        if name in new:
            replace_file(root / name, drafts[name].read_bytes())
        else:
            (root / name).unlink()
    _list(root, new)


def _list(root: Path, *versions: dict[str, str]) -> None:
    names = sorted(set().union(*versions))
    listed = {name: [hashes[name] for hashes in versions if name in hashes] for name in names}
    replace_file(root / REPORT_LIST, json.dumps(listed, indent=0).encode())


def _listed(root: Path) -> dict[str, list[str] | None]:
    """Each file's hashes. The first release listed names alone."""
    try:
        listed = json.loads((root / REPORT_LIST).read_bytes())
        listed = listed if isinstance(listed, dict) else dict.fromkeys(listed)
        return {
            name: None if hashes is None else list(hashes)
            for name, hashes in listed.items()
            if _REPORT_FILE.fullmatch(name)
        }
    except (OSError, TypeError, ValueError):
        return {}


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
