"""The front page, and the problems' pages and exports that it links to."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from ...engine.base.arrays import Floats
from ...engine.scoring import KNOWN
from ..compare.comparison import Comparison
from ..compare.equal_size import at_equal_size, compare_when_cut, with_cut_cases
from ..compare.grid import Grid
from ..compare.progress import targets_reached
from ..compare.subsets import successes
from ..compare.sweeps import best_settings, find_sweeps
from ..directions import split_direction
from ..figures.indicators import critical_difference
from ..figures.sweeps import pictures
from ..grouping.text import in_short, optimal_designs
from ..output.drawing import Picture, Style
from ..output.figure_queue import FigureQueue
from ..output.folder import Folder
from ..output.latex import latex, latex_document
from ..output.page import Section, render
from ..output.report_style import ReportStyle
from ..output.spreadsheets import write_csv, write_workbook
from ..output.summary import Rows, Summary
from ..output.table import Table, counted, listed
from ..output.titles import Titles, algorithm_title
from ..published import tested_conclusions
from ..study import columns_of
from . import tables
from .overview import overview
from .problem_page import MOST_CONTENDERS, ProblemPage, Shared
from .published import Reproduction, conclusions_sentence, conclusions_table, full_table
from .run_tables import protocol, run_times, unfinished
from .sentences import caveats, findings, rank_test
from .subsets import spread_table, success_table
from .sweeps import best_sentences, best_table
from .tuning import tuning_sections


class IndexPage:
    def __init__(
        self,
        grid: Grid,
        comparisons: Sequence[Comparison],
        papers: Sequence[Reproduction],
        folder: Folder,
        figures: FigureQueue,
        style: ReportStyle,
    ) -> None:
        self.grid, self.comparisons, self.papers, self.folder = grid, comparisons, papers, folder
        self.runs, self.figures, self.style = grid.finished, figures, style
        folder.stem("results")  # No table may take the name of tables/results.csv.
        self.references = tables.references_caption(self.runs)
        self.titles = titles = _titles(grid, style)
        self.styles = {
            name: Style.number(i, titles(name)) for i, name in enumerate(grid.contenders)
        }
        self.progress: dict[str, dict[str, dict[str, Floats]]] = {}
        self.shares = successes(self.runs)
        self.designs: list[tuple[str, Rows, str]] = []
        self.optima: dict[str, tuple[str, Rows]] = {}
        cut_runs = at_equal_size(grid)
        self.cut = [(x, compare_when_cut(x, cut_runs)) for x in comparisons if x.indicator in KNOWN]
        """Each comparison that depends on the sets' sizes, and its cases that have larger sets."""
        self.at_equal_size = {
            x.indicator: y for x, cut in self.cut if (y := with_cut_cases(x, cut))
        }
        first = self.at_equal_size.get(comparisons[0].indicator) if comparisons else None
        self.sentences = list(findings(grid, comparisons, self.shares, first))
        for paper in papers:
            self.sentences += paper.sentences()

    def write(self) -> Summary:
        ranking = self._ranking()
        spread = spread_table(self.runs, self.references)
        order = list(
            dict.fromkeys(
                [*(x for each in self.comparisons[:1] for x in each.columns), *self.grid.contenders]
            )
        )
        success = success_table(self.shares, order, self.references) if len(self.shares) else None
        verdicts, tuned = tuning_sections(self.grid.studies, self.comparisons, self.figures)
        self.sentences[:0] = verdicts
        groups = [
            *tuned,
            Section("Missing runs", [unfinished(self.grid.runs)]),
            *self._published(),
            *self._conclusions(),
            *self._sweeps(),
            *self._by_indicator(),
            Section("Subsets", [success, spread]),
            Section("Equal set size", list(self._equal_size())),
            Section("Run times", [run_times(self.runs, order)]),
            Section("Protocol", [protocol(self.grid.runs)]),
        ]
        sections = [self._named(section) for section in groups if any(section.items)]
        stems = {case: self.folder.stem(case) for case in self._cases_with_pages()}
        exported = [table for section in (ranking, *sections) for table in section.tables]
        self._export(exported + self._case_pages(stems))
        opening = Section("Overview", list(self._overview()))
        self.figures.finish()
        self.sentences += self._font_warning()
        self._render(opening, ranking, sections, stems)
        leaders = self.comparisons[0].leaders if self.comparisons else []
        table = ranking.tables[0].texts if ranking.tables else []
        winner = leaders[0] if len(leaders) == 1 else None
        return Summary(tuple(self.sentences), winner, table, self.designs, self.optima)

    def _render(
        self, opening: Section, ranking: Section, sections: list[Section], stems: Mapping[str, str]
    ) -> None:
        studies, titles = self.grid.studies, self.titles
        ranking, *sections = (section.reworded(titles) for section in (ranking, *sections))
        notes = (x for each in (ranking, *sections) for table in each.tables for x in table.notes)
        size = [
            counted(len(self.styles), "algorithm"),
            counted(self.grid.runs["case"].nunique(), "problem"),
            counted(len(self.grid.runs), "run"),
        ]
        page = render(
            "index.html",
            title=" + ".join(study.name for study in studies),
            size=" · ".join(size),
            sentences=list(map(titles, self.sentences)),
            designs=[(sentence, page) for sentence, _, page in self.designs],
            caveats=list(map(titles, caveats(self.grid, self.comparisons))),
            overview=opening,
            ranking=ranking,
            notes=list(dict.fromkeys(notes)),
            problems=[(titles(case), stem) for case, stem in stems.items()],
            sections=sections,
            studies=[study for study in studies if study.provenance],
        )
        self.folder.write("index.html", page)

    def _font_warning(self) -> Iterator[str]:
        if lacking := sorted(self.folder.without_font):
            yield (
                f"Warning: no installed font has {listed(lacking, 8)}, so PDF and PNG figures show "
                "boxes instead. Install one, such as Noto Sans CJK for Chinese or Japanese, "
                "and run `mmolab report` again."
            )

    def _overview(self) -> Iterator[Picture]:
        for first in self.comparisons[:1]:
            yield from overview(first, self.progress, self.styles, self.titles, self.figures)

    def _named(self, section: Section) -> Section:
        """The same section, with each table's name made safe and unique as a file name."""
        featured = self.comparisons[0].featured if self.comparisons else ()
        items = [
            dataclasses.replace(item, name=self.folder.stem(item.name), featured=featured)
            if isinstance(item, Table)
            else item
            for item in section.items
        ]
        return Section(section.title, items)

    def _ranking(self) -> Section:
        if not self.comparisons:
            return Section("Ranking", [])
        table = tables.ranking(self.comparisons, self.references)
        return self._named(Section("Ranking", [table, self._rank_diagram(self.comparisons[0])]))

    def _rank_diagram(self, comparison: Comparison) -> str | Picture:
        test = comparison.friedman
        if isinstance(test, str) or len(comparison.contenders) > 2 * MOST_CONTENDERS:
            return rank_test(comparison)
        caption = (
            f"{rank_test(comparison)} A bar joins algorithms whose ranks do not differ "
            f"significantly (Nemenyi test at {comparison.alpha:g}); lower ranks are better."
        )
        ranks = comparison.ranking["rank"]
        build = partial(critical_difference, ranks, test, comparison.alpha, self.styles)
        return self.figures.add(build, f"{split_direction(comparison.indicator)[0]}-ranks", caption)

    def _by_indicator(self) -> Iterator[Section]:
        for number, each in enumerate(self.comparisons):
            meaning = each.definition.meaning
            items: list[str | Table | Picture | None] = [
                f"{meaning[0].upper()}{meaning[1:]}." if meaning else None,
                tables.centres(each, self.references, median=each.average == "median"),
                tables.centres(each, self.references, median=each.average != "median"),
                tables.signed_ranks(each, self.references),
            ]
            if each.cells["a12"].notna().any():
                items.append(tables.effect_sizes(each, self.references))
            if each.cells["score"].notna().any():
                items.append(tables.scores(each, self.references))
            if not isinstance(each.friedman, str):
                items.append(tables.post_hoc(each, each.friedman, self.references))
            if number:
                items.append(self._rank_diagram(each))
            yield Section(each.title, items)
        by_name = {each.indicator: each for each in self.comparisons}
        if {"igd", "igdx"} <= set(by_name):
            union = tables.igd_union(by_name["igd"], by_name["igdx"], self.references)
            yield Section("IGD-union", [union])

    def _equal_size(self) -> Iterator[Table | str]:
        if ranked := [each for each in self.at_equal_size.values() if each.leaders]:
            yield tables.ranking(ranked, self.references, equal_size=True)
        for each, cut in self.cut:
            if len(cut.cells):
                median = each.average == "median"
                yield tables.centres(cut, self.references, median=median, equal_size=True)
            uncut = each.cells[each.cells["case"].isin(cut.families)]
            if cut.cells["runs"].sum() < uncut["runs"].sum():
                yield f"{each.title}: larger sets whose solutions are not at hand are left out."

    def _published(self) -> Iterator[Section]:
        for number, paper in enumerate(self.papers):
            stem, heading = "published", "Published figures"
            if len(self.papers) > 1:
                stem, heading = f"{stem}-{paper.study}", f"{heading}: {paper.study}"
            exported = list(paper.tables(stem, self.references))
            if number == 0:
                exported.append(full_table(self.papers))
            yield Section(heading, exported)

    def _conclusions(self) -> Iterator[Section]:
        studies = [study for study in self.grid.studies if study.conclusions]
        for study in studies:
            tested = tested_conclusions(study)
            self.sentences.append(conclusions_sentence(study.name, tested))
            heading = "Stated conclusions" + f": {study.name}" * (len(studies) > 1)
            yield Section(heading, [conclusions_table("conclusions", tested, self.references)])

    def _sweeps(self) -> Iterator[Section]:
        firsts = self.grid.runs.drop_duplicates("algorithm")
        styles = dict(zip(firsts["algorithm"], firsts["contender"].map(self.styles), strict=True))
        for study in self.grid.studies:
            if not (found := find_sweeps(study)):
                continue
            items: list[Table | Picture] = []
            for number, each in enumerate(self.comparisons):
                items += pictures(found, each.indicator, styles, self.titles, self.figures)
                if len(best := best_settings(found, each.indicator, each.alpha)):
                    items.append(best_table(best, each.indicator, each.alpha, self.references))
                    if number == 0:
                        self.sentences += best_sentences(best, each.indicator)
            yield Section("Sweeps" + f": {study.name}" * (len(self.grid.studies) > 1), items)

    def _cases_with_pages(self) -> list[str]:
        """Those with a finished run, or with the log of an unfinished one."""
        finished = set(self.runs["case"])
        return [
            str(case)
            for case, runs in self.grid.runs.groupby("case", sort=False)
            if case in finished or any(map(self.grid.evaluations, runs.itertuples()))
        ]

    def _case_pages(self, stems: Mapping[str, str]) -> list[Table]:
        exported, links = [], [(self.titles(case), stem) for case, stem in stems.items()]
        by_case, described = self.grid.runs.groupby("case"), None
        shared = Shared(
            self.grid, self.comparisons, self.styles, self.titles, self.folder, self.figures
        )
        for number, (case, stem) in enumerate(stems.items()):
            navigation = [(f"← {name}", to) for name, to in links[max(number - 1, 0) : number]]
            navigation += [(f"{name} →", to) for name, to in links[number + 1 : number + 2]]
            page = ProblemPage(case, stem, by_case.get_group(case), shared)
            for indicator, curves in page.stored.curves.items():
                self.progress.setdefault(indicator, {})[case] = targets_reached(curves)
            exported += page.write(navigation)
            self.sentences += page.warnings
            # The cases of one problem, such as two budgets, share their designs.
            if page.designs and page.stored.is_own and page.designs.X is not described:
                described = page.designs.X
                link = f"problems/{page.stem}.html"
                self.designs.append((*in_short(page.designs, case), link))
                if optimal := optimal_designs(page.designs):
                    self.optima[link] = optimal
        return exported

    def _export(self, exported: Sequence[Table]) -> None:
        sources = [latex(table.reworded(self.titles), self.style) for table in exported]
        for table, source in zip(exported, sources, strict=True):
            write_csv(table.frame, self.folder.path(f"tables/{table.name}.csv"))
            self.folder.write(f"tables/{table.name}.tex", source)
        self.folder.write("tables/all.tex", latex_document(sources, self.style))
        write_workbook(exported, self.folder.path("tables/all.xlsx"))
        write_csv(self._results(), self.folder.path("tables/results.csv"))

    def _results(self) -> pd.DataFrame:
        """Give a row per run, under the names that the tables use."""
        runs = self.grid.runs
        names = {"contender": "algorithm", "case": "problem"}
        columns = [*names, "seed", "status", *self.grid.indicators, "n_solutions"]
        return runs[[*columns, *columns_of("time"), "pop_size", "max_evals"]].rename(columns=names)


def _titles(grid: Grid, style: ReportStyle) -> Titles:
    """A user's problem keeps its name, even if a benchmark has the same."""
    runs = grid.runs
    papers = [study.published for study in grid.studies if study.published is not None]
    algorithms, problems = (
        {str(name) for table in (runs, *papers) for name in table.get(column, ())}
        for column in ("algorithm", "problem")
    )
    own = runs.loc[runs["benchmark"] == "", "problem"].unique()
    studies = [f"{word} {name}" for name in runs["study"].unique() for word in ("from", "in")]
    given = {name: title for study in grid.studies for name, title in study.titles.items()}
    given = {name: title for name, title in given.items() if name in algorithms}
    # A subclass inherits its title, and two algorithms must not look like one.
    shown = [given.get(name) or algorithm_title(name) or name for name in algorithms]
    titles = {name: title for name, title in given.items() if shown.count(title) == 1}
    return Titles(algorithms, problems, [*own, *studies], titles, style.label_of)
