"""What `mmolab ui` serves, and what a browser shows at the links that it prints."""

import re
import shlex
import shutil
import socket
from types import SimpleNamespace

import psutil
import pytest

from mmolab.pipeline.tracking.client import open_client

ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
SHOWN = "images => images.map(image => image.naturalWidth > 0)"


@pytest.fixture(scope="module")
def served(undisturbed, tmp_path_factory):
    lab = type(undisturbed)(tmp_path_factory.mktemp("served"))
    shutil.copytree(undisturbed.workspace, lab.workspace)
    (lab.workspace / "mlflow-ui.log").write_text("mine")
    (lab.workspace / "mlflow.py").write_text("raise SystemExit('a module of the user')")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server, printed = lab.start("ui", "--port", str(port)), ""
    try:
        while "Ctrl-C" not in printed:
            printed += (line := server.stdout.readline())
            assert line, printed
        links = dict(re.findall(r"(runs|report) +(http\S+)", printed))
        yield SimpleNamespace(lab=lab, server=server, address=f"http://127.0.0.1:{port}", **links)
    finally:
        lab.stop(server)


@pytest.fixture(scope="module")
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        options = ["--disable-background-networking", ONLY_LOOPBACK]
        browser = driver.chromium.launch(executable_path=path, args=options)
        page = browser.new_page(viewport={"width": 1600, "height": 900})
        page.set_default_timeout(60_000)
        yield page


def test_the_ui_listens_on_loopback_and_keeps_a_users_log(served):
    assert open_client(served.address).get_experiment_by_name("s")
    processes = [served.server, *served.server.children(True)]
    sockets = [x for process in processes for x in process.net_connections()]
    assert {x.laddr.ip for x in sockets if x.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    assert (served.lab.workspace / "mlflow-ui.log").read_text() == "mine"


def test_the_link_opens_the_runs_with_their_metrics(served, page, expected):
    page.goto(served.runs)
    cells = page.locator('[role=gridcell][col-id*="`igdx`"]', has_text=re.compile(r"\d"))
    cells.nth(len(expected) - 1).wait_for()
    shown = sorted(map(float, cells.all_text_contents()))
    assert shown == pytest.approx(sorted(expected["igdx"]))
    assert not page.get_by_text("Evaluation runs").count()  # In the menu of the GenAI pages.


def test_the_summary_shows_its_figures_inside_mlflow(served, page, undisturbed, tmp_path):
    report, frame = undisturbed.workspace / "studies/s/report", page.frame_locator("iframe")

    def assert_figures(name, heading):
        frame.locator("h1", has_text=re.compile(f"^{heading}$")).wait_for()
        frame.locator("html").evaluate("Promise.all([...document.images].map(x => x.decode()))")
        count = (report / name).read_text().count("<img ")
        assert count and frame.locator("img").evaluate_all(SHOWN) == [True] * count
        assert not frame.locator("a[href], #explorer:visible, #replay:visible").count()

    page.goto(served.report)
    assert_figures("index.html", "s")
    notice = frame.locator("#only-in-frame").inner_text()
    assert str(report / "index.html") in notice
    frame.locator("header a", has_text="Provenance").click()
    assert frame.locator("html").evaluate("scrollY") > 0
    frame.locator("nav.problems a").click()
    assert_figures("index.html", "s")
    page.goto("about:blank")  # MLflow reads the artifact from the address only when it loads.
    page.goto(served.report.replace("index.html", "problems/valleys.html"))
    assert_figures("problems/valleys.html", "valleys")

    # The copy that the notice offers is the full report.
    client = open_client(served.address)
    from mlflow.store.artifact.cli import commands

    words = shlex.split(notice.splitlines()[-1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", client.tracking_uri)
        patch.chdir(tmp_path)
        commands(words[2:], standalone_mode=False)
    page.goto((tmp_path / "report/index.html").as_uri())
    assert page.locator("#only-in-frame").is_hidden()
    page.click("text=Choose a design")
    page.locator("#explorer .plot svg").first.wait_for()
