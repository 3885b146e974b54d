"""A user's problem without its function, so that reports never need or run the user's code."""

import io
import json
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from ...engine import InputError, Problem, Reference
from ...engine.variables.declaration import from_plain

_PROBLEM_ARRAYS = ("lower", "upper", "sign", "variables", "objectives")
_REFERENCE_ARRAYS = ("X", "F", "subset", "is_local", "front_index")


def later_features(problem: Problem) -> dict[str, Any]:
    """Those of its declarations that format 1 lacks."""
    names = ("n_constr", "integers", "choices", "costly")
    features = {name: value for name in names if (value := getattr(problem, name))}
    return features | ({"declaration": problem.declaration.plain()} if problem.declaration else {})


def needs_format_3(problem: Problem) -> bool:
    return problem.n_obj == 1 or problem.declaration is not None


def described(declaration: dict[str, Any] | None = None, **arguments: Any) -> Problem:
    """Make a problem without its function, from stored arguments and `later_features`."""
    problem = Problem(not_stored, **arguments)
    if declaration:
        problem.declaration = Problem.from_variables(None, **from_plain(declaration)).declaration
    return problem


def encode_problem(problem: Problem, reference: Reference | None) -> bytes:
    arrays: dict[str, Any] = {name: getattr(problem, name) for name in _PROBLEM_ARRAYS}
    if features := later_features(problem):
        arrays["features"] = json.dumps(features)
    prefix = ""
    while reference:
        arrays |= {prefix + x: getattr(reference, x) for x in (*_REFERENCE_ARRAYS, "kind")}
        reference, prefix = reference.dense, f"{prefix}dense_"
    buffer = io.BytesIO()
    np.savez(buffer, **{name: value for name, value in arrays.items() if value is not None})
    return buffer.getvalue()


def read_problem_file(path: Path) -> Problem:
    with np.load(path) as arrays:
        return described(
            lower=arrays["lower"],
            upper=arrays["upper"],
            n_obj=len(arrays["sign"]),
            maximize=np.flatnonzero(arrays["sign"] < 0).tolist(),
            variables=arrays["variables"].tolist(),
            objectives=arrays["objectives"].tolist(),
            reference=_reference(arrays, ""),
            **(json.loads(arrays["features"].item()) if "features" in arrays else {}),
        )


def _reference(arrays: Any, prefix: str) -> Reference | None:
    if f"{prefix}X" not in arrays and f"{prefix}F" not in arrays:  # Or a pool of no solutions.
        return None
    return Reference(
        **{name: arrays.get(prefix + name) for name in _REFERENCE_ARRAYS},
        kind=arrays[f"{prefix}kind"].item(),
        dense=_reference(arrays, f"{prefix}dense_"),
    )


def not_stored(*_: Any, **__: Any) -> NoReturn:
    raise InputError("A study stores a problem's description, not its function.")
