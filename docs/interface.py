"""The public interface, as its docstrings describe it."""

import functools
import importlib
import inspect
from dataclasses import dataclass
from typing import Any

import docstring_parser

PUBLIC_MODULES = (
    "mmolab.engine",
    "mmolab.pipeline",
    "mmolab.analysis",
    "mmolab.engine.indicators",
    "mmolab.engine.scoring",
    "mmolab.engine.problems.map",
    "mmolab.analysis.study",
    "mmolab.analysis.published",
)
"""The names in each one's `__all__` are public."""


@dataclass(frozen=True)
class Documented:
    """A module, a function, a class or a member of one."""

    name: str
    value: Any

    @functools.cached_property
    def doc(self) -> docstring_parser.Docstring:
        return docstring_parser.parse(self.value.__doc__, docstring_parser.DocstringStyle.GOOGLE)

    def section(self, kind: str) -> dict[str, str]:
        """The meaning of each "param" or "attribute", by its name."""
        return {x.arg_name: x.description for x in self.doc.params if x.args[0] == kind}

    @property
    def signature(self) -> str:
        """Without the annotations, which name private aliases."""
        is_error = inspect.isclass(self.value) and issubclass(self.value, Exception)
        if is_error or not callable(self.value):
            return self.name
        parameters = [
            x.replace(annotation=x.empty, default=_shown(x.default))
            for x in inspect.signature(self.value).parameters.values()
            if x.name != "self" and not x.name.startswith("_")
        ]
        return f"{self.name}{inspect.Signature(parameters)}".replace("=Ellipsis", "=...")

    @property
    def members(self) -> list["Documented"]:
        """A module's public functions and classes, or a class's methods and properties."""
        if inspect.ismodule(self.value):
            found = {name: getattr(self.value, name) for name in self.value.__all__}
            return [Documented(name, x) for name, x in found.items() if callable(x)]
        kinds = property | functools.cached_property | classmethod
        return [
            Documented(name, getattr(self.value, name))
            for name, x in vars(self.value).items()
            if (inspect.isfunction(x) or isinstance(x, kinds))
            and not name.startswith("_")
            and name not in self.section("attribute")
            # What a class implements for an internal base class is internal too.
            and not any(hasattr(base, name) for base in self.value.__bases__)
        ]


def public_modules() -> list[Documented]:
    return [Documented(name, importlib.import_module(name)) for name in PUBLIC_MODULES]


def _shown(default: Any) -> Any:
    """A function's text holds its address, which changes from one process to the next."""
    return ... if inspect.isfunction(default) else default
