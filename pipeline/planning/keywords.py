"""The keywords of `run_study`, as the plain values that a study file holds."""

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...engine import InputError, Result
from ...engine.base.arrays import checked_floats
from ..usercode.in_memory import capture_object
from ..usercode.known import EVALUATIONS
from ..usercode.source import DESIGNS, Held, Source, as_source, short_hash
from .axes import HELD_OUT
from .defaults import AXES


def plain_keywords(
    keywords: Mapping[str, Any], version: str | None
) -> tuple[dict[str, Any], dict[str, Source]]:
    """The keywords with a name in place of each problem or algorithm object, and their sources."""
    sources: dict[str, Source] = {}
    names: dict[int, str] = {}

    def named(kind: str, value: Any, label: str | None) -> str:
        if id(value) not in names:
            name, source = capture_object(kind, value, label, version)
            if source and sources.setdefault(name, source) is not source:
                raise InputError(
                    f"Two different {kind}s are called {source.name}. "
                    f'Give each a label, as in {kind}=[{{"name": first, "label": "A"}}, ...].'
                )
            names[id(value)] = name
        return names[id(value)]

    def plain(value: Any, path: str, label: str | None = None) -> Any:
        if path == "start" and (source := _designs(value)):
            sources[DESIGNS + source.digest] = source
            return DESIGNS + source.digest
        if path == "known" and (hasattr(value, "columns") or isinstance(value, Result)):
            # `describe` puts the digest of what was read in this name's place.
            name = f"{EVALUATIONS}argument-{len(sources) + 1}"
            sources[name] = Source("known", "known", "", held=Held(value))
            return name
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if value is None or isinstance(value, str | numbers.Real):
            return value
        if isinstance(value, Mapping):
            label = value.get("label")
            return {key: plain(item, f"{path}.{key}", label) for key, item in value.items()}
        # A set has no order, and the first algorithm is the report's control.
        if isinstance(value, Iterable) and not isinstance(value, set | frozenset | bytes):
            return [plain(item, path, label) for item in value]
        kind, *rest = path.replace(HELD_OUT, "problem").split(".")
        if kind in AXES and set(rest) <= {"name"}:
            return named(kind, value, label)
        if kind == "algorithm" and rest[-1] == "only":
            return named("problem", value, None)
        raise InputError(f"{path} takes text, numbers, lists and dictionaries, not {value!r}.")

    # Problems come first, so that an algorithm's `only` finds them under their labels.
    order = sorted(keywords, key=lambda key: not key.startswith("problem"))
    values = {key: plain(keywords[key], key) for key in order}
    return {key: values[key] for key in keywords}, sources


def _designs(value: Any) -> Source | None:
    """None for a file or a run, and for a list of starts."""
    if isinstance(value, Result):
        value = value.X
    if hasattr(value, "columns") and hasattr(
        value, "to_csv"
    ):  # Each problem reads its own columns.
        return Source("designs", "start", "", version=short_hash(value.to_csv()), held=Held(value))
    is_list = isinstance(value, list | tuple) and all(
        item is None or isinstance(item, str | os.PathLike | Result) for item in value
    )
    if is_list or value is None or isinstance(value, str | os.PathLike):
        return None
    X = np.atleast_2d(checked_floats(value, "start"))
    if X.ndim > 2 or not X.size:
        raise InputError(f"start needs one or more rows of variables, not shape {X.shape}.")
    return as_source(X)
