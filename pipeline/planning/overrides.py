"""Command-line overrides, parsed by Hydra into plain values. A grid becomes a list."""

import itertools
import re
from collections.abc import Callable, Iterable
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import (
    Glob,
    IntervalSweep,
    Override,
    QuotedString,
    RangeSweep,
)
from hydra.errors import HydraException

from ...engine.base.errors import InputError
from ...engine.base.names import romanized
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


def parse_override(text: str, options: Callable[[str], Iterable[str]]) -> tuple[str, Any]:
    """The key and value of `key=value`. `options(key)` gives the names that a glob matches."""
    key, value = _split(text)
    if key in (
        "tracking.uri",
        "tracking.experiment",
        "description",
    ) and not value.lstrip().startswith(("'", '"')):
        return key, None if value == "null" else value
    if _ZERO_PADDED_THOUSANDS.fullmatch(value):
        raise InputError(f"In {text}, a comma separates the values of a sweep. {hint(value)}")
    override = _parsed(key, value)
    parsed = override.value()
    if isinstance(parsed, Glob):
        if names := parsed.filter(list(options(key))):
            return key, names
        raise InputError(f"{text} matches nothing. `mmolab list` shows the names.")
    if isinstance(parsed, RangeSweep):
        return key, _range(parsed, text)
    if override.is_choice_sweep():
        return key, [_plain(choice) for choice in override.sweep_iterator()]
    return key, _plain(parsed)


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
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value
