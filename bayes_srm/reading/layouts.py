"""Tell a table's layout from its header and values, or say what would settle it."""

import re
from collections.abc import Mapping
from typing import cast

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import counts, events, groups, reviews, rising, spelling, tracker, vocabulary
from bayes_srm.reading.options import LAYOUTS
from bayes_srm.reading.sheet import is_numeric
from bayes_srm.reading.table import Table
from bayes_srm.records import Record


def _has(table: Table, *roles: str) -> bool:
    return any(table.all_for(role) for role in roles)


def _time_and_fault(table: Table, time: int, fault: int) -> str:
    """Rsrat counts failures under "fault"; a list of detections labels them there."""
    numeric = np.mean([cell == "" or is_numeric(cell) for cell in table.cells(fault)])
    if _has(table, "seeded") or table.keys[fault] != "fault" or numeric < 0.5:
        return "detections"
    if table.keys[time] not in ("time", "times"):
        return "counts"
    values = table.numbers(time)
    steps = np.diff(values)
    if len(steps) and np.all(steps == 0):
        return "srat"
    if len(steps) > 1 and np.allclose(steps, values[0], rtol=1e-9, atol=0):
        return "counts"
    if not _nearly_sorted(values):
        return "srat"
    raise DataError(
        f"The numbers under {table.header[fault]!r} could be counts or the faults' labels. Give "
        f"layout='counts' if {table.header[time]!r} is each interval's end, layout='srat' if it is "
        "its length, or layout='detections' for labels."
    )


