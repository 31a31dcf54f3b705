"""Tell a table's layout from its header and values, or say what would settle it."""

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.reading import counts, events, tracker, vocabulary
from bayes_srm.reading.options import LAYOUTS
from bayes_srm.reading.table import Table, is_numeric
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


def _lone_time(table: Table, time: int) -> str:
    if table.keys[time] in vocabulary.ROLES["time"][0] - {"t", "end", "ends"}:
        return "times"
    if table.keys[time] in ("time", "times") and not _nearly_sorted(table.numbers(time)):
        return "gaps"
    raise DataError(
        f"The column {table.header[time]!r} could hold gaps between failures or cumulative times. "
        "Give layout='gaps' or layout='times'; or, if another column has counts, name it with "
        "columns={'count': ...}."
    )


def detect(table: Table) -> str:
    """The layout."""
    counted = _has(table, "count", "cumulative")
    if _has(table, "date") and "count" not in table.options.columns:
        reports = _has(table, "type", "resolution", "labels")
        created = table.keys[table.all_for("date")[0]] in vocabulary.ROLES["date"][0]
        timed = any(table.keys[i] not in vocabulary.ROLES["time"][2] for i in table.all_for("time"))
        if (created and reports) or not (counted or timed or _has(table, "gap", "fault")):
            return "tracker"
    time, fault = table.find("time"), table.find("fault")
    if _has(table, "distinct"):
        return "periods"
    if _has(table, "indicator") and time is not None:
        return "srat"
    if (
        time is not None
        and fault is not None
        and not _has(table, "gap")
        and not _has(table, "count")
    ):
        return _time_and_fault(table, time, fault)
    if counted and _has(table, "gap"):
        raise DataError(
            "The table has both gaps and counts. Give layout='gaps' or layout='counts'."
        )
    if counted or (fault is not None and not _has(table, "gap")):
        return "counts"
    if _has(table, "gap"):
        return "gaps"
    if time is not None:
        return _lone_time(table, time)
    raise DataError(
        f"No known layout has the columns {[name[:30] for name in table.header[:12]]}. Give "
        f"layout=, one of {', '.join(LAYOUTS)}, and say what each column is, as in "
        "columns={'time': 'Week', 'count': 'Bugs'}."
    )


def _need(table: Table, layout: str, *roles: str) -> int:
    """The first column found among `roles`, or the table's only column."""
    for role in roles:
        if (column := table.find(role)) is not None:
            return column
    named = [i for i, name in enumerate(table.header) if name]
    if len(named) == 1 and layout in ("times", "gaps", "counts", "cumulative", "tracker"):
        return named[0]
    raise DataError(
        f"The layout {layout!r} needs a column for the {roles[0]}. Name it with "
        f"columns={{{roles[0]!r}: ...}}, from {table.header[:30]}."
    )


def _srat(table: Table) -> tuple[Record, str]:
    time, indicator = _need(table, "srat", "time", "gap"), table.find("indicator")
    if indicator is None or not table.counts(indicator).any():
        return counts.read(table, time, _need(table, "srat", "count", "fault"), None, widths=True)
    if (fault := table.find("fault")) is not None:
        table.refuse(
            fault,
            table.counts(fault) > 0,
            "the file mixes counts with exact times, and a record holds one or the other. Add the "
            "indicator to the counts, and remove its column.",
        )
    return events.read_indicated(table, time, indicator)


def read(table: Table) -> tuple[Record, str]:
    """The record, and how the table was understood."""
    if unknown := [role for role in table.options.columns if role not in vocabulary.ROLES]:
        raise DataError(
            f"columns= has no role {unknown[0]!r}. Choose from {list(vocabulary.ROLES)}."
        )
    layout = table.options.layout or detect(table)
    if table.options.types and layout != "tracker":
        raise DataError(f"types= is for tracker exports, and this is {layout!r}. Leave it out.")
    if layout == "tracker":
        return tracker.read(table, _need(table, layout, "date"))
    if layout == "srat":
        return _srat(table)
    if layout == "detections":
        return events.read_detections(
            table, _need(table, layout, "time"), _need(table, layout, "fault")
        )
    if layout == "periods":
        return counts.read_periods(
            table, _need(table, layout, "time"), _need(table, layout, "count")
        )
    if layout == "times":
        return events.read_times(table, _need(table, layout, "time"), None)
    if layout == "gaps":
        gap, time = _need(table, layout, "gap", "time"), table.find("time")
        exact = time is not None and table.keys[time] not in vocabulary.ROLES["time"][2]
        return events.read_times(table, time if exact and time != gap else None, gap)
    total = table.find("cumulative")
    if layout == "cumulative":
        count, total = None, _need(table, layout, "cumulative", "count", "fault")
    else:
        count = table.find("count") if total is not None else _need(table, layout, "count", "fault")
    time = table.find("time")
    return counts.read(table, None if time in (count, total) else time, count, total, widths=False)
