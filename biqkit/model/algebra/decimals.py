"""Arithmetic on arrays of floats that stand for short decimals, so that 3 * 0.1 is 0.3."""

import math
from fractions import Fraction

import numpy as np

from biqkit.model.numbers import EXACT_INTEGERS, SHORT_DIGITS, Array, coefficients, product

_MOST_PLACES = 11  # after the point; float64 holds the square of that power of ten exactly


def _as_fractions(values: Array) -> tuple[Array, Array]:
    """Whole numerators and powers of ten. A number that is no short decimal has the power 0."""
    numerators, powers = values.copy(), (values == np.rint(values)).astype(float)
    left = np.flatnonzero(powers == 0)
    for places in range(1, _MOST_PLACES + 1):
        scaled = np.rint(values[left] * 10.0**places)
        fits = (scaled / 10.0**places == values[left]) & (np.abs(scaled) < 10**SHORT_DIGITS)
        numerators[left[fits]], powers[left[fits]] = scaled[fits], 10.0**places
        left = left[~fits]
    return numerators, powers


def products(a: Array, b: Array) -> Array:
    result = a * b
    hard = np.flatnonzero((np.abs(a) != 1) & (np.abs(b) != 1))
    (p, s), (q, t) = _as_fractions(a[hard]), _as_fractions(b[hard])
    is_short = (s * t > 0) & (np.abs(p * q) < EXACT_INTEGERS)
    result[hard[is_short]] = (p * q)[is_short] / (s * t)[is_short]
    for place in hard[(s * t > 0) & ~is_short].tolist():
        result[place] = product(float(a[place]), float(b[place]))
    return coefficients(result)


def quotients(a: Array, b: Array) -> Array:
    if not b.all():
        raise ZeroDivisionError("an expression is divided by zero")
    (p, s), (q, t) = _as_fractions(a), _as_fractions(b)
    is_short = (s * t > 0) & (np.maximum(np.abs(p * t), np.abs(q * s)) < EXACT_INTEGERS)
    return coefficients(np.where(is_short, p * t, a) / np.where(is_short, q * s, b))


def total(values: Array) -> int | float:
    """Exact for short decimals, and else rounded once."""
    numerators, powers = _as_fractions(values)
    if not powers.all():
        return math.fsum(values)
    parts = (
        Fraction(sum(map(int, numerators[powers == power].tolist())), int(power))
        for power in set(powers.tolist())
    )
    exact = sum(parts, Fraction(0))
    return int(exact) if exact.denominator == 1 else float(exact)
