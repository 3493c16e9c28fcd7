"""Finding the smallest shift that a certificate accepts, and the time to do so on a large subproblem."""

import math
import time
from collections.abc import Callable
from functools import cache

import numpy as np

from biqkit.bounds.certificate.certificate import Certificate
from biqkit.model.numbers import Array

MOST_CERTIFIED = 12_000  # the dense matrix then takes 1.2 GB
MOST_EXACT = 900  # up to here an eigenvalue takes a moment, even after a limit
_LANCZOS_STEPS = 120


def tighten(certificate: Certificate, should_stop: Callable[[], bool]) -> float:
    """Bring the bound down to about `d + n lambda_max(-Z)`. Returns the shift that did it, or NaN."""
    if not math.isfinite(certificate.error(0)):
        return math.nan
    if len(certificate.matrix) <= MOST_EXACT:
        least = np.linalg.eigvalsh(certificate.matrix.T)[0]
        doubt = certificate.error(least)
    else:
        least, doubt = _least_eigenvalue(certificate.matrix, should_stop)
    for shift in (doubt - least, 8 * doubt - least):
        if certificate.factor(shift, should_stop) is not None:
            return float(shift)
    return math.nan


def _least_eigenvalue(matrix: Array, should_stop: Callable[[], bool]) -> tuple[float, float]:
    """By the method of Lanczos, with a generous guess at its error."""
    from scipy.linalg import blas, eigvalsh_tridiagonal

    vector, previous = np.random.default_rng(0).standard_normal(len(matrix)), np.zeros(len(matrix))
    diagonal, beside = [], [0.0]
    vector /= np.linalg.norm(vector)
    for _ in range(_LANCZOS_STEPS):
        if should_stop():
            return math.nan, math.nan
        image = blas.dsymv(1.0, matrix.T, vector, lower=1) - beside[-1] * previous
        diagonal.append(image @ vector)
        image -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(image)))
        if not beside[-1] > 0:
            break
        previous, vector = vector, image / beside[-1]
    values = eigvalsh_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))
    return values[0], 0.1 * abs(values[0]) + (values[-1] - values[0]) * (2 / _LANCZOS_STEPS) ** 2


class Schedule:
    """When a long node should stop to certify: now and then, and once more just in time for the limit."""

    def __init__(self, size: int, is_root: bool) -> None:
        self._watched, self._closing = is_root and 300 < size <= MOST_CERTIFIED, size > MOST_EXACT
        self._seconds = 0.0 if size <= MOST_EXACT else size**2 * (size / 3 + 1500) / _speed() + size / 4000
        self._seconds = self._seconds if size <= MOST_CERTIFIED else math.inf

    def allows(self, seconds_left: float) -> bool:
        """Hopefully, since an attempt that runs out of time is simply given up."""
        return self._seconds / 3 <= seconds_left and self._seconds < math.inf

    def is_due(self, rounds: int, seconds_left: float) -> bool:
        if not self._watched or rounds < 8 or not self.allows(seconds_left):
            return False
        if self._closing and seconds_left < 1.6 * self._seconds:
            self._watched = False
            return True
        return rounds in (12, 48) and seconds_left > 4 * self._seconds


@cache
def _speed() -> float:
    """Floating-point operations a second."""
    square, times = np.ones((400, 400)), []
    for _ in range(3):
        start = time.perf_counter()
        square @ square
        times.append(time.perf_counter() - start)
    return 0.7 * 2 * 400**3 / min(times)
