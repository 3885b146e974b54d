"""The indicators: what each one is called, what it needs, and how it is computed."""

import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import indicators
from ..base.arrays import Floats
from ..base.names import header_key, plain
from ..operators.geometry.distances import scaled
from ..problem import Problem
from ..reference import Reference
from ..variables import is_euclidean

HV_LIMITS = {2: np.inf, 3: np.inf, 4: 20_000, 5: 2_000, 6: 500}
"""By number of objectives, the most solutions whose hypervolume is computed."""


@dataclass(frozen=True)
class Indicator:
    """An indicator: how it is named, computed and read.

    Attributes:
        title: Its name in reports.
        meaning: What it measures.
        larger_is_better: Its direction.
        aliases: What other tools call it.
        function: Computes it for the solutions that `score` was given, or returns None.
        inputs: The arrays, "X" or "F", that both the solutions and the reference set must have.
        revision: Rises when its values change. Stored runs then get this indicator anew.
        stored: Whether run files and results.csv hold it. If not, reports compute it on demand.
        unit_free: If a problem's units can change how it orders runs, the indicator to use instead.
        scaling: If it scales the inputs to be free of their units, how it does so.

    Examples:
        >>> INDICATORS["hv"].title, INDICATORS["hv"].larger_is_better
        ('HV', True)
    """

    title: str
    meaning: str
    larger_is_better: bool = False
    aliases: tuple[str, ...] = ()
    function: Callable[["Solutions"], float | None] = lambda _: None
    inputs: tuple[Literal["X", "F"], ...] = ()
    revision: int = 1
    stored: bool = True
    unit_free: str | None = None
    scaling: str | None = None


class Solutions:
    """A set that is being scored. It keeps what several indicators share."""

    def __init__(self, problem: Problem, reference: Reference, X: Floats | None, F: Floats) -> None:
        self.problem, self.reference, self.F = problem, reference, F
        self._given = {"X": (X, reference.X), "F": (F, reference.F)}
        self._values: dict[str, float | None] = {}

    def value(self, name: str) -> float | None:
        """Compute an indicator, once. It is None if the inputs lack what it needs."""
        if name not in self._values:
            indicator = KNOWN[name]
            has_inputs = all(x is not None for key in indicator.inputs for x in self._given[key])
            self._values[name] = indicator.function(self) if has_inputs else None
        return self._values[name]

    def pair(self, key: Literal["X", "F"]) -> tuple[Floats, Floats]:
        """Give one of the inputs, of the solutions and of the reference set."""
        ours, theirs = self._given[key]
        assert ours is not None and theirs is not None, f"{key} must be among the inputs"
        return ours, theirs

    @functools.cached_property
    def minimised(self) -> tuple[Floats, Floats]:
        """The objectives and the front, with the signs of maximised objectives flipped."""
        F, front = self.pair("F")
        return F * self.problem.sign, front * self.problem.sign

    @functools.cached_property
    def unit_X(self) -> Floats:
        """The variables, each scaled to [0, 1]."""
        return self.problem.unit(self.pair("X")[0])

    @functools.cached_property
    def hv_point(self) -> Floats:
        """The minimised front's worst values plus a tenth of its extent, or 1 where it has none."""
        front = self.minimised[1]
        extent = np.ptp(front, axis=0)
        point: Floats = front.max(axis=0) + np.where(extent > 0, extent / 10, 1.0)
        return point

    @functools.cached_property
    def subset_counts(self) -> tuple[int, ...] | None:
        """The number of solutions in each Pareto subset, if the subsets are known."""
        sample = self.reference.dense or self.reference
        if sample.X is None or sample.subset is None:
            return None
        pareto_set = self.problem.unit(sample.X)
        counts = indicators.subset_counts(self.unit_X, pareto_set, sample.subset, lower=0, upper=1)
        return tuple(counts.tolist())


def _igdx(s: Solutions) -> float | None:
    return indicators.igd(*s.pair("X")) if is_euclidean(s.problem) else None


def _cover_ratio(s: Solutions) -> float | None:
    return indicators.cover_ratio(*s.pair("X")) if is_euclidean(s.problem) else None


def _igdm(s: Solutions) -> float | None:
    for sample in filter(None, (s.reference.dense, s.reference)):
        if sample.X is not None and sample.F is not None and sample.front_index is not None:
            if s.problem.n_obj == 1 and not np.ptp(sample.F):
                return None  # Without an extent, its cap of 1 would be in the objective's units.
            pairing = s.problem.unit(sample.X), sample.F, sample.front_index
            return indicators.igdm(s.unit_X, s.F, *pairing, lower=0, upper=1)
    return None


