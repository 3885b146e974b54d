"""Match the titles in a header to a problem's variables, objectives and constraints."""

import difflib
import functools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...engine.base.names import header_key

VARIABLES = ("x", "dec", "decs", "popdec", "ps", "var", "variable", "variables")
OBJECTIVES = ("f", "obj", "objs", "popobj", "pf", "objective", "objectives")
CONSTRAINTS = ("g", "con", "cons", "popcon", "constraint", "constraints")
"""What other programs call the array of each, or its numbered columns."""

_UNIT = (
    r"(?:[nµμumckMG]?(?:m|g|s|N|Nm|Pa|J|W|Wh|V|A|Hz|K|[lL]|mol|bar)[23²³]?"
    r"|in|inch|ft|lb|psi|deg|rad|rpm|h|°C?|%|pct|USD|EUR)"
)
_WITH_UNIT = (
    re.compile(r"(.*?\S)[\s_]*[(\[（](?!\s*\d+\s*[)\]）])([^()\[\]]+)[)\]）]"),  # Not x[1].
    re.compile(rf"(.*?\w)(?: in |\s*[/,]\s*|[\s_.]+)({_UNIT}(?:(?:/|_per_){_UNIT})?)\.?"),
)
_MISSPELT = 0.75
"""The least similarity at which a title is taken for a misspelling of a name."""

Titles = Mapping[int, str]
"""By position."""


class Names(NamedTuple):
    variables: Sequence[str]
    objectives: Sequence[str]
    constraints: Sequence[str]

    @property
    def all(self) -> list[str]:
        return [*self.variables, *self.objectives, *self.constraints]


def named_columns(header: Sequence[str], names: Names) -> list[list[int]]:
    """Find the columns of each of the three kinds. Each list is complete or empty."""
    titles = dict(enumerate(header))
    found = match(titles, names.all)
    # Optuna's own columns, such as `number` and `duration`, may be named like a problem's.
    parameters, values = _after("params", titles), _after("values", titles)
    if parameters and not values:  # With one objective, it writes `value` or `value_NAME`.
        values = _after("value", titles) or dict.fromkeys(match(titles, ["value"]).values(), "0")
    values = {p: f"f{text}" if text.isdecimal() else text for p, text in values.items()}
    for p in {*match(titles, ["raw_y"]).values()} - {*found.values()}:
        titles[p] = "f1"  # IOHprofiler's name for the first objective.

    def columns(kind: Sequence[str], prefixes: Sequence[str], prefixed: Titles) -> list[int]:
        taken = {p for name, p in found.items() if name not in kind}
        free = {p: text for p, text in titles.items() if p not in taken}
        return _complete(prefixed, kind, prefixes) or _complete(free, kind, prefixes)

    return [
        columns(names.variables, VARIABLES, parameters),
        columns(names.objectives, OBJECTIVES, values),
        columns(names.constraints, CONSTRAINTS, {}),
    ]


def state_column(header: Sequence[str]) -> int | None:
    """Find the column of the trials' states, if the header is Optuna's."""
    titles = dict(enumerate(header))
    return match(titles, ["state"]).get("state") if _after("params", titles) else None


def _after(prefix: str, titles: Titles) -> dict[int, str]:
    """Select the titles that have a prefix, and remove it."""
    pattern = re.compile(f"{prefix}[_ ](.+)", re.IGNORECASE)
    return {p: rest[1] for p, text in titles.items() if (rest := pattern.fullmatch(text))}


def _complete(titles: Titles, names: Sequence[str], prefixes: Sequence[str]) -> list[int]:
    """Find the columns with these names, or else with names such as x1, x2 or x0, x1."""
    pattern = re.compile(rf"(?:{'|'.join(prefixes)})(\d+)")
    keys = {p: _bare_key(text) for p, text in titles.items()}
    numbered = sorted((int(n[1]), p) for p, key in keys.items() if (n := pattern.fullmatch(key)))
    if len(numbered) > len(names):  # Written for a larger problem.
        return []
    if len(found := match(titles, names)) == len(names):
        return [found[name] for name in names]
    numbers, positions = [n for n, _ in numbered], [p for _, p in numbered]
    counts = [list(range(first, first + len(names))) for first in (0, 1)]
    if numbers not in counts:
        return []
    # Counted from 0, the column x1 is the variable x2. Other names must keep their columns.
    is_counted = [int(n[1]) for x in names if (n := pattern.fullmatch(header_key(x)))] in counts
    agrees = all(positions[names.index(name)] == p for name, p in found.items())
    return positions if is_counted or agrees else []


