"""Find the columns of counts, of faults' labels and of hits, which several layouts share."""

import re

import numpy as np

from bayes_srm.reading import vocabulary
from bayes_srm.reading.detection import time_columns, tracker_columns
from bayes_srm.reading.formats.sheet import is_numeric
from bayes_srm.reading.tables.table import Table

_SENTENCE = re.compile(r"[^\W\d]{2,}\W+\w+\W+[^\W\d]{2,}")
_MIN_METRICS = 5  # the unknown columns of numbers that make a table one of code metrics


def _is_whole_and_distinct(table: Table, column: int) -> bool:
    texts = table.sample(column)
    return len(texts) > 2 and len(set(texts)) == len(texts) and all(map(str.isdecimal, texts))


def holds_prose(table: Table, column: int) -> bool:
    """Whether a column has a sentence of its own in most rows, as one of descriptions does."""
    texts = table.sample(column)
    varies = 2 * len(set(texts)) > len(table.sampled)
    return varies and table.share(column, _SENTENCE.search) > 0.6 and not table.holds_dates(column)


def _numbers_reports(table: Table, column: int) -> bool:
    """Whether a column such as "Defect #" labels reports, though its header could mean a count."""
    if "count" in table.options.columns or not vocabulary.names_identifier(table.header[column]):
        return False
    describes_reports = table.has("title", "status", "severity", "resolution") or any(
        holds_prose(table, i) for i in table.spare()
    )
    return describes_reports and _is_whole_and_distinct(table, column)


def count_columns(table: Table) -> list[int]:
    """The columns of counts or running totals.

    A header such as "Defect" may also stand above the faults' names or their identifiers.
    """
    return [
        i
        for i in table.all_for("count") + table.all_for("cumulative")
        if table.keys[i] != "~count"
        or (table.share(i, is_numeric) > 0 and not _numbers_reports(table, i))
    ]


def is_label_or_cost(table: Table, column: int) -> bool:
    """Whether a column's numbers are no counts and no times: identifiers, 1, 2, 3..., or money."""
    header = table.header[column]
    if not header.strip() or vocabulary.names_cost(header):
        return True
    is_labelled = vocabulary.names_identifier(header) or not vocabulary.words_of(header)
    may_be_count = vocabulary.plain(header) in ("number", "no", "num")
    if is_labelled and (not may_be_count or _is_whole_and_distinct(table, column)):
        return True
    return time_columns.is_row_number(table, column)


def unknown_numeric_columns(table: Table) -> list[int]:
    """The columns of numbers with unknown headers, other than dates and identifiers."""
    unknown = [i for i in table.spare() if table.keys[i] not in tracker_columns.RECOGNISED_KEYS]
    numeric = [i for i in unknown if table.share(i, is_numeric) > 0.9 and not table.holds_dates(i)]
    return [i for i in numeric if not is_label_or_cost(table, i)]


def is_table_of_metrics(table: Table) -> bool:
    """Whether the table has many unknown columns of numbers, as one of code metrics does."""
    return len(unknown_numeric_columns(table)) >= _MIN_METRICS


def holds_text(table: Table, column: int) -> bool:
    """Whether fewer than half of a column's values are numbers."""
    return table.share(column, is_numeric) < 0.5


def has_repeats(table: Table, column: int) -> bool:
    """Whether some value occurs more than once in a column."""
    codes, _ = table.coded(column)
    return len(np.unique(codes)) < len(table)


def fault_column(table: Table) -> int | None:
    """The column that names each row's fault, if any."""
    if (column := table.find("fault")) is not None:
        return column
    columns = [i for i in table.spare() if vocabulary.names_faults(table.header[i])]
    if not columns and (table.options.layout or table.has("hits")):
        columns = table.all_for("id") or [i for i in table.spare() if holds_text(table, i)]
    if not columns and table.has("count") and not table.has("time", "date", "effort"):
        columns = table.all_for("title")
    return next((i for i in columns if i not in table.all_for("reviewer")), None)


def hits_column(table: Table, fault: int) -> int | None:
    """The column that says how often each fault was hit, if any."""
    for role in ("hits", "count"):
        columns = [i for i in table.all_for(role) if i != fault and not _numbers_reports(table, i)]
        if len(columns) == 1:
            return columns[0]
        if columns:
            return table.find(role)  # which refuses columns that differ
    return None
