"""Tables with a row per interval."""

import datetime
import re

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import dates, tracker, vocabulary
from bayes_srm.reading.table import Table, is_numeric
from bayes_srm.records import DebugPeriods, FailureCounts


def period_of(table: Table, column: int | None) -> str | None:
    """The period that a column numbers, such as "week"."""
    key = "" if column is None else table.keys[column]
    return next((period for period in vocabulary.PERIODS if period in key), None)


def _drop_bare_total(table: Table, clock: int, count: int | None) -> None:
    """A last row with no time and the sum of the counts is a total, though it does not say so."""
    if count is not None and len(table.rows) > 2 and table.rows[-1][1][clock] == "":
        values = table.numbers(count, whole=True)
        if values[-1] == values[:-1].sum():
            table.drop("total", np.arange(len(values)) == len(values) - 1)


def _strip_prefix(table: Table, column: int) -> None:
    """Turn "Week 1", "Week 2"... into numbers."""
    matches = [re.fullmatch(r"([^\W\d]+)[ .#-]*(\d+)", text) for text in table.words(column)]
    if all(matches) and len({match[1].casefold() for match in matches if match}) == 1:
        for (_, cells), match in zip(table.rows, matches, strict=True):
            cells[column] = match[2] if match else ""


def oldest_first(table: Table, order: Array) -> Array:
    """Turn over a table that is sorted newest first, and with it `order`."""
    if len(order) > 2 and np.all(np.diff(order) <= 0) and order[0] > order[-1]:
        table.rows.reverse()
        table.notes.append("rows newest first")
        return order[::-1]
    return order


def _ends(table: Table, column: int, count: int, widths: bool) -> tuple[Array, str]:
    """The end of each interval, and how the column was understood."""
    _strip_prefix(table, column)
    values, name = table.numbers(column), repr(table.header[column])
    constant = len(values) > 1 and np.ptp(values) == 0 and table.keys[column] in ("time", "times")
    if widths or constant:
        table.refuse(column, values <= 0, "an interval must have some length. Correct it.")
        return values.cumsum(), f"{name} is each interval's length"
    values = oldest_first(table, values)
    steps, period = np.diff(values), period_of(table, column)
    table.refuse(
        column,
        np.append(values[0] < 0, steps <= 0),
        "the ends of the intervals must rise. Correct it or, if these are lengths, give "
        "layout='srat'.",
    )
    even = len(steps) > 0 and np.allclose(steps, steps[0], rtol=1e-9, atol=0)
    if period and even and not np.isclose(values[0], steps[0]):
        return values - values[0] + steps[0], f"{name} numbers the intervals, from {values[0]:g}"
    if period and len(steps) and not even and steps.min() == 1:
        table.refuse(
            column,
            np.append(False, steps != 1) & (table.options.layout is None),
            f"a {period} before it has no row. Add it, with 0 if it had no failures, or give "
            "layout='counts' if this row covers the gap.",
        )
    if values[0] == 0 and len(values) > 1 and table.numbers(count, whole=True)[0] == 0:
        table.drop("time 0", values == 0)
        values = values[1:]
    table.refuse(column, values == 0, "failures need an interval that ends after 0. Correct it.")
    return values, f"{name} is each interval's end"


def _counts(table: Table, count: int | None, cumulative: int | None) -> Array:
    """The failures per interval, from either column or from both if they agree."""
    values = None if count is None else table.counts(count)
    if cumulative is not None:
        totals = table.counts(cumulative)
        if values is None:
            values = np.diff(totals, prepend=0)
            table.refuse(cumulative, values < 0, "a running total cannot fall. Correct it.")
        elif (wrong := totals != values.cumsum()).any():
            raise table.error(
                int(wrong.argmax()),
                cumulative,
                f"but {table.header[count or 0]!r} adds up to {values.cumsum()[wrong.argmax()]:g} "
                "by then. Correct one, or ignore this one with columns={'cumulative': None}.",
            )
    assert values is not None
    if count is not None:
        table.check_total(count, values)
    return values


