"""Read a record from the file that a team really has."""

import datetime
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from bayes_srm._console import print_line
from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import ignore_float_errors
from bayes_srm.reading import vocabulary
from bayes_srm.reading.formats import sources
from bayes_srm.reading.layouts import dispatch, events
from bayes_srm.reading.layouts.pauses import without_pauses
from bayes_srm.reading.options import Options, listing
from bayes_srm.reading.tables import date_columns, non_data_rows
from bayes_srm.reading.tables.table import Table
from bayes_srm.records import FailureCounts, Record
from bayes_srm.records.base import Grouped


def _finished(record: Record, how: str, table: Table) -> Record:
    """The record cut at `end`, and labelled with its unit."""
    options = table.options
    if options.effort and not isinstance(record, FailureCounts):
        raise DataError(f"effort= needs counts per interval, and the file holds {how}.")
    record = record.relabelled(kind=options.kind)
    if record.start is not None or not record.in_time:
        return record
    if isinstance(record, Grouped) and (end := events.end_option(table)) is not None:
        if end > record.end:
            raise DataError(f"end={end:g} lies past the last row, {record.end:g}. Add rows with 0.")
        record = record.until(end)
        table.leave_out("after end", table.kept[len(record.ends) :])
    clocks = [
        i for role in ("time", "gap", "effort") for i in table.all_for(role) if i in table.used
    ]
    named = next(filter(None, (vocabulary.unit_of(table.header[i]) for i in clocks)), None)
    unit = options.unit or record.unit or table.unit or named
    record = record.relabelled(unit=unit, start=options.start)
    if options.end is not None:
        date_columns.refuse_future(record.date(record.end))
    return record


def _account(name: str, table: Table, what: str, how: str) -> str:
    """One line on how the file was understood."""
    used = ", ".join(dict.fromkeys(table.header[column] for column in sorted(table.used)))
    line = (
        "; ".join([f"Read {name} as {how}: {what}", f"columns {used}", *dict.fromkeys(table.notes)])
        + "."
    )
    out = [f"{why}, {listing(sorted(rows))}" for why, rows in table.left_out.items()]
    return _printable(line + (f" Left out: {'; '.join(out)}." if out else ""))


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


@ignore_float_errors
def read(
    path: sources.Source,
    *,
    layout: str | None = None,
    columns: Mapping[str, str | int | None] | None = None,
    sheet: str | int | None = None,
    start: datetime.date | str | None = None,
    end: datetime.date | str | float | None = None,
    dayfirst: bool | None = None,
    unit: str | None = None,
    effort: Sequence[str] | None = None,
    types: Sequence[str] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    where: Mapping[str, object] | None = None,
    by: str | int | None = None,
    date_format: str | None = None,
    kind: str | None = None,
    pauses: Sequence[tuple[datetime.date | str, datetime.date | str]] | None = None,
    states: Mapping[str, str] | None = None,
    severe: Mapping[str, object] | Sequence[str] | None = None,
    verbose: bool = True,
) -> Any:
    """Read a record from CSV, text, xlsx, JSON, XML, HTML, Parquet, an archive or a DataFrame.

    The layouts of SFRAT, C-SFRAT and Rsrat, typed sheets, and the usual trackers' exports are
    recognised. The options are for what a file leaves open; an error names the one to give.

    Parameters
    ----------
    path : str, path, open file or pandas.DataFrame
    layout : str, optional
        "times", "gaps", "counts", "cumulative", "srat", "periods", "detections", "hits",
        "tracker", "inspection" or "findings".
    columns : mapping, optional
        From a role, such as "time", "gap", "count", "cumulative" or "date", to a header, a column
        number from 1, or None to ignore that role.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0; a web page's table; an archive's file.
    start, end : optional
        For dated rows, the first and last day of the test. Otherwise `end` is a time, and `start`
        the date of time 0.
    dayfirst : bool, optional
        Whether 01/03/2021 is in March.
    unit : str, optional
        For dated rows, "day", "week" or "month". Otherwise the name of the time unit.
    effort : sequence of str, optional
        The columns that measure test effort.
    types : sequence of str, optional
        The issue types or labels that count as bugs, or "all".
    decimal : {".", ","}, optional
    delimiter, encoding : str, optional
    where : mapping, optional
        From a header to a value or a list of them. Only matching rows count, but a tracker's
        record still runs to the last bug report of the whole export.
    by : str, optional
        A header. Each of its values gets a record of its own, which starts at its own first report.
    date_format : str, optional
        As for `strptime`, such as "%y/%b/%d".
    kind : {"campaign", "release", "stream"}, optional
        A phase of testing, the reports against one version, or those of a whole product.
    pauses : sequence of pairs of dates, optional
        The first and last day of each break in testing. Those days are no test time.
    states : mapping, optional
        From a status or resolution to "open", "closed", "duplicate" or "rejected".
    severe : mapping or sequence, optional
        The severities that must not be open at release: their values, or a header with its
        values. By default Blocker, Critical, Highest, P0 and their like.
    verbose : bool
        Print to standard error how the file was understood. The record's `.source` keeps that line.

    Returns
    -------
    record
        With any doubts in its `.cautions`. With `by`, a dict of records.

    Raises
    ------
    DataError
        If the file is ambiguous, contradictory, unreadable, or over 200 MB or 2 million rows.
    """
    layout_options = (layout, columns or {}, sheet, start, end, dayfirst, unit, effort, types)
    spelling_options = (decimal, delimiter, encoding, where, by, date_format)
    options = Options(*layout_options, *spelling_options, kind, pauses or (), states or {}, severe)
    table = Table(sources.load(path, options), options)
    non_data_rows.set_aside(table)
    name = os.path.basename(path) if isinstance(path, str | os.PathLike) else "the table"
    records = {}
    for key, (record, how, part) in dispatch.read(table).items():
        record = _finished(record, how, part)
        record = without_pauses(record, part)
        what = str(record) + (f", {record.n_open:,} still open" if record.n_open else "")
        account = _account(name if by is None else f"{by} {key} of {name}", part, what, how)
        cautions = dict.fromkeys(map(_printable, part.cautions))
        records[key] = record.relabelled(source=account, cautions=cautions)
    if verbose:
        print_line(describe(records if by is not None else records[""]), sys.stderr)
    return records[""] if by is None else records


def describe(data: Record | Mapping[str, Record]) -> str:
    """How a file was understood, and then any doubts, on a line each."""
    records = [data] if isinstance(data, Record) else list(data.values())
    doubts = " ".join(dict.fromkeys(text for record in records for text in record.cautions))
    account = str(records[0].source)
    if not isinstance(data, Record) and len(data) > 1:
        account += (
            " Likewise " + "; ".join(f"{key}: {x}" for key, x in list(data.items())[1:]) + "."
        )
    return _printable(account) + (f"\nCaution: {doubts}" if doubts else "")
