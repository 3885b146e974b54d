"""`mmolab designs`: the distinct designs of a stored study, or of a file of evaluations."""

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from ...analysis.designs import require_designs
from ...analysis.grouping.find import find_groups
from ...analysis.grouping.models import evaluated, evaluator
from ...analysis.grouping.pool import Found, RunName
from ...analysis.grouping.result import Grouping
from ...analysis.grouping.text import design_rows, headline, in_short, method, optimal_designs
from ...analysis.grouping.within import Within
from ...analysis.output.spreadsheets import write_csv
from ...engine import InputError
from ...engine.run.generators import seed_globals
from ..planning.choices import one_problem
from ..readers.evaluations import read_evaluations
from ..readers.solutions import read_designs
from ..store.designs import ProblemDesigns
from ..store.results import open_results
from ..store.workspace import Workspace
from ..terminal.console import note, print_table

_PICTURES = (".png", ".pdf", ".svg")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NEXT_PAIR = re.compile(r"(?<=\d),(?=\s*[^\d\s][^=]*=)")
"""A comma between a number and the next name. So a decimal comma is refused, and not misread."""


def designs(arguments: Namespace) -> int:
    within, trade_off = _within(arguments.within), _named_numbers(arguments.at or [], "--at")
    for path in arguments.output or ():
        _check_output(path)
    workspace = Workspace.at(arguments.workspace)
    if arguments.source not in workspace.study_names() and Path(arguments.source).suffix:
        subject, found = _of_file(Path(arguments.source), arguments.problem, within)
    else:
        subject, found = _of_study(workspace, arguments.source, arguments.problem, within)
    found = require_designs(found, subject)
    table = found.frame_at(trade_off) if trade_off else found.frame
    if trade_off:
        _print_trade_off(found, subject, trade_off)
    else:
        sentences, (header, *rows) = in_short(found, subject, most=found.n_groups)
        print(sentences)
        print_table(header, rows)
        if optimal := optimal_designs(found, most=len(found.X)):
            print(f"\n{optimal[0]}")
            print_table(optimal[1][0], optimal[1][1:])
    for path in arguments.output or ():
        if path.suffix.lower() in _PICTURES:
            from ...analysis.figures.solutions import groups_figure  # Matplotlib is slow to import.

            groups_figure(found).savefig(path, dpi=160)
        else:
            write_csv(table, path)
        note(f"Wrote {path}.")
    return 0


def _of_study(
    workspace: Workspace, name: str, label: str | None, within: Any
) -> tuple[str, Grouping | None]:
    problem = ProblemDesigns.named(open_results(workspace, name), label)
    tolerance = problem.within(within)
    found = problem.stored(tolerance) or problem.find(tolerance)
    if found and found.estimated and not problem.problem.costly:
        setting = " with report.within" if within else ""
        note(f"This command runs none of your code. `mmolab run`{setting} asks the model itself.")
    return problem.label, found


def _of_file(path: Path, name: str | None, within: Any) -> tuple[str, Grouping | None]:
    if not name:
        raise InputError(f"Say which problem {path} is of, as in --problem model.py.")
    label, problem = one_problem(name, [])
    tolerance = Within.read(within, problem.objectives)
    seed_globals([0])
    if evaluate := None if problem.costly else evaluator(problem):
        known = evaluated(problem, read_designs(path, problem))
    else:
        known = read_evaluations(path, problem)
    return label, find_groups(problem, [Found(RunName(), known, len(known.X))], tolerance, evaluate)


def _print_trade_off(found: Grouping, subject: str, trade_off: dict[str, float]) -> None:
    rows, distances = found.at(trade_off)
    place = ", ".join(f"{name} = {value:g}" for name, value in trade_off.items())
    print(headline(found, subject), *method(found))
    if len(rows):
        print(f"At {place}, with each design's distance from there in tolerances:")
        header, *lines = design_rows(found, rows)
        print_table(
            [*header, "distance"],
            ([*line, f"{distance:.2f}"] for line, distance in zip(lines, distances, strict=True)),
        )
        return
    spans = zip(found.problem.objectives, found.F.min(axis=0), found.F.max(axis=0), strict=True)
    ranges = ", ".join(f"{name} from {low:.6g} to {high:.6g}" for name, low, high in spans)
    print(f"No group reaches {place}. Together they span {ranges}.")


def _within(words: list[str] | None) -> float | dict[str, float] | None:
    if not words or len(words) > 1 or "=" in words[0]:
        return _named_numbers(words, "--within") if words else None
    try:
        share = float(words[0].removesuffix("%"))
    except ValueError:
        raise InputError(f"--within takes a share or NAME=NUMBER, not {words[0]!r}.") from None
    return share / 100 if words[0].endswith("%") else share


def _named_numbers(words: list[str], flag: str) -> dict[str, float]:
    """Read NAME=NUMBER pairs, from several flags or parted by commas."""
    values: dict[str, float] = {}
    for pair in (pair for word in words for pair in _NEXT_PAIR.split(word)):
        name, _, number = (part.strip() for part in pair.rpartition("="))
        if not name or name in values or not _NUMBER.fullmatch(number):
            raise InputError(f"{flag} takes NAME=NUMBER, once for each objective, not {pair!r}.")
        values[name] = float(number)
    return values


def _check_output(path: Path) -> None:
    if path.suffix.lower() not in (".csv", *_PICTURES):
        raise InputError(f"--output takes a CSV, PNG, PDF or SVG file, not {path}.")
    if path.exists():
        raise InputError(f"{path} exists. Remove it, or give --output another name.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} for --output.")
