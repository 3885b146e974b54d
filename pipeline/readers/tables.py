"""Read users' tables: results of runs, published figures and maps."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.compare.comparison import has_direction, sign
from ...analysis.study import columns_of
from ...engine import InputError, Problem
from ...engine.algorithms import ALGORITHMS
from ...engine.base.names import header_key, plain
from ...engine.problems.map import facility_map
from ...engine.scoring import KNOWN, find_indicator
from .cells import SIGNS, is_missing, is_number
from .columns import Columns, find_tables
from .headers import without_unit
from .layouts import (
    SETTING,
    as_figures,
    as_runs,
    holds_figures,
    holds_runs,
    indicator_named,
    split_means,
    with_indicator,
)
from .run_files import read_metrics
from .subjects import TWICE_IN_CEC_2020, benchmark_named, built_in, unusual_sizes, with_local_sets
from .text import file_error, file_note, listed

_INDICATORS = {name: (x.title, *x.aliases) for name, x in KNOWN.items()}
_SUBJECTS = {
    "algorithm": ("method", "algo", "alg", "optimizer", "optimiser"),
    "problem": ("function", "benchmark", "instance", "test problem", "test function"),
    "indicator": ("metric", "indicator name"),
}
_SIZES = {"pop_size": ("population", "population size"), "max_evals": ("budget",)}
_PROBLEM_SIZES = ("problem.M", "problem.D")
_COSTS = dict.fromkeys(("evaluations", "n_solutions", "seconds"), ())
_TEXTS = dict.fromkeys(columns_of("text"), ())
_STATUS = {
    **dict.fromkeys(("ok", "done", "finished", "success", "completed", ""), "ok"),
    **dict.fromkeys(("failed", "error", "timeout", "crashed"), "failed"),
    "infeasible": "infeasible",
    "missing": "missing",
}
_SEED = (
    "run",
    "trial",
    "repetition",
    "replicate",
    "execution id",
    "run id",
    "run no",
    "run number",
)
_FIGURES = {"mean": ("average", "avg"), "std": ("sd", "stdev", "standard deviation"), "runs": ()}
_SPREADSHEET_TRUTHS = {"TRUE": "True", "FALSE": "False"}
_RUN = ["algorithm", "problem", "seed"]
_EXPECTED_RUNS = """Give a row per run, as in
    algorithm,problem,seed,IGDX,HV
    NSGA-II,MMF1,1,0.12,0.87
or a column per algorithm (problem,seed,NSGA-II,...) or per run (algorithm,problem,run1,...).
A table of means, as PlatEMO exports it, has no runs: give it to `mmolab run` as published=FILE."""
_EXPECTED_FIGURES = """Give a row per figure, as in
    problem,algorithm,indicator,mean,std
    MMF1,NSGA-II,IGDX,0.12,0.01
or a column per algorithm (problem,NSGA-II,...) with cells such as 0.12 (0.01) +."""


def read_results(path: Path, wanted: Sequence[str] = ()) -> pd.DataFrame:
    """Read a row per run, with algorithm, problem, seed, some indicators and any other columns.

    `wanted` are the indicators that the user asked for, which need not be known ones.
    """
    known = _TEXTS | _SUBJECTS | _INDICATORS | _SIZES | _COSTS
    known |= {"seed": _SEED, "value": ("indicator value",)}
    sheets = find_tables(path, _RUN, known, _EXPECTED_RUNS, holds_runs)
    by_sheet = any(indicator_named(columns.sheet.title) for columns in sheets)
    frames = []
    for columns in map(as_runs, sheets):
        if is_long := "value" in columns.names and not KNOWN.keys() & columns.names:
            columns = with_indicator(columns, by_sheet, path, wanted)
        frames.append(_runs(columns, is_long))
    table = _joined(str(path), frames, [*_RUN, "_indicator"])
    table = _unstacked(path, table) if "_indicator" in table else table
    if not any(has_direction(name) or name in map(_column, wanted) for name in table.columns):
        raise file_error(
            path,
            f"no indicator among the columns {listed(table, 20)}. Name each indicator's column one "
            f"of {', '.join(KNOWN)}. Name another with --indicators, as NAME:min or NAME:max.",
        )
    return table


def read_platemo(paths: Sequence[Path]) -> pd.DataFrame:
    """Read a table like that of `read_results` from PlatEMO's result files and folders."""
    runs = read_metrics(paths)
    table = pd.DataFrame(list(runs.values()), pd.MultiIndex.from_product([list(runs), [0]]))
    return _joined(listed(paths, 2), [table], _RUN)


def _column(indicator: str) -> str:
    return find_indicator(indicator) or "_".join(indicator.lower().split())


def _runs(columns: Columns, is_long: bool) -> pd.DataFrame:
    numbers = [*KNOWN, *_SIZES, *_COSTS, *(["value"] if is_long else [])]
    table = _typed(columns, numbers, ["run", "indicator", *_TEXTS])
    table["seed"] = columns.whole_numbers("seed")
    if "status" in table:
        table["status"] = _statuses(columns)
    if is_long:
        del table["indicator"]
        table["_indicator"] = list(map(_column, columns.texts("indicator", required=True)))
    return table


