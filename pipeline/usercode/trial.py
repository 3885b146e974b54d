"""The one trial evaluation of a costly problem. It shows which files the function reads.

It runs in a sandbox, and is remembered in the user's cache until one of those files changes.
"""

import contextlib
import dataclasses
import json
import types
from pathlib import Path

from ...engine import InputError
from ...engine.base.jit import cache_root
from ...engine.calling import ON_ERROR_ADVICE
from ..terminal.console import note
from .load import load_problem
from .objects import as_problem, try_out
from .probe import Footprint, probe
from .sandbox import CallFailed, Sandbox
from .source import Arguments, short_hash


def tried_once(
    loaded: Footprint, base: Path, arguments: Arguments, seconds: float | None
) -> Footprint:
    """`loaded` holds the files that were used without evaluating."""
    source, root = loaded.source(arguments), cache_root()
    memo = root and root / "trials" / short_hash(ascii([source.digest, str(loaded.entry)]))
    if memo and (known := _remembered(memo, loaded, arguments)):
        return known
    note(f"Trying {source.name} on one design. That is done once.")
    tried: Footprint
    with Sandbox() as sandbox:
        sandbox.preload(trial)
        try:
            tried, error = sandbox.call(trial, loaded, base, arguments, limit=seconds)
        except CallFailed as failure:
            if failure.status == "failed":
                raise InputError(str(failure)) from None
            if load_problem(source).on_error == "raise":
                raise InputError(f"{source.name}: {failure} {ON_ERROR_ADVICE}") from None
            tried, error = loaded, str(failure)
    warn_of_errors(source.name, error)
    if memo:
        facts = [tried.source(arguments).digest, str(tried.working), sorted(map(str, tried.paths))]
        memo.parent.mkdir(exist_ok=True)
        memo.write_text(json.dumps(facts), "utf-8")
    return tried


def warn_of_errors(name: str, error: str) -> None:
    if error:
        note(f"Warning: every trial evaluation of {name} failed, and counts as invalid. {error}")


def trial(loaded: Footprint, base: Path, arguments: Arguments) -> tuple[Footprint, str]:
    def use(module: types.ModuleType) -> tuple[str, str]:
        problem = as_problem(getattr(module, loaded.attribute), loaded.attribute, arguments)
        _ = problem.reference
        return loaded.attribute, try_out(problem)

    return probe(loaded.entry, base, use, tidy=True)


def _remembered(memo: Path, loaded: Footprint, arguments: Arguments) -> Footprint | None:
    with contextlib.suppress(OSError, ValueError):
        digest, working, paths = json.loads(memo.read_bytes())
        known = dataclasses.replace(
            loaded, working=Path(working), paths=frozenset(map(Path, paths))
        )
        if known.source(arguments).digest == digest:
            return known
    return None
