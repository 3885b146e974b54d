"""The pictures that open the front page."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from ...engine.base.arrays import Floats
from ..compare.comparison import Comparison, sign, title
from ..compare.progress import TARGETS, profile
from ..figures.overview import progress_profile, results_map
from ..output.drawing import Picture, Style
from ..output.figure_queue import FigureQueue
from ..output.table import counted
from ..output.titles import Titles

_CONTENDERS_PER_INCH = 5
"""So many names fit side by side, beside those of the problems."""
_MOST_CASES = 200

Progress = Mapping[str, Mapping[str, Mapping[str, Floats]]]
"""By indicator, case and contender, the share of targets reached."""


def overview(
    comparison: Comparison,
    progress: Progress,
    styles: Mapping[str, Style],
    titles: Titles,
    figures: FigureQueue,
) -> Iterator[Picture]:
    most = int(_CONTENDERS_PER_INCH * comparison.style.figure_width)
    names = list(comparison.ranking.index[:most])
    if len(names) < 2:
        return
    count = len(comparison.contenders)
    few = f" These are the {len(names)} best of {count} algorithms." * (count > len(names))
    yield _map(comparison, names, few, titles, figures)
    is_about_the_front = comparison.definition.inputs == ("F",)
    # Snapshots are scored by these two alone.
    for indicator in ["igd", "igdx"] if is_about_the_front else ["igdx", "igd"]:
        shares, problems = profile(progress.get(indicator, {}), comparison.families, names)
        if shares:
            caption = (
                f"Progress by {title(indicator)} over {counted(problems, 'problem')}: the share of "
                f"all runs' targets that have been reached. Each problem has {TARGETS}, evenly "
                "spaced on a log scale from the median at the start to the best that any run "
                f"reached, in the problem's own units. Higher is better.{few}"
            )
            yield figures.add(partial(progress_profile, shares, styles), "progress", caption)
            return


def _map(
    comparison: Comparison, names: list[str], few: str, titles: Titles, figures: FigureQueue
) -> Picture:
    ranks = comparison.matrix("rank")[names].head(_MOST_CASES)
    means = comparison.matrix(comparison.average)[names].head(_MOST_CASES).to_numpy(float)
    ratios = _ratios(means, sign(comparison.indicator))
    colour = "its rank" if ratios is None else "how many times as bad it is as the best"
    caption = (
        f"{comparison.average.capitalize()} {comparison.title} of each algorithm on each problem, "
        f"with the best algorithm on the left. The colour is {colour} on that problem, and a "
        f"number, where it fits, is its rank. Brighter is better, and white has no result.{few}"
    )
    caption += f" These are the first {_MOST_CASES} problems." * (
        len(comparison.cases) > len(ranks)
    )
    build = partial(results_map, ranks.rename(index=titles, columns=titles), ratios)
    return figures.add(build, "overview", caption)


def _ratios(means: Floats, direction: int) -> Floats | None:
    """At least 1, and infinite for an infeasible mean. Negative values have no ratio."""
    if (means[np.isfinite(means)] < 0).any():
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        losses = means.clip(min=0) ** direction
        best = np.fmin.reduce(losses, axis=1, keepdims=True)
        ratios = np.where(losses == best, 1, losses / best)
    return np.where(np.isinf(means), np.inf, ratios)