def _hypervolume(s: Solutions) -> float | None:
    if len(s.F) > HV_LIMITS.get(s.problem.n_obj, 0):
        return None
    return indicators.hypervolume(s.minimised[0], s.hv_point)


def _psp(s: Solutions) -> float | None:
    cr, igdx = s.value("cr"), s.value("igdx")
    return cr / igdx if igdx and cr is not None else None


def scaled_igd(reference: Reference | None, F: Floats) -> float | None:
    """Compute IGD in units of the front's extent, without the objectives in which it has none."""
    if reference is None or reference.F is None or not len(F):
        return None
    varies = np.ptp(reference.F, axis=0) > 0
    if not varies.any():
        return None
    front = reference.F[:, varies]
    low, high = front.min(axis=0), front.max(axis=0)
    return indicators.igd(scaled(F[:, varies], low, high), scaled(front, low, high))


KNOWN = {
    "igdx": Indicator(
        "IGDX",
        "mean distance from the Pareto set to the nearest solution",
        function=_igdx,
        inputs=("X",),
        unit_free="igdx_scaled",
    ),
    "igdx_scaled": Indicator(
        "Scaled IGDX",
        "IGDX with every variable scaled to [0, 1]",
        function=lambda s: indicators.igd(s.unit_X, s.problem.unit(s.pair("X")[1])),
        inputs=("X",),
        scaling="each variable in units of its bounds' range",
    ),
    "igd": Indicator(
        "IGD",
        "mean distance from the Pareto front to the nearest objective vector",
        aliases=("IGDF",),
        function=lambda s: indicators.igd(*s.pair("F")),
        inputs=("F",),
        unit_free="igd_scaled",
    ),
    "igd_plus": Indicator(
        "IGD+",
        "IGD counting only the objectives in which a solution is worse",
        aliases=("IGDF+", "IGDP"),
        function=lambda s: indicators.igd_plus(*s.minimised),
        inputs=("F",),
        unit_free="igd_scaled",
    ),
    "igdm": Indicator(
        "IGDM",
        "IGD taken for each equivalent solution separately, from 0 to 1",
        function=_igdm,
        inputs=("X",),  # Its front may be that of the dense sample.
    ),
    "hv": Indicator(
        "HV",
        "volume of the objective space that the solutions dominate",
        larger_is_better=True,
        aliases=("hypervolume",),
        function=_hypervolume,
        inputs=("F",),
    ),
    "cr": Indicator(
        "CR",
        "share of the Pareto set's extent that the solutions span",
        larger_is_better=True,
        aliases=("cover ratio", "cover rate"),
        function=_cover_ratio,
        inputs=("X",),
    ),
    "psp": Indicator(
        "PSP",
        "CR divided by IGDX",
        larger_is_better=True,
        function=_psp,  # Raise its revision whenever that of CR or IGDX rises.
        inputs=("X",),
        unit_free="igdx_scaled",
    ),
    "subsets_found": Indicator(
        "Subsets found",
        "Pareto subsets that hold a solution",
        larger_is_better=True,
        function=lambda s: float(np.count_nonzero(s.subset_counts)) if s.subset_counts else None,
        inputs=("X",),
    ),
    "igd_scaled": Indicator(
        "Scaled IGD",
        "IGD with every objective scaled to [0, 1] by the reference front",
        function=lambda s: scaled_igd(s.reference, s.F),
        inputs=("F",),
        stored=False,
        scaling="each objective in units of the reference front's extent",
    ),
}
"""Every indicator, by the name of its column."""

INDICATORS = {name: indicator for name, indicator in KNOWN.items() if indicator.stored}


def find_indicator(name: str, among: Mapping[str, Indicator] = KNOWN) -> str | None:
    """Find the key of the indicator that goes by this name, title or alias.

    A sign or an operator makes it another quantity: -HV, 1/PSP and HV↓ are none of ours.
    """
    bare = re.sub(r"""(?<=\w)[-‐‑–](?=\w)|[\s_.:"'()\[\]{}$^]""", "", plain(name))
    for key, indicator in among.items():
        arrow = "↑" if indicator.larger_is_better else "↓"
        names = map(header_key, (key, indicator.title, *indicator.aliases))
        if bare.replace(arrow, "").replace("+", "plus") in names:
            return key
    return None
