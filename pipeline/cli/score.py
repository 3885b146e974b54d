"""`mmolab score`: the indicators of solutions from elsewhere."""

import csv
import functools
import json
import math
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import InputError, Problem
from ...engine.base.arrays import Floats
from ...engine.base.parameters import checked
from ...engine.base.settings_text import format_settings
from ...engine.problems import BENCHMARKS
from ...engine.scoring import INDICATORS, known_reference, score
from ...engine.tables import from_named
from ..planning.choices import one_problem
from ..planning.overrides import parse_override
from ..readers.run_files import RunFiles, find_runs, is_fun_file, run_named_by
from ..readers.solution_layout import SolutionTable
from ..readers.solution_table import read_table
from ..readers.solutions import evaluated, stated_objectives, with_objectives
from ..readers.subjects import TWICE_IN_CEC_2020, with_local_sets
from ..readers.text import listed
from ..terminal.console import note, print_table

_HINT_FACTOR = 3
"""How many times better a score must be without the local sets for a hint to say so."""


def score_solutions(arguments: Namespace) -> int:
    overrides = [word for word in arguments.solutions if "=" in word and not Path(word).exists()]
    paths = [Path(word) for word in arguments.solutions if word not in overrides]
    if not paths:
        raise InputError("Name a file of solutions, or a folder of jMetal's VAR and FUN files.")
    if len(paths) > 1 or paths[0].is_dir() or arguments.algorithm:
        runs = find_runs(paths, arguments.problem, arguments.algorithm)
        _print_runs(_score_runs(runs, overrides, arguments), arguments.json)
        return 0
    if not arguments.problem:
        raise InputError("Say which problem the solutions are of, as in --problem mmf1.")
    path, (name, problem) = paths[0], one_problem(arguments.problem, overrides)
    table = _read(path, problem, arguments.objectives)
    if table.sets.any():
        run = RunFiles(
            run_named_by(path, arguments.problem).algorithm, arguments.problem, 1, path, None
        )
        _print_runs(_score_runs([run], overrides, arguments, table), arguments.json)
        return 0
    scores, hint = _scores(path, table, problem, arguments.reference)
    row = {"problem": name, **scores}
    note(f"{path}: {table.reading}")
    if hint:
        note(hint)
    if arguments.json:
        print(json.dumps(row))
        return 0
    rows = [
        [INDICATORS[key].title, "undefined" if value is None else f"{value:.6g}"]
        if key in INDICATORS
        else [key, "undefined" if value is None else value]
        for key, value in row.items()
    ]
    print_table(rows[0], rows[1:])
    if not row["reference"]:
        print(f"\n{name} has no reference set. Give its Problem one to score against.")
    return 0


def _read(path: Path, problem: Problem, objectives: bool) -> SolutionTable:
    """Read a file's results, and say where its sets were taken to end."""
    table = read_table(path, problem, objectives=objectives or is_fun_file(path))
    if table.failed.all():
        raise InputError(f"{path}: every evaluation failed, so there is nothing to score.")
    if failed := np.count_nonzero(table.failed):
        note(f"{path}: left out {failed} of {len(table.failed)} rows as failed evaluations.")
        table = table.rows(np.flatnonzero(~table.failed))
    for text in table.set_notes:
        note(f"{path}: {text}")
    if table.sets.any():
        note(
            f"{path}: scored its {table.sets.max() + 1} sets as runs, numbered in their order. "
            "If they are stages of one run, keep only the last."
        )
    return table


def _scores(
    path: Path, table: SolutionTable, problem: Problem, choice: str
) -> tuple[dict[str, Any], str]:
    """Score one set. The text is a hint about the reference set, or empty."""
    X, F, infeasible = _feasible_rows(path, table, problem)
    reference = known_reference(problem, choice)
    scores = score(problem, reference, X, F)
    row = {
        "n_solutions": len(F),
        **({} if infeasible is None else {"infeasible": infeasible}),
        **{
            key: x if x is not None and math.isfinite(x) else None
            for key, x in scores.values.items()
        },
        "reference": reference and reference.kind,
        "hv_reference": scores.hv_reference,
        "subset_counts": scores.subset_counts,
    }
    return row, _reference_hint(problem, X, F, row)


