"""The settings of a study, beside its grid. Declare a new one with `omit_default=True`."""

import os
from dataclasses import dataclass
from typing import Literal

from ...engine.base.errors import InputError
from ...engine.base.parameters import parameter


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


def most_workers() -> int:
    """On this machine. Each worker is a process of some 200 MB."""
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
class ReportSettings:
    control: str | None = None
    indicators: tuple[str, ...] | None = None
    alpha: float = parameter(0.05, "significance level", above=0, at_most=0.5)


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
    conclusions: Literal["dnea", "mmoea_cas"] | None = parameter(
        None, "a paper's conclusions in words", omit_default=True
    )
