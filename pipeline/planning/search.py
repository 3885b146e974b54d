"""A tuned study: the space of parameters to search, and the runs of any setting in it."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...engine import InputError, Problem, Reference
from ...engine.base.names import choose_keys
from ...engine.base.parameters import Declared
from ...engine.base.settings_text import as_typed
from ...engine.scoring import KNOWN, known_reference, score
from ...engine.variables import random_designs
from ..spec import LabelledCell, digest
from .axes import Axis, as_list
from .choices import Expander, options_of
from .grid import Grid
from .intervals import Interval, intervals_in, is_interval, parse_interval, read_interval
from .settings import TuneSettings

Setting = dict[str, Any]
"""A value for each parameter of the space. The defaults are the setting without any."""
Space = dict[str, Interval | list[Any]]

_SURVIVORS = 3
"""One in so many settings goes on to the next stage, and the last stage has at most so many."""
_FIRST_RUNS = 3


class Stage(NamedTuple):
    settings: int
    """Beside the defaults, which are in every stage."""
    seeds: int


@dataclass(frozen=True, eq=False)
class Search:
    settings: TuneSettings
    space: Space
    defaults: Setting
    indicator: str
    reference: str
    stages: list[Stage]
    seeds: list[int]
    """Those of the last stage. None of them is one of the study's, which judge the winner."""
    held_out: list[str]
    """The keys of the problems that only the verdict sees."""
    base: dict[str, Any]
    """The algorithm's entry, with the parameters that are not searched."""
    grid: Grid

    def axis(self, setting: Setting) -> Axis:
        """With the parameters in the entry, where a rival that is added does not share them."""
        return {"name": [self.base | setting]}

    def entries(self, setting: Setting) -> list[LabelledCell]:
        """On all problems. Raises InputError if the algorithm refuses the setting."""
        return self.grid.entries(self.grid.expander.choices("algorithm", self.axis(setting)))

    def searched(self, setting: Setting) -> list[LabelledCell]:
        return [x for x in self.entries(setting) if x.cell.problem.key not in self.held_out]

    def every_setting(self) -> list[Setting]:
        """Beside the defaults, if there are trials enough for all. Otherwise none."""
        if _size(self.space, self.defaults) > self.stages[0].settings:
            return []
        rows = itertools.product(*(_finite(values) or () for values in self.space.values()))
        settings = (dict(zip(self.space, row, strict=True)) for row in rows)
        return [setting for setting in settings if setting != self.defaults]

    @property
    def new_runs(self) -> list[int]:
        """Of each stage."""
        cases, before = len(self.searched({})), [0, *(stage.seeds for stage in self.stages)]
        return [
            (stage.settings + 1) * (stage.seeds - seeds) * cases
            for stage, seeds in zip(self.stages, before, strict=False)
        ]

    @property
    def key(self) -> str:
        """Of all that decides which runs the search does."""
        cells = [entry.cell.key for entry in self.entries({})]
        sampling = self.space_text, self.settings.seed, self.settings.batch
        scoring = self.indicator, self.reference
        return digest([cells, self.held_out, sampling, scoring, self.stages, self.seeds])

    @property
    def space_text(self) -> dict[str, str]:
        return {name: str(as_typed(values, ",")) for name, values in self.space.items()}


def check_intervals(config: Mapping[str, Any], tuning: bool) -> None:
    for name, text in intervals_in(config):
        parse_interval(name, text)
        if not name.startswith("algorithm."):
            raise InputError(
                f"{name}={text} is not a grid, and only an algorithm's parameters can be tuned. "
                "Use a list with commas, or range()."
            )
        if not tuning:
            raise InputError(
                f"{name}={text} is not a grid. To search it, add tune.trials=30. To sweep it, use "
                "a list with commas, or range()."
            )


def make_search(
    config: dict[str, Any],
    settings: TuneSettings,
    grid: Grid,
    study_seeds: list[int],
    indicator: str | None,
) -> Search:
    base, space, known = _space(config["algorithm"], grid.expander)
    grid.expander.swept[:0] = [f"algorithm.{name}" for name in space]
    if grid.varies_algorithm:
        raise InputError("A tuned study takes one value of each islands setting, and one start.")
    entries = grid.entries(grid.expander.choices("algorithm", {"name": [base]}))
    held_out = [x.components[0].key for x in grid.held_out]
    if not (cases := sum(x.cell.problem.key not in held_out for x in entries)):
        raise InputError("tune.held_out holds every problem, so none is left to search on.")
    defaults = {name: known[name].default for name in space}
    stages = _stages(
        min(settings.trials or 0, _size(space, defaults)),
        settings.first_seeds or math.ceil(_FIRST_RUNS / cases),
    )
    first, taken = 1_000_000 * settings.seed + 1_000_001, set(study_seeds)
    unused = (x for x in range(first, first + stages[-1].seeds + len(taken)) if x not in taken)
    seeds = [next(unused) for _ in range(stages[-1].seeds)]
    grid.seeds = [*study_seeds, *seeds]
    reference = config["reference"]
    indicator = _indicator(indicator, entries, grid, reference)
    return Search(
        settings, space, defaults, indicator, reference, stages, seeds, held_out, base, grid
    )


