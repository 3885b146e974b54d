"""Declare the settings of a study, beside its grid, and read their values.

Declare a new setting with `omit_default=True`.
"""

import contextlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast

from ...analysis.output.report_style import ReportStyle
from ...engine.base.errors import InputError
from ...engine.base.parameters import Declared, checked, declared, parameter

T = TypeVar("T")

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[, ]\d{3})+")
_SPAN = re.compile(r"(\d{1,18})\s*(?:-|\u2013|:|\.\.+|to)\s*(\d{1,18})")


@dataclass(frozen=True)
class ExecutorSettings:
    kind: Literal["ray", "serial", "slurm"] = "ray"
    workers: int | None = parameter(None, "runs at a time", at_least=1, at_most=100_000)
    address: str | None = None
    time_limit: float | None = parameter(None, "seconds per run", above=0, at_most=10**8)
    checkpoint_seconds: float = parameter(60.0, "seconds between checkpoints", above=0)
    evaluation_time_limit: float | None = parameter(
        None, "seconds per call of a costly problem", above=0, at_most=10**6, omit_default=True
    )
    keep_evaluations: bool = parameter(False, "log a cheap problem's too", omit_default=True)
    keep_folders: bool = parameter(False, "of every costly call", omit_default=True)
    recheck: bool = parameter(True, "that a problem gives its stored values", omit_default=True)

    def check(self) -> None:
        if self.kind != "ray" and self.address:
            raise InputError(
                "executor.address joins a Ray cluster: give executor=ray, or executor.address=null."
            )
        is_local = self.kind != "slurm" and not self.address
        if is_local and (self.workers or 0) > most_workers():
            raise InputError(f"executor.workers must be at most {most_workers()} on this machine.")


def most_workers() -> int:
    """Give the limit on this machine's workers, each of which is a process of some 200 MB."""
    return 16 * (os.cpu_count() or 1)


@dataclass(frozen=True)
class TrackingSettings:
    enabled: bool = True
    uri: str | None = None
    experiment: str | None = parameter(None, "the MLflow experiment", omit_default=True)

    def check(self) -> None:
        uri, experiment = self.uri or "", self.experiment
        if uri and "://" not in uri and not uri.startswith(("databricks", "arn:", "file:")):
            raise InputError("tracking.uri must be a URI, such as http://localhost:5000.")
        if experiment is not None and not 0 < len(experiment.strip()) <= 200:
            raise InputError("tracking.experiment must have 1 to 200 characters.")
        if uri.startswith("databricks") and experiment and not experiment.startswith("/"):
            raise InputError(
                "On Databricks, tracking.experiment is an absolute path, such as "
                f"/Users/YOUR_LOGIN/{experiment}."
            )


@dataclass(frozen=True)
class ReportSettings(ReportStyle):
    control: str | None = None
    indicators: tuple[str, ...] | None = None
    alpha: float = parameter(0.05, "significance level", above=0, at_most=0.5)
    within: object = parameter(None, "a share, or tolerances by objective", omit_default=True)


@dataclass(frozen=True)
class TuneSettings:
    trials: int | None = parameter(None, "settings to try", at_least=1, at_most=1000)
    indicator: str | None = None
    first_seeds: int | None = parameter(None, "for every setting", at_least=1, at_most=1000)
    batch: int = parameter(5, "settings proposed at a time", at_least=1)
    seed: int = parameter(0, "of the search", at_least=0, at_most=2**32 - 1)


@dataclass(frozen=True)
class StudySettings:
    description: str = ""
    reference: Literal["auto", "global", "empirical"] = "auto"
    published: str | None = None
    version: str | None = parameter(None, "of the user's code", omit_default=True)
    conclusions: str | None = parameter(
        None, "the name of a file in conf/conclusions", omit_default=True
    )


def read_value(known: Declared, value: Any, owner: str = "") -> Any:
    """Check a value. Where text is not allowed, a number may stand in quotes."""
    try:
        return known.check(value, owner)
    except InputError as error:
        if not isinstance(value, str) or not {int, float} & set(known.kinds):
            raise
        for kind in (int, float):
            with contextlib.suppress(ValueError, InputError):
                return known.check(kind(value), owner)
        raise InputError(f"{error} {hint(value)}".strip()) from error


def read_settings(schema: type[T], values: Mapping[str, Any], owner: str) -> T:
    known = declared(cast(type, schema))
    read = {
        key: read_value(known[key], x, owner) if key in known else x for key, x in values.items()
    }
    return checked(schema, read, owner)


def hint(text: str) -> str:
    """Say how to write a number with thousands separators, or a span such as 1-30."""
    if _THOUSANDS.fullmatch(text):
        return f"Write {re.sub('[, ]', '', text)}, with no thousands comma or space."
    if span := _SPAN.fullmatch(text):
        first, last = map(int, span.groups())
        return f"For {first} to {last}, write range({first},{last + 1}), or a list in a study file."
    return ""
