"""Write new runs straight into the workspace's database, many to a transaction.

MLflow's client has no bulk call, and takes seconds to import. This leaves the rows that it would,
in the schema revisions for which a test shows that. Whatever is not new is left to the client.
"""

import itertools
import secrets
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .client import RUN_TAG, Attach, Backend, Item, Logged, tags_of, user_name
from .database import database_file, embedded_uri, schema_revision

KNOWN_REVISIONS = {"6f8d9c3b2a1e", "f4a9b2c7d1e6"}
"""Those of MLflow 3.15 and 3.18."""
_LONGEST_VALUE = 6000
"""The client cuts longer parameters and tags."""


def embedded_backend(workspace: Path, note: Callable[[str], object], cache: Path | None) -> Backend:
    """Open the workspace's database, in bulk if its schema is a known one."""
    uri, database = embedded_uri(workspace, note, cache), database_file(workspace)
    is_known = schema_revision(database) in KNOWN_REVISIONS
    return BulkBackend(uri, database) if is_known else Backend(uri)


class BulkBackend(Backend):
    def __init__(self, uri: str, database: Path) -> None:
        super().__init__(uri)
        self._connection = sqlite3.connect(database, timeout=30)
        # A power cut may then lose the last transactions, which are logged again, but no more.
        self._connection.execute("PRAGMA synchronous=NORMAL")

    def experiment_named(self, name: str) -> Any:
        return next((x for x in self._experiments() if x.name == name), None)

    def experiments_tagged(self, key: str, value: str) -> list[Any]:
        return [x for x in self._experiments() if x.tags.get(key) == value]

    def create_experiment(self, name: str, location: str | None, tags: dict[str, str]) -> str:
        now = int(1000 * time.time())
        with self._connection as connection:
            number = connection.execute(
                "INSERT INTO experiments (name, artifact_location, lifecycle_stage, creation_time,"
                " last_update_time) VALUES (?, ?, 'active', ?, ?)",
                (name, location, now, now),
            ).lastrowid
            rows = [(*tag, number) for tag in tags.items()]
            self._insert("experiment_tags", "key, value, experiment_id", rows)
        return str(number)

    def logged(self, experiment: str) -> Iterator[Logged]:
        rows = self._connection.execute(
            "SELECT run_uuid, status, key, value FROM runs JOIN tags USING (run_uuid)"
            " WHERE experiment_id = ? AND lifecycle_stage = 'active'"
            " ORDER BY start_time DESC, run_uuid",
            [experiment],
        )
        for (run_id, status), tags in itertools.groupby(rows, lambda row: row[:2]):
            yield Logged(run_id, status, dict(row[2:] for row in tags))

    def write(
        self, experiment: str, items: Sequence[Item], ids: Mapping[str, str], attach: Attach
    ) -> None:
        new = {item["key"]: item for item in items if item["key"] not in ids and _fits(item)}
        made = self._begin(experiment, list(new.values()))
        for (run, uri), item in zip(made, new.values(), strict=True):
            attach(run, uri, item)
        with self._connection as connection:
            ends = [(x["status"], run) for (run, _), x in zip(made, new.values(), strict=True)]
            connection.executemany("UPDATE runs SET status = ? WHERE run_uuid = ?", ends)
        super().write(experiment, [x for x in items if x["key"] not in new], ids, attach)

    def close(self) -> None:
        self._connection.close()

    def _experiments(self) -> Iterator[SimpleNamespace]:
        """List them with the fields that we read of MLflow's `Experiment`, in its order."""
        execute = self._connection.execute
        rows = execute(
            "SELECT experiment_id, name, lifecycle_stage, artifact_location FROM experiments"
            " ORDER BY creation_time DESC, experiment_id"
        )
        for number, name, stage, location in rows.fetchall():
            tags = execute("SELECT key, value FROM experiment_tags WHERE experiment_id=?", [number])
            fields = {"name": name, "lifecycle_stage": stage, "artifact_location": location}
            yield SimpleNamespace(experiment_id=str(number), tags=dict(tags), **fields)

    def _begin(self, experiment: str, items: Sequence[Item]) -> list[tuple[str, str]]:
        """Enter runs as running. Returns the id and the artifact URI of each."""
        user = user_name()
        query = "SELECT artifact_location FROM experiments WHERE experiment_id = ?"
        (location,) = self._connection.execute(query, [experiment]).fetchone()
        # Rising ids land at the ends of the indexes, so that a full database is no slower.
        ids = [f"{time.time_ns():016x}{secrets.token_hex(8)}" for _ in items]
        made = [(run, f"{location}/{run}/artifacts") for run in ids]
        runs, tags, params, points, latest = (list[tuple[Any, ...]]() for _ in range(5))
        for (run, uri), item in zip(made, items, strict=True):
            name, end = item["name"], item["end"]
            runs.append((run, name, user, item["start"], end, uri, experiment, *_AS_THE_CLIENT))
            marks = {RUN_TAG: item["key"], "mlflow.user": user, "mlflow.runName": name}
            tags += [(*tag, run) for tag in (tags_of(item) | marks).items()]
            params += [(key, str(value), run) for key, value in item["params"].items()]
            own = [(key, step, y, end, 0, run) for key, step, y in sorted(item["metrics"])]
            points += own
            latest += {point[0]: point for point in own}.values()
        with self._connection:
            self._insert("runs", _RUN_COLUMNS, runs)
            self._insert("tags", "key, value, run_uuid", tags)
            self._insert("params", "key, value, run_uuid", params)
            self._insert("metrics", _METRIC_COLUMNS, list(dict.fromkeys(points)))
            self._insert("latest_metrics", _METRIC_COLUMNS, latest)
        return made

    def _insert(self, table: str, columns: str, rows: Sequence[tuple[Any, ...]]) -> None:
        places = ", ".join("?" for _ in columns.split(","))
        self._connection.executemany(f"INSERT INTO {table} ({columns}) VALUES ({places})", rows)


def _fits(item: Item) -> bool:
    values = [*item["params"].values(), *item["tags"].values()]
    return all(len(str(value)) <= _LONGEST_VALUE for value in values)


_METRIC_COLUMNS = "key, step, value, timestamp, is_nan, run_uuid"
_RUN_COLUMNS = (
    "run_uuid, name, user_id, start_time, end_time, artifact_uri, experiment_id,"
    " status, lifecycle_stage, source_type, source_name, entry_point_name, source_version"
)
_AS_THE_CLIENT = "RUNNING", "active", "UNKNOWN", "", "", ""
