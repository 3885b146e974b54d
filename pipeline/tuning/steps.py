"""What tuning adds to a study: a search before its runs, and best.yaml after them."""

import textwrap
from collections.abc import Callable
from typing import Any

import pandas as pd

from ...analysis.compare.tuning import duels, gained
from ...analysis.report.tuning import verdict_sentences
from ..collector import Collector, enter_remaining
from ..execution.progress import Progress
from ..planning.grid import all_problems
from ..planning.interpolation import config_text, read_config_text
from ..planning.plan import Plan
from ..spec import LabelledCell
from ..store.results import StudyResults, as_csv
from ..store.study_file import Manifest
from ..store.workspace import Workspace
from ..terminal.console import note
from .race import race
from .trials import OverallProgress, Trials


def search_first(
    manifest: Manifest, collector: Collector, progress: Callable[[Progress], object]
) -> OverallProgress:
    """Search, and add the winner to the manifest. Returns where the progress of its runs goes."""
    plan, workspace = collector.plan, collector.workspace
    search = plan.search
    assert search
    runs, judging = sum(search.new_runs), 2 * len(manifest)
    note(
        f"Study {manifest.name}: a search of up to {runs} runs, "
        f"then up to {judging} for the verdict."
    )
    overall = OverallProgress(runs + judging, progress)
    trials = Trials(manifest, collector, overall)
    tuning = trials.tuning
    tuning.winner = winner = race(search, trials)
    if winner:
        label = {"algorithm": tuning.tuned_label}
        entries = search.entries(tuning.trials[winner].setting)
        manifest.entries = plan.entries + [LabelledCell(x.cell, x.columns | label) for x in entries]
    trials.save()
    enter_remaining(trials.results, collector.tracker)
    workspace.write(trials.results.folder / "search.csv", as_csv(trials.results.table()))
    note(f"The search chose {tuning.text(winner)}{'' if winner else ', the defaults'}.")
    overall.begin_round(len(manifest), tuning.failures, last=True)
    return overall


def conclude(
    plan: Plan, results: StudyResults, table: pd.DataFrame, workspace: Workspace
) -> tuple[dict[str, Any], bool]:
    """Write best.yaml. Returns the winner's parameters, and whether tuning gained."""
    manifest, study = results.manifest, results.study(table)
    tuning = study.tuning
    assert plan.search and tuning and tuning.winner is not None
    found, best = duels(study, plan.report.alpha), tuning.values(tuning.winner)
    config = read_config_text(manifest.config)
    config |= {
        "description": f"{tuning.algorithm} as tuned by the study {manifest.name}",
        "algorithm": plan.search.axis(best),
        "problem": all_problems(config),
    }
    del config["tune"]
    remarks = [*verdict_sentences(tuning, found), "This file is rewritten: edit a copy."]
    header = "".join(map(_comment, remarks))
    workspace.write(results.folder / "best.yaml", header + config_text(config))
    manifest.winner = tuning.tuned_label if gained(found) else None
    manifest.save(workspace)
    return best, gained(found)


def _comment(text: str) -> str:
    """A user's message may hold control characters, which YAML refuses even in a comment."""
    printable = "".join(x if x.isprintable() else " " for x in text)
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable, 98))
