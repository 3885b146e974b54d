"""Pages of HTML, made of sections of text, tables and pictures."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from .drawing import Picture
from .table import Table

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.tests |= {
    "download": lambda item: isinstance(item, Download),
    "table": lambda item: isinstance(item, Table),
    "picture": lambda item: isinstance(item, Picture),
}
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


@dataclass(frozen=True)
class Download:
    """A CSV file that is too large to show."""

    text: str
    file: str


Item = str | Table | Picture | Download | None


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]

    @property
    def tables(self) -> list[Table]:
        return [item for item in self.items if isinstance(item, Table)]

    def reworded(self, words: Callable[[str], str]) -> "Section":
        def reword(item: Item) -> Item:
            if isinstance(item, Picture):
                return dataclasses.replace(item, caption=words(item.caption))
            if isinstance(item, Table):
                return item.reworded(words)
            return words(item) if isinstance(item, str) else item

        return Section(self.title, list(map(reword, self.items)))


def render(template: str, **content: Any) -> str:
    return _TEMPLATES.get_template(template).render(content)
