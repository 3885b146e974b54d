"""Find a study's designs with the user's own function, which runs in a child process."""

import dataclasses
import tempfile
from typing import Any

from ..analysis.designs import Designs, require_designs
from ..analysis.grouping.result import Grouping
from ..analysis.grouping.within import Within
from ..engine import InputError
from ..engine.base.arrays import Floats
from .spec import Sources
from .store.designs import ProblemDesigns
from .store.results import StudyResults
from .store.workspace import Workspace
from .usercode.sandbox import CallFailed, Sandbox

_CALL_SECONDS = 600
"""For one batch. A model may hang where no run has been."""
_SCRATCH = "mmolab.pipeline.usercode.scratch"


def save_designs(workspace: Workspace, results: StudyResults, sources: Sources) -> None:
    """Find and store the designs of each of the user's problems, unless they are stored."""
    for key, component in results.components.items():
        if not component.source:
            continue
        problem = ProblemDesigns(results, key)
        if problem.stored(within := problem.within()):
            continue
        if designs := _find(problem, within, sources):
            workspace.write(problem.path, problem.encode(designs))


def study_designs(
    results: StudyResults, sources: Sources, name: str | None, within: Any
) -> Designs:
    """Give the designs of one problem. Without its source, new ones are estimated."""
    problem = ProblemDesigns.named(results, name)
    tolerance = problem.within(within)
    designs = problem.stored(tolerance) or _find(problem, tolerance, sources)
    return Designs(require_designs(designs, problem.label), problem.label)


def _find(problem: ProblemDesigns, within: Within, sources: Sources) -> Grouping | None:
    source = sources.get(problem.component.source or "")
    if not source or problem.problem.costly:
        return problem.find(within)
    sandbox = Sandbox()

    def evaluate(X: Floats) -> Floats:
        values: Floats = sandbox.call(f"{_SCRATCH}:evaluate_batch", X, limit=_CALL_SECONDS)
        return values

    try:
        with (
            tempfile.TemporaryDirectory(prefix="mmolab-", ignore_cleanup_errors=True) as folder,
            sandbox,
        ):
            sandbox.call(f"{_SCRATCH}:prepare_batches", source, folder, limit=_CALL_SECONDS)
            return problem.find(within, evaluate)
    except (CallFailed, InputError) as failure:
        if not (designs := problem.find(within)):
            return None
        cause = f"The model could not be asked about the designs in between: {failure}"
        return dataclasses.replace(designs, notes=[*designs.notes, cause])
