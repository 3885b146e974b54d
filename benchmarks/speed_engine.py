"""How time and memory grow with the budget and the population, and what a long study costs."""

import multiprocessing
import resource
import time
from collections import defaultdict
from collections.abc import Iterator

from mmolab.engine import get_problem, minimize
from mmolab.engine.algorithms import ALGORITHMS
from mmolab.engine.run.compiled import LEAST_BUDGET
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.planning.plan import make_plan

PROBLEM = get_problem("idmp_m3_t1")
N, EVALUATIONS = 120, 36_000
STUDY, SEEDS = "dn_mmoes_suite", 30


def growth(repeats: int) -> Iterator[list[str]]:
    """One seed each: the differences of interest are far larger than the noise."""
    yield ["Algorithm", "CPU s", "Peak MB", "10× budget: time, peak", "10× N: time, peak"]
    for name in ALGORITHMS:
        sizes = [(N, EVALUATIONS), (N, 10 * EVALUATIONS), (10 * N, EVALUATIONS)]
        base, *larger = (_in_new_process(name, *size) for size in sizes)
        changes = [f"{x[0] / base[0]:.1f}×, {x[1] / base[1] - 1:+.1%}" for x in larger]
        yield [name, f"{base[0]:.2f}", f"{base[1]:.0f}", *changes]


def long_study(repeats: int) -> Iterator[list[str]]:
    """The CPU time of the study's runs, estimated from one seed on every sixth of its problems."""
    cells = [entry.cell for entry in make_plan(compose_config([f"study={STUDY}"]).values).entries]
    problems = list(dict.fromkeys(cell.problem.name for cell in cells))
    sample = problems[2::6]
    seconds: dict[str, float] = defaultdict(float)
    for cell in cells:
        if cell.problem.name in sample:
            problem, name = get_problem(cell.problem.name), cell.algorithms[0].name
            minimize(problem, name, pop_size=cell.pop_size, max_evals=LEAST_BUDGET)  # Compiles.
            started = time.process_time()
            minimize(problem, name, pop_size=cell.pop_size, max_evals=cell.max_evals)
            seconds[name] += (time.process_time() - started) / len(sample)
    yield ["Algorithm", "CPU s per run", f"CPU minutes in {STUDY}, at {SEEDS} seeds"]
    for name, each in [*seconds.items(), ("all", sum(seconds.values()))]:
        yield [name, f"{each:.2f}", f"{each * len(problems) * SEEDS / 60:.0f}"]


def _in_new_process(name: str, pop_size: int, max_evals: int) -> tuple[float, float]:
    minimize(PROBLEM, name, pop_size=N, max_evals=LEAST_BUDGET)  # The child inherits the kernels.
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(_measure, (name, pop_size, max_evals))


def _measure(name: str, pop_size: int, max_evals: int) -> tuple[float, float]:
    started = time.process_time()
    minimize(PROBLEM, name, pop_size=pop_size, max_evals=max_evals)
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
