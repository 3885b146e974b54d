"""A run's indicators as its file holds them, and which of those are still current."""

from collections.abc import Container
from dataclasses import dataclass

from ...engine import Problem, Reference, Result
from ...engine.scoring import INDICATORS, KNOWN, REVISION, curves, score


@dataclass(frozen=True)
class StoredScores:
    """A run's indicators. They can always be computed again from its solutions."""

    rules: str
    reference: str
    values: dict[str, float | None]
    subset_counts: list[int] | None
    hv_reference: list[float] | None
    curves: dict[str, list[float]]


def scoring_rules(choice: str) -> str:
    """Describe today's scoring under a study's `reference` setting, as in "1 auto igdx igd@2".

    The words are the revision of the reference sets, the setting, and the indicators, each with
    its own revision unless that is 1.
    """
    names = (
        name if indicator.revision == 1 else f"{name}@{indicator.revision}"
        for name, indicator in KNOWN.items()
        if indicator.stored or indicator.revision != 1
    )
    return f"{REVISION} {choice} {' '.join(names)}"


def current_indicators(rules: str, present: Container[str], choice: str) -> list[str]:
    """List those of the `present` indicators, scored under `rules`, that would be the same now."""
    if not rules.startswith(f"{REVISION} {choice} "):
        return []
    revisions = dict(word.split("@") for word in rules.split() if "@" in word)
    return [
        name
        for name, indicator in KNOWN.items()
        if name in present and int(revisions.get(name, 1)) == indicator.revision
    ]


def score_result(
    problem: Problem,
    reference: Reference,
    result: Result,
    choice: str,
    old: StoredScores | None = None,
) -> StoredScores:
    """Score a run. Of its `old` scores, those that are still current are not computed again."""
    old = old or StoredScores("", "", {}, None, None, {})
    kept = current_indicators(old.rules, old.values, choice)
    new = score(problem, reference, result.X, result.F, [x for x in INDICATORS if x not in kept])
    defined = [name for name, value in new.values.items() if value is not None]
    all_curves = {name: y for name, y in old.curves.items() if name in kept}
    all_curves |= {x: y.tolist() for x, y in curves(reference, result.snapshots, defined).items()}
    counts = old.subset_counts if "subsets_found" in kept else new.subset_counts
    corner = old.hv_reference if "hv" in kept else new.hv_reference
    return StoredScores(
        rules=scoring_rules(choice),
        reference=reference.kind,
        values={name: (old.values | new.values)[name] for name in INDICATORS},
        subset_counts=list(counts) if counts else None,
        hv_reference=list(corner) if corner else None,
        # In the order of the indicators, since MLflow's copy of a run is known by a hash.
        curves={name: all_curves[name] for name in INDICATORS if name in all_curves},
    )
