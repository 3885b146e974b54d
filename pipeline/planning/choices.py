"""Expand one axis of the grid into its choices: each entry with each value of its parameters."""

import contextlib
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...engine import Algorithm, Problem
from ...engine.algorithms import ALGORITHMS, get_algorithm
from ...engine.base.errors import InputError
from ...engine.base.names import choose_keys, spelt_by, suggestion
from ...engine.base.parameters import Declared, NoParameters, checked, declared, keyed_values
from ...engine.problems import BENCHMARKS
from ...engine.pymoo_adapter import adapter_revision
from ...engine.run.sizes import default_budget
from ..readers.spelling import as_declared, has_spelling
from ..spec import Component
from ..usercode.capture import problem_parameters, read_algorithm, read_problem
from ..usercode.load import blaming, load_algorithm, load_problem
from ..usercode.objects import parameters_of
from ..usercode.source import OBJECT, Arguments, Source
from ..usercode.trial import try_if_cheap
from .axes import ENTRY_KEYS, Axis, as_list, merged_axis, team
from .earlier import Earlier
from .overrides import spelt_override
from .settings import read_value

MAX_CELLS = 20_000


@dataclass(frozen=True)
class AxisValue:
    name: str
    """As its entry has it: a built-in name, or where the user's code is."""
    label: str
    components: tuple[Component, ...]
    changed: dict[str, Any]
    """The parameters that differ from their defaults."""
    values: dict[str, Any]
    """All parameters, by column name."""
    only: tuple[str, ...] | None
    """The problems that an algorithm applies to; None for all."""


class Expander:
    """Expands axes, and collects the user's code and the swept columns on the way."""

    def __init__(
        self,
        given: Mapping[str, Source] | None = None,
        version: str | None = None,
        call_seconds: float | None = None,
        earlier: Earlier | None = None,
        *,
        lacks_budget: bool = False,
    ) -> None:
        """`lacks_budget` says that the problems are to be run, and that `max_evals` is not set."""
        self.earlier, self._lacks_budget = earlier or Earlier(), lacks_budget
        self._version, self.call_seconds = version, call_seconds
        self.given = given or {}
        """Sources that are already read, by the names that the axes use."""
        self.sources: dict[str, Source] = {}
        self.swept: list[str] = []
        self._problems: dict[tuple[str, Arguments], Source] = {}
        self._read: dict[tuple[str, str], tuple[Component, type]] = {}

    def choices(self, kind: str, axis: Axis, among: list[Axis] | None = None) -> list[AxisValue]:
        """Those of all the axis's entries, or of the ones `among` them."""
        shared = {str(key): values for key, values in axis.items() if key != "name"}
        if not axis["name"]:
            raise InputError(f"The study has no {kind}. Give one, as in {kind}=NAME.")
        available = self.parameters(kind, axis) if shared else {}
        for key in shared:
            if not spelt_by(key, available):
                hint = suggestion(key, available)
                raise InputError(f"No {kind} of this study has a parameter {key!r}. {hint}")
        shared = choose_keys(shared, available, "parameter")
        choices: list[AxisValue] = []
        for entry in axis["name"] if among is None else among:
            choices += self._entry_choices(kind, entry, shared)
            refuse_large(len(choices))
        return choices

    def parameters(self, kind: str, axis: Axis) -> dict[str, Declared]:
        schemas = [schema for entry in axis["name"] for _, schema in self._members(kind, entry)]
        return {name: x for schema in schemas for name, x in declared(schema).items()}

    def with_declared_types(self, kind: str, axis: Axis, further: list[Axis] | None = None) -> Axis:
        """Read each parameter's values as text or as numbers, whichever the entries declare.

        The shared parameters apply to the `further` entries too.
        """

        def read(settings: Axis, entries: list[Axis]) -> Axis:
            if not has_spelling(settings):  # Spares loading the user's files.
                return settings
            known: list[dict[str, Declared]] = []
            for entry in entries:
                with contextlib.suppress(InputError):  # The plan reports it.
                    known.append(self.parameters(kind, {"name": [entry]}))
            return {
                key: as_declared(value, (x[name] for x in known for name in spelt_by(str(key), x)))
                for key, value in settings.items()
            }

        entries = [read(entry, [entry]) for entry in axis["name"]]
        return read(axis | {"name": entries}, entries + (further or []))

    def sweep(
        self, prefix: str, known: Mapping[str, Declared], given: Mapping[str, Any], owner: str
    ) -> list[dict[str, Any]]:
        """Every combination of the given values, checked. A list is a sweep."""
        options = {}
        for name, values in given.items():
            options[name] = options_of(known[name], values, owner)
            if len(options[name]) > 1 and prefix + name not in self.swept:
                self.swept.append(prefix + name)
        refuse_large(math.prod(map(len, options.values())))
        return [
            dict(zip(options, row, strict=True)) for row in itertools.product(*options.values())
        ]

    def _entry_choices(self, kind: str, entry: Axis, shared: dict[str, Any]) -> list[AxisValue]:
        is_own = kind == "problem" and entry["name"] not in BENCHMARKS
        if is_own and not shared and entry.keys() <= {"name", "label"}:  # Spares loading it once.
            members: list[tuple[Component, type]] = [(Component("", {}), NoParameters)]
        else:
            members = self._members(kind, entry)
        name = "+".join(component.name for component, _ in members)
        known = {key: item for _, schema in members for key, item in declared(schema).items()}
        reserved = ("name", *ENTRY_KEYS[kind])
        given = {key: values for key, values in shared.items() if key in known}
        written = {key: values for key, values in entry.items() if key not in reserved}
        given |= choose_keys(written, known, f"{name} parameter")
        only = tuple(str(x).strip() for x in as_list(entry["only"])) if "only" in entry else None
        choices = []
        for values in self.sweep(f"{kind}.", known, given, name):
            chosen = [
                (component, _parameters(component, schema, values)) for component, schema in members
            ]
            components = tuple(
                dataclasses.replace(p, parameters=keyed_values(x)) for p, x in chosen
            )
            if is_own:
                components = (self._own_problem(entry["name"], components[0].parameters),)
                name = components[0].name
            label = name if entry.get("label") is None else str(entry["label"])
            changed = {key: x for key, x in sorted(values.items()) if x != known[key].default}
            columns = {
                f"{kind}.{key}": x
                for _, own in chosen
                for key, x in dataclasses.asdict(own).items()
            }
            choices.append(AxisValue(entry["name"], label, components, changed, columns, only))
        return choices

    def _members(self, kind: str, entry: Axis) -> list[tuple[Component, type]]:
        """An entry's components, still without parameters, each with its parameter dataclass."""
        names = team(entry["name"]) if kind == "algorithm" else [entry["name"]]
        for name in names:
            if (kind, name) not in self._read:
                self._read[kind, name] = self._component(kind, name)
        return [self._read[kind, name] for name in names]

    def _component(self, kind: str, name: str) -> tuple[Component, type]:
        if kind == "problem" and name in BENCHMARKS:
            return Component(name, {}, BENCHMARKS[name].revision), BENCHMARKS[name].Parameters
        if kind == "problem":
            held = (source := self._known(name)) and source.held
            schema = (
                parameters_of(held.value, name.removeprefix(OBJECT))
                if held
                else problem_parameters(name, Path.cwd())
            )
            return Component(Path(name).name, {}), schema  # Its source depends on its arguments.
        if name in ALGORITHMS:
            return Component(name, {}, get_algorithm(name).revision), get_algorithm(name).Parameters
        source = self._known(name) or read_algorithm(name, Path.cwd())
        self.sources[source.digest] = source
        method = load_algorithm(source)  # It may inherit the revision of a built-in one.
        return Component(
            source.name, {}, method.revision, source.digest, self._version
        ), method.Parameters

    def _own_problem(self, name: str, parameters: dict[str, Any]) -> Component:
        def component(source: Source) -> Component:
            revision = adapter_revision(load_problem(source))
            return Component(source.name, parameters, revision, source.digest, self._version)

        def before_trial(source: Source, problem: Problem) -> None:
            if self._lacks_budget:
                default_budget(problem)
            unloaded = Component(source.name, parameters, version=self._version)
            self.earlier.before_trial(unloaded, source)

        arguments = tuple(sorted(parameters.items()))
        if (name, arguments) not in self._problems:
            source = self._known(name)
            if source and source.held:
                source = dataclasses.replace(source, arguments=arguments)
                with blaming(source.name):
                    problem = load_problem(source)
                if arguments:  # Without any, it was tried when it was given.
                    try_if_cheap(problem, source.name)
            elif arguments or not source:
                source = read_problem(name, Path.cwd(), arguments, self.call_seconds, before_trial)
            if load_problem(source).costly:
                source = self.earlier.settled(component(source), source)
            self._problems[name, arguments] = self.sources[source.digest] = source
        return component(self._problems[name, arguments])

    def _known(self, name: str) -> Source | None:
        if name.startswith(OBJECT) and name not in self.given:
            raise InputError(
                f"{name.removeprefix(OBJECT)} was a Python object, given to run_study. "
                "Call run_study again, or put it in a file and name that."
            )
        return self.given.get(name)


