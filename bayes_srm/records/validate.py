"""Checks shared by the records. Each error names the value, its position and the remedy."""

from typing import Any

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arguments import is_number
from bayes_srm.numerics.arrays import Array, read_only


def refuse(name: str, values: Array, bad: Array, problem: str) -> None:
    """Raise for the first value that `bad` marks."""
    if bad.any():
        index = int(bad.argmax())
        raise DataError(f"{name}[{index}] is {values[index]:.15g}, {problem}")


def numbers(name: str, values: Any) -> Array:
    """A read-only vector of finite numbers."""
    if np.ma.is_masked(values):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        raw = np.asarray(values)
    except ValueError:
        raw = np.empty((0, 0))
    if raw.ndim != 1:
        raise DataError(f"{name} must be one flat list, array or Series of numbers.")
    if raw.dtype.kind in "mM":
        raise DataError(
            f"{name} holds dates or durations. Convert them to numbers in one unit, "
            "or read the table with srm.read."
        )
    if raw.dtype.kind not in "iuf":
        for index, value in enumerate(values):
            if not is_number(value):
                raise DataError(
                    f"{name}[{index}] is {value!r}, which is not a number. Correct or remove it."
                )
    array = read_only(raw)
    refuse(name, array, ~np.isfinite(array), "which is not a finite number. Correct or remove it.")
    return array


def non_negative(name: str, values: Any) -> Array:
    """A vector of finite numbers, none below zero."""
    array = numbers(name, values)
    refuse(name, array, array < 0, "which is negative. Correct it: the record starts from 0.")
    return array


def whole_numbers(name: str, values: Any) -> Array:
    """A vector of counts."""
    array = non_negative(name, values)
    refuse(name, array, array % 1 != 0, "which is not a whole number. Give counts, not rates.")
    refuse(name, array, array > 1e15, "which is too large to be a count. Check the column.")
    return read_only(array, np.int64)


def never_falling(name: str, values: Array, remedy: str) -> None:
    """Refuse a value below the one before it."""
    if (values[1:] < values[:-1]).any():
        refuse(name, values, np.diff(values, prepend=0) < 0, f"below the value before it. {remedy}")


def interval_ends(values: Any) -> Array:
    """The ends of at least one interval, each later than the last."""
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
    """The end of observation, which defaults to the last failure."""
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
