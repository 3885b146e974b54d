"""Carry out the runs that a study lacks, and store each as it arrives.

One loop feeds one pool of workers. A cheap run goes to a worker whole, or in slices between
checkpoints. A costly run stays in this process, and its single calls go to the workers.
"""

import contextlib
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace

from ..planning.plan import Plan
from ..spec import Cell
from ..store.evaluation_log import encode_header, encode_rows
from ..store.run_file import Record
from ..store.versions import versions_for
from ..store.workspace import Workspace
from .checkpoints import Checkpoints
from .costly.runs import CostlyRuns
from .dry_runs import warm_up
from .job import Failure, Job
from .on_ray.connection import Connection
from .pool import Pool, SerialPool
from .progress import Progress, ProgressCounter
from .schedule import Schedule

_WAIT_SECONDS = 0.5
"""The longest wait for the workers, after which the progress is reported."""


def execute(
    plan: Plan,
    runs: Sequence[tuple[Cell, int]],
    workspace: Workspace,
    progress: Callable[[Progress], object],
    connection: Connection,
) -> Generator[Record | Failure, None, None]:
    """Yield every run once it is stored or has failed. Cheap runs get the workers first."""
    settings, sources, checkpoints = plan.executor, plan.sources, Checkpoints(workspace)

    def job(cell: Cell, seed: int, keep: bool = settings.keep_evaluations) -> Job:
        limits = settings.checkpoint_seconds, settings.time_limit
        return Job(cell, seed, plan.study.reference, *limits, keep)

    cells = {cell.key: cell for cell, _ in runs}
    used = {key: versions_for(sources[x] for x in cell.own_code) for key, cell in cells.items()}
    costly_cells = {key for key, cell in cells.items() if cell.problem.problem(sources).costly}
    cheap_runs = [run for run in runs if run[0].key not in costly_cells]
    costly_jobs = [job(*run, keep=False) for run in runs if run[0].key in costly_cells]
    cheap = Schedule(cheap_runs, lambda cell, seed: checkpoints.resumed(job(cell, seed)))
    costly = CostlyRuns(costly_jobs, settings, sources, workspace)
    total = len(plan.entries) * len(plan.seeds)
    counter = ProgressCounter(total, total - len(runs), cheap, costly, progress)
    shared = connection.shared_for(cell for cell, _ in runs)
    pool = _pool(plan, shared, has_cheap_runs=bool(cheap_runs))
    with contextlib.closing(costly), contextlib.closing(pool):
        for cell in cells.values():  # While the workers start. They find the kernels in the cache.
            warm_up(cell, sources)
        counter.begin()
        while not counter.is_complete:
            for outcome in _turn(pool, cheap, costly, checkpoints):
                if isinstance(outcome, Record):
                    outcome = replace(outcome, versions=used[outcome.cell.key] | outcome.versions)
                    _save(workspace, plan, outcome)
                    checkpoints.discard(job(outcome.cell, outcome.seed).key)
                counter.count(outcome)
                yield outcome
            counter.report()


def _turn(
    pool: Pool, cheap: Schedule, costly: CostlyRuns, checkpoints: Checkpoints
) -> Iterator[Record | Failure]:
    """Hand out all the work that the pool takes, and take back what is done."""
    while pool.load < pool.window and (jobs := cheap.take(pool.workers)):
        pool.submit(jobs)
    # Calls go only to free workers: one that waits in the pool's queue could not be withdrawn.
    if pool.load < pool.workers:
        costly.start(pool.workers)
    yield from (ended := costly.step())
    while pool.load < pool.workers and (call := costly.take()):
        pool.submit(call)
    for done in pool.collect(0 if ended or costly.can_step else _WAIT_SECONDS):
        if isinstance(done, tuple):
            costly.tell(*done)
        elif isinstance(done, Job):
            checkpoints.save(done)
            cheap.put_back(done)
        else:
            cheap.finished(done.cell, done.seconds if isinstance(done, Record) else None)
            yield done


def _pool(plan: Plan, shared: bool | None, *, has_cheap_runs: bool) -> Pool:
    """`shared` is None without Ray."""
    if shared is None:
        return SerialPool(plan.sources)
    from .on_ray.pool import RayPool

    pool = RayPool(plan.executor, plan.sources, shared=shared)
    if has_cheap_runs and not shared:  # Workers that only pass calls on are to stay small.
        pool.import_on_workers()
    return pool


def _save(workspace: Workspace, plan: Plan, record: Record) -> None:
    if record.evaluations is not None:
        problem = record.cell.problem.problem(plan.sources)
        content = encode_header(record.cell, record.seed, problem) + encode_rows(record.evaluations)
        workspace.write(workspace.log_file(record.cell.run_key(record.seed)), content)
    workspace.save(record)
