"""Days without testing, taken out of a dated record's clock."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm._format import format_count, format_duration
from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading.tables.table import Table
from bayes_srm.records import FailureCounts, FailureTimes, Record, calendar


def without_pauses(record: Record, table: Table) -> Record:
    """The record in test time. What was reported in a pause counts when testing goes on."""
    if not (pauses := calendar.check_pauses(table.options.pauses)):
        return record
    start = record.start
    unit = record.unit
    if start is None or unit is None or not isinstance(record, FailureCounts | FailureTimes):
        raise DataError("pauses= needs failure times or counts with dates. Give start= and unit=.")

    def clock(times: ArrayLike) -> Array:
        days = np.array([record.calendar.days(time) for time in np.ravel(times)])
        return calendar.working_times(start, days, unit, pauses)

    if not (end := clock(record.end)[0]):
        raise DataError("The pauses cover the whole record. Shorten them.")
    table.notes.append(f"pauses take out {format_duration(record.end - end, record.unit)}")
    if isinstance(record, FailureTimes):
        return FailureTimes(clock(record.times), end, **record.labels).relabelled(pauses=pauses)
    ends = clock(record.ends)
    worked = np.diff(ends, prepend=0) > 1e-9
    if during := int(record.counts[~worked].sum()):
        table.cautions.append(
            f"The pauses hold {format_count(during, 'report')}, counted with the next test time, or "
            "else the last. If testing went on then, shorten pauses=."
        )
    # At the clock's zero nothing has happened yet.
    severe = [
        dataclasses.replace(
            issue,
            opened=float(clock(issue.opened)[0]),
            closed=issue.closed and max(float(clock(issue.closed)[0]), 1e-9),
        )
        for issue in record.issues
    ]
    rows = np.append(0, np.flatnonzero(worked)[:-1] + 1)
    return record.merged(rows, ends[worked]).relabelled(pauses=pauses, severe=severe)
