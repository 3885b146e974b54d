"""The workspace's own SQLite database. One that mmolab did not create is never changed."""

import contextlib
import itertools
import shutil
import sqlite3
import uuid
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from filelock import FileLock

from .client import RUN_TAG, SUMMARY, import_mlflow, open_client
from .view import VIEW_TAG

_ROOT = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"


class NewerDatabase(Exception):
    """The installed MLflow does not know the schema."""


def artifact_root(workspace: Path) -> Path:
    return workspace / "mlflow-artifacts"


def local_path(uri: str) -> Path:
    _, host, path, *_ = urlsplit(uri)
    return Path(url2pathname(f"//{host}{path}" if host else path))


def database_file(workspace: Path) -> Path:
    """mlflow.db is MLflow's own default too, so the name may be taken."""
    usual, other = workspace / "mlflow.db", workspace / "mmolab-mlflow.db"
    return other if other.exists() or (usual.exists() and not _is_ours(usual)) else usual


def embedded_uri(
    workspace: Path, note: Callable[[str], object] = lambda _: None, cache: Path | None = None
) -> str:
    """The URI of the workspace's database, which is created or upgraded as needed.

    With a `cache` folder, that seldom needs MLflow imported.
    """
    blank = _cached_blank(cache) if cache else None
    # Processes that create the schema at the same time, or die in the middle, ruin it.
    with FileLock(workspace / ".mlflow.lock"):
        database = database_file(workspace)
        if not database.exists():
            _create(database, blank)
            if database.name != "mlflow.db":
                note(f"{workspace / 'mlflow.db'} is not mmolab's, so runs go to {database.name}.")
        elif blank and schema_revision(blank) == schema_revision(database):
            pass
        elif backup := _upgrade(database):
            note(f"Upgraded {database} for this MLflow. The earlier one is kept as {backup.name}.")
        _follow_move(database, artifact_root(workspace).as_uri())
    return _sqlite_uri(database)


def embedded_experiments(workspace: Path) -> list[tuple[str, int, bool, str | None]]:
    """List each active experiment's name and id, whether it has a view, and its summary's id."""
    query = f"""
        SELECT name, experiment_id,
            experiment_id IN (SELECT experiment_id FROM experiment_tags WHERE key = '{VIEW_TAG}'),
            (SELECT run_uuid FROM runs JOIN tags USING (run_uuid)
                WHERE runs.experiment_id = experiments.experiment_id
                AND runs.lifecycle_stage = 'active' AND key = '{RUN_TAG}' AND value = '{SUMMARY}')
        FROM experiments WHERE lifecycle_stage = 'active' AND experiment_id > 0 ORDER BY 2"""
    with _connect(database_file(workspace)) as connection:
        return connection.execute(query).fetchall()


def embedded_runs(workspace: Path, experiment: str) -> list[tuple[str, str, str, bool]]:
    """List the id, key and artifact URI of each of mmolab's runs, and whether it is active."""
    query = """
        SELECT run_uuid, value, artifact_uri, lifecycle_stage = 'active'
        FROM runs JOIN tags USING (run_uuid) WHERE experiment_id = ? AND key = ?"""
    with _connect(database_file(workspace)) as connection:
        return connection.execute(query, [experiment, RUN_TAG]).fetchall()


def schema_revision(database: Path) -> str:
    with _connect(database) as connection:
        return str(connection.execute("SELECT version_num FROM alembic_version").fetchone()[0])


def _connect(database: Path, query: str = "") -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(f"{database.as_uri()}?{query}", 30, uri=True))


def _sqlite_uri(path: Path) -> str:
    return "sqlite:///" + path.as_posix().replace("%", "%25").replace("?", "%3F")


def _is_ours(database: Path) -> bool:
    """By what every release leaves in it, wherever it has been moved since."""
    # Even a reader would create a write-ahead log beside the file, unless it is called immutable.
    has_log = Path(f"{database}-wal").exists()
    with _connect(database, "mode=ro" if has_log else "immutable=1") as connection:

        def first(query: str) -> str | None:
            return next((str(row[0]) for row in connection.execute(query)), None)

        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
        if not {"alembic_version", "experiments", "runs", "tags"} <= tables:
            return False
        root = first(_ROOT) or ""
        if not root.startswith("file:") or not root.endswith("/mlflow-artifacts/0"):
            return False
        has_our_runs = first(f"SELECT 1 FROM tags WHERE key = '{RUN_TAG}'")
        return bool(has_our_runs) or not first("SELECT 1 FROM runs")


