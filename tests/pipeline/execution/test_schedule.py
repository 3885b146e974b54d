import pytest

from mmolab.pipeline.execution.job import Job
from mmolab.pipeline.execution.schedule import Schedule
from mmolab.pipeline.spec import Cell, Component

SMALL, LARGE = (
    Cell((Component("a", {}),), Component("p", {}), 10, budget) for budget in (100, 1000)
)


def job(cell, seed):
    return Job(cell, seed, "auto", 60, None)


def test_each_cell_is_timed_then_long_runs_go_first_and_short_ones_in_batches():
    schedule = Schedule([(cell, seed) for cell in (SMALL, LARGE) for seed in range(9)], job)
    assert [schedule.take(), schedule.take()] == [[job(LARGE, 0)], [job(SMALL, 0)]]
    schedule.finished(LARGE, 0.06)
    schedule.finished(SMALL, 2.0)  # The budget was a poor guide.
    assert schedule.work_left() == pytest.approx(8)
    batches = list(iter(schedule.take, []))
    assert [(x[0].cell, len(x)) for x in batches] == [(SMALL, 1)] * 8 + [(LARGE, 4)] * 2
    assert len({x.key for batch in batches for x in batch}) == 16


def test_the_work_left_follows_from_the_mean_time():
    schedule = Schedule([(SMALL, seed) for seed in range(5)], job)
    schedule.finished(SMALL, 1.0)
    schedule.finished(SMALL, 3.0)
    assert schedule.work_left() == pytest.approx(3 * 2 / 4)


def test_a_job_put_back_goes_next():
    schedule = Schedule([(SMALL, 1), (SMALL, 2)], job)
    (first,) = schedule.take()
    schedule.put_back(first)
    assert list(iter(schedule.take, [])) == [[first], [job(SMALL, 2)]]
