"""Tables with a row per failure."""

from typing import Any

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading.cells import numerals
from bayes_srm.reading.detection import cumulative_columns
from bayes_srm.reading.layouts.counts import oldest_first
from bayes_srm.reading.tables import row_groups
from bayes_srm.reading.tables.table import Table, factorize
from bayes_srm.reading.vocabulary import plain
from bayes_srm.records import Detections, FailureTimes

_YES = {"yes", "y", "true", "t", "1", "x", "seeded", "seed", "ja", "wahr", "oui", "vrai"}
_NO = {"no", "n", "false", "f", "0", "", "real", "nein", "falsch", "non", "faux"}
_MISSING = {"", "na", "nan", "null", "none", "never", "notfound"}


def end_option(table: Table) -> float | None:
    """`end=` as a time."""
    if table.options.end is None:
        return None
    found = numerals.readings(str(table.options.end)) or {}
    if "." not in found:
        raise DataError(
            f"end={table.options.end!r} must be a number here, in the file's time unit."
        )
    return found["."]


def _in_order(table: Table) -> None:
    """Check any column of failure numbers, which shows a missing row or a sorted table."""
    if (column := table.find("number")) is not None:
        numbers = table.numbers(column, whole=True, blanks=True)
        if not np.isnan(numbers).any():
            row_groups.refuse_stacked(table, numbers, strict=True)
            numbers = oldest_first(table, numbers)
        wrong = (numbers != np.arange(len(numbers)) + (numbers[0] != 0)) & ~np.isnan(numbers)
        table.refuse(
            column,
            wrong,
            "failures are numbered 1, 2, 3..., so a row is missing or out of order. Restore it, or "
            "give columns={'number': None}.",
        )


def _cumulative(table: Table, column: int) -> Array:
    times = oldest_first(table, table.numbers(column))
    row_groups.refuse_stacked(table, times, strict=False)
    table.refuse(
        column,
        np.diff(times, prepend=0) < 0,
        "cumulative times cannot fall. Correct it or, if these are gaps, give layout='gaps'.",
    )
    return times


def _rounding(values: Array) -> float:
    """One unit in the last decimal place that the values use."""
    places = next((k for k in range(12) if np.array_equal(values.round(k), values)), 12)
    return 10.0**-places if places else 0.0


def _with_tail(table: Table, times: Array, tail: float | None) -> FailureTimes:
    end = end_option(table)
    if tail is not None:
        stated = (times[-1] if len(times) else 0.0) + tail
        if end is not None and not np.isclose(end, stated):
            raise DataError(f"The file ends the test at {stated:g}, not {end:g}. Leave out end=.")
        end = stated
    return FailureTimes(times, end)


def read_times(table: Table, time: int | None, gap: int | None) -> tuple[FailureTimes, str]:
    """Cumulative times, gaps, or both if they agree. A negative last gap is a failure-free tail."""
    _in_order(table)
    if gap is None:
        assert time is not None
        return _with_tail(table, _cumulative(table, time), None), "cumulative failure times"
    times = None if time is None else _cumulative(table, time)
    gaps = table.numbers(gap)
    if time is None:
        row_groups.refuse_stacked(table, None, strict=False)
    table.refuse(gap, gaps[:-1] < 0, "only the last gap may be negative, for a failure-free tail.")
    tail = -gaps[-1] if gaps[-1] < 0 else None
    lengths = np.abs(gaps)
    if time is not None and times is not None:
        slack = 1.5 * max(_rounding(gaps), _rounding(times)) + 1e-9 * times
        table.refuse(
            time,
            np.abs(np.diff(times, prepend=0) - lengths) > slack,
            f"that does not follow from the gap in {table.header[gap]!r}. Correct one, or ignore "
            "the gaps with columns={'gap': None}.",
        )
    times = lengths.cumsum() if times is None else times
    how = "times between failures" + (", with a failure-free tail" if tail else "")
    return _with_tail(table, times[:-1] if tail else times, tail), how


