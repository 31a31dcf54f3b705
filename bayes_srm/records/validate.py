"""Checks shared by the records. Each error names the value, its position and the remedy."""

from typing import Any

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arguments import is_number
from bayes_srm.numerics.arrays import Array, read_only

_MAX_COUNT = 1e15  # floats hold whole numbers exactly up to here


def refuse(name: str, values: Array, bad: Array, problem: str) -> None:
    """Raise a `DataError` about the first of `values` for which `bad` is true, if any."""
    if bad.any():
        index = int(bad.argmax())
        raise DataError(f"{name}[{index}] is {values[index]:.15g}, {problem}")


def numbers(name: str, values: Any) -> Array:
    """Check that `values` is a vector of finite numbers, and return it as a read-only array."""
    if np.ma.is_masked(values):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        raw = np.asarray(values)
    except ValueError:  # nested lists of unequal length
        raw = None
    if raw is None or raw.ndim != 1:
        raise DataError(f"{name} must be one flat list, array or Series of numbers.")
    if raw.dtype.kind in "mM":  # timedelta64 or datetime64
        raise DataError(
            f"{name} holds dates or durations. Convert them to numbers in one unit, "
            "or read the table with srm.read."
        )
    if raw.dtype.kind not in "iuf":  # neither integers nor floats
        for index, value in enumerate(values):
            if not is_number(value):
                raise DataError(
                    f"{name}[{index}] is {value!r}, which is not a number. Correct or remove it."
                )
    array = read_only(raw)
    refuse(name, array, ~np.isfinite(array), "which is not a finite number. Correct or remove it.")
    return array


def non_negative(name: str, values: Any) -> Array:
    """As `numbers`, with none below zero."""
    array = numbers(name, values)
    refuse(name, array, array < 0, "which is negative. Correct it: the record starts from 0.")
    return array


def whole_numbers(name: str, values: Any) -> Array:
    """As `non_negative`, for counts. The result has an integer type."""
    array = non_negative(name, values)
    refuse(name, array, array % 1 != 0, "which is not a whole number. Give counts, not rates.")
    refuse(name, array, array > _MAX_COUNT, "which is too large to be a count. Check the column.")
    return read_only(array, np.int64)


def non_decreasing(name: str, values: Array, remedy: str) -> None:
    """Refuse a value below the one before it."""
    if (values[1:] < values[:-1]).any():
        decreases = np.diff(values, prepend=0) < 0
        refuse(name, values, decreases, f"below the value before it. {remedy}")


def interval_ends(values: Any) -> Array:
    """Check and return the ends of at least one interval, each later than the one before."""
    ends = non_negative("ends", values)
    if len(ends) == 0:
        raise DataError("The record has no intervals. Give at least one, even with a count of 0.")
    refuse(
        "ends",
        ends,
        np.diff(ends, prepend=0.0) <= 0,
        "so that interval has no length. Ends are cumulative and must rise from 0: "
        "if these are widths, pass np.cumsum of them.",
    )
    return ends


def same_length(**arrays: Any) -> None:
    """Refuse columns of unequal length."""
    if len({len(array) for array in arrays.values()}) > 1:
        sizes = " and ".join(f"{name} has {len(array)}" for name, array in arrays.items())
        raise DataError(f"The lengths differ: {sizes} entries. Give one of each per row.")


def record_end(end: Any, times: Array) -> float:
    """Check and return the end of observation, which defaults to the last failure time."""
    last = float(times[-1]) if len(times) else 0.0
    if end is None:
        if last == 0:
            raise DataError("No failure lies after time 0. Give end=, the length of the test.")
        return last
    if not is_number(end) or not np.isfinite(end) or end <= 0:
        raise DataError(f"end is {end!r}. Give the length of the test, a finite positive number.")
    if end < last:
        raise DataError(
            f"end is {end:.15g}, before the last failure, times[{len(times) - 1}] = {last:.15g}. "
            "Give the time at which testing stopped, or cut the record with .until(t)."
        )
    return float(end)