def options_of(known: Declared, values: Any, owner: str) -> list[Any]:
    """The checked values that a setting sweeps."""
    is_one_list = known.takes_list and not any(isinstance(x, list) for x in as_list(values))
    listed = [values] if is_one_list or values == [] else as_list(values)
    return list(dict.fromkeys(read_value(known, x, owner) for x in listed))


def algorithm_loader(name: str) -> Callable[[], type[Algorithm]]:
    """Gives a built-in algorithm, an installed one, or one in the user's file, in any process."""
    if name in ALGORITHMS:
        return functools.partial(get_algorithm, name)
    return functools.partial(load_algorithm, read_algorithm(name, Path.cwd()))


def _parameters(component: Component, schema: type, values: dict[str, Any]) -> Any:
    own = {key: value for key, value in values.items() if key in declared(schema)}
    return checked(schema, own, component.name)


def refuse_large(cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"The grid has {cells:,} or more cells; the limit is {MAX_CELLS:,}. "
            "Sweep fewer values, or split the study."
        )


def one_problem(text: str, overrides: list[str]) -> tuple[str, Problem]:
    settings = dict(spelt_override(override, lambda _: []) for override in overrides)
    given = {key.removeprefix("problem."): value for key, value in settings.items()}
    expander = Expander()
    axis = merged_axis("problem", {}, {**given, "name": text}, Path.cwd())
    choice, *others = expander.choices("problem", expander.with_declared_types("problem", axis))
    if others:
        raise InputError("Give one problem with one setting, not a suite or a sweep.")
    return choice.label, choice.components[0].problem(expander.sources)
