"""A ranking depends on the runs, and not on how they are written down."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from mmolab.analysis.compare.equal_size import at_equal_size
from mmolab.analysis.compare.sweeps import best_settings, find_sweeps
from mmolab.analysis.output.summary import Summary
from mmolab.analysis.report import write_report
from mmolab.analysis.report.index_page import IndexPage
from mmolab.analysis.report.sentences import caveats
from mmolab.analysis.report.sweeps import best_sentences
from mmolab.analysis.study import Study
from mmolab.engine import InputError, Problem
from mmolab.engine.scoring import pooled_reference
from mmolab.pipeline import run_study
from mmolab.pipeline.readers.tables import read_results
from mmolab.pipeline.store.results import open_results, pool
from mmolab.pipeline.store.workspace import Workspace

LOW = np.arange(1.0, 6.0) / 100


@pytest.fixture
def page(monkeypatch, tmp_path):
    """A report up to the point where it would draw."""

    def make(*studies, **options):
        with monkeypatch.context() as patch:
            pages = []
            patch.setattr(IndexPage, "write", lambda self: pages.append(self) or Summary((), None))
            write_report(studies, tmp_path / "report", **options)
            return pages[0]

    return make


@pytest.fixture
def saved(tmp_path):
    def save(table, name="table.csv"):
        table.to_csv(tmp_path / name, index=False)
        return Study(name, read_results(tmp_path / name))

    return save


def table(algorithm, problem="MMF1", **columns):
    return pd.DataFrame({"algorithm": algorithm, "problem": problem, "run": range(1, 6)} | columns)


def said(page):
    return " ".join([*page.sentences, *caveats(page.grid, page.comparisons)])


def indicators(page):
    return [each.indicator for each in page.comparisons]


def ranking(page):
    first = page.comparisons[0]
    return first.indicator, first.ranking.to_csv()


@pytest.fixture
def plate(scored_study):
    """The same solutions in any units: `both` holds two designs, `dense` one of them closely."""

    def make(scale=(1, 1, 1, 1), shift=(0, 0, 0, 0), seed=0):
        scale, shift, rng = np.array(scale), np.array(shift), np.random.default_rng(seed)

        def objectives(X):
            thickness, side = ((X - shift[:2]) / scale[:2]).T
            F = np.column_stack([thickness, 1 - np.abs(thickness) ** 0.5])
            return (F + (abs(side[:, None]) - 1) ** 2) * scale[2:] + shift[2:]

        def solutions(size, sides, reach):
            side = rng.choice(sides, size) + rng.normal(0, 0.02, size)
            return np.column_stack([rng.uniform(*reach, size), side]) * scale[:2] + shift[:2]

        bounds = np.array([[0, -2], [1, 2]]) * scale[:2] + shift[:2]
        problem = Problem(objectives, *bounds, 2, variables=["thickness", "side"])
        kinds = {"dense": (40, [1], (0, 1)), "both": (20, [-1, 1], (0, 1))}
        kinds |= {"thin": (20, [1], (0, 0.5)), "thick": (20, [1], (0.3, 1))}
        found = {(name, run): solutions(*kinds[name]) for name in kinds for run in range(1, 6)}
        reference = pooled_reference(problem, [(X, objectives(X)) for X in found.values()])
        return scored_study(problem, reference, found, 30, "plate")

    return make


@pytest.mark.parametrize("seed", range(3))
def test_order_extra_columns_and_units_change_no_ranking(page, saved, plate, seed):
    rng = np.random.default_rng(seed)

    def disguised(runs):
        size = len(runs)
        extra = {"Unnamed: 0": range(size), "M": 2, "time": rng.random(size)}
        runs = runs.assign(**extra, F=runs["algorithm"].map(len) / 10)
        return runs.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng)

    cells = [(a, p) for a in ("a", "bb", "ccc") for p in ("MMF1", "MMF2", "mine")]
    runs = pd.concat(table(*cell, HV=rng.random(5), PSP=rng.random(5)) for cell in cells)
    assert ranking(page(saved(disguised(runs)))) == ranking(page(saved(runs)))

    units = 10 ** rng.uniform(-4, 4, 4)
    usual, other = plate(seed=seed), plate(units, units * rng.uniform(-9, 9, 4), seed)
    before, after = page(usual), page(other)
    assert indicators(after) == ["igdx_scaled", "igd_scaled"]
    assert ranking(page(saved(disguised(other.runs)))) == ranking(before)
    for ours, theirs in zip(before.comparisons, after.comparisons, strict=True):
        pd.testing.assert_frame_equal(ours.cells, theirs.cells, rtol=1e-6)
    cut = [at_equal_size(each.grid)["igd_scaled"] for each in (before, after)]
    assert cut[0].notna().all()
    np.testing.assert_allclose(*cut, rtol=1e-6)


def test_the_scale_is_named_and_raw_units_are_obeyed_with_a_warning(page, plate):
    millimetres = plate((1000, 1, 1, 500))
    scaled, raw = page(millimetres), page(millimetres, indicators=["IGDX", "igd", "Scaled IGD"])
    assert scaled.sentences[0] == "both ranks first of 4 by mean Scaled IGDX, on plate."
    assert "each variable in units of its bounds' range" in said(scaled)
    assert "Warning" not in said(scaled) + said(page(plate(), indicators=["igdx", "igd"]))
    assert raw.comparisons[0].leaders == ["dense"]
    assert "thickness dominates IGDX on plate, as its range is 250 times that of side" in said(raw)
    assert "the objective f2 dominates IGD on plate" in said(raw)


def test_one_users_problem_scales_all_unless_a_table_has_only_raw_values(page, saved, plate):
    benchmark = plate()
    benchmark.runs[["problem", "run"]] = benchmark.runs[["problem", "run"]].replace("plate", "mmf1")
    assert indicators(page(benchmark)) == ["igdx", "igd"]
    mixed = page(benchmark, plate(seed=1))
    assert [(x.indicator, len(x.ranks)) for x in mixed.comparisons] == [
        *(("igdx_scaled", 2), ("igd_scaled", 2))
    ]
    beside = page(plate(), saved(table("theirs", "plate", IGDX=LOW)))
    assert indicators(beside)[0] == "igdx"
    assert "On plate, results by IGDX depend on the units" in said(beside)


def test_a_problem_votes_once_however_many_budgets_it_has(page, rows, study):
    def runs(problem, order, **columns):
        return [row for i, a in enumerate(order) for row in rows(a, LOW + i, problem, **columns)]

    budgets = [runs("mmf1", "abc", max_evals=100 * k) for k in range(1, 7)]
    alone = page(study(*budgets))
    assert "at least two problems" in alone.comparisons[0].friedman
    assert alone.sentences[0] == "a ranks first of 3 by mean IGDX, over 6 variants of mmf1."
    several = page(study(*budgets, runs("mmf2", "bca"), runs("mmf3", "bac")))
    assert several.comparisons[0].ranking["rank"].to_dict() == pytest.approx(
        {"b": 4 / 3, "a": 2, "c": 8 / 3}
    )
    # Rank sums of 4, 6 and 8 on three problems: 78 of the 216 tables are as uneven.
    assert several.comparisons[0].friedman.p == pytest.approx(78 / 216)
    assert "a problem counts once" in said(several)

    keys = {"benchmark": "mmf1", "problem_key": "k"}
    labelled = page(study(runs("one", "abc", **keys), runs("two", "abc", **keys)))
    assert len(labelled.comparisons[0].ranks) == 1


def test_budgets_do_not_outvote_problems_in_a_sweep(rows, study):
    cases = [("p", 1, 1), ("p", 2, 1), ("p", 3, 1), ("q", 1, 2), ("r", 1, 2)]
    groups = [
        rows(
            "a",
            LOW + (k != best),
            p,
            max_evals=n,
            algorithm_settings=f"k={k}",
            **{"algorithm.k": k},
        )
        for p, n, best in cases
        for k in (1, 2)
    ]
    sweeps = find_sweeps(study(*groups, swept=("algorithm.k", "max_evals")))
    sentence, *_ = best_sentences(best_settings(sweeps, "igdx", 0.05), "igdx")
    assert "k=2 has the best mean IGDX on 2 of 5 variants of 3 problems" in sentence


def test_an_unknown_column_ranks_only_if_it_is_named(page, saved):
    runs = pd.concat([table("Poor", HV=LOW, spread=LOW), table("Good", HV=1 + LOW, spread=1 + LOW)])
    runs.insert(0, "Unnamed: 0", range(10))
    runs.insert(1, "D", 2)
    runs.insert(2, "Run time (s)", np.linspace(0, 1, 10))
    found = page(saved(runs))
    assert (indicators(found), found.comparisons[0].leaders) == (["hv", "spread"], ["Good"])
    assert "Poor by spread" not in said(found)
    assert "Not compared: " in said(found)
    assert page(Study("frame", runs)).comparisons[0].leaders == ["Good"]

    negated = Study("frame", runs.assign(**{"-HV": -runs["HV"]}).drop(columns="HV"))
    with pytest.raises(InputError, match="name it with --indicators"):
        page(negated)
    assert page(negated, indicators=["-hv"]).comparisons[0].leaders == ["Good"]
    with pytest.raises(InputError, match="Unknown indicator '-HV'"):
        page(saved(runs), indicators=["-HV"])
    with pytest.raises(InputError, match="No run has a value of hv"):
        page(negated, indicators=["HV"])


@pytest.mark.parametrize("run", [range(1, 6), list("abcde")])
def test_two_tables_may_number_their_runs_alike(page, saved, run):
    columns = {"run": run, "seed": range(101, 106), "status": "ok"}
    first = saved(table("Alpha", IGDX=1 + LOW, **columns), "a.csv")
    second = saved(table("Beta", IGDX=LOW, **columns), "b.csv")
    assert page(first, second).sentences[0] == "Beta ranks first of 2 by mean IGDX, on mmf1."


def test_two_spellings_are_pointed_out(page, saved):
    cells = [("MyDE", "Welded beam"), ("myDE", "welded_Beam"), ("MyDE+", "F1.1"), ("X", "F11")]
    found = page(saved(pd.concat(table(*cell, IGDX=LOW) for cell in cells)))
    assert [x.split(".")[0] for x in found.sentences if x.startswith("Warning")] == [
        "Warning: 'MyDE' and 'myDE' count as different algorithms",
        "Warning: 'Welded beam' and 'welded_Beam' count as different problems",
    ]


PROBLEM = """
import numpy as np
from mmolab.engine import Problem, Reference

