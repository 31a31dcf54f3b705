"""The units of time that a calendar can follow."""

import calendar
import datetime
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array

Pauses = tuple[tuple[datetime.date, datetime.date], ...]
DAYS = {"day": 1, "week": 7}
UNITS = (*DAYS, "month")


def _position(date: datetime.date) -> float:
    """Months since year 0, to the start of that day."""
    return (
        12 * date.year
        + date.month
        - 1
        + (date.day - 1) / calendar.monthrange(date.year, date.month)[1]
    )


def months_between(start: datetime.date, stop: datetime.date) -> float:
    """Calendar months, of which a part counts by its share of the days."""
    return round(_position(stop) - _position(start), 10)


def days_after(start: datetime.date, time: float, unit: str) -> float:
    """The days that pass from the start of `start` in this much time."""
    if unit in DAYS:
        return time * DAYS[unit]
    position = _position(start) + time
    year, month = divmod(math.floor(position), 12)
    whole = (datetime.date(year, month + 1, 1) - start).days
    return round(whole + position % 1 * calendar.monthrange(year, month + 1)[1], 6)


def as_date(value: object, name: str) -> datetime.date:
    """A date from a date, a time stamp, or text such as 2021-03-01."""
    try:
        return datetime.date.fromisoformat(str(value)[:10])
    except ValueError:
        raise DataError(f"{name} is {value!r}. Give a date, as in '2021-03-01'.") from None


def spans(pauses: Iterable[Any]) -> Pauses:
    """Pairs of a first and a last day, in order, with those that overlap joined."""
    pairs = []
    joined: list[tuple[datetime.date, datetime.date]] = []
    for pause in pauses:
        if np.shape(pause) != (2,):
            raise DataError("pauses= is a list of pairs, as in [('2021-12-24', '2022-01-02')].")
        first, last = (as_date(day, "A day of a pause") for day in pause)
        if last < first:
            raise DataError(f"The pause from {first} to {last} ends before it starts. Swap them.")
        pairs.append((first, last))
    for first, last in sorted(pairs):
        if joined and (first - joined[-1][1]).days <= 1:
            first = joined[-1][0]
            last = max(last, joined.pop()[1])
        joined.append((first, last))
    return tuple(joined)


def working_times(start: datetime.date, days: Array, unit: str, pauses: Pauses) -> Array:
    """The test time after so many calendar days."""
    worked = 1.0 * days
    for first, last in pauses:
        begin = max((first - start).days, 0)
        stop = max((last - start).days + 1, 0)
        worked = worked - (np.clip(days, begin, stop) - begin)
    if unit in DAYS:
        return worked / DAYS[unit]
    return np.array([months_between(start, start + datetime.timedelta(round(d))) for d in worked])
