"""Atlas: scout for basins, chart their Pareto sets, then cover the chart with N solutions."""

import math
from dataclasses import dataclass

import numpy as np

from ...algorithm import Algorithm, Task
from ...base.arrays import Floats
from ...base.parameters import parameter
from .chart import Chart
from .cover import Cover, spread_out
from .elite import Elite
from .moves import propose
from .penalties import UNDEFINED, penalised
from .probes import Probes, dominated
from .scouts import FEW_VARIABLES, Scouts

LANES = 16
"""Batches are multiples of this, so that they fill the workers of a costly run."""
SETTLE_FROM = 0.75
"""A share of the budget."""
PROBE_SHARE = 0.05
"""Of the budget, at most."""
PROBES_PER_SUSPECT = 1.2
"""Points may yet become dominated after the probes have been planned."""
REACH = 1.5
SLACK = 0.1
"""The least tolerance before settling: a new global set lags until it has converged."""
FIRST_ROOM = 0.3
"""The share of its capacity that the chart starts with: a coarse chart spreads faster."""

# In evaluations, whatever the budget.
GENERALISE_AT = 1000
"""Until then few probes find a ridge even among many basins, so each judges only its point."""
CONVERGED_AT = 2000
"""Until then the best point of a basin may be far from its set, and the chart is more lenient."""
DENSE_AT = 5000
"""Until then a set may have one or two points, which purging and settling would take for strays."""


@dataclass(frozen=True)
class AtlasParameters:
    tolerance: float = parameter(
        0.3,
        "how much worse than the front a local Pareto set may be, as a share of the front's "
        "extent; 0 keeps global sets only",
        at_least=0,
    )
    front_weight: float = parameter(
        1.0, "weight of covering the front, beside covering the sets", at_least=0, at_most=1000
    )
    scouts: bool = parameter(True, "look for basins by local descents first")
    probes: bool = parameter(True, "drop dominated points that no ridge parts from a dominator")
    shapes: bool = parameter(True, "descents learn the shape of their valley")
    duels: bool = parameter(True, "of two close points keep the better converged, not the older")
    purge: bool = parameter(True, "drop dominated points that do not form a set")
    settle: bool = parameter(True, "end the search with interpolation only")
    cover: bool = parameter(True, "choose the solutions by k-medoids, not by farthest points")
    aim: bool = parameter(True, "spend the last N evaluations at the best places for solutions")
    widen: bool = parameter(True, "on a rugged landscape, follow the descents with a wide one")
    elite: bool = parameter(True, "with four or more variables, also breed from the best points")


