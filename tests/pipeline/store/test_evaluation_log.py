import itertools

import numpy as np
import pytest

from mmolab.engine import Problem
from mmolab.engine.base.arrays import INVALID
from mmolab.engine.problem import feasibility
from mmolab.engine.run.grading import grade
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.planning.plan import make_plan
from mmolab.pipeline.store.evaluation_log import (
    STATUSES,
    EvaluationLog,
    append_rows,
    encode_header,
    new_rows,
)

EDGES = [-np.inf, -INVALID, -1, -0.0, 0, 5e-324, 1, INVALID, np.inf, np.nan]
PROBLEM = Problem(lambda X: X, [0], [9], n_obj=2, n_constr=1)


@pytest.mark.parametrize("n_constr", [0, 1, 2])
def test_feasibility_is_the_rule_that_a_run_applies(n_constr):
    rows = np.array(list(itertools.product(EDGES, repeat=2 + n_constr)))
    counts = [grade(row[None].copy(), np.ones(2), np.ones(n_constr)) for row in rows]
    invalid, infeasible = np.array(counts, bool).T
    verdict = feasibility(rows, 2)
    np.testing.assert_array_equal(verdict.infeasible, infeasible)
    np.testing.assert_array_equal(verdict.feasible, ~invalid & ~infeasible)
    assert verdict.meets_constraints.tolist() == [all(g <= 0 for g in row[2:]) for row in rows]


@pytest.fixture
def log(tmp_path):
    [entry] = make_plan(compose_config(["algorithm=nsga2", "problem=mmf1"]).values).entries
    (path := tmp_path / "run.log").write_bytes(encode_header(entry.cell, 1, PROBLEM))
    return path


def rows_with(outputs, first=0):
    rows = new_rows(PROBLEM, len(outputs))
    rows["index"] = rows["X"][:, 0] = first + np.arange(len(rows))
    rows["outputs"] = outputs
    return rows


def test_a_logged_constraint_of_exactly_zero_is_met(log):
    nan = np.nan
    rows = rows_with([[1, 2, 0], [1, 2, 5e-324], [nan, 2, 1], [nan, 2, 0], [1, 2, nan], [1, 2, 0]])
    rows["status"][-1] = STATUSES.index("timeout")
    append_rows(log, rows)
    found = EvaluationLog.read(log).evaluations()
    expected = ["ok", "infeasible", "infeasible", "invalid", "invalid", "timeout"]
    assert found.table["status"].tolist() == expected
    assert (
        np.array_equal(found.rows.outputs[0], [1, 2, 0]) and np.isnan(found.rows.outputs[-1]).all()
    )
