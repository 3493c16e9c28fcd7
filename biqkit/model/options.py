"""The options of a solve and of reading a file. Each is declared here, with its flag.

The Python functions and the command line both parse what they get into these objects.
"""

import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from numbers import Integral
from os import PathLike
from typing import Annotated, Any, NamedTuple, get_args

from biqkit.model.errors import InputError
from biqkit.model.points import Solution
from biqkit.model.progress import Progress
from biqkit.model.result import Result
from biqkit.model.settings import ENGINES, is_parameter

FilePath = str | PathLike[str]
Hook = Callable[[Any], Iterable[Any] | None]


@dataclass(frozen=True)
class Flag:
    """How an annotated field or argument appears on the command line.

    Attributes
    ----------
    metavar
        What the help calls the value. A switch has none.
    help
        One sentence.
    spellings
        The default is the name with two dashes.
    label
        The caption of the option's field on the web page, if it has one.
    """

    metavar: str
    help: str
    spellings: tuple[str, ...] = ()
    label: str = ""


class Option(NamedTuple):
    """An argument with a `Flag`. `kind` is the type that it has on the command line."""

    name: str
    kind: type
    default: Any
    flag: Flag


def options_of(declaration: Callable[..., Any]) -> list[Option]:
    """The arguments of a function, or the fields of a dataclass, that are annotated with a flag."""
    options = []
    for name, argument in inspect.signature(declaration).parameters.items():
        marks = getattr(argument.annotation, "__metadata__", ())
        if marks and isinstance(marks[0], Flag):
            kind = get_args(argument.annotation)[0]
            first = (get_args(kind) or [kind])[0]  # A union is read as its first type.
            options.append(Option(name, first, argument.default, marks[0]))
    return options


@dataclass(frozen=True)
class Options:
    """What every solve takes. `option_docs.py` explains them.

    An option that has the name of a parameter overrides that parameter.
    """

    time_limit: Annotated[float | None, Flag("S", "Stop after S seconds.")] = None
    node_limit: Annotated[int | None, Flag("N", "Stop after N nodes.")] = None
    gap: Annotated[float | None, Flag("G", "Stop at this relative gap; 0.01 is 1%.")] = None
    root_only: Annotated[bool | None, Flag("", "Stop after the root node.")] = None
    seed: Annotated[
        int | None, Flag("N", "With one worker and no time limit, a seed repeats a run.")
    ] = None
    workers: Annotated[int | None, Flag("N", "The cores to use; by default all.")] = None
    engine: Annotated[str | None, Flag("NAME", f"One of {', '.join(ENGINES)}.")] = None
    params: Annotated[
        FilePath | Mapping[str, Any] | None, Flag("FILE", "Read parameters from a .param file.")
    ] = None
    initial: Annotated[
        FilePath | Solution | Result | None,
        Flag("FILE", "Start from this feasible solution: labels, or a saved result."),
    ] = None
    checkpoint: Annotated[
        FilePath | None, Flag("FILE", "Save the search here, now and then and at the end.")
    ] = None
    checkpoint_every: Annotated[float, Flag("S", "Seconds between checkpoints.")] = 60
    resume: Annotated[FilePath | None, Flag("FILE", "Go on from a checkpoint.")] = None
    proof: Annotated[FilePath | None, Flag("FILE", "Write a proof for 'biqkit verify'.")] = None
    callback: Callable[[Progress], object] | None = None
    before: Hook | None = None
    during: Hook | None = None
    after: Hook | None = None
    executor: Executor | None = None
    reading: Mapping[str, Any] | None = None
    all_optima: Annotated[bool, Flag("", "List every optimal solution.")] = False
    solutions: Annotated[int | None, Flag("K", "List the K best solutions.")] = None
    absolute_gap: Annotated[
        float | None, Flag("G", "Stop when the bound is this near to the best solution.")
    ] = None
    verbose: bool = False
    hint: FilePath | Solution | Result | None = None

    def __post_init__(self) -> None:
        if not self.checkpoint_every > 0:
            raise InputError("checkpoint_every must be positive")
        count = self.solutions
        if count is not None and (
            isinstance(count, bool) or not isinstance(count, Integral) or count < 1
        ):
            raise InputError(f"solutions must be a whole number from 1 on, not {count!r}")
        if self.wants_pool and self.proof is not None:
            raise InputError("a proof is of one optimum, and cannot cover a list of solutions")
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                "executor must be a concurrent.futures.Executor; "
                "for Dask, pass client.get_executor(pure=False)"
            )

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        """The options that a Python function was called with. None stands for the default."""
        for name in keywords.keys() - cls.names():
            nearest = difflib.get_close_matches(name, cls.names(), 1, 0)[0]
            raise TypeError(
                f"unknown option {name!r}; the nearest is {nearest!r}, "
                "and parameters go in params={...}"
            )
        return cls(**{name: value for name, value in keywords.items() if value is not None})

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @property
    def wants_pool(self) -> bool:
        """Whether a solution pool is wanted, and not just one optimum."""
        return bool(self.all_optima or self.solutions)

    @property
    def overrides(self) -> dict[str, Any]:
        """The parameters that are set by an option of their own."""
        given = {name: getattr(self, name) for name in self.names() if is_parameter(name)}
        return {name: value for name, value in given.items() if value is not None}


@dataclass(frozen=True)
class Reading:
    """Options that say how to read a file, where its content is ambiguous."""

    format: Annotated[
        str | None, Flag("NAME", "The input's format, if it is not obvious.", label="Format")
    ] = None
    decimal: Annotated[
        str | None, Flag("MARK", "A table's decimal mark: '.' or ','.", label="Decimal mark")
    ] = None
    header: Annotated[
        bool | None,
        Flag(
            "",
            "Whether a table's first row names its columns.",
            ("--header/--no-header",),
            "Column names",
        ),
    ] = None
    weight: Annotated[
        str | None,
        Flag(
            "NAME",
            "The column or attribute that holds the weights, or 'none'.",
            label="Weight column",
        ),
    ] = None
    comments: Annotated[
        bool | None,
        Flag(
            "",
            "Whether a table's lines that start with # or % are comments.",
            ("--comments/--no-comments",),
            "Comments",
        ),
    ] = None
    entry: Annotated[
        str | None, Flag("NAME", "Which of a file's several instances to read.", label="Entry")
    ] = None
    once: Annotated[
        bool,
        Flag("", "Count an edge once, however often it is listed.", label="Count each edge once"),
    ] = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {self.decimal!r}")

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any] | None) -> "Reading":
        """The `reading` argument of a Python function."""
        names = [field.name for field in fields(cls)]
        if not isinstance(given, Mapping | None):
            raise TypeError(f"reading must be a mapping, such as {{'format': 'lp'}}, not {given!r}")
        for name in (given or {}).keys() - names:
            raise TypeError(f"reading has no key {name!r}; its keys are {', '.join(names)}")
        return cls(**given or {})
