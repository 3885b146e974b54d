"""Run packaged studies, and write their scores into the package as baselines.

python benchmarks/baselines.py cpdea_idmp leaderboard --workspace ../baseline-runs

A baseline's rows are kept while they hold: after a revision is raised, only that algorithm's runs
are computed. To compute every run, delete the baseline's file.
"""

import argparse
import contextlib
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mmolab.engine import InputError
from mmolab.engine.scoring import KNOWN
from mmolab.pipeline.cli.progress_bar import ProgressBar
from mmolab.pipeline.planning.config import Config, compose_config
from mmolab.pipeline.store.baselines import (
    FOLDER,
    Baseline,
    baseline_names,
    baseline_rows,
    encode_baseline,
)
from mmolab.pipeline.store.results import open_results
from mmolab.pipeline.store.study_file import Manifest
from mmolab.pipeline.store.workspace import Workspace
from mmolab.pipeline.study import complete, prepare


def rows_that_hold(path: Path, manifest: Manifest) -> pd.DataFrame:
    """Those of the cells that the file has with every seed, scored and labelled as today."""
    old = Baseline(path)
    if (
        not path.exists()
        or manifest.search
        or old.manifest.reference != manifest.reference
        or old.indicators != list(KNOWN)
        or not set(manifest.seeds) <= set(old.manifest.seeds)
    ):
        return pd.DataFrame()
    labels = {entry.cell.key: entry.columns for entry in old.manifest.entries}
    return old.rows.loc[
        [key for entry, _, key in manifest.runs() if labels.get(entry.cell.key) == entry.columns]
    ]


def renew(path: Path, config: Config, workspace: Workspace) -> None:
    name = path.stem
    plan, manifest = prepare(config, name, f"mmolab run study={name}", workspace)
    rows = rows_that_hold(path, manifest)
    if lacking := [x for x in plan.entries if x.cell.run_key(plan.seeds[0]) not in rows.index]:
        part = replace(manifest, entries=lacking) if len(rows) else manifest
        with contextlib.closing(ProgressBar()) as bar:
            complete(replace(plan, entries=lacking), part, workspace, bar)
        rows = pd.concat([rows, baseline_rows(open_results(workspace, name))])
    path.write_bytes(encode_baseline(replace(manifest, finished=True), rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=baseline_names(), help="default: all")
    parser.add_argument("--workspace", required=True)
    options = parser.parse_args()
    for name in options.studies:
        config = compose_config([f"study={name}", "tracking=none"])
        renew(FOLDER / f"{name}.zip", config, Workspace.at(options.workspace))


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
