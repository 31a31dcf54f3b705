"""A bug tracker's export, a row per report, as counts and fixes per day, week or month."""

import datetime

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import vocabulary
from bayes_srm.reading.cells import date_parsing
from bayes_srm.reading.detection import layout_selection
from bayes_srm.reading.formats.sheet import as_text
from bayes_srm.reading.layouts.triage import Triage
from bayes_srm.reading.options import listing
from bayes_srm.reading.tables import date_columns, row_groups
from bayes_srm.reading.tables.table import Table
from bayes_srm.records import FailureCounts, calendar
from bayes_srm.records.base import ROUNDING
from bayes_srm.records.issues import Issue

# The lengths at which trackers cut an export, or a page of a reply, unless told otherwise.
_EXPORT_LIMITS = (500, 1000, 5000, 10_000)
_PAGE_SIZES = (20, 25, 30, 50, 100, 200, 250)
_NEVER = datetime.date.max.toordinal()


def _repeated(table: Table, key: int, column: int, created: Array) -> Array:
    """A report's later rows: joined exports may overlap, and Launchpad has one per project."""

    def later(*columns: int) -> Array:
        import pandas as pd

        rows = pd.DataFrame({i: table.coded(i)[0] for i in columns})
        again = rows.iloc[created.argsort(kind="stable")].duplicated().sort_index()
        return again.to_numpy() & table.map(key, bool)

    # The date is compared too, since two projects may each have a number 1.
    shared = table.keys[key] in vocabulary.WORDS["is_shared"]
    alike = [key] if shared else [key, column]
    again = later(*alike)
    for other in table.all_for("title")[: not shared] + table.all_for("status")[:1]:
        if (differ := again & ~later(*alike, other)).any():
            table.cautions.append(
                f"Some reports are listed again with another {table.header[other]!r} "
                f"({_rows(table, differ)}), and only their earliest row counts. Remove the rows "
                "that are outdated or, if each is a report of its own, give columns={'id': None}."
            )
    return again


def _dated_once(table: Table, column: int) -> Array:
    """The day of each report, after those that are listed twice have been dropped."""
    import pandas as pd

    created = date_columns.days(table, column)
    ids = table.all_for("id")
    key = ids[0] if ids else layout_selection.fault_labels(table)
    if key is None or pd.Series(table.raw(key)).is_unique:
        return created
    if ids:
        table.drop("listed twice", again := _repeated(table, key, column, created))
        created = created[~again]
    if table.options.layout is None:
        _doubt_recurrences(table, key)
    return created


def _doubt_recurrences(table: Table, key: int) -> None:
    """Rows that name one fault on several days may be its hits, or its history."""
    named = table.map(key, lambda text: text and not text.isdecimal())
    if again := int(named.sum()) - len(np.unique(table.coded(key)[0][named])):
        table.cautions.append(
            f"{again:,} of the rows repeat a name under {table.header[key]!r}, and each was "
            "counted as a new fault. If that is right, give layout='tracker'. If each row is one "
            f"hit of a fault, give layout='hits' and columns={ {'fault': table.header[key]} }."
        )


def _doubt_completeness(table: Table, still_open: Array | None) -> None:
    size = len(table)
    if size in _EXPORT_LIMITS or (table.sheet.paged and size in _PAGE_SIZES):
        table.cautions.append(
            f"The export has exactly {size:,} rows, where trackers cut a list unless told "
            "otherwise. If there are more, export them all."
        )
    if size >= 10 and still_open is not None and still_open.all():
        table.cautions.append(
            f"All {size:,} reports are open, so the export may lack the closed ones. Export "
            "every state."
        )


def _rows(table: Table, wanted: Array) -> str:
    return listing((table.kept[wanted] + table.number(0)).tolist())


def _stated_closings(table: Table) -> Array | None:
    """The first day on which each report is said to be closed; `_NEVER` where none is given."""
    found = []
    for column in table.all_for("closed"):
        dated = ~table.map(column, date_parsing.is_no_date)
        days = np.full(len(table), _NEVER)
        try:
            if dated.any():
                days[dated] = date_columns.days(table.part(dated), column)
        except DataError as error:
            if "closed" in table.options.columns:
                raise
            table.cautions.append(f"The dates of closing were not read. {error}")
            return None
        table.use(column)
        found.append(days)
    return np.min(found, axis=0) if found else None


