"""Read a table in its layout, from the columns that the layout needs."""

import re
from collections.abc import Mapping
from typing import cast

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import vocabulary
from bayes_srm.reading.detection import cumulative_columns, layout_selection, tracker_columns
from bayes_srm.reading.detection.time_columns import clock_of, is_period, numbers_rows
from bayes_srm.reading.layouts import counts, events, reviews, tracker
from bayes_srm.reading.tables import row_groups
from bayes_srm.reading.tables.table import Table
from bayes_srm.records import Record


def _need(table: Table, layout: str, *roles: str) -> int:
    """The first column found among `roles`, or the only one that could be meant."""
    for role in roles:
        if (column := table.find(role)) is not None:
            return column
    spare = [i for i, name in enumerate(table.header) if name and not table.is_empty(i)]
    if (
        len(spare) == 2
        and table.keys[spare[1]] not in vocabulary.KNOWN
        and numbers_rows(table, spare[0])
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


def _fault(table: Table, layout: str) -> int:
    fault = layout_selection.fault_labels(table)
    return _need(table, layout, "fault") if fault is None else fault


def _srat(table: Table) -> tuple[Record, str]:
    time = _need(table, "srat", "time", "gap", "effort")
    indicator = table.find("indicator")
    if indicator is None or not table.counts(indicator).any():
        count = _need(table, "srat", "count", "fault")
        if indicator is not None:
            cumulative_columns.doubt(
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
    times = [i for i in table.all_for("time") if i != gap and not is_period(table, i)]
    if len(times) > 1:  # of a time and its copy in another unit, the gaps show which is meant
        total = np.abs(table.peek(gap)).cumsum()
        times = [i for i in times if np.allclose(table.peek(i), total, rtol=1e-3)] or [
            cast(int, table.find("time"))
        ]
    return events.read_times(table, times[0] if times else None, gap)


def _counts(table: Table, layout: str) -> tuple[Record, str]:
    total = table.find("cumulative")
    if layout == "cumulative":
        count = None
        total = _need(table, layout, "cumulative", "count", "fault")
    else:
        count = table.find("count") if total is not None else _need(table, layout, "count", "fault")
    time = clock_of(table)
    widths = False
    if time in (count, total):
        time = None
    elif time is not None and table.keys[time] == "~effort" and "time" not in table.options.columns:
        # Hours that rise throughout are a clock, and others are each row's length.
        values = table.numbers(time)
        widths = not cumulative_columns.rises(values) and not cumulative_columns.rises(values[::-1])
        if count is not None and table.options.layout is None:
            cumulative_columns.counts_or_totals(table, count, table.counts(count))
            cumulative_columns.doubt(
                table, time, values, ("the intervals' ends", "counts"), ("their lengths", "srat")
            )
            if cumulative_columns.rises(values[::-1]):
                raise DataError(
                    f"The column {table.header[time]!r} always falls, so it may hold the "
                    "intervals' lengths, or their ends from the newest on. Give layout='srat' or "
                    "layout='counts'."
                )
    return counts.read(table, time, count, total, widths)


def _one(table: Table, layout: str) -> tuple[Record, str]:
    if layout == "inspection":
        return reviews.read(table)
    if layout in ("findings", "hits"):
        fault = _fault(table, layout)
        if layout == "findings":
            return reviews.read_findings(table, fault, _need(table, layout, "reviewer"))
        if (hits := layout_selection.hit_counts(table, fault)) is None and table.options.layout:
            layout_selection.settle(table, layout_selection.row_per_hit(table, fault))
        return events.read_hits(table, fault, hits)
    if layout == "srat":
        return _srat(table)
    if layout == "gaps":
        return _gaps(table)
    if layout in ("counts", "cumulative"):
        return _counts(table, layout)
    time = _need(table, layout, "time", "effort")
    if layout == "detections":
        return events.read_detections(table, time, _fault(table, layout))
    if layout == "periods":
        return counts.read_periods(table, time, _need(table, layout, "count"))
    indicator = table.find("indicator")
    return (
        events.read_times(table, time, None)
        if indicator is None
        else events.read_indicated(table, time, indicator)
    )


def _located(table: Table, claim: layout_selection.Claim) -> tuple[Record, str]:
    try:
        return _one(table, layout_selection.settle(table, claim))
    except DataError as error:  # a record counts from 0, and the user's file from its first row

        def row(match: re.Match[str]) -> str:
            return (
                f"{match[1]} in row {table.number(table.kept[min(int(match[2]), len(table) - 1)])}"
            )

        raise DataError(re.sub(r"^(\w+)\[(\d+)\]", row, str(error))) from None


def _doubt_empty_columns(table: Table) -> None:
    """Without its counts, a table of dates would pass for a tracker's, and periods for counts."""

    def empty(*roles: str) -> list[str]:
        settled = table.has(*roles) or table.options.columns.keys() & roles
        return [] if settled else table.empty_for(*roles)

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
    if (claim := layout_selection.weigh(table)).layout == "tracker":
        layout_selection.settle(table, claim)
        dated = table.has("date") or not tracker_columns.undeclared_dates(table)
        return tracker.read(
            table, _need(table, "tracker", "date") if dated else tracker_columns.created(table)
        )
    for name in ("types", "states", "severe"):
        if getattr(options, name):
            raise DataError(f"{name}= is for tracker exports, and this is none. Leave it out.")
    found = {}
    for name, rows in row_groups.parts(table).items():
        part = table if rows.all() else table.part(rows)
        # Some of the rows may tell another story than all of them.
        found[name] = (
            *_located(part, claim if part is table else layout_selection.weigh(part)),
            part,
        )
    return found
