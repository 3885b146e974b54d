"""A command imports only what its work needs, since the large libraries take seconds."""

import sys

NAMING_LIBRARIES = """
import sys
from mmolab.pipeline.cli import main
main()
print("imported:", *sorted({"ray", "mlflow", "pandas", "matplotlib"} & set(sys.modules)), end=".")
"""


def test_a_few_small_runs_need_no_ray_and_a_repeat_no_pandas(lab):
    words = "run", "algorithm=nsga2", "problem=mmf1", "seeds=3", "pop_size=8", "max_evals=16"
    words += "report.indicators=igdx", "--name", "s"
    command = [sys.executable, "-c", NAMING_LIBRARIES]
    first, again = (lab.command(*words, command=command) for _ in range(2))
    assert first.endswith("imported: matplotlib pandas.") and again.endswith("imported:.")
    assert first.split("Place")[1].split("imported")[0] in again
    expected = lab.results()
    (lab.workspace / "studies/s/results.csv").write_text("edited")
    lab.call(*words)
    lab.assert_whole(expected)
