"""Tables with a row per interval.

The arguments `time`, `count` and `cumulative` are column numbers, or None for a column that the
table lacks. Each reader returns the record, and words for how the table was understood.
"""

import dataclasses

import numpy as np

from bayes_srm._options import option
from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import vocabulary
from bayes_srm.reading.cells import date_parsing
from bayes_srm.reading.layouts import dated_counts, intervals
from bayes_srm.reading.tables import row_groups
from bayes_srm.reading.tables.table import Table
from bayes_srm.records import DebugPeriods, FailureCounts


def _last_row(table: Table) -> Array:
    """A mask of the last row alone."""
    return np.arange(len(table)) == len(table) - 1


def _drop_unlabelled_total(table: Table, time: int | None, count: int | None) -> None:
    """Drop a last row that has no time and holds the sum of the counts above it."""
    if time is None or count is None or len(table) <= 2:
        return
    last = table.kept[-1]
    if table.row(last)[time] != "":
        return
    counts = table.numbers(count, whole=True)
    if counts[-1] == counts[:-1].sum():
        table.totals = [last]
        table.drop("total", _last_row(table))


def _refuse_possible_total(table: Table, count: int, counts: Array) -> None:
    """With no column of time, a last row that is the sum of the others may be a total or data."""
    if table.totals or table.options.layout is not None:
        return
    # Among only a few counts, the last may well be the sum by chance.
    if np.count_nonzero(counts) > 3 and counts[-1] == counts[:-1].sum():
        table.refuse(
            count,
            _last_row(table),
            "that is the sum of the rows above. Remove it if it is a total, or else give "
            f"{option('layout', 'counts')}.",
        )


def _starts_with_date_or_month(table: Table, column: int) -> bool:
    first = table.words(column)[0]
    return date_parsing.looks_like_date(first) or date_parsing.looks_like_month(first)


def _read_series(
    table: Table, time: int | None, count: int | None, cumulative: int | None, time_is_length: bool
) -> tuple[FailureCounts, str]:
    """One series of counts, placed by dates, by test time, or by the order of the rows."""
    count_columns = [column for column in (count, cumulative) if column is not None]
    time_or_date = table.find("date") if time is None else time
    _drop_unlabelled_total(table, time_or_date, count)

    if time_or_date is not None and (time is None or _starts_with_date_or_month(table, time)):
        for column in count_columns:
            table.use(column)
        record = dated_counts.read(table, time_or_date, count, cumulative)
        if record.start is None:
            return record, "counts by month"
        return record, f"counts by date, from {record.start}"

    if time is None:
        ends = None
        time_description = "each row is one unit of time"
        counts = intervals.read_counts(table, count, cumulative)
        row_groups.refuse_stacked(table, None, strict=True)
        if count is not None:
            _refuse_possible_total(table, count, counts)
    else:
        ends, time_description = intervals.read_ends(table, time, count_columns[0], time_is_length)
        counts = intervals.read_counts(table, count, cumulative)
    effort = intervals.read_effort(table, failures_are_cumulative=count is None)
    return FailureCounts(counts, ends, effort=effort), f"counts per interval ({time_description})"


def _fixes_are_cumulative(header: str, failures_are_cumulative: bool) -> bool:
    """Fixes are counted as the failures are, unless their header says otherwise."""
    if vocabulary.is_summed(header):
        return True
    return failures_are_cumulative and not vocabulary.is_per_interval(header)


def _read_fixes(
    table: Table, time: int | None, fixed: int, is_cumulative: bool, time_is_length: bool
) -> FailureCounts:
    """The column of fixes, read as if it held failures."""
    layout = "cumulative" if is_cumulative else "counts"
    table.options = dataclasses.replace(table.options, layout=layout)
    count = None if is_cumulative else fixed
    cumulative = fixed if is_cumulative else None
    fixes, _ = _read_series(table, time, count, cumulative, time_is_length)
    return fixes


def read(
    table: Table, time: int | None, count: int | None, cumulative: int | None, time_is_length: bool
) -> tuple[FailureCounts, str]:
    """Failures per interval, with the fixes if a column has them.

    With `time_is_length`, the column of time holds each interval's length instead of its end.
    """
    # Reading drops and reorders rows, so the fixes are read from a copy that is made beforehand.
    fixes_table = table.part(np.ones(len(table), bool))
    record, description = _read_series(table, time, count, cumulative, time_is_length)
    unused_fixes = [i for i in table.all_for("fixed") if i not in table.used]
    if not unused_fixes:
        return record, description

    fixed = unused_fixes[0]
    name = table.header[fixed]
    is_cumulative = _fixes_are_cumulative(name, failures_are_cumulative=count is None)
    try:
        fixes_table.find("fixed")  # refuses several columns of fixes that differ
        time_or_date = table.find("date") if time is None else time
        _drop_unlabelled_total(fixes_table, time_or_date, count)
        fixes = _read_fixes(fixes_table, time, fixed, is_cumulative, time_is_length)
        arguments = record.arguments() | {"fixed": fixes.failures_in(record.ends)}
        record = FailureCounts.of(**arguments, **record.labels)
    except DataError as error:
        if "fixed" in table.options.columns:
            raise
        table.cautions.append(
            f"The fixes under {name!r} were not read: {error} To ignore them, give "
            f"{option('columns', {'fixed': None})}."
        )
    else:
        table.use(fixed)
        note = f"fixes in {name}"
        if is_cumulative:
            note += ", as running totals"
        table.notes.append(note)
    return record, description


def read_periods(table: Table, time: int, count: int) -> tuple[DebugPeriods, str]:
    """Failures and distinct faults per debugging period."""
    _drop_unlabelled_total(table, time, count)
    ends, time_description = intervals.read_ends(table, time, count, time_is_length=False)
    distinct_column = table.find("distinct")
    failures = intervals.read_counts(table, count, None)
    distinct = None
    if distinct_column is not None:
        distinct = table.counts(distinct_column)
        table.check_total(distinct_column, distinct)
    return DebugPeriods(ends, failures, distinct), f"debugging periods ({time_description})"
