"""The cases of atlas_away.py: each is a problem, a protocol and a loss.

Atlas is developed on `developed()`, and meets `held_out()` only when its design is frozen. Whoever
changes it in view of those results must first move them over, and hold out new cases.
"""

import functools
import itertools
import re
import runpy
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cocoex
import moocore
import numpy as np
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.multi.wrm import WRM
from scipy.spatial.distance import cdist
from scipy.stats import special_ortho_group

from mmolab.engine import Problem, Reference, from_pymoo, get_problem, minimize
from mmolab.engine.base.arrays import Floats
from mmolab.engine.indicators import hypervolume, igd, igd_plus
from mmolab.engine.operators.geometry.weights import simplex_lattice
from mmolab.engine.scoring import score

Scores = dict[str, float]
Instance = tuple[Problem, Callable[[Floats, Floats], Scores]]
"""A problem, and what scores the X and F of a run on it."""

EXAMPLES = Path(__file__).parent.parent / "examples"
HELD = 0.5
"""A subset is held if a solution lies this close to it. Subsets are 2 to 4.5 long."""
CEC_2019 = [
    *(f"mmf{k}" for k in [*range(1, 16), "1_z", "1_e", "14_a", "15_a"]),
    *("sym_part_simple", "sym_part_rotated", "omni_test"),
]


@dataclass(frozen=True)
class Case:
    family: str
    name: str
    build: Callable[[int], Instance]
    """From a seed, which some cases use for a rotation and a shift."""
    pop_size: int | None = 100
    max_evals: int | None = 20_000


def packaged(name: str, _: int) -> Instance:
    return _packaged(name)


@functools.cache
def _packaged(name: str) -> Instance:
    problem = get_problem(name)
    reference = problem.reference
    assert reference is not None

    def scores(X: Floats, F: Floats) -> Scores:
        if not len(X):
            return {"loss": np.inf, "igd": np.inf, "missed": 1}
        found = score(problem, Reference(X=reference.X, subset=reference.subset), X, F)
        missed = (found.subset_counts or ()).count(0)
        return {"loss": igd(X, reference.X), "igd": igd(F, reference.F), "missed": missed}

    return problem, scores


def disguised(name: str, n_var: int, seed: int) -> Instance:
    """In `n_var` variables, rotated and shifted. Those that are added count with their squares."""
    plain, rng = get_problem(name), np.random.default_rng([seed, n_var])
    reference, n, half = plain.reference, plain.n_var, plain.upper[0]
    assert reference is not None and reference.X is not None and reference.subset is not None
    rotation, subset = special_ortho_group.rvs(n_var, random_state=rng), reference.subset
    sets = np.pad(reference.X, [(0, 0), (0, n_var - n)]) @ rotation.T
    shift = rng.uniform(-0.9 * half - sets.min(axis=0), 0.9 * half - sets.max(axis=0))

    def objectives(X: Floats) -> Floats:
        Y = (X - shift) @ rotation
        # The distortion of SYM-PART has a pole just outside its own box.
        inside = np.ascontiguousarray(Y[:, :n].clip(-half, half) if n < n_var else Y)
        beyond = ((Y[:, :n] - inside) ** 2).sum(axis=1) + (Y[:, n:] ** 2).sum(axis=1)
        F: Floats = plain.function(inside) + beyond[:, None]
        return F

    def scores(X: Floats, _: Floats) -> Scores:
        gaps = cdist(sets + shift, X).min(axis=1)
        return {"loss": gaps.mean(), "missed": len({*subset} - {*subset[gaps <= HELD]})}

    return Problem(objectives, [-half] * n_var, half, plain.n_obj), scores


def omni_test(n_var: int, periods: int, _: int) -> Instance:
    along = np.linspace(0, 0.5, 50)[:, None]
    starts = itertools.product(range(1, 2 * periods, 2), repeat=n_var)
    sets = np.vstack([along + start for start in starts])
    problem = Problem(get_problem("omni_test").function, [0] * n_var, 2 * periods, 2)
    return problem, lambda X, F: {"loss": igd(X, sets)}


def engineering(name: str, _: int) -> Instance:
    return _engineering(name)


