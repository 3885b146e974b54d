import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from mmolab.analysis.output import figure_queue
from mmolab.engine import InputError
from mmolab.pipeline import load_study, run_study
from mmolab.pipeline.cli import main

QUICK = {"executor": "serial", "tracking": "none", "seeds": 6, "name": "s"}
STUDY = Path("mmolab-results/studies/s")
DRAW = figure_queue._draw


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, without_figures):
    shutil.copy(Path(__file__).with_name("aimed.py"), tmp_path)
    monkeypatch.chdir(tmp_path)
    blank = figure_queue._draw

    def draw_only_the_search(job):
        return DRAW(job) if job[1].stem == "tuning-search" else blank(job)

    monkeypatch.setattr(figure_queue, "_draw", draw_only_the_search)


def tuned(parameters, tune, problem="aimed.py:known", **settings):
    algorithm = {"name": "aimed.py:Aimed", **parameters}
    report = {"indicators": "igdx_scaled"}
    return run_study(
        algorithm=algorithm, problem=problem, tune=tune, report=report, **QUICK | settings
    )


def test_a_search_finds_the_known_optimum_and_new_runs_confirm_it(capsys):
    seen = []
    tune = {"trials": 20, "held_out": "aimed.py:known"}
    study = tuned({"aim": "interval(0, 10)"}, tune, "aimed.py:pooled", progress=seen.append)
    assert study.best["aim"] == pytest.approx(3, abs=0.3) and study.gained
    assert study.summary.sentences[0].startswith("Tuning gained. ")
    assert "On the held-out problem known, with 6 new seeds" in study.summary.sentences[2]

    search = pd.read_csv(STUDY / "search.csv")
    assert set(search["problem"]) == {"pooled"} and search["igdx_scaled"].notna().all()
    assert search.groupby("trial").size().value_counts().to_dict() == {3: 13, 6: 4, 12: 4}
    assert (search["trial"] == 0).sum() == 12
    assert not set(search["seed"]) & set(study.table["seed"])
    assert set(study.table["algorithm"]) == {"Aimed", "Aimed (tuned)"} and len(study.table) == 24
    pd.testing.assert_frame_equal(study.table, load_study("s"))
    done = [progress.done for progress in seen]
    assert done == sorted(done) and done[-1] == seen[0].total == len(search) + 24

    page = study.report.read_text("utf-8")
    assert "tuning-search.svg" in page and "tuning-parameters.svg" in page
    assert "winner" in (STUDY / "report/figures/tuning-search.svg").read_text("utf-8")
    Path("elsewhere").mkdir()
    best = shutil.copy(STUDY / "best.yaml", "elsewhere")
    assert main(["run", "--config", best, "--dry-run"]) == 0
    assert "Study best: 12 runs, 12 stored" in capsys.readouterr().out

    Path("aimed.py").unlink()
    assert main(["report", "s"]) == main(["history"]) == 0
    assert study.summary.sentences[1] in (printed := capsys.readouterr().out)
    assert printed.split()[-5:] == ["135", "135", "complete", "Aimed", "(tuned)"]


def test_failed_infeasible_and_refused_settings_rank_last_and_the_defaults_can_win():
    study = tuned({"mood": ["crashing", "refusing", "infeasible"]}, {"trials": 30})
    assert (study.best, study.gained) == ({"mood": "calm"}, False)
    assert study.summary.sentences[0].startswith("Tuning gained nothing: by Scaled IGDX, the def")
    assert "no ranking" not in " ".join(study.summary.sentences)
    assert "winner" not in (STUDY / "report/figures/tuning-search.svg").read_text("utf-8")
    assert set(study.table["algorithm"]) == {"Aimed"} and len(study.failures) == 3
    statuses = pd.read_csv(STUDY / "search.csv").groupby("trial")["status"].first()
    assert statuses.to_dict() == {0: "ok", 1: "failed", 3: "infeasible"}
    # Three runs share ranks 0 to 2, and nine tie for 3 to 11.
    trials = json.loads((STUDY / "study.json").read_text())["search"]["tuning"]["trials"]
    assert [x["ranks"][0] for x in trials] == pytest.approx([1 / 11, *[7 / 11] * 3])
    assert "&lt;b&gt;not" in (page := study.report.read_text("utf-8")) and "<b>not" not in page


def interrupt_at(done):
    def progress(state):
        if state.done >= done:
            raise KeyboardInterrupt

    return progress


def test_an_unfinished_study_has_no_verdict_and_another_search_sets_it_aside(capsys):
    for done in (9, 21):  # At the end of the search's runs, and of those that judge its winner.
        with pytest.raises(KeyboardInterrupt):
            tuned({"aim": [3, 5]}, {"trials": 2}, progress=interrupt_at(done))
        run = load_study("s")["run"].iloc[-1]
        Path(f"mmolab-results/runs/{run[:2]}/{run}.npz").unlink(missing_ok=True)
        assert main(["report", "s"]) == 0
        assert "has not ended, so there is no verdict" in capsys.readouterr().out
    assert [x.name for x in STUDY.parent.iterdir()] == ["s"]
    with pytest.raises(KeyboardInterrupt):
        tuned({"aim": [3, 6]}, {"trials": 2}, progress=interrupt_at(0))
    assert len(list(STUDY.parent.glob("s-until-*/search.csv"))) == 1
    assert not (STUDY / "search.csv").exists()


def test_a_users_own_best_yaml_is_not_overwritten():
    STUDY.mkdir(parents=True)
    (STUDY / "best.yaml").write_text("mine")
    with pytest.raises(InputError, match=r"best\.yaml, which mmolab did not write"):
        tuned({"aim": [3, 5]}, {"trials": 2})
    assert (STUDY / "best.yaml").read_text() == "mine"
