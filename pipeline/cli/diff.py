"""`mmolab diff`: how two studies differ in settings, code, versions and scores. It runs no code."""

import difflib
import math
import re
from argparse import Namespace
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from ...analysis.compare.changes import score_changes
from ...analysis.compare.comparison import title
from ...engine import InputError
from ..readers.text import listed
from ..store.code import StoredFile
from ..store.lost_runs import fullest_table
from ..store.provenance import Provenance, stored_versions, why_code_is_missing
from ..store.results import StudyResults, pool, results_in
from ..store.workspace import Workspace, find_study
from ..terminal.console import print_table, printable

_MOST_LINES = 200
_LARGEST_COMPARED_BYTES = 10**6
_FOLDERS = re.compile(r"(?:^|(?<=\+))(?:/|[A-Za-z]:\\)[^:]*[/\\]")


@dataclass(frozen=True)
class _Side:
    name: str
    workspace: Workspace
    results: StudyResults
    provenance: Provenance | None

    @classmethod
    def named(cls, name: str, here: Workspace) -> "_Side":
        workspace, folder = find_study(here, name)
        results = results_in(workspace, folder)
        results.manifest.name = name
        return cls(name, workspace, results, Provenance.read(folder, results.manifest))

    @property
    def settings(self) -> dict[str, str]:
        return dict(_flat(yaml.safe_load(self.results.manifest.config)))

    @property
    def versions(self) -> dict[str, str]:
        """With the revisions of what is built in, and the commits of the user's code."""
        manifest = self.results.manifest
        found = stored_versions(self.results.folder, manifest)
        for cell in manifest.cells:
            found["revision of the loop"] = str(cell.loop_revision)
            found |= {
                f"revision of {x.name}": str(x.revision) for x in (*cell.algorithms, cell.problem)
            }
        for source in self.provenance.sources.values() if self.provenance else ():
            found[f"commit of {source.name}"] = source.commit or "none"
        return found


def diff(arguments: Namespace) -> int:
    if not 0 < arguments.alpha < 1:
        raise InputError(f"--alpha must lie between 0 and 1, not {arguments.alpha}.")
    here = Workspace.at(arguments.workspace)
    first, second = (_Side.named(name, here) for name in (arguments.first, arguments.second))
    header = [printable(first.name), printable(second.name)]
    print("Settings")
    _print_differences(["setting", *header], first.settings, second.settings)
    print("\nCode")
    print(printable("\n".join(_code_differences(first, second))))
    print("\nVersions")
    old, new = first.versions, second.versions
    # What only one of them uses is among the settings or in the code already.
    used = [x for x in old | new if (x in old and x in new) or not re.match("revision |commit ", x)]
    versions = ({x: side[x] for x in used if x in side} for side in (old, new))
    _print_differences(["version", *header], *versions)
    print("\nScores")
    _print_scores(first, second, arguments)
    return 0


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each setting by its dotted name. A file counts by its name, wherever it was."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}" if key else str(name))
    elif isinstance(value, list) and any(isinstance(x, dict) for x in value):
        entries = [x if isinstance(x, dict) else {"name": x} for x in value]
        names = [_text(entry.get("label") or entry["name"]) for entry in entries]
        yield key.removesuffix(".name"), _text([entry["name"] for entry in entries])
        for i, (name, entry) in enumerate(zip(names, entries, strict=True)):
            which = name if names.count(name) == 1 else f"{name} #{names[: i + 1].count(name)}"
            own = {x: item for x, item in entry.items() if x != "name"}
            yield from _flat(own, f"{key.removesuffix('.name')}[{which}]")
    elif value not in (None, ""):
        yield key.removesuffix(".name"), _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(f"[{_text(x)}]" if isinstance(x, list) else _text(x) for x in value)
    return _FOLDERS.sub("", str(value))


def _print_differences(header: list[str], old: Mapping[str, str], new: Mapping[str, str]) -> None:
    names = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    if names:
        rows = ([name, old.get(name, "-"), new.get(name, "-")] for name in names)
        print_table(header, ([printable(cell) for cell in row] for row in rows))
    else:
        print("The same.")


