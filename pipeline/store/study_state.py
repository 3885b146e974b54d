"""How far a study has come, as any process can see it."""

import contextlib
import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...analysis.output.replacing import replace_file
from .study_file import Manifest
from .workspace import Workspace, is_claimed

PROGRESS_FILE = ".mmolab-progress.json"
_PERIOD_SECONDS = 1.0


def state_of(workspace: Workspace, folder: Path, manifest: Manifest) -> dict[str, Any]:
    """Count the study's `runs` and those `stored`, and give its `state` in a word or two."""
    keys = manifest.run_keys()
    stored = sum(workspace.run_file(key).exists() for key in keys)
    if not manifest.finished:
        state = "running" if is_claimed(folder) else "interrupted"
    elif manifest.failures:
        state = f"{len(manifest.failures)} failed"
    elif not stored and (folder / "results.csv").exists():
        state = "scores only"
    else:
        state = "complete" if stored == len(keys) else "incomplete"
    return {"runs": len(keys), "stored": stored, "state": state}


@contextlib.contextmanager
def sharing_progress(
    workspace: Workspace, name: str, tell: Callable[[Any], object]
) -> Iterator[Callable[[Any], object]]:
    """Give a function that writes a `Progress` into the study's folder, and passes it to `tell`."""
    path, written = workspace.study_folder(name) / PROGRESS_FILE, -_PERIOD_SECONDS

    def share(progress: Any) -> None:
        nonlocal written
        if (
            now := time.monotonic()
        ) >= written + _PERIOD_SECONDS or progress.done == progress.total:
            written, content = now, json.dumps(vars(progress) | {"time": time.time()})
            with contextlib.suppress(OSError, ValueError):  # On Windows, `show` may be reading it.
                replace_file(path, content.encode(), workspace.root / "tmp")
        tell(progress)

    path.unlink(missing_ok=True)  # That of a killed command.
    try:
        yield share
    finally:
        with contextlib.suppress(OSError):
            path.unlink()


def shared_progress(folder: Path) -> dict[str, Any] | None:
    """Give the fields of a running study's last `Progress`, with the time left as of now."""
    try:
        progress = dict(json.loads((folder / PROGRESS_FILE).read_bytes()))
    except (OSError, ValueError):
        return None
    if progress["seconds_left"] is not None:
        progress["seconds_left"] = max(0, progress["seconds_left"] + progress["time"] - time.time())
    return progress
