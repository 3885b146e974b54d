"""The scores of our own studies, which ship with the package: a zip file each, with no solutions.

It holds study.json, and results.csv with further columns for the sets cut to the population size.
"""

import dataclasses
import functools
import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.study import IDENTITIES, Study
from ...conf import CONF
from ...engine.base.errors import InputError
from ...engine.base.names import choose
from ...engine.scoring import KNOWN
from .results import StudyResults, as_csv, as_study
from .scores import current_indicators, scoring_rules
from .study_file import Manifest

if TYPE_CHECKING:  # pandas is slow to import, and a list of the baselines needs none.
    import pandas as pd

PREFIX = "baseline:"
FOLDER = CONF / "baselines"
_AT_EQUAL_SIZE = {f"{name}_at_n": name for name in KNOWN}
_DIGITS = dict.fromkeys([*KNOWN, *_AT_EQUAL_SIZE], 6) | {"cpu_seconds": 2}


def baseline_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.zip"))


def is_baseline(name: str) -> bool:
    return name.casefold().startswith(PREFIX)


@dataclass(frozen=True)
class Baseline:
    path: Path

    @classmethod
    def named(cls, name: str) -> "Baseline":
        """With or without the prefix."""
        bare = name[len(PREFIX) :] if is_baseline(name) else name
        return cls(FOLDER / f"{choose(bare, baseline_names(), 'baseline')}.zip")

    @property
    def name(self) -> str:
        return PREFIX + self.path.stem

    def with_extensions(self) -> list["Baseline"]:
        """NAME_SUITE extends NAME to a further suite, which may have fewer seeds."""
        return [self, *map(Baseline, sorted(FOLDER.glob(f"{self.path.stem}_*.zip")))]

    @functools.cached_property
    def manifest(self) -> Manifest:
        return Manifest.from_json(json.loads(self._read("study.json")))

    @functools.cached_property
    def indicators(self) -> list[str]:
        """Those that it holds as they are computed today. It cannot be scored again."""
        columns = self._read("results.csv").partition(b"\n")[0].decode().split(",")
        rules = self._read("scoring.txt").decode()
        return current_indicators(rules, columns, self.manifest.reference)

    @property
    def rows(self) -> "pd.DataFrame":
        """results.csv as it is written, by run key: what `baseline_rows` gave."""
        return _by_run_key(self._read("results.csv").decode(), self.manifest)

    @functools.cached_property
    def table(self) -> "pd.DataFrame":
        """As `load_study` gives it, with every indicator and the columns at equal size."""
        import pandas as pd

        manifest, texts = self.manifest, dict.fromkeys(("subset_counts", "hv_reference"), str)
        table = pd.read_csv(io.BytesIO(self._read("results.csv")), dtype=texts, low_memory=False)
        for name in [name for name in KNOWN if name not in self.indicators]:
            table[[name, f"{name}_at_n"]] = float("nan")
        # CSV forgets whether a swept value is a number or a word.
        labels = pd.DataFrame([entry.columns for entry in manifest.entries])
        labels = labels.loc[labels.index.repeat(len(manifest.seeds))].reset_index(drop=True)
        return table.assign(**labels, run=[key for _, _, key in manifest.runs()])

    def study(self) -> Study:
        from ..readers.tables import read_published

        table, paper = self.table, self.manifest.setting("published")
        cut = table.set_index("run")[list(_AT_EQUAL_SIZE)].rename(columns=_AT_EQUAL_SIZE)
        return dataclasses.replace(
            as_study(self.manifest, table.drop(columns=list(_AT_EQUAL_SIZE))),
            name=self.name,
            is_baseline=True,
            published=read_published(CONF / "published" / f"{paper}.csv") if paper else None,
            equal_size=cut.dropna(how="all").to_dict("index"),
        )

    def _read(self, member: str) -> bytes:
        with zipfile.ZipFile(self.path) as archive:
            return archive.read(member)


def baseline_rows(results: StudyResults) -> "pd.DataFrame":
    import pandas as pd

    from ...analysis.compare.equal_size import oversized, scores_when_cut

    manifest, study = results.manifest, results.study(results.table(also=KNOWN))
    runs = study.runs
    if len(lost := runs[runs["status"].isin(["missing", "failed"])]):
        raise InputError(f"{len(lost):,} runs of {manifest.name} are missing or have failed.")
    larger = oversized(runs)
    scores = [
        scores_when_cut(detail, size)
        for detail, size in zip(map(study.detail, larger["run"]), larger["pop_size"], strict=True)
        if detail
    ]
    cut = pd.DataFrame(scores, larger.index, list(KNOWN), float).add_suffix("_at_n")
    # A run's key follows from study.json. Its wall time would mislead beside another machine's.
    table = runs.drop(columns=["run", "seconds", "error", *IDENTITIES]).join(cut)
    for name, digits in _DIGITS.items():
        table[name] = [float(f"{value:.{digits}g}") for value in table[name]]
    return _by_run_key(as_csv(table), manifest)


def _by_run_key(csv: str, manifest: Manifest) -> "pd.DataFrame":
    import pandas as pd

    rows = pd.read_csv(io.StringIO(csv), dtype=str, na_filter=False)
    return rows.set_axis([key for _, _, key in manifest.runs()])


def encode_baseline(manifest: Manifest, rows: "pd.DataFrame") -> bytes:
    """`rows` may hold more runs than the study's, and in any order."""
    rows = rows.loc[[key for _, _, key in manifest.runs()]]
    members = {
        "study.json": manifest.to_json(),
        "results.csv": rows.to_csv(index=False, lineterminator="\n"),
        "scoring.txt": scoring_rules(manifest.reference),
    }
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in members.items():  # ZipInfo has a fixed date: equal scores, equal files.
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_BZIP2)
    return buffer.getvalue()
