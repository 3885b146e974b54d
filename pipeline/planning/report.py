"""Check the settings of a study's report against its grid, before any run is made."""

from typing import Any

from ...analysis.directions import built_in_indicator, split_direction
from ...analysis.grouping.within import Within
from ...analysis.output.report_style import ReportStyle, matching, read_style
from ...analysis.study import columns_of
from ...engine.base.errors import InputError
from ...engine.base.names import choose, unknown
from ...engine.base.parameters import declared
from ...engine.scoring import KNOWN
from ..spec import LabelledCell, Sources
from .axes import as_list
from .settings import ReportSettings, read_settings


def report_settings(
    given: dict[str, Any], entries: list[LabelledCell], sources: Sources
) -> ReportSettings:
    style = read_style({name: given[name] for name in declared(ReportStyle)})
    values = given | vars(style)
    labels = {entry.columns["algorithm"] for entry in entries}
    if values["control"] is not None and values["control"] not in labels:
        values["control"] = choose(str(values["control"]), labels, "control algorithm")
    chosen = _chosen(style.algorithms, labels, "algorithm")
    _chosen(style.problems, {entry.columns["problem"] for entry in entries}, "problem")
    if values["control"] is not None and values["control"] not in chosen:
        raise InputError(f"The control {values['control']} is not among report.algorithms: add it.")
    if values["within"] is not None:
        problems = {entry.cell.problem.key: entry.cell.problem for entry in entries}.values()
        names = dict.fromkeys(name for x in problems for name in x.problem(sources).objectives)
        within = Within.read(values["within"], names)
        values["within"] = within.units or within.share
    return read_settings(ReportSettings, values, "report")


def _chosen(patterns: tuple[str, ...] | None, names: set[str], kind: str) -> set[str]:
    """Find the names that the patterns mean. Settings in brackets are checked by the report."""
    chosen: set[str] = set()
    for pattern in patterns or ["*"]:
        found = matching(pattern, names) or matching(pattern.partition(" (")[0], names)
        if not found:
            raise unknown(pattern, names, f"{kind} in report.{kind}s")
        chosen.update(found)
    return chosen


def report_indicators(reported: Any, tuned: str | None) -> list[str] | None:
    """List the report's indicators. The one that is tuned for is first, so it sets the ranking."""
    names = [] if reported is None else as_list(reported)
    found = [_indicator(str(name), others=columns_of("time")) for name in names]
    if tuned:
        return list(dict.fromkeys([_indicator(tuned, others=[]), *found]))
    return None if reported is None else found


def _indicator(text: str, others: list[str]) -> str:
    if key := built_in_indicator(text):
        return key
    name, direction = split_direction(text)
    if name in others and direction != "max":
        return name
    raise unknown(text, [*KNOWN, *others], "indicator")
