"""What a study says about itself: its name, and the manifest and config that are saved."""

import re
from datetime import UTC, datetime
from typing import Any

from ..analysis.tuning import Tuning
from ..engine.base.parameters import keyed_values
from ..engine.scoring import KNOWN
from .planning.config import Config
from .planning.interpolation import config_text
from .planning.known import known_origins
from .planning.plan import Plan
from .planning.search import Search
from .spec import LabelledCell, digest
from .store.problem_file import later_features, needs_format_3
from .store.study_file import Manifest, SearchRecord
from .store.versions import versions
from .terminal.console import redacted
from .usercode.known import EVALUATIONS


def default_name(config: Config, plan: Plan) -> str:
    """A changed grid gets a name of its own, so that it does not replace the study it came from."""
    origin = re.sub(r"[^\w-]+", "_", config.origin)
    if not config.altered:
        return origin
    grid = [[entry.cell.key for entry in plan.entries], plan.seeds, plan.study.reference]
    grid += [plan.search.key] if plan.search else []
    return f"{'study' if origin == 'default' else origin}-{digest(grid)[:6]}"


def describe(name: str, config: Config, plan: Plan, command: str) -> Manifest:
    uri = plan.tracking.uri and redacted(plan.tracking.uri)
    saved = _stated(config.values | plan.defaults, plan.study) | {
        "executor": _stated(config.values["executor"], plan.executor),
        "tracking": _stated(config.values["tracking"], plan.tracking) | {"uri": uri},
        "report": _stated(config.values["report"], plan.report),
    }
    optional = "start", "known", "max_seconds"
    saved = {key: x for key, x in saved.items() if x is not None or key not in optional}
    if any(text.startswith(EVALUATIONS) for text in known_origins(saved.get("known"))):
        saved["known"] = f"{EVALUATIONS}{plan.entries[0].cell.known}"  # A DataFrame has no name.
    for kind in ("algorithm", "problem"):
        saved[kind] = saved[kind] | {"name": _in_short(saved[kind]["name"])}
    if not plan.search:
        del saved["tune"]
    elif held_out := saved["tune"]["held_out"]:
        saved["tune"] = saved["tune"] | {"held_out": _in_short(held_out)}
    return Manifest(
        name=name,
        started=datetime.now(UTC).isoformat(timespec="seconds"),
        command=command,
        config=config_text(saved),
        versions="\n".join(" ".join(pair) for pair in versions().items()),
        entries=plan.entries,
        seeds=plan.seeds,
        swept=plan.swept,
        reference=plan.study.reference,
        report=_report_options(plan),
        tracking_uri=uri,
        format=_format(plan),
        search=_search_record(plan.search, plan.entries[0]) if plan.search else None,
    )


def _report_options(plan: Plan) -> dict[str, Any]:
    """Add the titles of the user's algorithms, since a report runs none of their code."""
    titles = {}
    for entry in plan.entries:
        label, (own, *others) = entry.columns["algorithm"], entry.cell.algorithms
        if own.source and not others:
            method = own.algorithm(plan.sources)[0]
            # A label that the study gives comes first, and a parent's title is not the class's.
            title = vars(method).get("title")
            if title and isinstance(title, str) and label == own.name:
                titles[label] = title
    return keyed_values(plan.report) | ({"titles": titles} if titles else {})


def _format(plan: Plan) -> int:
    """Give the oldest format that holds the study, so that older releases read what they can."""
    cells = [entry.cell for entry in plan.entries]
    problems = [cell.problem.problem(plan.sources) for cell in cells]
    has_later_options = _report_options(plan).keys() > {"control", "indicators", "alpha"}
    is_timed = not KNOWN.keys() >= set(plan.report.indicators or ())
    if has_later_options or is_timed or any(map(needs_format_3, problems)):
        return 3
    if any(cell.needs_format_3 for cell in cells):
        return 3
    has_later_features = any(map(later_features, problems))
    return 2 if plan.search or has_later_features or any(x.has_later_fields for x in cells) else 1


def _search_record(search: Search, defaults: LabelledCell) -> SearchRecord:
    algorithm = defaults.columns["algorithm"]
    stages, space = [stage.seeds for stage in search.stages], search.space_text
    tuning = Tuning(algorithm, search.indicator, space, search.defaults, stages, search.held_out)
    return SearchRecord(search.key, search.seeds, tuning)


def _in_short(entries: list[dict[str, Any]]) -> list[Any]:
    """As users write them: an entry without settings is its name."""
    return [entry["name"] if len(entry) == 1 else entry for entry in entries]


def _stated(values: dict[str, Any], settings: Any) -> dict[str, Any]:
    """Without unused `omit_default` settings, so that a new setting alters no stored study."""
    unused = vars(settings).keys() - keyed_values(settings).keys()
    return {key: value for key, value in values.items() if key not in unused}
