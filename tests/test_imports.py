"""The layers, and the sub-packages within them, import only what docs/development.md allows."""

import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ENGINE = {"engine", "numpy", "numba", "scipy", "moocore"}
LIBRARIES = {
    "engine": ENGINE,
    "analysis": ENGINE
    | {"analysis", "pandas", "matplotlib", "fontTools", "jinja2", "markupsafe", "openpyxl"}
    | {"plotly"},
    "conf": set(),
}
# A line may import only from the lines after it. Names joined by + may import each other.
ORDERS = {
    "pipeline": [
        "cli",
        "study+description+designs+saved_config repeat",
        "tuning",
        "collector",
        "execution tracking earlier",
        "planning store",
        "spec",
        "usercode",
        "readers terminal",
    ],
    "analysis": [
        "report designs",
        "figures published",
        "compare",
        "study",
        "grouping",
        "output",
        "tuning directions",
    ],
    "engine": [
        "scoring contract",
        "run",
        "algorithms problems",
        "algorithm+problem+calling+declarations+variables+reference+pymoo_adapter+indicators+tables"
        "+named_model",
        "operators",
        "base",
    ],
    "engine/operators": [
        "variation",
        "diversity",
        "dominance",
        "geometry",
        "random ordering exact_sums gaussian_process",
    ],
}
SOLE_IMPORTERS = {
    "ray": ["pipeline/execution/on_ray"],
    "optuna": ["pipeline/tuning/sampler.py"],
    "mlflow": ["pipeline/tracking"],
    "matplotlib": ["analysis/figures", "analysis/output"],
}


def imported(source, package):
    """The full names that a module in `package` imports, anywhere in its text."""
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            names |= {".".join(filter(None, [*base, node.module, x.name])) for x in node.names}
    return {name.removeprefix("mmolab.") for name in names}


def modules(folder):
    for path in sorted((ROOT / folder).rglob("*.py")):
        relative = path.relative_to(ROOT)
        yield relative, imported(path.read_text("utf-8"), relative.parts[:-1])


def tops(names):
    return {name.split(".")[0] for name in names} - sys.stdlib_module_names


def places(folder):
    """For each member of a folder, its line and its group on that line."""
    lines = enumerate(ORDERS[folder])
    return {x: (i, group) for i, line in lines for group in line.split() for x in group.split("+")}


def against_the_order(folder, member, names):
    order, prefix = places(folder), folder.replace("/", ".") + "."
    used = {name.removeprefix(prefix).split(".")[0] for name in names if name.startswith(prefix)}
    # What the folder's own __init__ passes on would hide where a name comes from.
    hidden = used - set(order) - {"DEFAULT_WORKSPACE", "VERSION"}
    own = order[member]
    return hidden | {x for x in used & set(order) if order[x] != own and order[x][0] <= own[0]}


@pytest.mark.parametrize("layer", LIBRARIES)
def test_a_layer_imports_only_what_it_may(layer):
    for path, names in modules(layer):
        assert tops(names) <= LIBRARIES[layer], path


@pytest.mark.parametrize("folder", ORDERS)
def test_sub_packages_import_downwards(folder):
    seen = set()
    for path, names in modules(folder):
        if (member := path.relative_to(folder).parts[0].removesuffix(".py")) != "__init__":
            seen.add(member)
            assert not against_the_order(folder, member, names), path
    assert seen == set(places(folder))


@pytest.mark.parametrize("library", SOLE_IMPORTERS)
def test_a_heavy_library_has_one_home(library):
    for layer in ("engine", "analysis", "pipeline"):
        for path, names in modules(layer):
            if library in tops(names):
                assert any(map(path.is_relative_to, SOLE_IMPORTERS[library])), path


def test_the_checks_see_relative_and_nested_imports():
    source = "from ...pipeline import cli\nfrom . import x\ndef f():\n    import ray.util, os"
    assert tops(imported(source, ("engine", "operators"))) == {"pipeline", "engine", "ray"}
    source = "from ..spec import Cell\nfrom ..planning import plan\nfrom .. import cli, run_study"
    names = imported(source, ("pipeline", "store"))
    assert against_the_order("pipeline", "store", names) == {"planning", "cli", "run_study"}
