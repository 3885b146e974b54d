"""Problems from `from_variables`, against known answers. Its figures are in docs/variables.md.

python benchmarks/declared.py [ALGORITHM ...]
"""

import itertools
import math
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from mmolab.analysis import find_designs
from mmolab.engine import Permutation, Problem, Real, minimize
from mmolab.engine.base.arrays import Floats

SEEDS = range(1, 12)
SHARE = 0.4
"""The budget, as a share of all designs."""


def jobs(times: list[int], weights: list[int], due: list[int]) -> Problem:
    """Order jobs on one machine: weighted completion time against the greatest lateness."""

    def schedule(order: tuple[int, ...]) -> dict[str, int]:
        ends = list(zip(order, itertools.accumulate(times[job] for job in order), strict=True))
        return {
            "completion": sum(weights[job] * end for job, end in ends),
            "lateness": max(end - due[job] for job, end in ends),
        }

    order = {"order": Permutation(len(times))}
    return Problem.from_variables(schedule, order, minimize=["completion", "lateness"])


def enumerable() -> dict[str, tuple[Problem, Floats]]:
    """Give some problems, each with all its designs."""
    orders = np.array(list(itertools.permutations(range(7))), float)
    subsets = np.array(list(itertools.product([0, 1], repeat=13)), float)
    features = runpy.run_path(str(Path(__file__).parents[1] / "examples/features.py"))["features"]
    twins = jobs([3, 3, 5, 5, 2, 7, 4], [1, 1, 4, 4, 3, 2, 2], [6, 6, 29, 29, 20, 13, 24])
    cases = {"7 jobs, two pairs of twins": (twins, orders), "13 features": (features, subsets)}
    for seed in (1, 2, 3):
        drawn = np.random.default_rng(seed).integers(1, [[8], [5], [28]], (3, 7)).tolist()
        cases[f"7 random jobs, set {seed}"] = jobs(*drawn), orders
    return cases


def against_enumeration(algorithm: str) -> None:
    for name, (problem, X) in enumerable().items():
        allowed = X[(problem.constraints(X) <= 0).all(axis=1)]
        is_optimal = moocore.is_nondominated(problem.evaluate(allowed), keep_weakly=True)
        optima, budget, shares = set(map(tuple, allowed[is_optimal])), int(SHARE * len(X)), []
        for seed in SEEDS:
            result = minimize(problem, algorithm, pop_size=60, max_evals=budget, seed=seed)
            listed = list(map(tuple, find_designs(problem, result)._grouping.X))
            assert len(set(listed)) == len(listed), "a design is listed twice"
            shares.append(len(optima.intersection(listed)) / len(optima))
        print(
            f"{algorithm}, {name}: {len(optima)} optimal of {len(X)}, {budget} evaluations. "
            f"Listed: median {np.median(shares):.0%}, least {min(shares):.0%}, "
            f"under 90% in {sum(x < 0.9 for x in shares)} of {len(shares)} runs"
        )


def low_pass(r_kohm: float, c_nf: float) -> dict[str, float]:
    """An RC filter that should be small and quiet, with its corner near 100 kHz."""
    return {"size": c_nf, "noise": r_kohm, "corner_khz": 1e3 / (2 * math.pi * r_kohm * c_nf)}


def logarithms(algorithm: str) -> None:
    def declared(model: Callable[..., Any], kind: Real) -> Problem:
        limits = {"corner_khz": (98.0, 102.0)}
        variables = {"r_kohm": kind, "c_nf": kind}
        return Problem.from_variables(
            model, variables, minimize=["size", "noise"], constraints=limits
        )

    forms = {
        "log=True": declared(low_pass, Real(0.1, 1000, log=True)),
        "by hand": declared(lambda r_kohm, c_nf: low_pass(10**r_kohm, 10**c_nf), Real(-1, 3)),
        "linear": declared(low_pass, Real(0.1, 1000)),
    }
    for name, problem in forms.items():
        runs = [minimize(problem, algorithm, pop_size=20, max_evals=400, seed=x) for x in SEEDS]
        # In decades of both objectives, from just beyond their worst feasible values.
        volumes = [moocore.hypervolume(np.log10(x.F), [1.5, 1.5]) if len(x.F) else 0 for x in runs]
        print(
            f"{algorithm}, filter, {name}: median hypervolume {np.median(volumes):.3f}, "
            f"nothing feasible in {volumes.count(0)} of {len(runs)} runs"
        )


if __name__ == "__main__":
    for each in sys.argv[1:] or ["atlas"]:
        against_enumeration(each)
        logarithms(each)
