"""The run "Study summary" follows the study's report, and names its code."""

import json
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

from mmolab.analysis.output.framed import framed_page
from mmolab.pipeline.tracking.client import RUN_TAG, SUMMARY, open_client
from mmolab.pipeline.tracking.database import embedded_uri

QUICK = "pop_size=12", "max_evals=240", "executor=serial"


def summary_of(workspace, name):
    """Its tags, and the folder of its artifacts."""
    client = open_client(embedded_uri(workspace))
    experiment = client.get_experiment_by_name(name).experiment_id
    (run,) = client.search_runs([experiment], f"tags.`{RUN_TAG}` = '{SUMMARY}'")
    return run.data.tags, Path(urlsplit(run.info.artifact_uri).path)


def test_sync_follows_a_report_that_was_written_again(workspace, mmolab):
    grid = "problem=mmf1", "algorithm=nsga2,dnea", "seeds=3", "report.indicators=igdx"
    mmolab("run", *grid, *QUICK, "--name", "s")
    winners = [summary_of(workspace, "s")[0]["winner"]]
    for indicator in ("igd", "hv", "igdm"):
        printed = mmolab("report", "s", "--indicators", indicator)
        assert mmolab("sync", "s") == "s: logged 1 runs.\n"
        tags, artifacts = summary_of(workspace, "s")
        assert f"{tags['winner']} ranks first" in printed
        assert json.loads(mmolab("history", "--json"))[-1]["winner"] == tags["winner"]
        assert (artifacts / f"report/tables/{indicator}-mean.csv").exists()
        assert not (artifacts / "report/tables/igdx-mean.csv").exists()
        if tags["winner"] not in winners:
            winners.append(tags["winner"])
            break
    assert sorted(winners) == ["dnea", "nsga2"]
    assert mmolab("sync", "s") == "s: up to date.\n"


def test_the_code_and_its_commit_are_under_mlflows_own_tags(workspace, mmolab, without_reports):
    def git(*words):
        who = "-c", "user.name=test", "-c", "user.email=test@localhost"
        return subprocess.check_output(["git", *who, *words], text=True).strip()

    mmolab("sync")  # The first release kept no code.
    assert "mlflow.source.name" not in summary_of(workspace, "stored")[0]
    git("init", "-q")
    git("add", "valleys.py")
    git("commit", "-qm", "Start")
    for name, dirty in (("clean", "false"), ("edited", "true")):
        code = Path("valleys.py").read_text()
        mmolab(
            "run",
            "problem=valleys.py:valleys",
            "algorithm=nsga2",
            *QUICK,
            "seeds=1",
            "--name",
            name,
        )
        Path("valleys.py").write_text(code + "EDITED = True\n")
        tags, artifacts = summary_of(workspace, name)
        assert (artifacts / "study-code/valleys.py").read_text() == code
        assert tags["mlflow.source.name"] == "valleys.py"
        assert tags["mlflow.source.git.commit"] == git("rev-parse", "HEAD")
        assert tags["mlflow.source.git.dirty"] == dirty


def test_a_framed_page_takes_in_figures_only_and_keeps_text_as_text(tmp_path):
    (tmp_path / "figures").mkdir()
    for name in ("figures/a.png", "private.png"):
        (tmp_path / name).write_bytes(b"abc")
    script = """<script>const x = '<a href="x">';</script>"""
    (page := tmp_path / "index.html").write_text(
        f'<body><img src="figures/a.png"><img src="figures/../private.png">{script}</body>'
    )
    text = framed_page(page, tmp_path, "<b>100%s")
    assert '<img src="data:image/png;base64,YWJj"><img src="figures/../private.png">' in text
    assert script in text and "&lt;b&gt;100%s" in text
