"""YAML files of plain values, within limits of size and depth."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import yaml

from .spelling import Spelt, as_values
from .text import file_error, read_text

MAX_YAML_BYTES = 10**6
MAX_YAML_DEPTH = 20
MAX_YAML_VALUES = 100_000


def read_yaml(path: Path, *, keep_spelling: bool = False) -> dict[str, Any]:
    """A YAML mapping of plain values. `2e5` is a number, `010` is ten, `no` and `1:30` are text.

    With `keep_spelling`, each number and truth value is a `Spelt`.
    """
    # Text pasted from a web page or a word processor brings no-break spaces.
    text = read_text(path, MAX_YAML_BYTES).replace("\xa0", " ")
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        cause = ", ".join(filter(None, [error.context, error.problem]))
        if "'\\t'" in cause:
            cause = "YAML allows no tab here: use spaces"
        elif "double-quoted" in cause:
            cause += ". Put a Windows path in single quotes"
        mark = error.problem_mark
        raise file_error(path, f"{cause}.", mark.line + 1 if mark else None) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        message = f"remove the control character {text[error.position]!r}."
        raise file_error(path, message, line) from error
    if not isinstance(content, dict | None):
        raise file_error(path, "expected lines of the form `key: value`.")
    return (content if keep_spelling else as_values(content)) or {}


def _refusal(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


class _Loader(yaml.SafeLoader):
    """Decimal numbers, true, false and null are the only plain values that are not text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._extent: dict[yaml.Node, tuple[int, int]] = {}
        """Number of values and of levels in each finished node, with its aliases expanded."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        too_deep = f"the nesting is deeper than the limit of {MAX_YAML_DEPTH} levels"
        if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
            raise _refusal(
                f"remove the tag {event.tag}: only plain values are read", event.start_mark
            )
        if self._depth > MAX_YAML_DEPTH:
            raise _refusal(too_deep, event.start_mark)
        self._depth += 1
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if not isinstance(event, yaml.AliasEvent):
            self._measure(node)
        elif node not in self._extent:
            raise _refusal("an alias refers to the value that holds it", event.start_mark)
        elif self._depth + self._extent[node][1] > MAX_YAML_DEPTH:
            raise _refusal(too_deep, event.start_mark)
        return node

    def _measure(self, node: yaml.Node) -> None:
        children = node.value if isinstance(node, yaml.SequenceNode) else []
        if isinstance(node, yaml.MappingNode):
            _check_keys([key for key, _ in node.value])
            children = [value for _, value in node.value]
        values = 1 + sum(self._extent[child][0] for child in children)
        if values > MAX_YAML_VALUES:
            raise _refusal(f"there are more than {MAX_YAML_VALUES:,} values", node.start_mark)
        levels = max((1 + self._extent[child][1] for child in children), default=0)
        self._extent[node] = values, levels


def _check_keys(keys: list[yaml.Node]) -> None:
    """Refuse a repeated key, and make every key text."""
    lines: dict[str, int] = {}
    for key in keys:
        if not isinstance(key, yaml.ScalarNode):
            raise _refusal("a key must be a plain name", key.start_mark)
        if key.value in lines:
            message = f"{key.value!r} is already set on line {lines[key.value]}: keep one"
            raise _refusal(message, key.start_mark)
        lines[key.value] = key.start_mark.line + 1
        if key.value != "<<":
            key.tag = "tag:yaml.org,2002:str"


_DIGITS = r"[0-9](?:_?[0-9]){0,300}"
for _kind, _pattern in {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": rf"[-+]?{_DIGITS}",
    "float": rf"[-+]?(?:(?:{_DIGITS}\.?|(?:{_DIGITS})?\.{_DIGITS})(?:e[-+]?[0-9]+)?|\.inf)|\.nan",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_kind}", re.compile(rf"(?:{_pattern})\Z", re.IGNORECASE), None
    )


def _spelt(read: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Spelt]:
    return lambda loader, node: Spelt(read(loader, node), node.value)


_Loader.add_constructor("tag:yaml.org,2002:int", _spelt(lambda _, node: int(node.value)))
_Loader.add_constructor("tag:yaml.org,2002:float", _spelt(_Loader.construct_yaml_float))
_Loader.add_constructor("tag:yaml.org,2002:bool", _spelt(_Loader.construct_yaml_bool))
