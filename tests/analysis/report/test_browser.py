"""The explorer and the replay, in a real browser that is offline."""

import dataclasses
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mmolab.analysis.figures import interactive
from mmolab.analysis.report import write_report
from mmolab.engine import Problem
from mmolab.engine.problem import outputs
from mmolab.engine.scoring import pooled_reference
from mmolab.pipeline import run_study
from mmolab.pipeline.readers.solutions import read_designs

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)

EXAMPLES = Path(__file__).parents[3] / "examples"
SCRIPT, LABELS = "</script><b>$η$", ["=1+1", '<a href="x">oak</a>', "cpdea"]
# Two Pareto sets, side = t and side = -t, that touch at t = 0.
FORK = """
from mmolab.engine import Problem, Real

def model(t, side):
    gap = (abs(side) - t) ** 2
    return {"mass": t + gap, "cost": 1 - t + gap, "stress": 100 * t}

fork = Problem.from_variables(
    model, {"t": Real(0, 1), "side": Real(-1, 1)}, minimize=["mass", "cost"],
    constraints={"stress": (-5, 90)}, pop_size=40, max_evals=2000,
)
"""
PIXEL = """(plot, [x, y]) => {
  const box = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const share = (value, { range: [low, high] }) => (value - low) / (high - low);
  return [box.left + box.width * share(x, plot.layout.xaxis),
          box.bottom - box.height * share(y, plot.layout.yaxis)];
}"""
# Each design as a record of the texts in its row, or in its column.
TABLE = """() => {
  let lines = [...chosen.rows].map((row) => [...row.cells].map((cell) => cell.textContent));
  if (lines[0].at(-1) !== "Found by") lines = lines[0].map((_, k) => lines.map((line) => line[k]));
  return lines.slice(1).map((line) => Object.fromEntries(line.map((x, k) => [lines[0][k], x])));
}"""
SWEEP = f"""(slider) => Array.from({{ length: Number(slider.max) + 1 }}, (_, position) => {{
  slider.value = position;
  slider.dispatchEvent(new Event("input", {{ bubbles: true }}));
  return [slider.nextElementSibling.valueAsNumber, ({TABLE})()];
}})"""


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def new_page(browser, tmp_path_factory):
    """Open an address. Any console message or request beyond the reports fails."""
    pages, messages, requests = [], [], []

    def open_page(url, width=1200, height=1200, **options):
        page = browser.new_page(
            offline=True, viewport={"width": width, "height": height}, **options
        )
        pages.append(page)
        page.on("console", lambda message: messages.append(message.text))
        page.on("pageerror", lambda error: messages.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert messages == []
    assert all(url.startswith(tmp_path_factory.getbasetemp().as_uri()) for url in requests)


@pytest.fixture
def visit(new_page, scored_study, tmp_path):
    """Open the page of a problem, with the given solutions as its runs."""

    def open_page(problem, solutions):
        reference = pooled_reference(
            problem, [(X, problem.evaluate(X)) for X in solutions.values()]
        )
        write_report([scored_study(problem, reference, solutions, 2000)], tmp_path)
        page = new_page((tmp_path / "index.html").as_uri())
        page.click("text=Choose a design")
        page.wait_for_url("**/problems/*")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    return open_page


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """Real runs at the default settings: each page's address, and the grouping behind it."""
    groupings, explorer = {}, interactive.explorer

    def noting_the_grouping(scene, designs, styles):
        groupings[designs.problem.variables[0]] = designs
        return explorer(scene, designs, styles)

    folder = tmp_path_factory.mktemp("real")
    problems = [f"{EXAMPLES}/{name}.py:{name}" for name in ("truss", "spring")]
    (folder / "fork.py").write_text(FORK)
    problems += ["fork.py:fork", "sym_part_rotated"]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(interactive, "explorer", noting_the_grouping)
        settings = {"executor": "serial", "tracking": "none", "name": "s", "seeds": 1}
        run_study(problem=problems, algorithm="atlas", **settings)
    pages = folder / "mmolab-results/studies/s/report/problems"
    firsts = {"truss": "rise_m", "spring": "wire_mm", "fork": "t", "sym_part_rotated": "x1"}
    return {name: ((pages / f"{name}.html").as_uri(), groupings[x]) for name, x in firsts.items()}


def table(page):
    return pd.DataFrame(page.evaluate(TABLE))


def captions(page, side):
    return page.locator("#explorer .plot").nth(side).locator(".annotation-text")


def limits(page):
    """Give the filters' fields that are filled in."""
    return page.eval_on_selector_all(
        "#filters [type=number]", "all => all.filter(x => x.value).map(x => x.ariaLabel)"
    )


def restricted(grouping, kept):
    """Give the grouping of the designs that pass some limits."""
    fields = "X", "outputs", "group", "section", "branch", "shortfall", "is_optimal", "run"
    return dataclasses.replace(grouping, **{x: getattr(grouping, x)[kept] for x in fields})


def assert_lists(records, grouping, rows):
    """Check that the page's table has these rows of the grouping, in this order."""
    assert [int(re.match(r"\d+", x["Group"])[0]) - 1 for x in records] == list(grouping.group[rows])
    for k, name in enumerate(grouping.problem.variables[:2]):
        shown = [float(record[name]) for record in records]
        assert shown == pytest.approx(grouping.X[rows, k], abs=np.ptp(grouping.X[:, k]) / 1900)


def pixel(page, side, x, y):
    page.evaluate("new Promise(requestAnimationFrame)")  # The plots are drawn in the next frame.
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


@pytest.mark.parametrize(("name", "count"), [("sym_part_rotated", 9), ("truss", 2)])
def test_the_sliders_list_every_design_as_python_does(real, new_page, name, count):
    url, grouping = real[name]
    page = new_page(url)
    assert_lists(page.evaluate(TABLE), grouping, [grouping.best(g) for g in range(count)])
    for objective in grouping.problem.objectives:
        sweep = page.get_by_label(f"{objective} slider").evaluate(SWEEP)
        assert len(sweep) > 100
        assert np.mean([len(records) == count for _, records in sweep]) >= 0.95
        for value, records in sweep:
            assert_lists(records, grouping, grouping.at({objective: value})[0])


def test_sets_that_touch_are_two_designs_away_from_that_place(real, new_page):
    url, grouping = real["fork"]
    page = new_page(f"{url}#at.mass=0.7&at.cost=0.3")
    assert_lists(page.evaluate(TABLE), grouping, grouping.at({"mass": 0.7, "cost": 0.3})[0])
    shown = table(page)
    assert shown["Group"].tolist() == ["1a", "1b"]
    assert shown["stress"].map(float).tolist() == pytest.approx([70, 70], abs=3)
    for value, records in page.get_by_label("mass slider").evaluate(SWEEP):
        assert_lists(records, grouping, grouping.at({"mass": value})[0])


def test_a_trade_off_on_the_truss_has_an_arch_and_a_hanging_design(real, new_page):
    url, grouping = real["truss"]
    page = new_page(url)
    assert page.locator("h2").first.inner_text() == "Choose a design"
    assert f"within {grouping.tolerance[0]:.2g} in mass_kg" in page.inner_text("#tolerance")
    assert page.inner_text("#legend").startswith("Group 1\nGroup 2")
    # By hand: at a rise of 1 m, bars of 2 cm weigh 6.98 kg and give 46.7 kN/mm.
    page.mouse.click(*pixel(page, 1, 6.98, 46.7))
    expect(page.locator("#choice")).to_contain_text("2 distinct designs at mass_kg")
    designs = downloaded(page).sort_values("rise_m")
    assert list(designs) == ["rise_m", "diameter_cm", "mass_kg", "stiffness_kN_per_mm", "g1"]
    by_hand = [[-1, 2, 6.98, 46.7, -0.5], [1, 2, 6.98, 46.7, -0.5]]
    np.testing.assert_allclose(designs, by_hand, rtol=0.2)
    truss = runpy.run_path(EXAMPLES / "truss.py")["truss"]
    np.testing.assert_allclose(truss.evaluate(designs.iloc[:, :2]), designs.iloc[:, 2:4], 1e-12)
    assert sorted(table(page)["g1"].astype(float)) == pytest.approx(sorted(designs["g1"]), abs=1e-3)
    expect(captions(page, 0)).to_have_text(["1", "2"])
    expect(captions(page, 1)).to_have_text(["1, 2"])

    page.get_by_label("rise_m from").fill("0")
    expect(page.locator("#choice")).to_contain_text("1 distinct design at")
    assert (downloaded(page)["rise_m"] > 0).all()

    page.get_by_text("Clear").press("Enter")
    expect(page.locator("#choice")).to_have_text("2 distinct designs: one from each group.")
    page.get_by_label("stiffness_kN_per_mm slider").press("End")
    expect(page.locator("#choice")).to_contain_text("at stiffness_kN_per_mm = 114.")

    brush(page, 1, (5, 20), (10, 90))
    expect(page.locator("#choice")).to_contain_text("one from each group")
    page.uncheck("#one-each")
    mass = downloaded(page)["mass_kg"]
    assert (mass.min(), mass.max()) == pytest.approx((5, 10), abs=0.4)


def test_with_limits_only_the_designs_that_pass_are_picked(real, new_page):
    url, grouping = real["truss"]
    page = new_page(f"{url}#from.diameter_cm=1.5&to.mass_kg=9.0004")
    passing = restricted(grouping, (grouping.X[:, 1] >= 1.5) & (grouping.F[:, 0] <= 9.0004))
    for value, records in page.get_by_label("mass_kg slider").evaluate(SWEEP):
        assert records
        assert_lists(records, passing, passing.at({"mass_kg": value})[0])

    page.mouse.click(*pixel(page, 1, 18, 112))
    expect(page.get_by_label("stiffness_kN_per_mm wanted")).not_to_have_value("")
    assert table(page)["mass_kg"].astype(float).between(8, 9.0004).tolist() == [True, True]

    page.get_by_label("mass_kg wanted").fill("15")
    expect(page.locator("#choice")).to_have_text(
        re.compile(r"No design within the limits reaches mass_kg = 15. The nearest .* = (8\.|9)")
    )
    page.get_by_label("diameter_cm from").fill("2.9")
    expect(page.locator("#choice")).to_contain_text("within all the limits together")
    page.get_by_label("diameter_cm from").fill("4")
    expect(page.locator("#choice")).to_contain_text("within the limits on diameter_cm.")
    expect(page.locator("#download")).to_be_disabled()


def test_a_spring_is_feasible_as_shown_and_no_value_is_rounded_across_a_limit(real, new_page):
    url, grouping = real["spring"]
    problem = runpy.run_path(EXAMPLES / "spring.py")["spring"]()
    page = new_page(url)
    for value, records in page.get_by_label("relative_cost slider").evaluate(SWEEP):
        assert_lists(records, grouping, grouping.at({"relative_cost": value})[0])
    page.goto(f"{url}#one-each=false")
    expect(page.locator("#chosen tbody tr")).to_have_count(100)
    shown = table(page)
    shown["material"] = shown["material"].map(list(problem.choices["material"]).index)
    constraints = outputs(problem, shown[list(problem.variables)].map(float).to_numpy())[:, 2:]
    assert (constraints <= 0).all()
    limited = [x.excess(shown[x.output].astype(float)) for x in problem.declaration.limits]
    assert np.transpose(limited) == pytest.approx(constraints, 0.06)

    page.click("summary:text('Filters')")
    for cost in grouping.F[:2, 0].tolist():  # Plain rounding would cross one of the two limits.
        page.get_by_label("relative_cost from").fill(repr(cost - 1e-9))
        page.get_by_label("relative_cost to").fill(repr(cost + 1e-9))
        assert cost - 1e-9 <= float(table(page)["relative_cost"][0]) <= cost + 1e-9


FILTER = """
from math import log10
from mmolab.engine import Permutation, Problem, Real

def model(c, t, order):
    gap = min(abs(log10(c / 2e-9)), abs(log10(c / 3e-5))) + order[0]
    named = {"size": "<b>small" if c < 1e-7 else "=large", "part": f"P{t:.4f}", "nF": 1e9 * c}
    return {"f": t + gap, "g": 1 - t + gap, **named}

variables = {"c": Real(1e-9, 1e-2, log=True), "t": Real(0, 1), "order": Permutation(2)}
problem = Problem.from_variables(model, variables, minimize=["f", "g"])
"""


def test_other_outputs_are_filters_and_a_logarithmic_axis_has_decades(
    new_page, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("rc.py").write_text(FILTER)
    settings = {"executor": "serial", "tracking": "none", "pop_size": 40, "max_evals": 3000}
    study = run_study(problem="rc.py", algorithm="atlas", seeds=1, **settings)
    page = new_page((Path(study.report).parent / "problems/rc.html").as_uri())
    expect(page.locator("#choice")).to_contain_text("2 distinct designs")
    shown = table(page).set_index("size").sort_index()
    assert shown["c"].astype(float).tolist() == pytest.approx([2e-9, 3e-5], rel=0.05, abs=0)
    assert shown["nF"].astype(float).tolist() == pytest.approx([2, 3e4], rel=0.05)

    brush(page, 0, (-0.1, 0.5), (0.3, 0.9))  # From about 3e-6 to 2e-3 on the first axis.
    expect(page.locator("#choice")).to_contain_text("1 distinct design")
    assert 2e-6 < float(page.get_by_label("c from").input_value()) < 5e-6
    assert table(page)["size"].tolist() == ["=large"]
    page.get_by_label("c from").fill("")
    page.get_by_label("=large").uncheck()
    assert table(page)["size"].tolist() == ["<b>small"]
    page.get_by_label("part contains").fill("p0.5")
    page.uncheck("#one-each")
    listed = downloaded(page)
    assert len(listed) and listed["t"].between(0.4999, 0.6).all()
    np.testing.assert_allclose(listed["nF"], 1e9 * listed["c"])

    listed.to_csv("chosen.csv", index=False)
    X = read_designs(Path("chosen.csv"), runpy.run_path("rc.py")["problem"])
    np.testing.assert_array_equal(X, listed.iloc[:, :4])


def test_on_a_phone_a_swipe_scrolls_and_a_tap_picks(real, new_page):
    page = new_page(real["truss"][0], 390, 1000, is_mobile=True, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.touchscreen.tap(*pixel(page, 1, 6.98, 46.7))
    expect(page.locator("#choice")).to_contain_text("2 distinct designs at mass_kg")
    assert table(page)["mass_kg"].astype(float).tolist() == pytest.approx([7, 7], abs=0.5)

    (x, y), device = pixel(page, 1, 10, 20), page.context.new_cdp_session(page)
    for step, kind in enumerate(["touchStart", *["touchMove"] * 5, "touchEnd"]):
        touches = [] if kind == "touchEnd" else [{"x": x + 5 * step, "y": y - 30 * step}]
        device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
    page.wait_for_function("scrollY > 50")
    assert limits(page) == []


def test_many_axes_and_the_state_in_the_address(visit, new_page):
    # Four objectives of three variables. Only the sign of the last of 20 tells two layouts apart.
    def model(X):
        return np.column_stack([X[:, :3], 3 - X[:, :3].sum(axis=1)]) + (1 - X[:, -1:] ** 2)

    problem = Problem(model, [0] * 19 + [-1], [1] * 20, 4)
    X = np.full((120, 20), 0.5)
    X[:, :3] = np.repeat(np.random.default_rng(0).random((60, 3)), 2, axis=0)
    X[:, -1] = [-1, 1] * 60
    page = visit(problem, {("cpdea", 1): X[:70], ("dnea", 1): X[70:]})

    brush(page, 0, (1, 0.3), (1.02, 0.8))  # A thin drag along the second axis.
    expect(page.locator("#choice")).to_contain_text("The limits leave")
    assert limits(page) == ["x2 from", "x2 to"]

    for name in ("f1", "f2", "f3", "f4"):
        page.get_by_label(f"{name} slider").press("PageDown")
    expect(page.locator("#choice")).to_contain_text(re.compile("(at|reaches) f2 = .*f3 = .*f4 = "))
    page.get_by_label("f2 wanted").fill("")
    page.get_by_label("f3 wanted").fill("")

    decisions = page.locator("#explorer-x")
    decisions.get_by_label("Starting at").select_option("x20")
    expect(decisions.locator(".xtick").last).to_have_text("x20")
    decisions.get_by_label("Parallel axes").uncheck()
    decisions.get_by_role("combobox", name="Up").select_option("x20")
    expect(decisions.locator(".ytitle")).to_have_text("x20")

    def replayed(page):
        plots = page.locator("#replay .plot").all()
        lines = [plot.locator(".shapelayer path").last.get_attribute("d") for plot in plots]
        return [*lines, page.inner_text("#readout")]

    def state(page):
        expect(page.locator("#explorer-x .ytitle")).to_have_text("x20")
        texts = page.inner_text("#choice"), page.inner_text("#chosen"), page.input_value("#run")
        return [*texts, *limits(page), *replayed(page)]

    page.select_option("#run", "DNEA, seed 1")
    last = replayed(page)
    page.press("#snapshot", "Home")
    assert all(before != after for before, after in zip(last, replayed(page), strict=True))
    assert page.inner_text("#readout").startswith("9 evaluations · 50 solutions · IGDX")

    before = state(page)
    page.click("text=Overview")
    page.wait_for_url("**/index.html")
    page.go_back()
    assert state(page) == before
    sent = new_page(f"{page.url}&to.x21=3&from.x1=low")
    assert state(sent) == before
    assert sent.inner_text("#ignored").endswith("does not fit this page: to.x21=3, from.x1=low.")


def test_one_objective_lists_each_optimum(visit):
    problem = Problem(lambda X: (abs(X) - 1) ** 2, [-2], [2], 1)
    page = visit(problem, {("atlas", 1): np.linspace(-2, 2, 201)[:, None]})
    page.locator("#explorer .plot").last.click()
    expect(page.locator("#choice")).to_have_text("2 distinct designs: the best of each group.")
    assert sorted(table(page)["x1"]) == ["-1", "1"]
    assert page.locator("#trade-off input").count() == 0
    assert "the front is one point: within" in page.inner_text("#tolerance")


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
    expect(page.locator("#choice")).to_have_text("1 distinct design: one from each group.")
    expect(captions(page, 0)).to_have_text(["1"])
    assert page.locator("b, #explorer a").count() == 0
    drawn = page.locator("#explorer .plot").first.locator("text").all_text_contents()
    assert {SCRIPT, *LABELS} <= set(drawn)
    page.uncheck("#one-each")
    assert set(table(page)["wood"]) == set(LABELS)
    expect(page.locator("#choice")).to_contain_text("the download has all 2,000")

    brush(page, 0, (-0.1, 0.5), (0.5, 1.02))  # The upper half of the first of the parallel axes.
    expect(page.locator("#choice")).to_contain_text("The limits leave")
    page.get_by_label("cpdea", exact=True).uncheck()
    designs = downloaded(page)
    assert set(designs["wood"]) == {"'=1+1", LABELS[1]} and set(designs["teeth"]) == {4321}
    assert (designs[SCRIPT].min(), designs[SCRIPT].max()) == pytest.approx((0.5, 1), abs=0.02)


def test_on_a_phone_names_stay_in_view_and_figures_keep_their_size(browser, rows, study, tmp_path):
    names = ["an algorithm with a long name of many words", "b", "c"]
    groups = [rows(name, np.arange(5.0) + 9 * i, igd=1.0) for i, name in enumerate(names)]
    write_report([study(*groups)], tmp_path)
    page = browser.new_page(offline=True, viewport={"width": 375, "height": 700})
    page.goto((tmp_path / "index.html").as_uri())
    page.eval_on_selector("#ranking .scroll", "table => table.scrollLeft = 1000")
    name = page.locator("#ranking td", has_text=names[0]).bounding_box()
    assert 0 <= name["x"] < name["x"] + name["width"] < 375 / 2
    # Type of 8 pt in a figure of 7.2 inches is then over 10 pixels high.
    assert page.locator("#overview img").first.bounding_box()["width"] > 650
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.close()