@functools.cache
def _engineering(name: str) -> Instance:
    """The loss is IGD+ in extents of the front, for which ten NSGA-II runs stand in."""
    spring = runpy.run_path(str(EXAMPLES / "spring.py"))["spring"]
    others = {
        "spring": spring,
        "soft_spring": partial(spring, load_n=250.0, rate_n_per_mm=8.0),
        "truss": lambda: runpy.run_path(str(EXAMPLES / "truss.py"))["truss"],
        "stiff_spring": partial(spring, load_n=600.0, rate_n_per_mm=45.0),
        "water": lambda: from_pymoo(WRM()),
    }
    problem = others[name]() if name in others else from_pymoo(pymoo_problem(name))
    runs = (minimize(problem, "nsga2", pop_size=200, max_evals=40_000, seed=s) for s in range(10))
    front = moocore.filter_dominated(np.vstack([run.F for run in runs]) * problem.sign)
    extent = np.ptp(front, axis=0)

    def scores(_: Floats, F: Floats) -> Scores:
        if not len(F):
            return {"loss": np.inf, "dominated": 0.0}
        F = F * problem.sign
        dominated = 1 - moocore.is_nondominated(F, keep_weakly=True).mean()
        return {"loss": igd_plus(F / extent, front / extent), "dominated": dominated}

    return problem, scores


def classic(name: str, n_var: int, n_obj: int, _: int) -> Instance:
    sizes = {"n_var": n_var} if name.startswith("zdt") else {"n_var": n_var, "n_obj": n_obj}
    theirs = pymoo_problem(name, **sizes)

    def objectives(X: Floats) -> Floats:
        out: dict[str, Floats] = {}
        theirs._evaluate(X, out)  # Their evaluate() would take most of a run's time.
        return np.column_stack(out["F"]) if isinstance(out["F"], list) else out["F"]

    problem = Problem(objectives, theirs.xl, theirs.xu, n_obj)
    front = _front(name, problem)
    return problem, lambda X, F: {"loss": igd_plus(F, front)}


def _front(name: str, problem: Problem) -> Floats:
    m, t = problem.n_obj, np.linspace(0, 1, 2000)
    simplex = simplex_lattice(1000 if m == 2 else 60, m)
    sphere = simplex / np.linalg.norm(simplex, axis=1, keepdims=True)
    convex = 1 - np.cos(np.pi * t / 2)
    shapes = {
        "dtlz1": simplex / 2,
        **dict.fromkeys(["dtlz2", "dtlz3", "dtlz4"], sphere),
        "wfg1": np.column_stack([convex, 1 - t + np.sin(10 * np.pi * t) / (10 * np.pi)]),
        "wfg2": np.column_stack([convex, 1 - t * np.cos(5 * np.pi * t) ** 2]),
        "wfg3": simplex,
        **{f"wfg{k}": sphere for k in range(4, 10)},
    }
    if name in shapes:
        F = shapes[name] * (2 * np.arange(1, m + 1) if name.startswith("wfg") else 1)
    else:
        grid = t[:, None] if m == 2 else np.array(list(itertools.product(t[::20], repeat=2)))
        level = 0.5 if name == "dtlz5" else 0.0
        F = problem.evaluate(
            np.pad(grid, [(0, 0), (0, problem.n_var - m + 1)], constant_values=level)
        )
    front: Floats = F[moocore.is_nondominated(F.round(12))]
    return front


@functools.cache
def _bbob(function: int, n_var: int, instance: int) -> Instance:
    """In [-5, 5]ⁿ. The loss is COCO's: the gap to the best hypervolume known."""
    cocoex.log_level("error")
    suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", f"dimensions: {n_var}")
    theirs = suite.get_problem_by_function_dimension_instance(function, n_var, instance)
    names = re.findall(r"f(\d+)_i(\d+)", theirs.name)
    parts = [cocoex.BareProblem("bbob", int(f), n_var, int(i)) for f, i in names]
    ideal = np.array([part.best_value() for part in parts])
    extent = theirs.largest_fvalues_of_interest - ideal
    with tempfile.TemporaryDirectory() as folder:  # Only its logger tells the best hypervolume.
        theirs.observe_with(cocoex.Observer("bbob-biobj", f"outer_folder: {folder}"))
        theirs(np.zeros(n_var))
        theirs.free()
        log = next(Path(folder).rglob("*.dat")).read_text()
    best = float(re.findall(r"reference value = (\S+)", log)[0])

    def scores(_: Floats, F: Floats) -> Scores:
        scaled = (F - ideal) / extent
        outside = np.linalg.norm(np.maximum(scaled - 1, 0), axis=1).min()
        return {"loss": best - hypervolume(scaled, np.ones(2)) + outside}

    def objectives(X: Floats) -> Floats:
        return np.column_stack([part(np.ascontiguousarray(X)) for part in parts])

    return Problem(objectives, [-5] * n_var, 5, 2), scores


