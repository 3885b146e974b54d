"""The packaged Hydra configuration."""

import copy
import functools
from collections.abc import Mapping
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf

from ...conf import CONF


def group_options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def composed(choices: Mapping[str, str]) -> dict[str, Any]:
    """The whole configuration for a choice of study, executor and tracking."""
    return copy.deepcopy(
        _compose("config", *(f"{group}={name}" for group, name in choices.items()))
    )


def members(group: str, option: str) -> list[str]:
    """The problems of a suite, or the algorithms of a named set."""
    return list(_compose(f"{group}/{option}")[group]["members"])


@functools.cache
def _compose(name: str, *overrides: str) -> dict[str, Any]:
    callers = GlobalHydra.instance().hydra  # Set if the caller is a Hydra application itself.
    GlobalHydra.instance().clear()
    try:
        with initialize_config_module("mmolab.conf", version_base="1.3"):
            return cast(dict[str, Any], OmegaConf.to_container(compose(name, list(overrides))))
    finally:
        GlobalHydra.instance().hydra = callers
