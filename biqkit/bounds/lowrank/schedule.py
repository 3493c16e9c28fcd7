"""When a large node should stop to certify its bound, which takes a dense factorisation."""

import math
import time
from functools import cache

import numpy as np

from biqkit.bounds.certificate.tightening import MOST_CERTIFIED, MOST_EXACT

_LEAST_WATCHED = 300  # variables; a smaller root ends before anybody waits for its bound
_FIRST_ROUND = 8  # earlier multipliers are not worth a certificate
_REPORTING_ROUNDS = (12, 48)
_REPORTING_TIME = 4  # a certificate for the progress line needs this many times its cost left
_LAST_CHANCE = 1.6  # and one more is made when only this many times its cost is left
_OPTIMISM = 3  # the factor by which the cost may be overestimated

_LANCZOS_OPERATIONS = 1500  # for each entry of the matrix
_ROWS_A_SECOND = 4000  # that the last ascent stages get through
_EFFICIENCY = 0.7  # of a factorisation, relative to a matrix product
_SAMPLE_SIZE = 400


class Schedule:
    """A long root certifies now and then, and once more just in time for the limit."""

    def __init__(self, size: int, is_root: bool) -> None:
        self._is_watched = is_root and _LEAST_WATCHED < size <= MOST_CERTIFIED
        self._seconds = _certificate_seconds(size)

    def allows(self, seconds_left: float) -> bool:
        """Whether a certificate may finish in time. A late one is abandoned at no cost."""
        return self._seconds / _OPTIMISM <= seconds_left and self._seconds < math.inf

    def is_due(self, rounds: int, seconds_left: float) -> bool:
        if not self._is_watched or rounds < _FIRST_ROUND or not self.allows(seconds_left):
            return False
        if seconds_left < _LAST_CHANCE * self._seconds:
            self._is_watched = False
            return True
        return rounds in _REPORTING_ROUNDS and seconds_left > _REPORTING_TIME * self._seconds


def _certificate_seconds(size: int) -> float:
    if size <= MOST_EXACT:
        return 0.0
    if size > MOST_CERTIFIED:
        return math.inf
    operations = size**2 * (size / 3 + _LANCZOS_OPERATIONS)
    return operations / _operations_a_second() + size / _ROWS_A_SECOND


@cache
def _operations_a_second() -> float:
    square = np.ones((_SAMPLE_SIZE, _SAMPLE_SIZE))
    times = []
    for _ in range(3):
        start = time.perf_counter()
        square @ square
        times.append(time.perf_counter() - start)
    return _EFFICIENCY * 2 * _SAMPLE_SIZE**3 / min(times)
