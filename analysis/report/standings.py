"""Where the user's own algorithms stand beside a baseline, and who is first at equal set size."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..compare.comparison import Comparison, compare
from ..compare.equal_size import oversized
from ..compare.grid import Grid
from ..output.table import counted, listed

_MOST_STANDINGS = 3
_MOST_RIVALS = 30


def own_contenders(grid: Grid) -> tuple[str, ...]:
    """List the contenders that the user brings to a baseline.

    Those are the algorithms that it lacks, or else all that the user ran.
    """
    baselines = [origin for origin, study in enumerate(grid.studies) if study.is_baseline]
    runs = grid.finished
    if not (is_theirs := runs["origin"].isin(baselines)).any():
        return ()
    own = runs[~is_theirs]
    known = {name for origin in baselines for name in grid.studies[origin].runs["algorithm"]}
    new = own[~own["algorithm"].isin(known)]
    return tuple(sorted((new if len(new) else own)["contender"].unique()))


def own_standings(
    comparison: Comparison, runs: pd.DataFrame, cut: Comparison | None
) -> Iterator[str]:
    """Say for the user's best contenders, and any that tie with them, where they stand."""
    if not comparison.leaders:
        return
    places = comparison.places
    own = places[places.index.isin(comparison.featured)]
    for name in own.index[own <= own.head(_MOST_STANDINGS).max()]:
        place = places[name]
        level = [other for other in places.index[places == place] if other != name]
        tie = f", tied with {listed(level)}" if level else ""
        sentence = (
            f"{name} is in place {place} of {len(places)} by {comparison.average} "
            f"{comparison.title}{tie}, with an average rank of "
            f"{comparison.ranking['rank'][name]:.2f} over "
            f"{counted(len(comparison.ranks), 'problem')}."
        )
        if cut and cut.places[name] != place:
            sentence += f" At equal set size it is in place {cut.places[name]}."
        yield sentence
        yield from _rivals(comparison, name, runs)


def _rivals(comparison: Comparison, name: str, runs: pd.DataFrame) -> Iterator[str]:
    against = comparison
    if name != comparison.control:
        against = compare(runs, comparison.indicator, name, comparison.alpha, comparison.style)
    cells = against.cells
    gains = against.marks.map({"+": 1, "-": -1, "=": 0}).astype(float)
    by_problem = gains.groupby([cells["contender"], cells["case"].map(against.families)]).mean()
    leads = by_problem.dropna().map(np.sign).groupby("contender").sum()
    if leads.empty:
        return
    leads = leads.reindex(comparison.ranking.index)
    sides = {"beats": leads > 0, "loses to": leads < 0, "is level with": leads == 0}
    parts = [
        f"It {verb} {side.sum()}: {listed(list(leads.index[side]), _MOST_RIVALS)}."
        if side.any()
        else f"It {verb} none."
        for verb, side in sides.items()
    ]
    yield (
        f"{' '.join(parts)} To beat a rival is to be significantly better on more problems than "
        f"significantly worse ({comparison.test})."
    )


def first_place_when_cut(
    comparison: Comparison, runs: pd.DataFrame, cut: Comparison | None
) -> Iterator[str]:
    """Say so if the first place changes when every set is cut to the population size."""
    if not cut or cut.leaders == comparison.leaders:
        return
    larger = oversized(runs)
    leading = larger[larger["contender"].isin(comparison.leaders)]
    sizes = (leading if len(leading) else larger).astype({"pop_size": float})
    means = sizes.groupby(["contender", "case"])[["n_solutions", "pop_size"]].mean()
    (name, case), returned, size = next(
        means.loc[[(means["n_solutions"] / means["pop_size"]).idxmax()]].itertuples()
    )
    shown = cut.places[cut.places <= max(5, cut.places[comparison.leaders].min())]
    ranking = [f"{shown[x]}. {x} ({cut.ranking['rank'][x]:.2f})" for x in shown.index]
    yield (
        f"At equal set size the first place goes to {listed(cut.leaders, 12)}. Larger sets score "
        f"better, and {name} returns {returned:,.0f} solutions on {case}, where the population is "
        f"{size:,.0f}. With every set cut to that, the average ranks are: {', '.join(ranking)}."
    )