def _feasible_rows(
    path: Path, table: SolutionTable, problem: Problem
) -> tuple[Floats | None, Floats, int | None]:
    """Give X and F, and how many rows are infeasible, if there are constraints to tell by."""
    X = None
    if table.X.size:
        X, F, feasible = evaluated(table, problem)
        X = X[feasible]
    elif table.G.size:
        G = from_named(problem, np.hstack([table.F, table.G]))[:, problem.n_obj :]
        feasible = np.asarray((G <= 0).all(axis=1))
        F = stated_objectives(table._replace(F=np.where(feasible[:, None], table.F, 0)), problem)
    else:
        if problem.n_constr:
            note(f"{path}: without the variables, every row is taken to be feasible.")
        return None, stated_objectives(table, problem), None
    if infeasible := int(np.count_nonzero(~feasible)):
        note(f"{path}: left out {infeasible} of {len(feasible)} rows as infeasible.")
    return X, F[feasible], infeasible if problem.n_constr else None


def _reference_hint(problem: Problem, X: Floats | None, F: Floats, row: dict[str, Any]) -> str:
    """Point to `--reference global` if the score is poor only because of the local sets."""
    name = "igd" if row["igdx"] is None else "igdx"
    if row["reference"] != "with local sets" or row[name] is None:
        return ""
    value = score(problem, known_reference(problem, "global"), X, F, [name]).values[name]
    if value is None or _HINT_FACTOR * value >= row[name]:
        return ""
    return (
        f"The reference includes local Pareto sets. Against the global ones alone, "
        f"{INDICATORS[name].title} is {value:.3g} and not {row[name]:.3g}. "
        "If only those were sought, give --reference global."
    )


def _score_runs(
    runs: list[RunFiles],
    overrides: list[str],
    arguments: Namespace,
    already_read: SolutionTable | None = None,
) -> list[dict[str, Any]]:
    built = functools.cache(lambda text: one_problem(text, overrides))
    is_cec_2020 = any(with_local_sets(run.problem) for run in runs)
    rows, readings, hints = [], dict[str, list[Path]](), dict[str, str]()
    for run in runs:
        name, problem = built(run.problem)
        if not problem.reference:
            raise InputError(f"{name} has no reference set. Give its Problem one to score against.")
        path, *others = filter(None, (run.solutions, run.objectives))
        table = already_read or _read(path, problem, arguments.objectives)
        if others and table.X.size:
            table = with_objectives(table, others[0], problem)
        readings.setdefault(table.reading, []).append(path)
        is_global = is_cec_2020 and not with_local_sets(run.problem) and name in TWICE_IN_CEC_2020
        subject = {"algorithm": run.algorithm, "problem": name, "seed": run.seed}
        settings = _settings(name, overrides)
        for part in table.split():
            scores, hint = _scores(
                path, part, problem, "global" if is_global else arguments.reference
            )
            rows.append({**subject, **scores, "problem_settings": settings, "file": str(path)})
            if hint:
                hints.setdefault(name, f"{path}: {hint}")
    for reading, files in readings.items():
        note(f"{listed(files, 2)}: {reading}")
    for hint in hints.values():
        note(hint)
    _number_sets(rows)
    return rows


def _number_sets(rows: list[dict[str, Any]]) -> None:
    """Number an algorithm's runs on a problem from 1, if one of its files holds several."""
    groups: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in rows:
        groups.setdefault((row["algorithm"], row["problem"]), []).append(row)
    for group in groups.values():
        if len({row["file"] for row in group}) < len(group):
            for seed, row in enumerate(group, 1):
                row["seed"] = seed


def _settings(name: str, overrides: list[str]) -> str:
    """As a study states them, so that these runs meet only those on the same problem."""
    if name not in BENCHMARKS:
        return ""
    pairs = (parse_override(override, lambda _: []) for override in overrides)
    schema = BENCHMARKS[name].Parameters
    chosen = checked(schema, {key.removeprefix("problem."): x for key, x in pairs}, name)
    defaults = vars(checked(schema, {}, name))
    return format_settings({k: x for k, x in sorted(vars(chosen).items()) if x != defaults[k]})


def _print_runs(rows: list[dict[str, Any]], as_json: bool) -> None:
    from ...analysis.output.formulas import escape_formula

    if as_json:
        print(json.dumps(rows))
        return
    names = [x for x in rows[0] if x not in ("infeasible", "hv_reference", "subset_counts")]
    lines = [names, *([escape_formula(row[name]) for name in names] for row in rows)]
    csv.writer(sys.stdout, lineterminator="\n").writerows(lines)
    if sys.stdout.isatty():
        note("Add `> scores.csv` to keep this table, for `mmolab report scores.csv`.")
