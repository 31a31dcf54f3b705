"""The units of time that the package knows, however they are spelt, and durations in them."""

import datetime
from typing import Any

import numpy as np

from bayes_srm.errors import DataError

_DAY = 86_400.0
SECONDS = {
    "millisecond": 1e-3,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": _DAY,
    "week": 7 * _DAY,
    "fortnight": 14 * _DAY,
    "month": 365.2425 / 12 * _DAY,
    "quarter": 365.2425 / 4 * _DAY,
    "year": 365.2425 * _DAY,
}
_OTHER_SPELLINGS = {
    "millisecond": ("ms", "msec"),
    "second": ("s", "sec"),
    "minute": ("min",),
    "hour": ("h", "hr", "hourly"),
    "day": ("d", "daily"),
    "week": ("w", "wk", "weekly"),
    "month": ("mo", "mth", "monthly"),
    "quarter": ("quarterly",),
    "year": ("y", "yr", "yearly"),
}
_BY_SPELLING = {unit: unit for unit in SECONDS} | {
    spelling: unit for unit, spellings in _OTHER_SPELLINGS.items() for spelling in spellings
}


def standard_name(unit: Any) -> str | None:
    """A known unit in the singular and in lower case, as "day" for "Days"; any other as it is."""
    if unit is None:
        return None
    if not isinstance(unit, str):
        raise DataError(f"unit is {unit!r}. Give its name, such as 'day' or 'test case'.")
    word = unit.strip().casefold().rstrip(".")
    return _BY_SPELLING.get(word) or _BY_SPELLING.get(word.removesuffix("s")) or unit


def length_in(unit: str | None, other: str) -> float | None:
    """How many of `unit` make one `other`; None if `unit` is not known."""
    return SECONDS[other] / SECONDS[unit] if unit in SECONDS else None


def _seconds(given: Any) -> Any:
    """The length of a duration or of an array of them; None for anything else."""
    if isinstance(given, datetime.timedelta):
        return given.total_seconds()
    array = np.asarray(given)
    if array.dtype.kind != "m":
        return None
    return array.astype("timedelta64[us]") / np.timedelta64(1, "s")


def as_numbers(name: str, given: Any, unit: str | None) -> Any:
    """The argument `name`, with each `timedelta` in it turned into a number of `unit`."""
    if isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        return [as_numbers(name, item, unit) for item in given]
    seconds = _seconds(given)
    if seconds is None:
        return given
    if unit not in SECONDS:
        why = f"its unit, {unit!r}, has no known length" if unit else "it has no unit"
        raise ValueError(
            f"{name} is a duration, which the record cannot convert: {why}. Give a number in the "
            "record's own time, or give the record a unit such as unit='day'."
        )
    return seconds / SECONDS[unit]