def read_indicated(table: Table, time: int, indicator: int) -> tuple[FailureTimes, str]:
    """Rsrat's gaps, where the indicator says whether each ended in a failure."""
    gaps = table.numbers(time)
    failed = table.counts(indicator)
    table.refuse(time, gaps < 0, "a gap cannot be negative. Correct it.")
    table.refuse(indicator, failed > 1, "an indicator is 0 or 1. Correct it.")
    cumulative_columns.doubt(
        table, time, gaps, ("gaps between failures", "srat"), ("cumulative times", "times")
    )
    cumulative = table.options.layout == "times"
    clock = _cumulative(table, time) if cumulative else gaps.cumsum()
    failed = table.counts(indicator)
    times = clock[failed == 1]
    tail = None if failed[-1] else clock[-1] - (times[-1] if len(times) else 0.0)
    return _with_tail(
        table, times, tail
    ), f"{'cumulative times' if cumulative else 'times between failures'}, in Rsrat's layout"


def read_detections(table: Table, time: int, fault: int) -> tuple[Detections, str]:
    """The fault behind each failure. A seeded fault with no time was never found."""
    table.use(fault)
    labels = np.array(table.words(fault), object)
    seeded = np.zeros(len(table), bool)
    table.refuse(fault, labels == "", "each failure needs its fault's label. Fill it in.")
    spellings: dict[str, str] = {}
    table.refuse(
        fault,
        np.array([spellings.setdefault(label.casefold(), label) != label for label in labels]),
        "another label differs from it only in letter case. Spell each fault one way.",
    )
    if (column := table.find("seeded")) is not None:
        table.use(column)
        words = [plain(word) for word in table.words(column)]
        table.refuse(column, np.array([w not in _YES | _NO for w in words]), "write yes or no.")
        seeded = np.array([word in _YES for word in words])
        earlier: dict[Any, Any] = {}
        changed = [
            earlier.setdefault(k, flag) != flag for k, flag in zip(labels, seeded, strict=True)
        ]
        table.refuse(column, np.array(changed), "an earlier row says otherwise of this fault.")
    table.rewrite(time, lambda cell: "" if plain(str(cell)) in _MISSING else cell)
    times = table.numbers(time, blanks=True)
    table.refuse(
        time, np.isnan(times) & ~seeded, "only a seeded fault may have no time. Fill it in."
    )
    table.refuse(time, times < 0, "a time cannot be negative. Correct it.")
    found = np.flatnonzero(~np.isnan(times))
    order = found[times[found].argsort(kind="stable")]
    if np.any(order != found):
        table.notes.append("rows sorted by time")
    seeds = list(dict.fromkeys(labels[seeded]))
    record = Detections(times[order], labels[order], seeded=seeds, end=end_option(table))
    unfound = len(set(seeds) - set(labels[order]))
    return record, f"detections, with {len(seeds)} seeded faults, {unfound} of them never found"


def read_hits(table: Table, fault: int, hits: int | None) -> tuple[Detections, str]:
    """How often each fault was hit: as a number on its row, or as a row for each hit."""
    table.use(fault)
    table.refuse(fault, table.map(fault, len, int) == 0, "each row needs its fault's label.")
    counts = np.ones(len(table)) if hits is None else table.counts(hits)
    if hits is not None:
        table.check_total(hits, counts)
        table.drop("never hit", counts == 0)
    codes, labels = factorize(table.words(fault))
    if hits is not None and len(labels) < len(table):
        table.notes.append("the hits of a fault with several rows are added up")
    totals = dict(zip(labels, np.bincount(codes, counts[counts > 0]), strict=True))
    if (end := end_option(table)) is None:
        table.notes.append("time counts in lengths of this test, unless you give end=")
    return Detections.from_counts(totals, 1.0 if end is None else end), "the hits of each fault"
