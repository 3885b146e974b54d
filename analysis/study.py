"""What the analysis is given: a table of runs, and a way to reach what each run stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ..engine import Problem, Reference, Result
from ..engine.base.arrays import Bools, Floats
from ..engine.run.result import Evaluations
from ..engine.scoring import INDICATORS
from .tuning import Tuning

if TYPE_CHECKING:  # pandas is slow to import, and a study's runs need not wait for it.
    import pandas as pd

    from .grouping.result import Grouping

__all__ = ["Study"]

Kind = Literal["key", "text", "setting", "count", "time", "indicator", "swept"]
COLUMNS: dict[str, Kind] = {
    "algorithm": "text",
    "problem": "text",
    "seed": "setting",
    "status": "text",
    "evaluations": "count",
    "n_solutions": "count",
    "seconds": "time",
    **dict.fromkeys(INDICATORS, "indicator"),
    "...": "swept",
    "reference": "text",
    "hv_reference": "text",
    "n_subsets": "count",
    "subset_counts": "text",
    "invalid": "count",
    "infeasible": "count",
    "cpu_seconds": "time",
    "pop_size": "setting",
    "max_evals": "setting",
    "algorithm_settings": "text",
    "problem_settings": "text",
    "algorithm_key": "text",
    "problem_key": "text",
    "error": "text",
    "run": "key",
}
"""The columns of results.csv, in order. "..." stands for those of the swept parameters.

`infeasible` is there only if some problem has constraints, and the two keys only if the study has a
user's code.
"""
IDENTITIES = ("algorithm_key", "problem_key", "benchmark")
"""The columns of a stored study in an analysis, which say what its labels stand for.

`benchmark` is the built-in problem's name, and empty for a user's problem.
"""


def columns_of(*kinds: Kind) -> list[str]:
    return [name for kind in kinds for name in COLUMNS if COLUMNS[name] == kind]


@dataclass(frozen=True, eq=False)
class RunDetail:
    """One run's solutions, and the problem and reference set that it was scored on."""

    problem: Problem
    """A user's problem has bounds, names and signs only: a report never calls its function."""
    reference: Reference | None
    result: Result
    curves: Mapping[str, Floats]
    """`igdx` and `igd`, where defined, at each snapshot of the result."""
    subset_counts: tuple[int, ...] | None
    """Solutions in each Pareto subset, where the subsets are known."""
    region: Bools | None = None
    """With two variables, which of the box's equal cells are infeasible, if that is known."""


@dataclass(frozen=True, eq=False)
class RunEvaluations:
    """What a run has logged so far, whether or not it has finished."""

    problem: Problem
    table: "pd.DataFrame"
    """A row per evaluation, as `load_evaluations` gives it."""
    rows: Evaluations
    """The same as arrays. A call that failed has NaN."""


@dataclass(frozen=True)
class Conclusion:
    """What a paper concludes in words: that some algorithms beat some others."""

    text: str
    algorithms: Sequence[str]
    rivals: Sequence[str]
    problems: Sequence[str]
    indicators: Sequence[str]
    totals: str = ""
    """The paper's +/-/=, if it gives them."""


def no_detail(run: str) -> None:
    """A table holds no solutions."""


@dataclass(frozen=True, eq=False)
class Study:
    """One study's runs, or a table of results from elsewhere.

    Attributes:
        name: What messages and reports call it.
        runs: A DataFrame with a row per run and the columns of results.csv. A table from
            elsewhere may hold only algorithm, problem, seed and some indicators.
        detail: Loads a run's solutions by its `run` value. mmolab sets it for stored studies.
        swept: The columns of the swept parameters, such as `algorithm.eta` or `pop_size`.
        provenance: Text by heading: `config`, `versions`, `seeds`, `command`.
        published: A DataFrame of figures from a paper, to set beside ours. It has `problem`,
            `algorithm`, `indicator` and `mean`, and optionally `std`, `runs`, `mark` and `source`.
        evaluations: Loads a run's log of evaluations, if it has one. mmolab sets it too.
        tuning: What the search of a tuned study tried and chose. mmolab sets it too.
        conclusions: What a paper without figures concludes. mmolab sets it too.
        equal_size: Of a baseline, which has no solutions: by run, the indicators of a set that is
            cut to the population size. mmolab sets it too.
        designs: Gives the designs of a user's problem, by its `problem_key`. mmolab sets it too.
        is_baseline: Whether it comes with mmolab, and is not the user's. mmolab sets it too.
        titles: What to show for the user's own algorithms, by name. mmolab sets it too.

    Examples:
        >>> import pandas as pd
        >>> runs = pd.DataFrame(dict(algorithm="A", problem="P", seed=[1, 2], igdx=[0.1, 0.2]))
        >>> len(Study("mine", runs).runs)
        2
    """

    name: str
    runs: "pd.DataFrame"
    detail: Callable[[str], RunDetail | None] = no_detail
    swept: tuple[str, ...] = ()
    provenance: Mapping[str, str] = field(default_factory=dict)
    published: "pd.DataFrame | None" = None
    evaluations: Callable[[str], RunEvaluations | None] = no_detail
    tuning: Tuning | None = None
    conclusions: Sequence[Conclusion] = ()
    equal_size: Mapping[Any, Mapping[Any, float | None]] = field(default_factory=dict)
    designs: "Callable[[str], Grouping | None]" = no_detail
    is_baseline: bool = False
    titles: Mapping[str, str] = field(default_factory=dict)