def match(titles: Titles, names: Sequence[str]) -> dict[str, int]:
    """Give the position of each name that one title stands for, and no other.

    The closest spelling wins, so that `d (mm)` and `D (mm)` stay apart.
    """
    spellings: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (str, str),
        (header_key, header_key),
        (_bare, str),
        (_bare_key, header_key),  # The name p_in only looks as if it ended in a unit.
        (_bare, _bare),
        (_bare_key, _bare_key),
    ]
    found: dict[str, int] = {}
    for of_title, of_name in spellings:
        taken, columns = set(found.values()), defaultdict(list)
        for p in titles.keys() - taken:
            columns[of_title(titles[p])].append(p)
        keys = {name: of_name(name) for name in names if name not in found}
        counts = Counter(keys.values())
        for name, key in keys.items():
            is_unique = counts[key] == len(columns[key]) == 1
            if is_unique and not _units_differ(titles[columns[key][0]], name):
                found[name] = columns[key][0]
    return found


@functools.lru_cache(maxsize=2**16)
def without_unit(text: str) -> tuple[str, str]:
    """Split `height (mm)`, `height [mm]` or `height_mm` into the name and its unit, if any."""
    for pattern in _WITH_UNIT:
        if len(text) < 200 and (parts := pattern.fullmatch(text)):
            return parts[1], parts[2].strip()
    return text, ""


def _bare(text: str) -> str:
    return without_unit(text)[0]


def _bare_key(text: str) -> str:
    return header_key(_bare(text))


def _units_differ(title: str, name: str) -> bool:
    units = [without_unit(text)[1] for text in (title, name)]
    is_whole_name = header_key(name) in (header_key(title), _bare_key(title))
    return all(units) and units[0] != units[1] and not is_whole_name


def objection(titles: Sequence[str], names: Sequence[str], kinds: Names) -> str:
    """Say why columns with these titles cannot be read as these names, or nothing if they can."""
    found = {p: name for name, p in match(dict(enumerate(titles)), kinds.all).items()}
    pairs = list(zip(titles, names, strict=False))  # PlatEMO's column of zeros has no name.
    for p, (title, name) in enumerate(pairs):
        meant = [found[p]] if p in found else _mentioned(title, kinds.all)
        meant = meant or _misspelt(title, next(kind for kind in kinds if name in kind))
        if (meant and name not in meant) or _is_numbered_as_another_kind(title, name, kinds):
            return f"{title} stands in the place of {name}"
        if meant and _units_differ(title, name):
            return f"{title} is in another unit than {name}"
    for kind in kinds:
        part = [title for title, name in pairs if name in kind]
        if _is_reordered(part, kind):
            return f"{', '.join(part[:8])} are in another order"
    return ""


def names_in_another_order(text: str, kinds: Names) -> bool:
    """Tell whether a line whose cells are not the columns lists the names in another order."""
    for kind in kinds:
        places = [kind.index(name) for name in _mentioned(text, kind)]
        if places != sorted(places):
            return True
    return False


def _mentioned(text: str, names: Sequence[str]) -> list[str]:
    """List the names that occur in a text as whole words, in the order of the text."""
    line = _words(text)
    words = {name: _words(_bare(name)) for name in names}
    found = [name for name in names if words[name].strip() and words[name] in line]
    # In `wall thickness`, the name `thickness` is only part of a longer one.
    found = [x for x in found if not any(words[x] in words[y] != words[x] for y in found)]
    return sorted(found, key=lambda name: line.index(words[name]))


@functools.lru_cache(maxsize=2**16)
def _words(text: str) -> str:
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return f" {' '.join(map(header_key, words))} "


def _is_numbered_as_another_kind(title: str, name: str, kinds: Names) -> bool:
    """Detect a title such as x3 over an objective, or obj1 over a variable."""
    key = header_key(title)
    stem = key.rstrip("0123456789")
    others = zip(kinds[:2], (VARIABLES, OBJECTIVES), strict=True)
    is_other = any(stem in prefixes and name not in kind for kind, prefixes in others)
    return is_other and stem != key != header_key(name)


def _misspelt(title: str, names: Sequence[str]) -> list[str]:
    """Find the name that a title nearly spells. Numbers tell names apart, so they must be equal."""
    key = _bare_key(title)
    keys = {_bare_key(x): x for x in names if _digits(x) == _digits(title)}
    return [keys[near] for near in difflib.get_close_matches(key, keys, 1, _MISSPELT)]


@functools.lru_cache(maxsize=2**16)
def _digits(text: str) -> list[str]:
    return re.findall(r"\d+", _bare(text))


def _is_reordered(titles: Sequence[str], names: Sequence[str]) -> bool:
    """Detect titles that count out of order, as p2, p1, or that shorten the names, as h, w."""
    keys = [_bare_key(title) for title in titles]
    counted = [found for key in keys if (found := re.fullmatch(r"(\D+)(\d+)", key))]
    if len(counted) == len(keys) and len({found[1] for found in counted}) == 1:
        order = [int(found[2]) for found in counted]
    else:
        own = list(map(header_key, names))
        starts = [[k for k, name in enumerate(own) if key and name.startswith(key)] for key in keys]
        order = [places[0] for places in starts] if all(len(x) == 1 for x in starts) else []
    return order != sorted(order)
