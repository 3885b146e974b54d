"""New settings to try, from Optuna's TPE sampler."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from ..planning.intervals import Interval
from ..planning.search import Search, Setting, holds

_TPE_REPEATS = 20
_RANDOM_REPEATS = 1000


def propose(
    search: Search, tried: Sequence[Setting], ranks: Sequence[float], count: int
) -> list[Setting]:
    """Up to `count` settings that were not tried. The same arguments give the same answer.

    Each new trial shifts the ranks of the others, so Optuna is told them all afresh.
    """
    space = {name: _Dimension(values) for name, values in search.space.items()}
    distributions = {name: dimension.distribution for name, dimension in space.items()}
    seed = int(np.random.SeedSequence([search.settings.seed, len(tried)]).generate_state(1)[0])
    seen = [search.defaults | setting for setting in tried]
    with _quiet():
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True)
        study = optuna.create_study(study_name="search", sampler=sampler)
        for setting, rank in zip(seen, ranks, strict=False):
            if all(holds(search.space[name], x) for name, x in setting.items()):
                study.enqueue_trial({name: space[name].encode(x) for name, x in setting.items()})
                study.tell(study.ask(distributions), rank)
        repeats = 0
        while len(seen) < len(tried) + count and repeats < _RANDOM_REPEATS * count:
            asked = study.ask(distributions).params
            if (setting := {name: space[name].decode(asked[name]) for name in space}) not in seen:
                seen.append(setting)
            elif (repeats := repeats + 1) == _TPE_REPEATS:  # It has nothing new to suggest.
                study.sampler = optuna.samplers.RandomSampler(seed)
    return seen[len(tried) :]


class _Dimension:
    """A list is searched by position, and one of numbers in their order."""

    def __init__(self, values: Interval | list[Any]) -> None:
        self._values = values
        self.distribution: BaseDistribution
        if isinstance(values, Interval) and values.whole:
            self.distribution = IntDistribution(int(values.low), int(values.high), values.log)
        elif isinstance(values, Interval):
            self.distribution = FloatDistribution(values.low, values.high, values.log)
        elif all(type(value) in (int, float) for value in values):
            self._values = sorted(values)
            self.distribution = IntDistribution(0, len(values) - 1)
        else:
            self.distribution = CategoricalDistribution(range(len(values)))

    def encode(self, value: Any) -> Any:
        return value if isinstance(self._values, Interval) else self._values.index(value)

    def decode(self, sample: Any) -> Any:
        if isinstance(self._values, list):
            return self._values[sample]
        return sample if self._values.whole else self._values.rounded(sample)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Silence Optuna for a while only, since the caller may use it too."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        # Optuna 4 calls the sampler's options experimental.
        experimental = optuna.exceptions.ExperimentalWarning
        with warnings.catch_warnings(action="ignore", category=experimental):
            yield
    finally:
        optuna.logging.set_verbosity(level)
