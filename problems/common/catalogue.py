"""All problems: each module in `problems/` that ends in a `PROBLEM`."""

import pkgutil
from functools import cache
from importlib import import_module

import biqkit.problems
from biqkit.model.errors import InputError
from biqkit.model.options import Option
from biqkit.problems.common.declaration import Problem


@cache
def problems() -> dict[str, Problem]:
    """By name, in the order in which they are listed to users."""
    names = [module.name for module in pkgutil.iter_modules(biqkit.problems.__path__)]
    modules = [import_module(f"biqkit.problems.{name}") for name in names]
    declared = [module.PROBLEM for module in modules if hasattr(module, "PROBLEM")]
    declared.sort(key=lambda problem: problem.position)
    return {problem.name: problem for problem in declared}


def problem_named(name: str) -> Problem:
    if name not in problems():
        raise InputError(f"unknown problem {name!r}; the problems are {', '.join(problems())}")
    return problems()[name]


def all_options() -> dict[str, Option]:
    """The options that any problem has, by name."""
    return {
        name: option for problem in problems().values() for name, option in problem.options.items()
    }
