"""The defaults of a study of costly models, and what to say about a study's budgets."""

from collections.abc import Collection, Sequence

from ...engine.run import RunSize
from ...engine.run.sizes import lack_of_room, suitable_pop_size
from ..spec import LabelledCell, Sources
from ..terminal.console import note
from ..usercode.known import known_rows

_MOST_WARNINGS = 3
_EXAMPLE_BUDGET = 200


def default_algorithm(max_evals: int) -> str:
    """Name the algorithm for a costly model that may be called so many times."""
    return "atlas"


def note_calls(
    entries: Sequence[LabelledCell], runs_each: int, sources: Sources, unset: Collection[str]
) -> None:
    """Say how many costly calls a study plans. `unset` are the settings left at their defaults."""
    cells = [x.cell for x in entries if x.cell.problem.problem(sources).costly]
    if not cells:
        return
    calls, runs = runs_each * sum(cell.max_evals for cell in cells), runs_each * len(cells)
    names = ", ".join(dict.fromkeys(cell.problem.name for cell in cells))
    problem = cells[0].problem.problem(sources)
    instead = {
        "algorithm": default_algorithm(_EXAMPLE_BUDGET),
        "seeds": 1,
        "max_evals": _EXAMPLE_BUDGET,
    }
    words = [f"{key}={value}" for key, value in instead.items() if key in unset]
    if problem.declaration or problem.max_evals <= _EXAMPLE_BUDGET:  # It has a budget of its own.
        words = [word for word in words if not word.startswith("max_evals")]
    elif {"max_evals", "pop_size"} <= set(unset):
        words.append(f"pop_size={suitable_pop_size(problem, _EXAMPLE_BUDGET)}")
    advice = f" For fewer, give for example: {' '.join(words)}" if words else ""
    note(f"The plan is up to {calls:,} calls of {names}, in {runs} run{'s' * (runs > 1)}.{advice}")


def note_lack_of_room(entries: Sequence[LabelledCell], sources: Sources) -> None:
    """Warn of each problem on which the first sample takes over half of the budget."""
    cases = {
        (x.columns["problem"], x.cell.pop_size, x.cell.max_evals): x.cell
        for x in entries
        if 2 * x.cell.pop_size > x.cell.max_evals
    }
    problems: dict[str, list[str]] = {}
    for (label, pop_size, max_evals), cell in cases.items():
        n_known = len(known_rows(sources[cell.known]).X) if cell.known else 0
        size = RunSize(pop_size, max_evals)
        if warning := lack_of_room(cell.problem.problem(sources), size, n_known):
            problems.setdefault(warning, []).append(label)
    for warning, (first, *others) in list(problems.items())[:_MOST_WARNINGS]:
        note(f"Warning, for {first}{f' and {len(others)} more' if others else ''}: {warning}")
