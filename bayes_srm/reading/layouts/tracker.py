"""A bug tracker's export, a row per report, as counts and fixes per day, week or month.

Days are ordinals, as from `datetime.date.toordinal`.
"""

import dataclasses

import numpy as np

from bayes_srm._options import option
from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import vocabulary
from bayes_srm.reading.detection import column_search
from bayes_srm.reading.formats.sheet import as_text
from bayes_srm.reading.layouts import closing
from bayes_srm.reading.layouts.triage import Severity, Triage
from bayes_srm.reading.tables import date_columns, row_groups
from bayes_srm.reading.tables.table import Table
from bayes_srm.records import FailureCounts, calendar
from bayes_srm.records.base import ROUNDING
from bayes_srm.records.issues import Issue

# The lengths at which trackers cut an export, or a page of a reply, unless told otherwise.
_EXPORT_LIMITS = (500, 1000, 5000, 10_000)
_PAGE_SIZES = (20, 25, 30, 50, 100, 200, 250)
_MIN_REPORTS_TO_EXPECT_CLOSED = 10


@dataclasses.dataclass(frozen=True)
class _Resolutions:
    """What became of the reports, in an export that says which are open."""

    closed: Array  # the day from which each report counts as closed
    has_closing_dates: bool  # if not, a closed report counts as closed on the day of its creation
    severe_rows: dict[Severity, Array]


# Which rows count


def _caution_if_incomplete(table: Table, still_open: Array | None) -> None:
    size = len(table)
    if size in _EXPORT_LIMITS or (table.sheet.paged and size in _PAGE_SIZES):
        table.cautions.append(
            f"The export has exactly {size:,} rows, where trackers cut a list unless told "
            "otherwise. If there are more, export them all."
        )
    if size >= _MIN_REPORTS_TO_EXPECT_CLOSED and still_open is not None and still_open.all():
        table.cautions.append(
            f"All {size:,} reports are open, so the export may lack the closed ones. Export "
            "every state."
        )


def _keep_only_bugs(triage: Triage, date: int) -> None:
    table = triage.table
    if table.options.where:
        # Dated rows stay even if they do not match, since the last of them ends the record.
        has_date = table.map(date, bool)
        table.drop("not matching where", ~has_date & ~row_groups.matching(table))
    triage.drop_pull_requests()
    triage.drop_non_bugs()
    triage.drop_dismissed()
    if not len(table):
        raise DataError(
            f"No bug report is left to count. Check the export, or give {option('types')}."
        )
    triage.caution_unknown_values_and_columns()


def _repeated_rows(table: Table, identifier: int, date: int, created: Array) -> Array:
    """Which rows list a report again.

    Exports that were joined may overlap, and Launchpad lists a report once for each project.
    """
    import pandas as pd

    def repeats_earlier_row(*columns: int) -> Array:
        codes = pd.DataFrame({i: table.coded(i)[0] for i in columns})
        oldest_first = codes.iloc[created.argsort(kind="stable")]
        repeats = oldest_first.duplicated().sort_index().to_numpy()
        return repeats & table.map(identifier, bool)

    status = table.all_for("status")[:1]
    if table.keys[identifier] in vocabulary.WORDS["is_shared"]:
        # The rows of one report, for several projects, have dates and titles of their own.
        identifying = [identifier]
        should_agree = status
    else:
        # The date is compared too, since two projects may each have a number 1.
        identifying = [identifier, date]
        should_agree = table.all_for("title")[:1] + status

    repeated = repeats_earlier_row(*identifying)
    for column in should_agree:
        disagrees = repeated & ~repeats_earlier_row(*identifying, column)
        if disagrees.any():
            table.cautions.append(
                f"Some reports are listed again with another {table.header[column]!r} "
                f"({table.listing(disagrees)}), and only their earliest row counts. Remove "
                "the rows that are outdated or, if each is a report of its own, give "
                f"{option('columns', {'id': None})}."
            )
    return repeated


def _caution_recurring_names(table: Table, column: int) -> None:
    """Rows that name one fault on several days may be its hits, or its history."""
    has_name = table.map(column, lambda text: text != "" and not text.isdecimal())
    codes, _ = table.coded(column)
    n_repeats = int(has_name.sum()) - len(np.unique(codes[has_name]))
    if n_repeats:
        header = table.header[column]
        table.cautions.append(
            f"{n_repeats:,} of the rows repeat a name under {header!r}, and each was counted as a "
            f"new fault. If that is right, give {option('layout', 'tracker')}. If each row is one "
            f"hit of a fault, give {option('layout', 'hits')} and "
            f"{option('columns', {'fault': header})}."
        )


