"""Read a record from the file that a team really has."""

import os
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import quiet
from bayes_srm.reading import counts, events, layouts, sources
from bayes_srm.reading.options import Options
from bayes_srm.reading.table import Table, listing
from bayes_srm.records import FailureCounts, Record
from bayes_srm.records.base import Grouped


def _record(table: Table) -> tuple[Record, str]:
    try:
        record, how = layouts.read(table)
    except DataError as error:  # a record counts from 0, and the user's file from its first row

        def row(match: re.Match[str]) -> str:
            place = min(int(match[2]), len(table.rows) - 1)
            return f"{match[1]} in row {table.rows[place][0]}"

        raise DataError(re.sub(r"^(\w+)\[(\d+)\]", row, str(error))) from None
    options = table.options
    if options.effort and not isinstance(record, FailureCounts):
        raise DataError(f"effort= needs counts per interval, and the file holds {how}.")
    if record.start is not None:
        return record, how
    if isinstance(record, Grouped) and (end := events.end_option(table)) is not None:
        if end > record.end:
            raise DataError(f"end={end:g} lies past the last row, {record.end:g}. Add rows with 0.")
        record = record.until(end)
        table.leave_out("after end", [number for number, _ in table.rows[len(record.ends) :]])
    periods = (counts.period_of(table, column) for column in table.used)
    unit = options.unit or next(filter(None, periods), None)
    return record.relabelled(unit=unit, start=options.start), how


def _account(name: str, table: Table, record: Record, how: str) -> str:
    """One line on how the file was understood."""
    used = ", ".join(dict.fromkeys(table.header[column] for column in sorted(table.used)))
    line = "; ".join([f"Read {name} as {how}: {record}", f"columns {used}", *table.notes]) + "."
    out = [f"{why}, {listing(sorted(rows))}" for why, rows in table.left_out.items()]
    line += f" Left out: {'; '.join(out)}." if out else ""
    return "".join(c if c.isprintable() else " " for c in line)


@quiet
def read(
    path: Any,
    *,
    layout: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    sheet: str | int | None = None,
    start: Any = None,
    end: Any = None,
    dayfirst: bool | None = None,
    unit: str | None = None,
    effort: Sequence[str] | None = None,
    types: Sequence[str] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    verbose: bool = True,
) -> Any:
    """Read a record from CSV, TSV, plain text, xlsx, JSON or a DataFrame.

    The layouts of SFRAT, C-SFRAT and Rsrat, typed sheets, and Jira, Bugzilla and GitHub exports
    are recognised. The options are for what a file leaves open; an error names the one to give.

    Parameters
    ----------
    path : str, path, open file or pandas.DataFrame
    layout : {"times", "gaps", "counts", "cumulative", "srat", "periods", "detections", "tracker"}
    columns : mapping, optional
        From a role, such as "time", "gap", "count", "cumulative" or "date", to a header, a column
        number from 1, or None to ignore that role.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.
    start, end : optional
        For dated rows, the first and last day of the test. Otherwise `end` is a time, and `start`
        the date of time 0.
    dayfirst : bool, optional
        Whether 01/03/2021 is in March.
    unit : str, optional
        For dated rows, "day" or "week". Otherwise the name of the time unit.
    effort : sequence of str, optional
        The columns that measure test effort.
    types : sequence of str, optional
        The issue types or labels that count as bugs, or "all".
    decimal : {".", ","}, optional
    delimiter, encoding : str, optional
    verbose : bool
        Print to standard error how the file was understood. The record's `.source` keeps that line.

    Returns
    -------
    record

    Raises
    ------
    DataError
        If the file is ambiguous, contradictory, unreadable, or over 200 MB or 2 million rows.
    """
    layout_options = (layout, columns or {}, sheet, start, end, dayfirst, unit, effort, types)
    table = sources.load(path, Options(*layout_options, decimal, delimiter, encoding))
    record, how = _record(table)
    name = os.path.basename(path) if isinstance(path, str | os.PathLike) else "the table"
    account = _account(name, table, record, how)
    if verbose:
        print(account, file=sys.stderr)
    return record.relabelled(source=account)