def bbob(function: int, n_var: int, instance: int, _: int) -> Instance:
    return _bbob(function, n_var, instance)


def _subsets(name: str, n_var: int) -> Case:
    plain = f"{name}_d{n_var}" if name.startswith("multipolygon") else name
    return Case("subsets", f"{name}_d{n_var}", partial(disguised, plain, n_var))


def _small(name: str, build: Callable[[int], Instance]) -> Iterator[Case]:
    for budget in 200, 500, 1000, 2000:
        yield Case("small", f"{name}_e{budget}", build, 50, budget)


def _engineered(*names: str) -> Iterator[Case]:
    for name in names:
        yield Case("engineering", name, partial(engineering, name), 60, 12_000)


def _classics(family: str, numbers: Iterable[int], n_var: int, n_obj: int) -> Iterator[Case]:
    for name in (f"{family}{k}" for k in numbers):
        yield Case(family, f"{name}_m{n_obj}_d{n_var}", partial(classic, name, n_var, n_obj))


def _bbobs(instance: int, sizes: tuple[int, int, int]) -> Iterator[Case]:
    for k in range(1, 56):
        n = sizes[k % 3]
        yield Case("bbob", f"bbob_f{k}_i{instance}_d{n}", partial(bbob, k, n, instance))


def _suite(family: str, names: Iterable[str]) -> Iterator[Case]:
    for name in names:
        yield Case(family, name, partial(packaged, name), None, None)


def developed() -> Iterator[Case]:
    polygons = [f"multipolygon_m{m}" for m in (3, 4, 6, 8)]
    for name in "sym_part_simple", "sym_part_distorted", *polygons:
        yield _subsets(name, 10)
    for name in "sym_part_rotated", "sym_part_simple", "omni_test":
        yield from _small(name, partial(packaged, name))
    yield from _small("omni_test_d2", partial(omni_test, 2, 3))
    yield from _engineered("spring", "truss", "welded_beam", "truss2d", "osy", "carside")
    yield from _classics("zdt", (1, 2, 3), 20, 2)
    yield from _classics("zdt", (4, 6), 10, 2)
    yield from _classics("dtlz", [1], 7, 3)
    yield from _classics("dtlz", range(2, 7), 12, 3)
    yield from _classics("dtlz", [7], 20, 3)
    yield from _classics("wfg", range(1, 10), 20, 2)
    yield from _classics("wfg", range(4, 10), 10, 3)
    yield from _bbobs(1, (10, 20, 5))
    yield from _suite("polygon", (f"{name}_d20" for name in polygons))
    yield from _suite("cmmf", (f"cmmf{k}" for k in range(1, 18)))
    yield from _suite("cmmop", (f"cmmop{k}" for k in range(1, 15)))
    yield from _suite("smmop", (f"smmop{k}" for k in range(1, 9)))
    yield from _suite("idmp", (f"idmp_m{m}_t{t}" for m in (2, 3, 4) for t in (1, 2, 3, 4)))
    yield from _suite("cec", CEC_2019)


def held_out() -> Iterator[Case]:
    yield _subsets("sym_part_simple", 14)
    yield _subsets("sym_part_distorted", 6)
    yield _subsets("multipolygon_m4", 8)
    yield from _small("sym_part_distorted", partial(packaged, "sym_part_distorted"))
    yield from _small("sym_part_simple_d3", partial(disguised, "sym_part_simple", 3))
    yield from _small("omni_test_d2_wide", partial(omni_test, 2, 4))
    yield from _small("omni_test_d4_narrow", partial(omni_test, 4, 2))
    yield from _engineered("soft_spring", "stiff_spring", "water", "bnh", "srn", "tnk")
    yield from _classics("zdt", (1, 2, 3), 8, 2)
    yield from _classics("zdt", (4, 6), 15, 2)
    yield from _classics("dtlz", range(1, 8), 9, 3)
    yield from _classics("wfg", range(1, 10), 12, 2)
    yield from _bbobs(2, (20, 5, 10))
