"""One study, from its settings to its report."""

import contextlib
import dataclasses
import functools
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..analysis.output.summary import Summary, keep_summary
from ..engine import InputError
from ..engine.base.interruption import interruptible
from . import DEFAULT_WORKSPACE
from .collector import Collector, enter_remaining
from .description import default_name, describe
from .earlier import StoredWork
from .earlier.edits import Edits
from .earlier.logs import note_lost_rows
from .execution.on_ray.connection import Connection
from .execution.progress import Progress
from .execution.recheck import recheck
from .planning.budgets import note_calls, note_lack_of_room
from .planning.config import Config, compose_config
from .planning.keywords import plain_keywords
from .planning.known import known_origins
from .planning.plan import Plan, make_plan
from .saved_config import SavedConfig
from .spec import Sources
from .store.lost_runs import lacks_runs
from .store.problem_file import encode_problem
from .store.provenance import record_versions
from .store.results import StudyResults, as_csv, open_results, pool
from .store.study_file import Manifest
from .store.study_folder import current_summary, report_inputs, save_study
from .store.study_state import sharing_progress
from .store.workspace import Workspace
from .terminal.console import note, redacted
from .tracking.tracker import Tracker
from .usercode.known import STUDY
from .usercode.load import forget_loaded
from .usercode.source import Source

if TYPE_CHECKING:
    import pandas as pd

    from ..analysis import Designs


_TURN = threading.Lock()
_inside = threading.local()


@dataclass(frozen=True, eq=False)
class CompletedStudy:
    """What `run_study` returns.

    Attributes:
        name: The study's name in the workspace and in MLflow.
        table: A DataFrame with a row per run, as `load_study` gives it.
        summary: The report's `sentences`, its ranking as a `table`, and its `winner` or None.
        failures: The cause of each failed run, by the value in its `run` column.
        report: The path of the report's index.html.
        best: If the study is tuned, the winner's value of each parameter that was searched.
        gained: If it is tuned, whether the winner beat the defaults significantly on new seeds,
            and on the held-out problems too if there are any.

    Examples:
        >>> study = run_study(algorithm="nsga2", problem="mmf1", seeds=2, max_evals=400,
        ...                   executor="serial", tracking="none")
        >>> study.summary.sentences[0], study.failures
        ('Only nsga2 has results, so there is no ranking.', {})
    """

    name: str
    table: "pd.DataFrame" = field(repr=False)
    summary: Summary = field(repr=False)
    failures: dict[str, str]
    report: Path
    best: dict[str, Any] | None = None
    gained: bool | None = None
    _designs: "Callable[[str | None, Any], Designs] | None" = field(default=None, repr=False)

    def designs(
        self, problem: str | None = None, *, within: float | Mapping[str, float] | None = None
    ) -> "Designs":
        """Give the distinct designs that the study's runs found, as its report shows them.

        Args:
            problem: The problem's name, if the study has several.
            within: Another tolerance than the study's, as for `find_designs`.

        Returns:
            The `Designs`.

        Raises:
            InputError: If an argument cannot be used, or no evaluation is feasible.
        """
        if not self._designs:
            raise InputError("Only a study that run_study returned has designs.")
        return self._designs(problem, within)


class Completion(NamedTuple):
    summary: Summary
    report: Path
    table: Callable[[], "pd.DataFrame"]
    """Made on demand, since a command with nothing to do needs no pandas."""
    tuned: tuple[Any, ...]