def _code_differences(first: _Side, second: _Side) -> Iterator[str]:
    old, new = (side.results.manifest.own_code for side in (first, second))
    unkept = [x for x in (first, second) if x.results.manifest.own_code and not x.provenance]
    if old.keys() == new.keys():
        yield "The same."
        yield from (why_code_is_missing(side.results.manifest) for side in unkept)
        return
    lines = [why_code_is_missing(side.results.manifest) for side in unkept]
    if not unkept:
        files = [side.provenance.files if side.provenance else {} for side in (first, second)]
        for pair in _paired_names(*files):
            lines += _file_differences(first, second, pair, *files)
    not_in_files = {
        x.name
        for side in (first, second)
        for x in (side.provenance.sources.values() if side.provenance else ())
        if not x.files or x.settings["arguments"]
    }
    shared = {x.name for x in old.values()} & {x.name for x in new.values()}
    changed = shared & {(old | new)[key].name for key in old.keys() ^ new.keys()}
    if names := sorted(changed if unkept else changed & not_in_files):
        lines.insert(0, f"The code, data, arguments or declaration of {listed(names)} differ.")
    yield from lines or ["The files are the same."]


def _paired_names(
    old: Mapping[str, StoredFile], new: Mapping[str, StoredFile]
) -> Iterator[tuple[str | None, str | None]]:
    """Pair files by their paths, and the rest by their names where those are unique."""
    yield from ((path, path) for path in old if path in new)
    rest: dict[str, tuple[list[str], list[str]]] = {}
    for side, (ours, theirs) in enumerate([(old, new), (new, old)]):
        for path in sorted(ours.keys() - theirs.keys()):
            rest.setdefault(path.rpartition("/")[2], ([], []))[side].append(path)
    for left, right in rest.values():
        if len(left) == len(right) == 1:
            yield left[0], right[0]
        else:
            yield from [*((path, None) for path in left), *((None, path) for path in right)]


def _file_differences(
    first: _Side,
    second: _Side,
    names: tuple[str | None, str | None],
    old: Mapping[str, StoredFile],
    new: Mapping[str, StoredFile],
) -> list[str]:
    old_name, new_name = names
    if old_name is None or new_name is None:
        return [f"Only in {(first if old_name else second).name}: {old_name or new_name}"]
    before, after = old[old_name], new[new_name]
    if before.sha256 == after.sha256:
        return []
    texts = [_lines(before, first.workspace), _lines(after, second.workspace)]
    if texts[0] is None or texts[1] is None:
        return [f"{new_name} differs: {before.size:,} and {after.size:,} bytes."]
    titles = f"{first.name}/{old_name}", f"{second.name}/{new_name}"
    lines = list(difflib.unified_diff(texts[0], texts[1], *titles, lineterm=""))
    if len(lines) > _MOST_LINES:
        more = len(lines) - _MOST_LINES
        return [*lines[:_MOST_LINES], f"... and {more} more lines. `mmolab show --code` has all."]
    return lines or [f"{new_name} differs only in its line endings."]


def _lines(file: StoredFile, workspace: Workspace) -> list[str] | None:
    """Give None for a file that was not kept, is large, or is not text."""
    content = file.read(workspace) if file.size <= _LARGEST_COMPARED_BYTES else None
    if content is None or b"\0" in content:
        return None
    return content.decode(errors="backslashreplace").splitlines()


def _print_scores(first: _Side, second: _Side, arguments: Namespace) -> None:
    pool([first.results, second.results])
    tables = [fullest_table(side.results)[0] for side in (first, second)]
    for side, table in zip((first, second), tables, strict=True):
        if unscored := int(table["status"].isin(["failed", "missing"]).sum()):
            print(f"{unscored} of the {len(table)} runs of {side.name} failed or are missing.")
        if unscored == len(table):
            return
    old, new = first.results.study(tables[0]), second.results.study(tables[1])
    changes, unpaired = score_changes(old, new, arguments.indicators, arguments.alpha)
    if changes:
        header = ["algorithm", "problem", "indicator", first.name, second.name, "runs", "p"]
        rows = (
            [
                *(printable(x.algorithm), printable(x.problem), title(x.indicator)),
                *(f"{median:.4g}" for median in x.medians),
                f"{x.runs[0]}, {x.runs[1]}",
                "" if math.isnan(x.p) else f"{x.p:.2g}",
                x.verdict,
            ]
            for x in changes
        )
        print_table([*header, f"{second.name} is"], rows)
        print(f"Medians. Rank-sum tests at {arguments.alpha:g}, with p adjusted by Holm's method.")
    else:
        print("The studies have no scores that correspond.")
    for side, count in zip((first, second), unpaired, strict=True):
        if count:
            print(f"Cells of {side.name} without a counterpart: {count}.")
