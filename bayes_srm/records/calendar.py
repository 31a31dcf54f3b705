"""The units of time that a calendar can follow."""

import calendar
import datetime
import math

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