def run_study(
    *,
    config: str | os.PathLike[str] | None = None,
    name: str | None = None,
    workspace: str | os.PathLike[str] = DEFAULT_WORKSPACE,
    version: str | None = None,
    progress: Callable[[Progress], object] | None = None,
    **settings: Any,
) -> CompletedStudy:
    """Run or resume a study and write its report, as `mmolab run` does.

    The same settings give the same runs as the command, so each resumes the other. It can be
    called from any thread; the studies of one process take turns. If Ray is running already, it
    is used and left running.

    Args:
        config: A study file. The settings apply on top of it.
        name: The study's name. By default it follows from the settings.
        workspace: The folder for the results.
        version: Needed for a problem or an algorithm that is no global of an importable file, as
            in a notebook. Change it whenever you change that code. It is part of the runs' keys.
        progress: A function that is given a `Progress` while runs are computed.
        **settings: The keys of a study file, where a list sweeps. `problem` and `algorithm` also
            take objects: a `Problem`, a pymoo problem, or a subclass of `Algorithm`.

    Returns:
        A `CompletedStudy`. Failed runs are rows of its table, and raise nothing.

    Raises:
        InputError: If the settings or your code cannot be used.

    Examples:
        >>> study = run_study(algorithm=["nsga2", {"name": "dnea", "radii": "fixed"}],
        ...                   problem="mmf1", seeds=2, max_evals=400,
        ...                   executor="serial", tracking="none")
        >>> study.table["algorithm"].tolist(), study.report.name
        (['nsga2', 'nsga2', 'dnea', 'dnea'], 'index.html')
    """
    with one_at_a_time():
        keywords, sources = plain_keywords(settings, version)
        if version is not None:
            keywords["version"] = version
        file = None if config is None else Path(config).expanduser()
        given = {"config": file and str(file), "name": name}
        shown = {key: value for key, value in given.items() if value is not None} | keywords
        call = f"run_study({', '.join(f'{key}={value!r}' for key, value in shown.items())})"
        place = Workspace.at(workspace)
        saved = SavedConfig.at(file)
        composed = compose_config([], file, keywords, sources, saved.moved_files() if saved else {})
        plan, manifest = prepare(composed, name, redacted(call), place, sources)
        if saved:
            saved.note_changes(plan)
        done = complete(plan, manifest, place, progress or (lambda _: None))
        found = manifest.name, done.table(), done.summary, manifest.failures, done.report
        designs = functools.partial(_designs, place, manifest, plan.sources)
        return dataclasses.replace(CompletedStudy(*found, *done.tuned), _designs=designs)


def _designs(
    workspace: Workspace, manifest: Manifest, sources: Sources, problem: str | None, within: Any
) -> "Designs":
    from .designs import study_designs

    folder = workspace.study_folder(manifest.name)
    results = StudyResults(manifest, folder, workspace.load, workspace.log_file)
    return study_designs(results, sources, problem, within)


@contextlib.contextmanager
def one_at_a_time() -> Iterator[None]:
    """Hydra, Ray, Matplotlib's settings and the current folder belong to the whole process."""
    if getattr(_inside, "study", False):
        raise InputError(
            "run_study was called while a study was loading or running your code. "
            'Put the call under `if __name__ == "__main__":`.'
        )
    with _TURN:
        _inside.study = True
        forget_loaded()
        try:
            yield
        finally:
            _inside.study = False


def prepare(
    config: Config,
    name: str | None,
    command: str,
    workspace: Workspace,
    sources: Mapping[str, Source] | None = None,
    *,
    ask: bool = False,
) -> tuple[Plan, Manifest]:
    """Check a study and list its runs. Nothing is written.

    With `ask`, a user at a terminal is asked before stored evaluations are set aside.
    """
    known = known_origins(config.values["known"])
    own_name = config.origin if name is None and not config.altered else name
    if f"{STUDY}{own_name}" in known:
        raise InputError(
            f"known={STUDY}{own_name} names this study itself, so it would know more each time "
            "that it resumes. Give another --name."
        )
    edits = Edits(workspace, own_name, quiet=bool(known), ask=ask)
    plan = make_plan(config.values, sources, StoredWork(workspace, edits), config.unset)
    if not plan.search:
        note_calls(plan.entries, len(plan.seeds), plan.sources, config.unset - plan.defaults.keys())
    edits.note_larger_budget([entry.cell for entry in plan.entries], plan.seeds[0])
    note_lack_of_room(plan.entries, plan.sources)
    name = default_name(config, plan) if name is None else name
    return plan, describe(name, config, plan, command)


def complete(
    plan: Plan, manifest: Manifest, workspace: Workspace, progress: Callable[[Progress], object]
) -> Completion:
    """Do the runs that are not stored yet, log them, and write the report."""
    name, folder = manifest.name, workspace.study_folder(manifest.name)
    with (
        workspace.claim(name),
        interruptible(),
        sharing_progress(workspace, name, progress) as progress,
    ):
        if plan.executor.recheck:
            recheck(plan, manifest, workspace)
        note_lost_rows(workspace, plan, manifest)
        save_study(workspace, manifest, plan.sources, plan.published)
        with Tracker(workspace, name, plan.tracking) as tracker:
            with Connection(plan.executor) as connection:
                collector = Collector(plan, workspace, tracker, connection)
                if plan.search:
                    from .tuning import steps

                    progress = steps.search_first(manifest, collector, progress)
                results = StudyResults(manifest, folder, workspace.load, workspace.log_file)
                _compute(collector, results, progress)
            log_remaining(workspace, results, tracker)
            record_versions(workspace, manifest, results.versions)
            manifest.finished = True
            table = functools.cache(results.table)
            _note_printed(workspace, manifest)
            if results.has_errors:
                _note_errors(table())
            summary = current_summary(workspace, manifest)
            summary = summary or _report(workspace, results, table(), plan.sources)
            manifest.winner = summary.winner
            manifest.save(workspace)
            tuned = steps.conclude(plan, results, table(), workspace) if plan.search else ()
            tracker.finish(results)
    return Completion(summary, folder / "report" / "index.html", table, tuned)


