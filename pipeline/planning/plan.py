"""Turn a configuration into a checked plan of runs. Nothing here starts work or writes a file."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...conf import CONF
from ...engine.base.errors import InputError
from ...engine.base.names import choose
from ...engine.base.parameters import checked, declared
from ...engine.run import RunSize
from ...engine.run.sizes import fits_defaults_to_budget
from ..spec import LabelledCell
from ..usercode.source import Source
from .budgets import default_algorithm
from .choices import Expander
from .earlier import Earlier
from .grid import Grid
from .packaged import group_options
from .report import report_indicators, report_settings
from .search import Search, check_intervals, make_search
from .settings import (
    ExecutorSettings,
    ReportSettings,
    StudySettings,
    TrackingSettings,
    TuneSettings,
    read_settings,
    read_value,
)

MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Plan:
    entries: list[LabelledCell]
    seeds: list[int]
    swept: list[str]
    sources: dict[str, Source]
    study: StudySettings
    executor: ExecutorSettings
    tracking: TrackingSettings
    report: ReportSettings
    published: str | None
    """The paper's figures, as CSV text."""
    search: Search | None = None
    """If there is one, the entries are those of the defaults, and its winner will join them."""
    defaults: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The settings that were chosen to suit costly models, in place of the configuration's."""


def make_plan(
    config: dict[str, Any],
    given: Mapping[str, Source] | None = None,
    earlier: Earlier | None = None,
    unset: Collection[str] = (),
) -> Plan:
    """Check a configuration and expand it.

    `given` holds Python objects' sources, by name. The `unset` settings may get other defaults.
    """
    study = checked(StudySettings, {key: config[key] for key in declared(StudySettings)}, "a study")
    if study.conclusions is not None:
        choose(study.conclusions, group_options("conclusions"), "paper")
    executor = read_settings(ExecutorSettings, config["executor"], "executor")
    tracking = checked(TrackingSettings, config["tracking"], "tracking")
    executor.check()
    tracking.check()
    seeds = _seeds(config["seeds"])
    tune = _tune(config)
    limit, lacks_budget = executor.evaluation_time_limit, config["max_evals"] is None
    expander = Expander(given, study.version, limit, earlier, lacks_budget=lacks_budget)
    grid, search, defaults = Grid(config, expander, seeds), None, {}
    indicators = report_indicators(config["report"]["indicators"], tune.indicator)
    if tune.trials:
        search = make_search(config, tune, grid, seeds, indicators[0] if indicators else None)
        entries = search.entries({})
        runs = sum(search.new_runs) + 2 * len(entries) * len(seeds)
    else:
        algorithms = expander.choices("algorithm", config["algorithm"])
        defaults = {key: x for key, x in _costly_defaults(grid).items() if key in unset}
        if "algorithm" in defaults:
            algorithms = expander.choices("algorithm", defaults["algorithm"])
        seeds = grid.seeds = _seeds((config | defaults)["seeds"])
        entries = grid.entries(algorithms)
        runs = len(entries) * len(seeds)
    if runs > MAX_RUNS:
        raise InputError(
            f"The study has {runs:,} runs; the limit is {MAX_RUNS:,}. "
            "Use fewer seeds, or split the study."
        )
    report = report_settings(
        config["report"] | {"indicators": indicators}, entries, expander.sources
    )
    published = _published(study.published) if study.published else None
    swept, sources = expander.swept, expander.sources
    return Plan(
        entries,
        seeds,
        swept,
        sources,
        study,
        executor,
        tracking,
        report,
        published,
        search,
        defaults,
    )


def _costly_defaults(grid: Grid) -> dict[str, Any]:
    """Give the defaults for costly problems from `from_variables`, if there are no others."""
    problems = [x.components[0].problem(grid.expander.sources) for x in grid.problems]
    if not all(map(fits_defaults_to_budget, problems)):
        return {}
    budget = max(size.max_evals for problem in grid.problems for size in grid.sizes(problem))
    return {"algorithm": {"name": [{"name": default_algorithm(budget)}]}, "seeds": 1}


def _tune(config: dict[str, Any]) -> TuneSettings:
    given = {key: value for key, value in config["tune"].items() if key != "held_out"}
    check_intervals(config, tuning=given["trials"] is not None)
    tune = read_settings(TuneSettings, given, "tune")
    if not tune.trials and (tune != TuneSettings() or config["tune"]["held_out"]):
        raise InputError("The settings under `tune` need tune.trials, as in tune.trials=30.")
    return tune


def _seeds(given: Any) -> list[int]:
    seed = declared(RunSize)["seed"]
    if isinstance(given, list) and given:
        return list(dict.fromkeys(read_value(seed, value) for value in given))
    count = read_value(dataclasses.replace(seed, name="seeds", at_least=1, at_most=MAX_RUNS), given)
    return list(range(1, count + 1))


def _published(name: str) -> str:
    from ..readers.tables import read_published

    path = Path(name)
    if not path.suffix:
        tables = {table.stem: table for table in (CONF / "published").glob("*.csv")}
        path = tables[choose(name, tables, "published table")]
    return read_published(path).to_csv(index=False)
