"""`mmolab show`: one study's state, settings, code and versions. It runs none of the code."""

import hashlib
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from ...engine import InputError
from ..readers.text import listed
from ..saved_config import present_place
from ..store.code import StoredFile, StoredSource
from ..store.provenance import Provenance, stored_versions, why_code_is_missing
from ..store.study_file import Manifest
from ..store.study_state import shared_progress, state_of
from ..store.workspace import Workspace, find_study
from ..terminal.console import note, printable

_MOST_FILES = 20


def show(arguments: Namespace) -> int:
    workspace, folder = find_study(Workspace.at(arguments.workspace), arguments.study)
    manifest = Manifest.read(folder)
    provenance = Provenance.read(folder, manifest)
    if arguments.output and not arguments.code:
        raise InputError("--output is the folder for the study's code: give --code too.")
    if arguments.code:
        files = _code(workspace, manifest, provenance)
        if arguments.output:
            _write_files(files, arguments.output)
        else:
            _print(f"==> {name} <==\n{_as_text(content)}" for name, content in files.items())
    elif arguments.printed:
        _print(_printed(workspace, manifest))
    else:
        _print(_overview(workspace, folder, manifest, provenance))
    return 0


def _print(parts: Iterator[str]) -> None:
    for part in parts:
        print(printable(part))


def _overview(
    workspace: Workspace, folder: Path, manifest: Manifest, provenance: Provenance | None
) -> Iterator[str]:
    state = state_of(workspace, folder, manifest)
    printed = sum(workspace.output_file(key).exists() for key in manifest.run_keys())
    report = folder / "report" / "index.html"
    facts = {
        "Study": folder.name,
        "Note": manifest.setting("description"),
        "State": f"{state['state']}, with {state['stored']} of {state['runs']} runs stored",
        "Progress": state["state"] == "running" and _progress(folder),
        "Failures": listed(dict.fromkeys(manifest.failures.values()), 3),
        "Started": f"{manifest.start_time.astimezone():%F %R}",
        "Command": manifest.command,
        "Winner": manifest.winner,
        "Report": report.exists() and report,
        "Printed": printed and f"by {printed} of the runs; --printed shows it",
    }
    yield from (f"{title + ':':10}{value}" for title, value in facts.items() if value)
    versions = stored_versions(folder, manifest)
    sections = {
        "Settings": manifest.config.rstrip(),
        "Code": "\n".join(_sources(workspace, manifest, provenance)),
        "Versions": "\n".join(f"{name} {version}" for name, version in versions.items()),
    }
    for title, text in sections.items():
        yield f"\n{title}\n{textwrap.indent(text, '  ')}"


def _progress(folder: Path) -> str:
    if not (progress := shared_progress(folder)):
        return "preparing"
    if progress["done"] == progress["total"]:
        return "the runs are done; writing the report"
    parts = [f"{progress['done']} of {progress['total']} runs"]
    if progress["total_evaluations"]:
        parts.append(f"{progress['evaluations']} of {progress['total_evaluations']} evaluations")
    if progress["failed"]:
        parts.append(f"{progress['failed']} failed")
    seconds = progress["seconds_left"]
    left = "no estimate yet" if seconds is None else f"about {tqdm.format_interval(seconds)} left"
    return ", ".join([*parts, left])


def _sources(
    workspace: Workspace, manifest: Manifest, provenance: Provenance | None
) -> Iterator[str]:
    if not provenance or not provenance.sources:
        yield why_code_is_missing(manifest)
        return
    # A sweep of a problem's arguments has a source for each, with the same files.
    distinct = {(x.name, x.folder, *x.files): x for x in provenance.sources.values()}
    for source in distinct.values():
        if not source.files:
            yield f"{source.name}: {source.why_without_files}"
            continue
        commit = f"git commit {source.commit}" if source.commit else "no git commit"
        yield f"{source.name}, from {source.folder} ({commit})"
        for file in sorted(source.files, key=lambda x: not x.name.endswith(".py"))[:_MOST_FILES]:
            yield f"  {file.name}: {_file_state(workspace, provenance, source, file)}"
        if len(source.files) > _MOST_FILES:
            yield f"  and {len(source.files) - _MOST_FILES} more files"


def _file_state(
    workspace: Workspace, provenance: Provenance, source: StoredSource, file: StoredFile
) -> str:
    kept = "kept" if file.read(workspace) is not None else f"not kept, since {file.why_missing}"
    if not (path := present_place(f"{source.folder}/{file.name}", provenance.workspace, workspace)):
        return f"{file.size:,} bytes, {kept}; the original is not here"
    with path.open("rb") as opened:
        is_same = hashlib.file_digest(opened, "sha256").hexdigest() == file.sha256
    return f"{file.size:,} bytes, {kept}; {'unchanged' if is_same else 'changed'} since"


def _code(
    workspace: Workspace, manifest: Manifest, provenance: Provenance | None
) -> dict[str, bytes]:
    if not provenance or not provenance.sources:
        raise InputError(why_code_is_missing(manifest))
    for source in provenance.sources.values():
        if not source.files:
            note(printable(f"{source.name}: {source.why_without_files}."))
    files = {}
    for name, file in provenance.files.items():
        if (content := file.read(workspace)) is None:
            note(printable(f"{name} was not kept, since {file.why_missing}."))
        else:
            files[name] = content
    return files


def _as_text(content: bytes) -> str:
    if b"\0" in content:
        return f"({len(content):,} bytes that are not text)\n"
    return content.decode(errors="replace")


def _write_files(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        path = folder / name
        is_taken = path.exists() or path.is_symlink()
        if is_taken and not (path.is_file() and path.read_bytes() == content):
            raise InputError(
                f"{path} exists, and differs from the study's. Nothing was written: give another "
                "--output."
            )
    for name, content in files.items():
        if not (path := folder / name).exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        print(printable(str(path)))


def _printed(workspace: Workspace, manifest: Manifest) -> Iterator[str]:
    runs = {
        key: (x, seed) for part in (manifest.of_search(), manifest) for x, seed, key in part.runs()
    }
    keys = [key for key in runs if workspace.output_file(key).exists()]
    if not keys:
        note(f"Nothing that the runs of {manifest.name} printed is stored.")
    for key in keys:
        entry, seed = runs[key]
        text = workspace.output_file(key).read_text("utf-8", "replace")
        yield f"==> {entry.title}, seed {seed} (run {key}) <==\n{text}"
