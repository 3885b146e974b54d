"""A finished run, and its file format: NPZ with a JSON header and no pickle."""

import functools
import io
import itertools
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import InputError, Result
from ...engine.base.arrays import Objects
from ...engine.run import Snapshot
from ...engine.run.result import Evaluations
from ..spec import Cell
from .scores import StoredScores

FORMAT = 3
"""The newest version of a workspace's files, which docs/workspace.md describes.

A file states the oldest format that holds all it has, so older releases still read the rest.
"""


@dataclass(frozen=True, eq=False)
class Record:
    cell: Cell
    seed: int
    result: Result
    scoring: StoredScores | None
    seconds: float
    cpu_seconds: float
    finished: float
    """Seconds since the Unix epoch."""
    versions: dict[str, str]
    evaluations: "np.ndarray[Any, Any] | None" = None
    """On its way from a worker, the rows of its log, if they were asked for."""
    printed: str = ""
    """On its way from a worker, what it printed."""


def same_solutions(first: Record, second: Record) -> bool:
    ours, theirs = first.result, second.result
    return np.array_equal(ours.X, theirs.X) and np.array_equal(ours.F, theirs.F, equal_nan=True)


def encode(record: Record) -> bytes:
    result, snapshots = record.result, record.result.snapshots
    later = {name: value for name in _LATER_FIELDS if (value := getattr(result, name))}
    archive = _archive_arrays(result.archive)
    is_third = archive or record.cell.needs_format_3
    header = {
        "format": 3 if is_third else 2 if later or record.cell.has_later_fields else 1,
        **later,
        "cell": record.cell.to_json(),
        "scoring": record.scoring and vars(record.scoring),
        "evaluations": result.evaluations,
        "invalid": result.invalid,
        "snapshots": [[snapshot.evaluations, len(snapshot.X)] for snapshot in snapshots],
        **{name: getattr(record, name) for name in _PLAIN_FIELDS},
    }
    buffer = io.BytesIO()
    np.savez(
        buffer,
        header=np.frombuffer(json.dumps(header).encode(), np.uint8),
        X=result.X,
        F=result.F,
        snapshot_X=np.concatenate([snapshot.X for snapshot in snapshots]),
        snapshot_F=np.concatenate([snapshot.F for snapshot in snapshots]),
        **archive,
    )
    return buffer.getvalue()


def _archive_arrays(archive: Evaluations | None) -> dict[str, Any]:
    if not archive:
        return {}
    arrays = {"archive_X": archive.X, "archive_outputs": archive.outputs}
    return arrays | encode_others("archive_others", archive.others)


def encode_others(name: str, others: Objects | None) -> dict[str, Any]:
    """Give the array that stores some designs' other outputs as JSON, if they have any."""
    if others is None:
        return {}
    return {name: np.frombuffer(json.dumps(others.tolist()).encode(), np.uint8)}


def decode_others(name: str, arrays: Any) -> Objects | None:
    return np.array(json.loads(arrays[name].tobytes()), dtype=object) if name in arrays else None


_PLAIN_FIELDS = ("seed", "seconds", "cpu_seconds", "finished", "versions")
_LATER_FIELDS = ("infeasible", "error")


def read_record(path: Path) -> Record | None:
    """None if the file is missing or damaged; the archive's checksums cover every array."""
    try:
        arrays = _read_arrays(path)
        header = json.loads(arrays["header"].tobytes())
        refuse_newer(header["format"], path)
        return _decode(header, arrays)
    except (InputError, PermissionError):
        raise
    except (OSError, EOFError, KeyError, ValueError, RuntimeError, zipfile.BadZipFile):
        return None


def refuse_newer(found: int, path: Path) -> None:
    if found > FORMAT:
        raise InputError(f"{path} was written by a newer mmolab (format {found}). Upgrade mmolab.")


def _read_arrays(path: Path) -> dict[str, Any]:
    """As np.load, which spends most of its time on parsing the same few NPY headers."""
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
        for name in archive.namelist():
            content = archive.read(name)
            start = 10 + int.from_bytes(content[8:10], "little")
            shape, is_fortran, dtype = _npy_header(content[:start])
            array = np.frombuffer(content, dtype, offset=start)
            array = array.reshape(shape, order="F" if is_fortran else "C")
            arrays[name.removesuffix(".npy")] = array.copy()
    return arrays


@functools.lru_cache(maxsize=1024)
def _npy_header(content: bytes) -> tuple[tuple[int, ...], bool, Any]:
    np.lib.format.read_magic(file := io.BytesIO(content))
    return np.lib.format.read_array_header_1_0(file)


def _decode(header: dict[str, Any], arrays: Any) -> Record:
    times, sizes = zip(*header["snapshots"], strict=True)
    spans = itertools.starmap(slice, itertools.pairwise(itertools.accumulate(sizes, initial=0)))
    X, F = arrays["snapshot_X"], arrays["snapshot_F"]
    snapshots = tuple(Snapshot(time, X[at], F[at]) for time, at in zip(times, spans, strict=True))
    archive = None
    if "archive_X" in arrays:
        others = decode_others("archive_others", arrays)
        archive = Evaluations(arrays["archive_X"], arrays["archive_outputs"], others)
    return Record(
        cell=Cell.from_json(header["cell"]),
        result=Result(
            arrays["X"],
            arrays["F"],
            header["evaluations"],
            header["invalid"],
            snapshots,
            archive=archive,
            **{name: header[name] for name in _LATER_FIELDS if name in header},
        ),
        scoring=header["scoring"] and StoredScores(**header["scoring"]),
        **{name: header[name] for name in _PLAIN_FIELDS},
    )
