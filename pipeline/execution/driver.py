"""Carry out the runs that a study lacks, and store each as it arrives."""

import contextlib
from collections.abc import Callable, Generator, Iterator, Sequence

from ..planning.plan import Plan
from ..spec import Cell
from ..store.evaluation_log import encode_header, encode_rows
from ..store.run_file import Record
from ..store.workspace import Workspace
from .checkpoints import Checkpoints
from .costly.callers import Caller, SerialCaller
from .costly.dispatcher import Dispatcher
from .job import Failure, Job, Outcome
from .on_ray.connection import Connection
from .progress import Progress, ProgressCounter
from .schedule import Schedule
from .warmup import warm_up
from .worker import perform


def execute(
    plan: Plan,
    runs: Sequence[tuple[Cell, int]],
    workspace: Workspace,
    progress: Callable[[Progress], object],
    connection: Connection,
) -> Generator[Record | Failure, None, None]:
    """Yield every run once it is stored or has failed. Costly ones come last."""
    settings, sources, checkpoints = plan.executor, plan.sources.__getitem__, Checkpoints(workspace)

    def job(cell: Cell, seed: int, keep: bool = settings.keep_evaluations) -> Job:
        limits = settings.checkpoint_seconds, settings.time_limit
        return Job(cell, seed, plan.study.reference, *limits, keep)

    def is_costly(cell: Cell) -> bool:
        return cell.problem.problem(sources).costly

    cells = {cell.key: cell for cell, _ in runs}
    costly = {key for key, cell in cells.items() if is_costly(cell)}
    cheap_runs = [run for run in runs if run[0].key not in costly]
    costly_jobs = [job(*run, keep=False) for run in runs if run[0].key in costly]
    schedule = Schedule(cheap_runs, lambda cell, seed: checkpoints.resumed(job(cell, seed)))
    total = len(plan.entries) * len(plan.seeds)
    counter = ProgressCounter(total, total - len(runs), schedule, costly_jobs, progress)
    with contextlib.ExitStack() as undo:
        shared = connection.shared_for(cell for cell, _ in runs)
        cheap_outcomes = _cheap_outcomes(plan, schedule, shared, undo)
        for cell in cells.values():  # While the workers start. They find the kernels in the cache.
            warm_up(cell, sources)
        counter.begin()
        for outcome in cheap_outcomes:
            if isinstance(outcome, Job):
                checkpoints.save(outcome)
                schedule.put_back(outcome)
            elif outcome:
                if isinstance(outcome, Record):
                    _save(workspace, plan, outcome)
                    checkpoints.discard(job(outcome.cell, outcome.seed).key)
                counter.count(outcome)
                yield outcome
            counter.report()
        if not costly_jobs:
            return
        caller = undo.enter_context(contextlib.closing(_caller(plan, shared)))
        dispatcher = Dispatcher(caller, settings, sources, workspace)
        for outcome in undo.enter_context(contextlib.closing(dispatcher.outcomes(costly_jobs))):
            if isinstance(outcome, Record):
                workspace.save(outcome)
            counter.count_costly(outcome, dispatcher.evaluations, dispatcher.paid)
            if outcome:
                yield outcome
            counter.report()


def _cheap_outcomes(
    plan: Plan, schedule: Schedule, shared: bool | None, undo: contextlib.ExitStack
) -> Iterator[Outcome | None]:
    """`shared` is None without Ray."""
    if shared is None or not schedule.cells:
        jobs = (job for batch in iter(schedule.take, []) for job in batch)
        return (perform(job, plan.sources.__getitem__, disposable=False) for job in jobs)
    from .on_ray.executor import RayExecutor

    executor = RayExecutor(plan.executor, plan.sources, shared=shared)
    return undo.enter_context(contextlib.closing(executor)).outcomes(schedule)


def _caller(plan: Plan, shared: bool | None) -> Caller:
    if shared is None:
        return SerialCaller(plan.sources.__getitem__)
    from .on_ray.calls import RayCaller

    return RayCaller(plan.executor, plan.sources, shared=shared)


def _save(workspace: Workspace, plan: Plan, record: Record) -> None:
    if record.evaluations is not None:
        problem = record.cell.problem.problem(plan.sources.__getitem__)
        content = encode_header(record.cell, record.seed, problem) + encode_rows(record.evaluations)
        workspace.write(workspace.log_file(record.cell.run_key(record.seed)), content)
    workspace.save(record)
