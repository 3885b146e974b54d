"""`mmolab mv`, `rm` and `gc`: rename a study, remove studies, and free disk space."""

import contextlib
import re
import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from ...analysis.output.table import counted
from ...engine import InputError
from ..planning.settings import TrackingSettings
from ..readers.text import listed
from ..store import upkeep
from ..store.contents_lock import steady_contents
from ..store.evaluation_log import EvaluationLog
from ..store.study_file import DamagedStudy, Manifest
from ..store.study_folder import Identity
from ..store.unused import Selection, remaining_studies, select_unused, shared_files
from ..store.workspace import Workspace
from ..terminal.console import note, print_table, redacted
from ..tracking.removal import (
    Outdated,
    Unreachable,
    experiment_setting,
    find_outdated,
    is_logged,
    remove_from_server,
    remove_outdated,
)

_KINDS = {
    "run": "Runs",
    "output": "What runs printed",
    "checkpoint": "Checkpoints",
    "log": "Evaluations and the files of their calls",
    "code": "Copies of your code and data",
    "start": "Designs that runs started from",
    "check": "Checks of your problems",
    "draft": "Half-written files",
}


@dataclass(frozen=True)
class Removal:
    """All that one command would remove."""

    studies: dict[str, list[Path]]
    """The files in each study's folder."""
    shared: Selection
    mlflow: Outdated
    servers: dict[str, str]
    """The tracking URI of each study that has one."""


def mv(arguments: Namespace) -> int:
    from .sync import sync_study

    workspace, old, new = Workspace.at(arguments.workspace), arguments.old, arguments.new
    workspace.study_folder(new)
    identity = Identity.read(workspace, new)
    if old not in workspace.study_names() and identity and identity.former_name == old:
        upkeep.finish_renaming(workspace, new)  # The same command was interrupted.
    else:
        workspace.existing_study(old)
        upkeep.rename_study(workspace, old, new)
    print(f"{old} is now {new}. Its report has the old title until it is written again.")
    _note_dependants(workspace, [old])
    manifest, is_synced = Manifest.read(workspace.study_folder(new)), True
    for uri in dict.fromkeys([None, arguments.tracking_uri or manifest.tracking_uri]):
        try:
            if is_logged(workspace, manifest, uri):
                settings = TrackingSettings(uri=uri, experiment=experiment_setting(manifest))
                is_synced &= sync_study(workspace, new, settings) is not None
        except Unreachable as error:
            is_synced = False
            note(
                f"Warning: MLflow at {uri or workspace.root} still has the old name ({error}). "
                "`mmolab sync` catches up later."
            )
    return int(not is_synced)


def rm(arguments: Namespace) -> int:
    workspace, names = Workspace.at(arguments.workspace), list(dict.fromkeys(arguments.studies))
    for name in names:
        if name not in upkeep.half_removed(workspace):
            workspace.existing_study(name)
    manifests = [upkeep.leaving_manifest(workspace, name) for name in names]
    named = {key for x in manifests for key in x.run_keys()} if arguments.evaluations else set()
    uris = {
        x: arguments.tracking_uri or y.tracking_uri for x, y in zip(names, manifests, strict=True)
    }
    servers = {name: uri for name, uri in uris.items() if uri and not arguments.local}
    return _ask_and_remove(workspace, names, named, servers, everything=False, yes=arguments.yes)


def gc(arguments: Namespace) -> int:
    workspace = Workspace.at(arguments.workspace)
    if not (workspace.root / "studies").is_dir():
        raise InputError(f"{workspace.root} is no workspace of mmolab's. Give --workspace.")
    names = [name for name in upkeep.half_removed(workspace) if not workspace.is_busy(name)]
    named = set(arguments.evaluations or ())
    return _ask_and_remove(workspace, names, named, {}, everything=True, yes=arguments.yes)