def _effort(table: Table) -> dict[str, Array]:
    """The named columns or, in C-SFRAT's layout, the numeric ones beside T and FC."""
    if table.options.effort is not None:
        columns = [table.named(name, "effort=") for name in table.options.effort]
    elif {"t", "fc"} <= set(table.keys) and "cfc" not in table.keys:
        others = [i for i, key in enumerate(table.keys) if i not in table.used and table.header[i]]
        others = [i for i in others if table.keys[i] not in ("id", "index", "row", "unnamed0")]
        columns = [i for i in others if np.mean([is_numeric(c) for c in table.cells(i)]) > 0.5]
    else:
        columns = []
    if len({table.header[i] for i in columns}) < len(columns):
        raise DataError("Two columns of effort have one name. Rename one, or choose with effort=.")
    if columns:
        table.notes.append(f"effort in {', '.join(table.header[i] for i in columns)}")
    return {table.header[i]: table.numbers(i) for i in columns}


def _dated(table: Table, column: int, count: int | None, cumulative: int | None) -> FailureCounts:
    """Counts under dates, each the first day of its interval."""
    ordinals = oldest_first(table, dates.days(table, column))
    table.refuse(
        column, np.append(False, np.diff(ordinals) <= 0), "the dates must rise. Sort them."
    )
    values, effort, steps = _counts(table, count, cumulative), _effort(table), np.diff(ordinals)
    width = int(steps.min()) if len(steps) else 7 if period_of(table, column) == "week" else 1
    if width > 1:
        table.refuse(
            column,
            np.append(False, steps != width),
            f"the dates are not all {width} days apart, so the intervals are unclear. Give every "
            "day or week a row, or a column T of cumulative test time.",
        )
    first, last, inside = dates.window(table, column, ordinals)
    if width == 1 and not effort:
        daily = np.bincount(ordinals[inside] - first, values[inside], last - first + 1)
        if missing := len(daily) - inside.sum():
            table.notes.append(f"{missing} days without a row count as 0")
        return tracker.per_period(daily, first, table.options.unit)
    unit = table.options.unit or ("week" if width % 7 == 0 else "day")
    if unit not in tracker.DAYS or not inside.any():
        raise DataError("Dated rows need unit='day' or 'week', and a row between start= and end=.")
    first = int(ordinals[inside][0])
    ends = (ordinals[inside] - first + width) / tracker.DAYS[unit]
    effort = {name: measure[inside] for name, measure in effort.items()}
    start = datetime.date.fromordinal(first)
    return FailureCounts(values[inside], ends, effort=effort, unit=unit, start=start)


def read(
    table: Table, time: int | None, count: int | None, cumulative: int | None, widths: bool
) -> tuple[FailureCounts, str]:
    """Failures per interval."""
    clock = table.find("date") if time is None else time
    if clock is not None:
        _drop_bare_total(table, clock, count)
    if clock is not None and (time is None or dates.looks_like_date(table.words(clock)[0])):
        record = _dated(table, clock, count, cumulative)
        return record, f"counts by date, from {record.start}"
    ends, how = None, "each row is one unit of time"
    if time is not None:
        ends, how = _ends(
            table, time, next(c for c in (count, cumulative) if c is not None), widths
        )
    values = _counts(table, count, cumulative)
    if time is None and count is not None and not table.totals and table.options.layout is None:
        summed = np.count_nonzero(values) > 3 and values[-1] == values[:-1].sum()
        table.refuse(
            count,
            summed & (np.arange(len(values)) == len(values) - 1),
            "that is the sum of the rows above. Remove it if it is a total, or else give "
            "layout='counts'.",
        )
    return FailureCounts(values, ends, effort=_effort(table)), f"counts per interval ({how})"


def read_periods(table: Table, time: int, count: int) -> tuple[DebugPeriods, str]:
    """Failures and distinct faults per debugging period."""
    _drop_bare_total(table, time, count)
    (ends, how), column = _ends(table, time, count, widths=False), table.find("distinct")
    failures, distinct = _counts(table, count, None), None
    if column is not None:
        distinct = _counts(table, column, None)
    return DebugPeriods(ends, failures, distinct), f"debugging periods ({how})"