@contextlib.contextmanager
def _draft(database: Path) -> Iterator[Path]:
    """Give a path beside the database to work on, and remove what is left there afterwards."""

    def clear() -> None:
        for path in database.parent.glob(f".mmolab-draft-{database.name}-*"):
            path.unlink()

    clear()
    try:  # A new name each time, since MLflow remembers which databases it has set up.
        yield database.with_name(f".mmolab-draft-{database.name}-{uuid.uuid4().hex}")
    finally:
        clear()


@contextlib.contextmanager
def _with_mlflow() -> Iterator[None]:
    """Import MLflow, and afterwards close the connections that it would keep open."""
    import_mlflow()
    from sqlalchemy import Connection, Engine, event

    engines = set()

    def remember(connection: Connection) -> None:
        engines.add(connection.engine)

    event.listen(Engine, "engine_connect", remember)
    try:
        yield
    finally:
        event.remove(Engine, "engine_connect", remember)
        for engine in engines:
            engine.dispose()


def _cached_blank(cache: Path) -> Path | None:
    """An empty database of the installed MLflow, whose schema takes seconds to make."""
    blank = cache / "mlflow" / f"{version('mlflow')}.db"
    with contextlib.suppress(OSError), FileLock(blank.with_suffix(".lock")):
        if not _is_whole(blank):
            with _draft(blank) as draft:
                _make_schema(draft)
                draft.replace(blank)
        return blank
    return None


def _is_whole(database: Path) -> bool:
    with contextlib.suppress(sqlite3.Error), _connect(database, "immutable=1") as connection:
        is_sound = connection.execute("PRAGMA quick_check").fetchone() == ("ok",)
        return is_sound and bool(connection.execute(_ROOT).fetchone())
    return False


def _make_schema(database: Path) -> None:
    with _with_mlflow():
        open_client(_sqlite_uri(database)).get_experiment("0")  # The first use makes the tables.
    _follow_move(database, artifact_root(database.parent).as_uri())


def _create(database: Path, blank: Path | None) -> None:
    with _draft(database) as draft:
        if blank:
            shutil.copyfile(blank, draft)
        else:
            _make_schema(draft)
        with _connect(draft) as connection:
            connection.execute("PRAGMA journal_mode=WAL")  # Halves the time to log a run.
        # SQLite would apply these to the new file. They may belong to one that was renamed.
        for ending in ("-journal", "-shm", "-wal"):
            if (orphan := Path(f"{database}{ending}")).exists():
                orphan.rename(_unused(f"{orphan}.orphan"))
        draft.replace(database)


def _upgrade(database: Path) -> Path | None:
    """Migrate a copy, since migrations are not transactions. Returns the backup, if any is due."""
    with _draft(database) as draft:
        _copy(database, draft)
        if not _migrate(draft):
            fix = "run `pip install --upgrade mlflow`"
            raise NewerDatabase(f"a newer MLflow wrote {database}: {fix}")
        if schema_revision(draft) == schema_revision(database):
            return None
        _copy(database, backup := _unused(f"{database}.before-upgrade"))
        _copy(draft, database)
    return backup


def _migrate(database: Path) -> bool:
    """Run `mlflow db upgrade`. Returns False if MLflow does not know the database's revision."""
    with _with_mlflow():
        from alembic.script.revision import ResolutionError
        from mlflow.db import commands

        try:
            commands(["upgrade", _sqlite_uri(database)], standalone_mode=False)
        except Exception as error:
            if isinstance(error.__cause__, ResolutionError):
                return False
            raise
    return True


def _copy(source: Path, target: Path) -> None:
    """In one transaction, and with whatever is still in the write-ahead log."""
    with _connect(source) as reader, _connect(target) as writer:
        reader.backup(writer)


def _unused(name: str) -> Path:
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    return next(path for path in map(Path, names) if not path.exists())


def _follow_move(database: Path, root: str) -> None:
    """MLflow stores absolute artifact paths, which a moved or copied workspace outdates."""
    with _connect(database) as connection, connection:
        old = connection.execute(_ROOT).fetchone()[0].removesuffix("/0")
        if old != root:
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                update = f"UPDATE {table} SET {column} = replace({column}, ?, ?)"
                connection.execute(update, (f"{old}/", f"{root}/"))
