"""study.json: which runs make up a study. With the run files, it rebuilds everything else."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from ...analysis.tuning import Trial, Tuning
from ...engine import InputError
from ..spec import Cell, Component, LabelledCell
from .run_file import refuse_newer
from .workspace import STUDY_FILES, Workspace

SEARCH_FILES = ("search.csv", "best.yaml")


@dataclass
class SearchRecord:
    """The part of study.json that only a tuned study has.

    It serves reports and MLflow. A search resumes from the run files alone.
    """

    key: str
    """Of all that decides which runs the search does."""
    seeds: list[int]
    tuning: Tuning
    entries: list[LabelledCell] = field(default_factory=list)
    """Each has its trial's number among its columns."""
    seeds_used: dict[str, int] = field(default_factory=dict)
    """How many of the seeds each cell has been given, by its key."""

    def to_json(self) -> dict[str, Any]:
        entries = [entry.to_json() for entry in self.entries]
        return vars(self) | {"tuning": asdict(self.tuning), "entries": entries}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "SearchRecord":
        trials = [Trial(**trial) for trial in data["tuning"]["trials"]]
        nested = {
            "tuning": Tuning(**data["tuning"] | {"trials": trials}),
            "entries": list(map(LabelledCell.from_json, data["entries"])),
        }
        return cls(**data | nested)


@dataclass
class Manifest:
    name: str
    started: str
    command: str
    config: str
    versions: str
    entries: list[LabelledCell]
    seeds: list[int]
    swept: list[str]
    reference: str
    report: dict[str, Any]
    tracking_uri: str | None
    finished: bool = False
    failures: dict[str, str] = field(default_factory=dict)
    """The cause of each failed run, by run key."""
    winner: str | None = None
    format: int = 1
    search: SearchRecord | None = None
    """Of a tuned study, whose entries and seeds are those that judge the winner."""

    def __len__(self) -> int:
        return len(self.entries) * len(self.seeds)

    def runs(self) -> Iterator[tuple[LabelledCell, int, str]]:
        """Each run's entry, seed and key, in the order of results.csv."""
        for entry in self.entries:
            for seed in self.seeds:
                yield entry, seed, entry.cell.run_key(seed)

    def run_keys(self) -> list[str]:
        """List the keys of all its runs, those of a search included."""
        parts = self.of_search(), self
        return list(dict.fromkeys(key for part in parts for _, _, key in part.runs()))

    @property
    def cells(self) -> list[Cell]:
        """All its cells, those of a search included."""
        return [x.cell for x in (*self.entries, *(self.search.entries if self.search else ()))]

    @property
    def cell_keys(self) -> set[str]:
        """A search stands for all its cells, and for its winner's, which are not known at first."""
        return {self.search.key} if self.search else {x.cell.key for x in self.entries}

    @property
    def start_time(self) -> datetime:
        return datetime.fromisoformat(self.started)

    @property
    def own_code(self) -> dict[str, Component]:
        """The user's algorithms and problems, by the digest of their source."""
        return {digest: x for cell in self.cells for digest, x in cell.own_code.items()}

    def setting(self, name: str) -> Any:
        """A key of the study's configuration; None if it is not stated."""
        return yaml.safe_load(self.config).get(name)

    def of_search(self) -> "Manifest":
        """The search of a tuned study as a study, which follows the record as that grows."""
        return _SearchManifest(**vars(self) | {"swept": ["trial", *self.swept]})

    @property
    def files(self) -> tuple[str, ...]:
        return STUDY_FILES + (SEARCH_FILES if self.search else ())

    def save(self, workspace: Workspace) -> None:
        workspace.write(workspace.study_folder(self.name) / "study.json", self.to_json())

    def to_json(self) -> str:
        data = {"format": self.format, **vars(self), "entries": [x.to_json() for x in self.entries]}
        if search := data.pop("search"):
            data["search"] = search.to_json()
        return json.dumps(data)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Manifest":
        entries = list(map(LabelledCell.from_json, data["entries"]))
        search = SearchRecord.from_json(data["search"]) if "search" in data else None
        return cls(**data | {"entries": entries, "search": search})

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / "study.json"
        try:
            data = json.loads(path.read_bytes())
            refuse_newer(data["format"], path)
            return cls.from_json(data)
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
            words = "run", "--config", folder / "config.yaml", "--name", folder.name
            raise DamagedStudy(
                f"{path} is damaged. The runs are safe: restore it with "
                f"`{Workspace(folder.parent.parent).command(*words)}`."
            ) from error


class _SearchManifest(Manifest):
    def __len__(self) -> int:
        return sum(self.search.seeds_used.values()) if self.search else 0

    def runs(self) -> Iterator[tuple[LabelledCell, int, str]]:
        if search := self.search:
            for entry in search.entries:
                for seed in search.seeds[: search.seeds_used.get(entry.cell.key, 0)]:
                    yield entry, seed, entry.cell.run_key(seed)


class DamagedStudy(InputError):
    """Running the study again repairs it."""