X = np.linspace([0, 0], [1, 0], 9)
problem = Problem(
    lambda X: np.column_stack([X[:, 0], 1 - X[:, 0] + {} * X[:, 1]]), [0, 0], [1, 1], 2,
    reference=Reference(X, np.column_stack([X[:, 0], 1 - X[:, 0]])),
)
"""
ALGORITHM = """
from mmolab.engine.algorithms import get_algorithm

class Mine(get_algorithm("nsga2")):
    edition = {}
"""


def test_edited_code_is_not_taken_for_the_same(page, tmp_path, monkeypatch):
    monkeypatch.setattr(IndexPage, "write", lambda self: Summary((), None))

    def stored(name, slope, edition, seeds, problem="beam.py", **options):
        (tmp_path / "beam.py").write_text(PROBLEM.format(slope))
        (tmp_path / "mine.py").write_text(ALGORITHM.format(edition))
        with contextlib.chdir(tmp_path):
            run_study(
                **{"algorithm": ["nsga2", "mine.py"], "problem": problem, "name": name},
                **{"seeds": seeds, "pop_size": 8, "max_evals": 16, "workspace": tmp_path / "w"},
                **{"executor": "serial", "tracking": "none"},
                **options,
            )
        results = open_results(Workspace.at(tmp_path / "w"), name)
        pool([results])
        return results.study(results.table())

    def written(study):
        return Study(study.name, read_results(tmp_path / "w/studies" / study.name / "results.csv"))

    def copied(study):
        """As formats 1 and 2 have it."""
        return Study(study.name, written(study).runs.drop(columns=["algorithm_key", "problem_key"]))

    before, after = stored("before", 1, 1, [1, 2]), stored("after", 9, 1, [1, 2])
    for pair in [(before, after), (written(before), written(after)), (before, copied(after))]:
        found = page(*pair)
        assert found.comparisons[0].cases == ["beam (as in before)", "beam (as in after)"]
        assert len(found.grid.contenders) == (2 if "algorithm_key" in pair[1].runs else 3)
        assert "The problem beam is not the same in before and after" in said(found)
    assert len(page(before, copied(before)).grid.runs) == 4
    assert len(page(copied(before), copied(after)).comparisons[0].cases) == 2

    later = stored("later", 1, 2, [3, 4], report={"indicators": ["igd_scaled"]})
    found = page(before, later)
    assert found.comparisons[0].cases == ["beam"]
    assert [x.partition(" ")[2] for x in found.grid.contenders] == [
        "",
        "(from before)",
        "(from later)",
    ]
    assert "is not the same in before and later" in said(found)
    assert "does not say which version of beam" in said(page(before, copied(later)))
    assert page(before, written(later)).grid.contenders == found.grid.contenders
    for pair in [(before, copied(later)), (copied(before), copied(later))]:
        assert page(*pair).grid.contenders == found.grid.contenders
        assert "so its runs are kept apart" in said(page(*pair))
    same = stored("same", 1, 1, [3, 4])
    assert len(page(written(before), written(same)).grid.contenders) == 2

    def pasted(*studies):
        return page(Study("pasted", pd.concat([written(x).runs for x in studies])))

    assert len(pasted(before, later).grid.contenders) == 3
    assert len(pasted(before, same).grid.contenders) == 2
    assert len(pasted(before, after).comparisons[0].cases) == 2
    versions = [stored(f"v{i}", 1, 1, [i], version=str(i), problem="mmf1") for i in (1, 2)]
    assert len(page(*versions).grid.contenders) == 3
    # This front spans 1 in each objective.
    np.testing.assert_allclose(copied(later).runs["igd_scaled"], later.runs["igd"])


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ([1, 1, 1, 1, 1], ": 0 of 25, the same share for all 5 algorithms."),
        ([2, 2, 2, 2, 2], ": 25 of 25, the same share for all 5 algorithms."),
        ([1, 1, 2, 1, 1], "to the worst of 5: 5 of 5 for c; 0 of 5 for a, b, d and e, which tie."),
    ],
)
def test_a_tie_in_subsets_found_names_no_best_and_no_worst(page, rows, study, found, expected):
    groups = [
        rows(name, LOW + place, subsets_found=count, n_subsets=2)
        for place, (name, count) in enumerate(zip("abcde", found, strict=True))
    ]
    assert expected in said(page(study(*groups)))
