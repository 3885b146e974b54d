"""The page of one case: its designs, its table, its figures and the replay."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from plotly.offline import get_plotlyjs

from ..compare import subsets
from ..compare.comparison import Comparison, sign, title
from ..compare.grid import FINISHED, Grid
from ..figures import interactive, solutions
from ..figures.indicators import box_plots, convergence, subset_map
from ..figures.spaces import MOST_AXES, Scene
from ..grouping.pool import Found
from ..grouping.result import Grouping
from ..output.drawing import Picture, Style
from ..output.figure_queue import Build, FigureQueue
from ..output.folder import Folder
from ..output.page import Download, Item, Section, render
from ..output.table import Table, counted, listed
from ..output.titles import Titles
from ..study import RunDetail
from . import tables
from .case_runs import CaseRuns
from .designs import benchmark_designs, designs_table, own_designs, run_name

MOST_CONTENDERS = 24
_PLOTLY = "problems/plotly.js"
_MOST_EXPLORED = 6000
"""The solutions of a benchmark's median runs among which the explorer's designs are found."""


@dataclass(frozen=True, eq=False)
class Shared:
    """What all the pages of a report have in common."""

    grid: Grid
    comparisons: Sequence[Comparison]
    styles: Mapping[str, Style]
    titles: Titles
    folder: Folder
    figures: FigureQueue


class ProblemPage:
    def __init__(self, case: str, stem: str, runs: pd.DataFrame, shared: Shared) -> None:
        self.case, self.stem, self.shared, self.folder = case, stem, shared, shared.folder
        self.runs = runs[runs["status"].isin(FINISHED)]
        self.comparisons = [each for each in shared.comparisons if case in each.cases]
        drawn = self._drawn()
        self.styles = {name: style for name, style in shared.styles.items() if name in drawn}
        self.stored = CaseRuns(runs, shared.grid, shared.folder, stem)
        self.medians = list(self._median_runs())
        self.designs = self._find_designs(runs)
        self.warnings = [*self._unfinished(), *self._penalties()]
        """What the front page must say too."""

    def write(self, navigation: Sequence[tuple[str, str]]) -> list[Table]:
        """Write the page and its figures, and return its tables."""
        titles, scene = self.shared.titles, self.stored.scene
        designs = Section("Distinct designs", list(self._designs()))
        sections = [
            Section("Results", list(self._results())),
            Section("Convergence", list(self._convergence())),
            Section("Solutions", list(self._solutions())),
            Section("Evaluations", list(self._evaluations())),
        ]
        sections.insert(0 if self.stored.is_own else 2, designs)
        explorer = self._explorer(scene) if scene else None
        runs = [
            (self._label(run), detail, self.styles[run.contender]) for run, detail in self.medians
        ]
        replay = interactive.replay(scene, runs) if scene else None
        if (explorer or replay) and _PLOTLY not in self.folder.written:
            self.folder.write(_PLOTLY, get_plotlyjs())
        page = render(
            "problem.html",
            title=titles(self.case),
            stem=self.stem,
            warnings=list(map(titles, self.warnings)),
            sections=[section.reworded(titles) for section in sections if section.items],
            designs_first=self.stored.is_own,
            explorer=explorer,
            replay=replay,
            navigation=navigation,
        )
        self.folder.write(f"problems/{self.stem}.html", page)
        return [table for section in sections for table in section.tables]

    def _find_designs(self, runs: pd.DataFrame) -> Grouping | None:
        if not (scene := self.stored.scene):
            return None
        if self.stored.is_own:
            return own_designs(scene.problem, runs, self.shared.grid)
        return benchmark_designs(scene.problem, self.stored.found)

    def _drawn(self) -> list[str]:
        """The contenders that the figures show: all, or the control and the best of too many."""
        present = sorted(self.runs["contender"].unique())
        if len(present) <= MOST_CONTENDERS or not self.comparisons:
            return present[:MOST_CONTENDERS]
        ranks = self.comparisons[0].matrix("rank").loc[[self.case]].iloc[0].dropna()
        ranks = ranks.mask(ranks.index == self.comparisons[0].control, 0)
        return list(ranks.nsmallest(MOST_CONTENDERS).index)

    def _add(self, build: Build, kind: str, caption: str, *, dense: bool = False) -> Picture:
        return self.shared.figures.add(build, f"{self.stem}-{kind}", caption, dense=dense)

    def _shown(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for name in self.styles:
            yield name, self.runs[self.runs["contender"] == name]

    def _unfinished(self) -> Iterator[str]:
        if count := self.stored.unfinished:
            yield (
                f"The designs for {self.case} include the best so far of "
                f"{counted(count, 'unfinished run')}."
            )

    def _penalties(self) -> Iterator[str]:
        if not (scene := self.stored.scene) or not self.stored.penalised:
            return
        problem = scene.problem
        values = [
            f"{name} = {value:.3g}"
            for name, value in zip(problem.objectives, scene.penalties * problem.sign, strict=True)
            if np.isfinite(value)
        ]
        yield (
            f"Warning: what looks like a penalty ({listed(values)}, or worse) came back in "
            f"{counted(self.stored.penalised, 'solution')} on {self.case}. The plots and the "
            "designs leave those out, but the indicators count them. Return the violation as a "
            "constraint and declare n_constr, or return NaN."
        )

    def _results(self) -> Iterator[Item]:
        if self.runs.empty:
            return
        name = self.folder.stem(f"{self.stem}-results")
        references = tables.references_caption(self.runs)
        yield tables.one_case(name, self.case, self.comparisons, self.runs, references)
        if (count := self.runs["contender"].nunique()) > len(self.styles):
            yield f"The figures show {len(self.styles)} of {count}: the control and the best."
        if self.comparisons and (self.runs["status"] == "ok").any():
            indicators = [comparison.indicator for comparison in self.comparisons]
            caption = (
                "A point per run, up to 200. Boxes show the quartiles and the median of the finite "
                "values; whiskers reach the farthest run within 1.5 IQR."
            )
            runs = self.runs[["contender", "status", *indicators]]
            yield self._add(partial(box_plots, runs, indicators, self.styles), "boxes", caption)
        counts = {self.styles[name].label: subsets.counts_of(x) for name, x in self._shown()}
        if means := {name: A.mean(axis=0) for name, A in counts.items() if A.size > len(A)}:
            caption = "Solutions near each Pareto subset, as a mean over the runs."
            yield self._add(partial(subset_map, means), "subsets", caption)

    def _convergence(self) -> Iterator[Item]:
        if curves := self.stored.curves:
            caption = "The median over the runs, in a band from the lower to the upper quartile."
            if self.stored.is_own:
                caption += " These distances are in the problem's own units."
            yield self._add(partial(convergence, curves, self.styles), "convergence", caption)

    def _designs(self) -> Iterator[Item]:
        if not (scene := self.stored.scene) or not (designs := self.designs):
            return
        yield designs_table(designs, self.folder.stem(f"{self.stem}-designs"), self.case)
        caption = "The designs by group, in decision space (left) and objective space (right)."
        panels = solutions.group_panels(scene, designs)
        build = partial(solutions.groups, panels, solutions.group_styles(designs))
        yield self._add(build, "groups", caption + _scene_caption(scene), dense=True)

    def _evaluations(self) -> Iterator[Item]:
        if self.stored.log:
            count = counted(self.stored.evaluations, "logged evaluation")
            yield Download(f"{count}, each with its status and time.", self.stored.log)

    def _median_runs(self) -> Iterator[tuple[Any, RunDetail]]:
        by = self.comparisons[0].indicator if self.comparisons else None
        for _, runs in self._shown():
            losses = sign(by) * runs[by] if by else pd.Series(0, runs.index)
            # With an even count, the better of the two in the middle.
            middle = losses.sort_values(kind="stable").index[(len(runs) - 1) // 2]
            run = runs.loc[middle]
            if detail := self.shared.grid.detail(run):
                yield run, detail

    def _label(self, run: Any) -> str:
        name = self.styles[run.contender].label
        return f"{name}, seed {run.seed}" + ("" if run.status == "ok" else ": infeasible")

    def _solutions(self) -> Iterator[Item]:
        scene = self.stored.scene
        has_solutions = any(len(detail.result.X) for _, detail in self.medians)
        if not scene or not (has_solutions or (self.medians and scene.region is not None)):
            return
        by = "".join(f" by {title(each.indicator)}" for each in self.comparisons[:1])
        caption = f"Each algorithm's median run{by}, in decision space and in objective space."
        if scene.reference and has_solutions:
            known = "pooled best" if scene.reference.kind == "empirical" else "true"
            caption += f" Grey: the {known} Pareto set and front."
        panels = [
            (self._label(run), solutions.run_panels(scene, detail, self.styles[run.contender]))
            for run, detail in self.medians
        ]
        build = partial(solutions.median_runs, panels)
        yield self._add(build, "solutions", caption + _scene_caption(scene), dense=True)

    def _explorer(self, scene: Scene) -> dict[str, Any] | None:
        designs = self.designs
        if not designs and not self.stored.is_own:
            designs = benchmark_designs(scene.problem, list(self._latest_of_medians(scene)))
        if not designs:
            return None
        data = interactive.explorer(scene, designs, self.shared.styles)
        sentences = [
            f"The good designs of {'all' if self.designs else 'the median'} runs"
            + ("." if len(designs.X) == designs.n_good else ", evenly thinned."),
            "A design is optimal if no evaluation dominates it.",
        ]
        if not designs.is_point:
            sentences.append("Its distance from the trade-off is in tolerances.")
        if scene.problem.n_constr:
            sentences.append("Variables have all digits, as a rounded design may be infeasible.")
            if not scene.problem.declaration:
                sentences.append("A constraint is met at or below 0.")
        data["caption"] = " ".join(sentences) + _region_caption(scene)
        return data

    def _latest_of_medians(self, scene: Scene) -> Iterator[Found]:
        """Give the median runs' last snapshots, which will do where the Pareto sets are known."""
        for run, detail in self.medians:
            found = Found.of(scene.problem, detail.result, run_name(run))
            most = max(_MOST_EXPLORED // len(self.medians), len(detail.result.X))
            latest = np.arange(len(found.evaluations.X))[-most:]
            yield Found(found.run, found.evaluations[latest], found.spent)


def _scene_caption(scene: Scene) -> str:
    problem = scene.problem
    if max(problem.n_var, problem.n_obj) > MOST_AXES:
        return f" Only the first {MOST_AXES} axes are drawn."
    return _region_caption(scene)


def _region_caption(scene: Scene) -> str:
    problem = scene.problem
    if scene.region is not None:
        return " The infeasible region is shaded."
    if problem.n_var == 2 and problem.n_constr:
        return " The infeasible region is not shaded: the model could not be sampled cheaply."
    return ""