def _ask_and_remove(
    workspace: Workspace,
    names: Sequence[str],
    named: Collection[str],
    servers: dict[str, str],
    *,
    everything: bool,
    yes: bool,
) -> int:
    """Remove the studies `names`, or `everything` unused too. `named` are costly runs to remove."""
    for name in names:
        upkeep.refuse_busy(workspace, name)
    manifests = [upkeep.leaving_manifest(workspace, name) for name in names]
    shown = _plan(workspace, names, named, servers, everything, warn=True)
    if everything and (unknown := sorted(set(named) - shown.shared.costly)):
        raise InputError(
            f"{listed(unknown)}: not an unused run of a costly model. `mmolab gc` lists those."
        )
    has_work = _show(workspace, shown, named, everything)
    if not has_work or not (yes or _is_confirmed()):
        print("Nothing was removed." if has_work else "There is nothing to remove.")
        return int(has_work)
    with contextlib.ExitStack() as locks:
        for name in names:
            locks.enter_context(upkeep.claim_idle(workspace, name))
        locks.enter_context(steady_contents(workspace))
        # Studies may have started or changed while the question was open.
        now = _plan(workspace, names, named, servers, everything, warn=False)
        has_new_files = any({*now.studies[name]} - {*shown.studies[name]} for name in names)
        if has_new_files or manifests != [upkeep.leaving_manifest(workspace, x) for x in names]:
            raise InputError("A study has changed meanwhile, so nothing was removed. Try again.")
        freed = _remove(workspace, now, shown)
    print(f"Removed {listed(names) or 'them'}, which freed {_size(freed)}.")
    return 0


def _plan(
    workspace: Workspace,
    names: Sequence[str],
    named: Collection[str],
    servers: dict[str, str],
    everything: bool,
    *,
    warn: bool,
) -> Removal:
    files = {name: upkeep.own_and_shared(workspace, name) for name in names}
    theirs = dict.fromkeys(file for _, shared in files.values() for file in shared)
    shared = select_unused(
        workspace, shared_files(workspace) if everything else theirs, names, named
    )
    former = [x.former_name for name in names if (x := Identity.read(workspace, name))]
    only = None if everything else [*names, *filter(None, former)]
    try:
        mlflow = find_outdated(workspace, remaining_studies(workspace, names), only)
    except Unreachable as error:
        mlflow = Outdated()
        if warn:
            note(
                f"Warning: cannot read the workspace's MLflow ({error}), so it keeps its copies. "
                "`mmolab gc` catches up later."
            )
    return Removal({name: own for name, (own, _) in files.items()}, shared, mlflow, servers)


def _remove(workspace: Workspace, now: Removal, shown: Removal) -> int:
    """Remove what is in both plans. Gives the number of bytes freed."""
    agreed = set(shown.shared.files)
    shared = [file for file in now.shared.files if file in agreed]
    mlflow, artifacts = now.mlflow.within(shown.mlflow), []
    for name, uri in now.servers.items():  # First, since it is the likeliest step to fail.
        try:
            if name in workspace.study_names():
                manifest = upkeep.leaving_manifest(workspace, name)
                artifacts += remove_from_server(workspace, manifest, uri)
        except Unreachable as error:
            raise InputError(
                f"Cannot remove {name} from MLflow at {uri} ({error}), so no file was removed. "
                "Try again, or give --local to leave the server as it is."
            ) from error
    own = [path for paths in now.studies.values() for path in paths]
    freed = sum(_freed([*own, *(x for _, x in shared), *mlflow.files, *artifacts]).values())
    for name, paths in now.studies.items():
        upkeep.begin_removal(workspace, name)
        upkeep.delete_files(workspace, paths)
    upkeep.delete_shared(workspace, shared)
    try:
        remove_outdated(workspace, mlflow)
    except Unreachable as error:  # As on a full disk, which its files may be filling.
        note(f"Warning: MLflow still lists what was removed ({error}). Run `mmolab gc` again.")
    upkeep.delete_files(workspace, [*mlflow.files, *artifacts])
    for name in now.studies:
        upkeep.end_removal(workspace, name)
    return freed


