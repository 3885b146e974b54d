import sys

import pandas as pd

from mmolab.pipeline.tracking.client import RUN_TAG

SEARCH = [
    *("run", "problem=faulty.py:valleys", "algorithm=nsga2", "pop_size=12", "max_evals=120"),
    *("algorithm.eta_mutation=tag(log,interval(1,100))", "tune.trials=12", "tune.first_seeds=1"),
    *("seeds=4", "report.indicators=igdx", "tracking=none", "--name", "s"),
]
# The real command, which counts how often it starts Ray.
COUNTING = """
import sys, ray
from mmolab.pipeline.cli import main

init = ray.init
ray.init = lambda *args, **options: print("Starting Ray") or init(*args, **options)
sys.exit(main())
"""


def searched(lab):
    table = pd.read_csv(lab.workspace / "studies/s/search.csv", dtype={"run": str})
    return table.drop(columns=["seconds", "cpu_seconds"])


def test_a_search_that_is_killed_and_resumed_on_ray_equals_a_serial_one(
    lab, other_lab, without_reports
):
    other_lab.call(*SEARCH, "executor=serial")

    killed = lab.start(*SEARCH, "executor=serial", fault="wait after 1000")
    lab.wait_until_held(killed)
    lab.stop(killed)
    killed.wait()
    stored = {path: path.stat().st_mtime_ns for path in lab.run_files()}
    assert 6 < len(stored) < 13

    logged = [word for word in SEARCH if word != "tracking=none"]
    counting = [sys.executable, "-c", without_reports + COUNTING]
    output = lab.command(*logged, "executor.workers=2", command=counting)
    assert output.count("Starting Ray") == 1
    assert all(path.stat().st_mtime_ns == time for path, time in stored.items())
    pd.testing.assert_frame_equal(searched(lab), searched(other_lab), check_exact=True)
    pd.testing.assert_frame_equal(lab.results(), other_lab.results(), check_exact=True)

    stages = {run.data.tags[RUN_TAG]: run.data.tags["stage"] for run in lab.logged()}
    assert stages == dict.fromkeys(searched(lab)["run"], "search") | dict.fromkeys(
        lab.results()["run"], "verdict"
    )
    assert f"logged {len(stages) + 1} runs" in other_lab.call("sync")
