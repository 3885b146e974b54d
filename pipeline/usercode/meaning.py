"""Hash a problem's files so that comments, docstrings and layout make no difference."""

import ast
import hashlib
import warnings
from collections.abc import Iterable
from pathlib import PurePosixPath

from .source import Source, short_hash

_READS_ITS_TEXT = (b"__doc__", b"getdoc", b"getsource")
_HAS_DOCSTRING = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


def meaning(source: Source) -> str:
    """Give a hash that is equal for sources that differ in comments, docstrings or layout only."""
    settings = source.kind, source.target, source.attribute, source.working_folder, source.version
    return short_hash(ascii([settings, source.arguments, file_meanings(source.files)]))


def file_meanings(files: Iterable[tuple[str, bytes]]) -> list[tuple[str, str]]:
    """Hash each Python file by its syntax tree, and any other file by its bytes.

    The bytes count too where the text may matter: if any code reads docstrings or source, or names
    the file, as it would a template.
    """
    contents = dict(files)
    code = {name: content for name, content in contents.items() if is_python(name)}
    if not any(word in content for content in code.values() for word in _READS_ITS_TEXT):
        trees = {name: tree for name, content in code.items() if (tree := _tree(content))}
        for name, tree in trees.items():
            if not any(PurePosixPath(name).name.encode() in other for other in trees.values()):
                contents[name] = tree
    return sorted((name, hashlib.sha256(content).hexdigest()) for name, content in contents.items())


def is_python(name: str) -> bool:
    return name.lower().endswith(".py")


def _tree(content: bytes) -> bytes | None:
    """Give the syntax tree as text, without docstrings. None if it is not this Python's code."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(content)
        for node in ast.walk(tree):
            if isinstance(node, _HAS_DOCSTRING) and ast.get_docstring(node) is not None:
                del node.body[0]
        return ast.dump(tree).encode(errors="backslashreplace")
    except (SyntaxError, ValueError, RecursionError):
        return None