def _show(workspace: Workspace, plan: Removal, named: Collection[str], everything: bool) -> bool:
    """Print what goes and what stays. Tells whether anything goes."""
    groups = {f"The study {name} and its report": paths for name, paths in plan.studies.items()}
    for kind, title in _KINDS.items():
        if paths := [path for each, path in plan.shared.files if each == kind]:
            groups[title] = paths
    groups |= {"MLflow's copies": plan.mlflow.files} if plan.mlflow.files else {}
    sizes = _freed([path for paths in groups.values() for path in paths])
    rows = [
        (title, f"{len(paths):,}", _size(sum(sizes.get(path, 0) for path in paths)))
        for title, paths in groups.items()
    ]
    if rows:
        print_table(["to remove", "files", "size"], rows)
    if experiments := plan.mlflow.experiments.values():
        print(f"To remove from the workspace's MLflow: the runs of {', '.join(experiments)}.")
    if plan.mlflow.runs:
        unused = counted(len(plan.mlflow.runs), "unused run")
        print(f"To remove from the workspace's MLflow: {unused}.")
    for name, uri in plan.servers.items():
        print(f"To remove from MLflow at {redacted(uri)}: the runs of {name}.")
    if going := sorted(plan.shared.costly & set(named)):
        print("\nTo remove for good, these evaluations of a costly model:")
        _print_costly(workspace, going)
    if staying := sorted(plan.shared.costly - set(named)):
        how = "gc --evaluations RUN,RUN" if everything else "rm NAME --evaluations"
        print(f"\nEvaluations of a costly model stay, unless you name them: `mmolab {how}`.")
        _print_costly(workspace, staying)
    if plan.shared.in_use and not everything:
        print(f"Kept for other studies: {counted(len(plan.shared.in_use), 'run')}.")
    for name, own in plan.studies.items():
        if mine := upkeep.users_files(workspace, name, own):
            folder = workspace.study_folder(name)
            print(f"Kept as yours, in {folder}: {listed(x.relative_to(folder) for x in mine)}.")
    _note_dependants(workspace, list(plan.studies))
    return bool(rows or experiments or plan.mlflow.runs)


def _print_costly(workspace: Workspace, keys: Sequence[str]) -> None:
    def row(key: str) -> tuple[str, ...]:
        record, log = workspace.load(key), EvaluationLog.read(workspace.log_file(key))
        problem = record.cell.problem.name if record else "(unfinished)"
        if not log:
            return key, problem, "(damaged)", ""
        return key, problem, f"{len(log.rows):,}", tqdm.format_interval(log.rows["seconds"].sum())

    print_table(["run", "problem", "evaluations", "time"], map(row, keys))


def _note_dependants(workspace: Workspace, names: Sequence[str]) -> None:
    """Warn of the studies whose config names one of these, as in known=study:NAME."""
    for other in set(workspace.study_names()) - set(names):
        with contextlib.suppress(DamagedStudy):
            config = Manifest.read(workspace.study_folder(other)).config
            for name in names:
                if re.search(rf"study:{re.escape(name)}['\"]?$", config, re.MULTILINE):
                    note(f"The config of {other} names study:{name}. Edit it before its next run.")


def _is_confirmed() -> bool:
    print("Remove these? [y/N] ", end="", flush=True)
    if not (answer := sys.stdin and sys.stdin.readline()):
        print()
        raise InputError("There was no answer, so nothing was removed. Give --yes.")
    return answer.strip().lower() in ("y", "yes")


def _freed(paths: Sequence[Path]) -> dict[Path, int]:
    """Give the bytes that deleting files frees. Hard links count once, and only if all go."""
    links = defaultdict(list)
    for path in paths:
        with contextlib.suppress(FileNotFoundError):
            status = path.stat()
            links[status.st_dev, status.st_ino, status.st_nlink, status.st_size].append(path)
    return {own[0]: size for (*_, count, size), own in links.items() if len(own) == count}


def _size(count: int) -> str:
    unit, size = ("GB", 1e9) if count >= 1e9 else ("MB", 1e6) if count >= 1e6 else ("kB", 1e3)
    return f"{count / size:,.1f} {unit}"
