"""`mmolab export` and `mmolab import`: hand a study on as one archive. They run no user's code."""

import os
import shlex
import uuid
import zipfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from ...analysis.output.replacing import DRAFTS
from ...engine import InputError
from ..readers.text import listed
from ..store.archive import INDEX, WITH_RUNS, WITH_SCORES, members_of, write_archive
from ..store.importing import Imported, import_study
from ..store.provenance import Provenance, stored_versions, why_code_is_missing
from ..store.study_file import Manifest
from ..store.workspace import Workspace
from ..terminal.console import note, printable


def export(arguments: Namespace) -> int:
    workspace, name = Workspace.at(arguments.workspace), arguments.study
    folder, output = workspace.existing_study(name), arguments.output or Path(f"{name}.zip")
    _refuse_foreign(output)
    with workspace.claim(name):
        manifest = Manifest.read(folder)
        if arguments.scores_only and not (manifest.finished and (folder / "results.csv").exists()):
            raise InputError(f"{name} has no results.csv yet. Finish it, or export its runs.")
        provenance = Provenance.read(folder, manifest)
        gaps = list(_gaps_in_code(workspace, manifest, provenance))
        kinds = WITH_SCORES if arguments.scores_only else WITH_RUNS
        whole = set() if arguments.scores_only else _whole_runs(workspace, manifest)
        damaged = {x for x in manifest.run_keys() if x not in whole}
        members = (
            (member, path)
            for member, path in members_of(workspace, name, kinds)
            if not (member.startswith("runs/") and path.stem in damaged)
        )
        _write(output, members, _readme(folder, manifest, provenance, len(whole), gaps))
    total = len(manifest.run_keys())
    content = "the scores of" if arguments.scores_only else f"{len(whole)} of"
    print(f"Wrote {output} ({output.stat().st_size / 1e6:,.1f} MB): {content} {total} runs.")
    if provenance and (
        kept := [x for x, file in provenance.files.items() if not file.why_not_kept]
    ):
        print(printable(f"It holds these files of yours: {listed(kept, 20)}."))
    for gap in gaps:
        note(printable(gap))
    return 0


def _whole_runs(workspace: Workspace, manifest: Manifest) -> set[str]:
    """Give the keys of the runs that can be read. A damaged one would spoil the whole archive."""
    return {key for key in manifest.run_keys() if workspace.load(key)}


def _refuse_foreign(output: Path) -> None:
    if not output.exists():
        return
    if output.is_file() and zipfile.is_zipfile(output):
        with zipfile.ZipFile(output) as archive:
            if INDEX in archive.namelist():
                return note(f"Replacing the earlier export {output}.")
    raise InputError(f"{output} exists, and is no export. Give another --output, such as FILE.zip.")


def _write(output: Path, members: Iterator[tuple[str, Path]], readme: str) -> None:
    """Write the archive beside its place first, so that it is whole or absent."""
    output.parent.mkdir(parents=True, exist_ok=True)
    draft = output.with_name(DRAFTS.replace("*", uuid.uuid4().hex))
    try:
        with draft.open("wb") as file:
            write_archive(file, members, readme)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(output)
    finally:
        draft.unlink(missing_ok=True)


def _gaps_in_code(
    workspace: Workspace, manifest: Manifest, provenance: Provenance | None
) -> Iterator[str]:
    if not provenance:
        yield from [why_code_is_missing(manifest)] if manifest.own_code else []
        return
    sources = provenance.sources.values()
    yield from dict.fromkeys(f"{x.name}: {x.why_without_files}." for x in sources if not x.files)
    for name, file in provenance.files.items():
        if file.read(workspace) is None:
            yield f"{name} was not kept, since {file.why_missing}. Its SHA-256 is {file.sha256}."


def _readme(
    folder: Path, manifest: Manifest, provenance: Provenance | None, runs: int, gaps: list[str]
) -> str:
    columns = [entry.columns for entry in manifest.entries]
    algorithms, problems = (
        listed(dict.fromkeys(x[kind] for x in columns), 12) for kind in ("algorithm", "problem")
    )
    contents = {
        "study/report/index.html": "The report. Open it in a browser.",
        "study/results.csv": "A row per run, with its scores.",
        "study/config.yaml": "All settings.",
        "study/provenance.json": "The hashes and git commit of the code, and the versions.",
    }
    contents = {x: text for x, text in contents.items() if (folder / x.partition("/")[2]).exists()}
    if provenance and provenance.files:
        contents["code/"] = "The authors' algorithms, problems and data, as they ran."
    if runs:
        contents["runs/"] = (
            f"{runs} runs, named by the `run` column. `numpy.load` gives the solutions X and F."
        )
    contents[INDEX] = "The SHA-256 of each file."
    versions = stored_versions(folder, manifest)
    commits = {x.name: x.commit for x in provenance.sources.values()} if provenance else {}
    versions |= {f"commit of {name}": commit for name, commit in commits.items() if commit}
    parts = [
        f"# {folder.name}",
        str(manifest.setting("description") or ""),
        f"A study of {algorithms} on {problems}, with {len(manifest.seeds)} seeds, made with "
        f"mmolab on {manifest.start_time:%F}.{'' if manifest.finished else ' It is unfinished.'}",
        "\n".join(
            ["| Path | Content |", "|---|---|", *(f"| `{x}` | {y} |" for x, y in contents.items())]
        ),
        *gaps,
        "## To repeat it",
        f"    mmolab import THIS_FILE.zip\n    mmolab run --repeat {shlex.quote(folder.name)}",
        "`import` runs no code. `run` does: read `code/` first. A seed gives the same numbers with "
        "the same versions on the same kind of processor.",
        "## Versions",
        "\n".join(f"    {name} {version}" for name, version in versions.items()),
    ]
    return printable("\n\n".join(filter(None, parts))) + "\n"


def import_(arguments: Namespace) -> int:
    workspace, path, most = Workspace.at(arguments.workspace), arguments.archive, arguments.max_mb
    if not path.is_file():
        cause = "is a folder. Give the ZIP file, or pack the folder as one"
        raise InputError(f"{path} {cause if path.is_dir() else 'does not exist'}.")
    if arguments.name is not None:
        workspace.study_folder(arguments.name)  # Checks the name.
    done = import_study(workspace, path, arguments.name, most and most * 1e6)
    name, manifest = done.manifest.name, done.manifest
    if name != done.exported_as and not arguments.name:
        note(f"{done.exported_as} exists here with other code, settings or files. Both are kept.")
    print(_outcome(done))
    if done.other_results:
        note(
            f"Warning: {done.other_results} runs have other solutions in the archive than here, as "
            "on another processor or with other versions. Those that were here stay."
        )
    if done.other_logs:
        note(f"{done.other_logs} files of evaluations differ from those here, which stay.")
    provenance = Provenance.read(workspace.study_folder(name), manifest)
    for gap in _gaps_in_code(workspace, manifest, provenance):
        note(printable(gap))
    if done.was_merged:
        from ..study import refresh  # Late: it takes longer to import than most imports take.

        if report := refresh(workspace, name):
            print(f"Report: {report}")
    return 0


def _outcome(done: Imported) -> str:
    runs = f"{done.new_runs} new runs, and {done.known_runs} that were here already"
    if not done.new_runs + done.known_runs:
        runs = "no runs" + ", only scores" * done.manifest.finished
    if done.was_merged:
        return f"Merged into {done.manifest.name}: {done.new_seeds} new seeds, {runs}."
    return f"Imported {done.manifest.name}: {runs}."
