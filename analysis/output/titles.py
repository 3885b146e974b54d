"""The papers' names for what is built in, such as CPDEA and IDMP-M2-T1.

They are put in when a page, a figure or a LaTeX table is written. Data and files keep mmolab's.
"""

import re
from collections.abc import Callable, Iterable, Mapping

from ...engine.algorithms import ALGORITHMS, get_algorithm
from ...engine.problems import BENCHMARKS
from ..tuning import TUNED

_PROBLEM_TITLES: dict[str, Callable[[re.Match[str]], str]] = {
    r"cec2020_mmf(\w+)": lambda m: f"MMF{m[1]} (CEC 2020)",
    r"(cmmf|cmmop|dtlz|mmf|smmop|zdt)(\d+)(\w*)": lambda m: m[1].upper() + m[2] + m[3],
    r"idmp_m(\d)_t(\d)(_e|)": lambda m: f"IDMP-M{m[1]}-T{m[2]}{m[3]}",
    r"idmp_scalable": lambda m: "Scalable IDMP",
    r"map": lambda m: "Map",
    r"mmmop\d\w": lambda m: m[0].upper(),
    r"multipolygon(\w*)": lambda m: "Multi-polygon" + m[1].upper().replace("_", "-"),
    r"omni_test": lambda m: "Omni-test",
    r"polygon_m(\d)_t(\d)": lambda m: f"Polygon-M{m[1]}-T{m[2]}",
    r"sym_part_(\w+)": lambda m: f"SYM-PART {m[1]}",
}


class Verbatim(str):
    """A user's text, which keeps its spelling whatever it mentions."""


def problem_title(name: str) -> str | None:
    for pattern, title in _PROBLEM_TITLES.items() if name in BENCHMARKS else ():
        if match := re.fullmatch(pattern, name):
            return title(match)
    return None


class Titles:
    """Rewrites a report's own names in a text, where they stand as whole words.

    `own` has the titles of users' algorithms. An author's `labels` replace only a text that is
    just the name, since a name such as "A" may also be a word.
    """

    def __init__(
        self,
        algorithms: Iterable[str] = (),
        problems: Iterable[str] = (),
        kept: Iterable[str] = (),
        own: Mapping[str, str] | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        labels = labels or {}
        # A label that is another's name, as when two swap theirs, must not be replaced in turn.
        self._labels = {name: text for name, text in labels.items() if name not in labels.values()}
        self._titles = {name: algorithm_title(name) or name for name in algorithms}
        self._titles |= own or {}
        self._titles |= {name: problem_title(name) or name for name in problems}
        self._titles |= {text: text for text in (*kept, *labels.values())}
        names = "|".join(map(re.escape, sorted(filter(None, self._titles), key=len, reverse=True)))
        self._pattern = re.compile(rf"(?<![\w./=-])({names or '(?!)'})(?![.-]?\w)")

    def __call__(self, text: str) -> str:
        if isinstance(text, Verbatim):
            return text
        return self._labels.get(text) or self._pattern.sub(
            lambda match: self._titles[match[0]], text
        )


def algorithm_title(name: str) -> str | None:
    """Return the title of a built-in algorithm or team of islands, or None for any other name."""
    untuned = name.removesuffix(TUNED)
    members = untuned.split("+")
    if not all(member in ALGORITHMS for member in members):
        return None
    # A contender's name already says that it is a reconstruction.
    titles = (get_algorithm(member).title.removesuffix(" (reconstruction)") for member in members)
    return "+".join(titles) + name.removeprefix(untuned)
