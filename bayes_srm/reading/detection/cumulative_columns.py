"""A column that rises and never falls may hold amounts, or their running total."""

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import vocabulary
from bayes_srm.reading.tables.table import Table

TELLING = 8  # from this many rows on, amounts hardly ever rise throughout by chance


def rises(values: Array) -> bool:
    """Whether values rise, and never fall."""
    return len(values) > 1 and bool(np.all(np.diff(values) >= 0) and values[-1] > values[0])


def doubt(
    table: Table, column: int, values: Array, taken: tuple[str, str], other: tuple[str, str]
) -> None:
    """Refuse such a column or, if it is short, caution. A reading is words and a layout."""
    if table.options.layout is not None or not rises(values):
        return
    name = table.header[column]
    if len(values) >= TELLING:
        raise DataError(
            f"The column {name!r} never falls, so it may hold {other[0]} or {taken[0]}. Give "
            f"layout={other[1]!r} or layout={taken[1]!r}."
        )
    table.cautions.append(
        f"The column {name!r} never falls, and was read as {taken[0]}. If it holds {other[0]}, "
        f"give layout={other[1]!r}."
    )


def counts_or_totals(table: Table, column: int, values: Array) -> None:
    """Doubt a column of counts whose header does not say that they are per interval."""
    if not vocabulary.is_per_interval(table.header[column]):
        doubt(
            table,
            column,
            values,
            ("failures per interval", "counts"),
            ("running totals", "cumulative"),
        )


def effort(table: Table, column: int, summed: bool) -> Array:
    """A column of effort per interval. `summed` is whether the failures were running totals."""
    values = table.numbers(column)
    name = table.header[column]
    climbs = len(values) > 3 and bool(np.all(np.diff(values) > 0))
    if vocabulary.is_summed(name) or (summed and climbs):
        table.refuse(
            column, np.diff(values, prepend=0) < 0, "a running total cannot fall. Correct it."
        )
        if not vocabulary.is_summed(name):
            table.cautions.append(
                f"The effort in {name!r} always rises, and was read as a running total like the "
                "failures. If it is per interval, make the record with srm.FailureCounts."
            )
        return np.diff(values, prepend=0)
    if climbs and len(values) >= TELLING:
        table.cautions.append(
            f"The effort in {name!r} always rises, and was read as per interval. If it is a "
            f"running total, name the column 'Cumulative {name}'."
        )
    return values
