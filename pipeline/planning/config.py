"""Compose a study's configuration: the packaged groups, the user's file, then the overrides."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...conf import CONF
from ...engine.base.errors import InputError
from ...engine.base.names import choose, name_key, spelt_by
from ..readers.text import file_error
from ..readers.yaml_file import read_yaml
from ..usercode.source import Source
from .axes import HELD_OUT, Axis, entries_of, known_names, merged_axis
from .choices import Expander
from .grid import STORED_STARTS
from .interpolation import resolved
from .overrides import parse_override
from .packaged import composed, group_options

GROUPS = {"study": "default", "executor": "ray", "tracking": "mlflow"}
AXES = ("algorithm", "problem")


@dataclass(frozen=True)
class Config:
    values: dict[str, Any]
    origin: str
    """The packaged study or the user's file that it starts from."""
    altered: bool
    """Whether overrides change the runs or scores of that study."""


def compose_config(
    overrides: Sequence[str],
    file: Path | None = None,
    keywords: Mapping[str, Any] | None = None,
    sources: Mapping[str, Source] | None = None,
) -> Config:
    """`keywords` are settings from Python, which count as overrides, with their `sources`."""
    pairs = [*(parse_override(text, known_names) for text in overrides), *(keywords or {}).items()]
    typed = [_nested(*pair) for pair in pairs]
    layers = [(layer, Path.cwd()) for layer in typed]
    if file:
        layers[:0] = [(layer, file.absolute().parent) for layer in _file_layers(file)]
    choices = dict(GROUPS)
    for layer, _ in layers:
        choices |= _take_group_choices(layer)

    values = composed(choices)
    axes = {kind: [(values[kind], CONF)] for kind in AXES}
    _apply({"tune": {"held_out": values["tune"]["held_out"]}}, values, axes, CONF)
    if layers and choices["study"] == "default" and any(set(AXES) & set(x) for x, _ in layers):
        values["description"] = ""
    for layer, base in layers:
        _apply(layer, values, axes, base)
    for kind in AXES:
        values[kind] = _axis(kind, axes[kind], sources)
    altered = any(key not in ("executor", "tracking", "report") for x in typed for key in x)
    return Config(resolved(values), file.stem if file else choices["study"], altered)


def _nested(key: str, value: Any) -> dict[str, Any]:
    first, dot, rest = key.partition(".")
    return {first.strip().casefold(): {rest: value} if dot else value}


def _file_layers(file: Path) -> list[dict[str, Any]]:
    """A study file as layers: those of its Hydra `defaults` list, then one for each key."""
    content = read_yaml(file)
    if not content:
        raise file_error(file, "the study is empty. Add settings, such as `algorithm: cpdea`.")
    defaults = content.pop("defaults", [])
    layers = []
    for item in defaults if isinstance(defaults, list) else [defaults]:
        if item in ("_self_", "config", "/config"):
            continue
        if isinstance(item, dict) and len(item) == 1:
            item = "/".join(map(str, *item.items()))
        group, _, option = str(item).removeprefix("override ").strip("/ ").rpartition("/")
        layers.append({choose(group or "study", [*GROUPS, *AXES], "config group"): option})
    return layers + [_nested(str(key), value) for key, value in content.items()]


def _take_group_choices(layer: dict[str, Any]) -> dict[str, str]:
    """The layer keeps the setting that a choice stands for, which so beats the earlier layers."""
    choices = {}
    for group in GROUPS:
        if group in layer and (group == "study" or not isinstance(layer[group], dict)):
            option = layer.pop(group)
            if isinstance(option, list):
                raise InputError(f"{group} cannot be swept: give one of {group_options(group)}.")
            if group == "study" and str(option).lower().endswith((".yaml", ".yml")):
                raise InputError(f"study takes a packaged study. For a file: --config {option}")
            is_off = option in (None, False, "off") and group == "tracking"
            choices[group] = "none" if is_off else choose(str(option), group_options(group), group)
    if "executor" in choices:
        layer["executor"] = {"kind": choices["executor"]}
    if "tracking" in choices:
        layer["tracking"] = {"enabled": choices["tracking"] != "none"}
    return choices


def _axis(kind: str, layers: list[tuple[Any, Path]], sources: Mapping[str, Source] | None) -> Axis:
    def merged(identity: Callable[[str], str]) -> Axis:
        axis: Axis = {}
        for given, base in layers:
            axis = merged_axis(kind, axis, given, base, identity)
        return axis

    if (axis := merged(name_key)) == merged(str):
        return axis
    # Only the declarations tell whether `T` and `t` are two spellings or two parameters.
    names = Expander(sources).parameters(kind, axis)
    return merged(lambda key: " ".join(spelt_by(key, names)) or name_key(key))


def _apply(
    layer: dict[str, Any],
    values: dict[str, Any],
    axes: dict[str, list[tuple[Any, Path]]],
    base: Path,
) -> None:
    for written, value in layer.items():
        key = choose(written, [*values, "study"], "setting")
        if key in AXES:
            axes[key].append((value, base))
        elif isinstance(section := values.get(key, {}), dict):
            if not isinstance(value, dict):
                example = f"{key}.{next(iter(section), '')}"
                raise InputError(f"{key} holds several settings: set one, such as {example}.")
            for name, item in value.items():
                if key == "report" and str(name).startswith("within."):
                    earlier = section["within"] if isinstance(section["within"], dict) else {}
                    name, item = "within", earlier | {name.removeprefix("within."): item}
                setting = choose(str(name), section, f"{key} setting")
                is_problems = f"{key}.{setting}" == HELD_OUT and item is not None
                section[setting] = entries_of("problem", item, base) if is_problems else item
        elif key == "description" and not isinstance(value, list | dict):
            values[key] = "" if value is None else str(value)
        elif key == "version" and not isinstance(value, list | dict):
            values[key] = None if value is None else str(value)
        elif key == "start":
            values[key] = _located_starts(value, base)
        elif key == "published" and isinstance(value, str) and Path(value).suffix:
            values[key] = str(base / Path(value).expanduser())
        else:
            values[key] = value


def _located_starts(value: Any, base: Path) -> Any:
    """Resolve the files that `start` names against the folder `base`."""
    if isinstance(value, list):
        return [_located_starts(item, base) for item in value]
    if isinstance(value, str) and not value.startswith(STORED_STARTS):
        return str(base / Path(value).expanduser())
    return value
