"""Recognise the built-in algorithms and problems under the names that others give them."""

import re
from collections.abc import Iterable

from ...engine import InputError
from ...engine.base.names import name_key, plain
from ...engine.problems import BENCHMARKS, get_problem

TWICE_IN_CEC_2020 = ("mmf10", "mmf11", "mmf12", "mmf13", "mmf15", "mmf15_a")
"""There, MMF11_l is scored with its local sets, and MMF11, unlike our mmf11, without them."""


def built_in(name: str, names: Iterable[str]) -> str | None:
    """Find our spelling of a name: `NSGA-II` is nsga2, but `DNEA+` and `DNEA*` are not dnea."""
    if not re.fullmatch(r"[^\W_]+(?:[-‐‑–_ /&]+[^\W_]+)*", name):
        return None
    return {name_key(ours): ours for ours in names}.get(name_key(plain(name)))


def with_local_sets(name: str) -> str | None:
    """Find the problem that a CEC 2020 name with `_l` stands for: mmf11 for MMF11_l."""
    return built_in(name[:-1].rstrip("-_ "), TWICE_IN_CEC_2020) if name[-1:] in "lL" else None


def benchmark_named(name: str) -> str | None:
    return built_in(name, BENCHMARKS)


def unusual_sizes(name: str, n_obj: float, n_var: float) -> dict[str, int]:
    """Keep the sizes that the name alone does not imply. A size that is not stated is 0."""
    sizes = {key: int(x) for key, x in (("n_obj", n_obj), ("n_var", n_var)) if x > 0}
    if name not in BENCHMARKS:
        return sizes
    unusual: dict[str, int] = {}
    for key, size in sizes.items():  # In turn, as DTLZ's variables follow from its objectives.
        settable = vars(BENCHMARKS[name].Parameters()).keys() & unusual
        try:
            problem = get_problem(name, **{key: unusual[key] for key in settable})
        except InputError:
            return sizes
        if getattr(problem, key) != size:
            unusual[key] = size
    return unusual
