import numpy as np
import pytest

from mmolab.analysis import published
from mmolab.analysis.report.published import conclusions_sentence
from mmolab.analysis.study import Conclusion
from mmolab.pipeline.description import describe
from mmolab.pipeline.planning.config import compose_config
from mmolab.pipeline.planning.plan import make_plan
from mmolab.pipeline.store.results import stated_conclusions

LOW, HIGH = np.linspace(1, 2, 6), np.linspace(3, 4, 6)


def test_a_conclusion_holds_if_most_of_its_tests_favour_it(rows, study):
    # A wins on p and q, ties on r and loses on s.
    samples = {"p": (LOW, HIGH), "q": (LOW, HIGH), "r": (LOW, LOW), "s": (HIGH, LOW)}
    runs = [
        rows(x, y, name) for name, two in samples.items() for x, y in zip("AB", two, strict=True)
    ]
    stated = [
        Conclusion("most", ["A"], ["B"], [*"pqr"], ["igdx"]),
        Conclusion("half", ["A"], ["B"], [*"pqrs"], ["igdx"]),
        Conclusion("reversed", ["B"], ["A"], [*"pqr"], ["igdx"]),
        Conclusion("a problem is absent", ["A"], ["B"], [*"pqt"], ["igdx"]),
        Conclusion("a rival is absent", ["A"], ["B", "C"], ["p"], ["igdx"]),
        Conclusion("an indicator is absent", ["A"], ["B"], ["p"], ["igd"]),
    ]
    tested = published.tested_conclusions(study(*runs, conclusions=stated))
    assert tested["our_totals"].tolist() == ["2/0/1", "2/1/1", "0/2/1", "2/0/0", "1/0/0", ""]
    assert tested["verdict"].tolist() == ["holds", *["does not hold"] * 2, *["not compared"] * 3]
    assert conclusions_sentence("mine", tested) == (
        "Of 3 conclusions of the paper tested in mine, 1 holds. It lacks the runs for 3 more."
    )


@pytest.mark.parametrize("name", ["dnea_polygon", "mmoea_cas_cec2019"])
def test_a_papers_study_has_the_runs_for_all_its_conclusions(name):
    config = compose_config([f"study={name}"])
    manifest = describe(name, config, make_plan(config.values), "")
    cells = {(x.columns["algorithm"], x.columns["problem"]) for x in manifest.entries}
    assert stated_conclusions(manifest)
    for each in stated_conclusions(manifest):
        assert {(a, p) for a in (*each.algorithms, *each.rivals) for p in each.problems} <= cells
        if each.totals:
            cases = len(each.problems) * len(each.indicators)
            assert sum(map(int, each.totals.split("/"))) == cases