class Atlas(Algorithm):
    title = "Atlas"
    citation = "The method of mmolab itself, described in docs/atlas.md"
    revision = 3
    keeps_local_sets = True
    takes_one_objective = True
    sees_violations = True
    Parameters = AtlasParameters
    parameters: AtlasParameters

    @classmethod
    def sample(cls, task: Task, parameters: AtlasParameters, rng: np.random.Generator) -> Floats:
        """A Latin hypercube."""
        strata = rng.random((task.pop_size, task.n_var)).argsort(axis=0)
        U = (strata + rng.random(strata.shape)) / task.pop_size
        return np.minimum(task.lower + U * (task.upper - task.lower), task.upper)

    def start(self) -> None:
        task, parameters = self.task, self.parameters
        # A larger budget can keep more points converged.
        affordable = math.sqrt(task.pop_size * task.max_evals) / 2
        self.capacity = int(max(min(affordable, 8 * task.pop_size), 2 * task.pop_size, 300))
        self.batch = LANES * min(max(task.max_evals // (100 * LANES), 1), 3)
        self.chart = Chart(task, self.capacity + task.pop_size, math.inf, parameters.duels)
        self.scouts = Scouts(task, LANES, parameters.shapes, parameters.widen)
        self.elite = Elite(task)
        self._probes: Probes | None = None
        self._reserve = parameters.probes * LANES * int(PROBE_SHARE * task.max_evals / LANES)
        """The last evaluations, which are kept for probes."""
        self.aims: Floats | None = None
        """Where the final solutions should be, once that is decided."""
        self._scouted_at = None if parameters.scouts else 0.0
        """The progress at which scouting ended."""
        self._scouts_rows = len(self.X)
        self._uncharted: list[tuple[Floats, Floats]] = []
        self._charted = 0
        self.tell(self.X, self.F)

    def ask(self) -> Floats:
        task, parameters, chart = self.task, self.parameters, self.chart
        if self._scouted_at is None:
            X = self.scouts.ask(self.batch, self.rng, self.stream)
            self._scouts_rows, spare = len(X), -len(X) % LANES
            return np.concatenate([X, self._breed(spare)]) if spare else X
        left = task.max_evals - self.evaluations
        aiming = parameters.cover and parameters.aim and self.aims is None
        aimed = task.pop_size if aiming and task.pop_size <= min(chart.size - 1, left) else 0
        if left <= aimed + self._reserve:  # Give back what the probes will not need.
            needed = LANES * (1 + int(PROBES_PER_SUSPECT * len(dominated(chart)) / LANES))
            self._reserve = min(self._reserve, needed)
        if (spare := left - aimed - self._reserve) > 0:
            return self._breed(min(self.batch, spare))
        if aimed:
            self.aims = self._cover().aims(task.pop_size)
            return np.clip(self.aims, task.lower, task.upper)
        if self._reserve and len(suspects := dominated(chart)):
            self._probes = Probes(chart, suspects, left)
            return np.clip(self._probes.X, task.lower, task.upper)
        return self._breed(self.batch)

    def tell(self, X: Floats, F: Floats) -> None:
        if self._probes:
            self._probes.tell(penalised(F, self.task.n_obj), self.evaluations >= GENERALISE_AT)
            return
        scouts, first = self.scouts, 0
        if self._scouted_at is None:
            own = self._scouts_rows
            # The many close steps of a descent would take the elite over.
            first = own * (scouts.stage == "descend")
            scouts.tell(X[:own], F[:own], self.chart.extent, self.progress)
            if scouts.stage == "done" or self.progress >= 1:
                self._scouted_at = self.progress
                # The chart may have refused a floor while another descent was far ahead.
                floors = np.hsplit(scouts.floors, [self.task.n_var])
                X, F = np.concatenate([X, floors[0]]), np.concatenate([F, floors[1]])
        F = penalised(F, self.task.n_obj)
        if len(X) > first and (self._elite_share or not self.chart.size):
            self.elite.tell(X[first:], F[first:])
        self._uncharted.append((X, F))
        # The chart takes large batches faster.
        if self._scouted_at is not None or self.evaluations >= self._charted + self.task.pop_size:
            X, F = (np.concatenate(batches) for batches in zip(*self._uncharted, strict=True))
            self._uncharted, self._charted = [], self.evaluations
            self._tighten_chart()
            self.chart.add(X, F)

    def solutions(self) -> tuple[Floats, Floats]:
        chart, count = self.chart, self.task.pop_size
        if chart.size <= count:
            points = chart.points
        elif self.parameters.cover and self.progress >= 1:
            points = self._cover().choice(count, self.aims)
        else:
            points = spread_out(chart, count)
        violations = np.zeros((len(points), self.task.n_constr))
        return points[:, : chart.n_var].copy(), np.hstack([points[:, chart.n_var :], violations])

    @property
    def accepts_migrants(self) -> bool:
        return self._scouted_at is not None and not self._probes

    @property
    def _elite_share(self) -> float:
        """Of the children. Converging gets harder with every variable, and with ruggedness."""
        n = self.task.n_var
        share = 0.8 if self.scouts.rugged else max(n - 3, 0) / (n + 1)
        smooth = self._scouted_at and len(self.scouts.floors) > 3 and not self.scouts.rugged
        return self.parameters.elite * (0.6 * share if smooth else share)

    def _breed(self, count: int) -> Floats:
        """The elite's children, then the chart's."""
        task, chart, rng, floors = self.task, self.chart, self.rng, self.scouts.floors
        if not chart.size:  # Nothing feasible is known.
            if self.elite.F.min() >= UNDEFINED:
                return rng.uniform(task.lower, task.upper, (count, task.n_var))
            return self.elite.ask(count, floors, self.stream)
        of_elite = int(self._elite_share * count + rng.random())
        # A chart that has never been crowded is still on its way to the front.
        late = self.parameters.settle and self.progress > SETTLE_FROM and chart.spacing > 0
        settling = late and rng.random() < (self.evaluations / DENSE_AT) ** 2
        X = propose(task, chart, floors, count - of_elite, settling, rng, self.stream)
        if not of_elite:
            return X
        return np.concatenate([self.elite.ask(of_elite, floors, self.stream), X])

    def _cover(self) -> Cover:
        chart = self.chart
        usual = min(chart.tolerance, float(np.quantile(chart.lag, 0.9)))
        worthless_lag = max(self.parameters.tolerance, SLACK, usual)
        return Cover(chart, worthless_lag, self.parameters.front_weight)

    def _tighten_chart(self) -> None:
        """As the budget is spent, make the chart finer, and stricter with points that lag."""
        chart, parameters, charted = self.chart, self.parameters, 0.0
        if self._scouted_at is not None:
            span = max(SETTLE_FROM - self._scouted_at, 0.05)
            charted = min((self.progress - self._scouted_at) / span, 1.0)
        chart.room = int(self.capacity * (FIRST_ROOM + (1 - FIRST_ROOM) * charted))
        # With more variables, strays find more room to hide from their dominators.
        n = self.task.n_var
        first = max(1 - FEW_VARIABLES / n, 0.0)
        last = max(n / 3, 1.0) * max(2 * charted - 1, 0.0) * min(self.evaluations / DENSE_AT, 1.0)
        chart.reach = parameters.purge * REACH * max(first, last)
        leniency = max(CONVERGED_AT / self.evaluations, 1.0)
        chart.shrinkage = leniency**-0.2
        late = self.progress > SETTLE_FROM
        tolerance = leniency * (parameters.tolerance if late else max(parameters.tolerance, SLACK))
        # A review is slow, so a falling tolerance takes effect in steps.
        if tolerance < chart.tolerance * (0.8 if leniency > 1 else 1.0):
            chart.tolerance, chart.spacing = tolerance, chart.spacing if late else 0.0
            chart.review()
        if self.aims is not None:  # They need not duel for a place.
            chart.room, chart.spacing = self.capacity + self.task.pop_size, 0.0
