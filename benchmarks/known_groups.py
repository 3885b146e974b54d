"""How often `find_designs` counts the groups right, on problems whose number is known.

python benchmarks/known_groups.py [SEEDS | costs]
"""

import copy
import dataclasses
import itertools
import runpy
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from mmolab.analysis import find_designs
from mmolab.engine import Problem, get_problem, minimize
from mmolab.engine.run import loop
from mmolab.engine.run.result import Evaluations


def along(t, g):
    """A convex front, traced by t in [0, 1], and reached where g is 0."""
    return np.c_[t + g, (1 - t) ** 2 + g]


def two_bowls(X):
    return np.c_[X[:, 0] ** 2 + X[:, 1] ** 2, (X[:, 0] - 1) ** 2 + X[:, 1] ** 2]


def banded(*bands):
    """A segment, cut by infeasible bands. Each has a middle and a width."""

    def function(X):
        inside = [width / 2 - abs(X[:, 0] - middle) for middle, width in bands]
        return np.c_[two_bowls(X), np.max(inside, axis=0)]

    return Problem(function, [-2, -2], [2, 2], 2, n_constr=1)


def mirrored(X):
    return along(X[:, 0], (abs(X[:, 1]) - 2) ** 2)


def one_side_worse(X):
    """One of two sets is half the tolerance behind. Eight variables have no effect."""
    return mirrored(X) + 0.01 * (X[:, [1]] < 0)


def waves(X):
    return along(X[:, 0], 4 * (abs(X[:, 1] - 0.6 * np.sin(4 * np.pi * X[:, 0])) - 0.5) ** 2)


def spiral(X):
    t, y, z = X.T
    return along(t, (y - np.cos(9 * t)) ** 2 + (z - np.sin(9 * t)) ** 2)


def sheets(X):
    a, b = X[:, 0] * np.pi / 2, X[:, 1] * np.pi / 2
    radius = 1 + (abs(X[:, 2]) - 1 - 0.3 * np.sin(3 * X[:, 0] + 2 * X[:, 1])) ** 2
    return radius[:, None] * np.c_[np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)]


def outside_a_circle(X):
    """The best designs lie on the edge of a round obstacle, in two opposite quadrants."""
    return np.c_[abs(X), 1 - (X**2).sum(axis=1), -X[:, 0] * X[:, 1] + 0.05]


def broken_front(X):
    """The front has four pieces, as the waves in between are dominated."""
    t = X[:, 0]
    return np.c_[
        t,
        1 - t + 0.3 * np.sin(5.5 * np.pi * t) + X[:, 1] ** 2,
    ]


def three_ways(X):
    g = np.min([((X - centre) ** 2).sum(axis=1) for centre in ([-1, 0], [1, 0], [0, 1.5])], axis=0)
    return np.c_[10 + g, 200 + 5 * g]


def arm(X):
    base, a, b = np.radians(X).T
    r, z = np.cos(a) + 0.8 * np.cos(a + b), np.sin(a) + 0.8 * np.sin(a + b)
    return np.c_[np.hypot(r * np.cos(base) - 0.9, r * np.sin(base) - 0.5), abs(z - 0.6)]


def stretched_arm(X):
    a, b = np.radians(X).T
    x, y = np.cos(a) + 0.8 * np.cos(a + b), np.sin(a) + 0.8 * np.sin(a + b)
    return np.c_[np.hypot(x - 1.792, y), np.hypot(x - 1.792, y - 0.03)]


def himmelblau(X):
    return (X[:, 0] ** 2 + X[:, 1] - 11) ** 2 + (X[:, 0] + X[:, 1] ** 2 - 7) ** 2


def ring(X):
    return ((X**2).sum(axis=1) - 1) ** 2


def rastrigin(X):
    return (X**2 + 10 - 10 * np.cos(2 * np.pi * X)).sum(axis=1)


def teeth(X):
    """Three counts of teeth are best, and the counts between them are poor."""
    return along(X[:, 0], np.abs(X[:, [1]] - [12, 20, 31]).min(axis=1) / 4)


def materials(X):
    """Two of three materials are best, each at its own thickness."""
    material = X[:, 2].astype(int)
    g = (X[:, 1] - np.array([0.2, 0.5, 0.8])[material]) ** 2 * 4 + np.array([0, 0.3, 0])[material]
    return along(X[:, 0], g)


def lattice(X):
    return along(X[:, 0] / 20, (abs(abs(X[:, 1]) - 4) + abs(X[:, 2] - 3)) / 5)


def copy_of(name):
    """A benchmark as a user's problem, so that its runs keep an archive."""
    problem = get_problem(name)
    return Problem(problem.evaluate, problem.lower, problem.upper, problem.n_obj)


