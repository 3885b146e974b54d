"""Baselines made from small studies. tests/test_shipped_baselines.py checks the real ones."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.analysis.compare.equal_size import at_equal_size
from mmolab.analysis.compare.grid import merge
from mmolab.analysis.compare.overlap import shared_parts
from mmolab.analysis.study import Study
from mmolab.engine import InputError
from mmolab.pipeline import load_study
from mmolab.pipeline import study as study_module
from mmolab.pipeline.cli import main
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.store import baselines
from mmolab.pipeline.store.baselines import Baseline, baseline_rows, encode_baseline
from mmolab.pipeline.store.results import open_results
from mmolab.pipeline.store.workspace import Workspace

renew = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/baselines.py"))["renew"]
QUICK = "executor=serial tracking=none pop_size=20 max_evals=400"
STUDIES = {
    # MMO-CLRPSO returns more than N solutions.
    "ours": "algorithm=nsga2,mmo_clrpso problem=mmf1,mmf4 seeds=5",
    "mine": "algorithm=dnea problem=mmf1,mmf2 seeds=5",
    "repeated": "algorithm=nsga2,mmo_clrpso problem=mmf4 seeds=5",
    "further": "algorithm=nsga2 problem=mmf2,mmf5 seeds=3",
    "longer": "algorithm=dnea problem=mmf1 seeds=1 max_evals=500",
}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    root = tmp_path_factory.mktemp("baselines")
    with pytest.MonkeyPatch.context() as patch:
        no_report = study_module.Summary((), None, [], [])
        patch.setattr(study_module, "_report", lambda *_: no_report)
        for name, grid in STUDIES.items():
            words = [*QUICK.split(), *grid.split(), "--name", name, "--workspace", str(root)]
            assert main(["run", *words]) == 0
        patch.setattr(baselines, "FOLDER", root)
        (root / "ours.zip").write_bytes(encoded(root, "ours"))
        yield root


def encoded(workspace, name):
    results = open_results(Workspace.at(workspace), name)
    return encode_baseline(results.manifest, baseline_rows(results))


def stored(workspace, name):
    results = open_results(Workspace.at(workspace), name)
    return results.study(results.table())


def test_a_baseline_has_its_studys_table_to_six_digits(workspace):
    table = load_study("ours", workspace).drop(columns=["seconds", "cpu_seconds", "error"])
    shipped = load_study("baseline:ours")[table.columns]
    pd.testing.assert_frame_equal(shipped, table, check_dtype=False, rtol=5e-6, atol=0)
    assert not shipped["igdx"].equals(table["igdx"])


def test_it_knows_the_scores_at_equal_size_without_solutions(workspace):
    whole = merge([stored(workspace, "ours")])
    expected, found = at_equal_size(whole), at_equal_size(merge([Baseline.named("ours").study()]))
    assert (expected["igdx"] > whole.finished["igdx"]).any()
    np.testing.assert_allclose(found[["igdx", "igd"]], expected[["igdx", "igd"]], rtol=5e-6)


def test_a_report_ranks_on_the_problems_that_both_have(workspace, capsys):
    words = ["mine", "baseline:ours", "--indicators", "igdx", "--workspace", str(workspace)]
    assert main(["report", *words]) == 0
    out, err = capsys.readouterr()
    assert "10 runs of nsga2" in err and "It has no runs on mmf2." in err
    assert "first of 3 by mean IGDX, on mmf1" in out
    cells = pd.read_csv(workspace / "reports/mine+baseline-ours/tables/igdx-mean.csv")
    means = cells[cells["problem"] == "mmf1"].set_index("algorithm")["mean"]
    runs = pd.concat([load_study(name, workspace) for name in ("mine", "ours")])
    expected = runs[runs["problem"] == "mmf1"].groupby("algorithm")["igdx"].mean()
    assert means.to_dict() == pytest.approx(expected.to_dict(), rel=1e-5)
    assert "mmf4" not in set(cells["problem"])


def test_an_extension_adds_its_problems_with_its_own_seeds(workspace, request):
    extension = workspace / "ours_further.zip"
    extension.write_bytes(encoded(workspace, "further"))
    request.addfinalizer(extension.unlink)
    shared, reasons = shared_parts(
        [x.study() for x in Baseline.named("ours").with_extensions()], [stored(workspace, "mine")]
    )
    found = {x.name: (x.runs["problem"].tolist(), x.provenance["seeds"]) for x in shared}
    assert found == {
        "baseline:ours": (["mmf1"] * 10, "1 to 5"),
        "baseline:ours_further": (["mmf2"] * 3, "1 to 3"),
    }
    assert reasons == []


def test_runs_that_both_have_count_once(workspace):
    mine = stored(workspace, "repeated")
    [shared], reasons = shared_parts([Baseline.named("ours").study()], [mine])
    runs = merge([mine, shared]).runs
    assert (len(shared.runs), len(runs), reasons) == (10, 10, [])
    assert set(runs["contender"]) == {"nsga2", "mmo_clrpso"}


def test_a_table_from_elsewhere_meets_the_protocol_that_fits(workspace):
    rows = pd.DataFrame({"algorithm": "DE", "problem": ["MMF1", "MMF4"], "seed": 1, "igdx": 0.1})
    table = Study("theirs", rows.assign(max_evals=[400, 10_000]))
    [shared], [reason] = shared_parts([Baseline.named("ours").study()], [table])
    assert set(shared.runs["problem"]) == {"mmf1"}
    assert "mmf4 with pop_size=20, max_evals=400" in reason


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("longer baseline:ours", ["shares no problem with longer", "pop_size=20, max_evals=400"]),
        ("mine baseline:our", ["Unknown baseline 'our'", "ours"]),
    ],
)
def test_what_cannot_be_compared_is_refused(workspace, capsys, names, words):
    assert main(["report", *names.split(), "--workspace", str(workspace)]) == 2
    error = capsys.readouterr().err
    assert all(word in error for word in words), error


def test_the_list_says_what_each_holds(workspace, capsys):
    assert main(["list", "baselines", "--json"]) == 0
    [listed] = json.loads(capsys.readouterr().out)
    assert (listed["name"], listed["runs"], listed["seeds"]) == ("baseline:ours", 20, 5)
    assert (listed["algorithms"], listed["problems"]) == (["nsga2", "mmo_clrpso"], ["mmf1", "mmf4"])


def test_an_unfinished_study_makes_no_baseline(workspace):
    results = open_results(Workspace.at(workspace), "longer")
    results.manifest.seeds.append(2)
    with pytest.raises(InputError, match="1 runs of longer are missing"):
        baseline_rows(results)


def renewed(path, workspace, grid):
    """The table afterwards, and the keys of the runs that it took."""
    workspace = Workspace.at(workspace)
    renew(path, compose_config([*QUICK.split(), *grid.split()]), workspace)
    table = Baseline(path).table
    return table, {key for key in table["run"] if workspace.run_file(key).exists()}


def test_renewing_computes_only_what_the_file_lacks_and_gives_the_same_rows(workspace, tmp_path):
    (path := tmp_path / "ours.zip").write_bytes((workspace / "ours.zip").read_bytes())
    grid = "algorithm=dnea,mmo_clrpso problem=mmf4,mmf1 seeds=4"
    table, computed = renewed(path, tmp_path / "part", grid)
    whole, every = renewed(tmp_path / "new.zip", tmp_path / "whole", grid)
    assert computed == set(table.query("algorithm == 'dnea'")["run"]) and len(every) == 16
    pd.testing.assert_frame_equal(*(x.drop(columns="cpu_seconds") for x in (table, whole)))
    written = Baseline(path).rows
    assert renewed(path, tmp_path / "again", grid)[1] == set()
    pd.testing.assert_frame_equal(Baseline(path).rows, written)


@pytest.mark.parametrize("change", ["reference=global", "algorithm.eta=2,3", "seeds=3"])
def test_renewing_keeps_no_row_of_other_rules_columns_or_seeds(workspace, tmp_path, change):
    grid = "algorithm=cpdea problem=mmf1 seeds=2"
    renewed(path := tmp_path / "ours.zip", tmp_path / "before", grid)
    table, computed = renewed(path, tmp_path / "after", f"{grid} {change}")
    assert computed == set(table["run"])
