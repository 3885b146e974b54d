"""Command-line overrides, parsed by Hydra into plain values. A grid becomes a list."""

import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import (
    ChoiceSweep,
    Glob,
    IntervalSweep,
    Override,
    QuotedString,
    RangeSweep,
)
from hydra.errors import HydraException

from ...engine.base.errors import InputError
from ...engine.base.names import romanized
from ..readers.spelling import Spelt, as_values
from .intervals import interval_text
from .settings import hint

MAX_SWEEP = 100_000
_HYDRA_SYNTAX = re.compile(r"""\s*(['"\[{]|\w+\()""")
_WINDOWS_PATH = re.compile(r"(^|,)\s*(\\|[A-Za-z]:|\.\.?)\\[^\\]")
_UNC_IN_BRACKETS = re.compile(r"([\[,]\s*|\w\w:\s*)(?=\\\\[^\\])")
# cmd.exe passes on the single quotes that other shells take off.
_QUOTED_SWEEP = re.compile(r"'((?:glob|range|choice|interval|tag|int)\(.*\)|\[[-+.,e\d ]+\])'")
_QUOTED_ENTRIES = re.compile(r"'(\[.*\]|\{.*\})'")
_ZERO_PADDED_THOUSANDS = re.compile(r"(?=.*,0)[1-9]\d{0,2}(,\d{3})+")
_NUMBER = r"[-+]?(?:[\d._]+(?:e[-+]?\d+)?|inf)|nan|true|false"
_BARE_NUMBER = re.compile(rf"(?<![^\s\[,:(=])(?:{_NUMBER})(?![^\s\],}})])", re.IGNORECASE)
_NUMBER_AS_TEXT = re.compile(rf"(?<![^\s\[,:(])str\(\s*({_NUMBER})\s*\)", re.IGNORECASE)
_COMPUTING = re.compile(r"\b(?:range|interval|sort|int|float|bool|str|json_str)\(")
_IN_QUOTES = re.compile(r"'[^']*'|\"[^\"]*\"")
_SHUFFLED_LIST = re.compile(r"\s*shuffle\(\s*(?:list\s*=)?\s*(\[[^\[\]]*\])\s*\)\s*")


def parse_override(text: str, options: Callable[[str], Iterable[str]]) -> tuple[str, Any]:
    """The key and value of `key=value`. `options(key)` gives the names that a glob matches."""
    key, value = spelt_override(text, options)
    return key, as_values(value)


def spelt_override(text: str, options: Callable[[str], Iterable[str]]) -> tuple[str, Any]:
    """Parse as `parse_override` does, but give each typed number or truth value as a `Spelt`."""
    key, value = _split(text)
    if key in (
        "tracking.uri",
        "tracking.experiment",
        "description",
    ) and not value.lstrip().startswith(("'", '"')):
        return key, None if value == "null" else value
    if _ZERO_PADDED_THOUSANDS.fullmatch(value):
        raise InputError(f"In {text}, a comma separates the values of a sweep. {hint(value)}")
    if shuffled := _SHUFFLED_LIST.fullmatch(value):
        value = shuffled[1]
    override = _parsed(
        key, value if _IN_QUOTES.search(value) else _NUMBER_AS_TEXT.sub(r"'\1'", value)
    )
    parsed = override.value()
    if isinstance(parsed, Glob):
        if names := parsed.filter(list(options(key))):
            return key, names
        raise InputError(f"{text} matches nothing. `mmolab list` shows the names.")
    if isinstance(parsed, RangeSweep):
        return key, _range(parsed, text)
    return key, _with_spelling(override)


def _with_spelling(override: Override) -> Any:
    """Find how each number was typed, which Hydra forgets.

    The line is parsed again with a serial number in place of each, so the two results pair up.
    """
    parsed = _plain(override.value())
    key, _, line = str(override.input_line).partition("=")
    if _COMPUTING.search(_IN_QUOTES.sub("", line)):
        return parsed
    typed = _BARE_NUMBER.findall(line)
    serial = itertools.count()
    numbered = _BARE_NUMBER.sub(lambda _: str(next(serial)), line)

    def paired(value: Any, position: Any) -> Any:
        if isinstance(value, list) and isinstance(position, list):
            return list(map(paired, value, position))
        if isinstance(value, dict) and isinstance(position, dict):
            return {name: paired(item, position.get(name)) for name, item in value.items()}
        if isinstance(value, int | float) and type(position) is int:
            return Spelt(value, typed[position])
        return value

    return paired(parsed, _plain(_parsed(key, numbered).value())) if typed else parsed


def _split(text: str) -> tuple[str, str]:
    key, equals, value = (text[1:-1] if re.fullmatch("'.*'", text) else text).partition("=")
    file = value if equals else key
    if (not equals or key.strip() == "config") and file.lower().endswith((".yaml", ".yml")):
        raise InputError(f"Cannot read {text!r}. For a study file, write --config {file}")
    if not equals or key.startswith("~"):
        raise InputError(
            f"Cannot read {text!r}: write KEY=VALUE without spaces, as in algorithm=cpdea,dnea."
        )
    key = romanized(key.strip().lstrip("+"))
    quoted = _QUOTED_SWEEP.fullmatch(value)
    if key in ("algorithm", "problem"):
        quoted = quoted or _QUOTED_ENTRIES.fullmatch(value)
    return key, quoted[1] if quoted and key != "description" else value


def _quoted(text: str) -> str:
    """In Hydra's quotes, where backslashes are escapes only before a quote."""
    return "'" + re.sub(r"(\\+)(?='|$)", r"\1\1", text).replace("'", "\\'") + "'"


def _parsed(key: str, value: str) -> Override:
    # Hydra wants quotes around paths with accents, brackets or backslashes; users need not know.
    quoted = ",".join(_quoted(piece.strip()) for piece in value.split(","))
    if value.lstrip().startswith(("[", "{")):
        attempts = [_UNC_IN_BRACKETS.sub(r"\1\\\\", value)]
    elif _HYDRA_SYNTAX.match(value):
        attempts = [value]
    else:
        attempts = [quoted] if _WINDOWS_PATH.search(value) else [value, quoted]
    for attempt in attempts:
        try:
            return OverridesParser.create().parse_override(f"{key}={attempt}")
        except HydraException as error:
            cause = str(error).splitlines()[0]
    raise InputError(
        f"Cannot read {key}={value} ({cause}). Write a value, a list such as 1,2,4, "
        "range(1,5), interval(0,1) or glob(idmp_*)."
    )


def _range(sweep: RangeSweep, text: str) -> list[Any]:
    values = list(itertools.islice(sweep.range(), MAX_SWEEP + 1)) if sweep.step else []
    if not 0 < len(values) <= MAX_SWEEP:
        raise InputError(f"{text} must give between 1 and {MAX_SWEEP:,} values.")
    return values


def _plain(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, IntervalSweep):
        return interval_text(value)
    if isinstance(value, ChoiceSweep):  # Unshuffled: a random order would name a new study.
        return _plain(value.list)
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value
