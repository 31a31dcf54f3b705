"""A column of dates: which reading it has, and the days that the record spans."""

import datetime
import re

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading.cells import date_parsing
from bayes_srm.reading.formats.sheet import texts_of
from bayes_srm.reading.options import MAX_DAYS, Options
from bayes_srm.reading.tables.table import Table, factorize
from bayes_srm.records import FailureCounts, calendar

_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
_NOT_A_DATE = "that is not a date. Write it as 2021-03-28, or give date_format=."


def _readings(table: Table, column: int, texts: list[str], codes: Array) -> list[dict[str, int]]:
    """Each text's readings, in the one language that explains them all."""
    form = table.options.date_format
    zero = table.sheet.day_zero.toordinal()

    def read(text: str, months: date_parsing.Months) -> dict[str, int]:
        if form is None:
            return date_parsing.readings(text, months, zero)
        # A workbook's true dates come as ISO text, whatever their format on the screen.
        day = date_parsing.in_format(text, form, months) or date_parsing.in_format(
            text[:10], "%Y-%m-%d", {}
        )
        return dict.fromkeys(date_parsing.ORDERS, day) if day else {}

    whole: list[list[dict[str, int]]] = []
    furthest = 0
    for place, months in enumerate(date_parsing.languages()):
        found = []
        for text in texts:
            if not (one := read(text, months)):
                break
            found.append(one)
        if len(found) == len(texts):
            if place == 0:
                return found
            whole.append(found)
        furthest = max(furthest, len(found))
    if not whole:
        problem = (
            _NOT_A_DATE if form is None else f"that does not fit date_format={form!r}. Correct one."
        )
        if not texts[furthest]:
            problem = "each row needs a date. Fill it in, or leave the row out with where=."
        table.refuse(column, codes == furthest, problem)
    if any(found != whole[0] for found in whole):
        raise table.error(
            0, column, "the months' names fit several languages. Write them as numbers."
        )
    return whole[0]


def _ordered(table: Table, column: int, found: list[dict[str, int]], codes: Array) -> Array:
    """Choose the order of day, month and year, or refuse to."""
    dayfirst = table.options.dayfirst
    orders = date_parsing.ORDERS if dayfirst is None else ("dmy",) if dayfirst else ("mdy",)
    orders = (table.date_order,) if table.date_order else orders
    days = {k: np.array([one.get(k, 0) for one in found]) for k in orders}
    if not (valid := {order: x for order, x in days.items() if x.all()}):
        best = max(days.values(), key=np.count_nonzero)
        hint = "" if dayfirst is None else " Or check dayfirst=."
        table.refuse(
            column,
            best[codes] == 0,
            f"its day and month are not in the others' order. Correct it.{hint}",
        )
    order = next(iter(valid))
    if "mdy" in valid and (differ := (valid["mdy"] != valid[order])[codes]).any():
        table.refuse(
            column,
            differ,
            "the column does not show whether the day or the month comes first. "
            "Give dayfirst=True or dayfirst=False, or write dates as 2021-03-28.",
        )
    # Read the wrong way round, days become years, and the record spreads over decades.
    if (
        "ymd" in valid
        and np.any(valid["ymd"] != valid[order])
        and np.ptp(valid["ymd"]) < np.ptp(valid[order])
    ):
        spans = (f"{np.ptp(valid[k]) + 1:,}" for k in ("ymd", order))
        raise table.error(
            0,
            column,
            "the year may come first, which makes {} days, or last, which makes {}. ".format(*spans)
            + "Give date_format=, such as '%y/%b/%d' or '%d/%m/%y'.",
        )
    if any(len(set(one.values())) > 1 or len(one) < 3 for one in found):
        table.notes.append(f"dates {_FIRST[order]} first")
        table.date_order = order
    return valid[order]


def days(table: Table, column: int) -> Array:
    """The ordinal of each date in a column."""
    table.use(column)
    codes, cells = table.coded(column)
    present = np.bincount(codes, minlength=len(cells)) > 0
    used = np.flatnonzero(present)
    codes = (present.cumsum() - 1)[codes]
    texts = texts_of(list(map(cells.__getitem__, used.tolist())))
    if table.options.date_format is None:
        again, texts = factorize(date_parsing.without_clocks(texts))
        codes = again[codes]
    ordinals = _ordered(table, column, _readings(table, column, texts, codes), codes)
    if re.fullmatch(r"\d{5}([.,]\d+)?", texts[0]):
        table.notes.append("dates as a spreadsheet's day numbers")
    return ordinals[codes]


