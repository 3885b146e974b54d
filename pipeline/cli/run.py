"""`mmolab run`: plan a study, do the runs that are not stored yet, and report."""

import contextlib
import shlex
from argparse import Namespace
from collections import Counter
from pathlib import Path

from ...analysis.output.summary import Summary
from ...engine import InputError
from ..execution.dry_runs import workers_kept_busy
from ..planning.config import compose_config
from ..planning.plan import Plan
from ..planning.search import Search
from ..repeat import repeat_study
from ..saved_config import SavedConfig
from ..store.study_file import Manifest
from ..store.workspace import Workspace
from ..study import complete, one_at_a_time, prepare
from ..terminal.console import note, print_table, printable, redacted
from .continuation import continuation
from .progress_bar import ProgressBar


def run(arguments: Namespace) -> int:
    command = shlex.join(["mmolab", *map(redacted, arguments.words)])
    workspace = Workspace.at(arguments.workspace)
    if arguments.repeat is not None:
        return _repeat(arguments, workspace)
    with one_at_a_time(), contextlib.closing(ProgressBar()) as bar:
        moved = saved.moved_files() if (saved := SavedConfig.at(arguments.config)) else {}
        config = compose_config(arguments.overrides, arguments.config, moved=moved)
        ask = not (arguments.cfg or arguments.dry_run)
        plan, manifest = prepare(config, arguments.name, command, workspace, ask=ask)
        if saved:
            saved.note_changes(plan)
        if arguments.cfg:
            print(manifest.config, end="")
            return 0
        if arguments.dry_run:
            _print_plan(plan, manifest, workspace)
            return 0
        try:
            study = complete(plan, manifest, workspace, bar)
        except KeyboardInterrupt:
            bar.close()
            note(f"Interrupted. Finished runs are stored. To resume, run again:\n  {command}")
            return 130
    print_summary(study.summary, study.report.parent)
    if plan.search:
        print(f"The winner as a study: {workspace.study_folder(manifest.name) / 'best.yaml'}")
    advice = continuation(arguments.words, plan, manifest.name, workspace)
    if advice and not manifest.failures:
        print(f"\n{advice}")
    return 1 if manifest.failures else 0


def _repeat(arguments: Namespace, workspace: Workspace) -> int:
    for flag in ("config", "name", "dry_run", "cfg"):
        if getattr(arguments, flag):
            raise InputError(f"--repeat takes no --{flag.replace('_', '-')}: it stores no study.")
    with one_at_a_time(), contextlib.closing(ProgressBar()) as bar:
        found = repeat_study(workspace, arguments.repeat, arguments.overrides, bar)
    if found.differences:
        print(f"Not the same: {len(found.differences)} of {found.runs} runs differ.")
        for entry, seed, how in found.differences[:10]:
            print(printable(f"  {entry.title}, seed {seed}: {how}"))
        print("The stored results are unchanged.")
    else:
        what = "scores" if found.by_scores else "solutions and scores"
        print(f"The same: {found.runs} of {found.runs} runs gave identical {what}.")
    for name, (before, now) in found.versions.items():
        print(printable(f"The version of {name} was {before}, and is {now}."))
    if found.differences and not found.versions:
        print(
            "The versions are the same. Another kind of processor, max_seconds, random numbers "
            "without a seed, or something that the code reads from elsewhere can be the cause."
        )
    return 1 if found.differences else 0


def _print_plan(plan: Plan, manifest: Manifest, workspace: Workspace) -> None:
    workspace.study_folder(manifest.name)  # Checks the name.
    print(manifest.config)
    stored = Counter(
        x.cell.key for x, _, key in manifest.runs() if workspace.run_file(key).exists()
    )
    columns = list(manifest.entries[0].columns)[:6]
    print_table(
        [*columns, "runs", "stored"],
        (
            [
                *(entry.columns[name] for name in columns),
                len(manifest.seeds),
                stored[entry.cell.key],
            ]
            for entry in manifest.entries
        ),
    )
    for entry in manifest.entries:
        if entry.cell.problem.problem(plan.sources).costly:
            width = workers_kept_busy(entry.cell, plan.sources)
            print(
                f"A run of {entry.columns['algorithm']} on {entry.columns['problem']} keeps about "
                f"{width} worker{'s' * (width > 1)} busy, and all {len(manifest.seeds)} "
                f"keep {width * len(manifest.seeds)}."
            )
    size = f"{len(manifest)} runs, {stored.total()} stored"
    if plan.search:
        _print_search(plan.search)
        size = f"up to {sum(plan.search.new_runs)} runs to search and {2 * len(manifest)} to judge"
    print(f"\nStudy {manifest.name}: {size}. Nothing was run.")


def _print_search(search: Search) -> None:
    space = ", ".join(f"{name}={values}" for name, values in search.space_text.items())
    problems = dict.fromkeys(entry.columns["problem"] for entry in search.searched({}))
    print("\nThose runs of the defaults, and as many of the winner, give the verdict.")
    print(f"Before them, {space} is searched by {search.indicator} on {', '.join(problems)}:\n")
    stages = enumerate(zip(search.stages, search.new_runs, strict=True), start=1)
    print_table(
        ["stage", "settings", "seeds", "new runs"],
        ([i, f"{x.settings} + defaults", x.seeds, runs] for i, (x, runs) in stages),
    )


def print_summary(summary: Summary, report: Path) -> None:
    """Print a report's findings, and where the report is."""
    print()
    if summary.ranking:
        print_table(summary.ranking[0], summary.ranking[1:])
        print()
    print(*summary.sentences, sep="\n")
    for sentence, rows, page in summary.designs:
        print(f"\n{sentence}")
        print_table(rows[0], rows[1:])
        if page in summary.optima:
            sentence, rows = summary.optima[page]
            print(f"\n{sentence}")
            print_table(rows[0], rows[1:])
        print(f"Designs: {report / page}")
    print(f"\nReport: {report / 'index.html'}")
