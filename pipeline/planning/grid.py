"""The cells of a study: its algorithms, crossed with everything else that it sweeps."""

import dataclasses
import fnmatch
import functools
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...engine.algorithms import check_objectives
from ...engine.base.errors import InputError
from ...engine.base.names import choose, name_key
from ...engine.base.parameters import Declared, declared
from ...engine.base.settings_text import as_typed, format_settings
from ...engine.named_model import require_function
from ...engine.run import RunSize, make_task
from ...engine.run.known import NOT_BOTH
from ...engine.run.migration import Islands
from ...engine.run.single import MAX_SECONDS
from ...engine.run.sizes import run_size
from ..spec import Cell, Component, LabelledCell, Sources
from ..terminal.console import note
from ..usercode.source import (
    OBJECT,
    PYMOO_NAME,
    PYTHON_FILE,
    Source,
    is_user_code,
)
from .axes import Axis, as_list, expanded, known_names
from .choices import AxisValue, Expander, refuse_large
from .known import KnownEvaluations, known_origins
from .packaged import group_options
from .settings import read_value
from .starts import Starts, start_label

_START = Declared("start", (str, type(None)), None)


class Grid:
    """Crosses algorithms with the other axes. It reads the user's files once for all calls."""

    def __init__(self, config: dict[str, Any], expander: Expander, seeds: list[int]) -> None:
        self.expander, self._config = expander, config
        self.seeds = seeds
        """Those whose stored runs decide on a cell's attempt."""
        self._attempts: dict[str, int] = {}
        sizes = {key: config[key] for key in ("pop_size", "max_evals") if config[key] is not None}
        self._budgets = expander.sweep("", declared(RunSize), sizes, "")
        self._layouts = expander.sweep("islands.", declared(Islands), config["islands"], "islands")
        limits = as_list(config["max_seconds"])
        self._limits = dict.fromkeys(read_value(MAX_SECONDS, x) for x in limits)
        self._starts = dict.fromkeys(_START.check(x) for x in as_list(config["start"]))
        self._designs = Starts(expander)
        names = known_origins(config["known"])
        self._known = KnownEvaluations(names, expander.given, expander.earlier) if names else None
        if names and any(self._starts):
            raise InputError(NOT_BOTH)

    @functools.cached_property
    def problems(self) -> list[AxisValue]:
        problems = self.expander.choices("problem", all_problems(self._config))
        for problem in (x for x in problems if x.components[0].source):
            require_function(problem.components[0].problem(self.expander.sources), problem.label)
        return problems

    @property
    def held_out(self) -> list[AxisValue]:
        entries = self._config["tune"]["held_out"] or []
        return self.expander.choices("problem", all_problems(self._config), among=entries)

    @property
    def varies_algorithm(self) -> bool:
        """Whether one algorithm becomes several contenders."""
        return len(self._layouts) * len(self._starts) > 1

    def sizes(self, problem: AxisValue) -> list[RunSize]:
        """Give the populations and budgets on a problem, which has defaults for both."""
        instance = problem.components[0].problem(self.expander.sources)
        return [
            run_size(instance, budget.get("pop_size"), budget.get("max_evals"), 1, problem.label)
            for budget in self._budgets
        ]

    def entries(self, algorithms: Sequence[AxisValue]) -> list[LabelledCell]:
        problems, swept = self.problems, self.expander.swept
        axes = algorithms, problems, self._budgets, self._layouts, self._limits, self._starts
        refuse_large(math.prod(map(len, axes)))
        entries: dict[str, LabelledCell] = {}
        labels: dict[str, str] = {}
        sources = self.expander.sources
        grid = (
            (algorithm, problem, *rest)
            for algorithm in algorithms
            for layouts in [_fitting(algorithm, self._layouts)]
            for problem in _applicable(algorithm, problems, sources)
            for rest in itertools.product(self.sizes(problem), layouts, self._limits, self._starts)
        )
        for algorithm, problem, size, layout, limit, start in grid:
            known, n_known = self._known_of(problem.components[0])
            cell = _cell(algorithm, problem, size, Islands(**layout), n_known, sources)
            designs = self._designs.of(start, cell) if start else None
            cell = dataclasses.replace(
                cell, start=designs.digest if designs else None, max_seconds=limit, known=known
            )
            cell = dataclasses.replace(cell, attempt=self._attempt(cell))
            warm = {"start": start_label(start, designs)} if designs else {}
            entry = LabelledCell(cell, _columns(algorithm, problem, cell, warm, n_known, swept))
            same_runs = entries.setdefault(cell.key, entry)
            same_label = labels.setdefault(json.dumps(entry.columns), cell.key)
            if same_runs.columns != entry.columns or same_label != cell.key:
                raise InputError(
                    f"{algorithm.label} on {problem.label} is in the study twice, as the same runs "
                    "under two labels or as different runs under one. Remove one or change its "
                    "`label`."
                )
        if not entries:
            raise InputError("No algorithm applies to these problems: see `only` in the study.")
        return list(entries.values())

    def _known_of(self, component: Component) -> tuple[str | None, int]:
        """Give the digest and the number of a problem's known evaluations."""
        if not self._known:
            return None, 0
        sources, alone = self.expander.sources, len(self.problems) == 1
        source, count = self._known.of(component, component.problem(sources), alone=alone)
        sources[source.digest] = source
        return source.digest, count

    def _attempt(self, cell: Cell) -> int:
        problem = cell.problem.problem(self.expander.sources)
        # Otherwise a call that fails ends its run, and is made again when that resumes.
        if not (problem.costly and problem.on_error == "invalid"):
            return 0
        if cell.key not in self._attempts:
            limit = self.expander.call_seconds
            self._attempts[cell.key] = self.expander.earlier.attempt(cell, self.seeds, limit)
        return self._attempts[cell.key]


