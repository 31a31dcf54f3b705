"""Tables with a row per interval."""

import dataclasses
import datetime
import re

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import vocabulary
from bayes_srm.reading.cells import date_parsing
from bayes_srm.reading.detection import cumulative_columns
from bayes_srm.reading.formats.sheet import Cell, is_numeric
from bayes_srm.reading.tables import date_columns, row_groups
from bayes_srm.reading.tables.table import Table
from bayes_srm.records import DebugPeriods, FailureCounts, calendar

_NUMBERED = re.compile(r"([^\W\d]+)[ .#-]*(\d+)")


def _period_of(table: Table, column: int) -> str | None:
    """The period that a column numbers, such as "week"."""
    numbers = table.keys[column] in vocabulary.ROLES["time"][2] or table.keys[column].startswith(
        "week"
    )
    return vocabulary.unit_of(table.header[column]) if numbers else None


def _drop_bare_total(table: Table, clock: int | None, count: int | None) -> None:
    """A last row with no time and the sum of the counts is a total, though it does not say so."""
    if clock is None or count is None:
        return
    if len(table) > 2 and table.row(table.kept[-1])[clock] == "":
        values = table.numbers(count, whole=True)
        if values[-1] == values[:-1].sum():
            table.totals = [table.kept[-1]]
            table.drop("total", np.arange(len(values)) == len(values) - 1)


def _strip_prefix(table: Table, column: int) -> None:
    """Turn "Week 1", "Week 2"... into numbers."""

    def number(cell: Cell) -> Cell:
        return match[2] if (match := _NUMBERED.fullmatch(str(cell))) else cell

    matches = [_NUMBERED.fullmatch(text) for text in table.words(column)]
    if all(matches) and len({match[1].casefold() for match in matches if match}) == 1:
        table.rewrite(column, number)


def oldest_first(table: Table, order: Array) -> Array:
    """Turn over a table that is sorted newest first, and with it `order`."""
    if len(order) > 2 and np.all(np.diff(order) <= 0) and order[0] > order[-1]:
        table.kept = table.kept[::-1]
        table.notes.append("rows newest first")
        return order[::-1]
    return order


def _new_failures(table: Table, column: int) -> Array:
    """Which rows add failures, whether the column holds counts or running totals."""
    values = table.counts(column)
    summed = column in table.all_for("cumulative") or table.options.layout == "cumulative"
    return (np.diff(values, prepend=0) if summed else values) != 0


def _lengths(table: Table, column: int, count: int) -> tuple[Array, str]:
    values = table.numbers(column)
    row_groups.refuse_stacked(table, None, strict=True)
    if (idle := (values == 0) & ~_new_failures(table, count)).any() and not idle.all():
        table.drop("no testing", idle)
        values = values[~idle]
    table.refuse(column, values <= 0, "an interval must have some length. Correct it.")
    return values.cumsum(), f"{table.header[column]!r} is each interval's length"


def _ends(table: Table, column: int, count: int, widths: bool) -> tuple[Array, str]:
    """The end of each interval, and how the column was understood."""
    _strip_prefix(table, column)
    table.use(count)
    values = table.numbers(column)
    name = repr(table.header[column])
    constant = len(values) > 1 and np.ptp(values) == 0 and table.keys[column] in ("time", "times")
    if widths or constant:
        return _lengths(table, column, count)
    values = oldest_first(table, values)
    period = _period_of(table, column)
    # A day without testing repeats the clock.
    idle = np.append(False, np.diff(values) == 0) & ~_new_failures(table, count) & (not period)
    table.drop("no testing", idle)
    values = values[~idle]
    row_groups.refuse_stacked(table, values, strict=True)
    steps = np.diff(values)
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
    if count is not None and not table.check_total(count, values) and cumulative is None:
        cumulative_columns.counts_or_totals(table, count, values)
    return values


