"""Parts of a table: the rows that `where` keeps, and the records that `by` tells apart."""

import re
from collections.abc import Callable

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.numerics.arguments import is_number
from bayes_srm.numerics.arrays import Array
from bayes_srm.reading import labels
from bayes_srm.reading.cells import numerals
from bayes_srm.reading.formats.sheet import as_text
from bayes_srm.reading.tables.table import Table

_LISTS = re.compile("version|label|tag|component|sprint", re.I)  # whose cells may name several
_RECORDS = re.compile(
    r"(release|version|project|product|system|module|component|dataset)(name|id|no)?"
)


def rows_by_value(
    table: Table, columns: list[int], split: Callable[[str], list[str]]
) -> dict[str, Array]:
    """For each value in these columns, in order of appearance, the indices of its rows."""
    found: dict[str, list[Array]] = {}
    for column in columns:
        codes, cells = table.coded(column)
        order = codes.astype(np.min_scalar_type(len(cells))).argsort(kind="stable")
        for rows in (
            np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ()
        ):
            for value in split(as_text(cells[codes[rows[0]]])):
                found.setdefault(value, []).append(rows)
    return {value: np.concatenate(parts) for value, parts in found.items()}


def mask(table: Table, parts: list[Array]) -> Array:
    """Which rows are among these indices."""
    wanted = np.zeros(len(table), bool)
    for rows in parts:
        wanted[rows] = True
    return wanted


def _values(table: Table, name: object, option: str) -> dict[str, Array]:
    columns = table.all_named(name, option)
    for column in columns:
        table.use(column)
    if _LISTS.search(table.header[columns[0]]):
        return rows_by_value(table, columns, labels.split)
    return rows_by_value(table, columns, lambda text: [part for part in text.split("|") if part])


def _matches(value: str, wanted: object, typed: bool) -> bool:
    """2.10 is another version than 2.1, unless one side is a number and has lost the difference."""
    if value.casefold() == str(wanted).strip().casefold():
        return True
    one = numerals.readings(value)
    other = numerals.readings(str(wanted))
    return (
        (typed or is_number(wanted))
        and one is not None
        and one.get(".") == (other or {}).get(".", "")
    )


def listed(given: object) -> list[object]:
    """One value, or several, as a list."""
    return list(given) if isinstance(given, list | tuple | set | frozenset) else [given]


def matching(table: Table) -> Array:
    """Which rows `where` keeps."""
    keep = np.ones(len(table), bool)
    for name, given in (table.options.where or {}).items():
        values = _values(table, name, "where=")
        parts = []
        typed = any(
            isinstance(cell, float) for cell in table.coded(table.all_named(name, "")[0])[1]
        )
        for wanted in listed(given):
            if not (
                found := [rows for value, rows in values.items() if _matches(value, wanted, typed)]
            ):
                table.cautions.append(
                    f"No row has {wanted!r} under {name!r}. Check its spelling in where=."
                )
            parts += found
        if not parts:
            raise DataError(
                f"No row has {given!r} under {name!r}. In where=, choose from {list(values)[:20]}."
            )
        keep &= mask(table, parts)
    if not keep.any():
        raise DataError("No row meets all the conditions of where=. Loosen one.")
    return keep


def parts(table: Table) -> dict[str, Array]:
    """The rows of each record, by name. Without `by` there is one, named ""."""
    keep = matching(table)
    name = table.options.by
    table.leave_out("not matching where", table.kept[~keep])
    if name is None:
        return {"": keep}
    masks = {
        value: mask(table, [rows]) & keep for value, rows in _values(table, name, "by=").items()
    }
    if not (masks := {value: rows for value, rows in masks.items() if rows.any()}):
        raise DataError(f"The column {name!r} is empty. Give by= another.")
    if (nameless := keep & ~np.any(list(masks.values()), axis=0)).any():
        table.leave_out(f"no {name}", table.kept[nameless])
        table.cautions.append(
            f"{nameless.sum():,} of the rows have no {name!r}, and count for no record. Fill it in."
        )
    return masks


def refuse_stacked(table: Table, clock: Array | None, strict: bool) -> None:
    """Refuse several records in one table: a column's groups each have a clock of their own."""

    def runs(values: Array) -> bool:
        steps = np.diff(values)
        return any(np.all(s > 0 if strict else s >= 0) for s in (steps, -steps))

    restarts = clock is not None and not runs(clock)
    for column, name in enumerate(table.header):
        named = bool(_RECORDS.fullmatch(table.keys[column]))
        if column in table.used or not (named or restarts):
            continue
        groups = rows_by_value(table, [column], lambda text: [text])
        if not 1 < len(groups) <= max(len(table) / 2, 2 * named):
            continue
        advice = f"Give by={name!r} for a record each, or where={{{name!r}: ...}} for one."
        if clock is None or (restarts and all(runs(clock[rows]) for rows in groups.values())):
            if strict or restarts or table.keys[column] not in ("module", "component"):
                raise DataError(
                    f"The table holds several records, which the column {name!r} tells apart. "
                    f"{advice}"
                )
        elif named and not restarts and table.keys[column] not in ("module", "component"):
            table.cautions.append(
                f"The rows are of {len(groups)} values of {name!r}, and were read as one test. "
                f"{advice}"
            )
