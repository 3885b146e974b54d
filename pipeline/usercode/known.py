"""Known evaluations as a source, so that they travel and enter keys as users' code does."""

import json
import re

import numpy as np

from ...engine.run.result import Evaluations
from .source import Source

STUDY = "study:"
"""Followed by a name, it stands for all the evaluations of that study."""
EVALUATIONS = "evaluations:"
"""Followed by a digest, it stands for known evaluations that the workspace has kept."""


def known_setting(study: str) -> str:
    """Write the override that gives a study's evaluations. Unquoted, a comma would make a list."""
    is_plain = re.fullmatch(r"[\w.-]+", study)
    return f"known={STUDY}{study}" if is_plain else f'known="{STUDY}{study}"'


def known_source(rows: Evaluations, problem_key: str) -> Source:
    """Pack evaluations. Their columns have a meaning for one problem only."""
    others = None if rows.others is None else rows.others.tolist()
    content = json.dumps([rows.X.tolist(), rows.outputs.tolist(), others]).encode()
    return Source("known", "known", "", files=(("rows", content),), version=problem_key)


def known_rows(source: Source) -> Evaluations:
    return as_evaluations(*json.loads(source.files[0][1]))


def as_evaluations(X: object, outputs: object, others: object) -> Evaluations:
    """Make evaluations of the lists that JSON gives."""
    named = None if others is None else np.array(others, dtype=object)
    return Evaluations(np.array(X, dtype=float), np.array(outputs, dtype=float), named)
