"""Take a problem or an algorithm from a user's module, and check that it can be used."""

import dataclasses
import inspect
import pickle
import re
import reprlib
import types
from collections.abc import Callable
from typing import Any

from ...engine import Algorithm, InputError, Problem, from_pymoo
from ...engine.base.names import unknown
from ...engine.base.parameters import NoParameters, declared, parameter
from ...engine.pymoo_adapter import is_pymoo
from .declared import declared_problem
from .source import Arguments

RESERVED_PARAMETERS = ("name", "label", "only", "seed", "pop_size", "max_evals")
_PLAIN = {"bool": bool, "int": int, "float": float, "str": str}
_ANY = bool | int | float | str | None
_TEXT_LITERAL = re.compile(r"(typing\.)?Literal\[('[^']*',? ?)+\]( \| None)?")


def choose_attribute(module: types.ModuleType, attribute: str, kind: str) -> str:
    """Check the attribute, or name the module's only problem or algorithm if none is given."""
    candidates = _problems_in(module) if kind == "problem" else _algorithms_in(module)
    if attribute and not hasattr(module, attribute):
        functions = _names_of(module, inspect.isfunction)
        raise unknown(attribute, candidates or functions, kind)
    if attribute or len(candidates) == 1:
        return attribute or candidates[0]
    if candidates:
        raise InputError(
            f"There are several {kind}s: {', '.join(candidates)}. "
            f"Name one, as in FILE.py:{candidates[0]}."
        )
    example = {
        "problem": "problem = Problem(function, lower=[0, 0], upper=[1, 1], n_obj=2)",
        "algorithm": "class Mine(Algorithm)",
    }
    raise InputError(f"Found no {kind}. Name one as FILE.py:NAME, or define `{example[kind]}`.")


def is_factory(value: Any) -> bool:
    return callable(value) and not isinstance(value, Problem) and not _is_algorithm(value)


def as_problem(value: Any, name: str, arguments: Arguments = ()) -> Problem:
    """From a Problem, a pymoo problem, a class or function that makes one, or a declared model."""
    if declared_by_file := declared_problem(value, arguments):
        return declared_by_file
    if is_factory(value):
        if needed := [x for x in required_arguments(value) if x not in dict(arguments)]:
            setting = f"problem.{needed[0]}=VALUE"
            if isinstance(value, type) or arguments:
                raise InputError(f"{name} needs the arguments {', '.join(needed)}. Give {setting}.")
            raise InputError(
                f"{name} is a function of {', '.join(needed)}, not a problem. Wrap it and name the "
                "result:\n    from mmolab.engine import Problem\n"
                f"    problem = Problem({name}, lower=[0, 0], upper=[1, 1], n_obj=2)\n"
                "Add batch=False if it takes one solution at a time. If it takes its variables by "
                "name and returns a dict, use Problem.from_variables. "
                f"If it returns a Problem, give {setting}."
            )
        value, name = value(**dict(arguments)), f"{name}()"
    if is_pymoo(value):
        return from_pymoo(value)
    if hasattr(value, "fitness") and hasattr(value, "get_bounds"):
        raise InputError(
            f"{name} is a pygmo problem. Wrap it and name the result:\n"
            f"    udp = {name}\n"
            "    problem = Problem(udp.fitness, *udp.get_bounds(), udp.get_nobj(), batch=False)\n"
            "Add n_constr=udp.get_nic() if it has inequality constraints."
        )
    if not isinstance(value, Problem):
        raise InputError(f"{name} is {reprlib.repr(value)}, not a Problem or a pymoo problem.")
    return value