def _effort(table: Table, summed: bool) -> dict[str, Array]:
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
    elif spare := [table.header[i] for i in table.all_for("effort") if i not in table.used]:
        table.cautions.append(
            f"The column {spare[0]!r} looks like test effort, and is not used. A quiet "
            f"interval may only mean little testing: give effort={spare[0]!r}."
        )
    return {table.header[i]: cumulative_columns.effort(table, i, summed) for i in columns}


def _monthly(
    table: Table, column: int, months: Array, count: int | None, cumulative: int | None
) -> FailureCounts:
    """Counts under months. Bare names of months give no year, and so no start."""
    bare = months.max() < 12
    months = (
        months[0] + np.append(0, (np.diff(months) % 12).cumsum())
        if bare
        else oldest_first(table, months)
    )
    row_groups.refuse_stacked(table, months, strict=True)
    table.refuse(
        column,
        np.append(False, np.diff(months) != 1),
        "that is not the next month. Give every month one row, with 0 if it had no failures.",
    )
    if table.options.unit not in (None, "month"):
        raise DataError(
            f"The rows are months, so they cannot be counted per unit={table.options.unit!r}. "
            "Leave it out."
        )
    values = _counts(table, count, cumulative)
    effort = _effort(table, count is None)
    if bare:
        return FailureCounts(values, effort=effort, unit="month")
    firsts = np.array([datetime.date(m // 12, m % 12 + 1, 1).toordinal() for m in months.tolist()])
    inside = _within(table, column, firsts, 31)
    effort = {name: measure[inside] for name, measure in effort.items()}
    start = datetime.date.fromordinal(firsts[inside][0])
    return FailureCounts(values[inside], effort=effort, unit="month", start=start)


def _within(table: Table, column: int, ordinals: Array, width: int) -> Array:
    """The rows between `start` and `end`, which must not reach past the rows."""
    _, last, inside = date_columns.window(table, column, ordinals)
    if not inside.any():
        raise DataError("No row lies between start= and end=. Widen them.")
    if last >= ordinals.max() + width:
        raise DataError("end= lies past the last row. Add rows up to it, with 0 for no failures.")
    return inside


def _months_apart(ordinals: Array) -> Array | None:
    """Each date's month, if they are one day of each month, or the last."""
    days = list(map(datetime.date.fromordinal, ordinals.tolist()))
    months = np.array([12 * day.year + day.month - 1 for day in days])
    lasts = all((day + datetime.timedelta(1)).day == 1 for day in days)
    alike = len(days) > 1 and (lasts or len({day.day for day in days}) == 1)
    return months if alike and 1 in np.diff(months) else None


def _dated(table: Table, column: int, count: int | None, cumulative: int | None) -> FailureCounts:
    """Counts under dates, each the first day of its interval."""
    if (months := date_columns.months(table, column)) is not None:
        return _monthly(table, column, months, count, cumulative)
    ordinals = oldest_first(table, date_columns.days(table, column))
    if (months := _months_apart(ordinals)) is not None:
        return _monthly(table, column, months, count, cumulative)
    steps = np.diff(ordinals)
    row_groups.refuse_stacked(table, ordinals, strict=True)
    table.refuse(column, np.append(False, steps <= 0), "the dates must rise. Sort them.")
    values = _counts(table, count, cumulative)
    effort = _effort(table, count is None)
    width = int(steps.min()) if len(steps) else 7 if _period_of(table, column) == "week" else 1
    if width > 1:
        table.refuse(
            column,
            np.append(False, steps != width),
            f"the dates are not all {width} days apart, so the intervals are unclear. Give every "
            "day or week a row, or a column T of cumulative test time.",
        )
    if width == 1 and not effort:
        first, last, inside = date_columns.window(table, column, ordinals)
        daily = np.bincount(ordinals[inside] - first, values[inside], last - first + 1)
        if missing := len(daily) - inside.sum():
            table.notes.append(f"{missing} days without a row count as 0")
        return date_columns.per_period(daily, first, table.options.unit)
    unit = table.options.unit or ("week" if width % 7 == 0 else "day")
    if unit not in calendar.DAYS:
        raise DataError(f"These rows can be counted per unit='day' or 'week', not {unit!r}.")
    inside = _within(table, column, ordinals, width)
    first = int(ordinals[inside][0])
    ends = (ordinals[inside] - first + width) / calendar.DAYS[unit]
    effort = {name: measure[inside] for name, measure in effort.items()}
    start = datetime.date.fromordinal(first)
    return FailureCounts(values[inside], ends, effort=effort, unit=unit, start=start)


def _series(
    table: Table, time: int | None, count: int | None, cumulative: int | None, widths: bool
) -> tuple[FailureCounts, str]:
    clock = table.find("date") if time is None else time
    _drop_bare_total(table, clock, count)
    first = "" if clock is None else table.words(clock)[0]
    if clock is not None and (
        time is None or date_parsing.looks_like_date(first) or date_parsing.looks_like_month(first)
    ):
        for column in (count, cumulative):
            if column is not None:
                table.use(column)
        record = _dated(table, clock, count, cumulative)
        return (
            record,
            "counts by month" if record.start is None else f"counts by date, from {record.start}",
        )
    ends = None
    how = "each row is one unit of time"
    if time is not None:
        ends, how = _ends(
            table, time, next(c for c in (count, cumulative) if c is not None), widths
        )
    values = _counts(table, count, cumulative)
    if time is None:
        row_groups.refuse_stacked(table, None, strict=True)
    if time is None and count is not None and not table.totals and table.options.layout is None:
        summed = np.count_nonzero(values) > 3 and values[-1] == values[:-1].sum()
        table.refuse(
            count,
            summed & (np.arange(len(values)) == len(values) - 1),
            "that is the sum of the rows above. Remove it if it is a total, or else give "
            "layout='counts'.",
        )
    return FailureCounts(
        values, ends, effort=_effort(table, count is None)
    ), f"counts per interval ({how})"


def read(
    table: Table, time: int | None, count: int | None, cumulative: int | None, widths: bool
) -> tuple[FailureCounts, str]:
    """Failures per interval, with the fixes if a column has them."""
    other = table.part(np.ones(len(table), bool))
    record, how = _series(table, time, count, cumulative, widths)
    if not (columns := [i for i in table.all_for("fixed") if i not in table.used]):
        return record, how
    name = table.header[column := columns[0]]
    summed = vocabulary.is_summed(name) or (count is None and not vocabulary.is_per_interval(name))
    other.options = dataclasses.replace(table.options, layout="cumulative" if summed else "counts")
    try:
        other.find("fixed")
        _drop_bare_total(other, table.find("date") if time is None else time, count)
        each, total = (None, column) if summed else (column, None)
        fixes = _series(other, time, each, total, widths)[0]
        arguments = record.arguments() | {"fixed": fixes.failures_in(record.ends)}
        record = FailureCounts.of(**arguments, **record.labels)
    except DataError as error:
        if "fixed" in table.options.columns:
            raise
        table.cautions.append(
            f"The fixes under {name!r} were not read: {error} To ignore them, give "
            "columns={'fixed': None}."
        )
    else:
        table.use(column)
        table.notes.append(f"fixes in {name}" + ", as running totals" * summed)
    return record, how


def read_periods(table: Table, time: int, count: int) -> tuple[DebugPeriods, str]:
    """Failures and distinct faults per debugging period."""
    _drop_bare_total(table, time, count)
    ends, how = _ends(table, time, count, widths=False)
    column = table.find("distinct")
    failures = _counts(table, count, None)
    distinct = None
    if column is not None:
        table.check_total(column, distinct := table.counts(column))
    return DebugPeriods(ends, failures, distinct), f"debugging periods ({how})"
