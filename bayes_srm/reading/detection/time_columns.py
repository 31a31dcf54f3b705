"""What a column of time holds: the failures' times, their gaps, or the intervals' ends."""

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import vocabulary
from bayes_srm.reading.detection import cumulative_columns
from bayes_srm.reading.formats.sheet import is_numeric
from bayes_srm.reading.tables.table import Table


def time_and_fault(table: Table, time: int, fault: int) -> str:
    """Rsrat counts failures under "fault"; a list of detections labels them there."""
    numeric = np.mean([cell == "" or is_numeric(cell) for cell in table.cells(fault)])
    if table.has("seeded") or table.keys[fault] != "fault" or numeric < 0.5:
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


def numbers_rows(table: Table, column: int) -> bool:
    """Whether a column counts 1, 2, 3..., as the failures of a list of times do."""
    return len(table) > 1 and np.array_equal(table.peek(column), np.arange(1, len(table) + 1))


def clock_of(table: Table) -> int | None:
    """The column of time or, where there is none, of the effort that stands for it."""
    time = table.find("time")
    return table.find("effort") if time is None and not table.has("date") else time


def is_period(table: Table, column: int) -> bool:
    """Whether a column numbers days, weeks or the like."""
    return table.keys[column] in vocabulary.ROLES["time"][2]


def lists_failures(table: Table, clock: int) -> bool:
    """Whether a column numbers the failures, beside a clock that is not a row of equal steps."""
    if table.has("number"):
        return True
    counts = [i for role in ("count", "cumulative") for i in table.all_for(role)]
    if len(counts) != 1 or table.keys[counts[0]] in ("fc", "cfc") or is_period(table, clock):
        return False
    steps = np.diff(table.peek(clock), prepend=0)
    return len(table) > 3 and numbers_rows(table, counts[0]) and not np.allclose(steps, steps[0])


def lone_time(table: Table, time: int, numbered: bool) -> str:
    """The layout of times with no counts beside them."""
    key = table.keys[time]
    if key in vocabulary.ROLES["time"][0] - {"t", "end", "ends"}:
        return "times"
    if not is_period(table, time) and key not in ("end", "ends"):
        values = table.numbers(time)
        if not _nearly_sorted(values) and (numbered or key not in ("t", "~effort")):
            return "gaps"
        if numbered and cumulative_columns.rises(values):
            if len(values) < cumulative_columns.TELLING:
                cumulative_columns.doubt(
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
