"""The designs of one problem of a study: stored ones while they are current, or else new ones."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ...analysis.grouping.find import REVISION, find_groups
from ...analysis.grouping.models import Evaluate, evaluator
from ...analysis.grouping.pool import Found, RunName
from ...analysis.grouping.result import Grouping
from ...analysis.grouping.within import Within
from ...engine import InputError
from ...engine.base.names import choose
from ..spec import digest
from .designs_file import encode_designs, read_designs_file

if TYPE_CHECKING:
    from .results import StudyResults


class ProblemDesigns:
    """Pools all of a study's runs on one problem, whatever their algorithm and budget."""

    def __init__(self, results: "StudyResults", key: str) -> None:
        self._results, self.problem = results, results.problems[key]
        self.component, self.path = results.components[key], results.problem_file(f"{key}-designs")
        self._runs = {
            run: RunName(run, entry.columns["algorithm"], str(seed))
            for entry, seed, run in results.manifest.runs()
            if entry.cell.problem.key == key
        }
        self.label = _labels(results)[key]

    @classmethod
    def named(cls, results: "StudyResults", name: str | None) -> "ProblemDesigns":
        """Choose a problem by its label, which may be left out if the study has only one."""
        keys = {label: key for key, label in _labels(results).items()}
        if name is None and len(keys) > 1:
            raise InputError(
                f"{results.manifest.name} has {len(keys)} problems. Name one: {', '.join(keys)}."
            )
        return cls(results, keys[choose(name, keys, "problem") if name else next(iter(keys))])

    def within(self, given: Any = None) -> Within:
        """Check a tolerance. The default is the study's, less what it says of other problems."""
        own = self._results.manifest.report.get("within")
        if isinstance(own, Mapping):
            own = {name: x for name, x in own.items() if name in self.problem.objectives}
        return Within.read(own if given is None else given, self.problem.objectives)

    def stored(self, within: Within) -> Grouping | None:
        """Give the stored designs, if they are those of this tolerance and of today's runs."""
        designs, inputs = read_designs_file(self.path, self.problem) or (None, "")
        if not designs:
            return None
        if inputs != self._inputs(within):
            # A study that arrived with its scores only has nothing to find them from.
            has_runs = any(map(self._results.progress, self._runs))
            is_ours = {run.key for run in designs.runs} <= self._runs.keys()
            if has_runs or not is_ours or designs.within != within:
                return None
        return dataclasses.replace(designs, runs=[self._runs[run.key] for run in designs.runs])

    def find(self, within: Within, evaluate: Evaluate | None = None) -> Grouping | None:
        """Find the designs anew. Without `evaluate`, those of a user's problem are estimated."""
        if not self.component.source:
            evaluate = evaluator(self.problem)
        earlier = read_designs_file(self.path, self.problem)
        probes = [earlier[0].probes] if earlier else []
        return find_groups(self.problem, self._found(), within, evaluate, probes)

    def encode(self, designs: Grouping) -> bytes:
        return encode_designs(designs, self._inputs(designs.within))

    def _inputs(self, within: Within) -> str:
        runs = {key: self._results.progress(key) for key in self._runs}
        return digest([REVISION, vars(within), runs])

    def _found(self) -> Iterator[Found]:
        """Read each run's archive. An older or unfinished run has its log or its snapshots."""
        for key, name in self._runs.items():
            record = self._results.load(key)
            if not (record and record.result.archive) and (log := self._results.evaluations(key)):
                yield Found(name, log.rows, len(log.table))
            elif record:
                yield Found.of(self.problem, record.result, name)


def _labels(results: "StudyResults") -> dict[str, str]:
    """Name each problem by its label, and by its settings too if several share the label."""
    columns = {x.cell.problem.key: x.columns for x in results.manifest.entries}
    labels = [each["problem"] for each in columns.values()]
    return {
        key: f"{x['problem']} {x['problem_settings']}".strip()
        if labels.count(x["problem"]) > 1
        else x["problem"]
        for key, x in columns.items()
    }
