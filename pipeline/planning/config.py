"""Compose a study's configuration: the packaged groups, the user's file, then the overrides."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...conf import CONF
from ...engine.base.errors import InputError
from ...engine.base.names import choose, name_key, spelt_by
from ...engine.base.parameters import declared
from ..readers.spelling import as_declared, as_text, as_values
from ..terminal.console import note
from ..usercode.source import Source
from .axes import ENTRY_KEYS, HELD_OUT, Axis, entries_of, known_names, merged_axis, moved_to_entries
from .choices import Expander
from .defaults import AXES, GROUPS, NO_HYDRA_SETTINGS, file_layers, nested
from .interpolation import resolved
from .known import STORED_KNOWN
from .overrides import spelt_override
from .packaged import composed, group_options
from .settings import ExecutorSettings, ReportSettings, TrackingSettings, TuneSettings
from .starts import STORED_STARTS

_TEXT_SETTINGS = ("description", "version", "start", "known", "published", "conclusions")
_SECTIONS = {
    "executor": ExecutorSettings,
    "tracking": TrackingSettings,
    "report": ReportSettings,
    "tune": TuneSettings,
}


@dataclass(frozen=True)
class Config:
    values: dict[str, Any]
    origin: str
    """The packaged study or the user's file that it starts from."""
    altered: bool
    """Whether overrides change the runs or scores of that study."""
    unset: frozenset[str] = frozenset()
    """The settings that neither the user nor a packaged study of their choice has given."""


def compose_config(
    overrides: Sequence[str],
    file: Path | None = None,
    keywords: Mapping[str, Any] | None = None,
    sources: Mapping[str, Source] | None = None,
    moved: Mapping[str, str] | None = None,
) -> Config:
    """`keywords` are settings from Python, which count as overrides, with their `sources`.

    `moved` gives the present names of the files that `file` names.
    """
    pairs = [*(spelt_override(text, known_names) for text in overrides), *(keywords or {}).items()]
    typed = [nested(*pair) for pair in pairs]
    layers = [(layer, Path.cwd()) for layer in typed]
    if file:
        layers[:0] = [(_renamed(layer, moved or {}), base) for layer, base in file_layers(file)]
    choices = dict(GROUPS)
    for layer, _ in layers:
        choices |= _take_group_choices(layer)

    values = composed(choices)
    axes = {kind: [(values[kind], CONF)] for kind in AXES}
    _apply({"tune": {"held_out": values["tune"]["held_out"]}}, values, axes, CONF)
    if layers and choices["study"] == "default" and any(set(AXES) & set(x) for x, _ in layers):
        values["description"] = ""
    unset = set(values) if choices["study"] == "default" else set()
    for layer, base in layers:
        unset -= _apply(layer, values, axes, base)
    expander, held_out = Expander(sources), values["tune"]["held_out"]
    if held_out:
        held_out = expander.with_declared_types("problem", {"name": held_out})["name"]
        values["tune"]["held_out"] = held_out
    for kind in AXES:
        axis, further = _axis(kind, axes[kind], expander), held_out if kind == "problem" else None
        values[kind] = expander.with_declared_types(kind, axis, further)
    altered = any(key not in ("executor", "tracking", "report") for x in typed for key in x)
    origin = file.stem if file else choices["study"]
    return Config(resolved(as_values(values)), origin, altered, frozenset(unset))


def _renamed(value: Any, moved: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(item, moved) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, moved) for item in value]
    return moved.get(value, value) if isinstance(value, str) else value


def _take_group_choices(layer: dict[str, Any]) -> dict[str, str]:
    """The layer keeps the setting that a choice stands for, which so beats the earlier layers."""
    choices = {}
    for group in GROUPS:
        if group in layer and (group == "study" or not isinstance(layer[group], dict)):
            option = as_values(layer.pop(group))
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


def _axis(kind: str, layers: list[tuple[Any, Path]], expander: Expander) -> Axis:
    def merged(identity: Callable[[str], str], entry_keys: Sequence[str] = ()) -> Axis:
        axis: Axis = {}
        for given, base in layers:
            axis = merged_axis(kind, axis, given, base, identity, entry_keys)
        return moved_to_entries(kind, axis, entry_keys)

    axis, entry_keys = merged(name_key), ENTRY_KEYS[kind]
    if kind == "problem" and "label" in axis and "label" in expander.parameters(kind, axis):
        entry_keys = ()  # The function that makes the problem has an argument of that name.
    if axis == merged(str):
        return merged(name_key, entry_keys)
    # Only the declarations tell whether `T` and `t` are two spellings or two parameters.
    names = expander.parameters(kind, axis)
    return merged(lambda key: " ".join(spelt_by(key, names)) or name_key(key), entry_keys)


def _apply(
    layer: dict[str, Any],
    values: dict[str, Any],
    axes: dict[str, list[tuple[Any, Path]]],
    base: Path,
) -> set[str]:
    """Put a layer's settings into `values` and `axes`, and give their keys."""
    keys = set()
    for written, value in layer.items():
        if written.partition("/")[0] == "hydra":
            raise InputError(f"Remove {written}. {NO_HYDRA_SETTINGS}")
        key = choose(written, [*values, "study"], "setting")
        keys.add(key)
        value = as_text(value) if key in _TEXT_SETTINGS else value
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
                known = declared(_SECTIONS[key]).get(setting) if key in _SECTIONS else None
                if is_problems:
                    item = entries_of("problem", item, base)
                section[setting] = as_declared(item, [known]) if known else item
        elif key == "description" and not isinstance(value, list | dict):
            values[key] = "" if value is None else str(value)
        elif key == "version" and not isinstance(value, list | dict):
            if isinstance(value, float):  # From Python, where 1.10 is 1.1 before we see it.
                note(f"Warning: version={value} equals version={value}0. Give it as text.")
            values[key] = None if value is None else str(value)
        elif key == "start":
            values[key] = _located(value, base, STORED_STARTS)
        elif key == "known":
            values[key] = _located(value, base, STORED_KNOWN)
        elif key == "published" and isinstance(value, str) and Path(value).suffix:
            values[key] = str(base / Path(value).expanduser())
        else:
            values[key] = value
    return keys


def _located(value: Any, base: Path, stored: tuple[str, ...]) -> Any:
    """Resolve files against the folder `base`. A name with a prefix in `stored` is no file."""
    if isinstance(value, list):
        return [_located(item, base, stored) for item in value]
    if isinstance(value, str) and not value.startswith(stored):
        return str(base / Path(value).expanduser())
    return value
