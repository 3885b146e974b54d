"""Atlas against rivals, with more variables, small budgets and rugged problems, and at home.

    python benchmarks/atlas_away.py                         # the cases that it was developed on
    python benchmarks/atlas_away.py --half held wfg bbob
    python benchmarks/atlas_away.py --rivals atlas:elite=false --only 'zdt4.*' zdt

atlas_cases.py has the problems and says which are held out. Every run is added to a file, so the
same command goes on after an interruption. Losses are medians; lower is better.
"""

import argparse
import itertools
import json
import re
import time
from pathlib import Path
from typing import Any

import moocore
import pandas as pd
from atlas_cases import Case, developed, held_out
from scipy.stats import qmc

from mmolab.engine import minimize
from mmolab.engine.algorithms import get_algorithm
from mmolab.engine.operators.geometry.distances import farthest_points

SAMPLE = "latin_hypercube"
"""The whole budget in one sample, cut to its N best by Pareto rank."""
FOR_FRONTS = ["nsga2", "dnea", "omni_optimizer"]
FOR_SETS = ["cpdea", "dnea", "dnea_l", "hrea", "commea", "mmoea_dc", "mmea_wi", "omni_optimizer"]
FAMILIES = {  # How many seeds, and the rivals.
    "subsets": (20, []),
    "polygon": (3, ["dnea", "mmoea_dc", "mmea_wi", "dnea_l", "mmode_icd"]),
    "small": (21, [SAMPLE, *FOR_SETS, "mo_ring_pso_scd"]),
    "engineering": (11, ["nsga2"]),
    **dict.fromkeys(["zdt", "dtlz", "wfg", "bbob"], (5, FOR_FRONTS)),
    **dict.fromkeys(["cmmf", "cmmop"], (7, ["cmmode", "cmmocea"])),
    "smmop": (1, ["mp_mmea"]),
    "idmp": (10, ["cpdea"]),
    "cec": (3, ["cpdea", "dnea", "dnea_l", "hrea", "commea", "ts_mmoeac"]),
}


def run(case: Case, algorithm: str, seed: int) -> dict[str, float]:
    """An algorithm is a name, perhaps followed by a colon and one parameter=value."""
    problem, scores = case.build(seed)
    name, _, setting = algorithm.partition(":")
    key, _, value = setting.partition("=")
    options = {"pop_size": case.pop_size, "max_evals": case.max_evals, "seed": seed}
    began = time.process_time()
    if name == SAMPLE:
        U = qmc.LatinHypercube(problem.n_var, rng=seed).random(case.max_evals or problem.max_evals)
        X = qmc.scale(U, problem.lower, problem.upper)
        X = X[moocore.pareto_rank(problem.evaluate(X)).argsort(kind="stable")[: case.pop_size]]
        F = problem.evaluate(X)
    else:
        result = minimize(problem, name, **options, **({key: json.loads(value)} if key else {}))
        X, F = result.X, result.F
    seconds = time.process_time() - began
    found = {"seconds": seconds, **scores(X, F)}
    if case.family == "small":  # Some rivals return more than N solutions.
        rows = farthest_points(X, case.pop_size, 0)
        found["loss of N"] = scores(X[rows], F[rows])["loss"]
    return {name: float(x) for name, x in found.items()}


class Runs:
    """A file with a line for each run. Those of another revision of an algorithm do not count."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = path.read_text().splitlines() if path.exists() else []
        rows = [json.loads(line) for line in lines if line.endswith("}")]
        self.scores = {tuple(row.pop("key")): row for row in rows}

    def get(self, case: Case, algorithm: str, seed: int) -> dict[str, Any]:
        name = algorithm.partition(":")[0]
        key = case.name, algorithm, 1 if name == SAMPLE else get_algorithm(name).revision, seed
        if key not in self.scores:
            self.scores[key] = run(case, algorithm, seed)
            with self.path.open("a") as file:
                file.write("\n" + json.dumps({"key": key, **self.scores[key]}))
        return {"case": case.name, "algorithm": algorithm, **self.scores[key]}


def report(runs: pd.DataFrame) -> None:
    def medians(column: str) -> pd.DataFrame:
        return runs.pivot_table(column, "case", "algorithm", "median", sort=False)

    table = medians("loss")
    if len(rivals := table.drop(columns="atlas").columns):
        table["atlas ÷ best"] = table["atlas"] / table[rivals].min(axis=1)
        if "loss of N" in runs:
            cut = medians("loss of N")
            table["all cut to N"] = cut["atlas"] / cut[rivals].min(axis=1)
    if "dominated" in runs:
        table["share dominated"] = medians("dominated")["atlas"]
    if "missed" in runs:
        own = runs[runs["algorithm"] == "atlas"]
        table["runs with every subset"] = own["missed"].eq(0).groupby(own["case"]).sum()
    print(table.to_string(float_format="{:.4g}".format))
    columns = [column for column in ("loss", "igd") if column in runs]
    summary = {f"rank by {column}": medians(column).rank(axis=1).mean() for column in columns}
    summary["CPU seconds"] = medians("seconds").mean()
    print(pd.DataFrame(summary).T.to_string(float_format="{:.2f}".format), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--half", choices=["developed", "held", "both"], default="developed")
    parser.add_argument("--only", default=".*", help="a regular expression for the cases' names")
    parser.add_argument("--rivals", nargs="*", help="default: the family's")
    parser.add_argument("--seeds", type=int, help="how many; default: the family's")
    parser.add_argument("--first-seed", type=int, default=7001, help="development used lower ones")
    parser.add_argument("--file", type=Path, default=Path("mmolab-results/atlas_away.jsonl"))
    options = parser.parse_args()
    if unknown := set(options.families) - set(FAMILIES):
        parser.error(f"There is no family {min(unknown)}: choose from {', '.join(FAMILIES)}.")
    runs = Runs(options.file)
    halves = {"developed": [developed], "held": [held_out], "both": [developed, held_out]}
    for family, half in itertools.product(options.families or FAMILIES, halves[options.half]):
        count, rivals = FAMILIES[family]
        seeds = range(options.first_seed, options.first_seed + (options.seeds or count))
        rows = [
            runs.get(case, algorithm, seed)
            for case in half()
            if case.family == family and re.fullmatch(options.only, case.name)
            for algorithm in ["atlas", *(rivals if options.rivals is None else options.rivals)]
            for seed in seeds
        ]
        if rows:
            print(f"\n{family}, {half.__name__.replace('_', ' ')}, {len(seeds)} seeds")
            report(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
