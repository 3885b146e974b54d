"""One call of a costly problem, on a worker. It imports no library: the sandbox does that."""

import math
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ....engine.base.machine import ADVICE, names_machine_failure
from ...usercode.sandbox import CallFailed, Sandbox

MOST_KEPT_BYTES = 200 * 10**6
OUTPUT_FILE = "mmolab-output.txt"
MACHINE_FAILED = "machine"
"""The status of a call that says nothing about its design. It is never logged."""
_ROOM_BYTES = 64 * 1024
_SCRATCH = "mmolab.pipeline.usercode.scratch"


@dataclass(frozen=True)
class Call:
    source: str
    """Identifies the problem's source to a sandbox."""
    seed: int
    x: list[float]
    limit: float | None
    keep_folder: bool
    run: str = ""
    """The key of the run that asks, if one does."""


@dataclass(frozen=True)
class Answer:
    status: str
    outputs: list[float] | None = None
    error: str = ""
    seconds: float = 0.0
    files: dict[str, bytes] = field(default_factory=dict)
    """What the call wrote, if it failed or that was asked for."""
    others: dict[str, float | str] = field(default_factory=dict)
    """The model's named outputs, apart from the objectives."""


def make_call(sandbox: Sandbox, call: Call, source: Callable[[], bytes]) -> Answer:
    """`source` gives the pickled source, if the sandbox lacks it."""
    with tempfile.TemporaryDirectory(prefix="mmolab-call-", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder).resolve()
        try:
            pickled = None if call.source in sandbox.loaded else source()
            working = sandbox.call(f"{_SCRATCH}:prepare", call.source, pickled, scratch)
        except CallFailed as failure:
            error = f"The problem could not be loaded. {failure}"
            return _machine_failure(error, scratch) or Answer("failed", error=error)
        sandbox.loaded.add(call.source)
        before, began = _stamps(scratch), time.monotonic()
        try:
            outputs, error, others = sandbox.call(
                f"{_SCRATCH}:evaluate",
                *(call.source, call.seed, call.x),
                limit=call.limit,
                output=str(working / OUTPUT_FILE),
            )
            status = "raised" if error else "ok"
        except CallFailed as failure:
            outputs, error, others, status = None, str(failure), {}, failure.status
        seconds = time.monotonic() - began
        has_failed = error or any(map(math.isnan, outputs))
        if has_failed and (answer := _machine_failure(error, scratch)):
            return answer
        files = _written(scratch, before) if error or call.keep_folder else {}
    return Answer(status, outputs, error, seconds, files, others)


def _machine_failure(error: str, scratch: Path) -> Answer | None:
    """Blame the machine if a failed call's error does, or if the call left the disk full.

    A program that meets a full disk may report it in any way, or just crash.
    """
    if not names_machine_failure(error):
        try:
            with tempfile.TemporaryFile(dir=scratch) as file:
                file.write(bytes(_ROOM_BYTES))
            return None
        except OSError as refusal:
            if not names_machine_failure(str(refusal)):
                return None
            error = f"{error or 'A call gave NaN.'} No file can be written after it: {refusal}."
    advice = "" if ADVICE in error else f" {ADVICE}"
    return Answer(MACHINE_FAILED, error=f"{error}{advice} Calls work in {scratch.parent} (TMPDIR).")


def _stamps(folder: Path) -> dict[Path, tuple[int, int]]:
    files = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return {x: (x.stat().st_size, x.stat().st_mtime_ns) for x in files if x.is_file()}


def _written(folder: Path, before: dict[Path, tuple[int, int]]) -> dict[str, bytes]:
    """The smallest files first. One beyond the limit leaves a line in its place."""
    files, room = {}, MOST_KEPT_BYTES
    for path, stamp in sorted(_stamps(folder).items(), key=lambda item: item[1]):
        name, size = path.relative_to(folder).as_posix(), stamp[0]
        if stamp == before.get(path) or (path.name == OUTPUT_FILE and not size):
            continue
        if (room := room - size) >= 0:
            files[name] = path.read_bytes()
        else:
            line = f"{size:,} bytes. At most {MOST_KEPT_BYTES:,} are kept of one call.\n"
            files[f"{name}.not-kept.txt"] = line.encode()
    return files