def _unstacked(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    """Reshape a row per run and indicator to a row per run."""
    runs = table.groupby(
        [*_RUN, *filter(SETTING.fullmatch, table.columns)], dropna=False, sort=False
    )
    number = runs.ngroup()
    values = table.assign(number=number).pivot(index="number", columns="_indicator", values="value")
    values = values[list(table["_indicator"].dropna().unique())]
    others = table.drop(columns=["_indicator", "value"]).groupby(number)
    if varying := [name for name, count in others.nunique().max().items() if count > 1]:
        file_note(path, f"left out {listed(varying)}, which a run has several values of.")
    first = others.first().drop(columns=varying)
    both = first.combine_first(values)[list(dict.fromkeys([*first, *values]))]
    return both.rename_axis(columns=None).reset_index(drop=True)


def _statuses(columns: Columns) -> list[str]:
    words = [text.lower() for text in columns.texts("status")]
    for i, word in enumerate(words):
        if word not in _STATUS:
            raise columns.error(
                i, f"status is {word!r}, but must be ok, infeasible, failed or missing."
            )
    return [_STATUS[word] for word in words]


def read_published(path: Path) -> pd.DataFrame:
    """Read a row per printed figure: problem, algorithm, indicator, mean and other columns."""
    keys, known = ["problem", "algorithm", "indicator"], _SUBJECTS | _FIGURES | _SIZES
    sheets = find_tables(path, [*keys, "mean"], known, _EXPECTED_FIGURES, holds_figures)
    by_sheet = any(indicator_named(columns.sheet.title) for columns in sheets)
    frames = [_figures(with_indicator(as_figures(x), by_sheet, path, ())) for x in sheets]
    return _joined(str(path), frames, [*keys, "table"])


def _figures(given: Columns) -> pd.DataFrame:
    columns = split_means(given)
    table = _typed(columns, [*_FIGURES, *_SIZES], ["indicator", "mark", "doubt", "table", "note"])
    table["indicator"] = [find_indicator(x) or x for x in columns.texts("indicator", required=True)]
    table["mean"] = columns.numbers("mean", required=True)
    if "mark" not in table:
        return table
    table["mark"] = [plain(mark).translate(SIGNS) for mark in table["mark"]]
    if odd := sorted(set(table["mark"]) - {"", *"+-=~"}):
        columns.sheet.note(f"the marks {listed(odd)} are not counted. Use +, - and =.")
    return table if "mark" in given.names else _with_our_marks(columns, table)


def _with_our_marks(columns: Columns, table: pd.DataFrame) -> pd.DataFrame:
    """Make + mean that the paper's own algorithm is better. In PlatEMO it means worse."""
    unmarked = set(table["algorithm"]) - set(table["algorithm"][table["mark"] != ""])
    if len(unmarked) != 1:
        columns.sheet.note("left out the marks: just the paper's own algorithm must have none.")
        return table.drop(columns="mark")
    is_own = table["algorithm"] == (own := unmarked.pop())
    case = [table[name] for name in table.columns if name.startswith(("problem", "indicator"))]
    own_mean = table["mean"].where(is_own).groupby(case, dropna=False).transform("first")
    lead = np.sign(table["mean"] - own_mean) * table["indicator"].map(sign)
    # Papers use the signs both ways, and the means show which.
    is_ours = (lead * table["mark"].map({"+": 1, "-": -1})).sum() > 0
    columns.sheet.note(f"took + to mean that {own} is {'better' if is_ours else 'worse'}.")
    if not is_ours:
        table["mark"] = table["mark"].str.translate(str.maketrans("+-", "-+"))
    return table.iloc[np.argsort(~is_own.to_numpy(), kind="stable")]


def read_map(path: Path) -> Problem:
    """Read the problem of living near a facility of every kind, from rows of kind, x and y."""
    known = {"kind": ("type", "category", "class"), "x": ("easting",), "y": ("northing",)}
    expected = "The header must name kind, x, y."
    columns, *others = find_tables(path, list(known), known, expected, with_units=True)
    if others:
        raise others[0].sheet.error("an earlier sheet holds a map too. Keep one of them.")
    x, y = (columns.titles[axis] for axis in "xy")
    if len({without_unit(x)[1], without_unit(y)[1]} - {""}) > 1:
        raise columns.sheet.error(f"{x} and {y} differ in their units. Give both in one.")
    kinds = columns.texts("kind", required=True)
    points = np.column_stack([columns.numbers(axis, required=True) for axis in "xy"])
    rows: dict[str, list[int]] = {}
    for i, kind in enumerate(kinds):
        rows.setdefault(" ".join(plain(kind).rstrip(".").split()), []).append(i)
    if header_key(kinds[-1]) in ("total", "sum", "mean", "average"):
        raise columns.error(-1, f"{kinds[-1]!r} is no kind of facility. Remove the row.")
    if len(rows) < 2:
        raise columns.sheet.error(
            "a map needs at least two kinds of facility: each is an objective."
        )
    try:
        return facility_map({kinds[group[0]]: points[group] for group in rows.values()})
    except InputError as error:
        raise columns.sheet.error(str(error)) from error


def _typed(columns: Columns, numbers: Sequence[str], texts: Sequence[str]) -> pd.DataFrame:
    """Convert cells to numbers and texts, in a frame that is indexed by place and line.

    The type of a column in neither list follows from its cells.
    """
    values: dict[str, Any] = {}
    numeric = {*numbers, *_PROBLEM_SIZES}
    for name in columns.names:
        if name in ("algorithm", "problem"):
            values[name] = columns.texts(name, required=True)
        elif name in numeric or (name not in texts and _holds_numbers(columns, name)):
            column = np.array(columns.numbers(name))
            is_whole = (np.abs(column) < 2**53).all() and (column == column.round()).all()
            is_measured = name in (*KNOWN, "value", "seconds", "std")
            values[name] = column.astype(int) if is_whole and not is_measured else column
        elif SETTING.fullmatch(name):
            values[name] = [_SPREADSHEET_TRUTHS.get(text, text) for text in columns.texts(name)]
        else:
            values[name] = columns.texts(name)
    index = pd.MultiIndex.from_product([[columns.sheet.place], columns.cells.index.tolist()])
    return pd.DataFrame(values, index)


def _holds_numbers(columns: Columns, name: str) -> bool:
    """Tell whether a column of unknown meaning holds numbers, and not labels such as 001."""
    filled = set(columns.cells[name]) - {""}
    missing = set() if SETTING.fullmatch(name) else set(filter(is_missing, filled))
    numbers = {cell for cell in filled if is_number(cell) and not is_missing(cell)}
    others = filled - missing - numbers
    if len(numbers) > len(others) > 0 and not SETTING.fullmatch(name):
        line, text = next(pair for pair in columns.cells[name].items() if pair[1] in others)
        cause = f"line {line} has {listed([text])!r}"
        columns.sheet.note(f"read {name} as text, not as an indicator, because {cause}.")
    is_label = any(re.match(r"0\d", str(cell)) for cell in numbers)
    return bool(numbers or not filled) and not others and not is_label


def _joined(place: str, frames: list[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """Join the frames under our names. The keys and the settings must tell the rows apart."""
    table = pd.concat(frames)
    if len(frames) > 1:
        titles = (frame.index[0][0].removeprefix(f"{place}, sheet ") for frame in frames)
        file_note(place, f"read the sheets {listed(titles)} as one table.")
        if partial := [name for name in table if not all(name in frame for frame in frames)]:
            file_note(place, f"only some sheets have the columns {listed(partial)}.")
    table = _with_unusual_sizes(_with_our_names(place, table))
    _refuse_repeats(table, keys)
    return table.reset_index(drop=True)


def _with_our_names(place: str, table: pd.DataFrame) -> pd.DataFrame:
    algorithms = {x: built_in(x, ALGORITHMS) or x for x in table["algorithm"].unique()}
    problems = {x: benchmark_named(x) or x for x in table["problem"].unique()}
    if local := list(filter(with_local_sets, problems)):
        file_note(place, f"as in CEC 2020, only {listed(local)} are taken to have local sets.")
        kinds = {x: "global" if ours in TWICE_IN_CEC_2020 else "" for x, ours in problems.items()}
        implied = table["problem"].map(kinds | dict.fromkeys(local, "with local sets"))
        stated = table.get("reference", implied).fillna("")
        table["reference"] = np.where(stated == "", implied, stated)
    return table.assign(
        algorithm=table["algorithm"].map(algorithms), problem=table["problem"].map(problems)
    )


def _with_unusual_sizes(table: pd.DataFrame) -> pd.DataFrame:
    """Turn M and D into parameters where they are not the built-in problem's own."""
    if not (given := [name for name in _PROBLEM_SIZES if name in table]):
        return table
    stated = table.reindex(columns=["problem", *_PROBLEM_SIZES]).fillna(0)
    cases = list(stated.itertuples(index=False))
    sizes = {case: unusual_sizes(*case) for case in set(cases)}
    parameters = pd.DataFrame([sizes[case] for case in cases], dtype=float).add_prefix("problem.")
    added = {x: parameters[x].to_numpy() for x in sorted(parameters.columns) if x not in table}
    return table.drop(columns=given).assign(**added)


def _refuse_repeats(table: pd.DataFrame, names: list[str]) -> None:
    """Refuse a row that is there twice, which would make every test look surer than it is."""
    names = [name for name in names if name in table]
    keys = [*names, *filter(SETTING.fullmatch, table.columns)]
    groups = table.groupby(keys, dropna=False).ngroup()
    for i in np.flatnonzero(groups.duplicated())[:1]:
        (place, line), (other, first) = table.index[i], (groups == groups.iloc[i]).idxmax()
        same = ", ".join(f"{name.lstrip('_')} {table[name].iloc[i]}" for name in names)
        where = f"on line {first}" if other == place else f"on line {first} of {other}"
        where = where if first else f"in {other}"  # A PlatEMO file has no lines.
        raise file_error(
            place,
            f"{same} is also {where}. Remove one, or "
            "tell them apart by the algorithm's name or by a column such as algorithm.eta.",
            line,
        )
