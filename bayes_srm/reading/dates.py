"""Dates as trackers and people write them. The calendar day is taken as written."""

import contextlib
import datetime
import re
import warnings
from typing import Any

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading.options import MAX_DAYS
from bayes_srm.reading.table import Table

_CLOCK = re.compile(
    r"(T|,?\s+(at\s+)?)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?(\s*[ap]\.?m\b\.?)?"
    r"(\s*(Z|[A-Z]{2,5})?([+-]\d\d?(:?\d\d)?)?(?!\w))?",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(
    r"(\d{4})\s?[-/.年]\s?(\d\d?)\s?[-/.月]\s?(\d\d?)[日.]?|(\d{4})(\d\d)(\d\d)"
)
_YEAR_LAST = re.compile(r"(\d\d?)\s?[-/.]\s?(\d\d?)\s?[-/.]\s?(\d{4}|\d\d)")
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()  # day 0 of a spreadsheet
_UNIX_ZERO = datetime.date(1970, 1, 1).toordinal()


def _spelled(text: str) -> datetime.date:
    """A date with the month's name. Two defaults show up any part that the text lacks."""
    from dateutil import parser

    if not re.search(r"[a-z]{3}", text, re.IGNORECASE):
        raise ValueError(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first, second = (
            parser.parse(text, default=datetime.datetime(*parts), dayfirst=True).date()
            for parts in ((2000, 1, 1), (2004, 3, 3))
        )
    if first != second:
        raise ValueError(text)
    return first


def _day(text: str, dayfirst: bool | None) -> int | None:
    """The ordinal of a date without its time of day, or None."""
    with contextlib.suppress(ValueError, OverflowError, ArithmeticError):
        if match := _YEAR_FIRST.fullmatch(text):
            return datetime.date(*(int(part) for part in match.groups() if part)).toordinal()
        if match := _YEAR_LAST.fullmatch(text):
            first, second, year = map(int, match.groups())
            year += 0 if year > 99 else 2000 if year < 70 else 1900
            day, month = (first, second) if dayfirst else (second, first)
            return datetime.date(year, month, day).toordinal()
        if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
            return _SERIAL_ZERO + int(text[:5])
        if re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", text):  # seconds or milliseconds since 1970
            return _UNIX_ZERO + int(text[:10]) // 86_400
        return _spelled(text).toordinal()
    return None


def _without_clock(text: str) -> str:
    return _CLOCK.sub("", " ".join(text[:100].split())).strip()


def looks_like_date(text: str) -> bool:
    """Whether text is a date, and not just a number."""
    text = _without_clock(text)
    return not re.fullmatch(r"[\d.,]{1,7}", text) and bool(_day(text, True) or _day(text, False))


def _dayfirst(table: Table, column: int, texts: list[str]) -> bool | None:
    """The order of day and month, from the option or from a day above 12."""
    parts = {text: match for text in set(texts) if (match := _YEAR_LAST.fullmatch(text))}
    if table.options.dayfirst is not None or not parts:
        return table.options.dayfirst
    first, second, last = np.array([[int(p) for p in match.groups()] for match in parts.values()]).T
    by_day, by_month = first.max() > 12, second.max() > 12
    year_first = by_day and last.max() <= 31 and np.ptp(first) < np.ptp(last)  # as in 21-03-28
    if (by_day == by_month and np.any(first != second)) or year_first:
        index = next(i for i, t in enumerate(texts) if t in parts and parts[t][1] != parts[t][2])
        raise table.error(
            index,
            column,
            "the column does not show whether the day or the month comes first. "
            "Give dayfirst=True or dayfirst=False, or write dates as 2021-03-28.",
        )
    table.notes.append("dates day first" if by_day else "dates month first")
    return bool(by_day)


def days(table: Table, column: int) -> Array:
    """The ordinal of each date in a column."""
    table.used.append(column)
    texts = [_without_clock(text) for text in table.words(column)]
    dayfirst = _dayfirst(table, column, texts)
    known: dict[str, int] = {}
    for index, text in enumerate(texts):
        if text not in known:
            if (day := _day(text, dayfirst)) is None:
                hint = "" if table.options.dayfirst is None else " Or check dayfirst=."
                raise table.error(
                    index, column, f"that is not a date. Write it as 2021-03-28.{hint}"
                )
            known[text] = day
    if re.fullmatch(r"\d{5}([.,]\d+)?", texts[0]):
        table.notes.append("dates as a spreadsheet's day numbers")
    return np.array([known[text] for text in texts])


def option(name: str, value: Any, dayfirst: bool | None) -> int | None:
    """The ordinal of the date given as an option."""
    if value is None:
        return None
    text = _without_clock(str(value))
    readings = {_day(text, order) for order in ((True, False) if dayfirst is None else (dayfirst,))}
    if len(readings - {None}) != 1 or not looks_like_date(text):
        raise DataError(f"{name}={value!r} is not a clear date. Write it as '2021-03-28'.")
    return (readings - {None}).pop()


def window(table: Table, column: int, ordinals: Array) -> tuple[int, int, Array]:
    """The first and last day of the record, and which rows lie within. The rest are dropped."""
    options = table.options
    start, end = (option(k, getattr(options, k), options.dayfirst) for k in ("start", "end"))
    inside = (ordinals >= (start or 0)) & (ordinals <= (end or np.inf))
    if not inside.any() and not (start and end and start <= end):
        raise DataError("No report lies between start= and end=. Widen them.")
    first, last = start or int(ordinals[inside].min()), end or int(ordinals[inside].max())
    ordered = np.sort(ordinals[inside])
    if len(ordered) > 1:
        gaps = np.diff(ordered)
        split = int(gaps.argmax()) + 1
        early = split <= len(ordered) / 2
        few = min(split, len(ordered) - split) <= max(1, len(ordered) // 50)
        apart = gaps.max() > max(180, 4 * (np.ptp(ordered) - gaps.max()))
        if ((few and apart and len(ordered) > 4) or np.ptp(ordered) >= MAX_DAYS) and not (
            start if early else end
        ):
            table.refuse(
                column,
                ordinals == ordered[0 if early else -1],
                f"it lies {gaps.max():,} days from the other dates. Correct it, or say where the "
                f"record {'starts with start=' if early else 'ends with end='}.",
            )
    if last - first >= MAX_DAYS:
        raise DataError(
            f"The record would span {last - first + 1:,} days, over the limit of {MAX_DAYS:,}. "
            "Narrow it with start= and end=."
        )
    table.drop("outside start and end", ~inside)
    return first, last, inside
