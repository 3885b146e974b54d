"""A stored study's table and manifest, in the form that the analysis takes."""

from typing import TYPE_CHECKING

import yaml

from ...analysis.study import IDENTITIES, Conclusion, Study
from ...conf import CONF
from ...engine.base.names import choose
from ..spec import Cell, digest
from .study_file import Manifest

if TYPE_CHECKING:  # pandas is slow to import, and not needed until the runs are done.
    import pandas as pd


def as_study(manifest: Manifest, table: "pd.DataFrame", versions: str = "") -> Study:
    """Without what other files hold: solutions, logs and published figures."""
    seeds = manifest.seeds
    is_range = seeds == list(range(1, len(seeds) + 1))
    provenance = {
        "command": manifest.command,
        "seeds": f"1 to {len(seeds)}" if is_range else ", ".join(map(str, seeds)),
        "versions": versions or manifest.versions,
        "config": manifest.config,
    }
    by_cell = {entry.cell.key: _identities(entry.cell) for entry in manifest.entries}
    identities = {key: by_cell[entry.cell.key] for entry, _, key in manifest.runs()}
    found = [identities.get(key, {}) for key in table["run"]]
    return Study(
        manifest.name,
        table.assign(**{name: [x.get(name, "") for x in found] for name in IDENTITIES}),
        swept=tuple(manifest.swept),
        provenance=provenance,
        tuning=manifest.search.tuning if manifest.search else None,
        conclusions=stated_conclusions(manifest),
    )


def _identities(cell: Cell) -> dict[str, str]:
    # Without parameters: one algorithm may have its own on each problem.
    code = [(each.source or each.name, each.revision) for each in cell.algorithms]
    return {
        "algorithm_key": digest(code),
        "problem_key": cell.problem.key,
        "benchmark": "" if cell.problem.source else cell.problem.name,
    }


def stated_conclusions(manifest: Manifest) -> list[Conclusion]:
    if not (paper := manifest.setting("conclusions")):
        return []
    stated = {path.stem: path for path in (CONF / "conclusions").glob("*.yaml")}
    text = stated[choose(paper, stated, "paper")].read_bytes()
    return [Conclusion(**each) for each in yaml.safe_load(text)]
