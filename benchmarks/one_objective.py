"""Count the equal optima that each algorithm returns with one objective, refused ones included.

python benchmarks/one_objective.py [ALGORITHM ...]
"""

import sys

import numpy as np

from mmolab.engine import Problem, minimize
from mmolab.engine.algorithms import ALGORITHMS, get_algorithm
from mmolab.engine.base.arrays import Floats

SEEDS = range(1, 12)


def himmelblau(X: Floats) -> Floats:
    x, y = X.T
    return np.asarray((x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2)


def branin(X: Floats) -> Floats:
    x, y = X.T
    valley = y - 5.1 * (x / (2 * np.pi)) ** 2 + 5 * x / np.pi - 6
    return np.asarray(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10)


def wells(X: Floats) -> Floats:
    return np.asarray(((abs(X[:, :2]) - 1) ** 2).sum(axis=1) + ((X[:, 2:] - 0.3) ** 2).sum(axis=1))


CASES = {
    "Himmelblau": (
        Problem(himmelblau, [-6, -6], [6, 6], 1),
        np.array([[3, 2], [-2.805118, 3.131312], [-3.779310, -3.283186], [3.584428, -1.848126]]),
    ),
    "Branin": (
        Problem(branin, [-5, 0], [10, 15], 1),
        np.array([[-np.pi, 12.275], [np.pi, 2.275], [3 * np.pi, 2.475]]),
    ),
    "Wells": (
        Problem(wells, [-2] * 5, [3] * 5, 1),
        np.array([[a, b, 0.3, 0.3, 0.3] for a in (-1, 1) for b in (-1, 1)]),
    ),
}


def found(name: str, problem: Problem, optima: Floats, seed: int) -> list[bool]:
    """Tell for each optimum whether a solution is within 0.5 of it and 0.05 of its value."""
    method = get_algorithm(name)
    method.takes_one_objective = True
    result = minimize(problem, method, pop_size=50, max_evals=5000, seed=seed)
    good = result.X[result.F[:, 0] < problem.evaluate(optima).min() + 0.05]
    return [bool((np.linalg.norm(good - x, axis=1) < 0.5).any()) for x in optima]


def main() -> None:
    print("The share of the optima found, and the runs that found all:", ", ".join(CASES))
    for name in sys.argv[1:] or ALGORITHMS:
        runs = [np.array([found(name, *case, seed) for seed in SEEDS]) for case in CASES.values()]
        cells = [f"{each.mean():.0%} ({each.all(axis=1).sum()})" for each in runs]
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
