"""Run the contract checks on an algorithm.

They run in a process of their own, so that a hang or a crash becomes a verdict. One run is then
repeated in the caller's process, which shows whether the seed alone decides the result.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..algorithm import Algorithm
from ..base.child_process import CallFailed, ChildProcess
from ..base.parameters import checked
from .checks import CHECKS, ContractViolation, Subject, explained, require_same

Load = Callable[[], type[Algorithm]]
_REPEATABLE = "same seed, same arrays in a fresh process"
_ALL: dict[str, Callable[[Subject], object]] = {**CHECKS, _REPEATABLE: Subject.ordinary_result}


def check_contract(
    load: Load, parameters: Mapping[str, Any] | None = None, *, timeout: float = 300
) -> dict[str, str | None]:
    """Map each check's name to None if it passed, or to a sentence on what went wrong.

    `load` gives the algorithm in any process, so it must be picklable. A check that takes more
    than `timeout` seconds, compilation included, counts as a hang.
    """
    values = dict(parameters or {})
    subject = _subject(load(), values)
    verdicts = _outcomes_in_child(load, values, timeout)
    if _REPEATABLE in verdicts and not isinstance(theirs := verdicts[_REPEATABLE], str):
        complaint = "The same seed gave other arrays: draw only from self.rng or self.stream."
        verdicts[_REPEATABLE] = _outcome(
            lambda subject: require_same(subject.ordinary_result(), theirs, complaint), subject
        )
    return {x: verdicts.get(x, "Not run: an earlier check ended the process.") for x in _ALL}


def _outcomes_in_child(load: Load, values: Mapping[str, Any], timeout: float) -> dict[str, Any]:
    """Run the checks in a fresh process, up to the first that hangs or ends it."""
    outcomes = {}
    env = os.environ | {"PYTHONHASHSEED": "random", "PYTHONPATH": os.pathsep.join(sys.path)}
    with tempfile.TemporaryDirectory() as folder, ChildProcess(env=env) as child:
        for position, name in enumerate(_ALL):
            (log := Path(folder, str(position))).touch()
            try:
                child.preload(_run_check, load)
                outcomes[name] = child.call(
                    _run_check, name, load, values, limit=timeout, output=str(log)
                )
            except CallFailed as failure:
                last_line = log.read_text(errors="replace").strip().rpartition("\n")[2]
                outcomes[name] = {
                    "timeout": f"The check did not finish within {timeout:g} seconds.",
                    "crashed": f"The process ended with status {failure.exit_status}. {last_line}",
                    "failed": f"The process could not run the check. {failure}",
                }[failure.status].strip()
                break
    return outcomes


def _run_check(name: str, load: Load, values: Mapping[str, Any]) -> Any:
    return _outcome(_ALL[name], _subject(load(), values))


def _subject(algorithm: type[Algorithm], values: Mapping[str, Any]) -> Subject:
    owner = algorithm.title or algorithm.__name__
    return Subject(algorithm, checked(algorithm.Parameters, values, owner))


def _outcome(check: Callable[[Subject], object], subject: Subject) -> Any:
    """Return the result of a check, or the sentence that tells its violation."""
    try:
        with explained():
            return check(subject)
    except ContractViolation as violation:
        return str(violation)