def _space(axis: Axis, expander: Expander) -> tuple[dict[str, Any], Space, dict[str, Declared]]:
    """The one entry without its intervals and lists, those, and the parameters' declarations."""
    if len(axis["name"]) != 1:
        raise InputError(
            f"A study tunes one algorithm, and this one has {len(axis['name'])}. "
            "Name it, as in algorithm=cpdea."
        )
    entry, known = dict(axis["name"][0]), expander.parameters("algorithm", axis)
    if "only" in entry:
        raise InputError("A tuned algorithm takes no `only`. Give its problems as `problem`.")
    names = {key: entry.pop(key) for key in ("name", "label") if key in entry}
    owner, shared = names["name"], {key: x for key, x in axis.items() if key != "name"}
    given = choose_keys(shared, known, f"{owner} parameter")
    given |= choose_keys(entry, known, f"{owner} parameter")
    space: Space = {}
    for name in (name for name in known if name in given):
        if is_interval(given[name]):
            space[name] = read_interval(known[name], given[name], owner)
        elif any(map(is_interval, as_list(given[name]))):
            raise InputError(f"{name} takes an interval or a list, but no interval in a list.")
        elif len(options := options_of(known[name], given[name], owner)) > 1:
            space[name] = options
    if not space:
        raise InputError(
            "tune.trials needs something to search. Give a parameter an interval or a list, as in "
            f"algorithm.NAME='interval(0.5,10)'. {owner} has: {', '.join(known) or 'none'}."
        )
    return names | {k: x for k, x in given.items() if k not in space}, space, known


def _finite(values: Interval | list[Any]) -> range | list[Any] | None:
    if isinstance(values, list):
        return values
    return range(int(values.low), int(values.high) + 1) if values.whole else None


def _size(space: Space, defaults: Setting) -> Any:
    """The number of settings beside the defaults."""
    options = {name: x for name, values in space.items() if (x := _finite(values))}
    if len(options) < len(space):
        return math.inf
    has_defaults = all(holds(space[name], defaults[name]) for name in space)
    return math.prod(map(len, options.values())) - has_defaults


def holds(values: Interval | list[Any], value: Any) -> bool:
    if isinstance(values, list):
        return value in values
    is_number = type(value) in (int, float) and (not values.whole or value == int(value))
    return is_number and values.low <= value <= values.high


def _stages(settings: int, seeds: int) -> list[Stage]:
    stages = [Stage(settings, seeds)]
    while stages[-1].settings > _SURVIVORS:
        stages.append(Stage(math.ceil(stages[-1].settings / _SURVIVORS), 2 * stages[-1].seeds))
    return stages


def _indicator(wanted: str | None, entries: list[LabelledCell], grid: Grid, reference: str) -> str:
    """Choose the wanted indicator, or else the report's first. Every problem must have it."""
    components = {entry.columns["problem"]: entry.cell.problem for entry in entries}
    defined = {
        label: _defined(component.problem(grid.expander.sources), reference)
        for label, component in components.items()
    }
    usual = ["igdx", "igd"]
    if any(component.source for component in components.values()):  # It may have any units.
        usual = [KNOWN[name].unit_free or name for name in usual]
    common = [x for x in next(iter(defined.values())) if all(x in y for y in defined.values())]
    chosen = wanted or next((name for name in usual if name in common), usual[0])
    for label, names in defined.items():
        if chosen not in names:
            raise InputError(
                f"{chosen} is undefined on {label}, so it cannot guide the search. Set "
                f"tune.indicator to one that every problem has: {', '.join(common) or 'none'}."
            )
    return chosen


def _defined(problem: Problem, choice: str) -> list[str]:
    """List a problem's indicators by scoring a made-up solution. Nothing is evaluated."""
    X, F = random_designs(problem, 2, np.random.default_rng(0)), np.eye(2, problem.n_obj)
    pooled = Reference(X, F if problem.n_obj > 1 else F[:1])  # One objective has one best value.
    reference = known_reference(problem, choice) or pooled
    values = score(problem, reference, X[:1], F[:1], KNOWN).values
    return [name for name, value in values.items() if value is not None]
