"""`mmolab list`: what can go into a study, from the declarations in the code."""

import json
import textwrap
from argparse import Namespace
from typing import Any

from ...conf import CONF
from ...engine import get_problem
from ...engine.base.parameters import declared
from ...engine.base.settings_text import as_typed
from ...engine.problems import BENCHMARKS
from ..planning.axes import known_names
from ..planning.choices import algorithm_loader
from ..planning.packaged import group_options, members
from ..readers.yaml_file import read_yaml
from ..store.baselines import PREFIX, Baseline, baseline_names
from ..terminal.console import print_table


def listing(arguments: Namespace) -> int:
    describe, show = {
        "algorithms": (algorithms, _print_algorithms),
        "problems": (problems, _print_problems),
        "studies": (studies, _print_studies),
        "baselines": (baselines, _print_baselines),
    }[arguments.kind]
    if arguments.json:
        print(json.dumps(describe(), indent=2))
    else:
        show(describe())
    return 0


def algorithms() -> list[dict[str, Any]]:
    facts = (
        "title",
        "citation",
        "keeps_local_sets",
        "can_exceed_pop_size",
        "takes_one_objective",
        "asks_one_point",
        "departures",
    )
    return [
        {
            "name": name,
            **{fact: getattr(method, fact) for fact in facts},
            "parameters": _parameters(method.Parameters),
        }
        for name in known_names("algorithm")
        for method in [algorithm_loader(name)()]
    ]


def problems() -> list[dict[str, Any]]:
    facts = ("n_var", "n_obj", "pop_size", "max_evals")
    return [
        {
            "name": name,
            **{fact: getattr(get_problem(name), fact) for fact in facts},
            "suites": [x for x in group_options("problem") if name in members("problem", x)],
            "source": benchmark.source,
            "parameters": _parameters(benchmark.Parameters),
        }
        for name, benchmark in BENCHMARKS.items()
    ]


def studies() -> list[dict[str, Any]]:
    return [
        {"name": name, "description": read_yaml(CONF / "study" / f"{name}.yaml")["description"]}
        for name in group_options("study")
    ]


def baselines() -> list[dict[str, Any]]:
    return [
        {
            "name": PREFIX + name,
            "description": manifest.setting("description"),
            "runs": len(manifest),
            "seeds": len(manifest.seeds),
            **{
                f"{kind}s": list(dict.fromkeys(entry.columns[kind] for entry in manifest.entries))
                for kind in ("algorithm", "problem")
            },
        }
        for name in baseline_names()
        for manifest in [Baseline.named(name).manifest]
    ]


def _parameters(schema: type) -> dict[str, dict[str, Any]]:
    return {
        name: {"default": item.default, "allowed": item.allowed, "meaning": item.meaning}
        for name, item in declared(schema).items()
    }


def typed(value: Any) -> str:
    """A default value as it is written in an override."""
    return "null" if value is None else str(as_typed(value, gap=","))


def _print_algorithms(items: list[dict[str, Any]]) -> None:
    for item in items:
        lines = [
            item["citation"],
            f"Keeps local Pareto sets: {'yes' if item['keeps_local_sets'] else 'no'}. "
            f"Can return more than N solutions: {'yes' if item['can_exceed_pop_size'] else 'no'}.",
            f"Takes one objective: {'yes' if item['takes_one_objective'] else 'no'}.",
            "Asks for one point at a time: on a costly problem, a run keeps 1 worker busy."
            * item["asks_one_point"],
            *(
                f"{name}={typed(x['default'])}: {x['meaning']} ({x['allowed']})"
                for name, x in item["parameters"].items()
            ),
            *(f"Note: {departure}" for departure in item["departures"]),
        ]
        print(f"{item['name']}: {item['title']}")
        for line in filter(None, lines):
            print(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="      "))
        print()


def _print_problems(items: list[dict[str, Any]]) -> None:
    columns = ["name", "n_var", "n_obj", "pop_size", "max_evals"]
    rows = (
        [
            *(item[column] for column in columns),
            " ".join(item["suites"]),
            " ".join(f"{name}={typed(x['default'])}" for name, x in item["parameters"].items()),
        ]
        for item in items
    )
    print_table([*columns, "suites", "parameters"], rows)


def _print_studies(items: list[dict[str, Any]]) -> None:
    print_table(["name", "description"], (list(item.values()) for item in items))


def _print_baselines(items: list[dict[str, Any]]) -> None:
    rows = (
        [x["name"], len(x["algorithms"]), len(x["problems"]), x["seeds"], x["description"]]
        for x in items
    )
    print_table(["name", "algorithms", "problems", "seeds", "description"], rows)
