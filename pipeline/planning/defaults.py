"""A study file and its Hydra `defaults` list, as layers of settings. A later layer wins."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...conf import CONF
from ...engine.base.names import choose, name_key, suggestion
from ..readers.spelling import as_text
from ..readers.text import file_error, read_text
from ..readers.yaml_file import read_yaml
from .packaged import group_options

GROUPS = {"study": "default", "executor": "ray", "tracking": "mlflow"}
AXES = ("algorithm", "problem")
NO_HYDRA_SETTINGS = (
    "Hydra's own settings are not read: `executor` says where runs go, and --workspace where "
    "results go."
)
_MAX_LAYERS = 10_000

Layer = tuple[dict[str, Any], Path]
"""Settings, and the folder that their files are relative to."""


def nested(key: str, value: Any) -> dict[str, Any]:
    first, dot, rest = key.partition(".")
    return {first.strip().casefold(): {rest: value} if dot else value}


def file_layers(file: Path, including: tuple[Path, ...] = ()) -> list[Layer]:
    """List a layer for each choice in `defaults` and for each key, in Hydra's order.

    `including` are the files whose `defaults` lead to this one.
    """
    content = read_yaml(file, keep_spelling=True)
    if not content and not including:
        raise file_error(file, "the study is empty. Add settings, such as `algorithm: cpdea`.")
    defaults = as_text(content.pop("defaults", None)) or []
    items = defaults if isinstance(defaults, list) else [defaults]
    folder, including = file.absolute().parent, (*including, file.resolve())
    layers: list[Layer] = []
    written: set[str] = set()
    for item in items if "_self_" in items else [*items, "_self_"]:
        if item == "_self_":
            added = [(nested(str(key), value), folder) for key, value in content.items()]
        elif sibling := _sibling(item, file, including):
            added = file_layers(sibling, including)
        else:
            for choice in _choice(item, file):
                _refuse_overriding(choice.get("study"), written, file)
                layers.append((choice, folder))
            continue
        layers += added
        written |= {key for layer, _ in added for key in layer} - {"study"}
        if len(layers) > _MAX_LAYERS:
            raise file_error(file, f"it and its defaults hold over {_MAX_LAYERS:,} settings.")
    return layers


def _sibling(item: Any, file: Path, including: tuple[Path, ...]) -> Path | None:
    """Find the user's own file that an entry such as `base` or `shared/base.yaml` names."""
    if not isinstance(item, str) or "@" in item:
        return None
    name = item.strip("/ ")
    path = _own_file(file.parent, name)
    if not path or name.rpartition("/")[0] in (*GROUPS, *AXES):
        return None
    if path.resolve() in including:
        if name in ("config", *group_options("study")):  # It builds on the packaged one.
            return None
        raise file_error(file, f"`{item}` in defaults leads back to this file. Remove it.")
    header = read_text(path).partition("\n")[0].split()
    package = header[2] if header[:2] == ["#", "@package"] and header[2:] else None
    if package != "_global_" and (package or "/" in name):
        raise file_error(
            path,
            "Hydra would put its settings under a package, and mmolab takes them at the top only. "
            "Write them as in a study file, under the first line `# @package _global_`.",
        )
    return path


def _own_file(folder: Path, name: str) -> Path | None:
    has_suffix = name.lower().endswith((".yaml", ".yml"))
    paths = [folder / name] if has_suffix else [folder / f"{name}{x}" for x in (".yaml", ".yml")]
    return next((path for path in paths if path.is_file()), None)


def _choice(item: Any, file: Path) -> Iterator[dict[str, Any]]:
    """Give the setting that an entry such as `executor: serial` stands for, if it has any."""
    if item in ("config", "/config"):
        return
    if isinstance(item, dict) and len(item) == 1:
        ((key, option),) = item.items()
    elif isinstance(item, str):
        key, _, option = item.removeprefix("override ").strip("/ ").rpartition("/")
    else:
        raise file_error(file, f"each entry of defaults is NAME or `GROUP: NAME`, not {item!r}.")
    *words, group = key.split() or ["study"]
    group, is_optional = group.strip("/"), "optional" in words
    if group.partition("/")[0] == "hydra":
        raise file_error(file, f"remove `{key}` from defaults. {NO_HYDRA_SETTINGS}")
    if "@" in (key or option):
        raise file_error(file, f"`{key or option}` names a package with @, which is not read.")
    options = option if isinstance(option, list) else [option]
    _refuse_own_options(group, options, file)
    if is_optional and group not in (*GROUPS, *AXES):
        return
    group = choose(group, [*GROUPS, *AXES], "config group")
    if option is None and group != "tracking":
        return
    if group in GROUPS and isinstance(option, str):
        known = [*group_options(group), *["off", "false"] * (group == "tracking")]
        is_known = name_key(option) in map(name_key, known)
        if is_optional and not is_known:
            return
        if not key and not is_known:
            raise file_error(
                file,
                f"`{option}` in defaults is neither a file beside it nor a packaged study. "
                + suggestion(option, known),
            )
    yield {group: False if (group, option) == ("tracking", "false") else option}


def _refuse_own_options(group: str, options: list[Any], file: Path) -> None:
    for option in options:
        path = _own_file(file.parent / group, str(option))
        packaged = _own_file(CONF / group, str(option))
        is_copy = path and packaged and path.read_bytes() == packaged.read_bytes()
        if path and not is_copy and path.resolve() != file.resolve():
            raise file_error(
                file,
                f"{group}/{path.name} is an option of a config group of your own, which is not "
                "read. Write its settings in the study, or in a file beside it that defaults "
                "lists by name.",
            )


def _refuse_overriding(study: Any, written: set[str], file: Path) -> None:
    """Refuse an order in which Hydra lets a packaged study override the user's own settings."""
    if not written or not isinstance(study, str):
        return
    packaged = CONF / "study" / f"{choose(study, group_options('study'), 'study')}.yaml"
    if overridden := sorted(written & read_yaml(packaged).keys()):
        raise file_error(
            file,
            f"in defaults, the study {study} comes after `_self_` or a file of yours, so Hydra "
            f"would let it override your {', '.join(overridden)}. Put the study first.",
        )
