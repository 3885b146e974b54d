"""Check the installed libraries: run two small studies on Ray, through to reports and MLflow.

`make versions` runs this with the oldest and with the newest versions that pyproject.toml allows.
"""

import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from mmolab.pipeline import run_study
from mmolab.pipeline.tracking.client import RUN_TAG, all_runs, open_client
from mmolab.pipeline.tracking.database import embedded_uri

LIBRARIES = "ray", "numba", "numpy", "scipy", "pandas", "matplotlib", "mlflow", "optuna", "plotly"
STUDIES = {
    # CPDEA takes compiled steps with this budget. Islands are Ray actors.
    "grid": {"algorithm": ["cpdea", "nsga2"], "islands": {"count": [1, 2]}, "max_evals": 10_000},
    # Optuna's TPE sampler takes over after ten trials.
    "tuned": {
        "algorithm": {"name": "nsga2", "eta_mutation": "interval(1,100)"},
        "tune": {"trials": 12, "first_seeds": 1},
        "max_evals": 400,
    },
}


def check(name: str, folder: Path) -> None:
    """Run a study on Ray, and compare it with a serial one and with what MLflow has."""
    settings = {"name": name, "problem": "mmf1", "pop_size": 20, "seeds": 4, **STUDIES[name]}
    serial = run_study(**settings, executor="serial", tracking="none", workspace=folder / "serial")
    on_ray = run_study(**settings, executor={"workers": 2}, workspace=folder / "ray")
    assert set(on_ray.table["status"]) == {"ok"}, on_ray.failures
    compared = ["run", "igdx", "igd"]
    pd.testing.assert_frame_equal(on_ray.table[compared], serial.table[compared], check_exact=True)

    report = folder / "ray" / "studies" / name / "report"
    assert "nsga" in (report / "index.html").read_text("utf-8").lower()
    assert (report / "problems" / "plotly.js").stat().st_size > 10**6

    client = open_client(embedded_uri(folder / "ray"))
    logged = all_runs(client, client.get_experiment_by_name(name).experiment_id)
    scores = {run.data.tags[RUN_TAG]: run.data.metrics.get("igdx") for run in logged}
    assert [scores.get(run) for run in on_ray.table["run"]] == list(on_ray.table["igdx"])
    print(f"{name}: {len(on_ray.table)} runs on Ray equal the serial ones, and are in MLflow.")


if __name__ == "__main__":
    print(f"Python {sys.version.split()[0]},", ", ".join(f"{x} {version(x)}" for x in LIBRARIES))
    with tempfile.TemporaryDirectory() as scratch:
        for study in STUDIES:
            check(study, Path(scratch))
