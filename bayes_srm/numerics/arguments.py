"""Checks of a user's numeric arguments. A number is returned as a plain float or int."""

import numbers
from typing import Any

import numpy as np

from bayes_srm.numerics.arrays import Array


def is_number(value: object) -> bool:
    """Whether `value` is a real number, and not a bool or a duration."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def is_finite_number(value: Any) -> bool:
    """Whether `value` is a real number, and not a bool, an infinity or NaN."""
    return is_number(value) and bool(np.isfinite(value))


def check_positive(name: str, value: Any, *, zero: bool = False) -> float:
    """Check that an argument is a finite positive number. With `zero`, it may also be 0."""
    if not is_finite_number(value) or value < 0 or (value == 0 and not zero):
        allowed = "zero or more" if zero else "above zero"
        raise ValueError(f"{name} must be a finite number {allowed}, not {value!r}.")
    return float(value)


def check_integer(name: str, value: Any, least: int = 0) -> int:
    """Check that an argument is a whole number of at least `least`."""
    if not is_finite_number(value) or value != int(value) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def check_probability(name: str, value: Any) -> float:
    """Check that an argument lies strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.9, not {value!r}.")
    return float(value)


def _as_floats(values: Any) -> Array:
    """NaN for what is no number. NumPy would take a timedelta64 for one, in any unit."""
    try:
        array = np.asarray(values)
        return np.array(np.nan) if array.dtype.kind in "mM" else array.astype(float)
    except (TypeError, ValueError):
        return np.array(np.nan)


def check_durations(name: str, values: Any) -> Array:
    """Check that an argument is one length of time, or a list of them."""
    array = _as_floats(values)
    if array.ndim > 1 or array.size == 0 or not np.all(np.isfinite(array) & (array >= 0)):
        raise ValueError(
            f"{name} must be a finite time of zero or more, or a list of them, not {values!r}."
        )
    return array


def check_choice(name: str, value: Any, options: Any) -> None:
    """Check that an argument is one of `options`."""
    if not any(value == option for option in options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    """Check that an argument is True or False. Any text, even "no", would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)
