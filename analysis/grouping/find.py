"""Choose the good designs among some runs' evaluations, and sort them into groups."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import KDTree

from ...engine import InputError, Problem
from ...engine.base.arrays import Floats, Ints
from ...engine.operators.dominance.trade_offs import is_nondominated
from ...engine.run.archive import SIZE, representatives
from ...engine.run.result import Evaluations
from ...engine.variables import geometry, is_discrete
from ..output.table import counted
from . import noise
from .connection import connect
from .good import GoodDesigns
from .models import CalledModel, Evaluate, FittedModel, feasible_losses, nearest_evaluation
from .pool import Found, Pool, least_penalties
from .result import Grouping
from .tolerance import choose_tolerance
from .within import Within

REVISION = 1
"""Raise it when the groups change, so that a study finds its stored ones again."""
_FEWEST_LISTED, _MOST_LISTED, _MOST_DISCRETE = 200, 1000, 2000
_EVALUATIONS_PER_LISTED = 20
"""Testing the paths takes about this many calls a design, so it costs about what the runs did."""


def find_groups(
    problem: Problem,
    found: Iterable[Found],
    within: Within,
    evaluate: Evaluate | None,
    probes: Sequence[Evaluations] = (),
) -> Grouping | None:
    """Group the good designs of some runs. The result is None if none of theirs is feasible.

    `evaluate` is the model, if it may be called. Without it, the groups are estimated from the
    runs' evaluations and from `probes`, which earlier groupings made.
    """
    pool = Pool.of(problem, found)
    known, notes = _without_penalties(problem, pool.distinct)
    n_feasible = len(feasible_losses(problem, known)[0])
    if not n_feasible:
        return None
    has_holes = problem.n_constr > 0 or n_feasible < len(known.X)
    at_hand = Evaluations.joined([known, *probes])
    called = CalledModel(problem, evaluate) if evaluate else None
    tolerance, bases = choose_tolerance(
        problem, known, within, called or nearest_evaluation(problem, at_hand)
    )
    good, most = GoodDesigns.of(problem, known, tolerance), _most_listed(problem, pool.spent)

    deviations = noise.measured(problem, known[good.rows], tolerance, evaluate)
    if evaluate and deviations is not None:
        evaluate, most = noise.averaged(evaluate), _FEWEST_LISTED // 2
        called = CalledModel(problem, evaluate)
        known = _evaluated_again(problem, known, tolerance + 4 * deviations, evaluate)
        finest = noise.finest_tolerance(deviations)
        tolerance, bases = choose_tolerance(problem, known, within, called, finest)
        good = GoodDesigns.of(problem, known, tolerance)
        notes.append(noise.measured_note(problem, deviations))
    elif not evaluate:
        notes += noise.suspected_notes(problem, known, tolerance, pool.has_unequal_repeats)

    tested = good.spread(most)
    model = called or FittedModel(problem, at_hand, good.X[tested])
    pieces = connect(
        problem, good.X[tested], good.losses[tested], good.front, model, has_holes=has_holes
    )
    # What was paid for is never thinned out, if nothing beats it.
    shown = np.union1d(tested, np.flatnonzero(good.is_optimal)) if problem.costly else tested
    nearest = _nearest_tested(good, tested)
    group = _numbered_by_size(pieces.group[nearest], shown)
    shown = shown[np.lexsort((known.outputs[good.rows[shown], 0], group[shown]))]
    outputs = known.outputs[good.rows[shown]]
    # The means that chose noisy designs are a little lucky too. Snapshots lack the constraints.
    if evaluate and (deviations is not None or np.isinf(outputs).any()):
        outputs = evaluate(good.X[shown])
    return Grouping(
        problem=problem,
        within=within,
        tolerance=tolerance,
        bases=bases,
        runs=pool.runs,
        X=good.X[shown],
        outputs=np.where(np.isinf(outputs), np.nan, outputs),
        others=pool.distinct[good.rows[shown]].others,
        group=group[shown],
        section=pieces.section[nearest[shown]],
        branch=pieces.branch[nearest[shown]],
        shortfall=good.shortfall[shown],
        is_optimal=good.is_optimal[shown],
        run=pool.run[np.unique(pool.design, return_index=True)[1][good.rows[shown]]],
        finders=_finders(pool, good.rows, group),
        n_good=len(good.rows),
        is_point=good.front.is_point,
        estimated=not called,
        notes=notes,
        probes=_thinned(problem, called.evaluations()) if called else known[np.arange(0)],
    )


def _without_penalties(problem: Problem, known: Evaluations) -> tuple[Evaluations, list[str]]:
    """Make the evaluations that returned a penalty invalid. Say so if that changes the front."""
    rows, losses = feasible_losses(problem, known)
    is_penalised = (losses >= least_penalties(losses)).any(axis=1)
    if not is_penalised.any():
        return known, []
    outputs = known.outputs.copy()
    outputs[rows[is_penalised]] = np.nan
    count = int(np.count_nonzero(is_nondominated(losses) & is_penalised))
    note = f"Left out {counted(count, 'non-dominated design')} with what looks like a penalty."
    return Evaluations(known.X, outputs), [note] if count else []


def _most_listed(problem: Problem, spent: int) -> int:
    if is_discrete(problem).all():  # Most paths between neighbours need no call.
        return _MOST_DISCRETE
    if problem.costly:
        return _MOST_LISTED
    return int(np.clip(spent // _EVALUATIONS_PER_LISTED, _FEWEST_LISTED, _MOST_LISTED))


def _evaluated_again(
    problem: Problem, known: Evaluations, reach: Floats, evaluate: Evaluate
) -> Evaluations:
    """Give new values to a choice of the designs that noise may have kept from the front.

    The other designs become invalid, as their single draws cannot be compared with means.
    """
    near = GoodDesigns.of(problem, known, reach)
    rows = near.rows[near.spread(_FEWEST_LISTED)]
    again = Evaluations(known.X, np.full(known.outputs.shape, np.nan))
    again.outputs[rows] = evaluate(known.X[rows])
    if not len(feasible_losses(problem, again)[0]):
        raise InputError("The model is so noisy that none of its best designs is feasible again.")
    return again


def _nearest_tested(good: GoodDesigns, tested: Ints) -> Ints:
    """Give, for each good design, the position in `tested` of the one that stands for it."""
    nearest = np.asarray(KDTree(good.points[tested]).query(good.points, eps=0.2)[1], np.int64)
    nearest[tested] = np.arange(len(tested))
    return nearest


def _numbered_by_size(group: Ints, shown: Ints) -> Ints:
    by_size = np.argsort(-np.bincount(group[shown]), kind="stable")
    return np.argsort(by_size)[group]


def _finders(pool: Pool, rows: Ints, group: Ints) -> list[list[int]]:
    """List, for each group, the runs that evaluated one of its designs."""
    of_design = np.full(len(pool.distinct.X), -1)
    of_design[rows] = group
    pairs = np.unique(of_design[pool.design] * len(pool.runs) + pool.run)
    groups, runs = np.divmod(pairs, len(pool.runs))
    return [runs[groups == g].tolist() for g in range(group.max() + 1)]


def _thinned(problem: Problem, probes: Evaluations) -> Evaluations:
    return probes[representatives(probes, problem.sign, geometry(problem), SIZE)]