KNOWN = {
    "segment": (Problem(two_bowls, [0, 0], [1, 1], 2), 1),
    "wide band": (banded((0.5, 0.2)), 2),
    "thin band": (banded((0.4, 0.01)), 2),
    "hairline bands": (banded((0.3, 0.002), (0.7, 0.002)), 3),
    "mirrored": (Problem(mirrored, [0, -3], [1, 3], 2), 2),
    "wide bounds": (Problem(mirrored, [0, -120], [1, 120], 2), 2),
    "unused variables": (Problem(mirrored, [0, -3, 0, 0, 0, 0], [1, 3, 1, 1, 1, 1], 2), 2),
    "one side worse": (Problem(one_side_worse, [0, -3, *[0] * 8], [1, 3, *[1] * 8], 2), 2),
    "waves": (Problem(waves, [0, -2], [1, 2], 2), 2),
    "waves, unused variables": (Problem(waves, [0, -2, 0, 0, 0], [1, 2, 1, 1, 1], 2), 2),
    "spiral": (Problem(spiral, [0, -2, -2], [1, 2, 2], 2), 1),
    "sheets": (Problem(sheets, [0, 0, -2], [1, 1, 2], 3), 2),
    "round obstacle": (Problem(outside_a_circle, [-2, -2], [2, 2], 2, n_constr=2), 2),
    "broken front": (Problem(broken_front, [0, -1], [1, 1], 2), 4),
    "nine sets": (copy_of("sym_part_rotated"), 9),
    "stretched arm": (Problem(stretched_arm, [-180] * 2, [180] * 2, 2), 2),
    "point in three ways": (Problem(three_ways, [-3, -3], [3, 3], 2), 3),
    "point, wide bounds": (Problem(three_ways, [-100, -100], [100, 100], 2), 3),
    "arm": (Problem(arm, [-180] * 3, [180] * 3, 2), 4),
    "four roots": (Problem(himmelblau, [-6, -6], [6, 6], 1), 4),
    "ring of roots": (Problem(ring, [-2, -2], [2, 2], 1), 1),
    "local optima": (Problem(rastrigin, [-3, -3], [3, 3], 1), 1),
    "integer": (Problem(teeth, [0, 8], [1, 40], 2, integers=[1]), 3),
    "choice": (Problem(materials, [0, 0, 0], [1, 1, 2], 2, choices={2: ["a", "b", "c"]}), 2),
    "all integers": (Problem(lattice, [0, -8, 0], [20, 8, 8], 2, integers=[0, 1, 2]), 2),
}
"""Each problem, with its number of groups."""


def as_costly(problem):
    """The same problem, whose groups are then estimated without a call."""
    costly = copy.copy(problem)
    costly.costly = True
    return costly


def rescaled(problem, result):
    """The problem and its result, with the first objective and a real variable in other units."""
    is_real = [name not in (*problem.integers, *problem.choices) for name in problem.variables]
    of_X = np.where(np.cumsum(is_real) * is_real == 1, 1e-3, 1.0)
    of_outputs = np.r_[1e4, np.ones(problem.n_obj + problem.n_constr - 1)]
    scaled = copy.copy(problem)
    scaled.lower, scaled.upper = problem.lower * of_X, problem.upper * of_X
    scaled.function = lambda X: np.c_[problem.function(X / of_X)] * of_outputs
    archive = Evaluations(result.archive.X * of_X, result.archive.outputs * of_outputs)
    return scaled, dataclasses.replace(result, archive=archive)


def count_groups(problem, result):
    return find_designs(problem, result).table["group"].nunique()


def print_counts(seeds):
    print("| Problem | Groups | Right | Rescaled | Estimated |\n|---|---|---|---|---|")
    totals = np.zeros(3, int)
    for name, (problem, groups) in KNOWN.items():
        right = np.zeros(3, int)
        for seed in range(1, seeds + 1):
            result = minimize(problem, "atlas", pop_size=100, max_evals=10_000, seed=seed)
            ways = (problem, result), rescaled(problem, result), (as_costly(problem), result)
            right += [count_groups(*way) == groups for way in ways]
        print(f"| {name} | {groups} | {' | '.join(map(str, right))} |", flush=True)
        totals += right
    print(f"| all {seeds * len(KNOWN)} runs | | {' | '.join(map(str, totals))} |")


def print_costs():
    """What the archive adds to a run of the truss, and what grouping a large table takes."""
    import resource

    truss = runpy.run_path(str(Path(__file__).parents[1] / "examples/truss.py"))["truss"]
    for algorithm in ("atlas", "cpdea", "nsga2"):
        seconds = {True: [], False: []}
        for seed, without in itertools.product(range(21), seconds):
            with mock.patch.object(loop, "is_benchmark", return_value=without):
                began = time.process_time()
                minimize(truss, algorithm, seed=seed)
                seconds[without].append(time.process_time() - began)
        added = np.median(np.divide(seconds[False], seconds[True])) - 1
        print(f"The archive adds {added:.1%} to {np.median(seconds[True]):.3f} s of {algorithm}.")
    for name in ("unused variables", "sheets"):
        problem, rng = KNOWN[name][0], np.random.default_rng(1)
        near = rng.choice(minimize(problem, "atlas", pop_size=100, max_evals=10_000).X, 100_000)
        X = rng.normal(near, 0.02).clip(problem.lower, problem.upper)
        frame = pd.DataFrame(
            np.c_[X, problem.evaluate(X)], columns=[*problem.variables, *problem.objectives]
        )
        for way in (problem, as_costly(problem)):
            began, groups = time.process_time(), count_groups(way, frame)
            seconds, kind = time.process_time() - began, "estimated " * way.costly
            print(f"100,000 evaluations of {name}: {groups} {kind}groups in {seconds:.1f} s.")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB.")


if __name__ == "__main__":
    print_costs() if sys.argv[1:] == ["costs"] else print_counts(int(*sys.argv[1:] or [20]))
