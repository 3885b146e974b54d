"""Run packaged studies, and write their scores into the package as baselines.

python benchmarks/baselines.py cpdea_idmp leaderboard --workspace ../baseline-runs

Keep the workspace: after a revision is raised, only that algorithm's runs are computed again.
"""

import argparse
import sys

from mmolab.pipeline.cli import main as mmolab
from mmolab.pipeline.store.baselines import FOLDER, baseline_names, encode_baseline
from mmolab.pipeline.store.results import open_results
from mmolab.pipeline.store.workspace import Workspace


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=baseline_names(), help="default: all")
    parser.add_argument("--workspace", required=True)
    options = parser.parse_args()
    for name in options.studies:
        words = ["run", f"study={name}", "tracking=none", "--workspace", options.workspace]
        if status := mmolab(words):
            sys.exit(status)
        results = open_results(Workspace.at(options.workspace), name)
        results.manifest.command = f"mmolab run study={name}"
        (FOLDER / f"{name}.zip").write_bytes(encode_baseline(results))


if __name__ == "__main__":
    main()
