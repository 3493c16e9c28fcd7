"""BLAS on one thread: the matrices are small, and the cores are better spent on other nodes."""

import sys
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[Any]:
    """It holds for the libraries that are loaded by now."""
    return _controller("scipy.linalg" in sys.modules).limit(limits=1)


@cache
def _controller(with_scipy: bool) -> ThreadpoolController:
    """Finding the libraries is slow, so it is done once, and once more after scipy has brought its own."""
    return ThreadpoolController()
