"""Scores are kept one by one: a new or revised indicator leaves the others as they are stored."""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from mmolab.engine.scoring import INDICATORS, KNOWN, Indicator, Solutions
from mmolab.pipeline import load_study
from mmolab.pipeline.store import scores
from mmolab.pipeline.store.baselines import Baseline
from mmolab.pipeline.store.results import open_results
from mmolab.pipeline.store.workspace import Workspace

STORED = Path(__file__).parents[2] / "workspaces" / "format1"


@pytest.fixture
def results(tmp_path):
    return open_results(Workspace.at(shutil.copytree(STORED, tmp_path / "w")), "stored")


@pytest.fixture
def record(results):
    """A run on a benchmark, as the first release scored it."""
    return results.load(next(results.manifest.runs())[2])


@pytest.fixture
def computed(monkeypatch):
    """The indicators that are computed from now on."""
    names, value = [], Solutions.value
    monkeypatch.setattr(Solutions, "value", lambda self, x: names.append(x) or value(self, x))
    return names


@pytest.fixture
def register(monkeypatch):
    def register(name, indicator):
        monkeypatch.setitem(KNOWN, name, indicator)
        if indicator.stored:
            monkeypatch.setitem(INDICATORS, name, indicator)

    return register


def test_the_first_releases_scores_are_current_and_written_alike(results, record, computed):
    assert results.scoring(record) == record.scoring and not computed
    assert scores.scoring_rules("auto") == record.scoring.rules


def test_a_new_indicator_alone_is_computed(results, record, computed, register):
    register("size", Indicator("Size", "solutions", function=lambda s: len(s.F)))
    found = results.scoring(record)
    assert computed == ["size"]
    values = record.scoring.values | {"size": len(record.result.F)}
    assert found == replace(record.scoring, rules=found.rules, values=values)
    assert results.scoring(replace(record, scoring=found)) == found and computed == ["size"]


@pytest.mark.parametrize("name", ["igdx", "igd", "hv", "subsets_found"])
def test_a_revised_indicator_alone_is_computed_with_its_details(
    results, record, computed, register, name
):
    right = record.scoring
    marked = replace(
        right,
        values=dict.fromkeys(right.values, -1),
        curves={x: [-1] for x in right.curves},
        subset_counts=[-1],
        hv_reference=[-1],
    )
    register(name, replace(KNOWN[name], revision=2))
    found = results.scoring(replace(record, scoring=marked))
    assert computed == [name]
    assert found.values == pytest.approx(marked.values | {name: right.values[name]})
    assert list(found.curves) == ["igdx", "igd"]
    for x, curve in found.curves.items():
        assert curve == pytest.approx((right if x == name else marked).curves[x])
    assert found.hv_reference == pytest.approx((right if name == "hv" else marked).hv_reference)
    assert found.subset_counts == (right if name == "subsets_found" else marked).subset_counts

    register(name, replace(KNOWN[name], revision=3))
    results.scoring(replace(record, scoring=found))
    assert computed == [name, name]


@pytest.mark.parametrize("start", ["0 auto", "11 auto", "1 global"])
def test_another_reference_set_outdates_every_score(results, record, computed, start):
    old = replace(record.scoring, rules=record.scoring.rules.replace("1 auto", start))
    results.scoring(replace(record, scoring=old))
    assert set(computed) == set(INDICATORS)


@pytest.mark.parametrize("name", ["hv", "igd_scaled", "new"])
def test_a_baseline_loses_only_the_indicator_that_changed(register, name):
    before = load_study("baseline:cpdea_idmp")
    assert name == "new" or before[name].notna().any()
    register(name, replace(KNOWN[name], revision=2) if name in KNOWN else Indicator("New", ""))
    after, changed = load_study("baseline:cpdea_idmp"), [name, f"{name}_at_n"]
    assert after[changed].isna().all(axis=None)
    kept = before.drop(columns=changed, errors="ignore")
    pd.testing.assert_frame_equal(after.drop(columns=changed), kept)
    assert Baseline.named("cpdea_idmp").indicators == [x for x in KNOWN if x != name]
