"""Compute a study's runs again from its stored code, and compare them with the stored results.

The new runs go to a scratch workspace, so none is taken from the store and none replaces one.
"""

import contextlib
import dataclasses
import math
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..engine import InputError
from ..engine.base.interruption import interruptible
from ..engine.scoring import INDICATORS
from .execution.driver import execute
from .execution.job import Failure
from .execution.on_ray.connection import Connection
from .execution.progress import Progress
from .planning.config import compose_config
from .planning.plan import Plan, make_plan
from .readers.text import listed
from .spec import LabelledCell, digest
from .store.known_file import load_known
from .store.lost_runs import written_table
from .store.provenance import Provenance, stored_versions, why_code_is_missing
from .store.results import Row, StudyResults, open_results
from .store.run_file import Record, same_solutions
from .store.study_file import Manifest
from .store.versions import versions_for
from .store.workspace import Workspace
from .terminal.console import note
from .usercode.source import DESIGNS, Source, as_source

Run = tuple[LabelledCell, int, str]
"""An entry, a seed and their key."""


@dataclass(frozen=True)
class Repetition:
    runs: int
    by_scores: int
    """Those that could be compared only by their scores, since their files are not here."""
    differences: list[tuple[LabelledCell, int, str]]
    """Each run that came out otherwise: its entry, its seed, and how."""
    versions: dict[str, tuple[str, str]]
    """Each version that has changed: as it was, and as it is."""


def repeat_study(
    workspace: Workspace,
    name: str,
    overrides: Sequence[str],
    progress: Callable[[Progress], object],
) -> Repetition:
    """`overrides` may choose some of the seeds, and the executor."""
    with workspace.claim(workspace.existing_study(name).name), interruptible():
        results = open_results(workspace, name)
        plan = _plan(results.manifest, overrides, _stored_sources(workspace, results))
        table = written_table(results)
        rows = {row["run"]: row for row in table.to_dict("records")} if table is not None else {}
        scored = {key: row for key, row in rows.items() if row["status"] in ("ok", "infeasible")}
        runs = _runs_with_results(results, plan, set(scored))
        # It has a fixed name, so that an interrupted repeat resumes.
        scratch = Workspace(workspace.root / "tmp" / f"mmolab-repeat-{digest(name)}")
        failures = _compute(plan, runs, scratch, progress)
        results.use_stored_pools()
        differences = []
        for entry, seed, key in runs:
            if not (new := scratch.load(key)):
                differences.append((entry, seed, f"failed: {failures[key]}"))
            elif how := _difference(results, new, results.load(key), scored.get(key)):
                differences.append((entry, seed, how))
        shutil.rmtree(scratch.root, ignore_errors=True)
    then, now = (
        stored_versions(results.folder, results.manifest),
        versions_for(plan.sources.values()),
    )
    changed = {x: (then[x], now[x]) for x in then if x in now and then[x] != now[x]}
    by_scores = sum(not workspace.run_file(key).exists() for _, _, key in runs)
    return Repetition(len(runs), by_scores, differences, changed)


def _stored_sources(workspace: Workspace, results: StudyResults) -> dict[str, Source]:
    manifest, folder = results.manifest, results.folder
    provenance = Provenance.read(folder, manifest)
    if manifest.own_code and not provenance:
        run = workspace.command("run", "--config", folder / "config.yaml", "--name", folder.name)
        raise InputError(
            f"{why_code_is_missing(manifest)} If the files are unchanged, this keeps them: {run}"
        )
    stored = provenance.sources if provenance else {}
    sources = {key: source.restored(key, workspace) for key, source in stored.items()}
    sources |= {x.known: load_known(workspace, x.known)[0] for x in manifest.cells if x.known}
    starts = {cell.start for cell in manifest.cells if cell.start}
    return sources | {key: as_source(workspace.designs(DESIGNS + key)) for key in starts}


