"""A baseline's runs, and Markdown tables of them."""

import functools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mmolab.engine.algorithms import RECONSTRUCTIONS
from mmolab.engine.scoring import KNOWN
from mmolab.pipeline.store.baselines import Baseline


@functools.cache
def runs_of(name: str, *, equal_size: bool = False) -> pd.DataFrame:
    """As `compare` takes them. A run without a feasible solution is infinitely far away."""
    if equal_size:
        runs = runs_of(name)
        return runs.assign(**{x: runs[f"{x}_at_n"].fillna(runs[x]) for x in KNOWN})
    runs = Baseline.named(name).table
    runs.loc[runs["status"] == "infeasible", ["igdx", "igd"]] = np.inf
    labels = {"case": runs["problem"], "family": runs["problem"], "contender": runs["algorithm"]}
    return runs.assign(**labels, found_all=runs["subsets_found"] == runs["n_subsets"])


def cost(name: str) -> str:
    runs = runs_of(name)
    minutes = runs["cpu_seconds"].sum() / 60
    time = f"{minutes:.0f} CPU minutes" if minutes >= 1.5 else "about a CPU minute"
    return f"{len(runs):,} runs, {time if minutes >= 0.5 else 'under a CPU minute'}"


def markdown(table: pd.DataFrame) -> str:
    """The index becomes the first columns."""
    table = table.reset_index().replace({x: f"{x} (a reconstruction)" for x in RECONSTRUCTIONS})
    cells = table.map(lambda x: "" if pd.isna(x) else f"{x:.3g}" if isinstance(x, float) else x)
    rows = [table.columns, ["---"] * table.shape[1], *cells.to_numpy()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def ranking(columns: Mapping[str, object]) -> str:
    """A row per algorithm, in the order of the first column."""
    table = pd.DataFrame(columns).rename_axis("algorithm")
    return markdown(table.sort_values(table.columns[0], kind="stable"))
