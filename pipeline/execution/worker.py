"""Do a slice of one cheap run. It has no side effects, so it can be repeated anywhere."""

import dataclasses
import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...engine import InputError, Problem, Result
from ...engine.run import RunSize
from ...engine.run.archive import merged
from ...engine.run.migration import Exchange, Islands
from ...engine.run.result import finish
from ...engine.scoring import known_reference
from ..spec import Sources
from ..store.evaluation_log import Rows
from ..store.run_file import Record
from ..store.scores import score_result
from ..store.versions import versions
from .job import Failure, Job, Outcome
from .printed import of_islands
from .run_slice import RunFailed, RunSlice, Totals

CallIslands = Callable[[str, Sequence[tuple[Any, ...]]], list[Any]]
"""Calls a method of RunSlice on every island, each with its own arguments."""


def perform(
    job: Job, sources: Sources, *, disposable: bool, call: CallIslands | None = None
) -> Outcome:
    """Run a job to its end, or to its next checkpoint, which is then the outcome.

    `disposable` says that this process may be ended to enforce the time limit. Islands run in this
    process, unless `call` reaches them elsewhere.
    """
    cell = job.cell
    islands = [RunSlice(sources, disposable=disposable) for _ in range(cell.n_islands)]
    try:
        problem = cell.problem.problem(sources)
        if cell.islands:
            end, totals = _on_islands(job, cell.islands, problem, call or _call_locally(islands))
        else:
            end, totals = _alone(job, islands[0])
        job = dataclasses.replace(
            job,
            seconds=job.seconds + max(each.seconds for each in totals),
            cpu_seconds=job.cpu_seconds + sum(each.cpu_seconds for each in totals),
        )
        if isinstance(end, bytes):
            return dataclasses.replace(job, state=end)
        batches = [rows for each in totals for rows in each.evaluations]
        record = scored(job, problem, end, np.concatenate(batches) if batches else None)
        return dataclasses.replace(record, printed=of_islands(each.printed for each in totals))
    except RunFailed as failure:
        return Failure(cell, job.seed, str(failure), failure.printed)
    except InputError as error:
        return Failure(cell, job.seed, str(error))


def scored(job: Job, problem: Problem, result: Result, log: Rows | None = None) -> Record:
    """Make the record of a finished job, with its scores if the problem has a reference set."""
    reference = known_reference(problem, job.reference)
    scoring = score_result(problem, reference, result, job.reference) if reference else None
    times = job.seconds, job.cpu_seconds, time.time()
    return Record(job.cell, job.seed, result, scoring, *times, versions(), log)


def _alone(job: Job, population: RunSlice) -> tuple[Result | bytes, list[Totals]]:
    population.start(job, 0, job.state)
    population.advance()
    done = population.run.done
    return population.run.result() if done else population.save(), [population.totals(done)]


def _on_islands(
    job: Job, layout: Islands, problem: Problem, call: CallIslands
) -> tuple[Result | bytes, list[Totals]]:
    if job.state:
        exchange, states = pickle.loads(job.state)
    else:
        exchange = Exchange(layout, RunSize(job.cell.pop_size, job.cell.max_evals, job.seed))
        states = [None] * layout.count
    call("start", [(job, island, state) for island, state in enumerate(states)])
    pause_at = time.monotonic() + job.pause
    while True:
        solutions, out_of_time = zip(*call("evolve", exchange.ask()), strict=True)
        exchange.tell(problem, solutions, any(out_of_time))
        if exchange.done or time.monotonic() > pause_at:
            break
    totals = call("totals", [(exchange.done,)] * layout.count)
    if exchange.done:
        archive = merged(problem, call("archived", [()] * layout.count))
        return finish(exchange.snapshots, [each.rejected for each in totals], archive), totals
    return pickle.dumps((exchange, call("save", [()] * layout.count))), totals


def _call_locally(islands: Sequence[RunSlice]) -> CallIslands:
    return lambda method, arguments: [
        getattr(island, method)(*own) for island, own in zip(islands, arguments, strict=True)
    ]
