"""Checking coefficients, and saying which number a float stands for.

A float that prints in at most 15 digits stands for that decimal, so 0.1 is one tenth. Any other
stands for its exact binary value. Nothing here depends on the caller's `decimal` context.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from biqkit.model.errors import InputError

Array = np.ndarray[Any, np.dtype[Any]]

SHORT_DIGITS = 15  # a decimal of this many digits survives the trip through float64
EXACT_INTEGERS = 2**53  # float64 holds every integer up to here
SMALLEST = 1e-100  # sums and ratios of coefficients in this range stay inside float64
LARGEST = 1e100
DOUBLE = 2.0**-52  # the precision of float64: the distance from 1 to the next number


def digit_count(spelling: str) -> int:
    """The significant digits of a number as `repr` writes it."""
    mantissa = spelling.partition("e")[0]
    return len(mantissa.replace(".", "").strip("-0"))


def is_short(value: float) -> bool:
    """Whether a float stands for its decimal spelling."""
    return digit_count(repr(value)) <= SHORT_DIGITS


def exact_value(value: float) -> Fraction:
    """The number that a float stands for."""
    value = float(value)
    if value.is_integer() and abs(value) < EXACT_INTEGERS:
        return Fraction(int(value))
    return Fraction(repr(value)) if is_short(value) else Fraction(value)


def product(a: float, b: float) -> float:
    """The product of the numbers that two floats stand for, so that 3 * 0.1 is 0.3."""
    whole = a.is_integer() and b.is_integer()
    if abs(a) == 1 or abs(b) == 1 or (whole and abs(a * b) < EXACT_INTEGERS):
        return a * b
    exact = exact_value(a) * exact_value(b)
    return coefficient(int(exact) if whole else float(exact))


def precision_of(values: Any) -> float:
    """The precision of the type that a number or an array came in. It is never finer than ours."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return max(DOUBLE, float(np.finfo(dtype).eps))
    return DOUBLE


def coefficient(value: Any) -> float:
    """One checked coefficient."""
    try:
        if isinstance(value, str | bytes | complex):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the coefficient {value!r} is not a real number") from None
    if not math.isfinite(number):
        raise InputError(f"the coefficient {number} is not finite")
    if number and not SMALLEST <= abs(number) <= LARGEST:
        raise InputError(
            f"the coefficient {number} is outside the supported range, {SMALLEST} to {LARGEST}"
        )
    is_huge_integer = abs(number) >= EXACT_INTEGERS and isinstance(value, int | np.integer)
    if is_huge_integer and exact_value(number) != int(value):
        raise InputError(
            f"the integer {value} has too many digits to be held exactly (the limit is 2^53)"
        )
    return number


def coefficients(values: Any) -> Array:
    """A checked float64 copy of an array of coefficients."""
    raw = np.asarray(values)
    if raw.dtype.kind not in "biuf":
        checked = [coefficient(value) for value in raw.ravel().tolist()]
        return np.array(checked, float).reshape(raw.shape)
    numbers = _widened(raw) if precision_of(raw) > DOUBLE else raw.astype(float)
    size = np.abs(numbers)
    is_plain = (size < EXACT_INTEGERS) & ((size >= SMALLEST) | (size == 0))
    for value in raw[~is_plain].tolist():
        coefficient(value)
    return numbers


def _widened(narrow: Array) -> Array:
    """float32 or float16 values as float64.

    If all of them are short decimals, they were typed, and float32(0.1) means 0.1. Otherwise they
    were computed, and each keeps its exact value.
    """
    numbers = narrow.astype(float)
    fractional = numbers != np.rint(numbers)
    distinct, position = np.unique(narrow[fractional], return_inverse=True)
    digits = np.finfo(narrow.dtype).precision
    if all(digit_count(str(value)) <= digits for value in distinct):
        numbers[fractional] = distinct.astype(str).astype(float)[position]
    return numbers


def plain(number: Fraction) -> int | float:
    """An exact number as an int if it is whole, and else as the nearest float."""
    return int(number) if number.denominator == 1 else float(number)


def shown(value: float | None) -> str:
    """A number as tables and progress lines print it."""
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.12g}"
