"""The lock that keeps a file from being deleted just as a study takes it up."""

import contextlib
from collections.abc import Iterator

from filelock import FileLock, Timeout

from ..terminal.console import note
from .workspace import Workspace


@contextlib.contextmanager
def steady_contents(workspace: Workspace) -> Iterator[None]:
    """Keep other commands from deleting files, and from adding to what the studies use.

    Claim any study first, or two commands may wait for each other.
    """
    lock = FileLock(workspace.root / ".mmolab.lock")
    try:
        lock.acquire(timeout=1)
    except Timeout:
        note("Waiting for another command that is adding or removing files.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
