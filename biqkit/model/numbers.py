"""From floating-point data to the integers that it stands for."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from biqkit.model.errors import InputError

Array = NDArray[Any]
SHORT_DIGITS = 15  # a decimal this short survives the trip through float64
LARGEST, SMALLEST = 1e100, 1e-100  # squares and sums of coefficients stay far inside float64


def decimal_of(value: float) -> Decimal:
    """The number that a float stands for: its short decimal spelling if it has one, else its exact value."""
    spelled = Decimal(repr(float(value)))
    return spelled if _is_short(spelled) else Decimal(float(value))


def _is_short(number: Decimal) -> bool:
    return len(number.normalize().as_tuple().digits) <= SHORT_DIGITS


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
        raise InputError(f"the coefficient {number} is outside the supported range, {SMALLEST} to {LARGEST}")
    if abs(number) >= 2**53 and isinstance(value, int | np.integer) and decimal_of(number) != int(value):
        raise InputError(f"the integer {value} has too many digits to be held exactly (the limit is 2^53)")
    return number


def coefficients(values: Any) -> Array:
    """A checked float64 copy of an array of coefficients."""
    raw = np.asarray(values)
    if raw.dtype.kind not in "biuf":
        return np.array([coefficient(value) for value in raw.ravel().tolist()], float).reshape(raw.shape)
    # float32(0.1) means 0.1, which its float64 widening no longer spells.
    numbers = (raw.astype(str) if raw.dtype.kind == "f" and raw.itemsize < 8 else raw).astype(float)
    size = np.abs(numbers)
    for value in raw[~((size < 2**53) & ((size >= SMALLEST) | (size == 0)))].tolist():
        coefficient(value)
    return numbers


def integers(values: Any) -> Array:
    """An integer array in which no sum overflows: int64 if that is enough, else Python integers."""
    values = np.asarray(values)
    if np.abs(values.astype(float)).sum() < 2**58:
        return values.astype(np.int64)
    return np.array([int(value) for value in values.tolist()], object)


def on_decimal_grid(values: Array) -> tuple[Array, Fraction] | None:
    """Integers and a unit whose products are exactly `values`, if these are integers or short decimals."""
    largest = float(np.abs(values).max(initial=0))
    for digits in range(10):
        if largest * 10**digits >= (10**SHORT_DIGITS if digits else 2**53):
            break
        scaled = np.rint(values * 10**digits)
        if np.array_equal(scaled / 10**digits, values):
            return integers(scaled), Fraction(1, 10**digits)
    distinct, position = np.unique(values, return_inverse=True)
    if not all(value.is_integer() or _is_short(Decimal(repr(value))) for value in distinct.tolist()):
        return None
    exact = [Fraction(decimal_of(value)) for value in distinct.tolist()]
    denominator = math.lcm(*(number.denominator for number in exact))
    return integers(np.array([int(n * denominator) for n in exact], object)[position]), Fraction(1, denominator)


def on_common_grid(values: Array) -> tuple[Array, Fraction] | None:
    """The same for small multiples of one real number, such as thirds, up to the last bits of each value."""
    sizes = np.abs(values[values != 0])
    if sizes.max() < 1e6 * sizes.min():
        for parts in range(1, 25):
            ratios = values / sizes.min() * parts
            if np.all(np.abs(ratios - np.rint(ratios)) <= 2e-15 * np.abs(ratios)):
                return integers(np.rint(ratios)), Fraction(float(sizes.min())) / parts
    return None


def rounded_to_grid(values: Array, tolerance: float) -> tuple[Array, Fraction, int]:
    """Integers, their unit and `tolerance` in units. All rounding errors add up to under half the tolerance."""
    unit = 2.0 ** math.floor(math.log2(tolerance / len(values)))
    return integers(np.rint(values / unit)), Fraction(unit), int(tolerance / unit)


def plain(number: Fraction) -> int | float:
    """A number as users like to see it."""
    return int(number) if number.denominator == 1 else float(number)