def _drop_repeated_reports(table: Table, date: int, created: Array) -> Array:
    """Drop the later rows of a report that is listed twice. Returns `created` for the rest."""
    import pandas as pd

    id_columns = table.all_for("id")
    identifier = id_columns[0] if id_columns else column_search.fault_column(table)
    if identifier is None or pd.Series(table.raw(identifier)).is_unique:
        return created
    if id_columns:
        repeated = _repeated_rows(table, identifier, date, created)
        table.drop("listed twice", repeated)
        created = created[~repeated]
    if table.options.layout is None:
        _caution_recurring_names(table, identifier)
    return created


def _read_resolutions(triage: Triage, created: Array, last_day: int) -> _Resolutions | None:
    """When each report was closed, and which are severe. None if the export shows no states."""
    still_open = triage.still_open()
    if still_open is None:
        return None
    closed, has_dates = closing.closing_days(triage.table, created, still_open, last_day)
    return _Resolutions(closed, has_dates, triage.severe_rows())


# The records


def _report_names(triage: Triage, indices: Array) -> list[str]:
    """The identifiers of some reports. One that has none is named by its row number."""
    table = triage.table
    places = table.kept[indices].tolist()
    if not triage.columns["id"]:
        return [f"row {table.number(place)}" for place in places]
    identifiers = table.raw(triage.columns["id"][0])
    return [as_text(identifiers[place]) or f"row {table.number(place)}" for place in places]


def _times_at_end_of(days: Array, record: FailureCounts) -> list[float]:
    """The record's time at the end of each day. Any later day counts as the one after its end."""
    assert record.start is not None and record.unit is not None
    n_days = record.calendar.days(record.end)
    days_elapsed = np.minimum(days - record.start.toordinal(), n_days) + 1
    return calendar.working_times(record.start, days_elapsed, record.unit, ()).tolist()


def _severe_issues(
    triage: Triage, rows: Array, created: Array, resolutions: _Resolutions, record: FailureCounts
) -> list[Issue]:
    """The severe bugs among the rows in a mask. One with several severities gets the first."""
    severities: dict[int, Severity] = {}
    for severity, severe_rows in resolutions.severe_rows.items():
        for index in severe_rows[rows[severe_rows]].tolist():
            severities.setdefault(index, severity)
    indices = np.array(sorted(severities), int)
    names = _report_names(triage, indices)
    opening_times = _times_at_end_of(created[indices], record)
    closing_times = _times_at_end_of(resolutions.closed[indices], record)
    reports = zip(indices.tolist(), names, opening_times, closing_times, strict=True)
    return [
        Issue(
            name,
            opened,
            closed if closed <= record.end * ROUNDING else None,
            severity=severities[index].value,
            severity_field=severities[index].header,
        )
        for index, name, opened, closed in reports
    ]


def _count_reports(
    triage: Triage,
    rows: Array,
    created: Array,
    resolutions: _Resolutions | None,
    first_day: int,
    last_day: int,
) -> FailureCounts:
    """The record of the rows in a mask, with their fixes and open bugs if those are known."""
    n_days = last_day - first_day + 1
    daily_reports = np.bincount(created[rows] - first_day, minlength=n_days)
    unit = triage.table.options.unit
    if resolutions is None:
        return date_columns.per_period(daily_reports, first_day, unit)
    closed = resolutions.closed[rows]
    daily_fixes = None
    if resolutions.has_closing_dates:
        daily_fixes = np.bincount(closed[closed <= last_day] - first_day, minlength=n_days)
    record = date_columns.per_period(daily_reports, first_day, unit, daily_fixes)
    severe = _severe_issues(triage, rows, created, resolutions, record)
    return record.relabelled(n_open=int(np.sum(closed > last_day)), severe=severe)


def read(table: Table, date: int) -> dict[str, tuple[FailureCounts, str, Table]]:
    """Count the bug reports by their dates of creation, which are in the column `date`.

    Unless `start` and `end` are given, each record runs from its own first report to the last
    report of the whole export. The result is as for `dispatch.read`.
    """
    options = table.options
    if options.effort:
        raise DataError(
            f"A tracker export has no effort per interval. Leave out {option('effort')}."
        )
    triage = Triage(table)
    table.use(date)
    _caution_if_incomplete(table, triage.still_open())
    _keep_only_bugs(triage, date)

    created = date_columns.days(table, date)
    created = _drop_repeated_reports(table, date, created)
    first_day, last_day, inside = date_columns.window(table, date, created)
    created = created[inside]
    if options.end is None:
        table.notes.append(
            f"it ends at the last report, so give {option('end')} if testing went on"
        )
    resolutions = _read_resolutions(triage, created, last_day)

    # With no report between start and end, there is one record of no failures.
    parts = row_groups.parts(table) if len(table) else {"": np.zeros(0, bool)}
    records = {}
    for name, rows in parts.items():
        start = first_day
        if options.start is None and rows.any():
            start = int(created[rows].min())
        record = _count_reports(triage, rows, created, resolutions, start, last_day)
        description = f"a tracker export, counted per {record.unit} from {record.start}"
        records[name] = (record, description, table)
    return records