def log_remaining(workspace: Workspace, results: StudyResults, tracker: Tracker) -> None:
    """Enter and log every run that has no row yet, and store the pooled reference sets."""
    enter_remaining(results, tracker)
    if not lacks_runs(workspace, results.manifest):  # Fewer runs would give poorer sets.
        _save_pools(workspace, results)


def refresh(workspace: Workspace, name: str) -> Path | None:
    """Rewrite the results and the report of a finished study from its runs, if it has them all.

    None of the user's code runs. Gives the path of the report.
    """
    with workspace.claim(name):
        results = open_results(workspace, name)
        manifest = results.manifest
        if not manifest.finished or lacks_runs(workspace, manifest):
            return None
        if not current_summary(workspace, manifest):
            pool([results])
            _save_pools(workspace, results)
            table = results.table()
            record_versions(workspace, manifest, results.versions)
            winner = _report(workspace, results, table, None).winner
            manifest.winner = manifest.winner if manifest.search else winner
            manifest.save(workspace)
    return results.folder / "report" / "index.html"


def _save_pools(workspace: Workspace, results: StudyResults) -> None:
    for key, reference in results.pooled.items():
        content = encode_problem(results.problems[key], reference)
        workspace.write(results.problem_file(f"{key}-pooled"), content)


def _note_printed(workspace: Workspace, manifest: Manifest) -> None:
    keys = manifest.run_keys() if manifest.own_code else []
    if count := sum(workspace.output_file(key).exists() for key in keys):
        show = workspace.command("show", manifest.name, "--printed")
        note(f"What {count} of the runs printed is kept. To read it: {show}")


def _note_errors(table: "pd.DataFrame") -> None:
    failed = table[table["status"] == "failed"]
    kinds = failed.groupby(["algorithm", "problem"], sort=False)["error"]
    for (algorithm, problem), causes in list(kinds)[:5]:
        note(f"{len(causes)} failed, of {algorithm} on {problem}: {causes.iloc[0]}")
    if len(failed):
        note(f"{len(failed)} of {len(table)} runs failed. results.csv has each cause.")
    survived = table[(table["status"] != "failed") & table["error"].notna()]
    for row in survived.drop_duplicates("problem").head().to_dict("records"):
        note(f"Some calls of {row['problem']} failed, and count as invalid. {row['error']}")


def _report(
    workspace: Workspace, results: StudyResults, table: "pd.DataFrame", sources: Sources | None
) -> Summary:
    """Without `sources`, new designs are estimated for the report, and not stored."""
    manifest, folder = results.manifest, results.folder
    workspace.write(folder / "results.csv", as_csv(table))
    manifest.save(workspace)
    from ..analysis.report import write_report
    from .designs import save_designs

    if sources is not None:
        save_designs(workspace, results, sources)
    inputs, options = report_inputs(workspace, manifest), usable_options(manifest, table)
    summary = write_report([results.study(table)], folder / "report", **options)
    keep_summary(folder / "report", inputs, summary)
    return summary


def usable_options(manifest: Manifest, table: "pd.DataFrame") -> dict[str, Any]:
    """A study's report options, less those that its results leave without values."""
    from ..analysis.compare.grid import FINISHED

    options, finished = dict(manifest.report), table[table["status"].isin(FINISHED)]
    options.pop("within", None)  # The designs that the report shows have it already.
    options.pop("titles", None)  # The study has them, also where it is reported beside others.
    defined = [name for name in options["indicators"] or () if finished[name].notna().any()]
    has_control = options["control"] in set(finished["algorithm"])
    return options | {
        "indicators": defined or None,
        "control": options["control"] if has_control else None,
    }


def _compute(
    collector: Collector, results: StudyResults, progress: Callable[[Progress], object]
) -> None:
    manifest, workspace = results.manifest, collector.workspace
    pending = collector.enter_stored(results, ((entry, seed) for entry, seed, _ in manifest.runs()))
    stored = len(manifest) - len(pending)
    note(
        f"Study {manifest.name}: {len(manifest)} runs, {stored} stored, {len(pending)} to compute."
    )
    keys = (entry.cell.run_key(seed) for entry, seed in pending)
    if damaged := sum(workspace.run_file(key).exists() and not workspace.load(key) for key in keys):
        note(f"Damaged result files, whose runs are computed again: {damaged}.")
    collector.compute(results, pending, progress)