def months(table: Table, column: int) -> Array | None:
    """Each row's month, counted from year 0, if the column names months and no days."""
    texts = table.words(column)
    if (
        table.options.date_format
        or date_parsing.looks_like_date(texts[0])
        or not date_parsing.looks_like_month(texts[0])
    ):
        return None
    for names in date_parsing.languages():
        found = [date_parsing.month_of(text, names) for text in texts]
        if None not in found:
            table.use(column)
            return np.array(found)
    unknown = [not date_parsing.looks_like_month(text) for text in texts]
    raise table.error(int(np.argmax(unknown)), column, "that is not a month. Write it as 2021-03.")


def option(name: str, options: Options) -> int | None:
    """The ordinal of the date given as `start` or `end`."""
    if (value := getattr(options, name)) is None:
        return None
    english = next(date_parsing.languages())
    found = date_parsing.readings(date_parsing.without_clocks([str(value)])[0], english)
    orders = ("dmy", "mdy") if options.dayfirst is None else ("dmy" if options.dayfirst else "mdy",)
    readings = {found[order] for order in orders if order in found}
    if options.date_format and (
        day := date_parsing.in_format(str(value), options.date_format, english)
    ):
        return day
    if len(readings) != 1:
        raise DataError(f"{name}={value!r} is not a clear date. Write it as '2021-03-28'.")
    return readings.pop()


def refuse_future(day: datetime.date | None) -> None:
    """Days that have not passed would count as quiet testing."""
    if day is not None and day > (today := datetime.date.today()):
        raise DataError(
            f"The record would end on {day}, which is in the future: today is {today}. Give end= "
            "the last day that was tested."
        )


def _refuse_strays(
    table: Table, column: int, ordinals: Array, ordered: Array, start: int | None, end: int | None
) -> None:
    gaps = np.diff(ordered)
    split = int(gaps.argmax()) + 1
    early = split <= len(ordered) / 2
    few = min(split, len(ordered) - split) <= max(1, len(ordered) // 50)
    apart = gaps.max() > max(180, 4 * (np.ptp(ordered) - gaps.max()))
    if (few and apart and len(ordered) > 4) or np.ptp(ordered) >= MAX_DAYS:
        place = int(np.argmax(ordinals == ordered[0 if early else -1]))
        problem = f"it lies {gaps.max():,} days from the other dates. Correct it, or "
        if not (start if early else end):
            option = "starts with start=" if early else "ends with end="
            raise table.error(place, column, f"{problem}say where the record {option}.")
        table.cautions.append(
            str(table.error(place, column, f"{problem}the gap counts as testing."))
        )


def window(table: Table, column: int, ordinals: Array) -> tuple[int, int, Array]:
    """The first and last day of the record, and which rows lie within. The rest are dropped."""
    start = option("start", table.options)
    end = option("end", table.options)
    refuse_future(datetime.date.fromordinal(end) if end else None)
    inside = (ordinals >= (start or 0)) & (ordinals <= (end or np.inf))
    if not inside.any() and not (start and end and start <= end):
        raise DataError("No report lies between start= and end=. Widen them.")
    first = start or int(ordinals[inside].min())
    last = end or int(ordinals[inside].max())
    if inside.sum() > 1:
        _refuse_strays(table, column, ordinals, np.sort(ordinals[inside]), start, end)
    if last - first >= MAX_DAYS:
        raise DataError(
            f"The record would span {last - first + 1:,} days, over the limit of {MAX_DAYS:,}. "
            "Narrow it with start= and end=."
        )
    table.drop("outside start and end", ~inside)
    return first, last, inside


def per_period(
    daily: Array, first: int, unit: str | None, fixed: Array | None = None
) -> FailureCounts:
    """Counts per day as a dated record. A week or month that is not whole is a shorter interval."""
    start = datetime.date.fromordinal(first)
    days = np.arange(len(daily))
    if (unit := unit or "day") == "month":
        starts = np.unique((np.datetime64(start) + days).astype("M8[M]"), return_index=True)[1]
        stops = (start + datetime.timedelta(int(k)) for k in np.append(starts[1:], len(daily)))
        ends = np.array([calendar.months_between(start, stop) for stop in stops])
    elif unit in calendar.DAYS:
        starts = days[:: calendar.DAYS[unit]]
        ends = np.append(starts[1:], len(daily)) / calendar.DAYS[unit]
    else:
        raise DataError(f"Dates are counted per unit='day', 'week' or 'month', not {unit!r}.")
    return FailureCounts(daily, fixed=fixed, unit=unit, start=start).merged(starts, ends)
