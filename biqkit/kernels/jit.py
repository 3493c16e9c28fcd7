"""The one way in which biqkit compiles a function, and where the machine code is kept."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from biqkit.kernels.clock import off_the_clock

F = TypeVar("F", bound=Callable[..., Any])
# Not "nnan" or "ninf": a kernel that overflows must show it, so that its proposal is thrown away.
_FAST = {"reassoc", "contract", "arcp", "nsz", "afn"}
# Casts. In a kernel, a bare constant would widen float32 to float64, or compile a callee once more for that constant.
f32: Any = np.float32
i64: Any = np.int64
u64: Any = np.uint64


def jit(*, inner: bool = False, strict: bool = False) -> Callable[[F], F]:
    """Compile on first use. A kernel makes no arrays, so none is reference counted: that is faster all round.

    Parameters
    ----------
    inner
        Only other kernels call it, so it needs no Python wrapper and no cache entry of its own.
    strict
        Floating-point operations happen as written. Everything that a proof rests on is strict.
    """

    def compiled(function: F) -> F:
        kernel = numba.njit(
            fastmath=False if strict else _FAST,
            error_model="numpy",
            nogil=not inner,
            no_cpython_wrapper=inner,
            no_cfunc_wrapper=True,
            _nrt=False,
        )(function)
        if not inner and not numba.config.DISABLE_JIT:
            _enable_cache(kernel)
            for name in ("typeof_pyval", "_compile_for_args"):  # numba calls these only for arguments of a new type
                setattr(kernel, name, off_the_clock(getattr(kernel, name)))
        return kernel

    return compiled


def _enable_cache(kernel: Any) -> None:
    """numba tries the package's folder, then the user's cache. If both are read-only, use a private temporary one."""
    try:
        kernel.enable_caching()
    except RuntimeError:
        with suppress(OSError, RuntimeError), _private_cache():
            kernel.enable_caching()
    # Before each load numba sets up all that it needs for compiling, which takes longer than the rest of start-up.
    if hasattr(kernel._cache, "_load_overload"):
        kernel._cache.load_overload = kernel._cache._load_overload


@contextmanager
def _private_cache() -> Iterator[None]:
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir()) / f"biqkit-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != user or status.st_mode & 0o022:
        raise PermissionError(f"others can write to {folder}")
    former, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = former
