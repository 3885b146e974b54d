"""The options of `mmolab report`: those of a style file, and the flags that override them."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ...analysis.output.report_style import ReportStyle, read_style
from ...engine import InputError
from ...engine.base.names import choose_keys
from ...engine.base.parameters import checked, declared
from ..planning.settings import ReportSettings
from ..readers.text import file_error
from ..readers.yaml_file import read_yaml

_FLAGS = ("control", "indicators", "alpha", "algorithms", "problems")


def given_options(arguments: Namespace) -> dict[str, Any]:
    """Collect what the user asks for, as keywords of `write_report`."""
    options = read_style_file(arguments.style) if arguments.style else {}
    flags = {name: getattr(arguments, name) for name in _FLAGS}
    return options | {name: value for name, value in flags.items() if value is not None}


def read_style_file(path: Path) -> dict[str, Any]:
    """Read and check a style file, or the `report` part of a study file."""
    content = read_yaml(path)
    content = content.get("report", content)
    if not content or not isinstance(content, dict):
        raise file_error(path, "expected lines of settings, such as `marks: platemo`.")
    try:
        options = choose_keys(content, declared(ReportSettings), "style setting")
        options.pop("within", None)  # A study's designs were found with it when it ran.
        if isinstance(options.get("indicators"), str):
            options["indicators"] = [name.strip() for name in options["indicators"].split(",")]
        style = read_style({x: options[x] for x in declared(ReportStyle) if x in options})
        settings = checked(ReportSettings, options | vars(style), "a report")
    except InputError as error:
        raise file_error(path, str(error)) from None
    return {name: getattr(settings, name) for name in options}
