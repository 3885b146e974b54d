"""Indicators that other tools compute and mmolab does not, with their directions."""

import functools

from ...engine.scoring import Indicator, find_indicator


def _larger(title: str, meaning: str) -> Indicator:
    return Indicator(title, meaning, larger_is_better=True)


FOREIGN = {
    "cpf": _larger("CPF", "coverage over the Pareto front"),
    "dm": _larger("DM", "diversity metric"),
    "pd": _larger("PD", "pure diversity"),
    "feasible_rate": _larger("Feasible rate", "share of the solutions that are feasible"),
    "mean_hv": _larger("Mean HV", "mean hypervolume under perturbation"),
    "worst_hv": _larger("Worst HV", "worst hypervolume under perturbation"),
    "task1_hv": _larger("Task 1 HV", "hypervolume of the first task"),
    "task2_hv": _larger("Task 2 HV", "hypervolume of the second task"),
}
"""PlatEMO's metrics in which larger is better, apart from HV, by the name of their column.

Its other metrics, and those of jMetal, are minimised, as any unknown indicator is.
"""


@functools.lru_cache
def find_foreign(name: str) -> str | None:
    """Find the key in FOREIGN of the indicator that goes by this name."""
    return find_indicator(name, FOREIGN)
