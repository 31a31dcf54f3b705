"""Find the columns of counts, of faults' labels and of hits, which several layouts share."""

import numpy as np

from bayes_srm.reading import vocabulary
from bayes_srm.reading.detection import time_columns, tracker_columns
from bayes_srm.reading.formats.sheet import is_numeric
from bayes_srm.reading.tables.table import Table

_MIN_METRICS = 5  # the unknown columns of numbers that make a table one of code metrics


def count_columns(table: Table) -> list[int]:
    """The columns of counts or running totals.

    A header such as "Defect" may also stand above the faults' names, so it needs some numbers.
    """
    columns = table.all_for("count") + table.all_for("cumulative")
    return [i for i in columns if table.keys[i] != "~count" or table.share(i, is_numeric) > 0]


def _identifies_rows(table: Table, column: int) -> bool:
    """Whether a column is an index: its header has no words or ends in "id", or it is 1, 2, 3..."""
    words = vocabulary.words_of(table.header[column])
    return not words or words[-1] == "id" or time_columns.is_row_number(table, column)


def unknown_numeric_columns(table: Table) -> list[int]:
    """The columns of numbers with unknown headers, other than dates and identifiers."""
    unknown = [i for i in table.spare() if table.keys[i] not in tracker_columns.RECOGNISED_KEYS]
    numeric = [i for i in unknown if table.share(i, is_numeric) > 0.9 and not table.holds_dates(i)]
    return [i for i in numeric if not _identifies_rows(table, i)]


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
        columns = [i for i in table.all_for(role) if i != fault]
        if len(columns) == 1:
            return columns[0]
        if columns:
            return table.find(role)  # which refuses columns that differ
    return None