def _nearly_sorted(values: np.ndarray) -> bool:
    """Whether values could be cumulative times, perhaps newest first or with a slip."""
    steps = np.diff(values)
    slips = min(np.sum(steps < 0), np.sum(steps > 0))
    return bool(slips == 0 or slips <= np.count_nonzero(steps) // 8)


def _numbers_rows(table: Table, column: int) -> bool:
    """Whether a column counts 1, 2, 3..., as the failures of a list of times do."""
    return len(table) > 1 and np.array_equal(table.peek(column), np.arange(1, len(table) + 1))


def _clock(table: Table) -> int | None:
    """The column of time or, where there is none, of the effort that stands for it."""
    time = table.find("time")
    return table.find("effort") if time is None and not _has(table, "date") else time


def _is_period(table: Table, column: int) -> bool:
    return table.keys[column] in vocabulary.ROLES["time"][2]


def _lists_failures(table: Table, clock: int) -> bool:
    """Whether a column numbers the failures, beside a clock that is not a row of equal steps."""
    if _has(table, "number"):
        return True
    counts = [i for role in ("count", "cumulative") for i in table.all_for(role)]
    if len(counts) != 1 or table.keys[counts[0]] in ("fc", "cfc") or _is_period(table, clock):
        return False
    steps = np.diff(table.peek(clock), prepend=0)
    return len(table) > 3 and _numbers_rows(table, counts[0]) and not np.allclose(steps, steps[0])


def _lone_time(table: Table, time: int, numbered: bool) -> str:
    key = table.keys[time]
    if key in vocabulary.ROLES["time"][0] - {"t", "end", "ends"}:
        return "times"
    if not _is_period(table, time) and key not in ("end", "ends"):
        values = table.numbers(time)
        if not _nearly_sorted(values) and (numbered or key not in ("t", "~effort")):
            return "gaps"
        if numbered and rising.rises(values):
            if len(values) < rising.TELLING:
                rising.doubt(
                    table,
                    time,
                    values,
                    ("cumulative times", "times"),
                    ("gaps between failures", "gaps"),
                )
            return "times"
    raise DataError(
        f"The column {table.header[time]!r} could hold gaps between failures or cumulative times. "
        "Give layout='gaps' or layout='times'; or, if another column has counts, name it with "
        "columns={'count': ...}."
    )


def _is_tracker(table: Table) -> bool:
    if "count" in table.options.columns:
        return False
    if not _has(table, "date"):
        named = [i for i, name in enumerate(table.header) if name]
        return len(named) == 1 and spelling.looks_like_date(table.words(named[0])[0])
    reports = _has(table, "type", "resolution", "status", "labels")
    created = table.keys[table.all_for("date")[0]] not in vocabulary.ROLES["date"][2]
    timed = any(not _is_period(table, i) for i in table.all_for("time"))
    counts = [i for role in ("count", "cumulative") for i in table.all_for(role)]
    # "Defect" may head each report's name or number, and not a count.
    counts = [
        i
        for i in counts
        if table.keys[i] != "~count"
        or not (np.isnan(table.peek(i)).all() or _numbers_rows(table, i))
    ]
    return (created and reports) or not (counts or timed or _has(table, "gap", "fault"))


def detect(table: Table) -> str:
    """The layout."""
    if _is_tracker(table):
        return "tracker"
    if reviews.is_inspection(table):
        return "inspection"
    counts = [i for role in ("count", "cumulative") for i in table.all_for(role)]
    if _has(table, "gap"):
        if not all(_numbers_rows(table, i) for i in counts):
            raise DataError(
                "The table has both gaps and counts. Give layout='gaps' or layout='counts'."
            )
        return "gaps"
    clock, fault = _clock(table), table.find("fault")
    if _has(table, "distinct"):
        return "periods"
    if clock is not None and _has(table, "indicator"):
        return "srat"
    if clock is not None and fault is not None and not _has(table, "count"):
        return _time_and_fault(table, clock, fault)
    numbered = clock is not None and _lists_failures(table, clock)
    if (counts and not numbered) or fault is not None:
        return "counts"
    if clock is not None:
        return _lone_time(table, clock, numbered)
    raise DataError(
        f"No known layout has the columns {[name[:30] for name in table.header[:12]]}. Give "
        f"layout=, one of {', '.join(LAYOUTS)}, and say what each column is, as in "
        "columns={'time': 'Week', 'count': 'Bugs'}."
    )


def _need(table: Table, layout: str, *roles: str) -> int:
    """The first column found among `roles`, or the only one that could be meant."""
    for role in roles:
        if (column := table.find(role)) is not None:
            return column
    spare = [i for i, name in enumerate(table.header) if name and not table.is_empty(i)]
    if (
        len(spare) == 2
        and table.keys[spare[1]] not in vocabulary.KNOWN
        and _numbers_rows(table, spare[0])
    ):
        spare = spare[1:]
    if layout in ("counts", "cumulative"):
        spare = spare if len(spare) != 1 or table.keys[spare[0]] != "~effort" else []
    if len(spare) == 1 and layout in ("times", "gaps", "counts", "cumulative", "tracker"):
        return spare[0]
    raise DataError(
        f"The layout {layout!r} needs a column for the {roles[0]}. Name it with "
        f"columns={{{roles[0]!r}: ...}}, from {table.header[:30]}."
    )


def _srat(table: Table) -> tuple[Record, str]:
    time, indicator = _need(table, "srat", "time", "gap", "effort"), table.find("indicator")
    if indicator is None or not table.counts(indicator).any():
        count = _need(table, "srat", "count", "fault")
        if indicator is not None:
            rising.doubt(
                table,
                time,
                table.numbers(time),
                ("the intervals' lengths", "srat"),
                ("their ends", "counts"),
            )
        return counts.read(table, time, count, None, widths=True)
    if (fault := table.find("fault")) is not None:
        table.refuse(
            fault,
            table.counts(fault) > 0,
            "the file mixes counts with exact times, and a record holds one or the other. Add the "
            "indicator to the counts, and remove its column.",
        )
    return events.read_indicated(table, time, indicator)


def _gaps(table: Table) -> tuple[Record, str]:
    gap = _need(table, "gaps", "gap", "time", "effort")
    times = [i for i in table.all_for("time") if i != gap and not _is_period(table, i)]
    if len(times) > 1:  # of a time and its copy in another unit, the gaps show which is meant
        total = np.abs(table.peek(gap)).cumsum()
        times = [i for i in times if np.allclose(table.peek(i), total, rtol=1e-3)] or [
            cast(int, table.find("time"))
        ]
    return events.read_times(table, times[0] if times else None, gap)


def _counts(table: Table, layout: str) -> tuple[Record, str]:
    total = table.find("cumulative")
    if layout == "cumulative":
        count, total = None, _need(table, layout, "cumulative", "count", "fault")
    else:
        count = table.find("count") if total is not None else _need(table, layout, "count", "fault")
    time, widths = _clock(table), False
    if time in (count, total):
        time = None
    elif time is not None and table.keys[time] == "~effort" and "time" not in table.options.columns:
        # Hours that rise throughout are a clock, and others are each row's length.
        values = table.numbers(time)
        widths = not rising.rises(values) and not rising.rises(values[::-1])
        if count is not None and table.options.layout is None:
            rising.counts_or_totals(table, count, table.counts(count))
            rising.doubt(
                table, time, values, ("the intervals' ends", "counts"), ("their lengths", "srat")
            )
            if rising.rises(values[::-1]):
                raise DataError(
                    f"The column {table.header[time]!r} always falls, so it may hold the "
                    "intervals' lengths, or their ends from the newest on. Give layout='srat' or "
                    "layout='counts'."
                )
    return counts.read(table, time, count, total, widths)


def _one(table: Table, layout: str) -> tuple[Record, str]:
    if layout == "inspection":
        return reviews.read(table)
    if layout == "srat":
        return _srat(table)
    if layout == "gaps":
        return _gaps(table)
    if layout in ("counts", "cumulative"):
        return _counts(table, layout)
    time = _need(table, layout, "time", "effort")
    if layout == "detections":
        return events.read_detections(table, time, _need(table, layout, "fault"))
    if layout == "periods":
        return counts.read_periods(table, time, _need(table, layout, "count"))
    indicator = table.find("indicator")
    return (
        events.read_times(table, time, None)
        if indicator is None
        else events.read_indicated(table, time, indicator)
    )


def _located(table: Table) -> tuple[Record, str]:
    try:
        return _one(table, table.options.layout or detect(table))
    except DataError as error:  # a record counts from 0, and the user's file from its first row

        def row(match: re.Match[str]) -> str:
            return (
                f"{match[1]} in row {table.number(table.kept[min(int(match[2]), len(table) - 1)])}"
            )

        raise DataError(re.sub(r"^(\w+)\[(\d+)\]", row, str(error))) from None


def _doubt_empty_columns(table: Table) -> None:
    """Without its counts, a table of dates would pass for a tracker's, and periods for counts."""

    def empty(*roles: str) -> list[str]:
        if any(table.all_for(role) or role in table.options.columns for role in roles):
            return []
        keys = {key for role in roles for tier in vocabulary.ROLES[role] for key in tier}
        return [
            table.header[i] for i, key in enumerate(table.keys) if key in keys and table.is_empty(i)
        ]

    if len(table.header) == 2 and table.all_for("date") and (names := empty("count", "cumulative")):
        raise DataError(
            f"The column {names[0]!r} is empty. Fill it in or, if each row is one report, give "
            "layout='tracker'."
        )
    if names := empty("distinct"):
        table.cautions.append(
            f"The column {names[0]!r} is empty, so each failure was taken for a new fault. Fill it "
            "in, or remove it."
        )


def read(table: Table) -> Mapping[str, tuple[Record, str, Table]]:
    """By name: each record, how it was understood, and its part of the table."""
    options = table.options
    if unknown := [role for role in options.columns if role not in vocabulary.ROLES]:
        raise DataError(
            f"columns= has no role {unknown[0]!r}. Choose from {list(vocabulary.ROLES)}."
        )
    if options.layout is None:
        _doubt_empty_columns(table)
    if options.layout == "tracker" or (options.layout is None and _is_tracker(table)):
        return tracker.read(table, _need(table, "tracker", "date"))
    if options.types:
        raise DataError("types= is for tracker exports, and this is none. Leave it out.")
    parts = {
        name: table if rows.all() else table.part(rows)
        for name, rows in groups.parts(table).items()
    }
    return {name: (*_located(part), part) for name, part in parts.items()}