def as_algorithm(value: Any, name: str, *, by_name: bool = True) -> type[Algorithm]:
    """`by_name` says that other processes must find the class by its name."""
    if not _is_algorithm(value):
        raise InputError(
            f"{name} is {reprlib.repr(value)}, not a subclass of mmolab.engine.Algorithm."
        )
    algorithm: type[Algorithm] = value
    if missing := sorted(algorithm.__abstractmethods__):
        raise InputError(f"{name} must define {' and '.join(missing)}.")
    schema: type = algorithm.Parameters
    if not (isinstance(schema, type) and dataclasses.is_dataclass(algorithm.Parameters)):
        raise InputError(f"{name}.Parameters must be a class marked @dataclass(frozen=True).")
    for field in declared(schema).values():
        if field.name in RESERVED_PARAMETERS or not field.name.isascii():
            raise InputError(
                f"Rename the parameter {field.name!r} of {name}: names must be ASCII "
                f"and none of {', '.join(RESERVED_PARAMETERS)}."
            )
        if field.default is dataclasses.MISSING:
            raise InputError(f"Give the parameter {field.name!r} of {name} a default.")
        field.check(field.default, name)
    try:
        pickle.dumps((algorithm, schema) if by_name else None)
    except (pickle.PicklingError, AttributeError) as error:
        raise InputError(
            f"{name} cannot be pickled: define it and its Parameters outside any function."
        ) from error
    return algorithm


def _is_algorithm(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Algorithm)


def _names_of(module: types.ModuleType, is_wanted: Callable[[Any], bool]) -> list[str]:
    """One public name for each wanted value, leaving out imported classes."""
    by_value = {
        id(value): name
        for name, value in vars(module).items()
        if not name.startswith("_")
        and is_wanted(value)
        and (not isinstance(value, type) or value.__module__ == module.__name__)
    }
    return list(by_value.values())


def _problems_in(module: types.ModuleType) -> list[str]:
    """Name the problems, or else the classes of problems, or else whatever is called `problem`."""
    names = _names_of(module, lambda value: isinstance(value, Problem) or is_pymoo(value))
    instances = [name for name in names if not isinstance(getattr(module, name), type)]
    return instances or names or [name for name in vars(module) if name == "problem"]


def _algorithms_in(module: types.ModuleType) -> list[str]:
    """Name the complete algorithms, or else the abstract ones."""
    names = _names_of(module, _is_algorithm)
    return [name for name in names if not inspect.isabstract(getattr(module, name))] or names


def required_arguments(function: Callable[..., Any]) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # Compiled functions may have no signature.
        return ["x"]
    return [
        p.name
        for p in parameters
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def parameters_of(value: Any, name: str) -> type:
    """Describe the keyword arguments of a problem's factory as a dataclass, like a benchmark's.

    At its defaults the factory is called without arguments.
    """
    if not is_factory(value):
        return NoParameters
    try:
        arguments = inspect.signature(value).parameters.values()
    except ValueError:  # Compiled functions may have no signature.
        return NoParameters
    fields = [
        (x.name, _kind(x), parameter(_default(x), "", omit_default=True))
        for x in arguments
        if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY)
    ]
    return dataclasses.make_dataclass(name, fields, frozen=True)


def _default(argument: inspect.Parameter) -> Any:
    """Return the default, or a placeholder if no setting can express it."""
    default = argument.default
    if _is_numbers(default):
        return tuple(default)
    return default if isinstance(default, _ANY) else "(default)"


def _kind(argument: inspect.Parameter) -> Any:
    default, hint = argument.default, argument.annotation
    if _is_numbers(default):
        return tuple[int, ...] | tuple[float, ...]
    if kind := _PLAIN.get(getattr(hint, "__name__", str(hint))):
        return kind | None if default is None else kind
    words = set(re.findall(r"\w+", str(hint))) - {"typing", "Optional", "Union", "None"}
    if words == {"str"} or _TEXT_LITERAL.fullmatch(str(hint)):  # An annotation may be text itself.
        return str | None
    if isinstance(default, str) and words & {"int", "float"}:
        return _ANY
    if type(default) is int:  # `load=1` seldom means that 1.5 is ruled out.
        return int | float
    return type(default) if type(default) in _PLAIN.values() else _ANY


def _is_numbers(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) and len(value) > 0
    return is_list and all(type(item) in (int, float) for item in value)