def all_problems(config: dict[str, Any]) -> Axis:
    """Return the problem axis, with the problems that are held out from a search added."""
    axis: Axis = config["problem"]
    further = [x for x in config["tune"]["held_out"] or [] if x not in axis["name"]]
    return axis | {"name": axis["name"] + further}


def _applicable(
    algorithm: AxisValue, problems: Sequence[AxisValue], sources: Mapping[str, Source]
) -> list[AxisValue]:
    """Select the problems that an algorithm's `only` names. A name without a match gets a note."""
    if algorithm.only is None:
        return list(problems)
    try:
        matches = {text: _named(text, problems, sources) for text in algorithm.only}
    except InputError as error:
        raise InputError(f"In `only` of {algorithm.label}: {error}") from error
    chosen = {id(problem) for named in matches.values() for problem in named}
    unmatched = ", ".join(text for text, named in matches.items() if not named)
    if unmatched or not chosen:
        outcome = "runs on the others" if chosen else "is left out"
        note(
            f"No problem of this study matches `only: [{unmatched}]`: {algorithm.label} {outcome}."
        )
    return [problem for problem in problems if id(problem) in chosen]


def _named(
    text: str, problems: Sequence[AxisValue], sources: Mapping[str, Source]
) -> list[AxisValue]:
    if text.startswith(OBJECT) or is_user_code(text):
        return [problem for problem in problems if _is_from(problem, text, sources)]
    own = {name for problem in problems for name in (problem.label, problem.components[0].name)}
    built_in = [*group_options("problem"), *known_names("problem")]
    if text not in own and set(text) & set("*?["):
        names = fnmatch.filter(own, text) or expanded("problem", text, Path())
    else:
        # A label may respell a built-in name, as MMF1 does: that is no ambiguity.
        taken = set(map(name_key, built_in))
        others = [name for name in own if name == text or name_key(name) not in taken]
        name = choose(text, [*others, *built_in], "problem")
        names = [name, *expanded("problem", name, Path())] if name in built_in else [name]
        if not own.intersection(names):
            names = [x for x in own if name_key(x) == name_key(name)]
    return [x for x in problems if x.label in names or x.components[0].name in names]


