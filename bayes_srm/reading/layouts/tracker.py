"""A bug tracker's export, a row per report, as counts and fixes per day, week or month.

Days are ordinals, as from `datetime.date.toordinal`.
"""

import dataclasses
import datetime

import numpy as np

from bayes_srm._options import option
from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import vocabulary
from bayes_srm.reading.cells import date_parsing
from bayes_srm.reading.detection import column_search
from bayes_srm.reading.formats.sheet import as_text
from bayes_srm.reading.layouts.triage import Severity, Triage
from bayes_srm.reading.options import listing
from bayes_srm.reading.tables import date_columns, row_groups
from bayes_srm.reading.tables.table import Table
from bayes_srm.records import FailureCounts, calendar
from bayes_srm.records.base import ROUNDING
from bayes_srm.records.issues import Issue

# The lengths at which trackers cut an export, or a page of a reply, unless told otherwise.
_EXPORT_LIMITS = (500, 1000, 5000, 10_000)
_PAGE_SIZES = (20, 25, 30, 50, 100, 200, 250)
_MIN_REPORTS_TO_EXPECT_CLOSED = 10

_NEVER = datetime.date.max.toordinal()  # the day of closing of a report that is still open
# Fixes after the last report get a caution if there are more than this many, and more than in
# the record's last days.
_MAX_LATE_FIXES = 10
_RECENT_DAYS = 28


@dataclasses.dataclass(frozen=True)
class _Resolutions:
    """What became of the reports, in an export that says which are open."""

    closed: Array  # the day from which each report counts as closed, or `_NEVER`
    has_closing_dates: bool  # if not, a closed report counts as closed on the day of its creation
    severe_rows: dict[Severity, Array]


def _row_numbers(table: Table, rows: Array) -> str:
    """The rows in a mask, as a short list of the numbers that the user sees."""
    return listing((table.kept[rows] + table.number(0)).tolist())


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
                f"({_row_numbers(table, disagrees)}), and only their earliest row counts. Remove "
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


# When each report was closed


def _stated_closing_days(table: Table) -> Array | None:
    """Each report's earliest date of closing, or `_NEVER`. None if no such dates can be read."""
    days_by_column = []
    for column in table.all_for("closed"):
        has_date = ~table.map(column, date_parsing.is_no_date)
        days = np.full(len(table), _NEVER)
        try:
            if has_date.any():
                days[has_date] = date_columns.days(table.part(has_date), column)
        except DataError as error:
            if "closed" in table.options.columns:
                raise
            table.cautions.append(f"The dates of closing were not read. {error}")
            return None
        table.use(column)
        days_by_column.append(days)
    return np.min(days_by_column, axis=0) if days_by_column else None


def _assumed_closing_days(table: Table, created: Array, still_open: Array) -> Array:
    """Without dates of closing, each closed report counts as closed on the day of its creation."""
    if table.options.end is not None and table.left_out.get("outside start and end"):
        table.cautions.append(
            f"The export has no dates of closing, so bugs that were closed after {option('end')} "
            "are not counted as open. Export those dates too."
        )
    return np.where(still_open, _NEVER, created)


def _corrected_closing_days(
    table: Table, created: Array, stated: Array, still_open: Array
) -> Array:
    """The stated days of closing. One that is missing or too early becomes the day of creation."""
    undated = ~still_open & (stated == _NEVER)
    too_early = ~still_open & (stated < created)
    problems = {
        "are closed with no date": undated,
        "were closed before they were reported": too_early,
    }
    for problem, rows in problems.items():
        if rows.any():
            table.cautions.append(
                f"Some bugs {problem} ({_row_numbers(table, rows)}), and count as closed on the "
                "day of their report. Correct the dates of closing."
            )
    closed = np.where(undated | too_early, created, stated)
    return np.where(still_open, _NEVER, closed)


def _move_late_fixes(table: Table, closed: Array, still_open: Array, last_day: int) -> Array:
    """The days of closing, with those after the record's last day moved to that day."""
    late = ~still_open & (closed > last_day)
    n_late = int(late.sum())
    if not n_late:
        return closed
    note = f"fixes after the last report ({n_late:,}) count on its day"
    table.notes.append(note)
    n_recent = int(np.sum((closed > last_day - _RECENT_DAYS) & (closed <= last_day)))
    if n_late > max(_MAX_LATE_FIXES, n_recent):
        table.cautions.append(
            f"The {note}, so fixing looks faster. Give {option('end')}, the day of the export."
        )
    return np.where(late, last_day, closed)


def _read_resolutions(triage: Triage, created: Array, last_day: int) -> _Resolutions | None:
    """When each report was closed, and which are severe. None if the export shows no states."""
    table = triage.table
    still_open = triage.still_open()
    if still_open is None:
        return None
    stated = _stated_closing_days(table)
    severe_rows = triage.severe_rows()
    if stated is None:
        closed = _assumed_closing_days(table, created, still_open)
    else:
        closed = _corrected_closing_days(table, created, stated, still_open)
        if table.options.end is None:
            closed = _move_late_fixes(table, closed, still_open, last_day)
    return _Resolutions(closed, has_closing_dates=stated is not None, severe_rows=severe_rows)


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