def _closings(
    table: Table, created: Array, stated: Array | None, still_open: Array, last: int
) -> Array:
    """The day from which each report counts as closed, or `_NEVER`."""
    if stated is None:
        if table.options.end is not None and table.left_out.get("outside start and end"):
            table.cautions.append(
                "The export has no dates of closing, so bugs that were closed after end= are not "
                "counted as open. Export those dates too."
            )
        return np.where(still_open, _NEVER, created)
    undated = ~still_open & (stated == _NEVER)
    early = ~still_open & (stated < created)
    for rows, what in (
        (undated, "are closed with no date"),
        (early, "were closed before they were reported"),
    ):
        if rows.any():
            table.cautions.append(
                f"Some bugs {what} ({_rows(table, rows)}), and count as closed on the day of "
                "their report. Correct the dates of closing."
            )
    days = np.where(still_open, _NEVER, np.where(undated | early, created, stated))
    late = ~still_open & (days > last)
    if table.options.end is None and late.any():
        text = f"fixes after the last report ({late.sum():,}) count on its day"
        table.notes.append(text)
        if late.sum() > max(10, int(np.sum((days > last - 28) & (days <= last)))):
            table.cautions.append(
                f"The {text}, so fixing looks faster. Give end=, the day of the export."
            )
        days[late] = last
    return days


def _severe(
    triage: Triage,
    marked: dict[tuple[str, str], Array],
    rows: Array,
    days: Array,
    record: FailureCounts,
) -> list[Issue]:
    """The severe bugs among some rows, with the times of the two `days` that each has."""
    table = triage.table
    start = record.start
    assert start is not None and record.unit is not None
    reasons = {int(i): why for why, some in reversed(marked.items()) for i in some[rows[some]]}
    places = np.array(sorted(reasons), int)
    spans = np.minimum(days[:, places] - start.toordinal(), record.calendar.days(record.end)) + 1
    found, fixed = (calendar.working_times(start, x, record.unit, ()).tolist() for x in spans)
    keys = [table.raw(column) for column in triage.columns["id"][:1]]
    names = [
        (keys and as_text(keys[0][place])) or f"row {table.number(place)}"
        for place in table.kept[places].tolist()
    ]
    return [
        Issue(
            name,
            a,
            b if b <= record.end * ROUNDING else None,
            severity=reasons[i][1],
            severity_field=reasons[i][0],
        )
        for i, name, a, b in zip(places.tolist(), names, found, fixed, strict=True)
    ]


def _bugs(table: Table, column: int) -> Triage:
    """Leave only the bug reports in the table."""
    triage = Triage(table)
    table.use(column)
    _doubt_completeness(table, triage.still_open())
    if table.options.where:
        table.drop("not matching where", ~(table.map(column, bool) | row_groups.matching(table)))
    triage.drop_pull_requests()
    triage.keep_bugs()
    triage.drop_dismissed()
    if not len(table):
        raise DataError("No bug report is left to count. Check the export, or give types=.")
    triage.doubt_unknown_words()
    return triage


def read(table: Table, column: int) -> dict[str, tuple[FailureCounts, str, Table]]:
    """Count the bug reports. Each part runs from its own first to the last of them all."""
    options = table.options
    if options.effort:
        raise DataError("A tracker export has no effort per interval. Leave out effort=.")
    triage = _bugs(table, column)
    created = _dated_once(table, column)
    first, last, inside = date_columns.window(table, column, created)
    if options.end is None:
        table.notes.append("it ends at the last report, so give end= if testing went on")
    created = created[inside]
    still_open = triage.still_open()
    stated = None
    found = {}
    if still_open is not None:
        stated = _stated_closings(table)
        marked = triage.severe()
        closed = _closings(table, created, stated, still_open, last)
    for name, rows in row_groups.parts(table).items() if len(table) else [("", inside[inside])]:
        start = first if options.start is not None or not rows.any() else int(created[rows].min())
        daily = np.bincount(created[rows] - start, minlength=last - start + 1)
        fixes = None
        if stated is not None:
            fixes = np.bincount(closed[rows & (closed <= last)] - start, minlength=len(daily))
        record = date_columns.per_period(daily, start, options.unit, fixes)
        if still_open is not None:
            severe = _severe(triage, marked, rows, np.array([created, closed]), record)
            record = record.relabelled(n_open=int(np.sum(closed[rows] > last)), severe=severe)
        how = f"a tracker export, counted per {record.unit} from {record.start}"
        found[name] = record, how, table
    return found