def _plan(manifest: Manifest, overrides: Sequence[str], sources: dict[str, Source]) -> Plan:
    """Plan the stored cells, with the study's limits but not its cluster, maybe a stranger's."""
    keys = [text.partition("=")[0].partition(".")[0].strip("+ ").casefold() for text in overrides]
    if others := [text for text, key in zip(overrides, keys, strict=True) if key not in _SETTABLE]:
        raise InputError(
            f"--repeat runs a study as it was, so it takes only seeds and executor, not "
            f"{others[0]}. To change a study, give its config.yaml to --config."
        )
    saved: dict[str, Any] = manifest.setting("executor") or {}
    limits = [x for x in ("time_limit", "evaluation_time_limit") if saved.get(x)]
    earlier = ["executor=serial"] * (saved.get("kind") == "serial" and "executor" not in keys)
    earlier += [f"executor.{limit}={float(saved[limit])}" for limit in limits]
    plan = make_plan(compose_config([*earlier, *overrides]).values)
    search = manifest.search
    seeds = [*manifest.seeds, *(search.seeds if search else ())]
    if "seeds" in keys and (unknown := [seed for seed in plan.seeds if seed not in seeds]):
        raise InputError(
            f"{manifest.name} has no seed {unknown[0]} to repeat. Its seeds are "
            f"{listed(sorted(seeds))}. To add seeds, give its config.yaml to --config."
        )
    return dataclasses.replace(
        plan,
        entries=[*manifest.entries, *(search.entries if search else ())],
        seeds=plan.seeds if "seeds" in keys else seeds,
        sources=sources,
        study=dataclasses.replace(plan.study, reference=manifest.setting("reference") or "auto"),
    )


_SETTABLE = ("seeds", "executor", "tracking")
"""A repeat logs nothing, whatever `tracking` says."""


def _runs_with_results(results: StudyResults, plan: Plan, scored: set[Any]) -> list[Run]:
    manifest, seeds = results.manifest, set(plan.seeds)
    parts = manifest.of_search(), manifest
    chosen = {run[2]: run for part in parts for run in part.runs() if run[1] in seeds}
    runs = [run for key, run in chosen.items() if key in scored or results.load(key)]
    if not runs:
        raise InputError(f"{manifest.name} has no result yet that a repeat could be compared with.")
    left_out = f" {len(chosen) - len(runs)} others have no result." * (len(runs) < len(chosen))
    note(f"Repeating {len(runs)} run{'s' * (len(runs) > 1)} of {manifest.name}.{left_out}")
    return runs


def _compute(
    plan: Plan, runs: list[Run], scratch: Workspace, progress: Callable[[Progress], object]
) -> dict[str, str]:
    """Store the runs in `scratch`. Give the cause of each failure, by key."""
    if not (pending := [(entry.cell, seed) for entry, seed, key in runs if not scratch.load(key)]):
        return {}

    def report(step: Progress) -> None:
        done = len(runs) - (step.total - step.done)
        progress(dataclasses.replace(step, total=len(runs), done=done))

    with (
        Connection(plan.executor) as connection,
        contextlib.closing(execute(plan, pending, scratch, report, connection)) as outcomes,
    ):
        return {x.cell.run_key(x.seed): x.cause for x in outcomes if isinstance(x, Failure)}


def _difference(
    results: StudyResults, new: Record, old: Record | None, row: dict[Any, Any] | None
) -> str | None:
    """Say how a run differs from its stored file, or else from its row of results.csv."""
    if old and same_solutions(old, new):
        return None
    if not (scoring := results.scoring(new)) or not row:
        is_same = not old and row and row["status"] == "infeasible" and not len(new.result.X)
        return None if is_same else "other solutions"
    now: Row = scoring.values | {"n_solutions": len(new.result.X)}
    for name in (*INDICATORS, "n_solutions"):
        before, after = row.get(name, math.nan), math.nan if now[name] is None else now[name]
        if name in row and before != after and not (math.isnan(before) and math.isnan(after)):
            return f"{name} was {before:.10g}, and is {after:.10g} ({after - before:+.2g})"
    return "other solutions, with the same scores" if old else None
