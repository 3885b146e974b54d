"""The full specification of a run, as plain data: a cell of the grid, and a seed."""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..engine import Algorithm, Problem, get_problem
from ..engine.algorithms import get_algorithm
from ..engine.base.arrays import Floats
from ..engine.base.parameters import checked, keyed_values
from ..engine.run import REVISION, RunSize
from ..engine.run.known import best_of
from ..engine.run.migration import Islands
from ..engine.run.result import Evaluations
from .usercode.known import known_rows
from .usercode.load import load_algorithm, load_problem
from .usercode.source import Source, designs_of

Sources = Mapping[str, Source]
"""The user's code and data of a study, by digest."""


def digest(data: Any) -> str:
    """A hash of JSON data. Stored runs are named by it, so it must never change."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]


def _fields(instance: Any, always: int) -> dict[str, Any]:
    """The first fields, and any later one that is set. So a new field changes no stored key."""
    return {
        field.name: getattr(instance, field.name)
        for position, field in enumerate(dataclasses.fields(instance))
        if position < always or getattr(instance, field.name) != field.default
    }


@dataclass(frozen=True)
class Component:
    """An algorithm or a problem with its parameters. New fields go last, with a default."""

    name: str
    parameters: dict[str, Any]
    revision: int = 0
    source: str | None = None
    """The digest of the user's code and data; None for what is built in."""
    version: str | None = None
    """The user's word for whatever else their code depends on."""

    @functools.cached_property
    def key(self) -> str:
        return digest(self.to_json())

    def to_json(self) -> dict[str, Any]:
        return _fields(self, always=4)

    def problem(self, sources: Sources) -> Problem:
        return load_problem(sources[self.source]) if self.source else self.benchmark()

    def benchmark(self) -> Problem:
        return _benchmark(self.name, json.dumps(self.parameters))

    def algorithm(self, sources: Sources) -> tuple[type[Algorithm], Any]:
        """The class and its parameters."""
        method = load_algorithm(sources[self.source]) if self.source else get_algorithm(self.name)
        return method, checked(method.Parameters, self.parameters, self.name)


@functools.lru_cache(maxsize=256)
def _benchmark(name: str, parameters: str) -> Problem:
    """Shared between runs, so that a reference set is generated once."""
    return get_problem(name, **json.loads(parameters))


@dataclass(frozen=True)
class Cell:
    """Everything that decides a run's result, apart from its seed.

    New fields go last, with a default that stands for what runs did without them.
    """

    algorithms: tuple[Component, ...]
    """One, or several that take turns over the islands."""
    problem: Component
    pop_size: int
    max_evals: int
    islands: Islands | None = None
    loop_revision: int = REVISION
    start: str | None = None
    """The digest of the designs that begin the first sample."""
    max_seconds: float | None = None
    attempt: int = 0
    """How often its costly runs were done before, with calls that must be made again."""
    known: str | None = None
    """The digest of the earlier evaluations that its runs are given."""

    @functools.cached_property
    def key(self) -> str:
        return digest(self.to_json())

    def run_key(self, seed: int) -> str:
        return digest([self.key, seed])

    @property
    def n_islands(self) -> int:
        return self.islands.count if self.islands else 1

    def island(self, index: int, seed: int) -> tuple[Component, RunSize]:
        """What one island runs. A single population is island 0."""
        total = RunSize(self.pop_size, self.max_evals, seed)
        budget = self.islands.share(total, index) if self.islands else total
        return self.algorithms[index % len(self.algorithms)], budget

    def island_start(self, index: int, sources: Sources) -> Floats | None:
        """The islands are dealt the designs in turn."""
        return designs_of(sources[self.start])[index :: self.n_islands] if self.start else None

    def known_rows(self, sources: Sources) -> Evaluations | None:
        return known_rows(sources[self.known]) if self.known else None

    def island_known(self, index: int, sources: Sources) -> Evaluations | None:
        """The islands are dealt the evaluations in turn, best first."""
        if not (rows := self.known_rows(sources)) or not self.islands:
            return rows
        order = best_of(self.problem.problem(sources), rows.X, rows.outputs, len(rows.X))
        return rows[order[index :: self.n_islands]]

    @property
    def own_code(self) -> dict[str, Component]:
        """The user's algorithms and problem, by the digest of their source."""
        return {x.source: x for x in (*self.algorithms, self.problem) if x.source}

    @property
    def has_own_code(self) -> bool:
        return bool(self.own_code)

    @property
    def has_later_fields(self) -> bool:
        """Whether it is beyond format 1."""
        versions = (component.version for component in (*self.algorithms, self.problem))
        return any([self.start, self.max_seconds, *versions])

    @property
    def needs_format_3(self) -> bool:
        return bool(self.attempt or self.known)

    def to_json(self) -> dict[str, Any]:
        return _fields(self, always=6) | {
            "algorithms": [component.to_json() for component in self.algorithms],
            "problem": self.problem.to_json(),
            "islands": self.islands and keyed_values(self.islands),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Cell":
        nested = {
            "algorithms": tuple(Component(**component) for component in data["algorithms"]),
            "problem": Component(**data["problem"]),
            "islands": data["islands"] and Islands(**data["islands"]),
        }
        return cls(**{**data, **nested})


@dataclass(frozen=True)
class LabelledCell:
    """A cell as one study shows it."""

    cell: Cell
    columns: dict[str, Any]
    """Its labels, its settings as text and its swept values, as in results.csv."""

    @property
    def title(self) -> str:
        """Name it in a message, as in "cpdea (eta=1) on mmf1"."""
        algorithm, problem = (
            f"{self.columns[kind]} ({settings})"
            if (settings := self.columns.get(f"{kind}_settings"))
            else self.columns[kind]
            for kind in ("algorithm", "problem")
        )
        return f"{algorithm} on {problem}"

    def to_json(self) -> dict[str, Any]:
        return {"cell": self.cell.to_json(), "columns": self.columns}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "LabelledCell":
        return cls(Cell.from_json(data["cell"]), data["columns"])
