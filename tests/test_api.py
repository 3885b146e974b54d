import doctest
import importlib
import inspect
import runpy
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MODULES = runpy.run_path(str(ROOT / "docs/interface.py"))["public_modules"]()
CALLABLES = [pytest.param(module, x, id=x.name) for module in MODULES for x in module.members]
RELEASED = {
    "engine": "Algorithm InputError Problem Reference Result Task from_pymoo get_problem minimize "
    "parameter",
    "engine.indicators": "cover_ratio hypervolume igd igd_plus igdm subset_counts",
    "engine.problems.map": "facility_map",
    "engine.scoring": "INDICATORS REVISION Indicator Scores curves pooled_reference score",
    "analysis.published": "check_conclusions compare_published",
    "analysis.study": "Study",
    "pipeline": "load_run load_study",
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_names_stay_public(name):
    module = importlib.import_module(f"mmolab.{name}")
    assert module in [x.value for x in MODULES]
    assert set(RELEASED[name].split()) <= {x for x in module.__all__ if hasattr(module, x)}


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.name)
def test_constants_are_explained(module):
    constants = set(module.value.__all__) - {x.name for x in module.members}
    assert set(module.section("attribute")) == constants


@pytest.mark.parametrize(("module", "public"), CALLABLES)
def test_arguments_results_and_members_are_explained(module, public):
    arguments = [name.lstrip("*") for name in public.section("param")]
    if inspect.isfunction(public.value):
        signature = inspect.signature(public.value)
        assert arguments == list(signature.parameters)
        assert bool(public.doc.returns) == (signature.return_annotation is not None)
    elif not issubclass(public.value, Exception):
        expected = {*inspect.signature(public.value).parameters, *public.value.__annotations__}
        expected = {name for name in expected if not name.startswith("_")}
        assert set(arguments) <= expected <= {*arguments, *public.section("attribute")}
        assert all(member.doc.description for member in public.members)


@pytest.mark.parametrize(("module", "public"), CALLABLES)
def test_the_example_runs(module, public, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    names = {name: getattr(module.value, name) for name in module.value.__all__}
    text = "\n".join(example.description for example in public.doc.examples)
    example = doctest.DocTestParser().get_doctest(
        text, names | {"__name__": "__main__"}, public.name, None, 0
    )
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed
