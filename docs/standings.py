"""The leaderboard page's figures, from the shipped baselines. Its template calls these."""

import functools
from collections.abc import Mapping

import pandas as pd
from baseline_tables import markdown, runs_of

from mmolab.analysis.compare.comparison import compare
from mmolab.analysis.published import LEVEL
from mmolab.pipeline.planning.packaged import members
from mmolab.pipeline.store.baselines import Baseline

SUITES = {
    "idmp": "IDMP",
    "cec2019": "CEC 2019",
    "mmmop": "MMMOP",
    "polygon": "Polygons",
    "cmmf": "CMMF",
    "cmmop": "CMMOP",
    "multipolygon": "Multi-polygon",
    "smmop": "SMMOP",
}


@functools.cache
def _runs() -> pd.DataFrame:
    parts = Baseline.named("leaderboard").with_extensions()
    runs = pd.concat([runs_of(part.name, equal_size=True) for part in parts], ignore_index=True)
    suites = {name: title for suite, title in SUITES.items() for name in members("problem", suite)}
    return runs.assign(suite=runs["problem"].map(suites))


@functools.cache
def _cells(indicator: str) -> pd.DataFrame:
    """A row per problem and algorithm, with tests against atlas."""
    cells = compare(_runs(), indicator, "atlas", LEVEL).cells
    return cells.join(_runs().groupby("case")["suite"].first(), on="case")


def ranks(indicator: str) -> str:
    """Average ranks by suite, in the order of their mean."""
    table = _cells(indicator).pivot_table("rank", "contender", "suite", sort=False)
    table = table.loc[table.mean(axis=1).sort_values(kind="stable").index]
    return markdown(table.map("{:.1f}".format).rename_axis("algorithm"))


def atlas_by_suite() -> str:
    own = _runs().query("algorithm == 'atlas'").groupby("suite", sort=False)
    table = own["problem"].nunique().to_frame("problems")
    for indicator in ("igdx", "igd"):
        cells = _cells(indicator)
        first = cells.query("contender == 'atlas' and rank == 1")
        for title, rows in (("first", first), ("beaten", cells.query("mark_holm == '-'"))):
            counts = rows.groupby("suite")["case"].nunique()
            table[f"{indicator}: {title}"] = counts.reindex(table.index, fill_value=0)
    table["runs with every subset"] = own["found_all"].agg(lambda x: f"{x.sum()} of {len(x)}")
    return markdown(table)


def _against_best_rival(indicator: str) -> pd.DataFrame:
    cells = _cells(indicator).set_index("case").rename_axis("problem")
    own, rivals = cells.query("contender == 'atlas'"), cells.query("contender != 'atlas'")
    best = rivals.sort_values("mean", kind="stable").groupby("problem").first()
    table = own[["suite", "rank", "mean"]].set_axis(["suite", "place", "atlas"], axis=1)
    return table.assign(**{"best rival": best["contender"], "its mean": best["mean"]})


def atlas_losses(indicator: str, least: float) -> str:
    """Where its mean is at least `least` times the best. SMMOP has a table of its own."""
    table = _against_best_rival(indicator).query("suite != 'SMMOP'")
    table[ratio := f"{indicator} ÷ best"] = table["atlas"] / table["its mean"]
    return markdown(table.loc[table[ratio] >= least, ["place", ratio, "best rival"]])


def against_published(published: Mapping[str, float]) -> str:
    """Mean IGDX, beside a paper's on the same problems."""
    table = _against_best_rival("igdx").drop(columns="suite")
    return markdown(table.assign(published=pd.Series(published)).dropna())


def against_floor(floors: Mapping[str, float]) -> str:
    """Medians of atlas, against the floor of IGDX and against CPDEA."""
    medians = _runs().groupby(["algorithm", "problem"])[["igdx", "igd"]].median()
    ours, theirs, floor = medians.loc["atlas"], medians.loc["cpdea"], pd.Series(floors)
    table = {
        "floor": floor.map("{:.3e}".format),
        "IGDX ÷ floor": (ours["igdx"] / floor).map("{:.3f}".format),
        "CPDEA's ÷ floor": (theirs["igdx"] / floor).map("{:.3f}".format),
        "IGD ÷ CPDEA's": (ours["igd"] / theirs["igd"]).map("{:.2f}".format),
        "rivals beaten": _cells("igdx").query("mark_holm == '+'").groupby("case").size(),
    }
    return markdown(pd.DataFrame(table).loc[list(floors)].rename_axis("problem"))