def _is_from(problem: AxisValue, text: str, sources: Mapping[str, Source]) -> bool:
    if not (digest := problem.components[0].source):
        return False
    source = sources[digest]
    if match := PYMOO_NAME.fullmatch(text):
        return source.kind == "pymoo" and source.target == match[1].lower()
    if text.startswith(OBJECT):
        return problem.name == text
    wanted, given = PYTHON_FILE.fullmatch(text), PYTHON_FILE.fullmatch(problem.name)
    if wanted and given:
        is_same_file = Path(wanted["path"]).resolve() == Path(given["path"]).resolve()
        return is_same_file and wanted["attribute"] in (None, "", source.attribute)
    return Path(text).resolve() == Path(problem.name).resolve()


def _fitting(algorithm: AxisValue, layouts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Select the layouts that have an island for each member of a team."""
    size = len(algorithm.components)
    fitting = [layout for layout in layouts if layout["count"] >= size]
    need = f"{algorithm.label} needs islands.count >= {size}"
    if not fitting:
        raise InputError(f"{need}.")
    if len(fitting) < len(layouts):
        note(f"{need}, so it is left out where there are fewer islands.")
    return fitting


def _cell(
    algorithm: AxisValue,
    problem: AxisValue,
    size: RunSize,
    islands: Islands,
    n_known: int,
    sources: Sources,
) -> Cell:
    instance = problem.components[0].problem(sources)
    layout = islands if islands.count > 1 else None
    cell = Cell(algorithm.components, problem.components[0], size.pop_size, size.max_evals, layout)
    for index in range(islands.count):
        component, share = cell.island(index, seed=1)
        try:
            method, parameters = component.algorithm(sources)
            check_objectives(method, instance.n_obj)
            make_task(
                instance, method, parameters, share, len(range(index, n_known, islands.count))
            )
        except InputError as error:
            where = f", on each of {islands.count} islands that share the totals" if layout else ""
            raise InputError(f"{algorithm.label} on {problem.label}{where}: {error}") from error
    return cell


def _columns(
    algorithm: AxisValue,
    problem: AxisValue,
    cell: Cell,
    warm: dict[str, str],
    n_known: int,
    swept: list[str],
) -> dict[str, Any]:
    layout = dataclasses.asdict(cell.islands) if cell.islands else {"count": 1}
    default = dataclasses.asdict(Islands())
    islands = {f"islands.{key}": value for key, value in layout.items()}
    changed = {f"islands.{key}": value for key, value in layout.items() if value != default[key]}
    # Part of the protocol: runs meet only under one limit, and with the same knowledge.
    protocol: dict[str, Any] = {"max_seconds": cell.max_seconds} if cell.max_seconds else {}
    protocol |= {"known": f"{n_known}#{cell.known[:6]}"} if cell.known else {}
    values = _shown(algorithm.values | problem.values | islands)
    return {
        "algorithm": algorithm.label,
        "problem": problem.label,
        "algorithm_settings": format_settings(_shown(algorithm.changed) | changed | warm),
        "problem_settings": format_settings(_shown(problem.changed | protocol)),
        "pop_size": cell.pop_size,
        "max_evals": cell.max_evals,
        **{column: as_typed(values.get(column)) for column in swept if "." in column},
    }


def _shown(values: dict[str, Any]) -> dict[str, Any]:
    """Remove the rounding errors of a range(), as in 0.30000000000000004."""
    short = {key: float(f"{x:.10g}") for key, x in values.items() if isinstance(x, float)}
    return values | {k: x for k, x in short.items() if math.isclose(x, values[k], rel_tol=1e-14)}
