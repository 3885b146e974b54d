"""Write the pages that follow from the code and the shipped baselines, out of docs/templates.

python docs/generate.py [algorithms] [api] [leaderboard] [reproduction]
"""

import argparse
from pathlib import Path
from typing import Any

import baseline_tables
import findings
import interface
import jinja2
import standings

from mmolab.pipeline.cli.listing import algorithms, typed

DOCS = Path(__file__).parent


def _algorithm_facts() -> dict[str, Any]:
    listed = algorithms()
    variation = next(x["parameters"] for x in listed if x["name"] == "nsga2")
    return {"algorithms": listed, "variation": variation}


FACTS = {
    "algorithms": _algorithm_facts,
    "api": lambda: {"modules": interface.public_modules()},
    "leaderboard": lambda: {"standings": standings, "cost": baseline_tables.cost},
    "reproduction": lambda: {"found": findings, "cost": baseline_tables.cost},
}


def render(page: str) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(DOCS / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.filters |= {"typed": typed, "yes": lambda true: "yes" if true else "no"}
    templates.filters["one_line"] = lambda text: " ".join(text.split())
    notice = f"<!-- Written by docs/generate.py from docs/templates/{page}.md. -->\n"
    return notice + templates.get_template(f"{page}.md").render(FACTS[page]()).rstrip() + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", metavar="PAGE", help="default: all")
    pages = parser.parse_args().pages or list(FACTS)
    if unknown := set(pages) - set(FACTS):
        parser.error(f"unknown pages {sorted(unknown)}: choose from {list(FACTS)}")
    for page in pages:
        (DOCS / f"{page}.md").write_text(render(page), "utf-8")


if __name__ == "__main__":
    main()
