"""What biqkit raises and warns about."""

import inspect
import warnings
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """The input or an option is invalid, or a file cannot be read or written.

    It is a `ValueError`. Its message names the file and the line, where they are known, and then
    the cause. The three parameters are also its attributes.

    Parameters
    ----------
    cause
        What is wrong, in words.
    file
        The file in which it is wrong, or None.
    line
        The number of the line, counted from 1, or None.

    Examples
    --------
    >>> import biqkit
    >>> try:
    ...     biqkit.qubo([[1, 2, 3], [4, 5, 6]])
    ... except biqkit.InputError as error:
    ...     print(error.cause)
    expected a square matrix, not one of shape (2, 3)
    """

    def __init__(self, cause: str, file: object = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = []
        if self.file is not None:
            place.append(str(self.file))
        if self.line is not None:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class ProofError(ValueError):
    """A proof does not establish what it claims, or what was demanded of it.

    It is a `ValueError`, which `biqkit.verify` raises. Its message says which check failed.

    Examples
    --------
    A proof of a maximum cut says nothing about the cliques of the same graph:

    >>> import biqkit
    >>> edges = [("a", "b"), ("b", "c"), ("a", "c")]
    >>> result = biqkit.maxcut(edges, proof="cut.proof")
    >>> try:
    ...     biqkit.verify(edges, "cut.proof", problem="clique")
    ... except biqkit.ProofError as error:
    ...     print(error)
    the proof has problem maxcut, but problem clique was demanded
    """


class InputWarning(UserWarning):
    """The input was taken in a way that its author may not expect.

    It is a `UserWarning`. biqkit issues it when it had to guess, left something unused, or has
    other news of a run that goes on. The filters of Python's `warnings` module can silence it, or
    turn it into an error.

    Examples
    --------
    The edge has a length, but no weight:

    >>> import biqkit
    >>> import warnings
    >>> import networkx as nx
    >>> graph = nx.Graph([("a", "b", {"length": 5})])
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", biqkit.InputWarning)
    ...     result = biqkit.maxcut(graph)
    >>> print(caught[0].message)
    no edge has a 'weight', so all weigh 1; weight='length' would use that
    """


class MissingExtraError(ImportError):
    """A feature needs an optional dependency."""


def note(message: str, file: object = None) -> None:
    """Warn the user, with an `InputWarning`, of how the input was interpreted."""
    # The warning names the user's line, which is the nearest caller outside the package.
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("biqkit."):
        level, frame = level + 1, frame.f_back
    text = message if file is None else f"{file}: {message}"
    warnings.warn(text, InputWarning, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'this needs the "{extra}" extra. In the biqkit checkout, run: '
            f'pip install ".[{extra}]". With a wheel, add "[{extra}]" to its file name'
        ) from error
