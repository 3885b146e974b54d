"""The state of unfinished runs.

A checkpoint is a pickle, and loading a pickle can run code. So each is signed with a key that stays
in the user's own account, or that the user supplies. One from a colleague, a damaged one, or one
from another version of the engine is ignored, and its run starts again.
"""

import dataclasses
import hmac
import json
import os
import pickle
import secrets
from pathlib import Path

from ...engine import InputError
from ..store.versions import versions
from ..store.workspace import Workspace
from ..terminal.console import note
from .job import Job

KEY_VARIABLE = "MMOLAB_CHECKPOINT_KEY"


class Checkpoints:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._secret = _supplied_secret()
        self._has_ignored = False

    def save(self, job: Job) -> None:
        content = pickle.dumps((job.state, job.seconds, job.cpu_seconds))
        self._workspace.write(self._file(job.key), self._signature(job, content) + content)

    def resumed(self, job: Job) -> Job:
        """The job from its last checkpoint, if it has one."""
        try:
            stored = self._file(job.key).read_bytes()
        except FileNotFoundError:
            return job
        signature, content = stored[:32], stored[32:]
        if not hmac.compare_digest(signature, self._signature(job, content)):
            if not self._has_ignored:
                note(
                    "Some unfinished runs start again: their checkpoints are damaged, or from "
                    "another version, account or machine. To carry checkpoints between machines, "
                    f"set the same {KEY_VARIABLE} on each."
                )
            self._has_ignored = True
            return job
        state, seconds, cpu_seconds = pickle.loads(content)
        return dataclasses.replace(job, state=state, seconds=seconds, cpu_seconds=cpu_seconds)

    def discard(self, key: str) -> None:
        self._file(key).unlink(missing_ok=True)

    def _file(self, key: str) -> Path:
        return self._workspace.checkpoint_file(key)

    def _signature(self, job: Job, content: bytes) -> bytes:
        self._secret = self._secret or _account_secret()
        context = json.dumps([job.key, versions()]).encode()
        return hmac.digest(self._secret, context + content, "sha256")


def _supplied_secret() -> bytes:
    secret = os.fsencode(os.environ.get(KEY_VARIABLE, "").strip())
    if 0 < len(secret) < 16:
        raise InputError(f"{KEY_VARIABLE} is easy to guess. Give it at least 16 random characters.")
    return secret


def _account_secret() -> bytes:
    secret = secrets.token_bytes(32)
    try:
        state = Path(os.environ.get("XDG_STATE_HOME") or "~/.local/state").expanduser()
        path = state / "mmolab" / "checkpoint.key"
        if not path.exists() or not path.stat().st_size:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(mode=0o600)
            path.write_bytes(secret)
        return path.read_bytes()
    except (OSError, RuntimeError):
        return secret  # With no writable home, checkpoints serve this command only.
