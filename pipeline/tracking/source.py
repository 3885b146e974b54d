"""The user's code and its commit, under the tags that MLflow shows as Source and Version."""

from collections.abc import Iterable

from ..store.code import StoredSource, file_tree
from ..store.git import is_clean
from ..store.workspace import Workspace

CODE_FOLDER = "study-code"
"""Among the summary's artifacts. A user may have attached a folder called `code`."""


def source_tags(sources: Iterable[StoredSource]) -> dict[str, str]:
    """Name the files. Of several repositories, the first is named: provenance.json has them all."""
    if not (with_files := [source for source in sources if source.files]):
        return {}
    names = dict.fromkeys(str(x.settings["target"]).rpartition("/")[2] for x in with_files)
    tags = {"mlflow.source.name": ", ".join(names)[:500], "mlflow.source.type": "LOCAL"}
    if commit := next((source.commit for source in with_files if source.commit), None):
        is_dirty = not all(is_clean(source.commit) for source in with_files)
        tags["mlflow.source.git.commit"] = commit.removesuffix("-dirty")
        tags["mlflow.source.git.dirty"] = str(is_dirty).lower()
    return tags


def code_artifacts(workspace: Workspace, sources: Iterable[StoredSource]) -> dict[str, str]:
    """Give the path of each file that the workspace has kept, by its name as an artifact."""
    return {
        f"{CODE_FOLDER}/{name}": str(path)
        for name, file in file_tree(sources).items()
        if not file.why_not_kept and (path := workspace.code_file(file.sha256)).is_file()
    }
