"""Ask git which commit some files belong to."""

import subprocess
from collections.abc import Collection
from pathlib import Path


def commit_of(folder: Path, names: Collection[str] = ()) -> str | None:
    """Give the commit of the repository that holds `folder`, or None without git or a commit.

    It ends in "-dirty" if a tracked file has changed, or if one of `names` is not tracked.
    """
    if not (commit := _git(folder, "rev-parse", "--verify", "HEAD")):
        return None
    changes = _git(folder, "status", "--porcelain", "--untracked-files=no")
    tracked = (_git(folder, "ls-files", "-z") or "").split("\0") if names else []
    is_clean = changes == "" and set(names) <= set(tracked)
    return commit if is_clean else f"{commit}-dirty"


def is_clean(commit: str | None) -> bool:
    return commit is not None and not commit.endswith("-dirty")


def _git(folder: Path, *arguments: str) -> str | None:
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=20, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="surrogateescape").strip()
