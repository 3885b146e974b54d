"""Trial evaluations, which show early whether a problem works and which files its function reads.

A cheap problem is tried in this process. A costly one is tried once, in a sandbox, and that is
remembered in the user's cache until the meaning of one of its files changes.
"""

import contextlib
import dataclasses
import json
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import InputError, Problem
from ...engine.base.jit import cache_root
from ...engine.calling import ON_ERROR_ADVICE
from ...engine.named_model import has_function
from ...engine.problem import outputs
from ...engine.pymoo_adapter import is_elementwise
from ...engine.run.generators import GlobalStreams
from ...engine.variables import random_designs
from ..terminal.console import note
from .consistency import check_batch, check_reference_bounds, check_reference_values
from .load import load_problem
from .meaning import meaning
from .objects import as_problem
from .probe import Footprint, probe
from .sandbox import CallFailed, Sandbox
from .source import Arguments, Source, short_hash

BeforeTrial = Callable[[Source, Problem], None]
"""Is given a costly problem, with its files as far as they are known, before the trial call."""


def try_if_cheap(problem: Problem, name: str) -> None:
    """Check a problem, with evaluations unless it is costly. Warn if every one of them fails."""
    check_reference_bounds(problem, name)
    if not problem.costly:
        _warn_of_error(name, _try_out(problem, compare=not is_elementwise(problem)))
        with GlobalStreams(1).active():
            check_reference_values(problem, name)


def probe_problem(
    text: str,
    base: Path,
    arguments: Arguments,
    seconds: float | None,
    before_trial: BeforeTrial | None,
) -> Footprint:
    """Find the files that a problem needs to load and evaluate. `seconds` limits a costly trial."""
    loaded, problem = probe("problem", text, base, lambda x, name: _build(x, name, arguments))
    if not (problem.costly and has_function(problem)):
        return loaded
    seen = source = loaded.source(arguments)
    # The last release remembered a trial by its files' digest.
    for identify in (meaning, operator.attrgetter("digest")):
        with contextlib.suppress(OSError, ValueError):
            if memo := _memo(identify(source), loaded):
                identity, known = _remembered(memo, loaded)
                if identify(seen := known.source(arguments)) == identity:
                    if identify is not meaning:
                        _remember(loaded, known, arguments)
                    return known
    if before_trial:
        before_trial(seen, problem)
    note(f"Trying {source.name} on one design. That is done once.")
    tried: Footprint
    with Sandbox() as sandbox:
        sandbox.preload(_probe_costly)
        try:
            tried, error = sandbox.call(_probe_costly, text, base, arguments, limit=seconds)
        except CallFailed as failure:
            if failure.status == "failed":
                raise InputError(str(failure)) from None
            if load_problem(source).on_error == "raise":
                raise InputError(f"{source.name}: {failure} {ON_ERROR_ADVICE}") from None
            tried, error = loaded, str(failure)
    _warn_of_error(source.name, error)
    _remember(loaded, tried, arguments)
    return tried


def _build(value: Any, name: str, arguments: Arguments) -> Problem:
    """Make a problem and its reference set, and try it if it is cheap."""
    problem = as_problem(value, name, arguments)
    if not problem.costly:
        _try_out(problem)
    _ = problem.reference
    return problem


def _probe_costly(text: str, base: Path, arguments: Arguments) -> tuple[Footprint, str]:
    """Probe a costly problem with one evaluation. This runs in the sandbox."""
    return probe(
        "problem", text, base, lambda x, name: _try_out(_build(x, name, arguments)), tidy=True
    )


def _try_out(problem: Problem, *, compare: bool = False) -> str:
    """Evaluate one point, and a small batch if the function takes batches and is cheap.

    Returns the first error if every point raised, as `on_error="invalid"` lets them.
    `compare` evaluates the batch's designs alone too.
    """
    rng = np.random.default_rng(1)
    # A batch as long as a row could hide a function that confuses the two.
    several = min({2, 3, 4} - {problem.n_var, problem.n_obj})
    causes = []
    with GlobalStreams(1).active():
        for count in (1, several) if problem.batch and not problem.costly else (1,):
            errors: dict[int, str] = {}
            X = random_designs(problem, count, rng)
            values = outputs(problem, X, errors)
            if compare and count > 1:
                check_batch(problem, X, values)
            causes += [errors.get(i, "") for i in range(count)]
    return causes[0] if all(causes) else ""


def _warn_of_error(name: str, error: str) -> None:
    if error:
        note(f"Warning: every trial evaluation of {name} failed, and counts as invalid. {error}")


def _memo(identity: str, loaded: Footprint) -> Path | None:
    """Name the file that remembers a trial, unless there is no cache."""
    root = cache_root()
    return root and root / "trials" / short_hash(ascii([identity, str(loaded.entry)]))


def _remember(loaded: Footprint, tried: Footprint, arguments: Arguments) -> None:
    if memo := _memo(meaning(loaded.source(arguments)), loaded):
        paths = sorted(map(str, tried.paths))
        facts = [meaning(tried.source(arguments)), str(tried.working), paths]
        memo.parent.mkdir(exist_ok=True)
        memo.write_text(json.dumps(facts), "utf-8")


def _remembered(memo: Path, loaded: Footprint) -> tuple[str, Footprint]:
    """Give what identified the files of an earlier trial, and which files those are."""
    identity, working, paths = json.loads(memo.read_bytes())
    files = frozenset(map(Path, paths))
    return identity, dataclasses.replace(loaded, working=Path(working), paths=files)
