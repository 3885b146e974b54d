"""Whole commands: what they cost beside their runs, and how that grows with the runs."""

import contextlib
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from mmolab.engine.base.cores import usable_cores

MMOLAB = str(Path(sys.executable).with_name("mmolab"))
LONG_STUDY = ["algorithm=cpdea", "problem=idmp_m4_t1", "seeds=90"]
TINY_RUNS = ["algorithm=nsga2", "problem=idmp_m2_t1", "pop_size=10", "max_evals=30"]


@dataclass
class Timing:
    wall: float
    during_runs_mb: float
    peak_mb: float
    """These two are the driver's resident memory."""


def timed(words: list[str], folder: str, cache: str | None = None) -> Timing:
    environment = os.environ | ({"MMOLAB_CACHE_DIR": cache} if cache else {})
    table, during_runs, peak = Path(folder, "mmolab-results/studies/timed/results.csv"), 0.0, 0.0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    started = time.monotonic()
    process = psutil.Popen([MMOLAB, *words], cwd=folder, env=environment, **quiet)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss / 2**20)
            during_runs = during_runs if table.exists() else peak
            process.wait(0.2)
    if process.returncode:
        raise SystemExit(f"mmolab {' '.join(words)} failed")
    return Timing(time.monotonic() - started, during_runs, peak)


def study(*overrides: str) -> list[str]:
    return ["run", "--name", "timed", *overrides]


def fresh(words: list[str], repeats: int = 1, cache: str | None = None) -> float:
    """The median wall time, each in a new workspace."""
    walls = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            walls.append(timed(words, folder, cache).wall)
    return statistics.median(walls)


def default_study(repeats: int) -> Iterator[list[str]]:
    rows = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            wall, again = (timed(study(), folder).wall for _ in range(2))
            table = pd.read_csv(Path(folder, "mmolab-results/studies/timed/results.csv"))
        rows.append([wall, wall - table["cpu_seconds"].sum() / usable_cores(), again])
    wall, beyond, again = np.median(rows, axis=0)
    yield ["The default study", f"{wall:.1f} s"]
    yield ["Of that, beyond its runs' CPU time per core", f"{beyond:.1f} s"]
    yield ["The same command again, with nothing to do", f"{again:.1f} s"]


def large_map(repeats: int) -> float:
    """Two points on a map with three facilities of each of 30 kinds."""
    places = np.random.default_rng(1).uniform(0, 100, (90, 2))
    with tempfile.TemporaryDirectory() as folder:
        town = pd.DataFrame(places, columns=["x", "y"]).assign(kind=[*range(30)] * 3)
        town.to_csv(Path(folder, "town.csv"), index=False)
        np.savetxt(Path(folder, "two.csv"), places[:2], delimiter=",")
        words = ["score", "two.csv", "--problem", "town.csv"]
        return statistics.median(timed(words, folder).wall for _ in range(repeats))


def pipeline(repeats: int) -> Iterator[list[str]]:
    yield ["Command", "Wall time"]
    fresh(study("seeds=1"))  # Fills the caches.
    yield from default_study(repeats)
    yield ["Three tiny runs", f"{fresh(study(*TINY_RUNS, 'seeds=3'), repeats):.1f} s"]
    many = study(*TINY_RUNS, "seeds=2000")
    # In turn, so that a drift in the machine's speed does not enter their ratio.
    pairs = [(fresh([*many, "tracking=none"]), fresh(many)) for _ in range(repeats)]
    without, logged = np.median(pairs, axis=0)
    yield ["2,000 tiny runs without MLflow", f"{without:.1f} s"]
    yield ["The same with MLflow", f"{logged:.1f} s, {logged / without:.2f} times as long"]
    yield ["`mmolab score` on a map of 30 kinds", f"{large_map(repeats):.1f} s"]
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (fresh(study("seeds=1"), cache=cache) for _ in range(2))
    yield ["What empty caches add to the default study", f"{cold - warm:.0f} s"]


def parallel(repeats: int) -> Iterator[list[str]]:
    yield ["Study", "Serial", "Two workers", "Speed-up"]
    one, two = (fresh(study(*LONG_STUDY, x)) for x in ("executor=serial", "executor.workers=2"))
    yield [f"`{' '.join(LONG_STUDY)}`", f"{one:.0f} s", f"{two:.0f} s", f"{one / two:.2f}×"]


def scale(repeats: int) -> Iterator[list[str]]:
    yield ["Tiny runs", "In MLflow", "ms per run", "Driver MB up to the report", "With the report"]
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            timing = timed(study(*TINY_RUNS, f"seeds={count}"), folder)
            with contextlib.closing(sqlite3.connect(f"{folder}/mmolab-results/mlflow.db")) as db:
                query = "SELECT count(*) FROM runs WHERE status = 'FINISHED' AND name LIKE '%seed%'"
                (logged,) = db.execute(query).fetchone()
        memory = f"{timing.during_runs_mb:.0f}", f"{timing.peak_mb:.0f}"
        yield [f"{count:,}", f"{logged:,}", f"{1000 * timing.wall / count:.1f}", *memory]
