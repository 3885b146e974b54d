"""The explorer and the replay, in a real browser that is offline."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.analysis.report import write_report
from mmolab.engine import Problem, minimize
from mmolab.engine.scoring import pooled_reference

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)

SCRIPT, LABELS = "</script><b>$η$", ["=1+1", '<a href="x">oak</a>', "cpdea"]
PIXEL = """(plot, [x, y]) => {
  const box = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const share = (value, { range: [low, high] }) => (value - low) / (high - low);
  return [box.left + box.width * share(x, plot.layout.xaxis),
          box.bottom - box.height * share(y, plot.layout.yaxis)];
}"""


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def visit(browser, scored_study, tmp_path):
    """Open the page of a problem. Any console message or request beyond the report fails."""
    page, messages, requests = browser.new_page(offline=True), [], []
    page.set_viewport_size({"width": 1200, "height": 1200})
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(problem, solutions):
        reference = pooled_reference(
            problem, [(X, problem.evaluate(X)) for X in solutions.values()]
        )
        write_report([scored_study(problem, reference, solutions, 2000)], tmp_path)
        page.goto((tmp_path / "index.html").as_uri())
        page.click("text=Choose a design")
        page.wait_for_url("**/problems/*")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield open_page
    page.close()
    assert messages == []
    assert [url for url in requests if not url.startswith(tmp_path.as_uri())] == []


def pixel(page, side, x, y):
    return page.locator("#explorer .plot").nth(side).evaluate(PIXEL, [x, y])


def brush(page, side, start, end):
    page.mouse.move(*pixel(page, side, *start))
    page.mouse.down()
    page.mouse.move(*pixel(page, side, *end), steps=3)
    page.mouse.up()


def downloaded(page):
    with page.expect_download() as download:
        page.press("#download", "Enter")
    return pd.read_csv(download.value.path())


def test_a_trade_off_on_the_truss_has_an_arch_and_a_hanging_design(visit):
    truss = runpy.run_path(Path(__file__).parents[3] / "examples/truss.py")["truss"]
    solutions = {("dnea", seed): minimize(truss, "dnea", seed=seed).X for seed in (1, 2, 3)}
    page = visit(truss, solutions)
    assert page.locator("h2").first.inner_text() == "Choose a design"
    # By hand: at a rise of 1 m, bars of 2 cm weigh 6.98 kg and give 46.7 kN/mm.
    page.mouse.click(*pixel(page, 1, 6.98, 46.7))
    expect(page.locator("#choice")).to_contain_text("2 distinct designs near mass_kg")
    designs = downloaded(page).sort_values("rise_m")
    assert list(designs) == ["rise_m", "diameter_cm", "mass_kg", "stiffness_kN_per_mm"]
    np.testing.assert_allclose(designs, [[-1, 2, 6.98, 46.7], [1, 2, 6.98, 46.7]], rtol=0.2)
    np.testing.assert_allclose(truss.evaluate(designs.iloc[:, :2]), designs.iloc[:, 2:], 1e-12)
    shown = page.locator("#chosen td:nth-child(2)").all_inner_texts()
    assert sorted(map(float, shown)) == pytest.approx(designs["rise_m"].tolist(), abs=1e-3)
    assert page.locator("#explorer .plot").first.locator(".textpoint").all_text_contents() == [
        "1",
        "2",
    ]

    page.get_by_label("rise_m from").fill("0")
    expect(page.locator("#choice")).to_contain_text("1 distinct design near")
    assert (downloaded(page)["rise_m"] > 0).all()

    page.get_by_text("Clear").press("Enter")
    page.press("#trade-off", "End")
    expect(page.locator("#choice")).to_contain_text("stiffness_kN_per_mm 114.2")

    brush(page, 1, (5, 20), (10, 90))
    expect(page.locator("#choice")).not_to_contain_text("near")
    page.uncheck("#one-each")
    expect(page.locator("#chosen tbody tr").nth(2)).to_be_visible()
    mass = downloaded(page)["mass_kg"]
    assert (mass.min(), mass.max()) == pytest.approx((5, 10), abs=0.4)

    def replayed():
        plots = page.locator("#replay .plot").all()
        dots = [plot.locator(".shapelayer path").last.get_attribute("d") for plot in plots]
        assert all(path.count("M") == 60 for path in dots)
        return [*dots, page.inner_text("#readout")]

    last = replayed()
    page.press("#snapshot", "Home")
    assert all(before != after for before, after in zip(last, replayed(), strict=True))
    assert page.inner_text("#readout").startswith("9 evaluations · 60 solutions · IGDX")


def test_two_thousand_designs_of_ten_variables_with_odd_names(visit):
    problem = Problem(
        lambda X: X[:, [0, 0]] * [1, -1],
        *(np.zeros(10), [*np.ones(8), 5000, 2], 2),
        variables=[SCRIPT, *"abcdefg", "teeth", "wood"],
        integers=["teeth"],
        choices={"wood": LABELS},
        costly=True,
    )
    X = np.linspace(0, 1, 2000)[:, None] * np.ones(10)
    X[:, 8], X[:, 9] = 4321, np.arange(2000) % 3
    page = visit(problem, {("cpdea", 1): X})
    expect(page.locator("#choice")).to_have_text("3 distinct designs (2000 of 2000 solutions).")
    assert page.locator("b, #explorer a").count() == 0
    drawn = page.locator("#explorer .plot").first.locator("text").all_text_contents()
    assert {SCRIPT, *LABELS} <= set(drawn)
    assert set(page.locator("#chosen tr:has-text('wood') td").all_inner_texts()) == {
        "wood",
        *LABELS,
    }

    brush(page, 0, (-0.1, 0.5), (0.5, 1.02))  # The upper half of the first of the parallel axes.
    expect(page.locator("#choice")).not_to_contain_text("(2000 of")
    page.get_by_label("cpdea", exact=True).uncheck()
    expect(page.locator("#choice")).to_contain_text("2 distinct designs")
    assert page.locator("#explorer .plot").first.locator(".textpoint text").count() == 2 * 10 + 21
    designs = downloaded(page)
    assert set(designs["wood"]) == {"'=1+1", LABELS[1]} and set(designs["teeth"]) == {4321}
    assert designs[SCRIPT].tolist() == pytest.approx([0.75, 0.75], abs=0.02)
