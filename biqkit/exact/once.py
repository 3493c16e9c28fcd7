"""Looking at each program only once, however many parts of the solver ask."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from biqkit.exact.program import Program

T = TypeVar("T")


def once(look: Callable[[Program], T]) -> Callable[[Program], T]:
    """Keep a function's answer with the program, as `cached_property` does for a method."""
    key = f"{look.__module__}.{look.__name__}"

    @wraps(look)
    def remembered(program: Program) -> T:
        known = vars(program)
        if key not in known:
            known[key] = look(program)
        answer: T = known[key]
        return answer

    return remembered
