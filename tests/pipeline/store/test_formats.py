"""A workspace of every released format must open whole. Never regenerate these fixtures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.engine import InputError
from mmolab.pipeline import load_evaluations, load_run, load_study
from mmolab.pipeline.cli import main
from mmolab.pipeline.store.results import StudyResults, open_results
from mmolab.pipeline.store.run_file import FORMAT
from mmolab.pipeline.store.workspace import Workspace

STORED = Path(__file__).parents[2] / "workspaces"


@pytest.fixture(params=range(1, FORMAT + 1))
def workspace(request, tmp_path):
    return shutil.copytree(STORED / f"format{request.param}", tmp_path / "workspace")


def test_every_run_and_value_is_read(workspace):
    written = pd.read_csv(workspace / "studies/stored/results.csv", dtype={"run": str})
    table = load_study("stored", workspace)
    columns = ["run", "algorithm", "problem", "seed", "status", "islands.count", "igdx", "igd"]
    pd.testing.assert_frame_equal(table[columns], written[columns], check_dtype=False)
    for row in table.itertuples():
        result = load_run(row.run, workspace)
        with np.load(next(workspace.glob(f"runs/*/{row.run}.npz"))) as arrays:
            assert np.array_equal(result.X, arrays["X"]) and np.array_equal(result.F, arrays["F"])
        assert np.array_equal(result.snapshots[-1].X, result.X)


def test_the_report_is_rebuilt_without_the_users_code(workspace):
    assert main(["report", "stored", "--workspace", str(workspace)]) == 0
    designs = pd.read_csv(workspace / "studies/stored/report/tables/valleys-designs.csv")
    assert {"cost", "gain"} <= set(designs.columns)


def test_a_newer_format_is_refused(workspace):
    path = workspace / "studies/stored/study.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": FORMAT + 1}))
    with pytest.raises(InputError, match="newer mmolab"):
        load_study("stored", workspace)


def test_format_2_keeps_choices_constraints_starts_and_evaluations(tmp_path):
    workspace = shutil.copytree(STORED / "format2", tmp_path / "workspace")
    table = load_study("stored", workspace)
    assert table["status"].tolist() == ["ok", "ok", "infeasible", "infeasible"]
    assert table["algorithm_settings"].str.contains("start=known.csv").all()
    for row in table.itertuples():
        log = load_evaluations(row.run, workspace)
        assert len(log) == row.evaluations == 32
        assert (log["g1"] > 0).sum() == row.infeasible
        assert log.loc[0, ["x", "layers", "wood"]].tolist() == [1.25, 2, "elm"]


def test_results_csv_with_infeasible_runs_is_reported_as_a_table(tmp_path, capsys, without_figures):
    table = STORED / "format2/studies/stored/results.csv"
    assert main(["report", str(table), "--output", str(tmp_path / "report")]) == 0
    assert "2 of 4 finished runs found no feasible" in capsys.readouterr().out


def test_format_2_keeps_a_search(tmp_path):
    workspace = Workspace.at(shutil.copytree(STORED / "format2", tmp_path / "workspace"))
    results = open_results(workspace, "tuned")
    search = StudyResults(results.manifest.of_search(), results.folder, workspace.load)
    for part, file in ((results, "results.csv"), (search, "search.csv")):
        written = pd.read_csv(results.folder / file, dtype={"run": str})
        columns = ["run", "algorithm", "algorithm.eta_mutation", "seed", "igdx"]
        pd.testing.assert_frame_equal(part.table()[columns], written[columns], check_dtype=False)
    assert [len(trial.ranks) for trial in results.manifest.search.tuning.trials] == [1, 1, 1]


def test_format_3_keeps_archives_designs_declarations_and_known_evaluations(tmp_path, capsys):
    workspace = shutil.copytree(STORED / "format3", tmp_path / "workspace")
    assert len(load_run(load_study("stored", workspace)["run"][0], workspace).archive.X) == 96
    assert main(["designs", "stored", "--workspace", str(workspace)]) == 0
    said = capsys.readouterr().out
    assert "in 2 groups" in said and "0.1 in cost (as given)" in said

    output = tmp_path / "designs.csv"
    assert (
        main(["designs", "declared", "--output", str(output), "--workspace", str(workspace)]) == 0
    )
    designs = pd.read_csv(output)
    assert 4 in designs["depth"].tolist() and set(designs["grade"]) <= {"OAK", "LARCH"}
    np.testing.assert_allclose(designs["stress"], 9 / designs["depth"])
