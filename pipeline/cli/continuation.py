"""The command that gives a finished costly study more calls."""

import itertools
import re
import shlex
from collections.abc import Sequence

from ...engine.base.names import name_key
from ..planning.plan import Plan
from ..store.workspace import Workspace
from ..terminal.console import redacted
from ..usercode.known import known_setting

_REPLACED = {name_key(key) for key in ("known", "max_evals", "start")}


def continuation(words: Sequence[str], plan: Plan, name: str, workspace: Workspace) -> str | None:
    """Advise the user's own command for as many calls again. None unless the study is costly."""
    cells = [entry.cell for entry in plan.entries]
    if plan.search or not all(cell.problem.problem(plan.sources).costly for cell in cells):
        return None
    budget = max(cell.max_evals for cell in cells)
    kept = [
        word
        for before, word in itertools.pairwise(["", *words])
        if "--name" not in (before, word.partition("=")[0]) and _key(word) not in _REPLACED
    ]
    if any(cell.start for cell in cells) and any(word.startswith("--config") for word in words):
        kept.append("start=null")  # The file may have it.
    added = [known_setting(name), f"max_evals={budget}", "--name", _next_name(name, workspace)]
    command = shlex.join(["mmolab", *map(redacted, kept), *added])
    each = " in each run" if len(cells) * len(plan.seeds) > 1 else ""
    return f"To go on from all these evaluations, with {budget:,} more calls{each}:\n  {command}"


def _key(word: str) -> str:
    return name_key(word.partition("=")[0].lstrip("+")) if "=" in word and word[0] != "-" else ""


def _next_name(name: str, workspace: Workspace) -> str:
    stem = re.sub(r"-part\d+$", "", name)[:40]
    names = (f"{stem}-part{number}" for number in itertools.count(2))
    return next(x for x in names if not workspace.study_folder(x).exists())
