"""The folders of a user's script, which Ray's workers must import from too."""

import sys
from pathlib import Path


def script_folders() -> list[str]:
    """List the script's folder and the current folder, if this process imports from them."""
    searched = {Path(entry).resolve() for entry in sys.path}
    folders = [Path(sys.argv[0]).resolve().parent, Path.cwd()]
    return [str(folder) for folder in dict.fromkeys(folders) if folder in searched]
