import numpy as np
import pandas as pd
import pytest

from mmolab.analysis.study import RunDetail, Study
from mmolab.engine import Result
from mmolab.engine.problem import outputs
from mmolab.engine.run.result import Evaluations, Snapshot
from mmolab.engine.scoring import curves, score
from mmolab.engine.variables import random_designs
from mmolab.pipeline.spec import digest


@pytest.fixture(scope="session")
def rows():
    """Rows of one of our studies: a run for each value of IGDX."""

    def make(algorithm, values, problem="p", **columns):
        fixed = {"status": "ok", "pop_size": 60, "max_evals": 600, "reference": "global"}
        fixed |= {"algorithm_settings": "", "problem_settings": ""} | columns
        identity = [algorithm, problem, *(v for k, v in fixed.items() if k not in ("status",))]
        return [
            {"run": digest([repr(identity), seed]), "algorithm": algorithm, "problem": problem}
            | {"seed": seed, "igdx": value, **fixed}
            for seed, value in enumerate(values, 1)
        ]

    return make


@pytest.fixture(scope="session")
def study():
    def make(*groups, name="study", **fields):
        return Study(name, pd.DataFrame([row for group in groups for row in group]), **fields)

    return make


@pytest.fixture(scope="session")
def scored_study():
    """A study from {(algorithm, seed): X}, scored as the pipeline scores it."""

    def make(problem, reference, solutions, pop_size, name="p", **fields):
        rows, details = [], {}
        for (algorithm, seed), X in solutions.items():
            start = random_designs(problem, len(X), np.random.default_rng(seed))
            shots = tuple(Snapshot(n, A, problem.evaluate(A)) for n, A in [(9, start), (90, X)])
            archive = Evaluations(X, outputs(problem, X))
            result = Result(X, shots[-1].F, 90, 0, shots, archive=archive)
            scores = score(problem, reference, X, result.F)
            counts = scores.subset_counts
            run = f"{algorithm}/{seed}"
            details[run] = RunDetail(problem, reference, result, curves(reference, shots), counts)
            rows.append(
                {"run": run, "algorithm": algorithm, "problem": name, "seed": seed, "status": "ok"}
                | {"pop_size": pop_size, "max_evals": 90, "n_solutions": len(X)}
                | {"reference": reference.kind, "n_subsets": counts and len(counts)}
                | {"subset_counts": " ".join(map(str, counts or ())), **scores.values}
            )
        return Study("study", pd.DataFrame(rows), details.get, **fields)

    return make
