"""The two axes of a grid, `algorithm` and `problem`, in one normal form.

An axis is `{"name": [entry, ...], parameter: values, ...}`. An entry is `{"name": name, ...}` with
parameters of its own, a `label`, and for an algorithm `only`: the problems that it applies to.
"""

import fnmatch
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ...engine.algorithms import ALGORITHMS
from ...engine.base.errors import InputError
from ...engine.base.names import choose, name_key, unknown
from ...engine.problems import BENCHMARKS
from ..readers.spelling import as_text
from ..usercode.load import installed_algorithms
from ..usercode.source import OBJECT, PYMOO_NAME, is_user_code
from .packaged import group_options, members

Axis = dict[str, Any]
HELD_OUT = "tune.held_out"
"""The one setting that names problems, beside `problem`."""
ENTRY_KEYS = {"algorithm": ("label", "only"), "problem": ("label",)}
"""What an entry may have beside its name and its parameters."""


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def known_names(kind: str) -> list[str]:
    if kind == "algorithm":
        return list(dict.fromkeys([*ALGORITHMS, *installed_algorithms()]))
    return list(BENCHMARKS) if kind in ("problem", HELD_OUT) else []


def merged_axis(
    kind: str,
    earlier: Axis,
    given: Any,
    base: Path,
    identity: Callable[[str], str] = name_key,
    entry_keys: Sequence[str] = (),
) -> Axis:
    """Lay `given` over an axis. Files are named relative to `base`.

    A parameter replaces the earlier ones with the same `identity`. The `entry_keys` that `given`
    has beside a `name` go to the entries, so that a single one needs no list around it.
    """
    given = dict(given) if isinstance(given, dict) else {"name": given}
    if "_target_" in given:
        raise InputError(f"Hydra's _target_ is not read. For your own {kind}: name: FILE.py:NAME")
    names = given.pop("name", None)
    own = {key: as_text(given[key]) for key in entry_keys if key in given}
    given |= {key: _located(x, base) if key == "only" else x for key, x in own.items()}
    replaced = {identity(str(key)) for key in given}

    def inherited(settings: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in settings.items() if identity(str(key)) not in replaced}

    entries = [inherited(entry) for entry in earlier.get("name", [])]
    if names is not None:
        entries = entries_of(kind, names, base, entries)
    axis = {**inherited(earlier), **given, "name": entries}
    return axis if names is None else moved_to_entries(kind, axis, own)


def moved_to_entries(kind: str, axis: Axis, keys: Iterable[str]) -> Axis:
    """Move these keys, such as `label`, from an axis to each of its entries."""
    moved, entries = {key: axis[key] for key in keys if key in axis}, axis["name"]
    if moved.get("label") is not None and len(entries) > 1:
        raise InputError(
            f"A label names one {kind}, and there are {len(entries)}. Give each its own, as in "
            f"{kind}: [{{name: NAME, label: LABEL}}, ...]."
        )
    shared = {key: value for key, value in axis.items() if key not in moved}
    return shared | {"name": [entry | moved for entry in entries]}


def entries_of(kind: str, names: Any, base: Path, earlier: Sequence[Axis] = ()) -> list[Axis]:
    return [entry for item in as_list(names) for entry in _entries(kind, item, earlier, base)]


def _entries(kind: str, item: Any, earlier: Sequence[Axis], base: Path) -> list[Axis]:
    item = item if isinstance(item, dict) else as_text(item)
    settings = dict(item) if isinstance(item, dict) else {"name": item}
    settings |= {
        key: as_text(settings[key]) for key in ("name", "label", "only") if key in settings
    }
    text = settings.pop("name", None)
    if not isinstance(text, str):
        raise InputError(f"Each {kind} must be a name or a mapping with `name`, not {item!r}.")
    if "only" in settings:
        settings["only"] = _located(settings["only"], base)
    entries = []
    for name in expanded(kind, text, base):
        # Picking a study's algorithm by its bare name keeps the settings that the study gives it.
        same = [entry for entry in earlier if entry["name"] == name and isinstance(item, str)]
        entries += same or [{"name": name, **settings}]
    return entries


def _located(value: Any, base: Path) -> Any:
    """With full paths for the files in it, so that a saved config works from anywhere."""
    if isinstance(value, list):
        return [_located(item, base) for item in value]
    if not isinstance(value, str) or not is_user_code(value) or value.startswith(OBJECT):
        return value
    text = value.strip()
    return text if PYMOO_NAME.fullmatch(text) else str(base / Path(text).expanduser())


def expanded(kind: str, text: str, base: Path) -> list[str]:
    """The full names that a name, pattern, suite or file stands for."""
    text = text.strip()
    if text.startswith(OBJECT):
        return [text]
    if kind == "algorithm" and len(parts := team(text, base)) > 1:
        return ["+".join(name for part in parts for name in expanded(kind, part, base))]
    if is_user_code(text):
        return [_located(text, base)]
    names, sets = known_names(kind), group_options(kind)
    if set(text) & set("*?["):
        if matches := fnmatch.filter(names, text):
            return matches
        raise unknown(text, names, kind)
    name = choose(text, [*sets, *names], kind)
    return [name] if name in names else members(kind, name)


def team(text: str, base: Path = Path()) -> list[str]:
    """The algorithms of `cpdea+dnea`, which take turns over the islands."""
    is_one_file = (base / text.rpartition(":")[0]).is_file() or (base / text).is_file()
    return [text] if is_one_file or text.startswith(OBJECT) else text.split("+")
