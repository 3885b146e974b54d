"""Single runs against pymoo and pygmo, in turn, at equal population and evaluations."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.omni import OmniOptimizer
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize as pymoo_minimize

from mmolab.engine import get_problem, minimize
from mmolab.engine.algorithms import ALGORITHMS
from mmolab.engine.run.compiled import LEAST_BUDGET
from mmolab.engine.scoring import score

Solver = Callable[[str, int, int, int], np.ndarray]
"""From a problem's name, population, evaluations and seed to the solutions."""
STEADY_STATE = {"cpdea", "moead", "moead_ad", "nimmo"}


def ours(algorithm: str) -> Solver:
    return lambda name, pop_size, max_evals, seed: (
        minimize(get_problem(name), algorithm, pop_size=pop_size, max_evals=max_evals, seed=seed).X
    )


def with_pymoo(algorithm: type) -> Solver:
    def solve(name: str, pop_size: int, max_evals: int, seed: int) -> np.ndarray:
        problem = get_problem(name)

        class Adapter(PymooProblem):
            """pymoo gets our compiled objectives, so that only the algorithms differ."""

            def _evaluate(self, X: np.ndarray, out: dict, *_: object, **__: object) -> None:
                out["F"] = problem.evaluate(X)

        adapter = Adapter(problem.n_var, problem.n_obj, xl=problem.lower, xu=problem.upper)
        stop = ("n_eval", max_evals)
        return pymoo_minimize(adapter, algorithm(pop_size=pop_size), stop, seed=seed).pop.get("X")

    return solve


def pygmo_zdt1(name: str, pop_size: int, max_evals: int, seed: int) -> np.ndarray:
    population = pygmo.population(pygmo.zdt(1, 30), pop_size, seed=seed)
    nsga2 = pygmo.nsga2(gen=max_evals // pop_size - 1, m=1 / 30, eta_c=20, eta_m=20, seed=seed)
    return pygmo.algorithm(nsga2).evolve(population).get_x()


PEERS = {
    "pygmo NSGA-II": pygmo_zdt1,
    "pymoo NSGA-II": with_pymoo(NSGA2),
    "pymoo Omni-optimizer": with_pymoo(OmniOptimizer),
}


@dataclass(frozen=True)
class Race:
    problem: str
    pop_size: int
    max_evals: int
    peer: str
    targets: dict[str, float]
    """How many times faster each of our algorithms should be."""


RACES = [
    Race("zdt1", 200, 60_000, "pygmo NSGA-II", {"nsga2": 3}),
    Race("zdt1", 200, 60_000, "pymoo NSGA-II", {"nsga2": 25}),
    Race("omni_test", 200, 60_000, "pymoo Omni-optimizer", {"omni_optimizer": 50}),
    Race("mmf1", 200, 200_000, "pymoo NSGA-II", {"dn_mmoes": 20}),
    Race("idmp_m2_t1", 60, 18_000, "pymoo NSGA-II", {"cpdea": 1}),
    Race("idmp_m4_t1", 240, 72_000, "pymoo NSGA-II", {"cpdea": 1}),
    Race(
        *("idmp_m3_t1", 120, 36_000, "pymoo NSGA-II"),
        {name: 1 if name in STEADY_STATE else 3 for name in ALGORITHMS},
    ),
]


def peers(repeats: int) -> Iterator[list[str]]:
    yield [
        *("Algorithm", "Problem, N, evaluations", "CPU s", "IGD / IGDX"),
        *("Peer", "CPU s", "IGD / IGDX", "Faster by"),
    ]
    for race in RACES:
        solvers = {name: ours(name) for name in race.targets} | {race.peer: PEERS[race.peer]}
        for solve in solvers.values():  # Fills the caches, untimed.
            solve(race.problem, race.pop_size, LEAST_BUDGET, 0)
        rounds = [
            {name: _measure(solve, race, seed) for name, solve in solvers.items()}
            for seed in range(1, repeats + 1)
        ]
        work = f"{race.problem}, {race.pop_size}, {race.max_evals:,}"
        for name, target in race.targets.items():
            ratio = median(x[race.peer][0] / x[name][0] for x in rounds)
            yield [
                *(name, work, *_medians([x[name] for x in rounds])),
                *(race.peer, *_medians([x[race.peer] for x in rounds])),
                f"{ratio:.1f}×" + ("" if ratio >= target else f", **below {target}×**"),
            ]


def _measure(solve: Solver, race: Race, seed: int) -> tuple[float, float, float]:
    started = time.process_time()
    X = solve(race.problem, race.pop_size, race.max_evals, seed)
    seconds = time.process_time() - started
    problem = get_problem(race.problem)
    values = score(problem, problem.reference, X, problem.evaluate(X)).values
    return seconds, values["igd"], values["igdx"]


def _medians(measured: list[tuple[float, float, float]]) -> tuple[str, str]:
    seconds, igd, igdx = np.median(measured, axis=0)
    return f"{seconds:.3g}", f"{igd:.2g} / {igdx:.2g}"
